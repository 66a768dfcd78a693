//! Reads dates as days since 1970-01-01 UTC, and times of day as hours.
//!
//! Tables spell dates in too many ways for a list of formats. A date is instead cut into its parts,
//! whose order follows from what they look like, and the calendar then checks that the day exists.

use std::ops::RangeInclusive;

use chrono::NaiveDate;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How to read a date such as 01/02/2024. One that starts with its year is never in doubt.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum DateOrder {
    /// day first
    Dmy,
    /// month first
    Mdy,
}

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];

const SECONDS_PER_HOUR: f64 = 3600.0;
const SECONDS_PER_DAY: f64 = 86_400.0;
/// The mean length of a Gregorian year.
const DAYS_PER_YEAR: f64 = 365.2425;

/// More days than lie between 1970 and any year of four digits, and fewer than the calendar has.
const MOST_DAYS: f64 = 1e7;

/// Three letters tell all months and weekdays apart.
const SHORTEST_ABBREVIATION: usize = 3;

/// As in POSIX, a year of two digits is in the 1900s from this one on, and in the 2000s below it.
const FIRST_YEAR_IN_1900S: i16 = 69;

/// A cell of more bytes is free text. A date with its weekday, month, time and zone in full is
/// shorter.
const LONGEST_CELL: usize = 60;

/// Days since 1970 as a year with a fraction, for the axis of a chart.
pub fn decimal_year(days: f64) -> f64 {
    1970.0 + days / DAYS_PER_YEAR
}

/// Whole days since 1970 as YYYY-MM-DD.
pub fn iso_date(days: f64) -> String {
    let whole_days = days.clamp(-MOST_DAYS, MOST_DAYS) as i32;
    let date = NaiveDate::from_epoch_days(whole_days).expect("the calendar has this many days");
    date.to_string()
}

/// The days since 1970 of a date, with or without a time.
pub fn parse_date(cell: &[u8], order: DateOrder) -> Option<f64> {
    let text = lower_case(cell)?;
    let Some(colon) = text.find(':') else {
        return calendar_days(&text, order);
    };

    // The time starts with the digits before the first colon.
    let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let time = &text[date.len()..];
    let days = calendar_days(date.trim_end_matches([' ', 't', ',']), order)?;
    Some(days + clock_seconds(time)? / SECONDS_PER_DAY)
}

/// The hours since midnight UTC of a time of day.
pub fn parse_time(cell: &[u8]) -> Option<f64> {
    let text = lower_case(cell)?;
    Some(clock_seconds(&text)? / SECONDS_PER_HOUR)
}

/// The cell in the form that the functions below expect, if it could be a date or a time at all.
fn lower_case(cell: &[u8]) -> Option<String> {
    if cell.len() > LONGEST_CELL {
        return None;
    }
    let text = std::str::from_utf8(cell).ok()?;
    // Some systems put a narrow no-break space before AM and PM.
    Some(text.replace('\u{202f}', " ").to_lowercase())
}

/// The value of a run of digits that has one of the given lengths.
fn digits(text: &str, lengths: RangeInclusive<usize>) -> Option<i16> {
    if !lengths.contains(&text.len()) || !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    text.parse().ok()
}

fn abbreviates(word: &str, name: &str) -> bool {
    word.len() >= SHORTEST_ABBREVIATION && name.starts_with(word)
}

fn is_weekday(word: &str) -> bool {
    WEEKDAYS.iter().any(|name| abbreviates(word, name))
}

/// The number, from one, of the month that a word names.
fn named_month(word: &str) -> Option<i16> {
    let index = MONTHS.iter().position(|name| abbreviates(word, name))?;
    Some(index as i16 + 1)
}

/// The year, the month and the day of a date, in that order and still as text.
fn year_month_day(text: &str, order: DateOrder) -> Option<[&str; 3]> {
    let parts: Vec<&str> = text
        .split(['-', '/', '.', ',', ' '])
        .filter(|word| !word.is_empty() && !is_weekday(word))
        .collect();
    let is_month = |word: &str| named_month(word).is_some();
    let has_dots = text.contains('.');

    match parts[..] {
        [year, month, day] if year.len() == 4 && !is_month(year) => Some([year, month, day]),
        [day, month, year] if is_month(month) => Some([year, month, day]),
        [month, day, year] if is_month(month) => Some([year, month, day]),
        // Numbers with spaces or commas between them are a list, not a date.
        _ if text.contains([' ', ',']) && !parts.iter().any(|part| is_month(part)) => None,
        // With dots, the convention is that the day comes first.
        [day, month, year] if order == DateOrder::Dmy || has_dots => Some([year, month, day]),
        [month, day, year] => Some([year, month, day]),
        // A month stands for its first day. With a dot, it would be a decimal number.
        [month, year] if year.len() == 4 && !has_dots => Some([year, month, "1"]),
        [year, month] if year.len() == 4 && month.len() >= 2 && !has_dots => {
            Some([year, month, "1"])
        }
        _ => None,
    }
}

fn full_year(text: &str) -> Option<i16> {
    match digits(text, 2..=2) {
        Some(year) if year < FIRST_YEAR_IN_1900S => Some(2000 + year),
        Some(year) => Some(1900 + year),
        None => digits(text, 4..=4),
    }
}

/// The day of the month, from "3", "03" or "3rd".
fn day_of_month(text: &str) -> Option<i16> {
    let without_ending = ["st", "nd", "rd", "th"]
        .iter()
        .find_map(|ending| text.strip_suffix(ending));
    digits(without_ending.unwrap_or(text), 1..=2)
}

/// The days since 1970 of a date without a time.
fn calendar_days(text: &str, order: DateOrder) -> Option<f64> {
    let [year, month, day] = year_month_day(text, order)?;
    let year = full_year(year)?;
    let month = named_month(month).or(digits(month, 1..=2))?;
    let day = day_of_month(day)?;

    let date = NaiveDate::from_ymd_opt(year.into(), month as u32, day as u32)?;
    Some(date.to_epoch_days().into())
}

/// Seconds since midnight UTC, from a time with an optional am or pm and an optional zone.
fn clock_seconds(text: &str) -> Option<f64> {
    let text = text
        .trim_end_matches("utc")
        .trim_end_matches("gmt")
        .trim_end_matches('z')
        .trim_end();
    let zone_start = text.find(['+', '-']).unwrap_or(text.len());
    let (time, zone) = text.split_at(zone_start);

    Some(local_seconds(time.trim_end())? - seconds_east(zone)?)
}

/// How far a zone such as +02:00, -0330 or +01 is ahead of UTC. An empty one is UTC itself.
fn seconds_east(zone: &str) -> Option<f64> {
    let zone = zone.replace(':', "");
    let Some((sign, offset)) = zone.split_at_checked(1) else {
        return Some(0.0);
    };

    let minutes = match digits(offset, 4..=4) {
        Some(hhmm) => 60 * (hhmm / 100) + hhmm % 100,
        None => 60 * digits(offset, 2..=2)?,
    };
    let seconds = 60.0 * f64::from(minutes);
    Some(if sign == "-" { -seconds } else { seconds })
}

/// Seconds since midnight, from a time such as 18:30, 18.30.00 or 6:30:00,5 pm.
fn local_seconds(time: &str) -> Option<f64> {
    let clock = time.trim_end_matches(['a', 'p', 'm']).trim_end();
    let separator = if clock.contains(':') { ':' } else { '.' };
    let parts: Vec<&str> = clock.split(separator).collect();
    let [hour, minute, second] = match parts[..] {
        // With a dot, two parts would be a decimal number.
        [hour, minute] if separator == ':' => [hour, minute, "00"],
        [hour, minute, second] => [hour, minute, second],
        _ => return None,
    };

    let mut hour = digits(hour, 1..=2)?;
    let minute = digits(minute, 2..=2)?;
    let second: f64 = second.replace(',', ".").parse().ok()?;

    if time.ends_with("am") || time.ends_with("pm") {
        if !(1..=12).contains(&hour) {
            return None;
        }
        hour %= 12;
        if time.ends_with("pm") {
            hour += 12;
        }
    }

    // The end of a day may be written 24:00, and a leap second has the number 60.
    let is_valid = hour <= 24 && minute < 60 && (0.0..61.0).contains(&second);
    is_valid.then(|| 60.0 * f64::from(60 * hour + minute) + second)
}

#[cfg(test)]
mod tests {
    use super::DateOrder::{Dmy, Mdy};
    use super::*;

    #[test]
    fn one_day_in_many_spellings() {
        // 2004-03-10 is 12,487 days after the epoch.
        for text in [
            "2004-03-10",
            "2004/3/10",
            "10/03/2004",
            "10.03.04",
            "10-Mar-2004",
            "March 10th, 2004",
            "Wed, 10 Mar 2004",
        ] {
            assert_eq!(parse_date(text.as_bytes(), Dmy), Some(12_487.0), "{text}");
        }
        for text in [
            "2004-03-10T18:00:00Z",
            "2004-03-10 20:00:00.000+02:00",
            "3/10/2004 6:00 PM",
        ] {
            assert_eq!(parse_date(text.as_bytes(), Mdy), Some(12_487.75), "{text}");
        }

        assert_eq!(iso_date(12_487.0), "2004-03-10");
        assert_eq!(parse_date(b"2004-03", Dmy), Some(12_478.0));

        for text in ["2023-02-29", "1 2 2004", "11th", "2004-03-10 25:00"] {
            assert_eq!(parse_date(text.as_bytes(), Dmy), None, "{text}");
        }
    }

    #[test]
    fn days_are_written_as_dates() {
        assert_eq!(iso_date(-1.0), "1969-12-31");
        // Thirty years with seven leap days, and then January and 28 days of February.
        assert_eq!(iso_date(30.0 * 365.0 + 7.0 + 31.0 + 28.0), "2000-02-29");
        assert_eq!(iso_date(1e300), iso_date(MOST_DAYS));
    }

    #[test]
    fn times_are_hours() {
        assert_eq!(parse_time(b"18.30.00"), Some(18.5));
        assert_eq!(parse_time(b"6:30 pm"), Some(18.5));
        assert_eq!(parse_time(b"12:00 AM"), Some(0.0));
    }
}
