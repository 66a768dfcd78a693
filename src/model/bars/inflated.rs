//! The distribution of an amount or a share with a given mean and variance: gamma or beta, with a
//! further probability of lying exactly at an end of its range.
//!
//! By Cantelli's inequality, a value that is d from the mean has a probability of at most
//! variance / (variance + d²). An end gets a power of that bound. So it is likely where the mean is
//! near it, and one number says how likely for all the rows.

use crate::numeric::distributions::Continuous;

/// The limits on the shape of what lies inside the range. Past them it is as good as one point, or
/// as its ends alone.
const SHAPES: (f64, f64) = (1e-4, 1e12);

/// What lies inside the range has at least this probability, and a mean this far from an end.
const LEAST: f64 = 1e-12;

#[derive(Clone, Copy)]
pub struct Inflated {
    pub mean: f64,
    pub deviation: f64,
    at_zero: f64,
    at_one: f64,
    inside: Continuous,
}

/// The probability of an end at this `distance` from the mean. An `inflation` of zero gives it
/// none, and one gives it all that it can have.
fn at_end(distance: f64, deviation: f64, inflation: f64) -> f64 {
    if inflation == 0.0 || deviation == 0.0 {
        return 0.0;
    }
    (1.0 + (distance / deviation).powi(2)).powf(-1.0 / inflation)
}

impl Inflated {
    pub fn amount(mean: f64, deviation: f64, zeros: f64) -> Self {
        let at_zero = at_end(mean, deviation, zeros).min(1.0 - LEAST);
        let relative = deviation / mean.max(f64::MIN_POSITIVE);

        // The variance of the positive values, over their mean squared.
        let spread = (1.0 + relative * relative) * (1.0 - at_zero) - 1.0;
        let shape = spread.max(0.0).recip().clamp(SHAPES.0, SHAPES.1);
        let scale = mean / (1.0 - at_zero) / shape;
        Self {
            mean,
            deviation,
            at_zero,
            at_one: 0.0,
            inside: Continuous::Gamma { shape, scale },
        }
    }

    pub fn share(mean: f64, deviation: f64, zeros: f64, ones: f64) -> Self {
        let deviation = deviation.min((mean * (1.0 - mean)).sqrt());
        let at_zero = at_end(mean, deviation, zeros);
        let at_one = at_end(1.0 - mean, deviation, ones);

        let rest = (1.0 - at_zero - at_one).max(LEAST);
        let middle = ((mean - at_one) / rest).clamp(LEAST, 1.0 - LEAST);
        let variance = (mean * mean + deviation * deviation - at_one) / rest - middle * middle;
        let size = (middle * (1.0 - middle) / variance.max(0.0) - 1.0).clamp(SHAPES.0, SHAPES.1);
        let inside = Continuous::Beta {
            a: size * middle,
            b: size * (1.0 - middle),
        };
        Self {
            mean,
            deviation,
            at_zero,
            at_one,
            inside,
        }
    }

    /// The probability of lying at neither end.
    fn rest(self) -> f64 {
        1.0 - self.at_zero - self.at_one
    }

    /// That of the density or, at an end, of the probability.
    pub fn ln_density(self, y: f64) -> f64 {
        match self.inside {
            _ if y == 0.0 => self.at_zero.ln(),
            Continuous::Beta { .. } if y == 1.0 => self.at_one.ln(),
            inside => self.rest().ln() + inside.ln_density(y),
        }
    }

    pub fn quantile(self, probability: f64) -> f64 {
        if !self.deviation.is_finite() {
            f64::NAN
        } else if self.deviation == 0.0 {
            self.mean
        } else if probability <= self.at_zero {
            0.0
        } else if probability > 1.0 - self.at_one {
            1.0
        } else {
            self.inside
                .quantile((probability - self.at_zero) / self.rest())
        }
    }

    /// As [`Belief::crps`](super::Belief::crps). It is E|X − y| − ½ E|X − X′|.
    pub fn crps(self, y: f64) -> f64 {
        if self.deviation == 0.0 {
            return (y - self.mean).abs();
        }
        let Self {
            at_zero,
            at_one,
            inside,
            ..
        } = self;
        let rest = self.rest();

        let distance =
            at_zero * y.abs() + at_one * (1.0 - y).abs() + rest * inside.mean_distance(y);
        let across_parts =
            at_zero * at_one + rest * (at_zero * inside.mean() + at_one * (1.0 - inside.mean()));
        distance - across_parts - 0.5 * rest * rest * inside.mean_difference()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::special::integrate;
    use crate::testing::assert_relative;

    #[test]
    fn its_quantiles_have_its_mean_its_variance_and_its_crps() {
        let all = [
            Inflated::amount(3.0, 5.0, 0.4),
            Inflated::amount(0.02, 0.01, 0.0),
            Inflated::share(0.87, 0.15, 0.0, 0.7),
            Inflated::share(0.4, 0.3, 0.5, 0.4),
        ];
        for own in all {
            let over_levels = |function: &dyn Fn(f64, f64) -> f64| {
                integrate(0.0, 1.0, 40_000, |level| {
                    function(level, own.quantile(level))
                })
            };
            assert_relative(over_levels(&|_, value| value), own.mean, 1e-3);
            let variance = over_levels(&|_, value| (value - own.mean).powi(2));
            assert_relative(variance.sqrt(), own.deviation, 2e-3);

            for y in [0.0, 0.5 * own.mean, 1.0] {
                let pinball =
                    over_levels(&|level, value| (f64::from(y < value) - level) * (value - y));
                assert_relative(own.crps(y), 2.0 * pinball, 1e-3);
            }
        }
    }

    #[test]
    fn an_end_has_a_power_of_its_greatest_probability() {
        // Half zeros and half twos have a mean and a deviation of one.
        assert_relative(
            Inflated::amount(1.0, 1.0, 1.0).ln_density(0.0).exp(),
            0.5,
            1e-12,
        );
        assert_relative(
            Inflated::amount(1.0, 1.0, 0.5).ln_density(0.0).exp(),
            0.25,
            1e-12,
        );
    }
}
