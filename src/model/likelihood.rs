//! The likelihood of a count, an amount or a share: how an observation scatters about its mean μ.
//!
//! | family | losses | variance | its own link |
//! |---|---|---|---|
//! | counts | Poisson, negative binomial | μ + dispersion · μ² | log |
//! | amounts | Tweedie | dispersion · μ^power | log |
//! | shares | fractional | dispersion · μ (1 − μ) | logit |
//!
//! It knows nothing of the kernel. Under its own link, `deviance` fits the mean. Under the identity,
//! least squares do, and the likelihood only keeps the mean in range and gives the distribution.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::bars::{Belief, Counts, Inflated, Predictive};
use super::link::Link;
use crate::data::schema::Schema;
use crate::error::{Result, refuse};
use crate::numeric::Moments;
use crate::solve::Loss;
use crate::text::{name_of, quoted};

/// Halfway between the variance of a count and that of a gamma distribution. It is the power until
/// one is tuned.
const USUAL_POWER: f64 = 1.5;

/// The same for how likely an end of the range is.
const USUAL_INFLATION: f64 = 0.5;

/// The same for the margin, as a share of the distance from the target's mean to an end.
const USUAL_MARGIN: f64 = 0.05;

/// A dispersion of zero would mean Poisson's counts, or no noise at all.
const LEAST_DISPERSION: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Family {
    Counts,
    Amounts,
    Shares,
}

/// How the observations of a fit scatter about their mean. `fit` writes it, so that a run repeats.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Likelihood {
    /// What the target holds.
    pub family: Family,
    /// The factor on the variance or, for counts, on the square of the mean that is added to it.
    #[schemars(range(min = 0))]
    pub dispersion: f64,
    /// For amounts, the power of the mean that the variance follows.
    #[serde(default, skip_serializing_if = "is_zero")]
    #[schemars(range(min = 1, max = 2))]
    pub power: f64,
    /// For amounts and shares, how likely an exact zero is: from never to as often as can be.
    #[serde(default, skip_serializing_if = "is_zero")]
    #[schemars(range(min = 0, max = 1))]
    pub zeros: f64,
    /// For shares, the same for an exact one.
    #[serde(default, skip_serializing_if = "is_zero")]
    #[schemars(range(min = 0, max = 1))]
    pub ones: f64,
    /// Under the identity link, how far from an end of the range the mean starts to bend away.
    #[serde(default, skip_serializing_if = "is_zero")]
    #[schemars(range(min = 0))]
    pub margin: f64,
}

fn is_zero(value: &f64) -> bool {
    *value == 0.0
}

/// A smooth max(x, 0) that bends within about `margin` of zero, and its slope.
fn ramp(x: f64, margin: f64) -> (f64, f64) {
    let root = x.hypot(margin).max(f64::MIN_POSITIVE);
    // Both forms are (root + x) / 2. Each avoids a cancellation on its own side.
    let value = if x < 0.0 {
        0.5 * margin * (margin / (root - x))
    } else {
        0.5 * (root + x)
    };
    (value, value / root)
}

/// y ln(y / μ), which is zero if y is.
fn entropy(y: f64, mean: f64) -> f64 {
    if y > 0.0 {
        y * (y.ln() - mean.max(f64::MIN_POSITIVE).ln())
    } else {
        0.0
    }
}

impl Family {
    pub fn of(loss: Loss) -> Option<Self> {
        match loss {
            Loss::Poisson | Loss::NegativeBinomial => Some(Self::Counts),
            Loss::Tweedie => Some(Self::Amounts),
            Loss::Fractional => Some(Self::Shares),
            Loss::Squared | Loss::Huber | Loss::Hinge | Loss::Logistic | Loss::Brier => None,
        }
    }

    /// Its own link.
    pub fn link(self) -> Link {
        match self {
            Self::Counts | Self::Amounts => Link::Log,
            Self::Shares => Link::Logit,
        }
    }

    pub fn takes_link(self, link: Link) -> bool {
        link.is_identity() || link == self.link()
    }

    /// The greatest value that it allows. The least is zero.
    pub fn greatest(self) -> f64 {
        match self {
            Self::Counts | Self::Amounts => f64::INFINITY,
            Self::Shares => 1.0,
        }
    }

    pub fn takes(self, target: &Moments) -> bool {
        target.min >= 0.0 && target.max <= self.greatest()
    }

    /// Refuses a `target` that is out of its range.
    pub fn check(self, target: &Moments, schema: &Schema) -> Result<()> {
        if !self.takes(target) {
            refuse!(
                "{} cannot be {}, and {} runs from {} to {}. Use `loss: squared`.",
                name_of(self),
                if target.min < 0.0 {
                    "negative"
                } else {
                    "above 1"
                },
                quoted(&schema.targets[0].name),
                target.min,
                target.max
            );
        }
        Ok(())
    }

    /// A `value` bent into the range within about `margin` of its ends, and the slope of that.
    pub fn bent(self, value: f64, margin: f64) -> (f64, f64) {
        let (above_zero, slope) = ramp(value, margin);
        match self {
            Self::Counts | Self::Amounts => (above_zero, slope),
            Self::Shares if value > 0.5 => {
                let (rest, slope) = self.bent(1.0 - value, margin);
                (1.0 - rest, slope)
            }
            Self::Shares => {
                let (above_one, its_slope) = ramp(value - 1.0, margin);
                (above_zero - above_one, slope - its_slope)
            }
        }
    }

    /// What the variance of a sum of independent events is in proportion to, at this `mean`.
    pub fn room(self, mean: f64) -> f64 {
        match self {
            Self::Counts | Self::Amounts => mean,
            Self::Shares => mean * (1.0 - mean),
        }
    }
}

impl Likelihood {
    /// That of a `loss`, if it has one, for a `target` of which no part is explained.
    pub fn guess(loss: Loss, target: &Moments) -> Option<Self> {
        let family = Family::of(loss)?;
        let inflation = |is_reached: bool| {
            if is_reached && family != Family::Counts {
                USUAL_INFLATION
            } else {
                0.0
            }
        };
        let mut guess = Self {
            family,
            dispersion: 0.0,
            power: if family == Family::Amounts {
                USUAL_POWER
            } else {
                0.0
            },
            zeros: inflation(target.min == 0.0),
            ones: inflation(family == Family::Shares && target.max == 1.0),
            margin: USUAL_MARGIN * family.room(target.mean),
        };

        let of_mean = target.deviation.powi(2) / guess.unit_variance(target.mean);
        let dispersion = match family {
            Family::Counts => (of_mean - 1.0) / target.mean,
            Family::Amounts | Family::Shares => of_mean,
        };
        if loss != Loss::Poisson {
            guess.dispersion = dispersion.max(LEAST_DISPERSION);
        }
        Some(guess)
    }

    /// The loss that it stands for.
    pub fn loss(&self) -> Loss {
        match self.family {
            Family::Counts if self.dispersion == 0.0 => Loss::Poisson,
            Family::Counts => Loss::NegativeBinomial,
            Family::Amounts => Loss::Tweedie,
            Family::Shares => Loss::Fractional,
        }
    }

    /// Only a file can fail this.
    pub fn is_valid(&self) -> bool {
        let has_power = self.family != Family::Amounts || (self.power > 1.0 && self.power < 2.0);
        let are_shares = [self.zeros, self.ones]
            .iter()
            .all(|own| (0.0..=1.0).contains(own));
        has_power && are_shares && self.dispersion >= 0.0 && self.margin >= 0.0
    }

    /// The variance at a `mean`, over the [scale](Self::scale).
    pub fn unit_variance(&self, mean: f64) -> f64 {
        match self.family {
            Family::Counts => mean + self.dispersion * mean * mean,
            Family::Amounts => mean.powf(self.power),
            Family::Shares => mean * (1.0 - mean),
        }
    }

    /// The factor on the variance that has no effect on the fit.
    pub fn scale(&self) -> f64 {
        match self.family {
            Family::Counts => 1.0,
            Family::Amounts | Family::Shares => self.dispersion,
        }
    }

    /// The deviance of `y` from a `mean`. That of any count is Poisson's, so that fits with
    /// different dispersions can be compared.
    pub fn deviance(&self, y: f64, mean: f64) -> f64 {
        2.0 * match self.family {
            Family::Counts => entropy(y, mean) - y + mean,
            Family::Amounts => {
                let (y, mean) = (y.max(0.0), mean.max(f64::MIN_POSITIVE));
                let (first, second) = (1.0 - self.power, 2.0 - self.power);
                y.powf(second) / (first * second) - y * mean.powf(first) / first
                    + mean.powf(second) / second
            }
            Family::Shares => entropy(y, mean) + entropy(1.0 - y, 1.0 - mean),
        }
    }

    /// The belief about the mean, in the target's units, for that of a fit under any link.
    pub fn mean(&self, fitted: Belief) -> Belief {
        let mean = fitted.of_mean();
        match fitted.link {
            Link::Identity => mean.mapped(self.family.bent(mean.middle, self.margin)),
            Link::Log | Link::Logit => mean,
        }
    }

    /// The belief about an observation, given one about its `mean`. Both are in the target's units.
    pub fn observed(&self, mean: Belief) -> Belief {
        let doubt = mean.deviation * mean.deviation;
        // The variance is averaged over the doubt, which is exact where it is quadratic.
        let of_doubt = match self.family {
            Family::Counts => self.dispersion * doubt,
            Family::Amounts => 0.0,
            Family::Shares => -doubt,
        };
        let noise = (self.scale() * (self.unit_variance(mean.middle) + of_doubt)).max(0.0);
        mean.with_noise(noise.sqrt())
    }

    /// The distribution with the mean and the variance of a `belief`. Without noise it is that of
    /// the mean, which is neither a whole number nor ever at an end.
    pub fn predictive(&self, belief: Belief) -> Predictive<'static> {
        let Belief {
            middle, deviation, ..
        } = belief;
        let has_noise = belief.noise_share > 0.0;
        let (zeros, ones) = if has_noise {
            (self.zeros, self.ones)
        } else {
            (0.0, 0.0)
        };
        match self.family {
            _ if !(middle.is_finite() && deviation.is_finite()) => Predictive::Normal(Belief::LOST),
            Family::Counts if has_noise => Predictive::Counts(Counts::new(middle, deviation)),
            Family::Counts | Family::Amounts => {
                Predictive::Inflated(Inflated::amount(middle, deviation, zeros))
            }
            Family::Shares => Predictive::Inflated(Inflated::share(middle, deviation, zeros, ones)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::special::integrate;
    use crate::testing::assert_relative;

    #[test]
    fn a_deviance_is_the_integral_of_the_error_over_the_variance() {
        for loss in [Loss::Poisson, Loss::Tweedie, Loss::Fractional] {
            let own = Likelihood::guess(loss, &Moments::repeated(0.5, 2)).unwrap();
            for (y, mean) in [(0.9, 0.2), (0.0, 0.6)] {
                let expected = integrate(mean, y, 10_000, |t| 2.0 * (y - t) / own.unit_variance(t));
                assert_relative(own.deviance(y, mean), expected, 1e-2);
            }
        }
    }

    #[test]
    fn a_bent_value_is_in_range_and_has_its_slope() {
        for family in [Family::Counts, Family::Shares] {
            for value in [-1e9, -0.1, 0.0, 0.4, 0.97, 1.5, 1e9] {
                assert!((0.0..=family.greatest()).contains(&family.bent(value, 0.05).0));
            }
            for value in [-0.1, 0.02, 0.97] {
                let at = |value| family.bent(value, 0.05);
                assert_relative((at(value + 1e-7).0 - at(value).0) / 1e-7, at(value).1, 1e-4);
            }
            assert_relative(family.bent(0.5, 0.05).0, 0.5, 3e-3);
        }
    }
}
