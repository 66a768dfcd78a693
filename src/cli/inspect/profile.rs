//! One pass over every column of a table, which puts up with cells that cannot be read.

use std::collections::HashMap;
use std::ops::ControlFlow;

use ndarray::ArrayView1;

use crate::error::Result;
use crate::numeric::Moments;
use crate::numeric::progress::Task;
use crate::read::{Raw, Reader, Request, Table};

/// The words of a column are told apart up to this many, so that free text takes little memory.
const MOST_WORDS: usize = 10_000;

/// Rows are kept at an even stride, up to this many cells and this many rows.
const MOST_KEPT_CELLS: usize = 4_000_000;
const MOST_KEPT_ROWS: usize = 20_000;

/// One end of a column's range: its most extreme value, and the next.
#[derive(Clone, Copy)]
pub struct End {
    /// One for the greatest values, and minus one for the least.
    direction: f64,
    pub value: f64,
    pub count: usize,
    pub next: f64,
}

impl End {
    fn new(direction: f64) -> Self {
        let nothing = -direction * f64::INFINITY;
        Self {
            direction,
            value: nothing,
            count: 0,
            next: nothing,
        }
    }

    fn add(&mut self, value: f64) {
        let is_beyond = |other: f64| self.direction * value > self.direction * other;
        if value == self.value {
            self.count += 1;
        } else if is_beyond(self.value) {
            self.next = self.value;
            self.value = value;
            self.count = 1;
        } else if is_beyond(self.next) {
            self.next = value;
        }
    }
}

/// What a pass has found in one column.
pub struct Profile {
    pub request: Request,
    /// For text, only the count means anything.
    pub moments: Moments,
    /// The low end and the high end.
    pub ends: [End; 2],
    /// Each word, with its number in `kept` and its count.
    words: HashMap<String, (usize, usize)>,
    pub has_more_words: bool,
    /// How many cells cannot be read, and why not the first.
    pub unreadable: usize,
    pub first_fault: Option<String>,
    /// The cells of some rows, which are the same rows in every column.
    pub kept: Vec<f64>,
}

impl Profile {
    fn new(request: &Request) -> Self {
        Self {
            request: request.clone(),
            moments: Moments::EMPTY,
            ends: [End::new(-1.0), End::new(1.0)],
            words: HashMap::new(),
            has_more_words: false,
            unreadable: 0,
            first_fault: None,
            kept: Vec::new(),
        }
    }

    pub fn is_text(&self) -> bool {
        self.request.reader == Reader::Text
    }

    /// The words with their counts, the commonest first.
    pub fn words(&self) -> Vec<(&str, usize)> {
        let words = self.words.iter();
        let mut words = Vec::from_iter(words.map(|(word, &(_, count))| (word.as_str(), count)));
        words.sort_by_key(|&(word, count)| (std::cmp::Reverse(count), word));
        words
    }

    /// Takes in the `cells` of a chunk, and gives them with each word as its number in the table.
    fn add(&mut self, cells: ArrayView1<f64>, words: &[String]) -> Vec<f64> {
        self.moments = self.moments.merged(Moments::of(cells));
        if self.is_text() {
            let number = |&code: &f64| {
                if code.is_nan() {
                    f64::NAN
                } else {
                    self.count_word(&words[code as usize])
                }
            };
            return cells.iter().map(number).collect();
        }

        self.unreadable += words.len();
        if self.first_fault.is_none() {
            self.first_fault = words.first().cloned();
        }
        for &value in cells {
            self.ends.iter_mut().for_each(|end| end.add(value));
        }
        cells.to_vec()
    }

    fn count_word(&mut self, word: &str) -> f64 {
        let next_number = self.words.len();
        if let Some((number, count)) = self.words.get_mut(word) {
            *count += 1;
            return *number as f64;
        }
        if next_number == MOST_WORDS {
            self.has_more_words = true;
            return f64::NAN;
        }
        self.words.insert(word.to_owned(), (next_number, 1));
        next_number as f64
    }
}

/// The number of rows, and a profile for each of the `requests`, which must be lenient.
pub fn scan(table: &Table, requests: &[Request]) -> Result<(usize, Vec<Profile>)> {
    let mut profiles = Vec::from_iter(requests.iter().map(Profile::new));
    let most_kept = MOST_KEPT_ROWS.min(MOST_KEPT_CELLS / requests.len().max(1));
    let mut rows: usize = 0;
    let mut stride = 1;

    let task = Task::open_ended("reading rows");
    table.scan(requests, &mut |raw: Raw| {
        let count = raw.values.nrows();
        while (rows + count) / stride > most_kept {
            stride *= 2;
            for profile in &mut profiles {
                profile.kept = profile.kept.iter().copied().step_by(2).collect();
            }
        }

        let first_kept = rows.next_multiple_of(stride) - rows;
        for (index, profile) in profiles.iter_mut().enumerate() {
            let cells = profile.add(raw.values.column(index), &raw.words[index]);
            profile
                .kept
                .extend(cells.into_iter().skip(first_kept).step_by(stride));
        }
        rows += count;
        task.advance(count);
        Ok(ControlFlow::Continue(()))
    })?;
    Ok((rows, profiles))
}
