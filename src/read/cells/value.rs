//! A cell, with the type that its format gives it.

use std::borrow::Cow;

use super::date::{Instant, SECONDS_PER_HOUR, date_text, time_text};
use super::kind::Kind;

#[derive(Clone, Copy)]
#[cfg_attr(
    not(all(feature = "parquet", feature = "workbooks")),
    allow(dead_code, reason = "some types occur only in the optional formats")
)]
pub enum Value<'a> {
    Missing,
    Boolean(bool),
    /// Integers keep all their digits, for they may be codes.
    Signed(i64),
    Unsigned(u64),
    Number(f64),
    /// A date, as days since 1970.
    Days(f64),
    Instant(Instant),
    /// A time of day.
    Hours(f64),
    /// A duration.
    Seconds(f64),
    /// The only type whose meaning has to be guessed.
    Text(&'a [u8]),
}

impl<'a> Value<'a> {
    /// The kind that its type gives it.
    pub fn kind(self) -> Option<Kind> {
        match self {
            Self::Missing | Self::Text(_) => None,
            Self::Boolean(_) => Some(Kind::Text),
            Self::Signed(_) | Self::Unsigned(_) | Self::Number(_) => Some(Kind::Number),
            Self::Days(_) | Self::Instant(_) => Some(Kind::Date),
            Self::Hours(_) | Self::Seconds(_) => Some(Kind::Time),
        }
    }

    pub fn is_whole_number(self) -> bool {
        match self {
            Self::Signed(_) | Self::Unsigned(_) => true,
            Self::Number(number) => number.fract() == 0.0,
            _ => false,
        }
    }

    /// The cell as a CSV file would have it.
    pub fn text(self) -> Cow<'a, [u8]> {
        let text = match self {
            Self::Missing => String::new(),
            Self::Boolean(truth) => truth.to_string(),
            Self::Signed(integer) => integer.to_string(),
            Self::Unsigned(integer) => integer.to_string(),
            Self::Number(number) => {
                let mut digits = zmij::Buffer::new();
                let text = digits.format(number);
                text.strip_suffix(".0").unwrap_or(text).to_owned()
            }
            Self::Days(days) => date_text(days),
            Self::Instant(instant) => date_text(instant.days()),
            Self::Hours(hours) => time_text(hours),
            Self::Seconds(seconds) => time_text(seconds / SECONDS_PER_HOUR),
            Self::Text(text) => return text.into(),
        };
        text.into_bytes().into()
    }
}
