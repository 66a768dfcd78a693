//! Sums over the distinct points of a term, within each of its levels.
//!
//! Many rows share a station or a date, so their coefficients can be added up first. And a term
//! with levels is zero between them, so a row need only meet the points of its own.

use ndarray::s;

use crate::kernel::{Columns, Covariance, KernelCenters, WeightedTerm};
use crate::numeric::pairwise::TILE;
use crate::numeric::{Matrix, View, dense, parallel};

/// Kernel values are made for this many points at a time, and used while they are in cache.
const POINTS_PER_TILE: usize = 1024;

/// The rows that a term tells apart, sorted by their levels.
pub struct Distinct {
    pub points: Matrix,
    /// The key of each point's level.
    levels: Vec<u64>,
    /// The point that each row is.
    pub of_row: Vec<usize>,
}

impl Distinct {
    pub fn new(term: &WeightedTerm, x: View) -> Self {
        let levels = term.levels().keys(x);
        let keys = Columns::new(term.axes(), x.ncols()).keys(x);
        let mut order = Vec::from_iter(levels.into_iter().zip(keys).zip(0..));
        order.sort_unstable();

        let mut firsts = Vec::new();
        let mut levels = Vec::new();
        let mut of_row = vec![0; x.nrows()];
        for equal in order.chunk_by(|a, b| a.0 == b.0) {
            for &(_, row) in equal {
                of_row[row] = firsts.len();
            }
            let ((level, _), row) = equal[0];
            firsts.push(row);
            levels.push(level);
        }

        Self {
            points: dense::take_rows(x, &firsts),
            levels,
            of_row,
        }
    }

    pub fn len(&self) -> usize {
        self.levels.len()
    }

    /// The kernel values that a sum at these same points takes.
    pub fn pairs(&self) -> f64 {
        let sizes = self.levels.chunk_by(|a, b| a == b).map(<[u64]>::len);
        sizes
            .map(|size| size as f64 * (size + 2 * TILE) as f64)
            .sum()
    }
}

pub struct DirectSums {
    centers: KernelCenters,
    levels: Vec<u64>,
}

impl DirectSums {
    pub fn new(term: &WeightedTerm, centers: &Distinct) -> Self {
        Self {
            centers: KernelCenters::new(
                &Covariance::sum(vec![term.clone()]),
                centers.points.view(),
            ),
            levels: centers.levels.clone(),
        }
    }

    /// The value of each function at each of the `places`. Functions are the rows of `strengths`
    /// and the columns of the result.
    pub fn evaluate(&self, strengths: View, places: &Distinct) -> Matrix {
        let strips = parallel::map(parallel::pieces(places.len(), TILE), |rows| {
            let levels = &places.levels[rows.clone()];
            let start = self.levels.partition_point(|&level| level < levels[0]) / TILE * TILE;
            let end = self
                .levels
                .partition_point(|&level| level <= levels[rows.len() - 1]);

            let x = places.points.slice(s![rows, ..]);
            let mut sums = Matrix::zeros((x.nrows(), strengths.nrows()));
            for first in (start..end).step_by(POINTS_PER_TILE) {
                let own = strengths.slice(s![.., first..end.min(first + POINTS_PER_TILE)]);
                let mut tile = Matrix::zeros((x.nrows(), own.ncols()));
                self.centers
                    .fill(x, first, dense::entries_mut(&mut tile), &mut Vec::new());
                dense::add_product(sums.view_mut(), tile.view(), own.t(), 1.0);
            }
            sums
        });
        dense::stack(&strips)
    }
}
