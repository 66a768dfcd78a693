//! The files of `configs/`, built into the binary.

use crate::error::{Result, refuse};
use crate::text::{quoted, suggestion};

macro_rules! configs {
    ($($name:literal),* $(,)?) => { [$(($name, include_str!(concat!("../../configs/", $name)))),*] };
}

const BUILTIN: &[(&str, &str)] = &configs![
    "active.json",
    "bounds.json",
    "co2.json",
    "kernel-error.json",
    "learning-curve.json",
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
    BUILTIN.iter().map(|(name, _)| *name)
}

/// The text of a built-in config. The `.json` may be left off.
pub fn builtin(name: &str) -> Result<&'static str> {
    match BUILTIN
        .iter()
        .find(|(known, _)| *known == name || known.strip_suffix(".json") == Some(name))
    {
        Some((_, text)) => Ok(text),
        None => {
            refuse!(
                "there is no config {}, as a file or built in. {}",
                quoted(name),
                suggestion(name, builtin_names())
            )
        }
    }
}

/// What a subcommand runs when it is given no data and no config.
pub fn default_config(command: &str) -> Option<String> {
    let name = match command {
        "compare" => "wiggly",
        "sweep-s" => "sweep",
        "leverage-estimate" => "leverage",
        other => other,
    };
    builtin(name).ok().map(|_| format!("{name}.json"))
}
