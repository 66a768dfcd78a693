//! The three data densities of Erdélyi, Musco and Musco, centred and with unit variance.

use std::f64::consts::SQRT_2;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::numeric::random::{self, Rng};
use crate::numeric::special::normal_density;

/// The half-width of the uniform density with unit variance, which is √3.
pub const UNIFORM_REACH: f64 = 1.732_050_807_568_877_2;

/// The Gaussian density has a mass of 1.2e-15 beyond this distance from zero.
const GAUSSIAN_REACH: f64 = 8.0;

/// The Laplace density has a mass of exp(-16√2), or 1.5e-10, beyond this distance from zero.
const LAPLACE_REACH: f64 = 16.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Density {
    Gaussian,
    Laplace,
    Uniform,
}

impl Density {
    /// The value of the density at `x`.
    pub fn at(self, x: f64) -> f64 {
        match self {
            Self::Gaussian => normal_density(x),
            Self::Laplace => (-SQRT_2 * x.abs()).exp() / SQRT_2,
            Self::Uniform if x.abs() <= UNIFORM_REACH => 1.0 / (2.0 * UNIFORM_REACH),
            Self::Uniform => 0.0,
        }
    }

    pub fn draw(self, rng: &mut Rng) -> f64 {
        match self {
            Self::Gaussian => random::normal(rng),
            // The logarithm of a uniform draw is exponentially distributed.
            Self::Laplace => random::sign(rng) * random::uniform(rng).ln() / SQRT_2,
            Self::Uniform => UNIFORM_REACH * (2.0 * random::uniform(rng) - 1.0),
        }
    }

    /// The half-width of the interval that numerical work covers. Less than 1e-9 of the mass lies
    /// outside.
    pub fn reach(self) -> f64 {
        match self {
            Self::Gaussian => GAUSSIAN_REACH,
            Self::Laplace => LAPLACE_REACH,
            Self::Uniform => UNIFORM_REACH,
        }
    }
}
