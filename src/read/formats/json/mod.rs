//! Reads JSON Lines: an object on each line, whose keys name the columns.
//!
//! A key that a line lacks is a missing cell. Nested objects and lists are flattened, into columns
//! such as `place.lat` and `scores.0`. Any line may bring a new key, so a first pass collects them.

mod flatten;

use std::collections::{HashMap, HashSet};
use std::ops::ControlFlow;

use serde_json::Value as Json;

use self::flatten::{ONE_OBJECT_A_LINE, flatten, mended};
use super::lines::{CellVisitor, LineFormat, Lines, each_line, whole_lines};
use crate::error::{Result, refuse};
use crate::read::bytes::chunks::{self, Fault};
use crate::read::bytes::source::Source;
use crate::read::cells::first::FirstCells;
use crate::read::cells::format::{Format, MOST_COLUMNS, check_width};
use crate::read::cells::records::decode;
use crate::read::cells::value::Value;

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
    let text = decode(text);
    let has_many_objects = text.contains("}\n{") || text.contains("}\r\n{");
    if has_many_objects {
        return false;
    }
    let Ok(Json::Object(fields)) = serde_json::from_str(&mended(&text)) else {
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

/// The names of the columns, in an order that agrees with that of the lines.
#[derive(Default)]
struct Names {
    ordered: Vec<String>,
    known: HashSet<String>,
    /// Those that have had a value other than null.
    filled: HashSet<String>,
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
        // Most lines have the names of the one before, which is quicker to check than a set.
        let mut own: Vec<String> = Vec::new();
        let mut is_filled = Vec::new();
        each_line(text, |line, _| {
            let mut count = 0;
            let mut is_new = false;
            flatten(line, &mut |name, value| {
                if own.get(count).is_none_or(|known| known != name) {
                    own.truncate(count);
                    own.push(name.to_owned());
                    is_filled.truncate(count);
                    is_filled.push(false);
                    is_new |= !names.known.contains(name);
                }
                if !is_filled[count] && !matches!(value, Value::Missing) {
                    is_filled[count] = true;
                    names.filled.insert(name.to_owned());
                }
                count += 1;
            })?;
            if is_new {
                names.include(&own[..count]);
            }
            Ok(())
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
        let is_plain = |name: &String| self.filled.contains(name) || !outer.contains(name.as_str());
        self.ordered
            .iter()
            .filter(|name| is_plain(name))
            .cloned()
            .collect()
    }
}

struct Keys {
    names: Vec<String>,
    columns: HashMap<String, usize>,
}

impl LineFormat for Keys {
    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn read(&self, line: &str, take: CellVisitor) -> Result<bool> {
        let mut next = 0;
        flatten(line, &mut |name, value| {
            let is_next = self.names.get(next).is_some_and(|own| own == name);
            let column = is_next
                .then_some(next)
                .or_else(|| self.columns.get(name).copied());
            if let Some(column) = column {
                take(column, value);
                next = column + 1;
            }
        })?;
        Ok(true)
    }

    fn declare(&self, _: usize, first: &mut FirstCells) {
        first.may_have_stamps = true;
    }
}

pub fn open(source: Source, head: &[u8], format: &Format) -> Result<Lines> {
    if is_one_nested_table(head) {
        refuse!("it is one object with a whole table in it. {ONE_OBJECT_A_LINE}");
    }

    let mut all = Names::default();
    let parse = |text: &[u8], _| Names::of_chunk(text);
    chunks::scan(&source, chunks::WHOLE, whole_lines, parse, &mut |chunk| {
        all.include(&chunk.ordered);
        all.filled.extend(chunk.filled);
        check_width(all.ordered.len()).map(ControlFlow::Continue)
    })?;

    let names = all.of_plain_values();
    if names.is_empty() {
        refuse!("its objects have no keys. Check that it is the right file.");
    }
    let columns = names.iter().cloned().zip(0..).collect();
    Lines::open(source, 0, Box::new(Keys { names, columns }), format)
}
