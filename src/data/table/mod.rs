//! Reads tables as people save them: delimited text, LIBSVM and `.npy`, plain or gzipped.
//!
//! Opening a [`Table`] recognises its format and finds its columns. The caller then makes a
//! [`Request`] for each column that it wants, and scans the table for [`Raw`] chunks of numbers.
//!
//! - `source` gives the bytes, and `chunks` cuts text into pieces that are parsed in parallel.
//! - `delimited`, `libsvm` and `npy` read one format each.
//! - For delimited text, `records` splits the fields, `layout` finds the delimiter and the header,
//!   and `inference` finds what each column holds.
//! - `cell` turns one field into a number, with the help of `number` and `date`.

mod aside;
mod cell;
mod chunks;
mod date;
mod delimited;
mod first_rows;
mod format;
mod gzip;
mod header;
mod heading;
mod inference;
mod kind;
mod layout;
mod libsvm;
mod lines;
mod margin;
mod npy;
pub mod npy_header;
mod number;
mod passed_over;
mod raw;
mod records;
mod shared_file;
mod source;
#[cfg(test)]
mod tests;
mod totals;
mod unit;
mod vote;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

pub use cell::Reader;
pub use date::{DateOrder, decimal_year, earliest_year_near, iso_date};
pub use format::{Format, MOST_COLUMNS};
pub use inference::Hint;
pub use kind::{Kind, Sample};
pub use number::Decimal;
pub use raw::{Raw, RawVisitor, Request};
pub use records::Delimiter;
pub use source::{decode_whole, example_path, is_special_path};

use crate::error::Result;
use delimited::Delimited;
use inference::{Surroundings, weigh_decimal};
use libsvm::Libsvm;
use npy::Npy;
use source::Source;

/// The reader for a table's format.
enum Body {
    Delimited(Box<Delimited>),
    Libsvm(Libsvm),
    Npy(Npy),
}

impl Body {
    /// Recognises the format by the content, since the name of a file or a pipe says little.
    fn open(source: &Source, format: &Format, notes: &mut Vec<String>) -> Result<Self> {
        let head = source.head()?;
        if head.bytes.starts_with(npy_header::MAGIC) {
            Npy::open(&head, format).map(Self::Npy)
        } else if format.delimiter.is_none() && libsvm::is_libsvm(&head.bytes, format) {
            Libsvm::open(source, format).map(Self::Libsvm)
        } else {
            Delimited::open(&head, format, notes)
                .map(Box::new)
                .map(Self::Delimited)
        }
    }

    fn has_header(&self) -> bool {
        match self {
            Self::Delimited(delimited) => delimited.layout.header.is_some(),
            // An index identifies its column in any file, just as a name does.
            Self::Libsvm(_) => true,
            Self::Npy(_) => false,
        }
    }

    fn names(&self) -> Vec<String> {
        let numbered = |count: usize| (1..=count).map(|number| format!("x{number}")).collect();
        match self {
            Self::Delimited(delimited) => match &delimited.layout.header {
                Some(names) => names.clone(),
                None => numbered(delimited.layout.width),
            },
            Self::Libsvm(libsvm) => libsvm.names(),
            Self::Npy(npy) => numbered(npy.columns),
        }
    }
}

/// An open table. It can be scanned any number of times.
pub struct Table {
    source: Source,
    body: Body,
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
        let source = Source::open(path, format.encoding.as_deref())?;
        let label = &source.label;

        let mut notes = Vec::new();
        let body = Body::open(&source, format, &mut notes).map_err(|error| error.at(label))?;
        if matches!(body, Body::Delimited(_)) && !body.has_header() && format.header.is_none() {
            notes.push(
                "no header was found, so the columns are x1, x2, …; --header true says otherwise"
                    .into(),
            );
        }

        Ok(Self {
            names: body.names(),
            has_header: body.has_header(),
            notes,
            source,
            body,
            format: format.clone(),
            decimal: OnceLock::new(),
        })
    }

    /// Opens several tables that have one format.
    pub fn open_all(paths: &[PathBuf], format: &Format) -> Result<Vec<Self>> {
        paths.iter().map(|path| Self::open(path, format)).collect()
    }

    /// The file's name, for messages.
    pub fn label(&self) -> &str {
        &self.source.label
    }

    /// What was assumed about the file, for the user to check. A full pass may add to it.
    pub fn notes(&self) -> Vec<String> {
        let passed_over = match &self.body {
            Body::Delimited(delimited) => delimited.passed_over.get(),
            Body::Libsvm(_) | Body::Npy(_) => None,
        };
        let notes = self.notes.iter().chain(passed_over.into_iter().flatten());
        notes
            .map(|note| format!("{}: {note}", self.label()))
            .collect()
    }

    /// The size on disk.
    pub fn bytes(&self) -> u64 {
        self.source.bytes
    }

    /// A digest of the content, the same whether or not the file is gzipped.
    pub fn digest(&self) -> Result<String> {
        self.source.digest().map_err(|error| error.at(self.label()))
    }

    /// Whether the numbers have to be parsed, which makes a pass slower.
    pub fn is_text(&self) -> bool {
        !matches!(self.body, Body::Npy(_))
    }

    /// Whether a column that the file does not mention is all zeros.
    pub fn is_sparse(&self) -> bool {
        matches!(self.body, Body::Libsvm(_))
    }

    /// The first cells of a column, if they are text that has to be made sense of.
    pub fn sample(&self, column: usize) -> Option<Sample<'_>> {
        let cells = match &self.body {
            Body::Delimited(delimited) => &delimited.cells[column],
            Body::Libsvm(_) | Body::Npy(_) => return None,
        };
        Some(Sample {
            name: &self.names[column],
            cells,
            format: &self.format,
        })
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
            delimiter: match &self.body {
                Body::Delimited(delimited) => delimited.layout.delimiter,
                Body::Libsvm(_) | Body::Npy(_) => Delimiter::Comma,
            },
            decimal: &|| self.decimal_of_all_columns(),
        };
        sample
            .request(column, kind, hint, &surroundings)
            .map_err(|error| error.at(self.label()))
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

    /// Where the first rows that are `wanted` lie, up to `most` of them: the word for such a place,
    /// and their numbers from one. The table must not keep its empty rows.
    pub fn places_of(
        &self,
        requests: &[Request],
        wanted: &dyn Fn(&[f64]) -> bool,
        most: usize,
    ) -> Result<(&'static str, Vec<usize>)> {
        if let Body::Delimited(delimited) = &self.body {
            let lines = delimited.lines_of(&self.source, &self.names, requests, wanted, most);
            return Ok((
                self.source.line_word,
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

        let source = &self.source;
        let scanned = match &self.body {
            Body::Delimited(delimited) => delimited.scan(source, &self.names, requests, visit),
            Body::Libsvm(libsvm) => libsvm.scan(source, requests, visit),
            Body::Npy(npy) => npy.scan(source, requests, visit),
        };
        scanned.map_err(|error| error.at(self.label()))?;

        match visitor_error {
            Some(error) => Err(error),
            None => Ok(()),
        }
    }
}
