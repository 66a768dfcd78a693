//! The error that the methods which a config names bring to the simulation's MMD².

use super::simulation::Simulation;
use crate::config::{Config, MethodEntry};
use crate::error::{Error, Result};
use crate::features::{Context, PreparedMethod};
use crate::numeric::progress;
use crate::numeric::statistics::mean;
use crate::observer::Observer;
use crate::report::chart::{Mark, Series, Style};
use crate::report::{Table, row};

pub const COLUMNS: &str = "method s columns mean_absolute_error";

/// A row for each method at each of the simulation's widths. It is empty if no method is named.
pub fn mean_errors(
    simulation: &Simulation,
    config: &Config,
    observer: &dyn Observer,
) -> Result<Table> {
    let mut table = Table::new("mmd_error_by_method", COLUMNS);
    for entry in config.approximations() {
        match add_rows(&mut table, &entry, simulation, config) {
            Ok(()) => {}
            Err(cause) if cause.is_unsuitable() => {
                observer.note(&format!("{} goes no further: {cause}", entry.name()));
            }
            Err(cause) => return Err(cause.at(entry.name())),
        }
    }
    Ok(table)
}

fn add_rows(
    table: &mut Table,
    entry: &MethodEntry,
    simulation: &Simulation,
    config: &Config,
) -> Result<()> {
    let options = config.options_of(entry, None)?;
    let context = Context {
        rows: &simulation.rows,
        covariance: &simulation.covariance,
        // The statistic has no ridge. Only a method that weighs the rows uses this.
        lambda: config.ridge.lambda.unwrap_or(1.0),
        options: &options,
    };
    let prepared = PreparedMethod::new(entry.method(), context).map_err(Error::into_unsuitable)?;

    for columns in &simulation.widths {
        let s = columns.div_ceil(options.embedding.columns_per_frequency());
        let measure = |trial| -> Result<(f64, f64)> {
            let features = prepared.draw(Some(s), config.seed(), trial)?;
            let estimate = simulation.samples().approximate(&features).biased;
            Ok((
                features.width() as f64,
                (estimate - simulation.exact.biased).abs(),
            ))
        };
        let found = progress::each(&entry.name(), 0..simulation.trials, measure)?;
        let (widths, errors): (Vec<f64>, Vec<f64>) = found.into_iter().unzip();
        table.push(row![
            entry.name(),
            s,
            mean(widths).round() as usize,
            mean(errors)
        ]);
    }
    Ok(())
}

pub fn curves(errors: &Table) -> Vec<Series> {
    let curve = |style: &Style| {
        let rows = style.rows_of(errors);
        style.series(Mark::Joined, rows.points("columns", "mean_absolute_error"))
    };
    Style::of_each(&errors.methods())
        .iter()
        .map(curve)
        .collect()
}
