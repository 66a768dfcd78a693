//! The Gaussian-process marginal likelihood of some blocks of rows, taken as independent, with its gradient.

use ndarray::{Array1, Axis};

use crate::data::{Dataset, Rows};
use crate::kernel::{Covariance, KernelCenters};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, dense, parallel};

struct Solved {
    centers: KernelCenters,
    roots: Option<Array1<f64>>,
    inverse: Matrix,
    /// (K + λI)⁻¹y, a row for each target.
    alpha: Matrix,
    /// yᵀ(K + λI)⁻¹y for each target.
    forms: Array1<f64>,
    log_determinant: f64,
}

impl Solved {
    fn new(block: &Dataset, covariance: &Covariance, lambda: f64) -> Option<Self> {
        let (centers, roots) = (
            KernelCenters::new(covariance, block.x.view()),
            block.block().root_weights(),
        );
        let (mut k, mut y) = (centers.upper_matrix(), block.y.clone());
        dense::scale_upper(&mut k, roots.as_deref());
        dense::scale_rows(y.view_mut(), roots.as_deref());
        let factor = Cholesky::new(k, lambda).ok()?;
        let alpha = factor.solve(y.t());
        Some(Self {
            forms: dense::row_dots(alpha.view(), y.t()),
            log_determinant: factor.log_determinant(),
            inverse: factor.inverse(),
            alpha,
            centers,
            roots,
        })
    }

    /// The derivatives by each ln σ and then by ln λ, given each target's inverse amplitude.
    fn gradient(mut self, precisions: &Array1<f64>, lambda: f64) -> Array1<f64> {
        let scaled = &self.alpha * &precisions.view().insert_axis(Axis(1));
        self.inverse *= precisions.len() as f64;
        dense::add_product(self.inverse.view_mut(), scaled.t(), self.alpha.view(), -1.0);
        let by_lambda = 0.5 * lambda * self.inverse.diag().sum();
        dense::scale_upper(&mut self.inverse, self.roots.as_deref());
        let by_sigma = self.centers.derivatives(&self.inverse).remove(0).sigma;
        by_sigma.into_iter().chain([by_lambda]).collect()
    }
}

pub struct Likelihood {
    blocks: Vec<Solved>,
    lambda: f64,
    rows: f64,
    /// One over each target's best amplitude, which is profiled out.
    precisions: Array1<f64>,
}

impl Likelihood {
    /// Nothing, if a block's matrix cannot be factored.
    pub fn new(blocks: &[Dataset], covariance: &Covariance, lambda: f64) -> Option<Self> {
        let rows = blocks.iter().map(Rows::len).sum::<usize>() as f64;
        let blocks: Vec<Solved> =
            parallel::map(blocks, |block| Solved::new(block, covariance, lambda))
                .into_iter()
                .collect::<Option<_>>()?;
        let forms = blocks.iter().fold(
            Array1::from_elem(blocks[0].forms.len(), 1e-12),
            |sum, block| sum + &block.forms,
        );
        Some(Self {
            blocks,
            lambda,
            rows,
            precisions: rows / forms,
        })
        .filter(|likelihood| likelihood.value().is_finite())
    }

    /// The number of observations: rows times targets.
    pub fn observations(&self) -> f64 {
        self.rows * self.precisions.len() as f64
    }

    /// The negative log likelihood, up to a constant.
    pub fn value(&self) -> f64 {
        let log_determinant: f64 = self.blocks.iter().map(|block| block.log_determinant).sum();
        0.5 * (self.precisions.len() as f64 * log_determinant
            - self.rows * self.precisions.ln().sum())
    }

    /// The mean squared error of predicting each row from the rest of its block.
    pub fn leave_one_out(&self) -> f64 {
        self.blocks
            .iter()
            .map(|block| dense::squared_norm((&block.alpha / &block.inverse.diag()).view()))
            .sum::<f64>()
            / self.observations()
    }

    /// The derivatives of [`Self::value`] by the ln σ of each column, and then by ln λ.
    pub fn gradient(self) -> Array1<f64> {
        let parts = parallel::map(self.blocks, |block| {
            block.gradient(&self.precisions, self.lambda)
        });
        parts
            .into_iter()
            .reduce(|sum, part| sum + part)
            .unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::examples::every_kernel;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::{assert_relative, naive_solve};

    fn block(index: usize) -> Dataset {
        let rng = &mut stream(0, "test", index);
        Dataset::new(
            normal_matrix(41, 3, rng),
            normal_matrix(41, 2, rng),
            Some(normal_matrix(41, 1, rng).column(0).exp()),
        )
    }

    #[test]
    fn the_gradient_matches_finite_differences() {
        let blocks = [block(0), block(1)];
        for covariance in every_kernel(3)
            .iter()
            .filter(|covariance| !covariance.kernel.takes_bands())
        {
            let gradient = Likelihood::new(&blocks, covariance, 0.3)
                .unwrap()
                .gradient();
            for parameter in 0..4 {
                let value = |step: f64| {
                    let (mut moved, mut lambda) = (covariance.clone(), 0.3);
                    *moved.sigma.get_mut(parameter).unwrap_or(&mut lambda) *= step.exp();
                    Likelihood::new(&blocks, &moved, lambda).unwrap().value()
                };
                assert_relative(
                    gradient[parameter],
                    (value(1e-5) - value(-1e-5)) / 2e-5,
                    1e-6,
                );
            }
        }
    }

    #[test]
    fn leave_one_out_matches_refitting() {
        let (data, covariance) = (
            Dataset::new(block(0).x, block(0).y, None),
            &every_kernel(3)[0],
        );
        let k = KernelCenters::new(covariance, data.x.view()).matrix();
        let squared_error = |row: usize| {
            let rest: Vec<usize> = (0..41).filter(|&other| other != row).collect();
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
        let expected = (0..41).map(squared_error).sum::<f64>() / 82.0;
        assert_relative(
            Likelihood::new(std::slice::from_ref(&data), covariance, 0.3)
                .unwrap()
                .leave_one_out(),
            expected,
            1e-10,
        );
    }
}
