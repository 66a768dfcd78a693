//! How far a prediction could be off because a category has a level that was never seen.
//!
//! Such a row sets no indicator, so it lies in the middle of all the levels, where a smooth kernel
//! is nearly sure of itself. Its bar gets the spread of its predictions over the known levels.

use ndarray::{Axis, s};

use super::missing::Changes;
use crate::data::schema::Schema;
use crate::numeric::order::sort_by_number;
use crate::numeric::{Matrix, Moments, View, dense};

/// The commonest levels that are tried. So many give their spread to about an eighth.
const MOST_TRIED: usize = 32;

/// Rows are predicted this many at a time, which bounds the memory of their copies.
const ROWS_PER_BATCH: usize = 512;

/// The changes in the `scores` of those rows of `x` that have a new level of an `input`. `seen` are
/// rows that were fitted.
pub fn changes(
    fitted: &dyn Fn(View) -> Matrix,
    x: View,
    scores: &Matrix,
    schema: &Schema,
    input: usize,
    seen: View,
) -> Changes {
    let mut changes = Changes {
        means: Matrix::zeros(scores.dim()),
        deviations: Matrix::zeros(scores.dim()),
    };
    let span = schema.spans().swap_remove(input);
    let is_new = |&row: &usize| {
        x.slice(s![row, span.clone()])
            .iter()
            .all(|&cell| cell == 0.0)
    };
    let new = Vec::from_iter((0..x.nrows()).filter(is_new));
    if new.is_empty() || span.len() < 2 {
        return changes;
    }

    let counts = seen.sum_axis(Axis(0));
    let mut levels = Vec::from_iter(span);
    sort_by_number(&mut levels, |&column| -counts[column]);
    levels.truncate(MOST_TRIED);

    // One more draw lies further from the mean of a few than they do themselves: this is the
    // variance of Student's t for it.
    let tried = levels.len();
    let widening = ((tried + 1) as f64 / tried.saturating_sub(3).max(1) as f64).sqrt();

    for batch in new.chunks(ROWS_PER_BATCH) {
        let rows = Vec::from_iter(batch.iter().flat_map(|&row| vec![row; tried]));
        let mut copies = dense::take_rows(x, &rows);
        for (copy, &column) in dense::rows_mut(&mut copies).zip(levels.iter().cycle()) {
            copy[column] = 1.0;
        }

        let moves = fitted(copies.view()) - dense::take_rows(scores.view(), &rows);
        for (&row, moves) in batch.iter().zip(moves.axis_chunks_iter(Axis(0), tried)) {
            for (target, column) in moves.columns().into_iter().enumerate() {
                let moments = Moments::of(column);
                changes.means[[row, target]] = moments.mean;
                changes.deviations[[row, target]] = widening * moments.deviation;
            }
        }
    }
    changes
}
