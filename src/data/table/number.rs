//! Numbers as they are written around the world.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::records::decode;

/// The decimal mark. The other one may separate thousands.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

const CURRENCIES: [char; 5] = ['$', '€', '£', '¥', '₹'];
const SPACES: [char; 4] = [' ', '\u{a0}', '\u{202f}', '\u{2009}'];

/// A number, which may be infinite or NaN. Besides the plain form it takes thousands separators, a currency
/// sign, a percent sign, a typographic or trailing minus, accountants' brackets and Fortran's exponent.
pub fn parse(cell: &[u8], decimal: Decimal) -> Option<f64> {
    if (decimal == Decimal::Point || !cell.contains(&b'.'))
        && let Ok(value) = fast_float2::parse(cell)
    {
        return Some(value);
    }
    if !cell.iter().any(u8::is_ascii_digit) {
        return None;
    }
    let text = decode(cell).replace(['−', '–'], "-");
    let bracketed = text
        .strip_prefix('(')
        .and_then(|inner| inner.strip_suffix(')'));
    let text = bracketed.unwrap_or(&text);
    let percent = text.strip_suffix('%');
    let ornament = |c: char| CURRENCIES.contains(&c) || SPACES.contains(&c);
    let text = percent.unwrap_or(text).trim_matches(ornament);
    let negative = text.starts_with('-') || text.ends_with('-');
    let text = text
        .strip_prefix(['-', '+'])
        .filter(|rest| !rest.ends_with('-'))
        .or(text.strip_suffix('-'))
        .unwrap_or(text)
        .trim_start_matches(CURRENCIES);

    let (mark, other) = if decimal == Decimal::Point {
        ('.', ',')
    } else {
        (',', '.')
    };
    let (mantissa, exponent) = match text.split_once(['e', 'E']).or(text
        .split_once(['d', 'D'])
        .filter(|parts| parts.0.contains(mark)))
    {
        Some((mantissa, exponent)) => (mantissa, exponent.parse::<i32>().ok()?),
        None => (text, 0),
    };
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let groups: Vec<&str> = whole
        .split(|c| c == other || c == '\'' || c == '’' || SPACES.contains(&c))
        .collect();
    let is_digits = |part: &&str| part.bytes().all(|byte| byte.is_ascii_digit());
    if !groups.iter().chain([&fraction]).all(is_digits)
        || !is_grouped(&groups)
        || (negative && bracketed.is_some())
    {
        return None;
    }
    let exponent = i64::from(exponent) - if percent.is_some() { 2 } else { 0 };
    let value: f64 = format!("{}.{fraction}e{exponent}", groups.concat())
        .parse()
        .ok()?;
    Some(if negative || bracketed.is_some() {
        -value
    } else {
        value
    })
}

/// Groups of three digits or, as in India, of two before the last three.
fn is_grouped(groups: &[&str]) -> bool {
    let [first, middle @ .., last] = groups else {
        return true;
    };
    let all = |length: usize| {
        (1..=length).contains(&first.len()) && middle.iter().all(|group| group.len() == length)
    };
    !first.starts_with('0') && last.len() == 3 && (all(3) || all(2))
}

#[cfg(test)]
mod tests {
    use super::Decimal::{Comma, Point};
    use super::*;

    #[test]
    fn reads_each_spelling_and_refuses_the_malformed() {
        for (text, decimal, expected) in [
            ("1,234.5", Point, Some(1234.5)),
            ("1.234,5", Comma, Some(1234.5)),
            ("1.234", Comma, Some(1234.0)),
            ("-1\u{a0}234,5e-1", Comma, Some(-123.45)),
            ("1'234'567", Point, Some(1_234_567.0)),
            ("12,34,567", Point, Some(1_234_567.0)),
            ("−$2.5", Point, Some(-2.5)),
            ("(2.5)", Point, Some(-2.5)),
            ("12,5 %", Comma, Some(0.125)),
            ("1.5D+02", Point, Some(150.0)),
            ("2.5-", Point, Some(-2.5)),
            ("-2.5-", Point, None),
            ("1,5", Point, None),
            ("0,125", Point, None),
            ("1.5", Comma, None),
            ("10.03.2004", Comma, None),
            ("3D4", Point, None),
            ("12 kg", Point, None),
        ] {
            assert_eq!(parse(text.as_bytes(), decimal), expected, "{text}");
        }
    }
}
