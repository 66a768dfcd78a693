//! Data from a formula, for which the true function and the noise are known.

use std::f64::consts::TAU;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Dataset;
use crate::error::{Result, refuse};
use crate::numeric::random::{self, Rng};
use crate::numeric::{Matrix, View};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Function {
    /// sin 6x + sin(60 eˣ): Avron et al., equation 17
    Wiggly,
    /// g(x) g(z) with g(x) = sin x + sin(10 eˣ): Avron et al., equation 18
    Wiggly2d,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Design {
    /// the midpoints of equal cells
    #[default]
    Midpoints,
    /// even points that include both ends
    Ends,
    /// independent uniform points
    Random,
}

/// Rows made from a known function plus Gaussian noise.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Synthetic {
    pub function: Function,
    /// The number of rows: a square, for a grid in two dimensions.
    #[schemars(range(min = 1, max = 10_000_000))]
    pub n: usize,
    /// The standard deviation of the noise.
    #[schemars(range(min = 0, max = 1e100))]
    pub noise: f64,
    /// Each input lies within plus or minus this. The default is 5/(2π).
    #[serde(default = "paper_reach")]
    #[schemars(extend("exclusiveMinimum" = 0, "maximum" = 100))]
    pub reach: f64,
    #[serde(default)]
    pub design: Design,
}

fn paper_reach() -> f64 {
    5.0 / TAU
}

impl Synthetic {
    pub fn dimension(&self) -> usize {
        match self.function {
            Function::Wiggly => 1,
            Function::Wiggly2d => 2,
        }
    }

    /// The true function at each row, as a column.
    pub fn truth(&self, x: View) -> Matrix {
        Matrix::from_shape_fn((x.nrows(), 1), |(i, _)| match self.function {
            Function::Wiggly => (6.0 * x[[i, 0]]).sin() + (60.0 * x[[i, 0]].exp()).sin(),
            Function::Wiggly2d => x
                .row(i)
                .iter()
                .map(|x| x.sin() + (10.0 * x.exp()).sin())
                .product(),
        })
    }

    pub fn generate(&self, rng: &mut Rng) -> Result<Dataset> {
        let d = self.dimension();
        let side = if d == 1 { self.n } else { self.n.isqrt() };
        if self.design != Design::Random && side.pow(d as u32) != self.n {
            refuse!(
                "synthetic.n is {}, but a grid in two dimensions needs a square, such as {}.",
                self.n,
                side * side
            );
        }
        let x = Matrix::from_shape_fn((self.n, d), |(row, axis)| {
            let index = (if axis + 1 == d {
                row % side
            } else {
                row / side
            }) as f64;
            let fraction = match self.design {
                Design::Midpoints => (index + 0.5) / side as f64,
                Design::Ends => index / (side.max(2) - 1) as f64,
                Design::Random => random::uniform(rng),
            };
            self.reach * (2.0 * fraction - 1.0)
        });
        let y = self
            .truth(x.view())
            .mapv(|f| f + self.noise * random::normal(rng));
        Ok(Dataset::new(x, y, None))
    }

    /// Fresh rows at random points, to test on.
    pub fn test_rows(&self, n: usize, rng: &mut Rng) -> Result<Dataset> {
        Self {
            n,
            design: Design::Random,
            ..self.clone()
        }
        .generate(rng)
    }
}
