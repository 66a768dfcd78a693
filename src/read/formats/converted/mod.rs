//! Formats that are read by way of CSV: JSON Lines, ARFF and workbooks.
//!
//! Each is written once to a temporary file, with a line for each of its own lines or rows. All
//! that is known about cells, headers and totals then holds for it too, messages name the right
//! place, and a fit that passes over the rows many times parses the slower format only once.

#[cfg(feature = "workbooks")]
pub mod workbook;

use std::fs::File;
use std::io::{self, BufWriter, Write};

use crate::error::{Error, Result};
use crate::read::bytes::shared_file::SharedFile;
use crate::read::cells::format::Format;

use crate::read::cells::number::Decimal;
use crate::read::cells::value::Value;

/// Writes cells as CSV.
#[derive(Clone, Copy)]
struct Encoder {
    /// The user may name a decimal comma for the sake of numbers that are stored as text.
    has_decimal_comma: bool,
}

impl Encoder {
    fn new(format: &Format) -> Self {
        Self {
            has_decimal_comma: format.decimal == Some(Decimal::Comma),
        }
    }

    fn cell(self, value: Value, out: &mut Vec<u8>) {
        let text = value.text();
        let is_number = matches!(value, Value::Number(_));
        let needs_quotes = matches!(value, Value::Text(_)) || (is_number && self.has_decimal_comma);
        if !needs_quotes {
            out.extend_from_slice(&text);
            return;
        }

        out.push(b'"');
        for &byte in text.iter() {
            match byte {
                b'"' => out.extend_from_slice(b"\"\""),
                b'.' if is_number => out.push(b','),
                // A line end would shift the numbers of the lines below.
                b'\n' | b'\r' | 0 => out.push(b' '),
                _ => out.push(byte),
            }
        }
        out.push(b'"');
    }
}

/// The temporary file. It has no name, so it is gone however the run ends.
struct Scratch(BufWriter<File>);

fn no_room(cause: io::Error) -> Error {
    Error::failed(format!(
        "cannot copy its rows to a temporary file: {cause}. Set TMPDIR to a folder with room."
    ))
}

impl Scratch {
    fn new() -> Result<Self> {
        Ok(Self(BufWriter::new(tempfile::tempfile().map_err(no_room)?)))
    }

    fn write(&mut self, text: &[u8]) -> Result<()> {
        self.0.write_all(text).map_err(no_room)
    }

    fn finish(self) -> Result<SharedFile> {
        let file = self
            .0
            .into_inner()
            .map_err(|cause| no_room(cause.into_error()))?;
        SharedFile::new(file).map_err(no_room)
    }
}
