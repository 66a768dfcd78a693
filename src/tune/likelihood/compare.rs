//! Compares the distributions and the means that two models give to the same held-out rows.

use ndarray::Array1;

use crate::model::bars::Predictive;
use crate::model::score::LEVEL;
use crate::model::{Family, Likelihood};
use crate::numeric::statistics::{mean, median};
use crate::numeric::{Moments, parallel};
use crate::tune::residuals::Outcome;

/// A gain of this many standard errors is clear.
const CLEAR_GAIN: f64 = 2.5;

/// Plain error bars *leave the range* if their 95% interval does so in this share of the rows.
const SHARE_OUT_OF_RANGE: f64 = 0.02;

/// Limits that are in range, or are whole numbers, are worth this share of the CRPS. The plain bars
/// were shaped on the very rows that judge them, and the likelihood's mean is yet to be improved.
const PRICE_OF_RANGE: f64 = 0.1;

/// Whole numbers are taken for amounts only if that gains this share.
const PRICE_OF_AMOUNTS: f64 = 0.03;

/// A plain model leads only if its means gain this many standard errors. The likelihood's own link
/// is the safer far from the rows.
const GAIN_OF_PLAIN_MEANS: f64 = 1.0;

/// The mean of some `gains`, in its standard errors.
fn standard_errors(gains: impl Iterator<Item = f64>) -> f64 {
    let gains = Moments::of(Array1::from_iter(gains).view());
    gains.mean / gains.unit() * (gains.count as f64).sqrt()
}

/// How much lower the CRPS of some `new` distributions is than that of the `old` ones, less a `price`
/// that is a share of it, in standard errors.
fn gain(new: &[Predictive], old: &[Predictive], price: f64, outcomes: &[Outcome]) -> f64 {
    let gains = parallel::map(
        new.iter().zip(old).zip(outcomes),
        |((new, old), &(_, y))| {
            // Each row counts in units of its spread, so that small and large ones have an equal say.
            let scores = [old.crps(y) * (1.0 - price), new.crps(y)];
            (scores[0] - scores[1])
                / (new.std() + old.std() + scores[0] + scores[1]).max(f64::MIN_POSITIVE)
        },
    );
    standard_errors(gains.into_iter())
}

fn leaves_range(plain: &[Predictive], family: Family) -> bool {
    let range = 0.0..=family.greatest();
    let is_outside = |own: &Predictive| {
        let (lower, upper) = own.interval(LEVEL);
        f64::from(!(range.contains(&lower) && range.contains(&upper)))
    };
    mean(plain.iter().map(is_outside)) >= SHARE_OUT_OF_RANGE
}

/// Whether the errors of some plain `outcomes` are clearly smaller where a `likelihood` has them larger.
/// Its deviance would then attend to the wrong rows.
pub fn contradicts(outcomes: &[Outcome], likelihood: Likelihood) -> bool {
    let variance = |own: &Outcome| likelihood.unit_variance(likelihood.mean(own.0).middle);
    let error = |(belief, y): &Outcome| (y - belief.middle).abs();
    let usual_variance = median(outcomes.iter().map(variance));
    let usual_error = mean(outcomes.iter().map(error));

    let against = |own| (usual_variance - variance(own)).signum() * (error(own) - usual_error);
    standard_errors(outcomes.iter().map(against)) > CLEAR_GAIN
}

/// The best of `all` likelihoods by their distributions for some `outcomes`, unless any `plain` ones
/// are better. A later one must gain clearly.
pub fn best(
    all: Vec<(Likelihood, Vec<Predictive>)>,
    plain: Option<Vec<Predictive>>,
    outcomes: &[Outcome],
) -> Option<Likelihood> {
    let better = |best: (Likelihood, Vec<_>), next: (Likelihood, Vec<_>)| {
        let is_clear = gain(&next.1, &best.1, 0.0, outcomes) > CLEAR_GAIN
            && gain(&next.1, &best.1, PRICE_OF_AMOUNTS, outcomes) > 0.0;
        if is_clear { next } else { best }
    };
    let (likelihood, own) = all.into_iter().reduce(better)?;
    let Some(plain) = plain else {
        return Some(likelihood);
    };

    let is_better =
        if likelihood.family == Family::Counts || leaves_range(&plain, likelihood.family) {
            gain(&own, &plain, -PRICE_OF_RANGE, outcomes) > 0.0
        } else {
            gain(&own, &plain, 0.0, outcomes) > CLEAR_GAIN
        };
    is_better.then_some(likelihood)
}

/// Whether the means of a `plain` model are better than those under the `own` link. The deviance attends
/// to the small means and the squared error to the large ones, so each has half the say.
pub fn has_better_means(plain: &[Outcome], own: &[Outcome], likelihood: Likelihood) -> bool {
    let gain = |loss: &dyn Fn(&Outcome) -> f64| {
        let pairs = own.iter().zip(plain);
        standard_errors(pairs.map(|(own, plain)| loss(own) - loss(plain)))
    };
    let in_deviance = gain(&|&(mean, y)| likelihood.deviance(y, mean.middle));
    let in_squares = gain(&|&(mean, y)| (y - mean.middle).powi(2));
    0.5 * (in_deviance + in_squares) > GAIN_OF_PLAIN_MEANS
}
