//! The Cholesky factorisation A + λI = UᵀU, and the solves that it gives.
//!
//! Right-hand sides are rows, as everywhere in this crate. A solve has two halves: whitening
//! applies U⁻ᵀ, and back substitution applies U⁻¹. The first is so called because it turns vectors
//! whose covariance is A + λI into vectors whose covariance is the identity.

use std::ops::Range;

use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltError, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::cholesky::llt::inverse::{inverse, inverse_scratch};
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer_ext::IntoFaer;
use ndarray::{Array1, Array2, ArrayRef1, ArrayView2, ArrayViewMut2, Axis, s};

use super::parallel::threads_for;
use super::real::Real;
use super::{Matrix, dense, parallel};
use crate::error::{Result, fail};

/// Below this share of the trace a pivot is mostly rounding error, and a solve would amplify it.
const SMALLEST_PIVOT: f64 = 1e-13;

/// The least jitter that is ever added, so that a matrix of zeros gets some too.
const LEAST_JITTER: f64 = 1e-300;

/// Each failure multiplies the jitter by this. A smaller factor would overshoot by less, at the
/// cost of more factorisations.
const JITTER_GROWTH: f64 = 10.0;

/// The last of this many attempts adds 1e-5 of the trace. A matrix that still fails is indefinite
/// by more than rounding can explain.
const MOST_ATTEMPTS: usize = 10;

/// A solve with at most this many right-hand sides is bound by reading U. It goes strip by strip,
/// so that nearly all of U is read by the thin products of [`dense`].
const FEW_ROWS: usize = 3;

/// The width of those strips. Narrow ones leave less to the triangular solves on the diagonal,
/// and wide ones need fewer calls.
const STRIP_WIDTH: usize = 64;

/// The columns of a Gram matrix that are whitened together. Narrow blocks waste less work below
/// the diagonal, and wide ones make each solve more efficient.
const GRAM_BLOCK_WIDTH: usize = 512;

/// The steps of a factorisation wait on each other, so threads pay later than in a product. Its
/// n³ operations are divided by this, which keeps it on one thread up to n = 512.
const FACTORISATION_DISCOUNT: usize = 64;

/// The same for a triangular solve, whose right-hand sides at least are independent.
const SOLVE_DISCOUNT: usize = 8;

/// The upper triangular U for which UᵀU = A + (λ + jitter) I.
#[derive(Clone)]
pub struct Cholesky<T = f64> {
    upper: Array2<T>,
    /// What had to be added to λ for the factor to be trustworthy. It is usually zero.
    pub jitter: f64,
}

impl<T: Real> Cholesky<T> {
    /// Factors `a + ridge I` in place, reading only the upper triangle. The error is the index of
    /// the first pivot that is not positive.
    pub fn new(mut a: Array2<T>, ridge: f64) -> std::result::Result<Self, usize> {
        let n = a.nrows();
        a.diag_mut().map_inplace(|entry| *entry += T::of(ridge));

        let threads = threads_to_factor(n);
        let scratch_size = cholesky_in_place_scratch::<T>(n, threads, Default::default());
        let mut scratch = MemBuffer::new(scratch_size);
        let outcome = cholesky_in_place(
            a.view_mut().reversed_axes().into_faer(),
            Default::default(),
            threads,
            MemStack::new(&mut scratch),
            Default::default(),
        );

        match outcome {
            Ok(_) => Ok(Self::from_upper(a)),
            Err(LltError::NonPositivePivot { index }) => Err(index),
        }
    }

    /// Takes back a factor that [`Self::upper`] gave.
    pub fn from_upper(upper: Array2<T>) -> Self {
        Self { upper, jitter: 0.0 }
    }

    /// The factor U. The entries below its diagonal are left over from A, and are not zero.
    pub fn upper(&self) -> ArrayView2<'_, T> {
        self.upper.view()
    }

    pub fn size(&self) -> usize {
        self.upper.nrows()
    }

    /// The diagonal of (A + λI)⁻¹ from the `first` entry on, which depends on the last corner of U
    /// alone. It takes half the work of that corner's whole inverse.
    pub fn inverse_diagonal(&self, first: usize) -> Array1<T> {
        let corner = self.upper.slice(s![first.., first..]);
        let mut inverse = Array2::zeros(corner.dim());
        invert_lower_triangular(
            inverse.view_mut().reversed_axes().into_faer(),
            corner.t().into_faer(),
            threads_to_factor(corner.nrows()),
        );
        let rows = dense::rows(&inverse).enumerate();
        rows.map(|(i, row)| dense::dot(&row[i..], &row[i..]))
            .collect()
    }

    /// The last `count` rows of U⁻ᵀ. If A is a covariance, each turns a vector into the error of
    /// predicting one entry from those before it, in its own standard deviations.
    pub fn last_whitening_rows(&self, count: usize) -> Array2<T> {
        let size = self.size();
        let mut rows = Array2::zeros((count, size));
        rows.slice_mut(s![.., size - count..])
            .diag_mut()
            .fill(T::one());
        self.back_substitute(rows.view_mut());
        rows
    }

    /// Replaces each row b with U⁻ᵀb, whose squared norm is bᵀ(A + λI)⁻¹b.
    pub fn whiten(&self, mut rows: ArrayViewMut2<T>) {
        for columns in self.strips(rows.nrows()) {
            self.whiten_columns(rows.view_mut(), columns);
        }
    }

    /// One stage of [`Self::whiten`], for rows whose earlier columns are already done. It solves
    /// for the given columns, and subtracts their contribution from the later ones.
    pub fn whiten_columns(&self, rows: ArrayViewMut2<T>, columns: Range<usize>) {
        let unfinished = rows.slice_move(s![.., columns.start..]);
        let (mut current, later) = unfinished.split_at(Axis(1), columns.len());
        let (triangle, beside) = self.strip(columns);

        let threads = threads_to_solve(current.len(), triangle.nrows());
        let unknowns = current.view_mut().reversed_axes().into_faer();
        solve_lower_triangular_in_place(triangle.t().into_faer(), unknowns, threads);

        dense::add_product(later, current.view(), beside, -T::one());
    }

    /// Replaces each row b with U⁻¹b. This is the transpose of [`Self::whiten`].
    pub fn back_substitute(&self, mut rows: ArrayViewMut2<T>) {
        for columns in self.strips(rows.nrows()).into_iter().rev() {
            let tail = rows.slice_mut(s![.., columns.start..]);
            let (mut current, solved) = tail.split_at(Axis(1), columns.len());
            let (triangle, beside) = self.strip(columns);

            dense::add_product(current.view_mut(), solved.view(), beside.t(), -T::one());

            let threads = threads_to_solve(current.len(), triangle.nrows());
            let unknowns = current.reversed_axes().into_faer();
            solve_upper_triangular_in_place(triangle.into_faer(), unknowns, threads);
        }
    }

    /// The strips of U in which a solve for this many right-hand sides proceeds.
    fn strips(&self, right_hand_sides: usize) -> Vec<Range<usize>> {
        let width = if right_hand_sides <= FEW_ROWS {
            STRIP_WIDTH
        } else {
            self.size()
        };
        parallel::pieces(self.size(), width).collect()
    }

    /// The given rows of U in two parts: the triangle on the diagonal, and all to its right.
    fn strip(&self, rows: Range<usize>) -> (ArrayView2<'_, T>, ArrayView2<'_, T>) {
        let strip = self.upper.slice(s![rows.clone(), rows.start..]);
        strip.split_at(Axis(1), rows.len())
    }

    /// (A + λI)⁻¹b for each row b.
    pub fn solve(&self, rows: ArrayView2<T>) -> Array2<T> {
        let mut solution = dense::owned(rows);
        self.whiten(solution.view_mut());
        self.back_substitute(solution.view_mut());
        solution
    }

    /// (A + λI)⁻¹, with both triangles filled in.
    pub fn inverse(&self) -> Array2<T> {
        let n = self.size();
        let threads = threads_to_factor(n);
        let mut out = Array2::zeros((n, n));
        let mut scratch = MemBuffer::new(inverse_scratch::<T>(n, threads));

        inverse(
            out.view_mut().reversed_axes().into_faer(),
            self.upper.t().into_faer(),
            threads,
            MemStack::new(&mut scratch),
        );
        dense::mirror(&mut out);
        out
    }
}

impl Cholesky {
    /// Factors `build() + ridge I`, adding as little jitter as makes the factor trustworthy.
    /// An attempt overwrites its matrix, so each one builds it anew and no copy is kept.
    pub fn stable(mut build: impl FnMut() -> Matrix, ridge: f64) -> Result<Self> {
        let mut jitter = 0.0;
        let mut pivot = 0;

        for _ in 0..MOST_ATTEMPTS {
            let a = build();
            let floor = (SMALLEST_PIVOT * a.diag().sum()).max(LEAST_JITTER);
            let shift = ridge + jitter;

            match Self::new(a, shift) {
                // In exact arithmetic no pivot is below the shift, so a large one needs no check.
                Ok(factor) if shift >= floor || factor.has_pivots_of_at_least(floor) => {
                    return Ok(Self { jitter, ..factor });
                }
                Ok(_) => {}
                Err(index) => pivot = index,
            }
            jitter = (JITTER_GROWTH * jitter).max(floor);
        }

        fail!(
            "the Cholesky factorisation failed at pivot {pivot}, even with jitter. Raise `lambda`."
        )
    }

    /// The factor of the symmetric Toeplitz matrix with this first `row`, if that is positive
    /// definite. Schur's algorithm takes time quadratic in the size.
    pub fn of_toeplitz(row: &[f64]) -> Option<Self> {
        let n = row.len();
        let root = Some(row[0].sqrt()).filter(|&root| root > 0.0)?;
        let mut upper = Vec::with_capacity(n * n);
        upper.extend(row.iter().map(|entry| entry / root));
        let mut generator = upper.clone();
        upper.resize(n * n, 0.0);

        for k in 1..n {
            let (done, rest) = upper.split_at_mut(k * n);
            let above = &done[(k - 1) * (n + 1)..];
            let reflection = generator[k] / above[0];
            let cosine = Some((1.0 - reflection * reflection).sqrt()).filter(|&own| own > 0.0)?;
            let secant = cosine.recip();

            // The second update uses the first one's result, which keeps the rotation stable.
            for ((entry, above), other) in rest[k..n].iter_mut().zip(above).zip(&mut generator[k..])
            {
                *entry = (above - reflection * *other) * secant;
                *other = cosine * *other - reflection * *entry;
            }
        }
        Some(Self::from_upper(dense::matrix(upper, n)))
    }

    /// Half the log determinant of the first row and column, of the first two, and so on.
    pub fn ln_leading_roots(&self) -> Vec<f64> {
        let mut sum = 0.0;
        let add = |pivot: &f64| {
            sum += pivot.ln();
            sum
        };
        self.upper.diag().iter().map(add).collect()
    }

    fn has_pivots_of_at_least(&self, floor: f64) -> bool {
        self.upper.diag().iter().all(|root| root * root >= floor)
    }

    /// Turns the factor of S A S into that of A, where S is the diagonal matrix of `scales`.
    /// Without scales it stays as it is.
    pub fn unscaled(mut self, scales: Option<&ArrayRef1<f64>>) -> Self {
        let Some(scales) = scales else {
            return self;
        };

        for (i, row) in dense::rows_mut(&mut self.upper).enumerate() {
            for (entry, scale) in row.iter_mut().zip(scales).skip(i) {
                *entry /= scale;
            }
        }
        self
    }

    /// Finishes whitening rows of which only the Gram matrix is left.
    ///
    /// On entry, `gram` belongs to rows that went through [`Self::whiten_columns`] for `0..done`.
    /// On return, it belongs to the wholly whitened rows. Both are upper triangles.
    pub fn whiten_gram(&self, gram: &mut Matrix, done: usize) {
        dense::mirror(gram);
        self.whiten_columns(gram.view_mut(), done..self.size());

        // The same solve is now due from the left. An entry depends only on those above it, so
        // each block of columns can stop at the diagonal.
        for columns in parallel::pieces(self.size(), GRAM_BLOCK_WIDTH) {
            let end = columns.end;
            if end <= done {
                continue;
            }

            let triangle = self.upper.slice(s![done..end, done..end]);
            let unknowns = gram.slice_mut(s![done..end, columns]).into_faer();
            let threads = threads_for(end * end * (GRAM_BLOCK_WIDTH / SOLVE_DISCOUNT));
            solve_lower_triangular_in_place(triangle.t().into_faer(), unknowns, threads);
        }
    }

    /// The quadratic form bᵀ(A + λI)⁻¹b for each row b.
    pub fn inverse_forms(&self, mut rows: Matrix) -> Array1<f64> {
        self.whiten(rows.view_mut());
        dense::row_dots(rows.view(), rows.view())
    }
}

/// The threads with which to factor or invert a matrix of side `n`.
fn threads_to_factor(n: usize) -> Par {
    threads_for(n * n * n / FACTORISATION_DISCOUNT)
}

/// The threads with which to find `unknowns` numbers from a triangle of the given side.
fn threads_to_solve(unknowns: usize, side: usize) -> Par {
    threads_for(unknowns * (side / SOLVE_DISCOUNT))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{Rng, normal_matrix, stream};
    use crate::testing::assert_close;

    /// The last size spans several strips, and two blocks of a Gram matrix.
    const SIZES: [usize; 3] = [1, 7, 600];

    fn positive_definite(n: usize, rng: &mut Rng) -> Matrix {
        dense::gram(normal_matrix(2 * n, n, rng).view())
    }

    fn tolerance(n: usize) -> f64 {
        100.0 * n as f64 * f64::EPSILON
    }

    #[test]
    fn solves_and_inverts() {
        let rng = &mut stream(0, "test", 0);
        for n in SIZES {
            let a = positive_definite(n, rng);
            let b = normal_matrix(FEW_ROWS, n, rng);
            let identity = Matrix::eye(n);
            let shifted = &a + &identity;

            let factor = Cholesky::stable(|| a.clone(), 1.0).unwrap();

            assert_eq!(factor.jitter, 0.0);
            assert_close(&factor.solve(b.view()).dot(&shifted), &b, tolerance(n));
            assert_close(&factor.inverse().dot(&shifted), &identity, tolerance(n));
        }
    }

    #[test]
    fn a_toeplitz_matrix_has_the_same_factor_by_either_route() {
        for n in [1, 2, 37] {
            let entry = |lag: usize| 0.9f64.powi(lag as i32) * (lag as f64).cos();
            let a = Matrix::from_shape_fn((n, n), |(i, j)| entry(i.abs_diff(j)));
            let fast = Cholesky::of_toeplitz(&a.row(0).to_vec()).unwrap();

            assert_close(&fast.upper().t().dot(&fast.upper()), &a, tolerance(n));
            let ln_determinant = crate::testing::to_nalgebra(&a).determinant().ln();
            assert!((2.0 * fast.ln_leading_roots()[n - 1] - ln_determinant).abs() < 1e-10);
        }
        assert!(Cholesky::of_toeplitz(&[1.0, 0.9, -0.9]).is_none());
    }

    #[test]
    fn whitening_can_be_finished_on_the_gram_matrix() {
        let rng = &mut stream(0, "test", 0);
        for n in SIZES {
            let factor = Cholesky::new(positive_definite(n, rng), 1.0).unwrap();
            let mut wholly = normal_matrix(20, n, rng);
            let mut partly = wholly.clone();
            factor.whiten(wholly.view_mut());
            factor.whiten_columns(partly.view_mut(), 0..n / 3);

            let mut gram = dense::gram(partly.view());
            factor.whiten_gram(&mut gram, n / 3);
            dense::mirror(&mut gram);

            assert_close(&gram, &dense::gram(wholly.view()), tolerance(n));
        }
    }

    #[test]
    fn a_singular_matrix_names_its_pivot_or_gets_jitter() {
        let ones = Matrix::ones((4, 4));
        assert_eq!(Cholesky::new(ones.clone(), 0.0).err(), Some(1));

        let factor = Cholesky::stable(|| ones.clone(), 0.0).unwrap();
        assert_eq!(factor.jitter, 4.0 * SMALLEST_PIVOT);
    }
}
