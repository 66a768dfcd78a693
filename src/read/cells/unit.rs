//! Units: after the numbers of a column, as in 20.2 °C, and in a line of their own under a header.

use std::collections::BTreeMap;

use super::cell::looks_numeric;
use super::records::{decode, trim};

/// Something longer, or of more words, is a remark or an address.
const LONGEST_UNIT: usize = 16;
const MOST_UNIT_WORDS: usize = 2;

/// These make a rank of a number, and a column has all four.
const ORDINAL_ENDINGS: [&str; 4] = ["st", "nd", "rd", "th"];

/// These may stand for thousands or millions, so that 1.2k and 900 are not in one unit.
const MULTIPLIERS: [&str; 9] = ["k", "m", "b", "mm", "mn", "mio", "bn", "million", "billion"];

/// Common units that no bracket, slash or sign gives away, in lower case.
const SYMBOLS: &str = "- a au bar c cfs cm d day days db deg degc degf degk degt dy eur f ft g gbp \
    ghz gw gwh h ha hpa hr hours hz in j k kcal kg khz kj km kn knots kpa kv kw kwh l lb lbs m m2 \
    m3 ma mb mbar mg mhz mi min mj ml mm mn mo mol mpa mph ms mv mw mwh n nm nmi none ntu ohm oz \
    pa pct percent ppb ppm psi psu rad rpm s sec t um unit unitless units usd utc v w wh years yr";

/// Whether a name is more like a unit than like the name of a column.
pub fn looks_like_unit(cell: &[u8]) -> bool {
    let text = decode(cell).to_lowercase();
    let is_bracketed = text.starts_with(['(', '[']) && text.ends_with([')', ']']);
    let is_one_word = !text.contains([' ', '(', '[', '_']);
    let has_sign = text.contains(['/', '%', '‰', '°', '^', '²', '³', 'µ', 'μ', '$', '€', '£']);
    is_bracketed || (has_sign && is_one_word) || SYMBOLS.split(' ').any(|symbol| symbol == text)
}

pub fn may_multiply(unit: &str) -> bool {
    MULTIPLIERS.contains(&unit.to_lowercase().as_str())
}

/// The length of the start of a cell that a number could take up.
fn number_length(cell: &[u8]) -> usize {
    let mut length = 0;
    for (index, byte) in cell.iter().enumerate() {
        let is_exponent = matches!(
            cell[index..],
            [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..]
        );
        if byte.is_ascii_digit() {
            length = index + 1;
        } else if byte.is_ascii_alphabetic() && !is_exponent {
            break;
        }
    }
    length
}

/// The number of a cell such as 20.2 °C, and its unit.
pub fn split(cell: &[u8]) -> Option<(&[u8], String)> {
    let (number, rest) = cell.split_at(number_length(cell));
    let unit = decode(trim(rest));
    let unit = unit.trim();

    // A digit may only be a power, as in m2.
    let name = unit.strip_suffix(['2', '3']).unwrap_or(unit);
    let is_unit = unit.starts_with(|c: char| c.is_alphabetic() || "°℃℉‰/\"".contains(c))
        && !name.contains(|c: char| c.is_ascii_digit())
        && unit.chars().count() <= LONGEST_UNIT
        && unit.split_whitespace().count() <= MOST_UNIT_WORDS
        && !ORDINAL_ENDINGS.contains(&unit);
    (is_unit && looks_numeric(number) && !looks_numeric(cell)).then(|| (number, unit.to_owned()))
}

/// What is the same in all spellings of a unit: °C and C, Kg and kg, day and days.
fn essence(unit: &str) -> String {
    let mut bare = unit.replace([' ', '°', 'º', '.'], "");
    // Only the case tells milli from mega.
    if !bare.starts_with(['m', 'M']) {
        bare = bare.to_lowercase();
    }
    // A short one may end in seconds, as ms and m/s do.
    match bare.strip_suffix('s') {
        Some(stem) if matches!(stem, "lb" | "hr" | "yr") => stem.to_owned(),
        Some(stem) if stem.len() > 2 && stem.chars().all(char::is_alphabetic) => stem.to_owned(),
        _ => bare,
    }
}

/// The number of a cell that has `unit` after it, or nothing. Another unit is an error.
pub fn strip<'a>(cell: &'a [u8], unit: &str) -> Result<&'a [u8], String> {
    if let Some(number) = cell.strip_suffix(unit.as_bytes()).map(trim)
        && number.last().is_some_and(u8::is_ascii_digit)
    {
        return Ok(number);
    }
    match split(cell) {
        Some((number, own)) if essence(&own) == essence(unit) => Ok(number),
        Some((_, own)) => Err(own),
        None => Ok(cell),
    }
}

/// The units of some cells with the number of cells that have each, the commonest first.
pub fn census<'a>(cells: impl Iterator<Item = &'a [u8]>) -> Vec<(String, usize)> {
    let mut counts: BTreeMap<String, (String, usize)> = BTreeMap::new();
    for (_, unit) in cells.filter_map(split) {
        counts.entry(essence(&unit)).or_insert((unit, 0)).1 += 1;
    }

    let mut units = Vec::from_iter(counts.into_values());
    units.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    units
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_comes_off_its_number_and_no_other_does() {
        for (cell, unit, expected) in [
            ("20.2 C", "C", Ok("20.2")),
            ("-20,2°C", "C", Ok("-20,2")),
            ("1.5e-3eV", "eV", Ok("1.5e-3")),
            ("1 200 m2", "m2", Ok("1 200")),
            ("1 day", "days", Ok("1")),
            ("3 Kg", "kg", Ok("3")),
            ("7", "kg", Ok("7")),
            ("3 kg", "g", Err("kg")),
            ("3 ms", "m", Err("ms")),
            ("3 MW", "mW", Err("MW")),
        ] {
            let expected = expected.map(str::as_bytes).map_err(str::to_owned);
            assert_eq!(strip(cell.as_bytes(), unit), expected, "{cell}");
        }
        for cell in [
            "12%",
            "3rd",
            "5ft 10",
            "1 - 10 kg",
            "12 Old Mill Road",
            "A4",
        ] {
            assert_eq!(split(cell.as_bytes()), None, "{cell}");
        }
    }
}
