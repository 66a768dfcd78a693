//! How far an approximation ZZ* is from K, in the measures of Avron et al.

use ndarray::s;

use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::Features;
use crate::features::ridge_leverage::weighted_kernel_matrix;
use crate::kernel::Covariance;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::lanczos::largest_eigenvalue;
use crate::numeric::{Matrix, View, dense};
use crate::solve::{LowRank, LowRankInverse};

/// The true function at the rows, and how they are observed and fitted.
#[derive(Clone)]
pub struct Truth {
    /// One row.
    pub values: Matrix,
    pub noise: f64,
    pub center: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Risk {
    pub bias: f64,
    pub variance: f64,
    /// R̂ of §3.1, which is for a fit without centring.
    pub bound: f64,
}

impl Risk {
    pub fn total(self) -> f64 {
        self.bias + self.variance
    }
}

#[derive(Clone, Copy, Default)]
pub struct Measures {
    pub risk: Option<Risk>,
    /// Where Δ < 1.
    pub lemma2_bound: Option<f64>,
    pub dimension: f64,
    pub frobenius_error: Option<f64>,
    /// The least and the greatest eigenvalue of (K + λI)⁻¹(ZZ* + λI).
    pub extremes: Option<(f64, f64)>,
}

pub fn delta((least, greatest): (f64, f64)) -> f64 {
    (1.0 - least).max(greatest - 1.0)
}

/// The exact kernel on some rows, factored once for any number of comparisons.
pub struct Reference {
    pub data: Dataset,
    pub k: Matrix,
    /// With any jitter.
    pub lambda: f64,
    pub exact: Measures,
    truth: Option<Truth>,
    factor: Cholesky,
    /// The factor as a plain matrix, with zeros below its diagonal.
    upper: Matrix,
}

/// The measures of a smoother S = I - λ(K̃ + λI)⁻¹. `small` factors K̃ + λI or any matrix with the same
/// eigenvalues above λ, each `copies` times, and `solve` applies the inverse to a row of `copies` × n.
fn smoother(
    small: &Cholesky,
    lambda: f64,
    copies: usize,
    truth: Option<&Truth>,
    solve: impl Fn(View) -> Matrix,
) -> Measures {
    let shrinkage = Matrix::eye(small.size()) - small.inverse() * lambda;
    let (dimension, squares) = (
        shrinkage.diag().sum() / copies as f64,
        dense::squared_norm(shrinkage.view()) / copies as f64,
    );
    let risk = truth.map(
        |Truth {
             values,
             noise,
             center,
         }| {
            let n = values.len();
            let mut vectors = Matrix::zeros((3, copies * n));
            vectors.slice_mut(s![0..2, ..n]).assign(values);
            vectors
                .slice_mut(s![1, ..n])
                .map_inplace(|value| *value -= values.sum() / n as f64 * f64::from(*center));
            vectors.slice_mut(s![2, ..n]).fill(1.0);
            let residuals = solve(vectors.view()) * lambda;
            let smoothed_ones = &vectors.row(2) - &residuals.row(2);
            // Centring replaces the smoother's response to a constant with the constant itself.
            let squares =
                squares + f64::from(*center) * (1.0 - smoothed_ones.dot(&smoothed_ones) / n as f64);
            Risk {
                bias: residuals.row(1).dot(&residuals.row(1)) / n as f64,
                variance: noise * noise * squares / n as f64,
                bound: (vectors.row(0).dot(&residuals.row(0)) + noise * noise * dimension)
                    / n as f64,
            }
        },
    );
    Measures {
        risk,
        dimension,
        ..Measures::default()
    }
}

impl Reference {
    pub fn new(
        covariance: &Covariance,
        data: Dataset,
        lambda: f64,
        truth: Option<Truth>,
    ) -> Result<Self> {
        let k = weighted_kernel_matrix(covariance, &data)?;
        // The least ridge that a low-rank inverse takes, so that both sides of a comparison have the same.
        let lambda = lambda.max(1e-12 * data.summary().weight);
        let factor = Cholesky::stable(|| k.clone(), lambda)?;
        let lambda = lambda + factor.jitter;
        let exact = smoother(&factor, lambda, 1, truth.as_ref(), |rows| {
            factor.solve(rows)
        });
        let upper =
            Matrix::from_shape_fn(
                k.dim(),
                |(i, j)| if j >= i { factor.upper()[[i, j]] } else { 0.0 },
            );
        Ok(Self {
            data,
            k,
            lambda,
            exact,
            truth,
            factor,
            upper,
        })
    }

    pub fn approximate(&self, features: &Features) -> Result<LowRankInverse> {
        LowRank::new(features, &self.data)?.inverse(self.lambda)
    }

    /// Applies `each` to the real and, if there is one, the imaginary half of a vector.
    fn by_halves(&self, vector: Matrix, each: impl Fn(Matrix) -> Matrix) -> Matrix {
        let length = vector.len();
        let halves = each(dense::matrix(
            vector.into_raw_vec_and_offset().0,
            self.data.len(),
        ));
        dense::matrix(halves.into_raw_vec_and_offset().0, length)
    }

    /// With K + λI = UᵀU, these are the extreme eigenvalues of U⁻ᵀ(ZZ* + λI)U⁻¹. The least comes from its inverse.
    pub fn extremes(&self, approximation: &LowRankInverse) -> Result<(f64, f64)> {
        let LowRankInverse { matrix, lambda, .. } = approximation;
        let solved = |vector: Matrix, solve: fn(&Cholesky, crate::numeric::ViewMut)| {
            self.by_halves(vector, |mut halves| {
                solve(&self.factor, halves.view_mut());
                halves
            })
        };
        let greatest = largest_eigenvalue(matrix.size(), |v| {
            let v = solved(v.to_owned(), Cholesky::back_substitute);
            solved(matrix.apply(v.view()) + v * *lambda, Cholesky::whiten)
        })?;
        let inverse_least = largest_eigenvalue(matrix.size(), |v| {
            let v = self.by_halves(v.to_owned(), |halves| {
                dense::product(halves.view(), self.upper.view())
            });
            self.by_halves(approximation.apply(v.view()), |halves| {
                dense::product(halves.view(), self.upper.t())
            })
        })?;
        Ok((1.0 / inverse_least, greatest))
    }

    /// ZZ* - K: its real part and then, for complex features, its imaginary part beside it.
    pub fn difference(&self, matrix: &LowRank) -> Matrix {
        let n = self.data.len();
        let mut difference = matrix.top_rows(n);
        difference.slice_mut(s![.., ..n]).scaled_add(-1.0, &self.k);
        difference
    }

    pub fn measure(&self, features: &Features) -> Result<Measures> {
        let (approximation, n) = (self.approximate(features)?, self.data.len());
        let copies = approximation.matrix.size() / n;
        let measures = smoother(
            &approximation.factor,
            approximation.lambda,
            copies,
            self.truth.as_ref(),
            |rows| approximation.apply(rows),
        );
        let extremes = self.extremes(&approximation)?;
        let (delta, rank) = (delta(extremes), n.min(features.width() / copies));
        let lemma2 = |(exact, truth): (Risk, &Truth)| {
            exact.bound / (1.0 - delta)
                + delta / (1.0 + delta) * rank as f64 / n as f64 * truth.noise.powi(2)
        };
        Ok(Measures {
            lemma2_bound: self
                .exact
                .risk
                .zip(self.truth.as_ref())
                .filter(|(_, truth)| delta < 1.0 && !truth.center)
                .map(lemma2),
            frobenius_error: Some(
                dense::squared_norm(self.difference(&approximation.matrix).view())
                    / dense::squared_norm(self.k.view()),
            ),
            extremes: Some(extremes),
            ..measures
        })
    }
}
