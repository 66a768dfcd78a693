//! The statistical dimension tr K(K + λI)⁻¹ of more rows than K could be formed for.
//!
//! Nyström features give a matrix K̃ ⪯ K whose Gram matrix can be summed over streamed rows. With
//! f(t) = t / (t + λ),
//!
//! tr f(K̃) ≤ tr f(K) ≤ tr f(K̃) + tr f(K - K̃),
//!
//! and since f is concave, the last term is at most n f(tr(K - K̃) / n).

use super::measures::has_jitter;
use super::smoother::within_trace_limits;
use crate::data::Rows;
use crate::error::Result;
use crate::features::{Accumulator, Context, Features, Method, PreparedMethod};
use crate::numeric::Matrix;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::progress::Task;
use crate::numeric::random::stream;

/// The landmarks of the first pass: cheap, and often enough for a smooth kernel on few inputs.
const FIRST_LANDMARKS: usize = 256;
/// Each pass has this many times the landmarks of the last. A pass costs their square, so the
/// earlier passes add little to the final one.
const GROWTH: usize = 4;
/// No pass has more landmarks. Their Gram matrix then takes 134 MB.
const MOST_LANDMARKS: usize = 4096;
/// The passes end once the upper bound is within this factor of the lower, which is finer than a
/// count of features needs.
const CLOSE_ENOUGH: f64 = 1.02;

/// ZᵀWZ, in one pass over the rows.
fn gram(features: &Features, rows: &dyn Rows) -> Result<Matrix> {
    let mut sums = Accumulator::dense(features, 0)?;
    let task = Task::new("estimating the dimension", rows.len());
    rows.scan(&mut |block| {
        sums.add(block.without_targets())?;
        task.advance(block.len());
        Ok(())
    })?;
    Ok(features.dense_gram(&sums.finish().gram))
}

/// From an upper bound on the dimension at the λ that was `used`, one at the context's λ, which may
/// be smaller.
///
/// Each term t / (t + λ) grows by no more than the factor by which λ shrinks, and stays below one.
/// A lower bound needs no such change, since the dimension only grows as λ falls.
pub fn upper_bound_without_jitter(high: f64, used: f64, context: Context) -> f64 {
    if has_jitter(context.lambda, used) {
        (high * used / context.lambda).min(context.rows.len() as f64)
    } else {
        high
    }
}

/// A lower and an upper bound on the statistical dimension. Landmarks are added until the two are
/// close.
///
/// A λ too small for double precision gets a jitter, and the bounds are then widened so that they
/// still hold.
pub fn dimension_bounds(context: Context, seed: u64) -> Result<(f64, f64)> {
    let rows = context.rows;
    let n = rows.len() as f64;
    let kernel_trace = rows.summary().weight;
    let lambda = kernel_trace / context.rows_per_lambda();
    let nystrom = PreparedMethod::new(Method::Nystrom, context)?;

    let mut landmarks = FIRST_LANDMARKS;
    loop {
        let features = nystrom.features(Some(landmarks), &mut stream(seed, "dimension", 0))?;
        let gram = gram(&features, rows)?;
        let factor = Cholesky::stable(|| gram.clone(), lambda)?;
        let used = lambda + factor.jitter;

        let low = factor.size() as f64 - used * factor.inverse().diag().sum();
        let low = within_trace_limits(low, kernel_trace, used);
        let unexplained = (kernel_trace - gram.diag().sum()).max(0.0) / n;
        let high = (low + n * unexplained / (unexplained + used)).min(n);

        if high <= CLOSE_ENOUGH * low || landmarks >= MOST_LANDMARKS.min(rows.len()) {
            return Ok((low, upper_bound_without_jitter(high, used, context)));
        }
        landmarks *= GROWTH;
    }
}
