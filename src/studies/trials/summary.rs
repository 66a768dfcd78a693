//! Reduces the trials of each method to a median and a range, a mean with its standard error, and a
//! paired difference from a baseline.

use std::collections::HashMap;

use super::columns;
use crate::features::Method;
use crate::numeric::statistics::{Spread, mean};
use crate::report::{Cell, Table, row};
use crate::text::name_of;

const COLUMNS: &str = "method s measure median q05 q95 target mean standard_error trials baseline \
    difference difference_standard_error columns subsample";

/// The columns that have a row in the summary.
const SUMMARISED: &str = "risk in_sample_error train_rmse test_rmse train_accuracy test_accuracy \
    coverage crps statistical_dimension frobenius_error condition_number delta bias variance \
    test_log_loss test_auc worst_error mse in_sample_error_fresh_noise";

/// The method to take differences from where none is named.
pub fn default_baseline(trials: &Table) -> Cell {
    let methods = trials.distinct("method");
    let is = |method: &Cell, built_in: Method| *method == name_of(built_in).into();
    let classical = methods.iter().find(|method| is(method, Method::Classical));
    let approximate = methods.iter().find(|method| !is(method, Method::Exact));
    classical.or(approximate).cloned().into()
}

/// The mean, and its standard error if there are several values.
fn estimate(values: &[f64]) -> (f64, Option<f64>) {
    let count = values.len() as f64;
    let middle = values.first().map_or(f64::NAN, |first| {
        first + mean(values.iter().map(|value| value - first))
    });
    let squares: f64 = values.iter().map(|value| (value - middle).powi(2)).sum();
    (
        middle,
        (count > 1.0).then(|| (squares / (count - 1.0) / count).sqrt()),
    )
}

/// The value of a `measure` in each trial that has one.
fn by_trial(rows: &Table, measure: &str) -> Vec<(u64, f64)> {
    let all = rows.points("trial", measure).into_iter();
    all.filter(|(_, value)| value.is_finite())
        .map(|(trial, value)| (trial as u64, value))
        .collect()
}

/// The differences within each trial. A method that was run once is the same in every trial.
fn differences(own: &[(u64, f64)], baseline: &[(u64, f64)]) -> Vec<f64> {
    match (own, baseline) {
        (_, [(_, only)]) => own.iter().map(|(_, value)| value - only).collect(),
        ([(_, only)], _) => baseline.iter().map(|(_, value)| only - value).collect(),
        _ => {
            let baseline: HashMap<u64, f64> = baseline.iter().copied().collect();
            own.iter()
                .filter_map(|(trial, value)| Some(value - baseline.get(trial)?))
                .collect()
        }
    }
}

/// A row for each measure of each method, s and target, at each point of any grid. A method is paired
/// with the `baseline` where they agree in the column `size`.
pub fn summary(name: &str, trials: &Table, baseline: &Cell, size: &str) -> Table {
    let grid = columns::of_grid(trials);
    let mut summary =
        Table::with_columns(name, grid.iter().copied().chain(COLUMNS.split_whitespace()));

    for (point, rows) in trials.groups(&grid) {
        let keys = &columns::of_grid_and(&rows, &["method", "s", "target"])[grid.len()..];
        let groups = Vec::from_iter(rows.groups(keys).into_iter().map(|(_, group)| group));
        for group in &groups {
            let rival = rival(group, &groups, baseline, size);
            for measure in SUMMARISED
                .split_whitespace()
                .filter(|measure| group.has(measure))
            {
                let labels = point.iter().map(|(_, label)| label.clone());
                summary.rows.extend(
                    summarise(group, rival, measure).map(|cells| labels.chain(cells).collect()),
                );
            }
        }
    }
    summary
}

fn shared(group: &Table, column: &str) -> Cell {
    if group.has(column) {
        group.first(column)
    } else {
        Cell::Empty
    }
}

/// The baseline's trials of the same size. If either has no size, they must be its only ones.
fn rival<'a>(group: &Table, all: &'a [Table], baseline: &Cell, size: &str) -> Option<&'a Table> {
    if group.first("method") == *baseline {
        return None;
    }
    let is_candidate = |other: &&Table| {
        other.first("method") == *baseline && shared(other, "target") == shared(group, "target")
    };
    let candidates = Vec::from_iter(all.iter().filter(is_candidate));
    match candidates[..] {
        [only] if !only.is_filled("s") || !group.is_filled("s") => Some(only),
        _ => candidates
            .into_iter()
            .find(|other| other.first(size) == group.first(size)),
    }
}

/// The [`COLUMNS`] for trials that share a method, s and target, if they have the `measure`.
fn summarise(group: &Table, rival: Option<&Table>, measure: &str) -> Option<Vec<Cell>> {
    let own = by_trial(group, measure);
    let values = Vec::from_iter(own.iter().map(|(_, value)| *value));
    if values.is_empty() {
        return None;
    }
    let spread = Spread::of(values.iter().copied());
    let (middle, error) = estimate(&values);

    let gaps = rival.map_or(Vec::new(), |rival| {
        differences(&own, &by_trial(rival, measure))
    });
    let (gap, gap_error) = estimate(&gaps);
    let is_sampled =
        columns::is_of_matrices(measure) && shared(group, "subsample") != shared(group, "n");
    Some(row![
        group.first("method"),
        group.first("s"),
        measure,
        spread.median,
        spread.low,
        spread.high,
        shared(group, "target"),
        middle,
        error,
        values.len(),
        rival
            .filter(|_| !gaps.is_empty())
            .map(|rival| rival.first("method")),
        gap,
        gap_error,
        shared(group, "columns"),
        is_sampled.then(|| shared(group, "subsample")),
    ])
}
