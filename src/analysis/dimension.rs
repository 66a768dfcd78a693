//! The statistical dimension without K.

use crate::error::Result;
use crate::features::{Accumulator, Context, Method, PreparedMethod};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::progress::Task;
use crate::numeric::random::stream;

const MOST_LANDMARKS: usize = 4096;

/// A lower and an upper bound, from streamed Nyström features K̃ ⪯ K.
///
/// With f(t) = t / (t + λ), tr f(K̃) ≤ tr f(K) ≤ tr f(K̃) + tr f(K - K̃), and by concavity the last term is
/// at most n f(tr(K - K̃) / n). Landmarks are added until the two are within 2%.
pub fn dimension_bounds(context: Context, seed: u64) -> Result<(f64, f64)> {
    let (rows, prepared, mut landmarks) = (
        context.rows,
        PreparedMethod::new(Method::Nystrom, context)?,
        256,
    );
    let (n, weight) = (rows.len() as f64, rows.summary().weight);
    loop {
        let features = prepared.features(Some(landmarks), &mut stream(seed, "dimension", 0))?;
        let (mut sums, task) = (
            Accumulator::dense(&features, 0)?,
            Task::new("estimating the dimension", rows.len()),
        );
        rows.scan(&mut |block| {
            sums.add(block.without_targets())
                .inspect(|()| task.advance(block.len()))
        })?;
        let gram = features.dense_gram(&sums.finish().gram);
        let lambda = weight / context.rows_per_lambda();
        let factor = Cholesky::stable(|| gram.clone(), lambda)?;
        let low = factor.size() as f64 - (lambda + factor.jitter) * factor.inverse().diag().sum();
        let unexplained = (weight - gram.diag().sum()).max(0.0) / n;
        let high = (low + n * unexplained / (unexplained + lambda)).min(n);
        if high <= 1.02 * low || landmarks >= MOST_LANDMARKS.min(rows.len()) {
            return Ok((low, high));
        }
        landmarks *= 4;
    }
}
