//! The sparse format of LIBSVM: a label, then `index:value` pairs.

use std::ops::ControlFlow;

use super::cell::Missing;
use super::chunks::{self, Fault};
use super::format::MOST_COLUMNS;
use super::raw::{RawBuilder, RawVisitor, Request};
use super::records::{Delimiter, Records, decode};
use super::source::Source;
use crate::error::Result;
use crate::text::{grouped, quoted};

/// The columns are the indices `first..=last`, then the label.
pub struct Libsvm {
    first: usize,
    last: usize,
}

type Pairs = Vec<(usize, f64)>;

/// The label of a line, with its pairs put in `pairs`. A comment has none.
fn parse_line(line: &[u8], pairs: &mut Pairs) -> std::result::Result<Option<f64>, String> {
    let line = decode(line);
    let mut words = line
        .split('#')
        .next()
        .unwrap_or("")
        .split_whitespace()
        .filter(|word| !word.starts_with("qid:"));
    let Some(label) = words.next() else {
        return Ok(None);
    };
    let label = label
        .parse()
        .map_err(|_| format!("the label {} is not a number. Correct it.", quoted(label)))?;
    pairs.clear();
    for word in words {
        let pair = word
            .split_once(':')
            .and_then(|(index, value)| Some((index.parse().ok()?, value.parse().ok()?)));
        match pair {
            Some((index, _)) if index >= MOST_COLUMNS => {
                return Err(format!(
                    "index {index} is past the limit of {} columns. Keep fewer.",
                    grouped(MOST_COLUMNS)
                ));
            }
            Some(pair) if pairs.last().is_none_or(|last| last.0 < pair.0) => pairs.push(pair),
            _ => {
                return Err(format!(
                    "{} is not index:value with a rising index. Correct it.",
                    quoted(word)
                ));
            }
        }
    }
    Ok(Some(label))
}

fn each_row(
    text: &[u8],
    mut take: impl FnMut(f64, &Pairs) -> std::result::Result<(), String>,
) -> std::result::Result<(), Fault> {
    let (mut lines, mut pairs) = (Records::new(text, Delimiter::None), Vec::new());
    while lines.has_next() {
        let offset = lines.position;
        let taken = parse_line(lines.rest_of_line(), &mut pairs)
            .and_then(|label| label.map_or(Ok(()), |label| take(label, &pairs)));
        taken.map_err(|message| Fault { offset, message })?;
    }
    Ok(())
}

/// Whether the first line with more than a label is in this format.
pub fn is_libsvm(head: &[u8]) -> bool {
    let mut pairs = Vec::new();
    for line in head.split(|byte| b"\r\n".contains(byte)).take(100) {
        match parse_line(line, &mut pairs) {
            Err(cause) => return cause.starts_with("index"),
            Ok(_) if !pairs.is_empty() => return true,
            Ok(_) => {}
        }
    }
    false
}

fn whole_lines(text: &[u8]) -> usize {
    memchr::memrchr2(b'\n', b'\r', text).map_or(0, |end| end + 1)
}

impl Libsvm {
    /// Passes over the file once, since only the whole of it shows how many columns there are.
    pub fn open(source: &Source) -> Result<Self> {
        let indices = |text: &[u8]| {
            let mut range = (1, 1);
            each_row(text, |_, pairs| {
                pairs
                    .iter()
                    .for_each(|&(index, _)| range = (index.min(range.0), index.max(range.1)));
                Ok(())
            })?;
            Ok(range)
        };
        let mut all = Self { first: 1, last: 1 };
        chunks::scan(source, 0, whole_lines, indices, &mut |(first, last)| {
            all = Self {
                first: all.first.min(first),
                last: all.last.max(last),
            };
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(all)
    }

    pub fn names(&self) -> Vec<String> {
        (self.first..=self.last)
            .map(|index| format!("x{index}"))
            .chain(["label".to_owned()])
            .collect()
    }

    /// A request for a column past the label reads zeros.
    pub fn scan(&self, source: &Source, requests: &[Request], visit: RawVisitor) -> Result<()> {
        let missing = Missing::new(&[]);
        let parse = |text: &[u8]| {
            let (mut raw, mut row) = (
                RawBuilder::new(requests, &missing),
                vec![0.0; self.last + 2],
            );
            each_row(text, |label, pairs| {
                row.fill(0.0);
                pairs
                    .iter()
                    .filter(|pair| pair.0 <= self.last)
                    .for_each(|&(index, value)| row[index] = value);
                row[self.last + 1] = label;
                raw.push_numbers(&row[self.first..])
                    .map_err(|(_, cause)| cause)
            })?;
            Ok(raw.finish())
        };
        chunks::scan(source, 0, whole_lines, parse, visit)
    }
}
