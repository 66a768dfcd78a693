//! The places in a config that name files.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::features::Landmarks;
use crate::read::is_special_path;
use crate::text::variant_named;

/// The keys of an entry of `method` that may name a file.
const SOURCE_KEYS: [&str; 4] = ["frequencies", "weights", "landmarks", "features"];

/// Gives the path to put in place of one.
pub type Replace<'a> = &'a mut dyn FnMut(&Path) -> PathBuf;

/// Replaces each path of a file in the JSON of a `config`, those of its grid too.
pub fn for_each_path(config: &mut Value, replace: Replace) {
    for (key, value) in config.as_object_mut().into_iter().flatten() {
        in_key(key, value, replace);
    }
}

fn in_key(key: &str, value: &mut Value, replace: Replace) {
    match (key, value) {
        (_, Value::Array(items)) => items.iter_mut().for_each(|item| in_key(key, item, replace)),
        ("data" | "test", Value::String(text)) => in_text(text, replace),
        ("method", Value::Object(fields)) => {
            for (key, field) in fields {
                if let Value::String(text) = field
                    && SOURCE_KEYS.contains(&key.as_str())
                    && variant_named::<Landmarks>(text).is_none()
                {
                    in_text(text, replace);
                }
            }
        }
        ("grid", Value::Object(axes)) => {
            for (axis, values) in axes {
                for value in values.as_array_mut().into_iter().flatten() {
                    if is_named_set(axis, value) {
                        for_each_path(value, replace);
                    } else {
                        in_key(axis, value, replace);
                    }
                }
            }
        }
        _ => {}
    }
}

fn in_text(text: &mut String, replace: Replace) {
    if !is_special_path(Path::new(text)) {
        *text = replace(Path::new(text)).to_string_lossy().into();
    }
}

/// Whether a `value` of a grid's `axis` sets several keys under a name, and not the axis's own key.
pub(super) fn is_named_set(axis: &str, value: &Value) -> bool {
    axis != "method" && value.get("name").is_some()
}

/// A file's name for a folder or a label: `houses` for `data/houses.csv.gz`.
pub fn short_name(path: &Path) -> String {
    let file_name = path.file_name().unwrap_or_default().to_string_lossy();
    let unzipped = Path::new(file_name.strip_suffix(".gz").unwrap_or(&file_name));
    let stem = unzipped.file_stem().unwrap_or_default().to_string_lossy();

    // A name that is empty or all dots could not be that of a new folder.
    if stem == "-" || stem.chars().all(|c| c == '.') {
        "stdin".to_owned()
    } else {
        stem.into_owned()
    }
}
