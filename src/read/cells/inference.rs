//! Works out from the first cells of a column how its numbers or dates are written.
//!
//! Four things can be in doubt: the decimal mark, a unit, the order of day, month and year, and the
//! century. A flag settles them. Failing that, the cells do, and then the [`Hint`] from the file
//! that a model was fitted on. If a cell could still be read in two ways, the user is asked.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};

use super::cell::{Missing, Reader};
use super::date::Clock;
use super::date::{self, DateOrder, DateStyle, POSIX_EARLIEST_YEAR, parse_date};
use super::kind::{Kind, Sample};
use super::number::{self, Decimal};
use super::raw::{Request, canonical};
use super::records::{Delimiter, decode};
use super::vote::{Evidence, weigh};
use super::{mark, unit};
use crate::error::{Result, refuse};
use crate::text::quoted;

/// A bare number among percentages is a fraction if it is at most this many times the largest.
const MOST_BARE_RATIO: f64 = 2.0;

/// So many whole numbers among decimals may be codes, such as 0 and -999.
const MOST_CODES: usize = 2;

/// The conventions of a column in the file that a model was fitted on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Hint {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub decimal: Option<Decimal>,
    /// What followed the numbers. A later file may leave it out, but may not have another.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub date_order: Option<DateOrder>,
    /// The first of the hundred years that two digits stood for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub earliest_year: Option<i16>,
    /// The offsets from UTC that its dates had.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub clock: Option<Clock>,
    /// Whether they had offsets, and were turned into UTC for want of a clock.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_utc: bool,
    /// The ticks in a second, if its dates were counts since 1970, some too small to show their unit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ticks: Option<i64>,
    /// The declared levels that would otherwise be read as missing, or as another level.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub literal_levels: Vec<String>,
    /// Whether its gaps stood for the cell above.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_written_once: bool,
}

/// What the rest of a table says about the decimal mark of one column.
pub struct Surroundings<'a> {
    pub delimiter: Delimiter,
    /// The mark that all the columns of numbers show when they are taken together.
    pub decimal: &'a dyn Fn() -> Option<Decimal>,
}

pub fn weigh_decimal<'a>(cells: impl IntoIterator<Item = &'a [u8]>) -> Evidence<'a, Decimal> {
    let bare = |cell| {
        let unmarked = mark::split(cell).map_or(cell, |(number, _)| number);
        unit::split(unmarked).map_or(unmarked, |(number, _)| number)
    };
    // Most cells are plain, and their ends show that quickly.
    let numbers = cells.into_iter().map(|cell| match cell {
        [b'0'..=b'9' | b'-', .., b'0'..=b'9'] | [b'0'..=b'9'] => cell,
        _ => bare(cell),
    });
    weigh(numbers, Decimal::Point, Decimal::Comma, number::parse)
}

impl<'a> Sample<'a> {
    /// How to read the column, which is at `position` in its table, as `kind`.
    pub fn request(
        self,
        position: usize,
        kind: Kind,
        hint: &Hint,
        surroundings: &Surroundings,
    ) -> Result<Request> {
        let reader = match kind {
            Kind::Number => Reader::Number(self.decimal(hint.decimal, surroundings)?),
            Kind::Date => Reader::Date(self.date_style(hint)?),
            Kind::Time => Reader::Time,
            Kind::Text => Reader::Text,
        };

        let mut request = Request::new(position, reader);
        request.fills_down = hint.is_written_once && !self.format.keeps_layout;
        request.clock = hint.clock.clone();
        request.literal_levels = hint.literal_levels.clone();
        if kind == Kind::Date {
            request.takes_years = self.has_years_among_periods();
            // A few dates near 1970 do not show their unit.
            request.ticks = self.ticks().map(|own| own.max(hint.ticks.unwrap_or(own)));
        }
        if let Reader::Number(decimal) = reader {
            self.check_is_one_measure(decimal)?;
            // Where the fitted numbers were bare, 12k cannot be taken for 12.
            let own = || self.unit().filter(|unit| !unit::may_multiply(unit));
            request.unit = hint.unit.clone().or_else(own);
        }
        Ok(request)
    }

    /// Refuses numbers whose signs show that they cannot be compared.
    fn check_is_one_measure(self, decimal: Decimal) -> Result<()> {
        let mut amounts = self
            .cells
            .texts()
            .filter_map(|cell| Some((number::currency(cell)?, cell)));
        let currencies = amounts.next().and_then(|(sign, first)| {
            let other = amounts
                .find(|&(other, _)| other != sign)
                .map(|(_, cell)| cell);
            // Beside £1.24, the letter of 85 p is no flag.
            let is_change =
                |cell: &&[u8]| number::currency(cell).is_none() && unit::split(cell).is_some();
            Some([first, other.or_else(|| self.cells.texts().find(is_change))?])
        });
        if let Some(cells) = currencies.or_else(|| self.percentage_and_bare(decimal)) {
            let [first, second] = cells.map(|cell| quoted(&decode(cell)));
            refuse!(
                "column {} has both {first} and {second}. Write all its cells in one unit, or \
                 leave it out of `inputs`.",
                quoted(self.name)
            );
        }
        Ok(())
    }

    /// A percentage, and a number that must have lost its sign, since no percentage is near it.
    fn percentage_and_bare(self, decimal: Decimal) -> Option<[&'a [u8]; 2]> {
        let size = |cell: &[u8]| number::parse(cell, decimal).map_or(0.0, f64::abs);
        let is_percentage = |cell: &&[u8]| cell.ends_with(b"%");
        let percentages = self.cells.texts().filter(is_percentage);
        let largest = percentages.max_by(|a, b| size(a).total_cmp(&size(b)))?;

        let bound = (MOST_BARE_RATIO * size(largest)).max(1.0);
        let mut bare = self.cells.texts().filter(|cell| !is_percentage(cell));
        Some([largest, bare.find(|cell| size(cell) > bound)?])
    }

    /// Whether cells such as 3.510 stand among such as 845. A program that pads decimals with zeros
    /// would have padded both.
    fn may_have_dotted_thousands(self) -> bool {
        let is_padded = |cell: &[u8]| cell.contains(&b'.') && cell.ends_with(b"0");
        let whole = self.cells.texts().filter(|cell| !cell.contains(&b'.'));
        self.cells.texts().any(is_padded) && HashSet::<&[u8]>::from_iter(whole).len() > MOST_CODES
    }

    fn decimal(self, hint: Option<Decimal>, surroundings: &Surroundings) -> Result<Decimal> {
        if let Some(given) = self.format.decimal {
            return Ok(given);
        }
        let ambiguous = match weigh_decimal(self.cells.texts()) {
            Evidence::For(decimal) => return Ok(decimal),
            Evidence::Ambiguous(cell) => Some(cell),
            Evidence::Indifferent => None,
        };

        // Where commas separate the fields, a bare 1.234 is always a fraction.
        let has_comma = ambiguous.is_some_and(|cell| cell.contains(&b','));
        if surroundings.delimiter == Delimiter::Comma && !has_comma {
            return Ok(Decimal::Point);
        }
        if let Some(decimal) = (surroundings.decimal)().or(hint) {
            return Ok(decimal);
        }

        // Semicolons are usual where the decimal mark is a comma, so with them 1.234 is in doubt
        // too.
        let has_semicolons = surroundings.delimiter == Delimiter::Semicolon;
        if let Some(cell) = ambiguous
            && (has_comma || has_semicolons || self.may_have_dotted_thousands())
        {
            refuse!(
                "column {}: {} may have a decimal mark or a thousands separator. Say which with \
                 `decimal: point` or `decimal: comma`.",
                quoted(self.name),
                quoted(&decode(cell))
            );
        }
        Ok(Decimal::Point)
    }

    /// The cells that do not start as 2024-01 does, which leaves no doubt of the order or the
    /// century.
    fn dates_in_doubt(self) -> Vec<&'a [u8]> {
        let has_full_year =
            |cell: &[u8]| cell.get(4) == Some(&b'-') && cell[..4].iter().all(u8::is_ascii_digit);
        self.cells
            .texts()
            .filter(|cell| !has_full_year(cell))
            .collect()
    }

    fn weigh_date_order(self, hint: Option<DateOrder>) -> Evidence<'a, DateOrder> {
        if let Some(given) = self.format.date_order {
            return Evidence::For(given);
        }
        if !self.format.is_literal {
            let hint = hint.map(|order| order == DateOrder::Ymd);
            match date::has_year_first(&self.dates_in_doubt(), hint) {
                Evidence::For(true) => return Evidence::For(DateOrder::Ymd),
                Evidence::Ambiguous(cell) => return Evidence::Ambiguous(cell),
                Evidence::For(false) | Evidence::Indifferent => {}
            }
        }

        let parse = |cell: &[u8], order: DateOrder| parse_date(cell, order.into());
        let evidence = weigh(self.dates_in_doubt(), DateOrder::Dmy, DateOrder::Mdy, parse);
        match (evidence, hint) {
            (Evidence::For(order), _) => Evidence::For(order),
            (_, Some(order @ (DateOrder::Dmy | DateOrder::Mdy))) => Evidence::For(order),
            (evidence, Some(DateOrder::Ymd) | None) => evidence,
        }
    }

    fn date_style(self, hint: &Hint) -> Result<DateStyle> {
        let order = match self.weigh_date_order(hint.date_order) {
            Evidence::For(order) => order,
            Evidence::Indifferent => DateOrder::Dmy,
            Evidence::Ambiguous(cell) => {
                let (parts, choices) = if date::may_start_with_year(cell) {
                    (
                        "day, the month or the year",
                        "`date_order: dmy`, mdy or ymd",
                    )
                } else {
                    ("day or the month", "`date_order: dmy` or `date_order: mdy`")
                };
                refuse!(
                    "column {}: {} may have the {parts} first. Say which with {choices}.",
                    quoted(self.name),
                    quoted(&decode(cell))
                );
            }
        };

        let settled = self.format.earliest_year.or(hint.earliest_year);
        let earliest_year = settled.or_else(|| self.earliest_year(order));
        Ok(DateStyle {
            order,
            earliest_year: earliest_year.unwrap_or(POSIX_EARLIEST_YEAR),
        })
    }

    fn earliest_year(self, order: DateOrder) -> Option<i16> {
        let are_past = self.is_named_like(&["birth", "born", "dob"]);
        let shown = date::earliest_year(&self.dates_in_doubt(), order, are_past)?;
        let is_open = !self.format.is_literal;
        self.format.earliest_year.or(is_open.then_some(shown))
    }

    /// The conventions that the user gave, or that the column's own cells show. A mere default is
    /// not passed on, since it is no evidence about later files.
    pub fn hint(self, kind: Kind) -> Hint {
        let mut hint = Hint {
            is_written_once: self.cells.is_written_once,
            ..Hint::default()
        };
        match kind {
            Kind::Number => {
                let shown = || weigh_decimal(self.cells.texts()).convention();
                hint.decimal = self.format.decimal.or_else(shown);
                let seconds = self.cells.has_durations.then(|| "s".to_owned());
                hint.unit = seconds.or_else(|| self.unit());
            }
            Kind::Date => {
                hint.date_order = self.weigh_date_order(None).convention();
                hint.earliest_year = self.earliest_year(hint.date_order.unwrap_or(DateOrder::Dmy));
                hint.ticks = self.ticks_in_doubt();
            }
            Kind::Text if !self.format.guesses_types => hint.literal_levels = self.literal_levels(),
            Kind::Time | Kind::Text => {}
        }
        hint
    }

    /// As [`Hint::literal_levels`]. The user's own words for "missing" still count.
    fn literal_levels(self) -> Vec<String> {
        let levels = &self.cells.levels;
        let mut spellings = HashMap::new();
        for level in levels {
            *spellings.entry(canonical(level)).or_insert(0) += 1;
        }
        let usual = Missing::new(&[]);
        let is_lost = |level: &&String| {
            (usual.is_word(level.as_bytes()) || spellings[&canonical(level)] > 1)
                && !level.is_empty()
                && !self.format.missing.contains(level)
        };
        levels.iter().filter(is_lost).cloned().collect()
    }
}
