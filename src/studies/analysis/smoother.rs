//! Ridge regression as a linear map from observations to fitted values, and its risk (Avron et al.,
//! §3.1).
//!
//! With a kernel matrix K̃, exact or approximate, that map is the smoother S = I - λ(K̃ + λI)⁻¹.
//! Complex features make K̃ Hermitian, and it is held in its real form: a complex vector is a row
//! of 2n numbers, the real parts first, and each eigenvalue appears twice.

use ndarray::s;

use crate::error::Result;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::random::{Rng, normal_matrix};
use crate::numeric::{Matrix, View, dense};

/// The true function at the rows, and how it is observed and fitted.
#[derive(Clone)]
pub struct Truth {
    /// The function's values, 1 × n.
    pub values: Matrix,
    /// The standard deviation of the noise on each observation.
    pub noise: f64,
    /// Whether the fit takes off the observations' mean, and adds it back afterwards.
    pub center: bool,
}

/// The mean squared error at the rows, in expectation over the noise.
///
/// Complex features give a complex fit, and its error is the modulus: Avron et al. put the
/// Hermitian ZZ* into their formula for the risk, so the imaginary part counts.
#[derive(Clone, Copy, Default)]
pub struct Risk {
    /// ‖f - Sf‖² / n.
    pub bias: f64,
    /// σ² tr S² / n, for noise of variance σ².
    pub variance: f64,
    /// Avron et al.'s upper bound R̂ = (λ fᵀ(K̃ + λI)⁻¹f + σ² tr S) / n, which is for a fit without
    /// centring.
    pub bound: f64,
}

impl Risk {
    pub fn total(self) -> f64 {
        self.bias + self.variance
    }
}

/// The traces of a smoother S.
#[derive(Clone, Copy)]
pub struct Traces {
    /// tr S, the statistical dimension.
    pub dimension: f64,
    /// tr S².
    pub of_square: f64,
}

impl Traces {
    /// From the `factor` of K̃ + λI, where each eigenvalue appears `parts` times. For features, that
    /// of ZᵀZ + λI serves as well: ZᵀZ and ZZᵀ differ only in eigenvalues of zero, and those add
    /// nothing to either trace.
    pub fn of(factor: &Cholesky, lambda: f64, trace: f64, parts: usize) -> Self {
        let mut smoother = factor.inverse() * -lambda;
        smoother.diag_mut().map_inplace(|entry| *entry += 1.0);

        let parts = parts as f64;
        Self {
            dimension: within_trace_limits(smoother.diag().sum() / parts, trace / parts, lambda),
            of_square: dense::squared_norm(smoother.view()) / parts,
        }
    }
}

/// A computed dimension, held within what the trace t of K allows: from t / (t + λ) to t / λ.
///
/// For a huge λ the computation cancels to rounding errors, and those two ends meet.
pub fn within_trace_limits(dimension: f64, kernel_trace: f64, lambda: f64) -> f64 {
    let least = kernel_trace / (kernel_trace + lambda);
    let most = kernel_trace / lambda;
    dimension.max(least).min(most)
}

/// S, by way of a solver that is already at hand.
pub struct Smoother<'a> {
    /// Gives (I - S)v for each row v.
    pub residuals: Box<dyn Fn(View) -> Result<Matrix> + 'a>,
    /// How many real numbers stand for each entry of a vector: two for complex features, or else
    /// one.
    pub parts: usize,
}

impl Smoother<'_> {
    /// The mean squared error at the rows for one draw of the noise. Its expectation is the risk.
    pub fn draw_error(&self, truth: &Truth, rng: &mut Rng) -> Result<f64> {
        let n = truth.values.len();
        let noise = normal_matrix(1, n, rng) * truth.noise;
        let mut observed = &truth.values + &noise;
        if truth.center {
            observed -= observed.sum() / n as f64;
        }
        let mut vector = Matrix::zeros((1, self.parts * n));
        vector.slice_mut(s![.., ..n]).assign(&observed);

        // The fit is the observations less the residual, so the function less the fit is the
        // residual less the noise.
        let mut errors = (self.residuals)(vector.view())?;
        errors.slice_mut(s![.., ..n]).scaled_add(-1.0, &noise);
        Ok(dense::squared_norm(errors.view()) / n as f64)
    }

    /// `traces` are this smoother's own.
    pub fn risk(&self, truth: &Truth, traces: Traces) -> Result<Risk> {
        // The rows of `vectors`: the function, what the smoother is given of it, and a constant.
        const FUNCTION: usize = 0;
        const CENTRED: usize = 1;
        const ONES: usize = 2;

        let n = truth.values.len();
        let mut vectors = Matrix::zeros((3, self.parts * n));
        vectors
            .slice_mut(s![FUNCTION..=CENTRED, ..n])
            .assign(&truth.values);
        if truth.center {
            let mean = truth.values.sum() / n as f64;
            vectors
                .slice_mut(s![CENTRED, ..n])
                .map_inplace(|value| *value -= mean);
        }
        vectors.slice_mut(s![ONES, ..n]).fill(1.0);
        let residuals = (self.residuals)(vectors.view())?;

        let mut noise_gain = traces.of_square;
        if truth.center {
            // Centring replaces the smoother's response to a constant with the constant itself.
            let smoothed_ones = &vectors.row(ONES) - &residuals.row(ONES);
            noise_gain += 1.0 - smoothed_ones.dot(&smoothed_ones) / n as f64;
        }

        let noise_variance = truth.noise * truth.noise;
        let missed = residuals.row(CENTRED);
        let bias_bound = vectors.row(FUNCTION).dot(&residuals.row(FUNCTION));
        Ok(Risk {
            bias: missed.dot(&missed) / n as f64,
            variance: noise_variance * noise_gain / n as f64,
            bound: (bias_bound + noise_variance * traces.dimension) / n as f64,
        })
    }
}
