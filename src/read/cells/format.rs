//! What holds for a table before it is opened: the user's settings, and the limit on its width.

use std::ops::RangeInclusive;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::date::DateOrder;
use super::number::Decimal;
use super::records::Delimiter;
use crate::error::{Error, Result, refuse};
use crate::text::{grouped, quoted, suggestion};

/// The most columns that a table may have, before and after text columns are expanded.
///
/// Rows are held dense, so without a limit one stray index in a sparse file could ask for
/// gigabytes. At the limit a row takes 80 kB.
pub const MOST_COLUMNS: usize = 10_000;

/// The hundred years that start with one of these all have four digits at most.
const EARLIEST_YEARS: RangeInclusive<i16> = 1..=9900;

/// What [`Format::set`] takes.
const KEYS: [&str; 11] = [
    "delimiter",
    "decimal",
    "date_order",
    "earliest_year",
    "header",
    "skip_lines",
    "keep_totals",
    "keep_layout",
    "encoding",
    "sheet",
    "na",
];

/// What the user has settled about a file. Whatever is left open is worked out from the file.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Format {
    pub delimiter: Option<Delimiter>,
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
    /// The first of the hundred years that two digits stand for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub earliest_year: Option<i16>,
    /// Whether the first line names the columns.
    pub header: Option<bool>,
    /// How many lines to pass over before looking for the table.
    pub skip_lines: usize,
    /// The name of a code page, such as `windows-1251`.
    pub encoding: Option<String>,
    /// The name or the number of a workbook's sheet.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sheet: Option<String>,
    /// Further words or numbers that mean "missing".
    pub missing: Vec<String>,
    /// Whether rows of totals are read like any others.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub keeps_totals: bool,
    /// Whether periods stay across the columns or among shorter ones, and labels stay unrepeated.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub keeps_layout: bool,
    /// The categories of the model that the rows are for. None of them marks a total.
    #[serde(skip)]
    pub categories: Vec<String>,
    /// Whether a row of empty cells counts as a row, where others follow it.
    #[serde(skip)]
    pub keeps_empty_rows: bool,
    /// Whether it does so at the end too, since more of the table is to come.
    #[serde(skip)]
    pub is_unfinished: bool,
    /// Whether cells are taken at face value: no short dates, units or centuries are guessed at,
    /// no spellings are merged, and an empty column is an input like any other.
    #[serde(skip)]
    pub is_literal: bool,
    /// Whether dates with offsets are turned into UTC, and not kept on their own clock.
    #[serde(skip)]
    pub is_in_utc: bool,
    /// Whether declared levels and durations are taken for plain text and numbers, and a column of
    /// marked numbers for text.
    #[serde(skip)]
    pub guesses_types: bool,
}

impl Format {
    /// Settles one thing, by its config key and with its value as text.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        match key {
            "delimiter" => self.delimiter = Some(parsed(key, value)?),
            "decimal" => self.decimal = Some(parsed(key, value)?),
            "date_order" => self.date_order = Some(parsed(key, value)?),
            "earliest_year" => match parsed(key, value)? {
                year if EARLIEST_YEARS.contains(&year) => self.earliest_year = Some(year),
                _ => refuse!(
                    "`earliest_year` must be from 1 to {}.",
                    EARLIEST_YEARS.end()
                ),
            },
            "header" => self.header = Some(parsed(key, value)?),
            "skip_lines" => self.skip_lines = parsed(key, value)?,
            "keep_totals" => self.keeps_totals = parsed(key, value)?,
            "keep_layout" => self.keeps_layout = parsed(key, value)?,
            "encoding" => self.encoding = Some(value.to_owned()),
            "sheet" => self.sheet = Some(value.to_owned()),
            "na" => self.missing.push(value.to_owned()),
            _ => refuse!(
                "a file has no setting {}. {}",
                quoted(key),
                suggestion(key, KEYS)
            ),
        }
        Ok(())
    }
}

/// A number or a truth value as JSON writes it, or else the name of a variant.
fn parsed<T: DeserializeOwned>(key: &str, value: &str) -> Result<T> {
    let json = serde_json::from_str(value).unwrap_or_else(|_| value.into());
    serde_json::from_value(json)
        .map_err(|cause| Error::input(format!("`{key}` cannot be {}: {cause}.", quoted(value))))
}

/// Refuses a table that has more than [`MOST_COLUMNS`].
pub fn check_width(columns: usize) -> Result<()> {
    if columns > MOST_COLUMNS {
        refuse!(
            "it has {} columns, and the limit is {}. Keep fewer.",
            grouped(columns),
            grouped(MOST_COLUMNS)
        );
    }
    Ok(())
}
