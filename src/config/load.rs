//! Makes the config of a run, by laying its flags over a config from a file or built in.
//!
//! The flags come as JSON in the shape of a config. So one schema checks both, and they merge key
//! by key.

use std::path::Path;

use serde_json::{Map, Value, json};

use super::parse::{self, EXCLUSIVE_KEYS};
use super::schema::schema;
use super::{Config, grid, validate};
use crate::error::{Error, Result, refuse};

/// The keys that change what a model is, and not just which rows it sees or how it is solved.
const MODEL_KEYS: [&str; 18] = [
    "loss",
    "learn_geometry",
    "inputs",
    "target",
    "categorical",
    "numeric",
    "exact_categories",
    "weights",
    "kernel",
    "sigma",
    "gamma",
    "standardize",
    "bands",
    "term",
    "link",
    "lambda",
    "method",
    "s",
];

/// The keys that a recorded geometry goes with. A σ that is given is in the data's own units.
const GEOMETRY_KEYS: [&str; 10] = [
    "inputs",
    "target",
    "categorical",
    "numeric",
    "exact_categories",
    "sigma",
    "gamma",
    "standardize",
    "term",
    "extent",
];

/// Where a config comes from.
pub enum Origin<'a> {
    /// There are only flags.
    None,
    /// A path or, if no file has it, the name of a built-in config.
    Named(&'a Path),
    Builtin(&'a str),
}

/// The config from `origin`, with `flags` on top.
pub fn load(origin: Origin, mut flags: Value) -> Result<Config> {
    let schema = schema();
    prune(&mut flags);
    validate::check(&mut flags, &schema).map_err(|violation| violation.in_flags())?;

    let mut config = match origin {
        Origin::None => json!({}),
        Origin::Named(path) if path.exists() && !path.is_dir() => parse::from_file(path, &schema)?,
        Origin::Named(name) => parse::from_builtin(&name.to_string_lossy(), &schema)?,
        Origin::Builtin(name) => parse::from_builtin(name, &schema)?,
    };

    check_recorded_sigma(&config, &flags)?;
    grid::remove_overridden(&mut config, &flags)?;
    lay_over(&mut config, flags)?;
    to_config(config)
}

/// Lays some `keys` over a `config`, and takes out whatever they displace.
pub(super) fn lay_over(config: &mut Value, keys: Value) -> Result<()> {
    remove_displaced_keys(config, &keys)?;
    remove_stale_findings(config, &keys);
    overlay(config, keys);
    Ok(())
}

pub(super) fn to_config(json: Value) -> Result<Config> {
    let config: Config = serde_json::from_value(json)
        .map_err(|cause| Error::input(format!("the config cannot be used: {cause}")))?;
    config.check_methods()?;
    Ok(config)
}

/// Takes out nulls, empty lists and empty sections, which all mean "not given".
pub fn prune(value: &mut Value) {
    if let Value::Object(fields) = value {
        fields.values_mut().for_each(prune);
        fields.retain(|_, field| is_given(field));
    }
}

fn is_given(value: &Value) -> bool {
    match value {
        Value::Null => false,
        Value::Array(items) => !items.is_empty(),
        Value::Object(fields) => !fields.is_empty(),
        Value::Bool(_) | Value::Number(_) | Value::String(_) => true,
    }
}

/// The record of a run lists its bandwidths by position. With other columns they would silently go
/// to the wrong ones.
fn check_recorded_sigma(config: &Value, flags: &Value) -> Result<()> {
    let has_flag = |key: &str| flags.get(key).is_some();
    let changes_columns = has_flag("inputs") || has_flag("target");
    let changes_sigma = has_flag("sigma") || has_flag("gamma");
    let is_record = config.get("run").is_some();
    let has_several_sigmas = config["sigma"].get(1).is_some();

    if is_record && has_several_sigmas && changes_columns && !changes_sigma {
        refuse!(
            "the run's record has a σ for each of its own inputs, which other --inputs or --target \
             would mismatch. Give --sigma too."
        );
    }
    Ok(())
}

/// A flag for either of two exclusive keys overrides both, as `--gamma` overrides a config's
/// `sigma`.
fn remove_displaced_keys(config: &mut Value, flags: &Value) -> Result<()> {
    for [a, b] in EXCLUSIVE_KEYS {
        let has_a = flags.get(a).is_some();
        let has_b = flags.get(b).is_some();
        if has_a && has_b {
            let [a, b] = [a, b].map(|key| key.replace('_', "-"));
            refuse!("--{a} and --{b} exclude each other. Keep one.");
        }
        if (has_a || has_b)
            && let Value::Object(fields) = config
        {
            fields.retain(|key, _| key != a && key != b);
        }
    }

    // These may go with `test`. But as a flag, each asks for other test rows than the config's.
    for own in ["holdout_by", "group"] {
        if (flags.get(own).is_some() || flags.get("test").is_some())
            && let Value::Object(fields) = config
        {
            fields.retain(|key, _| key != own && key != "test");
        }
    }
    Ok(())
}

/// What a fit found and recorded is for one model, and would be wrong for another.
fn remove_stale_findings(config: &mut Value, flags: &Value) {
    let is_record = config.get("run").is_some();
    let Value::Object(fields) = config else {
        return;
    };
    let changes = |keys: &[&str]| keys.iter().any(|key| flags.get(key).is_some());

    if changes(&MODEL_KEYS) || flags["average"] == false {
        remove_members(fields);
    }
    if changes(&MODEL_KEYS) {
        fields.shift_remove("calibration");
        fields.shift_remove("odds");
    }
    if flags["learn_geometry"] == false && fields.shift_remove("geometry").is_some() {
        // These were learned along with it, and are tuned again.
        for key in ["kernel", "sigma", "term", "lambda"] {
            fields.shift_remove(key);
        }
    }
    if changes(&GEOMETRY_KEYS) {
        fields.shift_remove("geometry");
    }
    if is_record && changes(&["loss", "target", "link"]) {
        fields.shift_remove("huber_threshold");
    }

    // A solver that tuning chose for the exact method would be refused for any other fit.
    let is_for_exact = |solver: &Value| solver == "neighbors" || solver == "multipole";
    if is_record && changes(&["method", "loss"]) && fields.get("solver").is_some_and(is_for_exact) {
        fields.shift_remove("solver");
    }
}

/// Leaves the leading member alone. That of the fixed set only describes it, and is tuned again.
fn remove_members(fields: &mut Map<String, Value>) {
    let members = fields.shift_remove("members").unwrap_or_default();
    if members[0]["fixed_set"] == true && members[0]["weight"] == 1.0 {
        for key in ["term", "kernel", "sigma", "lambda", "link", "method"] {
            fields.shift_remove(key);
        }
    }
}

/// Merges objects key by key. Any other value of `top`, a list included, replaces that of `base`
/// whole.
pub(super) fn overlay(base: &mut Value, top: Value) {
    match (base, top) {
        (Value::Object(base), Value::Object(top)) => {
            for (key, value) in top {
                overlay(base.entry(key).or_insert(Value::Null), value);
            }
        }
        (base, top) => *base = top,
    }
}
