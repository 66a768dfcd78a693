//! How far an approximation ZZ* is from the kernel matrix K, in the measures of Avron et al.
//!
//! A [`Reference`] forms and factors K once. Any number of feature maps can then be measured
//! against it.

use ndarray::s;

use super::low_rank::{LowRank, LowRankInverse};
use super::smoother::Smoother;
pub use super::smoother::{Risk, Truth};
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::Features;
use crate::features::ridge_leverage::weighted_kernel_matrix;
use crate::kernel::Covariance;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::lanczos::largest_eigenvalue;
use crate::numeric::random::Rng;
use crate::numeric::{Matrix, View, dense};

/// The least λ at which anything is measured, as a share of tr K. Rounding moves an eigenvalue of K
/// by up to about 10⁻¹⁶ tr K, so this leaves four digits. It is also above the least λ that a
/// low-rank inverse takes, so that both sides of a comparison have the same one.
const LEAST_LAMBDA: f64 = 1e-12;

/// Scaling λ to a subsample rounds it, so a change of less than this share does not count as a
/// jitter.
const ROUNDING: f64 = 1e-9;

/// `lambda`, raised if need be to the least that double precision resolves beside the kernel matrix
/// of `rows`.
pub fn measurable_lambda(lambda: f64, rows: &dyn Rows) -> f64 {
    lambda.max(LEAST_LAMBDA * rows.summary().weight)
}

/// Whether the λ that was `used` is more than the one that was `asked` for.
pub fn has_jitter(asked: f64, used: f64) -> bool {
    used > asked * (1.0 + ROUNDING)
}

/// The measures of one kernel matrix K̃, which is K itself or an approximation ZZ*.
#[derive(Clone, Copy, Default)]
pub struct Measures {
    /// Present where the true function is known.
    pub risk: Option<Risk>,
    /// The bound of Avron et al.'s Lemma 2 on the risk. It needs Δ < 1 and a fit without centring.
    pub lemma2_bound: Option<f64>,
    /// The statistical dimension, tr K̃(K̃ + λI)⁻¹.
    pub dimension: f64,
    /// ‖K - ZZ*‖² / ‖K‖², in the Frobenius norm.
    pub frobenius_error: Option<f64>,
    /// The least and the greatest eigenvalue of (K + λI)⁻¹(ZZ* + λI).
    pub extremes: Option<(f64, f64)>,
    /// Whether all of these are for a larger λ than was asked for. Whoever reports them must say
    /// so.
    pub has_jitter: bool,
}

impl Measures {
    /// The measures that need no comparison with K.
    fn of(smoother: &Smoother, truth: Option<&Truth>) -> Self {
        let traces = smoother.traces();
        Self {
            risk: truth.map(|truth| smoother.risk(truth, traces)),
            dimension: traces.dimension,
            ..Self::default()
        }
    }
}

/// The least Δ with (1 - Δ)(K + λI) ⪯ ZZ* + λI ⪯ (1 + Δ)(K + λI), from [`Measures::extremes`].
pub fn delta((least, greatest): (f64, f64)) -> f64 {
    (1.0 - least).max(greatest - 1.0)
}

/// The exact kernel on some rows, factored once for any number of comparisons.
pub struct Reference {
    pub data: Dataset,
    /// K, scaled on both sides by the roots of the rows' weights.
    pub k: Matrix,
    /// The λ of every measure, which includes any jitter.
    pub lambda: f64,
    /// The measures of exact regression.
    pub exact: Measures,
    truth: Option<Truth>,
    /// K + λI = UᵀU.
    factor: Cholesky,
    /// U as a plain matrix, with zeros below its diagonal.
    upper: Matrix,
}

impl Reference {
    pub fn new(
        covariance: &Covariance,
        data: Dataset,
        lambda: f64,
        truth: Option<Truth>,
    ) -> Result<Self> {
        let k = weighted_kernel_matrix(covariance, &data)?;
        let asked = lambda;
        let lambda = measurable_lambda(asked, &data);
        let factor = Cholesky::stable(|| k.clone(), lambda)?;
        let lambda = lambda + factor.jitter;

        let smoother = Smoother::Exact {
            factor: &factor,
            lambda,
            kernel_trace: k.diag().sum(),
        };
        let exact = Measures {
            has_jitter: has_jitter(asked, lambda),
            ..Measures::of(&smoother, truth.as_ref())
        };

        let upper_entry = |(i, j)| if j >= i { factor.upper()[[i, j]] } else { 0.0 };
        let upper = Matrix::from_shape_fn(k.dim(), upper_entry);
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

    /// ZZ* and the inverse of ZZ* + λI, on this reference's rows and at its λ.
    pub fn approximate(&self, features: &Features) -> Result<LowRankInverse> {
        LowRank::new(features, &self.data)?.inverse(self.lambda)
    }

    /// Applies a real n × n map to a vector that may be complex. `map` is given the real part as
    /// one row and the imaginary part, if there is one, as a second.
    fn map_parts(&self, vector: Matrix, map: impl Fn(Matrix) -> Matrix) -> Matrix {
        let length = vector.len();
        let (entries, _) = vector.into_raw_vec_and_offset();
        let parts = dense::matrix(entries, self.data.len());

        let (entries, _) = map(parts).into_raw_vec_and_offset();
        dense::matrix(entries, length)
    }

    /// U⁻ᵀ(ZZ* + λI)U⁻¹v.
    fn whitened_product(&self, approximation: &LowRankInverse, v: View) -> Matrix {
        let v = self.map_parts(v.to_owned(), |mut parts| {
            self.factor.back_substitute(parts.view_mut());
            parts
        });
        let v = approximation.matrix.apply(v.view()) + v * approximation.lambda;
        self.map_parts(v, |mut parts| {
            self.factor.whiten(parts.view_mut());
            parts
        })
    }

    /// U(ZZ* + λI)⁻¹Uᵀv, the inverse of [`Self::whitened_product`].
    fn whitened_solve(&self, approximation: &LowRankInverse, v: View) -> Matrix {
        let v = self.map_parts(v.to_owned(), |parts| {
            dense::product(parts.view(), self.upper.view())
        });
        let v = approximation.apply(v.view());
        self.map_parts(v, |parts| dense::product(parts.view(), self.upper.t()))
    }

    /// The least and the greatest eigenvalue of (K + λI)⁻¹(ZZ* + λI).
    ///
    /// The symmetric matrix U⁻ᵀ(ZZ* + λI)U⁻¹ has the same ones. The least comes from its inverse,
    /// because Lanczos iteration finds a largest eigenvalue to a good relative accuracy, and a tiny
    /// one only slowly.
    pub fn extremes(&self, approximation: &LowRankInverse) -> Result<(f64, f64)> {
        let size = approximation.matrix.size();
        let greatest = largest_eigenvalue(size, |v| self.whitened_product(approximation, v))?;
        let inverse_least = largest_eigenvalue(size, |v| self.whitened_solve(approximation, v))?;
        Ok((1.0 / inverse_least, greatest))
    }

    /// ZZ* - K: its real part and then, for complex features, its imaginary part beside it.
    pub fn difference(&self, matrix: &LowRank) -> Matrix {
        let n = self.data.len();
        let mut difference = matrix.top_rows(n);
        difference.slice_mut(s![.., ..n]).scaled_add(-1.0, &self.k);
        difference
    }

    /// Avron et al.'s Lemma 2: the risk of a Δ-spectral approximation is at most
    /// R̂ / (1 - Δ) + Δ / (1 + Δ) · σ² rank / n, where R̂ is the bound on the risk of exact
    /// regression.
    fn lemma2_bound(&self, delta: f64, rank: usize) -> Option<f64> {
        let truth = self.truth.as_ref()?;
        let exact = self.exact.risk?;
        let n = self.data.len() as f64;

        let applies = delta < 1.0 && !truth.center;
        let added_variance = delta / (1.0 + delta) * rank as f64 / n * truth.noise.powi(2);
        applies.then_some(exact.bound / (1.0 - delta) + added_variance)
    }

    /// The in-sample error of a fit to the true function plus new noise from `rng`, if that
    /// function is known. Without an approximation it is that of exact regression.
    pub fn draw_in_sample_error(
        &self,
        approximation: Option<&LowRankInverse>,
        rng: &mut Rng,
    ) -> Option<f64> {
        let smoother = match approximation {
            Some(inverse) => Smoother::LowRank {
                inverse,
                rows: self.data.len(),
            },
            None => Smoother::Exact {
                factor: &self.factor,
                lambda: self.lambda,
                kernel_trace: self.k.diag().sum(),
            },
        };
        Some(smoother.draw_error(self.truth.as_ref()?, rng))
    }

    /// Every measure of ridge regression on `features`.
    pub fn measure(&self, features: &Features) -> Result<Measures> {
        let n = self.data.len();
        let approximation = self.approximate(features)?;
        let smoother = Smoother::LowRank {
            inverse: &approximation,
            rows: n,
        };
        let own = Measures::of(&smoother, self.truth.as_ref());

        let extremes = self.extremes(&approximation)?;
        let greatest_rank = n.min(features.width() / smoother.parts());
        let squared_error = dense::squared_norm(self.difference(&approximation.matrix).view());
        Ok(Measures {
            lemma2_bound: self.lemma2_bound(delta(extremes), greatest_rank),
            frobenius_error: Some(squared_error / dense::squared_norm(self.k.view())),
            extremes: Some(extremes),
            has_jitter: self.exact.has_jitter || has_jitter(self.lambda, approximation.lambda),
            ..own
        })
    }
}
