//! What the series have in common in the effects of their other inputs.
//!
//! Each series has its own coefficient for each input, drawn from a normal distribution that all
//! share. So a series that has seen one promotion, or none, borrows from the rest. The coefficients
//! are relative to the size of the series, and the two links have a distribution each.

use serde::{Deserialize, Serialize};

use super::design::{Design, LINKS, Prior, Products, Regressor};
use super::history::History;
use super::kernels::{Differences, KernelSet};
use super::weigh::{FEWEST_KERNELS, weigh};
use crate::model::Link;
use crate::numeric::statistics::{mean, median, root_mean_square};
use crate::numeric::{Moments, dense, parallel};

/// The distribution is learned from at most this many series, which give its mean to about 3% of
/// its width.
const MOST_SERIES: usize = 1000;

/// The rounds of expectation and maximisation.
const ROUNDS: usize = 40;

/// Its standard deviation stays above this share of the first guess, so that a series with many
/// rows can still overrule the rest.
const LEAST_SPREAD: f64 = 0.01;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Effects {
    /// For each link, the prior of each input's coefficient.
    priors: [Vec<Prior>; LINKS.len()],
}

impl Effects {
    pub fn prior(&self, link: Link, input: usize) -> Prior {
        self.priors[usize::from(!link.is_identity())][input]
    }

    /// Whether it suits so many `inputs`. Only a file can fail this.
    pub fn is_valid(&self, inputs: usize) -> bool {
        let suits =
            |own: &Vec<Prior>| own.len() == inputs && own.iter().all(|prior| prior.variance > 0.0);
        self.priors.iter().all(suits)
    }

    /// A first guess, by which each input alone could move a typical series as much as it moves.
    /// `units` are the inputs' standard deviations.
    fn first_guess(histories: &[&History], units: &[f64]) -> Self {
        let relative_spread = |history: &&History| {
            let values = Vec::from_iter(history.observed_values());
            Moments::of(values[..].into()).deviation / root_mean_square(&values)
        };
        let spread = match histories {
            [] => 1.0,
            _ => median(histories.iter().map(relative_spread)).max(f64::EPSILON),
        };
        let priors = Vec::from_iter(units.iter().map(|unit| Prior::centered(spread / unit)));
        Self {
            priors: [priors.clone(), priors],
        }
    }

    /// The distribution that makes the `histories` most likely, each under its likeliest kernel.
    pub fn learn(kernels: &KernelSet, histories: &[History], units: &[f64]) -> Self {
        if units.is_empty() {
            return Self::default();
        }
        let fitted = Vec::from_iter(histories.iter().filter(|own| own.obstacle().is_none()));
        let stride = fitted.len().div_ceil(MOST_SERIES).max(1);
        let sample = Vec::from_iter(fitted.into_iter().step_by(stride));
        let first = Self::first_guess(&sample, units);

        let designs = parallel::map(&sample, |own| Design::new(own, &[], &first, &LINKS));
        let pairs = Vec::from_iter(sample.iter().copied().zip(&designs));
        let weighed = weigh(kernels, &pairs, FEWEST_KERNELS);
        let whitened = parallel::map(pairs.iter().zip(weighed), |((history, design), weighed)| {
            let differences = Differences::new(kernels, &history.lags());
            let mut rows = design.rows.clone();
            let factor = differences.factor(weighed?.likeliest.kernel())?;
            factor.whiten(rows.view_mut());
            Some(design.products(dense::entries(&rows)))
        });
        let with_products = designs.into_iter().zip(whitened);
        let mut series = Vec::from_iter(with_products.filter_map(|(a, b)| Some((a, b?))));

        let priors = LINKS.map(|link| {
            let mut priors = first.priors[0].clone();
            for _ in 0..ROUNDS {
                priors = improved(&mut series, link, &priors, &first.priors[0]);
            }
            priors
        });
        Self { priors }
    }
}

/// The mean and the variance of each input's coefficient in one series, given their `priors`.
fn coefficients(
    (design, products): &mut (Design, Products),
    link: Link,
    priors: &[Prior],
) -> Option<Vec<Prior>> {
    let response = design.response_of(link)?;
    let unit = design.responses[response].effect_unit;
    let first = (design.regressors.iter()).position(|own| matches!(own, Regressor::Input(_)))?;
    for (own, prior) in design.responses[response].priors[first..]
        .iter_mut()
        .zip(priors)
    {
        *own = prior.times(unit);
    }

    let posterior = design.posterior(products, response)?;
    let covariance = posterior.factor.inverse() * (posterior.squares / design.freedom);
    let of_input = |(prior, place): (&Prior, usize)| Prior {
        mean: prior.mean + posterior.departures[place] / unit,
        variance: covariance[(place, place)] / (unit * unit),
    };
    Some(priors.iter().zip(first..).map(of_input).collect())
}

/// One round, from some `priors` to better ones.
fn improved(
    series: &mut [(Design, Products)],
    link: Link,
    priors: &[Prior],
    first_guess: &[Prior],
) -> Vec<Prior> {
    let found = series
        .iter_mut()
        .filter_map(|own| coefficients(own, link, priors));
    let found = Vec::from_iter(found);
    if found.is_empty() {
        return priors.to_vec();
    }

    let of_input = |(input, guess): (usize, &Prior)| {
        // One more series with no effect keeps a lone one from confirming itself.
        let none = Prior::centered(0.0);
        let all = found.iter().map(|own| own[input]).chain([none]);
        let middle = mean(all.clone().map(|own| own.mean));
        let variance = mean(all.map(|own| (own.mean - middle).powi(2) + own.variance));
        Prior {
            mean: middle,
            variance: variance.max(LEAST_SPREAD.powi(2) * guess.variance),
        }
    };
    first_guess.iter().enumerate().map(of_input).collect()
}
