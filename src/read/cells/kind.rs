//! Works out from the first cells of a column what it holds.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::cell::{
    looks_like_date, looks_like_range, looks_like_time, looks_numeric, reads_as_date,
};
use super::date::Frequency;
use super::first::FirstCells;
use super::format::Format;
use super::mark::Assumption;
use super::number::{self, Decimal, EXACT_DIGITS};
use super::records::decode;
use super::{date, mark, unit};
use crate::text::{listed, quoted};

/// At most this many cells, spread evenly over the sample, decide a column's kind. Only a majority
/// is sought, so more would cost time and seldom change the answer.
const TYPING_CELLS: usize = 400;

/// Cells that could as well be names or codes, such as Jan-15 or 20 C, decide a column's kind only
/// if this share agree.
const NEARLY_ALL_PERCENT: usize = 90;

/// Numbers such as 201501 are months only if they take this many values, or their name says so.
const FEWEST_COMPACT_DATES: usize = 6;

/// With fewer values than this, cells such as 2WD and 4WD do as well as categories.
const FEWEST_QUANTITIES: usize = 4;

/// Numbers among ranges are bands of a scale if there are no more than this. With more, they are
/// measurements with a few limits among them.
const MOST_BANDS: usize = 30;

/// Words are answers of their own if they fill over this share of a column. It lies well below
/// half, so that which rows come first does not decide between categories and an error.
const COMMON_WORDS_PERCENT: usize = 30;

/// Measurements seldom recur this often on average, even in a short table.
const CELLS_PER_ANSWER: usize = 10;

/// A scale that counts up to a last band, as in 0, 1, 2, 3+, has no more numbers than this.
const MOST_COUNTED_BANDS: usize = 12;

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

/// The first cells of a column, with what else there is to go by.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    pub name: &'a str,
    pub cells: &'a FirstCells,
    pub format: &'a Format,
}

/// Whether a name is like `id`, `user_id`, `PassengerId` or `index`.
fn is_identifier_name(name: &str) -> bool {
    let lower = name.to_lowercase();
    let last_word = lower.rsplit(['_', ' ', '.', '-']).next();
    matches!(last_word, Some("id" | "uuid"))
        || matches!(lower.as_str(), "index" | "rownames" | "row")
        || name.ends_with("Id")
}

impl<'a> Sample<'a> {
    pub fn all(self) -> impl Iterator<Item = &'a [u8]> + Clone {
        self.cells.judged()
    }

    fn spread(self) -> impl Iterator<Item = &'a [u8]> {
        self.all().step_by(self.cells.count() / TYPING_CELLS + 1)
    }

    fn count(self, test: impl Fn(&[u8]) -> bool) -> usize {
        self.spread().filter(|cell| test(cell)).count()
    }

    fn is_nearly_all(self, count: usize) -> bool {
        count > 0 && 100 * count >= NEARLY_ALL_PERCENT * self.spread().count()
    }

    /// Whether nearly all cells pass a test. It stops as soon as too many have failed.
    fn nearly_all(self, test: impl Fn(&[u8]) -> bool) -> bool {
        let allowed = self.spread().count() * (100 - NEARLY_ALL_PERCENT) / 100;
        let mut failures = self.spread().filter(|cell| !test(cell));
        self.cells.count() > 0 && failures.nth(allowed).is_none()
    }

    fn distinct(self) -> usize {
        HashSet::<&[u8]>::from_iter(self.all()).len()
    }

    pub fn is_named_like(self, words: &[&str]) -> bool {
        let name = self.name.to_lowercase();
        words.iter().any(|word| name.contains(word))
    }

    pub fn kind(self) -> Kind {
        if let Some(declared) = self.cells.declared_kind() {
            declared
        } else if self.has_stamps() || self.has_years_among_periods() {
            Kind::Date
        } else if self.format.is_literal {
            self.plain_kind()
        } else {
            self.shortened_kind().unwrap_or_else(|| self.plain_kind())
        }
    }

    /// The kind that half or more of the cells have. A stray word among numbers is then an error,
    /// and does not turn them all into categories.
    fn plain_kind(self) -> Kind {
        let half = self.spread().count().div_ceil(2);
        if self.count(looks_numeric) >= half || self.has_qualified_numbers() {
            return if self.has_bands() || self.has_common_words() || self.has_long_codes() {
                Kind::Text
            } else {
                Kind::Number
            };
        }

        // A cell such as 10.03.04 is both a date and a time.
        let dates = self.count(looks_like_date);
        let times = self.count(looks_like_time);
        if dates >= half && dates >= times {
            Kind::Date
        } else if times >= half {
            Kind::Time
        } else {
            Kind::Text
        }
    }

    /// The kind of a column whose cells look like something else: short dates like numbers or
    /// names, and numbers with a unit like words.
    fn shortened_kind(self) -> Option<Kind> {
        if date::are_seasons(self.all()) {
            return Some(Kind::Text);
        }
        let (kind, fits): (_, fn(&[u8]) -> bool) = if self.has_short_dates() {
            (Kind::Date, reads_as_date)
        } else if self.unit().is_some() && self.distinct() >= FEWEST_QUANTITIES {
            (Kind::Number, |cell| {
                looks_numeric(cell) || unit::split(cell).is_some()
            })
        } else {
            return None;
        };

        // A few values with another answer among them, such as "4 or less hours", are categories.
        let is_scale = self.distinct() <= MOST_BANDS && !self.spread().all(fits);
        (!is_scale).then_some(kind)
    }

    /// Whether all cells are periods, of which some are bare years and some are quarters or months.
    pub fn has_years_among_periods(self) -> bool {
        let frequency = |cell| date::period_of(cell).map(|period| period.0);
        !self.format.guesses_types
            && self.all().all(|cell| frequency(cell).is_some())
            && self
                .all()
                .any(|cell| frequency(cell) == Some(Frequency::Year))
            && !self.all().all(looks_numeric)
    }

    fn has_short_dates(self) -> bool {
        if !self.nearly_all(reads_as_date) || self.nearly_all(looks_like_date) {
            return false;
        }
        if self.count(looks_numeric) == 0 {
            return !date::lack_their_year(&Vec::from_iter(self.all()));
        }
        // 10.2015 could be a measurement, but no number is written as 01.2015.
        if self
            .spread()
            .all(|cell| matches!(cell, [b'1', _, b'.', ..]))
        {
            return false;
        }
        self.distinct() >= FEWEST_COMPACT_DATES
            || self.is_named_like(&["date", "day", "month", "period", "time"])
    }

    /// Whether the cells are a few bands, of which some are numbers: 0, 1 - 10, 11+.
    fn has_bands(self) -> bool {
        let mut others = self.all().filter(|cell| !looks_numeric(cell)).peekable();
        if others.peek().is_none() || !others.all(looks_like_range) {
            return false;
        }

        let distinct = HashSet::<&[u8]>::from_iter(self.all()).into_iter();
        let (numbers, ranges): (Vec<_>, Vec<_>) = distinct.partition(|cell| looks_numeric(cell));
        let is_whole = |cell: &&[u8]| !cell.contains(&b'.') && !cell.contains(&b',');
        let is_short_count = numbers.len() <= MOST_COUNTED_BANDS && numbers.iter().all(is_whole);
        // An instrument or a publisher has one floor, which makes no scale.
        let is_floor = |cell| mark::split(cell).is_some_and(|own| own.1 == Assumption::Below);
        let has_only_floor =
            matches!(ranges[..], [only] if is_floor(only)) && !self.format.guesses_types;
        !has_only_floor
            && numbers.len() + ranges.len() <= MOST_BANDS
            && (numbers.len() <= ranges.len() || is_short_count)
    }

    /// Whether the cells are a few answers that recur, with too many words among them to be slips:
    /// 1, 2, 5, some.
    fn has_common_words(self) -> bool {
        let is_word = |cell: &[u8]| !looks_numeric(cell) && mark::split(cell).is_none();
        100 * self.count(is_word) > COMMON_WORDS_PERCENT * self.spread().count()
            && self.distinct() <= MOST_BANDS.min(self.cells.count() / CELLS_PER_ANSWER)
    }

    /// Whether some cells are numbers, and all the rest are limits, have marks or are blank.
    fn has_qualified_numbers(self) -> bool {
        let fits =
            |cell| looks_numeric(cell) || mark::is_qualified_number(cell) || mark::is_blank(cell);
        !self.format.guesses_types && self.all().all(fits) && self.all().any(looks_numeric)
    }

    /// Whether the cells are whole numbers with so many digits that most would merge as floats.
    fn has_long_codes(self) -> bool {
        let is_long =
            |cell: &[u8]| cell.len() > EXACT_DIGITS && cell.iter().all(u8::is_ascii_digit);
        let bits = |cell| number::parse(cell, Decimal::Point).map(f64::to_bits);
        self.nearly_all(is_long)
            && 2 * HashSet::<_>::from_iter(self.all().map(bits)).len() <= self.distinct()
    }

    /// The unit that follows most of the numbers, if the rest have none.
    pub fn unit(self) -> Option<String> {
        // Most typed columns have no text at all.
        self.cells.texts().next()?;
        let (unit, count) = unit::census(self.spread()).into_iter().next()?;
        let bare = self.count(looks_numeric);
        let is_flag = mark::is_only_flag(&unit) && !self.format.guesses_types;
        let is_shared = self.is_nearly_all(count + bare)
            && count >= bare
            && (bare == 0 || !(unit::may_multiply(&unit) || is_flag));
        is_shared.then_some(unit)
    }

    /// What keeps a column of text from being one of values, and the way out.
    pub fn flaw(self) -> Option<String> {
        if self.nearly_all(date::has_unknown_zone) {
            let example = quoted(&decode(self.all().next()?));
            return Some(format!(
                "whose time zone is not known ({example}); write it as an offset, such as +05:30"
            ));
        }
        let units = self.mixed_units();
        (!units.is_empty()).then(|| {
            format!(
                "whose numbers are not in one unit ({}); convert them",
                listed(units)
            )
        })
    }

    /// The units of a column that is text only because its numbers have several.
    fn mixed_units(self) -> Vec<String> {
        let units = unit::census(self.spread());
        let quantities: usize = units.iter().map(|(_, count)| count).sum();
        // Each unit must recur, or they are just the letters of a code.
        let are_units = self.is_nearly_all(quantities + self.count(looks_numeric))
            && units.len().pow(2) <= quantities;
        if !are_units || self.kind() != Kind::Text {
            return Vec::new();
        }
        units.into_iter().map(|(unit, _)| unit).collect()
    }

    /// Whether a column of this `kind` seems to name the rows and not to describe them.
    pub fn is_identifier(self, kind: Kind) -> bool {
        let count = self.cells.count();
        match kind {
            Kind::Text => {
                let fewest = if is_identifier_name(self.name) {
                    FEWEST_NAMED_IDENTIFIER_CELLS
                } else {
                    FEWEST_IDENTIFIER_CELLS
                };
                count >= fewest && 100 * self.distinct() > IDENTIFIER_DISTINCT_PERCENT * count
            }
            // Measurements are often all distinct too, so numbers need the name as well.
            Kind::Number => {
                let is_digits = |cell: &[u8]| cell.iter().all(u8::is_ascii_digit);
                is_identifier_name(self.name)
                    && self.all().all(is_digits)
                    && self.distinct() == count
            }
            Kind::Date | Kind::Time => false,
        }
    }
}
