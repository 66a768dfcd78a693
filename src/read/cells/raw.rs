//! A chunk of a table after parsing and before encoding.
//!
//! Every format's reader fills a [`RawBuilder`] with the columns that were requested. Chunks are
//! parsed in parallel, so each numbers the words of its text columns by itself.

use std::collections::HashMap;
use std::ops::ControlFlow;

use super::assumed::Assumed;
use super::cell::{Missing, Reader};
use super::date::{Clock, Instant, SECONDS_PER_HOUR, offset_of, period_of};
use super::mark::{self, Assumption};
use super::number::EXACT_DIGITS;
use super::records::decode;
use super::unit;
use super::value::Value;
use crate::numeric::{Matrix, dense};
use crate::text::quoted;

/// The smallest number with more than [`EXACT_DIGITS`] before its decimal point.
const FIRST_INEXACT: f64 = 1e15;

/// One column to read, and how.
#[derive(Clone)]
pub struct Request {
    pub column: usize,
    pub reader: Reader,
    /// What may follow each number.
    pub unit: Option<String>,
    /// The clock on which dates are to be put. Without one, it is UTC.
    pub clock: Option<Clock>,
    /// The ticks in a second, if whole numbers are dates as counts of those.
    pub ticks: Option<i64>,
    /// Whether a bare year is a date.
    pub takes_years: bool,
    /// The words that are categories just as they stand.
    pub literal_levels: Vec<String>,
    /// Whether every word is, so that only an empty cell is missing.
    pub is_verbatim: bool,
    /// Whether an empty cell stands for the one above it.
    pub fills_down: bool,
    /// Whether a cell that cannot be read counts as missing, and does not end the pass. The cause
    /// is then put among the column's words.
    pub is_lenient: bool,
}

impl Request {
    pub fn new(column: usize, reader: Reader) -> Self {
        Self {
            column,
            reader,
            unit: None,
            clock: None,
            ticks: None,
            takes_years: false,
            fills_down: false,
            literal_levels: Vec::new(),
            is_verbatim: false,
            is_lenient: false,
        }
    }

    /// The value of a cell that is not text.
    fn read(&self, cell: &[u8], missing: &Missing) -> Result<f64, String> {
        if let Some(clock) = &self.clock {
            let value = self.reader.read(cell, missing)?;
            return Ok(match (offset_of(cell), self.reader) {
                (None, _) => value,
                (offset, Reader::Time) => clock.local_hours(value, offset),
                (offset, _) => clock.local(value, offset),
            });
        }
        let Some(unit) = &self.unit else {
            return self.reader.read(cell, missing);
        };
        match unit::strip(cell, unit) {
            Ok(number) => self.reader.read(number, missing),
            Err(_) if missing.is_word(cell) => self.reader.read(cell, missing),
            Err(other) => Err(format!(
                "{} is in {}, and the column is read in {}. Convert it.",
                quoted(&decode(cell)),
                quoted(&other),
                quoted(unit)
            )),
        }
    }
}

/// Some consecutive rows of the requested columns.
pub struct Raw {
    /// A column for each request. Missing values are NaN. Text is an index into `words`.
    pub values: Matrix,
    /// For each request, the distinct words of this chunk.
    pub words: Vec<Vec<String>>,
    /// Where each row is in its file, unless the rows simply follow one another.
    pub places: Vec<usize>,
    pub assumed: Assumed,
}

/// Takes each chunk of a pass, and says whether to go on.
pub type RawVisitor<'v> = &'v mut dyn FnMut(Raw) -> crate::error::Result<ControlFlow<()>>;

/// One spelling for each category, so that +1, 1 and 1.0 are the same, as are a space and a
/// no-break space, and 0.1 in either precision.
pub fn canonical(word: &str) -> String {
    let is_long_code = word.len() > EXACT_DIGITS && !word.contains('.');
    match word.parse::<f64>() {
        Ok(value)
            if value.fract() != 0.0
                && f64::from(value as f32) == value
                && word.len() > EXACT_DIGITS =>
        {
            (value as f32).to_string()
        }
        // Adding zero turns -0 into 0.
        Ok(value) if !is_long_code && value.abs() < FIRST_INEXACT => (value + 0.0).to_string(),
        _ => word.replace('\u{a0}', " "),
    }
}

/// The requested cell of a row of numbers. A sparse file may lack a column, which is then zero.
#[inline]
fn requested_cell(row: &[f64], request: &Request) -> f64 {
    row.get(request.column).copied().unwrap_or(0.0)
}

/// Builds a [`Raw`] cell by cell, in row order.
pub struct RawBuilder<'a> {
    pub values: Vec<f64>,
    pub places: Vec<usize>,
    pub assumed: Assumed,
    requests: &'a [Request],
    missing: &'a Missing,
    /// Whether a finite number needs no further check in any requested column.
    takes_any_finite: bool,
    /// For each request, the index into `words` of each cell that has been seen.
    codes: Vec<HashMap<Vec<u8>, usize>>,
    words: Vec<Vec<String>>,
}

impl<'a> RawBuilder<'a> {
    pub fn new(requests: &'a [Request], missing: &'a Missing) -> Self {
        let is_number = |request: &Request| matches!(request.reader, Reader::Number(_));
        Self {
            values: Vec::new(),
            places: Vec::new(),
            assumed: Assumed::default(),
            requests,
            missing,
            takes_any_finite: !missing.has_numbers() && requests.iter().all(is_number),
            codes: vec![HashMap::new(); requests.len()],
            words: vec![Vec::new(); requests.len()],
        }
    }

    /// The index of a text cell among its column's words, or NaN if it is missing.
    fn code(&mut self, request: usize, cell: &[u8]) -> f64 {
        if let Some(&code) = self.codes[request].get(cell) {
            return code as f64;
        }

        let mut word = decode(cell).into_owned();
        let own = &self.requests[request];
        let is_literal =
            (own.is_verbatim && !word.is_empty()) || own.literal_levels.contains(&word);
        if !is_literal {
            word = canonical(&word);
            if self.missing.is_word(cell) || self.missing.is_word(word.as_bytes()) {
                return f64::NAN;
            }
        }

        let code = self.words[request].len();
        self.codes[request].insert(cell.to_vec(), code);
        self.words[request].push(word);
        code as f64
    }

    /// The number for a cell of text, which is for the request with the given index.
    #[inline]
    fn of_text(&mut self, request: usize, cell: &[u8]) -> Result<f64, String> {
        match self.requests[request].reader {
            Reader::Text => Ok(self.code(request, cell)),
            _ => {
                let read = self.requests[request].read(cell, self.missing);
                read.or_else(|cause| match self.of_qualified(request, cell) {
                    Some(number) => Ok(number),
                    None => self.excuse(request, cause),
                })
            }
        }
    }

    /// The number for a cell that is a limit or a bare year, has a mark, or has nothing else.
    fn of_qualified(&mut self, index: usize, cell: &[u8]) -> Option<f64> {
        let request = &self.requests[index];
        if request.takes_years
            && let Some((_, start)) = period_of(cell)
        {
            self.assumed.add(Assumption::Year, request.column, cell);
            return Some(start);
        }
        let (bare, assumption) = mark::split(cell)?;
        let has_unit = request
            .unit
            .as_ref()
            .is_some_and(|own| !mark::is_only_flag(own));
        let is_in_other_unit = has_unit && unit::split(cell).is_some();
        let is_limit = matches!(assumption, Assumption::Below | Assumption::Limit);
        if is_in_other_unit || (is_limit && matches!(request.reader, Reader::Date(_))) {
            return None;
        }
        let (number, assumption) = assumption.value(request.read(bare, self.missing).ok()?);
        self.assumed.add(assumption, request.column, cell);
        Some(number)
    }

    /// What stands in for a cell that cannot be read, if its request is lenient.
    fn excuse(&mut self, request: usize, cause: String) -> Result<f64, String> {
        if !self.requests[request].is_lenient {
            return Err(cause);
        }
        self.words[request].push(cause);
        Ok(f64::NAN)
    }

    /// The number for a cell. One of another type than the request wants goes by way of its text.
    #[inline]
    pub fn number(&mut self, request: usize, value: Value) -> Result<f64, String> {
        let Request {
            reader,
            clock,
            ticks,
            ..
        } = &self.requests[request];
        let number = match (*reader, value) {
            (Reader::Number(_) | Reader::Weight(_), _) => match value {
                Value::Number(number) | Value::Seconds(number) => number,
                Value::Signed(integer) => integer as f64,
                Value::Unsigned(integer) => integer as f64,
                Value::Boolean(truth) => f64::from(truth),
                _ => return self.of_text(request, &value.text()),
            },
            (Reader::Date(_) | Reader::Time, _)
                if self.missing.has_own_words() && self.missing.is_word(&value.text()) =>
            {
                return Ok(f64::NAN);
            }
            (Reader::Date(_), Value::Instant(instant)) => {
                return Ok(match clock {
                    Some(clock) => clock.local_of_instant(instant),
                    None => instant.days(),
                });
            }
            (Reader::Offset, Value::Instant(instant)) => {
                return Ok(instant.offset.unwrap_or(0).into());
            }
            (Reader::Date(_), Value::Days(days)) => return Ok(days),
            (Reader::Date(_), Value::Signed(count)) if let Some(ticks) = *ticks => {
                return self.number(request, Value::Instant(Instant::new(count, ticks, None)));
            }
            // pandas writes the counts as floats if any is missing.
            (Reader::Date(_), Value::Number(count))
                if ticks.is_some() && value.is_whole_number() =>
            {
                return self.number(request, Value::Signed(count as i64));
            }
            (Reader::Time, Value::Hours(hours)) => return Ok(hours),
            (Reader::Time, Value::Seconds(seconds)) => return Ok(seconds / SECONDS_PER_HOUR),
            _ => return self.of_text(request, &value.text()),
        };

        if self.takes_any_finite && number.is_finite() {
            return Ok(number);
        }
        let accepted = reader.accept(number, self.missing);
        accepted.or_else(|cause| self.excuse(request, cause))
    }

    /// Adds the next cell, which is for the request with the given index.
    #[inline(always)]
    pub fn push(&mut self, request: usize, value: Value) -> Result<(), String> {
        let number = match value {
            // Most typed cells end here, where the caller's loop needs no call.
            Value::Number(number) if self.takes_any_finite && number.is_finite() => number,
            Value::Text(text) => self.of_text(request, text)?,
            typed => self.number(request, typed)?,
        };
        self.values.push(number);
        Ok(())
    }

    /// Adds the requested cells of a row that is all numbers. An error comes with its request.
    #[inline]
    pub fn push_numbers(&mut self, row: &[f64]) -> Result<(), (&'a Request, String)> {
        if self.takes_any_finite && row.iter().all(|value| value.is_finite()) {
            let requests = self.requests.iter();
            self.values
                .extend(requests.map(|request| requested_cell(row, request)));
            return Ok(());
        }
        self.push_checked(row)
    }

    /// The slow path of [`Self::push_numbers`], for gaps, weights and numbers that are categories.
    fn push_checked(&mut self, row: &[f64]) -> Result<(), (&'a Request, String)> {
        for (index, request) in self.requests.iter().enumerate() {
            let number = requested_cell(row, request);
            let value = match request.reader {
                Reader::Text => self.code(index, number.to_string().as_bytes()),
                reader => reader
                    .accept(number, self.missing)
                    .or_else(|cause| self.excuse(index, cause))
                    .map_err(|cause| (request, cause))?,
            };
            self.values.push(value);
        }
        Ok(())
    }

    /// Starts a row at `place`, after `empty_rows` in which every cell is missing.
    #[inline]
    pub fn start_row(&mut self, place: usize, empty_rows: usize) {
        for _ in 0..empty_rows {
            self.values.extend(self.requests.iter().map(|_| f64::NAN));
            self.places.push(place);
        }
        self.places.push(place);
    }

    pub fn finish(self) -> Raw {
        Raw {
            values: dense::matrix(self.values, self.requests.len()),
            words: self.words,
            places: self.places,
            assumed: self.assumed,
        }
    }
}
