//! Avron et al., Definition 11: flat on a cube, with a Gaussian tail outside it. Drawn as in the proof of Theorem 12.
//!
//! The paper's η at σ = 1/(2π) is our u, and its radius R is half the data's extent over 2πσ.

use std::f64::consts::TAU;

use super::{Context, Draw, Sampler};
use crate::error::{Result, refuse};
use crate::kernel::Kernel;
use crate::numeric::random::{self, Categorical, Rng};
use crate::numeric::special::{normal_density, normal_two_tails};
use crate::text::name_of;

pub struct Capped {
    dimension: usize,
    /// The half-width of the cube.
    cutoff: f64,
    ln_height: f64,
    ln_rows_per_lambda: f64,
    /// Which coordinate of a draw from the tail is the first outside the cube.
    first_outside: Categorical,
    tail_share: f64,
    /// The logarithm of the integral of the bound, which the paper calls s_τ̄.
    pub ln_mass: f64,
}

fn ln_sum(a: f64, b: f64) -> f64 {
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}

/// The mass of g₁(u) = φ(u) max(1, |u|) on [-1, 1].
fn centre_mass() -> f64 {
    1.0 - normal_two_tails(1.0)
}

/// A draw from g₁ beyond ±`from`, which is at least one.
fn draw_beyond(from: f64, rng: &mut Rng) -> f64 {
    random::sign(rng) * (from * from - 2.0 * random::uniform(rng).ln()).sqrt()
}

/// A draw from g₁ within ±`limit`, which is at least one.
fn draw_within(limit: f64, rng: &mut Rng) -> f64 {
    loop {
        let is_central =
            random::uniform(rng) * (centre_mass() + 2.0 * normal_density(1.0)) < centre_mass();
        let u = if is_central {
            std::iter::repeat_with(|| random::normal(rng))
                .find(|u| u.abs() <= 1.0)
                .unwrap_or(0.0)
        } else {
            draw_beyond(1.0, rng)
        };
        if u.abs() <= limit {
            return u;
        }
    }
}

impl Capped {
    /// The paper's R.
    pub fn data_radius(context: Context) -> f64 {
        context.extents().into_iter().fold(0.0, f64::max) / (2.0 * TAU)
    }

    /// The logarithm of Theorem 16's bound on the leverage function inside the cube.
    pub fn ln_leverage_bound(context: Context) -> f64 {
        let log = context.rows_per_lambda().ln().max(1.0);
        ln_sum(
            context.covariance.dimension() as f64
                * (12.4 * Self::data_radius(context).max(2000.0 * log.powf(1.5))).ln(),
            0.0,
        )
    }

    pub fn new(context: Context) -> Result<Self> {
        let (kernel, d) = (context.covariance.kernel, context.covariance.dimension());
        if kernel != Kernel::Gaussian {
            refuse!(
                "--method capped needs the Gaussian kernel, not {}. Use --method leverage.",
                name_of(kernel)
            );
        }
        let log = context.rows_per_lambda().ln().max(1.0);
        let (cutoff, ln_height) = match context.options.radius {
            Some(radius) if radius < 1.0 => {
                refuse!("--method capped needs a --radius of at least 1.")
            }
            // The cap then meets the tail where an axis leaves the cube.
            Some(radius) => (
                radius,
                log - 0.5 * (radius * radius + d as f64 * TAU.ln()) + radius.ln(),
            ),
            None => (10.0 * log.sqrt(), Self::ln_leverage_bound(context)),
        };
        let (whole, ln_outside) = (
            centre_mass() + 2.0 * normal_density(1.0),
            0.5 * ((4.0 / TAU).ln() - cutoff * cutoff),
        );
        let first_outside =
            Categorical::new((0..d).map(|j| (1.0 - ln_outside.exp() / whole).powi(j as i32)));
        let ln_tail = log + ln_outside + (d - 1) as f64 * whole.ln() + first_outside.total().ln();
        let ln_mass = ln_sum(ln_height + d as f64 * (2.0 * cutoff).ln(), ln_tail);
        Ok(Self {
            dimension: d,
            cutoff,
            ln_height,
            ln_rows_per_lambda: log,
            first_outside,
            tail_share: (ln_tail - ln_mass).exp(),
            ln_mass,
        })
    }
}

impl Sampler for Capped {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw> {
        let draw = Draw::of(s, self.dimension, |u| {
            if random::uniform(rng) >= self.tail_share {
                u.fill_with(|| self.cutoff * (2.0 * random::uniform(rng) - 1.0));
                let ln_density: f64 = u.iter().map(|u| -0.5 * (u * u + TAU.ln())).sum();
                return (ln_density - self.ln_height + self.ln_mass).exp();
            }
            let outside = self.first_outside.draw(rng);
            for (axis, u) in u.iter_mut().enumerate() {
                *u = if axis == outside {
                    draw_beyond(self.cutoff, rng)
                } else {
                    draw_within(
                        if axis < outside {
                            self.cutoff
                        } else {
                            f64::INFINITY
                        },
                        rng,
                    )
                };
            }
            (self.ln_mass
                - self.ln_rows_per_lambda
                - u.iter().map(|u| u.abs().max(1.0).ln()).sum::<f64>())
            .exp()
        });
        let useful = s as f64 * (4.0 / self.cutoff).powi(self.dimension as i32);
        let warning = (useful < 0.05 * s as f64).then(|| {
            "capped, with the paper's constants, puts nearly every frequency where the kernel has no weight; try --radius 4".to_owned()
        });
        Ok(Draw { warning, ..draw })
    }
}
