//! The practical samplers of Avron et al. (§8) and Erdélyi et al. (Appendix E).
//!
//! q is the same in all directions, flatter than p, and zero outside a ball. It so gives more draws
//! to the high frequencies that a regression with a small λ depends on.

use std::f64::consts::TAU;

use super::{Draw, KernelContext, Sampler};
use crate::error::{Result, refuse};
use crate::kernel::{Kernel, Spectrum};
use crate::numeric::minimize::crossing;
use crate::numeric::random::{self, Rng};
use crate::numeric::special::ln_ball_volume;
use crate::text::{name_of, significant};

/// The widest ball chosen leaves out this much of p. It is what Avron et al.'s radius of 4 leaves
/// of the Gaussian kernel's in one dimension.
const LEAST_CUT_MASS: f64 = 6.334_248_366_623_984e-5;

/// However few the frequencies, the ball leaves out no more of p than this, which bounds the bias.
const MOST_CUT_MASS: f64 = 0.05;

/// The ball is chosen to hold this many independent waves for each column. Random frequencies fall
/// unevenly, so it takes more columns than waves to span them all.
const WAVES_PER_COLUMN: f64 = 0.75;

/// The bandwidths added to the data's extent when waves are counted. The kernel reaches past the
/// data, so even an input that never varies takes some waves.
const EXTENT_MARGIN: f64 = 3.0;

/// In more dimensions than this the user is warned, because nearly all of a ball's volume is then
/// near its surface, where p is least.
const MOST_SUITABLE_DIMENSIONS: usize = 3;

/// The user is also warned when the weights are so uneven that the draw is worth less than this
/// share of its frequencies.
const LEAST_EFFECTIVE_SHARE: f64 = 0.05;

/// Stands in for a length of zero, whose logarithm is not finite.
const SHORTEST_LENGTH: f64 = 1e-300;

/// The law of the length r = ‖u‖ inside the ball.
#[derive(Clone, Copy)]
enum LengthLaw {
    /// For the Gaussian kernel, q is uniform in the ball.
    UniformInBall,
    /// For the Cauchy kernel in one dimension, q ∝ 1 / (1 + r).
    ReciprocalOnLine,
    /// For the Cauchy kernel in two dimensions, the same q gives r the density r / (1 + r). In
    /// more, r keeps that law, since p has a pole at zero that would otherwise give the weights an
    /// infinite variance.
    ReciprocalInPlane,
}

pub struct Modified {
    spectrum: Spectrum,
    law: LengthLaw,
    /// The radius that the user gave, if any.
    given_radius: Option<f64>,
    /// The logarithm of the number of waves that the data's box can tell apart, for each unit of
    /// volume in u. Over an extent of L bandwidths, such waves are 2π / L apart.
    ln_waves_per_volume: f64,
    columns_per_frequency: usize,
}

impl Modified {
    pub fn new(context: &KernelContext) -> Result<Self> {
        let kernel = context.covariance.kernel;
        let law = match kernel {
            Kernel::Gaussian => LengthLaw::UniformInBall,
            Kernel::Cauchy if context.covariance.dimension() == 1 => LengthLaw::ReciprocalOnLine,
            Kernel::Cauchy => LengthLaw::ReciprocalInPlane,
            Kernel::Laplacian
            | Kernel::Matern12
            | Kernel::Matern32
            | Kernel::Matern52
            | Kernel::Sinc
            | Kernel::SpectralMixture => refuse!(
                "`method: modified` needs the Gaussian or the Cauchy kernel, not {}. Use `method: \
                 leverage`.",
                name_of(kernel)
            ),
        };
        let ln_waves_per_volume = context
            .extents()
            .iter()
            .map(|extent| ((extent + EXTENT_MARGIN) / TAU).ln())
            .sum();
        Ok(Self {
            spectrum: context.spectrum(),
            law,
            given_radius: context.options.radius,
            ln_waves_per_volume,
            columns_per_frequency: context.options.embedding.columns_per_frequency(),
        })
    }

    /// The user's radius, or else that of the widest ball whose waves `s` frequencies can span. Too
    /// wide a ball is worse than `classical`.
    pub fn radius(&self, s: usize) -> f64 {
        if let Some(radius) = self.given_radius {
            return radius;
        }

        let d = self.spectrum.dimension();
        let columns = s * self.columns_per_frequency;
        let ln_affordable = (WAVES_PER_COLUMN * columns as f64).ln();
        let narrowest = self.spectrum.radius_leaving(MOST_CUT_MASS);
        let widest = self.spectrum.radius_leaving(LEAST_CUT_MASS);
        crossing(narrowest, widest, |radius| {
            let ln_waves = self.ln_waves_per_volume + ln_ball_volume(d) + d as f64 * radius.ln();
            ln_waves > ln_affordable
        })
    }

    /// ln q at a distance `r` from zero, inside the ball of the given radius.
    pub fn ln_density(&self, r: f64, radius: f64) -> f64 {
        let d = self.spectrum.dimension();
        // q is the density of the length, divided by the area of the sphere of that length.
        match self.law {
            LengthLaw::UniformInBall => -ln_ball_volume(d) - d as f64 * radius.ln(),
            LengthLaw::ReciprocalOnLine => {
                let total = radius.ln_1p();
                -((1.0 + r) * total).ln() - ln_sphere_area(d, r)
            }
            LengthLaw::ReciprocalInPlane => {
                let total = radius - radius.ln_1p();
                (r / (1.0 + r) / total).ln() - ln_sphere_area(d, r)
            }
        }
    }

    fn draw_length(&self, radius: f64, rng: &mut Rng) -> f64 {
        let d = self.spectrum.dimension();
        match self.law {
            LengthLaw::UniformInBall => radius * random::uniform(rng).powf(1.0 / d as f64),
            LengthLaw::ReciprocalOnLine => (random::uniform(rng) * radius.ln_1p()).exp_m1(),
            // By rejection from a uniform length. The density is largest at the radius.
            LengthLaw::ReciprocalInPlane => loop {
                let r = radius * random::uniform(rng);
                let height = random::uniform(rng) * radius / (1.0 + radius);
                if height < r / (1.0 + r) {
                    break r;
                }
            },
        }
    }
}

impl Sampler for Modified {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw> {
        let radius = self.radius(s);
        let d = self.spectrum.dimension();
        let mut draw = Draw::of(s, d, |u| {
            let r = self.draw_length(radius, rng);
            random::on_sphere(r, u, rng);
            (self.spectrum.ln_density(u) - self.ln_density(r, radius)).exp()
        });
        draw.cut_mass = self.spectrum.tail(radius);

        // The share is NaN if every weight has underflowed to zero.
        let share = effective_share(&draw.weights);
        if d > MOST_SUITABLE_DIMENSIONS || share < LEAST_EFFECTIVE_SHARE || share.is_nan() {
            draw.warning = Some(format!(
                "modified spreads its frequencies over a ball of radius {} in {d} dimensions, \
                 where most carry little weight; nystrom or leverage will do better",
                significant(radius, 3)
            ));
        }
        Ok(draw)
    }
}

/// The logarithm of the area of the sphere of radius `r` in `d` dimensions.
fn ln_sphere_area(d: usize, r: f64) -> f64 {
    ln_ball_volume(d) + (d as f64).ln() + (d - 1) as f64 * r.max(SHORTEST_LENGTH).ln()
}

/// The effective sample size (Σa)² / Σa² of the weights, as a share of their number.
fn effective_share(weights: &[f64]) -> f64 {
    let sum: f64 = weights.iter().sum();
    let sum_of_squares: f64 = weights.iter().map(|a| a * a).sum();
    sum.powi(2) / sum_of_squares / weights.len() as f64
}
