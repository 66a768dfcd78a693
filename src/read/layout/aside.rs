//! Tells the rows of a table from the lines that people put among them: headings, footnotes, rules,
//! the header again, and totals.
//!
//! A line is judged by itself, so that chunks can be parsed in parallel. What that needs to know of
//! the whole table is settled beforehand, from its first rows. A line that could be a damaged row
//! is never passed over, so that it gets its error.

use super::frequencies::Frequencies;
use super::totals::Totals;
use crate::read::cells::cell::{Missing, looks_like_value, reads_as_date};
use crate::read::cells::kind::Kind;
use crate::read::cells::records::{Delimiter, Field, decode};
use crate::read::cells::unit;

/// A cell of this many words, alone in a line, is a sentence and no category.
const FEWEST_SENTENCE_WORDS: usize = 4;

/// How a footnote starts, in lower case.
const FOOTNOTE_STARTS: [&str; 12] = [
    "source:", "sources:", "note:", "notes:", "quelle:", "fuente:", "*", "†", "‡", "©", "¹", "nb:",
];

/// What is in a table's text and is not read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Aside {
    /// A heading over some rows, a footnote or a rule.
    Remark,
    Header,
    Total,
    /// A period of a series that is also listed at the frequency that is read.
    OtherFrequency,
    /// Cells to the right of a row, which is itself read.
    SideCells,
}

/// What a line is judged by.
pub struct Asides {
    pub delimiter: Delimiter,
    pub header: Option<Vec<String>>,
    /// The kind of each column.
    pub kinds: Vec<Kind>,
    /// The first column that holds anything. Headings and footnotes start there or before.
    pub first_column: usize,
    pub totals: Option<Totals>,
    pub frequencies: Option<Frequencies>,
    pub missing: Missing,
}

fn filled<'a>(fields: &'a [Field]) -> impl Iterator<Item = (usize, &'a [u8])> + Clone {
    let cells = fields.iter().map(|field| &field[..]).enumerate();
    cells.filter(|(_, cell)| !cell.is_empty())
}

fn is_rule(cell: &[u8]) -> bool {
    cell.len() >= 3 && cell.iter().all(|byte| b"-=_+:|`~ ".contains(byte))
}

fn starts_like_footnote(cell: &[u8]) -> bool {
    let starts_with = |start: &&str| {
        let own = cell.get(..start.len());
        own.is_some_and(|own| own.eq_ignore_ascii_case(start.as_bytes()))
    };
    let is_numbered = matches!(cell, [b'(', _, b')', b' ', ..] | [b'[', _, b']', b' ', ..]);
    is_numbered || FOOTNOTE_STARTS.iter().any(starts_with)
}

fn word_count(cell: &[u8]) -> usize {
    decode(cell).split_whitespace().count()
}

/// Whether a cell is a whole row that has another delimiter than the table.
pub fn is_row_in_other_dialect(cell: &[u8]) -> bool {
    let values_and_parts = |delimiters: &[u8]| {
        let parts = cell.split(|byte| delimiters.contains(byte));
        let parts = parts.filter(|part| !part.is_empty());
        let values = parts.clone().filter(|part| looks_like_value(part));
        (values.count(), parts.count())
    };
    let (values, words) = values_and_parts(b" ");
    values_and_parts(b",;\t|").0 > 0 || (values > 1 && 2 * values >= words)
}

impl Asides {
    /// What a line that is not empty is, unless it is a row. `fields` has no side cells.
    pub fn judge(&self, fields: &[Field]) -> Option<Aside> {
        if self.is_header(fields) {
            return Some(Aside::Header);
        }
        let width = self.kinds.len();
        if width == 1 {
            return None;
        }

        if self
            .frequencies
            .is_some_and(|own| own.other_period(fields).is_some())
        {
            return Some(Aside::OtherFrequency);
        }
        let is_total = |totals: &Totals| totals.marks(fields, &self.kinds);
        if self.totals.as_ref().is_some_and(is_total) {
            return Some(Aside::Total);
        }
        self.is_remark(fields).then_some(Aside::Remark)
    }

    /// Whether a line repeats the header, as in files that were joined.
    fn is_header(&self, fields: &[Field]) -> bool {
        let is_name = |(field, name): (&Field, &String)| {
            field.strip_prefix("\u{feff}".as_bytes()).unwrap_or(field) == name.as_bytes()
        };
        // Where the names are numbers, a row could have the same.
        self.header.as_ref().is_some_and(|names| {
            fields.len() == names.len()
                && fields.iter().zip(names).all(is_name)
                && fields.iter().any(|field| self.missing.is_text(field))
        })
    }

    /// Whether a line could be a whole row: it has its last cell, and no word in place of a value.
    pub fn is_full_row(&self, fields: &[Field]) -> bool {
        let is_misplaced = |(field, kind): (&Field, &Kind)| {
            *kind != Kind::Text
                && !field.iter().any(u8::is_ascii_digit)
                && self.missing.is_text(field)
        };
        fields.len() == self.kinds.len()
            && fields.last().is_some_and(|last| !last.is_empty())
            && !fields.iter().zip(&self.kinds).any(is_misplaced)
    }

    fn is_remark(&self, fields: &[Field]) -> bool {
        let mut cells = filled(fields);
        let Some((column, first)) = cells.next() else {
            return false;
        };
        if is_rule(first) && cells.clone().all(|(_, cell)| is_rule(cell)) {
            return true;
        }

        let has_width = fields.len() == self.kinds.len();
        let has_value = || filled(fields).any(|(_, cell)| looks_like_value(cell));
        if starts_like_footnote(first) {
            return !has_width || (!has_value() && !self.is_full_row(fields));
        }
        if column > self.first_column {
            return false;
        }
        let is_in_place_of_value = self.kinds[self.first_column] != Kind::Text;

        if cells.next().is_none() {
            let is_sentence = self.kinds.len() > 2 && word_count(first) >= FEWEST_SENTENCE_WORDS;
            let is_out_of_place = is_in_place_of_value || column < self.first_column;
            return (!has_width || is_out_of_place || is_sentence) && self.is_words(first);
        }
        if self.delimiter == Delimiter::Space {
            // Spaces cut a sentence into fields, which are then mostly words.
            let words = || filled(fields).filter(|(_, cell)| self.missing.is_text(cell));
            return is_in_place_of_value
                && first[0].is_ascii_alphabetic()
                && !self.is_full_row(fields)
                && 3 * words().count() > 2 * fields.len();
        }

        // Commas cut it too, where it was not quoted.
        let is_sentence = |(_, cell): (usize, &[u8])| word_count(cell) >= FEWEST_SENTENCE_WORDS;
        fields.len() < self.kinds.len() && !has_value() && filled(fields).any(is_sentence)
    }

    /// Whether the only cell of a line is words, and no value in any spelling.
    fn is_words(&self, cell: &[u8]) -> bool {
        let has_letter = decode(cell).contains(char::is_alphabetic);
        // The column may hold such values as 20 C or Jan-15.
        let may_be_value = self.kinds[self.first_column] != Kind::Text
            && (unit::split(cell).is_some() || reads_as_date(cell));
        has_letter && !may_be_value && self.missing.is_text(cell) && !is_row_in_other_dialect(cell)
    }
}
