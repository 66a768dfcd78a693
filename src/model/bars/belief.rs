//! The middle and the spread of one new observation: normal, or under a log link log-normal.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use crate::model::Link;
use crate::numeric::special::{normal_below, normal_density};

#[derive(Clone, Copy)]
pub struct Belief {
    /// A logit is only on its way to a likelihood, which takes just the median and the spread.
    pub link: Link,
    /// The mean and the standard deviation of the normal distribution, in the units of the fit.
    pub middle: f64,
    pub deviation: f64,
    /// The share of its variance that is noise. The rest is doubt about the function.
    pub noise_share: f64,
}

/// Under a log link, a member that predicts less than this share of another counts as predicting
/// that much, since it may have no logarithm.
const LEAST_RATIO: f64 = 0.1;

/// The square of a `part` over that of the `whole`, or zero if both are.
pub fn share_of_square(part: f64, whole: f64) -> f64 {
    (part / whole.max(f64::MIN_POSITIVE)).powi(2).min(1.0)
}

impl Belief {
    /// That of a row which is too far out to compute with.
    pub const LOST: Self = Self {
        link: Link::Identity,
        middle: f64::NAN,
        deviation: f64::NAN,
        noise_share: 0.0,
    };

    pub fn median(self) -> f64 {
        self.link.undo(self.middle)
    }

    /// The belief about the function itself.
    pub fn without_noise(self) -> Self {
        Self {
            deviation: self.deviation * (1.0 - self.noise_share).sqrt(),
            noise_share: 0.0,
            ..self
        }
    }

    /// The same in the target's units, to first order.
    pub fn of_mean(self) -> Self {
        Self {
            link: Link::Identity,
            middle: self.median(),
            deviation: self.without_noise().spread(),
            noise_share: 0.0,
        }
    }

    /// The belief about a function of it, with this value and slope at its middle.
    pub fn mapped(self, (middle, slope): (f64, f64)) -> Self {
        Self {
            middle,
            deviation: slope * self.deviation,
            ..self
        }
    }

    /// The belief about an observation of that function, whose noise has this standard deviation.
    pub fn with_noise(self, noise: f64) -> Self {
        let deviation = self.deviation.hypot(noise);
        Self {
            deviation,
            noise_share: share_of_square(noise, deviation),
            ..self
        }
    }

    /// The same with further doubt about the function, of this standard deviation.
    pub fn widened(self, spread: f64) -> Self {
        let deviation = self.deviation.hypot(spread);
        Self {
            deviation,
            noise_share: self.noise_share * share_of_square(self.deviation, deviation),
            ..self
        }
    }

    /// The standard deviation in the target's units, to first order.
    pub fn spread(self) -> f64 {
        self.deviation * self.link.slope(self.middle)
    }

    /// The same belief about a prediction that has moved `from` one value `to` another.
    pub fn moved(self, from: f64, to: f64) -> Self {
        let change = match self.link.is_identity() {
            true => to - from,
            false => (to / from).max(LEAST_RATIO).ln(),
        };
        Self {
            middle: self.middle + change,
            ..self
        }
    }

    /// One belief for some `parts` with their weights. Its median is the mean of theirs, and its
    /// variance is the mean of theirs plus their disagreement. It is log-normal if most of the
    /// weight is.
    pub fn mixture(parts: &[(f64, Self)]) -> Self {
        let total: f64 = parts.iter().map(|part| part.0).sum();
        let mean = |value: &dyn Fn(Self) -> f64| -> f64 {
            parts
                .iter()
                .map(|&(weight, own)| weight / total * value(own))
                .sum()
        };
        // A root mean square, in a unit that keeps the squares from overflowing.
        let root_mean_square = |value: &dyn Fn(Self) -> f64| {
            let sizes = parts.iter().map(|part| value(part.1));
            let unit = sizes.fold(f64::MIN_POSITIVE, f64::max);
            unit * mean(&|own| (value(own) / unit).powi(2)).sqrt()
        };

        let median = mean(&Self::median);
        // The tail of a wide log-normal part would swamp the rest, so it is taken to first order.
        let spread = |own: Self| own.spread().hypot(own.median() - median);
        let noise = root_mean_square(&|own| own.spread() * own.noise_share.sqrt());
        let noise_share = share_of_square(noise, root_mean_square(&spread));

        let share_under = |link: Link| mean(&|own| f64::from(own.link == link));
        if median <= 0.0 || share_under(Link::Log) <= share_under(Link::Identity) {
            return Self {
                link: Link::Identity,
                middle: median,
                deviation: root_mean_square(&spread),
                noise_share,
            };
        }

        let relative_spread = |own: Self| match own.link.is_identity() {
            true => (spread(own) / median).powi(2).ln_1p().sqrt(),
            false => own.deviation.hypot(own.middle - median.ln()),
        };
        Self {
            link: Link::Log,
            middle: median.ln(),
            deviation: root_mean_square(&relative_spread),
            noise_share,
        }
    }

    /// The standard deviation in the target's units.
    pub fn std(self) -> f64 {
        match self.link.is_identity() {
            true => self.deviation,
            false => self.log_normal_mean() * self.deviation.powi(2).exp_m1().sqrt(),
        }
    }

    fn log_normal_mean(self) -> f64 {
        (self.middle + 0.5 * self.deviation.powi(2)).exp()
    }

    /// The value that lies so many standard deviations above the middle.
    pub fn at_score(self, score: f64) -> f64 {
        self.link.undo(self.middle + self.deviation * score)
    }

    /// The continuous ranked probability score of the outcome `y`, in the target's units: the
    /// integral of the squared gap between the distribution function and a step at `y`. Lower is
    /// better, and for a belief with no spread it is the absolute error.
    pub fn crps(self, y: f64) -> f64 {
        if self.deviation == 0.0 {
            return (y - self.link.undo(self.middle)).abs();
        }

        match self.link.is_identity() {
            true => {
                let error = y - self.middle;
                let z = error / self.deviation;
                let of_spread = 2.0 * normal_density(z) - 1.0 / PI.sqrt();
                error * (2.0 * normal_below(z) - 1.0) + self.deviation * of_spread
            }
            // This is the form of Baran and Lerch (2015).
            false => {
                let z = (y.max(0.0).ln() - self.middle) / self.deviation;
                let of_mean = normal_below(z - self.deviation)
                    - normal_below(-FRAC_1_SQRT_2 * self.deviation);
                y * (2.0 * normal_below(z) - 1.0) - 2.0 * self.log_normal_mean() * of_mean
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::bars::Predictive;
    use crate::numeric::special::integrate;
    use crate::testing::assert_relative;

    fn belief(link: Link) -> Belief {
        Belief {
            link,
            middle: 0.4,
            deviation: 0.6,
            noise_share: 0.5,
        }
    }

    #[test]
    fn the_crps_is_its_integral() {
        for link in [Link::Identity, Link::Log] {
            let below = |y: f64| match link {
                Link::Log if y <= 0.0 => 0.0,
                _ => normal_below((link.apply(y) - 0.4) / 0.6),
            };
            for y in [-1.0, 0.5, 3.0] {
                let expected = integrate(-10.0, y, 20_000, |t| below(t).powi(2))
                    + integrate(y, 100.0, 100_000, |t| (1.0 - below(t)).powi(2));
                assert_relative(belief(link).crps(y), expected, 1e-5);
            }
        }
    }

    #[test]
    fn a_mixture_adds_the_disagreement_to_the_variance_in_the_units_of_its_link() {
        let at = |link: Link, median: f64| Belief {
            link,
            middle: link.apply(median),
            deviation: 0.3,
            noise_share: 0.5,
        };

        let normal = Belief::mixture(&[
            (3.0, at(Link::Identity, 1.0)),
            (1.0, at(Link::Identity, 5.0)),
        ]);
        assert_relative(normal.middle, 2.0, 1e-12);
        assert_relative(
            normal.deviation,
            (0.09f64 + 0.75 * 1.0 + 0.25 * 9.0).sqrt(),
            1e-12,
        );

        assert_relative(normal.noise_share, 0.045 / 3.09, 1e-12);

        let log_normal = Belief::mixture(&[(1.0, at(Link::Log, 1.0)), (1.0, at(Link::Log, 3.0))]);
        let disagreement = 0.5 * (2f64.ln().powi(2) + 1.5f64.ln().powi(2));
        assert_relative(log_normal.median(), 2.0, 1e-12);
        assert_relative(log_normal.deviation, (0.09 + disagreement).sqrt(), 1e-12);
    }

    #[test]
    fn intervals_and_deviations_are_those_of_the_two_distributions() {
        let interval = |belief| Predictive::Normal(belief).interval(0.9);
        let (lower, upper) = interval(belief(Link::Identity));
        assert_relative(lower, 0.4 - 0.6 * 1.644_853_627, 1e-8);
        assert_relative(upper, 0.4 + 0.6 * 1.644_853_627, 1e-8);

        let log_normal = belief(Link::Log);
        assert_eq!(interval(log_normal), (lower.exp(), upper.exp()));
        let moment = |power: f64| {
            integrate(-12.0, 12.0, 10_000, |z| {
                normal_density(z) * (power * (0.4 + 0.6 * z)).exp()
            })
        };
        assert_relative(
            log_normal.std(),
            (moment(2.0) - moment(1.0).powi(2)).sqrt(),
            1e-8,
        );
    }
}
