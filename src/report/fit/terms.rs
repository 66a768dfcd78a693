//! Draws a table along its time with its forecast, and under it each term of the model by itself.

use ndarray::s;

use super::parts::{InputScale, dot_mark};
use super::timeline::{Timeline, at_times, even_times};
use crate::api::{Problem, average_words, term_words};
use crate::data::Dataset;
use crate::data::schema::Column;
use crate::error::Result;

use crate::kernel::{Shape, WeightedTerm};
use crate::model::score::LEVEL;
use crate::model::{Link, Model};
use crate::numeric::statistics::range;
use crate::numeric::{Matrix, dense};
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Table, row};

/// More periods than this would blur into a band. Then only so many are drawn, up to the end.
const MOST_PERIODS: f64 = 80.0;
const ZOOMED_PERIODS: f64 = 8.0;

const PANEL_WIDTH: f64 = 760.0;
const PANEL_HEIGHT: f64 = 180.0;
const SINGLE_PANEL_HEIGHT: f64 = 360.0;

/// Values that differ by less than this share of themselves are taken to be equal.
const ROUNDING: f64 = 1e-9;

struct Drawing<'a> {
    model: &'a Model,
    time: &'a Column,
    scale: InputScale,
    line: Timeline,
    /// The past and the future together.
    whole: Matrix,
}

/// The chart and the table of the first target, both named `terms`.
pub fn terms(problem: &Problem, model: &Model, time: usize) -> Result<(Chart, Table)> {
    let line = Timeline::new(problem, model, time)?;
    let whole = dense::stack(&[line.past.clone(), line.future.slice(s![1.., ..]).to_owned()]);
    let mut moments = problem.rows().summary().inputs[line.column];
    moments.min = whole[[0, line.column]];

    let time = &problem.schema.inputs[time];
    let drawing = Drawing {
        model,
        time,
        scale: InputScale::of(time, moments),
        line,
        whole,
    };
    let mut panels = vec![drawing.forecast()?];
    let mut table = Table::new("terms", "term x value");

    for (title, indices) in parts(problem, model) {
        let terms = &model.covariance.terms;
        let is_dense = problem.schema.is_series() && model.average.fixed_set_alone().is_none();
        let rows = drawing.rows_for(&terms[indices[0]], is_dense);
        let shaped = model.shaped(rows.view());
        let of_term = |index| Some(model.term_functions(index)?(shaped.view()));
        let Some(values) = indices
            .into_iter()
            .filter_map(of_term)
            .reduce(|sum, own| sum + own)
        else {
            break;
        };
        let values = Vec::from_iter(
            values
                .column(0)
                .iter()
                .map(|&value| model.link.effect(value)),
        );
        for (&x, &value) in rows.column(drawing.line.column).iter().zip(&values) {
            table.push(row![title.as_str(), x, value]);
        }
        // A level or a surface does not change along the time, and would be a flat line.
        if values
            .iter()
            .any(|own| (own - values[0]).abs() > ROUNDING * own.abs())
        {
            panels.push(drawing.term_panel(&title, &rows, &values));
        }
    }

    let height = if panels.len() == 1 {
        SINGLE_PANEL_HEIGHT
    } else {
        PANEL_HEIGHT
    };
    Ok((
        Chart::new("terms", panels).arranged(1, PANEL_WIDTH, height),
        table,
    ))
}

/// The title of each panel under the forecast, and the terms whose sum it shows. A kernel of the
/// fixed set has several terms of each kind, which say little apart.
fn parts(problem: &Problem, model: &Model) -> Vec<(String, Vec<usize>)> {
    let (covariance, schema) = (&model.covariance, &problem.schema);
    let order = term_words::order(covariance).into_iter();
    if model.average.fixed_set_alone().is_none() {
        let titles = term_words::terms(covariance, schema, &problem.rows().summary().inputs);
        let drawn = order.filter(|_| !covariance.is_one_kernel());
        return drawn
            .map(|index| (titles[index].clone(), vec![index]))
            .collect();
    }

    let time = schema.time_input().unwrap_or(0);
    let mut parts: Vec<(String, Vec<usize>)> = Vec::new();
    for index in order {
        let first = covariance.terms[index].first();
        let kind = match &first.shape {
            Shape::Cycle(cycle) => average_words::cycle(&schema.inputs[time], cycle.period),
            _ if first.columns.used == [schema.spans()[time].start] => {
                "trend and wandering".to_owned()
            }
            _ => "the effects of the other inputs".to_owned(),
        };
        let title = format!("{kind}, in the leading member");
        match parts.iter_mut().find(|part| part.0 == title) {
            Some(part) => part.1.push(index),
            None => parts.push((title, vec![index])),
        }
    }
    parts
}

/// The axis of what a term does to the target.
pub fn effect_axis(link: Link) -> Axis {
    match link {
        Link::Identity => Axis::linear("adds"),
        Link::Log => Axis::linear("multiplies by"),
        Link::Logit => Axis::linear("multiplies the odds by"),
    }
}

impl Drawing<'_> {
    fn origin(&self) -> f64 {
        self.line.future[[0, self.line.column]]
    }

    fn axis(&self, rows: &Matrix) -> Axis {
        let times = rows.column(self.line.column);
        let (start, end) = range(times.iter().map(|&x| self.scale.position(x)));
        self.scale.axis(self.time).within(start, end)
    }

    fn points<'v>(&self, rows: &Matrix, y: impl IntoIterator<Item = &'v f64>) -> Vec<(f64, f64)> {
        let times = rows.column(self.line.column).into_iter();
        times
            .zip(y)
            .map(|(&x, &y)| (self.scale.position(x), y))
            .collect()
    }

    fn dots(&self, label: &str, color: Color, rows: &Dataset) -> Series {
        Series::new(
            label,
            color,
            dot_mark(rows),
            self.points(&rows.x, rows.y.column(0)),
        )
    }

    /// The data, the fit, and the forecast within its band.
    fn forecast(&self) -> Result<Panel> {
        let Timeline {
            data,
            test,
            past,
            future,
            title,
            ..
        } = &self.line;
        let mut series = vec![self.dots("data", Color::GREY, data)];
        series.extend(
            test.iter()
                .map(|test| self.dots("test rows", Color::GREEN, test)),
        );

        let scorer = self.model.scorer();
        let fitted = scorer(past.view())?;
        series.push(Series::new(
            "fit",
            Color::BLUE,
            Mark::Thin,
            self.points(past, fitted.column(0)),
        ));

        // Under a log link a forecast can pass what a number holds. The chart then goes without.
        if let Ok(forecast) = scorer(future.view()) {
            let mut line = Series::new(
                "forecast",
                Color::RED,
                Mark::Thin,
                self.points(future, forecast.column(0)),
            );
            if let Ok(beliefs) = self.model.predictives_at(future.view(), &[]) {
                let band = Vec::from_iter(beliefs.column(0).iter().map(|own| own.interval(LEVEL)));
                if band.iter().all(|limits| limits.1.is_finite()) {
                    line = line
                        .labelled("forecast, with 95% interval".to_owned())
                        .with_band(band, "");
                }
            }
            series.push(line);
        }

        let up = Axis::linear(&self.model.schema.targets[0].name);
        Ok(Panel::new(title, self.axis(&self.whole), up, series))
    }

    /// The rows at which to draw a term: a fine grid if it `is_dense`, or else the steps of the
    /// series.
    fn rows_for(&self, term: &WeightedTerm, is_dense: bool) -> Matrix {
        let column = self.line.column;
        let (start, end) = range(self.whole.column(column).iter().copied());
        let times = match &term.first().shape {
            Shape::Cycle(cycle)
                if end - start > MOST_PERIODS * cycle.period
                    && self.model.average.fixed_set_alone().is_none() =>
            {
                even_times(self.origin() - ZOOMED_PERIODS * cycle.period, self.origin())
            }
            _ if is_dense => even_times(start, end),
            _ => return self.whole.clone(),
        };
        at_times(&self.line.future.row(0).to_vec(), column, times)
    }

    fn term_panel(&self, title: &str, rows: &Matrix, values: &[f64]) -> Panel {
        let points = self.points(rows, values);
        let fitted = rows
            .column(self.line.column)
            .iter()
            .filter(|&&x| x <= self.origin())
            .count();
        let series = [
            Series::new("", Color::BLUE, Mark::Thin, points[..fitted].to_vec()),
            Series::new(
                "",
                Color::RED,
                Mark::Thin,
                points[fitted.saturating_sub(1)..].to_vec(),
            ),
        ];
        Panel::new(title, self.axis(rows), effect_axis(self.model.link), series)
    }
}
