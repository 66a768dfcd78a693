//! The filled cells of a sheet.

use std::collections::HashMap;
use std::ops::Range;

use calamine::Data;

use super::serial;
use crate::error::{Error, Result};
use crate::read::cells::date::{DateOrder, parse_date, parse_time};
use crate::read::cells::value::Value;

/// The most that a workbook may unpack to, and that a sheet may take as text. It is enough for a
/// full sheet of a million rows and some twenty columns.
pub const MOST_UNPACKED_BYTES: usize = 1 << 30;

/// A sheet is a table, and no cover with a date and a version, if so many rows have values.
const FEWEST_TABLE_ROWS: usize = 5;

/// Among times of day, a serial of up to a year is a time too, such as 24:00.
const LONGEST_TIME: f64 = 366.0;

/// A row and a column, from zero.
pub type Place = (u32, u32);

pub fn too_large() -> Error {
    Error::input(format!(
        "it would unpack to more than the limit of {} GB for a workbook. Clear any cells far from \
         the table, or save the sheet as CSV.",
        MOST_UNPACKED_BYTES >> 30
    ))
}

pub enum Content {
    /// Where it is in the grid's text.
    Text(Range<u32>),
    Typed(Value<'static>),
    /// A date or a time of day, until its column has shown which.
    Serial(f64),
}

#[derive(Default)]
pub struct Grid {
    /// The cells of text, one after another.
    pub text: Vec<u8>,
    pub cells: Vec<(Place, Content)>,
    /// For the first cell of each merged block, the last of the rows for which it holds.
    pub merged_down: HashMap<Place, u32>,
    pub unsaved_formulas: usize,
}

impl Grid {
    pub fn add(&mut self, place: Place, data: &Data) -> Result<()> {
        let content = match data {
            Data::Empty => return Ok(()),
            Data::String(text) if text.trim().is_empty() => return Ok(()),
            Data::Int(integer) => Content::Typed(Value::Signed(*integer)),
            Data::Float(number) => Content::Typed(Value::Number(*number)),
            Data::Bool(truth) => Content::Typed(Value::Boolean(*truth)),
            Data::DateTime(cell) if cell.is_duration() => {
                Content::Typed(serial::as_time(cell.as_f64()))
            }
            Data::DateTime(cell) => Content::Serial(cell.as_f64()),
            Data::DateTimeIso(text)
                if let Some(days) = parse_date(text.as_bytes(), DateOrder::Ymd.into()) =>
            {
                Content::Typed(Value::Days(days))
            }
            Data::DurationIso(text) if let Some(hours) = parse_time(text.as_bytes()) => {
                Content::Typed(Value::Hours(hours))
            }
            Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => {
                self.keep(text)?
            }
            Data::Error(error) => self.keep(&error.to_string())?,
        };
        self.cells.push((place, content));
        Ok(())
    }

    fn keep(&mut self, text: &str) -> Result<Content> {
        // Many cells may share one long string, which the file holds only once.
        let start = self.text.len();
        if start + text.len() > MOST_UNPACKED_BYTES {
            return Err(too_large());
        }
        self.text.extend(text.bytes());
        Ok(Content::Text(start as u32..self.text.len() as u32))
    }

    /// Makes a number of the cell at `place`, if it was taken for a date. The cells must be sorted.
    pub fn undate(&mut self, place: Place) {
        if let Ok(index) = self.cells.binary_search_by_key(&place, |cell| cell.0)
            && let Content::Serial(number) = self.cells[index].1
        {
            self.cells[index].1 = Content::Typed(Value::Number(number));
        }
    }

    /// Makes each serial a time of day if most of those in its column are, and else a date.
    pub fn settle_serials(&mut self, counts_from_1904: bool) {
        let mut lead_of_times: HashMap<u32, isize> = HashMap::new();
        for ((_, column), content) in &self.cells {
            if let Content::Serial(days) = content {
                let vote = if (0.0..1.0).contains(days) { 1 } else { -1 };
                *lead_of_times.entry(*column).or_default() += vote;
            }
        }
        for ((_, column), content) in &mut self.cells {
            if let Content::Serial(days) = *content {
                let is_time = lead_of_times[column] >= 0 && days.abs() < LONGEST_TIME;
                *content = Content::Typed(if is_time {
                    serial::as_time(days)
                } else {
                    serial::as_date(days, counts_from_1904)
                });
            }
        }
    }

    pub fn rows_with_values(&self) -> usize {
        let rows = self.cells.chunk_by(|a, b| a.0.0 == b.0.0);
        let is_value = |(_, content): &(Place, Content)| !matches!(content, Content::Text(_));
        rows.filter(|row| row.iter().any(is_value)).count()
    }

    pub fn looks_like_table(&self) -> bool {
        self.rows_with_values() >= FEWEST_TABLE_ROWS
    }
}
