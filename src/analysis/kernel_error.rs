//! The error of one draw of features over even points on a line, and its effect on ridge regression.

use super::error_bounds::{kernel_along, variances};
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::{Basis, Embedding, Features, Waves};
use crate::kernel::{Covariance, KernelCenters};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::lanczos::spectral_norm;
use crate::numeric::special::even_points;
use crate::numeric::{Matrix, dense};

/// Even points on [-reach, reach].
pub struct Line {
    /// The distance between points that are 0, 1, 2, … places apart.
    pub lags: Vec<f64>,
    kernel: Vec<f64>,
    reach: f64,
}

pub struct Errors {
    /// The largest |f| among the middle points, as their number grows by two.
    pub worst_within: Vec<f64>,
    pub mean_squared: f64,
    /// f between the first point and each other.
    pub by_lag: Vec<f64>,
}

impl Errors {
    pub fn worst(&self) -> f64 {
        self.worst_within.last().copied().unwrap_or(0.0)
    }
}

/// Σⱼ aⱼ cos 2π(ηⱼt + phaseⱼ) at each t.
fn cosine_sum(waves: &Waves, phases: Vec<f64>, at: &[f64]) -> Vec<f64> {
    let share = 0.5 * waves.embedding.columns_per_frequency() as f64;
    let weights = waves
        .amplitudes
        .iter()
        .map(|amplitude| share * amplitude * amplitude)
        .collect();
    let sum = Features::unmixed(Basis::Waves(Waves::new(
        Embedding::Phase,
        vec![0.0],
        waves.frequencies.clone(),
        weights,
        phases,
    )));
    sum.evaluate(
        dense::matrix(at.to_vec(), 1).view(),
        Matrix::ones((1, waves.count())).view(),
    )
    .into_raw_vec_and_offset()
    .0
}

impl Line {
    pub fn new(covariance: &Covariance, reach: f64, points: usize) -> Self {
        let lags = even_points(0.0, 2.0 * reach, points);
        Self {
            kernel: kernel_along(covariance, &lags),
            lags,
            reach,
        }
    }

    /// The radius of each entry of [`Errors::worst_within`].
    pub fn radii(&self) -> Vec<f64> {
        self.lags[self.lags.len() / 2..]
            .iter()
            .map(|lag| lag - self.reach)
            .collect()
    }

    /// D times the expected mean squared error: equation 10.
    pub fn expected_squared_error(&self, covariance: &Covariance, embedding: Embedding) -> f64 {
        let n = self.lags.len();
        let pairs = |lag: usize| if lag == 0 { n } else { 2 * (n - lag) } as f64;
        variances(covariance, embedding, &self.lags)
            .iter()
            .enumerate()
            .map(|(lag, variance)| pairs(lag) * variance)
            .sum::<f64>()
            / (n * n) as f64
    }

    /// z(x)ᵀz(y) is a function of x - y plus, with phases, one of x + y. So it takes O(nD) and not O(n²D).
    pub fn errors(&self, waves: &Waves) -> Errors {
        let n = self.lags.len();
        let of_lag = cosine_sum(waves, vec![0.0; waves.count()], &self.lags);
        let of_difference: Vec<f64> = (0..2 * n - 1)
            .map(|index| index.abs_diff(n - 1))
            .map(|lag| of_lag[lag] - self.kernel[lag])
            .collect();
        let sums = even_points(
            -2.0 * (self.reach + waves.origin[0]),
            2.0 * (self.reach - waves.origin[0]),
            2 * n - 1,
        );
        let doubled = waves.phases.iter().map(|phase| 2.0 * phase).collect();
        let of_sum = if waves.phases.is_empty() {
            vec![0.0; sums.len()]
        } else {
            cosine_sum(waves, doubled, &sums)
        };
        let row = |i: usize, from: usize, to: usize| {
            of_difference[n - 1 + from - i..]
                .iter()
                .zip(&of_sum[i + from..=i + to])
                .map(|(a, b)| a + b)
        };

        let (mut worst_within, mut worst, mut squares) = (Vec::new(), 0.0f64, 0.0);
        for high in n / 2..n {
            // The ring that these two points add is their rows and, by symmetry, their columns.
            let low = n - 1 - high;
            for i in if low == high {
                vec![low]
            } else {
                vec![low, high]
            } {
                let (most, sum) = row(i, low, high).fold((0.0, 0.0), |(most, sum), f| {
                    (if f * f > most { f * f } else { most }, sum + f * f)
                });
                let corners: f64 = row(i, low, low)
                    .chain(row(i, high, high).filter(|_| high > low))
                    .map(|f| f * f)
                    .sum();
                (worst, squares) = (worst.max(most), squares + 2.0 * sum - corners);
            }
            worst_within.push(worst.sqrt());
        }
        Errors {
            worst_within,
            mean_squared: squares / (n * n) as f64,
            by_lag: row(0, 0, n - 1).collect(),
        }
    }
}

/// Exact ridge regression on centred targets, to set beside its approximations.
pub struct PredictionChange<'a> {
    train: &'a Dataset,
    test: &'a Matrix,
    lambda: f64,
    y: Matrix,
    k: Matrix,
    k_test: Matrix,
    predictions: Matrix,
}

fn predict(k: &Matrix, k_test: &Matrix, y: &Matrix, lambda: f64) -> Result<Matrix> {
    Ok(dense::product(
        k_test.view(),
        Cholesky::stable(|| k.clone(), lambda)?.solve(y.t()).t(),
    ))
}

impl<'a> PredictionChange<'a> {
    pub fn new(
        covariance: &Covariance,
        train: &'a Dataset,
        test: &'a Matrix,
        lambda: f64,
    ) -> Result<Self> {
        let (centers, y) = (
            KernelCenters::new(covariance, train.x.view()),
            &train.y - &train.target_means(),
        );
        let (k, k_test) = (centers.matrix(), centers.against(test.view()));
        Ok(Self {
            train,
            test,
            lambda,
            predictions: predict(&k, &k_test, &y, lambda)?,
            y,
            k,
            k_test,
        })
    }

    /// At each test point, how far the prediction moves, and Proposition 9's bound on that.
    pub fn of(&self, features: &Features) -> Result<Vec<(f64, f64)>> {
        let z = features.matrix(self.train.x.view());
        let (k, k_test) = (
            dense::gram(z.t()),
            dense::product(features.matrix(self.test.view()).view(), z.t()),
        );
        let moved = predict(&k, &k_test, &self.y, self.lambda)? - &self.predictions;
        let (n, size) = (
            self.train.len() as f64,
            dense::squared_norm(self.y.view()).sqrt(),
        );
        let of_matrix =
            n.sqrt() * size * spectral_norm((k - &self.k).view())? / self.lambda.powi(2);
        let gaps = k_test - &self.k_test;
        let of_rows = dense::row_dots(gaps.view(), gaps.view()).sqrt() * (size / self.lambda);
        Ok(moved
            .iter()
            .zip(of_rows)
            .map(|(moved, of_row)| (moved.abs(), of_row + of_matrix))
            .collect())
    }
}
