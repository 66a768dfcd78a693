//! Finds totals that have no known label, above or below the rows that they add up.
//!
//! A walk along one column adds up its cells, and starts again at each cell that equals the sum so
//! far. Where there are totals, that cuts the whole table into groups. Where there are none, the
//! sum soon outgrows every cell.

use super::FEWEST_SUMMED_ROWS;
use super::figures::{ACCIDENT, Figures, Numbers, Standing};
use super::ledger::{LARGE_SUM_RATIO, is_rounded_sum};

/// A table with totals has a column that adds up among its first few.
const MOST_WALKS: usize = 32;

/// A row of a heavy-tailed column dwarfs all the others about this often.
const CHANCE_OF_LARGE_ROW: f64 = 0.02;

/// Some rows, and the row of their total.
struct Group<'a> {
    parts: &'a [usize],
    total: usize,
}

impl Group<'_> {
    /// If the group adds up in `column`: the chance of that.
    fn chance(&self, column: &Numbers) -> Option<f64> {
        let parts = self.parts.iter().map(|&row| column.values[row]);
        let parts = parts.filter(|part| part.abs() > 0.0);
        let sum = parts.clone().sum();
        let total = column.values[self.total];
        if parts.clone().count() < 2 || !is_rounded_sum(total, sum) {
            return None;
        }

        let largest = parts.fold(f64::MIN, f64::max);
        let chance = column.chance_of_sum(total, sum, largest);
        let dwarfs_parts =
            self.parts.len() >= FEWEST_SUMMED_ROWS && total > LARGE_SUM_RATIO * largest;
        Some(if dwarfs_parts {
            CHANCE_OF_LARGE_ROW * chance
        } else {
            chance
        })
    }
}

/// The groups that a walk through the rows in `order` finds, and the rows left after them.
fn walk<'a>(values: &[f64], order: &'a [usize]) -> (Vec<Group<'a>>, &'a [usize]) {
    let mut groups = Vec::new();
    let mut start = 0;
    let mut sum = 0.0;
    let mut terms = 0;
    for (index, &row) in order.iter().enumerate() {
        if terms >= 2 && is_rounded_sum(values[row], sum) {
            groups.push(Group {
                parts: &order[start..index],
                total: row,
            });
            (start, sum, terms) = (index + 1, 0.0, 0);
        } else if values[row] > 0.0 {
            sum += values[row];
            terms += 1;
        }
    }
    (groups, &order[start..])
}

/// The totals that a walk along `column` finds, if they account for the table. The rows `before`
/// the walk can only be a grand total.
fn totals_along(
    figures: &Figures,
    column: &Numbers,
    before: &[usize],
    order: &[usize],
) -> Option<Vec<usize>> {
    let (groups, rest) = walk(&column.values, order);
    let longest = groups.iter().map(|group| group.parts.len()).max()?;
    let mut totals = Vec::from_iter(groups.iter().map(|group| group.total));
    let is_grand_total = |total: usize| {
        let parts = &totals;
        Group { parts, total }.chance(column).is_some()
    };

    match (before, rest) {
        ([], []) => {}
        ([], &[row]) | (&[row], []) if is_grand_total(row) => totals.push(row),
        // The last group may be unfinished, as the current year is.
        ([], _) if groups.len() > 1 && rest.len() <= longest => {}
        _ => return None,
    }

    let chances = |column| groups.iter().filter_map(move |group| group.chance(column));
    let chance: f64 = figures.columns.iter().flat_map(chances).product();
    (chance <= ACCIDENT && !figures.standings(&totals).contains(&Standing::Usual)).then_some(totals)
}

/// The rows that are totals of others.
pub fn totals_of_groups(figures: &Figures) -> Vec<usize> {
    let downwards = Vec::from_iter(0..figures.rows.len());
    let upwards = Vec::from_iter((0..figures.rows.len()).rev());

    // With both signs a sum wanders, and meets some cell sooner or later.
    let has_one_sign = |column: &&Numbers| !column.values.iter().any(|&value| value < 0.0);
    for column in figures.columns.iter().filter(has_one_sign).take(MOST_WALKS) {
        for order in [&downwards, &upwards] {
            let starts = [0, 1].into_iter();
            let mut splits = starts.filter_map(|start| order.split_at_checked(start));
            let found =
                splits.find_map(|(before, rest)| totals_along(figures, column, before, rest));
            if let Some(totals) = found {
                return totals;
            }
        }
    }
    Vec::new()
}
