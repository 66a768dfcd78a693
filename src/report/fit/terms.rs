//! Draws a series with its forecast, and under it each term of the model by itself.

use super::parts::{InputScale, MOST_DOTS, dot_mark, sample};
use crate::api::{Problem, words};
use crate::data::Dataset;
use crate::error::Result;
use crate::features::{Basis, Features};
use crate::kernel::{Covariance, FastSums, KernelCenters, Shape, WeightedTerm};
use crate::model::score::LEVEL;
use crate::model::{Link, Model};
use crate::numeric::special::even_points;
use crate::numeric::statistics::range;
use crate::numeric::{Matrix, dense};
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Table, row};

/// The forecast goes this share of the series past its end, or to the last test row.
const FORECAST_SHARE: f64 = 0.2;

/// The points of a curve: more than a panel has pixels across.
const GRID_POINTS: usize = 2400;
/// More periods than this would blur into a band. Then only so many are drawn, up to the end.
const MOST_PERIODS: f64 = 80.0;
const ZOOMED_PERIODS: f64 = 8.0;

const PANEL_WIDTH: f64 = 760.0;
const PANEL_HEIGHT: f64 = 180.0;
const SINGLE_PANEL_HEIGHT: f64 = 360.0;

struct Drawing<'a> {
    problem: &'a Problem,
    model: &'a Model,
    scale: InputScale,
    /// The first and the last value of the input that are drawn, and the last that was fitted.
    start: f64,
    end: f64,
    origin: f64,
}

/// The chart and the table of the first target, both named `terms`.
pub fn terms(problem: &Problem, model: &Model) -> Result<(Chart, Table)> {
    let moments = problem.rows().summary().inputs[0];
    let test_inputs = problem.test.iter().flat_map(|test| &test.x).copied();
    let (start, last) = range(test_inputs.chain([moments.min, moments.max]));
    let has_later_rows = last > moments.max + 0.1 * FORECAST_SHARE * moments.extent();
    let drawing = Drawing {
        problem,
        model,
        scale: InputScale::of(&problem.schema.inputs[0], moments),
        start,
        end: if has_later_rows {
            last
        } else {
            moments.max + FORECAST_SHARE * moments.extent()
        },
        origin: moments.max,
    };

    let mut panels = vec![drawing.forecast()?];
    let mut table = Table::new("terms", "term x value");
    let covariance = &model.covariance;
    let titles = words::terms(
        covariance,
        &problem.schema,
        &problem.rows().summary().inputs,
    );
    for index in words::order(covariance)
        .into_iter()
        .filter(|_| !covariance.is_one_kernel())
    {
        let term = &covariance.terms[index];
        let grid = drawing.grid_for(term);
        let Some(values) = drawing.values(term, &grid) else {
            break;
        };
        for (&x, &value) in grid.iter().zip(&values) {
            table.push(row![titles[index].as_str(), x, value]);
        }
        panels.push(drawing.term_panel(&titles[index], &grid, &values));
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

fn grid(start: f64, end: f64) -> Matrix {
    dense::matrix(even_points(start, end, GRID_POINTS), 1)
}

impl Drawing<'_> {
    fn axis(&self, grid: &Matrix) -> Axis {
        let (start, end) = range(grid.iter().map(|&x| self.scale.position(x)));
        self.scale
            .axis(&self.problem.schema.inputs[0])
            .within(start, end)
    }

    fn points<'v>(&self, x: &Matrix, y: impl IntoIterator<Item = &'v f64>) -> Vec<(f64, f64)> {
        x.iter()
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
        let mut series = vec![self.dots(
            "data",
            Color::GREY,
            &sample(self.problem.rows(), MOST_DOTS)?,
        )];
        if let Some(test) = &self.problem.test {
            series.push(self.dots("test rows", Color::GREEN, &sample(test, MOST_DOTS)?));
        }

        let past = grid(self.start, self.origin);
        let fitted = self.model.predict(past.view())?;
        series.push(Series::new(
            "fit",
            Color::BLUE,
            Mark::Thin,
            self.points(&past, fitted.column(0)),
        ));

        // Under a log link a forecast can pass what a number holds. The chart then goes without.
        let future = grid(self.origin, self.end);
        if let Ok(forecast) = self.model.predict(future.view()) {
            let mut line = Series::new(
                "forecast",
                Color::RED,
                Mark::Thin,
                self.points(&future, forecast.column(0)),
            );
            if let Ok((lower, upper)) = self.model.predict_interval(future.view(), LEVEL) {
                let band = lower
                    .column(0)
                    .into_iter()
                    .zip(upper.column(0))
                    .map(|(&low, &high)| (low, high));
                line = line
                    .labelled("forecast, with 95% interval".to_owned())
                    .with_band(band);
            }
            series.push(line);
        }

        let up = Axis::linear(&self.problem.schema.targets[0].name);
        Ok(Panel::new(
            "",
            self.axis(&grid(self.start, self.end)),
            up,
            series,
        ))
    }

    fn grid_for(&self, term: &WeightedTerm) -> Matrix {
        match &term.shape {
            Shape::Cycle(cycle) if self.end - self.start > MOST_PERIODS * cycle.period => {
                grid(self.origin - ZOOMED_PERIODS * cycle.period, self.origin)
            }
            Shape::Kernel(_) | Shape::Cycle(_) | Shape::Trend(_) => grid(self.start, self.end),
        }
    }

    /// What one term adds to the fit or, under a log link, multiplies it by. Waves do not belong to
    /// any one term, so a model of those has no such values.
    fn values(&self, term: &WeightedTerm, grid: &Matrix) -> Option<Vec<f64>> {
        let Basis::Kernels(centers) = &self.model.features.basis else {
            return None;
        };
        let alone = Covariance::sum(vec![term.clone()]);
        let coefficients = self.model.coefficients.slice(ndarray::s![..1, ..]);

        let values = if self.model.has_fast_sums {
            FastSums::new(&alone, centers.points.view()).evaluator(coefficients)(grid.view())
        } else {
            let basis = Basis::Kernels(KernelCenters::new(&alone, centers.points.view()));
            Features::unmixed(basis).evaluate(grid.view(), coefficients)
        };
        Some(
            values
                .iter()
                .map(|&value| self.model.link.undo(value))
                .collect(),
        )
    }

    fn term_panel(&self, title: &str, grid: &Matrix, values: &[f64]) -> Panel {
        let points = self.points(grid, values);
        let fitted = grid.iter().filter(|&&x| x <= self.origin).count();
        let series = [
            Series::new("", Color::BLUE, Mark::Thin, points[..fitted].to_vec()),
            Series::new(
                "",
                Color::RED,
                Mark::Thin,
                points[fitted.saturating_sub(1)..].to_vec(),
            ),
        ];
        let up = match self.model.link {
            Link::Identity => Axis::linear("adds"),
            Link::Log => Axis::linear("multiplies by"),
        };
        Panel::new(title, self.axis(grid), up, series)
    }
}
