//! The kernel matrix K that approximations are measured against, with what the measures need of it.
//!
//! It is stored and factored if it fits. A larger one is known by its products, and its traces are
//! estimated from random probes, as in Hutch++ (Meyer, Musco, Musco and Woodruff, 2021).

use ndarray::s;

use super::low_rank::LowRank;
use super::smoother::{Traces, within_trace_limits};
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::ridge_leverage::{largest_analysed_side, weighted_kernel_matrix};
use crate::kernel::Covariance;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::orthonormal::orthonormalize;
use crate::numeric::random::{self, stream};
use crate::numeric::{Matrix, View, dense};
use crate::solve::exact::KernelOperator;

/// K takes 800 MB at this many rows, and inverting it takes as long as estimating its traces.
const MOST_STORED_ROWS: usize = 10_000;

/// The probes of each kind behind a statistical dimension d. Each costs a solve, and together they
/// leave a standard error of at most √d / 4.
const DIMENSION_PROBES: usize = 32;

/// The same for Frobenius norms. They cost one product each, and leave an error of about 1%.
const NORM_PROBES: usize = 128;

/// The most rows whose kernel matrix is stored.
pub fn most_stored_rows() -> usize {
    MOST_STORED_ROWS.min(largest_analysed_side())
}

/// K, scaled on both sides by the roots of the rows' weights.
pub enum KernelMatrix {
    Stored {
        k: Matrix,
        /// That of K + λI.
        factor: Cholesky,
    },
    Implicit {
        operator: Box<KernelOperator>,
        /// Rows P for which the expectation of PᵀP is I, and K times each.
        probes: Matrix,
        images: Matrix,
    },
}

/// `count` orthonormal rows near the leading eigenvectors of K, where most of any trace lies, and
/// then as many random rows for what they leave.
fn probes(operator: &KernelOperator, n: usize, count: usize) -> Matrix {
    let rng = &mut stream(0, "probes", count);
    let mut leading = operator.product(random::normal_matrix(count, n, rng).view());
    orthonormalize(&mut leading);

    let root = (count as f64).sqrt();
    let mut rest = Matrix::from_shape_simple_fn((count, n), || random::sign(rng) / root);
    let overlaps = dense::product(rest.view(), leading.t());
    dense::add_product(rest.view_mut(), overlaps.view(), leading.view(), -1.0);
    dense::stack(&[leading, rest])
}

impl KernelMatrix {
    pub fn stored(covariance: &Covariance, data: &Dataset, lambda: f64) -> Result<Self> {
        let k = weighted_kernel_matrix(covariance, data)?;
        let factor = Cholesky::stable(|| k.clone(), lambda)?;
        Ok(Self::Stored { k, factor })
    }

    pub fn implicit(covariance: &Covariance, data: &Dataset, lambda: f64) -> Result<Self> {
        let operator = Box::new(KernelOperator::new(covariance, data, lambda)?);
        let probes = probes(&operator, data.len(), NORM_PROBES);
        Ok(Self::Implicit {
            images: operator.product(probes.view()),
            operator,
            probes,
        })
    }

    /// What had to be added to λ.
    pub fn jitter(&self) -> f64 {
        match self {
            Self::Stored { factor, .. } => factor.jitter,
            Self::Implicit { .. } => 0.0,
        }
    }

    /// K times each row of `vectors`.
    pub fn product(&self, vectors: View) -> Matrix {
        match self {
            Self::Stored { k, .. } => dense::product(vectors, k.view()),
            Self::Implicit { operator, .. } => operator.product(vectors),
        }
    }

    /// (K + λI)⁻¹ times each row of `vectors`.
    pub fn solve(&self, vectors: View) -> Result<Matrix> {
        match self {
            Self::Stored { factor, .. } => Ok(factor.solve(vectors)),
            Self::Implicit { operator, .. } => operator.solve(vectors),
        }
    }

    /// The same, or a quick approximation of it.
    pub fn precondition(&self, vectors: View) -> Matrix {
        match self {
            Self::Stored { factor, .. } => factor.solve(vectors),
            Self::Implicit { operator, .. } => operator.precondition(vectors),
        }
    }

    /// Those of the smoother K(K + λI)⁻¹, at the `lambda` of the solves.
    pub fn traces(&self, lambda: f64) -> Result<Traces> {
        match self {
            Self::Stored { k, factor } => Ok(Traces::of(factor, lambda, k.diag().sum(), 1)),
            Self::Implicit {
                operator,
                probes: own,
                images,
            } => {
                let kernel_trace = dense::row_dots(own.view(), images.view()).sum();
                let probes = probes(operator, own.ncols(), DIMENSION_PROBES);
                let smoothed = &probes - operator.solve(probes.view())? * lambda;
                let dimension = dense::row_dots(probes.view(), smoothed.view()).sum();
                Ok(Traces {
                    dimension: within_trace_limits(dimension, kernel_trace, lambda),
                    of_square: dense::squared_norm(smoothed.view()),
                })
            }
        }
    }

    /// ‖K − ZZ*‖² / ‖K‖², in the Frobenius norm.
    pub fn frobenius_error(&self, approximation: &LowRank) -> f64 {
        match self {
            Self::Stored { k, .. } => {
                approximation.entry_errors(k).sum_of_squares / dense::squared_norm(k.view())
            }
            Self::Implicit { probes, images, .. } => {
                // For complex features, the real probes get an imaginary half of zeros.
                let real = s![.., ..probes.ncols()];
                let mut padded = Matrix::zeros((probes.nrows(), approximation.size()));
                padded.slice_mut(real).assign(probes);

                let mut errors = approximation.apply(padded.view());
                errors.slice_mut(real).scaled_add(-1.0, images);
                dense::squared_norm(errors.view()) / dense::squared_norm(images.view())
            }
        }
    }
}
