//! How well a model does on rows with targets, and which inputs it relies on.

use ndarray::{Array1, Axis};

use super::Model;
use crate::data::{Block, Dataset, Moments, Rows};
use crate::error::Result;
use crate::numeric::statistics::root_mean_square;
use crate::numeric::{Matrix, dense, random};
use crate::solve::Loss;

/// The two-sided 95% point of the normal distribution.
pub const Z_95: f64 = 1.959_963_984_540_054;

/// Predictions against the truth, gathered over any number of blocks. Rows count by their weights.
pub struct Scorecard {
    loss: Loss,
    /// For each target, the size that errors are measured in, so that their squares stay in range.
    units: Vec<f64>,
    /// For each target, the moments of the weight times the squared error, or times whether the class is right.
    outcomes: Vec<Moments>,
    weight: f64,
}

impl Scorecard {
    pub fn new(loss: Loss, rows: &dyn Rows) -> Self {
        let size = |target: &Moments| target.min.abs().max(target.max.abs());
        let units: Vec<f64> = rows
            .summary()
            .targets
            .iter()
            .map(size)
            .map(|size| if size > 0.0 { size } else { 1.0 })
            .collect();
        Self {
            loss,
            outcomes: vec![Moments::EMPTY; units.len()],
            units,
            weight: 0.0,
        }
    }

    pub fn add(&mut self, predictions: &Matrix, block: Block) {
        for (target, outcomes) in self.outcomes.iter_mut().enumerate() {
            let outcome = |row: usize| {
                let error =
                    (predictions[[row, target]] - block.y[[row, target]]) / self.units[target];
                block.weight(row)
                    * if self.loss == Loss::Squared {
                        error * error
                    } else {
                        f64::from(error == 0.0)
                    }
            };
            *outcomes = outcomes.merged(Moments::of(
                Array1::from_shape_fn(block.len(), outcome).view(),
            ));
        }
        self.weight += (0..block.len()).map(|row| block.weight(row)).sum::<f64>();
    }

    pub fn rows(&self) -> usize {
        self.outcomes[0].count
    }

    /// The RMSE of each target, or the accuracy, with its standard error.
    pub fn results(&self) -> Vec<(f64, f64)> {
        let result = |(outcomes, unit): (&Moments, &f64)| {
            let count = outcomes.count as f64;
            let (mean, error) = (
                outcomes.mean * (count / self.weight),
                outcomes.deviation * count.sqrt() / self.weight,
            );
            match self.loss {
                Loss::Squared => (
                    unit * mean.sqrt(),
                    unit * 0.5 * error / mean.sqrt().max(f64::MIN_POSITIVE),
                ),
                _ => (mean, error),
            }
        };
        self.outcomes.iter().zip(&self.units).map(result).collect()
    }
}

/// The RMSE of each target, or the accuracy.
pub fn score(model: &Model, rows: &dyn Rows) -> Result<Vec<f64>> {
    let (scorer, mut card) = (model.scorer(), Scorecard::new(model.loss, rows));
    rows.scan(&mut |block| scorer(block.x).map(|scores| card.add(&model.decide(scores), block)))?;
    Ok(card.results().into_iter().map(|(value, _)| value).collect())
}

/// For each target, the share of the rows that lie within their 95% interval.
pub fn coverage(model: &Model, rows: &Dataset) -> Result<Vec<f64>> {
    let excess =
        (model.predict(rows.x.view())? - &rows.y).abs() - model.predict_std(rows.x.view())? * Z_95;
    Ok((excess
        .mapv(|excess| f64::from(excess <= 0.0))
        .sum_axis(Axis(0))
        / rows.len() as f64)
        .to_vec())
}

/// For each input, its share of the variance by which the fitted functions change when inputs are shuffled one at a time.
pub fn importances(model: &Model, x: &Matrix) -> Result<Vec<f64>> {
    let scorer = model.scorer();
    let plain = scorer(x.view())?;
    let order = random::distinct(
        x.nrows(),
        x.nrows(),
        &mut random::stream(0, "importance", 0),
    );
    let (shuffled, units) = (
        dense::take_rows(x.view(), &order),
        plain.map_axis(Axis(0), |column| Moments::of(column).unit()),
    );
    let change = |span: std::ops::Range<usize>| {
        let mut changed = x.clone();
        changed
            .slice_axis_mut(Axis(1), span.clone().into())
            .assign(&shuffled.slice_axis(Axis(1), span.into()));
        Ok(root_mean_square(&((scorer(changed.view())? - &plain) / &units)).powi(2))
    };
    let changes: Vec<f64> = model
        .schema
        .spans()
        .into_iter()
        .map(change)
        .collect::<Result<_>>()?;
    let total = changes.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    Ok(changes.iter().map(|change| change / total).collect())
}
