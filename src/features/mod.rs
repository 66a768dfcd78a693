//! Feature maps: a basis of waves or kernel bumps, and a linear mixing of it.

mod accumulate;
pub mod lattice;
mod method;
mod nystrom;
mod products;
pub mod ridge_leverage;
pub mod samplers;
#[cfg(test)]
mod tests;
mod waves;

pub use accumulate::{Accumulator, Gram, Products};
pub use method::{Method, PreparedMethod};
pub use nystrom::Landmarks;
pub use samplers::{Context, Options};
pub use waves::{Embedding, Waves};

use crate::error::Result;
use crate::kernel::KernelCenters;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, View, dense};

#[derive(Clone)]
pub enum Basis {
    Waves(Waves),
    /// The kernel itself, centred on each of some points.
    Kernels(KernelCenters),
}

/// Turns basis functions into features. It is linear, so it can act on coefficients in place of rows.
#[derive(Clone)]
pub enum Mixing {
    None,
    /// By the factor of the bumps' own kernel matrix, which gives Nyström features.
    Whiten(Cholesky),
    /// By a matrix with a row for each basis function.
    Project(Matrix),
}

#[derive(Clone)]
pub struct Features {
    pub basis: Basis,
    pub mixing: Mixing,
    /// The spectral mass that the method leaves out, and so the most that the kernel estimate is biased by.
    pub cut_mass: f64,
    pub warning: Option<String>,
}

impl Features {
    pub fn unmixed(basis: Basis) -> Self {
        Self {
            basis,
            mixing: Mixing::None,
            cut_mass: 0.0,
            warning: None,
        }
    }

    /// Nyström features on the given landmarks.
    pub fn whitened(centers: KernelCenters) -> Result<Self> {
        let factor = nystrom::whitening(&centers)?;
        Ok(Self {
            mixing: Mixing::Whiten(factor),
            ..Self::unmixed(Basis::Kernels(centers))
        })
    }

    pub fn waves(&self) -> Option<&Waves> {
        match &self.basis {
            Basis::Waves(waves) => Some(waves),
            Basis::Kernels(_) => None,
        }
    }

    /// The waves, if they form a lattice and nothing mixes them, so that fast transforms apply.
    pub fn lattice(&self) -> Option<lattice::Lattice<'_>> {
        self.waves()
            .filter(|_| matches!(self.mixing, Mixing::None))
            .and_then(lattice::Lattice::of)
    }

    /// The number of frequencies or landmarks.
    pub fn s(&self) -> usize {
        match &self.basis {
            Basis::Waves(waves) => waves.count(),
            Basis::Kernels(centers) => centers.len(),
        }
    }

    pub fn basis_width(&self) -> usize {
        self.waves().map_or(self.s(), Waves::width)
    }

    /// The number of real columns.
    pub fn width(&self) -> usize {
        match &self.mixing {
            Mixing::Project(matrix) => matrix.ncols(),
            _ => self.basis_width(),
        }
    }

    /// Whether the columns are the real and the negated imaginary parts of complex features.
    pub fn is_complex(&self) -> bool {
        self.waves()
            .is_some_and(|waves| waves.embedding == Embedding::Complex)
    }

    /// Whether z(x)ᵀz(x) falls short of k(x, x) = 1 by just the variance that the features cannot express.
    pub fn is_truncation(&self) -> bool {
        self.waves().is_none() || self.lattice().is_some()
    }

    /// Rows of basis values as rows of features.
    pub fn mix(&self, mut rows: Matrix) -> Matrix {
        match &self.mixing {
            Mixing::None => {}
            Mixing::Whiten(factor) => factor.whiten(rows.view_mut()),
            Mixing::Project(matrix) => return dense::product(rows.view(), matrix.view()),
        }
        rows
    }

    /// Coefficients of the features as coefficients of the basis: the transpose of [`Self::mix`].
    pub fn unmix(&self, coefficients: View) -> Matrix {
        let mut rows = dense::owned(coefficients);
        match &self.mixing {
            Mixing::None => {}
            Mixing::Whiten(factor) => factor.back_substitute(rows.view_mut()),
            Mixing::Project(matrix) => return dense::product(coefficients, matrix.t()),
        }
        rows
    }
}
