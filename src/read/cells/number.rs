//! Reads numbers as they are written around the world.
//!
//! A plain number goes straight to a fast parser. Any other is taken apart and spelled again in the
//! plain form, so that it is rounded only once and gives the same bits as its plain twin.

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

impl Decimal {
    fn mark(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }

    fn separates_thousands(self, character: char) -> bool {
        let other_mark = match self {
            Self::Point => ',',
            Self::Comma => '.',
        };
        character == other_mark || APOSTROPHES.contains(&character) || SPACES.contains(&character)
    }
}

/// An `f64` holds every integer of this many digits. Longer ones could merge.
pub const EXACT_DIGITS: usize = 15;

const CURRENCIES: [char; 5] = ['$', '€', '£', '¥', '₹'];
/// The ordinary, no-break, narrow no-break and thin spaces.
const SPACES: [char; 4] = [' ', '\u{a0}', '\u{202f}', '\u{2009}'];
/// The Swiss separate thousands with these.
const APOSTROPHES: [char; 2] = ['\'', '’'];
/// The typographic minus and the en dash.
const MINUS_SIGNS: [char; 2] = ['−', '–'];

/// The number in a cell, which may be infinite or NaN.
///
/// Besides the plain form it takes thousands separators, a currency sign, a percent sign, a
/// typographic or trailing minus, accountants' brackets and Fortran's exponent.
pub fn parse(cell: &[u8], decimal: Decimal) -> Option<f64> {
    let may_be_plain = decimal == Decimal::Point || !cell.contains(&b'.');
    if may_be_plain && let Ok(value) = fast_float2::parse(cell) {
        return Some(value);
    }
    if !cell.iter().any(u8::is_ascii_digit) {
        return None;
    }

    let text = decode(cell).replace(MINUS_SIGNS, "-");
    let bare = Bare::of(&text)?;
    let (mantissa, mut exponent) = split_exponent(bare.digits, decimal)?;
    if bare.is_percentage {
        exponent -= 2;
    }

    let magnitude = magnitude(mantissa, exponent, decimal)?;
    Some(if bare.is_negative {
        -magnitude
    } else {
        magnitude
    })
}

/// The currency sign in a cell.
pub fn currency(cell: &[u8]) -> Option<char> {
    if cell.is_ascii() {
        return cell.contains(&b'$').then_some('$');
    }
    decode(cell).chars().find(|sign| CURRENCIES.contains(sign))
}

/// A number without the signs that stood around it.
struct Bare<'a> {
    /// The digits, with their separators and any exponent.
    digits: &'a str,
    is_negative: bool,
    is_percentage: bool,
}

impl<'a> Bare<'a> {
    /// Takes the signs off, from the outside in. A number that is negative twice over gives `None`.
    fn of(text: &'a str) -> Option<Self> {
        let is_bracketed = text.starts_with('(') && text.ends_with(')');
        let text = if is_bracketed {
            &text[1..text.len() - 1]
        } else {
            text
        };

        let is_percentage = text.ends_with('%');
        let text = text.strip_suffix('%').unwrap_or(text);
        let text = text.trim_matches(|c| CURRENCIES.contains(&c) || SPACES.contains(&c));

        let has_minus = text.starts_with('-') || text.ends_with('-');
        if has_minus && is_bracketed {
            return None;
        }
        // Only one sign comes off, so that a second one spoils the digits.
        let unsigned = match text.strip_suffix('-') {
            Some(rest) => rest,
            None => text.strip_prefix(['-', '+']).unwrap_or(text),
        };

        Some(Self {
            digits: unsigned.trim_start_matches(CURRENCIES),
            is_negative: has_minus || is_bracketed,
            is_percentage,
        })
    }
}

/// The mantissa and the power of ten. It is `None` if what follows the letter is not an integer.
fn split_exponent(text: &str, decimal: Decimal) -> Option<(&str, i64)> {
    // Fortran's D counts only after a decimal mark, since 3D4 is more likely to be a code.
    let in_fortran = text
        .split_once(['d', 'D'])
        .filter(|(mantissa, _)| mantissa.contains(decimal.mark()));
    let Some((mantissa, exponent)) = text.split_once(['e', 'E']).or(in_fortran) else {
        return Some((text, 0));
    };

    let exponent: i32 = exponent.parse().ok()?;
    Some((mantissa, i64::from(exponent)))
}

/// The value of an unsigned mantissa, which may have thousands separators, times 10^`exponent`.
fn magnitude(mantissa: &str, exponent: i64, decimal: Decimal) -> Option<f64> {
    let (whole, fraction) = mantissa
        .split_once(decimal.mark())
        .unwrap_or((mantissa, ""));
    let groups: Vec<&str> = whole.split(|c| decimal.separates_thousands(c)).collect();
    let whole = groups.concat();

    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    if !is_digits(&whole) || !is_digits(fraction) || !is_well_grouped(&groups) {
        return None;
    }
    format!("{whole}.{fraction}e{exponent}").parse().ok()
}

/// Whether the digits are in groups of three or, as in India, of two before the last three.
fn is_well_grouped(groups: &[&str]) -> bool {
    let [first, middle @ .., last] = groups else {
        return true;
    };
    let has_groups_of = |length: usize| {
        (1..=length).contains(&first.len()) && middle.iter().all(|group| group.len() == length)
    };

    // A leading zero, as in 0,125, shows that the separator is really a decimal mark.
    !first.starts_with('0') && last.len() == 3 && (has_groups_of(3) || has_groups_of(2))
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
