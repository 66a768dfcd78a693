//! Splits rows into some to fit and some to score, in the way that a model will be used.

use serde::{Deserialize, Serialize};

use super::roles::keys;
use super::schema::Schema;
use super::tiles::{Tiles, random_ranks};
use super::{Dataset, Rows};
use crate::numeric::dense;

/// What the new rows of a model are like.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Validation {
    /// They lie among the fitted ones.
    #[default]
    Random,
    /// They are later.
    Forecast,
    /// They lie in the gaps of a map.
    Blocks,
    /// They belong to other groups.
    Groups,
}

/// The indices of some rows to fit, and of others to score. Both are in the rows' own order.
#[derive(Clone)]
pub struct Fold {
    pub kept: Vec<usize>,
    pub held: Vec<usize>,
}

impl Fold {
    /// `is_held` takes the index of one of so many `rows`.
    pub fn new(rows: usize, is_held: impl Fn(usize) -> bool) -> Self {
        let (held, kept) = (0..rows).partition(|&row| is_held(row));
        Self { kept, held }
    }

    pub fn has_both_sides(&self) -> bool {
        !self.kept.is_empty() && !self.held.is_empty()
    }

    /// Deals rows into `count` folds by their `ranks`. Rows of one rank stay together.
    pub fn dealt(ranks: &[usize], count: usize) -> Vec<Self> {
        let fold = |fold: usize| Self::new(ranks.len(), |row| ranks[row] % count == fold);
        (0..count).map(fold).filter(Self::has_both_sides).collect()
    }

    /// The rows up to a time, and those after it as far as an `end`.
    pub fn forecast(times: &[f64], origin: f64, end: f64) -> Self {
        let mut fold = Self::new(times.len(), |row| times[row] > origin);
        fold.held.retain(|&row| times[row] <= end);
        fold
    }
}

/// The time of each row, if the table has one.
pub fn times(schema: &Schema, rows: &Dataset) -> Option<Vec<f64>> {
    let column = schema.spans()[schema.time_input()?].start;
    Some(rows.x.column(column).to_vec())
}

/// For each row, the place of its level of a group in a random order of the levels.
pub fn group_ranks(schema: &Schema, rows: &Dataset, group: usize, seed: u64) -> Vec<usize> {
    random_ranks(&keys(schema, rows, &[group]), seed)
}

/// The inputs along which a table has gaps: all of a map's, or else its place.
pub fn gap_inputs(schema: &Schema) -> Vec<usize> {
    if schema.has_few_inputs() && schema.roles.place.is_empty() {
        return Vec::from_iter(0..schema.inputs.len());
    }
    schema.roles.place.clone()
}

/// The same as [`group_ranks`] for the boxes of a map, with their widths along the [`gap_inputs`].
pub fn gap_ranks(schema: &Schema, rows: &Dataset, seed: u64) -> (Vec<usize>, Vec<f64>) {
    let spans = schema.spans();
    let columns = Vec::from_iter(
        gap_inputs(schema)
            .into_iter()
            .map(|input| spans[input].start),
    );
    let moments = Vec::from_iter(columns.iter().map(|&column| rows.summary().inputs[column]));

    let tiles = Tiles::new(&moments, rows.len());
    let points = dense::owned(rows.x.select(ndarray::Axis(1), &columns).view());
    (tiles.random_ranks(points.view(), seed), tiles.widths)
}

impl Validation {
    pub fn of(schema: &Schema) -> Self {
        schema.roles.validation.unwrap_or_default()
    }

    /// Up to `count` folds that score no row twice. Forecasts are a rolling backtest over the later
    /// half of the rows, and the other kinds score every row.
    pub fn folds(self, schema: &Schema, rows: &Dataset, count: usize, seed: u64) -> Vec<Fold> {
        let ranks = match (self, times(schema, rows), schema.new_group()) {
            (Self::Forecast, Some(times), _) => return rolling(&times, count),
            (Self::Groups, _, Some(group)) => group_ranks(schema, rows, group, seed),
            (Self::Blocks, ..) => gap_ranks(schema, rows, seed).0,
            (Self::Random | Self::Forecast | Self::Groups, ..) => {
                random_ranks(&Vec::from_iter(0..rows.len() as u64), seed)
            }
        };
        Fold::dealt(&ranks, count)
    }
}

fn rolling(times: &[f64], count: usize) -> Vec<Fold> {
    let mut sorted = times.to_vec();
    sorted.sort_by(f64::total_cmp);

    let last_of = |fold: usize| sorted[(times.len() * (count + fold) / (2 * count)).max(1) - 1];
    let fold = |fold: usize| Fold::forecast(times, last_of(fold), last_of(fold + 1));
    (0..count).map(fold).filter(Fold::has_both_sides).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_backtest_scores_each_later_row_once_and_never_fits_its_future() {
        let times = Vec::from_iter((0..120).map(|row| f64::from(row * 7 % 40)));

        let folds = rolling(&times, 4);

        let mut scored: Vec<usize> = folds.iter().flat_map(|fold| fold.held.clone()).collect();
        scored.sort_unstable();
        assert_eq!(
            scored,
            Vec::from_iter((0..120).filter(|&row| times[row] >= 20.0))
        );
        for (fold, first) in folds.iter().zip([20.0, 25.0, 30.0, 35.0]) {
            assert_eq!(
                fold.kept,
                Vec::from_iter((0..120).filter(|&row| times[row] < first))
            );
        }
    }
}
