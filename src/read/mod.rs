//! Reads tables as people save them: delimited text, Parquet, workbooks, JSON Lines, ARFF, LIBSVM
//! and `.npy`. A table may also be columns in memory.
//!
//! Opening a [`Table`] recognises its format and finds its columns. The caller then makes a
//! [`Request`] for each column that it wants, and scans the table for [`Raw`] chunks of numbers.
//!
//! | folder | its job |
//! |---|---|
//! | `formats` | recognises a file's format, and has a reader for each |
//! | `layout` | finds the table in a text file, among its titles, notes and totals |
//! | `cells` | finds what a column holds, and turns each cell into a number |
//! | `bytes` | unzips and decodes a file, and cuts it into pieces |

mod array;
mod bytes;
mod cells;
mod formats;
mod layout;
#[cfg(test)]
mod tests;

use std::convert::identity;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

pub use array::read_array;
pub use bytes::pipe::{Piece, Pipe};
pub use bytes::source::{decode_whole, example_path, is_special_path, is_standard_input};
pub use cells::cell::Reader;
#[cfg(feature = "parquet")]
pub use cells::date::microseconds;
pub use cells::date::{
    Clock, DAYS_PER_YEAR, DateOrder, HOURS_PER_DAY, SECONDS_PER_DAY, SECONDS_PER_HOUR, date_text,
    days_of_ticks, decimal_year, earliest_year_near, iso_date, offset_of, time_text,
    timestamp_text,
};
pub use cells::format::{Format, MOST_COLUMNS};
pub use cells::inference::Hint;
pub use cells::kind::{Kind, Sample};
pub use cells::number::Decimal;
pub use cells::raw::{Raw, RawVisitor, Request, canonical};
pub use cells::records::Delimiter;
pub use formats::memory::TypedColumn;
pub use formats::npy_header;
pub use layout::across::FEWEST_PERIODS;

use crate::error::Result;
use crate::numeric::{dense, parallel};
use crate::text::with_runs;
use bytes::source::Source;
use cells::assumed::Assumed;
use cells::inference::{Surroundings, weigh_decimal};
use cells::mark::is_blank;
use formats::body::Body;
use formats::melted::{self, Melted};
use formats::memory::Memory;
use formats::recognise::{self, Opened};
use layout::across;

/// An open table. It can be scanned any number of times.
pub struct Table {
    body: Box<dyn Body>,
    label: String,
    format: Format,
    /// The decimal mark that the columns show together, once it has been needed.
    decimal: OnceLock<Option<Decimal>>,
    /// The kind of each column, once it has been needed.
    kinds: Vec<OnceLock<Kind>>,
    /// The name of each column. An unnamed column has an empty one.
    pub names: Vec<String>,
    /// Whether the names are the file's own. If not, they are x1, x2, …
    pub has_header: bool,
    /// What was assumed when the file was opened.
    notes: Vec<String>,
    /// What was assumed of the cells in the full passes so far.
    assumed: Mutex<Assumed>,
}

impl Table {
    /// Opens `path`, or standard input for `-`.
    pub fn open(path: &Path, format: &Format) -> Result<Self> {
        Ok(Self::new(recognise::open(path, format)?, format))
    }

    pub fn of_piece(piece: &Piece, format: &Format) -> Result<Self> {
        let source = Source::of_piece(piece, format.encoding.as_deref())?;
        Ok(Self::new(recognise::open_source(source, format)?, format))
    }

    /// Opens columns that are in memory.
    pub fn of_columns(columns: &[Arc<TypedColumn>], format: &Format) -> Result<Self> {
        let label = "the frame".to_owned();
        let memory = Memory::open(columns, &format.missing).map_err(|error| error.at(&label))?;
        let opened = Opened {
            body: Box::new(memory),
            label,
            notes: Vec::new(),
        };
        Ok(Self::new(opened, format))
    }

    fn new(Opened { body, label, notes }: Opened, format: &Format) -> Self {
        let names = body.names();
        Self {
            has_header: body.has_header(),
            kinds: vec![OnceLock::new(); names.len()],
            names,
            body,
            label,
            format: format.clone(),
            decimal: OnceLock::new(),
            assumed: Mutex::default(),
            notes,
        }
    }

    /// The position of the first period, and the names that `melted` would add, if at least so many
    /// periods run across the table and have numbers under them.
    pub fn periods_across(&self, fewest: usize) -> Option<(usize, [&'static str; 2])> {
        let first = across::first_period(&self.names, fewest)?;
        let new_names = melted::new_names(&self.names[first..]);
        let is_taken = |own: &String| new_names.iter().any(|new| own.eq_ignore_ascii_case(new));
        let mut periods = (first..self.names.len()).filter_map(|column| self.sample(column));
        // Rows that nothing tells apart would become one cloud of points.
        let is_label = |column| !self.is_row_index(column) || self.kind(column) == Kind::Text;
        let are_series =
            (0..first).any(is_label) || periods.clone().all(|own| own.cells.count() <= 1);

        let is_meltable = !self.format.keeps_layout
            && !self.names.iter().any(is_taken)
            && are_series
            && periods.all(|own| own.kind() == Kind::Number || own.all().all(is_blank));
        is_meltable.then_some((first, new_names))
    }

    /// The table with a row for each period of each row, if at least so many run across it.
    pub fn melted(self, fewest: usize) -> Self {
        let Some((labels, _)) = self.periods_across(fewest) else {
            return self;
        };
        let opened = Opened {
            body: Box::new(Melted::new(self.body, labels, &self.format)),
            label: self.label,
            notes: self.notes,
        };
        Self::new(opened, &self.format)
    }

    /// What the user settled about it.
    pub fn format(&self) -> &Format {
        &self.format
    }

    /// The file's name, for messages.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// What was assumed about the file, for the user to check. A full pass may add to it.
    pub fn notes(&self) -> Vec<String> {
        let on_cells = self.assumed.lock().map(|own| own.notes(&self.names));
        let notes = [
            self.notes.clone(),
            self.body.notes(),
            on_cells.unwrap_or_default(),
        ]
        .into_iter()
        .flatten();
        notes
            .map(|note| format!("{}: {note}", self.label))
            .collect()
    }

    /// The size on disk of what a pass reads.
    pub fn bytes(&self) -> u64 {
        self.body.bytes()
    }

    /// A digest of the content, the same whether or not the file is gzipped.
    pub fn digest(&self) -> Result<String> {
        self.body.digest().map_err(|error| error.at(self.label()))
    }

    /// Whether the numbers have to be parsed, which makes a pass slower.
    pub fn is_text(&self) -> bool {
        self.body.delimiter().is_some()
    }

    /// Whether a column that the file does not mention is all zeros.
    pub fn is_sparse(&self) -> bool {
        self.body.is_sparse()
    }

    /// Whether the file says of itself that it has no rows.
    pub fn is_known_empty(&self) -> bool {
        self.body.is_known_empty()
    }

    /// Whether a column holds the index of a data frame.
    pub fn is_row_index(&self, column: usize) -> bool {
        // pandas and R write it as a first column with no name, and pandas reads that back as
        // "Unnamed: 0".
        self.body.is_index(column)
            || column == 0 && matches!(self.names[0].as_str(), "" | "Unnamed: 0")
    }

    /// What a column holds, if its type cannot be read.
    pub fn obstacle(&self, column: usize) -> Option<&'static str> {
        self.body.obstacle(column)
    }

    /// The first cells of a column, unless the format has nothing but numbers.
    pub fn sample(&self, column: usize) -> Option<Sample<'_>> {
        Some(Sample {
            cells: self.body.first_cells(column)?,
            name: &self.names[column],
            format: &self.format,
        })
    }

    /// Judges some columns in parallel. In Parquet, each costs a page of unpacking.
    pub fn prepare_samples(&self, columns: impl IntoIterator<Item = usize>) {
        parallel::map(columns, |column| self.kind(column));
    }

    /// What a column seems to hold, from the file's first rows.
    pub fn kind(&self, column: usize) -> Kind {
        let judge = |sample: Sample| *self.kinds[column].get_or_init(|| sample.kind());
        self.sample(column).map_or(Kind::Number, judge)
    }

    /// The conventions that a column shows, to settle doubts in later files.
    pub fn hint(&self, column: usize, kind: Kind) -> Hint {
        self.sample(column)
            .map_or(Hint::default(), |sample| sample.hint(kind))
    }

    /// How to read a column as `kind`. `hint` settles what this file alone leaves ambiguous.
    pub fn request(&self, column: usize, kind: Kind, hint: &Hint) -> Result<Request> {
        let Some(sample) = self.sample(column) else {
            // The format holds only numbers, so a date is already in days and a time in hours.
            let reader = match kind {
                Kind::Text => Reader::Text,
                Kind::Number | Kind::Date | Kind::Time => Reader::Number(Decimal::Point),
            };
            return Ok(Request::new(column, reader));
        };

        let surroundings = Surroundings {
            delimiter: self.body.delimiter().unwrap_or(Delimiter::Comma),
            decimal: &|| self.decimal_of_all_columns(),
        };
        let request = sample.request(column, kind, hint, &surroundings);
        request.map_err(|error| error.at(self.label()))
    }

    fn decimal_of_all_columns(&self) -> Option<Decimal> {
        *self.decimal.get_or_init(|| {
            let cells = (0..self.names.len())
                .filter(|&column| self.kind(column) == Kind::Number)
                .filter_map(|column| self.sample(column))
                .flat_map(|sample| sample.cells.texts());
            weigh_decimal(cells).convention()
        })
    }

    /// Where the first `most` rows that are `wanted` lie, as in "lines 3, 17", if there are any.
    pub fn places_of(
        &self,
        requests: &[Request],
        wanted: &mut dyn FnMut(&[f64]) -> bool,
        most: usize,
    ) -> Result<Option<String>> {
        let mut places = Vec::new();
        let mut rows_before = 0;
        self.scan(requests, &mut |raw| {
            for (row, cells) in dense::rows(&raw.values).enumerate() {
                if wanted(cells) && places.len() <= most {
                    places.push(raw.places.get(row).copied().unwrap_or(rows_before + row));
                }
            }
            rows_before += raw.values.nrows();
            Ok(ControlFlow::Continue(()))
        })?;

        let mut word = "";
        let mut numbers = Vec::new();
        for &place in places.iter().take(most) {
            let number;
            (word, number) = self
                .body
                .place(place)
                .map_err(|error| error.at(self.label()))?;
            numbers.push(number);
        }
        let mut numbers = with_runs(&numbers);
        if places.len() > most {
            numbers.push("…".to_owned());
        }
        let plural = if places.len() > 1 { "s" } else { "" };
        Ok((!places.is_empty()).then(|| format!("{word}{plural} {}", numbers.join(", "))))
    }

    /// Passes over the rows in chunks that have a column for each request, until `visit` breaks.
    pub fn scan(&self, requests: &[Request], visit: RawVisitor) -> Result<()> {
        // The visitor's own errors are not about this file, so they are kept from getting its name.
        let mut outcome = Ok(ControlFlow::Continue(()));
        let mut assumed = Assumed::default();
        let scanned = self.body.scan(requests, &mut |mut raw| {
            assumed.append(std::mem::take(&mut raw.assumed), identity);
            outcome = visit(raw);
            Ok(*outcome.as_ref().unwrap_or(&ControlFlow::Break(())))
        });
        scanned.map_err(|error| error.at(self.label()))?;

        if outcome?.is_continue()
            && let Ok(mut all) = self.assumed.lock()
        {
            all.0.extend(assumed.0);
        }
        Ok(())
    }
}
