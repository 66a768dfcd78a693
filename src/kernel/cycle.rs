//! A cycle: a pattern of any shape that repeats along one input, and may change slowly.
//!
//! Its kernel is a periodic factor times a Gaussian *envelope*, whose bandwidths say how far the
//! pattern holds. For a gap Δ along the input, let g = exp(−2 sin²(πΔ / period) / smoothness²),
//! which is MacKay's periodic kernel. The factor is (g − ḡ) / (1 − ḡ), where ḡ is the mean of g
//! over a period. Taking that off leaves the level of a series to the other terms.
//!
//! The factor is also a sum of cosines at whole multiples of the frequency, the *harmonics*. So the
//! spectrum is a comb, with a copy of the envelope's spectrum at each tooth.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::{Kernel, Stationary};

/// The smoothness that a cycle may have. The sharpest has some hundred harmonics, and the smoothest
/// is a plain sine wave to five digits.
pub const SMOOTHNESS_RANGE: RangeInclusive<f64> = 0.05..=100.0;

/// Harmonics with less than this share of the variance are left out of the comb.
const LEAST_HARMONIC_SHARE: f64 = 1e-12;

/// The harmonics of g fall as exp(−k² smoothness² / 2). So the recurrence for them starts at this
/// over the smoothness, plus a few more, where they are far below rounding error.
const RECURRENCE_REACH: f64 = 10.0;
const RECURRENCE_MARGIN: usize = 20;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cycle {
    /// The encoded column along which it repeats. It need not fade along that one, so this may be
    /// none of the term's own.
    pub column: usize,
    pub period: f64,
    /// Below one the pattern has sharp peaks, and well above one it is a sine wave.
    pub smoothness: f64,
    pub envelope: Stationary,
}

impl Cycle {
    /// `sigma` has the envelope's bandwidth for each column.
    pub fn new(column: usize, period: f64, smoothness: f64, sigma: Vec<f64>) -> Self {
        Self {
            column,
            period,
            smoothness,
            envelope: Stationary::new(Kernel::Gaussian, sigma),
        }
    }

    pub(super) fn is_valid(&self, width: usize) -> bool {
        self.column < width
            && self.period > 0.0
            && SMOOTHNESS_RANGE.contains(&self.smoothness)
            && self.envelope.kernel == Kernel::Gaussian
    }

    /// The angle in turns, from 0 to 1, at a `gap` from where the angle is zero.
    pub fn turns(&self, gap: f64) -> f64 {
        let turns = gap / self.period;
        turns - turns.floor()
    }

    /// The same in radians.
    pub fn angle(&self, gap: f64) -> f64 {
        TAU * self.turns(gap)
    }

    /// The coefficients cₖ of g = c₀ + 2 Σ cₖ cos kθ. The first is ḡ.
    ///
    /// They are e⁻ᵃ Iₖ(a) for a = 1 / smoothness². The ratios of these Bessel functions follow from
    /// a recurrence that is stable downwards, and g(0) = 1 then fixes their size.
    pub(super) fn coefficients(&self) -> Vec<f64> {
        let a = self.smoothness.powi(-2);
        let count = (RECURRENCE_REACH / self.smoothness) as usize + RECURRENCE_MARGIN;

        let mut values = vec![1.0; count];
        let mut ratio = 0.0;
        for k in (1..count).rev() {
            ratio = 1.0 / (2.0 * k as f64 / a + ratio);
            values[k] = ratio;
        }
        for k in 1..count {
            values[k] *= values[k - 1];
        }

        let total = 2.0 * values.iter().sum::<f64>() - values[0];
        values.iter().map(|value| value / total).collect()
    }

    /// The share of the variance in the first, the second and each further harmonic.
    pub fn harmonics(&self) -> Vec<f64> {
        let coefficients = self.coefficients();
        let total: f64 = coefficients[1..].iter().sum();
        let shares = coefficients[1..].iter().map(|value| value / total);
        shares
            .take_while(|&share| share >= LEAST_HARMONIC_SHARE)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_harmonics_add_up_to_the_periodic_factor() {
        for smoothness in [0.05, 0.3, 1.0, 5.0] {
            let cycle = Cycle::new(0, 1.0, smoothness, vec![1.0]);
            let g = |angle: f64| (-2.0 * ((0.5 * angle).sin() / smoothness).powi(2)).exp();
            let mean = (0..1000)
                .map(|i| g(TAU * f64::from(i) / 1000.0))
                .sum::<f64>()
                / 1000.0;

            for angle in [0.0, 0.04, 0.7, 3.0] {
                let harmonics = cycle.harmonics().into_iter().zip(1..);
                let sum: f64 = harmonics
                    .map(|(share, k)| share * (f64::from(k) * angle).cos())
                    .sum();
                let expected = (g(angle) - mean) / (1.0 - mean);
                assert!((sum - expected).abs() < 1e-10, "{smoothness} {angle}");
            }
        }
    }
}
