//! How well a model does on rows with targets.

use ndarray::{Array1, Array2};

use super::bars::Predictive;
use super::fitted::Model;
use super::likelihood::Likelihood;
use crate::data::{Block, Dataset, Gap, Rows};
use crate::error::Result;
use crate::numeric::progress::Task;
use crate::numeric::statistics::mean;
use crate::numeric::{Matrix, Moments, dense};
use crate::solve::Loss;

/// The probability of the intervals that are reported and drawn.
pub const LEVEL: f64 = 0.95;
/// The point of the normal distribution at which such an interval ends.
pub const Z_95: f64 = 1.959_963_984_540_054;

/// Predictions against the truth, gathered over any number of blocks. Rows count by their weights.
pub struct Scorecard {
    loss: Loss,
    /// For each target, the size that errors are measured in, so that their squares stay in range.
    units: Vec<f64>,
    /// For each target, the moments of each row's weight times its [`outcome`].
    outcomes: Vec<Moments>,
    weight: f64,
}

/// What is averaged over the rows: the squared error, or for a classifier one if it is right and
/// zero if not.
fn outcome(loss: Loss, error: f64) -> f64 {
    if loss.is_regression() {
        error * error
    } else {
        f64::from(error == 0.0)
    }
}

impl Scorecard {
    /// An empty card, for targets of the size of those of `rows`.
    pub fn new(loss: Loss, rows: &dyn Rows) -> Self {
        let unit = |target: &Moments| {
            let largest = target.min.abs().max(target.max.abs());
            if largest > 0.0 { largest } else { 1.0 }
        };
        let units: Vec<f64> = rows.summary().targets.iter().map(unit).collect();
        Self {
            loss,
            outcomes: vec![Moments::EMPTY; units.len()],
            units,
            weight: 0.0,
        }
    }

    /// `predictions` has a row for each row of `block`. For a classifier it holds class indices.
    pub fn add(&mut self, predictions: &Matrix, block: Block) {
        for (target, moments) in self.outcomes.iter_mut().enumerate() {
            let weighted = Array1::from_shape_fn(block.len(), |row| {
                let error = predictions[[row, target]] - block.y[[row, target]];
                block.weight(row) * outcome(self.loss, error / self.units[target])
            });
            *moments = moments.merged(Moments::of(weighted.view()));
        }
        self.weight += (0..block.len()).map(|row| block.weight(row)).sum::<f64>();
    }

    pub fn rows(&self) -> usize {
        self.outcomes[0].count
    }

    /// For each target, the RMSE or the accuracy, and then its standard error.
    pub fn results(&self) -> Vec<(f64, f64)> {
        (0..self.units.len())
            .map(|target| self.result(target))
            .collect()
    }

    /// The same without the standard errors.
    pub fn values(&self) -> Vec<f64> {
        self.results().into_iter().map(|(value, _)| value).collect()
    }

    fn result(&self, target: usize) -> (f64, f64) {
        let outcomes = &self.outcomes[target];
        let count = outcomes.count as f64;
        let mean = outcomes.mean * (count / self.weight);
        let error = outcomes.deviation * count.sqrt() / self.weight;

        if !self.loss.is_regression() {
            return (mean, error);
        }

        // To first order, an error e in the mean square m is an error of e / 2√m in its root.
        let unit = self.units[target];
        let root = mean.sqrt();
        (
            unit * root,
            unit * 0.5 * error / root.max(f64::MIN_POSITIVE),
        )
    }
}

/// Hands `visit` each block of `rows` with its scores.
fn scan_scores(model: &Model, rows: &dyn Rows, mut visit: impl FnMut(Matrix, Block)) -> Result<()> {
    let task = Task::new("scoring", rows.len());
    let scorer = model.scorer();
    rows.scan(&mut |block| {
        visit(scorer(block.x)?, block);
        task.advance(block.len());
        Ok(())
    })
}

/// The scores of all the rows.
pub fn scores(model: &Model, rows: &dyn Rows) -> Result<Matrix> {
    let mut parts = Vec::new();
    scan_scores(model, rows, |scores, _| parts.push(scores))?;
    Ok(dense::stack(&parts))
}

/// The RMSE of each target, or the accuracy.
pub fn score(model: &Model, rows: &dyn Rows) -> Result<Vec<f64>> {
    let mut card = Scorecard::new(model.loss, rows);
    scan_scores(model, rows, |scores, block| {
        card.add(&model.decide(scores), block)
    })?;
    Ok(card.values())
}

/// The weighted mean deviance of some `rows` from their predicted `means`.
pub fn mean_deviance(likelihood: &Likelihood, means: &Matrix, rows: &Dataset) -> f64 {
    let deviances = rows
        .y
        .iter()
        .zip(means)
        .map(|(&y, &mean)| likelihood.deviance(y, mean));
    Array1::from_iter(deviances).dot(&rows.all_weights()) / rows.summary().weight
}

/// What a model believes of some test rows, beside their targets.
pub struct TestBeliefs<'a> {
    beliefs: Array2<Predictive<'a>>,
    targets: Matrix,
}

impl<'a> TestBeliefs<'a> {
    /// `gaps` are the inputs that were missing. A model without error bars has no beliefs.
    pub fn new(model: &'a Model, rows: &Dataset, gaps: &[Gap]) -> Result<Option<Self>> {
        if !model.has_bars() {
            return Ok(None);
        }
        Ok(Some(Self {
            beliefs: model.predictives_at(rows.x.view(), gaps)?,
            targets: rows.y.clone(),
        }))
    }

    pub fn of_target(&self, target: usize) -> Vec<(Predictive<'a>, f64)> {
        let beliefs = self.beliefs.column(target).into_iter().copied();
        beliefs.zip(self.targets.column(target).to_vec()).collect()
    }

    /// The share of the rows that lie within their 95% interval.
    pub fn coverage(&self, target: usize) -> f64 {
        let rows = self.of_target(target).into_iter();
        mean(rows.map(|(belief, y)| f64::from(belief.covers(y, LEVEL))))
    }

    /// The mean continuous ranked probability score.
    pub fn crps(&self, target: usize) -> f64 {
        mean(
            self.of_target(target)
                .into_iter()
                .map(|(belief, y)| belief.crps(y)),
        )
    }
}
