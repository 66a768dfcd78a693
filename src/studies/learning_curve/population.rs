//! The distribution that a learning curve draws its rows from, and the excess risk of a fit under
//! it.
//!
//! The best function is known, so the excess risk is an integral over the inputs alone. No test
//! responses are drawn, whose noise would swamp it.

use crate::data::Dataset;
use crate::data::synthetic::{Design, Synthetic};
use crate::error::Result;
use crate::model::Model;
use crate::numeric::Matrix;
use crate::numeric::random::stream;
use crate::numeric::statistics::mean;
use crate::solve::Loss;
use crate::studies::analysis::excess_risk::{draw_response, excess_loss};

/// The random points over which the error against the formula is averaged. Their sampling error is
/// a few per cent, well below the spread between trials.
const TEST_POINTS: usize = 4000;

/// The cells of the midpoint rule. It is a square, so that it also makes a grid for two inputs. The
/// hinge loss needs the most, since its excess gathers in narrow peaks where the labels change.
const INTEGRATION_CELLS: usize = 4096;

/// The rows of one trial: n uniform inputs, and the formula's values with noise.
pub fn formula_rows(synthetic: &Synthetic, n: usize, seed: u64, trial: usize) -> Result<Dataset> {
    let random = Synthetic {
        n,
        design: Design::Random,
        ..synthetic.clone()
    };
    random.generate(&mut stream(seed, "learning curve", trial))
}

/// The formula's values, with no noise, at the midpoints of n equal cells.
pub fn formula_grid(synthetic: &Synthetic, n: usize) -> Result<Dataset> {
    let grid = Synthetic {
        n,
        noise: 0.0,
        design: Design::Midpoints,
        ..synthetic.clone()
    };
    grid.generate(&mut stream(0, "grid", 0))
}

/// The function of least risk.
enum Best {
    /// The synthetic formula, which need not lie in the kernel's space.
    Formula,
    /// A function of the kernel's space.
    Member(Box<Model>),
}

/// Uniform inputs, and responses for which the function of least risk is known.
pub struct Population<'a> {
    synthetic: &'a Synthetic,
    seed: u64,
    loss: Loss,
    best: Best,
    /// The inputs at which a fit is judged.
    pub points: Matrix,
    /// The function of least risk at those points, as a column.
    best_scores: Matrix,
}

impl<'a> Population<'a> {
    /// Regression on the formula itself.
    pub fn of_formula(synthetic: &'a Synthetic, seed: u64) -> Result<Self> {
        let test = synthetic.test_rows(TEST_POINTS, &mut stream(seed, "test rows", 0))?;
        Ok(Self {
            synthetic,
            seed,
            loss: Loss::Squared,
            best: Best::Formula,
            best_scores: synthetic.truth(test.x.view()),
            points: test.x,
        })
    }

    /// The inputs of `synthetic`, with responses for which `member` has the least risk under
    /// `loss`.
    pub fn of_member(
        synthetic: &'a Synthetic,
        member: Model,
        loss: Loss,
        seed: u64,
    ) -> Result<Self> {
        let points = formula_grid(synthetic, INTEGRATION_CELLS)?.x;
        Ok(Self {
            synthetic,
            seed,
            loss,
            best_scores: member.scores(points.view())?,
            best: Best::Member(Box::new(member)),
            points,
        })
    }

    /// The n rows of one trial. Every method gets the same.
    pub fn rows(&self, n: usize, trial: usize) -> Result<Dataset> {
        let rows = formula_rows(self.synthetic, n, self.seed, trial)?;
        match &self.best {
            Best::Formula => Ok(rows),
            Best::Member(member) => {
                // Each size has its own responses, since a slope's interval assumes independent
                // points.
                let rng = &mut stream(self.seed, &format!("responses of {n} rows"), trial);
                let noise = self.synthetic.noise;
                let scores = member.scores(rows.x.view())?;
                let responses = scores.mapv(|best| draw_response(self.loss, best, noise, rng));
                Ok(rows.with_targets(responses))
            }
        }
    }

    /// The risk of a function that has these `scores` at [`Self::points`], less the least risk.
    pub fn excess_risk(&self, scores: &Matrix) -> f64 {
        let pairs = self.best_scores.iter().zip(scores);
        mean(pairs.map(|(&best, &score)| excess_loss(self.loss, best, score)))
    }
}
