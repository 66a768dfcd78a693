//! Data from a formula, for which the true function and the noise are known.
//!
//! The doc comments on these types and their fields are also the text of the config schema.

use std::f64::consts::TAU;

use ndarray::ArrayView1;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::dataset::Dataset;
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

impl Function {
    fn at(self, point: ArrayView1<f64>) -> f64 {
        match self {
            Self::Wiggly => {
                let x = point[0];
                (6.0 * x).sin() + (60.0 * x.exp()).sin()
            }
            Self::Wiggly2d => {
                let g = |x: f64| x.sin() + (10.0 * x.exp()).sin();
                g(point[0]) * g(point[1])
            }
        }
    }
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

/// The half-width of the interval on which Avron et al. sample their function of one input.
fn paper_reach() -> f64 {
    5.0 / TAU
}

impl Synthetic {
    /// The number of inputs.
    pub fn dimension(&self) -> usize {
        match self.function {
            Function::Wiggly => 1,
            Function::Wiggly2d => 2,
        }
    }

    /// The true function at each row, as a column.
    pub fn truth(&self, x: View) -> Matrix {
        Matrix::from_shape_fn((x.nrows(), 1), |(row, _)| self.function.at(x.row(row)))
    }

    /// Places the points as the design says, and adds noise to the function's values there.
    pub fn generate(&self, rng: &mut Rng) -> Result<Dataset> {
        let x = self.points(rng)?;
        let truth = self.truth(x.view());
        let y = truth.mapv(|value| value + self.noise * random::normal(rng));
        Ok(Dataset::new(x, y, None))
    }

    fn points(&self, rng: &mut Rng) -> Result<Matrix> {
        let dimension = self.dimension();
        // A grid has this many points along each axis.
        let side = if dimension == 1 {
            self.n
        } else {
            self.n.isqrt()
        };
        if self.design != Design::Random && side.pow(dimension as u32) != self.n {
            refuse!(
                "synthetic.n is {}, but a grid in two dimensions needs a square, such as {}.",
                self.n,
                side * side
            );
        }

        Ok(Matrix::from_shape_fn((self.n, dimension), |(row, axis)| {
            // The last axis varies fastest.
            let is_last_axis = axis + 1 == dimension;
            let index = if is_last_axis { row % side } else { row / side };
            let fraction = match self.design {
                Design::Midpoints => (index as f64 + 0.5) / side as f64,
                Design::Ends => index as f64 / (side.max(2) - 1) as f64,
                Design::Random => random::uniform(rng),
            };
            self.reach * (2.0 * fraction - 1.0)
        }))
    }

    /// Fresh rows at random points, to test on.
    pub fn test_rows(&self, n: usize, rng: &mut Rng) -> Result<Dataset> {
        let at_random = Self {
            n,
            design: Design::Random,
            ..self.clone()
        };
        at_random.generate(rng)
    }
}
