//! ZZᵀ and (ZZᵀ + λI)⁻¹: a preconditioner, and the object that spectral measures study.

use ndarray::s;

use super::dual::{outer_product, weighted_features};
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::Features;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, View, dense, memory};
use crate::text::counted;

/// Z here is the real form of the weighted features: twice as many rows as the data, if they are complex.
pub struct LowRank {
    /// Kept only where it has fewer columns than rows.
    z: Option<Matrix>,
    /// ZᵀZ or ZZᵀ, whichever is smaller.
    pub gram: Matrix,
}

impl LowRank {
    pub fn new(features: &Features, data: &Dataset) -> Result<Self> {
        let rows = data.len() * if features.is_complex() { 2 } else { 1 };
        if features.width() >= rows {
            let mut gram = outer_product(features, data)?;
            dense::mirror(&mut gram);
            return Ok(Self { z: None, gram });
        }
        let what = format!(
            "holding {} of {}",
            counted(features.basis_width(), "column"),
            counted(data.len(), "row")
        );
        memory::require(
            2.0 * rows as f64 * features.basis_width() as f64,
            &what,
            "Lower -s, or use fewer rows.",
        )?;
        let z = weighted_features(features, data);
        Ok(Self {
            gram: dense::gram(z.view()),
            z: Some(z),
        })
    }

    /// The side of ZZᵀ.
    pub fn size(&self) -> usize {
        self.z.as_ref().unwrap_or(&self.gram).nrows()
    }

    /// Each row times ZZᵀ.
    pub fn apply(&self, vectors: View) -> Matrix {
        match &self.z {
            Some(z) => dense::product(dense::product(vectors, z.view()).view(), z.t()),
            None => dense::product(vectors, self.gram.view()),
        }
    }

    /// The first `count` rows of ZZᵀ.
    pub fn top_rows(&self, count: usize) -> Matrix {
        match &self.z {
            Some(z) => dense::product(z.slice(s![..count, ..]), z.t()),
            None => dense::owned(self.gram.slice(s![..count, ..])),
        }
    }

    pub fn inverse(self, lambda: f64) -> Result<LowRankInverse> {
        // Woodbury's formula divides by λ, so it cannot be zero even where ZᵀZ is regular.
        let lambda = lambda.max(1e-13 * self.gram.diag().sum()).max(1e-300);
        let factor = Cholesky::stable(|| self.gram.clone(), lambda)?;
        Ok(LowRankInverse {
            lambda: lambda + factor.jitter,
            matrix: self,
            factor,
        })
    }
}

pub struct LowRankInverse {
    pub matrix: LowRank,
    /// Of the smaller Gram matrix plus λI.
    pub factor: Cholesky,
    /// With any jitter.
    pub lambda: f64,
}

impl LowRankInverse {
    /// The product with each row. Real vectors may leave out their imaginary half, and get the real part back.
    pub fn apply(&self, vectors: View) -> Matrix {
        let length = vectors.ncols();
        if let Some(z) = &self.matrix.z {
            let (z, mut rest) = (z.slice(s![..length, ..]), dense::owned(vectors));
            dense::add_product(
                rest.view_mut(),
                self.factor.solve(dense::product(vectors, z).view()).view(),
                z.t(),
                -1.0,
            );
            return rest / self.lambda;
        }
        let mut padded = Matrix::zeros((vectors.nrows(), self.matrix.size()));
        padded.slice_mut(s![.., ..length]).assign(&vectors);
        dense::owned(self.factor.solve(padded.view()).slice(s![.., ..length]))
    }
}
