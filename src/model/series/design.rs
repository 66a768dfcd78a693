//! A series as a regression on its differences.
//!
//! Gaps, shocks, level shifts and other inputs are all *regressors*. A gap or a row of a shock has
//! a coefficient of its own, which takes its value out of the fit. So such a series keeps its even
//! steps, and shares its factors with all the others.

use std::borrow::Cow;

use nalgebra::{DMatrix, DVector, Dyn};
use ndarray::{ArrayView1, s};
use serde::{Deserialize, Serialize};

use super::effects::Effects;
use super::events::Event;
use super::history::History;
use crate::model::Link;
use crate::numeric::statistics::{mean, range, root_mean_square};
use crate::numeric::{Matrix, dense};

/// The links, in the order in which members are numbered.
pub const LINKS: [Link; 2] = [Link::Identity, Link::Log];

/// The sum of squares of differences of size one counts as at least this, so that an exact line
/// has a finite likelihood.
const LEAST_SQUARES: f64 = 1e-20;

/// The *recent* differences are one in this many, and at least so many.
const DIFFERENCES_PER_RECENT: usize = 4;
const FEWEST_RECENT: usize = 4;

/// The rounds in which the scale of the noise and the coefficients are found from each other.
const SCALE_ROUNDS: usize = 2;

#[derive(Clone, Copy)]
pub enum Regressor {
    /// One at a gap, whose coefficient may be anything.
    Gap(usize),
    /// One at a value that is part of a shock.
    Shocked(usize),
    /// One for all the values from this place back.
    Shift(usize),
    Input(usize),
}

/// The normal prior of a coefficient.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Prior {
    pub mean: f64,
    pub variance: f64,
}

/// A series under one link, in units in which its differences are of size one.
pub struct Response {
    pub link: Link,
    pub unit: f64,
    /// From its least value to its greatest. An event may be as large as that.
    pub range: f64,
    /// What a coefficient of one in the [`Effects`] is, in those units.
    pub effect_unit: f64,
    /// What the link and the unit add to the log likelihoods.
    jacobian: Likelihoods,
    /// One for each regressor.
    pub priors: Vec<Prior>,
}

/// The log likelihood of all of a series, and that of its recent part alone.
#[derive(Clone, Copy)]
pub struct Likelihoods {
    pub whole: f64,
    pub recent: f64,
}

impl Likelihoods {
    pub const IMPOSSIBLE: Self = Self {
        whole: f64::NEG_INFINITY,
        recent: f64::NEG_INFINITY,
    };
}

pub struct Design {
    pub responses: Vec<Response>,
    pub regressors: Vec<Regressor>,
    /// The differences of each response, and then those of each regressor.
    pub rows: Matrix,
    /// The number of differences between values that were observed.
    pub freedom: f64,
    /// The number of recent ones.
    recent: usize,
}

/// What a series says of its coefficients and its scale, under one kernel and one link.
pub struct Posterior {
    /// Each coefficient less its prior mean.
    pub departures: DVector<f64>,
    /// The factor of their precision, for a scale of one.
    pub factor: nalgebra::Cholesky<f64, Dyn>,
    /// The whitened sum of squares that is left.
    pub squares: f64,
    /// What integrating the coefficients out takes from the log likelihood.
    penalty: f64,
}

impl Design {
    /// Under those of the `links` that the values allow.
    pub fn new(history: &History, events: &[Event], effects: &Effects, links: &[Link]) -> Self {
        let mut regressors = Vec::from_iter(history.gaps().map(Regressor::Gap));
        for event in events {
            match *event {
                Event::Shift { place } => regressors.push(Regressor::Shift(place)),
                Event::Shock { latest, earliest } => {
                    let places = (latest..=earliest).filter(|&own| !history.values[own].is_nan());
                    regressors.extend(places.map(Regressor::Shocked));
                }
            }
        }
        regressors.extend((0..history.inputs.ncols()).map(Regressor::Input));

        let links = Vec::from_iter(links.iter().copied().filter(|&link| history.takes(link)));
        let freedom = (history.observed().count() - 1) as f64;
        let mut rows = Matrix::zeros((links.len() + regressors.len(), history.len() - 1));
        let recent = recent_count(history);
        let mut responses = Vec::new();
        for (index, &link) in links.iter().enumerate() {
            let values = without_gaps(history, |place| link.apply(history.values[place]));
            let differences = differences(&values);
            let unit = root_mean_square(&differences).max(f64::MIN_POSITIVE);
            rows.row_mut(index).assign(&(differences / unit));

            let observed = history.observed().map(|place| values[place]);
            let (least, greatest) = range(observed.clone());
            let range = (greatest - least) / unit;
            let effect_unit = match link.is_identity() {
                true => root_mean_square(&values) / unit,
                false => 1.0 / unit,
            };
            let jacobian = |count: f64, level: f64| match link.is_identity() {
                true => -count * unit.ln(),
                false => -count * (unit.ln() + level),
            };
            let prior = |regressor: &Regressor| match *regressor {
                Regressor::Gap(_) => Prior::centered(f64::INFINITY),
                Regressor::Shocked(_) | Regressor::Shift(_) => Prior::centered(range),
                Regressor::Input(input) => effects.prior(link, input).times(effect_unit),
            };
            responses.push(Response {
                link,
                unit,
                range,
                effect_unit,
                jacobian: Likelihoods {
                    whole: jacobian(freedom, mean(observed)),
                    recent: jacobian(recent as f64, mean(values[..=recent].to_vec())),
                },
                priors: regressors.iter().map(prior).collect(),
            });
        }

        for (index, regressor) in regressors.iter().enumerate() {
            let values = match *regressor {
                Regressor::Gap(own) | Regressor::Shocked(own) => (0..history.len())
                    .map(|place| f64::from(place == own))
                    .collect(),
                Regressor::Shift(own) => (0..history.len())
                    .map(|place| f64::from(place >= own))
                    .collect(),
                Regressor::Input(own) => without_gaps(history, |at| history.inputs[[at, own]]),
            };
            rows.row_mut(links.len() + index)
                .assign(&differences(&values));
        }
        Self {
            responses,
            regressors,
            rows,
            freedom,
            recent,
        }
    }

    pub fn differences(&self) -> usize {
        self.rows.ncols()
    }

    pub fn response_of(&self, link: Link) -> Option<usize> {
        self.responses.iter().position(|own| own.link == link)
    }

    /// The inner products of its rows, from the entries of the same rows `whitened`, which may be
    /// longer.
    pub fn products(&self, whitened: &[f64]) -> Products {
        let stride = whitened.len() / self.rows.nrows();
        let row = |index: usize| &whitened[index * stride..][..self.differences()];
        let first = self.responses.len();
        let count = self.regressors.len();
        let dot = |a: usize, b: usize| dense::dot(row(a), row(b));

        let mut gram = DMatrix::zeros(count, count);
        for j in 0..count {
            for i in j..count {
                gram[(i, j)] = dot(first + i, first + j);
                gram[(j, i)] = gram[(i, j)];
            }
        }
        Products {
            gram,
            cross: DMatrix::from_fn(count, first, |i, response| dot(first + i, response)),
            squares: std::array::from_fn(|own| if own < first { dot(own, own) } else { 0.0 }),
        }
    }

    /// There is none if rounding leaves the regressors dependent.
    pub fn posterior(&self, products: &Products, response: usize) -> Option<Posterior> {
        let priors = &self.responses[response].priors;
        let means = DVector::from_iterator(priors.len(), priors.iter().map(|own| own.mean));
        let cross = products.cross.column(response);
        let left = cross - &products.gram * &means;
        let total = products.squares[response] - means.dot(&cross) - means.dot(&left);

        let mut posterior: Option<Posterior> = None;
        for _ in 0..SCALE_ROUNDS {
            let scale =
                posterior.map_or(total.max(LEAST_SQUARES), |own| own.squares) / self.freedom;
            let mut precision = products.gram.clone();
            let mut penalty = 0.0;
            for (index, prior) in priors.iter().enumerate() {
                if prior.variance.is_finite() {
                    precision[(index, index)] += scale / prior.variance;
                    penalty += 0.5 * (prior.variance / scale).ln();
                }
            }

            let factor = precision.cholesky()?;
            let departures = factor.solve(&left);
            posterior = Some(Posterior {
                squares: (total - departures.dot(&left)).max(LEAST_SQUARES),
                penalty: penalty + 0.5 * factor.ln_determinant(),
                departures,
                factor,
            });
        }
        posterior
    }

    /// Those of each response, with its level, its scale and its coefficients integrated out. They
    /// lack a constant that depends on the number of values alone.
    ///
    /// `whitened` is as for [`Self::products`], and `ln_roots` are the
    /// [leading ones](crate::numeric::cholesky::Cholesky::ln_leading_roots) of the factor.
    pub fn likelihoods(&self, whitened: &[f64], ln_roots: &[f64]) -> [Likelihoods; LINKS.len()] {
        let products = self.products(whitened);
        let recent = self.recent;
        let row =
            |index: usize| &whitened[index * (whitened.len() / self.rows.nrows())..][..recent];

        let of_response = |index: usize| {
            let response = self.responses.get(index)?;
            let (mut squares, mut penalty) = (products.squares[index], 0.0);
            let mut left = Cow::Borrowed(row(index));
            if !self.regressors.is_empty() {
                let posterior = self.posterior(&products, index)?;
                (squares, penalty) = (posterior.squares, posterior.penalty);
                for (own, prior) in response.priors.iter().enumerate() {
                    let coefficient = prior.mean + posterior.departures[own];
                    let pairs = left
                        .to_mut()
                        .iter_mut()
                        .zip(row(self.responses.len() + own));
                    pairs.for_each(|(left, regressor)| *left -= coefficient * regressor);
                }
            }

            let of_scale = |count: f64, squares: f64| 0.5 * count * squares.max(LEAST_SQUARES).ln();
            let whole =
                ln_roots[self.differences() - 1] + penalty + of_scale(self.freedom, squares);
            let of_recent =
                ln_roots[recent - 1] + of_scale(recent as f64, dense::dot(&left, &left));
            Some(Likelihoods {
                whole: response.jacobian.whole - whole,
                recent: response.jacobian.recent - of_recent,
            })
        };
        std::array::from_fn(|index| of_response(index).unwrap_or(Likelihoods::IMPOSSIBLE))
    }
}

/// Where most values repeat, a recent run of equal ones is chance, and would look like an exact
/// walk. All the differences then count alike.
fn recent_count(history: &History) -> usize {
    let differences = history.len() - 1;
    if history.mostly_repeats() {
        return differences;
    }
    (differences / DIFFERENCES_PER_RECENT)
        .max(FEWEST_RECENT)
        .min(differences)
}

/// The inner products of a design's whitened rows.
pub struct Products {
    /// Those among the regressors.
    gram: DMatrix<f64>,
    /// Those of the regressors with each response.
    cross: DMatrix<f64>,
    /// That of each response with itself.
    squares: [f64; LINKS.len()],
}

impl Prior {
    pub fn centered(deviation: f64) -> Self {
        Self {
            mean: 0.0,
            variance: deviation * deviation,
        }
    }

    pub fn times(self, factor: f64) -> Self {
        Self {
            mean: self.mean * factor,
            variance: self.variance * factor * factor,
        }
    }
}

/// A `value` for each place of a history. A gap repeats the one before it, which keeps the
/// differences of their usual size.
fn without_gaps(history: &History, value: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut last = 0.0;
    let at = |place: usize| {
        if !history.values[place].is_nan() {
            last = value(place);
        }
        last
    };
    (0..history.len()).map(at).collect()
}

fn differences(values: &[f64]) -> ndarray::Array1<f64> {
    let values = ArrayView1::from(values);
    &values.slice(s![..-1]) - &values.slice(s![1..])
}
