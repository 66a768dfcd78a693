//! Checks JSON against the schema that the types generate, with errors in plain words.

use schemars::generate::SchemaSettings;
use serde_json::{Value, json};

use super::Config;
use crate::flags::variants;
use crate::text::{printable, quoted, suggestion};

/// A key's path, and what is wrong there.
pub struct Violation {
    pub path: Vec<String>,
    pub problem: String,
}

pub fn schema() -> Value {
    SchemaSettings::draft2020_12()
        .with(|settings| settings.inline_subschemas = true)
        .into_generator()
        .into_root_schema_for::<Config>()
        .to_value()
}

/// The schema for editors. It also states what [`check`] assumes: no unknown keys, and one value in place of a list.
pub fn published_schema() -> Value {
    fn publish(node: &mut Value) {
        for key in ["properties", "anyOf", "oneOf"] {
            match node.get_mut(key) {
                Some(Value::Object(children)) => children.values_mut().for_each(publish),
                Some(Value::Array(children)) => children.iter_mut().for_each(publish),
                _ => {}
            }
        }
        let Some(fields) = node.as_object_mut() else {
            return;
        };
        fields.shift_remove("default");
        if fields.contains_key("properties") {
            fields.insert("additionalProperties".into(), false.into());
        }
        if let Some(items) = fields.get_mut("items") {
            publish(items);
            let (item, description) = (items.clone(), fields.shift_remove("description"));
            *node =
                json!({ "description": description.unwrap_or("".into()), "anyOf": [item, node] });
        }
    }
    let mut schema = schema();
    publish(&mut schema);
    schema
}

fn type_of(schema: &Value) -> &str {
    schema["type"]
        .as_str()
        .or(schema["type"][0].as_str())
        .unwrap_or("")
}

fn check_number(value: &mut Value, schema: &Value) -> Result<(), String> {
    let is_integer = type_of(schema) == "integer";
    let Some(number) = value
        .as_f64()
        .filter(|number| !is_integer || number.fract() == 0.0)
    else {
        return Err(format!(
            "must be {}",
            if is_integer {
                "a whole number"
            } else {
                "a number"
            }
        ));
    };
    type Limit = (&'static str, &'static str, fn(&f64, &f64) -> bool);
    let limits: [Limit; 4] = [
        ("minimum", "at least", f64::ge),
        ("exclusiveMinimum", "above", f64::gt),
        ("maximum", "at most", f64::le),
        ("exclusiveMaximum", "below", f64::lt),
    ];
    for (key, words, holds) in limits {
        if schema[key]
            .as_f64()
            .is_some_and(|limit| !holds(&number, &limit))
        {
            return Err(format!("must be {words} {}", schema[key]));
        }
    }
    if is_integer && !value.is_u64() {
        // 1e3 and 200.0 are whole numbers too.
        *value = (number < 1e18)
            .then_some(number as u64)
            .ok_or("is too large")?
            .into();
    }
    Ok(())
}

/// Checks `value`, and wraps a single value where a list is expected. A null stands for a key that is left out.
pub fn check(value: &mut Value, schema: &Value, path: &mut Vec<String>) -> Result<(), Violation> {
    let violation = |path: &[String], problem: String| Violation {
        path: path.to_vec(),
        problem,
    };
    let names = variants(schema);
    let schema = schema["anyOf"].get(0).unwrap_or(schema);
    let problem = match (type_of(schema), &mut *value) {
        (_, Value::String(name)) if !names.is_empty() => {
            let known = names.iter().map(|variant| variant.name.as_str());
            return if known.clone().any(|known| known == name) {
                Ok(())
            } else {
                Err(violation(
                    path,
                    format!("cannot be {}. {}", quoted(name), suggestion(name, known)),
                ))
            };
        }
        _ if !names.is_empty() => {
            format!(
                "must be a name in quotes, such as {}",
                quoted(&names[0].name)
            )
        }
        ("array", Value::Array(items)) => {
            if let Some(most) = schema["maxItems"]
                .as_u64()
                .filter(|&most| items.len() as u64 > most)
            {
                return Err(violation(
                    path,
                    format!("has {} values, and the limit is {most}.", items.len()),
                ));
            }
            for (index, item) in items.iter_mut().enumerate() {
                path.push(format!("[{index}]"));
                check(item, &schema["items"], path)?;
                path.pop();
            }
            return Ok(());
        }
        ("array", single) => {
            check(single, &schema["items"], path)?;
            *value = json!([value.take()]);
            return Ok(());
        }
        ("object", Value::Object(fields)) => {
            let Some(known) = schema["properties"].as_object() else {
                return Ok(());
            };
            for (key, field) in fields.iter_mut() {
                path.push(printable(key, 60));
                match known.get(key) {
                    Some(_) if field.is_null() => {}
                    Some(schema) => check(field, schema, path)?,
                    None => {
                        return Err(violation(
                            path,
                            format!(
                                "is not a known key. {}",
                                suggestion(key, known.keys().map(String::as_str))
                            ),
                        ));
                    }
                }
                path.pop();
            }
            fields.retain(|_, field| !field.is_null());
            let mut required = schema["required"]
                .as_array()
                .into_iter()
                .flatten()
                .filter_map(Value::as_str);
            return required
                .find(|key| !fields.contains_key(*key))
                .map_or(Ok(()), |key| {
                    Err(violation(path, format!("needs the key \"{key}\".")))
                });
        }
        ("object", _) => "must be an object, in braces".into(),
        ("number" | "integer", number) => match check_number(number, schema) {
            Ok(()) => return Ok(()),
            Err(problem) => problem,
        },
        ("string", Value::String(_)) | ("boolean", Value::Bool(_)) => return Ok(()),
        ("boolean", _) => "must be true or false".into(),
        _ => "must be text in quotes".into(),
    };
    Err(violation(
        path,
        format!("{problem}, not {}.", printable(&value.to_string(), 40)),
    ))
}
