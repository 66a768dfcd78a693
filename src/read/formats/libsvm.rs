//! Reads the sparse format of LIBSVM, in which a line is a label and then `index:value` pairs.
//!
//! The table has a column for each index, named `x1`, `x2` and so on, and then one for the label.
//! An index that a line does not mention has the value zero.

use std::fmt;
use std::ops::ControlFlow;

use super::body::Body;
use crate::error::Result;
use crate::read::bytes::chunks::{self, Fault};
use crate::read::bytes::source::Source;
use crate::read::cells::cell::Missing;
use crate::read::cells::format::{Format, MOST_COLUMNS};
use crate::read::cells::raw::{Raw, RawBuilder, RawVisitor, Request};
use crate::read::cells::records::{Delimiter, Records, decode, is_line_end, whole_lines};
use crate::text::{grouped, quoted};

/// How many lines are searched for a pair. Comments and rows of zeros have none, and neither has a
/// plain column of numbers, so the search has to end somewhere.
const LINES_SEARCHED: usize = 100;

/// An open LIBSVM file.
pub struct Libsvm {
    source: Source,
    indices: Indices,
    missing: Missing,
}

/// The range of the indices that some lines mention.
#[derive(Clone, Copy)]
struct Indices {
    /// One, or zero if the file counts from there.
    first: usize,
    last: usize,
}

struct Pair {
    index: usize,
    value: f64,
}

/// Why a line cannot be read.
enum BadLine {
    /// The first word is not a number.
    Label(String),
    /// A later word is not a pair, or its index does not exceed the one before.
    Pair(String),
    /// A pair is well formed, but its index is past the limit on columns.
    IndexTooLarge(usize),
}

impl fmt::Display for BadLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Label(word) => {
                write!(f, "the label {} is not a number. Correct it.", quoted(word))
            }
            Self::Pair(word) => write!(
                f,
                "{} is not index:value with a rising index. Correct it.",
                quoted(word)
            ),
            Self::IndexTooLarge(index) => write!(
                f,
                "index {index} is past the limit of {} columns. Keep fewer.",
                grouped(MOST_COLUMNS)
            ),
        }
    }
}

/// A number, or NaN for a word that means "missing".
fn parse_value(word: &str, missing: &Missing) -> Option<f64> {
    let as_gap = || missing.is_word(word.as_bytes()) && !word.is_empty();
    word.parse().ok().or_else(|| as_gap().then_some(f64::NAN))
}

fn parse_pair(word: &str, missing: &Missing) -> Option<Pair> {
    let (index, value) = word.split_once(':')?;
    Some(Pair {
        index: index.parse().ok()?,
        value: parse_value(value, missing)?,
    })
}

/// Gives the label of a line and puts its pairs in `pairs`. A blank line or a comment has no label.
fn parse_line(
    line: &[u8],
    missing: &Missing,
    pairs: &mut Vec<Pair>,
) -> std::result::Result<Option<f64>, BadLine> {
    let line = decode(line);
    let before_comment = line.split('#').next().unwrap_or("");
    // Data for ranking gives each row a query id, which is not an input.
    let mut words = before_comment
        .split_whitespace()
        .filter(|word| !word.starts_with("qid:"));

    let Some(label) = words.next() else {
        return Ok(None);
    };
    let label = parse_value(label, missing).ok_or_else(|| BadLine::Label(label.into()))?;

    pairs.clear();
    for word in words {
        let pair = parse_pair(word, missing).ok_or_else(|| BadLine::Pair(word.into()))?;
        if pair.index >= MOST_COLUMNS {
            return Err(BadLine::IndexTooLarge(pair.index));
        }
        if pairs.last().is_some_and(|last| last.index >= pair.index) {
            return Err(BadLine::Pair(word.into()));
        }
        pairs.push(pair);
    }
    Ok(Some(label))
}

/// Hands the label and the pairs of each row of a chunk to `take`.
fn each_row(
    text: &[u8],
    missing: &Missing,
    mut take: impl FnMut(f64, &[Pair]) -> std::result::Result<(), String>,
) -> std::result::Result<(), Fault> {
    let mut lines = Records::new(text, Delimiter::None);
    let mut pairs = Vec::new();
    while lines.has_next() {
        let offset = lines.position;
        let fault = |message| Fault { offset, message };

        match parse_line(lines.rest_of_line(), missing, &mut pairs) {
            Ok(Some(label)) => take(label, &pairs).map_err(fault)?,
            Ok(None) => {}
            Err(bad_line) => return Err(fault(bad_line.to_string())),
        }
    }
    Ok(())
}

/// Whether the first line with more than a label is in this format.
pub fn is_libsvm(head: &[u8], format: &Format) -> bool {
    let missing = Missing::new(&format.missing);
    let mut pairs = Vec::new();
    for line in head.split(|&byte| is_line_end(byte)).take(LINES_SEARCHED) {
        match parse_line(line, &missing, &mut pairs) {
            Ok(_) if pairs.is_empty() => {}
            Ok(_) => return true,
            // The format is right, and reading the file will say that it is too wide.
            Err(BadLine::IndexTooLarge(_)) => return true,
            Err(BadLine::Label(_) | BadLine::Pair(_)) => return false,
        }
    }
    false
}

impl Indices {
    /// Every table has the column `x1`, even if no line mentions it.
    const NARROWEST: Self = Self { first: 1, last: 1 };

    fn of_chunk(text: &[u8], missing: &Missing) -> std::result::Result<Self, Fault> {
        let mut indices = Self::NARROWEST;
        each_row(text, missing, |_, pairs| {
            for pair in pairs {
                indices.include(pair.index);
            }
            Ok(())
        })?;
        Ok(indices)
    }

    fn include(&mut self, index: usize) {
        self.first = self.first.min(index);
        self.last = self.last.max(index);
    }
}

impl Libsvm {
    /// Passes over the file once, since only the whole of it shows how many columns there are.
    pub fn open(source: Source, format: &Format) -> Result<Self> {
        let missing = Missing::new(&format.missing);
        let parse = |text: &[u8], _| Indices::of_chunk(text, &missing);
        let mut indices = Indices::NARROWEST;
        chunks::scan(&source, chunks::WHOLE, whole_lines, parse, &mut |chunk| {
            indices.include(chunk.first);
            indices.include(chunk.last);
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(Self {
            source,
            indices,
            missing,
        })
    }

    fn parse(&self, text: &[u8], requests: &[Request]) -> std::result::Result<Raw, Fault> {
        let mut raw = RawBuilder::new(requests, &self.missing);
        let label_index = self.indices.last + 1;
        let mut row = vec![0.0; label_index + 1];

        each_row(text, &self.missing, |label, pairs| {
            row.fill(0.0);
            // An index is out of range only if the file has changed since it was opened.
            for pair in pairs.iter().filter(|pair| pair.index < label_index) {
                row[pair.index] = pair.value;
            }
            row[label_index] = label;

            raw.push_numbers(&row[self.indices.first..])
                .map_err(|(_, cause)| cause)
        })?;
        Ok(raw.finish())
    }
}

impl Body for Libsvm {
    /// An index identifies its column in any file, just as a name does.
    fn names(&self) -> Vec<String> {
        (self.indices.first..=self.indices.last)
            .map(|index| format!("x{index}"))
            .chain(["label".to_owned()])
            .collect()
    }

    /// A request for a column past the label reads zeros.
    fn scan(&self, requests: &[Request], visit: RawVisitor) -> Result<()> {
        let parse = |text: &[u8], _| self.parse(text, requests);
        chunks::scan(&self.source, chunks::WHOLE, whole_lines, parse, visit)
    }

    fn source(&self) -> Option<&Source> {
        Some(&self.source)
    }

    fn delimiter(&self) -> Option<Delimiter> {
        Some(Delimiter::Space)
    }

    fn is_sparse(&self) -> bool {
        true
    }
}
