//! `predict` and `transform`, which apply a saved model to new rows.
//!
//! They differ only in the [`Mapping`] from a row to its results. This file finds the model, and
//! streams the results to standard output or to a file.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;

use super::arguments::{Apply, Predict};
use super::console::{Console, STANDARD_OUTPUT, forgive_closed_pipe};
use crate::data::reading::Reading;
use crate::error::{Result, refuse};
use crate::experiment::predict::{self, Mapping};
use crate::files::{Staged, check_output};
use crate::model::Model;
use crate::report::rows::RowWriter;

pub fn predict(arguments: &Predict, console: &Console) -> Result<()> {
    let path = model_path(&arguments.apply);
    let model = Model::load(&path)?;
    let mapping =
        Mapping::predictions(&model, arguments.std).map_err(|error| error.at(path.display()))?;
    run(&arguments.apply, &model, &mapping, console)
}

pub fn transform(arguments: &Apply, console: &Console) -> Result<()> {
    let model = Model::load(model_path(arguments))?;
    let mapping = Mapping::features(&model)?;
    run(arguments, &model, &mapping, console)
}

/// The user may name the model's file, or the folder of the fit that made it.
fn model_path(arguments: &Apply) -> PathBuf {
    if arguments.model.is_dir() {
        arguments.model.join("model.safetensors")
    } else {
        arguments.model.clone()
    }
}

fn run(arguments: &Apply, model: &Model, mapping: &Mapping, console: &Console) -> Result<()> {
    let rows = predict::open(model, &arguments.data, &arguments.format.format())?;
    let Some(path) = &arguments.output else {
        let out = &mut io::stdout().lock();
        return write_results(&rows, mapping, out, STANDARD_OUTPUT, console);
    };

    let destination = path.display().to_string();
    if destination.ends_with(".gz") {
        refuse!(
            "--output writes CSV or .npy, not gzip. Leave it out, and pipe the rows through gzip."
        );
    }
    let mut inputs = arguments.data.clone();
    inputs.push(model_path(arguments));
    check_output(path, &inputs)?;

    let staged = Staged::write(path, |out| {
        write_results(&rows, mapping, out, &destination, console)
    })?;
    staged.commit()
}

/// Writes a row of results for each of `rows`, and stops early if the reader closes the pipe.
/// `destination` is the name of `out`, and its ending chooses between CSV and a NumPy array.
fn write_results(
    rows: &Reading,
    mapping: &Mapping,
    out: &mut dyn Write,
    destination: &str,
    console: &Console,
) -> Result<()> {
    let started = if destination.ends_with(".npy") {
        // The array's header gives its shape, so the rows must be counted first.
        RowWriter::npy(out, predict::count_rows(rows)?, mapping.columns.len())
    } else {
        RowWriter::csv(out, &mapping.columns)
    };
    let mut writer = match started {
        Ok(writer) => writer,
        Err(cause) => return forgive_closed_pipe(cause, destination),
    };

    mapping.apply(rows, console, &mut |values| {
        if let Err(cause) = writer.write(values, mapping.labels) {
            forgive_closed_pipe(cause, destination)?;
            return Ok(ControlFlow::Break(()));
        }
        Ok(ControlFlow::Continue(()))
    })?;

    writer
        .finish()
        .or_else(|cause| forgive_closed_pipe(cause, destination))
}
