//! Erdélyi et al.'s bounds on the leverage scores of Fourier-sparse functions, and the samplers that they give.

use std::f64::consts::{E, PI, SQRT_2};

use super::{Context, Draw, Sampler};
use crate::data::density::{Density, UNIFORM_REACH};
use crate::error::{Result, refuse};
use crate::kernel::{Kernel, Spectrum};
use crate::numeric::random::{self, Rng};
use crate::numeric::special::{normal_quantile, normal_two_tails};
use crate::text::name_of;

/// The bound of Theorem 1, Theorem 2 or Corollary 7, for a density of unit variance: a body, and a tail past a cut-off.
#[derive(Clone, Copy)]
pub struct Envelope {
    density: Density,
    sparsity: f64,
}

impl Envelope {
    pub fn new(density: Density, sparsity: usize) -> Self {
        Self {
            density,
            sparsity: sparsity as f64,
        }
    }

    fn cutoff(self) -> f64 {
        match self.density {
            Density::Gaussian => 6.0 * (2.0 * self.sparsity).sqrt(),
            Density::Laplace => 9.0 * SQRT_2 * self.sparsity,
            Density::Uniform => UNIFORM_REACH * (1.0 - 4.0 / (PI * self.sparsity)).max(0.0),
        }
    }

    pub fn at(self, x: f64) -> f64 {
        let (x, s) = (x.abs(), self.sparsity);
        match (self.density, x <= self.cutoff()) {
            (Density::Gaussian, true) => E * s / SQRT_2,
            (Density::Gaussian, false) => (-0.25 * x * x).exp() / SQRT_2,
            (Density::Laplace, true) => SQRT_2 * E * E * s / (1.0 + SQRT_2 * x),
            (Density::Laplace, false) => SQRT_2 * (-SQRT_2 * x / 6.0).exp(),
            (Density::Uniform, true) => s / (UNIFORM_REACH - x),
            (Density::Uniform, false) => {
                f64::from(x <= UNIFORM_REACH) * PI * s * s / (4.0 * UNIFORM_REACH)
            }
        }
    }

    /// The integrals of the body and of the tail.
    fn masses(self) -> (f64, f64) {
        let (cutoff, s) = (self.cutoff(), self.sparsity);
        match self.density {
            Density::Gaussian => (
                SQRT_2 * E * s * cutoff,
                (2.0 * PI).sqrt() * normal_two_tails(cutoff / SQRT_2),
            ),
            Density::Laplace => (
                2.0 * E * E * s * (SQRT_2 * cutoff).ln_1p(),
                12.0 * (-SQRT_2 * cutoff / 6.0).exp(),
            ),
            Density::Uniform => (
                -2.0 * s * (-cutoff / UNIFORM_REACH).ln_1p(),
                0.5 * PI * s * s * (1.0 - cutoff / UNIFORM_REACH),
            ),
        }
    }

    pub fn mass(self) -> f64 {
        self.masses().0 + self.masses().1
    }

    /// A draw in proportion to the bound, by inverting its distribution function.
    pub fn draw(self, rng: &mut Rng) -> f64 {
        let in_body = random::uniform(rng) * self.mass() < self.masses().0;
        let (level, cutoff) = (random::uniform(rng), self.cutoff());
        let distance = match (self.density, in_body) {
            (Density::Gaussian, true) => level * cutoff,
            (Density::Gaussian, false) => {
                -SQRT_2 * normal_quantile(0.5 * level * normal_two_tails(cutoff / SQRT_2))
            }
            (Density::Laplace, true) => (level * (SQRT_2 * cutoff).ln_1p()).exp_m1() / SQRT_2,
            (Density::Laplace, false) => cutoff - 6.0 * level.ln() / SQRT_2,
            (Density::Uniform, true) => {
                UNIFORM_REACH * (1.0 - (1.0 - cutoff / UNIFORM_REACH).powf(level))
            }
            (Density::Uniform, false) => cutoff + level * (UNIFORM_REACH - cutoff),
        };
        random::sign(rng) * distance
    }
}

/// Corollaries 22 and 23.
pub struct SparseBound {
    spectrum: Spectrum,
    pub envelope: Envelope,
    /// The standard deviation of u.
    scale: f64,
}

impl SparseBound {
    /// The paper's 6⌈s_λ⌉ + 1 is what its proof needs. In practice the smallest sparsity is already generous.
    const DEFAULT_SPARSITY: usize = 1;

    pub fn new(context: Context) -> Result<Self> {
        let (density, scale) = match context.covariance.kernel {
            Kernel::Gaussian => (Density::Gaussian, 1.0),
            Kernel::Cauchy => (Density::Laplace, SQRT_2),
            other => refuse!(
                "--method sparse-bound needs the Gaussian or the Cauchy kernel, not {}. Use --method leverage.",
                name_of(other)
            ),
        };
        if context.covariance.dimension() > 1 {
            refuse!(
                "--method sparse-bound takes one input, and there are {}. Use --method modified.",
                context.covariance.dimension()
            );
        }
        let envelope = Envelope::new(
            density,
            context.options.sparsity.unwrap_or(Self::DEFAULT_SPARSITY),
        );
        Ok(Self {
            spectrum: context.spectrum(),
            envelope,
            scale,
        })
    }
}

impl Sampler for SparseBound {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw> {
        Ok(Draw::of(s, 1, |u| {
            let x = self.envelope.draw(rng);
            u[0] = self.scale * x;
            self.spectrum.ln_density(u).exp() * self.scale * self.envelope.mass()
                / self.envelope.at(x)
        }))
    }
}
