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

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Arc, OnceLock};

pub use array::read_array;
pub use bytes::source::{decode_whole, example_path, is_special_path, is_standard_input};
pub use cells::cell::Reader;
pub use cells::date::{
    Clock, DAYS_PER_YEAR, DateOrder, SECONDS_PER_DAY, SECONDS_PER_HOUR, date_text, days_of_ticks,
    decimal_year, earliest_year_near, iso_date, offset_of, time_text, timestamp_text,
};
pub use cells::format::{Format, MOST_COLUMNS};
pub use cells::inference::Hint;
pub use cells::kind::{Kind, Sample};
pub use cells::number::Decimal;
pub use cells::raw::{Raw, RawVisitor, Request};
pub use cells::records::Delimiter;
pub use formats::memory::TypedColumn;
pub use formats::npy_header;

use crate::error::Result;
use crate::numeric::parallel;
use cells::inference::{Surroundings, weigh_decimal};
use formats::body::{self, Body, Opened};
use formats::delimited::Delimited;
use formats::memory::Memory;

/// An open table. It can be scanned any number of times.
pub struct Table {
    body: Body,
    label: String,
    format: Format,
    /// The decimal mark that the columns show together, once it has been needed.
    decimal: OnceLock<Option<Decimal>>,
    /// The name of each column. An unnamed column has an empty one.
    pub names: Vec<String>,
    /// Whether the names are the file's own. If not, they are x1, x2, …
    pub has_header: bool,
    /// What was assumed when the file was opened.
    notes: Vec<String>,
}

impl Table {
    /// Opens `path`, or standard input for `-`.
    pub fn open(path: &Path, format: &Format) -> Result<Self> {
        Ok(Self::new(body::open(path, format)?, format))
    }

    /// Opens columns that are in memory.
    pub fn of_columns(columns: &[Arc<TypedColumn>], format: &Format) -> Result<Self> {
        let label = "the frame".to_owned();
        let memory = Memory::open(columns, &format.missing).map_err(|error| error.at(&label))?;
        let opened = Opened {
            body: Body::Memory(memory),
            label,
            notes: Vec::new(),
        };
        Ok(Self::new(opened, format))
    }

    fn new(Opened { body, label, notes }: Opened, format: &Format) -> Self {
        let (own_names, width) = match &body {
            Body::Delimited(text, _) => (text.layout.header.clone(), text.layout.width),
            // An index identifies its column in any file, just as a name does.
            Body::Libsvm(libsvm, _) => (Some(libsvm.names()), 0),
            Body::Npy(npy, _) => (None, npy.columns),
            Body::Memory(memory) => {
                let names = memory.columns.iter().map(|column| column.name.clone());
                (Some(names.collect()), 0)
            }
            #[cfg(feature = "parquet")]
            Body::Parquet(parquet) => (Some(parquet.names()), 0),
        };
        let numbered = || (1..=width).map(|number| format!("x{number}")).collect();

        Self {
            has_header: own_names.is_some(),
            names: own_names.unwrap_or_else(numbered),
            body,
            label,
            format: format.clone(),
            decimal: OnceLock::new(),
            notes,
        }
    }

    /// What the user settled about it.
    pub fn format(&self) -> &Format {
        &self.format
    }

    /// The file's name, for messages.
    pub fn label(&self) -> &str {
        &self.label
    }

    fn text(&self) -> Option<&Delimited> {
        match &self.body {
            Body::Delimited(delimited, _) => Some(delimited),
            _ => None,
        }
    }

    /// What was assumed about the file, for the user to check. A full pass may add to it.
    pub fn notes(&self) -> Vec<String> {
        let passed_over = self.text().and_then(|text| text.passed_over.get());
        let notes = self.notes.iter().chain(passed_over.into_iter().flatten());
        notes
            .map(|note| format!("{}: {note}", self.label))
            .collect()
    }

    /// The size on disk of what a pass reads.
    pub fn bytes(&self) -> u64 {
        match &self.body {
            Body::Delimited(_, source) | Body::Libsvm(_, source) | Body::Npy(_, source) => {
                source.bytes
            }
            Body::Memory(_) => 0,
            #[cfg(feature = "parquet")]
            Body::Parquet(parquet) => parquet.bytes(),
        }
    }

    /// A digest of the content, the same whether or not the file is gzipped.
    pub fn digest(&self) -> Result<String> {
        let digest = match &self.body {
            Body::Delimited(_, source) | Body::Libsvm(_, source) | Body::Npy(_, source) => {
                source.digest()
            }
            Body::Memory(_) => unreachable!("only files are shards"),
            #[cfg(feature = "parquet")]
            Body::Parquet(parquet) => parquet.digest(),
        };
        digest.map_err(|error| error.at(self.label()))
    }

    /// Whether the numbers have to be parsed, which makes a pass slower.
    pub fn is_text(&self) -> bool {
        matches!(self.body, Body::Delimited(..) | Body::Libsvm(..))
    }

    /// Whether a column that the file does not mention is all zeros.
    pub fn is_sparse(&self) -> bool {
        matches!(self.body, Body::Libsvm(..))
    }

    /// Whether the file says of itself that it has no rows.
    pub fn is_known_empty(&self) -> bool {
        match &self.body {
            #[cfg(feature = "parquet")]
            Body::Parquet(parquet) => parquet.is_empty_file(),
            _ => false,
        }
    }

    /// Whether a column holds the index of a data frame.
    pub fn is_row_index(&self, column: usize) -> bool {
        match &self.body {
            #[cfg(feature = "parquet")]
            Body::Parquet(parquet) if parquet.is_index(column) => true,
            // pandas and R write it as a first column with no name, and pandas reads that back as
            // "Unnamed: 0".
            _ => column == 0 && matches!(self.names[0].as_str(), "" | "Unnamed: 0"),
        }
    }

    /// Whether a column holds lists or maps, which cannot be read.
    pub fn is_nested(&self, column: usize) -> bool {
        match (&self.body, column) {
            #[cfg(feature = "parquet")]
            (Body::Parquet(parquet), _) => parquet.is_nested(column),
            _ => false,
        }
    }

    /// The first cells of a column as text, unless the format has nothing but numbers.
    pub fn sample(&self, column: usize) -> Option<Sample<'_>> {
        let (cells, declared) = match &self.body {
            Body::Delimited(text, _) => (&text.cells[column][..], text.declared[column]),
            Body::Libsvm(..) | Body::Npy(..) => return None,
            Body::Memory(memory) => (memory.sample(column), Some(memory.columns[column].kind)),
            #[cfg(feature = "parquet")]
            Body::Parquet(parquet) => (parquet.sample(column), None),
        };
        Some(Sample {
            name: &self.names[column],
            cells,
            declared,
            format: &self.format,
        })
    }

    /// Takes the samples of some columns in parallel. In Parquet, each costs a page of unpacking.
    pub fn prepare_samples(&self, columns: impl IntoIterator<Item = usize>) {
        parallel::map(columns, |column| self.sample(column).is_some());
    }

    /// What a column seems to hold, from the file's first rows.
    pub fn kind(&self, column: usize) -> Kind {
        self.sample(column).map_or(Kind::Number, Sample::kind)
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
            delimiter: self
                .text()
                .map_or(Delimiter::Comma, |text| text.layout.delimiter),
            decimal: &|| self.decimal_of_all_columns(),
        };
        let request = sample.request(column, kind, hint, &surroundings);
        Ok(Request {
            clock: hint.clock.clone(),
            ..request.map_err(|error| error.at(self.label()))?
        })
    }

    fn decimal_of_all_columns(&self) -> Option<Decimal> {
        *self.decimal.get_or_init(|| {
            let cells = (0..self.names.len())
                .filter_map(|column| self.sample(column))
                .filter(|sample| sample.kind() == Kind::Number)
                .flat_map(Sample::all);
            weigh_decimal(cells).convention()
        })
    }

    /// Where the first `most` rows that are `wanted` lie, as in "lines 3, 17", if there are any.
    /// The table must not keep its empty rows.
    pub fn places_of(
        &self,
        requests: &[Request],
        wanted: &dyn Fn(&[f64]) -> bool,
        most: usize,
    ) -> Result<Option<String>> {
        let (word, places) = self.numbers_of(requests, wanted, most + 1)?;
        let mut numbers = Vec::from_iter(places.iter().take(most).map(usize::to_string));
        if places.len() > most {
            numbers.push("…".to_owned());
        }
        let plural = if places.len() > 1 { "s" } else { "" };
        Ok((!places.is_empty()).then(|| format!("{word}{plural} {}", numbers.join(", "))))
    }

    /// The word for the place of a row, and the numbers from one of the first that are `wanted`.
    fn numbers_of(
        &self,
        requests: &[Request],
        wanted: &dyn Fn(&[f64]) -> bool,
        most: usize,
    ) -> Result<(&'static str, Vec<usize>)> {
        if let Body::Delimited(delimited, source) = &self.body {
            let lines = delimited.lines_of(source, &self.names, requests, wanted, most);
            return Ok((
                source.line_word,
                lines.map_err(|error| error.at(self.label()))?,
            ));
        }

        let mut places = Vec::new();
        let mut number = 0;
        self.scan(requests, &mut |raw| {
            for row in crate::numeric::dense::rows(&raw.values) {
                number += 1;
                if places.len() < most && wanted(row) {
                    places.push(number);
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(("row", places))
    }

    /// Passes over the rows in chunks that have a column for each request, until `visit` breaks.
    pub fn scan(&self, requests: &[Request], visit: RawVisitor) -> Result<()> {
        // The visitor's own errors are not about this file, so they are kept from getting its name.
        let mut visitor_error = None;
        let visit: RawVisitor = &mut |raw| match visit(raw) {
            Ok(flow) => Ok(flow),
            Err(error) => {
                visitor_error = Some(error);
                Ok(ControlFlow::Break(()))
            }
        };

        let scanned = match &self.body {
            Body::Delimited(text, source) => text.scan(source, &self.names, requests, visit),
            Body::Libsvm(libsvm, source) => libsvm.scan(source, requests, visit),
            Body::Npy(npy, source) => npy.scan(source, requests, visit),
            Body::Memory(memory) => memory.scan(requests, visit),
            #[cfg(feature = "parquet")]
            Body::Parquet(parquet) => parquet.scan(requests, visit),
        };
        scanned.map_err(|error| error.at(self.label()))?;

        match visitor_error {
            Some(error) => Err(error),
            None => Ok(()),
        }
    }
}
