//! Saves each *cell* of a study as it finishes, so that a run can be resumed or split into parts.
//!
//! A cell is one piece of work, such as one method at one s in one trial. Its *key* is a digest of all
//! that its result depends on: the config, with each file's content in place of its path. So a cell
//! of another config or table is never found, and none has to be thrown away.
//!
//! Each process appends lines of JSON to a file of its own in `cells/`, and reads them all.

use std::collections::HashMap;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::config::{Config, for_each_path};
use crate::error::{Error, Result};
use crate::files::pattern;
use crate::read::is_standard_input;
use crate::text::hexadecimal;

pub const FOLDER_NAME: &str = "cells";
const ENDING: &str = "jsonl";

/// Part of every key. Raise it with any change to what a cell holds or to how it is computed.
const VERSION: u32 = 2;

/// One of some equal shares of a run's cells.
#[derive(Clone, Copy, PartialEq)]
pub struct Part {
    /// From zero.
    pub index: usize,
    pub count: usize,
}

impl Part {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// Whether the item at this `place` in a list is its to do.
    pub fn takes(self, place: usize) -> bool {
        place % self.count == self.index
    }

    /// Its share of the item at a `place` among so many `items`, if it has any. An item is divided
    /// only where the parts outnumber the items, since each part that shares it must prepare it.
    pub fn share_of(self, place: usize, items: usize) -> Option<Self> {
        if self.count <= items {
            return self.takes(place).then_some(Self::WHOLE);
        }
        (self.index % items == place).then(|| Self {
            index: self.index / items,
            count: (self.count - place).div_ceil(items),
        })
    }
}

impl FromStr for Part {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let numbers = text
            .split_once('/')
            .and_then(|(own, all)| own.parse().ok().zip(all.parse().ok()));
        match numbers {
            Some((number, count)) if (1..=count).contains(&number) => Ok(Self {
                index: number - 1,
                count,
            }),
            Some(_) | None => Err("it is K/N with K from 1 to N, as in 2/8"),
        }
    }
}

/// It is empty if the cell cannot be saved.
#[derive(Clone)]
pub struct Key(Option<String>);

impl Key {
    /// The key of one `detail` of the same work.
    pub fn with(&self, detail: Value) -> Self {
        let digest = |own: &String| hexadecimal(&Sha256::digest(format!("{own}{detail}")));
        Self(self.0.as_ref().map(digest))
    }
}

/// The cells in a folder of results.
pub struct Cells {
    saved: HashMap<String, Value>,
    path: PathBuf,
    /// It is created when the first cell is saved.
    file: Mutex<Option<File>>,
    /// That of each file that a config has named, or none if it cannot be read twice.
    digests: Mutex<HashMap<PathBuf, Option<String>>>,
    found: AtomicUsize,
    computed: AtomicUsize,
}

impl Cells {
    pub fn open(results: &Path, part: Option<Part>) -> Result<Self> {
        let folder = results.join(FOLDER_NAME);
        let name = part.map_or("all".into(), |part| {
            format!("part-{}-of-{}", part.index + 1, part.count)
        });

        let mut paths = pattern::entries(&folder);
        paths.retain(|path| path.extension().is_some_and(|ending| ending == ENDING));
        let mut saved = HashMap::new();
        for path in paths {
            let bytes = std::fs::read(&path).map_err(|cause| Error::reading(&path, cause))?;
            // A line that an interruption cut short is not JSON, and its cell is simply done again.
            let lines = bytes.split(|&byte| byte == b'\n');
            for (key, cell) in lines.filter_map(|line| serde_json::from_slice(line).ok()) {
                saved.entry(key).or_insert(cell);
            }
        }

        Ok(Self {
            saved,
            path: folder.join(format!("{name}.{ENDING}")),
            file: Mutex::default(),
            digests: Mutex::default(),
            found: AtomicUsize::default(),
            computed: AtomicUsize::default(),
        })
    }

    /// The key of the work that a `config` describes.
    pub fn key(&self, config: &Config) -> Result<Key> {
        let bare = Config {
            schema: None,
            format_version: Some(config.version_of_record()),
            description: None,
            if_missing: None,
            record: None,
            ..config.clone()
        };
        let mut json = bare.to_json()?;

        let mut can_be_saved = !config.paths().any(|path| is_standard_input(path));
        let mut digests = self.digests.lock().unwrap_or_else(PoisonError::into_inner);
        for_each_path(&mut json, &mut |path| {
            let digest = digests
                .entry(path.to_owned())
                .or_insert_with(|| pattern::digest(path).ok());
            can_be_saved &= digest.is_some();
            digest.clone().unwrap_or_default().into()
        });

        let version = format!("{} {VERSION}", env!("CARGO_PKG_VERSION"));
        Ok(Key(can_be_saved.then_some(version)).with(json))
    }

    pub fn get<T: DeserializeOwned>(&self, key: &Key) -> Option<T> {
        let cell = T::deserialize(self.saved.get(key.0.as_ref()?)?).ok()?;
        self.found.fetch_add(1, Ordering::Relaxed);
        Some(cell)
    }

    pub fn save(&self, key: &Key, cell: &impl Serialize) -> Result<()> {
        self.computed.fetch_add(1, Ordering::Relaxed);
        let Some(key) = &key.0 else {
            return Ok(());
        };
        self.append(&format!("{}\n", json!([key, cell])))
            .map_err(|cause| Error::writing(&self.path, cause))
    }

    fn append(&self, line: &str) -> std::io::Result<()> {
        let mut slot = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let file = match &mut *slot {
            Some(file) => file,
            None => {
                std::fs::create_dir_all(self.path.parent().unwrap_or(&self.path))?;
                let file = slot.insert(File::options().create(true).append(true).open(&self.path)?);
                // This ends any line that an earlier run left unfinished.
                file.write_all(b"\n")?;
                file
            }
        };
        file.write_all(line.as_bytes())
    }

    /// The saved cell, or else what `compute` gives, which is then saved.
    pub fn get_or<T: Serialize + DeserializeOwned>(
        &self,
        key: &Key,
        compute: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        if let Some(cell) = self.get(key) {
            return Ok(cell);
        }
        let cell = compute()?;
        self.save(key, &cell)?;
        Ok(cell)
    }

    /// How many cells were found so far, and how many had to be computed.
    pub fn counts(&self) -> (usize, usize) {
        (
            self.found.load(Ordering::Relaxed),
            self.computed.load(Ordering::Relaxed),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cell_of_every_item_belongs_to_just_one_part() {
        for (items, count) in (1..7).flat_map(|items| (1..20).map(move |count| (items, count))) {
            for (place, cell) in (0..items).flat_map(|place| (0..25).map(move |cell| (place, cell)))
            {
                let takes = |&index: &usize| {
                    Part { index, count }
                        .share_of(place, items)
                        .is_some_and(|own| own.takes(cell))
                };
                assert_eq!(
                    (0..count).filter(takes).count(),
                    1,
                    "{items} items in {count} parts"
                );
            }
        }
    }
}
