//! Bounds on E‖f‖∞ from Dudley's entropy integral: Proposition 3 for the pair embedding, and Proposition 4 for the
//! phase embedding (section 2.2.2). They are given here for one input.

use super::variance::kernel_along;
use crate::features::Embedding;
use crate::kernel::{Covariance, Spectrum};
use crate::numeric::special::even_points;
use crate::numeric::statistics::mean;

/// γ of Proposition 3, to the paper's three digits.
const PAIR_GAMMA: f64 = 0.964;

/// The upper end of the range that Proposition 4 gives for γ′, which depends on the shape of the domain.
const LARGEST_PHASE_GAMMA: f64 = 1.542;

/// The even steps over which the kernel's steepest slope is sought. More would resolve the kernel on a domain of more
/// bandwidths, for one kernel value each.
const SLOPE_STEPS: usize = 4000;

/// The quantiles whose mean stands for the expected largest frequency. Each costs a bisection, and for the Gaussian
/// kernel this many come within 0.2% of the expectation.
const QUANTILES: u32 = 40;

/// 24 γ ℓ (R + L) / √D for the pair embedding, and 48 γ′ ℓ (R + L) / √D, with γ′ at its largest, for the phase embedding.
///
/// R is the expected largest |ω| of a draw, and L is the kernel's Lipschitz constant. The result is `None` for a kernel
/// whose spectrum has no second moment, to which the propositions do not apply.
pub fn entropy_bound(
    covariance: &Covariance,
    embedding: Embedding,
    diameter: f64,
    columns: usize,
) -> Option<f64> {
    Spectrum::of(covariance).second_moment()?;

    let constant = match embedding {
        Embedding::Pair | Embedding::Complex => 24.0 * PAIR_GAMMA,
        Embedding::Phase => 48.0 * LARGEST_PHASE_GAMMA,
    };
    let frequencies = columns / embedding.columns_per_frequency();
    let largest_frequency = expected_largest_frequency(covariance, frequencies);
    let lipschitz = lipschitz_constant(covariance, diameter);

    Some(constant * diameter * (largest_frequency + lipschitz) / (columns as f64).sqrt())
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
    let spectrum = Spectrum::of(covariance);
    mean((0..QUANTILES).map(|index| {
        // The maximum stays below a radius with probability `level` if each frequency does with level^(1 / count).
        let level = (f64::from(index) + 0.5) / f64::from(QUANTILES);
        let mass_beyond = -(level.ln() / count as f64).exp_m1();
        spectrum.radius_leaving(mass_beyond) / covariance.sigma[0]
    }))
}
