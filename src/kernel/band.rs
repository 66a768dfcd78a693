//! Kernels whose spectrum is made of peaks: the sinc and spectral-mixture kernels.
//!
//! A [`Band`] says where a peak lies, how wide it is and how much it weighs. A [`Peak`] is the
//! shape that all the bands of one kernel share. Along each axis a band has the peak twice, at plus
//! and minus its frequency, and in several dimensions it is the product over the axes.

use std::f64::consts::TAU;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::numeric::special::{chi_squared_tail, normal_density, normal_quantile};

/// Below this, sin(r) / r = 1 − r²/6 + … rounds to one. Taking it as one avoids 0 / 0.
const SINC_IS_ONE_BELOW: f64 = 1e-9;

/// One peak in the spectrum of a sinc or spectral-mixture kernel.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Band {
    /// Its centre, in cycles for each unit of the inputs.
    #[schemars(range(min = 0))]
    pub frequency: f64,
    /// Its share of the kernel. Shares are scaled to sum to one.
    #[serde(default = "one")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub weight: f64,
    /// Its width, as a multiple of 1/σ.
    #[serde(default = "one")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub width: f64,
}

fn one() -> f64 {
    1.0
}

impl Band {
    /// The band of a kernel that is given none.
    pub(super) const AT_ZERO: Self = Self {
        frequency: 0.0,
        weight: 1.0,
        width: 1.0,
    };

    /// The band with a frequency, and perhaps a weight and then a width. Those two default to one.
    pub(crate) fn from_numbers(numbers: &[f64]) -> Option<Self> {
        let [frequency, weight, width] = match *numbers {
            [frequency] => [frequency, 1.0, 1.0],
            [frequency, weight] => [frequency, weight, 1.0],
            [frequency, weight, width] => [frequency, weight, width],
            _ => return None,
        };
        Some(Self {
            frequency,
            weight,
            width,
        })
    }

    /// Where the band lies in the variable u = σω, along an axis with the bandwidth `sigma`.
    pub(super) fn centre(&self, sigma: f64) -> f64 {
        TAU * self.frequency * sigma
    }

    /// The band's own kernel between two points that are already divided by `sigmas`.
    pub(super) fn value(&self, peak: Peak, sigmas: &[f64], x: &[f64], z: &[f64]) -> f64 {
        let mut product = 1.0;
        for ((x, z), &sigma) in x.iter().zip(z).zip(sigmas) {
            let gap = x - z;
            product *= peak.envelope(self.width * gap) * (self.centre(sigma) * gap).cos();
        }
        product
    }

    /// The band's own spectral density at `u`.
    pub(super) fn density(&self, peak: Peak, sigmas: &[f64], u: &[f64]) -> f64 {
        let mut product = 1.0;
        for (u, &sigma) in u.iter().zip(sigmas) {
            let centre = self.centre(sigma);
            let positive = peak.density((u - centre) / self.width);
            let negative = peak.density((u + centre) / self.width);
            product *= (positive + negative) / (2.0 * self.width);
        }
        product
    }

    /// Turns a uniform number into one coordinate of a draw from the band. The lower half of
    /// (0, 1) goes to the peak at the negative frequency, and the upper half to the other.
    pub(super) fn coordinate(&self, peak: Peak, sigma: f64, uniform: f64) -> f64 {
        let sign = if uniform < 0.5 { -1.0 } else { 1.0 };

        // Exactly one half would give a level of one, where the normal quantile is infinite.
        let level = 2.0 * uniform.min(1.0 - uniform);
        let offset = peak.quantile(level.min(1.0 - f64::EPSILON));
        sign * (self.centre(sigma) + self.width * offset)
    }

    /// A bound on the chance that one coordinate of a draw from the band lies beyond ±`radius`.
    pub(super) fn tail(&self, peak: Peak, sigma: f64, radius: f64) -> f64 {
        let widths_away = (radius - self.centre(sigma)) / self.width;
        peak.two_tails(widths_away.max(0.0))
    }

    /// E ω² along one axis, in the data's units.
    pub(super) fn second_moment(&self, peak: Peak, sigma: f64) -> f64 {
        (TAU * self.frequency).powi(2) + peak.variance() * (self.width / sigma).powi(2)
    }
}

/// The shape of a band, as the distribution of a variable T that is centred on zero.
#[derive(Clone, Copy)]
pub(super) enum Peak {
    /// Uniform on [−1, 1], for the sinc kernel.
    Flat,
    /// Standard normal, for the spectral-mixture kernel.
    Normal,
}

impl Peak {
    /// The peak's Fourier transform, E cos(rT). It is the envelope of the band's oscillation.
    pub fn envelope(self, r: f64) -> f64 {
        match self {
            Self::Flat if r.abs() < SINC_IS_ONE_BELOW => 1.0,
            Self::Flat => r.sin() / r,
            Self::Normal => (-0.5 * r * r).exp(),
        }
    }

    fn density(self, t: f64) -> f64 {
        match self {
            Self::Flat if t.abs() <= 1.0 => 0.5,
            Self::Flat => 0.0,
            Self::Normal => normal_density(t),
        }
    }

    fn quantile(self, level: f64) -> f64 {
        match self {
            Self::Flat => 2.0 * level - 1.0,
            Self::Normal => normal_quantile(level),
        }
    }

    /// P(|T| > t), for t ≥ 0.
    fn two_tails(self, t: f64) -> f64 {
        match self {
            Self::Flat => (1.0 - t).max(0.0),
            Self::Normal => chi_squared_tail(1.0, t * t),
        }
    }

    fn variance(self) -> f64 {
        match self {
            Self::Flat => 1.0 / 3.0,
            Self::Normal => 1.0,
        }
    }
}
