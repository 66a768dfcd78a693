//! Applies a model to rows a block at a time, so that they are never all in memory.

use std::ops::ControlFlow;

use ndarray::Axis;

use super::bars::ErrorBars;
use super::lost::{Lost, MOST_NAMED};
use super::mapping::Mapping;
use super::outside::Outside;
use super::points::Points;
use crate::data::reading::{Part, Reading};
use crate::data::{Frame, Gap};
use crate::error::Result;
use crate::model::Model;
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, parallel};
use crate::observer::{Observer, check_cancelled};

/// About how many results are held at once: 16 MB of them, however many features a row turns into.
const CHUNK_VALUES: usize = 1 << 21;

/// The most inputs that get a warning of their own. Past that, the rows are plainly of another
/// kind.
const MOST_WARNED_INPUTS: usize = 10;

/// Takes each block of results, and says whether to go on.
pub type Writer<'w> = &'w mut dyn FnMut(&Matrix) -> Result<ControlFlow<()>>;

/// The rows to apply a model to.
enum Input<'a> {
    Tables(Box<Reading>),
    Points(Box<Points<'a>>),
}

/// Results that are ready to be computed. The library gathers them into a frame, and the command
/// writes them out as they come.
pub struct Stream<'a> {
    model: &'a Model,
    input: Input<'a>,
    pub mapping: Mapping<'a>,
}

impl<'a> Stream<'a> {
    /// The results for each row of a frame, which needs to hold only the model's inputs.
    pub fn of_frame(model: &'a Model, frame: &Frame, mapping: Mapping<'a>) -> Result<Self> {
        let reading = Reading::open(&frame.keeping_empty_rows(), model.schema.inputs_only())?;
        Ok(Self {
            model,
            input: Input::Tables(Box::new(reading)),
            mapping,
        })
    }

    /// Each point's inputs, and the predictions there.
    pub fn of_points(model: &'a Model, points: Points<'a>, bars: ErrorBars) -> Result<Self> {
        let predictions = Mapping::predictions(model, bars)?;
        Ok(Self {
            model,
            mapping: predictions.after_inputs(model, points.shown.clone(), points.are_whole_days()),
            input: Input::Points(Box::new(points)),
        })
    }

    /// The number of rows, for an output whose header must give it. Tables take a pass to count.
    pub fn count(&self) -> Result<usize> {
        let reading = match &self.input {
            Input::Tables(reading) => reading,
            Input::Points(points) => return Ok(points.count()),
        };
        let mut count = 0;
        reading.scan_raw(Part::All, &mut |raw| {
            count += raw.values.nrows();
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(count)
    }

    /// Hands `write` a row of results for each row, in order, until the rows end or it asks to
    /// stop.
    pub fn run(&self, observer: &dyn Observer, write: Writer) -> Result<()> {
        let mapping = &self.mapping;
        let chunk_rows = CHUNK_VALUES / mapping.columns.len() + 1;
        match &self.input {
            Input::Tables(reading) => {
                apply_to_tables(reading, self.model, mapping, chunk_rows, observer, write)
            }
            Input::Points(points) => {
                let task = Task::new("rows", points.count());
                let mut lost = Lost::default();
                for rows in parallel::pieces(points.count(), chunk_rows) {
                    check_cancelled()?;
                    task.advance(rows.len());
                    let results = (mapping.compute)(points.rows(rows).view(), &[])?;
                    lost.add(&results);
                    if write(&results)?.is_break() {
                        break;
                    }
                }
                lost.report(
                    |rows| Ok(format!("first at point {}", rows[0] + 1)),
                    observer,
                )
            }
        }
    }
}

/// The gaps in `count` rows from `start` on, numbered from there.
fn gaps_within(gaps: &[Gap], start: usize, count: usize) -> Vec<Gap> {
    let own = gaps
        .iter()
        .filter(|gap| (start..start + count).contains(&gap.row));
    own.map(|gap| Gap {
        row: gap.row - start,
        ..*gap
    })
    .collect()
}

fn apply_to_tables(
    reading: &Reading,
    model: &Model,
    mapping: &Mapping,
    chunk_rows: usize,
    observer: &dyn Observer,
    write: Writer,
) -> Result<()> {
    for warning in reading.warnings() {
        observer.warn(&warning);
    }

    let task = Task::open_ended("rows");
    let mut outside = Outside::new(model);
    let mut lost = Lost::default();
    let tally = reading.scan_with_gaps(Part::All, &mut |block, gaps| {
        outside.add(block.x);
        for (chunk, x) in block.x.axis_chunks_iter(Axis(0), chunk_rows).enumerate() {
            task.advance(x.nrows());
            let gaps = gaps_within(gaps, chunk * chunk_rows, x.nrows());
            let results = (mapping.compute)(x, &gaps).map_err(|error| error.at(reading.label()))?;
            lost.add(&results);
            if write(&results)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    })?;

    for note in reading.notes(&tally) {
        observer.note(&note);
    }
    for warning in outside.warnings().iter().take(MOST_WARNED_INPUTS) {
        observer.warn(&format!("{}: {warning}", reading.label()));
    }
    lost.report(|rows| reading.places_at(rows, MOST_NAMED), observer)
}
