//! The errors on held-out rows, each beside the variance that the uncalibrated Gaussian process
//! gave it.

use ndarray::{Array1, s};

use super::job::Job;
use super::sample::Split;
use super::validation::trial::Trial;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::Method;
use crate::model::bars::{Belief, Calibration};
use crate::model::geometry::shaped;
use crate::model::{Link, Settings};
use crate::numeric::{Matrix, dense};
use crate::solve::neighbors::{Conditional, safe_lambda};
use crate::solve::plan::FEW_ROWS;

/// What was believed of a held-out row, and its target.
pub type Outcome = (Belief, f64);

/// More rows than this would pin a calibration down no further than it can be trusted.
const MOST_ROWS: usize = 6000;

/// Each field has a row for each held-out row. Fitted values are in the units of the link.
pub struct Residuals {
    pub link: Link,
    /// The rows, after any geometry.
    pub held: Dataset,
    pub fitted: Matrix,
    /// The variance of the function under the process, for an amplitude of one.
    pub of_function: Array1<f64>,
    /// That of the observation. A fit of a deviance leaves the noise to its likelihood.
    pub relative: Array1<f64>,
}

impl Residuals {
    pub fn new(
        settings: &Settings,
        held: Dataset,
        fitted: Matrix,
        of_function: Array1<f64>,
    ) -> Self {
        let noise = if settings.fits_deviance() {
            0.0
        } else {
            settings.lambda
        };
        let relative = &of_function + noise / held.all_weights();
        Self {
            link: settings.link,
            relative: relative.mapv(|variance| variance.max(f64::MIN_POSITIVE)),
            held,
            fitted,
            of_function,
        }
    }

    /// Those of one target, in the units of the link.
    pub fn errors(&self, target: usize) -> Array1<f64> {
        self.held.y.column(target).mapv(|y| self.link.apply(y)) - self.fitted.column(target)
    }

    /// What a model with this `calibration` and `amplitude` believes of one target in each row.
    pub fn outcomes(
        &self,
        target: usize,
        calibration: &Calibration,
        amplitude: f64,
    ) -> Vec<Outcome> {
        let of_row = |row: usize| {
            let (middle, relative) = (self.fitted[[row, target]], self.relative[row]);
            let noise = (relative - self.of_function[row]).max(0.0);
            let (deviation, noise_share) =
                calibration.spread(self.held.x.row(row), middle, relative, noise, amplitude);
            (
                Belief {
                    link: self.link,
                    middle,
                    deviation,
                    noise_share,
                },
                self.held.y[[row, target]],
            )
        };
        (0..self.held.len()).map(of_row).collect()
    }

    /// The errors are those of each split's own trial, which never saw its held-out rows even in
    /// tuning. The variances are those of the final `settings`, which are to be corrected.
    pub fn of_splits(
        job: Job,
        settings: &Settings,
        splits: &[Split],
        trials: &[Trial],
    ) -> Result<Self> {
        let (mut all_fitted, mut of_function) = (Vec::new(), Vec::new());
        for (split, trial) in splits.iter().zip(trials) {
            let split = &split.shaped(settings.geometry.as_ref());
            let held = split.held.first(MOST_ROWS);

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

            of_function.extend(variances(job, settings, &split.kept, &held)?);
            all_fitted.push(dense::owned(fitted.slice(s![..held.len(), ..])));
        }

        let held = shaped(settings.geometry.as_ref(), &Self::rows_of(splits));
        Ok(Self::new(
            settings,
            held,
            dense::stack(&all_fitted),
            of_function.into(),
        ))
    }

    /// The same for `trials` under the link of the `settings`, where the variances are known already.
    pub fn of_trials(
        settings: &Settings,
        splits: &[Split],
        trials: &[Trial],
        of_function: Array1<f64>,
    ) -> Self {
        let first = |own: &Trial| {
            dense::owned(
                own.fitted
                    .slice(s![..own.fitted.nrows().min(MOST_ROWS), ..]),
            )
        };
        let fitted = dense::stack(&Vec::from_iter(trials.iter().map(first)));
        Self::new(
            settings,
            shaped(settings.geometry.as_ref(), &Self::rows_of(splits)),
            fitted,
            of_function,
        )
    }

    /// The held-out rows that those are for. There must be a split.
    fn rows_of(splits: &[Split]) -> Dataset {
        let held = splits.iter().map(|split| split.held.first(MOST_ROWS));
        held.reduce(|all, more| all.joined(&more))
            .expect("at least one split")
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
