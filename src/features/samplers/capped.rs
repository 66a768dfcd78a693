//! The sampler of Avron et al., Definition 11, drawn as in the proof of their Theorem 12.
//!
//! q is proportional to a bound on the Gaussian kernel's leverage function. Inside a cube the bound
//! is a constant, the cap. Outside it the bound is (n/λ) Πⱼ g(uⱼ), where g(u) = φ(u) max(1, |u|)
//! and φ is the normal density. The paper takes σ = 1/(2π), so its η is our u.
//!
//! The cap and the masses overflow in many dimensions, so they are kept as logarithms.

use std::f64::consts::TAU;

use super::{Draw, KernelContext, Sampler};
use crate::error::{Result, refuse};
use crate::kernel::Kernel;
use crate::numeric::random::{self, Categorical, Rng};
use crate::numeric::special::{normal_density, normal_two_tails};
use crate::text::name_of;

/// The paper's cube has a half-width of this times √ln(n/λ).
const CUTOFF_FACTOR: f64 = 10.0;

/// The paper's cap is (12.4 max(R, 2000 ln^1.5(n/λ)))ᵈ + 1, and these are its constants.
const CAP_FACTOR: f64 = 12.4;
const LEAST_RADIUS_FACTOR: f64 = 2000.0;

/// Nearly all of p lies within this distance of zero along each axis: all but 6·10⁻⁵ in one
/// dimension.
const USEFUL_HALF_WIDTH: f64 = 4.0;

/// The user is warned when a smaller share of the cube than this lies within the useful half-width.
const LEAST_USEFUL_SHARE: f64 = 0.05;

pub struct Capped {
    dimension: usize,
    /// The half-width of the cube. It is at least one.
    cutoff: f64,
    ln_cap: f64,
    ln_rows_per_lambda: f64,
    /// For a draw from outside the cube, which coordinate is the first to exceed the cut-off.
    first_outside: Categorical,
    /// The probability of a draw from outside the cube.
    tail_share: f64,
    /// The logarithm of the integral of the bound, which the paper calls s_τ̄.
    pub ln_mass: f64,
}

impl Capped {
    pub fn new(context: &KernelContext) -> Result<Self> {
        let kernel = context.covariance.kernel;
        if kernel != Kernel::Gaussian {
            refuse!(
                "`method: capped` needs the Gaussian kernel, not {}. Use `method: leverage`.",
                name_of(kernel)
            );
        }
        let d = context.covariance.dimension();
        let ln_rows_per_lambda = ln_rows_per_lambda(context);
        let cube = Cube::new(context)?;
        let Cube { cutoff, ln_cap } = cube;

        // Beyond ±cutoff, g has the mass B = √(2/π) exp(−cutoff²/2), out of A in all. The part of
        // the tail in which coordinate j is the first outside has the mass B Aᵈ⁻¹ (1 − B/A)ʲ.
        let whole = mass_of_g();
        let ln_beyond = 0.5 * ((4.0 / TAU).ln() - cutoff * cutoff);
        let share_within = 1.0 - ln_beyond.exp() / whole;
        let first_outside = Categorical::new((0..d).map(|j| share_within.powi(j as i32)));
        let ln_tail_mass = ln_rows_per_lambda
            + ln_beyond
            + (d - 1) as f64 * whole.ln()
            + first_outside.total().ln();

        let ln_mass = ln_of_sum(cube.ln_mass(d), ln_tail_mass);
        Ok(Self {
            dimension: d,
            cutoff,
            ln_cap,
            ln_rows_per_lambda,
            first_outside,
            tail_share: (ln_tail_mass - ln_mass).exp(),
            ln_mass,
        })
    }

    /// Fills `u` with a uniform draw from the cube, and returns p / q there.
    fn draw_in_cube(&self, u: &mut [f64], rng: &mut Rng) -> f64 {
        u.fill_with(|| self.cutoff * (2.0 * random::uniform(rng) - 1.0));

        let ln_density: f64 = u.iter().map(|u| -0.5 * (u * u + TAU.ln())).sum();
        (ln_density - self.ln_cap + self.ln_mass).exp()
    }

    /// Fills `u` with a draw from outside the cube, and returns p / q there.
    fn draw_in_tail(&self, u: &mut [f64], rng: &mut Rng) -> f64 {
        let outside = self.first_outside.draw(rng);
        u[..outside].fill_with(|| draw_within(self.cutoff, rng));
        u[outside] = draw_beyond(self.cutoff, rng);
        u[outside + 1..].fill_with(|| draw_from_g(rng));

        // p cancels the factors φ of the bound.
        let ln_factors: f64 = u.iter().map(|u| u.abs().max(1.0).ln()).sum();
        (self.ln_mass - self.ln_rows_per_lambda - ln_factors).exp()
    }
}

impl Sampler for Capped {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw> {
        let mut draw = Draw::of(s, self.dimension, |u| {
            if random::uniform(rng) >= self.tail_share {
                self.draw_in_cube(u, rng)
            } else {
                self.draw_in_tail(u, rng)
            }
        });

        let useful_share = (USEFUL_HALF_WIDTH / self.cutoff).powi(self.dimension as i32);
        if useful_share < LEAST_USEFUL_SHARE {
            let warning = "capped, with the paper's constants, puts nearly every frequency where \
                the kernel has no weight; try `radius: 4`";
            draw.warning = Some(warning.to_owned());
        }
        Ok(draw)
    }
}

/// The half-width of the cube, and the bound's value inside it.
#[derive(Clone, Copy)]
pub struct Cube {
    cutoff: f64,
    ln_cap: f64,
}

impl Cube {
    /// The paper's cube, in which by Theorem 16 the cap bounds the leverage function.
    pub fn of_paper(context: &KernelContext, ln_rows_per_lambda: f64) -> Self {
        // The paper's R is half the data's widest extent, in units in which σ = 1/(2π).
        let widest = context.extents().into_iter().fold(0.0, f64::max);
        let data_radius = widest / (2.0 * TAU);
        let least_radius = LEAST_RADIUS_FACTOR * ln_rows_per_lambda.powf(1.5);
        let radius = data_radius.max(least_radius);

        let ln_power = context.covariance.dimension() as f64 * (CAP_FACTOR * radius).ln();
        Self {
            cutoff: CUTOFF_FACTOR * ln_rows_per_lambda.sqrt(),
            ln_cap: ln_of_sum(ln_power, 0.0),
        }
    }

    /// The logarithm of the cap's integral over the cube.
    pub fn ln_mass(self, dimension: usize) -> f64 {
        self.ln_cap + dimension as f64 * (2.0 * self.cutoff).ln()
    }

    /// The paper's cube or, if the user gives a radius, one whose cap meets the tail where an axis
    /// leaves it.
    fn new(context: &KernelContext) -> Result<Self> {
        let ln_rows_per_lambda = ln_rows_per_lambda(context);
        let Some(radius) = context.options.radius else {
            return Ok(Self::of_paper(context, ln_rows_per_lambda));
        };
        if radius < 1.0 {
            refuse!("`method: capped` needs a `radius` of at least 1.");
        }

        let d = context.covariance.dimension() as f64;
        let ln_density = -0.5 * (radius * radius + d * TAU.ln());
        Ok(Self {
            cutoff: radius,
            ln_cap: ln_rows_per_lambda + ln_density + radius.ln(),
        })
    }
}

/// ln(n/λ), raised to one if it is less, so that the paper's cube exists for a large λ too.
fn ln_rows_per_lambda(context: &KernelContext) -> f64 {
    context.rows_per_lambda().ln().max(1.0)
}

/// ln(eᵃ + eᵇ), without overflow.
fn ln_of_sum(a: f64, b: f64) -> f64 {
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}

/// The mass of g on [−1, 1], where it is the normal density.
fn central_mass_of_g() -> f64 {
    1.0 - normal_two_tails(1.0)
}

/// The whole mass of g. Beyond one, g(u) = uφ(u) is the derivative of −φ.
fn mass_of_g() -> f64 {
    central_mass_of_g() + 2.0 * normal_density(1.0)
}

/// A draw in proportion to g.
fn draw_from_g(rng: &mut Rng) -> f64 {
    let is_central = random::uniform(rng) * mass_of_g() < central_mass_of_g();
    if !is_central {
        return draw_beyond(1.0, rng);
    }
    loop {
        let u = random::normal(rng);
        if u.abs() <= 1.0 {
            return u;
        }
    }
}

/// A draw in proportion to g beyond ±`limit`, which is at least one, by inverting its tail.
fn draw_beyond(limit: f64, rng: &mut Rng) -> f64 {
    let sign = random::sign(rng);
    sign * (limit * limit - 2.0 * random::uniform(rng).ln()).sqrt()
}

/// A draw in proportion to g within ±`limit`, by rejection.
fn draw_within(limit: f64, rng: &mut Rng) -> f64 {
    loop {
        let u = draw_from_g(rng);
        if u.abs() <= limit {
            return u;
        }
    }
}
