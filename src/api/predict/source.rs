//! The rows that a model is applied to, a block at a time, so that they are never all in memory.

use std::ops::ControlFlow;

use ndarray::Axis;

use super::cautions::Cautions;
use super::kept::Kept;
use super::lost::{Lost, MOST_NAMED};
use super::mapping::Mapping;
use super::outside::Outside;
use super::points::Points;
use super::query::{NewRows, Query};
use super::totals;
use crate::data::reading::{Part, Reading};
use crate::data::{Block, Frame, Gap};
use crate::error::{Result, refuse};
use crate::model::Model;
use crate::model::draws::Draws;
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, memory, parallel};
use crate::observer::{Observer, check_cancelled};
use crate::text::{listed, quoted};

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

/// Those rows, with all that is prepared once for them.
pub struct Source<'a> {
    pub(super) model: &'a Model,
    input: Input<'a>,
    kept: Vec<Kept>,
    draws: Option<Draws<'a>>,
    cautions: Cautions<'a>,
}

impl<'a> Source<'a> {
    fn new(model: &'a Model, input: Input<'a>) -> Self {
        Self {
            model,
            input,
            kept: Vec::new(),
            draws: None,
            cautions: Cautions::new(model),
        }
    }

    /// The rows of a frame, which needs to hold only the model's inputs.
    pub fn of_frame(model: &'a Model, frame: &Frame) -> Result<Self> {
        let reading = Reading::open(&frame.keeping_empty_rows(), model.schema.inputs_only())?;
        Ok(Self::new(model, Input::Tables(Box::new(reading))))
    }

    /// The rows of a `query` that has been checked.
    pub fn of_query(model: &'a Model, query: &Query, observer: &dyn Observer) -> Result<Self> {
        let of_points = |points| Self::new(model, Input::Points(Box::new(points)));
        let mut source = match &query.rows {
            NewRows::Table(frame) => Self::of_frame(model, frame)?,
            NewRows::Ahead(steps, future) => {
                of_points(Points::ahead(model, *steps, future.as_ref(), observer)?)
            }
            NewRows::Grid(side, held) => {
                of_points(Points::grid(model, *side, held.as_ref(), observer)?)
            }
        };

        if let Input::Tables(reading) = &source.input {
            let (setting, names) = query
                .totals
                .as_ref()
                .map_or(("`keep`", &query.kept), |own| ("`total_by`", own));
            for name in names {
                let kept = Kept::read(&reading.tables, setting, name)?;
                if source.kept.iter().all(|own| own.name != kept.name) {
                    source.kept.push(kept);
                }
            }
        }
        source.total_keys(query)?;

        let count = if query.totals.is_some() {
            totals::of_rows(query).samples
        } else {
            query.samples
        };
        source.draws = (count > 0)
            .then(|| Draws::new(model, count, query.seed))
            .transpose()?;
        Ok(source)
    }

    /// The number of columns in front of the results, and those of them that tell a query's totals apart.
    pub(super) fn total_keys(&self, query: &Query) -> Result<(usize, Vec<usize>)> {
        let Input::Points(points) = &self.input else {
            return Ok((self.kept.len(), (0..self.kept.len()).collect()));
        };
        let (schema, shown) = (&self.model.schema, &points.shown);
        let names = query.totals.as_deref().unwrap_or_default();

        let mut keys = Vec::new();
        for name in names {
            let input = schema.find_input(name).ok();
            let Some(key) = shown.iter().position(|&own| Some(own) == input) else {
                let choices = listed(shown.iter().map(|&own| &schema.inputs[own].name));
                refuse!(
                    "these points have no column {}, which `total_by` names. Choose from {choices}.",
                    quoted(name)
                );
            };
            if !keys.contains(&key) {
                keys.push(key);
            }
        }
        if names.is_empty() && matches!(query.rows, NewRows::Ahead(..)) {
            keys.extend((0..shown.len()).filter(|&key| Some(shown[key]) != schema.time_input()));
        }
        Ok((shown.len(), keys))
    }

    /// The number of rows. Tables take a pass to count.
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

    /// Whether it is a table with names for its columns.
    pub fn has_header(&self) -> bool {
        matches!(&self.input, Input::Tables(reading) if reading.tables[0].has_header)
    }

    /// The name of a column that is copied as text, if there is one.
    pub fn kept_text(&self) -> Option<&str> {
        let text = self.kept.iter().find(|own| own.is_text())?;
        Some(&text.name)
    }

    /// What a `query` gives for each row.
    pub(super) fn mapping(&self, query: Query) -> Mapping<'_> {
        let mapping =
            Mapping::predictions(self.model, query, self.draws.as_ref(), Some(&self.cautions));
        match &self.input {
            Input::Tables(_) => mapping.after_kept(&self.kept),
            Input::Points(points) => {
                mapping.after_inputs(self.model, points.shown.clone(), points.are_whole_days())
            }
        }
    }

    /// Hands `write` the results of a `mapping` for each row, in order, until the rows end or it asks to stop.
    pub(super) fn run(
        &self,
        mapping: &Mapping,
        observer: &dyn Observer,
        write: Writer,
    ) -> Result<()> {
        let chunk_rows = CHUNK_VALUES / mapping.columns.len() + 1;
        // The draws of a short series are made for all its rows at once.
        let keeps_series_whole = self.draws.is_some() && self.model.average.fixed_set.is_some();

        match &self.input {
            Input::Tables(reading) => {
                let chunk_rows = (!keeps_series_whole).then_some(chunk_rows);
                apply_to_tables(reading, self.model, mapping, chunk_rows, observer, write)?;
            }
            Input::Points(points) => {
                let each = if keeps_series_whole {
                    points.count_of_each()
                } else {
                    1
                };
                apply_to_points(
                    points,
                    mapping,
                    chunk_rows.next_multiple_of(each),
                    observer,
                    write,
                )?;
            }
        }
        self.cautions
            .warnings()
            .iter()
            .for_each(|warning| observer.warn(warning));
        Ok(())
    }
}

/// Refuses a block of so many `rows` if its results would not fit in memory.
fn require_room(rows: usize, mapping: &Mapping) -> Result<()> {
    /// The copies of a block's results that are held while it is worked on.
    const COPIES: f64 = 5.0;
    memory::require(
        COPIES * rows as f64 * mapping.columns.len() as f64,
        "a block of results",
        "Ask for fewer rows or fewer `samples` at a time.",
    )
}

fn apply_to_points(
    points: &Points,
    mapping: &Mapping,
    chunk_rows: usize,
    observer: &dyn Observer,
    write: Writer,
) -> Result<()> {
    require_room(chunk_rows.min(points.count()), mapping)?;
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

/// Without a number of `chunk_rows`, all the rows are one block.
fn apply_to_tables(
    reading: &Reading,
    model: &Model,
    mapping: &Mapping,
    chunk_rows: Option<usize>,
    observer: &dyn Observer,
    write: Writer,
) -> Result<()> {
    for warning in reading.warnings() {
        observer.warn(&warning);
    }

    let task = Task::open_ended("rows");
    let mut outside = Outside::new(model);
    let mut lost = Lost::default();
    let mut apply = |block: Block, gaps: &[Gap]| {
        let chunk_rows = chunk_rows.unwrap_or(block.len().max(1));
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
    };
    let tally = if chunk_rows.is_some() {
        reading.scan_with_gaps(Part::All, &mut apply)?
    } else {
        let all = reading.load(Part::All)?;
        require_room(all.rows.x.nrows(), mapping)?;
        let _ = apply(all.rows.block(), &all.gaps)?;
        all.tally
    };

    for note in reading.notes(&tally) {
        observer.note(&note);
    }
    for warning in outside.warnings().iter().take(MOST_WARNED_INPUTS) {
        observer.warn(&format!("{}: {warning}", reading.label()));
    }
    lost.report(|rows| reading.places_at(rows, MOST_NAMED), observer)
}
