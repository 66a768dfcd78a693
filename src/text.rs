//! Wording shared by messages, terminal tables and charts.

use serde::Serialize;

/// `value` to `digits` significant digits, without trailing zeros.
pub fn significant(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return value.to_string();
    }
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if (1e-4..1e7).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// A count with its noun: "1 row", "2,048 rows".
pub fn counted(count: usize, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        grouped(count),
        if count == 1 { "" } else { "s" }
    )
}

/// An integer with commas between the thousands.
pub fn grouped(count: usize) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// A user's text made safe for a terminal or a chart: one line, no control characters.
pub fn printable(text: &str, most: usize) -> String {
    let unfit =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{fffe}' | '\u{ffff}');
    let mut shown: String = text
        .chars()
        .take(most)
        .map(|c| if unfit(c) { ' ' } else { c })
        .collect();
    if text.chars().nth(most).is_some() {
        shown.push('…');
    }
    shown
}

/// A user's text in quotes, for a message.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", printable(text, 60))
}

/// The first dozen of `names`, for a message.
pub fn listed<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    const MOST: usize = 12;
    let names: Vec<String> = names
        .into_iter()
        .map(|name| printable(name.as_ref(), 40))
        .collect();
    match names.len() {
        0..=MOST => names.join(", "),
        all => format!("{} and {} more", names[..MOST].join(", "), all - MOST),
    }
}

/// "Did you mean …?" for the nearest of `known`, or else the list of them.
pub fn suggestion<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let given = printable(given, 100).to_lowercase();
    let likeness = |name: &str| {
        strsim::normalized_damerau_levenshtein(&given, &printable(name, 100).to_lowercase())
    };
    let nearest = known
        .iter()
        .map(|name| (likeness(name), name))
        .max_by(|a, b| a.0.total_cmp(&b.0));
    match nearest {
        Some((score, name)) if score >= 0.5 => format!("Did you mean {}?", quoted(name)),
        _ => format!("The choices are {}.", listed(known)),
    }
}

pub fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The name by which configs and flags know an enum's variant.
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
