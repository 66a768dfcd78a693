//! Finds what no kernel explains: a passing shock, or a shift of the level.
//!
//! Left in, either makes the whole series look rough, which hides its cycle and widens its bars.
//! Each is proposed here under the likeliest kernel, and stays if it raises the evidence of the
//! whole set by its price.

use nalgebra::{DMatrix, DVector};
use ndarray::{Array1, Axis, s};

use super::design::Design;
use super::effects::Effects;
use super::history::History;
use super::kernels::{Differences, KernelSet};
use super::weigh::LinkedKernel;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, dense};

/// A series with more events than this is just a wild one.
const MOST_EVENTS: usize = 3;

/// With fewer values than this, nothing can be called unusual.
const FEWEST_VALUES: usize = 16;

/// A shock lasts at most this many values, and at most a fifth of the series.
const LONGEST_SHOCK: usize = 12;
const VALUES_PER_SHOCKED_VALUE: usize = 5;

/// A shock must be followed by this many values, and a shift by one more. Until then, the one
/// cannot be told from the other.
const VALUES_AFTER_SHOCK: usize = 2;

/// What an event must gain in log likelihood, besides the logarithm of the places that it could
/// have. Real noise has heavy tails, and at a lower price forecasts got worse.
const CLEAR_GAIN: f64 = 7.0;

/// An event is proposed if it gains this share of its price under one kernel. It will gain more
/// once the kernels are weighed again.
const PROMISING_SHARE: f64 = 0.6;

/// A series is searched only if some value misses its forecast by this many standard deviations.
const LEAST_SURPRISE: f64 = 3.0;

/// The variance that stands for that of a gap, in units of the differences' own.
const GAP_VARIANCE: f64 = 1e6;

/// Places are counted back from the latest value.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Event {
    /// Values that are left out, as if they were missing.
    Shock { latest: usize, earliest: usize },
    /// The values from this place back are on another level.
    Shift { place: usize },
}

impl Event {
    /// Whether it leaves out the value at this `place`.
    pub(super) fn covers(self, place: usize) -> bool {
        matches!(self, Self::Shock { latest, earliest } if (latest..=earliest).contains(&place))
    }

    /// Whether it lies within a series of this length. Only a file can fail this.
    pub fn is_valid(self, length: usize) -> bool {
        match self {
            Self::Shock { latest, earliest } => (1..length).contains(&earliest) && latest > 0,
            Self::Shift { place } => (1..length).contains(&place),
        }
    }
}

/// What some `events` must add to the evidence of a series.
pub fn price(events: &[Event], history: &History) -> f64 {
    events.len() as f64 * (CLEAR_GAIN + (history.len() as f64).ln())
}

/// The events that a series seems to have, if this `member` is its model.
pub fn propose(
    kernels: &KernelSet,
    history: &History,
    effects: &Effects,
    member: LinkedKernel,
) -> Vec<Event> {
    let mut events = Vec::new();
    // Among mostly equal values, any other would pass for a shock.
    if history.observed().count() < FEWEST_VALUES || history.mostly_repeats() {
        return events;
    }

    let differences = Differences::new(kernels, &history.lags());
    while events.len() < MOST_EVENTS {
        let design = Design::new(history, &events, effects, &[member.link()]);
        let found = Residuals::new(&differences, &design, member.kernel())
            .and_then(|residuals| residuals.best_event(history, &events));
        match found {
            Some((gain, event)) if gain > PROMISING_SHARE * price(&[event], history) => {
                events.push(event)
            }
            Some(_) | None => break,
        }
    }
    events
}

/// What a design leaves unexplained, with its regressors integrated out.
struct Residuals {
    /// The inverse of the covariance of the differences, and that times the differences.
    precision: Matrix,
    weighted: Array1<f64>,
    squares: f64,
    freedom: f64,
    /// The prior variance of an event, for a scale of one.
    variance: f64,
}

impl Residuals {
    /// There are none if no value is a surprise.
    fn new(differences: &Differences, design: &Design, kernel: usize) -> Option<Self> {
        let mut whitened = design.rows.clone();
        differences.factor(kernel)?.whiten(whitened.view_mut());
        let posterior = design.posterior(&design.products(dense::entries(&whitened)), 0)?;
        let scale = posterior.squares / design.freedom;
        let priors = &design.responses[0].priors;

        let mut innovations = whitened.row(0).to_owned();
        let mut left = design.rows.row(0).to_owned();
        let mut regressors = dense::owned(design.rows.slice(s![1.., ..]));
        for (index, prior) in priors.iter().enumerate() {
            let coefficient = prior.mean + posterior.departures[index];
            innovations.scaled_add(-coefficient, &whitened.row(1 + index));
            left.scaled_add(-prior.mean, &regressors.row(index));
            let deviation = (prior.variance.min(GAP_VARIANCE) / scale).sqrt();
            regressors
                .row_mut(index)
                .map_inplace(|own| *own *= deviation);
        }
        let least = LEAST_SURPRISE * scale.sqrt();
        if innovations.iter().all(|own| own.abs() < least) {
            return None;
        }

        let mut covariance = differences.matrix(kernel);
        dense::add_gram(covariance.view_mut(), regressors.view());
        let precision = Cholesky::new(covariance, 0.0).ok()?.inverse();
        let weighted = dense::product(left.view().insert_axis(Axis(0)), precision.view());
        let weighted = weighted.remove_axis(Axis(0));
        Some(Self {
            squares: weighted.dot(&left),
            freedom: design.freedom,
            variance: design.responses[0].range.powi(2) / scale,
            precision,
            weighted,
        })
    }

    /// The gain in log likelihood from regressors whose precision with their prior has this log
    /// determinant, and that explain so much of the squares.
    fn gain(&self, regressors: usize, ln_determinant: f64, explained: f64) -> f64 {
        let left = (1.0 - explained / self.squares).max(f64::EPSILON);
        let penalty = ln_determinant + regressors as f64 * self.variance.ln();
        -0.5 * (self.freedom * left.ln() + penalty)
    }

    /// The precision of the values at two places, of which neither is at an end.
    fn between_values(&self, a: usize, b: usize) -> f64 {
        let own = &self.precision;
        own[[a, b]] - own[[a - 1, b]] - own[[a, b - 1]] + own[[a - 1, b - 1]]
    }

    /// The gain of a shock that starts at the `latest` place, for each of its lengths up to `most`.
    /// The factor for the longest holds those of all the others.
    fn gains_of_shocks(&self, latest: usize, most: usize) -> Vec<f64> {
        let precision = DMatrix::from_fn(most, most, |a, b| {
            self.between_values(latest + a, latest + b) + f64::from(a == b) / self.variance
        });
        let Some(factor) = precision.cholesky() else {
            return Vec::new();
        };
        let mut scores = DVector::from_fn(most, |own, _| {
            self.weighted[latest + own] - self.weighted[latest + own - 1]
        });
        factor.l_dirty().solve_lower_triangular_mut(&mut scores);

        let (mut ln_determinant, mut explained) = (0.0, 0.0);
        let of_length = |last: usize| {
            ln_determinant += 2.0 * factor.l_dirty()[(last, last)].ln();
            explained += scores[last].powi(2);
            self.gain(last + 1, ln_determinant, explained)
        };
        (0..most).map(of_length).collect()
    }

    /// The event that gains the most beside the `known` ones, and its gain.
    fn best_event(&self, history: &History, known: &[Event]) -> Option<(f64, Event)> {
        let count = self.weighted.len();
        let longest = LONGEST_SHOCK.min(history.len() / VALUES_PER_SHOCKED_VALUE);
        let is_shocked = |place: usize| known.iter().any(|event| event.covers(place));
        let is_observed = |place: usize| !history.values[place].is_nan();

        let mut all = Vec::new();
        for place in (VALUES_AFTER_SHOCK + 1..=count).filter(|&own| is_observed(own)) {
            let precision = self.precision[[place - 1, place - 1]] + 1.0 / self.variance;
            let explained = self.weighted[place - 1].powi(2) / precision;
            // Only the first value lies before a shift there, so it is an odd value and no level.
            let event = match place == count {
                true => Event::Shock {
                    latest: place,
                    earliest: place,
                },
                false => Event::Shift { place },
            };
            all.push((self.gain(1, precision.ln(), explained), event));
        }
        for latest in (VALUES_AFTER_SHOCK..count).filter(|&own| is_observed(own)) {
            let free = (latest..count).take_while(|&place| !is_shocked(place));
            let gains = self.gains_of_shocks(latest, free.take(longest).count());
            let shocks = gains
                .into_iter()
                .zip(latest..)
                .filter(|own| is_observed(own.1));
            all.extend(shocks.map(|(gain, earliest)| (gain, Event::Shock { latest, earliest })));
        }
        all.retain(|(gain, event)| gain.is_finite() && !known.contains(event));
        all.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))
    }
}
