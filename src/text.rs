//! Wording shared by messages, terminal tables and charts.

use std::ops::Range;

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Numbers of these sizes are written out in full. Others would need a row of zeros that is harder
/// to read than an exponent.
const PLAIN_SIZES: Range<f64> = 1e-4..1e7;

/// The characters of a user's text that a message quotes: enough to recognise it, and less than a
/// line.
const LONGEST_QUOTE: usize = 60;

// A list in a message shows this many names, each cut to this length, so that a table with
// thousands of columns does not fill the screen.
const MOST_LISTED: usize = 12;
const LONGEST_LISTED: usize = 40;

/// Names are compared on this many characters at most, since the time grows with the product of
/// their lengths.
const LONGEST_COMPARED: usize = 100;

/// A name is suggested if at most half of its characters need an edit. One that is less alike is
/// more likely another word than a slip.
const LEAST_LIKENESS: f64 = 0.5;

/// `value` to `digits` significant digits, without trailing zeros.
pub fn significant(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return value.to_string();
    }

    // Scientific notation does the rounding. Reading it back drops the trailing zeros.
    let decimals = digits - 1;
    let rounded: f64 = format!("{value:.decimals$e}").parse().unwrap_or(value);
    if PLAIN_SIZES.contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// A count with its noun: "1 row", "2,048 rows".
pub fn counted(count: usize, noun: &str) -> String {
    let ending = if count == 1 { "" } else { "s" };
    format!("{} {noun}{ending}", grouped(count))
}

/// An integer with commas between the thousands.
pub fn grouped(count: usize) -> String {
    if count < 1000 {
        count.to_string()
    } else {
        format!("{},{:03}", grouped(count / 1000), count % 1000)
    }
}

/// A user's text made safe for a terminal or a chart: one line without control characters, cut
/// after `most` characters.
pub fn printable(text: &str, most: usize) -> String {
    let mut shown: String = text
        .chars()
        .take(most)
        .map(|c| if is_printable(c) { c } else { ' ' })
        .collect();

    let was_cut = text.chars().nth(most).is_some();
    if was_cut {
        shown.push('…');
    }
    shown
}

fn is_printable(c: char) -> bool {
    let changes_direction = matches!(c, '\u{202a}'..='\u{202e}');
    let is_illegal_in_xml = matches!(c, '\u{fffe}' | '\u{ffff}');
    !(c.is_control() || changes_direction || is_illegal_in_xml)
}

/// Some rising `numbers` as words, with three or more in a row as in "77 to 82".
pub fn with_runs(numbers: &[usize]) -> Vec<String> {
    let words = |run: &[usize]| match run {
        [first, _, .., last] => vec![format!("{first} to {last}")],
        _ => run.iter().map(usize::to_string).collect(),
    };
    numbers
        .chunk_by(|a, b| a + 1 == *b)
        .flat_map(words)
        .collect()
}

/// A user's text in quotes, for a message.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", printable(text, LONGEST_QUOTE))
}

/// The first few of `names` and a count of the rest, for a message.
pub fn listed<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    let names: Vec<String> = names
        .into_iter()
        .map(|name| printable(name.as_ref(), LONGEST_LISTED))
        .collect();
    if names.len() <= MOST_LISTED {
        return names.join(", ");
    }

    let (shown, rest) = names.split_at(MOST_LISTED);
    format!("{} and {} more", shown.join(", "), rest.len())
}

/// "Did you mean …?" with the one of `known` that is most like `given`. If none is much like it,
/// a sentence that lists them.
pub fn suggestion<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let nearest = known
        .iter()
        .map(|name| (name, likeness(given, name)))
        .max_by(|(_, a), (_, b)| a.total_cmp(b));

    match nearest {
        Some((name, score)) if score >= LEAST_LIKENESS => format!("Did you mean {}?", quoted(name)),
        _ => format!("The choices are {}.", listed(known)),
    }
}

/// One for names that differ only in case, falling to zero as more edits lie between them.
fn likeness(a: &str, b: &str) -> f64 {
    let a = printable(a, LONGEST_COMPARED).to_lowercase();
    let b = printable(b, LONGEST_COMPARED).to_lowercase();
    strsim::normalized_damerau_levenshtein(&a, &b)
}

pub fn owned(names: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    let names = names.into_iter();
    names.map(|name| name.as_ref().to_owned()).collect()
}

/// Two lower-case digits for each byte.
pub fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The variant of an enum that has this `name`, if any has.
pub fn variant_named<T: DeserializeOwned>(name: &str) -> Option<T> {
    serde_json::from_value(name.into()).ok()
}

/// The name by which configs and flags know an enum's variant. It is empty for a value that does
/// not serialise as a string.
pub fn name_of(variant: impl Serialize) -> String {
    match serde_json::to_value(variant) {
        Ok(serde_json::Value::String(name)) => name,
        _ => String::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_naturally() {
        assert_eq!(significant(0.016439612, 4), "0.01644");
        assert_eq!(significant(46881.2, 4), "46880");
        assert_eq!(significant(2.5e-9, 3), "2.5e-9");
        assert_eq!(counted(1_002_048, "row"), "1,002,048 rows");
    }

    #[test]
    fn near_matches_are_suggested() {
        assert_eq!(
            suggestion("lamda", ["sigma", "lambda"]),
            "Did you mean \"lambda\"?"
        );
        assert_eq!(suggestion("zzz", ["a", "b"]), "The choices are a, b.");
    }
}
