//! Bounds on E‖f‖∞ from Dudley's entropy integral: Proposition 3 for the pair embedding, and
//! Proposition 4 for the phase embedding (section 2.2.2). They are given here for one input.

use std::f64::consts::{LN_2, PI, SQRT_2};

use super::variance::kernel_along;
use crate::features::Embedding;
use crate::kernel::{Covariance, Spectrum};
use crate::numeric::special::{even_points, normal_two_tails};
use crate::numeric::statistics::mean;

/// γ of Proposition 3, to the paper's three digits.
const PAIR_GAMMA: f64 = 0.964;

/// The upper end of the range that Proposition 4 gives for γ′. That range is too low (see
/// [`published_phase_gamma`]), but this value still holds on an interval, where
/// [`derived_phase_gamma`] is 0.964.
const LARGEST_PHASE_GAMMA: f64 = 1.542;

/// The even steps over which the kernel's steepest slope is sought. More would resolve the kernel
/// on a domain of more bandwidths, for one kernel value each.
const SLOPE_STEPS: usize = 4000;

/// The quantiles whose mean stands for the expected largest frequency. Each costs a bisection, and
/// for the Gaussian kernel this many come within 0.2% of the expectation.
const QUANTILES: u32 = 40;

/// 24 γ ℓ (R + L) / √D for the pair embedding, and 48 γ′ ℓ (R + L) / √D for the phase embedding.
pub struct EntropyBound {
    embedding: Embedding,
    diameter: f64,
    columns: usize,
    /// R, the expected largest |ω| of a draw.
    largest_frequency: f64,
    /// L, the kernel's Lipschitz constant.
    lipschitz: f64,
}

impl EntropyBound {
    /// `None` for a kernel whose spectrum has no second moment, to which the propositions do not
    /// apply.
    pub fn new(
        covariance: &Covariance,
        embedding: Embedding,
        diameter: f64,
        columns: usize,
    ) -> Option<Self> {
        Spectrum::of(&covariance.leading()).second_moment()?;

        let frequencies = columns / embedding.columns_per_frequency();
        Some(Self {
            embedding,
            diameter,
            columns,
            largest_frequency: expected_largest_frequency(covariance, frequencies),
            lipschitz: lipschitz_constant(covariance, diameter),
        })
    }

    /// The bound with the paper's γ, or with the largest γ′ that it states.
    pub fn as_stated(&self) -> f64 {
        match self.embedding {
            Embedding::Pair | Embedding::Complex => self.with_gamma(PAIR_GAMMA),
            Embedding::Phase => self.with_gamma(LARGEST_PHASE_GAMMA),
        }
    }

    pub fn with_gamma(&self, gamma: f64) -> f64 {
        let constant = match self.embedding {
            Embedding::Pair | Embedding::Complex => 24.0,
            Embedding::Phase => 48.0,
        };
        let steepness = self.largest_frequency + self.lipschitz;
        constant * gamma * self.diameter * steepness / (self.columns as f64).sqrt()
    }
}

/// γ′ of Proposition 4, from the integral that defines it in appendix A.4.
///
/// `ratio` is ℓ/ρ, where ρ is the greatest distance from a chosen point of the domain. It is 2 for
/// the middle of an interval, and 1 for an end. Integration by parts gives
///
/// γ′ = (1/ℓ) ∫ √(2 ln(4√2 ℓ/u)) du over [0, ρ/√2] = 4√π erfc √(ln(8ℓ/ρ)) + (ρ/ℓ) √(ln(8ℓ/ρ)).
pub fn derived_phase_gamma(ratio: f64) -> f64 {
    let root = (8.0 * ratio).ln().sqrt();
    4.0 * PI.sqrt() * erfc(root) + root / ratio
}

/// γ′ as the paper evaluates it for Figure 7, from 1.541 at ℓ/ρ = 1 to 0.803 at ℓ/ρ = 2.
///
/// This is 11% to 17% below [`derived_phase_gamma`], for two reasons. The second term of equation
/// 18 has (5/2) ln 2 where the integral gives 3 ln 2. And the quoted values come out only if "log
/// 4√2 ℓ/ρ", in its first term, is taken as (ln 4) √2 ℓ/ρ, where the integral gives the logarithm
/// of the whole product.
pub fn published_phase_gamma(ratio: f64) -> f64 {
    let first_root = (0.5 * LN_2 + 4f64.ln() * SQRT_2 * ratio).sqrt();
    let second_root = (2.5 * LN_2 + ratio.ln()).sqrt();
    4.0 * PI.sqrt() * erfc(first_root) + second_root / ratio
}

fn erfc(x: f64) -> f64 {
    normal_two_tails(SQRT_2 * x)
}

/// The kernel's steepest slope at distances up to `diameter`.
fn lipschitz_constant(covariance: &Covariance, diameter: f64) -> f64 {
    let values = kernel_along(covariance, &even_points(0.0, diameter, SLOPE_STEPS + 1));
    let largest_step = values
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).abs())
        .fold(0.0, f64::max);
    largest_step * SLOPE_STEPS as f64 / diameter
}

/// E max |ω| over `count` independent frequencies.
fn expected_largest_frequency(covariance: &Covariance, count: usize) -> f64 {
    let spectrum = Spectrum::of(&covariance.leading());
    mean((0..QUANTILES).map(|index| {
        // The maximum stays below a radius with probability `level` if each frequency does with
        // level^(1 / count).
        let level = (f64::from(index) + 0.5) / f64::from(QUANTILES);
        let mass_beyond = -(level.ln() / count as f64).exp_m1();
        spectrum.radius_leaving(mass_beyond) / covariance.leading().sigma[0]
    }))
}
