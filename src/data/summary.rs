//! The statistics of every column of some rows.

use ndarray::Axis;

use crate::numeric::{Moments, View};

/// A matrix is summarised this many rows at a time, so that a block stays in cache while each of
/// its columns is read. The value also fixes the order of the sums, and so the last bits of a
/// result.
const BLOCK_ROWS: usize = 2048;

/// What a fit needs to know of its rows before it passes over them.
#[derive(Clone, Debug)]
pub struct Summary {
    pub rows: usize,
    /// The sum of the row weights: the number of rows, if they have none.
    pub weight: f64,
    pub inputs: Vec<Moments>,
    pub targets: Vec<Moments>,
}

impl Summary {
    /// Takes in the summary of more rows.
    pub fn add(&mut self, other: &Self) {
        self.rows += other.rows;
        self.weight += other.weight;
        let ours = self.inputs.iter_mut().chain(&mut self.targets);
        for (ours, theirs) in ours.zip(other.inputs.iter().chain(&other.targets)) {
            *ours = ours.merged(*theirs);
        }
    }
}

/// The moments of each column.
pub fn column_moments(values: View) -> Vec<Moments> {
    let mut totals = vec![Moments::EMPTY; values.ncols()];
    for block in values.axis_chunks_iter(Axis(0), BLOCK_ROWS) {
        for (total, column) in totals.iter_mut().zip(block.columns()) {
            *total = total.merged(Moments::of(column));
        }
    }
    totals
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Matrix;
    use crate::testing::assert_relative;

    #[test]
    fn moments_survive_offsets_and_extreme_scales() {
        // The integers 0 to n - 1 have the variance (n² - 1) / 12.
        let n = 5001;
        let deviation = ((n * n - 1) as f64 / 12.0).sqrt();

        for (offset, scale, tolerance) in [
            (0.0, 1.0, 1e-13),
            // Near 1e15, the mean of a block is rounded to an eighth.
            (1e15, 1.0, 1e-4),
            (0.0, 1e-200, 1e-13),
            (0.0, 1e200, 1e-13),
        ] {
            let column = Matrix::from_shape_fn((n, 1), |(i, _)| offset + scale * i as f64);
            let moments = column_moments(column.view())[0];
            assert_relative(moments.mean, offset + scale * 2500.0, 1e-14);
            assert_relative(moments.deviation, scale * deviation, tolerance);
        }

        let constant = column_moments(Matrix::from_elem((n, 1), 0.1).view())[0];
        assert_eq!(constant.mean, 0.1);
        assert_eq!(constant.deviation, 0.0);
    }
}
