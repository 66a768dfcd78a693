//! The list of losses, and what a classifier's scores say about a row.
//!
//! A classifier of two classes has one score, which is positive for the second. With more, each
//! class has its own.

use ndarray::aview1;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::numeric::elementary;

/// What a fit minimises, besides its penalty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Loss {
    /// regression
    #[default]
    Squared,
    /// a support vector machine, one class against the rest
    Hinge,
    /// logistic regression, multinomial for more than two classes, with probabilities
    Logistic,
    /// least squares on class indicators, with probabilities calibrated on held-out rows
    Brier,
    /// regression in which large errors count in proportion to their size, so outliers do little harm
    Huber,
    /// counts whose variance is their mean
    Poisson,
    /// counts that vary more than that, by a tuned dispersion
    NegativeBinomial,
    /// amounts that are never negative and may be zero
    Tweedie,
    /// shares from 0 to 1, ends included
    Fractional,
}

impl Loss {
    pub(crate) fn is_regression(self) -> bool {
        !matches!(self, Self::Hinge | Self::Logistic | Self::Brier)
    }

    /// Whether it is minimised by ridge regressions.
    pub(crate) fn is_least_squares(self) -> bool {
        !matches!(self, Self::Hinge | Self::Logistic)
    }

    pub(crate) fn gives_probabilities(self) -> bool {
        matches!(self, Self::Logistic | Self::Brier)
    }
}

/// With fewer classes, a vectorised exponential would be mostly its set-up.
const FEWEST_VECTORISED_CLASSES: usize = 8;

/// Writes the probability of each class to `out`, as the softmax of a logistic classifier's scores.
/// It gives the logarithm of the sum of their exponentials.
pub fn probabilities(scores: &[f64], out: &mut [f64]) -> f64 {
    // A single score is the log odds of the second class, so the first class has a score of zero.
    let implied = out.len() - scores.len();
    out[..implied].fill(0.0);
    out[implied..].copy_from_slice(scores);

    // Taking off the highest score changes no ratio, and keeps the exponentials from overflowing.
    let highest = out.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    out.iter_mut().for_each(|value| *value = highest - *value);
    if out.len() < FEWEST_VECTORISED_CLASSES {
        out.iter_mut().for_each(|value| *value = (-*value).exp());
    } else {
        elementary::decay(out);
    }

    let total = aview1(out).sum();
    out.iter_mut().for_each(|value| *value /= total);
    highest + total.ln()
}

/// The class with the highest score. Of several that tie, it is the first.
pub fn best_class(scores: &[f64]) -> usize {
    if let [score] = scores {
        return if *score > 0.0 { 1 } else { 0 };
    }

    let mut best = 0;
    for (class, score) in scores.iter().enumerate() {
        if score.total_cmp(&scores[best]).is_gt() {
            best = class;
        }
    }
    best
}
