//! Works out from a column of dates what each cell leaves open: whether two digits at the start are
//! a year, and which century a year of two digits is in.
//!
//! 21-01-10 is a valid date either way round, and so is nearly every other cell of its column. The
//! evidence is in the column as a whole: rows tend to be in order of time, and days take more
//! values than years.

use std::collections::BTreeSet;

use chrono::{Datelike, NaiveDate};

use super::{DateOrder, DateStyle, POSIX_EARLIEST_YEAR, digits, lower_case, parse_date, short};
use crate::read::cells::vote::{Evidence, weigh};

/// Fewer changes of date than this may be in order by chance.
const FEWEST_ORDERED_STEPS: usize = 12;

/// A part of a date that takes this many values, and runs up to the end of a month, is the day. As
/// years they would reach the future.
const MANY_DAYS: usize = 15;
const END_OF_MONTH: i16 = 30;

/// Monthly and yearly rows are dated by the first day or the last.
const FIRST_AND_LAST_DAYS: [i16; 5] = [1, 28, 29, 30, 31];

const CENTURY: i16 = 100;

/// Most tables are about the past, so unless the cells run on into the future, two digits stand for
/// this year or one of the next 99.
pub const USUAL_EARLIEST_YEAR: i16 = 1936;

/// So many years without a date may lie between the end of a column's years and their start.
const LEAST_GAP: i16 = 10;

/// How far a sequence is from being sorted, up or down.
struct Disorder {
    /// The steps against the prevailing direction.
    turns: usize,
    steps: usize,
}

impl Disorder {
    fn of(values: impl Iterator<Item = f64>) -> Self {
        let values = Vec::from_iter(values);
        let rises = values.windows(2).filter(|pair| pair[0] < pair[1]).count();
        let falls = values.windows(2).filter(|pair| pair[0] > pair[1]).count();
        Self {
            turns: rises.min(falls),
            steps: rises + falls,
        }
    }

    fn is_far_below(&self, other: &Self) -> bool {
        self.steps >= FEWEST_ORDERED_STEPS && 2 * self.turns < other.turns
    }
}

/// The first and the last number of a date such as 21-01-10.
fn ends(cell: &[u8]) -> Option<(i16, i16)> {
    let text = lower_case(cell)?;
    let mut parts = text.split(['-', '/', '.', ' ', 't']);
    let first = digits(parts.next()?, 2..=2)?;
    digits(parts.next()?, 1..=2)?;
    Some((first, digits(parts.next()?, 2..=2)?))
}

/// Whether a cell has three short numbers, so that its year could be at either end.
pub fn may_start_with_year(cell: &[u8]) -> bool {
    ends(cell).is_some()
}

/// Whether the `cells` start with a year of two digits. `hint` is the answer for another file of
/// the same kind, which counts for more than weak evidence.
pub fn has_year_first<'a>(cells: &[&'a [u8]], hint: Option<bool>) -> Evidence<'a, bool> {
    let read = |cell: &[u8], order: DateOrder| parse_date(cell, order.into());
    let validity = weigh(cells.iter().copied(), false, true, |cell, is_first| {
        if is_first {
            read(cell, DateOrder::Ymd)
        } else {
            read(cell, DateOrder::Dmy).or_else(|| read(cell, DateOrder::Mdy))
        }
    });
    let doubtful = Vec::from_iter(cells.iter().copied().filter(|cell| ends(cell).is_some()));
    let is_only_first = match validity {
        Evidence::For(true) if !doubtful.is_empty() => true,
        Evidence::Ambiguous(_) if !doubtful.is_empty() => false,
        Evidence::Ambiguous(_) => return Evidence::Indifferent,
        Evidence::For(_) | Evidence::Indifferent => return validity,
    };

    let disorder = |order| Disorder::of(doubtful.iter().filter_map(|cell| read(cell, order)));
    let as_first = disorder(DateOrder::Ymd);
    let as_last = disorder(DateOrder::Dmy);
    let (firsts, lasts): (BTreeSet<i16>, BTreeSet<i16>) =
        doubtful.iter().filter_map(|cell| ends(cell)).unzip();
    let are_stamps =
        |days: &BTreeSet<i16>| days.iter().all(|day| FIRST_AND_LAST_DAYS.contains(day));

    // One slip, such as a day of 45, must not turn a whole column round.
    let is_mostly_valid_as_last = 2 * as_last.steps > as_first.steps;
    if as_last.is_far_below(&as_first) && is_mostly_valid_as_last {
        return Evidence::For(false);
    }
    // Dates that were sorted as text are in order with the year first too, so the days must agree.
    let ends_with_days = lasts.len() > firsts.len() && !are_stamps(&firsts);
    let is_in_order = as_first.is_far_below(&as_last) && (ends_with_days || are_stamps(&lasts));
    let fills_months = lasts.len() >= MANY_DAYS && lasts.last() >= Some(&END_OF_MONTH);
    if is_only_first || is_in_order || (ends_with_days && fills_months) {
        return Evidence::For(true);
    }

    // Only with hyphens is the year as likely to be first as last.
    let is_usually_last = firsts.len() == lasts.len() && !doubtful[0].contains(&b'-');
    match hint {
        Some(is_first) => Evidence::For(is_first),
        None if firsts.len() > lasts.len() || are_stamps(&firsts) || is_usually_last => {
            Evidence::For(false)
        }
        None => Evidence::Ambiguous(doubtful[0]),
    }
}

/// Whether cells such as Jan-15 are days of some year, and not months of several.
pub fn lack_their_year(cells: &[&[u8]]) -> bool {
    const LONGEST_MONTH: i16 = 31;
    let parts = |cell: &&[u8]| {
        let text = lower_case(cell)?;
        let (month, number) = short::month_and_number(&text)?;
        Some((month, digits(number, 1..=2)?))
    };
    let pairs = Vec::from_iter(cells.iter().filter_map(parts));
    let (months, numbers): (BTreeSet<i16>, BTreeSet<i16>) = pairs.iter().copied().unzip();
    if pairs.is_empty() || numbers.iter().any(|day| !(1..=LONGEST_MONTH).contains(day)) {
        return false;
    }

    let in_sequence = |major: i16, minor: i16| f64::from(CENTURY * major + minor);
    let as_days = Disorder::of(pairs.iter().map(|&(month, day)| in_sequence(month, day)));
    let as_years = Disorder::of(pairs.iter().map(|&(month, year)| in_sequence(year, month)));
    as_days.is_far_below(&as_years)
        || (!as_years.is_far_below(&as_days) && numbers.len() > 2 * months.len())
}

/// Whether cells such as 2003-04 are seasons that span two years, and not months.
pub fn are_seasons<'a>(cells: impl Iterator<Item = &'a [u8]>) -> bool {
    // One or two could be months by chance.
    const FEWEST_SEASONS: usize = 3;
    let first_year = |cell: &[u8]| {
        let (first, second) = std::str::from_utf8(cell).ok()?.split_once(['-', '/'])?;
        let year = digits(first, 4..=4)?;
        (digits(second, 2..=2)? == (year + 1) % CENTURY).then_some(year)
    };
    let years: Option<BTreeSet<i16>> = cells.map(first_year).collect();
    years.is_some_and(|years| years.len() >= FEWEST_SEASONS)
}

fn year_of(days: f64) -> Option<i16> {
    let date = NaiveDate::from_epoch_days(days.floor() as i32)?;
    date.year().try_into().ok()
}

/// The years of the cells that give theirs in two digits, from 0 to 99.
fn short_years(cells: &[&[u8]], order: DateOrder) -> Vec<i16> {
    let year = |cell: &[u8], earliest_year| {
        let style = DateStyle {
            order,
            earliest_year,
        };
        year_of(parse_date(cell, style)?)
    };
    // The calendar repeats after 400 years, so a leap day is valid in both of these.
    let short = |cell: &&[u8]| year(cell, 2000).filter(|&late| year(cell, 1600) != Some(late));
    let years = BTreeSet::from_iter(cells.iter().filter_map(short).map(|year| year % CENTURY));
    years.into_iter().collect()
}

/// The first of the hundred years that two digits stand for in these `cells`, if any has so few.
///
/// The years are a run that starts after a gap, so that 98, 99 and 00 stay together. `are_past`
/// says that none lies in the future, as no birthday does.
pub fn earliest_year(cells: &[&[u8]], order: DateOrder, are_past: bool) -> Option<i16> {
    let years = short_years(cells, order);
    let pivot = USUAL_EARLIEST_YEAR % CENTURY;

    // For each year: the gap before it, counting round from 99 to 00.
    let gap_before = |index: usize| match index {
        0 => years[0] + CENTURY - years[years.len() - 1],
        _ => years[index] - years[index - 1],
    };
    let widest = (0..years.len()).max_by_key(|&index| gap_before(index))?;
    let usual = years.partition_point(|&year| year < pivot) % years.len();
    let start = if gap_before(usual) >= LEAST_GAP.min(gap_before(widest)) {
        usual
    } else {
        widest
    };

    let mut first = 1900 + years[start];
    let span = CENTURY - gap_before(start);
    let latest = if are_past {
        USUAL_EARLIEST_YEAR
    } else {
        POSIX_EARLIEST_YEAR
    };
    if first < USUAL_EARLIEST_YEAR && first + span < latest {
        first += CENTURY;
    }
    Some(earliest_year_around(first + span / 2).min(first))
}

/// The first of the hundred years that two digits stand for among dates around the `middle` year.
fn earliest_year_around(middle: i16) -> i16 {
    (middle - CENTURY / 2).clamp(USUAL_EARLIEST_YEAR, POSIX_EARLIEST_YEAR)
}

/// The same for dates whose mean is `days`. Those of another age keep their own century.
pub fn earliest_year_near(days: f64) -> Option<i16> {
    let middle = year_of(days)?;
    if middle < USUAL_EARLIEST_YEAR + LEAST_GAP {
        return Some(middle - CENTURY / 2);
    }
    Some(earliest_year_around(middle))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first and the last year that a column with these years is read as having.
    fn read_years(years: impl IntoIterator<Item = i16>, are_past: bool) -> (i16, i16) {
        let texts = Vec::from_iter(years.into_iter().map(|y| format!("15/06/{:02}", y % 100)));
        let cells = Vec::from_iter(texts.iter().map(|text| text.as_bytes()));
        let style = DateStyle {
            order: DateOrder::Dmy,
            earliest_year: earliest_year(&cells, DateOrder::Dmy, are_past).unwrap(),
        };
        let year = |cell: &&[u8]| year_of(parse_date(cell, style).unwrap()).unwrap();
        let read = BTreeSet::from_iter(cells.iter().map(year));
        (*read.first().unwrap(), *read.last().unwrap())
    }

    #[test]
    fn a_run_of_years_stays_together_in_a_likely_century() {
        for (first, last) in [
            (1950, 1999),
            (1940, 1960),
            (1921, 2005),
            (1998, 2003),
            (2015, 2015),
            (2020, 2060),
            (1975, 2045),
        ] {
            assert_eq!(read_years(first..=last, false), (first, last));
        }
        assert_eq!(read_years([1970, 2021], false), (1970, 2021));
        assert_eq!(read_years(1925..=1965, true), (1925, 1965));
        assert_eq!(read_years(2001..=2020, true), (2001, 2020));
    }
}
