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
use ndarray::{Array1, Array2};
pub use search::{NeighborSearch, pooled};

use crate::data::{Dataset, Rows};
use crate::kernel::{Covariance, KernelCenters, share_of_noise};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::real::Real;
use crate::numeric::{Matrix, View, dense};

/// With at least this share of the prior variance as noise, the matrix of a few hundred rows can be
/// factored however alike they are.
const LEAST_RELATIVE_NOISE: f64 = 1e-11;

/// A smaller block takes well under a millisecond in either precision. In double precision, the
/// tuning of a small table hardly depends on the processor or on the units of its columns.
const FEWEST_ROWS_IN_F32: usize = 300;

/// λ, raised if need be so that a [`Conditional`] on any of `rows` exists.
pub fn safe_lambda(covariance: &Covariance, lambda: f64, rows: &Dataset) -> f64 {
    let heaviest = rows
        .weights
        .as_ref()
        .map_or(1.0, |weights| weights.fold(0.0, |a, &b| b.max(a)));
    lambda.max(LEAST_RELATIVE_NOISE * covariance.variance() * heaviest)
}

/// The upper triangle of K + λW⁻¹, for `centers` at the `rows`.
pub fn noisy_matrix<T: Real>(centers: &KernelCenters<T>, lambda: f64, rows: &Dataset) -> Array2<T> {
    let mut k = centers.upper_matrix();
    for row in 0..rows.len() {
        k[[row, row]] += T::of(lambda / rows.block().weight(row));
    }
    k
}

/// The process given noisy observations of a few rows.
pub struct Conditional<T = f64> {
    pub centers: KernelCenters<T>,
    /// The factor of K + λW⁻¹.
    pub factor: Cholesky<T>,
}

/// The same for tuning, which needs few digits. Single precision takes half the time.
pub enum EitherConditional {
    Single(Conditional<f32>),
    Double(Conditional),
}

/// Centres at the `rows` in single precision, if the rows are many and the rounding of K is within
/// the `tolerance`, as a share of the noise.
pub fn f32_centers(
    covariance: &Covariance,
    lambda: f64,
    rows: &Dataset,
    tolerance: f64,
) -> Option<KernelCenters<f32>> {
    let suits = |error: f64| share_of_noise(error, &(lambda / rows.all_weights())) <= tolerance;
    let least_error = f64::from(f32::EPSILON) * covariance.variance();
    if rows.len() < FEWEST_ROWS_IN_F32 || !suits(least_error) {
        return None;
    }
    Some(KernelCenters::in_f32(covariance, rows.x.view())).filter(|own| suits(own.error()))
}

impl EitherConditional {
    /// The `tolerance` is that of [`f32_centers`]. There is none if the matrix cannot be factored.
    pub fn new(
        covariance: &Covariance,
        lambda: f64,
        rows: &Dataset,
        tolerance: f64,
    ) -> Option<Self> {
        let centers = f32_centers(covariance, lambda, rows, tolerance);
        match centers.and_then(|own| Conditional::at(own, lambda, rows)) {
            Some(single) => Some(Self::Single(single)),
            None => Conditional::new(covariance, lambda, rows).map(Self::Double),
        }
    }
}

impl<T: Real> Conditional<T> {
    fn at(centers: KernelCenters<T>, lambda: f64, rows: &Dataset) -> Option<Self> {
        let factor = Cholesky::new(noisy_matrix(&centers, lambda, rows), 0.0).ok()?;
        Some(Self { centers, factor })
    }
}

impl Conditional {
    /// There is none if the matrix cannot be factored.
    pub fn new(covariance: &Covariance, lambda: f64, rows: &Dataset) -> Option<Self> {
        Self::at(KernelCenters::new(covariance, rows.x.view()), lambda, rows)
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
