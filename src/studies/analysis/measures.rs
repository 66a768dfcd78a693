//! How far an approximation ZZ* is from the kernel matrix K, in the measures of Avron et al.
//!
//! A [`Reference`] prepares K once. Any number of feature maps can then be measured
//! against it.

use super::kernel_matrix::{KernelMatrix, most_stored_rows};
use super::low_rank::{LowRank, LowRankInverse};
pub use super::smoother::{Risk, Truth};
use super::smoother::{Smoother, Traces};
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::Features;
use crate::kernel::Covariance;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::davidson::{Operator, extreme_eigenvalues};
use crate::numeric::lanczos::largest_eigenvalue;
use crate::numeric::random::Rng;
use crate::numeric::{Matrix, View, dense};

/// Up to this many rows the extreme eigenvalues are found to eight digits, a vector at a time. With
/// more, a product is bound by memory, and blocks of vectors find three digits far sooner.
const MOST_LANCZOS_ROWS: usize = 2000;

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
    fn of(smoother: &Smoother, traces: Traces, truth: Option<&Truth>) -> Result<Self> {
        Ok(Self {
            risk: truth
                .map(|truth| smoother.risk(truth, traces))
                .transpose()?,
            dimension: traces.dimension,
            ..Self::default()
        })
    }
}

/// The least Δ with (1 - Δ)(K + λI) ⪯ ZZ* + λI ⪯ (1 + Δ)(K + λI), from [`Measures::extremes`].
pub fn delta((least, greatest): (f64, f64)) -> f64 {
    (1.0 - least).max(greatest - 1.0)
}

/// The exact kernel on some rows, ready for any number of comparisons.
pub struct Reference {
    pub data: Dataset,
    /// The λ of every measure, which includes any jitter.
    pub lambda: f64,
    /// The measures of exact regression.
    pub exact: Measures,
    truth: Option<Truth>,
    matrix: KernelMatrix,
}

impl Reference {
    pub fn new(
        covariance: &Covariance,
        data: Dataset,
        lambda: f64,
        truth: Option<Truth>,
    ) -> Result<Self> {
        let is_stored = data.len() <= most_stored_rows();
        Self::with_storage(covariance, data, lambda, truth, is_stored)
    }

    pub(super) fn with_storage(
        covariance: &Covariance,
        data: Dataset,
        asked: f64,
        truth: Option<Truth>,
        is_stored: bool,
    ) -> Result<Self> {
        let lambda = measurable_lambda(asked, &data);
        let matrix = if is_stored {
            KernelMatrix::stored(covariance, &data, lambda)?
        } else {
            KernelMatrix::implicit(covariance, &data, lambda)?
        };
        let mut reference = Self {
            data,
            lambda: lambda + matrix.jitter(),
            exact: Measures::default(),
            truth,
            matrix,
        };

        let traces = reference.matrix.traces(reference.lambda)?;
        let exact = Measures::of(&reference.smoother(None), traces, reference.truth.as_ref())?;
        reference.exact = Measures {
            has_jitter: has_jitter(asked, reference.lambda),
            ..exact
        };
        Ok(reference)
    }

    /// That of an approximation or, without one, of exact regression.
    fn smoother<'a>(&'a self, approximation: Option<&'a LowRankInverse>) -> Smoother<'a> {
        match approximation {
            Some(inverse) => Smoother {
                residuals: Box::new(|v| Ok(inverse.apply(v) * inverse.lambda)),
                parts: inverse.matrix.size() / self.data.len(),
            },
            None => Smoother {
                residuals: Box::new(|v| Ok(self.matrix.solve(v)? * self.lambda)),
                parts: 1,
            },
        }
    }

    /// Whether the traces and norms that involve K are estimated from probes.
    pub fn has_estimates(&self) -> bool {
        matches!(self.matrix, KernelMatrix::Implicit { .. })
    }

    /// ‖K‖₂.
    pub fn kernel_norm(&self) -> Result<f64> {
        largest_eigenvalue(self.data.len(), |v| self.matrix.product(v))
    }

    /// ZZ* and the inverse of ZZ* + λI, on this reference's rows and at its λ.
    pub fn approximate(&self, features: &Features) -> Result<LowRankInverse> {
        LowRank::new(features, &self.data)?.inverse(self.lambda)
    }

    /// Applies a real n × n map to vectors that may be complex. `map` is given each real part as
    /// one row and the imaginary part, if there is one, as the next.
    fn map_parts(&self, vectors: View, map: impl Fn(Matrix) -> Matrix) -> Matrix {
        let (entries, _) = dense::owned(vectors).into_raw_vec_and_offset();
        let parts = dense::matrix(entries, self.data.len());

        let (entries, _) = map(parts).into_raw_vec_and_offset();
        dense::matrix(entries, vectors.ncols())
    }

    fn times_kernel(&self, vectors: View) -> Matrix {
        self.map_parts(vectors, |parts| self.matrix.product(parts.view()))
    }

    /// The least and the greatest eigenvalue of (K + λI)⁻¹(ZZ* + λI).
    pub fn extremes(&self, approximation: &LowRankInverse) -> Result<(f64, f64)> {
        if let KernelMatrix::Stored { factor, .. } = &self.matrix
            && self.data.len() <= MOST_LANCZOS_ROWS
        {
            return self.extremes_by_lanczos(factor, approximation);
        }

        let approximate = Operator {
            product: &|v| approximation.matrix.apply(v) + &v * approximation.lambda,
            preconditioner: &|v| approximation.apply(v),
        };
        let exact = Operator {
            product: &|v| self.times_kernel(v) + &v * self.lambda,
            preconditioner: &|v| self.map_parts(v, |parts| self.matrix.precondition(parts.view())),
        };
        extreme_eigenvalues(approximation.matrix.size(), &approximate, &exact)
    }

    /// With K + λI = UᵀU, the symmetric matrix U⁻ᵀ(ZZ* + λI)U⁻¹ has the same eigenvalues. The least
    /// comes from its inverse, because Lanczos iteration finds a largest eigenvalue to a good
    /// relative accuracy, and a tiny one only slowly.
    fn extremes_by_lanczos(
        &self,
        factor: &Cholesky,
        approximation: &LowRankInverse,
    ) -> Result<(f64, f64)> {
        let size = approximation.matrix.size();
        let greatest = largest_eigenvalue(size, |v| {
            let v = self.map_parts(v, |mut parts| {
                factor.back_substitute(parts.view_mut());
                parts
            });
            let v = approximation.matrix.apply(v.view()) + v * approximation.lambda;
            self.map_parts(v.view(), |mut parts| {
                factor.whiten(parts.view_mut());
                parts
            })
        })?;

        let upper = factor.upper().triu(0);
        let inverse_least = largest_eigenvalue(size, |v| {
            let v = self.map_parts(v, |parts| dense::product(parts.view(), upper.view()));
            let v = approximation.apply(v.view());
            self.map_parts(v.view(), |parts| dense::product(parts.view(), upper.t()))
        })?;
        Ok((1.0 / inverse_least, greatest))
    }

    /// ‖K − ZZ*‖₂, as the root of the largest eigenvalue of its square.
    pub fn spectral_error(&self, matrix: &LowRank) -> Result<f64> {
        let difference = |v: View| matrix.apply(v) - self.times_kernel(v);
        let squared = largest_eigenvalue(matrix.size(), |v| difference(difference(v).view()))?;
        Ok(squared.max(0.0).sqrt())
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
    ) -> Result<Option<f64>> {
        let draw = |truth| self.smoother(approximation).draw_error(truth, rng);
        self.truth.as_ref().map(draw).transpose()
    }

    /// Every measure of ridge regression with an `approximation` from [`Self::approximate`].
    pub fn measure(&self, approximation: &LowRankInverse) -> Result<Measures> {
        let LowRankInverse {
            matrix,
            factor,
            lambda,
        } = approximation;
        let smoother = self.smoother(Some(approximation));
        let traces = Traces::of(factor, *lambda, matrix.gram.diag().sum(), smoother.parts);
        let own = Measures::of(&smoother, traces, self.truth.as_ref())?;

        let extremes = self.extremes(approximation)?;
        let greatest_rank = factor.size() / smoother.parts;
        Ok(Measures {
            lemma2_bound: self.lemma2_bound(delta(extremes), greatest_rank),
            frobenius_error: Some(self.matrix.frobenius_error(matrix)),
            extremes: Some(extremes),
            has_jitter: self.exact.has_jitter || has_jitter(self.lambda, *lambda),
            ..own
        })
    }
}
