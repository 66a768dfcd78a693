//! `predict` and `transform`: where the rows come from and where they go.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::PathBuf;

use super::arguments::{Apply, Predict};
use super::console::{Console, is_open};
use crate::error::{Result, refuse};
use crate::experiment::predict::{self, Mapping};
use crate::files::{Staged, check_output};
use crate::model::Model;
use crate::report::rows::RowWriter;

fn model_path(arguments: &Apply) -> PathBuf {
    if arguments.model.is_dir() {
        arguments.model.join("model.safetensors")
    } else {
        arguments.model.clone()
    }
}

fn run(arguments: &Apply, model: &Model, mapping: &Mapping, console: &Console) -> Result<()> {
    let rows = predict::open(model, &arguments.data, &arguments.format.format())?;
    let target = arguments
        .output
        .as_ref()
        .map_or("standard output".into(), |path| path.display().to_string());
    let write = |out: &mut dyn Write| {
        let started = match target.ends_with(".npy") {
            true => RowWriter::npy(out, predict::count_rows(&rows)?, mapping.columns.len()),
            false => RowWriter::csv(out, &mapping.columns),
        };
        let mut writer = match started {
            Ok(writer) => writer,
            Err(cause) => return is_open(Err(cause), &target).map(drop),
        };
        mapping.apply(&rows, console, &mut |values| {
            Ok(if is_open(writer.write(values, mapping.labels), &target)? {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            })
        })?;
        is_open(writer.finish(), &target).map(drop)
    };
    let Some(path) = &arguments.output else {
        return write(&mut std::io::stdout().lock());
    };
    if target.ends_with(".gz") {
        refuse!(
            "--output writes CSV or .npy, not gzip. Leave it out, and pipe the rows through gzip."
        );
    }
    check_output(
        path,
        &[&arguments.data[..], &[model_path(arguments)]].concat(),
    )?;
    Staged::write(path, write)?.commit()
}

pub fn predict(arguments: &Predict, console: &Console) -> Result<()> {
    let path = model_path(&arguments.apply);
    let model = Model::load(&path)?;
    let mapping =
        Mapping::predictions(&model, arguments.std).map_err(|error| error.at(path.display()))?;
    run(&arguments.apply, &model, &mapping, console)
}

pub fn transform(arguments: &Apply, console: &Console) -> Result<()> {
    let model = Model::load(model_path(arguments))?;
    run(arguments, &model, &Mapping::features(&model)?, console)
}
