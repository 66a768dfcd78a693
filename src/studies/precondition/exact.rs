//! The exact kernel matrix of a subsample, and how a draw of features compares with it.

use crate::data::Rows;
use crate::error::Result;
use crate::features::ridge_leverage::weighted_kernel_matrix;
use crate::kernel::Covariance;
use crate::numeric::dense;
use crate::studies::analysis::low_rank::{LowRank, LowRankInverse};
use crate::studies::analysis::measures::Reference;

/// How far one draw is from the kernel.
pub struct ApproximationError {
    /// ‖K - ZZ*‖₂ / ‖K‖₂.
    pub spectral: f64,
    /// Of (K + λI)⁻¹(ZZ* + λI).
    pub condition_number: f64,
}

/// The kernel matrix of the subsample, with which each draw is compared.
pub struct Exact {
    pub reference: Reference,
    /// From the largest down.
    pub eigenvalues: Vec<f64>,
}

impl Exact {
    pub fn new(covariance: &Covariance, reference: Reference) -> Result<Self> {
        let k = weighted_kernel_matrix(covariance, &reference.data)?;
        let rising = dense::eigenvalues(k.view())?;
        Ok(Self {
            eigenvalues: falling(rising, 1, reference.data.len()),
            reference,
        })
    }

    /// The eigenvalues of ZZ*, from the largest down, with one for each row.
    pub fn eigenvalues_of(&self, matrix: &LowRank) -> Result<Vec<f64>> {
        let n = self.reference.data.len();
        // The real form of a complex matrix has twice the side, and each eigenvalue twice.
        let copies = matrix.size() / n;
        Ok(falling(dense::eigenvalues(matrix.gram.view())?, copies, n))
    }

    pub fn error_of(&self, approximation: &LowRankInverse) -> Result<ApproximationError> {
        let (least, greatest) = self.reference.extremes(approximation)?;

        Ok(ApproximationError {
            spectral: self.reference.spectral_error(&approximation.matrix)? / self.eigenvalues[0],
            condition_number: greatest / least,
        })
    }

    /// Each eigenvalue plus λ, against its place in the order.
    pub fn with_ridge(&self, eigenvalues: &[f64]) -> Vec<(f64, f64)> {
        let ranked = (1usize..).zip(eigenvalues);
        ranked
            .map(|(index, value)| (index as f64, value + self.reference.lambda))
            .collect()
    }
}

/// Reverses rising eigenvalues, keeps one of every `copies`, and pads them to `count` with zeros.
/// Only rounding makes any negative, so those become zero too.
fn falling(rising: Vec<f64>, copies: usize, count: usize) -> Vec<f64> {
    let distinct = rising.into_iter().rev().step_by(copies);
    let mut values: Vec<f64> = distinct.map(|value| value.max(0.0)).collect();
    values.resize(count, 0.0);
    values
}
