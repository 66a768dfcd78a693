//! All that a run produces, and how it reaches the disk.

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::chart::{self, Chart};
use super::record::{self, Record};
use super::table::Table;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::files::{OutputFile, check_nothing_is_lost, check_output, write_all_or_none};
use crate::numeric::parallel;

/// The results of a run, held in memory until all of them are ready.
#[derive(Serialize, Deserialize)]
pub struct Outcome {
    /// The config with every choice written in.
    pub config: Config,
    /// Paragraphs for standard output.
    pub text: Vec<String>,
    pub tables: Vec<Table>,
    pub charts: Vec<Chart>,
    /// The names and contents of any other files, such as the model's.
    #[serde(skip)]
    pub files: Vec<(String, Vec<u8>)>,
    /// Timings, which stay out of the tables so that those repeat to the byte.
    pub seconds: Map<String, Value>,
    #[serde(skip, default = "Instant::now")]
    lap_start: Instant,
}

impl Outcome {
    pub fn new(config: &Config) -> Self {
        Self {
            config: config.clone(),
            text: Vec::new(),
            tables: Vec::new(),
            charts: Vec::new(),
            files: Vec::new(),
            seconds: Map::new(),
            lap_start: Instant::now(),
        }
    }

    /// Records the time since the last lap, or since the start, under `name`.
    pub fn lap(&mut self, name: &str) {
        let seconds = self.lap_start.elapsed().as_secs_f64();
        self.seconds.insert(name.to_owned(), seconds.into());
        self.lap_start = Instant::now();
    }

    /// Records steps that were timed elsewhere, and starts the next lap.
    pub fn add_laps(&mut self, laps: &[(&str, f64)]) {
        for &(name, seconds) in laps {
            self.seconds.insert(name.to_owned(), seconds.into());
        }
        self.lap_start = Instant::now();
    }

    /// Prints some columns of a table, and keeps all of it for its file.
    pub fn show(&mut self, table: Table, columns: &str) {
        self.text.push(table.text(columns));
        self.tables.push(table);
    }

    /// Adds the rows of a `table` to any of its name.
    pub fn add_rows(&mut self, table: Table) {
        match self.tables.iter_mut().find(|own| own.name == table.name) {
            Some(earlier) => earlier.append(table),
            None => self.tables.push(table),
        }
    }

    pub fn table(&self, name: &str) -> Option<&Table> {
        self.tables.iter().find(|table| table.name == name)
    }

    /// Writes every file of the run to `folder`, but over none of `inputs`, nor any file that no
    /// earlier run wrote.
    pub fn write(&mut self, folder: &Path, command: &str, inputs: &[PathBuf]) -> Result<()> {
        self.lap("compute");
        let mut files = self.take_files()?;
        self.lap("report");

        // What the last run wrote and this one does not would pass for this one's results.
        let is_written = |name: &String| {
            name == record::FILE_NAME || files.iter().any(|file| file.name == *name)
        };
        let mut stale = record::earlier_files(folder, command);
        stale.retain(|name| !is_written(name));
        let own = record::own_files(folder);
        let left = own
            .iter()
            .filter(|name| !is_written(name) && !stale.contains(name));

        std::fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
        let record = Record {
            config: &self.config,
            folder,
            command,
            seconds: &self.seconds,
            files: files.iter().map(|file| file.name.as_str()).collect(),
            left: left.map(String::as_str).collect(),
        };
        // With the record first, no file of a run is ever there unlisted, even to a run beside it.
        files.insert(0, OutputFile::new(record::FILE_NAME, record.to_bytes()?));

        write_all_or_none(folder, &files, &|name| record::is_own(folder, name), inputs)?;
        remove(folder, &stale, inputs)
    }

    /// Checks, before any long work, that the record and the files of these `names` can be written.
    pub fn check_folder(folder: &Path, names: &[&str], inputs: &[PathBuf]) -> Result<()> {
        for name in [record::FILE_NAME].iter().chain(names) {
            let path = folder.join(name);
            check_output(&path, inputs)?;
            if path.exists() && !record::is_own(folder, name) {
                check_nothing_is_lost(&path, None)?;
            }
        }
        Ok(())
    }

    /// The contents of every file but the record.
    fn take_files(&mut self) -> Result<Vec<OutputFile>> {
        let mut files = Vec::new();
        for (name, bytes) in self.files.drain(..) {
            files.push(OutputFile::new(name, bytes));
        }
        for table in &self.tables {
            files.push(OutputFile::new(format!("{}.csv", table.name), table.csv()?));
        }

        if !self.charts.is_empty() {
            files.push(OutputFile::new(
                chart::SAVED_FILE,
                chart::to_bytes(&self.charts)?,
            ));
        }
        let rendered = parallel::try_map(&self.charts, chart::render)?;
        for (chart, rendered) in self.charts.iter().zip(rendered) {
            files.push(OutputFile::new(format!("{}.svg", chart.name), rendered.svg));
            files.push(OutputFile::new(format!("{}.png", chart.name), rendered.png));
        }
        Ok(files)
    }
}

/// Removes the named files from `folder`, but none of `inputs`.
fn remove(folder: &Path, names: &[String], inputs: &[PathBuf]) -> Result<()> {
    for name in names {
        let path = folder.join(name);
        if path.is_file() && check_output(&path, inputs).is_ok() {
            std::fs::remove_file(&path).map_err(|cause| Error::writing(&path, cause))?;
        }
    }
    Ok(())
}
