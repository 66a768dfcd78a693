//! Works out from a table's first rows what each column holds and how it is written.
//!
//! Two conventions can be in doubt: the decimal mark and the order of day and month. A flag settles
//! them. Failing that, the cells do, and then the [`Hint`] from the file that a model was fitted
//! on. If a cell could still be read in two ways, the user is asked.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::cell::{Missing, Reader, looks_like_date, looks_like_time, looks_numeric};
use super::date::{DateOrder, parse_date};
use super::format::Format;
use super::layout::Layout;
use super::number::{self, Decimal};
use super::records::{Delimiter, Records, decode, fits};
use crate::error::{Result, refuse};
use crate::text::quoted;

/// At most this many cells, spread evenly over the sample, decide a column's kind. Only a majority
/// is sought, so more would cost time and seldom change the answer.
const TYPING_CELLS: usize = 400;

/// This many cells that fit only one convention decide it. A majority of them keeps one slip from
/// deciding for the rest, and an odd number cannot tie.
const DECIDING_VOTES: usize = 25;

/// A text column is an identifier if more than this share of its cells are distinct. Few of its
/// words would then recur, so there is little to learn from them as categories.
const IDENTIFIER_DISTINCT_PERCENT: usize = 80;

/// In fewer cells than this, true categories may well all differ.
const FEWEST_IDENTIFIER_CELLS: usize = 10;

/// A column that is named like an identifier needs only enough cells for them to differ.
const FEWEST_NAMED_IDENTIFIER_CELLS: usize = 2;

/// What a column holds.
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

/// The conventions of a column in the file that a model was fitted on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Hint {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub decimal: Option<Decimal>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub date_order: Option<DateOrder>,
}

type Cell = Box<[u8]>;

/// Which of two conventions some cells follow.
enum Evidence<'a, T> {
    For(T),
    /// This cell reads differently in the two, and no cell rules one out.
    Ambiguous(&'a [u8]),
    /// The choice changes no cell.
    Indifferent,
}

impl<T> Evidence<'_, T> {
    fn convention(self) -> Option<T> {
        match self {
            Self::For(convention) => Some(convention),
            Self::Ambiguous(_) | Self::Indifferent => None,
        }
    }
}

/// Lets each cell that parses in only one of two conventions vote for it. The first wins a tie.
fn weigh<'a, T: Copy>(
    cells: impl IntoIterator<Item = &'a Cell>,
    first: T,
    second: T,
    parse: impl Fn(&[u8], T) -> Option<f64>,
) -> Evidence<'a, T> {
    let mut for_first = 0;
    let mut for_second = 0;
    let mut ambiguous = None;
    for cell in cells {
        match (parse(cell, first), parse(cell, second)) {
            (Some(_), None) => for_first += 1,
            (None, Some(_)) => for_second += 1,
            (Some(a), Some(b)) if a != b && ambiguous.is_none() => ambiguous = Some(cell),
            _ => {}
        }
        if for_first + for_second == DECIDING_VOTES {
            break;
        }
    }

    if for_second > for_first {
        Evidence::For(second)
    } else if for_first > 0 {
        Evidence::For(first)
    } else if let Some(cell) = ambiguous {
        Evidence::Ambiguous(cell)
    } else {
        Evidence::Indifferent
    }
}

fn weigh_decimal<'a>(cells: impl IntoIterator<Item = &'a Cell>) -> Evidence<'a, Decimal> {
    weigh(cells, Decimal::Point, Decimal::Comma, number::parse)
}

fn weigh_date_order(cells: &[Cell]) -> Evidence<'_, DateOrder> {
    weigh(cells, DateOrder::Dmy, DateOrder::Mdy, parse_date)
}

/// Whether a name is like `id`, `user_id`, `PassengerId` or `index`.
fn is_identifier_name(name: &str) -> bool {
    let lower = name.to_lowercase();
    let last_word = lower.rsplit(['_', ' ', '.', '-']).next();
    matches!(last_word, Some("id" | "uuid"))
        || matches!(lower.as_str(), "index" | "rownames" | "row")
        || name.ends_with("Id")
}

/// The first rows of a text table.
pub struct Sample {
    /// For each column, the cells that are not missing.
    columns: Vec<Vec<Cell>>,
    delimiter: Delimiter,
    format: Format,
}

impl Sample {
    /// Collects the cells of `text`. Faulty rows are left for the full pass to report.
    pub fn new(text: &[u8], layout: &Layout, format: &Format, missing: &Missing) -> Self {
        let mut columns = vec![Vec::new(); layout.width];
        let mut records = Records::starting_at(text, layout.start, layout.delimiter);
        let mut fields = Vec::new();
        while records.has_next() {
            if records.skip_comment(Some(layout.width)) {
                continue;
            }
            if records.read(&mut fields).is_err() {
                break;
            }
            if !fits(&fields, layout.width) {
                continue;
            }

            for (column, cell) in columns.iter_mut().zip(&fields) {
                if !missing.is_word(cell) {
                    column.push(Cell::from(&cell[..]));
                }
            }
        }

        Self {
            columns,
            delimiter: layout.delimiter,
            format: format.clone(),
        }
    }

    /// The kind that half or more of a column's cells have. A stray word among numbers is then an
    /// error, and does not turn them all into categories.
    pub fn kind(&self, column: usize) -> Kind {
        let cells = &self.columns[column];
        let spread = || cells.iter().step_by(cells.len() / TYPING_CELLS + 1);
        let count = |test: fn(&[u8]) -> bool| spread().filter(|cell| test(cell)).count();
        let half = spread().count().div_ceil(2);
        if count(looks_numeric) >= half {
            return Kind::Number;
        }

        // A cell such as 10.03.04 is both a date and a time.
        let dates = count(looks_like_date);
        let times = count(looks_like_time);
        if dates >= half && dates >= times {
            Kind::Date
        } else if times >= half {
            Kind::Time
        } else {
            Kind::Text
        }
    }

    /// Whether a column seems to name the rows and not to describe them.
    pub fn is_identifier(&self, column: usize, name: &str) -> bool {
        let cells = &self.columns[column];
        let distinct = || cells.iter().collect::<HashSet<_>>().len();

        match self.kind(column) {
            Kind::Text => {
                let fewest = if is_identifier_name(name) {
                    FEWEST_NAMED_IDENTIFIER_CELLS
                } else {
                    FEWEST_IDENTIFIER_CELLS
                };
                cells.len() >= fewest
                    && 100 * distinct() > IDENTIFIER_DISTINCT_PERCENT * cells.len()
            }
            // Measurements are often all distinct too, so numbers need the name as well.
            Kind::Number => {
                let is_digits = |cell: &Cell| cell.iter().all(u8::is_ascii_digit);
                is_identifier_name(name) && cells.iter().all(is_digits) && distinct() == cells.len()
            }
            Kind::Date | Kind::Time => false,
        }
    }

    /// How to read a column as `kind`. `name` is for the message if that is in doubt.
    pub fn reader(&self, column: usize, name: &str, kind: Kind, hint: Hint) -> Result<Reader> {
        Ok(match kind {
            Kind::Number => Reader::Number(self.decimal(column, name, hint.decimal)?),
            Kind::Date => Reader::Date(self.date_order(column, name, hint.date_order)?),
            Kind::Time => Reader::Time,
            Kind::Text => Reader::Text,
        })
    }

    fn decimal(&self, column: usize, name: &str, hint: Option<Decimal>) -> Result<Decimal> {
        if let Some(given) = self.format.decimal {
            return Ok(given);
        }
        let ambiguous = match weigh_decimal(&self.columns[column]) {
            Evidence::For(decimal) => return Ok(decimal),
            Evidence::Ambiguous(cell) => Some(cell),
            Evidence::Indifferent => None,
        };

        // Where commas separate the fields, a bare 1.234 is always a fraction.
        let has_comma = ambiguous.is_some_and(|cell| cell.contains(&b','));
        if self.delimiter == Delimiter::Comma && !has_comma {
            return Ok(Decimal::Point);
        }
        if let Some(decimal) = self.decimal_of_all_columns().or(hint) {
            return Ok(decimal);
        }

        // Semicolons are usual where the decimal mark is a comma, so with them 1.234 is in doubt
        // too.
        if let Some(cell) = ambiguous
            && (has_comma || self.delimiter == Delimiter::Semicolon)
        {
            refuse!(
                "column {}: {} may have a decimal mark or a thousands separator. Say which with \
                 --decimal point or --decimal comma.",
                quoted(name),
                quoted(&decode(cell))
            );
        }
        Ok(Decimal::Point)
    }

    /// The decimal mark that the columns of numbers show when they are taken together.
    fn decimal_of_all_columns(&self) -> Option<Decimal> {
        let cells = (0..self.columns.len())
            .filter(|&column| self.kind(column) == Kind::Number)
            .flat_map(|column| &self.columns[column]);
        weigh_decimal(cells).convention()
    }

    fn date_order(&self, column: usize, name: &str, hint: Option<DateOrder>) -> Result<DateOrder> {
        if let Some(given) = self.format.date_order {
            return Ok(given);
        }
        match (weigh_date_order(&self.columns[column]), hint) {
            (Evidence::For(order), _) | (_, Some(order)) => Ok(order),
            (Evidence::Indifferent, None) => Ok(DateOrder::Dmy),
            (Evidence::Ambiguous(cell), None) => refuse!(
                "column {}: {} may have the day or the month first. Say which with --date-order \
                 dmy or --date-order mdy.",
                quoted(name),
                quoted(&decode(cell))
            ),
        }
    }

    /// The conventions that the user gave, or that a column's own cells show. A mere default is not
    /// passed on, since it is no evidence about later files.
    pub fn hint(&self, column: usize, kind: Kind) -> Hint {
        let cells = &self.columns[column];
        let mut hint = Hint::default();
        match kind {
            Kind::Number => {
                let shown = || weigh_decimal(cells).convention();
                hint.decimal = self.format.decimal.or_else(shown);
            }
            Kind::Date => {
                let shown = || weigh_date_order(cells).convention();
                hint.date_order = self.format.date_order.or_else(shown);
            }
            Kind::Time | Kind::Text => {}
        }
        hint
    }
}
