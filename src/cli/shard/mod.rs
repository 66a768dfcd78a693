//! `shard`, which splits one fit over many machines: the files that each step reads and writes.
//!
//! `plan` fixes the features. `accumulate` turns one table into a *partial*, which holds that
//! table's share of the normal equations. `merge` adds partials up, and solves.

mod steps;

use std::path::{Path, PathBuf};

use super::arguments::Shard;
use super::console::Console;
use super::study::{Request, deliver};
use crate::error::{Result, refuse};
use crate::files::{Staged, check_output};
use crate::model::shard::Partial;
use crate::report::Outcome;

pub fn run(step: Shard, console: &Console) -> Result<()> {
    match step {
        Shard::Plan(arguments) => Request::new(
            "shard plan",
            Some(steps::plan),
            &arguments,
            &arguments.places,
        )?
        .run(console),
        Shard::Accumulate { plan, data, output } => accumulate(&plan, &data, &output, console),
        Shard::Merge {
            plan,
            partials,
            out,
            output,
        } => match output {
            Some(output) => add_up(&plan, &partials, &output),
            None => {
                let folder = out.unwrap_or_else(|| plan.with_file_name("merged"));
                merge(&plan, &partials, &folder, console)
            }
        },
    }
}

fn accumulate(plan: &Path, data: &Path, output: &Path, console: &Console) -> Result<()> {
    check_partial_output(output, &[plan.to_owned(), data.to_owned()])?;
    match steps::accumulate(plan, data, output, console)? {
        Some(bytes) => Staged::bytes(output, &bytes)?.commit(),
        // The partial that is there is up to date.
        None => Ok(()),
    }
}

/// Adds partials into one, without solving.
fn add_up(plan: &Path, partials: &[PathBuf], output: &Path) -> Result<()> {
    check_partial_output(output, &inputs_of_merge(plan, partials))?;
    let bytes = steps::add_up(plan, partials)?;
    Staged::bytes(output, &bytes)?.commit()
}

/// Adds partials, solves, and writes the model and the sum into `folder`.
fn merge(plan: &Path, partials: &[PathBuf], folder: &Path, console: &Console) -> Result<()> {
    let inputs = inputs_of_merge(plan, partials);
    Outcome::check_folder(folder, &["total.safetensors"], &inputs)?;
    let outcome = steps::merge(plan, partials, console)?;
    deliver(outcome, folder, "shard merge", &inputs, console)
}

fn inputs_of_merge(plan: &Path, partials: &[PathBuf]) -> Vec<PathBuf> {
    let mut inputs = partials.to_vec();
    inputs.push(plan.to_owned());
    inputs
}

/// Among so many file names it is easy to give a table's as the output. So the only file that may
/// be replaced is an empty one or a partial, whole or damaged.
fn check_partial_output(output: &Path, inputs: &[PathBuf]) -> Result<()> {
    check_output(output, inputs)?;

    if Partial::would_replace_another_kind(output) {
        refuse!(
            "{} exists and is not a partial. Remove it, or choose another --output.",
            output.display()
        );
    }
    Ok(())
}
