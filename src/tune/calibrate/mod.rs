//! Finds the [`Calibration`] that makes the error bars hold on held-out rows.
//!
//! From their errors it settles, in turn: how far their size follows the process's variance,
//! how the `noise` varies, the scale at which 95% of them are covered, and their shape. Forecasts or
//! gaps then settle how fast the bars widen away from the rows.

mod noise;

use ndarray::{Array1, ArrayView1};

use self::noise::Candidate;
use super::outlook::{FEWEST_ERRORS, FarResiduals};
use super::residuals::{Outcome, Residuals};
use crate::model::Settings;
use crate::model::bars::{Calibration, Tails};
use crate::model::score::LEVEL;
use crate::model::score::Z_95;
use crate::numeric::Moments;
use crate::numeric::order::sort_by_number;
use crate::numeric::statistics::{mean, quantiles, root_mean_square};

/// Held-out rows calibrate the posterior variance only up to this quantile of their own variances,
/// which is called the limit.
const LIMIT_QUANTILE: f64 = 0.98;

/// The candidates for the share of the error variance that is proportional to the posterior
/// variance. The rest is constant.
const SHARES: [f64; 7] = [1.0, 0.9, 0.75, 0.5, 0.25, 0.1, 0.0];
/// The greatest share is taken whose log likelihood is within this of the best. Held-out rows often
/// have much the same posterior variance, and are then no evidence against it.
const SHARE_SLACK: f64 = 2.0;

/// The noise may vary with the columns that matter most to the fit, up to this many.
const MOST_COLUMNS: usize = 32;

/// The scale blends the errors' 95% quantile, which is right for any distribution, and their root
/// mean square, which is steadier on few rows. With this many rows the two have equal weight.
const ROWS_FOR_QUANTILE: f64 = 100.0;
/// A scale from n rows is widened by this over n, as Student's t is wider than the normal. Each
/// noise profile adds as much again, since it was fitted to the same rows.
const SMALL_SAMPLE_WIDENING: f64 = 1.5;

/// The factors that are tried on the variance past the limit.
const BEYOND: [f64; 13] = [
    0.1, 0.16, 0.25, 0.4, 0.65, 1.0, 1.25, 1.6, 2.0, 3.0, 4.0, 6.0, 9.0,
];

/// The 95% bars must cover this share of the extrapolated rows. It is below 95%, since the rows of
/// one gap or forecast all miss together, and chance alone would often widen the bars.
const FAR_COVERAGE: f64 = 0.93;

/// A row counts as extrapolated if its variance is this many times the limit, so that the factor
/// affects its bar. With too few such rows, the factor stays at one.
const FAR_PAST_LIMIT: f64 = 1.5;

/// A calibration for each target.
pub fn calibrate(settings: &Settings, near: &Residuals, far: &[FarResiduals]) -> Vec<Calibration> {
    let columns = leading_columns(settings, near);
    let covers = |(own, y): Outcome| (own.link.apply(y) - own.middle).abs() <= Z_95 * own.deviation;
    let of_target = |target: usize| {
        let mut calibration = among_the_rows(near, target, &columns);
        calibration.beyond = beyond(&calibration, far, target, &covers);
        calibration
    };
    (0..near.fitted.ncols()).map(of_target).collect()
}

/// Whether a target is within the 95% interval of a belief.
type Covers<'a> = &'a dyn Fn(Outcome) -> bool;

/// The factor on the variance past the limit that the `far` rows call for.
pub fn beyond(
    calibration: &Calibration,
    far: &[FarResiduals],
    target: usize,
    covers: Covers,
) -> f64 {
    let mut factors = far
        .iter()
        .filter_map(|own| best_beyond(calibration, own, target, covers));
    // The first outlook is the model's use. The others only keep it from narrowing the bars.
    let first = factors.next().unwrap_or(1.0);
    factors.map(|own| own.min(1.0)).fold(first, f64::max)
}

/// The variance up to which the `near` rows calibrate the bars.
pub fn limit(near: &Residuals) -> f64 {
    let [limit] = quantiles(near.relative.iter().copied(), [LIMIT_QUANTILE]);
    limit
}

/// The columns that span the most bandwidths.
fn leading_columns(settings: &Settings, near: &Residuals) -> Vec<usize> {
    let scales = settings.covariance.finest_scales();
    let spans = near
        .held
        .x
        .columns()
        .into_iter()
        .zip(scales)
        .map(|(values, scale)| Moments::of(values).deviation / scale);
    let mut columns: Vec<(f64, usize)> = spans.zip(0..).filter(|own| own.0 > 0.0).collect();
    sort_by_number(&mut columns, |&(span, _)| -span);
    columns
        .into_iter()
        .take(MOST_COLUMNS)
        .map(|(_, column)| column)
        .collect()
}

fn among_the_rows(near: &Residuals, target: usize, columns: &[usize]) -> Calibration {
    let errors = near.errors(target);
    let limit = limit(near);
    let mut calibration = Calibration {
        unit: root_mean_square(&errors),
        share: 1.0,
        typical: mean(near.relative.iter().map(|relative| relative.min(limit))),
        limit,
        beyond: 1.0,
        profiles: Vec::new(),
        tails: None,
    };
    if calibration.unit == 0.0 {
        return calibration;
    }

    let squares = (&errors / calibration.unit).pow2();
    calibration.share = best_share(&calibration, &squares, &near.relative);
    let mut squares = squares
        / near
            .relative
            .mapv(|relative| calibration.near_factor(relative));

    let level = Candidate {
        column: None,
        values: near.fitted.column(target),
    };
    let inputs = columns.iter().map(|&column| Candidate {
        column: Some(column),
        values: near.held.x.column(column),
    });
    calibration.profiles = noise::profiles(&mut squares, inputs.chain([level]).collect());
    let sizes = squares.sqrt();
    let scale = scale(sizes.view());
    let widening =
        1.0 + SMALL_SAMPLE_WIDENING * (1 + calibration.profiles.len()) as f64 / sizes.len() as f64;
    calibration.unit *= scale * widening;

    let standardized = sizes
        .iter()
        .zip(errors)
        .map(|(size, error)| size.copysign(error) / scale);
    calibration.tails = Tails::of(&Vec::from_iter(standardized));
    calibration
}

/// The greatest share under which the errors are about as likely as under the best. They are
/// modelled by Laplace's distribution, which an outlier sways less than the normal.
fn best_share(calibration: &Calibration, squares: &Array1<f64>, relative: &Array1<f64>) -> f64 {
    let cost = |share: f64| {
        let trial = Calibration {
            share,
            ..calibration.clone()
        };
        let factors = relative.mapv(|relative| trial.near_factor(relative));
        mean((squares / &factors).sqrt()).ln() + 0.5 * mean(factors.ln())
    };
    let costs = SHARES.map(cost);
    let least = costs.into_iter().fold(f64::INFINITY, f64::min);
    let slack = SHARE_SLACK / squares.len() as f64;
    let first = costs.iter().position(|&cost| cost <= least + slack);
    SHARES[first.unwrap_or(0)]
}

/// The standard deviation at which 95% of new errors with these absolute `sizes` are within their
/// bars.
fn scale(sizes: ArrayView1<f64>) -> f64 {
    let rows = sizes.len() as f64;
    let [at_95] = quantiles(sizes.iter().copied(), [0.95]);
    let weight = rows / (rows + ROWS_FOR_QUANTILE);
    weight * at_95 / Z_95 + (1.0 - weight) * root_mean_square(sizes)
}

/// The least factor on the variance past the limit at which the extrapolated rows are covered.
fn best_beyond(
    calibration: &Calibration,
    far: &FarResiduals,
    target: usize,
    covers: Covers,
) -> Option<f64> {
    let coverage = |beyond: f64| {
        let trial = Calibration {
            beyond,
            ..calibration.clone()
        };
        let mut covered = Vec::new();
        for (residuals, amplitudes) in far {
            let outcomes = residuals.outcomes(target, &trial, amplitudes[target]);
            for (outcome, &relative) in outcomes.into_iter().zip(&residuals.relative) {
                if relative > FAR_PAST_LIMIT * calibration.limit {
                    covered.push(f64::from(covers(outcome)));
                }
            }
        }
        (covered.len() >= FEWEST_ERRORS).then(|| mean(covered))
    };

    // Where the variance still grows with the distance, the rows of one gap or forecast all err
    // together. They can then show that the bars are too narrow, but not that they are too wide.
    let relative = far.iter().flat_map(|(own, _)| own.relative.to_vec());
    coverage(1.0)?;
    let [typical, high] = quantiles(relative, [0.5, LIMIT_QUANTILE]);
    let may_narrow = high <= FAR_PAST_LIMIT * typical;

    let is_enough = |beyond: f64| match beyond < 1.0 {
        true => may_narrow && coverage(beyond) >= Some(LEVEL),
        false => coverage(beyond) >= Some(FAR_COVERAGE),
    };

    BEYOND
        .into_iter()
        .find(|&beyond| is_enough(beyond))
        .or(BEYOND.last().copied())
}
