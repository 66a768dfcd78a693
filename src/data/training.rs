//! Opens the tables to fit on, and holds them in memory or streams them.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Mutex;

use super::columns::{self, Selection};
use super::dataset::Visitor;
use super::holdout::Holdout;
use super::reading::{Part, Reading, Tally};
use super::schema::Schema;
use super::survey::Survey;
use super::table::{Format, Kind, Table};
use super::{Dataset, Rows, Summary};
use crate::error::{Result, refuse};
use crate::numeric::progress::Task;
use crate::text::quoted;

/// Files larger than this, or whose numbers are, are read again on each pass.
const MOST_BYTES_HELD: usize = 128 << 20;
/// The rows that stand in for a streamed table when the first pass is spared.
const PARTIAL_SURVEY_ROWS: usize = 100_000;

#[derive(Clone, Default)]
pub struct Source {
    pub paths: Vec<PathBuf>,
    pub format: Format,
    pub selection: Selection,
    pub holdout: Option<Holdout>,
    /// Stream even what would fit in memory.
    pub stream: bool,
    /// The fit needs no statistics, so a streamed table's first rows can settle the encodings.
    pub allow_partial_survey: bool,
}

pub struct Training {
    reading: Reading,
    part: Part,
    summary: Summary,
    held: Option<Dataset>,
    /// Of the last pass that reached the end.
    tally: Mutex<Tally>,
    notes: Vec<String>,
}

impl Training {
    pub fn open(source: &Source) -> Result<Self> {
        let tables = source
            .paths
            .iter()
            .map(|path| Table::open(path, &source.format))
            .collect::<Result<_>>()?;
        Self::survey(tables, source, Vec::new())
    }

    fn survey(tables: Vec<Table>, source: &Source, earlier_notes: Vec<String>) -> Result<Self> {
        let mut notes = earlier_notes;
        let schema = columns::choose(
            &tables[0],
            &source.selection,
            &source.format.missing,
            &mut notes,
        )?;
        let mut reading = Reading::new(tables, schema)?;
        let part = source.holdout.map_or(Part::All, Part::Kept);
        let is_small =
            reading.tables.iter().map(Table::bytes).sum::<u64>() <= MOST_BYTES_HELD as u64;
        let (mut survey, mut chunks) = (
            Survey::new(&reading.schema),
            (is_small && !source.stream).then(Vec::new),
        );
        let may_stop_early = source.allow_partial_survey
            && reading
                .schema
                .columns()
                .all(|column| column.kind != Kind::Text);
        let (task, mut is_whole) = (Task::open_ended("reading rows"), true);
        let mut tally = reading.scan_raw(part, &mut |raw| {
            survey.add(&raw, &reading.schema)?;
            task.advance(raw.values.nrows());
            chunks.take_if(|_| 8 * survey.rows * raw.values.ncols() > MOST_BYTES_HELD);
            match &mut chunks {
                Some(chunks) => chunks.push(raw),
                None => is_whole = !may_stop_early || survey.rows < PARTIAL_SURVEY_ROWS,
            }
            Ok(if is_whole {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            })
        })?;
        drop(task);
        if survey.rows == 0 {
            let cause = if tally.without_target > 0 {
                "no row has a target. Check --target and --na."
            } else {
                "it has no rows to fit. Check the file, --weights and --holdout."
            };
            refuse!("{}: {cause}", reading.label());
        }
        if is_whole
            && source.selection.classify.is_none()
            && survey.has_binary_target(&reading.schema)
        {
            let name = quoted(&reading.schema.targets[0].name);
            let note = format!(
                "the target {name} has two values, so it is classified; --loss squared fits it as a number"
            );
            let selection = Selection {
                classify: Some(true),
                ..source.selection.clone()
            };
            return Self::survey(
                reading.tables,
                &Source {
                    selection,
                    ..source.clone()
                },
                vec![note],
            );
        }
        survey
            .complete(&mut reading.schema, &mut notes)
            .map_err(|error| error.at(reading.label()))?;
        let chunks =
            chunks.filter(|_| 8 * survey.rows * reading.schema.width() <= 2 * MOST_BYTES_HELD);
        let held = chunks.map(|chunks| reading.assemble(chunks, &mut tally));
        let tally = Mutex::new(if held.is_some() {
            tally
        } else {
            Tally::default()
        });
        Ok(Self {
            summary: survey.summary(&reading.schema),
            reading,
            part,
            held,
            tally,
            notes,
        })
    }

    pub fn schema(&self) -> &Schema {
        &self.reading.schema
    }

    pub fn tables(&self) -> &[Table] {
        &self.reading.tables
    }

    /// The rows of each table by itself, in the encoding that they share.
    pub fn into_parts(self) -> Result<Vec<(String, Dataset)>> {
        let Reading { tables, schema, .. } = self.reading;
        let part = |table: Table| {
            Ok((
                table.label().to_owned(),
                Reading::new(vec![table], schema.clone())?
                    .load(Part::All)?
                    .0,
            ))
        };
        tables.into_iter().map(part).collect()
    }

    /// The rows that the holdout keeps from the fit.
    pub fn held_out(&self) -> Result<Option<Dataset>> {
        let Part::Kept(holdout) = self.part else {
            return Ok(None);
        };
        let (rows, _) = self.reading.load(Part::Held(holdout))?;
        if rows.len() == 0 {
            refuse!(
                "--holdout {} leaves no row of {} to test on. Raise it.",
                holdout.fraction,
                self.reading.label()
            );
        }
        Ok(Some(rows))
    }

    /// What reading has had to do so far. A streamed table has more to say after its first full pass.
    pub fn notes(&self) -> Vec<String> {
        let tally = self.tally.lock().map_or(Tally::default(), |tally| *tally);
        [self.notes.clone(), self.reading.notes(tally)].concat()
    }
}

impl Rows for Training {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn reading_cost(&self) -> f64 {
        let per_cell = if self.reading.tables.iter().any(Table::is_text) {
            1500.0
        } else {
            300.0
        };
        if self.held.is_some() {
            0.0
        } else {
            per_cell * self.schema().table_width as f64
        }
    }

    fn scan_while(&self, visit: Visitor) -> Result<()> {
        if let Some(rows) = &self.held {
            return rows.scan_while(visit);
        }
        let mut is_whole = true;
        let tally = self.reading.scan(self.part, &mut |block| {
            visit(block).inspect(|flow| is_whole = flow.is_continue())
        })?;
        if is_whole && let Ok(mut last) = self.tally.lock() {
            *last = tally;
        }
        Ok(())
    }
}
