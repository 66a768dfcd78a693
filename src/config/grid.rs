//! A grid: a list of values for each of some keys, and the config at each combination of them.
//!
//! An *axis* is one such key. That of a section has a dot, as in `synthetic.n`. Its values may also
//! be *named sets* of keys, and the axis may then have any name.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use serde_json::{Map, Value, json};

use super::load::{lay_over, overlay, prune, to_config};
use super::parse::{EXCLUSIVE_KEYS, check_exclusive_keys};
use super::paths::{for_each_path, is_named_set, short_name};
use super::{Config, validate};
use crate::error::{Error, Result, refuse};
use crate::files::pattern::filled;
use crate::text::{grouped, quoted, suggestion};

/// More points than this are taken for a mistake.
const MOST_POINTS: usize = 10_000;

/// The keys that say nothing of what is computed, and so cannot vary.
const FIXED_KEYS: [&str; 5] = ["grid", "$schema", "format_version", "description", "run"];

/// One combination of a grid's values.
pub struct Point {
    /// Each axis, with a number or a text that stands for its value here.
    pub labels: Vec<(String, Value)>,
    pub config: Config,
}

/// Checks the grid of a `config`, and brings its values into the form that the types expect.
pub(super) fn check(config: &mut Value, schema: &Value) -> Result<()> {
    let axes = config.get_mut("grid").and_then(Value::as_object_mut);
    let mut claimed = BTreeSet::new();
    for (axis, values) in axes.into_iter().flatten() {
        let place = format!("grid.{axis}");
        let Some(values) = values.as_array_mut().filter(|values| !values.is_empty()) else {
            refuse!("{} must be a list of values, in brackets.", quoted(&place));
        };

        let mut labels = HashSet::new();
        for (index, value) in values.iter_mut().enumerate() {
            check_value(axis, value, schema)
                .map_err(|error| error.at(quoted(&format!("{place}[{index}]"))))?;
            claim_keys(axis, value, &mut claimed)?;
            let label = label_text(&label(axis, value));
            if !labels.insert(label.clone()) {
                refuse!(
                    "{} has two values called {}. Drop one, or make each an object with a \"name\".",
                    quoted(&place),
                    quoted(&label)
                );
            }
        }
    }
    Ok(())
}

/// Whether setting one of two keys overrides the other.
fn are_rivals(a: &str, b: &str) -> bool {
    a == b || EXCLUSIVE_KEYS.contains(&[a, b]) || EXCLUSIVE_KEYS.contains(&[b, a])
}

/// Adds the keys that a `value` sets to the pairs of an axis and a key that are `claimed`. It refuses
/// one that another axis sets too.
fn claim_keys(axis: &str, value: &Value, claimed: &mut BTreeSet<(String, String)>) -> Result<()> {
    for key in names_of_keys(axis, value) {
        let rival = claimed
            .iter()
            .find(|(other, earlier)| other != axis && are_rivals(earlier, &key));
        if let Some((other, _)) = rival {
            refuse!(
                "the grid's axes {} and {} both set {}. Keep it in one.",
                quoted(other),
                quoted(axis),
                quoted(&key)
            );
        }
        claimed.insert((axis.to_owned(), key));
    }
    Ok(())
}

fn check_value(axis: &str, value: &mut Value, schema: &Value) -> Result<()> {
    if !is_named_set(axis, value) {
        return validate::check(value, schema_of(axis, schema)?)
            .map_err(|violation| violation.in_value());
    }

    let is_plain = |c: char| c.is_alphanumeric() || "_-.".contains(c);
    if axis.is_empty() || !axis.chars().all(is_plain) {
        refuse!("an axis is named with letters, digits and underscores.");
    }
    let name = value["name"].take();
    if name.as_str().is_none_or(str::is_empty) {
        refuse!("its \"name\" must be text in quotes.");
    }
    let mut keys = keys_set_by(axis, value);
    validate::check(&mut keys, schema).map_err(|violation| violation.in_config())?;
    check_exclusive_keys(&keys)?;
    if let Some(key) = FIXED_KEYS.iter().find(|key| keys.get(key).is_some()) {
        refuse!("\"{key}\" cannot vary within a grid. Take it out.");
    }
    keys["name"] = name;
    *value = keys;
    Ok(())
}

fn schema_of<'a>(axis: &str, mut schema: &'a Value) -> Result<&'a Value> {
    for key in axis.split('.') {
        let section = schema["anyOf"].get(0).unwrap_or(schema);
        let known = section["properties"].as_object().into_iter().flatten();
        let known = known.filter(|(name, _)| !FIXED_KEYS.contains(&name.as_str()));
        let Some((_, own)) = known.clone().find(|(name, _)| *name == key) else {
            let advice = suggestion(key, known.map(|(name, _)| name.as_str()));
            refuse!("{} is not a key that can vary. {advice}", quoted(axis));
        };
        schema = own;
    }
    Ok(schema)
}

/// The keys that a `value` of an `axis` sets, in the shape of a config.
fn keys_set_by(axis: &str, value: &Value) -> Value {
    if let Some(fields) = value.as_object().filter(|_| is_named_set(axis, value)) {
        let keys = fields.iter().filter(|(key, _)| *key != "name");
        return Value::Object(
            keys.map(|(key, field)| (key.clone(), field.clone()))
                .collect(),
        );
    }
    axis.rsplit('.')
        .fold(value.clone(), |inner, key| json!({ key: inner }))
}

fn names_of_keys(axis: &str, value: &Value) -> Vec<String> {
    match value.as_object().filter(|_| is_named_set(axis, value)) {
        Some(set) => set.keys().filter(|key| *key != "name").cloned().collect(),
        None => vec![axis.to_owned()],
    }
}

/// What stands for a `value` in tables and in the names of files.
fn label(axis: &str, value: &Value) -> Value {
    match value {
        Value::Array(items) if items.len() == 1 => label(axis, &items[0]),
        Value::Array(items) => {
            Vec::from_iter(items.iter().map(|item| label_text(&label(axis, item))))
                .join(" ")
                .into()
        }
        Value::String(path) if axis == "data" || axis == "test" => {
            short_name(Path::new(path)).into()
        }
        Value::Object(fields) => fields
            .get("name")
            .cloned()
            .unwrap_or(value.to_string().into()),
        Value::Null | Value::Bool(_) => value.to_string().into(),
        Value::Number(_) | Value::String(_) => value.clone(),
    }
}

fn label_text(label: &Value) -> String {
    label
        .as_str()
        .map_or_else(|| label.to_string(), str::to_owned)
}

/// Takes out of a config's grid whatever the `flags` set, since a flag overrides its key.
pub(super) fn remove_overridden(config: &mut Value, flags: &Value) -> Result<()> {
    let is_overridden = |key: &str| {
        let mut given = flags.as_object().into_iter().flatten();
        let in_section = flags.pointer(&format!("/{}", key.replace('.', "/")));
        in_section.is_some() || given.any(|(flag, _)| are_rivals(flag, key))
    };
    let Some(axes) = config.get_mut("grid").and_then(Value::as_object_mut) else {
        return Ok(());
    };

    axes.retain(|axis, _| !is_overridden(axis));
    for (axis, values) in axes {
        let sets = values
            .as_array_mut()
            .into_iter()
            .flatten()
            .filter(|value| is_named_set(axis, value));
        let mut seen = Vec::new();
        for set in sets {
            let whole = set.clone();
            if let Some(keys) = set.as_object_mut() {
                keys.retain(|key, _| !is_overridden(key));
            }
            let left = keys_set_by(axis, set);
            if *set != whole && seen.contains(&left) {
                refuse!(
                    "the command overrides all that tells apart the values of {}. Drop its flags or tables, or that axis.",
                    quoted(&format!("grid.{axis}"))
                );
            }
            seen.push(left);
        }
    }
    Ok(())
}

/// Puts the value of each key, or its label on the grid, in place of its name in braces.
fn fill_paths(config: &mut Value, labels: &[(String, Value)]) {
    let keys = config
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(key, _)| *key != "s");
    let mut values = labels.to_vec();
    values.extend(keys.map(|(key, value)| (key.clone(), label(key, value))));

    for_each_path(config, &mut |path| {
        let fill = |path: std::path::PathBuf, (name, value): &(String, Value)| {
            filled(&path, name, label_text(value))
        };
        values.iter().fold(path.to_owned(), fill)
    });
}

impl Config {
    /// The JSON that gives this config.
    pub fn to_json(&self) -> Result<Value> {
        let mut json = serde_json::to_value(self)
            .map_err(|cause| Error::failed(format!("cannot write the config: {cause}")))?;
        prune(&mut json);
        for entry in json
            .get_mut("method")
            .and_then(Value::as_array_mut)
            .into_iter()
            .flatten()
        {
            prune(entry);
        }
        Ok(json)
    }

    /// The same grid with its axes of `method` and `s` as plain lists, for a study that compares
    /// those by itself.
    pub fn with_lists_for_axes(&self) -> Result<Self> {
        let mut json = self.to_json()?;
        for axis in ["method", "s"] {
            let values = self.grid.get(axis).and_then(Value::as_array);
            let lists = values.and_then(|values| {
                values
                    .iter()
                    .map(|own| own.as_array().cloned())
                    .collect::<Option<Vec<_>>>()
            });
            if let Some(lists) = lists {
                json[axis] = lists.concat().into();
                json["grid"]
                    .as_object_mut()
                    .map(|axes| axes.shift_remove(axis));
            }
        }
        to_config(json)
    }

    /// The config at each point, with the last axis varying fastest. Without a grid there is one.
    pub fn points(&self) -> Result<Vec<Point>> {
        let has_files = self
            .features
            .method
            .iter()
            .any(|entry| entry.described().is_some());
        if self.grid.is_empty() && !has_files {
            return Ok(vec![Point {
                labels: Vec::new(),
                config: self.clone(),
            }]);
        }

        let base = Self {
            grid: Map::new(),
            ..self.clone()
        };
        let mut points = vec![(Vec::new(), base.to_json()?)];
        for (axis, values) in &self.grid {
            let values = values.as_array().map_or(&[][..], Vec::as_slice);
            if points.len() * values.len() > MOST_POINTS {
                refuse!(
                    "the grid has more than {} points. Drop some values.",
                    grouped(MOST_POINTS)
                );
            }

            let mut longer = Vec::new();
            for (labels, config) in &points {
                for value in values {
                    let mut config = config.clone();
                    let keys = keys_set_by(axis, value);
                    if axis.contains('.') && !is_named_set(axis, value) {
                        // The rest of the section stays.
                        overlay(&mut config, keys);
                    } else {
                        lay_over(&mut config, keys)?;
                    }
                    longer.push((
                        [&labels[..], &[(axis.clone(), label(axis, value))]].concat(),
                        config,
                    ));
                }
            }
            points = longer;
        }

        let point = |(labels, mut json): (Vec<(String, Value)>, Value)| {
            fill_paths(&mut json, &labels);
            let mut config = to_config(json)?;
            let words = labels
                .iter()
                .map(|(axis, label)| format!("{axis} = {}", label_text(label)));
            config.point = (!labels.is_empty()).then(|| Vec::from_iter(words).join(", "));
            Ok(Point { labels, config })
        };
        points.into_iter().map(point).collect()
    }
}
