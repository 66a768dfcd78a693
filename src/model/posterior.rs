//! Decides where a fit's error bars come from, and gathers what they need.

use super::bars::{Posterior, Variance, amplitudes};
use super::settings::Settings;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::{Features, Method};
use crate::numeric::random::stream;
use crate::numeric::statistics::quantiles;
use crate::numeric::{Matrix, dense, memory};
use crate::solve::neighbors::LocalVariance;
use crate::solve::{Ridge, Solution, Solver, exact};

/// The widest factor that is kept unasked. It adds 400 MB to the model's file.
const WIDEST_FACTOR: usize = 10_000;

/// The most rows that are kept for neighbours. Up to three inputs a tree finds them, and the limit
/// is the size of the file. Beyond that, each prediction measures them all.
const MOST_ROWS_IN_TREE: usize = 2_000_000;
const MOST_INPUTS_IN_TREE: usize = 3;
const MOST_ROWS_MEASURED: usize = 20_000;
const MOST_VALUES_MEASURED: usize = 2_000_000;

/// The rows on which a property of the features is estimated, where it was not summed over all.
const PROBE_ROWS: usize = 200;

/// The variance by neighbours counts as usual up to this quantile over rows that were fitted.
const USUAL_QUANTILE: f64 = 0.98;

impl Settings {
    /// Whether the error bars of a fit on `features` come from the factor of a direct solve.
    ///
    /// Calibrated bars take one only where the solve is direct anyway, since they need no more than
    /// the variance's rough shape.
    pub(super) fn keeps_factor(&self, features: &Features, rows: &dyn Rows) -> bool {
        let is_iterative = matches!(self.solver(rows), Solver::Cg | Solver::Multipole);
        if !self.solving.wants_std() || is_iterative {
            return false;
        }

        let width = features.width();
        if self.is_trial || !self.calibration.is_empty() {
            return self.method == Method::Exact && width <= exact::FEW_ROWS;
        }
        width <= WIDEST_FACTOR || (self.is_as_version_1 && width <= memory::largest_side(1.0))
    }

    /// What the bars need, if they were asked for. It takes any factor out of `solution`. A sharded
    /// fit has no `rows`, and always has a factor.
    pub(super) fn variance(
        &self,
        features: &Features,
        solution: &mut Solution,
        ridge: &Ridge,
        rows: Option<&dyn Rows>,
    ) -> Result<Option<Variance>> {
        if !self.solving.wants_std() {
            return Ok(None);
        }
        let lambda = ridge.lambda + solution.jitter;
        let has_random_waves = !features.is_truncation();

        let posterior = match (solution.factor.take(), rows) {
            (Some(factor), Some(rows)) if has_random_waves && !self.is_as_version_1 => {
                let (neighbors, usual) = self.neighbors_and_usual(rows, lambda)?;
                Posterior::Both {
                    factor,
                    neighbors,
                    usual,
                }
            }
            (Some(factor), _) => Posterior::Factor(factor),
            (None, Some(rows)) => Posterior::Neighbors(self.neighbors(rows, lambda)?),
            (None, None) => return Ok(None),
        };

        let totals = &solution.totals;
        let unexpressed = self.unexpressed(features, solution, rows)?;
        Ok(Some(Variance {
            posterior,
            amplitudes: amplitudes(solution, ridge, unexpressed),
            lambda,
            noise: lambda * totals.rows as f64 / totals.weight,
            calibration: self.calibration.clone(),
        }))
    }

    /// The rows to keep for neighbours, in random order and without their targets.
    fn kept_rows(&self, rows: &dyn Rows) -> Result<Dataset> {
        let inputs = self.covariance.dimension();
        let most = if inputs <= MOST_INPUTS_IN_TREE {
            MOST_ROWS_IN_TREE
        } else {
            MOST_ROWS_MEASURED.min(MOST_VALUES_MEASURED / inputs)
        };
        let sample = rows.sample(most, &mut stream(self.seed, "neighbours", 0))?;
        let no_targets = Matrix::zeros((sample.len(), 0));
        Ok(Dataset::new(sample.x, no_targets, sample.weights))
    }

    pub(super) fn neighbors(&self, rows: &dyn Rows, lambda: f64) -> Result<LocalVariance> {
        Ok(LocalVariance::new(
            &self.covariance,
            lambda,
            self.kept_rows(rows)?,
        ))
    }

    /// Neighbours, and the variance that they usually give at rows like the fitted ones. That is
    /// measured at some rows that are left out for the purpose.
    fn neighbors_and_usual(&self, rows: &dyn Rows, lambda: f64) -> Result<(LocalVariance, f64)> {
        let kept = self.kept_rows(rows)?;
        let order: Vec<usize> = (0..kept.len()).collect();
        let (probes, rest) = order.split_at(PROBE_ROWS.min(kept.len() / 5));

        let mut usual = 0.0;
        if !probes.is_empty() {
            let without = LocalVariance::new(&self.covariance, lambda, kept.take(rest));
            [usual] = quantiles(without.at(kept.take(probes).x.view()), [USUAL_QUANTILE]);
        }
        Ok((LocalVariance::new(&self.covariance, lambda, kept), usual))
    }

    /// The weighted sum over the rows of the prior variance that the features cannot express.
    fn unexpressed(
        &self,
        features: &Features,
        solution: &Solution,
        rows: Option<&dyn Rows>,
    ) -> Result<f64> {
        let weight = solution.totals.weight;
        if self.method == Method::Exact || !features.is_truncation() {
            return Ok(0.0);
        }
        if let Some(trace) = solution.trace {
            return Ok((weight * self.covariance.variance() - trace).max(0.0));
        }
        let Some(rows) = rows.filter(|_| features.lattice().is_none()) else {
            return Ok(weight * features.cut_mass);
        };

        let x = rows
            .sample(PROBE_ROWS, &mut stream(self.seed, "unexpressed", 0))?
            .x;
        let expressed = dense::squared_norm(features.matrix(x.view()).view());
        let missed = self.covariance.variances(x.view()).sum() - expressed;
        Ok(weight * missed.max(0.0) / x.nrows() as f64)
    }
}
