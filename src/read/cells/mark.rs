//! What publishers write in place of a plain number: 18.6* or 612 p, <1 or 90+, and --- or [x].

use super::cell::{YEARS, looks_numeric};
use super::records::{decode, trim};
use super::unit::{looks_like_unit, may_multiply};

/// Signs that send the reader to a footnote.
const FOOTNOTE_SIGNS: [&str; 4] = ["*", "#", "†", "‡"];

/// The letters by which statistical offices say that a figure is estimated, provisional, revised,
/// unreliable and so on. A flag may have several.
const FLAG_LETTERS: &str = "bcdefinprsuzEPR";
const LONGEST_FLAG: usize = 3;

/// Square brackets may hold more, such as [note 12].
const LONGEST_REFERENCE: usize = 8;

/// What a cell that has no value may be made of.
const PUNCTUATION: &str = "-–—.…:*#_/?";

/// The signs before an upper limit, and before a lower one. The longer of two comes first.
const BELOW: [&str; 3] = ["<=", "<", "≤"];
const ABOVE: [&str; 3] = [">=", ">", "≥"];

/// What had to be assumed to read a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Assumption {
    /// The mark after its number can be dropped.
    Marked,
    /// It stands for a missing value.
    Blank,
    /// It is an upper limit, and stands for half of that.
    Below,
    /// It is a limit that stands for itself.
    Limit,
    /// It is a year among shorter periods, and stands for its first day.
    Year,
    /// It is empty, and stands for the one above it.
    AsAbove,
}

impl Assumption {
    /// The value of a cell that shows `number`, and what that assumes. What is too small to measure
    /// lies between zero and the limit, and half of that is the usual stand-in. Years and negative
    /// numbers have no such zero.
    pub fn value(self, number: f64) -> (f64, Self) {
        let is_year = number.fract() == 0.0 && YEARS.contains(&(number as i64));
        match self {
            Self::Below if number > 0.0 && !is_year => (number / 2.0, self),
            Self::Below => (number, Self::Limit),
            _ => (number, self),
        }
    }
}

/// Whether some letters are a flag, and no unit.
pub fn is_only_flag(letters: &str) -> bool {
    is_flag(letters) && !looks_like_unit(letters.as_bytes())
}

/// One letter is taken for a flag even if it could be a unit. Several, such as sec, are not.
fn is_flag(letters: &str) -> bool {
    (1..=LONGEST_FLAG).contains(&letters.len())
        && letters.chars().all(|letter| FLAG_LETTERS.contains(letter))
        && (letters.len() == 1 || !looks_like_unit(letters.as_bytes()))
}

/// A cell without the mark at its end, if it has one.
fn unmarked(cell: &[u8]) -> Option<&[u8]> {
    let text = str::from_utf8(cell).ok()?;
    let within = |open: char, close: char| text.strip_suffix(close)?.rsplit_once(open);
    let is_unit = |note: &str| match note.len() {
        1 => may_multiply(note) && !is_flag(note),
        _ => looks_like_unit(note.as_bytes()),
    };
    let is_note = |note: &str| {
        (1..=LONGEST_FLAG).contains(&note.len())
            && note.bytes().all(|byte| byte.is_ascii_alphabetic())
            && !is_unit(note)
    };

    let rest = if let Some(sign) = FOOTNOTE_SIGNS.iter().find(|&sign| text.ends_with(sign)) {
        text.trim_end_matches(sign)
    } else if let Some((rest, note)) = within('(', ')') {
        is_note(note).then_some(rest)?
    } else if let Some((rest, note)) = within('[', ']') {
        (note.len() <= LONGEST_REFERENCE && !is_unit(note)).then_some(rest)?
    } else {
        let (rest, letters) = text.rsplit_once(' ')?;
        is_flag(letters).then_some(rest)?
    };
    Some(trim(rest.as_bytes()))
}

/// The same, or the whole cell if it has no mark.
pub fn without_mark(cell: &[u8]) -> &[u8] {
    unmarked(cell).unwrap_or(cell)
}

/// Whether a cell has only punctuation or a mark, or both.
pub fn is_blank(cell: &[u8]) -> bool {
    let rest = without_mark(cell);
    decode(rest).chars().all(|sign| PUNCTUATION.contains(sign))
}

/// What is left of a cell without its mark or its sign of a limit, and which of those it had.
pub fn split(cell: &[u8]) -> Option<(&[u8], Assumption)> {
    if is_blank(cell) {
        return Some((b"", Assumption::Blank));
    }
    let marked = unmarked(cell);
    let rest = marked.unwrap_or(cell);
    let after = |signs: [&str; 3]| {
        signs
            .iter()
            .find_map(|sign| rest.strip_prefix(sign.as_bytes()))
    };

    let (number, assumption) = if let Some(limit) = after(BELOW) {
        (limit, Assumption::Below)
    } else if let Some(limit) = after(ABOVE).or(rest.strip_suffix(b"+")) {
        (limit, Assumption::Limit)
    } else {
        (marked?, Assumption::Marked)
    };
    number
        .iter()
        .any(u8::is_ascii_digit)
        .then(|| (trim(number), assumption))
}

/// Whether a cell is a number with a mark, or a limit.
pub fn is_qualified_number(cell: &[u8]) -> bool {
    split(cell).is_some_and(|(number, _)| looks_numeric(number))
}

#[cfg(test)]
mod tests {
    use super::Assumption::{Below, Blank, Limit, Marked};
    use super::*;

    #[test]
    fn marks_come_off_and_units_and_codes_do_not() {
        for (cell, number, assumption) in [
            ("18.6*", "18.6", Marked),
            ("-0.25***", "-0.25", Marked),
            ("612 bep", "612", Marked),
            ("4.1(P)", "4.1", Marked),
            ("1,204 [note 3]", "1,204", Marked),
            ("< 0.5", "0.5", Below),
            ("≤5 e", "5", Below),
            (">=100", "100", Limit),
            ("90+", "90", Limit),
            ("---", "", Blank),
            (": c", "", Blank),
            ("[x]", "", Blank),
        ] {
            assert_eq!(
                split(cell.as_bytes()),
                Some((number.as_bytes(), assumption)),
                "{cell}"
            );
        }
        for cell in [
            "12", "3 kg", "5 m", "9 sec", "2b", "12 (3.4)", "7 (kg)", "12 (k)", "3 [lb]", "<", "+",
            "x",
        ] {
            assert_eq!(split(cell.as_bytes()), None, "{cell}");
        }
    }
}
