//! The first lines of a text table, split into fields, and the delimiter that splits them best.

use std::collections::BTreeMap;

use crate::read::cells::cell::looks_like_value;
use crate::read::cells::records::{Delimiter, Field, Records, is_line_end, trim};

/// The layout is judged from at most this many lines, which is enough for rows to outnumber titles.
const MOST_LINES: usize = 200;

/// A wide table is judged from fewer lines, since every cell is parsed for each possible delimiter.
const MOST_CELLS: usize = 20_000;

/// Even the widest table is judged from this many lines, so that rows are seen below its header.
const FEWEST_LINES: usize = 5;

/// The delimiters that are tried. The later one wins a tie, as it is less likely to occur in a
/// cell.
const CANDIDATES: [Delimiter; 6] = [
    Delimiter::None,
    Delimiter::Space,
    Delimiter::Comma,
    Delimiter::Pipe,
    Delimiter::Semicolon,
    Delimiter::Tab,
];

/// Spaces occur within cells, and any file splits evenly into one column. Those two choices must
/// therefore beat the others by this much, on the scale of [`plausibility`].
const LAST_RESORT_PENALTY: f64 = 0.1;

/// A record that is neither blank nor a comment.
pub struct Line<'a> {
    /// Its offset in the text.
    pub start: usize,
    pub fields: Vec<Field<'a>>,
}

impl Line<'_> {
    /// The fields that are not empty.
    pub fn filled(&self) -> impl Iterator<Item = &Field<'_>> + Clone {
        self.fields.iter().filter(|field| !field.is_empty())
    }

    /// The number of fields up to the last that is not empty.
    pub fn used_width(&self) -> usize {
        let last = self.fields.iter().rposition(|field| !field.is_empty());
        last.map_or(0, |last| last + 1)
    }
}

/// The first lines from the offset `from` on. A line with a broken quote counts as one field.
pub fn first_lines(text: &[u8], from: usize, delimiter: Delimiter) -> Vec<Line<'_>> {
    let mut records = Records::starting_at(text, from, delimiter);
    let mut lines: Vec<Line> = Vec::new();
    let mut cells = 0;

    while records.has_next() {
        if lines.len() >= MOST_LINES || (cells >= MOST_CELLS && lines.len() >= FEWEST_LINES) {
            break;
        }

        // The table's width is not known yet, so that of the line above stands in for it.
        let width_above = lines.last().map(|line| line.fields.len());
        if records.skip_comment(width_above.filter(|&width| width > 1)) {
            continue;
        }

        let start = records.position;
        let mut fields = Vec::new();
        if records.read(&mut fields).is_err() {
            records.position = start;
            fields = vec![records.rest_of_line().into()];
        }

        // Excel takes a line such as `sep=;` as naming the delimiter. It is no part of the table.
        let names_delimiter = trim(&text[start..]).starts_with(b"sep=");
        let line = Line { start, fields };
        if line.used_width() > 0 && !names_delimiter {
            cells += line.fields.len();
            lines.push(line);
        }
    }
    lines
}

/// Whether the last line of `before`, which ends with a line end, holds nothing.
pub fn follows_blank(before: &[u8]) -> bool {
    let before = before
        .strip_suffix(b"\r\n")
        .unwrap_or(&before[..before.len().saturating_sub(1)]);
    let mut line = before.iter().rev().take_while(|&&byte| !is_line_end(byte));
    line.all(|byte| b",;|\t \"".contains(byte))
}

/// The most common number of fields, the larger on a tie.
pub fn usual_width(lines: &[Line]) -> usize {
    let mut counts = BTreeMap::new();
    for line in lines {
        *counts.entry(line.fields.len()).or_insert(0) += 1;
    }

    let commonest = counts.into_iter().max_by_key(|&(_, count)| count);
    commonest.map_or(0, |(width, _)| width)
}

/// The delimiter under which the text from the offset `from` on looks most like a table.
pub fn choose_delimiter(text: &[u8], from: usize) -> Delimiter {
    let mut best = Delimiter::None;
    let mut best_score = f64::NEG_INFINITY;
    for delimiter in CANDIDATES {
        let lines = first_lines(text, from, delimiter);
        if !is_possible(&lines, delimiter) {
            continue;
        }

        let score = plausibility(&lines, delimiter);
        if score >= best_score {
            best = delimiter;
            best_score = score;
        }
    }
    best
}

/// A delimiter has to split the usual line. A single column has no delimiters but within its
/// values.
fn is_possible(lines: &[Line], delimiter: Delimiter) -> bool {
    if delimiter != Delimiter::None {
        return usual_width(lines) > 1;
    }

    let has_delimiter = |cell: &[u8]| cell.iter().any(|byte| b",;\t".contains(byte));
    let mut cells = lines.iter().flat_map(Line::filled);
    cells.all(|cell| looks_like_value(cell) || !has_delimiter(cell))
}

/// The share of lines that have the usual width, plus the share of cells that are values.
fn plausibility(lines: &[Line], delimiter: Delimiter) -> f64 {
    let share = |count: usize, total: usize| count as f64 / total.max(1) as f64;

    let width = usual_width(lines);
    let even_lines = lines.iter().filter(|line| line.fields.len() == width);
    let even_share = share(even_lines.count(), lines.len());

    let cells = || lines.iter().flat_map(Line::filled);
    let values = cells().filter(|cell| looks_like_value(cell));
    let value_share = share(values.count(), cells().count());

    let penalty = match delimiter {
        Delimiter::Space | Delimiter::None => LAST_RESORT_PENALTY,
        Delimiter::Comma | Delimiter::Semicolon | Delimiter::Tab | Delimiter::Pipe => 0.0,
    };
    even_share + value_share - penalty
}
