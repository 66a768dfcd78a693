//! Opens the tables to fit on, and holds them in memory or streams them.
//!
//! The first pass is the survey, which completes the schema. It keeps the parsed rows for as long
//! as they are few enough. If they all fit, the files are not read again. If not, every pass of the
//! fit streams them from disk.

use std::ops::ControlFlow;
use std::sync::Mutex;

use super::clocks;
use super::columns;
use super::dataset::{Dataset, Rows, Visitor};
use super::encoding::{self, Tally};
use super::frame::Frame;
use super::holdout::Holdout;
use super::lookup;
use super::reading::{Loaded, Part, Reading};
use super::roles::Roles;
use super::schema::Schema;
use super::selection::Selection;
use super::shape;
use super::split::{self, HoldoutBy};
use super::summary::Summary;
use super::survey::Survey;
use crate::error::{Result, refuse};
use crate::numeric::progress::Task;
use crate::read::{Kind, Raw, Table};
use crate::text::{counted, grouped, quoted};

/// Tables are streamed if their files or their parsed numbers take more than this. It trades the
/// memory of a fit against the time of parsing on each pass.
const MOST_BYTES_HELD: usize = 128 << 20;

/// The same limit for the encoded inputs. It is higher, to leave room for indicator columns.
const MOST_ENCODED_BYTES_HELD: usize = 2 * MOST_BYTES_HELD;

/// A partial survey ends with the chunk that reaches this many rows. If the rows are in no special
/// order, that gives each mean to about 0.3% of its column's standard deviation.
const PARTIAL_SURVEY_ROWS: usize = 100_000;

/// A last column with fewer cells than this, and with more than so many gaps for each, holds
/// remarks and no target.
const FEWEST_TARGETS: usize = 10;
const MOST_GAPS_PER_TARGET: usize = 9;

/// Roughly how many floating-point operations take as long as parsing one cell of text.
const TEXT_CELL_COST: f64 = 1500.0;

/// The same for a cell of a `.npy` file, which only has to be fetched and converted.
const BINARY_CELL_COST: f64 = 300.0;

/// What the first pass over the tables leaves.
struct FirstPass {
    survey: Survey,
    /// All the parsed rows, if they were few enough to keep.
    chunks: Option<Vec<Raw>>,
    tally: Tally,
    /// Whether the pass stopped early, as [`Selection::allow_partial_survey`] describes.
    is_partial: bool,
}

impl FirstPass {
    fn run(reading: &Reading, part: Part, selection: &Selection) -> Result<Self> {
        let schema = &reading.schema;
        let file_bytes: u64 = reading.tables.iter().map(Table::bytes).sum();
        let may_hold = !selection.stream && file_bytes <= MOST_BYTES_HELD as u64;
        let has_text = schema.columns().any(|column| column.kind == Kind::Text);
        let may_stop_early = selection.allow_partial_survey && !has_text;

        let mut survey = Survey::new(schema);
        let mut chunks = may_hold.then(Vec::new);
        let mut is_partial = false;
        let task = Task::open_ended("reading rows");
        let tally = reading.scan_raw(part, &mut |raw| {
            survey.add(&raw, schema)?;
            task.advance(raw.values.nrows());

            if matrix_bytes(survey.rows, raw.values.ncols()) > MOST_BYTES_HELD {
                chunks = None;
            }
            if let Some(chunks) = &mut chunks {
                chunks.push(raw);
            } else if may_stop_early && survey.rows >= PARTIAL_SURVEY_ROWS {
                is_partial = true;
                return Ok(ControlFlow::Break(()));
            }
            Ok(ControlFlow::Continue(()))
        })?;

        Ok(Self {
            survey,
            chunks,
            tally,
            is_partial,
        })
    }

    fn check_has_rows(&self, reading: &Reading) -> Result<()> {
        let label = reading.label();
        if self.survey.rows > 0 {
            return Ok(());
        }
        if self.tally.without_target > 0 {
            // What was assumed about the file may well be the cause.
            let notes = reading.tables[0].notes();
            let notes = String::from_iter(notes.iter().map(|note| format!(" In {note}.")));
            refuse!("{label}: no row has a target. Check `target` and `na`.{notes}");
        }
        refuse!("{label}: it has no rows to fit. Check the file, `weights` and `holdout`.")
    }

    /// Refuses to take a last column of a few remarks for the target, unless it was named.
    fn check_default_target(&self, reading: &Reading, selection: &Selection) -> Result<()> {
        let rows = self.survey.rows;
        let is_default = selection.targets.is_empty() && !selection.has_no_target;
        let is_nearly_empty =
            rows < FEWEST_TARGETS && self.tally.without_target > MOST_GAPS_PER_TARGET * rows;
        if is_default && is_nearly_empty {
            refuse!(
                "{}: its last column, {}, is filled in only {} of {}. Name the target with `target`.",
                reading.label(),
                quoted(&reading.schema.targets[0].name),
                grouped(rows),
                counted(rows + self.tally.without_target, "row")
            );
        }
        Ok(())
    }
}

fn matrix_bytes(rows: usize, columns: usize) -> usize {
    rows * columns * size_of::<f64>()
}

/// The rows of a user's tables that a fit is to use.
pub struct Training {
    reading: Reading,
    holdout: Option<Holdout>,
    summary: Summary,
    /// The encoded rows, unless they are streamed.
    in_memory: Option<Dataset>,
    /// The tally of the last pass that encoded every row.
    tally: Mutex<Tally>,
    /// The notes from choosing and surveying the columns.
    notes: Vec<String>,
}

impl Training {
    /// Opens the tables and surveys them. The first one decides the columns.
    pub fn open(frame: &Frame, selection: &Selection) -> Result<Self> {
        Self::of_tables(frame.open(frame.format())?, selection)
    }

    /// The same, for tables that are open already.
    pub fn of_tables(mut tables: Vec<Table>, selection: &Selection) -> Result<Self> {
        // An empty part shows nothing of its columns.
        tables.sort_by_key(Table::is_known_empty);
        Self::survey(shape::for_fit(tables, selection), selection, Vec::new())
    }

    fn survey(
        mut tables: Vec<Table>,
        selection: &Selection,
        mut notes: Vec<String>,
    ) -> Result<Self> {
        let mut schema = columns::choose(&tables[0], selection, &mut notes)?;
        clocks::find(&tables, &mut schema, &mut notes)?;
        lookup::add_literal_levels(&tables[1..], &mut schema)?;
        let by = selection.holdout_by.unwrap_or_default();
        let group = columns::group(&tables[0], selection)?;
        let mut holdout = selection.holdout.clone();
        if let Some(holdout) = &mut holdout
            && (group.is_some() || by != HoldoutBy::Random)
        {
            let named = Schema {
                roles: Roles::named(&schema, selection)?,
                ..schema.clone()
            };
            let chosen;
            (tables, chosen) = split::choose(tables, &named, holdout, by, group)?;
            holdout.chosen = Some(chosen);
        }

        let mut reading = Reading::new(tables, schema)?;
        let part = holdout.as_ref().map_or(Part::All, Part::Kept);

        let pass = FirstPass::run(&reading, part, selection)?;
        pass.check_has_rows(&reading)?;
        pass.check_default_target(&reading, selection)?;
        let mut survey = pass.survey;

        let may_classify =
            selection.classify.is_none() && selection.exposure.is_none() && !pass.is_partial;
        if may_classify && survey.has_binary_target(&reading.schema) {
            return Self::survey_as_classes(reading, selection);
        }
        if may_classify {
            let is_sparse = reading.tables[0].is_sparse();
            notes.extend(survey.note_on_labels(&reading.schema, is_sparse));
        }
        if !reading.tables[0].format().is_literal {
            notes.extend(survey.merge_spellings(&mut reading.schema));
        }
        survey
            .complete(&mut reading.schema, &mut notes)
            .map_err(|error| error.at(reading.label()))?;

        let mut in_memory = None;
        let mut tally = Tally::default();
        if let Some(chunks) = pass.chunks
            && matrix_bytes(survey.rows, reading.schema.width()) <= MOST_ENCODED_BYTES_HELD
        {
            tally = pass.tally;
            in_memory = Some(encoding::assemble(&reading.schema, chunks, &mut tally));
        }

        Ok(Self {
            summary: survey.summary(&reading.schema),
            reading,
            holdout,
            in_memory,
            tally: Mutex::new(tally),
            notes,
        })
    }

    /// Starts again for a target of numbers that has turned out to hold two classes.
    fn survey_as_classes(reading: Reading, selection: &Selection) -> Result<Self> {
        let note = format!(
            "the target {} has two values, so it is classified; `loss: squared` fits it as a number",
            quoted(&reading.schema.targets[0].name)
        );

        let mut selection = selection.clone();
        selection.classify = Some(true);
        Self::survey(reading.tables, &selection, vec![note])
    }

    /// Opens the same tables again for another selection.
    pub fn reopened(self, selection: &Selection) -> Result<Self> {
        Self::survey(self.reading.tables, selection, Vec::new())
    }

    pub fn schema(&self) -> &Schema {
        &self.reading.schema
    }

    pub fn tables(&self) -> &[Table] {
        &self.reading.tables
    }

    /// As [`Reading::places_of`].
    pub fn places_of(&self, rows: &Dataset, most: usize) -> Result<String> {
        self.reading.places_of(rows, most)
    }

    /// The label and the rows of each table by itself, in the encoding that they share.
    pub fn into_parts(self) -> Result<Vec<(String, Dataset)>> {
        let Reading { tables, schema, .. } = self.reading;
        let mut parts = Vec::new();
        for table in tables {
            let alone = Reading::new(vec![table], schema.clone())?;
            let rows = alone.load(Part::All)?.rows;
            parts.push((alone.label(), rows));
        }
        Ok(parts)
    }

    /// The rows that the holdout keeps from the fit, if there is a holdout.
    pub fn held_out(&self) -> Result<Option<Loaded>> {
        let Some(holdout) = &self.holdout else {
            return Ok(None);
        };

        let held = self.reading.load(Part::Held(holdout))?;
        if held.rows.len() == 0 {
            refuse!(
                "`holdout: {}` leaves no row of {} to test on. Raise it.",
                holdout.fraction,
                self.reading.label()
            );
        }
        Ok(Some(held))
    }

    /// As [`Reading::warnings`].
    pub fn warnings(&self) -> Vec<String> {
        self.reading.warnings()
    }

    /// What reading has had to do so far. A streamed table has more to say after its first full
    /// pass.
    pub fn notes(&self) -> Vec<String> {
        let tally = self
            .tally
            .lock()
            .map_or(Tally::default(), |tally| tally.clone());
        [self.notes.clone(), self.reading.notes(&tally)].concat()
    }
}

impl Rows for Training {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn reading_cost(&self) -> f64 {
        if self.in_memory.is_some() {
            return 0.0;
        }

        let cell_cost = if self.tables().iter().any(Table::is_text) {
            TEXT_CELL_COST
        } else {
            BINARY_CELL_COST
        };
        cell_cost * self.schema().table_width as f64
    }

    fn scan_while(&self, visit: Visitor) -> Result<()> {
        if let Some(rows) = &self.in_memory {
            return rows.scan_while(visit);
        }

        let mut flow = ControlFlow::Continue(());
        let part = self.holdout.as_ref().map_or(Part::All, Part::Kept);
        let tally = self.reading.scan(part, &mut |block| {
            flow = visit(block)?;
            Ok(flow)
        })?;

        // A pass that was broken off has counted only some of the rows.
        if flow.is_continue()
            && let Ok(mut last) = self.tally.lock()
        {
            *last = tally;
        }
        Ok(())
    }
}
