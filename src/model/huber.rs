//! Regression under Huber's loss, by least squares that are weighted again and again.
//!
//! The loss of an error r is r² up to a threshold δ, and 2δ|r| − δ² beyond it. A square with the
//! weight min(1, δ/|r|) lies above that and touches it at r, so each refit lowers the objective.

use ndarray::Array1;

use super::fitted::Model;
use super::link::Link;
use super::reweighting::Reweighting;
use super::settings::Settings;
use crate::data::schema::Schema;
use crate::data::{Block, Dataset, Rows};
use crate::error::Result;
use crate::features::Features;
use crate::numeric::statistics::{median, robust_deviation};
use crate::numeric::{Matrix, dense};

/// The threshold in standard deviations of the noise, at which normal noise costs 5% of efficiency
/// (Huber, 1981).
const THRESHOLD_IN_DEVIATIONS: f64 = 1.345;

/// The refits end when one moves the fit by this share of the threshold.
const TOLERANCE: f64 = 2e-3;

/// The threshold for errors like these.
pub fn threshold_for(errors: &[f64]) -> f64 {
    (THRESHOLD_IN_DEVIATIONS * robust_deviation(errors)).max(f64::MIN_POSITIVE)
}

struct Huber {
    link: Link,
    threshold: f64,
    /// The median of the targets, and the threshold for their distances from it.
    middle: f64,
    widest: f64,
}

impl Huber {
    /// The rows, weighted for their errors from the value that is `fitted` at each.
    fn weighted(&self, block: Block, threshold: f64, fitted: impl Fn(usize) -> f64) -> Dataset {
        let weights = Array1::from_shape_fn(block.len(), |row| {
            let error = self.link.apply(block.y[[row, 0]]) - fitted(row);
            block.weight(row) * (threshold / error.abs()).clamp(f64::EPSILON, 1.0)
        });
        Dataset::new(dense::owned(block.x), dense::owned(block.y), Some(weights))
    }
}

impl Reweighting for Huber {
    /// It only discounts the targets that are far from all the others.
    fn first(&self, block: Block) -> Dataset {
        self.weighted(block, self.widest.max(self.threshold), |_| self.middle)
    }

    fn next(&self, block: Block, fitted: Matrix) -> Dataset {
        self.weighted(block, self.threshold, |row| fitted[[row, 0]])
    }

    fn is_settled(&self, step: f64, _: f64) -> bool {
        step <= TOLERANCE * self.threshold
    }

    fn remedy(&self) -> &'static str {
        "huber_threshold"
    }
}

impl Settings {
    pub(super) fn fit_huber(
        &self,
        features: Features,
        rows: &dyn Rows,
        schema: &Schema,
    ) -> Result<Model> {
        let watched = self.watched(rows)?;
        let targets = Vec::from_iter(watched.y.iter().map(|&y| self.link.apply(y)));
        let widest = threshold_for(&targets);
        let huber = Huber {
            link: self.link,
            threshold: self.huber_threshold.unwrap_or(widest),
            middle: median(targets),
            widest,
        };
        self.fit_reweighted(&huber, features, rows, watched.x.view(), schema)
    }
}
