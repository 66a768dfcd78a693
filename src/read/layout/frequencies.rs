//! Finds a column that lists one series at several frequencies: by years, by quarters and by months.
//!
//! The longer periods sum up the shortest, so they are no rows of their own.

use std::collections::HashSet;

use super::lines::Line;
use crate::read::cells::date::{Frequency, period_of};
use crate::read::cells::records::Field;

/// A column of periods, and the shortest that it has.
#[derive(Clone, Copy)]
pub struct Frequencies {
    column: usize,
    shortest: Frequency,
}

impl Frequencies {
    pub fn find(rows: &[Line], width: usize) -> Option<Self> {
        (0..width).find_map(|column| Self::of_column(rows, column))
    }

    fn of_column(rows: &[Line], column: usize) -> Option<Self> {
        let cells = rows.iter().filter_map(|row| row.fields.get(column));
        let cells = cells.filter(|cell| !cell.is_empty());
        // Nearly all columns show by their lengths alone that they have just one frequency.
        let length = cells.clone().next()?.len();
        if cells
            .clone()
            .all(|cell| cell.len() == length && !cell.contains(&b'Q'))
        {
            return None;
        }

        let periods: Vec<(Frequency, f64)> =
            cells.map(|cell| period_of(cell)).collect::<Option<_>>()?;
        let shortest = periods.iter().map(|period| period.0).min()?;
        let (short, long): (Vec<_>, Vec<_>) =
            periods.into_iter().partition(|period| period.0 == shortest);
        // A series that changes its frequency on the way has no two periods that start together.
        let starts: HashSet<u64> = short.iter().map(|period| period.1.to_bits()).collect();
        let overlap = long
            .iter()
            .any(|period| starts.contains(&period.1.to_bits()));
        overlap.then_some(Self { column, shortest })
    }

    pub fn is_longer(self, fields: &[Field]) -> bool {
        let period = fields.get(self.column).and_then(|cell| period_of(cell));
        period.is_some_and(|(frequency, _)| frequency > self.shortest)
    }
}
