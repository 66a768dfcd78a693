//! Dates that lack their separators or their day: 20210110, 01Jan2021, Jan-15, 2015Q1.
//!
//! A cell like these could as well be a number or a name. So one of them never shows that its line
//! is a row, and a column of them is read as dates only if nearly all its cells agree.

use std::ops::Range;

use chrono::{NaiveDate, Weekday};

use super::{
    DateOrder, DateStyle, SECONDS_PER_DAY, clock_seconds, days_of, digits, lower_case, named_month,
    parse_date,
};

/// The years of a date that is all digits. The range covers the usual records and forecasts, and
/// few other numbers fall in it.
const COMPACT_YEARS: Range<i16> = 1800..2200;

const MONTHS_PER_QUARTER: i16 = 3;

/// The runs of digits and of letters in a text, if only separators lie between them.
fn runs(text: &str) -> Option<Vec<&str>> {
    let mut runs = Vec::new();
    for mut rest in text.split(['-', '/', ' ', '_', '\'', '’']) {
        while let Some(first) = rest.chars().next() {
            if !first.is_ascii_alphanumeric() {
                return None;
            }
            let differs = |c: char| {
                !c.is_ascii_alphanumeric() || c.is_ascii_digit() != first.is_ascii_digit()
            };
            let (run, after) = rest.split_at(rest.find(differs).unwrap_or(rest.len()));
            runs.push(run);
            rest = after;
        }
    }
    Some(runs)
}

/// A day without separators or without its month: 20210110, 01Jan2021, 2021Jan01, 2021-010 or
/// 2021-W01-7.
pub fn day(text: &str, style: DateStyle) -> Option<f64> {
    match runs(text)?[..] {
        [all] if all.len() == 8 && all == text => days_of(
            compact_year(all)?,
            digits(&all[4..6], 2..=2)?,
            digits(&all[6..], 2..=2)?,
        ),
        [year, day] if year.len() == 4 && text[4..].starts_with('-') => {
            let day = digits(day, 3..=3)? as u32;
            let date = NaiveDate::from_yo_opt(compact_year(year)?.into(), day)?;
            Some(date.to_epoch_days().into())
        }
        [year, "w", week, day] => {
            let day = digits(day, 1..=1).filter(|day| (1..=7).contains(day))?;
            Some(monday_of(year, week)? + f64::from(day - 1))
        }
        [year, month, day] if year.len() == 4 => {
            days_of(style.year(year)?, named_month(month)?, digits(day, 1..=2)?)
        }
        [day, month, year] => days_of(style.year(year)?, named_month(month)?, digits(day, 1..=2)?),
        _ => None,
    }
}

fn compact_year(text: &str) -> Option<i16> {
    digits(text.get(..4)?, 4..=4).filter(|year| COMPACT_YEARS.contains(year))
}

/// A day and a time without separators, as in 202101101030 or 20210110T103000Z.
pub fn moment(text: &str, style: DateStyle) -> Option<f64> {
    let (date, time) = text.split_at_checked(8)?;
    let time = time.strip_prefix(['t', ' ', '_', '-']).unwrap_or(time);
    let (time, zone) = time.split_at(time.find(['z', '+', '-']).unwrap_or(time.len()));
    if !matches!(time.len(), 2 | 4 | 6) || !time.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }

    let time = format!("{time:0<6}");
    let clock = format!("{}:{}:{}{zone}", &time[..2], &time[2..4], &time[4..]);
    Some(day(date, style)? + clock_seconds(&clock)? / SECONDS_PER_DAY)
}

/// A month and a number of two digits, which may be its year or a day of it: Jan-15, 15-Jan, 01/15.
pub fn month_and_number(text: &str) -> Option<(i16, &str)> {
    let [first, second] = runs(text)?[..] else {
        return None;
    };
    let (month, number) = match (named_month(first), named_month(second)) {
        (Some(month), _) => (month, second),
        (_, Some(month)) => (month, first),
        // With a hyphen, two numbers would be a range.
        _ if text.contains('/') => (digits(first, 2..=2)?, second),
        _ => return None,
    };
    Some((month, number))
}

/// The first day of a week, a month or a quarter.
pub fn period(text: &str, style: DateStyle) -> Option<f64> {
    if let Some((month, year)) = month_and_number(text) {
        return days_of(style.year(year)?, month, 1);
    }

    if let Some((month, year)) = text.split_once('.') {
        let year = compact_year(year).filter(|_| year.len() == 4)?;
        return days_of(year, digits(month, 2..=2)?, 1);
    }

    let quarter = |year: &str, quarter: &str| {
        let month = MONTHS_PER_QUARTER * (digits(quarter, 1..=1)? - 1) + 1;
        days_of(style.year(year)?, month, 1)
    };
    match runs(text)?[..] {
        [all] if all.len() == 6 && all == text => {
            days_of(compact_year(all)?, digits(&all[4..], 2..=2)?, 1)
        }
        [year, "m", month] => days_of(digits(year, 4..=4)?, digits(month, 1..=2)?, 1),
        [year, "q", number] if year.len() == 4 => quarter(year, number),
        ["q", number, year] => quarter(year, number),
        [year, "w", week] => monday_of(year, week),
        _ => None,
    }
}

/// The length of a period of the calendar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Frequency {
    Month,
    Quarter,
    Year,
}

/// The length and the first day of a period such as 2015, 2015 Q2 or 2015 APR.
pub fn period_of(cell: &[u8]) -> Option<(Frequency, f64)> {
    let text = lower_case(cell)?;
    let frequency = match runs(&text)?[..] {
        [year] if year == text && year.len() == 4 => {
            return Some((Frequency::Year, days_of(compact_year(year)?, 1, 1)?));
        }
        [_, "q", _] | ["q", _, _] => Frequency::Quarter,
        [_, "m", _] | [_, _] => Frequency::Month,
        _ => return None,
    };
    Some((frequency, parse_date(cell, DateOrder::Dmy.into())?))
}

fn monday_of(year: &str, week: &str) -> Option<f64> {
    let year = digits(year, 4..=4)?.into();
    let week = digits(week, 2..=2)? as u32;
    let monday = NaiveDate::from_isoywd_opt(year, week, Weekday::Mon)?;
    Some(monday.to_epoch_days().into())
}
