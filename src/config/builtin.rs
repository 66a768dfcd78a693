//! The files of `configs/`, built into the binary, so that an installed rff has them in any folder.

use crate::error::{Result, refuse};
use crate::text::{quoted, suggestion};

struct Builtin {
    /// The file's name, with its `.json`.
    name: &'static str,
    text: &'static str,
}

/// An array with a [`Builtin`] for each of the named files.
macro_rules! configs {
    ($($name:literal),* $(,)?) => {
        [$(Builtin {
            name: $name,
            text: include_str!(concat!("../../configs/", $name)),
        }),*]
    };
}

/// Every config of the folder, in the order in which `rff config` lists them.
const BUILTIN: &[Builtin] = &configs![
    "active.json",
    "bounds.json",
    "co2.json",
    "kernel-error.json",
    "learning-classifiers.json",
    "learning-curve.json",
    "learning-finite-rank.json",
    "leverage.json",
    "lower-bound.json",
    "mmd.json",
    "precondition.json",
    "risk-surface.json",
    "slovakia.json",
    "sparse-leverage.json",
    "sweep.json",
    "wiggly.json",
    "wiggly2d.json",
];

pub fn builtin_names() -> impl Iterator<Item = &'static str> {
    BUILTIN.iter().map(|config| config.name)
}

/// The text of a built-in config. The `.json` may be left off.
pub fn builtin(name: &str) -> Result<&'static str> {
    let file_name = format!("{}.json", name.strip_suffix(".json").unwrap_or(name));
    for config in BUILTIN {
        if config.name == file_name {
            return Ok(config.text);
        }
    }
    refuse!(
        "there is no config {}, as a file or built in. {}",
        quoted(name),
        suggestion(&file_name, builtin_names())
    )
}

/// The config that a subcommand runs when it is given no data and no config, if it has one.
pub fn default_config(command: &str) -> Option<String> {
    let stem = match command {
        "compare" => "wiggly",
        "sweep-s" => "sweep",
        "leverage-estimate" => "leverage",
        same_name => same_name,
    };
    let name = format!("{stem}.json");
    builtin(&name).is_ok().then_some(name)
}
