//! The spectra of the isotropic kernels.
//!
//! Each of those kernels is a mixture of Gaussian kernels. A draw u from its spectrum is therefore
//! a standard normal vector times one random scale, and the kernels differ only in that scale.

use std::f64::consts::{LN_2, PI, TAU};

use crate::numeric::minimize::crossing;
use crate::numeric::random::{self, Rng};
use crate::numeric::special::{chi_squared_tail, integrate, ln_bessel_k, ln_gamma, student_tail};

/// The Cauchy kernel's density is evaluated no nearer to zero than this. In more than one
/// dimension it has a pole there, and in one its formula is 0 · ∞.
const LEAST_RADIUS: f64 = 1e-12;

// The bracket in which a quantile of χ² is searched for. With a Matérn kernel's few degrees of
// freedom, less than 1e-15 of the mass lies outside it.
const LEAST_CHI_SQUARED: f64 = 1e-30;
const GREATEST_CHI_SQUARED: f64 = 1e3;

// The range of ln W over which the Cauchy kernel's tail is integrated, where W is its exponential
// variable. The mass outside it is 1e-13.
const LEAST_LN_EXPONENTIAL: f64 = -30.0;
const GREATEST_LN_EXPONENTIAL: f64 = 6.0;

/// The cells of that integral. Each is 0.15 wide, and the density of ln W varies on a scale of one.
const TAIL_CELLS: usize = 240;

/// A spectrum that depends on ‖u‖ alone, named by the distribution of u.
#[derive(Clone, Copy)]
pub(super) enum Radial {
    /// That of the Gaussian kernel. The scale is one.
    Normal,
    /// That of the Cauchy kernel. The scale is √(2W), for a standard exponential W.
    Laplace,
    /// That of a Matérn kernel, with 2ν degrees of freedom. The scale is √(2ν / χ²).
    Student { freedom: usize },
}

impl Radial {
    /// ln p(u).
    pub fn ln_density(self, u: &[f64]) -> f64 {
        let d = u.len() as f64;
        let squared: f64 = u.iter().map(|u| u * u).sum();

        match self {
            Self::Normal => -0.5 * (squared + d * TAU.ln()),
            Self::Laplace => {
                // p(u) = 2 (4π)^(−d/2) (r/2)ᵃ Kₐ(r), where r = ‖u‖ and the order a is 1 − d/2.
                let r = squared.sqrt().max(LEAST_RADIUS);
                let order = 1.0 - 0.5 * d;
                let ln_constant = LN_2 - 0.5 * d * (2.0 * TAU).ln();
                ln_constant + order * (0.5 * r).ln() + ln_bessel_k(order, r)
            }
            Self::Student { freedom } => {
                let freedom = freedom as f64;
                let power = 0.5 * (freedom + d);
                let ln_constant =
                    ln_gamma(power) - ln_gamma(0.5 * freedom) - 0.5 * d * (PI * freedom).ln();
                ln_constant - power * (squared / freedom).ln_1p()
            }
        }
    }

    /// A draw of the scale.
    pub fn draw_scale(self, rng: &mut Rng) -> f64 {
        match self {
            // The normal's scale does not depend on the uniform number. It is drawn all the same,
            // because the frequencies that a seed gives must not change.
            Self::Normal | Self::Laplace => self.scale_at(random::uniform(rng)),
            Self::Student { freedom } => {
                let chi_squared: f64 = (0..freedom).map(|_| random::normal(rng).powi(2)).sum();
                (freedom as f64 / chi_squared).sqrt()
            }
        }
    }

    /// Turns a uniform number into a draw of the scale, by inverting a distribution function.
    pub fn scale_at(self, level: f64) -> f64 {
        match self {
            Self::Normal => 1.0,
            Self::Laplace => (-2.0 * level.ln()).sqrt(),
            Self::Student { freedom } => {
                let freedom = freedom as f64;
                let chi_squared = crossing(LEAST_CHI_SQUARED, GREATEST_CHI_SQUARED, |x| {
                    chi_squared_tail(freedom, x) < level
                });
                (freedom / chi_squared).sqrt()
            }
        }
    }

    /// P(‖u‖ > radius) in `d` dimensions.
    pub fn tail(self, d: usize, radius: f64) -> f64 {
        let squared = radius * radius;
        match self {
            Self::Normal => chi_squared_tail(d as f64, squared),
            Self::Laplace => {
                // Given W, ‖u‖² is 2W times a χ² variable. Its tail is averaged over ln W.
                let integrand = |ln_w: f64| {
                    let w = ln_w.exp();
                    let density = (ln_w - w).exp();
                    density * chi_squared_tail(d as f64, 0.5 * squared / w)
                };
                integrate(
                    LEAST_LN_EXPONENTIAL,
                    GREATEST_LN_EXPONENTIAL,
                    TAIL_CELLS,
                    integrand,
                )
            }
            Self::Student { freedom } => student_tail(freedom as f64, d, radius),
        }
    }

    /// The variance of one coordinate of u, if it is finite.
    pub fn variance(self) -> Option<f64> {
        match self {
            Self::Normal => Some(1.0),
            Self::Laplace => Some(2.0),
            Self::Student { freedom } if freedom <= 2 => None,
            Self::Student { freedom } => Some(freedom as f64 / (freedom - 2) as f64),
        }
    }
}
