//! Parses delimited text, with a fast path for lines of plain numbers.
//!
//! A row of empty cells is normally dropped. Predictions need a row out for each row in, so for
//! them it is kept, unless only such rows follow: spreadsheets pad the end of a table with those.
//! Empty rows therefore wait, even across chunks, until a filled row shows that they count.
//! A line that is passed over, such as a subtotal, counts as an empty row.

use std::mem;
use std::ops::{ControlFlow, Range};
use std::sync::OnceLock;

use crate::error::{Result, refuse};
use crate::numeric::{Matrix, dense};
use crate::read::bytes::chunks::{self, Fault};
use crate::read::bytes::source::{Head, Source};
use crate::read::cells::cell::{Missing, Reader};
use crate::read::cells::format::Format;
use crate::read::cells::kind::{Cell, Kind};
use crate::read::cells::number::Decimal;
use crate::read::cells::raw::{Raw, RawBuilder, RawVisitor, Request};
use crate::read::cells::records::{
    BadQuote, Delimiter, Field, Records, decode, first_cell, is_line_end, whole_records,
};
use crate::read::layout::aside::{Aside, Asides};
use crate::read::layout::ending::Ending;
use crate::read::layout::first_rows::{self, FirstRows};
use crate::read::layout::opening::detect_layout;
use crate::read::layout::passed_over::PassedOver;
use crate::read::layout::splitting::Layout;
use crate::text::{counted, quoted};

/// An open text table.
pub struct Delimited {
    pub layout: Layout,
    /// For each column, its cells in the head of the file that are not missing.
    pub cells: Vec<Vec<Cell>>,
    /// For each column, the kind that the file declares, if it does.
    pub declared: Vec<Option<Kind>>,
    /// There is none where every line is known to be a row.
    asides: Option<Asides>,
    missing: Missing,
    ending: Ending,
    keeps_empty_rows: bool,
    /// The notes on the lines that are no rows, once a pass has seen them all.
    pub passed_over: OnceLock<Vec<String>>,
}

struct ParsedChunk {
    raw: Raw,
    /// How many empty rows follow the last row of `raw`.
    empty_rows_after: usize,
    passed_over: PassedOver,
    /// The length of the chunk's text.
    length: usize,
}

impl Delimited {
    pub fn open(
        source: &Source,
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
        let layout = detect_layout(text, format, &missing, notes)?;
        if layout.header.is_none() && format.header.is_none() {
            notes.push(
                "no header was found, so the columns are x1, x2, …; `header: true` says otherwise"
                    .into(),
            );
        }

        let first_rows = FirstRows::read(text, head.is_whole_file, &layout, format);
        if first_rows.has_labels_of_runs {
            notes.push(
                "the first column is filled only at the start of each run of rows, and its gaps \
                 are taken as missing; if they mean \"as above\", fill them in"
                    .to_owned(),
            );
        }
        let ending = if head.is_whole_file {
            first_rows.ending
        } else {
            Ending::of_long_file(source, &layout, &first_rows.asides)?
        };
        Ok(Self {
            declared: vec![None; layout.width],
            layout,
            cells: first_rows.cells,
            asides: Some(first_rows.asides),
            missing,
            ending,
            keeps_empty_rows: format.keeps_empty_rows,
            passed_over: OnceLock::new(),
        })
    }

    /// Opens the rows of another format, which has given the `names` and `declared` kinds itself.
    pub fn of_rows(
        head: &Head,
        names: Vec<String>,
        declared: Vec<Option<Kind>>,
        format: &Format,
    ) -> Result<Self> {
        let layout = Layout::of_rows(names);
        let missing = Missing::new(&format.missing);
        Ok(Self {
            cells: first_rows::all_cells(without_unfinished_line(head)?, &layout, &missing),
            layout,
            declared,
            asides: None,
            missing,
            ending: Ending::default(),
            keeps_empty_rows: format.keeps_empty_rows,
            passed_over: OnceLock::new(),
        })
    }

    /// The bytes that hold the rows.
    fn span(&self) -> Range<usize> {
        self.layout.start..self.ending.offset()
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
        let mut passed_over = PassedOver::default();
        let mut chunk_start = layout.start;
        let mut flow = ControlFlow::Continue(());
        chunks::scan(source, self.span(), whole_length, parse, &mut |chunk| {
            passed_over.append(chunk.passed_over, chunk_start);
            chunk_start += chunk.length;

            let mut raw = chunk.raw;
            if empty_rows > 0 && !raw.values.is_empty() {
                let empty = Matrix::from_elem((empty_rows, requests.len()), f64::NAN);
                raw.values = dense::stack(&[empty, raw.values]);
                empty_rows = 0;
            }
            empty_rows += chunk.empty_rows_after;
            flow = visit(raw)?;
            Ok(flow)
        })?;

        if flow.is_continue() && self.passed_over.get().is_none() {
            let notes = self.notes_on(passed_over, source)?;
            self.passed_over.get_or_init(|| notes);
        }
        Ok(())
    }

    fn notes_on(&self, mut passed_over: PassedOver, source: &Source) -> Result<Vec<String>> {
        let keeps_places = self.keeps_empty_rows && passed_over.has_lines();
        for (offset, aside, first_cell) in &self.ending.lines {
            passed_over.add(*aside, *offset, first_cell);
        }
        passed_over.notes(keeps_places, |offset| {
            let line = source.line_at(offset as u64)?;
            Ok(format!("{} {line}", source.line_word))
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
        chunks::scan(source, self.span(), whole_length, parse, &mut |(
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
        let mut passed_over = PassedOver::default();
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
            if let Some(beside) = self.layout.drop_margin(&mut fields) {
                passed_over.add(Aside::SideCells, offset, &decode(&beside));
            }
            let aside = self
                .asides
                .as_ref()
                .and_then(|asides| asides.judge(&fields));
            if let Some(aside) = aside {
                passed_over.add(aside, offset, &first_cell(&fields));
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
            passed_over,
            length: text.len(),
        })
    }

    /// Whether the record at the start of `text`, which has these `fields`, holds nothing.
    fn is_empty(&self, text: &[u8], fields: &[Field]) -> bool {
        // In a table of one column, "" is how a missing value is told from a blank line.
        let is_quoted_gap = self.layout.delimiter == Delimiter::None && text[0] == b'"';
        !is_quoted_gap && fields.iter().all(|field| field.is_empty())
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
        "it has {}, but the table has {width}. Correct the line, or set `delimiter`.",
        counted(fields, "field")
    );
    Fault { offset, message }
}
