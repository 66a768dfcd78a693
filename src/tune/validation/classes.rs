//! The step for classes: calibrates the probabilities of least squares, and lets a logistic
//! classifier take its place if that does better on the held-out rows.

use super::method::RIVAL_ROWS;
use super::splits::validated;
use super::trial::Trial;
use crate::data::Rows;
use crate::error::Result;
use crate::kernel::{Covariance, Kernel};
use crate::model::Settings;
use crate::model::geometry::Geometry;
use crate::model::odds::{Odds, indicator_count};
use crate::numeric::order::sort_by_number;
use crate::numeric::statistics::mean;
use crate::numeric::{dense, progress};
use crate::solve::Loss;
use crate::tune::budget;
use crate::tune::job::Job;
use crate::tune::sample::Split;
use crate::tune::search::{even_covariance, inputs_of};

/// A logistic fit takes a pass over the rows for each step, with work for each class. It is tried
/// up to this many scores in all.
const MOST_RIVAL_SCORES: usize = 200_000;

/// A probe is a quick, small fit. With the broad kernel, the full size seldom lowers the probe's
/// loss by more than this factor, or by more than the next if the probe saw only some rows.
const PROBE_HANDICAP: f64 = 1.05;
const HANDICAP_ON_FEWER_ROWS: f64 = 1.15;

/// The logistic classifier has had more tries at the held-out rows, so its loss must be below this
/// share of that of least squares.
const LEAST_ADVANTAGE: f64 = 0.99;

/// The terms of the broad kernel, and their bandwidth in typical distances between rows.
const BROAD_TERMS: [(Kernel, f64); 2] = [(Kernel::Matern52, 0.9), (Kernel::Laplacian, 0.1)];
const BROAD_BANDWIDTH: f64 = 2.0;

/// The `trials` of least squares with one calibration for them all, or else logistic ones.
pub fn settle(job: Job, splits: &[Split], trials: Vec<Trial>) -> Result<Vec<Trial>> {
    let trials = pooled(job, splits, trials);
    let scores = job.rows.len() * indicator_count(job.schema.classes().len());
    if trials.is_empty()
        || !job.params.is_loss_open
        || job.params.solving.solver().is_only_exact()
        || scores > MOST_RIVAL_SCORES
    {
        return Ok(trials);
    }

    let params = job.params.clone().loss(Loss::Logistic);
    let job = Job {
        params: &params,
        ..job
    };
    let tuned = |trial: &Trial| {
        (
            trial.settings.geometry.clone(),
            trial.settings.covariance.clone(),
        )
    };
    // On the kernel of least squares the full size gains little, so the probe itself must win.
    let on_tuned = probed(job, splits, trials.iter().map(tuned).collect())?;
    let mut candidates = vec![(on_tuned, LEAST_ADVANTAGE)];
    if let Some(broad) = broad_kernel(job, &splits[0]) {
        let handicap = if splits[0].kept.len() > RIVAL_ROWS {
            HANDICAP_ON_FEWER_ROWS
        } else {
            PROBE_HANDICAP
        };
        candidates.push((
            probed(job, splits, vec![(None, broad); splits.len()])?,
            handicap,
        ));
    }

    candidates.retain(|(probes, handicap)| total_error(probes) <= handicap * total_error(&trials));
    sort_by_number(&mut candidates, |(probes, _)| total_error(probes));
    let Some((probes, _)) = candidates.into_iter().next() else {
        return Ok(trials);
    };
    let rivals = at_full_size(job, splits, probes)?;
    Ok(
        if total_error(&rivals) < LEAST_ADVANTAGE * total_error(&trials) {
            rivals
        } else {
            trials
        },
    )
}

fn total_error(trials: &[Trial]) -> f64 {
    trials.iter().map(|trial| trial.error).sum()
}

/// A quick logistic fit on each split, with its own geometry and kernel.
fn probed(
    job: Job,
    splits: &[Split],
    kernels: Vec<(Option<Geometry>, Covariance)>,
) -> Result<Vec<Trial>> {
    progress::each(
        "trying the logistic loss",
        splits.iter().zip(kernels),
        |(split, (geometry, covariance))| {
            validated(job, split, geometry, |validation| {
                validation.probe_rival(&covariance)
            })
        },
    )
}

/// The `probes` at full size. Folds share one λ, since a λ chosen on each fold would make its loss
/// look too low.
fn at_full_size(job: Job, splits: &[Split], probes: Vec<Trial>) -> Result<Vec<Trial>> {
    let lambda = mean(probes.iter().map(|probe| probe.settings.lambda.ln())).exp();
    progress::each(
        "fitting the logistic loss",
        splits.iter().zip(probes),
        |(split, probe)| {
            let mut settings = Settings {
                lambda,
                ..probe.settings
            };
            let geometry = settings.geometry.take();
            validated(job, split, geometry, |validation| {
                validation.after_probe(&settings)
            })
        },
    )
}

/// A smooth and a nearly additive term, each as wide along every input, if the kernel is left open.
///
/// Least squares need warps and short bandwidths to level off at zero and one. The logistic
/// function does that by itself, so a much simpler kernel may serve it.
fn broad_kernel(job: Job, split: &Split) -> Option<Covariance> {
    if !budget::may_shape(job) || job.params.kernel.is_some() {
        return None;
    }
    let inputs = inputs_of(job, &split.kept);
    let covariance = even_covariance(&BROAD_TERMS, BROAD_BANDWIDTH, job.schema, &inputs);
    budget::suits_method(job, &covariance)
        .is_ok()
        .then_some(covariance)
}

/// The `trials` with one calibration, fitted on all the folds together. A calibration for each fold
/// would overfit its few rows.
fn pooled(job: Job, splits: &[Split], trials: Vec<Trial>) -> Vec<Trial> {
    if trials.len() < 2 || job.params.odds.is_some() {
        return trials;
    }
    let fitted = dense::stack(&Vec::from_iter(
        trials.iter().map(|trial| trial.fitted.clone()),
    ));
    let labels = dense::stack(&Vec::from_iter(
        splits.iter().map(|split| split.held.y.clone()),
    ));
    let weights = Vec::from_iter(splits.iter().flat_map(|split| split.held.all_weights()));
    let odds = Some(Odds::fit(&fitted, labels.view(), &weights));

    let calibrated = |(trial, split): (Trial, &Split)| {
        let settings = Settings {
            odds,
            ..trial.settings
        };
        Trial::of_classes(settings, trial.fitted, &split.held)
    };
    trials.into_iter().zip(splits).map(calibrated).collect()
}
