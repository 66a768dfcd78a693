//! Shift-invariant kernels: their values, their spectral densities and how to draw from those.

mod centers;
mod profile;
mod spectrum;

pub use centers::KernelCenters;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
pub use spectrum::Spectrum;

use crate::numeric::pairwise::Metric;

/// The shape of the kernel. Below, r = ‖x − z‖ / σ, and every kernel has k(x, x) = 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Kernel {
    /// exp(−r²/2)
    Gaussian,
    /// 1 / (1 + r²)
    Cauchy,
    /// exp(−‖x − z‖₁ / σ)
    Laplacian,
    /// exp(−r)
    Matern12,
    /// (1 + √3 r) exp(−√3 r)
    Matern32,
    /// (1 + √5 r + 5r²/3) exp(−√5 r)
    Matern52,
    /// sin(r) / r along each input: bandlimited, or multiband with bands
    Sinc,
    /// a Gaussian peak in the spectrum for each band
    SpectralMixture,
}

impl Kernel {
    /// 2ν, for the Matérn kernels.
    pub(crate) fn matern_freedom(self) -> Option<usize> {
        match self {
            Self::Matern12 => Some(1),
            Self::Matern32 => Some(3),
            Self::Matern52 => Some(5),
            _ => None,
        }
    }

    /// Whether the kernel depends on the Euclidean distance alone.
    pub(crate) fn is_isotropic(self) -> bool {
        self != Self::Laplacian && !self.takes_bands()
    }

    pub(crate) fn takes_bands(self) -> bool {
        matches!(self, Self::Sinc | Self::SpectralMixture)
    }

    pub(crate) fn metric(self) -> Metric {
        if self == Self::Laplacian {
            Metric::Manhattan
        } else {
            Metric::SquaredDistance
        }
    }
}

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

/// A kernel with its parameters, in the data's own units.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Covariance {
    pub kernel: Kernel,
    /// One bandwidth for each column.
    pub sigma: Vec<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bands: Vec<Band>,
}

impl Covariance {
    pub fn new(kernel: Kernel, sigma: Vec<f64>) -> Self {
        Self {
            kernel,
            sigma,
            bands: Vec::new(),
        }
    }

    pub fn dimension(&self) -> usize {
        self.sigma.len()
    }

    /// The bands with weights that sum to one. No bands means one at frequency zero.
    fn unit_bands(&self) -> Vec<Band> {
        if self.bands.is_empty() {
            return vec![Band {
                frequency: 0.0,
                weight: 1.0,
                width: 1.0,
            }];
        }
        let total: f64 = self.bands.iter().map(|band| band.weight).sum();
        self.bands
            .iter()
            .map(|band| Band {
                weight: band.weight / total,
                ..*band
            })
            .collect()
    }
}

#[cfg(test)]
pub mod examples {
    use super::*;

    /// Every kernel, with unequal bandwidths, and bands where it takes them.
    pub fn every_kernel(d: usize) -> Vec<Covariance> {
        use Kernel::*;
        let bands = [
            Band {
                frequency: 0.1,
                weight: 2.0,
                width: 0.7,
            },
            Band {
                frequency: 0.6,
                weight: 1.0,
                width: 1.0,
            },
        ];
        let with = |kernel: Kernel| Covariance {
            kernel,
            sigma: (0..d).map(|axis| 0.8 + 0.5 * axis as f64).collect(),
            bands: if kernel.takes_bands() {
                bands.to_vec()
            } else {
                Vec::new()
            },
        };
        [
            Gaussian,
            Cauchy,
            Laplacian,
            Matern12,
            Matern32,
            Matern52,
            Sinc,
            SpectralMixture,
        ]
        .map(with)
        .to_vec()
    }
}
