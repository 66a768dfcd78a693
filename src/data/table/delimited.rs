//! Parses delimited text, with a fast path for lines of plain numbers.

use super::cell::{Missing, Reader};
use super::chunks::{self, Fault};
use super::format::Format;
use super::inference::Sample;
use super::layout::Layout;
use super::number::Decimal;
use super::raw::{Raw, RawBuilder, RawVisitor, Request};
use super::records::{BadQuote, Delimiter, Records, fits, is_line_end, whole_records};
use super::source::{Head, Source};
use crate::error::{Result, refuse};
use crate::numeric::{Matrix, dense};
use crate::text::{counted, quoted};

pub struct Delimited {
    pub layout: Layout,
    pub sample: Sample,
    missing: Missing,
    keeps_empty_rows: bool,
}

/// Reads a line of as many finite numbers as `row` holds, and gives its length.
#[inline]
fn plain_line(text: &[u8], delimiter: u8, row: &mut [f64]) -> Option<usize> {
    let mut position = 0;
    for (column, cell) in row.iter_mut().enumerate() {
        if column > 0 {
            position += (*text.get(position)? == delimiter).then_some(1)?;
        }
        let (value, length) = fast_float2::parse_partial::<f64, _>(&text[position..]).ok()?;
        *cell = value.is_finite().then_some(value)?;
        position += length;
    }
    text.get(position)
        .is_none_or(|&byte| is_line_end(byte))
        .then_some(position)
}

impl Delimited {
    pub fn open(head: &Head, format: &Format, notes: &mut Vec<String>) -> Result<Self> {
        let text = match head.bytes.iter().rposition(|&byte| is_line_end(byte)) {
            _ if head.is_whole_file => &head.bytes[..],
            Some(end) => &head.bytes[..end],
            None => refuse!("line 1: {}", chunks::too_long()),
        };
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
            sample: Sample::new(text, &layout, format, &missing),
            layout,
            missing,
            keeps_empty_rows: format.keeps_empty_rows,
        })
    }

    /// The rows, and how many empty ones follow the last of them.
    fn parse(
        &self,
        text: &[u8],
        names: &[String],
        requests: &[Request],
    ) -> std::result::Result<(Raw, usize), Fault> {
        let Layout {
            delimiter, width, ..
        } = self.layout;
        let is_plain = |request: &Request| {
            matches!(
                request.reader,
                Reader::Number(Decimal::Point) | Reader::Weight(Decimal::Point)
            )
        };
        let may_be_plain = requests.iter().all(is_plain);
        let (mut records, mut raw) = (
            Records::new(text, delimiter),
            RawBuilder::new(requests, &self.missing),
        );
        let (mut fields, mut numbers) = (Vec::new(), vec![0.0; width]);
        let mut empty_rows = 0;
        while records.has_next() {
            let offset = records.position;
            let in_column = |request: &Request, cause: String| Fault {
                offset,
                message: format!("column {}: {cause}", quoted(&names[request.column])),
            };
            if may_be_plain
                && let Some(length) = plain_line(&text[offset..], delimiter.byte(), &mut numbers)
            {
                raw.push_empty_rows(std::mem::take(&mut empty_rows));
                raw.push_numbers(&numbers)
                    .map_err(|(request, cause)| in_column(request, cause))?;
                records.position += length;
                continue;
            }
            if records.skip_comment(Some(width)) {
                continue;
            }
            records.read(&mut fields).map_err(|BadQuote(offset)| Fault {
                offset,
                message: "a quote opens a field and does not close it. Close it, and double any quote inside.".into(),
            })?;
            // In a table of one column, "" is how a missing value is told from a blank line.
            let is_quoted_gap = delimiter == Delimiter::None && text[offset] == b'"';
            if fields.iter().all(|field| field.is_empty()) && !is_quoted_gap {
                empty_rows +=
                    usize::from(self.keeps_empty_rows && width > 1 && fields.len() >= width);
                continue;
            }
            if !fits(&fields, width) {
                let found = counted(fields.len(), "field");
                let message = format!(
                    "it has {found}, but the table has {width}. Correct the line, or set --delimiter."
                );
                return Err(Fault { offset, message });
            }
            raw.push_empty_rows(std::mem::take(&mut empty_rows));
            for (index, request) in requests.iter().enumerate() {
                raw.push_cell(index, &fields[request.column])
                    .map_err(|cause| in_column(request, cause))?;
            }
        }
        Ok((raw.finish(), empty_rows))
    }

    pub fn scan(
        &self,
        source: &Source,
        names: &[String],
        requests: &[Request],
        visit: RawVisitor,
    ) -> Result<()> {
        let whole = |text: &[u8]| whole_records(text, self.layout.delimiter, self.layout.width);
        let mut waiting = 0;
        let mut with_waiting_rows = |(mut raw, trailing): (Raw, usize)| {
            if waiting > 0 && !raw.values.is_empty() {
                let empty =
                    Matrix::from_elem((std::mem::take(&mut waiting), requests.len()), f64::NAN);
                raw.values = dense::stack(&[empty, raw.values]);
            }
            waiting += trailing;
            visit(raw)
        };
        chunks::scan(
            source,
            self.layout.start,
            whole,
            |text| self.parse(text, names, requests),
            &mut with_waiting_rows,
        )
    }
}
