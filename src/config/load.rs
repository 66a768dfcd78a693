//! Reads a config, lays the flags over it, and checks both.

use std::collections::HashSet;
use std::io::Read;
use std::path::{Path, PathBuf};

use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Value, json};

use super::builtin::builtin;
use super::validate::{self, Violation};
use super::{Config, FORMAT_VERSION};
use crate::data::table::{decode_whole, example_path, is_special_path};
use crate::error::{Error, Result, refuse};
use crate::text::quoted;

const LARGEST_CONFIG: u64 = 4 << 20;
/// Keys of which a config may hold only one. A flag for either displaces the config's other.
const RIVALS: [[&str; 2]; 3] = [
    ["sigma", "gamma"],
    ["test", "holdout"],
    ["data", "synthetic"],
];

/// Where a config comes from.
pub enum Origin<'a> {
    None,
    /// A path or, if no file has it, the name of a built-in config.
    Named(&'a Path),
    Builtin(&'a str),
}

/// Takes any JSON, but fails on a repeated key, of which a plain parse would silently keep the last.
struct NoRepeats;

impl<'de> Deserialize<'de> for NoRepeats {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

macro_rules! accept {
    ($($visit:ident($($value:ty)?)),*) => {
        $(fn $visit<E>(self $(, _: $value)?) -> std::result::Result<Self, E> { Ok(self) })*
    };
}

impl<'de> Visitor<'de> for NoRepeats {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("JSON")
    }

    accept!(
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_str(&str),
        visit_unit()
    );

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> std::result::Result<Self, A::Error> {
        while items.next_element::<Self>()?.is_some() {}
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> std::result::Result<Self, A::Error> {
        let mut seen = HashSet::new();
        while let Some((key, Self)) = fields.next_entry::<String, Self>()? {
            if let Some(key) = seen.replace(key) {
                return Err(de::Error::custom(format!(
                    "the key {} is repeated",
                    quoted(&key)
                )));
            }
        }
        Ok(self)
    }
}

fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let file = std::fs::File::open(path)
        .and_then(|file| file.take(LARGEST_CONFIG + 1).read_to_end(&mut bytes));
    if file.map_err(|cause| Error::reading(path, cause))? as u64 > LARGEST_CONFIG {
        refuse!(
            "{} is over the limit of {} MB for a config. Is it the data?",
            path.display(),
            LARGEST_CONFIG >> 20
        );
    }
    decode_whole(&bytes).map_or_else(
        || {
            refuse!(
                "{} is neither UTF-8 nor UTF-16. Save it as UTF-8.",
                path.display()
            )
        },
        Ok,
    )
}

fn parse(text: &str, schema: &Value) -> Result<Value> {
    let parsed =
        serde_json::from_str::<NoRepeats>(text).and_then(|_| serde_json::from_str::<Value>(text));
    let mut value = parsed.map_err(|cause| {
        Error::input(format!(
            "{cause}. A config is plain JSON, with no comments or trailing commas."
        ))
    })?;
    if let Some(version) = value
        .get("format_version")
        .and_then(Value::as_f64)
        .filter(|&version| version > f64::from(FORMAT_VERSION))
    {
        refuse!(
            "it has format version {version}, and this rff reads up to {FORMAT_VERSION}. Upgrade rff."
        );
    }
    match validate::check(&mut value, schema, &mut Vec::new()) {
        Err(Violation { path, problem }) if path.is_empty() => refuse!("a config {problem}"),
        Err(Violation { path, problem }) => {
            refuse!("\"{}\" {problem}", path.join(".").replace(".[", "["))
        }
        Ok(()) => {}
    }
    if let Some([a, b]) = RIVALS
        .iter()
        .find(|keys| keys.iter().all(|key| value.get(key).is_some()))
    {
        refuse!("\"{a}\" and \"{b}\" exclude each other. Keep one.");
    }
    Ok(value)
}

/// Makes the config's paths relative to the working folder, with `resolve`.
fn resolve_paths(config: &mut Value, resolve: impl Fn(&Path) -> PathBuf) {
    let one = |path: &mut Value| {
        if let Some(given) = path
            .as_str()
            .map(Path::new)
            .filter(|path| !is_special_path(path))
        {
            *path = resolve(given).to_string_lossy().into();
        }
    };
    config
        .get_mut("data")
        .and_then(Value::as_array_mut)
        .into_iter()
        .flatten()
        .for_each(&one);
    config.get_mut("test").into_iter().for_each(one);
}

fn load_builtin(name: &str, schema: &Value) -> Result<Value> {
    let mut config = parse(builtin(name)?, schema).map_err(|error| error.at(name))?;
    // As if it lay in ./configs, except that the data set that ships with rff is built in too.
    resolve_paths(&mut config, |path| {
        example_path(path).unwrap_or_else(|| path.strip_prefix("..").unwrap_or(path).to_owned())
    });
    Ok(config)
}

/// Takes out nulls, empty lists and empty sections, which all mean "not given".
pub fn prune(value: &mut Value) {
    if let Value::Object(fields) = value {
        fields.values_mut().for_each(prune);
        fields.retain(|_, field| !(field.is_null() || *field == json!([]) || *field == json!({})));
    }
}

fn overlay(base: &mut Value, top: Value) {
    match (base, top) {
        (Value::Object(base), Value::Object(top)) => top
            .into_iter()
            .for_each(|(key, value)| overlay(base.entry(key).or_insert(Value::Null), value)),
        (base, top) => *base = top,
    }
}

/// The config from `origin` with `flags`, which are laid out like one, on top.
pub fn load(origin: Origin, mut flags: Value) -> Result<Config> {
    let schema = validate::schema();
    prune(&mut flags);
    if let Err(Violation { path, problem }) = validate::check(&mut flags, &schema, &mut Vec::new())
    {
        let key = path.iter().rfind(|key| {
            !key.starts_with('[') && !["frequency", "weight", "width"].contains(&key.as_str())
        });
        let flag = key.map_or(String::new(), |key| key.replace('_', "-"));
        refuse!(
            "{}{flag} {problem}",
            if flag.len() == 1 { "-" } else { "--" }
        );
    }
    let mut config = match origin {
        Origin::None => json!({}),
        Origin::Builtin(name) => load_builtin(name, &schema)?,
        Origin::Named(path) if !path.exists() || path.is_dir() => {
            load_builtin(&path.to_string_lossy(), &schema)?
        }
        Origin::Named(path) => {
            let mut config =
                parse(&read(path)?, &schema).map_err(|error| error.at(path.display()))?;
            resolve_paths(&mut config, |relative| {
                path.parent().unwrap_or(Path::new("")).join(relative)
            });
            config
        }
    };
    let has_own_columns = flags.get("inputs").or(flags.get("target")).is_some()
        && flags.get("sigma").or(flags.get("gamma")).is_none();
    if has_own_columns && config.get("run").is_some() && config["sigma"].get(1).is_some() {
        refuse!(
            "the run's record has a σ for each of its own inputs, which other --inputs or --target would mismatch. Give --sigma too."
        );
    }
    for [a, b] in RIVALS {
        match (flags.get(a), flags.get(b), config.as_object_mut()) {
            (Some(_), Some(_), _) => refuse!("--{a} and --{b} exclude each other. Keep one."),
            (Some(_), None, Some(fields)) | (None, Some(_), Some(fields)) => {
                fields.retain(|key, _| key != a && key != b)
            }
            _ => {}
        }
    }
    overlay(&mut config, flags);
    serde_json::from_value(config)
        .map_err(|cause| Error::input(format!("the config cannot be used: {cause}")))
}
