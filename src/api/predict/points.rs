//! Rows that a model makes for itself: a grid over the fitted range, or the next steps of each
//! series.

use std::ops::Range;

use ndarray::s;

use crate::data::Frame;
use crate::data::calendar::steps_after;
use crate::data::reading::{Part, Reading};
use crate::data::schema::{Column, NEW_LEVEL, Schema};
use crate::error::{Result, refuse};
use crate::model::Model;
use crate::model::domain::Domain;
use crate::numeric::{Matrix, dense};
use crate::observer::Observer;
use crate::read::Kind;
use crate::text::{counted, grouped, listed, quoted};

/// More points than this are taken for a slip of the keyboard: they would be gigabytes of text.
const MOST_POINTS: usize = 100_000_000;

/// Two steps show whether all are whole days, unless a schedule has both kinds. This is a month of
/// such a schedule's days.
const MOST_PROBED_STEPS: usize = 64;

pub struct Points<'a> {
    schema: &'a Schema,
    domain: &'a Domain,
    /// The inputs that tell the points apart, and are written before their predictions.
    pub shown: Vec<usize>,
    /// The encoded rows that the points start from: one for a grid, and one for each series.
    starts: Matrix,
    layout: Layout,
}

enum Layout {
    /// With so many points along each of the inputs that are shown.
    Grid(usize),
    Ahead {
        time: usize,
        step: f64,
        count: usize,
        future: Stated,
    },
}

/// The values that the user has given for some inputs.
#[derive(Default)]
struct Stated {
    /// The encoded columns that they stand for.
    columns: Vec<usize>,
    rows: Matrix,
}

impl Stated {
    fn read(
        schema: &Schema,
        inputs: &[usize],
        frame: &Frame,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let part = Schema {
            inputs: inputs
                .iter()
                .map(|&input| schema.inputs[input].clone())
                .collect(),
            ..schema.inputs_only()
        };
        let reading = Reading::open(&frame.keeping_empty_rows(), part)?;
        let loaded = reading.load(Part::All)?;
        reading
            .notes(&loaded.tally)
            .iter()
            .for_each(|note| observer.note(note));

        let spans = schema.spans();
        Ok(Self {
            columns: inputs
                .iter()
                .flat_map(|&input| spans[input].clone())
                .collect(),
            rows: loaded.rows.x,
        })
    }

    fn write(&self, row: usize, point: &mut [f64]) {
        for (place, &column) in self.columns.iter().enumerate() {
            point[column] = self.rows[[row, place]];
        }
    }
}

fn domain<'a>(model: &'a Model, setting: &str) -> Result<&'a Domain> {
    match &model.domain {
        Some(domain) => Ok(domain),
        None => refuse!(
            "{setting} needs the range of the fitted rows, which this model lacks. Fit it again."
        ),
    }
}

/// An encoded row in which every category has a new level.
fn blank_row(schema: &Schema) -> Vec<f64> {
    let of_input = |input: &Column| {
        if input.coding.is_indicators() {
            0.0
        } else {
            NEW_LEVEL
        }
    };
    schema.expand(&Vec::from_iter(schema.inputs.iter().map(of_input)))
}

fn names(schema: &Schema, inputs: &[usize]) -> String {
    listed(
        inputs
            .iter()
            .map(|&input| quoted(&schema.inputs[input].name)),
    )
}

impl<'a> Points<'a> {
    /// `side` even steps from the least to the greatest fitted value of each numeric input, but for
    /// those that are `held` at the values in the one row of a frame. A group that is not held has
    /// a new level.
    pub fn grid(
        model: &'a Model,
        side: usize,
        held: Option<&Frame>,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let schema = &model.schema;
        if side < 2 {
            refuse!("`grid` needs at least two points along each input.");
        }

        let mut start = blank_row(schema);
        let mut stated = Vec::new();
        if let Some(frame) = held {
            for name in frame.names()? {
                stated.push(schema.find_input(&name).map_err(|error| error.at("`at`"))?);
            }
            let values =
                Stated::read(schema, &stated, frame, observer).map_err(|error| error.at("`at`"))?;
            if values.rows.nrows() != 1 {
                refuse!(
                    "a grid holds its other inputs at one row of values, not {}.",
                    grouped(values.rows.nrows())
                );
            }
            values.write(0, &mut start);
        }

        let open = (0..schema.needed_inputs().len()).filter(|input| !stated.contains(input));
        let (text, shown): (Vec<usize>, Vec<usize>) =
            open.partition(|&own| schema.inputs[own].kind == Kind::Text);
        if let Some(&text) = text.iter().find(|&own| !schema.roles.groups.contains(own)) {
            let name = &schema.inputs[text].name;
            refuse!(
                "`grid` needs numeric inputs, and {} is text. Hold it at one level with `at`, or give a table of points.",
                quoted(name)
            );
        }
        if shown.is_empty() {
            refuse!("`grid` has no numeric input left to run along. Hold fewer with `at`.");
        }
        if side
            .checked_pow(shown.len() as u32)
            .is_none_or(|count| count > MOST_POINTS)
        {
            refuse!(
                "`grid: {side}` along {} inputs is over {} points. Lower it, or hold some inputs with `at`.",
                shown.len(),
                grouped(MOST_POINTS)
            );
        }
        if !text.is_empty() {
            observer.note(&format!(
                "the grid is for a new level of {}; `at` names a known one",
                names(schema, &text)
            ));
        }

        Ok(Self {
            domain: domain(model, "`grid`")?,
            starts: dense::matrix(start, schema.width()),
            layout: Layout::Grid(side),
            schema,
            shown,
        })
    }

    /// `count` steps past the end of each series, at the times that the table has. `future` has a
    /// row for each step, with the inputs that change in time.
    pub fn ahead(
        model: &'a Model,
        count: usize,
        future: Option<&Frame>,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let schema = &model.schema;
        let Some(time) = schema.steps_through() else {
            refuse!(
                "`ahead` needs a series: a table that steps through a date or a number. Give a table of points, or fit again with `time`."
            );
        };
        let domain = domain(model, "`ahead`")?;
        let Some(step) = domain.step else {
            refuse!(
                "the fitted rows are all at one time, so `ahead` has no step. Give a table of points."
            );
        };

        let mut starts = domain.ends.concat();
        if starts.is_empty() {
            starts = blank_row(schema);
            starts[schema.spans()[time].start] = domain.ranges[time].1;
        }
        let starts = dense::matrix(starts, schema.width());
        if count.saturating_mul(starts.nrows()) > MOST_POINTS {
            refuse!(
                "`ahead` takes at most {} steps. Lower it.",
                grouped(MOST_POINTS / starts.nrows())
            );
        }

        let mut shown = Vec::from_iter(schema.roles.series.iter().flatten().copied());
        shown.retain(|input| {
            *input < schema.needed_inputs().len() && !domain.changing.contains(input)
        });
        shown.push(time);
        shown.sort_unstable();

        let future = future_inputs(model, domain, count, future, observer)?;
        Ok(Self {
            schema,
            domain,
            shown,
            starts,
            layout: Layout::Ahead {
                time,
                step,
                count,
                future,
            },
        })
    }

    /// Whether any dates among the points are sure to be at midnight.
    pub fn are_whole_days(&self) -> bool {
        let Layout::Ahead { time, count, .. } = self.layout else {
            return false;
        };
        let column = self.schema.spans()[time].start;
        let first_times = |&last: &f64| {
            [
                vec![last],
                self.times_after(last, 0..count.min(MOST_PROBED_STEPS)),
            ]
            .concat()
        };
        self.starts
            .column(column)
            .iter()
            .flat_map(first_times)
            .all(|time| time.fract() == 0.0)
    }

    /// The times of some of the `steps` after the `last`, counted from zero.
    fn times_after(&self, last: f64, steps: Range<usize>) -> Vec<f64> {
        let Layout::Ahead { time, step, .. } = self.layout else {
            return Vec::new();
        };
        let kind = self.schema.inputs[time].kind;
        match &self.domain.schedule {
            Some(schedule) => schedule
                .after(last)
                .skip(steps.start)
                .take(steps.len())
                .collect(),
            None => steps
                .map(|own| steps_after(kind, last, step, own + 1))
                .collect(),
        }
    }

    pub fn count(&self) -> usize {
        match self.layout {
            Layout::Grid(side) => side.pow(self.shown.len() as u32),
            Layout::Ahead { count, .. } => count * self.starts.nrows(),
        }
    }

    /// Those of each series, or all those of a grid.
    pub fn count_of_each(&self) -> usize {
        self.count() / self.starts.nrows()
    }

    /// Some of the points, encoded. In a grid the last input runs fastest, and in a forecast the time.
    pub fn rows(&self, rows: Range<usize>) -> Matrix {
        let spans = self.schema.spans();
        let each = self.count_of_each();
        let mut points = dense::take_rows(
            self.starts.view(),
            &Vec::from_iter(rows.clone().map(|row| row / each)),
        );

        match &self.layout {
            Layout::Grid(side) => {
                for (point, row) in dense::rows_mut(&mut points).zip(rows) {
                    for (power, &input) in self.shown.iter().rev().enumerate() {
                        let fraction =
                            (row / side.pow(power as u32) % side) as f64 / (side - 1) as f64;
                        let (low, high) = self.domain.ranges[input];
                        point[spans[input].start] = (1.0 - fraction) * low + fraction * high;
                    }
                }
            }
            Layout::Ahead { time, future, .. } => {
                let column = spans[*time].start;
                let mut done = 0;
                while done < rows.len() {
                    let first = (rows.start + done) % each;
                    let steps = first..each.min(first + rows.len() - done);
                    let times = self.times_after(points[[done, column]], steps.clone());
                    let mut own = points.slice_mut(s![done..done + steps.len(), ..]);
                    done += steps.len();

                    for ((mut point, step), time) in
                        own.rows_mut().into_iter().zip(steps).zip(times)
                    {
                        point[column] = time;
                        future.write(step, point.as_slice_mut().expect("whole rows"));
                    }
                }
            }
        }
        points
    }
}

/// The inputs that change in time and that the model uses, for `count` steps.
fn future_inputs(
    model: &Model,
    domain: &Domain,
    count: usize,
    future: Option<&Frame>,
    observer: &dyn Observer,
) -> Result<Stated> {
    let schema = &model.schema;
    let spans = schema.spans();
    let mut needed = domain.changing.clone();
    needed.retain(|&input| spans[input].clone().any(|column| model.uses(column)));

    let Some(frame) = future else {
        if !needed.is_empty() {
            refuse!(
                "`ahead` needs the future values of {}. Give a table of them too, with a row for each step.",
                names(schema, &needed)
            );
        }
        return Ok(Stated::default());
    };

    let is_time = |name: &String| schema.find_input(name).ok() == schema.time_input();
    if let Some(time) = frame.names()?.into_iter().find(is_time) {
        refuse!(
            "the table has its own times, in {}. Leave out `ahead` to predict at those.",
            quoted(&time)
        );
    }
    if needed.is_empty() {
        observer.note("the forecast needs no future inputs, so the table was not used");
        return Ok(Stated::default());
    }

    let stated = Stated::read(schema, &needed, frame, observer)?;
    if stated.rows.nrows() < count {
        refuse!(
            "`ahead: {count}` needs a row of future inputs for each step, and the table has {}. Lower it, or add rows.",
            counted(stated.rows.nrows(), "row")
        );
    }
    Ok(stated)
}
