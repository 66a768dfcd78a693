//! The papers' measures, for a program.

use std::fmt;

use ndarray::ArrayView2;

use super::analysis::low_rank::LowRank;
use super::analysis::measures::{Reference, delta};
use crate::data::{Dataset, Rows};
use crate::error::{Result, fail, refuse};
use crate::model::{Model, check_finite};
use crate::numeric::dense;
use crate::text::counted;

/// How far the matrix ZZ* of some features is from the kernel matrix K, as Avron et al. measure it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measures {
    /// tr ZZ*(ZZ* + λI)⁻¹.
    pub statistical_dimension: f64,
    /// ‖K − ZZ*‖² / ‖K‖², in the Frobenius norm.
    pub frobenius_error: f64,
    /// The greatest eigenvalue of (K + λI)⁻¹(ZZ* + λI) over the least.
    pub condition_number: f64,
    /// The furthest that any of those eigenvalues lies from one.
    pub delta: f64,
}

/// A kernel matrix K and a ridge λ, against which any number of approximations can be measured.
/// [`Sampler`](crate::Sampler) has an example.
///
/// Up to 10,000 rows, K is stored. With more, its statistical dimension and the Frobenius errors are
/// estimated to 1% or 2%, and the time grows with the square of the rows.
pub struct ExactKernel(Reference);

impl fmt::Debug for ExactKernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ExactKernel")
            .field("rows", &self.0.data.len())
            .finish_non_exhaustive()
    }
}

impl ExactKernel {
    /// The kernel and λ of a `model`, at the rows `x`.
    ///
    /// # Errors
    /// If `x` has no rows or is not [as the model needs it](Model#errors), or λ is below 10⁻¹² of the
    /// rows, where double precision cannot resolve it.
    pub fn new(model: &Model, x: ArrayView2<f64>) -> Result<Self> {
        let encoded = model.encoded(x)?;
        if encoded.is_empty() {
            refuse!("x has no rows to measure on.");
        }
        let rows = Dataset::unlabelled(dense::owned(model.shaped(encoded.view()).view()));
        let reference = Reference::new(&model.covariance, rows, model.lambda, None)?;
        if reference.exact.has_jitter {
            refuse!("lambda is too small to measure in double precision. Raise `lambda`.");
        }
        Ok(Self(reference))
    }

    /// tr K(K + λI)⁻¹.
    pub fn statistical_dimension(&self) -> f64 {
        self.0.exact.dimension
    }

    /// The measures of a model's features.
    ///
    /// # Errors
    /// If the model has another number of inputs, or its features do not fit in memory.
    pub fn measure(&self, model: &Model) -> Result<Measures> {
        if model.covariance.dimension() != self.0.data.x.ncols() {
            refuse!("the model has other inputs than the exact kernel.");
        }
        self.measures(LowRank::new(&*model.feature_map()?, &self.0.data)?)
    }

    /// The measures of any feature matrix Z.
    ///
    /// # Errors
    /// Unless `z` has a row of finite values for each row of the kernel.
    pub fn measure_features(&self, z: ArrayView2<f64>) -> Result<Measures> {
        check_finite(z, "z")?;
        let rows = self.0.data.len();
        if z.nrows() != rows || z.is_empty() {
            refuse!("z must have some columns, and {}.", counted(rows, "row"));
        }
        self.measures(LowRank::of_matrix(dense::owned(z)))
    }

    fn measures(&self, matrix: LowRank) -> Result<Measures> {
        let found = self.0.measure(&matrix.inverse(self.0.lambda)?)?;
        let (Some(extremes), Some(frobenius_error), false) =
            (found.extremes, found.frobenius_error, found.has_jitter)
        else {
            fail!("the features are too large beside lambda to measure in double precision.");
        };
        Ok(Measures {
            statistical_dimension: found.dimension,
            frobenius_error,
            condition_number: extremes.1 / extremes.0,
            delta: delta(extremes),
        })
    }
}
