//! One panel of a figure: the median of each method's trials, as a curve or a dot, within their range.

use super::columns::{self, axis};
use crate::numeric::statistics::{Spread, median, range};
use crate::report::Table;
use crate::report::chart::{Axis, Mark, Panel, RANGE_OF_TRIALS, Series, Style};

/// A panel of a kernel's errors reaches down to this share of the greatest, and no further. A
/// lattice's error falls to the level of rounding, which would flatten every other curve.
const LEAST_SHOWN: f64 = 1e-8;
const KERNEL_ERRORS: [&str; 3] = ["frobenius_error", "worst_error", "mse"];
/// A panel whose range is set reaches this factor above the greatest value.
const HEADROOM: f64 = 1.5;

/// A curve of more points than this has a marker at only a few of them.
const MOST_MARKED_POINTS: usize = 30;

/// The finite values of a column.
fn values(rows: &Table, column: &str) -> Vec<f64> {
    rows.numbers(column)
        .into_iter()
        .filter(|value| value.is_finite())
        .collect()
}

pub fn value_range(rows: &Table, y: &str, styles: &[Style]) -> (f64, f64) {
    range(
        styles
            .iter()
            .flat_map(|style| values(&style.rows_of(rows), y)),
    )
}

/// What a curve runs along.
#[derive(Clone, Copy)]
pub struct Along<'a> {
    /// The column on the axis.
    pub x: &'a str,
    /// The column that has one value at each of its points.
    pub parameter: &'a str,
}

pub fn curves(title: &str, rows: &Table, along: Along, y: &str, styles: &[Style]) -> Panel {
    let x = along.x;
    let across = range(values(rows, x));
    let series = styles
        .iter()
        .filter_map(|style| curve(style, &style.rows_of(rows), along, y, across));

    let (least, greatest) = value_range(rows, y, styles);
    let mut up = axis(y, (least, greatest));
    if KERNEL_ERRORS.contains(&y) && least < LEAST_SHOWN * greatest {
        up = Axis::log(columns::title(y)).within(LEAST_SHOWN * greatest, HEADROOM * greatest);
    }
    Panel::new(title, axis(x, across), up, series)
}

/// A method with no value of `x`, as exact regression has no s, is a level line `across` the rest.
fn curve(
    style: &Style,
    rows: &Table,
    Along { x, parameter }: Along,
    y: &str,
    across: (f64, f64),
) -> Option<Series> {
    let mut points = Vec::new();
    for (_, same) in rows.groups(&[parameter]) {
        let (places, found) = (values(&same, x), values(&same, y));
        if found.is_empty() {
            continue;
        }
        let spread = Spread::of(found);
        if places.is_empty() {
            points.extend([(across.0, spread), (across.1, spread)]);
        } else {
            points.push((median(places), spread));
        }
    }
    if parameter == x {
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
    }

    let is_dense = points.len() > MOST_MARKED_POINTS || !rows.is_numeric(x);
    let mark = match points.len() {
        0 => return None,
        1 => Mark::Dots,
        _ if is_dense => Mark::Line,
        _ => Mark::Joined,
    };
    let meaning = if rows.has("trial") {
        RANGE_OF_TRIALS
    } else {
        "5–95% of the rows at each x, around the median"
    };
    let band = points.iter().map(|(_, spread)| (spread.low, spread.high));
    Some(
        style
            .series(mark, points.iter().map(|(x, spread)| (*x, spread.median)))
            .with_band(band, meaning),
    )
}

/// A line for each method's 5-95% range, with its marker at the median.
pub fn dots(title: &str, rows: &Table, y: &str, styles: &[Style]) -> Panel {
    // The axis runs upwards, and the first method belongs at the top.
    let upwards = styles.iter().rev();

    let mut series = Vec::new();
    for (place, style) in (0..).map(f64::from).zip(upwards.clone()) {
        let found = values(&style.rows_of(rows), y);
        if !found.is_empty() {
            let Spread { median, low, high } = Spread::of(found);
            series.push(Series::new(
                "",
                style.color,
                Mark::Line,
                [(low, place), (high, place)],
            ));
            series.push(style.series(Mark::Dots, [(median, place)]).labelled(""));
        }
    }
    series.push(Series::key("median", Mark::Dots));
    series.push(Series::key("5–95% of trials", Mark::Line));

    let names = Axis::categories("", upwards.map(|style| style.name.clone()).collect());
    Panel::new(title, axis(y, range(values(rows, y))), names, series)
}
