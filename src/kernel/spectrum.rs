//! Each kernel's spectral density p: its values, its tails, and draws from it.
//!
//! By Bochner's theorem, k(x, z) = E cos(ω·(x − z)) for a random frequency ω. Here p is the density
//! of u = σω, axis by axis. In that variable only the places of bands depend on σ.

use std::f64::consts::PI;

use super::band::Band;
use super::{Family, Kernel, Stationary};
use crate::numeric::minimize::crossing;
use crate::numeric::random::{self, Categorical, Rng};
use crate::numeric::special::normal_quantile;

// The bracket in which the radius for a given tail is searched for. The heaviest tails fall as
// 1 / radius, and so reach the rounding error of one at about the upper end.
const LEAST_RADIUS: f64 = 1e-6;
const GREATEST_RADIUS: f64 = 1e16;

/// The distribution of u = σω for one kernel.
#[derive(Clone)]
pub struct Spectrum {
    pub kernel: Kernel,
    sigma: Vec<f64>,
    /// The bands, whose weights sum to one. Only a kernel that takes bands reads them.
    bands: Vec<Band>,
    /// Chooses a band by its weight.
    band_choice: Categorical,
}

impl Spectrum {
    pub fn of(stationary: &Stationary) -> Self {
        let bands = stationary.unit_bands();
        let band_choice = Categorical::new(bands.iter().map(|band| band.weight));
        Self {
            kernel: stationary.kernel,
            sigma: stationary.sigma.clone(),
            bands,
            band_choice,
        }
    }

    pub fn dimension(&self) -> usize {
        self.sigma.len()
    }

    /// The distribution of one coordinate of u.
    pub fn marginal(&self, axis: usize) -> Self {
        Self {
            sigma: vec![self.sigma[axis]],
            ..self.clone()
        }
    }

    /// ln p(u).
    pub fn ln_density(&self, u: &[f64]) -> f64 {
        match self.kernel.family() {
            Family::Radial(radial) => radial.ln_density(u),
            Family::CauchyProduct => -u.iter().map(|u| (PI * (1.0 + u * u)).ln()).sum::<f64>(),
            Family::Banded(peak) => {
                let density = self.mean_over_bands(|band| band.density(peak, &self.sigma, u));
                density.ln()
            }
        }
    }

    /// Fills `u` with a draw from p.
    pub fn draw(&self, u: &mut [f64], rng: &mut Rng) {
        match self.kernel.family() {
            Family::Radial(radial) => {
                let scale = radial.draw_scale(rng);
                u.fill_with(|| scale * random::normal(rng));
            }
            Family::CauchyProduct | Family::Banded(_) => {
                u.fill_with(|| random::uniform(rng));
                self.quantile(random::uniform(rng), u);
            }
        }
    }

    /// Turns uniform numbers into a draw from p, in place. Each entry of `u` holds the number for
    /// its own coordinate. `shared` decides what the coordinates have in common: the scale of an
    /// isotropic kernel, or the band.
    pub fn quantile(&self, shared: f64, u: &mut [f64]) {
        match self.kernel.family() {
            Family::Radial(radial) => {
                let scale = radial.scale_at(shared);
                for u in u {
                    *u = scale * normal_quantile(*u);
                }
            }
            Family::CauchyProduct => {
                for u in u {
                    *u = (PI * (*u - 0.5)).tan();
                }
            }
            Family::Banded(peak) => {
                let band = self.bands[self.band_choice.quantile(shared)];
                for (u, &sigma) in u.iter_mut().zip(&self.sigma) {
                    *u = band.coordinate(peak, sigma, *u);
                }
            }
        }
    }

    /// For an isotropic kernel, the mass of p outside the ball of the given radius.
    /// For the others, a bound on the mass outside the cube of that half-width.
    pub fn tail(&self, radius: f64) -> f64 {
        let d = self.dimension();
        match self.kernel.family() {
            Family::Radial(radial) => radial.tail(d, radius),
            Family::CauchyProduct => {
                let inside_on_one_axis = 2.0 / PI * radius.atan();
                1.0 - inside_on_one_axis.powi(d as i32)
            }
            Family::Banded(peak) => {
                // A band lies furthest out on the axis with the largest σ. Counting that axis d
                // times bounds the chance of leaving the cube along any.
                let largest_sigma = self.sigma.iter().copied().fold(0.0, f64::max);
                self.mean_over_bands(|band| {
                    let on_one_axis = band.tail(peak, largest_sigma, radius);
                    (d as f64 * on_one_axis).min(1.0)
                })
            }
        }
    }

    /// The radius at which [`Self::tail`] falls to `mass`.
    pub fn radius_leaving(&self, mass: f64) -> f64 {
        crossing(LEAST_RADIUS, GREATEST_RADIUS, |radius| {
            self.tail(radius) <= mass
        })
    }

    /// E‖ω‖² in the data's units, if it is finite.
    pub fn second_moment(&self) -> Option<f64> {
        let moments = self
            .sigma
            .iter()
            .map(|&sigma| self.axis_second_moment(sigma));
        moments.sum()
    }

    /// E ω² along an axis with the bandwidth `sigma`, if it is finite.
    fn axis_second_moment(&self, sigma: f64) -> Option<f64> {
        match self.kernel.family() {
            Family::Radial(radial) => Some(radial.variance()? * sigma.powi(-2)),
            Family::CauchyProduct => None,
            Family::Banded(peak) => {
                Some(self.mean_over_bands(|band| band.second_moment(peak, sigma)))
            }
        }
    }

    fn mean_over_bands(&self, quantity: impl Fn(&Band) -> f64) -> f64 {
        self.bands
            .iter()
            .map(|band| band.weight * quantity(band))
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::KernelCenters;
    use crate::kernel::examples::every_kernel;
    use crate::numeric::random::stream;
    use crate::numeric::special::{integrate, ln_ball_volume};
    use crate::testing::kolmogorov_smirnov;

    /// The spectrum of every isotropic kernel, in a few dimensions.
    fn isotropic_spectra() -> Vec<Spectrum> {
        [1, 2, 5]
            .into_iter()
            .flat_map(every_kernel)
            .map(|covariance| Spectrum::of(&covariance.leading()))
            .filter(|spectrum| spectrum.kernel.is_isotropic())
            .collect()
    }

    #[test]
    fn each_density_is_the_fourier_transform_of_its_kernel() {
        let gap = 0.9;
        let points = ndarray::array![[0.0], [gap]];

        for covariance in every_kernel(1) {
            let expected = KernelCenters::new(&covariance, points.view()).matrix()[[0, 1]];

            let spectrum = Spectrum::of(&covariance.leading());
            let scaled_gap = gap / spectrum.sigma[0];
            let wave = |u: f64| spectrum.ln_density(&[u]).exp() * (u * scaled_gap).cos();
            // The sinc kernel's jumps need fine cells, and the heavy tails need a long range.
            let near = integrate(0.0, 10.0, 100_000, wave);
            let far = integrate(10.0, 300.0, 10_000, wave);
            let found = 2.0 * (near + far);

            let kernel = spectrum.kernel;
            assert!(
                (found - expected).abs() < 1e-4,
                "{kernel:?}: {found} against {expected}"
            );
        }
    }

    #[test]
    fn draws_agree_with_tails_in_several_dimensions() {
        for spectrum in isotropic_spectra() {
            let d = spectrum.dimension();
            let rng = &mut stream(0, "test", d);

            let mut u = vec![0.0; d];
            let mut radii = Vec::new();
            for _ in 0..1500 {
                spectrum.draw(&mut u, rng);
                radii.push(u.iter().map(|u| u * u).sum::<f64>().sqrt());
            }

            assert!(kolmogorov_smirnov(radii, |r| 1.0 - spectrum.tail(r)) < 2.2);
        }
    }

    #[test]
    fn densities_agree_with_tails_in_several_dimensions() {
        for spectrum in isotropic_spectra() {
            let d = spectrum.dimension();
            let density_of_radius = |r: f64| {
                let mut u = vec![0.0; d];
                u[0] = r;
                let sphere_area = d as f64 * r.powi(d as i32 - 1) * ln_ball_volume(d).exp();
                sphere_area * spectrum.ln_density(&u).exp()
            };

            let inside = integrate(0.0, 2.0, 2000, density_of_radius);
            assert!((inside + spectrum.tail(2.0) - 1.0).abs() < 1e-5);
        }
    }
}
