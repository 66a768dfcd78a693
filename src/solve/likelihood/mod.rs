//! The Gaussian-process likelihood of some blocks of rows, with its gradient.
//!
//! Each block counts for the density of its last rows given its first ones. Blocks that are given
//! nothing are simply independent, and blocks that are given their earlier neighbours make up
//! Vecchia's approximation of the whole likelihood. The `objective` of one block mixes it with the
//! error of leaving each row out.

pub mod objective;

use ndarray::{Array1, Axis, s};

use crate::data::{Dataset, Rows};
use crate::kernel::{Covariance, Derivatives};
use crate::numeric::{Matrix, View, dense, parallel};
use crate::solve::neighbors::Conditional;

/// Added to each target's sum of squares, so that a constant target has a finite likelihood.
const LEAST_FORM: f64 = 1e-12;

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

/// A block, with A = K + λW⁻¹ factored as UᵀU.
struct Factored<'a> {
    block: &'a Block,
    conditional: Conditional,
    /// U⁻ᵀy, a row for each target. Entry i is the error in predicting row i from those before it,
    /// in its own standard deviations.
    whitened: Matrix,
}

impl<'a> Factored<'a> {
    fn new(block: &'a Block, covariance: &Covariance, lambda: f64) -> Option<Self> {
        let conditional = Conditional::new(covariance, lambda, &block.rows)?;
        let mut whitened = dense::owned(block.rows.y.t());
        conditional.factor.whiten(whitened.view_mut());
        Some(Self {
            block,
            conditional,
            whitened,
        })
    }

    /// For each target, the sum of the squares of the scored rows' whitened errors.
    fn forms(&self) -> Array1<f64> {
        let errors = self.whitened.slice(s![.., self.block.given..]);
        dense::row_dots(errors, errors)
    }

    fn log_determinant(&self) -> f64 {
        let upper = self.conditional.factor.upper();
        2.0 * upper
            .diag()
            .iter()
            .skip(self.block.given)
            .map(|root| root.ln())
            .sum::<f64>()
    }

    /// A⁻¹, less the inverse of the given rows' own matrix in its corner. That is the Gram matrix
    /// of the last rows of U⁻ᵀ.
    fn inverse(&self) -> Matrix {
        if self.block.given == 0 {
            return self.conditional.factor.inverse();
        }
        let rows = self
            .conditional
            .factor
            .last_whitening_rows(self.block.scored());
        dense::gram(rows.view())
    }

    /// A⁻¹y for each target, where only the first `count` rows are in A.
    fn solved(&self, count: usize) -> Matrix {
        let mut solved = self.whitened.clone();
        solved.slice_mut(s![.., count..]).fill(0.0);
        self.conditional.factor.back_substitute(solved.view_mut());
        solved
    }

    fn squared_leave_one_out_errors(&self) -> f64 {
        let rows = &self.block.rows;
        let mut errors = self.solved(rows.len()) / self.inverse().diag();
        dense::scale_rows(
            errors.view_mut().reversed_axes(),
            rows.block().root_weights().as_deref(),
        );
        dense::squared_norm(errors.slice(s![.., self.block.given..]))
    }

    /// The derivatives by each term's parameters, and by ln λ. Both are ½ Σ by_entry ∘ ∂A.
    fn gradient(&self, precisions: &Array1<f64>, lambda: f64) -> (Vec<Vec<Derivatives>>, f64) {
        let rows = &self.block.rows;
        let mut by_entry = self.inverse() * precisions.len() as f64;
        let mut add_outer = |solved: View, sign: f64| {
            let scaled = &solved * &precisions.view().insert_axis(Axis(1));
            dense::add_product(by_entry.view_mut(), scaled.t(), solved, sign);
        };
        add_outer(self.solved(rows.len()).view(), -1.0);
        if self.block.given > 0 {
            add_outer(self.solved(self.block.given).view(), 1.0);
        }

        let on_noise: f64 = (0..rows.len())
            .map(|row| by_entry[[row, row]] / rows.block().weight(row))
            .sum();
        (
            self.conditional.centers.derivatives(&by_entry),
            0.5 * lambda * on_noise,
        )
    }
}

pub struct Likelihood<'a> {
    blocks: Vec<Factored<'a>>,
    lambda: f64,
    rows: f64,
    /// One over each target's best amplitude, which is profiled out.
    pub precisions: Array1<f64>,
}

impl<'a> Likelihood<'a> {
    /// There is none if a block's matrix cannot be factored.
    pub fn new(blocks: &'a [Block], covariance: &Covariance, lambda: f64) -> Option<Self> {
        let rows = blocks.iter().map(Block::scored).sum::<usize>() as f64;
        let factored = parallel::map(blocks, |block| Factored::new(block, covariance, lambda));
        let factored: Vec<Factored> = factored.into_iter().collect::<Option<_>>()?;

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
        let log_determinant: f64 = self.blocks.iter().map(Factored::log_determinant).sum();
        0.5 * (targets * log_determinant - self.rows * self.precisions.ln().sum())
    }

    /// The mean squared error of predicting each scored row from the rest of its block.
    pub fn leave_one_out(&self) -> f64 {
        let squares = parallel::map(&self.blocks, Factored::squared_leave_one_out_errors);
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
    use super::*;
    use crate::kernel::KernelCenters;
    use crate::kernel::examples::{every_kernel, sum_of_every_shape};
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
