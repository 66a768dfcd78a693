//! The last values of one series, counted back from its end.

use std::borrow::Cow;
use std::cmp::Ordering;

use ndarray::{Axis, s};

use crate::model::Link;
use crate::numeric::{Matrix, dense};

/// With fewer values than this, a series cannot tell a trend from its noise.
pub const FEWEST_VALUES: usize = 6;

/// Each gap in even steps costs half as much as the series itself. Past this many, it is cheaper to
/// factor matrices for the very lags that the series has.
const MOST_GAPS: usize = 24;

/// Such a matrix costs the cube of its side, so it has at most a year of working days.
const MOST_UNEVEN_VALUES: usize = 260;

#[derive(Clone, Debug, PartialEq)]
pub struct History {
    /// The steps from each value to the latest, unless they are 0, 1, 2, …
    pub uneven_lags: Option<Vec<f64>>,
    /// The latest first. A gap in even steps is NaN, and is never at either end.
    pub values: Vec<f64>,
    /// A row for each value, with the inputs that change in time.
    pub inputs: Matrix,
}

/// Why a series gets the plain forecast of its last value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Obstacle {
    TooShort,
    Constant,
    /// Its changes overflow.
    TooLarge,
}

impl History {
    /// From the `values` and `inputs` at some rising `lags` that start at zero. It keeps those of
    /// the last `window` steps. Uneven ones are cut shorter still, unless `keeps_window`.
    pub fn new(
        lags: &[f64],
        values: &[f64],
        inputs: &Matrix,
        window: usize,
        keeps_window: bool,
    ) -> Self {
        let is_even = |&(index, &lag): &(usize, &f64)| {
            lag.fract() == 0.0 && lag <= (index + MOST_GAPS) as f64
        };
        let most = lags.len().min(window);
        let even = lags[..most].iter().enumerate().take_while(is_even).count();
        let uneven = if keeps_window {
            most
        } else {
            most.min(MOST_UNEVEN_VALUES)
        };
        if even < uneven {
            return Self {
                uneven_lags: Some(lags[..uneven].to_vec()),
                values: values[..uneven].to_vec(),
                inputs: dense::owned(inputs.slice(s![..uneven, ..])),
            };
        }

        let steps = lags[even - 1] as usize + 1;
        let mut history = Self {
            uneven_lags: None,
            values: vec![f64::NAN; steps],
            inputs: Matrix::zeros((steps, inputs.ncols())),
        };
        for (index, &lag) in lags[..even].iter().enumerate() {
            let step = lag as usize;
            history.values[step] = values[index];
            history.inputs.row_mut(step).assign(&inputs.row(index));
        }
        history
    }

    /// The number of its values and its gaps.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn lags(&self) -> Cow<'_, [f64]> {
        match &self.uneven_lags {
            Some(lags) => lags.into(),
            None => (0..self.len()).map(|step| step as f64).collect(),
        }
    }

    /// The lags between which it is interpolated at a `lag`. Whole steps say nothing of a cycle between
    /// them, so those are whole too unless it has others.
    pub fn sides(&self, lag: f64) -> [f64; 2] {
        let is_on_steps = || {
            self.uneven_lags
                .iter()
                .flatten()
                .all(|own| own.fract() == 0.0)
        };
        if lag.fract() != 0.0 && is_on_steps() {
            [lag.floor(), lag.ceil()]
        } else {
            [lag, lag]
        }
    }

    /// The places of its values.
    pub fn observed(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.len()).filter(|&place| !self.values[place].is_nan())
    }

    /// Those values.
    pub fn observed_values(&self) -> impl Iterator<Item = f64> + Clone {
        self.observed().map(|place| self.values[place])
    }

    /// The lag and the value of each.
    pub fn lags_and_values(&self) -> Vec<(f64, f64)> {
        let lags = self.lags();
        let pair = |place: usize| (lags[place], self.values[place]);
        self.observed().map(pair).collect()
    }

    pub fn gaps(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(|&place| self.values[place].is_nan())
    }

    pub fn takes(&self, link: Link) -> bool {
        link.is_identity() || self.observed_values().all(|value| value > 0.0)
    }

    /// Whether most of its values repeat the one before, as the zeros of slow sales do.
    pub fn mostly_repeats(&self) -> bool {
        let values = Vec::from_iter(self.observed_values());
        let repeats = values.array_windows().filter(|[a, b]| a == b).count();
        2 * repeats >= values.len()
    }

    pub fn obstacle(&self) -> Option<Obstacle> {
        let latest = self.values[0];
        let mut values = self.observed_values();
        if values.clone().count() < FEWEST_VALUES {
            Some(Obstacle::TooShort)
        } else if values.clone().all(|value| value == latest) {
            Some(Obstacle::Constant)
        } else if values.any(|value| value.abs() > f64::MAX.sqrt() / self.len() as f64) {
            Some(Obstacle::TooLarge)
        } else {
            None
        }
    }

    /// The series as it was before its last `count` values, and by how many steps its end has
    /// moved. It must have more values than that.
    pub fn without_last(&self, count: usize) -> (Self, f64) {
        let first = self.observed().nth(count).expect("a value to end on");
        let lags = self.lags();
        let moved = |all: &Vec<f64>| all[first..].iter().map(|lag| lag - lags[first]).collect();
        let earlier = Self {
            uneven_lags: self.uneven_lags.as_ref().map(moved),
            values: self.values[first..].to_vec(),
            inputs: dense::owned(self.inputs.slice_axis(Axis(0), (first..).into())),
        };
        (earlier, lags[first])
    }

    /// An order in which each series comes just before any whose lags begin with its own.
    pub fn compare_lags(&self, other: &Self) -> Ordering {
        let by_lags = self.uneven_lags.partial_cmp(&other.uneven_lags);
        by_lags
            .unwrap_or(Ordering::Equal)
            .then(self.len().cmp(&other.len()))
    }

    /// Whether the lags of a `longer` series begin with its own, so that their factors serve it.
    pub fn is_served_by(&self, longer: &Self) -> bool {
        match (&self.uneven_lags, &longer.uneven_lags) {
            (Some(own), Some(other)) => other.starts_with(own),
            (None, None) => self.len() <= longer.len(),
            (Some(_), None) | (None, Some(_)) => false,
        }
    }
}
