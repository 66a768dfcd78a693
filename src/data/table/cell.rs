//! Turns one cell into a number, or says why it is not one.

use super::date::{self, DateOrder};
use super::number::{self, Decimal};
use super::records::decode;
use crate::text::quoted;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reader {
    Number(Decimal),
    /// A number that may be neither missing nor negative.
    Weight(Decimal),
    Date(DateOrder),
    Time,
    Text,
}

/// The words and numbers that stand for a missing value.
#[derive(Clone)]
pub struct Missing {
    words: Vec<String>,
    numbers: Vec<f64>,
}

impl Missing {
    pub fn new(extra: &[String]) -> Self {
        let words: Vec<String> = extra.iter().map(|word| word.trim().to_owned()).collect();
        Self {
            numbers: words.iter().filter_map(|word| word.parse().ok()).collect(),
            words,
        }
    }

    pub fn is_word(&self, cell: &[u8]) -> bool {
        let usual = matches!(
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
        usual || self.words.iter().any(|word| word.as_bytes() == cell)
    }

    /// As [`Self::is_word`], with the words that could be a category in a column of text.
    pub fn is_word_among_numbers(&self, cell: &[u8]) -> bool {
        self.is_word(cell) || matches!(cell, b"None" | b"na" | b"NaT")
    }

    pub fn has_numbers(&self) -> bool {
        !self.numbers.is_empty()
    }

    pub fn is_number(&self, value: f64) -> bool {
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
        match self {
            _ if value.is_infinite() => {
                Err("the value is infinite or too large. Correct it, or leave it empty.".into())
            }
            Self::Weight(_) if value.is_nan() || value < 0.0 => {
                Err("a weight cannot be missing or negative. Give 0 to leave the row out.".into())
            }
            _ => Ok(value),
        }
    }

    /// The value of a cell that is not text. A missing one is NaN.
    pub fn read(self, cell: &[u8], missing: &Missing) -> Result<f64, String> {
        if missing.is_word_among_numbers(cell) {
            return self.accept(f64::NAN, missing);
        }
        let (value, expected) = match self {
            Self::Number(decimal) | Self::Weight(decimal) => match number::parse(cell, decimal) {
                Some(value) => return self.accept(value, missing),
                None if looks_numeric(cell) => (
                    None,
                    "a number with the decimal mark of the rest (see --decimal)",
                ),
                None => (None, "a number"),
            },
            Self::Date(DateOrder::Dmy) => (
                date::parse_date(cell, DateOrder::Dmy),
                "a date with the year or day first (see --date-order)",
            ),
            Self::Date(DateOrder::Mdy) => (
                date::parse_date(cell, DateOrder::Mdy),
                "a date with the year or month first (see --date-order)",
            ),
            Self::Time | Self::Text => (date::parse_time(cell), "a time of day"),
        };
        value.ok_or_else(|| {
            let cell = quoted(&decode(cell));
            format!("{cell} is not {expected}. Correct it, or mark it as missing with --na. A fit reads a column of categories with --categorical.")
        })
    }
}

pub fn looks_numeric(cell: &[u8]) -> bool {
    number::parse(cell, Decimal::Point)
        .or_else(|| number::parse(cell, Decimal::Comma))
        .is_some()
}

pub fn looks_like_date(cell: &[u8]) -> bool {
    date::parse_date(cell, DateOrder::Dmy)
        .or_else(|| date::parse_date(cell, DateOrder::Mdy))
        .is_some()
}

/// Whether a cell is a number, a date or a time in any convention.
pub fn looks_like_value(cell: &[u8]) -> bool {
    looks_numeric(cell) || looks_like_date(cell) || date::parse_time(cell).is_some()
}
