//! `shard`: which files each step reads and writes.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::arguments::Shard;
use super::console::Console;
use super::study::{Request, deliver};
use crate::error::{Result, refuse};
use crate::experiment::shard;
use crate::files::{Staged, check_output};

/// Among many file names it is easy to give a table's, so only a partial, whole or damaged, is replaced.
fn check_partial_output(output: &Path, inputs: &[PathBuf]) -> Result<()> {
    check_output(output, inputs)?;
    let mut start = Vec::new();
    let is_read = File::open(output)
        .and_then(|file| file.take(256).read_to_end(&mut start))
        .is_ok();
    if is_read
        && !start.is_empty()
        && !String::from_utf8_lossy(&start).contains(r#"kind\":\"partial"#)
    {
        refuse!(
            "{} exists and is not a partial. Remove it, or choose another --output.",
            output.display()
        );
    }
    Ok(())
}

pub fn run(command: Shard, console: &Console) -> Result<()> {
    match command {
        Shard::Plan(arguments) => {
            Request::new("shard plan", shard::plan, &arguments, &arguments.places)?.run(console)
        }
        Shard::Accumulate { plan, data, output } => {
            check_partial_output(&output, &[plan.clone(), data.clone()])?;
            shard::accumulate(&plan, &data, &output, console)?
                .map_or(Ok(()), |bytes| Staged::bytes(&output, &bytes)?.commit())
        }
        Shard::Merge {
            plan,
            partials,
            out,
            output,
        } => {
            let inputs = [&partials[..], std::slice::from_ref(&plan)].concat();
            if let Some(output) = output {
                check_partial_output(&output, &inputs)?;
                return Staged::bytes(&output, &shard::add_up(&plan, &partials)?)?.commit();
            }
            let folder = out.unwrap_or_else(|| plan.with_file_name("merged"));
            check_output(&folder.join("total.safetensors"), &inputs)?;
            deliver(
                shard::merge(&plan, &partials, console)?,
                &folder,
                "shard merge",
                &inputs,
                console,
            )
        }
    }
}
