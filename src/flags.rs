//! Parsers for the values of flags. They lie below every layer that declares an option.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde_json::Value;

/// One of the names that an enum allows.
pub struct Variant {
    pub name: String,
    /// The variant's doc comment, or nothing if it has none.
    pub help: String,
}

/// The variants in the JSON Schema of an enum. The schema of any other type has none.
pub fn variants(schema: &Value) -> Vec<Variant> {
    let list = |key: &str| schema[key].as_array().into_iter().flatten();
    let mut found = Vec::new();

    // Variants without doc comments share one "enum" list, and each of the others is a "const".
    for name in list("enum").filter_map(Value::as_str) {
        found.push(Variant {
            name: name.to_owned(),
            help: String::new(),
        });
    }
    if let Some(name) = schema["const"].as_str() {
        found.push(Variant {
            name: name.to_owned(),
            help: schema["description"].as_str().unwrap_or("").to_owned(),
        });
    }

    for alternative in list("oneOf").chain(list("anyOf")) {
        found.extend(variants(alternative));
    }
    found
}

/// Parses an enum by the names and descriptions in its schema, so that a flag and its config key
/// always agree.
pub fn choice<T>() -> impl TypedValueParser<Value = T>
where
    T: JsonSchema + DeserializeOwned + Clone + Send + Sync + 'static,
{
    let values = variants(schemars::schema_for!(T).as_value())
        .into_iter()
        .map(|variant| PossibleValue::new(variant.name).help(variant.help));
    PossibleValuesParser::new(values).try_map(|name| serde_json::from_value(name.into()))
}

/// Parses a finite number. JSON has no NaN or infinity, so a flag that held one would be lost on
/// its way into the config.
pub fn finite(text: &str) -> Result<f64, &'static str> {
    match text.trim().parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        _ => Err("it must be a finite number"),
    }
}

/// Parses an amount of memory. A bare letter is a power of 1,024, as it is to Slurm and Docker.
pub fn bytes(text: &str) -> Result<f64, &'static str> {
    const EXAMPLE: &str = "it is a positive number with its unit, as in 500MB, 8GB or 8GiB";

    let text = text.to_ascii_uppercase();
    let (number, unit) = text.split_at(text.find(['K', 'M', 'G', 'T']).ok_or(EXAMPLE)?);
    let (prefix, rest) = unit.split_at(1);
    let power = "KMGT".find(prefix).ok_or(EXAMPLE)? as i32 + 1;
    let base: f64 = match rest {
        "B" => 1000.0,
        "" | "IB" => 1024.0,
        _ => return Err(EXAMPLE),
    };
    let count = finite(number).ok().filter(|&count| count > 0.0);
    Ok(count.ok_or(EXAMPLE)? * base.powi(power))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_of_memory_have_their_usual_units() {
        assert_eq!(bytes("500MB"), Ok(5e8));
        assert_eq!(bytes("1.5 gb"), Ok(1.5e9));
        assert_eq!(bytes("2G"), Ok(2_147_483_648.0));
        assert_eq!(bytes("1KiB"), Ok(1024.0));
        for text in ["500", "0GB", "-1GB", "GB", "8Gbit", "éM"] {
            assert!(bytes(text).is_err(), "{text}");
        }
    }
}
