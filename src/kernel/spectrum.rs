//! Each kernel's spectral density p, in the variable u = σω, where it no longer depends on σ.

use std::f64::consts::{LN_2, PI, TAU};

use super::{Band, Covariance, Kernel};
use crate::numeric::minimize::crossing;
use crate::numeric::random::{self, Categorical, Rng};
use crate::numeric::special::{
    chi_squared_tail, integrate, ln_bessel_k, ln_gamma, normal_density, normal_quantile,
    student_tail,
};

#[derive(Clone)]
pub struct Spectrum {
    pub kernel: Kernel,
    sigma: Vec<f64>,
    bands: Vec<Band>,
    band_choice: Categorical,
}

impl Spectrum {
    pub fn of(covariance: &Covariance) -> Self {
        let bands = covariance.unit_bands();
        let band_choice = Categorical::new(bands.iter().map(|band| band.weight));
        Self {
            kernel: covariance.kernel,
            sigma: covariance.sigma.clone(),
            bands,
            band_choice,
        }
    }

    pub fn dimension(&self) -> usize {
        self.sigma.len()
    }

    /// The density of any one coordinate of u.
    pub fn marginal(&self, axis: usize) -> Self {
        Self {
            sigma: vec![self.sigma[axis]],
            ..self.clone()
        }
    }

    /// ln p(u).
    pub fn ln_density(&self, u: &[f64]) -> f64 {
        let (d, squared) = (u.len() as f64, u.iter().map(|u| u * u).sum::<f64>());
        match self.kernel {
            Kernel::Gaussian => -0.5 * (squared + d * TAU.ln()),
            Kernel::Laplacian => -u.iter().map(|u| (PI * (1.0 + u * u)).ln()).sum::<f64>(),
            Kernel::Cauchy => {
                // A normal scale mixture. In more than one dimension it has an integrable pole at zero.
                let (r, order) = (squared.sqrt().max(1e-12), 1.0 - 0.5 * d);
                LN_2 - 0.5 * d * (2.0 * TAU).ln() + order * (0.5 * r).ln() + ln_bessel_k(order, r)
            }
            Kernel::Matern12 | Kernel::Matern32 | Kernel::Matern52 => {
                let freedom = self.kernel.matern_freedom().unwrap_or(1) as f64;
                let constant = ln_gamma(0.5 * (freedom + d))
                    - ln_gamma(0.5 * freedom)
                    - 0.5 * d * (PI * freedom).ln();
                constant - 0.5 * (freedom + d) * (squared / freedom).ln_1p()
            }
            Kernel::Sinc | Kernel::SpectralMixture => {
                let peak = |t: f64| {
                    if self.kernel == Kernel::Sinc {
                        f64::from(t.abs() <= 1.0) / 2.0
                    } else {
                        normal_density(t)
                    }
                };
                let of_band = |band: &Band| -> f64 {
                    let centres = self.sigma.iter().map(|sigma| TAU * band.frequency * sigma);
                    let both = |(u, centre): (&f64, f64)| {
                        peak((u - centre) / band.width) + peak((u + centre) / band.width)
                    };
                    u.iter()
                        .zip(centres)
                        .map(|pair| both(pair) / (2.0 * band.width))
                        .product()
                };
                self.bands
                    .iter()
                    .map(|band| band.weight * of_band(band))
                    .sum::<f64>()
                    .ln()
            }
        }
    }

    /// Fills `u` with a draw from p.
    pub fn draw(&self, u: &mut [f64], rng: &mut Rng) {
        if !self.kernel.is_isotropic() {
            u.fill_with(|| random::uniform(rng));
            return self.quantile(random::uniform(rng), u);
        }
        let scale = match self.kernel.matern_freedom() {
            Some(freedom) => (freedom as f64
                / (0..freedom)
                    .map(|_| random::normal(rng).powi(2))
                    .sum::<f64>())
            .sqrt(),
            None => self.mixing_scale(random::uniform(rng)),
        };
        u.fill_with(|| scale * random::normal(rng));
    }

    /// The isotropic kernels' u is a standard normal times a random scale. This is that scale at a uniform `level`.
    fn mixing_scale(&self, level: f64) -> f64 {
        match self.kernel.matern_freedom().map(|freedom| freedom as f64) {
            Some(freedom) => {
                (freedom / crossing(1e-30, 1e3, |x| chi_squared_tail(freedom, x) < level)).sqrt()
            }
            None if self.kernel == Kernel::Cauchy => (-2.0 * level.ln()).sqrt(),
            None => 1.0,
        }
    }

    /// Turns uniform numbers, `shared` and one in each entry of `u`, into a draw from p.
    pub fn quantile(&self, shared: f64, u: &mut [f64]) {
        if self.kernel.takes_bands() {
            let band = self.bands[self.band_choice.quantile(shared)];
            for (u, sigma) in u.iter_mut().zip(&self.sigma) {
                let (sign, level) = if *u < 0.5 {
                    (-1.0, 2.0 * *u)
                } else {
                    (1.0, 2.0 * (1.0 - *u))
                };
                let level = level.min(1.0 - f64::EPSILON);
                let offset = if self.kernel == Kernel::Sinc {
                    2.0 * level - 1.0
                } else {
                    normal_quantile(level)
                };
                *u = sign * (TAU * band.frequency * sigma + band.width * offset);
            }
        } else if self.kernel == Kernel::Laplacian {
            u.iter_mut().for_each(|u| *u = (PI * (*u - 0.5)).tan());
        } else {
            let scale = self.mixing_scale(shared);
            u.iter_mut().for_each(|u| *u = scale * normal_quantile(*u));
        }
    }

    /// For an isotropic kernel, the mass of p outside the ball of the given radius.
    /// For the others, a bound on the mass outside the cube of that half-width.
    pub fn tail(&self, radius: f64) -> f64 {
        let (d, squared) = (self.dimension(), radius * radius);
        match (self.kernel, self.kernel.matern_freedom()) {
            (_, Some(freedom)) => student_tail(freedom as f64, d, radius),
            (Kernel::Gaussian, _) => chi_squared_tail(d as f64, squared),
            (Kernel::Cauchy, _) => integrate(-30.0, 6.0, 240, |v| {
                (v - v.exp()).exp() * chi_squared_tail(d as f64, 0.5 * squared / v.exp())
            }),
            (Kernel::Laplacian, _) => 1.0 - (2.0 / PI * radius.atan()).powi(d as i32),
            _ => {
                let widest = self.sigma.iter().copied().fold(0.0, f64::max);
                let beyond = |band: &Band| {
                    let t = ((radius - TAU * band.frequency * widest) / band.width).max(0.0);
                    let one = if self.kernel == Kernel::Sinc {
                        (1.0 - t).max(0.0)
                    } else {
                        chi_squared_tail(1.0, t * t)
                    };
                    band.weight * (d as f64 * one).min(1.0)
                };
                self.bands.iter().map(beyond).sum()
            }
        }
    }

    /// The radius at which [`Self::tail`] falls to `mass`.
    pub fn radius_leaving(&self, mass: f64) -> f64 {
        crossing(1e-6, 1e16, |radius| self.tail(radius) <= mass)
    }

    /// E‖ω‖², in the data's units, where it is finite.
    pub fn second_moment(&self) -> Option<f64> {
        let along = |sigma: &f64| match self.kernel {
            Kernel::Laplacian | Kernel::Matern12 => None,
            Kernel::Gaussian => Some(sigma.powi(-2)),
            Kernel::Cauchy => Some(2.0 * sigma.powi(-2)),
            Kernel::Matern32 => Some(3.0 * sigma.powi(-2)),
            Kernel::Matern52 => Some(5.0 / 3.0 * sigma.powi(-2)),
            Kernel::Sinc | Kernel::SpectralMixture => {
                let variance = if self.kernel == Kernel::Sinc {
                    1.0 / 3.0
                } else {
                    1.0
                };
                let moment = |band: &Band| {
                    (TAU * band.frequency).powi(2) + variance * (band.width / sigma).powi(2)
                };
                Some(
                    self.bands
                        .iter()
                        .map(|band| band.weight * moment(band))
                        .sum(),
                )
            }
        };
        self.sigma.iter().map(along).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::KernelCenters;
    use crate::kernel::examples::every_kernel;
    use crate::numeric::random::stream;
    use crate::numeric::special::ln_ball_volume;
    use crate::testing::kolmogorov_smirnov;

    #[test]
    fn each_density_is_the_fourier_transform_of_its_kernel() {
        for covariance in every_kernel(1) {
            let (spectrum, gap) = (Spectrum::of(&covariance), 0.9);
            let expected = KernelCenters::new(&covariance, ndarray::array![[0.0], [gap]].view())
                .matrix()[[0, 1]];
            let wave =
                |u: f64| spectrum.ln_density(&[u]).exp() * (u * gap / covariance.sigma[0]).cos();
            let found =
                2.0 * (integrate(0.0, 10.0, 100_000, wave) + integrate(10.0, 300.0, 10_000, wave));
            assert!(
                (found - expected).abs() < 1e-4,
                "{:?}: {found} against {expected}",
                covariance.kernel
            );
        }
    }

    #[test]
    fn draws_tails_and_densities_agree_in_several_dimensions() {
        for d in [1, 2, 5] {
            for covariance in every_kernel(d)
                .iter()
                .filter(|covariance| covariance.kernel.is_isotropic())
            {
                let (spectrum, rng) = (Spectrum::of(covariance), &mut stream(0, "test", d));
                let mut u = vec![0.0; d];
                let radii = (0..1500).map(|_| {
                    spectrum.draw(&mut u, rng);
                    u.iter().map(|u| u * u).sum::<f64>().sqrt()
                });
                assert!(kolmogorov_smirnov(radii.collect(), |r| 1.0 - spectrum.tail(r)) < 2.2);
                let shell = |r: f64| {
                    let u: Vec<f64> = (0..d).map(|axis| if axis == 0 { r } else { 0.0 }).collect();
                    d as f64
                        * r.powi(d as i32 - 1)
                        * (ln_ball_volume(d) + spectrum.ln_density(&u)).exp()
                };
                assert!((integrate(0.0, 2.0, 2000, shell) + spectrum.tail(2.0) - 1.0).abs() < 1e-5);
            }
        }
    }
}
