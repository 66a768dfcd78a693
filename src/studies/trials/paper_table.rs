//! A summary as a table for a paper: a row for each method, and a column for each measure.

use super::columns;
use crate::report::chart::relabelled;
use crate::report::typeset::{Entry, Typeset};
use crate::report::{Cell, Table};

/// The columns of a summary that the table is made of.
const NEEDED: &str =
    "method s measure mean standard_error trials baseline difference difference_standard_error";

fn estimate(rows: &Table, value: &str, error: &str) -> Entry {
    match rows.first(value).number() {
        Some(value) => Entry::Estimate(value, rows.first(error).number()),
        None => Entry::Text(String::new()),
    }
}

fn of_measure(rows: &Table, measure: &str) -> Table {
    rows.select(&[("measure", measure.into())])
}

fn with_measures(summary: &Table, measures: &[&str]) -> Table {
    let mut kept = summary.emptied();
    for measure in measures {
        kept.append(of_measure(summary, measure));
    }
    kept
}

/// A method with nothing random has one trial, and does not count.
fn has_unequal_trials(summary: &Table) -> bool {
    let mut counts = summary.numbers("trials");
    counts.retain(|&count| count > 1.0);
    counts.iter().any(|&count| count != counts[0])
}

/// The names and contents of a `summary` in LaTeX and in Markdown, with the `caveats` of its
/// `measures`. The first of those, and any score, gets its paired differences too. `labels` has pairs of old and new
/// words.
pub fn paper_files(
    summary: &Table,
    measures: &[&str],
    caveats: Vec<String>,
    labels: &[(String, String)],
) -> Vec<(String, Vec<u8>)> {
    if !NEEDED.split_whitespace().all(|column| summary.has(column)) {
        return Vec::new();
    }
    let measures = Vec::from_iter(
        measures
            .iter()
            .copied()
            .filter(|measure| !of_measure(summary, measure).rows.is_empty()),
    );
    let summary = &with_measures(summary, &measures);
    let is_paired = |measure: &str| !columns::is_of_matrices(measure) || measure == measures[0];
    let baseline = summary
        .distinct("baseline")
        .pop()
        .map(|name| relabelled(&name.plain(), labels));

    let mut outer = columns::of_grid_and(summary, &["target"]);
    let grid = columns::of_grid(summary);
    let has_several_targets = || {
        summary
            .groups(&grid)
            .iter()
            .any(|(_, rows)| rows.distinct("target").len() > 1)
    };
    outer.retain(|column| grid.contains(column) || has_several_targets());
    let mut inner = vec!["method", "s"];
    inner.retain(|&column| column == "method" || summary.distinct(column).len() > 1);

    inner.extend(has_unequal_trials(summary).then_some("trials"));

    let mut header = Vec::from_iter(outer.iter().chain(&inner).map(|&column| column.to_owned()));
    for measure in &measures {
        header.push(columns::title(measure));
        header.extend(
            baseline
                .iter()
                .filter(|_| is_paired(measure))
                .map(|name| format!("minus {name}")),
        );
    }

    let text = |cell: &Cell| Entry::Text(relabelled(&cell.plain(), labels));
    let mut groups = Vec::new();
    for (point, rows) in summary.groups(&outer) {
        let mut group = Vec::new();
        for (method, rows) in rows.groups(&inner) {
            // A point is named in its first row only.
            let label =
                |(_, cell): &(&str, Cell)| text(if group.is_empty() { cell } else { &Cell::Empty });
            let mut entries = Vec::from_iter(
                point
                    .iter()
                    .map(label)
                    .chain(method.iter().map(|(_, cell)| text(cell))),
            );
            for measure in &measures {
                let row = of_measure(&rows, measure);
                entries.push(estimate(&row, "mean", "standard_error"));
                if baseline.is_some() && is_paired(measure) {
                    entries.push(estimate(&row, "difference", "difference_standard_error"));
                }
            }
            group.push(entries);
        }
        groups.push(group);
    }

    let mut notes = vec![
        "Means over the trials, with their standard errors. Differences are paired by trial."
            .to_owned(),
    ];
    notes.extend(caveats);
    let table = Typeset {
        header: header
            .iter()
            .map(|title| relabelled(title, labels))
            .collect(),
        // The sizes that may follow are numbers.
        key_columns: outer.len() + 1,
        groups,
        notes,
    };
    vec![
        (format!("{}.tex", summary.name), table.latex().into_bytes()),
        (
            format!("{}.md", summary.name),
            table.markdown().into_bytes(),
        ),
    ]
}
