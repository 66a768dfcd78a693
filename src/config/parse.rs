//! Reads a config, from a file or built in, into JSON that has been checked and whose paths can be
//! opened.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde_json::Value;

use super::builtin::builtin;
use super::paths::for_each_path;
use super::{FORMAT_VERSION, grid, repeats, validate};
use crate::error::{Error, Result, refuse};
use crate::read::{decode_whole, example_path};

/// No config comes near this size, so a larger file is most likely the data, given to `--config` by
/// mistake.
const MOST_MEGABYTES: usize = 4;
const MOST_BYTES: usize = MOST_MEGABYTES << 20;

/// Pairs of keys that say the same thing in two ways, so that a config may hold only one of each.
pub const EXCLUSIVE_KEYS: [[&str; 2]; 8] = [
    ["sigma", "gamma"],
    ["term", "kernel"],
    ["term", "sigma"],
    ["term", "gamma"],
    ["term", "bands"],
    ["test", "holdout"],
    ["holdout_by", "group"],
    ["data", "synthetic"],
];

/// The config in the file at `path`. The paths in it are taken from the file's own folder.
pub fn from_file(path: &Path, schema: &Value) -> Result<Value> {
    let text = read_text(path)?;
    let mut config = parse(&text, schema).map_err(|error| error.at(path.display()))?;

    let folder = path.parent().unwrap_or(Path::new(""));
    for_each_path(&mut config, &mut |given| folder.join(given));
    Ok(config)
}

/// A built-in config. The paths in it are taken as if it lay in `./configs`, but for the data set
/// that is built in too.
pub fn from_builtin(name: &str, schema: &Value) -> Result<Value> {
    let mut config = parse(builtin(name)?, schema).map_err(|error| error.at(name))?;
    for_each_path(&mut config, &mut |given| match example_path(given) {
        Some(built_in) => built_in,
        None => given.strip_prefix("..").unwrap_or(given).to_owned(),
    });
    Ok(config)
}

fn read_text(path: &Path) -> Result<String> {
    let unreadable = |cause| Error::reading(path, cause);
    let file = File::open(path).map_err(unreadable)?;

    // One byte beyond the limit is enough to tell, and a pipe has no size to ask for.
    let mut bytes = Vec::new();
    let mut limited = file.take(MOST_BYTES as u64 + 1);
    limited.read_to_end(&mut bytes).map_err(unreadable)?;

    let name = path.display();
    if bytes.len() > MOST_BYTES {
        refuse!("{name} is over the limit of {MOST_MEGABYTES} MB for a config. Is it the data?");
    }
    match decode_whole(&bytes) {
        Some(text) => Ok(text),
        None => refuse!("{name} is neither UTF-8 nor UTF-16. Save it as UTF-8."),
    }
}

fn parse(text: &str, schema: &Value) -> Result<Value> {
    let mut config = parse_json(text)?;

    // The version comes first, since a newer config is likely to have keys that are unknown here.
    if let Some(version) = config["format_version"].as_f64()
        && version > f64::from(FORMAT_VERSION)
    {
        refuse!(
            "it has format version {version}, and this rff reads up to {FORMAT_VERSION}. Upgrade \
             rff."
        );
    }
    validate::check(&mut config, schema).map_err(|violation| violation.in_config())?;

    check_exclusive_keys(&config)?;
    grid::check(&mut config, schema)?;
    Ok(config)
}

pub fn check_exclusive_keys(config: &Value) -> Result<()> {
    for [a, b] in EXCLUSIVE_KEYS {
        if config.get(a).is_some() && config.get(b).is_some() {
            refuse!("\"{a}\" and \"{b}\" exclude each other. Keep one.");
        }
    }
    Ok(())
}

fn parse_json(text: &str) -> Result<Value> {
    let not_json = |cause: serde_json::Error| {
        Error::input(format!(
            "{cause}. A config is plain JSON, with no comments or trailing commas."
        ))
    };
    repeats::check(text).map_err(not_json)?;
    serde_json::from_str(text).map_err(not_json)
}
