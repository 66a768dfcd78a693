//! The approximate kernel matrix ZZᵀ, and the inverse of ZZᵀ + λI.
//!
//! The inverse is the preconditioner that the papers study, and the spectral measures compare both
//! with the true kernel. Z is the real form of the weighted features, so it has twice as many rows
//! as the data if they are complex.

use std::ops::Range;

use ndarray::s;

use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::Features;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, View, dense, memory, parallel};
use crate::solve::dual::{outer_product, real_rows, weighted_features};
use crate::text::counted;

/// The memory to ask for, in copies of Z: mixing it, or taking its real form, makes a second.
const COPIES: f64 = 2.0;
/// Woodbury's formula divides a difference by λ. Below this share of the trace, the quotient would
/// be rounding error.
const LEAST_RELATIVE_LAMBDA: f64 = 1e-13;
/// Keeps that division finite even where Z is zero.
const LEAST_LAMBDA: f64 = 1e-300;
/// The rows of ZZᵀ that are formed at once: enough for a fast product, and little beside Z.
const STRIP_ROWS: usize = 256;

#[derive(Default)]
pub struct EntryErrors {
    pub sum_of_squares: f64,
    pub largest: f64,
}

/// ZZᵀ, held as Z if that is the smaller.
pub struct LowRank {
    /// Kept only where it has fewer columns than rows.
    z: Option<Matrix>,
    /// ZᵀZ if Z is kept, and ZZᵀ otherwise. The two have the same nonzero eigenvalues.
    pub gram: Matrix,
}

impl LowRank {
    pub fn new(features: &Features, data: &Dataset) -> Result<Self> {
        let rows = real_rows(features, data.len());
        if features.width() >= rows {
            let mut gram = outer_product(features, data)?;
            dense::mirror(&mut gram);
            return Ok(Self { z: None, gram });
        }

        let columns = counted(features.basis_width(), "column");
        memory::require(
            COPIES * rows as f64 * features.basis_width() as f64,
            &format!("holding {columns} of {}", counted(data.len(), "row")),
            "Lower `s`, or use fewer rows.",
        )?;
        Ok(Self::of_matrix(weighted_features(features, data)))
    }

    pub fn of_matrix(z: Matrix) -> Self {
        if z.ncols() >= z.nrows() {
            return Self {
                gram: dense::gram(z.t()),
                z: None,
            };
        }
        Self {
            gram: dense::gram(z.view()),
            z: Some(z),
        }
    }

    /// The number of rows and columns of ZZᵀ.
    pub fn size(&self) -> usize {
        match &self.z {
            Some(z) => z.nrows(),
            None => self.gram.nrows(),
        }
    }

    /// Each row of `vectors` times ZZᵀ.
    pub fn apply(&self, vectors: View) -> Matrix {
        match &self.z {
            Some(z) => {
                let projected = dense::product(vectors, z.view());
                dense::product(projected.view(), z.t())
            }
            None => dense::product(vectors, self.gram.view()),
        }
    }

    /// A block of ZZᵀ.
    fn block(&self, rows: Range<usize>, columns: Range<usize>) -> Matrix {
        match &self.z {
            Some(z) => dense::product(z.slice(s![rows, ..]), z.slice(s![columns, ..]).t()),
            None => dense::owned(self.gram.slice(s![rows, columns])),
        }
    }

    /// The sizes of the entries of ZZ* − `k`, which is formed a strip of its upper triangle at a
    /// time.
    pub fn entry_errors(&self, k: &Matrix) -> EntryErrors {
        let n = k.nrows();
        let mut errors = EntryErrors::default();
        for rows in parallel::pieces(n, STRIP_ROWS) {
            let first = rows.start;
            let real = self.block(rows.clone(), first..n) - k.slice(s![rows.clone(), first..]);
            let mut squares = real.mapv_into(|error| error * error);
            if self.size() > n {
                squares += &self.block(rows.clone(), n + first..2 * n).pow2();
            }

            // What lies beyond the square on the diagonal stands for its mirror image too.
            errors.sum_of_squares += squares.sum() + squares.slice(s![.., rows.len()..]).sum();
            let largest_square = squares.fold(0.0, |a: f64, &b| a.max(b));
            errors.largest = errors.largest.max(largest_square.sqrt());
        }
        errors
    }

    /// (ZZᵀ + λI)⁻¹, with λ raised if it is too small to compute with.
    pub fn inverse(self, lambda: f64) -> Result<LowRankInverse> {
        let trace = self.gram.diag().sum();
        let lambda = lambda.max(LEAST_RELATIVE_LAMBDA * trace).max(LEAST_LAMBDA);
        let factor = Cholesky::stable(|| self.gram.clone(), lambda)?;
        Ok(LowRankInverse {
            lambda: lambda + factor.jitter,
            matrix: self,
            factor,
        })
    }
}

/// (ZZᵀ + λI)⁻¹, ready to multiply by.
pub struct LowRankInverse {
    pub matrix: LowRank,
    /// The factor of [`LowRank::gram`] + λI.
    pub factor: Cholesky,
    /// The λ that was used, with any jitter.
    pub lambda: f64,
}

impl LowRankInverse {
    /// The product with each row of `vectors`.
    ///
    /// With complex features, real vectors may leave out their imaginary half. They then get the
    /// real half back.
    pub fn apply(&self, vectors: View) -> Matrix {
        match &self.matrix.z {
            Some(z) => self.apply_by_woodbury(z.slice(s![..vectors.ncols(), ..]), vectors),
            None => self.apply_directly(vectors),
        }
    }

    /// (ZZᵀ + λI)⁻¹v = (v − Z (ZᵀZ + λI)⁻¹ Zᵀv) / λ.
    fn apply_by_woodbury(&self, z: View, vectors: View) -> Matrix {
        let projected = dense::product(vectors, z);
        let solved = self.factor.solve(projected.view());

        let mut difference = dense::owned(vectors);
        dense::add_product(difference.view_mut(), solved.view(), z.t(), -1.0);
        difference / self.lambda
    }

    fn apply_directly(&self, vectors: View) -> Matrix {
        let length = vectors.ncols();
        let mut padded = Matrix::zeros((vectors.nrows(), self.matrix.size()));
        padded.slice_mut(s![.., ..length]).assign(&vectors);

        let solved = self.factor.solve(padded.view());
        dense::owned(solved.slice(s![.., ..length]))
    }
}
