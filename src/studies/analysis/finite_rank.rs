//! A shift-invariant kernel of finite rank, made by cutting off the Fourier series of another.
//!
//! Wrapped around an interval of length L, a kernel with spectral density p has the series Σⱼ aⱼ
//! cos ωⱼ(x - z), where ωⱼ = 2πj/L and aⱼ is in proportion to p(ωⱼ) + p(-ωⱼ), or to p(0) for the
//! constant. The constant adds one to the rank, and each other harmonic adds two: a cosine and a
//! sine. Under uniform inputs these are the eigenfunctions, and their eigenvalues are a₀ and aⱼ/2.

use std::f64::consts::TAU;

use crate::error::{Result, refuse};
use crate::features::{Basis, Embedding, Features, Method, Waves};
use crate::kernel::{Band, Covariance, Kernel, Spectrum, Stationary};
use crate::numeric::dense;

/// Each harmonic is a band of a spectral mixture, so that the usual samplers can draw from it. A
/// band this narrow is a single frequency to the last bit: over the interval its envelope is at
/// least exp(-10⁻¹⁸/2), which rounds to one. A width of zero would leave the samplers without a
/// density.
const BAND_WIDTH: f64 = 1e-9;

/// The least share of the kernel that a harmonic may have. The kernel's values have rounding errors
/// of some 10⁻¹⁵, so a much weaker harmonic would not count towards the rank.
const LEAST_SHARE: f64 = 1e-12;

/// The first terms of a kernel's Fourier series, scaled so that k(x, x) = 1.
pub struct FourierSeries {
    /// The series as a spectral mixture, whose σ is the length of the interval.
    pub covariance: Covariance,
}

impl FourierSeries {
    /// The series of a `kernel` of one input on an interval of the given `length`. It keeps the
    /// harmonics from 1 to `rank`/2, and the constant too if `rank` is odd.
    pub fn new(kernel: &Covariance, length: f64, rank: usize) -> Result<Self> {
        let kernel = kernel.leading();
        let spectrum = Spectrum::of(&kernel);
        let lowest = if rank.is_multiple_of(2) { 1 } else { 0 };

        let mut bands = Vec::new();
        for harmonic in lowest..=rank / 2 {
            let frequency = harmonic as f64 / length;
            let scaled = TAU * frequency * kernel.sigma[0];
            let density = spectrum.ln_density(&[scaled]).exp();
            let signs = if harmonic == 0 { 1.0 } else { 2.0 };
            bands.push(Band {
                frequency,
                weight: signs * density,
                width: BAND_WIDTH,
            });
        }

        let total: f64 = bands.iter().map(|band| band.weight).sum();
        for (harmonic, band) in (lowest..).zip(&mut bands) {
            if band.weight <= LEAST_SHARE * total {
                refuse!(
                    "--rank {rank} needs harmonic {harmonic} of the interval, where this kernel \
                     has next to no weight. Lower --rank or --sigma."
                );
            }
            band.weight /= total;
        }

        let mixture = Stationary::new(Kernel::SpectralMixture, vec![length]);
        let covariance = mixture.with_bands(bands).into();
        Ok(Self { covariance })
    }

    /// Whether `method` can represent a spectrum of single frequencies. The others are made for
    /// particular kernels, or look at the density on a grid, which would miss those frequencies.
    pub fn suits(method: Method) -> bool {
        method.has_landmarks()
            || matches!(
                method,
                Method::Exact | Method::Classical | Method::Leverage | Method::Quasi | Method::Own
            )
    }

    /// The cosine and the sine of every harmonic. Their inner products are the kernel itself.
    pub fn exact_features(&self) -> Features {
        let bands = &self.covariance.leading().bands;
        let frequencies = bands.iter().map(|band| band.frequency).collect();
        let amplitudes = bands.iter().map(|band| band.weight.sqrt()).collect();

        let origin = vec![0.0];
        let phases = Vec::new();
        let waves = Waves::new(
            Embedding::Pair,
            origin,
            dense::matrix(frequencies, 1),
            amplitudes,
            phases,
        );
        Features::unmixed(Basis::Waves(waves))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::KernelCenters;
    use crate::numeric::Matrix;
    use crate::numeric::random::{stream, uniform};
    use crate::testing::assert_close;

    const POINTS: usize = 60;
    const LENGTH: f64 = 3.0;
    const SIGMA: f64 = 0.2;

    fn series(rank: usize) -> FourierSeries {
        let gaussian = Covariance::new(Kernel::Gaussian, vec![SIGMA]);
        FourierSeries::new(&gaussian, LENGTH, rank).unwrap()
    }

    fn random_points() -> Matrix {
        let rng = &mut stream(0, "test", 0);
        Matrix::from_shape_simple_fn((POINTS, 1), || LENGTH * uniform(rng))
    }

    #[test]
    fn the_kernel_matrix_has_the_rank_asked_for_and_is_that_of_the_features() {
        let x = random_points();
        for rank in [1, 2, 7, 12] {
            let series = series(rank);
            let k = KernelCenters::new(&series.covariance, x.view()).matrix();

            let eigenvalues = dense::eigenvalues(k.view()).unwrap();
            let above = |level: f64| eigenvalues.iter().filter(|e| e.abs() > level).count();
            assert_eq!(above(1e-2), rank);
            assert_eq!(above(1e-12), rank);

            let z = series.exact_features().matrix(x.view());
            assert_close(&dense::product(z.view(), z.t()), &k, 1e-13);
        }
    }

    #[test]
    fn a_long_series_is_the_kernel_wrapped_around_the_interval() {
        let x = random_points();
        let wrapped = Matrix::from_shape_fn((POINTS, POINTS), |(i, j)| {
            let gap = (x[[i, 0]] - x[[j, 0]]).abs();
            let shortest = gap.min(LENGTH - gap);
            (-0.5 * (shortest / SIGMA).powi(2)).exp()
        });

        // The harmonics beyond the 15th hold less than 10⁻¹⁰ of the kernel.
        let k = KernelCenters::new(&series(31).covariance, x.view()).matrix();
        assert_close(&k, &wrapped, 1e-9);
    }
}
