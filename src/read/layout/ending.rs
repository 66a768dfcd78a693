//! Finds the last lines of a text table that only their place shows to be no rows: notes below a
//! blank line, a closing block of means and deviations, or a sum with no known label.
//!
//! A short file is judged whole, in `first_rows.rs`. Of a longer one, only the tail is read here.

use std::ops::ControlFlow;

use super::aside::{Aside, Asides, is_row_in_other_dialect};
use super::lines::{Line, follows_blank};
use super::splitting::Layout;
use super::totals::{ColumnSums, ends_with_outsized_row};
use crate::error::Result;
use crate::read::bytes::chunks;
use crate::read::bytes::source::Source;
use crate::read::cells::kind::Kind;
use crate::read::cells::records::{Field, first_cell, is_line_end, whole_records};

/// More lines than this below a blank one are not notes, and their faults must be reported.
const MOST_CLOSING_LINES: usize = 40;

/// The lines that close a file. It may have none.
#[derive(Default)]
pub struct Ending {
    /// The offset of each, what it is, and its first cell.
    pub lines: Vec<(usize, Aside, String)>,
    /// The offset in the file of the text from which lines are taken.
    origin: usize,
}

impl Ending {
    /// The ending of a file that is longer than its head, from which `asides` were learnt.
    pub fn of_long_file(source: &Source, layout: &Layout, asides: &Asides) -> Result<Self> {
        let mut ending = Self::default();
        let Some(tail) = source.tail()? else {
            return Ok(ending);
        };
        let Some(start) = first_record(&tail.bytes) else {
            return Ok(ending);
        };

        ending.origin = tail.offset;
        let mut lines = layout.lines(&tail.bytes, start);
        ending.take_notes(&tail.bytes, &mut lines, asides);
        let Some(totals) = &asides.totals else {
            return Ok(ending);
        };

        lines.retain(|line| matches!(asides.judge(&line.fields), None | Some(Aside::Total)));
        let first_summary = totals.first_closing_summary(&lines);
        ending.take(lines.drain(first_summary..), Aside::Total);

        // Adding up the file takes a pass, so it is done only for a row that could be the sum.
        lines.retain(|line| asides.judge(&line.fields).is_none());
        if ends_with_outsized_row(&lines, &asides.kinds)
            && let Some(last) = lines.pop()
            && sums_before(tail.offset + last.start, source, layout, asides)?.are_in(&last)
        {
            ending.take([last], Aside::Total);
        }
        Ok(ending)
    }

    /// The offset at which the rows end.
    pub fn offset(&self) -> usize {
        let offsets = self.lines.iter().map(|(offset, ..)| *offset);
        offsets.min().unwrap_or(usize::MAX)
    }

    pub fn take<'a>(&mut self, lines: impl IntoIterator<Item = Line<'a>>, aside: Aside) {
        for line in lines {
            let offset = self.origin + line.start;
            self.lines.push((offset, aside, first_cell(&line.fields)));
        }
    }

    /// Takes any closing notes off the `lines` of `text`.
    pub fn take_notes(&mut self, text: &[u8], lines: &mut Vec<Line>, asides: &Asides) {
        if let Some(first) = first_closing_line(text, lines, asides) {
            self.take(lines.drain(first..), Aside::Remark);
        }
    }
}

/// The offset of a record in text that starts anywhere. If a quoted cell may span lines, there is
/// no telling where one starts.
fn first_record(text: &[u8]) -> Option<usize> {
    let start = text.iter().position(|&byte| is_line_end(byte))?;
    let mut lines = text[start..].split(|&byte| is_line_end(byte));
    let closes_quotes = |line: &[u8]| memchr::memchr_iter(b'"', line).count().is_multiple_of(2);
    lines.all(closes_quotes).then_some(start)
}

/// The sums of the rows before the offset `end`.
fn sums_before(
    end: usize,
    source: &Source,
    layout: &Layout,
    asides: &Asides,
) -> Result<ColumnSums> {
    let whole_length = |text: &[u8]| whole_records(text, layout.delimiter, layout.width);
    let add_up = |text: &[u8], _| {
        let mut rows = layout.lines(text, 0);
        rows.retain(|line| asides.judge(&line.fields).is_none());
        Ok(ColumnSums::of(&rows, &asides.kinds))
    };

    let mut sums = ColumnSums::of(&[], &asides.kinds);
    let mut gather = |more: ColumnSums| {
        sums.add(&more);
        Ok(ControlFlow::Continue(()))
    };
    chunks::scan(source, layout.start..end, whole_length, add_up, &mut gather)?;
    Ok(sums)
}

/// The first of some last lines that a blank one sets apart, that start with words, and of which
/// none is a whole row: notes, or a small table of something else.
fn first_closing_line(text: &[u8], lines: &[Line], asides: &Asides) -> Option<usize> {
    let last_row = lines
        .iter()
        .rposition(|line| asides.is_full_row(&line.fields))?;
    let earliest = lines.len().saturating_sub(MOST_CLOSING_LINES);

    let starts_notes = |&index: &usize| {
        let line = &lines[index];
        let is_out_of_place =
            |(cell, kind): (&Field, &Kind)| *kind != Kind::Text && asides.missing.is_text(cell);
        let is_no_row = line.fields.len() < asides.kinds.len()
            || line.fields.iter().zip(&asides.kinds).any(is_out_of_place);
        // A category of the rows above would start a row that is cut short.
        let is_category = |cell: &Field| {
            let mut rows = lines[..=last_row].iter();
            rows.any(|row| row.fields.contains(cell))
        };
        let starts_with_word = line.filled().take(1).all(|cell| {
            asides.missing.is_text(cell) && !is_row_in_other_dialect(cell) && !is_category(cell)
        });
        follows_blank(&text[..line.start])
            && starts_with_word
            && is_no_row
            && line.used_width() != asides.kinds.len()
    };
    (earliest.max(last_row + 1)..lines.len()).find(starts_notes)
}
