//! Where to measure a function of one input (Erdélyi et al., Appendix C). The density here has unit variance.

use ndarray::Array1;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::data::Dataset;
use crate::data::density::Density;
use crate::error::{Result, refuse};
use crate::features::ridge_leverage::RidgeLeverage;
use crate::features::samplers::Envelope;
use crate::kernel::{Covariance, Spectrum};
use crate::numeric::dense;
use crate::numeric::random::{self, Categorical, Rng};

const MOST_CELLS: usize = 6000;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Strategy {
    /// by the data density itself
    Density,
    /// by the bound on Fourier-sparse leverage scores, whatever the kernel
    Universal,
    /// by the kernel's ridge leverage under the density, computed numerically
    Leverage,
}

/// The kernel operator of a density, on cells fine enough for the kernel.
pub struct Operator {
    /// The middle of each cell, with the density's mass in it for its weight.
    pub cells: Dataset,
    step: f64,
    /// The integral over each cell of the ridge leverage function of Definition 7.
    scores: Vec<f64>,
    odds: Categorical,
}

impl Operator {
    pub fn new(density: Density, covariance: &Covariance, lambda: f64) -> Result<Self> {
        // One and a half cells or more for each half-wave of nearly the highest frequency.
        let highest = Spectrum::of(covariance)
            .radius_leaving(if covariance.kernel.matern_freedom().is_some() {
                0.05
            } else {
                1e-3
            })
            .min(100.0)
            / covariance.sigma[0];
        let count = ((density.reach() * highest) as usize).max(400);
        if count > MOST_CELLS {
            refuse!(
                "the bandwidth is too short for this density to compute its leverage. Use --strategy universal."
            );
        }
        let step = 2.0 * density.reach() / count as f64;
        let x: Vec<f64> = (0..count)
            .map(|cell| (cell as f64 + 0.5) * step - density.reach())
            .collect();
        let masses: Array1<f64> = x.iter().map(|&x| density.at(x) * step).collect();
        let mut cells = Dataset::unlabelled(dense::matrix(x, 1));
        cells.weights = Some(masses.clone());
        let scores = RidgeLeverage::new(covariance, cells.clone(), lambda)?.row_scores();
        // No score is below its cell's mass over 1 + λ, which also covers what rounding does in the far tails.
        let scores: Vec<f64> = scores
            .iter()
            .zip(&masses)
            .map(|(score, mass)| score.max(mass / (1.0 + lambda)))
            .collect();
        Ok(Self {
            cells,
            step,
            odds: Categorical::new(scores.iter().copied()),
            scores,
        })
    }

    /// The statistical dimension of Definition 8.
    pub fn dimension(&self) -> f64 {
        self.odds.total()
    }
}

/// A distribution h of query points.
#[derive(Clone, Copy)]
pub enum Design<'a> {
    Density,
    Universal(Envelope),
    Leverage(&'a Operator),
}

impl Design<'_> {
    /// The proofs take a sparsity of 36 s_λ, which spreads nearly every query where there are no data.
    /// The least is wide enough on an unbounded density, and the uniform one needs more only at its edges.
    pub fn universal(density: Density, sparsity: Option<usize>) -> Self {
        Self::Universal(Envelope::new(
            density,
            sparsity.unwrap_or(if density == Density::Uniform { 20 } else { 1 }),
        ))
    }

    pub fn at(self, density: Density, x: f64) -> f64 {
        match self {
            Self::Density => density.at(x),
            Self::Universal(envelope) => envelope.at(x) / envelope.mass(),
            Self::Leverage(operator) => {
                let cell = (((x + density.reach()) / operator.step) as usize)
                    .min(operator.scores.len() - 1);
                f64::from(x.abs() <= density.reach()) * operator.scores[cell]
                    / (operator.dimension() * operator.step)
            }
        }
    }

    /// Points in rising order, each with the weight p / (m h) of Theorem 28, squared as a fit takes it.
    pub fn queries(self, density: Density, count: usize, rng: &mut Rng) -> Vec<(f64, f64)> {
        let mut draw = || match self {
            Self::Density => density.draw(rng),
            Self::Universal(envelope) => envelope.draw(rng),
            Self::Leverage(operator) => {
                (operator.odds.draw(rng) as f64 + random::uniform(rng)) * operator.step
                    - density.reach()
            }
        };
        let mut points: Vec<f64> = (0..count).map(|_| draw()).collect();
        points.sort_by(f64::total_cmp);
        points
            .into_iter()
            .map(|x| (x, density.at(x) / (count as f64 * self.at(density, x))))
            .collect()
    }
}
