//! The link: whether a regression fits the target itself, its logarithm or its logit.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::data::Dataset;
use crate::data::schema::Schema;
use crate::error::{Result, refuse};
use crate::numeric::Moments;
use crate::numeric::distributions::{logistic, logit};
use crate::text::quoted;

/// The function of the target that a regression fits or, for counts, amounts and shares, the
/// function of its mean. Predictions are always in the target's own units.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Link {
    /// the target itself
    #[default]
    Identity,
    /// its logarithm, for a positive target whose changes are in proportion to its level
    Log,
    /// the logit of its mean, for a share
    Logit,
}

impl Link {
    pub(crate) fn is_identity(&self) -> bool {
        *self == Self::Identity
    }

    /// The one that tuning tries in its place.
    pub(crate) fn other(self) -> Self {
        match self {
            Self::Identity => Self::Log,
            Self::Log | Self::Logit => Self::Identity,
        }
    }

    /// From the target's units to those of the fit.
    pub(crate) fn apply(self, y: f64) -> f64 {
        match self {
            Self::Identity => y,
            Self::Log => y.ln(),
            Self::Logit => logit(y),
        }
    }

    /// From the units of the fit to the target's.
    pub(crate) fn undo(self, score: f64) -> f64 {
        match self {
            Self::Identity => score,
            Self::Log => score.exp(),
            Self::Logit => logistic(score),
        }
    }

    /// The derivative of [`Self::undo`].
    pub(crate) fn slope(self, score: f64) -> f64 {
        match self {
            Self::Identity => 1.0,
            Self::Log => score.exp(),
            Self::Logit => logistic(score) * logistic(-score),
        }
    }

    /// What a term with this value adds to the target, or multiplies it or its odds by.
    pub(crate) fn effect(self, value: f64) -> f64 {
        if self.is_identity() {
            value
        } else {
            value.exp()
        }
    }

    /// Whether it is defined for a target with these values.
    pub(crate) fn takes(self, target: &Moments) -> bool {
        match self {
            Self::Identity => true,
            Self::Log | Self::Logit => target.min > 0.0,
        }
    }

    pub(crate) fn check(self, targets: &[Moments], schema: &Schema) -> Result<()> {
        match targets.iter().position(|target| !self.takes(target)) {
            Some(index) => refuse!(
                "`link: log` needs a positive target, and {} goes down to {}. Use `link: identity`, or \
                 for zeros `loss: tweedie` or `loss: negative-binomial`.",
                quoted(&schema.targets[index].name),
                targets[index].min
            ),
            None => Ok(()),
        }
    }

    /// The rows with the link applied to their targets.
    pub(crate) fn of_dataset(self, rows: &Dataset) -> Dataset {
        rows.with_targets(rows.y.mapv(|y| self.apply(y)))
    }
}
