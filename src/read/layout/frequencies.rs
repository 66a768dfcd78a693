//! Finds a column that lists the same series at several frequencies: by years, quarters and months.
//!
//! Those rows tell the same thing over, and perhaps as sums on another scale. So only the frequency
//! with the most rows is read.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::lines::Line;
use crate::read::cells::date::{Frequency, period_of};
use crate::read::cells::kind::Kind;
use crate::read::cells::records::Field;

/// A column of periods, and the frequency that is read.
#[derive(Clone, Copy)]
pub struct Frequencies {
    column: usize,
    kept: Frequency,
}

/// The periods of one series, each as its frequency and the bits of its first day.
type Periods = HashSet<(Frequency, u64)>;

impl Frequencies {
    pub fn find(rows: &[Line], kinds: &[Kind]) -> Option<Self> {
        (0..kinds.len()).find_map(|column| Self::of_column(rows, kinds, column))
    }

    fn of_column(rows: &[Line], kinds: &[Kind], column: usize) -> Option<Self> {
        let has_period =
            |row: &&Line| row.fields.len() == kinds.len() && !row.fields[column].is_empty();
        let rows = rows.iter().filter(has_period);
        // Nearly all columns show by their lengths alone that they have just one frequency.
        let mut cells = rows.clone().map(|row| &row.fields[column]);
        let length = cells.clone().next()?.len();
        if cells.all(|cell| cell.len() == length && !cell.contains(&b'Q')) {
            return None;
        }

        // The words of a row tell its series, which has no period twice.
        let mut series: HashMap<Vec<&Field>, Periods> = HashMap::new();
        let mut counts = BTreeMap::new();
        for row in rows {
            let (frequency, start) = period_of(&row.fields[column])?;
            let words = (0..kinds.len()).filter(|&own| own != column && kinds[own] == Kind::Text);
            let periods = series
                .entry(words.map(|own| &row.fields[own]).collect())
                .or_default();
            periods.insert((frequency, start.to_bits())).then_some(())?;
            *counts.entry(frequency).or_insert(0) += 1;
        }
        let (&kept, _) = counts.iter().rev().max_by_key(|&(_, count)| count)?;

        // A series that has a frequency of its own, or changes it on the way, repeats nothing.
        let is_told_over = |periods: &Periods| {
            let mut others = periods.iter().filter(|period| period.0 != kept).peekable();
            others.peek().is_none() || others.any(|period| periods.contains(&(kept, period.1)))
        };
        (counts.len() > 1 && series.values().all(is_told_over)).then_some(Self { column, kept })
    }

    /// The period of a row, if that has another frequency.
    pub fn other_period<'a>(self, fields: &'a [Field]) -> Option<&'a [u8]> {
        let cell = fields.get(self.column)?;
        (period_of(cell)?.0 != self.kept).then_some(cell)
    }
}
