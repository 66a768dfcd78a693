//! A rising function of one column.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::numeric::statistics::locate;

/// It is linear between its knots, and past the first and the last it goes on at the same slope.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Warp {
    /// The encoded column, from 0.
    pub column: usize,
    /// In rising order.
    pub knots: Vec<f64>,
    /// One for each knot.
    pub values: Vec<f64>,
    /// Where a missing cell goes, if that was learned.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub missing: Option<StandIn>,
}

/// A missing cell is known by the value that it was filled with.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct StandIn {
    /// The value that it was filled with.
    pub fill: f64,
    /// What that is warped to.
    pub value: f64,
}

impl Warp {
    pub fn is_valid(&self, width: usize) -> bool {
        self.column < width
            && self.knots.len() >= 2
            && self.knots.len() == self.values.len()
            && self.knots.is_sorted_by(|a, b| a < b)
    }

    pub fn at(&self, x: f64) -> f64 {
        match self.missing {
            Some(missing) if missing.fill == x => missing.value,
            Some(_) | None => self.on_curve(x),
        }
    }

    /// Its value for an `x` that is not missing.
    pub fn on_curve(&self, x: f64) -> f64 {
        let (piece, fraction) = locate(&self.knots, x);
        self.values[piece] + fraction * (self.values[piece + 1] - self.values[piece])
    }

    /// Whether it is a straight line, to rounding, on which missing cells lie too.
    pub fn is_straight(&self) -> bool {
        const ROUNDING: f64 = 1e-9;
        let is_on_line = |missing: StandIn| missing.value == self.on_curve(missing.fill);
        self.nonlinearity() < ROUNDING && self.missing.is_none_or(is_on_line)
    }

    /// How far it is from a straight line: the greatest gap at a knot, as a share of its range.
    pub fn nonlinearity(&self) -> f64 {
        let shares = |points: &[f64]| {
            let range = points[points.len() - 1] - points[0];
            Vec::from_iter(points.iter().map(|point| (point - points[0]) / range))
        };
        let pairs = shares(&self.knots).into_iter().zip(shares(&self.values));
        pairs.map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
    }
}
