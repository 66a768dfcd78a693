//! Labels that are written once for a group of rows, as in a pivot table. A gap below one means
//! "as above".

use std::collections::HashSet;

use super::lines::Line;
use crate::read::cells::cell::{Reader, looks_like_date, looks_numeric};
use crate::read::cells::raw::{Raw, Request};
use crate::read::cells::records::decode;

/// What stands for such a gap until the chunks are in order. No cell is ever read as this.
pub const AS_ABOVE: f64 = f64::NEG_INFINITY;

/// The number of first columns that have such labels. Each divides the groups of the one before.
/// `asides` are the lines among the `rows` that are passed over.
pub fn count_columns(rows: &[Line], asides: &[&Line], width: usize) -> usize {
    let rows = Vec::from_iter(rows.iter().filter(|row| row.fields.len() == width));
    let has_labels = |&column: &usize| {
        let lacks_label =
            |row: &&Line| row.fields[column].is_empty() && has_outer_label(row, column);
        // The rows below such a line would get the label of the group before.
        let takes_label_away = |aside: &&Line| {
            let next = rows.get(rows.partition_point(|row| row.start < aside.start));
            aside
                .fields
                .get(column)
                .is_some_and(|cell| !cell.is_empty())
                && next.is_some_and(|row| row.fields[column].is_empty())
        };
        are_labels(&rows, column)
            && !rows.iter().any(lacks_label)
            && !asides.iter().any(takes_label_away)
    };
    (0..width.saturating_sub(1)).take_while(has_labels).count()
}

fn has_outer_label(row: &Line, column: usize) -> bool {
    row.fields[..column].iter().any(|cell| !cell.is_empty())
}

/// Whether a column starts with a label, most labels have a gap below them, and those gaps do not
/// simply mean "none" or "unknown".
fn are_labels(rows: &[&Line], column: usize) -> bool {
    let groups = Vec::from_iter(rows.chunk_by(|_, row| row.fields[column].is_empty()));
    let labels = Vec::from_iter(groups.iter().map(|group| &group[0].fields[column][..]));
    let runs = groups.iter().filter(|group| group.len() > 1).count();
    if runs < 2 || 2 * runs <= labels.len() || labels[0].is_empty() {
        return false;
    }

    // Numbers must be whole, and in order if they are outermost, as years are.
    let has_numbers = labels.iter().any(|cell| looks_numeric(cell));
    let integers: Option<Vec<i64>> = labels
        .iter()
        .map(|cell| decode(cell).parse().ok())
        .collect();
    let is_in_order = |all: Vec<i64>| column > 0 || all.is_sorted() || all.iter().rev().is_sorted();
    if has_numbers && !integers.is_some_and(is_in_order) {
        return false;
    }

    // Gaps that fall at random make groups of any size, and bring a label round again.
    let are_even = groups.iter().all(|group| group.len() == groups[0].len())
        && labels.windows(2).all(|pair| pair[0] != pair[1]);
    let mut seen = HashSet::new();
    let are_distinct = groups.iter().zip(&labels).all(|(group, label)| {
        if has_outer_label(group[0], column) {
            seen.clear();
        }
        seen.insert(label)
    });
    are_even || (are_distinct && (has_numbers || !is_one_calendar(rows)))
}

/// Whether a column has dates that never repeat. Words beside those are events, such as holidays.
fn is_one_calendar(rows: &[&Line]) -> bool {
    (0..rows[0].fields.len()).any(|column| {
        let mut seen = HashSet::new();
        let mut cells = rows.iter().map(|row| &row.fields[column]);
        cells.all(|cell| looks_like_date(cell) && seen.insert(cell))
    })
}

/// Fills in the gaps of the first `columns` of some rows.
pub fn fill_down(rows: &mut [Line], columns: usize) {
    for index in 1..rows.len() {
        for column in 0..columns {
            if rows[index]
                .fields
                .get(column)
                .is_some_and(|cell| cell.is_empty())
            {
                rows[index].fields[column] = rows[index - 1]
                    .fields
                    .get(column)
                    .cloned()
                    .unwrap_or_default();
            }
        }
    }
}

/// Does the same for parsed chunks, in their order.
pub struct Carried {
    /// For each request that is filled down: its index, its last label, and that label's word.
    labels: Vec<(usize, f64, Option<String>)>,
}

impl Carried {
    pub fn new(requests: &[Request]) -> Self {
        let filled = (0..requests.len()).filter(|&index| requests[index].fills_down);
        Self {
            labels: filled.map(|index| (index, f64::NAN, None)).collect(),
        }
    }

    pub fn fill(&mut self, raw: &mut Raw, requests: &[Request]) {
        for (index, label, word) in &mut self.labels {
            // Each chunk numbers its words afresh.
            let words = &mut raw.words[*index];
            if let Some(word) = word.take() {
                *label = words.len() as f64;
                words.push(word);
            }

            for (row, cell) in raw.values.column_mut(*index).iter_mut().enumerate() {
                // An empty row has the place of the next.
                let is_empty_row = raw.places.get(row + 1) == raw.places.get(row);
                if *cell == AS_ABOVE {
                    *cell = *label;
                } else if !is_empty_row {
                    *label = *cell;
                }
            }
            if requests[*index].reader == Reader::Text && !label.is_nan() {
                *word = Some(words[*label as usize].clone());
            }
        }
    }
}
