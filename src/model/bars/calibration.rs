//! The correction of a Gaussian process's error bars that held-out rows call for.
//!
//! Let v be the process's variance for a new observation, and a its amplitude. Up to the `limit` of
//! v that held-out rows reached, the bars are what their errors were. Past it there is only the
//! process to go by, so the excess is added. The variance is
//!
//! unit² · exp(Σ profiles) · (1 − share + share · min(v, limit) / typical) + beyond · a · (v − limit)₊
//!
//! in the units of the fit. `tune::calibrate` finds the values.

use ndarray::ArrayView1;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::belief::{Belief, share_of_square};
use super::predictive::Predictive;
use super::tails::Tails;
use crate::data::schema::Schema;
use crate::numeric::statistics;

/// How a fit corrected its error bars for one target. `fit` writes it, so that a run repeats.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Calibration {
    /// The standard deviation at a typical row.
    #[schemars(range(min = 0))]
    pub unit: f64,
    /// How much of the variance there follows that of the Gaussian process.
    #[schemars(range(min = 0, max = 1))]
    pub share: f64,
    /// The process's variance at a typical row, for an amplitude of one.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub typical: f64,
    /// The greatest such variance that held-out rows often had.
    #[schemars(range(min = 0))]
    pub limit: f64,
    /// The factor on any variance past that limit.
    #[schemars(range(min = 0))]
    pub beyond: f64,
    /// How the noise varies.
    #[serde(default)]
    pub profiles: Vec<Profile>,
    /// The shape of the errors, if it is not normal.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tails: Option<Tails>,
}

/// A term of the logarithm of the variance. It is linear between its knots, and level past them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Profile {
    /// The encoded column that it depends on, from 0, after any geometry. Left out, it depends on the fitted value.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub column: Option<usize>,
    /// In rising order.
    pub knots: Vec<f64>,
    /// One for each knot.
    pub values: Vec<f64>,
}

impl Profile {
    /// As [`statistics::locate`], but level beyond the knots.
    pub fn locate(knots: &[f64], at: f64) -> (usize, f64) {
        let (index, fraction) = statistics::locate(knots, at);
        (index, fraction.clamp(0.0, 1.0))
    }

    pub fn at(&self, x: ArrayView1<f64>, score: f64) -> f64 {
        let at = self.column.map_or(score, |column| x[column]);
        let (index, fraction) = Self::locate(&self.knots, at);
        (1.0 - fraction) * self.values[index] + fraction * self.values[index + 1]
    }

    fn is_valid(&self, width: usize) -> bool {
        self.column.is_none_or(|column| column < width)
            && self.knots.len() >= 2
            && self.knots.len() == self.values.len()
            && self.knots.is_sorted_by(|a, b| a < b)
    }
}

impl Calibration {
    /// The bars of the process itself, with this `unit` for the root of its amplitude.
    pub fn of_process(unit: f64) -> Self {
        Self {
            unit,
            share: 1.0,
            typical: 1.0,
            limit: f64::MAX,
            beyond: 0.0,
            profiles: Vec::new(),
            tails: None,
        }
    }

    /// Whether there are none at `all`, or one for each target of a `schema` that suits its inputs.
    pub fn are_valid(all: &[Self], schema: &Schema) -> bool {
        let mut profiles = all.iter().flat_map(|own| &own.profiles);
        (all.is_empty() || all.len() == schema.targets.len())
            && profiles.all(|profile| profile.is_valid(schema.width()))
            && all.iter().flat_map(|own| &own.tails).all(Tails::is_valid)
    }

    /// The factor on the variance that comes from the process's `relative` variance.
    pub fn near_factor(&self, relative: f64) -> f64 {
        1.0 - self.share + self.share * relative.min(self.limit) / self.typical
    }

    /// The standard deviation at the row `x`, where the fitted function is `score`, and the share
    /// of its square that is noise. `noise` is that part of the `relative` variance, and `amplitude` is √a.
    pub fn spread(
        &self,
        x: ArrayView1<f64>,
        score: f64,
        relative: f64,
        noise: f64,
        amplitude: f64,
    ) -> (f64, f64) {
        let profile: f64 = self
            .profiles
            .iter()
            .map(|profile| profile.at(x, score))
            .sum();
        let near = self.unit * (profile.exp() * self.near_factor(relative)).sqrt();
        let far = amplitude * (self.beyond * (relative - self.limit).max(0.0)).sqrt();

        let deviation = near.hypot(far);
        let of_near = share_of_square(noise.sqrt(), relative.min(self.limit).sqrt());
        (deviation, of_near * share_of_square(near, deviation))
    }

    /// The distribution for such a `belief`. Doubt past the limit is normal, and dilutes the tails as
    /// it would a skewness.
    pub fn predictive(&self, belief: Belief, noise: f64) -> Predictive<'_> {
        let Some(tails) = &self.tails else {
            return Predictive::Normal(belief);
        };
        let at_limit = share_of_square(noise.sqrt(), self.limit.sqrt());
        let share = share_of_square(belief.noise_share.sqrt(), at_limit.sqrt());
        Predictive::Shaped {
            belief,
            tails,
            strength: share.powf(1.5),
        }
    }
}
