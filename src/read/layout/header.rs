//! Tells a header from a first row.
//!
//! A word says nothing at the top of a column of words. The evidence is in the columns that hold
//! values (numbers, dates or times): words above them are names, and values above them are a row,
//! unless they are the kind of numbers that columns get named by.

use super::lines::Line;
use crate::read::cells::cell::{Missing, YEARS, looks_like_date, looks_like_value, looks_numeric};
use crate::read::cells::records::decode;

/// What the top line of a table is.
#[derive(Clone, Copy, PartialEq)]
pub enum TopLine {
    Header,
    Row,
    /// It mixes words and values, so only the user can say.
    Unclear,
}

/// Judges the `top` line of a table by the lines below it.
pub fn judge(top: &Line, below: &[Line], missing: &Missing) -> TopLine {
    let mut values: Vec<&[u8]> = Vec::new();
    let mut words = 0;
    for (column, cell) in top.fields.iter().enumerate() {
        if missing.is_word_among_numbers(cell)
            || is_beside_table(top, below, column)
            || !holds_values(below, column, missing)
        {
            continue;
        }
        // A column may be named inf.
        if looks_like_value(cell)
            && cell.iter().any(u8::is_ascii_digit)
            && !names_by_date(top, below, column)
        {
            values.push(cell);
        } else {
            words += 1;
        }
    }

    let is_header = match (words, values.len()) {
        // With no evidence, a line of words is a header, unless it has a missing cell as a row may.
        (0, 0) => !has_gaps(top, missing),
        (0, _) => below.first().is_some_and(|next| are_names(&values, next)),
        (_, 0) => true,
        _ if may_be_names_among_words(&values, words) => true,
        _ => return TopLine::Unclear,
    };
    if is_header {
        TopLine::Header
    } else {
        TopLine::Row
    }
}

/// Whether the `top` line has a date that names a column: one of numbers or, if other dates run
/// across too, one that is yet to be filled.
pub fn names_by_date(top: &Line, below: &[Line], column: usize) -> bool {
    let is_date = |cell: &[u8]| looks_like_date(cell) && !looks_numeric(cell);
    let is_unfilled = || {
        let mut cells = below.iter().filter_map(|line| line.fields.get(column));
        !below.is_empty()
            && cells.all(|cell| cell.is_empty())
            && top.filled().filter(|cell| is_date(cell)).nth(1).is_some()
    };
    is_date(&top.fields[column]) && (mostly(below, column, looks_numeric) || is_unfilled())
}

/// Whether half or more of a column's cells are values, not counting those that are missing.
fn holds_values(lines: &[Line], column: usize, missing: &Missing) -> bool {
    let cells = lines
        .iter()
        .filter_map(|line| line.fields.get(column))
        .filter(|cell| !missing.is_word(cell));
    let values = cells.clone().filter(|cell| looks_like_value(cell));
    2 * values.count() >= cells.count()
}

/// Whether a column has filled cells, and half or more of them pass a `test`.
pub fn mostly(lines: &[Line], column: usize, test: impl Fn(&[u8]) -> bool) -> bool {
    let cells = lines.iter().filter_map(|line| line.fields.get(column));
    let cells = cells.filter(|cell| !cell.is_empty());
    let passes = cells.clone().filter(|cell| test(cell)).count();
    passes > 0 && 2 * passes >= cells.count()
}

/// For each of `width` columns, whether it mostly has values.
pub fn value_columns(lines: &[Line], width: usize) -> Vec<bool> {
    (0..width)
        .map(|column| mostly(lines, column, looks_like_value))
        .collect()
}

/// Whether a column lies past a gap in the `top` line, and has little below it.
fn is_beside_table(top: &Line, below: &[Line], column: usize) -> bool {
    let is_filled = |line: &&Line| line.fields.get(column).is_some_and(|cell| !cell.is_empty());
    2 * below.iter().filter(is_filled).count() < below.len()
        && top.fields[..column]
            .iter()
            .skip(1)
            .any(|cell| cell.is_empty())
}

fn has_gaps(line: &Line, missing: &Missing) -> bool {
    let used = &line.fields[..line.used_width()];
    used.iter().any(|cell| missing.is_word(cell))
}

fn integer(cell: &[u8]) -> Option<i64> {
    decode(cell).parse().ok()
}

/// The cells as integers, if they all are.
fn integers(cells: &[&[u8]]) -> Option<Vec<i64>> {
    cells.iter().map(|cell| integer(cell)).collect()
}

fn is_rising(integers: &[i64]) -> bool {
    integers.len() > 1 && integers.is_sorted_by(|a, b| a < b)
}

/// Whether values with no word beside them name their columns, to judge by the `next` line.
fn are_names(values: &[&[u8]], next: &Line) -> bool {
    let Some(integers) = integers(values).filter(|integers| is_rising(integers)) else {
        return false;
    };

    // Years may head columns that hold no such numbers.
    let are_years = integers.iter().all(|number| YEARS.contains(number));
    let next_has_year = next
        .filled()
        .filter_map(|cell| integer(cell))
        .any(|number| YEARS.contains(&number));

    // pandas names unnamed columns 0, 1, 2 and so on.
    let count_from_zero = integers.iter().copied().eq(0..integers.len() as i64);
    let next_has_fraction = next.filled().any(|cell| cell.contains(&b'.'));

    (are_years && !next_has_year) || (count_from_zero && next_has_fraction)
}

/// Whether values that stand beside `words` names are names too: integers that rise, or that are
/// in the minority.
fn may_be_names_among_words(values: &[&[u8]], words: usize) -> bool {
    integers(values).is_some_and(|integers| is_rising(&integers) || words > integers.len())
}
