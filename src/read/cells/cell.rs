//! Turns one cell into a number, or says why it is not one.

use std::ops::Range;

use super::date::{self, DateOrder, DateStyle};
use super::mark::is_qualified_number;
use super::number::{self, Decimal};
use super::records::decode;
use crate::text::quoted;

/// The integers that are taken for years. The range covers the usual records and forecasts.
pub const YEARS: Range<i64> = 1800..2200;

/// How the cells of a column are read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reader {
    Number(Decimal),
    /// A number that may be neither missing nor negative.
    Weight(Decimal),
    Date(DateStyle),
    /// The seconds by which a date is ahead of UTC. They are missing if it does not say.
    Offset,
    Time,
    /// A category. Its number depends on the other cells, so `RawBuilder` gives it one.
    Text,
}

/// The words and numbers that stand for a missing value: the usual ones, and the user's own.
#[derive(Clone)]
pub struct Missing {
    words: Vec<String>,
    /// The values of those words that are numbers, so that -999 also matches -999.0.
    numbers: Vec<f64>,
}

impl Missing {
    pub fn new(extra: &[String]) -> Self {
        let words: Vec<String> = extra.iter().map(|word| word.trim().to_owned()).collect();
        // A binary file may hold -999.9 in single precision, which is another number.
        let numbers = words
            .iter()
            .filter_map(|word| word.parse::<f64>().ok())
            .flat_map(|number| [number, f64::from(number as f32)])
            .collect();
        Self { words, numbers }
    }

    /// Whether a cell means "missing" in a column of any kind.
    pub fn is_word(&self, cell: &[u8]) -> bool {
        let is_usual = matches!(
            cell,
            b"" | b"NA"
                | b"NaN"
                | b"nan"
                | b"N/A"
                | b"n/a"
                | b"?"
                | b"NULL"
                | b"null"
                | b"#N/A"
                | b"<NA>"
        );
        is_usual || self.words.iter().any(|word| word.as_bytes() == cell)
    }

    /// Whether a cell means "missing" in a column that is not text. This takes in a few more words,
    /// which in a column of text could be categories.
    pub fn is_word_among_numbers(&self, cell: &[u8]) -> bool {
        self.is_word(cell) || matches!(cell, b"None" | b"na" | b"NaT" | b"." | b"..")
    }

    /// Whether a cell is a word: neither a value nor missing.
    pub fn is_text(&self, cell: &[u8]) -> bool {
        !self.is_word_among_numbers(cell) && !looks_like_value(cell) && !is_qualified_number(cell)
    }

    pub fn has_own_words(&self) -> bool {
        !self.words.is_empty()
    }

    /// Whether any number other than NaN means "missing".
    pub fn has_numbers(&self) -> bool {
        !self.numbers.is_empty()
    }

    fn is_number(&self, value: f64) -> bool {
        value.is_nan() || self.numbers.contains(&value)
    }
}

impl Reader {
    /// Checks a number that is already parsed. A missing one becomes NaN.
    pub fn accept(self, value: f64, missing: &Missing) -> Result<f64, String> {
        let value = if missing.is_number(value) {
            f64::NAN
        } else {
            value
        };

        if value.is_infinite() {
            return Err(
                "the value is infinite or too large. Correct it, or leave it empty.".into(),
            );
        }
        if matches!(self, Self::Weight(_)) && (value.is_nan() || value < 0.0) {
            return Err(
                "a weight cannot be missing or negative. Give 0 to leave the row out.".into(),
            );
        }
        Ok(value)
    }

    /// The value of a cell that is not text. A missing one is NaN.
    pub fn read(self, cell: &[u8], missing: &Missing) -> Result<f64, String> {
        if missing.is_word_among_numbers(cell) {
            return self.accept(f64::NAN, missing);
        }

        let complaint = || self.complaint(cell);
        match self {
            Self::Number(decimal) | Self::Weight(decimal) => {
                let value = number::parse(cell, decimal).ok_or_else(complaint)?;
                self.accept(value, missing)
            }
            Self::Date(style) => date::parse_date(cell, style).ok_or_else(complaint),
            Self::Offset => Ok(date::offset_of(cell).map_or(f64::NAN, f64::from)),
            Self::Time | Self::Text => date::parse_time(cell).ok_or_else(complaint),
        }
    }

    /// The message for a cell that cannot be read.
    fn complaint(self, cell: &[u8]) -> String {
        let expected = match self {
            Self::Number(_) | Self::Weight(_) if looks_numeric(cell) => {
                "a number with the decimal mark of the rest (see `decimal`)"
            }
            Self::Number(_) | Self::Weight(_) => "a number",
            Self::Date(style) => match style.order {
                DateOrder::Dmy => "a date with the year or day first (see `date_order`)",
                DateOrder::Mdy => "a date with the year or month first (see `date_order`)",
                DateOrder::Ymd => "a date with the year first (see `date_order`)",
            },
            Self::Offset | Self::Time | Self::Text => "a time of day or a duration",
        };
        format!(
            "{} is not {expected}. Correct it, or mark it as missing with `na`. A fit reads a \
             column of categories with `categorical`.",
            quoted(&decode(cell))
        )
    }
}

/// Whether a cell is a number with either decimal mark.
pub fn looks_numeric(cell: &[u8]) -> bool {
    number::parse(cell, Decimal::Point).is_some() || number::parse(cell, Decimal::Comma).is_some()
}

/// Whether a cell is a range or a bound: 1 - 10%, <5, 3+, 5 or more.
pub fn looks_like_range(cell: &[u8]) -> bool {
    const BOUNDS: [&str; 9] = [
        "more", "less", "fewer", "over", "under", "above", "below", "plus", "up to",
    ];
    let text = decode(cell).to_lowercase();
    let has_digit = |part: &str| part.contains(|c: char| c.is_ascii_digit());
    let is_split_by = |mark: &&str| {
        let ends = text.split_once(mark);
        ends.is_some_and(|(low, high)| has_digit(low) && has_digit(high))
    };

    let is_marked = text.contains(['<', '>', '≤', '≥', '+']) && has_digit(&text);
    is_marked
        || ["-", "–", " to "].iter().any(is_split_by)
        || BOUNDS.iter().any(|word| text.contains(word))
}

/// Whether a cell is a full date in any order.
pub fn looks_like_date(cell: &[u8]) -> bool {
    date::is_full_date(cell, DateOrder::Dmy)
        || date::is_full_date(cell, DateOrder::Mdy)
        || (date::may_start_with_year(cell) && date::is_full_date(cell, DateOrder::Ymd))
}

/// Whether a cell can be read as a date, even as a short one that could be something else.
pub fn reads_as_date(cell: &[u8]) -> bool {
    date::parse_date(cell, DateOrder::Dmy.into()).is_some()
}

pub fn looks_like_time(cell: &[u8]) -> bool {
    date::parse_time(cell).is_some()
}

/// Whether a cell is a value, which here means a number, a date or a time, as opposed to a word.
pub fn looks_like_value(cell: &[u8]) -> bool {
    looks_numeric(cell) || looks_like_date(cell) || looks_like_time(cell)
}
