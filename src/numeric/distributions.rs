//! The gamma and the beta distribution, for any shape that a forecast may give them.

use statrs::function::beta::{checked_beta_reg, ln_beta};
use statrs::function::gamma::{checked_gamma_lr, ln_gamma};

use super::special::{normal_below, normal_quantile};

/// Past this shape the series for a distribution function get slow, and a normal approximation is
/// within a few hundredths of a standard deviation.
const NEARLY_NORMAL: f64 = 2000.0;

/// A quantile is sought by its logarithm, or its logit, within this of zero. statrs takes anything
/// smaller for zero.
const LOG_RANGE: f64 = 34.0;

/// The search ends at a step of this size. Halving alone would need fewer than so many.
const LEAST_STEP: f64 = 1e-7;
const MOST_STEPS: usize = 60;

/// Where a rising function is `level`, by Newton's method from `start` within a shrinking bracket.
/// `function` gives the value and the slope.
fn root(level: f64, start: f64, function: impl Fn(f64) -> (f64, f64)) -> f64 {
    let (mut low, mut high) = (-LOG_RANGE, LOG_RANGE);
    let mut at = start.clamp(low, high);
    for _ in 0..MOST_STEPS {
        let (value, slope) = function(at);
        if value < level {
            low = at;
        } else {
            high = at;
        }

        let newton = at + (level - value) / slope;
        let next = if (low..=high).contains(&newton) {
            newton
        } else {
            0.5 * (low + high)
        };
        if (next - at).abs() < LEAST_STEP {
            return next;
        }
        at = next;
    }
    at
}

pub fn logit(p: f64) -> f64 {
    (p / (1.0 - p)).ln()
}

/// The inverse of [`logit`].
pub fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

#[derive(Clone, Copy)]
pub enum Continuous {
    Gamma { shape: f64, scale: f64 },
    Beta { a: f64, b: f64 },
}

impl Continuous {
    pub fn mean(self) -> f64 {
        match self {
            Self::Gamma { shape, scale } => shape * scale,
            Self::Beta { a, b } => a / (a + b),
        }
    }

    fn deviation(self) -> f64 {
        match self {
            Self::Gamma { shape, scale } => shape.sqrt() * scale,
            Self::Beta { a, b } => (a * b / (a + b + 1.0)).sqrt() / (a + b),
        }
    }

    fn is_nearly_normal(self) -> bool {
        match self {
            Self::Gamma { shape, .. } => shape > NEARLY_NORMAL,
            Self::Beta { a, b } => a.min(b) > NEARLY_NORMAL,
        }
    }

    /// P(X ≤ x).
    pub fn below(self, x: f64) -> f64 {
        if self.is_nearly_normal() {
            return normal_below((x - self.mean()) / self.deviation());
        }
        let inside = match self {
            Self::Gamma { shape, scale } => checked_gamma_lr(shape, x / scale).ok(),
            Self::Beta { a, b } => checked_beta_reg(a, b, x).ok(),
        };
        // statrs refuses an x that is outside the range.
        inside.unwrap_or(f64::from(x > 0.0))
    }

    pub fn ln_density(self, x: f64) -> f64 {
        match self {
            Self::Gamma { shape, scale } => {
                shape * (x / scale).ln() - x / scale - ln_gamma(shape) - x.ln()
            }
            Self::Beta { a, b } => (a - 1.0) * x.ln() + (b - 1.0) * (-x).ln_1p() - ln_beta(a, b),
        }
    }

    pub fn quantile(self, p: f64) -> f64 {
        let (mean, reach) = (self.mean(), self.deviation() * normal_quantile(p));
        if self.is_nearly_normal() {
            return mean + reach;
        }

        let with_slope = |x: f64, stretch: f64| (self.below(x), self.ln_density(x).exp() * stretch);
        match self {
            Self::Gamma { shape, scale } => {
                let value = |log: f64| scale * log.exp();
                let start = shape.ln() + reach / (mean + scale);
                value(root(p, start, |log| with_slope(value(log), value(log))))
            }
            Self::Beta { .. } => {
                let start = logit(mean) + reach / (mean * (1.0 - mean));
                let at = |x: f64| with_slope(x, x * (1.0 - x));
                logistic(root(p, start, |logit| at(logistic(logit))))
            }
        }
    }

    /// E|X − y|.
    pub fn mean_distance(self, y: f64) -> f64 {
        // Its density is in proportion to x times this one's.
        let size_biased = match self {
            Self::Gamma { shape, scale } => Self::Gamma {
                shape: shape + 1.0,
                scale,
            },
            Self::Beta { a, b } => Self::Beta { a: a + 1.0, b },
        };
        y * (2.0 * self.below(y) - 1.0) + self.mean() * (1.0 - 2.0 * size_biased.below(y))
    }

    /// E|X − X′| for two independent draws.
    pub fn mean_difference(self) -> f64 {
        match self {
            Self::Gamma { shape, scale } => 2.0 * scale * (-ln_beta(0.5, shape)).exp(),
            Self::Beta { a, b } => {
                4.0 / (a + b) * (ln_beta(2.0 * a, 2.0 * b) - 2.0 * ln_beta(a, b)).exp()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_relative;

    #[test]
    fn quantiles_invert_the_distribution_function_at_any_shape() {
        let shapes = [0.3, 1.0, 7.0, 300.0, 1999.0, 1e5];
        for (first, second) in shapes.into_iter().flat_map(|a| shapes.map(|b| (a, b))) {
            let both = [
                Continuous::Gamma {
                    shape: first,
                    scale: second,
                },
                Continuous::Beta {
                    a: first,
                    b: second,
                },
            ];
            for (own, p) in both
                .into_iter()
                .flat_map(|own| [0.01, 0.3, 0.9, 0.99].map(|p| (own, p)))
            {
                assert_relative(own.below(own.quantile(p)), p, 1e-4);
            }
        }
    }

    #[test]
    fn the_exponential_and_the_uniform_distribution_have_their_closed_forms() {
        let exponential = Continuous::Gamma {
            shape: 1.0,
            scale: 3.0,
        };
        assert_relative(exponential.quantile(0.5), 3.0 * 2f64.ln(), 1e-9);
        assert_relative(exponential.mean_distance(3.0), 6.0 / 1f64.exp(), 1e-9);
        assert_relative(exponential.mean_difference(), 3.0, 1e-9);

        let uniform = Continuous::Beta { a: 1.0, b: 1.0 };
        assert_relative(uniform.mean_distance(0.2), 0.34, 1e-9);
        assert_relative(uniform.mean_difference(), 1.0 / 3.0, 1e-9);
    }
}
