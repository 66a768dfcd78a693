//! The shape of errors that are skewed or heavy-tailed, as held-out rows have shown it.
//!
//! It is their quantile function, over the *normal score* z = Φ⁻¹(p) in place of the probability p.
//! For normal errors that is the line z, and for any others it is smooth enough to interpolate.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::numeric::special::normal_below;
use crate::numeric::statistics::{mean, quantile_of_sorted, root_mean_square};

/// The distance between the normal scores of two quantiles. It is part of the model format.
const STEP: f64 = 0.25;

/// Past the outermost quantile, the line goes on with the slope of so many steps. The last alone
/// rests on too few errors.
const STEPS_OF_OUTER_SLOPE: usize = 3;

/// The outermost quantile has at least this many errors beyond it.
const FEWEST_BEYOND: f64 = 2.0;

/// With fewer errors than this, their quantiles are noisier than the normal ones are wrong.
const FEWEST_ERRORS: usize = 50;

/// Normal errors pass this value of Anderson and Darling's statistic once in a hundred times.
const CRITICAL_VALUE: f64 = 1.04;

/// The quantiles of the errors in units of their bars, at the normal scores 0, ±¼, ±½, … in rising
/// order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Tails(Vec<f64>);

/// Anderson and Darling's distance of some `sorted` values, with a mean of zero, from a normal
/// distribution.
fn distance_from_normal(sorted: &[f64]) -> f64 {
    let count = sorted.len() as f64;
    let unit = root_mean_square(sorted);
    let ln_below = |value: f64| normal_below(value / unit).max(f64::MIN_POSITIVE).ln();

    let pairs = sorted.iter().zip(sorted.iter().rev()).enumerate();
    let terms = pairs
        .map(|(rank, (&low, &high))| (2 * rank + 1) as f64 * (ln_below(low) + ln_below(-high)));
    -count - mean(terms)
}

impl Tails {
    /// Those of some `errors` in units of their bars, unless they could well be normal.
    pub fn of(errors: &[f64]) -> Option<Self> {
        let middle = mean(errors.iter().copied());
        let mut sorted = Vec::from_iter(errors.iter().map(|error| error - middle));
        sorted.sort_by(f64::total_cmp);
        let is_clear =
            sorted.len() >= FEWEST_ERRORS && distance_from_normal(&sorted) > CRITICAL_VALUE;
        if !is_clear {
            return None;
        }

        // A new error falls below the kth of n with the probability k / (n + 1).
        let count = sorted.len() as f64;
        let rank = |step: i32| (count + 1.0) * normal_below(STEP * f64::from(step));
        let reach = (0..)
            .take_while(|&step| rank(-step) >= FEWEST_BEYOND)
            .last()?;
        let quantile = |step| quantile_of_sorted(&sorted, (rank(step) - 1.0) / (count - 1.0));
        Some(Self((-reach..=reach).map(quantile).collect()))
    }

    /// Only a file can fail this.
    pub fn is_valid(&self) -> bool {
        self.0.len() > STEPS_OF_OUTER_SLOPE && self.0.len() % 2 == 1 && self.0.is_sorted()
    }

    /// The quantile at a normal `score`.
    pub fn at(&self, score: f64) -> f64 {
        let last = self.0.len() - 1;
        let place = score / STEP + 0.5 * last as f64;
        let (low, high) = if place < 0.0 {
            (0, STEPS_OF_OUTER_SLOPE)
        } else if place >= last as f64 {
            (last - STEPS_OF_OUTER_SLOPE, last)
        } else {
            (place as usize, place as usize + 1)
        };

        let slope = (self.0[high] - self.0[low]) / (high - low) as f64;
        self.0[low] + slope * (place - low as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{normal, stream, uniform};

    #[test]
    fn the_tails_of_exponential_errors_are_their_quantiles() {
        let rng = &mut stream(0, "tails", 0);
        let errors = Vec::from_iter((0..20_000).map(|_| -uniform(rng).ln()));
        let tails = Tails::of(&errors).unwrap();

        assert!(tails.is_valid());
        for score in [-4.0, -1.96, -0.6, 0.0, 1.1, 1.96] {
            let expected = -normal_below(-score).ln() - 1.0;
            assert!((tails.at(score) - expected).abs() < 0.08, "at {score}");
        }
    }

    #[test]
    fn normal_errors_seldom_get_tails() {
        let has_tails = |trial| {
            let rng = &mut stream(0, "tails", trial);
            Tails::of(&Vec::from_iter((0..200).map(|_| normal(rng)))).is_some()
        };
        let count = (0..2000).filter(|&trial| has_tails(trial)).count();
        assert!((8..=36).contains(&count), "{count}");
    }
}
