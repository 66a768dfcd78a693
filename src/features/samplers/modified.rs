//! The practical samplers of Avron et al. (§8) and Erdélyi et al. (Appendix E): spherical, with a cut-off.
//!
//! For the Gaussian kernel q is uniform in a ball. For the Cauchy kernel q ∝ 1 / (1 + ‖u‖) in one and two
//! dimensions. In more, the radius keeps its two-dimensional law, since p has a pole at zero that would
//! otherwise give the weights infinite variance.

use std::f64::consts::TAU;

use super::{Context, Draw, Sampler};
use crate::error::{Result, refuse};
use crate::kernel::{Kernel, Spectrum};
use crate::numeric::minimize::crossing;
use crate::numeric::random::{self, Rng};
use crate::numeric::special::ln_ball_volume;
use crate::text::{name_of, significant};

/// The mass that the papers' radius of 4 leaves out in one dimension. No wider ball is chosen.
const LEAST_CUT: f64 = 6.334_248_366_623_984e-5;
/// However few the frequencies, no narrower ball is chosen.
const MOST_CUT: f64 = 0.05;

pub struct Modified {
    spectrum: Spectrum,
    radius: Option<f64>,
    /// The logarithm of how many independent waves the data's box holds for each unit of volume in u.
    ln_wave_density: f64,
    columns_per_frequency: usize,
}

impl Modified {
    pub fn new(context: Context) -> Result<Self> {
        let kernel = context.covariance.kernel;
        if !matches!(kernel, Kernel::Gaussian | Kernel::Cauchy) {
            refuse!(
                "--method modified needs the Gaussian or the Cauchy kernel, not {}. Use --method leverage.",
                name_of(kernel)
            );
        }
        Ok(Self {
            spectrum: context.spectrum(),
            radius: context.options.radius,
            ln_wave_density: context
                .extents()
                .iter()
                .map(|extent| ((extent + 3.0) / TAU).ln())
                .sum(),
            columns_per_frequency: context.options.embedding.columns_per_frequency(),
        })
    }

    /// The widest ball whose waves `s` frequencies can span with some to spare. Too wide is worse than `classical`.
    pub fn radius(&self, s: usize) -> f64 {
        self.radius.unwrap_or_else(|| {
            let d = self.spectrum.dimension();
            let ln_waves =
                |radius: f64| self.ln_wave_density + ln_ball_volume(d) + d as f64 * radius.ln();
            let affordable = (0.75 * (s * self.columns_per_frequency) as f64).ln();
            crossing(
                self.spectrum.radius_leaving(MOST_CUT),
                self.spectrum.radius_leaving(LEAST_CUT),
                |radius| ln_waves(radius) > affordable,
            )
        })
    }

    /// ln q at a distance `r` from zero, inside the ball.
    pub fn ln_density(&self, r: f64, radius: f64) -> f64 {
        let d = self.spectrum.dimension();
        let ln_sphere = ln_ball_volume(d) + (d as f64).ln() + (d - 1) as f64 * r.max(1e-300).ln();
        match (self.spectrum.kernel, d) {
            (Kernel::Gaussian, _) => -ln_ball_volume(d) - d as f64 * radius.ln(),
            (_, 1) => -((1.0 + r) * radius.ln_1p()).ln() - ln_sphere,
            _ => (r / (1.0 + r) / (radius - radius.ln_1p())).ln() - ln_sphere,
        }
    }

    fn draw_length(&self, radius: f64, rng: &mut Rng) -> f64 {
        match (self.spectrum.kernel, self.spectrum.dimension()) {
            (Kernel::Gaussian, d) => radius * random::uniform(rng).powf(1.0 / d as f64),
            (_, 1) => (random::uniform(rng) * radius.ln_1p()).exp_m1(),
            _ => loop {
                let r = radius * random::uniform(rng);
                if random::uniform(rng) * radius / (1.0 + radius) < r / (1.0 + r) {
                    break r;
                }
            },
        }
    }
}

impl Sampler for Modified {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw> {
        let (radius, d) = (self.radius(s), self.spectrum.dimension());
        let draw = Draw::of(s, d, |u| {
            let r = self.draw_length(radius, rng);
            random::on_sphere(r, u, rng);
            (self.spectrum.ln_density(u) - self.ln_density(r, radius)).exp()
        });
        let effective = draw.weights.iter().sum::<f64>().powi(2)
            / draw.weights.iter().map(|a| a * a).sum::<f64>()
            / s as f64;
        let warning = (d > 3 || effective < 0.05 || effective.is_nan()).then(|| {
            format!(
                "modified spreads its frequencies over a ball of radius {} in {d} dimensions, where most carry little weight; \
                 nystrom or leverage will do better",
                significant(radius, 3)
            )
        });
        Ok(Draw {
            cut_mass: self.spectrum.tail(radius),
            warning,
            ..draw
        })
    }
}
