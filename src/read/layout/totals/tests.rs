//! Arithmetic finds the summaries that are put into random tables, and none in the tables alone.

use rand::RngExt;

use super::*;
use crate::numeric::random::{Rng, normal, stream};

const CASES: usize = 3000;

/// Counts, scores, measurements and sizes with a heavy tail, each rounded as it would be written.
fn draw(shape: usize, rng: &mut Rng) -> f64 {
    let value = match shape {
        0 => rng.random_range(0..2).into(),
        1 => rng.random_range(0..6).into(),
        2 => rng.random_range(-2..3).into(),
        3 => normal(rng),
        4 => 50.0 + 10.0 * normal(rng),
        _ => (2.0 * normal(rng) + 5.0).exp().round(),
    };
    (100.0 * value).round() / 100.0
}

/// A row with a name of its own, which leaves only its numbers to go by.
fn line(name: usize, values: &[f64]) -> Line<'static> {
    let numbers = values.iter().map(|value| format!("{value:.2}"));
    let cells = [format!("row{name}")].into_iter().chain(numbers);
    Line {
        start: 0,
        fields: cells.map(|cell| cell.into_bytes().into()).collect(),
    }
}

/// The rows that are taken for summaries.
fn found(table: &[Vec<f64>]) -> Vec<usize> {
    let lines = Vec::from_iter(table.iter().enumerate().map(|(name, row)| line(name, row)));
    let mut kinds = vec![Kind::Number; table[0].len() + 1];
    kinds[0] = Kind::Text;

    let figures = Figures::new(&lines, &kinds, &[]);
    let mut rows = groups::totals_of_groups(&figures);
    rows.extend(start_of_statistics(&figures)..table.len());
    rows.sort();
    rows.dedup();
    rows
}

fn random_rows(count: usize, shapes: &[usize], rng: &mut Rng) -> Vec<Vec<f64>> {
    let mut row = |_| shapes.iter().map(|&shape| draw(shape, rng)).collect();
    (0..count).map(&mut row).collect()
}

fn sums(rows: &[Vec<f64>]) -> Vec<f64> {
    let sum = |column: usize| rows.iter().map(|row| row[column]).sum();
    (0..rows[0].len()).map(sum).collect()
}

#[test]
fn plain_rows_are_hardly_ever_taken_for_summaries() {
    let mut accidents = 0;
    for case in 0..CASES {
        let rng = &mut stream(0, "plain rows", case);
        let width = rng.random_range(1..4);
        let shapes = Vec::from_iter((0..width).map(|_| rng.random_range(0..6)));
        let mut table = random_rows(rng.random_range(3..60), &shapes, rng);
        if case % 3 == 0 {
            table.sort_by(|a, b| b[0].total_cmp(&a[0]));
        }
        accidents += usize::from(!found(&table).is_empty());
    }
    // A table gives a few tries at a chance of 1 in 10,000 each.
    assert!(accidents <= 2, "{accidents} of {CASES}");
}

#[test]
fn totals_are_found_above_or_below_their_groups() {
    for case in 0..200 {
        let rng = &mut stream(0, "groups", case);
        let mut table = Vec::new();
        let mut subtotals = Vec::new();
        let mut expected = Vec::new();
        for _ in 0..rng.random_range(1..5) {
            let group = random_rows(rng.random_range(2..12), &[3, 4, 4], rng);
            subtotals.push(sums(&group));
            table.extend(group.iter().cloned().chain([sums(&group)]));
            expected.push(table.len() - 1);
        }
        if subtotals.len() > 1 && case % 4 < 2 {
            table.push(sums(&subtotals));
            expected.push(table.len() - 1);
        }
        if case % 2 == 0 {
            table.reverse();
            expected = expected
                .iter()
                .rev()
                .map(|row| table.len() - 1 - row)
                .collect();
        }

        // A lone total of a few rows could be an accident.
        if expected.len() > 1 || table.len() > FEWEST_SUMMED_ROWS {
            assert_eq!(found(&table), expected, "case {case}");
        }
    }
}
