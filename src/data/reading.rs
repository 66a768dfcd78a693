//! Reads one or more tables through a schema, as if they were one.
//!
//! A pass skips the rows that have no target, no weight or no exposure, takes one side of the holdout if there
//! is one, and encodes what is left.

use std::ops::ControlFlow;

use super::clocks;
use super::dataset::{Block, Dataset, Rows, Visitor};
use super::encoding::{self, Encoded, Gap, Tally};
use super::frame::Frame;
use super::holdout::Holdout;
use super::lookup;
use super::schema::Coding;
use super::schema::Schema;
use super::shape;
use crate::error::Result;
use crate::numeric::{dense, memory};
use crate::observer::check_cancelled;
use crate::read::{Kind, Raw, RawVisitor, Request, Table};
use crate::text::{counted, listed};

/// Takes each block of a pass with its gaps, and says whether to go on.
type GapVisitor<'v> = &'v mut dyn FnMut(Block, &[Gap]) -> Result<ControlFlow<()>>;

/// Rows in memory, with the cells of them that were filled in.
pub struct Loaded {
    pub rows: Dataset,
    pub gaps: Vec<Gap>,
    pub tally: Tally,
}

/// Which of the usable rows a pass takes.
#[derive(Clone, Copy)]
pub enum Part<'a> {
    All,
    /// The rows that the holdout leaves to fit on.
    Kept(&'a Holdout),
    /// The rows that the holdout sets aside.
    Held(&'a Holdout),
}

impl Part<'_> {
    /// Whether the part has the row with this index among the usable rows.
    fn contains(self, row: usize) -> bool {
        match self {
            Self::All => true,
            Self::Kept(holdout) => !holdout.holds(row),
            Self::Held(holdout) => holdout.holds(row),
        }
    }
}

/// Picks the rows of one pass, chunk by chunk.
struct RowFilter<'a> {
    schema: &'a Schema,
    skips_undated: bool,
    /// The cell of the exposure, if rows without one are skipped.
    exposure: Option<usize>,
    part: Part<'a>,
    /// The index of the next usable row. Only a holdout needs it.
    next_row: usize,
    tally: Tally,
}

impl RowFilter<'_> {
    /// Removes from a chunk the rows that the pass does not take.
    fn apply(&mut self, raw: &mut Raw) {
        // They would no longer match the rows.
        raw.places = Vec::new();
        let takes_any_full_row = matches!(self.part, Part::All)
            && self.schema.weights.is_none()
            && self.exposure.is_none();
        if takes_any_full_row && !encoding::has_gaps(raw) {
            return;
        }

        let mut taken = Vec::new();
        for (index, row) in dense::rows(&raw.values).enumerate() {
            if self.takes(row) {
                taken.push(index);
            }
        }
        if taken.len() < raw.values.nrows() {
            raw.values = dense::take_rows(raw.values.view(), &taken);
        }
    }

    fn takes(&mut self, row: &[f64]) -> bool {
        let targets = &row[self.schema.target_cells()];
        if targets.iter().any(|target| target.is_nan()) {
            self.tally.without_target += 1;
            return false;
        }
        if self.skips_undated && row[0].is_nan() {
            self.tally.undated += 1;
            return false;
        }
        if self
            .schema
            .weight_cell()
            .is_some_and(|cell| row[cell] == 0.0)
        {
            self.tally.weightless += 1;
            return false;
        }

        if self
            .exposure
            .is_some_and(|cell| row[cell] == 0.0 || row[cell].is_nan())
        {
            self.tally.unexposed += 1;
            return false;
        }

        let is_taken = self.part.contains(self.next_row);
        self.next_row += 1;
        is_taken
    }
}

/// Says which units were taken off the numbers of a table.
fn note_on_units(table: &Table, requests: &[Request]) -> Option<String> {
    let in_unit = |request: &Request| {
        let unit = table.sample(request.column)?.unit()?;
        let name = &table.names[request.column];
        request.unit.is_some().then(|| format!("{name} in {unit}"))
    };
    let columns = Vec::from_iter(requests.iter().filter_map(in_unit));
    let label = table.label();
    (!columns.is_empty()).then(|| format!("{label}: read as numbers: {}", listed(columns)))
}

/// Open tables, and the schema through which they are read.
pub struct Reading {
    pub tables: Vec<Table>,
    pub schema: Schema,
    /// Whether a row without its first input is skipped. It is so when a dated series is fitted:
    /// filled in, such a row would be an outlier in the middle of it.
    pub skips_undated: bool,
    /// For each table, how to read each of the schema's columns from it.
    requests: Vec<Vec<Request>>,
}

impl Reading {
    /// Finds the schema's columns in each table.
    pub fn new(tables: Vec<Table>, schema: Schema) -> Result<Self> {
        let tables = Vec::from_iter(
            tables
                .into_iter()
                .map(|table| shape::for_schema(table, &schema)),
        );
        let requests = tables
            .iter()
            .map(|table| lookup::requests(table, &schema))
            .collect::<Result<_>>()?;
        Ok(Self {
            skips_undated: schema.is_dated_series() && !schema.targets.is_empty(),
            tables,
            schema,
            requests,
        })
    }

    /// Opens a frame for a schema that is already settled. Its words for "missing" apply to them
    /// too.
    pub fn open(frame: &Frame, schema: Schema) -> Result<Self> {
        let mut format = frame.format().clone();
        format.missing.extend_from_slice(&schema.missing);
        format.categories = schema
            .columns()
            .filter(|column| column.coding != Coding::Group)
            .flat_map(|column| column.levels.clone())
            .collect();
        Self::new(frame.open(&format)?, schema.for_new_rows())
    }

    /// A name for the tables, for messages.
    pub fn label(&self) -> String {
        match &self.tables[..] {
            [table] => table.label().to_owned(),
            tables => counted(tables.len(), "file"),
        }
    }

    /// What was assumed about each table, and what a pass had to do to the rows.
    pub fn notes(&self, tally: &Tally) -> Vec<String> {
        let mut notes = Vec::new();
        for (table, requests) in self.tables.iter().zip(&self.requests) {
            notes.extend(table.notes());
            notes.extend(self.note_on_positions(table, requests));
            notes.extend(note_on_units(table, requests));
            notes.extend(clocks::notes(table, requests));
        }
        notes.extend(tally.notes(&self.label()));
        notes
    }

    /// What may make the rows mean something else than the fitted ones.
    pub fn warnings(&self) -> Vec<String> {
        let of_table = |table| lookup::warning_on_indices(table, &self.schema);
        self.tables.iter().filter_map(of_table).collect()
    }

    /// Says which column was taken for which, if a table has names and the fitted one had none.
    fn note_on_positions(&self, table: &Table, requests: &[Request]) -> Option<String> {
        if self.schema.has_header || !table.has_header {
            return None;
        }

        let mut matches = Vec::new();
        for (column, request) in self.schema.columns().zip(requests) {
            if let Some(name) = table.names.get(request.column)
                && *name != column.name
            {
                matches.push(format!("{} is {name}", column.name));
            }
        }
        if matches.is_empty() {
            return None;
        }

        Some(format!(
            "{}: the fitted table had no header, so by position {}",
            table.label(),
            listed(matches)
        ))
    }

    /// Passes over the rows of `part` before they are encoded. No chunk is empty.
    pub fn scan_raw(&self, part: Part, visit: RawVisitor) -> Result<Tally> {
        let mut filter = RowFilter {
            schema: &self.schema,
            skips_undated: self.skips_undated,
            exposure: self
                .schema
                .exposure()
                .filter(|_| !self.schema.targets.is_empty()),
            part,
            next_row: 0,
            tally: Tally::default(),
        };

        let mut flow = ControlFlow::Continue(());
        for (table, requests) in self.tables.iter().zip(&self.requests) {
            table.scan(requests, &mut |mut raw| {
                check_cancelled()?;
                filter.apply(&mut raw);
                if !raw.values.is_empty() {
                    flow = visit(raw)?;
                }
                Ok(flow)
            })?;
            if flow.is_break() {
                break;
            }
        }
        Ok(filter.tally)
    }

    /// Passes over the encoded rows of `part`.
    pub fn scan(&self, part: Part, visit: Visitor) -> Result<Tally> {
        self.scan_with_gaps(part, &mut |block, _| visit(block))
    }

    /// The same, with the cells of each block that were filled in.
    pub fn scan_with_gaps(&self, part: Part, visit: GapVisitor) -> Result<Tally> {
        let mut mended = Tally::default();
        let skipped = self.scan_raw(part, &mut |raw| {
            let gaps = encoding::gaps(&self.schema, &raw, 0);
            let encoded = Encoded::new(&self.schema, raw, &mut mended);
            visit(encoded.block(), &gaps)
        })?;

        Ok(Tally {
            filled: mended.filled,
            unseen: mended.unseen,
            of_unknown_class: mended.of_unknown_class,
            ..skipped
        })
    }

    /// Where some encoded `rows` are in the files, as in "a.csv, lines 3, 17". They are known by
    /// their numbers, and at most the first `most` of a file are named.
    pub fn places_of(&self, rows: &Dataset, most: usize) -> Result<String> {
        let schema = &self.schema;
        let spans = schema.spans();
        let is_same = |cells: &[f64], row: usize| {
            let numeric = |&input: &usize| schema.inputs[input].kind != Kind::Text;
            let agrees = |input: usize| {
                cells[input].is_nan() || cells[input] == rows.x[[row, spans[input].start]]
            };
            let is_class = !schema.classes().is_empty();
            (is_class || cells[spans.len()] == rows.y[[row, 0]])
                && (0..spans.len()).filter(numeric).all(agrees)
        };
        self.places_where(
            &mut |cells| (0..rows.len()).any(|row| is_same(cells, row)),
            most,
        )
    }

    /// The same for the rows with these `indices`, in a reading that skips none.
    pub fn places_at(&self, indices: &[usize], most: usize) -> Result<String> {
        let mut rows = 0..;
        self.places_where(
            &mut |_| rows.next().is_some_and(|row| indices.contains(&row)),
            most,
        )
    }

    fn places_where(&self, wanted: &mut dyn FnMut(&[f64]) -> bool, most: usize) -> Result<String> {
        let mut parts = Vec::new();
        for (table, requests) in self.tables.iter().zip(&self.requests) {
            if let Some(places) = table.places_of(requests, wanted, most)? {
                parts.push(format!("{}, {places}", table.label()));
            }
        }
        Ok(parts.join("; "))
    }

    /// All the rows of `part`, in memory.
    pub fn load(&self, part: Part) -> Result<Loaded> {
        let mut chunks = Vec::new();
        let mut gaps = Vec::new();
        let mut rows = 0;
        let mut tally = self.scan_raw(part, &mut |raw| {
            gaps.extend(encoding::gaps(&self.schema, &raw, rows));

            // For a while the rows are held twice, parsed and encoded.
            rows += raw.values.nrows();
            let values_per_row = raw.values.ncols() + self.schema.width();
            memory::require(
                rows as f64 * values_per_row as f64,
                &self.label(),
                "Use fewer rows, with a smaller file or `holdout`.",
            )?;

            chunks.push(raw);
            Ok(ControlFlow::Continue(()))
        })?;

        let rows = encoding::assemble(&self.schema, chunks, &mut tally);
        Ok(Loaded { rows, gaps, tally })
    }
}
