//! Draws the effect of each part of the calendar: the mean over some fitted rows of the terms that
//! have it, when that part alone is changed.

use ndarray::{Array1, Axis as ArrayAxis, concatenate, s};

use super::parts::sample;
use super::terms::effect_axis;
use crate::api::{Problem, term_words};
use crate::error::Result;
use crate::features::Basis;
use crate::kernel::{CalendarPart, Curve, Shape, WeightedTerm};
use crate::model::Model;
use crate::numeric::statistics::mean;
use crate::numeric::{Matrix, View, dense};
use crate::read::Kind;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Table, row};
use crate::text::name_of;

/// The rows in which the values of a part are found, and the rows that are predicted at each.
const SURVEYED_ROWS: usize = 5000;
const PREDICTED_ROWS: usize = 20;

/// The most values of a part that are drawn.
const MOST_VALUES: usize = 96;

/// A cycle stands for a part of the calendar if their periods are within this share.
const PERIOD_TOLERANCE: f64 = 0.01;

const WEEKDAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];

/// The term for rows with one more column, from which it reads the `part`, if it has that part.
fn reading_last_column(
    term: &WeightedTerm,
    time: usize,
    part: CalendarPart,
) -> Option<WeightedTerm> {
    let mut moved = term.clone();
    let mut has_part = false;

    for factor in &mut moved.factors {
        let columns = &mut factor.columns;
        for (column, &curve) in columns.used.iter_mut().zip(&columns.curves) {
            if (*column, curve) == (time, Curve::Calendar(part)) {
                *column = columns.width;
                has_part = true;
            }
        }
        if let Shape::Cycle(cycle) = &mut factor.shape
            && cycle.column == time
            && part != CalendarPart::Day
            && (cycle.period / part.days() - 1.0).abs() < PERIOD_TOLERANCE
        {
            cycle.column = columns.width;
            has_part = true;
        }
        columns.width += 1;
    }
    has_part.then_some(moved)
}

/// A date like the given one, whose `part` has this `value`.
fn with_part(date: f64, part: CalendarPart, value: f64) -> f64 {
    match part {
        CalendarPart::Hour => date.floor() + value / part.circumference(),
        // January 1970 has every day of a month.
        CalendarPart::Day => value,
        CalendarPart::Weekday => date + value - part.of(date),
        CalendarPart::DayOfYear => {
            let near = date + value - part.of(date);
            near + (value - part.of(near)).clamp(-1.0, 1.0)
        }
    }
}

fn with_last_column(x: View, column: Array1<f64>) -> Matrix {
    dense::owned(concatenate![ArrayAxis(1), x, column.insert_axis(ArrayAxis(1))].view())
}

/// The chart and the table of the first target, both named `calendar`, if the model has any part.
pub fn effects(problem: &Problem, model: &Model, time: usize) -> Result<Option<(Chart, Table)>> {
    let (Basis::Kernels(centers), Kind::Date) =
        (&model.features.basis, problem.schema.inputs[time].kind)
    else {
        return Ok(None);
    };
    let time = problem.schema.spans()[time].start;
    let centers = with_last_column(
        centers.points.view(),
        centers.points.column(time).to_owned(),
    );
    let dates = sample(problem.rows(), SURVEYED_ROWS)?
        .x
        .column(time)
        .to_vec();
    let rows = sample(problem.rows(), PREDICTED_ROWS)?.x;
    let rows = model.shaped(rows.view());

    let mut table = Table::new("calendar", "part value effect");
    let mut drawn = Vec::new();
    let mut all_effects = Vec::new();
    for part in CalendarPart::ALL {
        let mut values = Vec::from_iter(dates.iter().map(|&date| part.of(date)));
        values.sort_by(f64::total_cmp);
        values.dedup();
        let values = Vec::from_iter(
            values
                .iter()
                .copied()
                .step_by(values.len().div_ceil(MOST_VALUES)),
        );

        let at_value = |&value: &f64| {
            with_last_column(
                rows.view(),
                rows.column(time).mapv(|date| with_part(date, part, value)),
            )
        };
        let x = dense::stack(&Vec::from_iter(values.iter().map(at_value)));
        let of_term = |(index, term)| {
            let term = reading_last_column(term, time, part)?;
            Some(model.functions_of(index, &term, centers.view())(x.view()))
        };
        let terms = model
            .covariance
            .terms
            .iter()
            .enumerate()
            .filter_map(of_term);
        let Some(sums) = terms
            .reduce(|sum, own| sum + own)
            .filter(|_| values.len() > 1)
        else {
            continue;
        };

        let of_value = |own: usize| {
            mean(
                sums.slice(s![own * rows.nrows()..(own + 1) * rows.nrows(), 0])
                    .to_vec(),
            )
        };
        let middle = mean(sums.column(0).to_vec());
        let effects =
            Vec::from_iter((0..values.len()).map(|own| model.link.effect(of_value(own) - middle)));

        // Days of a month or a year are counted from one.
        let first = f64::from(matches!(part, CalendarPart::Day | CalendarPart::DayOfYear));
        let points = Vec::from_iter(
            values
                .iter()
                .map(|value| value + first)
                .zip(effects.iter().copied()),
        );
        for &(value, effect) in &points {
            table.push(row![name_of(part), value, effect]);
        }
        all_effects.extend(effects);

        let title = term_words::calendar_part(part);
        drawn.push(match part {
            CalendarPart::Weekday => (
                Axis::categories(title, WEEKDAYS.map(str::to_owned).to_vec()),
                Series::new("", Color::BLUE, Mark::Joined, points),
            ),
            _ => (
                Axis::linear(title),
                Series::new("", Color::BLUE, Mark::Line, points),
            ),
        });
    }

    // One scale for all the panels lets their effects be compared.
    let up = effect_axis(model.link).spanning(all_effects);
    let panels = Vec::from_iter(
        drawn
            .into_iter()
            .map(|(across, series)| Panel::new("", across, up.clone(), [series])),
    );
    Ok((!panels.is_empty()).then(|| (Chart::new("calendar", panels), table)))
}
