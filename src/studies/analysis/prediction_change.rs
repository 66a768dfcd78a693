//! How far the predictions of ridge regression move when features stand in for the kernel, beside
//! the bound of Sutherland and Schneider's Proposition 9.

use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::Features;
use crate::kernel::{Covariance, KernelCenters};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::lanczos::spectral_norm;
use crate::numeric::{Matrix, dense};

/// Exact ridge regression on one centred target, to set beside its approximations.
pub struct ExactRegression<'a> {
    train: &'a Dataset,
    test: &'a Matrix,
    lambda: f64,
    y: Matrix,
    /// K, among the training rows.
    k: Matrix,
    /// A row k_x for each test point x, against the training rows.
    k_test: Matrix,
    predictions: Matrix,
}

/// What an approximation does to the prediction at one test point.
pub struct PredictionChange {
    /// |ĥ(x) − h(x)|.
    pub change: f64,
    /// ‖y‖ ‖k̂_x − k_x‖ / λ + √n ‖y‖ ‖K̂ − K‖₂ / λ², which is Proposition 9 with λ = nλ₀, ‖y‖ = √n
    /// σ_y and κ = 1.
    pub bound: f64,
}

impl<'a> ExactRegression<'a> {
    pub fn new(
        covariance: &Covariance,
        train: &'a Dataset,
        test: &'a Matrix,
        lambda: f64,
    ) -> Result<Self> {
        let centers = KernelCenters::new(covariance, train.x.view());
        let k = centers.matrix();
        let k_test = centers.against(test.view());
        let y = &train.y - &train.target_means();
        let predictions = predict(&k, &k_test, &y, lambda)?;

        Ok(Self {
            train,
            test,
            lambda,
            y,
            k,
            k_test,
            predictions,
        })
    }

    /// The change at each test point when `features` replace the kernel, in training and in
    /// prediction alike.
    pub fn changes(&self, features: &Features) -> Result<Vec<PredictionChange>> {
        let z = features.matrix(self.train.x.view());
        let z_test = features.matrix(self.test.view());
        let k = dense::gram(z.t());
        let k_test = dense::product(z_test.view(), z.t());
        let changes = predict(&k, &k_test, &self.y, self.lambda)? - &self.predictions;

        let n = self.train.len() as f64;
        let y_norm = dense::squared_norm(self.y.view()).sqrt();
        let matrix_error = spectral_norm((k - &self.k).view())?;
        let training_term = n.sqrt() * y_norm * matrix_error / self.lambda.powi(2);

        let row_errors = k_test - &self.k_test;
        let row_norms = dense::row_dots(row_errors.view(), row_errors.view()).sqrt();
        let test_terms = row_norms * (y_norm / self.lambda);

        let at_each_point = changes.iter().zip(test_terms);
        Ok(at_each_point
            .map(|(change, test_term)| PredictionChange {
                change: change.abs(),
                bound: test_term + training_term,
            })
            .collect())
    }
}

/// k_xᵀ (K + λI)⁻¹ y for each row k_x of `k_test`.
fn predict(k: &Matrix, k_test: &Matrix, y: &Matrix, lambda: f64) -> Result<Matrix> {
    let coefficients = Cholesky::stable(|| k.clone(), lambda)?.solve(y.t());
    Ok(dense::product(k_test.view(), coefficients.t()))
}
