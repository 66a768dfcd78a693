//! Gaussian processes by neighbours (Vecchia, 1988).
//!
//! Put the rows in an order that spreads them out, and condition each on a few of the nearest among
//! the earlier ones. Early rows are far apart and see the long scales, and late rows see the short
//! ones. Each step is then a small dense problem, a [`Conditional`].
//!
//! Three things are built on that: the preconditioner of large exact fits, the `local` variance
//! behind error bars, and the likelihood that tuning maximises.

mod local;
mod search;

pub use local::LocalVariance;
use ndarray::Array1;
pub use search::{NeighborSearch, pooled};

use crate::data::{Dataset, Rows};
use crate::kernel::{Covariance, KernelCenters};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, View, dense};

/// With at least this share of the prior variance as noise, the matrix of a few hundred rows can be
/// factored however alike they are.
const LEAST_RELATIVE_NOISE: f64 = 1e-11;

/// λ, raised if need be so that a [`Conditional`] on any of `rows` exists.
pub fn safe_lambda(covariance: &Covariance, lambda: f64, rows: &Dataset) -> f64 {
    let heaviest = rows
        .weights
        .as_ref()
        .map_or(1.0, |weights| weights.fold(0.0, |a, &b| b.max(a)));
    lambda.max(LEAST_RELATIVE_NOISE * covariance.variance() * heaviest)
}

/// The upper triangle of K + λW⁻¹, for `centers` at the `rows`.
pub fn noisy_matrix(centers: &KernelCenters, lambda: f64, rows: &Dataset) -> Matrix {
    let mut k = centers.upper_matrix();
    for row in 0..rows.len() {
        k[[row, row]] += lambda / rows.block().weight(row);
    }
    k
}

/// The process given noisy observations of a few rows.
pub struct Conditional {
    pub centers: KernelCenters,
    /// The factor of K + λW⁻¹.
    pub factor: Cholesky,
}

impl Conditional {
    /// There is none if the matrix cannot be factored.
    pub fn new(covariance: &Covariance, lambda: f64, rows: &Dataset) -> Option<Self> {
        let centers = KernelCenters::new(covariance, rows.x.view());
        let factor = Cholesky::new(noisy_matrix(&centers, lambda, rows), 0.0).ok()?;
        Some(Self { centers, factor })
    }

    /// For each row of `x`, the variance of the function there, and its whitened covariances with
    /// the given rows.
    fn whitened(&self, x: View) -> (Array1<f64>, Matrix) {
        let mut covariances = self.centers.against(x);
        self.factor.whiten(covariances.view_mut());

        let explained = dense::row_dots(covariances.view(), covariances.view());
        let variances = self.centers.covariance.variances(x) - explained;
        (variances.mapv(|variance| variance.max(0.0)), covariances)
    }

    /// The variance of the function at each row of `x`.
    pub fn variances(&self, x: View) -> Array1<f64> {
        self.whitened(x).0
    }

    /// Those variances, and for each row of `x` the weights that turn the given rows' targets into
    /// its prediction.
    pub fn predictors(&self, x: View) -> (Array1<f64>, Matrix) {
        let (variances, mut weights) = self.whitened(x);
        self.factor.back_substitute(weights.view_mut());
        (variances, weights)
    }
}
