//! The extreme eigenvalues μ of Av = μBv, by the block Davidson iteration.
//!
//! It grows a basis by the preconditioned residuals of the best vectors so far. With exact inverses
//! as preconditioners, that is the block Lanczos iteration. One product with a block serves both
//! ends of the spectrum, and costs little more than one with a single vector.

use ndarray::{Axis, aview1, s};

use super::orthonormal::orthonormalize;
use super::random::{normal_matrix, stream};
use super::{Matrix, View, dense};
use crate::error::Result;
use crate::observer::check_cancelled;

/// The vectors that each end of the spectrum adds in a step.
const BLOCK: usize = 8;

/// The basis is kept whole, so this bounds memory and time. The estimates are then returned as they
/// stand.
const MOST_STEPS: usize = 60;

/// An end has settled when a step moves it by less than this share, which leaves about three digits.
/// The share is of its value or, if that is less, of the spectrum's width.
const TOLERANCE: f64 = 2e-4;

/// The width counts as at least this share of the greatest value, so that rounding is not chased.
const LEAST_WIDTH: f64 = 1e-4;

/// A direction whose squared length is below this share of the longest in its block is rounding.
const LEAST_SQUARED_SHARE: f64 = 1e-13;

/// Multiplies each row of its argument by a symmetric matrix.
pub type Product<'a> = &'a dyn Fn(View) -> Matrix;

/// A positive definite matrix.
pub struct Operator<'a> {
    pub product: Product<'a>,
    /// The product with its inverse, or with an approximation of that.
    pub preconditioner: Product<'a>,
}

/// Rows V with V B Vᵀ = I, and what is known of them.
struct Basis {
    vectors: Matrix,
    times_a: Matrix,
    times_b: Matrix,
    /// V A Vᵀ.
    projection: Matrix,
}

impl Basis {
    fn empty(n: usize) -> Self {
        Self {
            vectors: Matrix::zeros((0, n)),
            times_a: Matrix::zeros((0, n)),
            times_b: Matrix::zeros((0, n)),
            projection: Matrix::zeros((0, 0)),
        }
    }

    /// Adds what is new in the rows of `block`.
    fn extend(&mut self, mut block: Matrix, a: Product, b: Product) -> Result<()> {
        // The second pass removes what rounding left behind in the first.
        for _ in 0..2 {
            let overlaps = dense::product(block.view(), self.times_b.t());
            dense::add_product(block.view_mut(), overlaps.view(), self.vectors.view(), -1.0);
            orthonormalize(&mut block);
        }

        let times_b = b(block.view());
        let (squares, axes) = dense::eigenpairs(dense::product(block.view(), times_b.t()).view())?;
        let least = LEAST_SQUARED_SHARE * squares[squares.len() - 1];
        let first = squares.partition_point(|&square| square <= least);
        let lengths = aview1(&squares[first..]).sqrt().insert_axis(Axis(1));
        let whitening = &axes.slice(s![first.., ..]) / &lengths;

        let vectors = dense::product(whitening.view(), block.view());
        let times_a = a(vectors.view());
        append(&mut self.vectors, &vectors);
        append(&mut self.times_a, &times_a);
        append(
            &mut self.times_b,
            &dense::product(whitening.view(), times_b.view()),
        );

        let (old, size) = (self.projection.nrows(), self.vectors.nrows());
        let mut projection = Matrix::zeros((size, size));
        projection
            .slice_mut(s![..old, ..old])
            .assign(&self.projection);
        dense::set_product(
            projection.slice_mut(s![.., old..]),
            self.vectors.view(),
            times_a.t(),
        );
        dense::mirror(&mut projection);
        self.projection = projection;
        Ok(())
    }

    /// Av − μBv for each estimate μ, where `coordinates` give v in this basis.
    fn residuals(&self, estimates: &[f64], coordinates: View) -> Matrix {
        let scaled = &coordinates * &aview1(estimates).insert_axis(Axis(1));
        let mut residuals = dense::product(coordinates, self.times_a.view());
        dense::add_product(
            residuals.view_mut(),
            scaled.view(),
            self.times_b.view(),
            -1.0,
        );
        residuals
    }
}

fn append(matrix: &mut Matrix, rows: &Matrix) {
    matrix
        .append(Axis(0), rows.view())
        .expect("rows of one length");
}

/// The least and the greatest eigenvalue of B⁻¹A, for matrices of side `n`.
pub fn extreme_eigenvalues(n: usize, a: &Operator, b: &Operator) -> Result<(f64, f64)> {
    let start = normal_matrix(BLOCK, n, &mut stream(0, "davidson", 0));
    let mut blocks = vec![
        (a.preconditioner)(start.view()),
        (b.preconditioner)(start.view()),
    ];
    let mut basis = Basis::empty(n);
    let (mut least, mut greatest) = (f64::INFINITY, 0.0);

    for _ in 0..MOST_STEPS {
        check_cancelled()?;
        basis.extend(dense::stack(&blocks), a.product, b.product)?;
        let (estimates, coordinates) = dense::eigenpairs(basis.projection.view())?;
        let size = estimates.len();

        let width = (estimates[size - 1] - estimates[0]).max(LEAST_WIDTH * estimates[size - 1]);
        let has_moved = |new: f64, old: f64| (new - old).abs() > TOLERANCE * width.min(new.abs());

        blocks.clear();
        if has_moved(estimates[0], least) {
            let end = BLOCK.min(size);
            let residuals = basis.residuals(&estimates[..end], coordinates.slice(s![..end, ..]));
            blocks.push((a.preconditioner)(residuals.view()));
        }
        if has_moved(estimates[size - 1], greatest) {
            let start = size.saturating_sub(BLOCK);
            let residuals =
                basis.residuals(&estimates[start..], coordinates.slice(s![start.., ..]));
            blocks.push((b.preconditioner)(residuals.view()));
        }

        (least, greatest) = (estimates[0], estimates[size - 1]);
        if blocks.is_empty() {
            break;
        }
    }
    Ok((least, greatest))
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;

    use super::*;
    use crate::testing::assert_relative;

    /// For diagonal matrices the eigenvalues are the ratios of the diagonals.
    #[test]
    fn both_ends_are_found_with_an_inexact_preconditioner() {
        let n = 3000;
        let b = Array1::from_shape_fn(n, |i| 1e-3 + 1e3 / (1 + i * i) as f64);
        let ratios = Array1::from_shape_fn(n, |i| match i {
            7 => 0.004,
            900 => 31.0,
            _ => 1.5 + (i as f64).sin(),
        });
        let a = &b * &ratios;
        let inexact_b = Array1::from_shape_fn(n, |i| b[i] * (2.0 + (i as f64).cos()));

        let (least, greatest) = extreme_eigenvalues(
            n,
            &Operator {
                product: &|v| &v * &a,
                preconditioner: &|v| &v / &a,
            },
            &Operator {
                product: &|v| &v * &b,
                preconditioner: &|v| &v / &inexact_b,
            },
        )
        .unwrap();
        assert_relative(least, 0.004, 1e-3);
        assert_relative(greatest, 31.0, 1e-3);
    }

    #[test]
    fn a_narrow_spectrum_is_resolved() {
        let n = 3000;
        let a = Array1::from_shape_fn(n, |i| 1.0 + 2e-4 * (i as f64).sin().powi(9));
        let of_a = Operator {
            product: &|v| &v * &a,
            preconditioner: &|v| &v / &a,
        };
        let identity = Operator {
            product: &|v| v.to_owned(),
            preconditioner: &|v| v.to_owned(),
        };

        let (least, greatest) = extreme_eigenvalues(n, &of_a, &identity).unwrap();
        assert_relative(1.0 - least, 2e-4, 0.01);
        assert_relative(greatest - 1.0, 2e-4, 0.01);
    }
}
