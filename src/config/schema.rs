//! The JSON Schema of a config, as the types generate it and as it is published for editors.

use schemars::generate::SchemaSettings;
use serde_json::{Value, json};

use super::Config;

/// The schema that `validate` checks against. It has no references, so that it can be walked along
/// with a value.
pub fn schema() -> Value {
    let mut schema = SchemaSettings::draft2020_12()
        .with(|settings| settings.inline_subschemas = true)
        .into_generator()
        .into_root_schema_for::<Config>()
        .to_value();

    // A factor has the keys of a term, but an inlined schema cannot refer to itself.
    let term = &mut schema["properties"]["term"]["items"];
    let mut factor = term.clone();
    if let Some(keys) = factor["properties"].as_object_mut() {
        keys.shift_remove("times");
    }
    term["properties"]["times"]["items"] = factor;
    let whole = term.clone();
    schema["properties"]["members"]["items"]["properties"]["term"]["items"] = whole;
    schema
}

/// The schema for editors. It also spells out two rules that `validate` applies by itself: an
/// unknown key is an error, and one value may stand in place of a list.
pub fn published_schema() -> Value {
    let mut schema = schema();
    publish(&mut schema);
    schema
}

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

    // The generated default of an option only says "not given". The true one is in its description.
    fields.shift_remove("default");
    if fields.contains_key("properties") {
        fields.insert("additionalProperties".into(), false.into());
    }

    if let Some(item) = fields.get_mut("items") {
        publish(item);
        let item = item.clone();
        let description = fields.shift_remove("description").unwrap_or("".into());
        *node = json!({ "description": description, "anyOf": [item, node] });
    }
}
