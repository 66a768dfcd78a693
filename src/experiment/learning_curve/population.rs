//! The distribution that a learning curve draws its rows from, and the excess risk of a fit under it.

use crate::data::Dataset;
use crate::data::synthetic::{Design, Synthetic};
use crate::error::Result;
use crate::numeric::Matrix;
use crate::numeric::random::stream;
use crate::numeric::statistics::mean;

/// The random points over which the error against the formula is averaged. Their sampling error is a few per cent,
/// well below the spread between trials.
const TEST_POINTS: usize = 4000;

/// The rows of one trial: n uniform inputs, and the formula's values with noise.
pub fn formula_rows(synthetic: &Synthetic, n: usize, seed: u64, trial: usize) -> Result<Dataset> {
    let random = Synthetic {
        n,
        design: Design::Random,
        ..synthetic.clone()
    };
    random.generate(&mut stream(seed, "learning curve", trial))
}

/// Uniform inputs, and responses for which the function of least risk is known.
pub struct Population<'a> {
    synthetic: &'a Synthetic,
    seed: u64,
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
            best_scores: synthetic.truth(test.x.view()),
            points: test.x,
        })
    }

    pub fn rows(&self, n: usize, trial: usize) -> Result<Dataset> {
        formula_rows(self.synthetic, n, self.seed, trial)
    }

    /// The risk of a function that has these `scores` at [`Self::points`], less the least risk.
    pub fn excess_risk(&self, scores: &Matrix) -> f64 {
        mean((scores - &self.best_scores).powi(2))
    }
}
