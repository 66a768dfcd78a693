//! Parses delimited text, with a fast path for lines of plain numbers.
//!
//! A row of empty cells is normally dropped. Predictions need a row out for each row in, so for
//! them it is kept, unless only such rows follow: spreadsheets pad the end of a table with those.
//! Empty rows therefore wait, even across chunks, until a filled row shows that they count.
//! A line that is passed over, such as a subtotal, counts as an empty row.

use std::mem;
use std::ops::ControlFlow;
use std::sync::OnceLock;

use super::body::{Body, numbered};
use crate::error::{Result, refuse};
use crate::numeric::{Matrix, dense};
use crate::read::bytes::chunks::{self, Fault};
use crate::read::bytes::source::{Head, Source};
use crate::read::cells::cell::{Missing, Reader};
use crate::read::cells::first::FirstCells;
use crate::read::cells::format::Format;
use crate::read::cells::mark::Assumption;
use crate::read::cells::number::Decimal;
use crate::read::cells::raw::{Raw, RawBuilder, RawVisitor, Request};
use crate::read::cells::records::{
    BadQuote, Delimiter, Field, Records, decode, first_cell, is_line_end, whole_records,
};
use crate::read::cells::typed::TypedCells;
use crate::read::layout::aside::{Aside, Asides};
use crate::read::layout::ending::Ending;
use crate::read::layout::first_rows::FirstRows;
use crate::read::layout::labels::{AS_ABOVE, Carried};
use crate::read::layout::opening::detect_layout;
use crate::read::layout::passed_over::PassedOver;
use crate::read::layout::splitting::Layout;
use crate::text::counted;

/// An open text table.
pub struct Delimited {
    source: Source,
    layout: Layout,
    names: Vec<String>,
    cells: Vec<FirstCells>,
    asides: Asides,
    missing: Missing,
    ending: Ending,
    keeps_empty_rows: bool,
    is_unfinished: bool,
    /// The notes on the lines that are no rows, once a pass has seen them all.
    passed_over: OnceLock<Vec<String>>,
}

struct ParsedChunk {
    raw: Raw,
    /// How many empty rows follow the last row of `raw`.
    empty_rows_after: usize,
    passed_over: PassedOver,
}

impl Delimited {
    /// Opens a text file, or the text of a sheet with its `typed` cells.
    pub fn open(
        source: Source,
        typed: TypedCells,
        head: &Head,
        format: &Format,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let text = without_unfinished_line(head)?;
        if text.contains(&0) {
            refuse!("it is not a table in a format that rff reads. Save it as CSV.");
        }
        if std::str::from_utf8(text).is_err() {
            notes.push(
                "not UTF-8, so read as windows-1252; `encoding` names another code page".into(),
            );
        }

        let missing = Missing::new(&format.missing);
        let layout = Layout {
            typed,
            ..detect_layout(text, format, &missing, notes)?
        };
        if layout.header.is_none() && format.header.is_none() {
            notes.push(
                "no header was found, so the columns are x1, x2, …; `header: true` says otherwise"
                    .into(),
            );
        }

        let mut first_rows = FirstRows::read(text, head.is_whole_file, &layout, format);
        if !head.is_whole_file {
            first_rows.read_on(&source, &layout)?;
        }
        let ending = if head.is_whole_file {
            first_rows.ending
        } else {
            Ending::of_long_file(&source, &layout, &first_rows.asides)?
        };
        Ok(Self {
            source,
            names: layout
                .header
                .clone()
                .unwrap_or_else(|| numbered(layout.width)),
            layout,
            cells: first_rows.cells,
            asides: first_rows.asides,
            missing,
            ending,
            keeps_empty_rows: format.keeps_empty_rows,
            is_unfinished: format.is_unfinished,
            passed_over: OnceLock::new(),
        })
    }

    fn notes_on(&self, mut passed_over: PassedOver) -> Result<Vec<String>> {
        let keeps_places = self.keeps_empty_rows && passed_over.has_lines();
        for (offset, aside, first_cell) in &self.ending.lines {
            passed_over.add(*aside, *offset, first_cell);
        }
        passed_over.notes(keeps_places, |offset| {
            let (word, number) = self.place(offset)?;
            Ok(format!("{word} {number}"))
        })
    }

    /// Parses the chunk that has the offset `start` in the file.
    fn parse(
        &self,
        text: &[u8],
        start: usize,
        requests: &[Request],
    ) -> std::result::Result<ParsedChunk, Fault> {
        let delimiter = self.layout.delimiter;
        let width = self.layout.width;
        let may_be_plain =
            self.asides.frequencies.is_none() && requests.iter().all(takes_plain_numbers);

        let mut records = Records::new(text, delimiter);
        let mut raw = RawBuilder::new(requests, &self.missing);
        let mut passed_over = PassedOver::default();
        let mut fields = Vec::new();
        let mut numbers = vec![0.0; width];
        let mut empty_rows = 0;

        while records.has_next() {
            let offset = records.position;
            let line = &text[offset..];
            let bad_cell = |request: &Request, cause| {
                Fault::in_cell(offset, &self.names[request.column], cause)
            };
            if may_be_plain && let Some(length) = plain_line(line, delimiter.byte(), &mut numbers) {
                raw.start_row(start + offset, mem::take(&mut empty_rows));
                raw.push_numbers(&numbers)
                    .map_err(|(request, cause)| bad_cell(request, cause))?;
                records.position += length;
                continue;
            }
            if records.skip_comment(Some(width)) {
                continue;
            }

            records.read(&mut fields).map_err(bad_quote)?;
            if let Some(beside) = self.layout.drop_margin(&mut fields) {
                passed_over.add(Aside::SideCells, start + offset, &decode(&beside));
            }
            let aside = self.asides.judge(&fields);
            if let Some(aside) = aside {
                let period = self
                    .asides
                    .frequencies
                    .and_then(|own| own.other_period(&fields));
                let shown = period.map_or_else(
                    || first_cell(&fields).to_string(),
                    |own| decode(own).into_owned(),
                );
                passed_over.add(aside, start + offset, &shown);
            }

            if aside.is_some() || self.is_empty(line, &fields) {
                // With fewer fields, it is a line of spaces or stray delimiters and not a row.
                if self.keeps_empty_rows && width > 1 && fields.len() >= width {
                    empty_rows += 1;
                }
                continue;
            }
            if fields.len() != width {
                return Err(bad_width(offset, fields.len(), width));
            }

            raw.start_row(start + offset, mem::take(&mut empty_rows));
            let cell = self.layout.typed.row(start + offset, &fields);
            for (index, request) in requests.iter().enumerate() {
                if request.fills_down && fields[request.column].is_empty() {
                    raw.values.push(AS_ABOVE);
                    raw.assumed.add(Assumption::AsAbove, request.column, b"");
                    continue;
                }
                raw.push(index, cell(request.column))
                    .map_err(|cause| bad_cell(request, cause))?;
            }
        }

        Ok(ParsedChunk {
            raw: raw.finish(),
            empty_rows_after: empty_rows,
            passed_over,
        })
    }

    /// Whether the record at the start of `text`, which has these `fields`, holds nothing.
    fn is_empty(&self, text: &[u8], fields: &[Field]) -> bool {
        // In a table of one column, "" is how a missing value is told from a blank line.
        let is_quoted_gap = self.layout.delimiter == Delimiter::None && text[0] == b'"';
        !is_quoted_gap && fields.iter().all(|field| field.is_empty())
    }
}

impl Body for Delimited {
    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn has_header(&self) -> bool {
        self.layout.header.is_some()
    }

    fn first_cells(&self, column: usize) -> Option<&FirstCells> {
        Some(&self.cells[column])
    }

    fn scan(&self, requests: &[Request], visit: RawVisitor) -> Result<()> {
        let layout = &self.layout;
        let span = layout.start..self.ending.offset();
        let whole_length = |text: &[u8]| whole_records(text, layout.delimiter, layout.width);
        let parse = |text: &[u8], start| self.parse(text, start, requests);

        let mut empty_rows = 0;
        let mut passed_over = PassedOver::default();
        let mut carried = Carried::new(requests);
        let mut flow = ControlFlow::Continue(());
        chunks::scan(&self.source, span, whole_length, parse, &mut |chunk| {
            passed_over.append(chunk.passed_over);

            let mut raw = chunk.raw;
            carried.fill(&mut raw, requests);
            if empty_rows > 0 && !raw.values.is_empty() {
                let empty = Matrix::from_elem((empty_rows, requests.len()), f64::NAN);
                raw.values = dense::stack(&[empty, raw.values]);
                raw.places.splice(..0, vec![raw.places[0]; empty_rows]);
                empty_rows = 0;
            }
            empty_rows += chunk.empty_rows_after;
            flow = visit(raw)?;
            Ok(flow)
        })?;

        if flow.is_continue() && self.is_unfinished && empty_rows > 0 {
            let mut raw = RawBuilder::new(requests, &self.missing);
            raw.values = vec![f64::NAN; empty_rows * requests.len()];
            raw.places = vec![layout.start; empty_rows];
            flow = visit(raw.finish())?;
        }
        if flow.is_continue() && self.passed_over.get().is_none() {
            let notes = self.notes_on(passed_over)?;
            self.passed_over.get_or_init(|| notes);
        }
        Ok(())
    }

    fn source(&self) -> Option<&Source> {
        Some(&self.source)
    }

    fn place(&self, offset: usize) -> Result<(&'static str, usize)> {
        Ok((self.source.line_word, self.source.line_at(offset as u64)?))
    }

    fn notes(&self) -> Vec<String> {
        self.passed_over.get().cloned().unwrap_or_default()
    }

    fn delimiter(&self) -> Option<Delimiter> {
        Some(self.layout.delimiter)
    }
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

fn bad_quote(BadQuote(offset): BadQuote) -> Fault {
    let message =
        "a quote opens a field and does not close it. Close it, and double any quote inside."
            .into();
    Fault { offset, message }
}

fn bad_width(offset: usize, fields: usize, width: usize) -> Fault {
    let message = format!(
        "it has {}, but the table has {width}. Correct the line, or set `delimiter`.",
        counted(fields, "field")
    );
    Fault { offset, message }
}
