//! The distribution of a count with a given mean and variance: negative binomial, or Poisson where
//! the variance is no more than the mean.

use super::inflated::Inflated;
use crate::numeric::special::ln_gamma;

/// From this standard deviation on, a gamma distribution that is rounded has the same quantiles to
/// within about one, and spares a sum over every count.
const WIDE: f64 = 25.0;

/// A variance that is within this share of the mean is Poisson's.
const LEAST_EXCESS: f64 = 1e-6;

/// Sums over the counts end when this much of the probability is left.
const NEGLIGIBLE: f64 = 1e-9;

#[derive(Clone, Copy)]
pub struct Counts {
    pub mean: f64,
    /// The variance over the mean, less one.
    excess: f64,
}

impl Counts {
    pub fn new(mean: f64, deviation: f64) -> Self {
        let mean = mean.max(f64::MIN_POSITIVE);
        let excess = deviation * (deviation / mean) - 1.0;
        Self {
            mean,
            excess: if excess < LEAST_EXCESS { 0.0 } else { excess },
        }
    }

    pub fn std(self) -> f64 {
        (self.mean * (1.0 + self.excess)).sqrt()
    }

    pub fn ln_probability(self, count: f64) -> f64 {
        let Self { mean, excess } = self;
        let of_count = if excess == 0.0 {
            count * mean.ln() - mean
        } else {
            let size = mean / excess;
            ln_gamma(count + size) - ln_gamma(size) + count * excess.ln()
                - (count + size) * excess.ln_1p()
        };
        of_count - ln_gamma(count + 1.0)
    }

    /// The distribution that stands in for it, if it is wide or not finite.
    fn as_amount(self) -> Option<Inflated> {
        let is_narrow = self.std() < WIDE && self.excess < WIDE * WIDE;
        (!is_narrow).then(|| Inflated::amount(self.mean, self.std(), 0.0))
    }

    /// Each count from zero with the probability of no more than it, until that is nearly one.
    fn cumulative(self) -> impl Iterator<Item = (f64, f64)> {
        let first = self.ln_probability(0.0).exp();
        let next = move |&(count, mass, below): &(f64, f64, f64)| {
            let mass =
                mass * (self.mean + count * self.excess) / ((count + 1.0) * (1.0 + self.excess));
            let is_left = count < self.mean || mass > NEGLIGIBLE / (1.0 + self.excess);
            is_left.then_some((count + 1.0, mass, below + mass))
        };
        std::iter::successors(Some((0.0, first, first)), next)
            .map(|(count, _, below)| (count, below))
    }

    pub fn quantile(self, probability: f64) -> f64 {
        if let Some(amount) = self.as_amount() {
            return amount.quantile(probability).round();
        }
        self.cumulative()
            .take_while(|own| own.1 < probability)
            .count() as f64
    }

    /// As [`Belief::crps`](super::Belief::crps).
    pub fn crps(self, y: f64) -> f64 {
        if let Some(amount) = self.as_amount() {
            return amount.crps(y);
        }

        let mut sum = (-y).max(0.0);
        let mut end = 0.0;
        for (count, below) in self.cumulative() {
            let before_y = (y - count).clamp(0.0, 1.0);
            sum += before_y * below.powi(2) + (1.0 - before_y) * (1.0 - below).powi(2);
            end = count + 1.0;
        }
        sum + (y - end).max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Discrete, DiscreteCDF, NegativeBinomial, Poisson};

    use super::*;
    use crate::testing::assert_relative;

    fn check(counts: Counts, other: impl Discrete<u64, f64> + DiscreteCDF<u64, f64>, slack: f64) {
        let y = (1.3 * counts.mean).round();
        assert_relative(counts.ln_probability(y), other.ln_pmf(y as u64), 1e-9);

        for level in [0.025, 0.5, 0.975] {
            let expected = (0..).find(|&count| other.cdf(count) >= level).unwrap();
            assert!((counts.quantile(level) - expected as f64).abs() <= slack);
        }
        let gap = |count: u64| (other.cdf(count) - f64::from(count as f64 >= y)).powi(2);
        assert_relative(
            counts.crps(y),
            (0..5000).map(gap).sum(),
            1e-6 + 0.02 * slack,
        );
    }

    #[test]
    fn counts_are_poisson_or_negative_binomial() {
        for (mean, slack) in [(0.07, 0.0), (3.0, 0.0), (600.0, 0.0), (900.0, 1.0)] {
            check(Counts::new(mean, 0.0), Poisson::new(mean).unwrap(), slack);
        }
        for (mean, variance, slack) in [(0.3, 0.6, 0.0), (8.0, 90.0, 0.0), (60.0, 900.0, 1.0)] {
            let other = NegativeBinomial::new(mean * mean / (variance - mean), mean / variance);
            check(
                Counts::new(mean, f64::sqrt(variance)),
                other.unwrap(),
                slack,
            );
        }
    }
}
