//! The Gaussian-process standard deviation of a new observation.
//!
//! Ridge regression is the posterior mean of a process with covariance a·k and noise variance a·λ,
//! whatever the amplitude a. The posterior variance is proportional to a, for which we take the
//! maximum-likelihood estimate, yᵀ(K + λI)⁻¹y / n.

use ndarray::{Array1, Axis};

use crate::features::{Features, Mixing};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, View, dense};
use crate::solve::{Ridge, Solution};

/// Why a classifier has no standard deviations, whether they are asked for when it is fitted or
/// when it predicts.
pub const STD_IS_FOR_REGRESSION: &str =
    "--std is for regression. A logistic classifier gives probabilities.";

/// The features of new rows are made this many values at a time, which is 32 MB.
const VALUES_PER_BATCH: usize = 1 << 22;
/// Each batch reads the whole factor, so even very wide features take this many rows at a time.
const FEWEST_BATCH_ROWS: usize = 64;

/// What a model keeps in order to give standard deviations.
#[derive(Clone)]
pub struct Variance {
    /// The factor of K + λW⁻¹ for the exact method, and of ZᵀWZ + λI for the others.
    pub factor: Cholesky,
    /// √a for each target, in its own units.
    pub amplitudes: Vec<f64>,
    /// λ with any jitter.
    pub lambda: f64,
    /// The noise variance divided by a, for an observation of average weight.
    pub noise: f64,
}

impl Variance {
    /// Takes the factor out of `solution`, if it was kept.
    pub fn of(features: &Features, solution: &mut Solution, ridge: &Ridge) -> Option<Self> {
        let factor = solution.factor.take()?;
        let rows = solution.totals.rows as f64;
        let weight = solution.totals.weight;
        let lambda = ridge.lambda + solution.jitter;

        // What the features cannot express shows in the residuals too, and must not be counted as
        // noise again.
        let unexpressed = if features.is_truncation() {
            (weight - solution.trace.unwrap_or(weight)).max(0.0)
        } else {
            0.0
        };
        // The objective at its minimum is λ yᵀ(K + λI)⁻¹y.
        let divisor = rows * lambda + unexpressed;
        let amplitudes = solution
            .objective
            .iter()
            .zip(&ridge.scaling.scale)
            .map(|(objective, scale)| scale * (objective / divisor).sqrt())
            .collect();

        Some(Self {
            factor,
            amplitudes,
            lambda,
            noise: lambda * rows / weight,
        })
    }

    /// The standard deviations, with a row for each row of `x` and a column for each target.
    pub fn deviations(&self, features: &Features, x: View) -> Matrix {
        let batch_rows = (VALUES_PER_BATCH / features.basis_width()).max(FEWEST_BATCH_ROWS);
        let relative: Vec<f64> = x
            .axis_chunks_iter(Axis(0), batch_rows)
            .flat_map(|batch| self.relative_variances(features, batch))
            .collect();

        Matrix::from_shape_fn((x.nrows(), self.amplitudes.len()), |(row, target)| {
            self.amplitudes[target] * (relative[row] + self.noise).sqrt()
        })
    }

    /// The posterior variance of the function at each row of `x`, divided by a.
    fn relative_variances(&self, features: &Features, x: View) -> Array1<f64> {
        let z = features.matrix(x);

        // For the exact method z is the kernel at the fitted rows, and the variance is
        // 1 − zᵀ(K + λW⁻¹)⁻¹z.
        let is_exact = features.waves().is_none() && matches!(features.mixing, Mixing::None);
        if is_exact {
            let explained = self.factor.inverse_forms(z);
            return explained.mapv(|explained| (1.0 - explained).max(0.0));
        }

        // Otherwise it is λ zᵀ(ZᵀWZ + λI)⁻¹z, plus the prior variance that the features cannot
        // express.
        let unexpressed = if features.is_truncation() {
            dense::row_dots(z.view(), z.view()).mapv(|expressed| (1.0 - expressed).max(0.0))
        } else {
            Array1::zeros(z.nrows())
        };
        self.factor.inverse_forms(z) * self.lambda + unexpressed
    }
}
