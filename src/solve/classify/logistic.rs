//! Logistic regression: the loss of a row is minus the log of its class's probability.

use ndarray::{Array1, array};

use super::descent::{Descent, Fit, SmoothLoss};
use super::labelled::LabelledRows;
use crate::error::Result;
use crate::solve::losses::probabilities;

/// Each class is counted with this many more rows of average weight, so that one with no rows has a
/// finite log.
const PRIOR_ROWS: f64 = 0.5;

struct Logistic<'a> {
    labels: &'a [usize],
}

impl SmoothLoss for Logistic<'_> {
    fn slope(&self, row: usize, scores: &[f64], gradient: &mut [f64]) -> f64 {
        let label = self.labels[row];
        if let [score] = scores {
            let p = 1.0 / (1.0 + (-score).exp());
            gradient[0] = p - label as f64;
            return p * (1.0 - p);
        }

        probabilities(scores, gradient);
        let trace: f64 = gradient.iter().map(|p| p * (1.0 - p)).sum();
        gradient[label] -= 1.0;

        // One eigenvalue of the Hessian diag(p) − ppᵀ is zero, and this is the mean of the others.
        trace / (scores.len() - 1) as f64
    }
}

/// The scores at which the probabilities are the classes' shares of the weight.
fn log_base_rates(data: &LabelledRows) -> Array1<f64> {
    let prior_weight = PRIOR_ROWS * data.total_weight() / data.len() as f64;
    let mut totals = Array1::from_elem(data.classes, prior_weight);
    for (&class, weight) in data.labels.iter().zip(&data.weights) {
        totals[class] += weight;
    }

    if data.classes == 2 {
        array![(totals[1] / totals[0]).ln()]
    } else {
        (&totals / totals.sum()).ln()
    }
}

/// Where a fit starts, and what it falls back to far from the data: the base rates if it is
/// centred, and otherwise equal odds.
pub fn start(data: &LabelledRows, center: bool) -> Fit {
    let strength = if center { 1.0 } else { 0.0 };
    Fit::constant(data, log_base_rates(data) * strength)
}

/// Descends from `start` until the objective is within about `tolerance` of its minimum, for each
/// unit of weight.
pub fn fit(descent: &Descent, start: Fit, tolerance: f64) -> Result<Fit> {
    let data = descent.data;
    let loss = Logistic {
        labels: &data.labels,
    };

    let mut fit = start;
    descent.minimize(&loss, &mut fit, tolerance * data.total_weight())?;
    Ok(fit)
}
