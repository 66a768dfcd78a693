//! The Gaussian-process likelihood of some blocks of rows, with its gradient.
//!
//! Each block counts for the density of its last rows given its first ones. Blocks that are given
//! nothing are simply independent, and blocks that are given their earlier neighbours make up
//! Vecchia's approximation of the whole likelihood. The `objective` of one block mixes it with the
//! error of leaving each row out.

mod factored;
pub mod objective;

use ndarray::Array1;

use self::factored::{Factored, factored};
use crate::data::{Dataset, Rows};
use crate::kernel::{Covariance, Derivatives};
use crate::numeric::parallel;

/// Added to each target's sum of squares, so that a constant target has a finite likelihood.
const LEAST_FORM: f64 = 1e-12;

/// In a descent, rounding may change a block's matrix by this share of its noise. The log likelihood
/// of a few thousand rows is then off by a few hundredths at most, which no step needs to resolve.
const ROUNDING_IN_DESCENT: f64 = 0.01;

/// Some rows that are scored, after the rows that they are conditioned on.
pub struct Block {
    pub rows: Dataset,
    /// How many rows at the start are conditioned on, and not scored.
    pub given: usize,
}

impl Block {
    pub fn scored(&self) -> usize {
        self.rows.len() - self.given
    }
}

pub struct Likelihood<'a> {
    blocks: Vec<Box<dyn Factored + 'a>>,
    lambda: f64,
    rows: f64,
    /// One over each target's best amplitude, which is profiled out.
    pub precisions: Array1<f64>,
}

impl<'a> Likelihood<'a> {
    /// There is none if a block's matrix cannot be factored.
    pub fn new(blocks: &'a [Block], covariance: &Covariance, lambda: f64) -> Option<Self> {
        Self::within(0.0, blocks, covariance, lambda)
    }

    /// The same for the steps of a descent, with blocks in single precision where that is enough.
    pub fn for_descent(blocks: &'a [Block], covariance: &Covariance, lambda: f64) -> Option<Self> {
        Self::within(ROUNDING_IN_DESCENT, blocks, covariance, lambda)
    }

    fn within(
        tolerance: f64,
        blocks: &'a [Block],
        covariance: &Covariance,
        lambda: f64,
    ) -> Option<Self> {
        let rows = blocks.iter().map(Block::scored).sum::<usize>() as f64;
        let factored = parallel::map(blocks, |block| {
            factored(block, covariance, lambda, tolerance)
        });
        let factored: Vec<_> = factored.into_iter().collect::<Option<_>>()?;

        let mut forms = Array1::from_elem(blocks[0].rows.y.ncols(), LEAST_FORM);
        for block in &factored {
            forms += &block.forms();
        }
        let likelihood = Self {
            blocks: factored,
            lambda,
            rows,
            precisions: rows / forms,
        };
        likelihood.value().is_finite().then_some(likelihood)
    }

    /// The number of values that are scored: rows times targets.
    pub fn observations(&self) -> f64 {
        self.rows * self.precisions.len() as f64
    }

    /// The negative log likelihood, up to a constant.
    pub fn value(&self) -> f64 {
        let targets = self.precisions.len() as f64;
        let log_determinant: f64 = self.blocks.iter().map(|own| own.log_determinant()).sum();
        0.5 * (targets * log_determinant - self.rows * self.precisions.ln().sum())
    }

    /// The mean squared error of predicting each scored row from the rest of its block.
    pub fn leave_one_out(&self) -> f64 {
        let squares = parallel::map(&self.blocks, |own| own.squared_leave_one_out_errors());
        squares.iter().sum::<f64>() / self.observations()
    }

    /// For each block, the derivatives of its part of [`Self::value`]: by each term's parameters,
    /// and by ln λ.
    pub fn gradients(&self) -> Vec<(Vec<Vec<Derivatives>>, f64)> {
        parallel::map(&self.blocks, |block| {
            block.gradient(&self.precisions, self.lambda)
        })
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Axis;

    use super::*;
    use crate::kernel::KernelCenters;
    use crate::kernel::examples::{every_kernel, sum_of_every_shape};
    use crate::numeric::Matrix;
    use crate::numeric::dense;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::{assert_relative, naive_solve, to_nalgebra};

    const ROWS: usize = 41;

    fn rows(trial: usize) -> Dataset {
        let rng = &mut stream(0, "test", trial);
        let x = normal_matrix(ROWS, 3, rng);
        let y = normal_matrix(ROWS, 2, rng);
        Dataset::new(x, y, Some(normal_matrix(ROWS, 1, rng).column(0).exp()))
    }

    fn block(rows: Dataset, given: usize) -> Block {
        Block { rows, given }
    }

    #[test]
    fn blocks_that_are_given_all_earlier_rows_make_up_the_dense_likelihood() {
        let all = rows(0);
        let covariance = sum_of_every_shape(3);
        let noise = Matrix::from_diag(&(0.3 / all.weights.as_ref().unwrap()));
        let a = KernelCenters::new(&covariance, all.x.view()).matrix() + noise;
        let forms = dense::row_dots(all.y.t(), naive_solve(&a, 0.0, &all.y).t());
        let n = ROWS as f64;
        let expected = to_nalgebra(&a).determinant().ln() + 0.5 * n * (forms / n).ln().sum();

        let first = |count: usize| all.take(&Vec::from_iter(0..count));
        let blocks = [
            block(first(10), 0),
            block(first(25), 10),
            block(first(ROWS), 25),
        ];

        let found = Likelihood::new(&blocks, &covariance, 0.3).unwrap().value();
        assert_relative(found, expected, 1e-10);
    }

    #[test]
    fn leave_one_out_matches_refitting() {
        let data = Dataset::new(rows(0).x, rows(0).y, None);
        let covariance = &every_kernel(3)[0];
        let k = KernelCenters::new(covariance, data.x.view()).matrix();
        let squared_error = |row: usize| {
            let rest: Vec<usize> = (0..ROWS).filter(|&other| other != row).collect();
            let columns = k.select(Axis(1), &rest);
            let alpha = naive_solve(
                &columns.select(Axis(0), &rest),
                0.3,
                &data.y.select(Axis(0), &rest),
            );
            (columns.row(row).dot(&alpha) - data.y.row(row))
                .powi(2)
                .sum()
        };
        let expected = (11..ROWS).map(squared_error).sum::<f64>() / 60.0;

        let blocks = [block(data, 11)];
        let found = Likelihood::new(&blocks, covariance, 0.3)
            .unwrap()
            .leave_one_out();
        assert_relative(found, expected, 1e-10);
    }
}
