//! Erdélyi et al.'s upper bounds on the leverage scores of Fourier-sparse functions.
//!
//! A function of sparsity s is a sum of s waves of any frequencies. Its leverage score at x, under
//! a density, is the most that such a function can concentrate its mean square there. The bounds
//! are the paper's Theorem 1 (Gaussian density), Theorem 2 (Laplace) and Corollary 7 (uniform),
//! each at unit variance. Every number in the formulas below comes from those.

use std::f64::consts::{E, PI, SQRT_2};

use crate::data::density::{Density, UNIFORM_REACH};
use crate::numeric::random::{self, Rng};
use crate::numeric::special::{normal_quantile, normal_two_tails};

/// One of the bounds, as a function of x. It is even, and has one formula for its body, up to a
/// cut-off in |x|, and another for its tail.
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

    pub fn at(self, x: f64) -> f64 {
        let distance = x.abs();
        if distance <= self.cutoff() {
            self.body_at(distance)
        } else {
            self.tail_at(distance)
        }
    }

    /// The integral of the bound over the whole line.
    pub fn mass(self) -> f64 {
        self.body_mass() + self.tail_mass()
    }

    /// A draw in proportion to the bound, by inverting its distribution function.
    pub fn draw(self, rng: &mut Rng) -> f64 {
        let is_in_body = random::uniform(rng) * self.mass() < self.body_mass();
        let level = random::uniform(rng);
        let distance = if is_in_body {
            self.body_distance(level)
        } else {
            self.tail_distance(level)
        };
        random::sign(rng) * distance
    }

    fn cutoff(self) -> f64 {
        let s = self.sparsity;
        match self.density {
            Density::Gaussian => 6.0 * (2.0 * s).sqrt(),
            Density::Laplace => 9.0 * SQRT_2 * s,
            Density::Uniform => UNIFORM_REACH * (1.0 - 4.0 / (PI * s)).max(0.0),
        }
    }

    fn body_at(self, x: f64) -> f64 {
        let s = self.sparsity;
        match self.density {
            Density::Gaussian => E * s / SQRT_2,
            Density::Laplace => SQRT_2 * E * E * s / (1.0 + SQRT_2 * x),
            Density::Uniform => s / (UNIFORM_REACH - x),
        }
    }

    fn tail_at(self, x: f64) -> f64 {
        let s = self.sparsity;
        match self.density {
            Density::Gaussian => (-0.25 * x * x).exp() / SQRT_2,
            Density::Laplace => SQRT_2 * (-SQRT_2 * x / 6.0).exp(),
            Density::Uniform if x <= UNIFORM_REACH => PI * s * s / (4.0 * UNIFORM_REACH),
            Density::Uniform => 0.0,
        }
    }

    fn body_mass(self) -> f64 {
        let s = self.sparsity;
        let cutoff = self.cutoff();
        match self.density {
            Density::Gaussian => SQRT_2 * E * s * cutoff,
            Density::Laplace => 2.0 * E * E * s * (SQRT_2 * cutoff).ln_1p(),
            Density::Uniform => -2.0 * s * (-cutoff / UNIFORM_REACH).ln_1p(),
        }
    }

    fn tail_mass(self) -> f64 {
        let s = self.sparsity;
        let cutoff = self.cutoff();
        match self.density {
            Density::Gaussian => (2.0 * PI).sqrt() * normal_two_tails(cutoff / SQRT_2),
            Density::Laplace => 12.0 * (-SQRT_2 * cutoff / 6.0).exp(),
            Density::Uniform => 0.5 * PI * s * s * (1.0 - cutoff / UNIFORM_REACH),
        }
    }

    /// Turns a uniform `level` into the |x| of a draw from the body.
    fn body_distance(self, level: f64) -> f64 {
        let cutoff = self.cutoff();
        match self.density {
            Density::Gaussian => level * cutoff,
            Density::Laplace => (level * (SQRT_2 * cutoff).ln_1p()).exp_m1() / SQRT_2,
            Density::Uniform => UNIFORM_REACH * (1.0 - (1.0 - cutoff / UNIFORM_REACH).powf(level)),
        }
    }

    /// Turns a uniform `level` into the |x| of a draw from the tail.
    fn tail_distance(self, level: f64) -> f64 {
        let cutoff = self.cutoff();
        match self.density {
            Density::Gaussian => {
                -SQRT_2 * normal_quantile(0.5 * level * normal_two_tails(cutoff / SQRT_2))
            }
            Density::Laplace => cutoff - 6.0 * level.ln() / SQRT_2,
            Density::Uniform => cutoff + level * (UNIFORM_REACH - cutoff),
        }
    }
}
