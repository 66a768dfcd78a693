//! Shift-invariant kernels: their values, their spectral densities and how to draw from those.
//!
//! A [`Covariance`] is a sum of [`WeightedTerm`]s, each on [`Columns`] of its own. The commonest
//! term is [`Stationary`]: a [`Kernel`] with its bandwidths. From a covariance, [`KernelCenters`]
//! computes kernel matrices. From one stationary kernel, [`Spectrum`] draws frequencies.
//!
//! A new kernel needs a [`Family`], and its formulas in `profile`. Every match over kernels is
//! exhaustive, so the compiler points to each place.

mod band;
mod centers;
mod columns;
mod covariance;
mod cycle;
mod fast_sums;
mod profile;
mod radial;
mod spectrum;
mod stationary;
mod term;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::numeric::pairwise::Metric;
pub use band::Band;
use band::Peak;
pub use centers::{Derivatives, F32Centers, KernelCenters};
pub use columns::Columns;
pub use covariance::Covariance;
pub use cycle::{Cycle, SMOOTHNESS_RANGE};
pub use fast_sums::FastSums;
use radial::Radial;
pub use spectrum::Spectrum;
pub use stationary::Stationary;
pub use term::{Shape, Trend, WeightedTerm};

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

/// The kernels, grouped by the form of their spectrum.
#[derive(Clone, Copy)]
enum Family {
    /// The spectrum depends on the length of the frequency alone.
    Radial(Radial),
    /// Each coordinate of the frequency is an independent Cauchy variable.
    CauchyProduct,
    /// The spectrum is a mixture of bands, all with this shape.
    Banded(Peak),
}

impl Kernel {
    fn family(self) -> Family {
        match self {
            Self::Gaussian => Family::Radial(Radial::Normal),
            Self::Cauchy => Family::Radial(Radial::Laplace),
            Self::Laplacian => Family::CauchyProduct,
            Self::Matern12 => Family::Radial(Radial::Student { freedom: 1 }),
            Self::Matern32 => Family::Radial(Radial::Student { freedom: 3 }),
            Self::Matern52 => Family::Radial(Radial::Student { freedom: 5 }),
            Self::Sinc => Family::Banded(Peak::Flat),
            Self::SpectralMixture => Family::Banded(Peak::Normal),
        }
    }

    /// Whether the kernel depends on the Euclidean distance alone.
    pub(crate) fn is_isotropic(self) -> bool {
        match self.family() {
            Family::Radial(_) => true,
            Family::CauchyProduct | Family::Banded(_) => false,
        }
    }

    /// Whether the kernel has a corner at zero, so that its functions have no slope.
    pub(crate) fn is_rough(self) -> bool {
        match self {
            Self::Laplacian | Self::Matern12 => true,
            Self::Gaussian
            | Self::Cauchy
            | Self::Matern32
            | Self::Matern52
            | Self::Sinc
            | Self::SpectralMixture => false,
        }
    }

    /// Whether the kernel's spectrum is made of [`Band`]s.
    pub(crate) fn takes_bands(self) -> bool {
        match self.family() {
            Family::Banded(_) => true,
            Family::Radial(_) | Family::CauchyProduct => false,
        }
    }

    /// The distance of which the kernel's profile is a function.
    pub(crate) fn metric(self) -> Metric {
        match self.family() {
            Family::CauchyProduct => Metric::Manhattan,
            Family::Radial(_) | Family::Banded(_) => Metric::SquaredDistance,
        }
    }
}

/// Kernels for the tests of this module and of others.
#[cfg(test)]
pub mod examples {
    use super::*;

    const KERNELS: [Kernel; 8] = [
        Kernel::Gaussian,
        Kernel::Cauchy,
        Kernel::Laplacian,
        Kernel::Matern12,
        Kernel::Matern32,
        Kernel::Matern52,
        Kernel::Sinc,
        Kernel::SpectralMixture,
    ];

    const BANDS: [Band; 2] = [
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

    impl Covariance {
        /// One kernel, with a bandwidth for every column.
        pub fn new(kernel: Kernel, sigma: Vec<f64>) -> Self {
            Stationary::new(kernel, sigma).into()
        }
    }

    /// Every kernel in `d` dimensions, with unequal bandwidths, and with bands if it takes them.
    pub fn every_kernel(d: usize) -> Vec<Covariance> {
        KERNELS.map(|kernel| example(kernel, d).into()).to_vec()
    }

    /// A broad kernel, a fine one on the last input alone, a cycle along the first, and a trend.
    pub fn sum_of_every_shape(d: usize) -> Covariance {
        let mut fine = vec![f64::INFINITY; d];
        fine[d - 1] = 0.3;
        let trend = Trend {
            center: vec![0.2; d],
            sigma: vec![1.5; d],
        };
        let shapes = [
            (1.5, Shape::Kernel(example(Kernel::Matern52, d))),
            (0.4, Shape::Kernel(Stationary::new(Kernel::Matern32, fine))),
            (0.7, Shape::Cycle(Cycle::new(0, 0.9, 0.8, vec![3.0; d]))),
            (0.2, Shape::Trend(trend)),
        ];
        Covariance::sum(
            shapes
                .map(|(weight, shape)| WeightedTerm::new(weight, shape))
                .to_vec(),
        )
    }

    fn example(kernel: Kernel, d: usize) -> Stationary {
        let sigma = (0..d).map(|axis| 0.8 + 0.5 * axis as f64).collect();
        let mut covariance = Stationary::new(kernel, sigma);
        if kernel.takes_bands() {
            covariance.bands = BANDS.to_vec();
        }
        covariance
    }
}
