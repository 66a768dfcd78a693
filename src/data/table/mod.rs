//! Reads tables as people save them: delimited text, LIBSVM and `.npy`, plain or gzipped.

mod cell;
mod chunks;
mod date;
mod delimited;
mod format;
mod header;
mod inference;
mod layout;
mod libsvm;
mod lines;
mod npy;
pub mod npy_header;
mod number;
mod raw;
mod records;
mod source;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow;
use std::path::Path;

pub use cell::Reader;
pub use date::{DateOrder, decimal_year, iso_date};
pub use format::{Format, MOST_COLUMNS};
pub use inference::{Hint, Kind};
pub use number::Decimal;
pub use raw::{Raw, RawVisitor, Request};
pub use records::Delimiter;
pub use source::{decode_whole, example_path, is_special_path};

use crate::error::Result;

enum Body {
    Delimited(delimited::Delimited),
    Libsvm(libsvm::Libsvm),
    Npy(npy::Npy),
}

/// An open table. It can be scanned any number of times.
pub struct Table {
    source: source::Source,
    body: Body,
    /// One for each column. An unnamed column's is empty.
    pub names: Vec<String>,
    /// Whether the names are the file's own. If not, they are x1, x2, …
    pub has_header: bool,
    pub notes: Vec<String>,
}

fn generated_names(count: usize) -> Vec<String> {
    (1..=count).map(|i| format!("x{i}")).collect()
}

impl Table {
    /// Opens `path`, or standard input for `-`.
    pub fn open(path: &Path, format: &Format) -> Result<Self> {
        let source = source::Source::open(path, format.encoding.as_deref())?;
        let label = source.label.clone();
        Self::recognize(source, format).map_err(|error| error.at(label))
    }

    fn recognize(source: source::Source, format: &Format) -> Result<Self> {
        let head = source.head()?;
        let mut notes = Vec::new();
        let (body, names, has_header) = if head.bytes.starts_with(npy_header::MAGIC) {
            let npy = npy::Npy::open(&head, format)?;
            let names = generated_names(npy.columns);
            (Body::Npy(npy), names, false)
        } else if libsvm::is_libsvm(&head.bytes) && format.delimiter.is_none() {
            let libsvm = libsvm::Libsvm::open(&source)?;
            let names = libsvm.names();
            (Body::Libsvm(libsvm), names, true)
        } else {
            let delimited = delimited::Delimited::open(&head, format, &mut notes)?;
            let header = delimited.layout.header.clone();
            if header.is_none() && format.header.is_none() {
                notes.push("no header was found, so the columns are x1, x2, …; --header true says otherwise".into());
            }
            let names = header
                .clone()
                .unwrap_or_else(|| generated_names(delimited.layout.width));
            (Body::Delimited(delimited), names, header.is_some())
        };
        let notes = notes
            .into_iter()
            .map(|note| format!("{}: {note}", source.label))
            .collect();
        Ok(Self {
            source,
            body,
            names,
            has_header,
            notes,
        })
    }

    /// The file's name, for messages.
    pub fn label(&self) -> &str {
        &self.source.label
    }

    /// The size on disk.
    pub fn bytes(&self) -> u64 {
        self.source.bytes
    }

    /// A digest of the content, the same whether or not the file is gzipped.
    pub fn digest(&self) -> Result<String> {
        self.source.digest().map_err(|error| error.at(self.label()))
    }

    pub fn is_text(&self) -> bool {
        !matches!(self.body, Body::Npy(_))
    }

    /// Whether a column that the file does not mention is all zeros.
    pub fn is_sparse(&self) -> bool {
        matches!(self.body, Body::Libsvm(_))
    }

    /// What a column seems to hold, from the file's first rows.
    pub fn kind(&self, column: usize) -> Kind {
        match &self.body {
            Body::Delimited(delimited) => delimited.sample.kind(column),
            _ => Kind::Number,
        }
    }

    /// Whether a column seems to name the rows and not to describe them.
    pub fn is_identifier(&self, column: usize) -> bool {
        matches!(&self.body, Body::Delimited(delimited) if delimited.sample.is_identifier(column, &self.names[column]))
    }

    /// The conventions that a column shows, to settle doubts in later files.
    pub fn hint(&self, column: usize, kind: Kind) -> Hint {
        match &self.body {
            Body::Delimited(delimited) => delimited.sample.hint(column, kind),
            _ => Hint::default(),
        }
    }

    /// How to read a column as `kind`. `hint` settles what this file alone leaves ambiguous.
    pub fn request(&self, column: usize, kind: Kind, hint: Hint) -> Result<Request> {
        let reader = match &self.body {
            Body::Delimited(delimited) => delimited
                .sample
                .reader(column, &self.names[column], kind, hint)
                .map_err(|error| error.at(self.label()))?,
            _ if kind == Kind::Text => Reader::Text,
            _ => Reader::Number(Decimal::Point),
        };
        Ok(Request { column, reader })
    }

    /// Passes over the rows in chunks, with one column for each request. Chunks are parsed in parallel.
    pub fn scan(&self, requests: &[Request], visit: RawVisitor) -> Result<()> {
        // The visitor's own errors are not about this file, so they do not get its name.
        let mut interruption = None;
        let visit: RawVisitor = &mut |raw| {
            Ok(visit(raw).unwrap_or_else(|error| {
                interruption = Some(error);
                ControlFlow::Break(())
            }))
        };
        let scanned = match &self.body {
            Body::Delimited(delimited) => {
                delimited.scan(&self.source, &self.names, requests, visit)
            }
            Body::Libsvm(libsvm) => libsvm.scan(&self.source, requests, visit),
            Body::Npy(npy) => npy.scan(&self.source, requests, visit),
        };
        scanned.map_err(|error| error.at(self.label()))?;
        interruption.map_or(Ok(()), Err)
    }
}
