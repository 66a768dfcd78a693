//! Bounds on P(‖f‖∞ ≥ ε): Proposition 1 for the pair embedding, Proposition 2 for the phase
//! embedding, and the claim of Rahimi and Recht that they sharpen (section 2.2.1).
//!
//! Each proposition has a tight form and a simpler, loose one. σ_p² is E‖ω‖², and d is the number
//! of inputs.

use super::variance::largest_variance;
use crate::features::Embedding;
use crate::kernel::{Covariance, Spectrum};
use crate::numeric::special::integrate;

/// No error is larger: an estimate lies within ±2, and the kernel within ±1.
const LARGEST_ERROR: f64 = 3.0;

/// The cells of the integral in [`expectation`]. Each is 0.0005 wide, which is small beside the ε
/// of several times 1/√D at which the bounds fall below one.
const INTEGRAL_CELLS: usize = 6000;

/// The least σ_p ℓ. It keeps the logarithm finite on a domain of one point.
const LEAST_SCALED_DIAMETER: f64 = 1e-100;

/// The largest β_d, which d = 64 reaches. It leads the loose form of Proposition 1.
const LARGEST_PAIR_BETA: f64 = 66.0;

/// The largest β′_d, which d = 48 reaches. It leads the loose form of Proposition 2.
const LARGEST_PHASE_BETA: f64 = 98.0;

/// What Rahimi and Recht have in place of β_d.
const RAHIMI_RECHT_CONSTANT: f64 = 256.0;

/// β_d of Proposition 1, or β′_d of Proposition 2.
pub fn beta(embedding: Embedding, d: f64) -> f64 {
    match embedding {
        Embedding::Pair | Embedding::Complex => {
            let half = 0.5 * d;
            let sum = half.powf(-d / (d + 2.0)) + half.powf(2.0 / (d + 2.0));
            sum * 2f64.powf((6.0 * d + 2.0) / (d + 2.0))
        }
        Embedding::Phase => {
            let sum = d.powf(-d / (d + 1.0)) + d.powf(1.0 / (d + 1.0));
            sum * 2f64.powf((5.0 * d + 1.0) / (d + 1.0)) * 3f64.powf(d / (d + 1.0))
        }
    }
}

/// The bound on E‖f‖∞ that follows from a bound `tail` on P(‖f‖∞ ≥ ε): the integral of min(1, tail)
/// over ε.
pub fn expectation(tail: impl Fn(f64) -> f64) -> f64 {
    integrate(0.0, LARGEST_ERROR, INTEGRAL_CELLS, |epsilon| {
        tail(epsilon).min(1.0)
    })
}

/// The bounds for one kernel, embedding and domain. They may exceed one.
pub struct UniformBound {
    embedding: Embedding,
    d: f64,
    /// σ_p ℓ.
    scaled_diameter: f64,
    /// D times the largest variance of the estimate on the domain.
    variance: f64,
}

/// The tight form at one ε, as a function of D: exp(`ln_factor` − D / `decay_columns`).
struct Decay {
    ln_factor: f64,
    decay_columns: f64,
}

impl UniformBound {
    /// `None` for a kernel whose spectrum has no second moment, to which the propositions do not
    /// apply.
    pub fn new(covariance: &Covariance, embedding: Embedding, diameter: f64) -> Option<Self> {
        let sigma_p = Spectrum::of(&covariance.leading()).second_moment()?.sqrt();
        Some(Self {
            embedding,
            d: covariance.dimension() as f64,
            scaled_diameter: (sigma_p * diameter).max(LEAST_SCALED_DIAMETER),
            variance: largest_variance(covariance, embedding, diameter),
        })
    }

    /// The tight form:
    ///
    /// - pair: β_d (σ_p ℓ / ε)^(2d / (d + 2)) exp(−Dε² / (8 (d + 2) α_ε))
    /// - phase: β′_d (σ_p ℓ / ε)^(2d / (d + 1)) exp(−Dε² / (32 (d + 1) α′_ε))
    pub fn tight(&self, columns: usize, epsilon: f64) -> f64 {
        let decay = self.decay(epsilon);
        (decay.ln_factor - columns as f64 / decay.decay_columns).exp()
    }

    /// The D at which the tight form falls to the probability `failure`.
    pub fn columns_needed(&self, epsilon: f64, failure: f64) -> f64 {
        let decay = self.decay(epsilon);
        (decay.decay_columns * (decay.ln_factor - failure.ln())).max(1.0)
    }

    /// The loose form, which has the largest β, the power 2 and α = 1.
    pub fn loose(&self, columns: usize, epsilon: f64) -> f64 {
        let constant = match self.embedding {
            Embedding::Pair | Embedding::Complex => LARGEST_PAIR_BETA,
            Embedding::Phase => LARGEST_PHASE_BETA,
        };
        self.loose_with(constant, columns, epsilon)
    }

    /// Rahimi and Recht's Claim 1: the loose form with a larger constant. It holds for the pair
    /// embedding only.
    pub fn rahimi_recht(&self, columns: usize, epsilon: f64) -> f64 {
        self.loose_with(RAHIMI_RECHT_CONSTANT, columns, epsilon)
    }

    fn loose_with(&self, constant: f64, columns: usize, epsilon: f64) -> f64 {
        // The paper assumes ε ≤ σ_p ℓ. Beyond that, a ratio held at one keeps this above the tight
        // form, and so true.
        let ratio = (self.scaled_diameter / epsilon).max(1.0);
        let exponent = -(columns as f64) * epsilon * epsilon / self.denominator();
        constant * ratio.powi(2) * exponent.exp()
    }

    fn decay(&self, epsilon: f64) -> Decay {
        let d = self.d;
        let power = match self.embedding {
            Embedding::Pair | Embedding::Complex => 2.0 * d / (d + 2.0),
            Embedding::Phase => 2.0 * d / (d + 1.0),
        };
        let ratio = self.scaled_diameter / epsilon;

        Decay {
            ln_factor: beta(self.embedding, d).ln() + power * ratio.ln(),
            decay_columns: self.denominator() * self.alpha(epsilon) / (epsilon * epsilon),
        }
    }

    /// What divides Dε² in the exponent of every form.
    fn denominator(&self) -> f64 {
        match self.embedding {
            Embedding::Pair | Embedding::Complex => 8.0 * (self.d + 2.0),
            Embedding::Phase => 32.0 * (self.d + 1.0),
        }
    }

    /// α_ε or α′_ε. It is below one where Bernstein's inequality, which uses the variance, beats
    /// Hoeffding's.
    fn alpha(&self, epsilon: f64) -> f64 {
        let bernstein = match self.embedding {
            Embedding::Pair | Embedding::Complex => 0.5 * self.variance + epsilon / 3.0,
            Embedding::Phase => 0.25 * self.variance + epsilon / 6.0,
        };
        bernstein.min(1.0)
    }
}
