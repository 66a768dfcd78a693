//! The Gaussian-process standard deviation of a new observation.
//!
//! The prior is a·k with noise a·λ, under which ridge regression is the posterior mean. The amplitude a is
//! its maximum-likelihood estimate, yᵀ(K + λI)⁻¹y / n.

use ndarray::{Array1, Axis};

use crate::features::{Features, Mixing};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, View, dense};
use crate::solve::{Ridge, Solution};

#[derive(Clone)]
pub struct Variance {
    /// Of K + λI for the exact method, and of ZᵀZ + λI for the others.
    pub factor: Cholesky,
    /// √a for each target, in its own units.
    pub amplitudes: Vec<f64>,
    /// With any jitter.
    pub lambda: f64,
    /// The noise variance over a, for an observation of average weight.
    pub noise: f64,
}

impl Variance {
    /// Takes the factor out of `solution`, if it was kept.
    pub fn of(features: &Features, solution: &mut Solution, ridge: &Ridge) -> Option<Self> {
        let (factor, totals) = (solution.factor.take()?, &solution.totals);
        let lambda = ridge.lambda + solution.jitter;
        // What the features cannot express shows in the residuals too, and must not be counted as noise again.
        let unexpressed = if features.is_truncation() {
            (totals.weight - solution.trace).max(0.0)
        } else {
            0.0
        };
        let amplitude = |(objective, scale): (&f64, &f64)| {
            scale * (objective / (totals.rows as f64 * lambda + unexpressed)).sqrt()
        };
        let amplitudes = solution
            .objective
            .iter()
            .zip(&ridge.scaling.scale)
            .map(amplitude)
            .collect();
        Some(Self {
            factor,
            amplitudes,
            lambda,
            noise: lambda * totals.rows as f64 / totals.weight,
        })
    }

    /// The variance of the function over a.
    fn relative(&self, features: &Features, x: View) -> Array1<f64> {
        let z = features.matrix(x);
        if features.waves().is_none() && matches!(features.mixing, Mixing::None) {
            return self
                .factor
                .inverse_forms(z)
                .mapv(|explained| (1.0 - explained).max(0.0));
        }
        let unexpressed = dense::row_dots(z.view(), z.view())
            .mapv(|own| (1.0 - own).max(0.0) * f64::from(features.is_truncation()));
        self.factor.inverse_forms(z) * self.lambda + unexpressed
    }

    /// A row for each row of `x`, and a column for each target.
    pub fn deviations(&self, features: &Features, x: View) -> Matrix {
        let step = ((1 << 22) / features.basis_width()).max(64);
        let relative: Vec<f64> = x
            .axis_chunks_iter(Axis(0), step)
            .flat_map(|x| self.relative(features, x))
            .collect();
        Matrix::from_shape_fn((x.nrows(), self.amplitudes.len()), |(row, target)| {
            self.amplitudes[target] * (relative[row] + self.noise).sqrt()
        })
    }
}
