//! The number of features that each result of the papers asks for.

use super::error_bounds::UniformBound;
use crate::data::density::Density;
use crate::features::samplers::{Capped, Envelope};
use crate::features::{Context, Embedding, Method, Options};
use crate::kernel::Kernel;
use crate::numeric::special::ln_gamma;

pub struct Problem<'a> {
    pub context: Context<'a>,
    pub dimension: f64,
    /// ‖K‖₂, or an estimate from a subsample.
    pub kernel_norm: f64,
    pub delta: f64,
    pub failure: f64,
}

pub struct Bound {
    pub result: &'static str,
    pub guarantee: &'static str,
    /// The features that it speaks of.
    pub features: Option<(Method, Embedding)>,
    /// Nothing where the result has no formula for this kernel or dimension.
    pub value: Option<f64>,
    /// The assumptions that fail.
    pub violated: Vec<&'static str>,
}

fn violated(assumptions: &[(bool, &'static str)]) -> Vec<&'static str> {
    assumptions
        .iter()
        .filter(|(holds, _)| !holds)
        .map(|(_, words)| *words)
        .collect()
}

const SPECTRAL: &str = "spectral approximation";

impl Problem<'_> {
    fn log_factor(&self) -> f64 {
        (16.0 * self.dimension / self.failure).ln().max(0.0)
    }

    fn norm_assumption(&self) -> (bool, &'static str) {
        (self.kernel_norm >= self.context.lambda, "‖K‖ ≥ λ")
    }

    fn avron(&self) -> Vec<Bound> {
        let context = Context {
            options: &Options::default(),
            ..self.context
        };
        let (n, ratio, d) = (
            context.rows.len() as f64,
            context.rows_per_lambda(),
            context.covariance.dimension() as f64,
        );
        let (usual, is_gaussian) = (
            [(self.delta <= 0.5, "Δ ≤ 1/2"), self.norm_assumption()],
            context.covariance.kernel == Kernel::Gaussian,
        );
        let lemma8 = |result, method, mass: Option<f64>, more: &[(bool, &'static str)]| Bound {
            result,
            guarantee: SPECTRAL,
            features: Some((method, Embedding::Complex)),
            value: mass
                .map(|mass| (8.0 / 3.0 * mass * self.log_factor() / self.delta.powi(2)).ceil()),
            violated: violated(&[&usual[..], more].concat()),
        };
        let (gaussian, modest) = ((is_gaussian, "Gaussian kernel"), (ratio >= 2.0, "λ ≤ n/2"));
        let capped_mass = Capped::new(context).ok().map(|capped| capped.ln_mass.exp());
        let log = ratio.ln();
        let ln_dimension = d * (20.0 * log.max(1.0).sqrt()).ln()
            + Capped::ln_leverage_bound(context)
            - ln_gamma(0.5 * d + 1.0);
        let side = n.powf(1.0 / d).round();
        vec![
            lemma8(
                "Avron Lemma 8",
                Method::ExactLeverage,
                Some(self.dimension),
                &[],
            ),
            lemma8("Avron Theorem 9", Method::Classical, Some(ratio), &[]),
            lemma8(
                "Avron Theorem 12",
                Method::Capped,
                capped_mass,
                &[
                    gaussian,
                    modest,
                    (
                        d <= (5.0 * log + 1.0).min(ratio / 4.0),
                        "d ≤ 5 ln(n/λ) + 1 and d ≤ n/4λ",
                    ),
                ],
            ),
            Bound {
                result: "Avron Corollary 18",
                guarantee: "bound on the dimension",
                features: None,
                value: is_gaussian.then(|| ln_dimension.exp() + 1.0),
                violated: violated(&[
                    gaussian,
                    modest,
                    (n >= 17.0 && side >= 3.0 && side.powf(d) == n, "n = mᵈ ≥ 17"),
                    (d * log.ln() <= 5.0 * log, "d ≤ 5 ln(n/λ) / ln ln(n/λ)"),
                ]),
            },
        ]
    }

    /// These bound each entry's error by ε. Then ‖ZZᵀ - K‖₂ ≤ nε, so ε = Δλ/n gives a Δ-spectral approximation.
    fn sutherland(&self) -> Vec<Bound> {
        let diameter = self
            .context
            .rows
            .summary()
            .inputs
            .iter()
            .fold(0.0, |length: f64, input| length.hypot(input.extent()));
        let epsilon = self.delta / self.context.rows_per_lambda();
        let bound = |(result, embedding): (&'static str, Embedding)| {
            let bound = UniformBound::new(self.context.covariance, embedding, diameter);
            Bound {
                result,
                guarantee: SPECTRAL,
                features: Some((Method::Classical, embedding)),
                violated: violated(&[(bound.is_some(), "a twice differentiable kernel")]),
                value: bound.map(|bound| {
                    (bound.columns_needed(epsilon, self.failure)
                        / embedding.columns_per_frequency() as f64)
                        .ceil()
                }),
            }
        };
        [
            ("Sutherland Proposition 1", Embedding::Pair),
            ("Sutherland Proposition 2", Embedding::Phase),
        ]
        .map(bound)
        .into()
    }

    fn erdelyi(&self) -> Vec<Bound> {
        let theorem18 = |mass: f64| (3.0 * mass * self.log_factor() / self.delta.powi(2)).ceil();
        let density = match self.context.covariance.kernel {
            Kernel::Gaussian => Some(Density::Gaussian),
            Kernel::Cauchy => Some(Density::Laplace),
            _ => None,
        };
        let one_input = (self.context.covariance.dimension() == 1, "one input");
        let sparse_mass =
            |density| (2.0 + 6.0 * self.dimension) * Envelope::new(density, self.sparsity()).mass();
        vec![
            Bound {
                result: "Erdélyi Theorem 18",
                guarantee: SPECTRAL,
                features: Some((Method::ExactLeverage, Embedding::Complex)),
                value: Some(theorem18(self.dimension)),
                violated: violated(&[one_input]),
            },
            Bound {
                result: "Erdélyi Corollaries 22, 23",
                guarantee: SPECTRAL,
                features: Some((Method::SparseBound, Embedding::Complex)),
                value: density
                    .filter(|_| one_input.0)
                    .map(sparse_mass)
                    .map(theorem18),
                violated: violated(&[one_input, (density.is_some(), "Gaussian or Cauchy kernel")]),
            },
        ]
    }

    /// The sparsity with which Erdélyi et al.'s corollaries are proved.
    pub fn sparsity(&self) -> usize {
        6 * self.dimension.ceil() as usize + 1
    }

    /// Their features are real scalars, so the phase embedding, whose square is at most z₀² = 2.
    /// The phase is drawn uniformly and not by its leverage, which doubles the weighted mass too.
    fn li(&self) -> Vec<Bound> {
        let (plain, lemma4) = (
            2.0 * self.context.rows_per_lambda(),
            self.delta.powi(-2) + 2.0 / (3.0 * self.delta),
        );
        let weighted = 2.0 * self.dimension;
        let bound = |result, guarantee, method, scale: f64| Bound {
            result,
            guarantee,
            features: Some((method, Embedding::Phase)),
            value: Some((scale * self.log_factor()).ceil()),
            violated: violated(&[self.norm_assumption()]),
        };
        vec![
            bound(
                "Li Theorem 5, weighted",
                "function error ≤ 2λ/n",
                Method::ExactLeverage,
                5.0 * weighted,
            ),
            bound(
                "Li Theorem 5, plain",
                "function error ≤ 2λ/n",
                Method::Classical,
                5.0 * plain,
            ),
            bound(
                "Li Lemma 4, weighted",
                SPECTRAL,
                Method::ExactLeverage,
                lemma4 * weighted,
            ),
            bound(
                "Li Lemma 4, plain",
                SPECTRAL,
                Method::Classical,
                lemma4 * plain,
            ),
        ]
    }

    pub fn bounds(&self) -> Vec<Bound> {
        [self.avron(), self.sutherland(), self.erdelyi(), self.li()]
            .into_iter()
            .flatten()
            .collect()
    }
}
