//! `predict` and `transform`, which apply a saved model to new rows.
//!
//! This file finds the model, and writes the library's [`Stream`] of results to standard output or
//! to a file.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;

use super::arguments::{Apply, Predict};
use super::console::{Console, STANDARD_OUTPUT, forgive_closed_pipe};
use super::piped;
use crate::api::predict::{ErrorBars, Mapping, NewRows, Query, Source, Stream};
use crate::api::series::many_series;
use crate::data::Frame;
use crate::error::{Error, Result, refuse};
use crate::files::{Staged, check_output};
use crate::model::Model;
use crate::observer::Observer;
use crate::report::fit::MODEL_FILE;
use crate::report::rows::{RowFormat, RowWriter};
use crate::text::quoted;

fn query(arguments: &Predict, table: Frame) -> Query {
    let with_cell = |row: Frame, (name, cell): &(String, String)| row.categories(name, [cell]);
    let held =
        (!arguments.at.is_empty()).then(|| arguments.at.iter().fold(Frame::new(), with_cell));
    let rows = match (arguments.grid, arguments.ahead) {
        (Some(side), _) => NewRows::Grid(side as usize, held),
        (None, Some(steps)) => NewRows::Ahead(
            steps as usize,
            (!arguments.apply.data.is_empty()).then_some(table),
        ),
        (None, None) => NewRows::Table(table),
    };

    Query {
        rows,
        bars: ErrorBars {
            std: arguments.std,
            interval: arguments.interval,
        },
        quantiles: arguments.quantile.clone(),
        samples: arguments.samples.unwrap_or(0) as usize,
        seed: arguments.seed.unwrap_or(0),
        has_noise: !arguments.no_noise,
        kept: arguments.keep.clone(),
        explains: arguments.explain,
        totals: (arguments.total || !arguments.total_by.is_empty())
            .then(|| arguments.total_by.clone()),
    }
}

pub fn predict(arguments: &Predict, console: &Console) -> Result<()> {
    let path = model_path(&arguments.apply);
    let model = Model::load(&path)?;
    let mut query = query(arguments, frame(&arguments.apply));
    let in_model = |error: Error| error.at(path.display());

    query.check(&model).map_err(in_model)?;
    if piped::may_answer_in_pieces(&arguments.apply, &query) {
        match piped::answer(&model, &query, arguments.apply.format.format(), console)? {
            Some(whole) => query.rows = NewRows::Table(whole),
            None => return Ok(()),
        }
    }
    let source = match Source::of_query(&model, &query, console) {
        // An error about a table names that.
        Err(error) if !matches!(query.rows, NewRows::Table(_)) => return Err(in_model(error)),
        source => source?,
    };
    if let (Some(name), Some(output)) = (source.kept_text(), &arguments.apply.output)
        && matches!(RowFormat::of(output)?, RowFormat::Npy)
    {
        refuse!(
            "{}: an array holds only numbers, and {} is text. Write CSV or Parquet.",
            output.display(),
            quoted(name)
        );
    }
    deliver(
        &Stream::of_query(&source, &query, console)?,
        &arguments.apply,
        console,
    )
}

pub fn transform(arguments: &Apply, console: &Console) -> Result<()> {
    let model = Model::load(model_path(arguments))?;
    if many_series(&model).is_some() {
        console.warn(
            "each series has its own model, and the features are those of just one. Fit with \
             `average: false` for features that all the series share",
        );
    }
    let source = Source::of_frame(&model, &frame(arguments))?;
    let stream = Stream::new(&source, Mapping::features(&model)?);
    deliver(&stream, arguments, console)
}

/// The user may name the model's file, or the folder of the fit that made it.
fn model_path(arguments: &Apply) -> PathBuf {
    if arguments.model.is_dir() {
        arguments.model.join(MODEL_FILE)
    } else {
        arguments.model.clone()
    }
}

fn frame(arguments: &Apply) -> Frame {
    Frame::of_files(arguments.data.clone(), arguments.format.format())
}

fn deliver(stream: &Stream, arguments: &Apply, console: &Console) -> Result<()> {
    let Some(path) = &arguments.output else {
        return write(
            stream,
            &mut io::stdout().lock(),
            RowFormat::Csv,
            STANDARD_OUTPUT,
            console,
        );
    };

    let format = RowFormat::of(path)?;
    let destination = path.display().to_string();
    let mut inputs = arguments.data.clone();
    inputs.push(model_path(arguments));
    check_output(path, &inputs)?;

    Staged::write(path, |out| {
        write(stream, out, format, &destination, console)
    })?
    .commit()
}

/// Writes a row of results for each row, and stops early if the reader closes the pipe.
/// `destination` is the name of `out`.
fn write(
    stream: &Stream,
    out: &mut dyn Write,
    format: RowFormat,
    destination: &str,
    console: &Console,
) -> Result<()> {
    let Stream {
        columns, styles, ..
    } = stream;
    let started = match format {
        RowFormat::Csv => RowWriter::csv(out, columns, b','),
        RowFormat::Tsv => RowWriter::csv(out, columns, b'\t'),
        RowFormat::JsonLines => Ok(RowWriter::json_lines(out, columns)),
        // The array's header gives its shape, so the rows must be counted first.
        RowFormat::Npy => RowWriter::npy(out, stream.count()?, columns.len()),
        RowFormat::Parquet => RowWriter::parquet(out, columns, styles),
    };
    let mut writer = match started {
        Ok(writer) => writer,
        Err(cause) => return forgive_closed_pipe(cause, destination),
    };

    stream.run(console, &mut |values| {
        if let Err(cause) = writer.write(values, styles) {
            forgive_closed_pipe(cause, destination)?;
            return Ok(ControlFlow::Break(()));
        }
        Ok(ControlFlow::Continue(()))
    })?;

    writer
        .finish()
        .or_else(|cause| forgive_closed_pipe(cause, destination))
}
