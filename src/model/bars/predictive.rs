//! The whole distribution of one new observation, from which come its standard deviation, its
//! quantiles and its scores.

use std::sync::LazyLock;

use super::belief::Belief;
use super::counts::Counts;
use super::inflated::Inflated;
use super::tails::Tails;
use crate::numeric::special::{even_points, normal_below, normal_density, normal_quantile};

/// Means over a distribution are sums over this many normal scores, which run this far to either
/// side. That leaves out less than a millionth of it.
const NODES: usize = 101;
const FARTHEST_SCORE: f64 = 5.0;

/// An event that is too rare for those scores to show has no less linearity than this.
const LEAST_LINEARITY: f64 = 1e-3;

/// Each of those scores with its weight.
static QUADRATURE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| {
    let scores = even_points(-FARTHEST_SCORE, FARTHEST_SCORE, NODES);
    let total: f64 = scores.iter().map(|&score| normal_density(score)).sum();
    scores
        .into_iter()
        .map(|score| (score, normal_density(score) / total))
        .collect()
});

#[derive(Clone, Copy)]
pub enum Predictive<'a> {
    /// Normal in the units of its link.
    Normal(Belief),
    /// The same with the shape of held-out errors. That fades as the `strength` falls from one.
    Shaped {
        belief: Belief,
        tails: &'a Tails,
        strength: f64,
    },
    Counts(Counts),
    /// An amount or a share.
    Inflated(Inflated),
}

impl Predictive<'_> {
    /// The value that it is centred on.
    pub fn middle(self) -> f64 {
        match self {
            Self::Normal(belief) | Self::Shaped { belief, .. } => belief.median(),
            Self::Counts(own) => own.mean,
            Self::Inflated(own) => own.mean,
        }
    }

    /// Whether it is the distribution of a logarithm, carried over to the target.
    pub fn is_of_logarithm(self) -> bool {
        match self {
            Self::Normal(belief) | Self::Shaped { belief, .. } => !belief.link.is_identity(),
            Self::Counts(_) | Self::Inflated(_) => false,
        }
    }

    /// The quantile at the probability Φ(`score`).
    pub fn at_score(self, score: f64) -> f64 {
        match self {
            Self::Normal(belief) => belief.at_score(score),
            Self::Counts(own) => own.quantile(normal_below(score)),
            Self::Inflated(own) => own.quantile(normal_below(score)),
            Self::Shaped {
                belief,
                tails,
                strength,
            } => belief.at_score(score + strength * (tails.at(score) - score)),
        }
    }

    pub fn quantile(self, probability: f64) -> f64 {
        self.at_score(normal_quantile(probability))
    }

    /// The lower and the upper limit of the central interval that has this probability.
    pub fn interval(self, probability: f64) -> (f64, f64) {
        let score = normal_quantile(0.5 - 0.5 * probability);
        (self.at_score(score), self.at_score(-score))
    }

    pub fn covers(self, y: f64, probability: f64) -> bool {
        let (lower, upper) = self.interval(probability);
        (lower..=upper).contains(&y)
    }

    /// The mean of a function of the normal score and the value there.
    fn expected(self, function: impl Fn(f64, f64) -> f64) -> f64 {
        let term = |&(score, weight): &(f64, f64)| weight * function(score, self.at_score(score));
        QUADRATURE.iter().map(term).sum()
    }

    /// The standard deviation in the target's units.
    pub fn std(self) -> f64 {
        match self {
            Self::Normal(belief) => belief.std(),
            Self::Counts(own) => own.std(),
            Self::Inflated(own) => own.deviation,
            Self::Shaped { belief, .. } => {
                // This unit keeps the squares from overflowing.
                let unit = belief.spread().max(f64::MIN_POSITIVE);
                let mean = self.expected(|_, value| value);
                unit * self
                    .expected(|_, value| ((value - mean) / unit).powi(2))
                    .sqrt()
            }
        }
    }

    /// The share of its variance that is linear in the normal score. A weak correlation of two scores
    /// is that much weaker between their values. Under a log link it is the logarithms that are meant.
    pub fn linearity(self) -> f64 {
        if matches!(self, Self::Normal(_)) || self.is_of_logarithm() {
            return 1.0;
        }
        let unit = self.std().max(f64::MIN_POSITIVE);
        let middle = self.middle();
        self.expected(|score, value| score * (value - middle) / unit)
            .powi(2)
            .clamp(LEAST_LINEARITY, 1.0)
    }

    /// As [`Belief::crps`].
    pub fn crps(self, y: f64) -> f64 {
        match self {
            Self::Normal(belief) => belief.crps(y),
            Self::Counts(own) => own.crps(y),
            Self::Inflated(own) => own.crps(y),
            // It is twice the mean pinball loss of the quantiles.
            Self::Shaped { .. } => self.expected(|score, value| {
                2.0 * (f64::from(y < value) - normal_below(score)) * (value - y)
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Link;
    use crate::testing::assert_relative;

    #[test]
    fn tails_that_double_every_error_double_the_deviation() {
        let tails: Tails = serde_json::from_str("[-1, -0.5, 0, 0.5, 1]").unwrap();
        for link in [Link::Identity, Link::Log] {
            let belief = |deviation| Belief {
                link,
                middle: 0.4,
                deviation,
                noise_share: 1.0,
            };
            for (strength, deviation) in [(1.0, 0.4), (0.5, 0.3)] {
                let shaped = Predictive::Shaped {
                    belief: belief(0.2),
                    tails: &tails,
                    strength,
                };
                let normal = Predictive::Normal(belief(deviation));

                assert_relative(shaped.quantile(0.9), normal.quantile(0.9), 1e-12);
                assert_relative(shaped.std(), normal.std(), 1e-3);
                assert_relative(shaped.crps(1.2), normal.crps(1.2), 2e-3);
            }
        }
    }
}
