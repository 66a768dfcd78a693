//! Feature maps z, whose inner products z(x)ᵀz(y) approximate the kernel k(x, y).
//!
//! Every method ends in the same type, [`Features`]: a [`Basis`] of functions, and a linear
//! [`Mixing`] of them. The solvers see only that, and never which method made it.
//!
//! - `method` turns a [`Method`] and its [`Context`] into features. It takes random frequencies
//!   from `samplers`, a grid of them from `lattice`, or landmarks from `nystrom`.
//!   The user's `own` may stand in for any of them.
//! - `waves` turns frequencies into columns, and `whitening` mixes the columns of landmarks.
//! - `products` and `accumulate` multiply by the feature matrix Z, which has a row z(x) for each
//!   data row, without storing it. `f32_waves` does so in single precision, and
//!   `sketch` stands a few sums of rows in for all of them.
//! - `prior` draws random functions of any covariance, for sample paths.
//! - `ridge_leverage` computes the function that the best sampling density is proportional to.

mod accumulate;
mod context;
mod dense_sums;
mod f32_waves;
mod gram;
pub mod lattice;
mod method;
pub mod nystrom;
pub mod own;
mod prior;
mod products;
pub mod ridge_leverage;
pub mod samplers;
mod sketch;
#[cfg(test)]
mod tests;
mod waves;
mod whitening;

pub use accumulate::Accumulator;
pub use context::{Context, KernelContext, Landmarks, Options};
pub use f32_waves::F32Waves;
pub use gram::{Gram, Products};
pub use method::{Method, PreparedMethod};
pub use prior::PriorDraws;
pub use sketch::Sketch;
pub use waves::{Embedding, Waves, in_cycles};

use crate::error::Result;
use crate::kernel::KernelCenters;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, View, dense};

/// What one frequency or landmark costs at a row of so many `inputs`, in flops of a large matrix
/// product.
pub fn function_cost(inputs: usize) -> f64 {
    /// Its angle or its distance grows with the inputs. Its sine and cosine or its kernel value do
    /// not.
    const PER_INPUT: f64 = 2.5;
    const PER_FUNCTION: f64 = 40.0;
    PER_INPUT * inputs as f64 + PER_FUNCTION
}

/// The cost of one basis value's part in a product with a vector and back. That is four flops, but
/// thin products run below full speed.
pub const PRODUCT_ENTRY_COST: f64 = 10.0;

/// The functions of x that the features are linear combinations of.
#[derive(Clone)]
pub enum Basis {
    /// Cosines and sines, for the Fourier methods and the lattice.
    Waves(Waves),
    /// A function k(x, c) for each centre c. The centres are the landmarks for Nyström's method,
    /// and all the training rows for exact regression.
    Kernels(KernelCenters),
    /// The columns of a user's feature matrix, which has values at the data's rows alone.
    Listed(own::Listed),
}

/// The linear map from a row b of basis values to a row z of features.
///
/// Because it is linear, a model applies it once to its coefficients, and not to every row.
#[derive(Clone)]
pub enum Mixing {
    /// z = b.
    None,
    /// z = U⁻ᵀb, where UᵀU is the kernel matrix of the centres. These are Nyström's features.
    Whiten(Cholesky),
    /// z = Pᵀb, where P has a row for each basis function and a column for each feature.
    Project(Matrix),
}

/// A feature map, with what its method has to say about its quality.
#[derive(Clone)]
pub struct Features {
    pub basis: Basis,
    pub mixing: Mixing,
    /// The spectral mass that the method leaves out. It bounds the bias of the kernel estimate.
    pub cut_mass: f64,
    /// Advice for the user, where the method suits the problem badly.
    pub warning: Option<String>,
}

impl Features {
    /// Features that are the basis functions themselves.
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
        let factor = whitening::factor(&centers)?;
        Ok(Self {
            mixing: Mixing::Whiten(factor),
            ..Self::unmixed(Basis::Kernels(centers))
        })
    }

    pub fn waves(&self) -> Option<&Waves> {
        match &self.basis {
            Basis::Waves(waves) => Some(waves),
            Basis::Kernels(_) | Basis::Listed(_) => None,
        }
    }

    /// The waves, if they form a lattice and nothing mixes them, so that fast transforms apply.
    pub fn lattice(&self) -> Option<lattice::Lattice<'_>> {
        match self.mixing {
            Mixing::None => lattice::Lattice::of(self.waves()?),
            Mixing::Whiten(_) | Mixing::Project(_) => None,
        }
    }

    /// Whether they are the kernel at its centres, as in exact regression.
    pub fn is_kernel_itself(&self) -> bool {
        matches!(
            (&self.basis, &self.mixing),
            (Basis::Kernels(_), Mixing::None)
        )
    }

    /// Whether they have values at any row, as a model that is saved or drawn needs.
    pub fn take_new_rows(&self) -> bool {
        !matches!(self.basis, Basis::Listed(_))
    }

    /// The number of frequencies or landmarks.
    pub fn s(&self) -> usize {
        match &self.basis {
            Basis::Waves(waves) => waves.count(),
            Basis::Kernels(centers) => centers.len(),
            Basis::Listed(listed) => listed.width(),
        }
    }

    /// The number of basis functions, which is the number of columns before mixing.
    pub fn basis_width(&self) -> usize {
        match &self.basis {
            Basis::Waves(waves) => waves.width(),
            Basis::Kernels(centers) => centers.len(),
            Basis::Listed(listed) => listed.width(),
        }
    }

    /// The number of real columns of Z.
    pub fn width(&self) -> usize {
        match &self.mixing {
            Mixing::None | Mixing::Whiten(_) => self.basis_width(),
            Mixing::Project(matrix) => matrix.ncols(),
        }
    }

    /// The most that the rank of ZZ* can be on so many `rows`. A complex column has two real ones.
    pub fn greatest_rank(&self, rows: usize) -> usize {
        rows.min(self.width() / if self.is_complex() { 2 } else { 1 })
    }

    /// Whether the columns are the real and the negated imaginary parts of complex features.
    pub fn is_complex(&self) -> bool {
        self.waves()
            .is_some_and(|waves| waves.embedding == Embedding::Complex)
    }

    /// Whether the features represent a part of the kernel and drop the rest, as Nyström's and a
    /// lattice's do. Then 1 − z(x)ᵀz(x) is the prior variance at x that they cannot express. For
    /// random frequencies that difference is mostly sampling noise.
    pub fn is_truncation(&self) -> bool {
        match self.basis {
            Basis::Waves(_) => self.lattice().is_some(),
            Basis::Kernels(_) => true,
            Basis::Listed(_) => false,
        }
    }

    /// Turns rows of basis values into rows of features.
    pub fn mix(&self, mut rows: Matrix) -> Matrix {
        match &self.mixing {
            Mixing::None => rows,
            Mixing::Whiten(factor) => {
                factor.whiten(rows.view_mut());
                rows
            }
            Mixing::Project(matrix) => dense::product(rows.view(), matrix.view()),
        }
    }

    /// Turns rows of coefficients of the features into coefficients of the basis that give the same
    /// functions. This is the transpose of [`Self::mix`], not its inverse.
    pub fn unmix(&self, coefficients: View) -> Matrix {
        match &self.mixing {
            Mixing::None => dense::owned(coefficients),
            Mixing::Whiten(factor) => {
                let mut rows = dense::owned(coefficients);
                factor.back_substitute(rows.view_mut());
                rows
            }
            Mixing::Project(matrix) => dense::product(coefficients, matrix.t()),
        }
    }
}
