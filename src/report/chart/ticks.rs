//! Chooses the ticks of an axis, and writes their labels.

use std::ops::Range;

use super::font::text_width;
use super::scale::Scale;
use crate::text::{printable, significant};

/// Beyond this many categories their labels would collide, so only some get one. A long axis, with
/// room for several of them in the space of one number, takes more.
const MOST_CATEGORY_TICKS: usize = 25;
const CATEGORIES_PER_NUMBER: f64 = 4.0;
/// A longer name of a category would take too much of the chart's width.
const MOST_CATEGORY_CHARACTERS: usize = 32;

/// Keeps a tick that rounding has put just past the end of its axis, or just below a power of ten.
const ROUNDING_SLACK: f64 = 1e-9;
/// An axis that reaches to a size in this range is labelled without exponents.
const PLAIN_SIZES: Range<f64> = 1e-3..1e7;
/// A short log axis is labelled without exponents if its powers of ten are all in this range.
const PLAIN_POWERS: Range<i32> = -2..5;
/// The decimals after which a double has no more digits.
const MOST_DECIMALS: f64 = 15.0;
/// A reader needs three ticks to see that an axis is logarithmic.
const FEWEST_LOG_TICKS: usize = 3;
/// Even steps crowd together at the high end of a log axis, so it gets few of them.
const MOST_EVEN_TICKS_ON_LOG_AXIS: f64 = 4.0;

/// Round numbers that lie about evenly on a log axis, for one that spans less than a decade.
const FINE_MULTIPLES: [f64; 6] = [1.0, 1.5, 2.0, 3.0, 5.0, 7.0];

#[derive(Clone)]
pub struct Tick {
    /// From 0 at the axis's low end to 1 at its high end.
    pub position: f64,
    pub label: String,
}

/// Ticks at round values, about `most` of them at most.
pub fn choose(scale: &Scale, most: f64) -> Vec<Tick> {
    if !scale.axis.categories.is_empty() {
        category_ticks(scale, most)
    } else if scale.axis.is_log {
        log_ticks(scale, most)
    } else {
        even_ticks(scale, scale.low..scale.high, most)
    }
}

/// The width in pixels of the widest label.
pub fn widest_label(ticks: &[Tick]) -> f64 {
    let widths = ticks.iter().map(|tick| text_width(&tick.label));
    widths.fold(0.0, f64::max)
}

fn tick(scale: &Scale, value: f64, label: String) -> Tick {
    Tick {
        position: scale.fraction(value),
        label,
    }
}

fn category_ticks(scale: &Scale, most_numbers: f64) -> Vec<Tick> {
    let names = &scale.axis.categories;
    let most = MOST_CATEGORY_TICKS.max((CATEGORIES_PER_NUMBER * most_numbers) as usize);
    let stride = names.len().div_ceil(most);

    let mut ticks = Vec::new();
    for (index, name) in names.iter().enumerate().step_by(stride) {
        let label = printable(name, MOST_CATEGORY_CHARACTERS);
        ticks.push(tick(scale, index as f64, label));
    }
    ticks
}

/// Ticks at the multiples of a round step that lie among `values`.
fn even_ticks(scale: &Scale, values: Range<f64>, most: f64) -> Vec<Tick> {
    let step = round_step((values.end - values.start) / most);
    let first_multiple = (values.start / step).ceil();
    let largest = values.start.abs().max(values.end.abs());

    (0..=most as usize + 1)
        // Adding zero turns −0 into 0.
        .map(|index| (first_multiple + index as f64) * step + 0.0)
        .filter(|&value| value <= values.end + ROUNDING_SLACK * step)
        .map(|value| tick(scale, value, even_label(value, step, largest)))
        .collect()
}

/// The least step of 1, 2 or 5 times a power of ten that is at least `wanted`.
fn round_step(wanted: f64) -> f64 {
    let decade = 10f64.powf(wanted.log10().floor());
    let multiple = [1.0, 2.0, 5.0]
        .into_iter()
        .find(|multiple| multiple * decade >= wanted)
        .unwrap_or(10.0);
    multiple * decade
}

/// `value` with just the digits that tell it from its neighbours, a `step` away.
fn even_label(value: f64, step: f64, largest_on_axis: f64) -> String {
    let last_place = (step.log10() + ROUNDING_SLACK).floor();

    let label = if PLAIN_SIZES.contains(&largest_on_axis) {
        let decimals = (-last_place).max(0.0) as usize;
        format!("{value:.decimals$}")
    } else if value == 0.0 {
        "0".to_owned()
    } else {
        let first_place = value.abs().log10().floor();
        let decimals = (first_place - last_place).clamp(0.0, MOST_DECIMALS) as usize;
        format!("{value:.decimals$e}")
    };
    label.replace('-', "−")
}

/// The exponents of the first and the last power of ten on a log axis.
fn powers_within(scale: &Scale) -> (i32, i32) {
    let first = (scale.low - ROUNDING_SLACK).ceil() as i32;
    let last = (scale.high + ROUNDING_SLACK).floor() as i32;
    (first, last)
}

/// Powers of ten if the axis spans enough of them, and finer ticks if not.
fn log_ticks(scale: &Scale, most: f64) -> Vec<Tick> {
    let (first, last) = powers_within(scale);
    let powers = last - first + 1;
    if powers >= FEWEST_LOG_TICKS as i32 {
        let stride = (f64::from(powers) / (most + 1.0)).ceil() as i32;
        return (first..=last)
            .filter(|power| power % stride == 0)
            .map(|power| tick(scale, 10f64.powi(power), power_of_ten(power)))
            .collect();
    }

    let mut ticks = multiples_of_powers(scale, &[1.0, 2.0, 5.0]);
    if ticks.len() < FEWEST_LOG_TICKS {
        ticks = multiples_of_powers(scale, &FINE_MULTIPLES);
        if ticks.len() as f64 > most + 1.0 {
            ticks = ticks.into_iter().step_by(2).collect();
        }
    }
    if ticks.len() < FEWEST_LOG_TICKS {
        let values = 10f64.powf(scale.low)..10f64.powf(scale.high);
        even_ticks(scale, values, most.min(MOST_EVEN_TICKS_ON_LOG_AXIS))
    } else if ticks.len() as f64 > most + 1.0 {
        multiples_of_powers(scale, &[1.0, 3.0])
    } else {
        ticks
    }
}

/// Ticks at these multiples of each power of ten, such as 20, 50 and 100.
fn multiples_of_powers(scale: &Scale, multiples: &[f64]) -> Vec<Tick> {
    let (first, last) = powers_within(scale);
    let is_plain = first >= PLAIN_POWERS.start && last < PLAIN_POWERS.end;

    let mut ticks = Vec::new();
    for power in first - 1..=last {
        for &multiple in multiples {
            let value = multiple * 10f64.powi(power);
            let label = if is_plain {
                significant(value, 2)
            } else if multiple == 1.0 {
                power_of_ten(power)
            } else {
                format!("{multiple}×{}", power_of_ten(power))
            };
            ticks.push(tick(scale, value, label));
        }
    }

    ticks.retain(|tick| (0.0..=1.0).contains(&tick.position));
    ticks
}

/// Such as "10⁻³".
fn power_of_ten(exponent: i32) -> String {
    const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

    let raise = |character: char| match character.to_digit(10) {
        Some(digit) => SUPERSCRIPTS[digit as usize],
        None => '⁻',
    };
    let raised: String = exponent.to_string().chars().map(raise).collect();
    format!("10{raised}")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::chart::Axis;

    fn labels(axis: Axis) -> Vec<String> {
        let scale = Scale::new(&axis, std::iter::empty());
        let ticks = choose(&scale, 5.0);
        ticks.into_iter().map(|tick| tick.label).collect()
    }

    #[test]
    fn even_ticks_are_round_and_distinct() {
        let around_zero = Axis::linear("").within(-0.45, 0.45);
        assert_eq!(labels(around_zero), ["−0.4", "−0.2", "0.0", "0.2", "0.4"]);

        let timestamps = Axis::linear("").within(1.7e9, 1.7e9 + 12.0);
        let expected = ["1.700000000e9", "1.700000005e9", "1.700000010e9"];
        assert_eq!(labels(timestamps), expected);
    }

    #[test]
    fn a_log_axis_has_ticks_however_short_it_is() {
        let within = |low, high| labels(Axis::log("").within(low, high));
        assert_eq!(within(0.05, 200.0), ["10⁻¹", "10⁰", "10¹", "10²"]);
        assert_eq!(within(15.0, 120.0), ["20", "50", "100"]);
        assert_eq!(within(1.5e-6, 1.2e-5), ["2×10⁻⁶", "5×10⁻⁶", "10⁻⁵"]);
        assert_eq!(within(600.0, 1700.0), ["700", "1000", "1500"]);
        assert_eq!(within(61.0, 79.0), ["65", "70", "75"]);
    }
}
