//! Checks JSON against the schema that the types generate, with errors in plain words.
//!
//! It knows only the keywords that our schema uses. As it checks a value it also brings it into the
//! form that the types expect: a single value becomes a list where one is due, 1e3 becomes an
//! integer, and null keys are removed.

use serde_json::{Map, Value, json};

use crate::error::Error;
use crate::flags::{Variant, variants};
use crate::text::{printable, quoted, suggestion};

/// A message shows at most this many characters of a key and of a value, so that it stays short
/// whatever they are.
const LONGEST_KEY: usize = 60;
const LONGEST_VALUE: usize = 40;
/// A whole number that is written as a float must be below this, which is well within a `u64`.
const INTEGER_LIMIT: f64 = 1e18;
/// The keys whose flags take a whole object as their value. Its own keys have no flags.
const OBJECT_FLAGS: [&str; 2] = ["bands", "term"];

/// A keyword that limits a number.
struct Limit {
    keyword: &'static str,
    words: &'static str,
    /// Takes the number, and then the limit.
    holds: fn(&f64, &f64) -> bool,
}

const LIMITS: [Limit; 4] = [
    Limit {
        keyword: "minimum",
        words: "at least",
        holds: f64::ge,
    },
    Limit {
        keyword: "exclusiveMinimum",
        words: "above",
        holds: f64::gt,
    },
    Limit {
        keyword: "maximum",
        words: "at most",
        holds: f64::le,
    },
    Limit {
        keyword: "exclusiveMaximum",
        words: "below",
        holds: f64::lt,
    },
];

/// A step from a value to one of its parts.
enum Step {
    Key(String),
    Index(usize),
}

/// What is wrong with a value, and where in it.
pub struct Violation {
    /// From the outside in.
    path: Vec<Step>,
    /// The rest of a sentence that starts with the name of the part.
    problem: String,
}

impl Violation {
    fn new(problem: String) -> Self {
        Self {
            path: Vec::new(),
            problem,
        }
    }

    /// `rule` is what the value should have been, such as "must be a number".
    fn of_value(value: &Value, rule: &str) -> Self {
        let found = printable(&value.to_string(), LONGEST_VALUE);
        Self::new(format!("{rule}, not {found}."))
    }

    /// The same violation, as seen from one level further out.
    fn inside(mut self, step: Step) -> Self {
        self.path.insert(0, step);
        self
    }

    /// The error for a config, which names the key in full: `"bands[0].weight"`.
    pub fn in_config(&self) -> Error {
        let problem = &self.problem;
        if self.path.is_empty() {
            return Error::input(format!("a config {problem}"));
        }

        let mut name = String::new();
        for step in &self.path {
            match step {
                Step::Key(key) if name.is_empty() => name += key,
                Step::Key(key) => name += &format!(".{key}"),
                Step::Index(index) => name += &format!("[{index}]"),
            }
        }
        Error::input(format!("\"{name}\" {problem}"))
    }

    /// The error for a value whose place the caller names.
    pub fn in_value(&self) -> Error {
        if self.path.iter().all(|step| matches!(step, Step::Index(_))) {
            return Error::input(format!("it {}", self.problem));
        }
        self.in_config()
    }

    /// The error for the command line, which names the flag: the innermost key that has one.
    pub fn in_flags(&self) -> Error {
        let mut flag = String::new();
        for step in &self.path {
            if let Step::Key(key) = step
                && !OBJECT_FLAGS.contains(&flag.as_str())
            {
                flag = key.replace('_', "-");
            }
        }

        let dashes = if flag.len() == 1 { "-" } else { "--" };
        Error::input(format!("{dashes}{flag} {}", self.problem))
    }
}

/// Checks `value` against `schema`, and brings it into the form that the types expect.
pub fn check(value: &mut Value, schema: &Value) -> Result<(), Violation> {
    // An entry of `method` is a name or an object.
    let mut alternatives = schema["anyOf"].as_array().into_iter().flatten();
    if let Value::Object(fields) = value
        && let Some(object) = alternatives.find(|own| type_of(own) == "object")
    {
        return check_fields(fields, object);
    }

    let variants = variants(schema);
    if !variants.is_empty() {
        return check_variant(value, &variants);
    }

    // An optional value may be any of its own type and null, in that order.
    let schema = schema["anyOf"].get(0).unwrap_or(schema);
    match type_of(schema) {
        "array" => check_list(value, schema),
        "object" => match value {
            Value::Object(fields) => check_fields(fields, schema),
            _ => Err(Violation::of_value(value, "must be an object, in braces")),
        },
        "integer" => check_integer(value, schema),
        "number" => match value.as_f64() {
            Some(number) => check_limits(value, number, schema),
            None => Err(Violation::of_value(value, "must be a number")),
        },
        "boolean" if value.is_boolean() => Ok(()),
        "boolean" => Err(Violation::of_value(value, "must be true or false")),
        "string" if value.is_string() => Ok(()),
        _ => Err(Violation::of_value(value, "must be text in quotes")),
    }
}

/// The name of a schema's type. That of an optional value is a list of its own type and null.
fn type_of(schema: &Value) -> &str {
    let name = match &schema["type"] {
        Value::Array(names) => names.first(),
        name => Some(name),
    };
    name.and_then(Value::as_str).unwrap_or("")
}

fn check_variant(value: &Value, variants: &[Variant]) -> Result<(), Violation> {
    let Some(given) = value.as_str() else {
        let example = quoted(&variants[0].name);
        let rule = format!("must be a name in quotes, such as {example}");
        return Err(Violation::of_value(value, &rule));
    };
    if variants.iter().any(|variant| variant.name == given) {
        return Ok(());
    }

    let advice = suggestion(given, variants.iter().map(|variant| variant.name.as_str()));
    Err(Violation::new(format!(
        "cannot be {}. {advice}",
        quoted(given)
    )))
}

fn check_list(value: &mut Value, schema: &Value) -> Result<(), Violation> {
    let item_schema = &schema["items"];
    let Value::Array(items) = value else {
        check(value, item_schema)?;
        *value = json!([value.take()]);
        return Ok(());
    };

    let count = items.len() as u64;
    if let Some(most) = schema["maxItems"].as_u64()
        && count > most
    {
        let problem = format!("has {count} values, and the limit is {most}.");
        return Err(Violation::new(problem));
    }

    for (index, item) in items.iter_mut().enumerate() {
        check(item, item_schema).map_err(|violation| violation.inside(Step::Index(index)))?;
    }
    Ok(())
}

fn check_fields(fields: &mut Map<String, Value>, schema: &Value) -> Result<(), Violation> {
    // An object without listed properties, such as the record of a run, may hold anything.
    let Some(known) = schema["properties"].as_object() else {
        return Ok(());
    };
    for (key, field) in fields.iter_mut() {
        check_field(key, field, known)
            .map_err(|violation| violation.inside(Step::Key(printable(key, LONGEST_KEY))))?;
    }

    // A null stands for a key that is left out.
    fields.retain(|_, field| !field.is_null());
    let required = schema["required"].as_array().into_iter().flatten();
    for key in required.filter_map(Value::as_str) {
        if !fields.contains_key(key) {
            return Err(Violation::new(format!("needs the key \"{key}\".")));
        }
    }
    Ok(())
}

/// `known` has the schema of each key that the object may hold.
fn check_field(key: &str, field: &mut Value, known: &Map<String, Value>) -> Result<(), Violation> {
    match known.get(key) {
        Some(_) if field.is_null() => Ok(()),
        Some(schema) => check(field, schema),
        None => {
            let advice = suggestion(key, known.keys().map(String::as_str));
            Err(Violation::new(format!("is not a known key. {advice}")))
        }
    }
}

fn check_integer(value: &mut Value, schema: &Value) -> Result<(), Violation> {
    let Some(number) = value.as_f64().filter(|number| number.fract() == 0.0) else {
        return Err(Violation::of_value(value, "must be a whole number"));
    };
    check_limits(value, number, schema)?;

    // 1e3 and 200.0 are whole numbers too, but serde would not take them as such.
    if !value.is_u64() {
        if number >= INTEGER_LIMIT {
            return Err(Violation::of_value(value, "is too large"));
        }
        *value = (number as u64).into();
    }
    Ok(())
}

/// `number` is what `value` holds.
fn check_limits(value: &Value, number: f64, schema: &Value) -> Result<(), Violation> {
    for limit in &LIMITS {
        let stated = &schema[limit.keyword];
        if let Some(bound) = stated.as_f64()
            && !(limit.holds)(&number, &bound)
        {
            let rule = format!("must be {} {stated}", limit.words);
            return Err(Violation::of_value(value, &rule));
        }
    }
    Ok(())
}
