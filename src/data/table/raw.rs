//! A chunk of a table after parsing and before encoding.

use std::collections::HashMap;
use std::ops::ControlFlow;

use super::cell::{Missing, Reader};
use super::records::decode;
use crate::numeric::{Matrix, dense};

/// One column to read, and how.
#[derive(Clone)]
pub struct Request {
    pub column: usize,
    pub reader: Reader,
}

pub type RawVisitor<'v> = &'v mut dyn FnMut(Raw) -> crate::error::Result<ControlFlow<()>>;

pub struct Raw {
    /// A column for each request. Missing values are NaN. Text is an index into `words`.
    pub values: Matrix,
    /// For each request, the distinct words of this chunk.
    pub words: Vec<Vec<String>>,
}

/// One spelling for a label that is a number, so that +1, 1 and 1.0 are one class, and for its spaces.
fn canonical(word: &str) -> String {
    const EXACT_DIGITS: usize = 15;
    let is_short = word.len() <= EXACT_DIGITS || word.contains('.');
    match word.parse::<f64>() {
        Ok(value) if is_short && value.abs() < 1e15 => (value + 0.0).to_string(),
        _ => word.replace('\u{a0}', " "),
    }
}

/// Builds a [`Raw`] cell by cell, in row order.
pub struct RawBuilder<'a> {
    pub values: Vec<f64>,
    requests: &'a [Request],
    missing: &'a Missing,
    takes_any_finite: bool,
    codes: Vec<HashMap<Vec<u8>, usize>>,
    words: Vec<Vec<String>>,
}

impl<'a> RawBuilder<'a> {
    pub fn new(requests: &'a [Request], missing: &'a Missing) -> Self {
        let count = requests.len();
        Self {
            values: Vec::new(),
            requests,
            missing,
            takes_any_finite: !missing.has_numbers()
                && requests
                    .iter()
                    .all(|request| matches!(request.reader, Reader::Number(_))),
            codes: vec![HashMap::new(); count],
            words: vec![Vec::new(); count],
        }
    }

    fn code(&mut self, request: usize, cell: &[u8]) -> f64 {
        if let Some(&code) = self.codes[request].get(cell) {
            return code as f64;
        }
        let word = canonical(&decode(cell));
        if self.missing.is_word(cell) || self.missing.is_word(word.as_bytes()) {
            return f64::NAN;
        }
        let code = self.words[request].len();
        self.codes[request].insert(cell.to_vec(), code);
        self.words[request].push(word);
        code as f64
    }

    pub fn push_cell(&mut self, request: usize, cell: &[u8]) -> Result<(), String> {
        let value = match self.requests[request].reader {
            Reader::Text => self.code(request, cell),
            reader => reader.read(cell, self.missing)?,
        };
        self.values.push(value);
        Ok(())
    }

    /// Adds a row whose cells are all parsed already. An error comes with the request that it is about.
    #[inline]
    pub fn push_numbers(&mut self, row: &[f64]) -> Result<(), (&'a Request, String)> {
        if self.takes_any_finite && row.iter().all(|value| value.is_finite()) {
            self.values.extend(
                self.requests
                    .iter()
                    .map(|request| row.get(request.column).copied().unwrap_or(0.0)),
            );
            return Ok(());
        }
        self.push_checked(row)
    }

    /// A request for a column past the row's end reads zero.
    fn push_checked(&mut self, row: &[f64]) -> Result<(), (&'a Request, String)> {
        for (index, request) in self.requests.iter().enumerate() {
            let value = row.get(request.column).copied().unwrap_or(0.0);
            let value = match request.reader {
                Reader::Text => self.code(index, value.to_string().as_bytes()),
                reader => reader
                    .accept(value, self.missing)
                    .map_err(|cause| (request, cause))?,
            };
            self.values.push(value);
        }
        Ok(())
    }

    #[inline]
    pub fn push_empty_rows(&mut self, count: usize) {
        self.values
            .resize(self.values.len() + count * self.requests.len(), f64::NAN);
    }

    pub fn finish(self) -> Raw {
        Raw {
            values: dense::matrix(self.values, self.requests.len()),
            words: self.words,
        }
    }
}
