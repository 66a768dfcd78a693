//! Classification by least squares: the indicators that are fitted, and the curve that turns their
//! fitted values into log odds.
//!
//! A fitted indicator s estimates a probability, but strays below zero and above one. Its log odds
//! are taken to be
//!
//! bias + slope · s + low · asinh(s / knee) + high · asinh((s − 1) / knee).
//!
//! That rises with s. It is Platt's (1999) line if `low` and `high` are zero, and between the knees
//! it is the logit of s if they are one and the rest are zero. More than two classes share the one
//! curve, and a softmax follows.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::numeric::minimize::Descent;
use crate::numeric::{Matrix, View, dense, parallel};
use crate::solve::probabilities;

/// The knees that are tried. A rare class needs a small one.
const KNEES: [f64; 3] = [0.1, 0.03, 0.01];

/// The search takes a step of one to be large, so it sees the slope in this unit.
const SLOPE_UNIT: f64 = 4.0;
/// Its limits on the bias, the slope, and the factors on the two bends. The slope stays above zero,
/// so that the classes keep their order.
const LOWER: [f64; 4] = [-50.0, 1e-3, 0.0, 0.0];
const UPPER: [f64; 4] = [50.0; 4];
const EVALUATIONS: usize = 60;
/// It stalls at this gain in the mean log loss.
const LEAST_GAIN: f64 = 1e-6;

/// How a least-squares classifier's fitted values become log odds. `fit` writes it, so that a run
/// repeats.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Odds {
    /// Added to the log odds.
    pub bias: f64,
    /// The factor on the fitted value s.
    #[schemars(range(min = 0))]
    pub slope: f64,
    /// The factor on asinh(s / knee).
    #[schemars(range(min = 0))]
    pub low: f64,
    /// The factor on asinh((s − 1) / knee).
    #[schemars(range(min = 0))]
    pub high: f64,
    /// The width of those two bends.
    #[schemars(range(min = 1e-9))]
    pub knee: f64,
}

/// Each class has an indicator, but two classes need only the second's.
pub fn indicator_count(classes: usize) -> usize {
    if classes == 2 { 1 } else { classes }
}

/// Those columns of zeros and ones, for `labels` among `count` classes.
pub fn indicators(labels: View, count: usize) -> Matrix {
    let first = count - indicator_count(count);
    Matrix::from_shape_fn((labels.nrows(), count - first), |(row, column)| {
        f64::from(labels[[row, 0]] == (first + column) as f64)
    })
}

/// Three times as fast as the standard library's, which also keeps the digits of tiny results.
fn asinh(x: f64) -> f64 {
    if !(x * x).is_finite() {
        return x.asinh();
    }
    (x.abs() + (x * x + 1.0).sqrt()).ln().copysign(x)
}

/// The functions of a fitted value that the log odds are a sum of.
fn parts(fitted: f64, knee: f64) -> [f64; 4] {
    [
        1.0,
        SLOPE_UNIT * (fitted - 0.5),
        asinh(fitted / knee),
        asinh((fitted - 1.0) / knee),
    ]
}

/// Held-out rows, as the search for the curve sees them.
struct Outcomes<'a> {
    /// The [`parts`] of each fitted value, row after row.
    parts: Vec<[f64; 4]>,
    labels: View<'a>,
    /// They add up to one.
    weights: &'a [f64],
    classes: usize,
}

impl Outcomes<'_> {
    /// The mean log loss, and its gradient in the `factors` on the parts.
    ///
    /// As in Platt's method, a label counts as slightly unsure, by about one row in all. Classes
    /// that are told apart perfectly then get no more certainty than their rows can vouch for.
    fn loss(&self, factors: &[f64]) -> (f64, Vec<f64>) {
        let rows = self.weights.len();
        let columns = self.parts.len() / rows;
        let doubt = 1.0 / (rows + self.classes) as f64;
        let mut scores = vec![0.0; columns];
        let mut shares = vec![0.0; self.classes];
        let mut loss = 0.0;
        let factors: [f64; 4] = std::array::from_fn(|part| factors[part]);
        let mut gradient = [0.0; 4];
        let of_other = doubt / (self.classes - 1) as f64;

        for (row, parts) in self.parts.chunks(columns).enumerate() {
            for (score, parts) in scores.iter_mut().zip(parts) {
                *score = parts.iter().zip(factors).map(|(a, b)| a * b).sum();
            }
            let weight = self.weights[row];
            loss += weight * probabilities(&scores, &mut shares);

            // Of two classes, the first has no score.
            let label = self.labels[[row, 0]] as usize;
            let scored = (self.classes - columns..self.classes)
                .zip(&scores)
                .zip(parts);
            for ((class, score), parts) in scored {
                let truth = if class == label {
                    1.0 - doubt
                } else {
                    of_other
                };
                loss -= weight * truth * score;
                let excess = weight * (shares[class] - truth);
                for (slope, part) in gradient.iter_mut().zip(parts) {
                    *slope += excess * part;
                }
            }
        }
        (loss, gradient.to_vec())
    }
}

impl Odds {
    /// About the logit of the fitted value, for want of rows to calibrate on.
    pub const UNCALIBRATED: Self = Self {
        bias: 0.0,
        slope: 0.0,
        low: 1.0,
        high: 1.0,
        knee: KNEES[0],
    };

    /// The curve with the least log loss on held-out rows with these `fitted` values and `labels`.
    pub fn fit(fitted: &Matrix, labels: View, weights: &[f64]) -> Self {
        let total: f64 = weights.iter().sum();
        let weights = Vec::from_iter(weights.iter().map(|weight| weight / total));
        let descent = Descent {
            lower: &LOWER,
            upper: &UPPER,
            evaluations: EVALUATIONS,
            least_gain: LEAST_GAIN,
        };

        let with_knee = |knee: f64| {
            let values = dense::entries(fitted).iter();
            let outcomes = Outcomes {
                parts: values.map(|&value| parts(value, knee)).collect(),
                labels: labels.view(),
                weights: &weights,
                classes: fitted.ncols().max(2),
            };
            let best = descent.minimize(&[0.0, 0.5, 0.5, 0.5], |at| {
                let (loss, gradient) = outcomes.loss(at);
                Some((loss, || gradient))
            });
            let odds = Self {
                bias: best[0] - 0.5 * SLOPE_UNIT * best[1],
                slope: SLOPE_UNIT * best[1],
                low: best[2],
                high: best[3],
                knee,
            };
            (outcomes.loss(&best).0, odds)
        };
        let all = parallel::map(KNEES, with_knee).into_iter();
        all.min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(Self::UNCALIBRATED, |(_, odds)| odds)
    }

    /// The scores of a logistic classifier that these `fitted` values stand for.
    pub fn scores(&self, fitted: Matrix) -> Matrix {
        fitted.mapv_into(|value| {
            let [_, _, low, high] = parts(value, self.knee);
            self.bias + self.slope * value + self.low * low + self.high * high
        })
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::numeric::random::{stream, uniform};

    fn probability(odds: &Odds, fitted: f64) -> f64 {
        1.0 / (1.0 + (-odds.scores(array![[fitted]])[[0, 0]]).exp())
    }

    #[test]
    fn it_recovers_the_true_probabilities_whether_they_are_logistic_or_linear_in_the_score() {
        let logistic = |s: f64| 1.0 / (1.0 + (2.0 - 7.0 * s).exp());
        let linear = |s: f64| s;

        for truth in [&logistic as &dyn Fn(f64) -> f64, &linear] {
            let rng = &mut stream(0, "test", 0);
            let fitted = Matrix::from_shape_simple_fn((20_000, 1), || uniform(rng));
            let labels = fitted.mapv(|s| f64::from(uniform(rng) < truth(s)));
            let odds = Odds::fit(&fitted, labels.view(), &[1.0; 20_000]);

            for s in [0.05, 0.3, 0.5, 0.8, 0.95] {
                let found = probability(&odds, s);
                assert!((found - truth(s)).abs() < 0.02, "{found} at {s}");
            }
        }
    }

    #[test]
    fn classes_that_are_told_apart_get_no_more_certainty_than_their_rows_allow() {
        let labels = Matrix::from_shape_fn((48, 1), |(row, _)| (row % 2) as f64);
        let odds = Odds::fit(&labels, labels.view(), &[1.0; 48]);
        assert!((probability(&odds, 1.0) - 0.98).abs() < 0.003);
    }
}
