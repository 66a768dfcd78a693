//! Reads `ARROW:schema`, in which pyarrow, Polars and R note the types that Parquet lacks.
//!
//! It is a message of Arrow's IPC format: a FlatBuffer, as base64. Only a few fields of it are
//! needed, which Arrow's `Message.fbs` and `Schema.fbs` number as below.

use std::collections::HashMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

const MESSAGE_HEADER: usize = 2;
const SCHEMA_FIELDS: usize = 1;
const FIELD_NAME: usize = 0;
const FIELD_TYPE_TAG: usize = 2;
const FIELD_TYPE: usize = 3;
const FIELD_DICTIONARY: usize = 4;
const FIELD_CHILDREN: usize = 5;
const FIELD_METADATA: usize = 6;
const PAIR_KEY: usize = 0;
const PAIR_VALUE: usize = 1;
const INTEGER_IS_SIGNED: usize = 1;
const TIMESTAMP_ZONE: usize = 1;
const DURATION_UNIT: usize = 0;

const INTEGER_TAG: u8 = 2;
const TIMESTAMP_TAG: u8 = 10;
const DURATION_TAG: u8 = 18;

/// The units are seconds, and then each a thousandth of the last. Milliseconds are the default.
const DEFAULT_UNIT: u8 = 1;
const FINEST_UNIT: u8 = 3;

/// Newer messages start with this, before their length.
const CONTINUATION: [u8; 4] = [0xff; 4];

/// The fields of a damaged message could refer to one another without end.
const MOST_FIELDS: usize = 100_000;
const LONGEST_NAME: usize = 1000;

/// What Arrow adds to the Parquet type of a column.
#[derive(Clone)]
pub enum Noted {
    Levels,
    /// The number of decimal places that make seconds of the counts.
    Duration(u32),
    /// The frequency of pandas' periods, such as W-SUN.
    Period(String),
    Zone(String),
    /// Whether it is signed. Parquet has only bytes for the widest.
    Integer(bool),
}

/// A table of a FlatBuffer. Any offset in it may be wrong.
#[derive(Clone, Copy)]
struct Table<'a> {
    buffer: &'a [u8],
    start: usize,
}

impl<'a> Table<'a> {
    fn bytes<const N: usize>(self, place: usize) -> Option<[u8; N]> {
        self.buffer.get(place..)?.first_chunk().copied()
    }

    fn length(self, place: usize) -> Option<usize> {
        Some(u32::from_le_bytes(self.bytes(place)?) as usize)
    }

    /// Whatever the offset at `place` leads to.
    fn follow(self, place: usize) -> Option<Self> {
        let start = place + self.length(place)?;
        Some(Self { start, ..self })
    }

    /// Where a field is, unless it has its default. A table starts with the way to a list of those.
    fn place(self, field: usize) -> Option<usize> {
        let back = i32::from_le_bytes(self.bytes(self.start)?);
        let list = self.start.checked_add_signed(-(back as isize))?;
        let entry = |at: usize| Some(usize::from(u16::from_le_bytes(self.bytes(list + at)?)));
        // The list starts with its own size and that of the table.
        let at = 4 + 2 * field;
        let offset = entry(at).filter(|&offset| offset > 0 && Some(at) < entry(0))?;
        Some(self.start + offset)
    }

    fn byte(self, field: usize) -> Option<u8> {
        self.buffer.get(self.place(field)?).copied()
    }

    fn table(self, field: usize) -> Option<Self> {
        self.follow(self.place(field)?)
    }

    fn text(self, field: usize) -> Option<&'a str> {
        let start = self.table(field)?.start;
        let bytes = self.buffer.get(start + 4..)?.get(..self.length(start)?)?;
        std::str::from_utf8(bytes).ok()
    }

    fn tables(self, field: usize) -> impl Iterator<Item = Self> {
        let list = self
            .table(field)
            .map_or(self.buffer.len(), |list| list.start);
        let indices = 1..=self.length(list).unwrap_or(0);
        indices.map_while(move |index| self.follow(list + 4 * index))
    }
}

fn noted(field: Table) -> Option<Noted> {
    let extension = |key: &str| {
        let mut pairs = field.tables(FIELD_METADATA);
        pairs
            .find(|pair| pair.text(PAIR_KEY) == Some(key))?
            .text(PAIR_VALUE)
    };
    if extension("ARROW:extension:name") == Some("pandas.period") {
        let details: serde_json::Value =
            serde_json::from_str(extension("ARROW:extension:metadata")?).ok()?;
        return Some(Noted::Period(details["freq"].as_str()?.to_owned()));
    }
    if field.place(FIELD_DICTIONARY).is_some() {
        return Some(Noted::Levels);
    }

    let details = field.table(FIELD_TYPE)?;
    match field.byte(FIELD_TYPE_TAG)? {
        INTEGER_TAG => Some(Noted::Integer(details.byte(INTEGER_IS_SIGNED) == Some(1))),
        TIMESTAMP_TAG => Some(Noted::Zone(details.text(TIMESTAMP_ZONE)?.to_owned())),
        DURATION_TAG => {
            let unit = details.byte(DURATION_UNIT).unwrap_or(DEFAULT_UNIT);
            (unit <= FINEST_UNIT).then(|| Noted::Duration(3 * u32::from(unit)))
        }
        _ => None,
    }
}

/// What is noted of each column, by its name. A field of a struct has the struct's name before its
/// own. There is nothing if the message is damaged.
pub fn noted_types(encoded: &str) -> Option<HashMap<String, Noted>> {
    let message = BASE64_STANDARD.decode(encoded).ok()?;
    let buffer = message
        .strip_prefix(&CONTINUATION)
        .unwrap_or(&message)
        .get(4..)?;
    let schema = Table { buffer, start: 0 }
        .follow(0)?
        .table(MESSAGE_HEADER)?;

    let mut types = HashMap::new();
    let mut waiting = vec![(String::new(), schema.tables(SCHEMA_FIELDS))];
    let mut count = 0;
    while let Some((prefix, fields)) = waiting.pop() {
        for field in fields {
            count += 1;
            let name = format!("{prefix}{}", field.text(FIELD_NAME).unwrap_or_default());
            if count > MOST_FIELDS {
                return None;
            } else if name.len() <= LONGEST_NAME {
                waiting.push((format!("{name}."), field.tables(FIELD_CHILDREN)));
                types.extend(noted(field).map(|noted| (name, noted)));
            }
        }
    }
    Some(types)
}
