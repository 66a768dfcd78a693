//! Places values along an axis.

use super::description::Axis;
use crate::numeric::statistics::range;

/// The share of the data's range that is added at each end, so that no point sits on the frame.
const DATA_MARGIN: f64 = 0.04;
// Ends closer than these, relative to their size or outright, differ by rounding alone.
const LEAST_RELATIVE_SPAN: f64 = 1e-14;
const LEAST_SPAN: f64 = 1e-300;
/// Around a single value, a linear axis reaches this share of it to either side.
const SINGLE_VALUE_MARGIN: f64 = 0.05;

/// An axis with its ends decided.
pub struct Scale<'a> {
    pub axis: &'a Axis,
    /// The ends. On a log axis they are logarithms to base ten.
    pub low: f64,
    pub high: f64,
}

/// A value in the terms in which its axis is even.
fn linearised(axis: &Axis, value: f64) -> f64 {
    if axis.is_log { value.log10() } else { value }
}

/// The ends that the axis fixes, or else ends that take in all of `values`.
fn wanted_ends(axis: &Axis, values: impl Iterator<Item = f64>) -> (f64, f64) {
    if let Some((low, high)) = axis.range {
        return (linearised(axis, low), linearised(axis, high));
    }

    let places = values.map(|value| linearised(axis, value));
    let (low, high) = range(places.filter(|place| place.is_finite()));
    let margin = DATA_MARGIN * (high - low);
    (low - margin, high + margin)
}

impl<'a> Scale<'a> {
    pub fn new(axis: &'a Axis, values: impl Iterator<Item = f64>) -> Self {
        let (mut low, mut high) = wanted_ends(axis, values);

        let span = high - low;
        if !span.is_finite() {
            // There is nothing to show, and any axis will do.
            low = 0.0;
            high = 1.0;
        } else if span <= LEAST_RELATIVE_SPAN * high.abs() + LEAST_SPAN {
            let margin = if axis.is_log || high == 0.0 {
                0.5
            } else {
                SINGLE_VALUE_MARGIN * high.abs()
            };
            low -= margin;
            high += margin;
        }

        Self { axis, low, high }
    }

    /// From 0 at the low end to 1 at the high end. It is not finite for a value with no place,
    /// such as zero on a log axis.
    pub fn fraction(&self, value: f64) -> f64 {
        (linearised(self.axis, value) - self.low) / (self.high - self.low)
    }
}
