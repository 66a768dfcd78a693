//! The factorisation A + λI = UᵀU and the solves that it gives.
//!
//! Right-hand sides are rows, as everywhere in this crate.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltError, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::cholesky::llt::inverse::{inverse, inverse_scratch};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use ndarray::{Axis, s};

use super::view::{exclusive, shared, threads_for};
use super::{Matrix, View, ViewMut, dense, parallel};
use crate::error::{Result, fail};

/// Below this share of the trace a pivot is mostly rounding error, and a solve would amplify it.
const SMALLEST_PIVOT: f64 = 1e-13;

#[derive(Clone)]
pub struct Cholesky {
    upper: Matrix,
    /// What had to be added to λ.
    pub jitter: f64,
}

impl Cholesky {
    /// Factors `a + ridge I` in place, from the upper triangle. The error is the pivot that failed.
    pub fn new(mut a: Matrix, ridge: f64) -> std::result::Result<Self, usize> {
        let n = a.nrows();
        a.diag_mut().map_inplace(|v| *v += ridge);
        let threads = threads_for(n * n * n / 64);
        let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(
            n,
            threads,
            Default::default(),
        ));
        let lower = exclusive(a.view_mut().reversed_axes());
        match cholesky_in_place(
            lower,
            Default::default(),
            threads,
            MemStack::new(&mut scratch),
            Default::default(),
        ) {
            Ok(_) => Ok(Self {
                upper: a,
                jitter: 0.0,
            }),
            Err(LltError::NonPositivePivot { index }) => Err(index),
        }
    }

    /// Factors `build() + ridge I`, adding as little jitter as makes the factor trustworthy.
    pub fn stable(mut build: impl FnMut() -> Matrix, ridge: f64) -> Result<Self> {
        let mut jitter = 0.0;
        let mut pivot = 0;
        for _ in 0..10 {
            let a = build();
            let floor = (SMALLEST_PIVOT * a.diag().sum()).max(1e-300);
            match Self::new(a, ridge + jitter) {
                Ok(factor)
                    if ridge + jitter >= floor
                        || factor.upper.diag().iter().all(|u| u * u >= floor) =>
                {
                    return Ok(Self { jitter, ..factor });
                }
                Ok(_) => {}
                Err(index) => pivot = index,
            }
            jitter = (10.0 * jitter).max(floor);
        }
        fail!(
            "the Cholesky factorisation failed at pivot {pivot}, even with jitter. Raise --lambda."
        )
    }

    /// Takes back a factor that [`Self::upper`] gave.
    pub fn from_upper(upper: Matrix) -> Self {
        Self { upper, jitter: 0.0 }
    }

    /// From the factor of S A S, for a diagonal S, that of A.
    pub fn unscaled(mut self, scales: Option<&ndarray::ArrayRef1<f64>>) -> Self {
        for (i, row) in dense::rows_mut(&mut self.upper).enumerate() {
            row.iter_mut()
                .zip(scales.into_iter().flatten())
                .skip(i)
                .for_each(|(entry, scale)| *entry /= scale);
        }
        self
    }

    /// U. What lies below the diagonal means nothing.
    pub fn upper(&self) -> View<'_> {
        self.upper.view()
    }

    pub fn size(&self) -> usize {
        self.upper.nrows()
    }

    /// Replaces each row b with U⁻ᵀb, whose squared norm is bᵀ(A + λI)⁻¹b.
    pub fn whiten(&self, mut rows: ViewMut) {
        for block in self.blocks(rows.nrows()) {
            self.whiten_columns(rows.view_mut(), block);
        }
    }

    /// The steps of [`Self::whiten`] that finish the given columns. The later columns have their part taken out.
    pub fn whiten_columns(&self, rows: ViewMut, columns: Range<usize>) {
        let (mut own, later) = rows
            .slice_move(s![.., columns.start..])
            .split_at(Axis(1), columns.len());
        let (diagonal, threads) = (
            self.upper.slice(s![columns.clone(), columns.clone()]),
            threads_for(own.len() * (columns.len() / 8)),
        );
        solve_lower_triangular_in_place(
            shared(diagonal.t()),
            exclusive(own.view_mut().reversed_axes()),
            threads,
        );
        dense::add_product(
            later,
            own.view(),
            self.upper.slice(s![columns.clone(), columns.end..]),
            -1.0,
        );
    }

    /// A few rows go a strip of U at a time, through thin products. Many go at once.
    fn blocks(&self, rows: usize) -> Vec<Range<usize>> {
        parallel::pieces(self.size(), if rows <= 3 { 64 } else { self.size() }).collect()
    }

    /// Replaces each row b with U⁻¹b: the transpose of [`Self::whiten`].
    pub fn back_substitute(&self, mut rows: ViewMut) {
        for block in self.blocks(rows.nrows()).into_iter().rev() {
            let (mut own, later) = rows
                .slice_mut(s![.., block.start..])
                .split_at(Axis(1), block.len());
            dense::add_product(
                own.view_mut(),
                later.view(),
                self.upper.slice(s![block.clone(), block.end..]).t(),
                -1.0,
            );
            let threads = threads_for(own.len() * (block.len() / 8));
            solve_upper_triangular_in_place(
                shared(self.upper.slice(s![block.clone(), block])),
                exclusive(own.reversed_axes()),
                threads,
            );
        }
    }

    /// From the Gram matrix of rows whitened in their first `done` columns, that of the wholly whitened rows.
    /// Both are upper triangles.
    pub fn whiten_gram(&self, gram: &mut Matrix, done: usize) {
        const BLOCK: usize = 512;
        dense::mirror(gram);
        self.whiten_columns(gram.view_mut(), done..self.size());
        // The top of a column depends only on what is above it, so the second solve can stop at the diagonal.
        for columns in parallel::pieces(self.size(), BLOCK).filter(|columns| columns.end > done) {
            let (end, threads) = (columns.end, threads_for(columns.end * columns.end * 64));
            let top = exclusive(gram.slice_mut(s![done..end, columns]));
            solve_lower_triangular_in_place(
                shared(self.upper.slice(s![done..end, done..end]).t()),
                top,
                threads,
            );
        }
    }

    /// (A + λI)⁻¹b for each row b.
    pub fn solve(&self, rows: View) -> Matrix {
        let mut solution = dense::owned(rows);
        self.whiten(solution.view_mut());
        self.back_substitute(solution.view_mut());
        solution
    }

    /// bᵀ(A + λI)⁻¹b for each row b.
    pub fn inverse_forms(&self, mut rows: Matrix) -> ndarray::Array1<f64> {
        self.whiten(rows.view_mut());
        dense::row_dots(rows.view(), rows.view())
    }

    /// (A + λI)⁻¹, both triangles.
    pub fn inverse(&self) -> Matrix {
        let n = self.size();
        let threads = threads_for(n * n * n / 64);
        let mut out = Matrix::zeros((n, n));
        let mut scratch = MemBuffer::new(inverse_scratch::<f64>(n, threads));
        inverse(
            exclusive(out.view_mut().reversed_axes()),
            shared(self.upper.t()),
            threads,
            MemStack::new(&mut scratch),
        );
        dense::mirror(&mut out);
        out
    }

    pub fn log_determinant(&self) -> f64 {
        2.0 * self.upper.diag().iter().map(|u| u.ln()).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::assert_close;

    #[test]
    fn solves_and_inverts() {
        let rng = &mut stream(0, "test", 0);
        for n in [1, 7, 600] {
            let a = dense::gram(normal_matrix(2 * n, n, rng).view());
            let shifted = &a + &Matrix::eye(n);
            let factor = Cholesky::stable(|| a.clone(), 1.0).unwrap();
            let b = normal_matrix(3, n, rng);
            let tolerance = 100.0 * n as f64 * f64::EPSILON;
            assert_eq!(factor.jitter, 0.0);
            assert_close(&factor.solve(b.view()).dot(&shifted), &b, tolerance);
            let (mut whole, mut partly) = (
                normal_matrix(20, n, &mut rng.clone()),
                normal_matrix(20, n, rng),
            );
            factor.whiten(whole.view_mut());
            factor.whiten_columns(partly.view_mut(), 0..n / 3);
            let mut gram = dense::gram(partly.view());
            factor.whiten_gram(&mut gram, n / 3);
            dense::mirror(&mut gram);
            assert_close(&gram, &dense::gram(whole.view()), tolerance);
            assert_close(&factor.inverse().dot(&shifted), &Matrix::eye(n), tolerance);
        }
    }

    #[test]
    fn a_singular_matrix_names_its_pivot_or_gets_jitter() {
        let ones = Matrix::ones((4, 4));
        assert_eq!(Cholesky::new(ones.clone(), 0.0).err(), Some(1));
        assert_eq!(
            Cholesky::stable(|| ones.clone(), 0.0).unwrap().jitter,
            4.0 * SMALLEST_PIVOT
        );
    }
}
