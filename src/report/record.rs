//! `run.json`: the config that repeats a run, and under the key `run`, what the run did.

use std::path::Path;

use serde_json::{Map, Value, json};

use crate::config::{Config, for_each_path};
use crate::error::{Error, Result};
use crate::files::seen_from;
use crate::numeric::parallel;

pub const FILE_NAME: &str = "run.json";

/// What a run says of itself.
pub struct Record<'a> {
    pub config: &'a Config,
    /// The folder of results, which must exist.
    pub folder: &'a Path,
    pub command: &'a str,
    pub seconds: &'a Map<String, Value>,
    /// The names of the other files that the run writes.
    pub files: Vec<&'a str>,
    /// Those that runs of other commands have left in the folder, and that a later run may replace.
    pub left: Vec<&'a str>,
}

impl Record<'_> {
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut record = repeatable(self.config, self.folder)?;
        record["run"] = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "command": self.command,
            "threads": parallel::threads(),
            "seconds": self.seconds,
            "files": self.files,
        });
        if !self.left.is_empty() {
            record["run"]["earlier_files"] = json!(self.left);
        }
        Ok(format!("{record:#}\n").into_bytes())
    }
}

/// The JSON of `config` that gives the same run when it is read from the `folder` of results.
fn repeatable(config: &Config, folder: &Path) -> Result<Value> {
    let mut config = Config {
        format_version: Some(config.version_of_record()),
        schema: None,
        record: None,
        ..config.clone()
    };
    config.run.seed = Some(config.seed());

    // The paths in a config are relative to it, and the record lies elsewhere than the data.
    let mut json = config.to_json()?;
    let mut failure = None;
    for_each_path(&mut json, &mut |path| {
        seen_from(folder, path).unwrap_or_else(|cause| {
            failure = Some(Error::reading(path, cause));
            path.to_owned()
        })
    });
    failure.map_or(Ok(json), Err)
}

/// What the record in `folder` has under `run`. It is null if there is none.
pub fn earlier_run(folder: &Path) -> Value {
    let bytes = std::fs::read(folder.join(FILE_NAME)).unwrap_or_default();
    let record: Value = serde_json::from_slice(&bytes).unwrap_or_default();
    record["run"].clone()
}

/// The files that an earlier run of the same command says it wrote to `folder`.
pub fn earlier_files(folder: &Path, command: &str) -> Vec<String> {
    let run = earlier_run(folder);
    if run["command"] != command {
        return Vec::new();
    }

    names_in(&run["files"])
}

/// All the files in `folder` that its record says are rff's, whichever run wrote them.
pub fn own_files(folder: &Path) -> Vec<String> {
    let run = earlier_run(folder);
    let record = run.is_object().then(|| FILE_NAME.to_owned());
    let mut names = [names_in(&run["files"]), names_in(&run["earlier_files"])].concat();
    names.extend(record);
    names.retain(|name| folder.join(name).is_file());
    names
}

pub fn is_own(folder: &Path, name: &str) -> bool {
    own_files(folder).iter().any(|own| own == name)
}

/// These files may be deleted, so a name that could lead out of the folder is not believed.
fn names_in(list: &Value) -> Vec<String> {
    let names = list.as_array().into_iter().flatten();
    names
        .filter_map(Value::as_str)
        .filter(|name| !name.contains(['/', '\\', ':']))
        .map(str::to_owned)
        .collect()
}
