//! Headers of more than one line: headings over groups of columns above the names, and units or
//! descriptions below them.

use super::header::{mostly, value_columns};
use super::lines::Line;
use crate::numeric::statistics;
use crate::read::cells::cell::{Missing, looks_like_value, looks_numeric, reads_as_date};
use crate::read::cells::mark::is_qualified_number;
use crate::read::cells::number::{self, Decimal};
use crate::read::cells::records::{Field, decode};
use crate::read::cells::unit::{self, looks_like_unit};

/// A shorter word is more likely a code, such as n.d., than the description of a column, unless its
/// line leaves the first cell empty as no row would.
const SHORTEST_DESCRIPTION: usize = 5;

/// These are names of a first column, and too short to describe one.
const TIME_NAMES: [&str; 4] = ["date", "datetime", "time", "year"];

/// Fewer cells than this count up from one by chance.
const FEWEST_NUMBERED: usize = 3;

/// A number is foreign to a column of this many rows if it lies so many of their mean spacings
/// below them all. The first of a regular sequence lies only one below.
const FEWEST_ROWS_BELOW: usize = 8;
const FOREIGN_SPACINGS: f64 = 3.0;

/// The text of each field.
pub fn names(fields: &[Field]) -> Vec<String> {
    fields
        .iter()
        .map(|field| decode(field).into_owned())
        .collect()
}

/// Whether `lower` is the units of the names in `upper`, and not a better header.
pub fn are_units(upper: &[Field], lower: &[Field]) -> bool {
    let units = |fields: &[Field]| fields.iter().filter(|cell| looks_like_unit(cell)).count();
    let filled = lower.iter().filter(|cell| !cell.is_empty()).count();
    // A letter such as t is as often a name. So is a word such as min, under headings of groups.
    // Neither is a unit unless its neighbours are.
    let is_clear_unit = |cell: &Field| cell.len() > 1 && looks_like_unit(cell);
    let needed = if are_groups(upper, lower) || !lower.iter().any(is_clear_unit) {
        filled
    } else {
        filled.div_ceil(2)
    };
    units(lower) >= needed && units(lower) > units(upper)
}

/// Whether `upper` has headings over groups of the names in `lower`. A heading is written once and
/// leaves a gap, or is repeated over each of its columns.
pub fn are_groups(upper: &[Field], lower: &[Field]) -> bool {
    // A header may leave its first name empty, for a column of row names.
    (1..upper.len().min(lower.len())).any(|column| {
        let is_shared = upper[column].is_empty() || upper[column] == upper[column - 1];
        is_shared && !lower[column].is_empty()
    })
}

/// Completes `names` from the `groups` above them. A name that two columns share gets its group in
/// front, and a column that has only the upper cell gets that.
pub fn complete(names: &mut [String], groups: &[Field]) {
    let own = names.to_vec();
    let mut group = String::new();
    for (column, (name, upper)) in names.iter_mut().zip(groups).enumerate() {
        if !upper.is_empty() {
            group = decode(upper).into_owned();
        }

        let is_over_one = groups.get(column + 1).is_none_or(|next| !next.is_empty());
        let is_shared = own.iter().filter(|other| *other == name).count() > 1;
        if name.is_empty() {
            if is_over_one && !upper.is_empty() && !group.ends_with(':') {
                name.clone_from(&group);
            }
        } else if is_shared && !group.is_empty() {
            *name = format!("{group} {name}");
        }
    }
}

/// Whether a `line` lacks the date or the number that starts each row `below`, and has nothing else
/// that fits its column. So it is with `Ticker,AAPL` or `Released,12 May 2021`.
pub fn fits_no_column(line: &Line, below: &[Line], missing: &Missing) -> bool {
    let is_value =
        |cell: &[u8]| looks_like_value(cell) || reads_as_date(cell) || is_qualified_number(cell);
    let fits = |(column, cell): (usize, &Field)| {
        let mut cells = below.iter().filter_map(|row| row.fields.get(column));
        if cell.is_empty() {
            false
        } else if looks_numeric(cell) || is_qualified_number(cell) {
            true
        } else if mostly(below, column, looks_numeric) {
            unit::split(cell).is_some()
        } else {
            is_value(cell) || (!mostly(below, column, is_value) && cells.any(|own| own == cell))
        }
    };
    // A row may lack its first cell too, but it has no word where the others have values.
    let is_misplaced =
        |(column, cell): (usize, &Field)| missing.is_text(cell) && mostly(below, column, is_value);
    let first = &line.fields[0];
    line.fields.len() > 1
        && (first.is_empty() || missing.is_text(first))
        && line.fields.iter().enumerate().any(is_misplaced)
        && !line.fields.iter().enumerate().any(fits)
        && mostly(below, 0, is_value)
}

/// Whether `lower` calls its first column what `upper` does not: the date.
pub fn names_the_date(upper: &[Field], lower: &[Field]) -> bool {
    let says = |cell: &Field, word: &&str| decode(cell).to_lowercase().contains(word);
    TIME_NAMES
        .iter()
        .any(|name| lower[0].eq_ignore_ascii_case(name.as_bytes()))
        && !TIME_NAMES.iter().any(|name| says(&upper[0], name))
}

/// Whether a `line` under the header describes the columns, as units do, and is no row.
pub fn is_annotation(line: &Line, below: &[Line], missing: &Missing) -> bool {
    let has_values = value_columns(below, line.fields.len());
    if numbers_the_columns(line, below, &has_values) {
        return true;
    }

    let mut words = Vec::new();
    let mut ones = 0;
    for (column, cell) in line.fields.iter().enumerate() {
        if missing.is_word_among_numbers(cell) {
            continue;
        }
        // One is the unit of a pure number.
        if has_values[column] && **cell == *b"1" {
            ones += 1;
            continue;
        }

        // A word that recurs in its column is a category, or stands for a missing value.
        let recurs = below.iter().any(|row| row.fields.get(column) == Some(cell));
        if recurs || !missing.is_text(cell) {
            return false;
        }
        if has_values[column] {
            words.push(cell);
        }
    }

    // Other words could be slips in a row, or codes for a missing value, and must be reported.
    let has_unit = words
        .iter()
        .any(|cell| ***cell != *b"-" && looks_like_unit(cell));
    let is_long = |cell: &[u8]| cell.len() >= SHORTEST_DESCRIPTION;
    let are_descriptions = words.len() > 1
        && words
            .iter()
            .all(|cell| is_long(cell) || line.fields[0].is_empty())
        && words.windows(2).all(|pair| pair[0] != pair[1]);
    let are_dashes = words.len() > 1 && line.filled().all(|cell| **cell == *b"-");
    words.len() > ones && (has_unit || are_descriptions || are_dashes)
}

/// Whether a `line` counts the columns, as (1), (2), (3) or A, 1, 2, 3 does in official tables.
/// Without brackets it could be a row, so some number must be foreign to its column.
fn numbers_the_columns(line: &Line, below: &[Line], has_values: &[bool]) -> bool {
    let is_stub =
        |(_, cell): &(usize, &Field)| matches!(cell[..], [] | [b'A'..=b'Z' | b'a'..=b'z']);
    let cells = line.fields[..line.used_width()].iter().enumerate();
    let cells = Vec::from_iter(cells.skip_while(is_stub));
    let all_are_written = |write: fn(usize) -> String| {
        let mut numbered = cells.iter().zip(1..);
        numbered.all(|((_, cell), count)| ***cell == *write(count).as_bytes())
    };

    let is_foreign = |(&(column, _), count): (&(usize, &Field), u32)| {
        !has_values[column] || is_far_below(f64::from(count), below, column)
    };
    let is_bare_count = || {
        all_are_written(|count| count.to_string())
            && below.len() >= FEWEST_ROWS_BELOW
            && cells.iter().zip(1..).any(is_foreign)
    };
    cells.len() >= FEWEST_NUMBERED
        && (all_are_written(|count| format!("({count})")) || is_bare_count())
}

/// Whether `value` lies well below all the numbers that `rows` have in a column.
fn is_far_below(value: f64, rows: &[Line], column: usize) -> bool {
    let cells = rows.iter().filter_map(|row| row.fields.get(column));
    let numbers = Vec::from_iter(cells.filter_map(|cell| number::parse(cell, Decimal::Point)));
    let (least, greatest) = statistics::range(numbers.iter().copied());
    let spacing = (greatest - least) / numbers.len() as f64;
    !numbers.is_empty() && least - value > FOREIGN_SPACINGS * spacing
}

/// The names in a line that has nothing else, as pandas puts those of a frame's index under a
/// header of several lines.
pub fn index_names<'a>(line: &'a Line, missing: &Missing) -> Option<&'a [Field<'a>]> {
    let names = &line.fields[..line.used_width()];
    let are_names = names.iter().all(|cell| missing.is_text(cell));
    (are_names && names.len() < line.fields.len()).then_some(names)
}
