//! The three data densities of Erdélyi, Musco and Musco, centred and with unit variance.

use std::f64::consts::SQRT_2;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::numeric::random::{self, Rng};
use crate::numeric::special::normal_density;

/// The half-width of the uniform density with unit variance.
pub const UNIFORM_REACH: f64 = 1.732_050_807_568_877_2;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Density {
    Gaussian,
    Laplace,
    Uniform,
}

impl Density {
    pub fn at(self, x: f64) -> f64 {
        match self {
            Self::Gaussian => normal_density(x),
            Self::Laplace => (-SQRT_2 * x.abs()).exp() / SQRT_2,
            Self::Uniform => f64::from(x.abs() <= UNIFORM_REACH) / (2.0 * UNIFORM_REACH),
        }
    }

    pub fn draw(self, rng: &mut Rng) -> f64 {
        match self {
            Self::Gaussian => random::normal(rng),
            Self::Laplace => random::sign(rng) * random::uniform(rng).ln() / SQRT_2,
            Self::Uniform => UNIFORM_REACH * (2.0 * random::uniform(rng) - 1.0),
        }
    }

    /// The half-width of the interval that numerical work covers. Less than 1e-9 of the mass lies outside.
    pub fn reach(self) -> f64 {
        match self {
            Self::Gaussian => 8.0,
            Self::Laplace => 16.0,
            Self::Uniform => UNIFORM_REACH,
        }
    }
}
