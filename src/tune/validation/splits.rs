//! From the splits of the rows to the settings of the final fit.

use super::method::Validation;
use super::trial::Trial;
use crate::data::Dataset;
use crate::error::Result;
use crate::features::Method;
use crate::kernel::Kernel;
use crate::model::Settings;
use crate::model::geometry::Geometry;
use crate::numeric::statistics::mean;
use crate::tune::budget;
use crate::tune::job::Job;
use crate::tune::moves::Candidates;
use crate::tune::sample::Split;

/// A classifier's λ where there are too few rows to validate one on.
const UNVALIDATED_CLASSIFIER_LAMBDA: f64 = 0.1;

/// Tunes on one side of a split, and tries the result on the other. It also gives any settings
/// that have learned from both sides. With `shared` candidates, it only tries those.
pub fn validate(
    job: Job,
    split: &Split,
    kernels: &[Kernel],
    shared: Option<&Candidates>,
) -> Result<(Trial, Option<Settings>)> {
    let held = split.can_choose().then_some(&split.held);
    let found = match shared {
        Some(shared) => shared.clone(),
        None => Candidates::find(job, &split.kept, held, kernels)?,
    };
    let trial = validated(job, split, found.geometry, |validation| {
        validation.choose(found.settings)
    })?;
    Ok((trial, found.on_all_rows))
}

/// The trial that `choose` makes on the rows of `split` after a `geometry`.
pub fn validated(
    job: Job,
    split: &Split,
    geometry: Option<Geometry>,
    choose: impl FnOnce(Validation) -> Result<Trial>,
) -> Result<Trial> {
    let Some(own) = &geometry else {
        return choose(Validation { job, split });
    };
    let mut trial = choose(Validation {
        job: Job {
            rows: &own.of_rows(job.rows)?,
            ..job
        },
        split: &split.shaped(Some(own)),
    })?;
    trial.settings.geometry = geometry;
    Ok(trial)
}

/// What was tuned of `tried`, with all else as the user gave it.
pub fn for_final_fit(job: Job, tried: &Settings) -> Settings {
    let mut settings = Settings::new(job.params, tried.covariance.clone(), tried.lambda)
        .with_method(tried.method, tried.s);
    settings.link = tried.link;
    settings.loss = tried.loss;
    settings.odds = tried.odds;
    settings.geometry.clone_from(&tried.geometry);
    settings.calibration.clear();
    settings.solving.solver = budget::final_solver(job, tried);
    settings
}

/// With too few rows to spare any, each fold was tuned afresh, so that the estimate is of the
/// whole procedure. The final settings are then tuned on all the rows, unless those have been
/// `searched` already.
pub fn after_folds(
    job: Job,
    sample: &Dataset,
    kernels: &[Kernel],
    folds: &[Trial],
    searched: Option<Candidates>,
) -> Result<Settings> {
    let is_alike = |[a, b]: &[Trial; 2]| a.settings.covariance == b.settings.covariance;
    let best = match folds.first() {
        // A logistic classifier may have a kernel that no fold had to tune.
        Some(fold)
            if !fold.settings.loss.is_least_squares() && folds.array_windows().all(is_alike) =>
        {
            for_final_fit(job, &fold.settings)
        }
        Some(_) | None => {
            let found =
                searched.map_or_else(|| Candidates::find(job, sample, None, kernels), Ok)?;
            for_final_fit(job, &found.into_best())
        }
    };
    let mut settings = match folds.first() {
        Some(Trial { settings: fold, .. }) => Settings {
            loss: fold.loss,
            odds: fold.odds,
            ..best.with_method(fold.method, fold.s)
        },
        None => budget::without_validation(job, best),
    };

    // The search's λ is for exact regression. Any other fit takes the geometric mean of the folds'
    // λ.
    let is_least_squares = settings.loss.is_least_squares();
    if let Some(given) = job.params.lambda {
        settings.lambda = given;
        return Ok(settings);
    }
    if is_least_squares && settings.method == Method::Exact {
        return Ok(settings);
    }
    if !folds.is_empty() {
        settings.lambda = mean(folds.iter().map(|fold| fold.settings.lambda.ln())).exp();
    } else if !is_least_squares {
        settings.lambda = UNVALIDATED_CLASSIFIER_LAMBDA;
    }
    Ok(settings)
}
