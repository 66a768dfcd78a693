//! The numbers and the words of a whole table, for finding summaries by arithmetic alone.
//!
//! Numbers can agree by accident, so each agreement comes with the chance of that. A row is passed
//! over only if the chances of its columns multiply to very little.

use std::cell::OnceCell;
use std::collections::HashSet;

use super::ledger::{is_rounded_sum, numeric_places, value_at};
use crate::read::cells::cell::looks_like_value;
use crate::read::cells::kind::Kind;
use crate::read::layout::lines::Line;

/// An agreement with no more than this chance is taken to be no accident.
pub const ACCIDENT: f64 = 1e-4;

/// A column of numbers.
pub struct Numbers {
    /// One for each row, and NaN where that has none.
    pub values: Vec<f64>,
    spacing: OnceCell<f64>,
}

impl Numbers {
    /// The least difference between two values. Counts and the levels of an experiment lie far
    /// apart, and so agree easily.
    pub fn spacing(&self) -> f64 {
        *self.spacing.get_or_init(|| {
            let mut sorted = Vec::from_iter(self.values.iter().copied().filter(|x| !x.is_nan()));
            sorted.sort_by(f64::total_cmp);
            let steps = sorted.windows(2).map(|pair| pair[1] - pair[0]);
            steps.filter(|&step| step > 0.0).fold(f64::MAX, f64::min)
        })
    }

    /// The chance that an ordinary cell is as near as `value` to the `sum` of some parts.
    pub fn chance_of_sum(&self, value: f64, sum: f64, largest_part: f64) -> f64 {
        // In a column that doubles, every cell is about the sum of those before it.
        if is_rounded_sum(value, 2.0 * largest_part) {
            return 1.0;
        }
        let width = self.spacing().max(2.0 * (value - sum).abs());
        (width / value.abs()).min(1.0)
    }
}

/// How the words and the gaps of a row compare with those of the plain rows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    /// Plain rows have them too.
    Usual,
    /// It has a new word, but so have most rows.
    Named,
    /// It has a gap, a category, or a word in place of a value, that no plain row has.
    Strange,
}

pub struct Figures<'a> {
    pub rows: &'a [Line<'a>],
    pub columns: Vec<Numbers>,
    kinds: &'a [Kind],
    /// Words that are known to label plain rows.
    categories: &'a [String],
}

impl<'a> Figures<'a> {
    pub fn new(rows: &'a [Line<'a>], kinds: &'a [Kind], categories: &'a [String]) -> Self {
        let numbers = |place| {
            let value = |row| value_at(row, place).unwrap_or(f64::NAN);
            Numbers {
                values: rows.iter().map(value).collect(),
                spacing: OnceCell::new(),
            }
        };
        Self {
            rows,
            columns: numeric_places(kinds).map(numbers).collect(),
            kinds,
            categories,
        }
    }

    /// Whether some column of words is filled in the first row.
    pub fn has_words(&self) -> bool {
        let mut cells = self
            .rows
            .iter()
            .take(1)
            .flat_map(|row| &row.fields)
            .zip(self.kinds);
        cells.any(|(cell, kind)| *kind == Kind::Text && !cell.is_empty())
    }

    /// The cell of a row, if it is a word or empty.
    fn mark(&self, row: usize, place: usize) -> Option<&[u8]> {
        let cell = &self.rows[row].fields.get(place)?[..];
        (self.kinds[place] == Kind::Text || !looks_like_value(cell)).then_some(cell)
    }

    /// The standing of each of the rows `suspects`, against all the others.
    pub fn standings(&self, suspects: &[usize]) -> Vec<Standing> {
        let is_suspect = HashSet::<&usize>::from_iter(suspects);
        let plain = Vec::from_iter((0..self.rows.len()).filter(|row| !is_suspect.contains(row)));
        let is_category = |mark: &[u8]| {
            !mark.is_empty() && self.categories.iter().any(|word| word.as_bytes() == mark)
        };

        let mut standings = vec![Standing::Usual; suspects.len()];
        for place in 0..self.kinds.len() {
            let usual: HashSet<&[u8]> = plain
                .iter()
                .filter_map(|&row| self.mark(row, place))
                .collect();
            let are_names = 2 * usual.len() > plain.len();
            for (standing, &row) in standings.iter_mut().zip(suspects) {
                let own = match self.mark(row, place) {
                    None => Standing::Usual,
                    Some(mark) if usual.contains(mark) || is_category(mark) => Standing::Usual,
                    Some(mark) if are_names && !mark.is_empty() => Standing::Named,
                    Some(_) => Standing::Strange,
                };
                *standing = own.max(*standing);
            }
        }
        standings
    }
}
