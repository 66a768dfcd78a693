//! Draws a fit: as a curve for one input, as a map for two, and otherwise as predicted against actual.

use ndarray::Array1;

use super::problem::Problem;
use crate::data::schema::Column;
use crate::data::table::{Kind, decimal_year, iso_date};
use crate::data::{Dataset, Moments, Rows};
use crate::error::Result;
use crate::features::Method;
use crate::model::Model;
use crate::model::score::Z_95;
use crate::numeric::random::stream;
use crate::numeric::special::even_points;
use crate::numeric::statistics::range;
use crate::numeric::{Matrix, dense};
use crate::report::chart::{Axis, Chart, Color, Map, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::text::name_of;

const MOST_DOTS: usize = 2500;
const MOST_TARGETS: usize = 6;

/// An input's axis, and its values as that shows them. Dates are years or, over a short span, days from the first.
fn input_axis(column: &Column, moments: Moments) -> (Axis, impl Fn(f64) -> f64 + use<>) {
    let (is_date, is_long, start) = (
        column.kind == Kind::Date,
        moments.extent() > 2500.0,
        moments.min.floor(),
    );
    let title = if is_date && !is_long {
        format!("{}, in days from {}", column.name, iso_date(start))
    } else {
        column.name.clone()
    };
    let shown = move |value: f64| match (is_date, is_long) {
        (true, true) => decimal_year(value),
        (true, false) => value - start,
        (false, _) => value,
    };
    (Axis::linear(title), shown)
}

fn axis(column: &Column) -> Axis {
    Axis::linear(column.name.clone())
}

/// Faint dots suit many rows only.
fn dot_mark(rows: &Dataset) -> Mark {
    if rows.len() < 60 {
        Mark::Dots
    } else {
        Mark::Cloud
    }
}

fn curves(problem: &Problem, models: &[Model], outcome: &mut Outcome) -> Result<Chart> {
    let moments = problem.rows().summary().inputs[0];
    let (across, shown) = input_axis(&problem.schema.inputs[0], moments);
    let data = problem
        .rows()
        .at_most(MOST_DOTS, &mut stream(0, "chart", 0))?;
    let (low, high) = range(
        problem
            .test
            .iter()
            .flat_map(|test| &test.x)
            .copied()
            .chain([moments.min, moments.max]),
    );
    let grid = dense::matrix(even_points(low, high, 1200), 1);
    let along = |x: &Matrix, y: &Matrix, target: usize| -> Vec<(f64, f64)> {
        x.iter()
            .zip(y.column(target))
            .map(|(&x, &y)| (shown(x), y))
            .collect()
    };
    let truth = problem
        .synthetic
        .as_ref()
        .map(|synthetic| synthetic.truth(grid.view()));
    let (mut table, mut panels) = (
        Table::new("fit", "method target x prediction std truth"),
        Vec::new(),
    );
    for (target, column) in problem.schema.targets.iter().enumerate().take(MOST_TARGETS) {
        let dots = Series::new(
            "data",
            Color::GREY,
            dot_mark(&data),
            along(&data.x, &data.y, target),
        );
        let true_curve = truth.as_ref().map(|truth| {
            Series::new(
                "true function",
                Color::GREY,
                Mark::Thin,
                along(&grid, truth, 0),
            )
        });
        let mut fits = Vec::new();
        for model in models {
            let values = model.predict(grid.view())?;
            let std = model
                .variance
                .as_ref()
                .map(|_| model.predict_std(grid.view()))
                .transpose()?;
            for (point, x) in grid.iter().enumerate() {
                let (std, truth) = (
                    std.as_ref().map(|std| std[[point, target]]),
                    truth.as_ref().map(|truth| truth[[point, 0]]),
                );
                table.push(row![
                    name_of(model.method),
                    &column.name[..],
                    *x,
                    values[[point, target]],
                    std,
                    truth
                ]);
            }
            let points = along(&grid, &values, target);
            // Many bands would blur into one, so only the saved model has its own drawn.
            let band: Vec<_> = std
                .iter()
                .filter(|_| fits.is_empty())
                .flat_map(|std| points.iter().zip(std.column(target)))
                .map(|((_, y), std)| (y - Z_95 * std, y + Z_95 * std))
                .collect();
            let label = name_of(model.method)
                + if band.is_empty() {
                    ""
                } else {
                    ", with 95% interval"
                };
            let series = if models.len() == 1 && truth.is_none() {
                Series::new("", Color::of(model.method), Mark::Thin, points)
            } else {
                Series::of(model.method, Mark::Line, points)
            };
            fits.push((model.method, series.labelled(label).with_band(band)));
        }
        // As in Avron et al.'s Figure 4: the data with the exact fit, and then the approximations.
        let (first, second): (Vec<_>, Vec<_>) = fits.into_iter().partition(|(method, _)| {
            *method == Method::Exact || models.iter().all(|model| model.method != Method::Exact)
        });
        for (dots, fits) in [(Some(dots), first), (None, second)]
            .into_iter()
            .filter(|(_, fits)| !fits.is_empty())
        {
            let series = dots
                .into_iter()
                .chain(true_curve.clone())
                .chain(fits.into_iter().map(|(_, series)| series));
            panels.push(Panel::new("", across.clone(), axis(column), series));
        }
    }
    outcome.tables.push(table);
    let height = if panels.len() == 1 { 360.0 } else { 210.0 };
    Ok(Chart::new("fit", panels).arranged(1, 760.0, height))
}

/// The mean target of the rows in each cell, and NaN where there are none.
fn binned(data: &Dataset, target: usize, ranges: [(f64, f64); 2]) -> Matrix {
    let side = (data.len() / 6).isqrt().clamp(8, 160);
    let (mut sums, mut counts) = (Matrix::zeros((side, side)), Matrix::zeros((side, side)));
    for (x, y) in dense::rows(&data.x).zip(data.y.column(target)) {
        let cell = [1, 0].map(|axis| {
            (((x[axis] - ranges[axis].0) / (ranges[axis].1 - ranges[axis].0) * side as f64)
                as usize)
                .min(side - 1)
        });
        sums[cell] += y;
        counts[cell] += 1.0;
    }
    sums / counts
}

/// The true function or the data, and then each fitted function, on one colour scale.
pub fn maps(problem: &Problem, fits: &[(String, &Model)]) -> Result<Chart> {
    const SIDE: usize = 120;
    let (inputs, summary) = (&problem.schema.inputs, problem.rows().summary());
    let ranges = [0, 1].map(|axis| (summary.inputs[axis].min, summary.inputs[axis].max));
    let middle = |axis: usize, index: usize| {
        ranges[axis].0 + (index as f64 + 0.5) / SIDE as f64 * (ranges[axis].1 - ranges[axis].0)
    };
    let grid = Matrix::from_shape_fn((SIDE * SIDE, 2), |(cell, axis)| {
        middle(axis, if axis == 0 { cell % SIDE } else { cell / SIDE })
    });
    let square =
        |values: &Matrix, target: usize| dense::matrix(values.column(target).to_vec(), SIDE);
    let data = problem
        .rows()
        .at_most(100_000, &mut stream(0, "chart", 0))?;
    let predictions: Vec<Matrix> = fits
        .iter()
        .map(|(_, model)| model.predict(grid.view()))
        .collect::<Result<_>>()?;
    let mut panels = Vec::new();
    for (target, column) in problem
        .schema
        .targets
        .iter()
        .enumerate()
        .take(MOST_TARGETS / 2)
    {
        let first = match &problem.synthetic {
            Some(synthetic) => (
                "true function".to_owned(),
                square(&synthetic.truth(grid.view()), 0),
            ),
            None => ("data".to_owned(), binned(&data, target, ranges)),
        };
        let (low, high) = range(first.1.iter().copied());
        let fitted = fits
            .iter()
            .zip(&predictions)
            .map(|((title, _), values)| (title.clone(), square(values, target)));
        for (title, values) in [first].into_iter().chain(fitted) {
            let [x, y] = [0, 1].map(|side| {
                let (axis, shown) = input_axis(&inputs[side], summary.inputs[side]);
                axis.within(shown(ranges[side].0), shown(ranges[side].1))
            });
            panels.push(Panel::new(title, x, y, []).with_map(Map {
                values,
                colors: axis(column).within(low, high),
            }));
        }
    }
    let columns = if panels.len() % 3 == 0 && fits.len() > 1 {
        3
    } else {
        2
    };
    Ok(Chart::new("fit", panels).arranged(columns, 290.0, 290.0))
}

fn confusion(model: &Model, rows: &Dataset, title: String) -> Result<Panel> {
    let classes = model.classes();
    let mut counts = Matrix::zeros((classes.len(), classes.len()));
    for (actual, predicted) in rows
        .y
        .iter()
        .zip(model.predict(rows.x.view())?)
        .filter(|(actual, _)| **actual >= 0.0)
    {
        counts[[*actual as usize, predicted as usize]] += 1.0;
    }
    let totals: Array1<f64> = counts.sum_axis(ndarray::Axis(1));
    let map = Map {
        values: counts / totals.insert_axis(ndarray::Axis(1)),
        colors: Axis::linear("share of the actual class").within(0.0, 1.0),
    };
    Ok(Panel::new(
        title,
        Axis::categories("predicted", classes.to_vec()),
        Axis::categories("actual", classes.to_vec()),
        [],
    )
    .with_map(map))
}

fn against_actual(problem: &Problem, models: &[Model]) -> Result<Chart> {
    let (source, which): (&dyn Rows, _) = problem
        .test
        .as_ref()
        .map_or((problem.rows(), "fitted rows"), |test| (test, "test rows"));
    let is_classifier = !problem.schema.classes().is_empty();
    let (rows, mut panels) = (
        source.at_most(
            if is_classifier { 20_000 } else { MOST_DOTS },
            &mut stream(0, "chart", 0),
        )?,
        Vec::new(),
    );
    for model in models {
        let title = format!("{}, {which}", name_of(model.method));
        if is_classifier {
            panels.push(confusion(model, &rows, title)?);
            continue;
        }
        let predictions = model.predict(rows.x.view())?;
        for (target, column) in problem.schema.targets.iter().enumerate().take(MOST_TARGETS) {
            let points = rows
                .y
                .column(target)
                .into_iter()
                .copied()
                .zip(predictions.column(target).into_iter().copied());
            let (low, high) = range(rows.y.column(target).into_iter().copied());
            let series = [
                Series::new("", Color::of(model.method), dot_mark(&rows), points),
                Series::new("", Color::GREY, Mark::Thin, [(low, low), (high, high)]),
            ];
            panels.push(Panel::new(
                title.clone(),
                Axis::linear(format!("actual {}", column.name)),
                Axis::linear(format!("predicted {}", column.name)),
                series,
            ));
        }
    }
    let (columns, side) = (
        panels.len().min(3),
        if panels.len() == 1 { 360.0 } else { 280.0 },
    );
    Ok(Chart::new("fit", panels).arranged(columns, side, side))
}

pub fn report(problem: &Problem, models: &[Model], outcome: &mut Outcome) -> Result<()> {
    let is_numeric = problem
        .schema
        .columns()
        .all(|column| column.kind != Kind::Text);
    let chart = match problem.schema.width() {
        1 if is_numeric => curves(problem, models, outcome)?,
        2 if is_numeric => maps(
            problem,
            &models
                .iter()
                .map(|model| (name_of(model.method), model))
                .collect::<Vec<_>>(),
        )?,
        _ => against_actual(problem, models)?,
    };
    outcome.charts.push(chart);
    Ok(())
}
