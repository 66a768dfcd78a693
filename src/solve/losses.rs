//! The losses of the classifiers, each as a smooth function of one row's scores.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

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
}

/// The probability of each class. Two classes have one score: the log odds of the second.
pub fn probabilities(scores: &[f64], out: &mut [f64]) {
    let implied = out.len() - scores.len();
    out[..implied].fill(0.0);
    out[implied..].copy_from_slice(scores);
    let highest = out.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    out.iter_mut()
        .for_each(|score| *score = (*score - highest).exp());
    let total: f64 = out.iter().sum();
    out.iter_mut().for_each(|odds| *odds /= total);
}

/// The class with the highest score.
pub fn best_class(scores: &[f64]) -> usize {
    match scores {
        [score] => usize::from(*score > 0.0),
        _ => (0..scores.len())
            .rev()
            .max_by(|&a, &b| scores[a].total_cmp(&scores[b]))
            .unwrap_or(0),
    }
}

pub trait Smooth: Sync {
    /// Fills in the gradient with respect to the scores, and returns a typical second derivative.
    fn slope(&self, row: usize, scores: &[f64], gradient: &mut [f64]) -> f64;
}

pub struct Logistic<'a> {
    pub labels: &'a [usize],
}

impl Smooth for Logistic<'_> {
    fn slope(&self, row: usize, scores: &[f64], gradient: &mut [f64]) -> f64 {
        if let [score] = scores {
            let p = 1.0 / (1.0 + (-score).exp());
            gradient[0] = p - self.labels[row] as f64;
            return p * (1.0 - p);
        }
        probabilities(scores, gradient);
        let curvature =
            gradient.iter().map(|p| p * (1.0 - p)).sum::<f64>() / (scores.len() - 1) as f64;
        gradient[self.labels[row]] -= 1.0;
        curvature
    }
}

/// The augmented Lagrangian of the hinge loss. It is smooth, and exact once the multipliers are the dual solution.
pub struct Hinge {
    pub signs: Vec<f64>,
    pub multipliers: Vec<f64>,
    /// The width of the quadratic part.
    pub softness: f64,
}

impl Hinge {
    pub fn next_multiplier(&self, row: usize, score: f64) -> f64 {
        (self.multipliers[row] + (1.0 - self.signs[row] * score) / self.softness).clamp(0.0, 1.0)
    }
}

impl Smooth for Hinge {
    fn slope(&self, row: usize, scores: &[f64], gradient: &mut [f64]) -> f64 {
        let multiplier = self.next_multiplier(row, scores[0]);
        gradient[0] = -self.signs[row] * multiplier;
        f64::from(multiplier > 0.0 && multiplier < 1.0) / self.softness
    }
}
