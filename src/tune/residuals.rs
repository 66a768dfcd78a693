//! The errors on held-out rows, each beside the variance that the uncalibrated Gaussian process
//! gave it.

use ndarray::{Array1, Axis, concatenate};

use super::job::Job;
use super::sample::Split;
use super::validation::trial::Trial;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::Method;
use crate::model::Settings;
use crate::numeric::{Matrix, dense};
use crate::solve::neighbors::{Conditional, safe_lambda};
use crate::solve::plan::FEW_ROWS;

/// More rows than this would pin a calibration down no further than it can be trusted.
const MOST_ROWS: usize = 6000;

/// Each field has a row for each held-out row. Fitted values and errors are in the units of the
/// link.
pub struct Residuals {
    pub x: Matrix,
    pub fitted: Matrix,
    pub errors: Matrix,
    /// The variance of the observation under the process, for an amplitude of one.
    pub relative: Array1<f64>,
}

impl Residuals {
    /// `variances` are those of the function at the `held` rows.
    pub fn new(
        settings: &Settings,
        held: &Dataset,
        fitted: Matrix,
        variances: Array1<f64>,
    ) -> Self {
        let noise = settings.lambda / held.all_weights();
        Self {
            x: held.x.clone(),
            errors: held.y.mapv(|y| settings.link.apply(y)) - &fitted,
            fitted,
            relative: (variances + noise).mapv(|variance| variance.max(f64::MIN_POSITIVE)),
        }
    }

    /// The errors are those of each split's own trial, which never saw its held-out rows even in
    /// tuning. The variances are those of the final `settings`, which are to be corrected.
    pub fn of_splits(
        job: Job,
        settings: &Settings,
        splits: &[Split],
        trials: &[Trial],
    ) -> Result<Self> {
        let mut parts = Vec::new();
        for (split, trial) in splits.iter().zip(trials) {
            let split = &split.shaped(settings.geometry.as_ref());
            let rows = Vec::from_iter(0..split.held.len().min(MOST_ROWS));
            let held = split.held.take(&rows);

            let mut fitted = trial.fitted.clone();
            if trial.settings.link != settings.link {
                fitted = trial.predictions.mapv(|y| settings.link.apply(y));
            }
            // A fold without the log link may have predicted a value that has no logarithm.
            if !fitted.iter().all(|value| value.is_finite()) {
                let mut exact = settings.with_method(Method::Exact, None);
                exact.geometry = None;
                fitted = Trial::exact(job, &exact, split)?.fitted;
            }

            let variances = variances(job, settings, &split.kept, &held)?;
            parts.push(Self::new(
                settings,
                &held,
                dense::take_rows(fitted.view(), &rows),
                variances,
            ));
        }

        let stacked = |field: fn(&Self) -> &Matrix| {
            dense::stack(&Vec::from_iter(parts.iter().map(field).cloned()))
        };
        let relative: Vec<_> = parts.iter().map(|part| part.relative.view()).collect();
        Ok(Self {
            x: stacked(|part| &part.x),
            fitted: stacked(|part| &part.fitted),
            errors: stacked(|part| &part.errors),
            relative: concatenate(Axis(0), &relative).expect("at least one split"),
        })
    }
}

/// The variance of the function at `held` given `kept`, found as the final model will find it.
fn variances(job: Job, settings: &Settings, kept: &Dataset, held: &Dataset) -> Result<Array1<f64>> {
    let lambda = safe_lambda(&settings.covariance, settings.lambda, kept);
    // A simulation's λ may be far below the safe one, and its variances with it.
    let at = |lambda: f64| Conditional::new(&settings.covariance, lambda, kept);
    if settings.method == Method::Exact
        && job.rows.len() <= FEW_ROWS
        && let Some(conditional) = at(settings.lambda).or_else(|| at(lambda))
    {
        return Ok(conditional.variances(held.x.view()));
    }
    Ok(settings.neighbors(kept, lambda)?.at(held.x.view()))
}
