//! Finds the block of statistics under a table, whatever its rows are called.
//!
//! One row of it must hold the sums or the means of the rows above the block. That row vouches for
//! the others, which then need less to show what they are.

use super::FEWEST_SUMMED_ROWS;
use super::figures::{ACCIDENT, Figures, Numbers, Standing};
use super::label::{Label, labels};
use super::ledger::is_rounded_sum;
use crate::numeric::Moments;

/// A spreadsheet's descriptive statistics take fewer rows than this.
const MOST_ROWS: usize = 16;

/// The chance of an accident that is small enough beside a row that vouches.
const VOUCHED_ACCIDENT: f64 = 1e-2;

/// What a known label adds to the evidence, and what a strange cell does, as chances.
const CHANCE_OF_LABEL: f64 = 1e-2;
const CHANCE_OF_STRANGENESS: f64 = 0.1;

/// A spreadsheet may round in the last of its 15 digits, so later ones are not compared.
const MOST_DIGITS: i32 = 11;

#[derive(Clone, Copy)]
enum Statistic {
    Sum,
    Mean,
    Deviation,
    PopulationDeviation,
    Variance,
    StandardError,
    Variation,
    VariationPercent,
    Count,
}

const VOUCHING: [Statistic; 2] = [Statistic::Sum, Statistic::Mean];
const OTHERS: [Statistic; 7] = [
    Statistic::Deviation,
    Statistic::PopulationDeviation,
    Statistic::Variance,
    Statistic::StandardError,
    Statistic::Variation,
    Statistic::VariationPercent,
    Statistic::Count,
];

impl Statistic {
    fn of(self, cells: &Moments) -> f64 {
        let count = cells.count as f64;
        match self {
            Self::Sum => count * cells.mean,
            Self::Mean => cells.mean,
            Self::Deviation => cells.deviation * (count / (count - 1.0)).sqrt(),
            Self::PopulationDeviation => cells.deviation,
            Self::Variance => Self::Deviation.of(cells).powi(2),
            Self::StandardError => Self::Deviation.of(cells) / count.sqrt(),
            Self::Variation => Self::Deviation.of(cells) / cells.mean,
            Self::VariationPercent => 100.0 * Self::Variation.of(cells),
            Self::Count => count,
        }
    }

    /// If `value` is this statistic of the cells `above` it in `column`: the chance that an
    /// ordinary cell would be.
    fn chance(self, value: f64, above: &Moments, column: &Numbers) -> Option<f64> {
        if above.count == 0 {
            return None;
        }
        let expected = self.of(above);
        if matches!(self, Self::Sum) {
            return is_rounded_sum(value, expected)
                .then(|| column.chance_of_sum(value, expected, above.max));
        }
        let step = last_digit(value);
        let chance = || (step.max(column.spacing()) / Self::Deviation.of(above)).min(1.0);
        ((value - expected).abs() <= step).then(chance)
    }
}

/// The unit of the last decimal that a number was written with, and at most one.
fn last_digit(value: f64) -> f64 {
    let finest = value.abs() * 0.1_f64.powi(MOST_DIGITS);
    let mut step = 1.0;
    while step > finest && (value - step * (value / step).round()).abs() > finest {
        step /= 10.0;
    }
    step
}

/// The least chance with which all the numbers of a row are one of `statistics`, or else one.
fn chance_of_row(
    figures: &Figures,
    above: &[Moments],
    row: usize,
    statistics: &[Statistic],
) -> f64 {
    let chance = |&statistic: &Statistic| -> Option<f64> {
        let columns = figures.columns.iter().zip(above);
        columns
            .filter(|(column, _)| !column.values[row].is_nan())
            .map(|(column, above)| statistic.chance(column.values[row], above, column))
            .product()
    };
    statistics.iter().filter_map(chance).fold(1.0, f64::min)
}

/// Whether all the rows from `start` on are statistics of those above.
fn is_block(figures: &Figures, start: usize) -> bool {
    let columns = figures.columns.iter();
    let above = Vec::from_iter(columns.map(|column| Moments::of(column.values[..start].into())));
    let chance = |row, statistics: &[Statistic]| chance_of_row(figures, &above, row, statistics);
    let block = Vec::from_iter(start..figures.rows.len());
    let could_vouch = |&row: &usize| CHANCE_OF_LABEL * chance(row, &VOUCHING) <= ACCIDENT;
    if !block.iter().any(could_vouch) {
        return false;
    }

    let mut is_vouched = false;
    for (&row, standing) in block.iter().zip(figures.standings(&block)) {
        if standing == Standing::Usual && figures.has_words() {
            return false;
        }
        let has_label = labels(&figures.rows[row].fields).any(|(.., label)| label != Label::Blank);
        let is_strange = standing == Standing::Strange;
        let as_vouching = chance(row, &VOUCHING);
        let is_statistic = as_vouching.min(chance(row, &OTHERS)) <= VOUCHED_ACCIDENT;
        if !(has_label || is_statistic || (is_vouched && is_strange)) {
            return false;
        }

        let by_words = if has_label {
            CHANCE_OF_LABEL
        } else if is_strange {
            CHANCE_OF_STRANGENESS
        } else {
            1.0
        };
        is_vouched |= by_words * as_vouching <= ACCIDENT;
    }
    is_vouched
}

/// The first row of the block, or else the number of rows.
pub fn start_of_statistics(figures: &Figures) -> usize {
    let count = figures.rows.len();
    let earliest = count.saturating_sub(MOST_ROWS).max(FEWEST_SUMMED_ROWS);
    let start = (earliest..count).find(|&start| is_block(figures, start));
    start.unwrap_or(count)
}
