//! The rows along which a table with a time is drawn: its past, and then a forecast.

use ndarray::{Axis, s};

use super::parts::{MOST_DOTS, sample};
use crate::api::{Problem, words};
use crate::data::calendar::steps_after;
use crate::data::roles::keys;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::model::Model;
use crate::numeric::order::sort_by_number;
use crate::numeric::special::even_points;
use crate::numeric::statistics::{median, range};
use crate::numeric::{Matrix, dense};
use crate::read::Kind;

/// The forecast goes this share of the series past its end, or to the last test row.
const FORECAST_SHARE: f64 = 0.2;

/// The points of a curve: more than a panel has pixels across.
const GRID_POINTS: usize = 2400;

/// With other inputs, the curves join the rows themselves. More would blur into a band, so only
/// the last so many are drawn.
const MOST_JOINED_ROWS: usize = 700;

/// One series is picked out of at most this many rows.
const MOST_SEARCHED_ROWS: usize = 1_000_000;

pub struct Timeline {
    /// The encoded column of the time.
    pub column: usize,
    /// The rows to draw as dots.
    pub data: Dataset,
    pub test: Option<Dataset>,
    /// Encoded rows in order of time, up to the last that was fitted and from there on.
    pub past: Matrix,
    pub future: Matrix,
    /// Which series it is, and what is assumed of the other inputs.
    pub title: String,
}

/// Copies of one row at the given times.
pub fn at_times(row: &[f64], column: usize, times: Vec<f64>) -> Matrix {
    let mut rows = dense::matrix(row.repeat(times.len()), row.len());
    rows.column_mut(column)
        .assign(&ndarray::Array1::from(times));
    rows
}

pub fn even_times(start: f64, end: f64) -> Vec<f64> {
    even_points(start, end, GRID_POINTS)
}

/// The last of some `rows`, with each number at its median.
fn typical_row(problem: &Problem, rows: &Dataset) -> Vec<f64> {
    let mut row = rows.x.row(rows.len() - 1).to_vec();
    for (input, span) in problem.schema.inputs.iter().zip(problem.schema.spans()) {
        if input.kind != Kind::Text {
            row[span.start] = median(rows.x.column(span.start).to_vec());
        }
    }
    row
}

impl Timeline {
    pub fn new(problem: &Problem, model: &Model, time: usize) -> Result<Self> {
        let schema = &problem.schema;
        match (
            &schema.roles.series,
            model.domain.as_ref().and_then(|own| own.step),
        ) {
            (Some(series), Some(step))
                if !schema.is_series() || model.average.fixed_set_alone().is_some() =>
            {
                Self::of_longest_series(problem, model, time, series, step)
            }
            _ => Self::on_grid(problem, time),
        }
    }

    fn on_grid(problem: &Problem, time: usize) -> Result<Self> {
        let column = problem.schema.spans()[time].start;
        let moments = problem.rows().summary().inputs[column];
        let test_times = problem
            .test
            .iter()
            .flat_map(|test| test.x.column(column))
            .copied();
        let (start, mut end) = range(test_times.chain([moments.min, moments.max]));
        if end <= moments.max + 0.1 * FORECAST_SHARE * moments.extent() {
            end = moments.max + FORECAST_SHARE * moments.extent();
        }

        let data = sample(problem.rows(), MOST_DOTS)?;
        let row = typical_row(problem, &data);
        let title = if problem.schema.is_series() {
            ""
        } else {
            "with the other inputs at typical values"
        };
        Ok(Self {
            test: problem
                .test
                .as_ref()
                .map(|test| sample(test, MOST_DOTS))
                .transpose()?,
            past: at_times(&row, column, even_times(start, moments.max)),
            future: at_times(&row, column, even_times(moments.max, end)),
            title: title.to_owned(),
            column,
            data,
        })
    }

    fn of_longest_series(
        problem: &Problem,
        model: &Model,
        time: usize,
        series: &[usize],
        step: f64,
    ) -> Result<Self> {
        let schema = &problem.schema;
        let spans = schema.spans();
        let column = spans[time].start;

        let all = sample(problem.rows(), MOST_SEARCHED_ROWS)?;
        let mut sorted = keys(schema, &all, series);
        sorted.sort_unstable();
        let longest = sorted
            .chunk_by(|a, b| a == b)
            .max_by_key(|own| own.len())
            .map(|own| own[0]);

        let own_rows = |rows: &Dataset| {
            let keys = keys(schema, rows, series);
            let mut own = Vec::from_iter((0..rows.len()).filter(|&row| Some(keys[row]) == longest));
            sort_by_number(&mut own, |&row| rows.x[[row, column]]);
            own
        };
        let own = own_rows(&all);
        let data = all.take(&own[own.len().saturating_sub(MOST_JOINED_ROWS)..]);
        let last = data.x.slice(s![-1.., ..]);
        let origin = last[[0, column]];

        let mut parts = Vec::new();
        for &input in series {
            let own = &schema.inputs[input];
            let cells = last.slice(s![0, spans[input].clone()]).to_vec();
            let level = (own.kind == Kind::Text)
                .then(|| own.level_in(&cells))
                .flatten();
            let value = level.map_or_else(
                || words::value(own, cells[0]),
                |level| words::shortened(&own.levels[level]),
            );
            parts.push(format!("{} {value}", words::name(own)));
        }

        let test = problem.test.as_ref().map(|test| {
            let mut own = own_rows(test);
            own.retain(|&row| test.x[[row, column]] >= data.x[[0, column]]);
            test.take(&own).first(MOST_JOINED_ROWS)
        });
        let mut later = test
            .as_ref()
            .map_or(Matrix::zeros((0, schema.width())), |test| {
                let first = test
                    .x
                    .column(column)
                    .iter()
                    .filter(|&&own| own <= origin)
                    .count();
                test.x.slice(s![first.., ..]).to_owned()
            });

        if later.nrows() == 0 {
            let count = (FORECAST_SHARE * data.len() as f64).ceil() as usize;
            let times = match model.domain.as_ref().and_then(|own| own.schedule.as_ref()) {
                Some(schedule) => schedule.after(origin).take(count).collect(),
                None => Vec::from_iter(
                    (1..=count).map(|own| steps_after(schema.inputs[time].kind, origin, step, own)),
                ),
            };
            later = at_times(&typical_row(problem, &data), column, times);
            if model
                .domain
                .as_ref()
                .is_some_and(|own| !own.changing.is_empty())
            {
                parts.push("forecast with the other inputs at typical values".to_owned());
            }
        }

        Ok(Self {
            future: dense::owned(ndarray::concatenate![Axis(0), last, later].view()),
            past: data.x.clone(),
            test: test.filter(|own| own.len() > 0),
            title: parts.join(", "),
            column,
            data,
        })
    }
}
