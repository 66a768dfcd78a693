//! The Gaussian-process variance of a new observation.
//!
//! Ridge regression is the posterior mean of a process with covariance a·k and noise variance a·λ,
//! whatever the amplitude a. The posterior variance is proportional to a, for which we take the
//! maximum-likelihood estimate, yᵀ(K + λI)⁻¹y / n.

use ndarray::{Array1, Axis};

use super::calibration::Calibration;
use crate::features::{Basis, Features};
use crate::kernel::Covariance;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, View, dense};
use crate::solve::neighbors::LocalVariance;
use crate::solve::{Ridge, Solution};

/// The features of new rows are made this many values at a time, which is 32 MB.
const VALUES_PER_BATCH: usize = 1 << 22;
/// Each batch reads the whole factor, so even very wide features take this many rows at a time.
const FEWEST_BATCH_ROWS: usize = 64;

/// What a model keeps in order to give standard deviations.
#[derive(Clone)]
pub struct Variance {
    pub posterior: Posterior,
    /// √a for each target, in the units of the fit.
    pub amplitudes: Vec<f64>,
    /// λ with any jitter.
    pub lambda: f64,
    /// The noise variance divided by a, for an observation of average weight.
    pub noise: f64,
    /// One for each target, or none for the bars of the plain process.
    pub calibration: Vec<Calibration>,
    /// Some of the fitted rows before the model's geometry, if it has one.
    pub typical: Option<Matrix>,
    /// The weights of an exact fit's rows, if its file is to hold those in the place of the factor.
    pub weights: Option<Array1<f64>>,
}

/// Where the variance of the function comes from.
#[derive(Clone)]
pub enum Posterior {
    /// The factor of K + λW⁻¹ for the exact method, and of ZᵀWZ + λI for the others.
    Factor(Cholesky),
    /// The kernel itself, on the rows near each point.
    Neighbors(LocalVariance),
    /// The factor for random frequencies, plus any variance by neighbours past its `usual` value
    /// among the rows. A few waves are pinned down everywhere by rows in one place, so their own
    /// variance does not rise away from the rows as the kernel's does.
    Both {
        factor: Cholesky,
        neighbors: LocalVariance,
        usual: f64,
    },
}

/// √a for each target. `unexpressed` is Σ wᵢ (k(xᵢ, xᵢ) − z(xᵢ)ᵀz(xᵢ)) for features that drop a
/// part of the kernel. That part shows in the residuals too, and must not count as noise again.
pub fn amplitudes(solution: &Solution, ridge: &Ridge, unexpressed: f64) -> Vec<f64> {
    // The objective at its minimum is λ yᵀ(K + λI)⁻¹y.
    let divisor = solution.totals.rows as f64 * (ridge.lambda + solution.jitter) + unexpressed;
    let objectives = solution.objective.iter().zip(&ridge.scaling.scale);
    objectives
        .map(|(objective, scale)| scale * (objective / divisor).sqrt())
        .collect()
}

impl Posterior {
    pub fn factor(&self) -> Option<&Cholesky> {
        match self {
            Self::Factor(factor) | Self::Both { factor, .. } => Some(factor),
            Self::Neighbors(_) => None,
        }
    }

    pub fn neighbors(&self) -> Option<&LocalVariance> {
        match self {
            Self::Neighbors(neighbors) | Self::Both { neighbors, .. } => Some(neighbors),
            Self::Factor(_) => None,
        }
    }
}

impl Variance {
    /// The inputs of the fitted rows, or of a sample of them, if the model has any.
    pub fn rows<'a>(&'a self, features: &'a Features) -> Option<View<'a>> {
        self.typical
            .as_ref()
            .map(|own| own.view())
            .or_else(|| self.shaped_rows(features))
    }

    /// The same after any geometry.
    pub fn shaped_rows<'a>(&'a self, features: &'a Features) -> Option<View<'a>> {
        match (self.posterior.neighbors(), &features.basis) {
            (Some(neighbors), _) => Some(neighbors.rows.x.view()),
            (None, Basis::Kernels(centers)) => Some(centers.points.view()),
            (None, Basis::Waves(_) | Basis::Listed(_)) => None,
        }
    }

    /// The variance of a new observation at each row of `x`, divided by a.
    pub fn relative(&self, covariance: &Covariance, features: &Features, x: View) -> Array1<f64> {
        let Some(factor) = self.posterior.factor() else {
            return self.by_neighbors(x) + self.noise;
        };
        let by_factor = in_batches(features, x, |x, z| {
            // For the exact method z is the kernel at the fitted rows, and the variance is
            // k(x, x) − zᵀ(K + λW⁻¹)⁻¹z.
            if features.is_kernel_itself() {
                return prior_less(covariance, x, factor.inverse_forms(z));
            }

            // Otherwise it is λ zᵀ(ZᵀWZ + λI)⁻¹z, plus the prior variance that the features cannot
            // express.
            let unexpressed = unexpressed(covariance, features, x, &z);
            factor.inverse_forms(z) * self.lambda + unexpressed
        });
        by_factor + self.by_neighbors(x) + self.noise
    }

    /// The part of that which the coefficients of some features do not account for.
    pub fn beyond_features(
        &self,
        covariance: &Covariance,
        features: &Features,
        x: View,
    ) -> Array1<f64> {
        in_batches(features, x, |x, z| unexpressed(covariance, features, x, &z))
            + self.by_neighbors(x)
    }

    /// The part that comes from neighbours.
    fn by_neighbors(&self, x: View) -> Array1<f64> {
        match &self.posterior {
            Posterior::Factor(_) => Array1::zeros(x.nrows()),
            Posterior::Neighbors(neighbors) => neighbors.at(x),
            Posterior::Both {
                neighbors, usual, ..
            } => neighbors.at(x).mapv(|local| (local - usual).max(0.0)),
        }
    }
}

/// A value for each row of `x`, from each batch of its rows and their features.
fn in_batches(
    features: &Features,
    x: View,
    of_batch: impl Fn(View, Matrix) -> Array1<f64>,
) -> Array1<f64> {
    let batch_rows = (VALUES_PER_BATCH / features.basis_width()).max(FEWEST_BATCH_ROWS);
    x.axis_chunks_iter(Axis(0), batch_rows)
        .flat_map(|batch| of_batch(batch, features.matrix(batch)))
        .collect()
}

fn prior_less(covariance: &Covariance, x: View, part: Array1<f64>) -> Array1<f64> {
    (covariance.variances(x) - part).mapv(|rest| rest.max(0.0))
}

/// The prior variance at the rows `x` that their features `z` drop.
fn unexpressed(covariance: &Covariance, features: &Features, x: View, z: &Matrix) -> Array1<f64> {
    if !features.is_truncation() {
        return Array1::zeros(z.nrows());
    }
    prior_less(covariance, x, dense::row_dots(z.view(), z.view()))
}
