//! The number of features that each result of the papers asks for, and whether its assumptions
//! hold.
//!
//! Most of the results have one form. If frequencies are drawn in proportion to an upper bound on
//! the ridge leverage function, then s ≥ c · mass · ln(16 s_λ / ρ) of them are enough. Here "mass"
//! is the integral of that upper bound, s_λ is the statistical dimension, ρ is the probability of
//! failure, and c depends on Δ. The leverage function itself has mass s_λ, and the bound behind
//! classical features has mass n/λ.

use super::error_bounds::UniformBound;
use crate::data::density::Density;
use crate::features::samplers::{Cube, Envelope};
use crate::features::{Context, Embedding, Method};
use crate::kernel::Kernel;
use crate::numeric::special::ln_gamma;

/// What the results depend on.
pub struct Problem<'a> {
    pub context: Context<'a>,
    /// The statistical dimension, or an upper bound on it.
    pub dimension: f64,
    /// ‖K‖₂, or an estimate from a subsample.
    pub kernel_norm: f64,
    pub delta: f64,
    /// The probability with which a guarantee may fail.
    pub failure: f64,
}

/// What a result promises.
#[derive(Clone, Copy, PartialEq)]
pub enum Guarantee {
    /// ZZ* + λI is a Δ-spectral approximation of K + λI.
    Spectral,
    /// The features come within a mean squared error of 2λ/n of every function in the kernel's unit
    /// ball.
    FunctionError,
    /// The statistical dimension is at most the value.
    Dimension,
}

impl Guarantee {
    pub fn name(self) -> &'static str {
        match self {
            Self::Spectral => "spectral approximation",
            Self::FunctionError => "function error ≤ 2λ/n",
            Self::Dimension => "bound on the dimension",
        }
    }
}

/// The features that a result speaks of.
#[derive(Clone, Copy, PartialEq)]
pub struct Sampling {
    pub method: Method,
    pub embedding: Embedding,
}

/// One result, applied to one problem.
pub struct Bound {
    pub result: &'static str,
    pub guarantee: Guarantee,
    pub sampling: Option<Sampling>,
    /// Absent where the result has no formula for this problem.
    pub value: Option<f64>,
    /// The assumptions that fail.
    pub violated: Vec<&'static str>,
}

impl Bound {
    /// A result that asks for at least `s` frequencies, and in any case for one.
    fn asking(
        result: &'static str,
        guarantee: Guarantee,
        sampling: Sampling,
        s: Option<f64>,
    ) -> Self {
        Self {
            result,
            guarantee,
            sampling: Some(sampling),
            value: s.map(|s| if s < 1.0 { 1.0 } else { s.ceil() }),
            violated: Vec::new(),
        }
    }

    fn assuming(mut self, assumption: &'static str, holds: bool) -> Self {
        if !holds {
            self.violated.push(assumption);
        }
        self
    }
}

impl Problem<'_> {
    /// Every result, paper by paper.
    pub fn bounds(&self) -> Vec<Bound> {
        let mut bounds = vec![
            self.avron_lemma_8("Avron Lemma 8", Method::ExactLeverage, Some(self.dimension)),
            self.avron_lemma_8(
                "Avron Theorem 9",
                Method::Classical,
                Some(self.rows_per_lambda()),
            ),
            self.avron_theorem_12(),
            self.avron_corollary_18(),
            self.sutherland("Sutherland Proposition 1", Embedding::Pair),
            self.sutherland("Sutherland Proposition 2", Embedding::Phase),
            self.erdelyi_theorem_18(
                "Erdélyi Theorem 18",
                Method::ExactLeverage,
                Some(self.dimension),
            ),
            self.erdelyi_corollaries(),
        ];
        bounds.extend(self.li());
        bounds
    }

    /// n/λ, where n is the rows' total weight. The samplers put a ceiling on theirs, but a formula
    /// needs none.
    pub fn rows_per_lambda(&self) -> f64 {
        self.context.rows.summary().weight / self.context.lambda
    }

    /// The sparsity with which Erdélyi et al.'s corollaries are proved: 6⌈s_λ⌉ + 1.
    pub fn sparsity(&self) -> usize {
        6 * self.dimension.ceil() as usize + 1
    }

    fn inputs(&self) -> usize {
        self.context.covariance.dimension()
    }

    fn is_gaussian(&self) -> bool {
        self.context.covariance.leading().kernel == Kernel::Gaussian
    }

    fn norm_reaches_lambda(&self) -> bool {
        self.kernel_norm >= self.context.lambda
    }

    /// ln(16 s_λ / ρ). It stops at zero, so that no result asks for a negative s.
    fn log_factor(&self) -> f64 {
        (16.0 * self.dimension / self.failure).ln().max(0.0)
    }

    /// Avron et al.'s Lemma 8, in which c = 8 / 3Δ². Their Theorems 9 and 12 are cases of it.
    fn avron_lemma_8(&self, result: &'static str, method: Method, mass: Option<f64>) -> Bound {
        let sampling = Sampling {
            method,
            embedding: Embedding::Complex,
        };
        let s = mass.map(|mass| 8.0 / 3.0 * mass * self.log_factor() / self.delta.powi(2));

        Bound::asking(result, Guarantee::Spectral, sampling, s)
            .assuming("Δ ≤ 1/2", self.delta <= 0.5)
            .assuming("‖K‖ ≥ λ", self.norm_reaches_lambda())
    }

    /// The logarithm of the mass of Avron et al.'s Definition 11, which Theorem 16 proves to bound
    /// the leverage function of a Gaussian kernel with λ ≤ n/2.
    ///
    /// The bound's tail has a mass of order (n/λ)⁻⁴⁹, which is lost in rounding beside that of its
    /// cube.
    fn ln_capped_mass(&self) -> Option<f64> {
        let ratio = self.rows_per_lambda();
        if !self.is_gaussian() || ratio < 2.0 {
            return None;
        }

        Some(Cube::of_paper(&self.context.of_only_kernel(), ratio.ln()).ln_mass(self.inputs()))
    }

    /// Lemma 8 for the capped density of Definition 11. The assumptions include those of Theorem
    /// 16, on which the proof rests.
    fn avron_theorem_12(&self) -> Bound {
        let mass = self.ln_capped_mass().map(f64::exp);
        let ratio = self.rows_per_lambda();
        let most_inputs = (5.0 * ratio.ln() + 1.0).min(ratio / 4.0);
        self.avron_lemma_8("Avron Theorem 12", Method::Capped, mass)
            .assuming("Gaussian kernel", self.is_gaussian())
            .assuming("λ ≤ n/2", ratio >= 2.0)
            .assuming(
                "d ≤ 5 ln(n/λ) + 1 and d ≤ n/4λ",
                self.inputs() as f64 <= most_inputs,
            )
    }

    /// s_λ ≤ mass / Γ(d/2 + 1) + 1, for the mass of Definition 11.
    fn avron_corollary_18(&self) -> Bound {
        let n = self.context.rows.len() as f64;
        let d = self.inputs() as f64;
        let ratio = self.rows_per_lambda();
        let log = ratio.ln();

        let from_ln_mass = |ln_mass: f64| (ln_mass - ln_gamma(0.5 * d + 1.0)).exp() + 1.0;
        let bound = Bound {
            result: "Avron Corollary 18",
            guarantee: Guarantee::Dimension,
            sampling: None,
            value: self.ln_capped_mass().map(from_ln_mass),
            violated: Vec::new(),
        };

        let side = n.powf(1.0 / d).round();
        bound
            .assuming("Gaussian kernel", self.is_gaussian())
            .assuming("λ ≤ n/2", ratio >= 2.0)
            .assuming("n = mᵈ ≥ 17", n >= 17.0 && side >= 3.0 && side.powf(d) == n)
            .assuming("d ≤ 5 ln(n/λ) / ln ln(n/λ)", d <= 5.0 * log / log.ln())
    }

    /// Sutherland and Schneider's Propositions 1 and 2, which bound the error of each entry by ε.
    /// Then ‖ZZᵀ - K‖₂ ≤ nε, so ε = Δλ/n gives a Δ-spectral approximation.
    fn sutherland(&self, result: &'static str, embedding: Embedding) -> Bound {
        // The set on which the error is bounded is the box around the rows, whose diameter is its
        // diagonal.
        let inputs = self.context.rows.summary().inputs.iter();
        let diameter = inputs.map(|input| input.extent()).fold(0.0, f64::hypot);
        let epsilon = self.delta / self.rows_per_lambda();

        let s = UniformBound::new(self.context.covariance, embedding, diameter).map(|bound| {
            bound.columns_needed(epsilon, self.failure) / embedding.columns_per_frequency() as f64
        });
        let sampling = Sampling {
            method: Method::Classical,
            embedding,
        };
        Bound::asking(result, Guarantee::Spectral, sampling, s)
            .assuming("a twice differentiable kernel", s.is_some())
    }

    /// Erdélyi et al.'s Theorem 18, in which c = 3 / Δ².
    fn erdelyi_theorem_18(&self, result: &'static str, method: Method, mass: Option<f64>) -> Bound {
        let sampling = Sampling {
            method,
            embedding: Embedding::Complex,
        };
        let s = mass.map(|mass| 3.0 * mass * self.log_factor() / self.delta.powi(2));

        Bound::asking(result, Guarantee::Spectral, sampling, s)
            .assuming("one input", self.inputs() == 1)
    }

    /// Corollaries 22 and 23 state only an order of growth, so this follows their proofs. By
    /// Theorem 5 the leverage function is at most 2 + 6s_λ times the bound on Fourier-sparse scores
    /// under the kernel's spectral density.
    fn erdelyi_corollaries(&self) -> Bound {
        let density = match self.context.covariance.leading().kernel {
            Kernel::Gaussian => Some(Density::Gaussian),
            Kernel::Cauchy => Some(Density::Laplace),
            Kernel::Laplacian
            | Kernel::Matern12
            | Kernel::Matern32
            | Kernel::Matern52
            | Kernel::Sinc
            | Kernel::SpectralMixture => None,
        };
        let mass = density.filter(|_| self.inputs() == 1).map(|density| {
            (2.0 + 6.0 * self.dimension) * Envelope::new(density, self.sparsity()).mass()
        });

        self.erdelyi_theorem_18("Erdélyi Corollaries 22, 23", Method::SparseBound, mass)
            .assuming("Gaussian or Cauchy kernel", density.is_some())
    }

    /// Li et al.'s Theorem 5, in which c = 5.
    fn li_theorem_5(&self, result: &'static str, sampling: Sampling, mass: f64) -> Bound {
        let s = 5.0 * mass * self.log_factor();

        Bound::asking(result, Guarantee::FunctionError, sampling, Some(s))
            .assuming("‖K‖ ≥ λ", self.norm_reaches_lambda())
    }

    /// Li et al.'s Lemma 4, in which c = 1/Δ² + 2 / 3Δ.
    fn li_lemma_4(&self, result: &'static str, sampling: Sampling, mass: f64) -> Bound {
        let constant = self.delta.powi(-2) + 2.0 / (3.0 * self.delta);
        let s = constant * mass * self.log_factor();

        Bound::asking(result, Guarantee::Spectral, sampling, Some(s))
            .assuming("‖K‖ ≥ λ", self.norm_reaches_lambda())
    }

    /// Li et al.'s results for three ways to sample.
    ///
    /// - Weighted: by the leverage of the whole feature, so the mass is s_λ. A pair has no
    ///   parameter but its frequency, and so is drawn in just that way. It is also the feature of
    ///   the paper's own listing.
    /// - Plain: from the spectral density, with mass z₀² n/λ, where z₀² = 2 bounds the square of √2
    ///   cos(ωᵀx + b).
    /// - Weighted, doubled: the phase embedding draws ω by leverage but b uniformly, which the
    ///   paper does not spell out. No phase has more than twice the mean leverage of its frequency,
    ///   so the results apply with mass 2s_λ.
    fn li(&self) -> Vec<Bound> {
        let weighted = Sampling {
            method: Method::ExactLeverage,
            embedding: Embedding::Pair,
        };
        let plain = Sampling {
            method: Method::Classical,
            embedding: Embedding::Phase,
        };
        let uniform_phase = Sampling {
            method: Method::ExactLeverage,
            embedding: Embedding::Phase,
        };
        let plain_mass = 2.0 * self.rows_per_lambda();
        let doubled = 2.0 * self.dimension;

        vec![
            self.li_theorem_5("Li Theorem 5, weighted", weighted, self.dimension),
            self.li_theorem_5("Li Theorem 5, plain", plain, plain_mass),
            self.li_lemma_4("Li Lemma 4, weighted", weighted, self.dimension),
            self.li_lemma_4("Li Lemma 4, plain", plain, plain_mass),
            self.li_theorem_5("Li Theorem 5, weighted, doubled", uniform_phase, doubled),
            self.li_lemma_4("Li Lemma 4, weighted, doubled", uniform_phase, doubled),
        ]
    }
}
