//! Checks whether a row holds the sums, the means or the extremes of others.

use std::ops::Range;

use crate::read::cells::kind::Kind;
use crate::read::cells::number::{self, Decimal};
use crate::read::layout::lines::Line;

/// A total of rounded numbers is within this share of their sum.
const SUM_ROUNDING: f64 = 2e-3;

/// A rounded mean is within this many standard deviations of the true one. One ordinary cell in 25
/// is so too.
const MEAN_ROUNDING: f64 = 0.05;

/// A sum is far beyond any cell at this many times the largest. Each row of a column that doubles
/// is about the sum of those before it, and only twice the largest.
pub const LARGE_SUM_RATIO: f64 = 2.5;

/// What is known of some cells of a column.
#[derive(Clone, Copy, Default)]
struct Sum {
    value: f64,
    squares: f64,
    terms: usize,
    nonzero_terms: usize,
}

struct Column {
    place: usize,
    /// The sums of the plain rows before each row, and then of them all.
    running: Vec<Sum>,
    least: f64,
    greatest: f64,
}

/// In how many columns a row has a number, and in how many that is each statistic of a run of rows.
#[derive(Default)]
pub struct Agreement {
    pub filled: usize,
    pub sums: usize,
    /// The numbers that are far beyond any plain cell, and those of them that are sums.
    pub large: usize,
    pub large_sums: usize,
    pub means: usize,
    /// These are of all the plain rows, whatever the run.
    pub least: usize,
    pub greatest: usize,
}

/// The numbers of some rows, ready to be added up over any run of them.
pub struct Ledger<'a> {
    rows: &'a [Line<'a>],
    columns: Vec<Column>,
}

pub fn value_at(row: &Line, column: usize) -> Option<f64> {
    let cell = row.fields.get(column)?;
    number::parse(cell, Decimal::Point)
        .or_else(|| number::parse(cell, Decimal::Comma))
        .filter(|value| value.is_finite())
}

pub fn is_rounded_sum(value: f64, sum: f64) -> bool {
    value != 0.0 && (value - sum).abs() <= SUM_ROUNDING * sum.abs()
}

pub fn numeric_places(kinds: &[Kind]) -> impl Iterator<Item = usize> {
    (0..kinds.len()).filter(|&place| kinds[place] == Kind::Number)
}

impl Column {
    fn new(place: usize, rows: &[Line], is_summary: &[bool]) -> Self {
        let mut sum = Sum::default();
        let mut column = Self {
            place,
            running: vec![sum],
            least: f64::INFINITY,
            greatest: f64::NEG_INFINITY,
        };
        for (row, &is_summary) in rows.iter().zip(is_summary) {
            if let Some(value) = value_at(row, place).filter(|_| !is_summary) {
                sum.value += value;
                sum.squares += value * value;
                sum.terms += 1;
                sum.nonzero_terms += usize::from(value != 0.0);
                column.least = column.least.min(value);
                column.greatest = column.greatest.max(value);
            }
            column.running.push(sum);
        }
        column
    }

    fn compare(&self, value: f64, run: &Range<usize>, agreement: &mut Agreement) {
        let (before, after) = (self.running[run.start], self.running[run.end]);
        agreement.filled += 1;
        if after.nonzero_terms - before.nonzero_terms < 2 {
            return;
        }
        agreement.least += usize::from(value == self.least);
        agreement.greatest += usize::from(value == self.greatest);

        let sum = after.value - before.value;
        let is_sum = is_rounded_sum(value, sum);
        let is_large = value.abs() > LARGE_SUM_RATIO * self.least.abs().max(self.greatest.abs());
        agreement.sums += usize::from(is_sum);
        agreement.large += usize::from(is_large);
        agreement.large_sums += usize::from(is_sum && is_large);

        let terms = (after.terms - before.terms) as f64;
        let mean = sum / terms;
        let variance = (after.squares - before.squares) / terms - mean * mean;
        let is_mean = (value - mean).abs() < MEAN_ROUNDING * variance.sqrt();
        agreement.means += usize::from(is_mean);
    }
}

impl<'a> Ledger<'a> {
    /// The rows that may be summaries are left out of every sum.
    pub fn new(rows: &'a [Line<'a>], kinds: &[Kind], is_summary: &[bool]) -> Self {
        Self {
            rows,
            columns: numeric_places(kinds)
                .map(|place| Column::new(place, rows, is_summary))
                .collect(),
        }
    }

    /// How the row at `index` compares with a `run` of rows.
    pub fn agreement(&self, index: usize, run: Range<usize>) -> Agreement {
        let mut agreement = Agreement::default();
        for column in &self.columns {
            if let Some(value) = value_at(&self.rows[index], column.place) {
                column.compare(value, &run, &mut agreement);
            }
        }
        agreement
    }
}

/// The place and the sum of each column of numbers, for more rows than a ledger can hold.
pub struct ColumnSums(Vec<(usize, f64)>);

impl ColumnSums {
    pub fn of(rows: &[Line], kinds: &[Kind]) -> Self {
        let sum = |place| rows.iter().filter_map(|row| value_at(row, place)).sum();
        Self(
            numeric_places(kinds)
                .map(|place| (place, sum(place)))
                .collect(),
        )
    }

    pub fn add(&mut self, other: &Self) {
        for ((_, sum), (_, more)) in self.0.iter_mut().zip(&other.0) {
            *sum += more;
        }
    }

    /// Whether most of a row's numbers are these sums.
    pub fn are_in(&self, row: &Line) -> bool {
        let agrees = |&(place, sum)| Some(is_rounded_sum(value_at(row, place)?, sum));
        let verdicts = Vec::from_iter(self.0.iter().filter_map(agrees));
        2 * verdicts.iter().filter(|&&agrees| agrees).count() > verdicts.len()
    }
}
