//! `run.json`: the config that repeats a run, and under the key `run`, what the run did.

use std::path::Path;

use serde_json::{Map, Value, json};

use crate::config::{Config, prune};
use crate::error::{Error, Result};
use crate::files::seen_from;
use crate::numeric::parallel;
use crate::read::is_special_path;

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
}

impl Record<'_> {
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut record = serde_json::to_value(repeatable(self.config, self.folder)?)
            .map_err(|cause| Error::failed(format!("cannot write {FILE_NAME}: {cause}")))?;
        prune(&mut record);

        record["run"] = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "command": self.command,
            "threads": parallel::threads(),
            "seconds": self.seconds,
            "files": self.files,
        });
        Ok(format!("{record:#}\n").into_bytes())
    }
}

/// A copy of `config` that gives the same run when it is read from the `folder` of results.
fn repeatable(config: &Config, folder: &Path) -> Result<Config> {
    let mut config = Config {
        format_version: Some(config.version_of_record()),
        schema: None,
        record: None,
        ..config.clone()
    };
    config.run.seed = Some(config.seed());

    // The paths in a config are relative to it, and the record lies elsewhere than the data.
    for path in config.data.data.iter_mut().chain(&mut config.test.test) {
        if !is_special_path(path) {
            *path = seen_from(folder, path).map_err(|cause| Error::reading(path, cause))?;
        }
    }
    Ok(config)
}

/// The files that an earlier run of the same command says it wrote to `folder`.
pub fn earlier_files(folder: &Path, command: &str) -> Vec<String> {
    let bytes = std::fs::read(folder.join(FILE_NAME)).unwrap_or_default();
    let record: Value = serde_json::from_slice(&bytes).unwrap_or_default();
    let run = &record["run"];
    if run["command"] != command {
        return Vec::new();
    }

    // These files may be deleted, so a name that could lead out of the folder is not believed.
    let names = run["files"].as_array().into_iter().flatten();
    names
        .filter_map(Value::as_str)
        .filter(|name| !name.contains(['/', '\\', ':']))
        .map(str::to_owned)
        .collect()
}
