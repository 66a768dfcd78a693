//! Takes the plain values out of one JSON object, each with a name such as `place.lat` or
//! `scores.0`. Nothing is built on the way, which makes it several times faster than a tree.

use std::borrow::Cow;
use std::fmt::{self, Write};

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use crate::error::{Result, refuse};
use crate::read::cells::records::trim;
use crate::read::cells::value::Value;

pub const ONE_OBJECT_A_LINE: &str = "JSON Lines has one object on each line, as pandas writes \
    with to_json(orient=\"records\", lines=True).";

/// The decoder rounds a whole number that is too wide for 64 bits, as one of this size may be.
const WIDE: f64 = i64::MAX as f64;

type Take<'v> = &'v mut dyn FnMut(&str, Value);

/// Hands `take` each plain value of the object that is the `line`.
pub fn flatten(line: &str, take: Take) -> Result<()> {
    if !line.starts_with('{') {
        refuse!("it is not an object. {ONE_OBJECT_A_LINE}");
    }
    let mut taken = 0;
    let walked = walk(line, true, &mut |name, value| {
        taken += 1;
        take(name, value);
    });
    // Few lines need mending, so it waits until one fails, and goes on from where that stopped.
    let mut take_rest = |name: &str, value: Value| match taken {
        0 => take(name, value),
        _ => taken -= 1,
    };
    match walked.or_else(|_| walk(&mended(line), false, &mut take_rest)) {
        Ok(()) => Ok(()),
        Err(cause) if cause.is_eof() => refuse!("it ends too early. {ONE_OBJECT_A_LINE}"),
        Err(cause) if cause.to_string().starts_with("recursion limit") => {
            refuse!("its values are nested over 127 deep, which is the limit. Flatten them.")
        }
        Err(cause) => refuse!(
            "it is not JSON at character {}. {ONE_OBJECT_A_LINE}",
            cause.column()
        ),
    }
}

fn walk(line: &str, stops_at_wide: bool, take: Take) -> serde_json::Result<()> {
    let mut walker = Walker {
        name: String::with_capacity(64),
        stops_at_wide,
        take,
    };
    let mut decoder = serde_json::Deserializer::from_str(line);
    walker.deserialize(&mut decoder)?;
    decoder.end()
}

/// The line with quotes around what the decoder cannot hold: the NaN and Infinity that Python
/// writes, and whole numbers that are too wide.
pub fn mended(line: &str) -> String {
    let mut mended = String::new();
    let mut is_in_string = false;
    let mut is_escaped = false;
    let is_in_word = |c: char| c.is_ascii_alphanumeric() || "+-.".contains(c);
    for piece in line.split_inclusive(|c| !is_in_word(c)) {
        let word = piece.trim_end_matches(|c| !is_in_word(c));
        let unsigned = word.trim_start_matches('-');
        let is_wide = unsigned.bytes().all(|byte| byte.is_ascii_digit())
            && unsigned.parse().is_ok_and(|size: f64| size >= WIDE);
        if !is_in_string && (is_wide || matches!(unsigned, "NaN" | "Infinity")) {
            mended.extend(["\"", word, "\"", &piece[word.len()..]]);
        } else {
            mended.push_str(piece);
        }

        is_escaped &= word.is_empty();
        is_in_string ^= piece.ends_with('"') && !is_escaped;
        is_escaped = piece.ends_with('\\') && !is_escaped;
    }
    mended
}

struct Walker<'v> {
    /// That of the value at hand.
    name: String,
    stops_at_wide: bool,
    take: Take<'v>,
}

/// A key, which is borrowed from the line unless it has escapes.
#[derive(serde::Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

impl Walker<'_> {
    fn found<E>(&mut self, value: Value) -> std::result::Result<(), E> {
        (self.take)(&self.name, value);
        Ok(())
    }

    /// Goes back to the name of `length` bytes, ready for that of something within it.
    fn step_within(&mut self, length: usize) {
        self.name.truncate(length);
        if length > 0 {
            self.name.push('.');
        }
    }
}

impl<'de> DeserializeSeed<'de> for &mut Walker<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(
        self,
        decoder: D,
    ) -> std::result::Result<(), D::Error> {
        decoder.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Walker<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("any value")
    }

    fn visit_unit<E>(self) -> std::result::Result<(), E> {
        self.found(Value::Missing)
    }

    fn visit_bool<E>(self, truth: bool) -> std::result::Result<(), E> {
        self.found(Value::Boolean(truth))
    }

    fn visit_i64<E>(self, integer: i64) -> std::result::Result<(), E> {
        self.found(Value::Signed(integer))
    }

    fn visit_u64<E>(self, integer: u64) -> std::result::Result<(), E> {
        self.found(i64::try_from(integer).map_or(Value::Unsigned(integer), Value::Signed))
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> std::result::Result<(), E> {
        if self.stops_at_wide && number.abs() >= WIDE {
            return Err(E::custom("it may have been rounded"));
        }
        self.found(Value::Number(number))
    }

    fn visit_str<E>(self, text: &str) -> std::result::Result<(), E> {
        self.found(Value::Text(trim(text.as_bytes())))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> std::result::Result<(), A::Error> {
        let length = self.name.len();
        for index in 0_usize.. {
            self.step_within(length);
            write!(self.name, "{index}").map_err(de::Error::custom)?;
            if items.next_element_seed(&mut *self)?.is_none() {
                break;
            }
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> std::result::Result<(), A::Error> {
        let length = self.name.len();
        while let Some(Key(key)) = fields.next_key()? {
            self.step_within(length);
            self.name.push_str(&key);
            fields.next_value_seed(&mut *self)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::mended;

    #[test]
    fn only_what_lies_outside_strings_is_mended() {
        let line = r#"{"a\" NaN":-Infinity,"\\":[NaN,1e30,100000000000000000001]}"#;
        let expected = r#"{"a\" NaN":"-Infinity","\\":["NaN",1e30,"100000000000000000001"]}"#;
        assert_eq!(mended(line), expected);
    }
}
