//! One kernel with its parameters.

use serde::{Deserialize, Serialize};

use super::{Band, Kernel};

/// A kernel with its parameters, in the data's own units. It depends on the difference of two rows
/// alone, so it has a spectrum.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stationary {
    pub kernel: Kernel,
    /// One bandwidth for each of its columns.
    pub sigma: Vec<f64>,
    /// The peaks of the spectrum, for a kernel that takes them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub bands: Vec<Band>,
}

impl Stationary {
    /// One without bands.
    pub fn new(kernel: Kernel, sigma: Vec<f64>) -> Self {
        Self {
            kernel,
            sigma,
            bands: Vec::new(),
        }
    }

    pub fn with_sigma(self, sigma: Vec<f64>) -> Self {
        Self { sigma, ..self }
    }

    pub fn with_bands(self, bands: Vec<Band>) -> Self {
        Self { bands, ..self }
    }

    pub fn dimension(&self) -> usize {
        self.sigma.len()
    }

    /// The bands, with their weights scaled to sum to one. No bands means one at frequency zero.
    pub(super) fn unit_bands(&self) -> Vec<Band> {
        if self.bands.is_empty() {
            return vec![Band::AT_ZERO];
        }

        let total: f64 = self.bands.iter().map(|band| band.weight).sum();
        let mut bands = self.bands.clone();
        for band in &mut bands {
            band.weight /= total;
        }
        bands
    }
}
