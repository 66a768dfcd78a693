//! Works out from a table's first rows what each column holds and how it is written.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::cell::{Missing, Reader, looks_like_date, looks_numeric};
use super::date::{DateOrder, parse_date, parse_time};
use super::format::Format;
use super::layout::Layout;
use super::number::{self, Decimal};
use super::records::{Delimiter, Records, decode, fits};
use crate::error::{Result, refuse};
use crate::text::quoted;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Number,
    /// Days since 1970.
    Date,
    /// Hours since midnight.
    Time,
    Text,
}

/// The conventions of the file that a model was fitted on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Hint {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub decimal: Option<Decimal>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub date_order: Option<DateOrder>,
}

/// How many cells, spread evenly over the sample, decide a column's kind.
const TYPING_CELLS: usize = 400;

/// The cells of the first rows that are not missing, by column.
pub struct Sample {
    columns: Vec<Vec<Box<[u8]>>>,
    delimiter: Delimiter,
    format: Format,
}

/// Which of two conventions the cells follow.
enum Evidence<'a, T> {
    For(T),
    /// This cell reads differently in the two, and no cell rules one out.
    Ambiguous(&'a [u8]),
    Indifferent,
}

fn weigh<'a, T: Copy>(
    cells: impl Iterator<Item = &'a Box<[u8]>>,
    options: [T; 2],
    parse: impl Fn(&[u8], T) -> Option<f64>,
) -> Evidence<'a, T> {
    // A few cells are enough, and a majority keeps one slip from deciding for the rest.
    const ENOUGH: usize = 25;
    let (mut votes, mut doubt) = ([0, 0], None);
    for cell in cells {
        match options.map(|option| parse(cell, option)) {
            [Some(_), None] => votes[0] += 1,
            [None, Some(_)] => votes[1] += 1,
            [Some(a), Some(b)] if a != b => doubt = doubt.or(Some(cell)),
            _ => {}
        }
        if votes[0] + votes[1] == ENOUGH {
            break;
        }
    }
    match (votes, doubt) {
        ([0, 0], Some(cell)) => Evidence::Ambiguous(cell),
        ([0, 0], None) => Evidence::Indifferent,
        ([first, second], _) => Evidence::For(options[usize::from(second > first)]),
    }
}

const DECIMALS: [Decimal; 2] = [Decimal::Point, Decimal::Comma];

impl Sample {
    pub fn new(text: &[u8], layout: &Layout, format: &Format, missing: &Missing) -> Self {
        let mut columns = vec![Vec::new(); layout.width];
        let (mut records, mut fields) = (
            Records {
                text,
                position: layout.start,
                delimiter: layout.delimiter,
            },
            Vec::new(),
        );
        while records.has_next() {
            if records.skip_comment(Some(layout.width)) {
                continue;
            }
            if records.read(&mut fields).is_err() {
                break;
            }
            for (column, cell) in columns
                .iter_mut()
                .zip(&fields)
                .filter(|_| fits(&fields, layout.width))
            {
                if !missing.is_word(cell) {
                    column.push(cell[..].into());
                }
            }
        }
        Self {
            columns,
            delimiter: layout.delimiter,
            format: format.clone(),
        }
    }

    /// The kind that half or more of the cells have, so that a stray word is an error and not a category.
    pub fn kind(&self, column: usize) -> Kind {
        let cells = &self.columns[column];
        let spread = || cells.iter().step_by(cells.len() / TYPING_CELLS + 1);
        let count = |test: fn(&[u8]) -> bool| spread().filter(|cell| test(cell)).count();
        let half = spread().count().div_ceil(2);
        if count(looks_numeric) >= half {
            return Kind::Number;
        }
        match (
            count(looks_like_date),
            count(|cell| parse_time(cell).is_some()),
        ) {
            (dates, times) if dates >= half.max(times) => Kind::Date,
            (_, times) if times >= half => Kind::Time,
            _ => Kind::Text,
        }
    }

    pub fn is_identifier(&self, column: usize, name: &str) -> bool {
        let cells = &self.columns[column];
        let distinct = || cells.iter().collect::<HashSet<_>>().len();
        let lower = name.to_lowercase();
        let is_named_so = matches!(
            lower.rsplit(['_', ' ', '.', '-']).next(),
            Some("id" | "uuid")
        ) || matches!(&lower[..], "index" | "rownames" | "row")
            || name.ends_with("Id");
        match self.kind(column) {
            Kind::Text => {
                cells.len() >= if is_named_so { 2 } else { 10 } && 10 * distinct() > 8 * cells.len()
            }
            Kind::Number => {
                is_named_so
                    && cells.iter().all(|cell| cell.iter().all(u8::is_ascii_digit))
                    && distinct() == cells.len()
            }
            _ => false,
        }
    }

    fn decimal(&self, column: usize, name: &str, hint: Option<Decimal>) -> Result<Decimal> {
        let doubt = match weigh(self.columns[column].iter(), DECIMALS, number::parse) {
            Evidence::For(decimal) => return Ok(decimal),
            Evidence::Ambiguous(cell) => Some(cell),
            Evidence::Indifferent => None,
        };
        let in_file = match (doubt, self.delimiter) {
            // Where commas separate the fields, a bare 1.234 is always a fraction.
            (None, Delimiter::Comma) => Some(Decimal::Point),
            (Some(cell), Delimiter::Comma) if !cell.contains(&b',') => Some(Decimal::Point),
            _ => {
                let numeric =
                    (0..self.columns.len()).filter(|&other| self.kind(other) == Kind::Number);
                match weigh(
                    numeric.flat_map(|other| &self.columns[other]),
                    DECIMALS,
                    number::parse,
                ) {
                    Evidence::For(decimal) => Some(decimal),
                    _ => None,
                }
            }
        };
        match (in_file.or(hint), doubt) {
            (Some(decimal), _) => Ok(decimal),
            (None, Some(cell))
                if cell.contains(&b',') || self.delimiter == Delimiter::Semicolon =>
            {
                refuse!(
                    "column {}: {} may have a decimal mark or a thousands separator. Say which with --decimal point or --decimal comma.",
                    quoted(name),
                    quoted(&decode(cell))
                )
            }
            (None, _) => Ok(Decimal::Point),
        }
    }

    fn date_order(&self, column: usize, name: &str, hint: Option<DateOrder>) -> Result<DateOrder> {
        match (
            weigh(
                self.columns[column].iter(),
                [DateOrder::Dmy, DateOrder::Mdy],
                parse_date,
            ),
            hint,
        ) {
            (Evidence::For(order), _) | (_, Some(order)) => Ok(order),
            (Evidence::Indifferent, None) => Ok(DateOrder::Dmy),
            (Evidence::Ambiguous(cell), None) => refuse!(
                "column {}: {} may have the day or the month first. Say which with --date-order dmy or --date-order mdy.",
                quoted(name),
                quoted(&decode(cell))
            ),
        }
    }

    pub fn reader(&self, column: usize, name: &str, kind: Kind, hint: Hint) -> Result<Reader> {
        Ok(match kind {
            Kind::Number => Reader::Number(
                self.format
                    .decimal
                    .map_or_else(|| self.decimal(column, name, hint.decimal), Ok)?,
            ),
            Kind::Date => Reader::Date(
                self.format
                    .date_order
                    .map_or_else(|| self.date_order(column, name, hint.date_order), Ok)?,
            ),
            Kind::Time => Reader::Time,
            Kind::Text => Reader::Text,
        })
    }

    /// The conventions that a column's own cells show, or that the user gave. A mere default is not passed on.
    pub fn hint(&self, column: usize, kind: Kind) -> Hint {
        fn shown<T>(evidence: Evidence<T>) -> Option<T> {
            if let Evidence::For(convention) = evidence {
                Some(convention)
            } else {
                None
            }
        }
        let cells = || self.columns[column].iter();
        match kind {
            Kind::Number => Hint {
                decimal: self
                    .format
                    .decimal
                    .or_else(|| shown(weigh(cells(), DECIMALS, number::parse))),
                date_order: None,
            },
            Kind::Date => {
                let seen = || shown(weigh(cells(), [DateOrder::Dmy, DateOrder::Mdy], parse_date));
                Hint {
                    decimal: None,
                    date_order: self.format.date_order.or_else(seen),
                }
            }
            _ => Hint::default(),
        }
    }
}
