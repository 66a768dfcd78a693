//! A cell of a format that gives its cells types, as Parquet, workbooks and JSON do.

use std::borrow::Cow;

use super::date::{date_text, time_text};

/// A column is made sense of from this many cells if they are text: about as many as the head of a
/// CSV file has. Of any other type far fewer will do.
pub const SAMPLED_TEXTS: usize = 20_000;
pub const SAMPLED_VALUES: usize = 500;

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
    /// The same in UTC, where the file says that it is.
    Instant(f64),
    /// A time of day.
    Hours(f64),
    Text(&'a [u8]),
}

impl<'a> Value<'a> {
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
            Self::Days(days) | Self::Instant(days) => date_text(days),
            Self::Hours(hours) => time_text(hours),
            Self::Text(text) => return text.into(),
        };
        text.into_bytes().into()
    }
}
