//! Labels that are written once for a group of rows, as in a pivot table. A gap below one means
//! "as above".

use super::lines::Line;

use crate::read::cells::cell::{Reader, looks_numeric};
use crate::read::cells::raw::{Raw, Request};
use crate::read::cells::records::{Field, decode};

/// What stands for such a gap until the chunks are in order. No cell is ever read as this.
pub const AS_ABOVE: f64 = f64::NEG_INFINITY;

/// The number of first columns that have such labels. Each divides the groups of the one before.
pub fn count_columns(rows: &[Line], width: usize) -> usize {
    let rows = Vec::from_iter(rows.iter().filter(|row| row.fields.len() == width));
    let has_labels = |&column: &usize| {
        let lacks_label = |row: &&Line| {
            let mut outer = row.fields[..column].iter();
            row.fields[column].is_empty() && outer.any(|cell| !cell.is_empty())
        };
        let cells = Vec::from_iter(rows.iter().map(|row| &row.fields[column]));
        !rows.iter().any(lacks_label) && are_labels(&cells, column == 0)
    };
    (0..width.saturating_sub(1)).take_while(has_labels).count()
}

/// Whether a column starts with a label, most labels have a gap below them, and none comes twice
/// running. Numbers must also be whole, and in order if they are outermost, as years are.
fn are_labels(cells: &[&Field], is_outermost: bool) -> bool {
    let labels = Vec::from_iter(cells.iter().filter(|cell| !cell.is_empty()));
    let starts_run = |pair: &&[&Field]| !pair[0].is_empty() && pair[1].is_empty();
    let runs = cells.windows(2).filter(starts_run).count();
    let are_measurements = || {
        let integers: Option<Vec<i64>> = labels
            .iter()
            .map(|cell| decode(cell).parse().ok())
            .collect();
        let is_in_order =
            |all: Vec<i64>| !is_outermost || all.is_sorted() || all.iter().rev().is_sorted();
        labels.iter().any(|cell| looks_numeric(cell)) && !integers.is_some_and(is_in_order)
    };
    runs > 1
        && 2 * runs > labels.len()
        && !cells[0].is_empty()
        && labels.windows(2).all(|pair| pair[0] != pair[1])
        && !are_measurements()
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
