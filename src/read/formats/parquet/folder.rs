//! Finds the parts of a table that Spark, Dask or pyarrow has written as a folder.
//!
//! Parts may lie in folders named `key=value`. Such a key is a column, which the parts leave out.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result, refuse};

/// How the names of parts end. Hive and some others give theirs no ending.
const ENDINGS: [&str; 4] = [".parquet", ".parq", ".pq", ".pqt"];

/// The value by which a folder's name says that its cells are missing.
const MISSING_VALUE: &str = "__HIVE_DEFAULT_PARTITION__";

/// Deeper folders are taken for a loop of links.
const MOST_DEPTH: usize = 16;

pub struct Found {
    pub path: PathBuf,
    /// The keys and values of the folders above it, outermost first.
    pub keys: Vec<(String, String)>,
}

/// The parts, in the order of their names with numbers counted as numbers.
pub fn parts(folder: &Path) -> Result<Vec<Found>> {
    if folder.join("_delta_log").exists() {
        refuse!(
            "it is a Delta table, whose folder also holds rows that were deleted. Export it as \
             plain Parquet."
        );
    }
    let mut found = Vec::new();
    collect(folder, &[], &mut found)?;
    if found.is_empty() {
        refuse!(
            "it is a folder with no Parquet files. Name the tables in it, as in FOLDER/*.csv, and \
             they are read as one."
        );
    }
    Ok(found)
}

fn collect(folder: &Path, keys: &[(String, String)], found: &mut Vec<Found>) -> Result<()> {
    let failed = |cause| Error::reading(folder, cause);
    let mut entries = Vec::new();
    for entry in folder.read_dir().map_err(failed)? {
        let entry = entry.map_err(failed)?;
        entries.push((
            entry.file_name().to_string_lossy().into_owned(),
            entry.path(),
        ));
    }
    entries.sort_by_cached_key(|(name, _)| (with_padded_numbers(name), name.clone()));

    for (name, path) in entries {
        // Writers keep their own records under such names: _SUCCESS, _metadata, .part-0.crc.
        let is_record = name.starts_with('.') || (name.starts_with('_') && !name.contains('='));
        if is_record {
            continue;
        }

        if !path.is_dir() {
            if is_part(&name, &path) {
                let keys = keys.to_vec();
                found.push(Found { path, keys });
            }
        } else if let Some((key, value)) = name.split_once('=')
            && keys.len() < MOST_DEPTH
        {
            let value = if value == MISSING_VALUE { "" } else { value };
            let keys = [keys, &[(unescaped(key), unescaped(value))]].concat();
            collect(&path, &keys, found)?;
        } else if holds_parts(&path, MOST_DEPTH) {
            refuse!(
                "its folder {} holds Parquet files, and is not named key=value. Name the \
                 folders or the files to read.",
                path.display()
            );
        }
    }
    Ok(())
}

fn is_part(name: &str, path: &Path) -> bool {
    let starts_as_parquet = || {
        let mut start = [0; super::MAGIC.len()];
        let read = File::open(path).and_then(|mut file| file.read_exact(&mut start));
        read.is_ok() && start == super::MAGIC
    };
    ENDINGS.iter().any(|ending| name.ends_with(ending)) || (path.is_file() && starts_as_parquet())
}

/// Whether a folder has parts, down to so many `levels` of folders within it.
fn holds_parts(folder: &Path, levels: usize) -> bool {
    let mut entries = folder.read_dir().into_iter().flatten().flatten();
    entries.any(|entry| match entry.file_type() {
        Ok(own) if own.is_dir() => levels > 0 && holds_parts(&entry.path(), levels - 1),
        _ => is_part(&entry.file_name().to_string_lossy(), &entry.path()),
    })
}

/// A name that sorts part.10 after part.2.
fn with_padded_numbers(name: &str) -> Vec<u8> {
    const WIDTH: usize = 20;
    let runs = name
        .as_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let mut padded = Vec::new();
    for run in runs {
        if run[0].is_ascii_digit() {
            padded.resize(padded.len() + WIDTH.saturating_sub(run.len()), b'0');
        }
        padded.extend_from_slice(run);
    }
    padded
}

/// A name with each %XX replaced by its byte.
fn unescaped(name: &str) -> String {
    let mut pieces = name.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.get(..2).map(|digits| u8::from_str_radix(digits, 16)) {
            Some(Ok(byte)) => {
                bytes.push(byte);
                bytes.extend(piece[2..].bytes());
            }
            _ => bytes.extend(format!("%{piece}").bytes()),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
