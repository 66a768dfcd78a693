//! Reads JSON Lines: an object on each line, whose keys name the columns.
//!
//! A key that a line lacks is a missing cell. Nested objects and lists are flattened, into columns
//! such as `place.lat` and `scores.0`. Any line may bring a new key, so a first pass collects them.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::ops::{ControlFlow, Range};

use serde_json::Value as Json;

use super::{Encoder, Listed, Scratch};
use crate::error::{Result, refuse};
use crate::read::bytes::chunks::{self, Fault};
use crate::read::bytes::source::Source;
use crate::read::cells::date::days_of_ticks;
use crate::read::cells::format::{Format, MOST_COLUMNS, check_width};
use crate::read::cells::records::decode;
use crate::read::cells::value::Value;

const ONE_OBJECT_A_LINE: &str = "JSON Lines has one object on each line, as pandas writes with \
    to_json(orient=\"records\", lines=True).";

/// As milliseconds since 1970, these sizes reach from 1973 to 2096, and as far back.
const STAMP_SIZES: Range<u64> = 100_000_000_000..4_000_000_000_000;
const MILLISECONDS_PER_SECOND: i64 = 1000;

/// A lone object with lists of this length holds a table. Shorter ones may be fields of one row.
const FEWEST_NESTED_ROWS: usize = 5;

/// Whether a file starts as JSON does, with an object or a list of them.
pub fn is_json(head: &[u8]) -> bool {
    let mut marks = head.iter().filter(|byte| !byte.is_ascii_whitespace());
    matches!(
        [marks.next(), marks.next()],
        [Some(b'{'), Some(b'"' | b'}')] | [Some(b'['), Some(b'{')]
    )
}

/// The length of the part of `text` that holds whole lines. Only a line feed ends one.
fn whole_lines(text: &[u8]) -> usize {
    memchr::memrchr(b'\n', text).map_or(0, |end| end + 1)
}

/// Python writes a missing number as NaN, which JSON lacks.
fn with_null_for_nan(line: &str) -> Cow<'_, str> {
    if !line.contains("NaN") {
        return line.into();
    }

    let mut mended = String::new();
    let mut is_in_string = false;
    let mut is_escaped = false;
    for character in line.chars() {
        mended.push(character);
        is_in_string ^= character == '"' && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
        if !is_in_string && mended.ends_with("NaN") {
            mended.truncate(mended.len() - "NaN".len());
            mended.push_str("null");
        }
    }
    mended.into()
}

/// Hands `take` each plain value within `json`, with its name. `name` is that of `json` itself.
fn flatten<'a>(json: &'a Json, name: &mut String, take: &mut impl FnMut(&str, Value<'a>)) {
    let mut descend = |key: &str, inner: &'a Json| {
        let length = name.len();
        if length > 0 {
            name.push('.');
        }
        name.push_str(key);
        flatten(inner, name, take);
        name.truncate(length);
    };

    let value = match json {
        Json::Object(fields) => return fields.iter().for_each(|(key, inner)| descend(key, inner)),
        Json::Array(items) => {
            let items = items.iter().enumerate();
            return items.for_each(|(index, inner)| descend(&index.to_string(), inner));
        }
        Json::Null => Value::Missing,
        Json::Bool(truth) => Value::Boolean(*truth),
        Json::String(text) => Value::Text(text.as_bytes()),
        Json::Number(number) => (number.as_i64().map(Value::Signed))
            .or(number.as_u64().map(Value::Unsigned))
            .or(number.as_f64().map(Value::Number))
            .unwrap_or(Value::Missing),
    };
    take(name, value);
}

/// Hands `take` the object of each line of a chunk, or nothing for a blank line.
fn each_line(text: &[u8], mut take: impl FnMut(Option<&Json>)) -> std::result::Result<(), Fault> {
    let mut offset = 0;
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        let fault = |cause: &str| Fault {
            offset,
            message: format!("{cause}. {ONE_OBJECT_A_LINE}"),
        };
        if line.trim_ascii().is_empty() {
            take(None);
        } else {
            match serde_json::from_str(&with_null_for_nan(&decode(line.trim_ascii_end()))) {
                Ok(json @ Json::Object(_)) => take(Some(&json)),
                Ok(_) => return Err(fault("it is not an object")),
                Err(cause) if cause.is_eof() => return Err(fault("it ends too early")),
                Err(cause) => {
                    let place = cause.column();
                    return Err(fault(&format!("it is not JSON at character {place}")));
                }
            }
        }
        offset += line.len();
    }
    Ok(())
}

/// The number of members of a list or an object. A plain value has none.
fn length(json: &Json) -> usize {
    match json {
        Json::Array(items) => items.len(),
        Json::Object(fields) => fields.len(),
        _ => 0,
    }
}

/// Whether `text` is one object with a whole table in it, as pandas writes unless it is asked for
/// lines. It then has a member for each column or row, or one that lists the rows.
fn is_one_nested_table(text: &[u8]) -> bool {
    let Ok(Json::Object(fields)) = serde_json::from_str(&with_null_for_nan(&decode(text))) else {
        return false;
    };
    let lists_rows = |json: &Json| {
        let rows = json.as_array().map_or(&[][..], Vec::as_slice);
        rows.len() >= FEWEST_NESTED_ROWS && rows.iter().all(|row| length(row) > 0)
    };
    let lengths = Vec::from_iter(fields.values().map(length));
    let is_grid = match lengths[..] {
        [first, _, ..] if first > 0 => {
            first.max(lengths.len()) >= FEWEST_NESTED_ROWS
                && lengths.iter().all(|&other| other == first)
        }
        _ => false,
    };
    is_grid || fields.values().any(lists_rows)
}

/// Whether a name is one that dates are given.
fn is_named_like_stamp(name: &str) -> bool {
    let name = name.to_lowercase();
    let last_word = name.rsplit(['_', ' ', '.']).next();
    matches!(
        last_word,
        Some("date" | "datetime" | "time" | "timestamp" | "at" | "day" | "month")
    )
}

fn is_stamp(value: Value) -> bool {
    matches!(value, Value::Signed(stamp) if STAMP_SIZES.contains(&stamp.unsigned_abs()))
}

/// The date of an integer that is milliseconds since 1970, which is how pandas writes one.
fn as_date(value: Value) -> Value {
    match value {
        Value::Signed(stamp) => Value::Days(days_of_ticks(stamp, MILLISECONDS_PER_SECOND)),
        _ => value,
    }
}

/// The names of the columns, in an order that agrees with that of the lines.
#[derive(Default)]
struct Names {
    ordered: Vec<String>,
    known: HashSet<String>,
    /// For those that have had a value other than null: whether the first could be a timestamp.
    filled: HashMap<String, bool>,
}

impl Names {
    /// Takes in the names of one line, or of one chunk. A new one goes before the next that is
    /// known, so that a line which leaves out a key does not change which column is last.
    fn include(&mut self, names: &[String]) {
        let mut next_known = None;
        for name in names.iter().rev() {
            if self.known.len() <= MOST_COLUMNS && self.known.insert(name.clone()) {
                let is_next = |other: &String| Some(other) == next_known;
                let place = self.ordered.iter().position(is_next);
                self.ordered
                    .insert(place.unwrap_or(self.ordered.len()), name.clone());
            }
            next_known = Some(name);
        }
    }

    fn of_chunk(text: &[u8]) -> std::result::Result<Self, Fault> {
        let mut names = Self::default();
        let mut name = String::new();
        each_line(text, |json| {
            let Some(json) = json else {
                return;
            };
            let mut is_new = false;
            flatten(json, &mut name, &mut |name, value| {
                if !names.filled.contains_key(name) {
                    is_new |= !names.known.contains(name);
                    if !matches!(value, Value::Missing) {
                        names.filled.insert(name.to_owned(), is_stamp(value));
                    }
                }
            });
            if is_new {
                let mut own = Vec::new();
                flatten(json, &mut name, &mut |name, _| own.push(name.to_owned()));
                names.include(&own);
            }
        })?;
        Ok(names)
    }

    /// The names without those of objects and lists, which only a null has brought in.
    fn of_plain_values(&self) -> Vec<String> {
        let outer: HashSet<&str> = self
            .known
            .iter()
            .flat_map(|name| name.match_indices('.').map(|(dot, _)| &name[..dot]))
            .collect();
        let is_plain =
            |name: &String| self.filled.contains_key(name) || !outer.contains(name.as_str());
        self.ordered
            .iter()
            .filter(|name| is_plain(name))
            .cloned()
            .collect()
    }
}

pub fn convert(source: &Source, head: &[u8], format: &Format) -> Result<Listed> {
    if is_one_nested_table(head) {
        refuse!("it is one object with a whole table in it. {ONE_OBJECT_A_LINE}");
    }

    let mut all = Names::default();
    chunks::scan(
        source,
        chunks::WHOLE,
        whole_lines,
        |text, _| Names::of_chunk(text),
        &mut |chunk: Names| {
            all.include(&chunk.ordered);
            for (name, is_stamp) in chunk.filled {
                all.filled.entry(name).or_insert(is_stamp);
            }
            check_width(all.ordered.len())?;
            Ok(ControlFlow::Continue(()))
        },
    )?;
    let names = all.of_plain_values();
    if names.is_empty() {
        refuse!("its objects have no keys. Check that it is the right file.");
    }

    let encoder = Encoder::new(format);
    let columns: HashMap<&str, usize> = names.iter().map(String::as_str).zip(0..).collect();
    let are_stamps = Vec::from_iter(
        names
            .iter()
            .map(|name| all.filled.get(name) == Some(&true) && is_named_like_stamp(name)),
    );
    let as_csv = |text: &[u8], _| {
        let mut csv = Vec::new();
        let mut name = String::new();
        each_line(text, |json| {
            if let Some(json) = json {
                let mut row = vec![Value::Missing; names.len()];
                flatten(json, &mut name, &mut |name, value| {
                    if let Some(&column) = columns.get(name) {
                        row[column] = if are_stamps[column] {
                            as_date(value)
                        } else {
                            value
                        };
                    }
                });
                encoder.row(&row, &mut csv);
            }
            csv.push(b'\n');
        })?;
        Ok(csv)
    };

    let mut scratch = Scratch::new()?;
    chunks::scan(source, chunks::WHOLE, whole_lines, as_csv, &mut |csv| {
        scratch.write(&csv).map(ControlFlow::Continue)
    })?;
    Ok(Listed {
        rows: scratch.finish()?,
        kinds: vec![None; names.len()],
        names,
    })
}
