//! Shift-invariant kernels: their values, their spectral densities and how to draw from those.
//!
//! A [`Covariance`] is a sum of [`WeightedTerm`]s, and each is a product of [`Factor`]s on
//! [`Columns`] of their own. The commonest factor is [`Stationary`]: a [`Kernel`] with its
//! bandwidths. From a covariance, [`KernelCenters`] computes kernel matrices. From one stationary
//! kernel, [`Spectrum`] draws frequencies.
//!
//! A new kernel needs a [`Family`], and its formulas in `profile`. Every match over kernels is
//! exhaustive, so the compiler points to each place.

mod band;
mod calendar;
mod centers;
mod columns;
mod covariance;
mod cycle;
mod factor;
mod fast_sums;
mod nearness;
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
pub use calendar::CalendarPart;
pub use centers::{Derivatives, KernelCenters, share_of_noise};
pub use columns::{Columns, Curve};
pub use covariance::Covariance;
pub use cycle::{Cycle, SMOOTHNESS_RANGE};
pub use factor::{Factor, Shape, Trend};
pub use fast_sums::{FastSums, LANDMARKS};
pub use nearness::Nearness;
use radial::Radial;
pub use spectrum::Spectrum;
pub use stationary::Stationary;
pub use term::WeightedTerm;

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

    /// Rows of a level, a date, a longitude and a latitude. The places are those of the levels.
    pub fn mixed_rows(
        n: usize,
        levels: usize,
        days: usize,
        trial: usize,
    ) -> crate::numeric::Matrix {
        let rng = &mut crate::numeric::random::stream(0, "mixed", trial);
        let mut draw = |count: usize| (crate::numeric::random::uniform(rng) * count as f64).floor();
        let rows = (0..n).flat_map(|_| {
            let level = draw(levels);
            let date = 19_000.0 + draw(4 * days) / 4.0;
            [level, date, 170.0 * level.sin(), 60.0 * (3.0 * level).cos()]
        });
        crate::numeric::dense::matrix(rows.collect(), 4)
    }

    /// For those rows, a term of each kind that is not plain.
    pub fn sum_of_products() -> Covariance {
        let on = |kernel, axes: &[(usize, Curve, f64)]| Factor::on_axes(kernel, axes, 4);
        let in_time = on(Kernel::Matern12, &[(1, Curve::Line, 6.0)]);
        let calendar =
            CalendarPart::ALL.map(|part| (1, Curve::Calendar(part), part.circumference()));
        let sphere = [
            (2, Curve::Longitude { latitude: 3 }, 40.0),
            (3, Curve::Latitude, 25.0),
        ];
        let mut slanted = on(
            Kernel::Matern52,
            &[(3, Curve::Line, 30.0), (2, Curve::Line, 50.0)],
        );
        slanted.columns.slant = Some(0.8);
        let none = f64::INFINITY;
        let cycle = Factor::new(Shape::Cycle(Cycle::new(
            1,
            7.0,
            0.9,
            vec![none, 40.0, none, none],
        )));

        let terms = [
            (0.5, vec![Factor::same([0], 4)]),
            (0.3, vec![Factor::same([0], 4), in_time.clone()]),
            (0.9, vec![on(Kernel::Matern32, &calendar)]),
            (0.7, vec![on(Kernel::Matern32, &sphere), in_time]),
            (0.4, vec![slanted, cycle]),
        ];
        Covariance::sum(
            terms
                .map(|(weight, factors)| WeightedTerm { weight, factors })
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
