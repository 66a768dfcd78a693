//! `shard`: which files each step reads and writes.

use super::arguments::Shard;
use super::console::Console;
use super::study::{Request, deliver};
use crate::error::Result;
use crate::experiment::shard;
use crate::files::{Staged, check_output};

pub fn run(command: Shard, console: &Console) -> Result<()> {
    match command {
        Shard::Plan(arguments) => Request::new("shard plan", shard::plan, &arguments, &arguments.places)?.run(console),
        Shard::Accumulate { plan, data, output } => {
            check_output(&output, &[plan.clone(), data.clone()])?;
            shard::accumulate(&plan, &data, &output, console)?
                .map_or(Ok(()), |bytes| Staged::bytes(&output, &bytes)?.commit())
        }
        Shard::Merge { plan, partials, out, output } => {
            let inputs = [&partials[..], std::slice::from_ref(&plan)].concat();
            if let Some(output) = output {
                check_output(&output, &inputs)?;
                return Staged::bytes(&output, &shard::add_up(&plan, &partials)?)?.commit();
            }
            let folder = out.unwrap_or_else(|| plan.with_file_name("merged"));
            check_output(&folder.join("total.safetensors"), &inputs)?;
            deliver(shard::merge(&plan, &partials, console)?, &folder, "shard merge", &inputs, console)
        }
    }
}
