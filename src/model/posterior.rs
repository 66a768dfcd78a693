//! Gathers what a fit's error bars need: the solver's factor, some rows as neighbours, or both.

use super::bars::{Posterior, Variance, amplitudes};
use super::settings::Settings;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::{Features, Method};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::random::stream;
use crate::numeric::statistics::quantiles;
use crate::numeric::{Matrix, dense};
use crate::solve::neighbors::LocalVariance;
use crate::solve::{Ridge, Solution};

/// The most rows that are kept for neighbours. Up to three inputs a tree finds them, and the limit
/// is the size of the file. Beyond that, each prediction measures them all. A footprint needs
/// only the rows' outline, so it always has the lower limits. Terms with levels need all the rows,
/// or a level that was fitted would pass for a new one.
const MOST_ROWS_IN_TREE: usize = 2_000_000;
const MOST_INPUTS_IN_TREE: usize = 3;
const MOST_ROWS_MEASURED: usize = 20_000;
const MOST_VALUES_MEASURED: usize = 2_000_000;

/// An exact fit's factor takes a megabyte at this many rows. A larger one is not saved, since it is
/// computed again about as fast as it could be read and checked.
const WIDEST_SAVED_FACTOR: usize = 500;

/// The rows on which a property of the features is estimated, where it was not summed over all.
const PROBE_ROWS: usize = 200;

/// The variance by neighbours counts as usual up to this quantile over rows that were fitted.
const USUAL_QUANTILE: f64 = 0.98;

/// A sample of the fitted rows, by which the bars of random waves widen away from them.
#[derive(Clone)]
pub struct Footprint {
    /// In random order, and without their targets.
    pub rows: Dataset,
    /// The variance by neighbours that they usually give at rows like the fitted ones.
    pub usual: f64,
}

/// What the bars can know of the fitted rows.
#[derive(Clone, Copy)]
pub enum Seen<'a> {
    Rows(&'a dyn Rows),
    /// A sharded fit has only what its plan kept. It always has a factor.
    Plan(Option<&'a Footprint>),
}

/// A sample of at most so many rows, in random order and without their targets.
fn kept_rows(rows: &dyn Rows, most: usize, seed: u64) -> Result<Dataset> {
    let sample = rows.sample(most, &mut stream(seed, "neighbours", 0))?;
    let no_targets = Matrix::zeros((sample.len(), 0));
    Ok(Dataset::new(sample.x, no_targets, sample.weights))
}

impl Settings {
    /// What the bars need, if they were asked for. It takes any factor out of `solution`.
    pub(super) fn variance(
        &self,
        features: &Features,
        solution: &mut Solution,
        ridge: &Ridge,
        seen: Seen,
    ) -> Result<Option<Variance>> {
        if !self.solving.wants_std() {
            return Ok(None);
        }
        let lambda = ridge.lambda + solution.jitter;
        let posterior = match (solution.factor.take(), seen) {
            (Some(factor), Seen::Rows(rows)) => {
                self.posterior(factor, self.footprint(features, rows)?, lambda)
            }
            (Some(factor), Seen::Plan(footprint)) => {
                self.posterior(factor, footprint.cloned(), lambda)
            }
            (None, Seen::Rows(rows)) => Posterior::Neighbors(self.neighbors(rows, lambda)?),
            (None, Seen::Plan(_)) => return Ok(None),
        };

        let weights = match (&posterior, seen) {
            (Posterior::Factor(factor), Seen::Rows(rows))
                if self.method == Method::Exact && factor.size() > WIDEST_SAVED_FACTOR =>
            {
                Some(rows.all()?.all_weights())
            }
            _ => None,
        };

        let totals = &solution.totals;
        let unexpressed = self.unexpressed(features, solution, seen)?;
        Ok(Some(Variance {
            posterior,
            amplitudes: amplitudes(solution, ridge, unexpressed),
            lambda,
            noise: lambda * totals.rows as f64 / totals.weight,
            calibration: self.calibration.clone(),
            typical: None,
            weights,
        }))
    }

    /// A few of the `rows` as they are, where the bars' own have been through a geometry.
    pub(super) fn typical_rows(&self, rows: &dyn Rows) -> Result<Matrix> {
        Ok(kept_rows(rows, PROBE_ROWS, self.seed)?.x)
    }

    fn posterior(&self, factor: Cholesky, footprint: Option<Footprint>, lambda: f64) -> Posterior {
        match footprint {
            None => Posterior::Factor(factor),
            Some(Footprint { rows, usual }) => Posterior::Both {
                factor,
                neighbors: LocalVariance::new(&self.covariance, lambda, rows),
                usual,
            },
        }
    }

    fn most_rows_measured(&self) -> usize {
        MOST_ROWS_MEASURED.min(MOST_VALUES_MEASURED / self.covariance.dimension())
    }

    pub fn neighbors(&self, rows: &dyn Rows, lambda: f64) -> Result<LocalVariance> {
        let most =
            if self.covariance.dimension() <= MOST_INPUTS_IN_TREE || !self.covariance.is_plain() {
                MOST_ROWS_IN_TREE
            } else {
                self.most_rows_measured()
            };
        let kept = kept_rows(rows, most, self.seed)?;
        Ok(LocalVariance::new(&self.covariance, lambda, kept))
    }

    /// The footprint of `rows`, if the bars of these features need one. The usual variance is
    /// measured at some of its rows, which are left out for the purpose.
    pub(super) fn footprint(
        &self,
        features: &Features,
        rows: &dyn Rows,
    ) -> Result<Option<Footprint>> {
        if !self.solving.wants_std() || features.is_truncation() || self.is_textbook {
            return Ok(None);
        }
        let rows = kept_rows(rows, self.most_rows_measured(), self.seed)?;
        let order = Vec::from_iter(0..rows.len());
        let (probes, rest) = order.split_at(PROBE_ROWS.min(rows.len() / 5));

        let mut usual = 0.0;
        if !probes.is_empty() {
            let without = LocalVariance::new(&self.covariance, self.lambda, rows.take(rest));
            [usual] = quantiles(without.at(rows.take(probes).x.view()), [USUAL_QUANTILE]);
        }
        Ok(Some(Footprint { rows, usual }))
    }

    /// The weighted sum over the rows of the prior variance that the features cannot express.
    fn unexpressed(&self, features: &Features, solution: &Solution, seen: Seen) -> Result<f64> {
        let weight = solution.totals.weight;
        if self.method == Method::Exact || !features.is_truncation() {
            return Ok(0.0);
        }
        if let Some(trace) = solution.trace {
            return Ok((weight * self.covariance.variance() - trace).max(0.0));
        }
        let rows = match seen {
            Seen::Rows(rows) if features.lattice().is_none() => rows,
            Seen::Rows(_) | Seen::Plan(_) => return Ok(weight * features.cut_mass),
        };

        let x = rows
            .sample(PROBE_ROWS, &mut stream(self.seed, "unexpressed", 0))?
            .x;
        let expressed = dense::squared_norm(features.matrix(x.view()).view());
        let missed = self.covariance.variances(x.view()).sum() - expressed;
        Ok(weight * missed.max(0.0) / x.nrows() as f64)
    }
}
