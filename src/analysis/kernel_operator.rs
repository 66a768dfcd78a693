//! The kernel operator of a density, and its ridge leverage function (Erdélyi et al., Definitions 7 and 8).

use ndarray::Array1;

use crate::data::Dataset;
use crate::data::density::Density;
use crate::error::{Result, refuse};
use crate::features::ridge_leverage::RidgeLeverage;
use crate::kernel::{Covariance, Spectrum};
use crate::numeric::dense;
use crate::numeric::random::{self, Categorical, Rng};

/// The limits of the grid, whose cost is the cube of its size.
const LEAST_CELLS: usize = 400;
const MOST_CELLS: usize = 6000;

/// The kernel operator of a density, on equal cells.
pub struct Operator {
    /// The middle of each cell, with the density's mass in it for its weight.
    pub cells: Dataset,
    reach: f64,
    step: f64,
    /// The integral of the ridge leverage function over each cell.
    scores: Vec<f64>,
    odds: Categorical,
}

/// One and a half cells or more for each half-wave of nearly the highest frequency.
fn cell_count(density: Density, covariance: &Covariance) -> usize {
    let is_matern = covariance.kernel.matern_freedom().is_some();
    let mass_left_out = if is_matern { 0.05 } else { 1e-3 };
    let radius = Spectrum::of(covariance).radius_leaving(mass_left_out);
    let highest = radius.min(100.0) / covariance.sigma[0];
    ((density.reach() * highest) as usize).max(LEAST_CELLS)
}

impl Operator {
    pub fn new(density: Density, covariance: &Covariance, lambda: f64) -> Result<Self> {
        let count = cell_count(density, covariance);
        if count > MOST_CELLS {
            refuse!(
                "the bandwidth is too short for this density to compute its leverage. Use --strategy universal."
            );
        }

        let reach = density.reach();
        let step = 2.0 * reach / count as f64;
        let x: Vec<f64> = (0..count)
            .map(|cell| (cell as f64 + 0.5) * step - reach)
            .collect();
        let masses: Array1<f64> = x.iter().map(|&x| density.at(x) * step).collect();
        let mut cells = Dataset::unlabelled(dense::matrix(x, 1));
        cells.weights = Some(masses.clone());

        // No score is below its cell's mass over 1 + λ, which also covers what rounding does in the far tails.
        let scores: Vec<f64> = RidgeLeverage::new(covariance, cells.clone(), lambda)?
            .row_scores()
            .iter()
            .zip(&masses)
            .map(|(score, mass)| score.max(mass / (1.0 + lambda)))
            .collect();
        Ok(Self {
            cells,
            reach,
            step,
            odds: Categorical::new(scores.iter().copied()),
            scores,
        })
    }

    /// The statistical dimension, which is the integral of the leverage function.
    pub fn dimension(&self) -> f64 {
        self.odds.total()
    }

    /// The leverage function over the dimension. It is constant within a cell.
    pub fn query_density(&self, x: f64) -> f64 {
        if x.abs() > self.reach {
            return 0.0;
        }
        let cell = (((x + self.reach) / self.step) as usize).min(self.scores.len() - 1);
        self.scores[cell] / (self.dimension() * self.step)
    }

    /// A draw from [`Self::query_density`].
    pub fn draw(&self, rng: &mut Rng) -> f64 {
        let cell = self.odds.draw(rng);
        (cell as f64 + random::uniform(rng)) * self.step - self.reach
    }
}
