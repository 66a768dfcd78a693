//! All that a run produces, and how it reaches the disk.

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde_json::{Map, Value, json};

use super::Table;
use super::chart::{self, Chart, ChartFiles};
use crate::config::{Config, FORMAT_VERSION, prune};
use crate::data::table::is_special_path;
use crate::error::{Error, Result};
use crate::files::{Staged, check_output};
use crate::numeric::parallel;

pub struct Outcome {
    /// The config with every choice written in.
    pub config: Config,
    /// Paragraphs for standard output.
    pub text: Vec<String>,
    pub tables: Vec<Table>,
    pub charts: Vec<Chart>,
    pub files: Vec<(&'static str, Vec<u8>)>,
    /// Timings, which stay out of the tables so that those repeat to the byte.
    pub seconds: Map<String, Value>,
    lap: Instant,
}

/// The files that an earlier run of the same command says it wrote to `folder`.
fn earlier_files(folder: &Path, command: &str) -> Vec<String> {
    let record: Value = std::fs::read(folder.join("run.json"))
        .ok()
        .and_then(|bytes| serde_json::from_slice(&bytes).ok())
        .unwrap_or_default();
    let names = record["run"]["files"]
        .as_array()
        .filter(|_| record["run"]["command"] == command)
        .into_iter()
        .flatten();
    names
        .filter_map(Value::as_str)
        .filter(|name| !name.contains(['/', '\\', ':']))
        .map(str::to_owned)
        .collect()
}

impl Outcome {
    pub fn new(config: &Config) -> Self {
        let (config, lap) = (config.clone(), Instant::now());
        Self {
            config,
            text: Vec::new(),
            tables: Vec::new(),
            charts: Vec::new(),
            files: Vec::new(),
            seconds: Map::new(),
            lap,
        }
    }

    /// Records the time since the last lap.
    pub fn lap(&mut self, name: &str) {
        let start = std::mem::replace(&mut self.lap, Instant::now());
        self.seconds
            .insert(name.to_owned(), start.elapsed().as_secs_f64().into());
    }

    /// Prints some columns of a table, and keeps all of it for its file.
    pub fn show(&mut self, table: Table, columns: &str) {
        self.text.push(table.text(columns));
        self.tables.push(table);
    }

    pub fn table(&self, name: &str) -> Option<&Table> {
        self.tables.iter().find(|table| table.name == name)
    }

    fn record(&self, command: &str, files: &[(String, Vec<u8>)]) -> Result<Vec<u8>> {
        let mut config = Config {
            format_version: Some(FORMAT_VERSION),
            schema: None,
            record: None,
            ..self.config.clone()
        };
        config.run.seed = Some(config.seed());
        // The record lies elsewhere than the data, and paths in a config are relative to it.
        for path in config
            .data
            .data
            .iter_mut()
            .chain(&mut config.test.test)
            .filter(|path| !is_special_path(path))
        {
            *path = std::path::absolute(&path).map_err(|cause| Error::reading(path, cause))?;
        }
        let mut record = serde_json::to_value(config)
            .map_err(|cause| Error::failed(format!("cannot write run.json: {cause}")))?;
        prune(&mut record);
        let files: Vec<&String> = files.iter().map(|(name, _)| name).collect();
        let threads = parallel::threads();
        record["run"] = json!({ "version": env!("CARGO_PKG_VERSION"), "command": command, "threads": threads, "seconds": self.seconds, "files": files });
        Ok(format!("{record:#}\n").into_bytes())
    }

    /// Writes every file beside its place first and only then names them, so that a failure leaves the earlier
    /// results as they were.
    pub fn write(&mut self, folder: &Path, command: &str, inputs: &[PathBuf]) -> Result<()> {
        self.lap("compute");
        let mut files: Vec<(String, Vec<u8>)> = self
            .files
            .drain(..)
            .map(|(name, bytes)| (name.to_owned(), bytes))
            .collect();
        for table in &self.tables {
            files.push((format!("{}.csv", table.name), table.csv()?));
        }
        for (chart, ChartFiles { svg, png }) in self
            .charts
            .iter()
            .zip(parallel::try_map(&self.charts, chart::render)?)
        {
            files.extend([
                (format!("{}.svg", chart.name), svg.into_bytes()),
                (format!("{}.png", chart.name), png),
            ]);
        }
        self.lap("report");
        files.push(("run.json".into(), self.record(command, &files)?));
        let stage = |(name, bytes): &(String, Vec<u8>)| {
            check_output(&folder.join(name), inputs)
                .and_then(|()| Staged::bytes(&folder.join(name), bytes))
        };
        let (staged, earlier) = (
            files.iter().map(stage).collect::<Result<Vec<_>>>()?,
            earlier_files(folder, command),
        );
        staged.into_iter().try_for_each(Staged::commit)?;
        // What the last run wrote and this one does not would pass for this one's.
        let stale = earlier
            .iter()
            .filter(|earlier| files.iter().all(|(name, _)| name != *earlier))
            .map(|name| folder.join(name));
        stale
            .filter(|path| path.is_file() && check_output(path, inputs).is_ok())
            .try_for_each(|path| {
                std::fs::remove_file(&path).map_err(|cause| Error::writing(&path, cause))
            })
    }
}
