//! An estimate of the Hessian Zᵀ C Z + λI, where the diagonal C holds each row's weighted
//! curvature.
//!
//! Most rows of a good classifier lie far from its boundary and have almost no curvature. So the
//! estimate samples rows in proportion to their curvature, and weights them to be unbiased. All
//! classes share the one matrix.

use ndarray::Array1;

use super::labelled::LabelledRows;
use crate::data::Dataset;
use crate::error::Result;
use crate::features::{Accumulator, PRODUCT_ENTRY_COST, function_cost};
use crate::numeric::Matrix;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::random::{self, Rng};

/// The sample has about this many rows for each column. More would save passes, and cost width²
/// each.
const SAMPLE_ROWS_PER_COLUMN: usize = 8;
/// A sample of this many rows is cheap, so narrow features get no smaller one.
pub const FEWEST_SAMPLE_ROWS: usize = 4000;
/// Even a cheap estimate serves this many iterations, since a new one discards the conjugate
/// direction.
const SHORTEST_LIFETIME: f64 = 3.0;
/// Even a costly one serves no more than this, since the curvatures move as the fit does.
const LONGEST_LIFETIME: f64 = 8.0;

fn sample_rows(data: &LabelledRows) -> usize {
    (SAMPLE_ROWS_PER_COLUMN * data.features.width()).max(FEWEST_SAMPLE_ROWS)
}

/// How many iterations an estimate serves: about as many as it costs.
pub fn lifetime(data: &LabelledRows) -> usize {
    let n = data.len() as f64;
    let inputs = data.rows.summary().inputs.len();

    // Both costs are for one column. An iteration makes two passes.
    let estimate_cost = (sample_rows(data) as f64).min(n) * data.features.width() as f64;
    let pass_cost = n * (function_cost(inputs) + PRODUCT_ENTRY_COST);
    let iterations = estimate_cost / (2.0 * pass_cost);
    iterations.clamp(SHORTEST_LIFETIME, LONGEST_LIFETIME) as usize
}

/// The curvature from which a row is sure to be sampled. It is zero if the sample has room for
/// every row with any curvature, and the estimate is then exact.
fn threshold(curvatures: &[f64], sample_rows: usize) -> f64 {
    let curved_rows = curvatures.iter().filter(|&&value| value > 0.0).count();
    if curved_rows <= sample_rows {
        0.0
    } else {
        curvatures.iter().sum::<f64>() / sample_rows as f64
    }
}

/// The factor of the estimate.
pub fn factor(
    data: &LabelledRows,
    curvatures: &[f64],
    lambda: f64,
    rng: &mut Rng,
) -> Result<Cholesky> {
    // A row below the threshold is taken with probability curvature / threshold, and then counts as
    // the threshold.
    let threshold = threshold(curvatures, sample_rows(data));
    let chosen: Vec<usize> = (0..curvatures.len())
        .filter(|&row| curvatures[row] > threshold * random::uniform(rng))
        .collect();
    let weights: Array1<f64> = chosen
        .iter()
        .map(|&row| curvatures[row].max(threshold))
        .collect();

    // A classifier on complex features uses their real and imaginary parts as plain columns.
    let features = data.features;
    let mut sums =
        Accumulator::for_preconditioner(features, 0, chosen.len(), weights.sum(), lambda)?.real();
    if !chosen.is_empty() {
        let x = data.rows.gather(&chosen)?.x;
        let no_targets = Matrix::zeros((chosen.len(), 0));
        sums.add(Dataset::new(x, no_targets, Some(weights)).block())?;
    }

    let gram = sums.finish().gram;
    Cholesky::stable(|| features.dense_gram(&gram), lambda)
}
