//! Parses delimited text, with a fast path for lines of plain numbers.
//!
//! A row of empty cells is normally dropped. Predictions need a row out for each row in, so for
//! them it is kept, unless only such rows follow: spreadsheets pad the end of a table with those.
//! Empty rows therefore wait, even across chunks, until a filled row shows that they count.

use std::mem;
use std::ops::ControlFlow;

use super::cell::{Missing, Reader};
use super::chunks::{self, Fault};
use super::format::Format;
use super::kind::Cell;
use super::layout::Layout;
use super::number::Decimal;
use super::raw::{Raw, RawBuilder, RawVisitor, Request};
use super::records::{BadQuote, Delimiter, Field, Records, fits, is_line_end, whole_records};
use super::source::{Head, Source};
use crate::error::{Result, refuse};
use crate::numeric::{Matrix, dense};
use crate::text::{counted, quoted};

/// An open text table.
pub struct Delimited {
    pub layout: Layout,
    /// For each column, its cells in the head of the file that are not missing.
    pub cells: Vec<Vec<Cell>>,
    missing: Missing,
    keeps_empty_rows: bool,
}

struct ParsedChunk {
    raw: Raw,
    /// How many empty rows follow the last row of `raw`.
    empty_rows_after: usize,
}

impl Delimited {
    pub fn open(head: &Head, format: &Format, notes: &mut Vec<String>) -> Result<Self> {
        let text = without_unfinished_line(head)?;
        if text.contains(&0) {
            refuse!("it is not text, gzip or .npy. Save the table as CSV.");
        }
        if std::str::from_utf8(text).is_err() {
            notes.push(
                "not UTF-8, so read as windows-1252; --encoding names another code page".into(),
            );
        }

        let missing = Missing::new(&format.missing);
        let layout = Layout::detect(text, format, &missing, notes)?;
        Ok(Self {
            cells: first_cells(text, &layout, &missing),
            layout,
            missing,
            keeps_empty_rows: format.keeps_empty_rows,
        })
    }

    /// Passes over the rows in chunks. `names` are those of all the table's columns, for messages.
    pub fn scan(
        &self,
        source: &Source,
        names: &[String],
        requests: &[Request],
        visit: RawVisitor,
    ) -> Result<()> {
        let layout = &self.layout;
        let whole_length = |text: &[u8]| whole_records(text, layout.delimiter, layout.width);
        let parse = |text: &[u8]| self.parse(text, names, requests, |_| {});

        let mut empty_rows = 0;
        chunks::scan(source, layout.start, whole_length, parse, &mut |chunk| {
            let mut raw = chunk.raw;
            if empty_rows > 0 && !raw.values.is_empty() {
                let empty = Matrix::from_elem((empty_rows, requests.len()), f64::NAN);
                raw.values = dense::stack(&[empty, raw.values]);
                empty_rows = 0;
            }
            empty_rows += chunk.empty_rows_after;
            visit(raw)
        })
    }

    /// The lines of the first rows that are `wanted`, up to `most` of them.
    pub fn lines_of(
        &self,
        source: &Source,
        names: &[String],
        requests: &[Request],
        wanted: &dyn Fn(&[f64]) -> bool,
        most: usize,
    ) -> Result<Vec<usize>> {
        let layout = &self.layout;
        let whole_length = |text: &[u8]| whole_records(text, layout.delimiter, layout.width);
        let parse = |text: &[u8]| {
            let mut starts = Vec::new();
            let chunk = self.parse(text, names, requests, |offset| starts.push(offset))?;
            Ok((chunk.raw, starts, text.len()))
        };

        let mut offsets = Vec::new();
        let mut chunk_start = layout.start;
        chunks::scan(source, layout.start, whole_length, parse, &mut |(
            raw,
            starts,
            length,
        )| {
            let rows = dense::rows(&raw.values).zip(starts);
            offsets.extend(
                rows.filter(|(row, _)| wanted(row))
                    .map(|(_, start)| chunk_start + start),
            );
            chunk_start += length;
            Ok(if offsets.len() < most {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            })
        })?;
        let first = offsets.into_iter().take(most);
        first.map(|offset| source.line_at(offset as u64)).collect()
    }

    /// `on_row` is given the offset of each row that is not empty.
    fn parse(
        &self,
        text: &[u8],
        names: &[String],
        requests: &[Request],
        mut on_row: impl FnMut(usize),
    ) -> std::result::Result<ParsedChunk, Fault> {
        let delimiter = self.layout.delimiter;
        let width = self.layout.width;
        let may_be_plain = requests.iter().all(takes_plain_numbers);

        let mut records = Records::new(text, delimiter);
        let mut raw = RawBuilder::new(requests, &self.missing);
        let mut fields = Vec::new();
        let mut numbers = vec![0.0; width];
        let mut empty_rows = 0;

        while records.has_next() {
            let offset = records.position;
            let line = &text[offset..];
            if may_be_plain && let Some(length) = plain_line(line, delimiter.byte(), &mut numbers) {
                raw.push_empty_rows(mem::take(&mut empty_rows));
                raw.push_numbers(&numbers)
                    .map_err(|(request, cause)| bad_cell(offset, &names[request.column], cause))?;
                on_row(offset);
                records.position += length;
                continue;
            }
            if records.skip_comment(Some(width)) {
                continue;
            }

            records.read(&mut fields).map_err(bad_quote)?;
            if self.is_empty(line, &fields) {
                // With fewer fields, it is a line of spaces or stray delimiters and not a row.
                if self.keeps_empty_rows && width > 1 && fields.len() >= width {
                    empty_rows += 1;
                }
                continue;
            }
            if !fits(&fields, width) {
                return Err(bad_width(offset, fields.len(), width));
            }

            raw.push_empty_rows(mem::take(&mut empty_rows));
            on_row(offset);
            for (index, request) in requests.iter().enumerate() {
                raw.push_cell(index, &fields[request.column])
                    .map_err(|cause| bad_cell(offset, &names[request.column], cause))?;
            }
        }

        Ok(ParsedChunk {
            raw: raw.finish(),
            empty_rows_after: empty_rows,
        })
    }

    /// Whether the record at the start of `text`, which has these `fields`, holds nothing.
    fn is_empty(&self, text: &[u8], fields: &[Field]) -> bool {
        // In a table of one column, "" is how a missing value is told from a blank line.
        let is_quoted_gap = self.layout.delimiter == Delimiter::None && text[0] == b'"';
        !is_quoted_gap && fields.iter().all(|field| field.is_empty())
    }
}

/// Collects the cells of `text` by column. Faulty rows are left for the full pass to report.
fn first_cells(text: &[u8], layout: &Layout, missing: &Missing) -> Vec<Vec<Cell>> {
    let mut columns = vec![Vec::new(); layout.width];
    let mut records = Records::starting_at(text, layout.start, layout.delimiter);
    let mut fields = Vec::new();
    while records.has_next() {
        if records.skip_comment(Some(layout.width)) {
            continue;
        }
        if records.read(&mut fields).is_err() {
            break;
        }
        if !fits(&fields, layout.width) {
            continue;
        }

        for (column, cell) in columns.iter_mut().zip(&fields) {
            if !missing.is_word(cell) {
                column.push(Cell::from(&cell[..]));
            }
        }
    }
    columns
}

/// The head of a file without its last line, if that may have been cut off.
fn without_unfinished_line(head: &Head) -> Result<&[u8]> {
    if head.is_whole_file {
        return Ok(&head.bytes);
    }
    match head.bytes.iter().rposition(|&byte| is_line_end(byte)) {
        Some(end) => Ok(&head.bytes[..end]),
        None => refuse!("line 1: {}", chunks::too_long()),
    }
}

fn takes_plain_numbers(request: &Request) -> bool {
    matches!(
        request.reader,
        Reader::Number(Decimal::Point) | Reader::Weight(Decimal::Point)
    )
}

/// Fills `row` from a line of finite numbers with only delimiters between them, and gives the
/// line's length. Any other line gives `None`, and is left to the general parser.
#[inline]
fn plain_line(text: &[u8], delimiter: u8, row: &mut [f64]) -> Option<usize> {
    let mut position = 0;
    for (column, cell) in row.iter_mut().enumerate() {
        if column > 0 {
            if text.get(position) != Some(&delimiter) {
                return None;
            }
            position += 1;
        }

        let (value, length) = fast_float2::parse_partial::<f64, _>(&text[position..]).ok()?;
        if !value.is_finite() {
            return None;
        }
        *cell = value;
        position += length;
    }

    let is_at_end = text.get(position).is_none_or(|&byte| is_line_end(byte));
    is_at_end.then_some(position)
}

fn bad_cell(offset: usize, column_name: &str, cause: String) -> Fault {
    let message = format!("column {}: {cause}", quoted(column_name));
    Fault { offset, message }
}

fn bad_quote(BadQuote(offset): BadQuote) -> Fault {
    let message =
        "a quote opens a field and does not close it. Close it, and double any quote inside."
            .into();
    Fault { offset, message }
}

fn bad_width(offset: usize, fields: usize, width: usize) -> Fault {
    let message = format!(
        "it has {}, but the table has {width}. Correct the line, or set --delimiter.",
        counted(fields, "field")
    );
    Fault { offset, message }
}
