//! Sorts the rows of a table into series, in one pass and in any order.
//!
//! Only the last rows of each are held, so the memory does not grow with their length.

use std::collections::HashMap;

use super::history::History;
use super::steps::{MOST_STEPS, Steps};
use crate::data::Rows;
use crate::data::schema::Schema;
use crate::error::Result;
use crate::kernel::Columns;
use crate::numeric::order::sort_by_number;
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, dense, memory};
use crate::read::Kind;

/// A series is cut back to its last rows whenever it has grown to this many.
const MOST_HELD_ROWS: usize = MOST_STEPS + MOST_STEPS / 2;

/// The memory to ask for, in copies of what is held: as gathered, as fitted and as saved.
const COPIES: f64 = 3.0;

/// The encoded columns that series are made of.
#[derive(Clone)]
pub struct Layout {
    pub time: usize,
    pub time_kind: Kind,
    /// Those that tell the series apart.
    pub keys: Columns,
    /// Those of the other inputs that change within a series.
    pub inputs: Vec<usize>,
}

impl Layout {
    /// For a table that steps through time, with these `inputs`.
    pub fn new(schema: &Schema, inputs: Vec<usize>) -> Option<Self> {
        let spans = schema.spans();
        let keys = schema.roles.series.as_ref()?.iter();
        let time = schema.steps_through()?;
        Some(Self {
            time: spans[time].start,
            time_kind: schema.inputs[time].kind,
            keys: Columns::lines(keys.flat_map(|&key| spans[key].clone()), schema.width()),
            inputs,
        })
    }

    /// The same with the inputs that change in the `rows`. There is none if one of those is coded
    /// by index, since it then has no size.
    pub fn of(rows: &dyn Rows, schema: &Schema) -> Result<Option<Self>> {
        let Some(mut layout) = Self::new(schema, Vec::new()) else {
            return Ok(None);
        };
        let is_other =
            |column: &usize| *column != layout.time && !layout.keys.used.contains(column);
        let others = Vec::from_iter((0..schema.width()).filter(is_other));
        if others.is_empty() {
            return Ok(Some(layout));
        }

        let mut firsts = HashMap::new();
        let mut has_changed = vec![false; schema.width()];
        rows.scan(&mut |block| {
            for (row, key) in block.x.rows().into_iter().zip(layout.keys.keys(block.x)) {
                let first = firsts.entry(key).or_insert_with(|| row.to_vec());
                for &column in &others {
                    has_changed[column] |= row[column] != first[column];
                }
            }
            Ok(())
        })?;
        layout.inputs = others.into_iter().filter(|&own| has_changed[own]).collect();

        let has_size = |&column: &usize| {
            schema.inputs[schema.input_of(column)]
                .coding
                .is_indicators()
        };
        Ok(layout.inputs.iter().all(has_size).then_some(layout))
    }
}

/// The rows of one series as they come.
struct Pile {
    times: Vec<f64>,
    values: Vec<f64>,
    /// Row after row.
    inputs: Vec<f64>,
    latest: Vec<f64>,
}

impl Pile {
    /// Puts the latest first, and lets go of all that could not be fitted.
    fn sort(&mut self) {
        let width = self.inputs.len() / self.times.len();
        let mut order = Vec::from_iter(0..self.times.len());
        sort_by_number(&mut order, |&row| -self.times[row]);
        order.truncate(MOST_STEPS);

        let picked = |cells: &[f64], width: usize| {
            let rows = order.iter().map(|row| &cells[row * width..][..width]);
            Vec::from_iter(rows).concat()
        };
        self.times = picked(&self.times, 1);
        self.values = picked(&self.values, 1);
        self.inputs = picked(&self.inputs, width);
    }

    /// Its history, and how many of its rows were averaged with another of the same step.
    fn history(self, steps: &Steps, window: usize, keeps_window: bool) -> (History, usize) {
        let width = self.inputs.len() / self.times.len();
        let all_lags = steps.lags(&self.times);
        let lag = |row: usize| all_lags[row];
        let rows = Vec::from_iter(0..self.times.len());
        let by_step = Vec::from_iter(rows.chunk_by(|&a, &b| lag(a) == lag(b)));
        let mean = |step: usize, cell: &dyn Fn(usize) -> f64| -> f64 {
            let rows = by_step[step];
            rows.iter().map(|&row| cell(row) / rows.len() as f64).sum()
        };

        let count = by_step.len();
        let lags = Vec::from_iter(by_step.iter().map(|rows| lag(rows[0])));
        let values = Vec::from_iter((0..count).map(|step| mean(step, &|row| self.values[row])));
        let inputs = Matrix::from_shape_fn((count, width), |(step, input)| {
            mean(step, &|row| self.inputs[row * width + input])
        });
        let history = History::new(&lags, &values, &inputs, window, keeps_window);
        (history, rows.len() - count)
    }
}

/// The series of one target, in the order in which the table first names them.
pub struct Gathered {
    pub steps: Steps,
    pub histories: Vec<History>,
    /// The encoded inputs of the latest row of each.
    pub ends: Matrix,
    /// The rows that were averaged with another of the same series and step.
    pub merged_rows: usize,
}

pub fn gather(
    rows: &dyn Rows,
    schema: &Schema,
    layout: &Layout,
    target: usize,
) -> Result<Gathered> {
    let task = Task::new("sorting the rows into series", rows.len());
    let mut places = HashMap::new();
    let mut piles: Vec<Pile> = Vec::new();
    let mut seen = 0;
    rows.scan(&mut |block| {
        let keys = layout.keys.keys(block.x);
        for ((row, &value), key) in block
            .x
            .rows()
            .into_iter()
            .zip(block.y.column(target))
            .zip(keys)
        {
            let place = *places.entry(key).or_insert(piles.len());
            if place == piles.len() {
                piles.push(Pile {
                    times: Vec::new(),
                    values: Vec::new(),
                    inputs: Vec::new(),
                    latest: row.to_vec(),
                });
            }

            let pile = &mut piles[place];
            pile.times.push(row[layout.time]);
            pile.values.push(value);
            pile.inputs
                .extend(layout.inputs.iter().map(|&own| row[own]));
            if row[layout.time] > pile.latest[layout.time] {
                pile.latest.clear();
                pile.latest.extend(row);
            }
            if pile.times.len() == MOST_HELD_ROWS {
                pile.sort();
            }
        }

        task.advance(block.len());
        seen += block.len();
        let held = seen.min(piles.len() * MOST_HELD_ROWS) * (2 + layout.inputs.len());
        let way_out = "Fit the series in several files.";
        memory::require(COPIES * held as f64, "holding the series", way_out)
    })?;

    piles.iter_mut().for_each(Pile::sort);
    let observations = piles.iter().map(|own| (&own.times[..], &own.values[..]));
    let steps = Steps::of(observations, layout.time_kind);
    let ends = Vec::from_iter(piles.iter().flat_map(|pile| &pile.latest).copied());

    // A lone series is drawn and scored along all of its length, so all of it is fitted.
    let is_alone = layout.keys.used.is_empty();
    let window = if is_alone { MOST_STEPS } else { steps.window() };
    let histories = piles
        .into_iter()
        .map(|own| own.history(&steps, window, is_alone));
    let (histories, merged): (Vec<History>, Vec<usize>) = histories.unzip();
    Ok(Gathered {
        steps,
        histories,
        ends: dense::matrix(ends, schema.width()),
        merged_rows: merged.iter().sum(),
    })
}
