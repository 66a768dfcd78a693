//! How far a prediction could be off because one of its inputs was missing, and was filled in.
//!
//! The row is predicted again with a range of the values that the input had in the fitted rows. The
//! other inputs are not used to narrow that range, so the spread errs on the wide side.

use std::collections::HashMap;

use ndarray::Axis;

use crate::data::Gap;
use crate::numeric::random::{self, stream};
use crate::numeric::statistics::quantiles;
use crate::numeric::{Matrix, Moments, View, dense};

/// The values that are tried. Evenly spaced quantiles give the spread of a normal input to 4%.
const TRIED: usize = 16;

/// Rows with gaps are predicted this many at a time, which bounds the memory of their copies.
const ROWS_PER_BATCH: usize = 1024;

/// Quantiles of a column, in an order of its own, so that those of two columns do not rise
/// together.
fn values_to_try(seen: View, column: usize) -> Vec<f64> {
    let order = random::distinct(TRIED, TRIED, &mut stream(0, "missing", column));
    let levels: [f64; TRIED] = std::array::from_fn(|i| (order[i] as f64 + 0.5) / TRIED as f64);
    quantiles(seen.column(column).iter().copied(), levels).to_vec()
}

/// How each row's scores change over those values, with a column for each target.
pub struct Changes {
    pub means: Matrix,
    pub deviations: Matrix,
}

/// The changes in the `scores` of `x`. `gaps` are sorted by row, and `seen` are rows that were
/// fitted.
pub fn changes(
    fitted: &dyn Fn(View) -> Matrix,
    x: View,
    scores: &Matrix,
    gaps: &[Gap],
    seen: View,
) -> Changes {
    let mut means = Matrix::zeros(scores.dim());
    let mut deviations = means.clone();
    let mut tried = HashMap::new();
    let by_row: Vec<&[Gap]> = gaps.chunk_by(|a, b| a.row == b.row).collect();

    for batch in by_row.chunks(ROWS_PER_BATCH) {
        let rows: Vec<usize> = batch.iter().flat_map(|gaps| [gaps[0].row; TRIED]).collect();
        let mut copies = dense::take_rows(x, &rows);
        for (gaps, mut copies) in batch
            .iter()
            .zip(copies.axis_chunks_iter_mut(Axis(0), TRIED))
        {
            for gap in *gaps {
                let values = tried
                    .entry(gap.column)
                    .or_insert_with(|| values_to_try(seen, gap.column));
                copies
                    .column_mut(gap.column)
                    .assign(&ndarray::aview1(values));
            }
        }

        let changes = fitted(copies.view()) - dense::take_rows(scores.view(), &rows);
        for (gaps, changes) in batch.iter().zip(changes.axis_chunks_iter(Axis(0), TRIED)) {
            for (target, column) in changes.columns().into_iter().enumerate() {
                let moments = Moments::of(column);
                means[[gaps[0].row, target]] = moments.mean;
                deviations[[gaps[0].row, target]] = moments.deviation;
            }
        }
    }
    Changes { means, deviations }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The order is that of a shuffle by ChaCha8, worked out apart from `rand`. If it changed, so
    /// would the bars of every saved model.
    #[test]
    fn the_values_are_tried_in_an_order_that_never_changes() {
        let seen = Matrix::from_shape_fn((1601, 2), |(row, _)| row as f64 / 100.0);
        let found = values_to_try(seen.view(), 1)
            .into_iter()
            .map(|value| value as usize);
        assert!(found.eq([1, 10, 11, 2, 7, 4, 14, 6, 3, 8, 0, 9, 5, 15, 13, 12]));
    }
}
