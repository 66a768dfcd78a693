//! `predict` and `transform`, which apply a saved model to new rows.
//!
//! They differ only in the [`Mapping`] from a row to its results. This file finds the model, and
//! streams the results to standard output or to a file.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;

use super::arguments::{Apply, Predict};
use super::console::{Console, STANDARD_OUTPUT, forgive_closed_pipe};
use crate::data::Frame;
use crate::error::{Error, Result, refuse};
use crate::experiment::predict::{Bars, Input, Mapping, Points};
use crate::files::{Staged, check_output};
use crate::model::Model;
use crate::report::rows::RowWriter;

pub fn predict(arguments: &Predict, console: &Console) -> Result<()> {
    let path = model_path(&arguments.apply);
    let model = Model::load(&path)?;
    let in_model = |error: Error| error.at(path.display());
    let bars = Bars {
        std: arguments.std,
        interval: arguments.interval,
    };
    let mapping = Mapping::predictions(&model, bars).map_err(in_model)?;

    let points = match (arguments.grid, arguments.ahead) {
        (Some(side), _) => Points::grid(&model, side as usize),
        (None, Some(count)) => Points::ahead(&model, count as usize),
        (None, None) => return on_tables(&arguments.apply, &model, &mapping, console),
    };
    let points = points.map_err(in_model)?;
    let job = Job {
        model: &model,
        mapping: &mapping.after_inputs(&model, points.are_whole_days()),
        input: &Input::Points(points),
    };
    job.run(&arguments.apply, console)
}

pub fn transform(arguments: &Apply, console: &Console) -> Result<()> {
    let model = Model::load(model_path(arguments))?;
    on_tables(arguments, &model, &Mapping::features(&model)?, console)
}

/// The user may name the model's file, or the folder of the fit that made it.
fn model_path(arguments: &Apply) -> PathBuf {
    if arguments.model.is_dir() {
        arguments.model.join("model.safetensors")
    } else {
        arguments.model.clone()
    }
}

fn on_tables(arguments: &Apply, model: &Model, mapping: &Mapping, console: &Console) -> Result<()> {
    let frame = Frame::of_files(arguments.data.clone(), arguments.format.format());
    let input = &Input::open(model, &frame)?;
    Job {
        model,
        input,
        mapping,
    }
    .run(arguments, console)
}

struct Job<'a> {
    model: &'a Model,
    input: &'a Input,
    mapping: &'a Mapping<'a>,
}

impl Job<'_> {
    fn run(&self, arguments: &Apply, console: &Console) -> Result<()> {
        let Some(path) = &arguments.output else {
            return self.write(&mut io::stdout().lock(), STANDARD_OUTPUT, console);
        };

        let destination = path.display().to_string();
        if destination.ends_with(".gz") {
            refuse!(
                "--output writes CSV, .npy or .parquet, not gzip. Leave it out, and pipe the rows \
                 through gzip."
            );
        }
        let mut inputs = arguments.data.clone();
        inputs.push(model_path(arguments));
        check_output(path, &inputs)?;

        Staged::write(path, |out| self.write(out, &destination, console))?.commit()
    }

    /// Writes a row of results for each row, and stops early if the reader closes the pipe.
    /// `destination` is the name of `out`, and its ending chooses the format.
    fn write(&self, out: &mut dyn Write, destination: &str, console: &Console) -> Result<()> {
        let mapping = self.mapping;
        let started = if destination.ends_with(".npy") {
            // The array's header gives its shape, so the rows must be counted first.
            RowWriter::npy(out, self.input.count()?, mapping.columns.len())
        } else if destination.ends_with(".parquet") {
            RowWriter::parquet(out, &mapping.columns, &mapping.styles)
        } else {
            RowWriter::csv(out, &mapping.columns)
        };
        let mut writer = match started {
            Ok(writer) => writer,
            Err(cause) => return forgive_closed_pipe(cause, destination),
        };

        self.input
            .apply(self.model, mapping, console, &mut |values| {
                if let Err(cause) = writer.write(values, &mapping.styles) {
                    forgive_closed_pipe(cause, destination)?;
                    return Ok(ControlFlow::Break(()));
                }
                Ok(ControlFlow::Continue(()))
            })?;

        writer
            .finish()
            .or_else(|cause| forgive_closed_pipe(cause, destination))
    }
}
