//! Places values along an axis, and chooses its ticks.

use super::Axis;
use crate::numeric::statistics::range;
use crate::text::{printable, significant};

pub struct Scale<'a> {
    pub axis: &'a Axis,
    /// The ends, as logarithms on a log axis.
    low: f64,
    high: f64,
}

fn power_of_ten(exponent: i64) -> String {
    let raised = |c: char| {
        c.to_digit(10)
            .and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize))
            .unwrap_or('⁻')
    };
    format!(
        "10{}",
        exponent.to_string().chars().map(raised).collect::<String>()
    )
}

impl<'a> Scale<'a> {
    pub fn new(axis: &'a Axis, values: impl Iterator<Item = f64>) -> Self {
        let warp = |value: f64| if axis.is_log { value.log10() } else { value };
        let (mut low, mut high) = match axis.range {
            Some((low, high)) => (warp(low), warp(high)),
            None => {
                let (low, high) = range(values.map(warp).filter(|value| value.is_finite()));
                (low - 0.04 * (high - low), high + 0.04 * (high - low))
            }
        };
        if !(high - low).is_finite() {
            (low, high) = (0.0, 1.0);
        } else if high - low <= 1e-14 * high.abs() + 1e-300 {
            let margin = if axis.is_log || high == 0.0 {
                0.5
            } else {
                0.05 * high.abs()
            };
            (low, high) = (low - margin, high + margin);
        }
        Self { axis, low, high }
    }

    /// From 0 at the low end to 1 at the high end. Not finite for a value that has no place.
    pub fn fraction(&self, value: f64) -> f64 {
        (if self.axis.is_log {
            value.log10()
        } else {
            value
        } - self.low)
            / (self.high - self.low)
    }

    fn even_ticks(low: f64, high: f64, most: f64) -> Vec<(f64, String)> {
        let rough = (high - low) / most;
        let decade = 10f64.powf(rough.log10().floor());
        let step = decade
            * [1.0, 2.0, 5.0]
                .into_iter()
                .find(|multiple| multiple * decade >= rough)
                .unwrap_or(10.0);
        let (largest, place) = (low.abs().max(high.abs()), (step.log10() + 1e-9).floor());
        let label = |value: f64| match largest {
            1e-3..1e7 => format!("{value:.*}", (-place).max(0.0) as usize),
            _ if value == 0.0 => "0".into(),
            _ => format!(
                "{value:.*e}",
                (value.abs().log10().floor() - place).clamp(0.0, 15.0) as usize
            ),
        };
        let values =
            (0..=most as usize + 1).map(|index| ((low / step).ceil() + index as f64) * step + 0.0);
        values
            .filter(|value| *value <= high + 1e-9 * step)
            .map(|value| (value, label(value).replace('-', "−")))
            .collect()
    }

    fn log_ticks(&self, most: f64) -> Vec<(f64, String)> {
        let (first, last) = (
            (self.low - 1e-9).ceil() as i64,
            (self.high + 1e-9).floor() as i64,
        );
        if last - first >= 2 {
            let stride = ((last - first + 1) as f64 / (most + 1.0)).ceil() as i64;
            return (first..=last)
                .filter(|power| power % stride == 0)
                .map(|power| (10f64.powi(power as i32), power_of_ten(power)))
                .collect();
        }
        // Too short for powers of ten alone to be read from.
        let label = |value: f64| match (value.log10() + 1e-9).floor() as i64 {
            _ if first > -3 && last < 5 => significant(value, 1),
            power => match (value / 10f64.powi(power as i32)).round() {
                1.0 => power_of_ten(power),
                multiple => format!("{multiple}×{}", power_of_ten(power)),
            },
        };
        let spaced = |multiples: &[f64]| -> Vec<(f64, String)> {
            let values = (first - 1..=last).flat_map(|power| {
                multiples
                    .iter()
                    .map(move |multiple| multiple * 10f64.powi(power as i32))
            });
            values
                .filter(|&value| (0.0..=1.0).contains(&self.fraction(value)))
                .map(|value| (value, label(value)))
                .collect()
        };
        match spaced(&[1.0, 2.0, 5.0]) {
            ticks if ticks.len() < 3 => {
                Self::even_ticks(10f64.powf(self.low), 10f64.powf(self.high), most.min(4.0))
            }
            ticks if ticks.len() as f64 > most + 1.0 => spaced(&[1.0, 3.0]),
            ticks => ticks,
        }
    }

    /// About `most` ticks at most, each as its fraction and its label.
    pub fn ticks(&self, most: f64) -> Vec<(f64, String)> {
        let ticks = match &self.axis.categories[..] {
            [] if self.axis.is_log => self.log_ticks(most),
            [] => Self::even_ticks(self.low, self.high, most),
            names => names
                .iter()
                .enumerate()
                .step_by(names.len().div_ceil(25))
                .map(|(index, name)| (index as f64, printable(name, 32)))
                .collect(),
        };
        ticks
            .into_iter()
            .map(|(value, label)| (self.fraction(value), label))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis) -> String {
        Scale::new(&axis, [].into_iter())
            .ticks(5.0)
            .into_iter()
            .map(|(_, label)| label)
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn ticks_are_round_and_distinct() {
        assert_eq!(
            labels(Axis::linear("").within(-0.45, 0.45)),
            "−0.4 −0.2 0.0 0.2 0.4"
        );
        assert_eq!(
            labels(Axis::log("").within(0.05, 200.0)),
            "10⁻¹ 10⁰ 10¹ 10²"
        );
        assert_eq!(labels(Axis::log("").within(15.0, 120.0)), "20 50 100");
        assert_eq!(
            labels(Axis::linear("").within(1.7e9, 1.7e9 + 12.0)),
            "1.700000000e9 1.700000005e9 1.700000010e9"
        );
    }
}
