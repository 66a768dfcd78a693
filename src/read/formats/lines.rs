//! Reads the formats that have a row of typed cells on each line: JSON Lines and ARFF.

use super::body::Body;
use crate::error::{Error, Result};
use crate::read::bytes::chunks::{self, Fault};
use crate::read::bytes::source::Source;
use crate::read::cells::cell::Missing;
use crate::read::cells::first::{FirstCells, MOST_JUDGED_BYTES};
use crate::read::cells::format::Format;
use crate::read::cells::raw::{Raw, RawBuilder, RawVisitor, Request};
use crate::read::cells::records::{Delimiter, decode};
use crate::read::cells::value::Value;
use crate::text::quoted;

/// Takes a cell and the position of its column.
pub type CellVisitor<'v> = &'v mut dyn FnMut(usize, Value);

pub trait LineFormat: Send + Sync {
    fn names(&self) -> Vec<String>;

    /// Hands `take` the cells of a line that is not blank, and says whether it is a row. A cell
    /// that it leaves out is missing.
    fn read(&self, line: &str, take: CellVisitor) -> Result<bool>;

    /// Adds what the file says of a column as a whole.
    fn declare(&self, column: usize, first: &mut FirstCells);
}

/// The length of the part of `text` that holds whole lines. Only a line feed ends one.
pub fn whole_lines(text: &[u8]) -> usize {
    memchr::memrchr(b'\n', text).map_or(0, |end| end + 1)
}

/// Hands `take` each line of a chunk that is not blank, with its offset.
pub fn each_line(
    text: &[u8],
    mut take: impl FnMut(&str, usize) -> Result<()>,
) -> std::result::Result<(), Fault> {
    let mut offset = 0;
    for end in memchr::memchr_iter(b'\n', text).chain([text.len()]) {
        let line = decode(text[offset..end].trim_ascii());
        if !line.is_empty() {
            let fault = |message| Fault { offset, message };
            take(&line, offset).map_err(|error| fault(error.to_string()))?;
        }
        offset = end + 1;
    }
    Ok(())
}

pub struct Lines {
    source: Source,
    /// The offset of the first row.
    start: usize,
    format: Box<dyn LineFormat>,
    names: Vec<String>,
    cells: Vec<FirstCells>,
    missing: Missing,
}

impl Lines {
    pub fn open(
        source: Source,
        start: usize,
        format: Box<dyn LineFormat>,
        settings: &Format,
    ) -> Result<Self> {
        let mut lines = Self {
            source,
            start,
            names: format.names(),
            format,
            cells: Vec::new(),
            missing: Missing::new(&settings.missing),
        };
        lines.cells = lines.read_first_cells()?;
        Ok(lines)
    }

    fn read_first_cells(&self) -> Result<Vec<FirstCells>> {
        let width = self.names.len();
        let mut columns = vec![FirstCells::new(width); width];
        let mut is_given = vec![false; width];
        let mut offset = self.start;
        while offset < self.start + MOST_JUDGED_BYTES && !columns.iter().all(FirstCells::is_full) {
            let text = self.source.piece_at(offset)?;
            let length = Some(whole_lines(&text)).filter(|&length| length > 0);
            let text = &text[..length.unwrap_or(text.len())];

            let read = each_line(text, |line, _| {
                is_given.fill(false);
                let is_row = self.format.read(line, &mut |column, value| {
                    columns[column].add(value, &self.missing);
                    is_given[column] = true;
                })?;
                for (column, &is_given) in columns.iter_mut().zip(&is_given) {
                    if is_row && !is_given {
                        column.add(Value::Missing, &self.missing);
                    }
                }
                Ok(())
            });
            // Faults are left for the full pass to report.
            if read.is_err() || text.is_empty() {
                break;
            }
            offset += text.len();
        }

        for (column, first) in columns.iter_mut().enumerate() {
            self.format.declare(column, first);
        }
        Ok(columns)
    }

    /// Parses the chunk that has the offset `start` in the file.
    fn parse(
        &self,
        text: &[u8],
        start: usize,
        requests: &[Request],
    ) -> std::result::Result<Raw, Fault> {
        let mut requests_of = vec![Vec::new(); self.names.len()];
        for (index, request) in requests.iter().enumerate() {
            requests_of[request.column].push(index);
        }

        let mut raw = RawBuilder::new(requests, &self.missing);
        let mut row = vec![None; requests.len()];
        each_line(text, |line, offset| {
            let is_row = self.format.read(line, &mut |column, value| {
                for &request in &requests_of[column] {
                    row[request] = Some(raw.number(request, value));
                }
            })?;
            if is_row {
                raw.start_row(start + offset, 0);
                for (index, cell) in row.iter_mut().enumerate() {
                    let number = cell
                        .take()
                        .unwrap_or_else(|| raw.number(index, Value::Missing));
                    let name = &self.names[requests[index].column];
                    let in_column =
                        |cause| Error::input(format!("column {}: {cause}", quoted(name)));
                    raw.values.push(number.map_err(in_column)?);
                }
            }
            Ok(())
        })?;
        Ok(raw.finish())
    }
}

impl Body for Lines {
    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn first_cells(&self, column: usize) -> Option<&FirstCells> {
        Some(&self.cells[column])
    }

    fn scan(&self, requests: &[Request], visit: RawVisitor) -> Result<()> {
        let span = self.start..chunks::WHOLE.end;
        let parse = |text: &[u8], start| self.parse(text, start, requests);
        chunks::scan(&self.source, span, whole_lines, parse, visit)
    }

    fn source(&self) -> Option<&Source> {
        Some(&self.source)
    }

    fn place(&self, offset: usize) -> Result<(&'static str, usize)> {
        Ok(("line", self.source.line_at(offset as u64)?))
    }

    fn delimiter(&self) -> Option<Delimiter> {
        Some(Delimiter::Comma)
    }
}
