//! Adds to the tables of some trials all that follows from them: the summary, the charts and the text.

use super::columns;
use super::figures::Figures;
use super::kind::Kind;
use super::paper_table::paper_files;
use super::summary::{default_baseline, summary};
use crate::error::{Result, refuse};
use crate::report::{Cell, Outcome, Table};
use crate::text::{quoted, suggestion};

/// It does nothing if the study made no trials, as the papers' simulations do not.
pub fn present(kind: Kind, outcome: &mut Outcome) -> Result<()> {
    let (Some(trials), Some(timings)) = (outcome.table(kind.table()), outcome.table("timings"))
    else {
        return Ok(());
    };
    if trials.rows.is_empty() {
        refuse!("every cell was skipped. Name other methods.");
    }
    let baseline = baseline(trials, outcome.config.comparison.baseline.as_deref())?;
    let size = if kind == Kind::KernelError && outcome.config.size.s.is_empty() {
        "columns"
    } else {
        "s"
    };
    let mut table = summary(kind.summary(), trials, &baseline, size);
    if let Some(fresh_noise) = outcome.table("fresh_noise") {
        table.append(summary(kind.summary(), fresh_noise, &baseline, size));
    }

    let charts = Figures::new(trials, Some(timings), Some(kind)).usual(kind, None);
    let qualities = qualities(trials);
    let others: &[&str] = match kind {
        Kind::Compare => &[
            "statistical_dimension",
            "frobenius_error",
            "condition_number",
        ],
        Kind::Sweep => &["frobenius_error", "condition_number"],
        Kind::LearningCurve => &[],
        Kind::KernelError => &["mse"],
    };
    let measures = [&qualities[..], others].concat();

    let mut text = columns::caveats(trials, &measures);
    if kind == Kind::Compare {
        text.push(describe(&table, &measures, "median q05 q95"));
        text.push(describe(
            &table,
            &qualities,
            "mean standard_error baseline difference difference_standard_error",
        ));
    } else {
        text.push(medians(&table, &measures));
    }

    let in_paper = [&qualities[..], &others[others.len().saturating_sub(1)..]].concat();
    let files = paper_files(&table, &in_paper, columns::caveats(trials, &in_paper), &[]);
    outcome.files.extend(files);
    outcome.text.extend(text);
    outcome.charts.extend(charts);
    outcome.tables.push(table);
    Ok(())
}

/// The measure of fit at each point of the grid, each once.
pub fn qualities(trials: &Table) -> Vec<&'static str> {
    let mut qualities = Vec::new();
    for (_, rows) in trials.groups(&columns::of_grid(trials)) {
        let quality = columns::quality(&rows);
        if !qualities.contains(&quality) {
            qualities.push(quality);
        }
    }
    qualities
}

fn baseline(trials: &Table, named: Option<&str>) -> Result<Cell> {
    let Some(name) = named else {
        return Ok(default_baseline(trials));
    };
    let names = trials.methods();
    if !names.iter().any(|own| own == name) {
        let advice = suggestion(name, names.iter().map(String::as_str));
        refuse!(
            "--baseline {} is none of the methods. {advice} The finished cells are kept.",
            quoted(name)
        );
    }
    Ok(name.into())
}

/// The columns that tell the rows of one measure apart.
fn keys(summary: &Table) -> Vec<&str> {
    let points = summary.groups(&columns::of_grid(summary));
    if points
        .iter()
        .any(|(_, rows)| rows.distinct("target").len() > 1)
    {
        columns::of_grid_and(summary, &["target", "method", "s"])
    } else {
        columns::of_grid_and(summary, &["method", "s"])
    }
}

/// Some `columns` of the summary, measure by measure.
fn describe(summary: &Table, measures: &[&str], columns: &str) -> String {
    let mut shown = summary.emptied();
    for &measure in measures {
        shown.append(summary.select(&[("measure", measure.into())]));
    }
    shown.text(&format!("measure {} {columns}", keys(summary).join(" ")))
}

/// The medians, with a row for each method and s.
fn medians(summary: &Table, measures: &[&str]) -> String {
    let keys = keys(summary);
    let mut medians = Table::with_columns("medians", keys.iter().chain(measures).copied());
    for (key, rows) in summary.groups(&keys) {
        let median = |&measure: &&str| rows.select(&[("measure", measure.into())]).first("median");
        medians.push(
            key.into_iter()
                .map(|(_, cell)| cell)
                .chain(measures.iter().map(median))
                .collect(),
        );
    }
    format!(
        "Medians over the trials:\n{}",
        medians.text(&medians.columns().join(" "))
    )
}
