//! Reads dates as days since 1970-01-01 UTC, and times of day as hours.
//!
//! Tables spell dates in too many ways for a list of formats. A date is instead cut into its parts,
//! whose order follows from what they look like, and the calendar then checks that the day exists.
//! `short` reads the spellings that lack a part or the separators, and `convention` works out from
//! a whole column what one cell leaves open. `zone` takes the zone off a time, and `duration` reads
//! spans of time. `pattern` is for a file that says how its dates are written.

mod clock;
mod convention;
mod duration;
mod instant;
mod pattern;
mod short;
mod text;
mod zone;

use std::ops::RangeInclusive;

use chrono::NaiveDate;
pub use clock::Clock;
pub use convention::{
    are_seasons, earliest_year, earliest_year_near, has_year_first, lack_their_year,
    may_start_with_year,
};
pub use instant::Instant;
pub use pattern::Pattern;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
pub use short::{Frequency, period_of};
#[cfg(feature = "parquet")]
pub use text::{MICROSECONDS_PER_SECOND, microseconds};
pub use text::{date_text, time_text, timestamp_text};
pub use zone::{has_unknown_zone, offset_of};

/// How to read a date such as 01/02/2024. One that starts with four digits is never in doubt.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum DateOrder {
    /// day first
    Dmy,
    /// month first
    Mdy,
    /// a year of two digits first
    Ymd,
}

/// All that has to be settled to read a column of dates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DateStyle {
    pub order: DateOrder,
    /// The first of the hundred years that two digits stand for.
    pub earliest_year: i16,
}

impl From<DateOrder> for DateStyle {
    fn from(order: DateOrder) -> Self {
        Self {
            order,
            earliest_year: POSIX_EARLIEST_YEAR,
        }
    }
}

impl DateStyle {
    /// The year that two digits or four stand for.
    fn year(self, text: &str) -> Option<i16> {
        match digits(text, 2..=2) {
            Some(year) => {
                let later = year.checked_sub(self.earliest_year)?.rem_euclid(100);
                self.earliest_year.checked_add(later)
            }
            None => digits(text, 4..=4),
        }
    }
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

pub const SECONDS_PER_HOUR: f64 = 3600.0;
pub const HOURS_PER_DAY: f64 = 24.0;
pub const SECONDS_PER_DAY: f64 = 86_400.0;
/// The mean length of a Gregorian year.
pub const DAYS_PER_YEAR: f64 = 365.2425;

/// The days since 1970 of the years 1 to 9999.
#[cfg(any(feature = "parquet", feature = "workbooks"))]
pub const CALENDAR_DAYS: std::ops::Range<f64> = -719_162.0..2_932_897.0;

/// More days than lie between 1970 and any year of four digits, and fewer than the calendar has.
const MOST_DAYS: f64 = 1e7;

/// Three letters tell all months and weekdays apart.
const SHORTEST_ABBREVIATION: usize = 3;

/// In POSIX, two digits stand for this year or one of the next 99.
pub const POSIX_EARLIEST_YEAR: i16 = 1969;

/// A cell of more bytes is free text. A date with its weekday, month, time and zone in full is
/// shorter.
const LONGEST_CELL: usize = 80;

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
pub fn parse_date(cell: &[u8], style: DateStyle) -> Option<f64> {
    let text = lower_case(cell)?;
    // A column of whole numbers with gaps is often written with fractions.
    let whole = text.strip_suffix(".0").unwrap_or(&text);

    with_time(&text, |date| calendar_days(date, style))
        .or_else(|| with_time(whole, |date| short::day(date, style)))
        .or_else(|| short::moment(whole, style))
        .or_else(|| short::period(whole, style))
}

/// Whether a cell is a date that could be nothing else.
pub fn is_full_date(cell: &[u8], order: DateOrder) -> bool {
    let days = |text: String| with_time(&text, |date| calendar_days(date, order.into()));
    lower_case(cell).and_then(days).is_some()
}

/// The days of a date that `day` reads, and of any time that follows it.
fn with_time(text: &str, day: impl Fn(&str) -> Option<f64>) -> Option<f64> {
    let Some((before, after)) = text.split_once(':') else {
        return day(text);
    };
    let moment = |date: &str, time: &str| Some(day(date)? + clock_seconds(time)? / SECONDS_PER_DAY);

    // The time starts with the digits before the first colon or, in SAS and in logs, after it.
    let date = before.trim_end_matches(|c: char| c.is_ascii_digit());
    moment(date.trim_end_matches([' ', 't', ',']), &text[date.len()..])
        .or_else(|| moment(before, after).filter(|_| !before.contains(' ')))
}

/// The hours since midnight UTC of a time of day, or those of a duration.
pub fn parse_time(cell: &[u8]) -> Option<f64> {
    let text = lower_case(cell)?;
    Some(clock_seconds(&text).or_else(|| duration::seconds(&text))? / SECONDS_PER_HOUR)
}

/// The cell in the form that the functions below expect, if it could be a date or a time at all.
fn lower_case(cell: &[u8]) -> Option<String> {
    if cell.len() > LONGEST_CELL {
        return None;
    }
    let text = std::str::from_utf8(cell).ok()?;
    if text.is_ascii() {
        return Some(with_year_before_time(text.to_lowercase()));
    }
    // Some systems put a narrow no-break space before AM and PM. In East Asia, a sign follows each
    // of the year, the month and the day.
    let plain = text
        .replace(['\u{202f}', '日', '일'], " ")
        .replace("년 ", "-")
        .replace("월 ", "-")
        .replace(['年', '月', '년', '월'], "-");
    // Beside such signs, CST is the time of China and not of Chicago.
    let zone = if text.contains('年') { "+0800" } else { "cst" };
    Some(plain.trim_end().to_lowercase().replace("cst", zone))
}

/// C's `ctime` and Unix's `date` write the year last, as in mon mar 1 06:30:00 2021.
fn with_year_before_time(text: String) -> String {
    if text.starts_with(char::is_alphabetic)
        && let Some((rest, year)) = text.rsplit_once(' ')
        && rest.contains(':')
        && digits(year, 4..=4).is_some()
    {
        return format!("{year} {rest}");
    }
    text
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
    let is_short = |word: &str| digits(word, 1..=2).is_some() && !text.contains([' ', ',']);

    match parts[..] {
        [year, month, day] if year.len() == 4 && !is_month(year) => Some([year, month, day]),
        [year, month, day] if order == DateOrder::Ymd && is_short(year) && is_short(day) => {
            Some([year, month, day])
        }
        [day, month, year] if is_month(month) => Some([year, month, day]),
        [month, day, year] if is_month(month) => Some([year, month, day]),
        // Numbers with spaces or commas between them are a list, not a date.
        _ if text.contains([' ', ',']) && !parts.iter().any(|part| is_month(part)) => None,
        [_, _, _] if order == DateOrder::Ymd => None,
        // With dots, the convention is that the day comes first.
        [day, month, year] if order == DateOrder::Dmy || has_dots => Some([year, month, day]),
        [month, day, year] => Some([year, month, day]),
        // A month stands for its first day. With a dot, it would be a decimal number.
        [month, year] if digits(year, 4..=4).is_some() && !has_dots => Some([year, month, "1"]),
        [year, month] if year.len() == 4 && month.len() >= 2 && !has_dots => {
            Some([year, month, "1"])
        }
        _ => None,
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
fn calendar_days(text: &str, style: DateStyle) -> Option<f64> {
    let [year, month, day] = year_month_day(text, style.order)?;
    let month = named_month(month).or(digits(month, 1..=2))?;
    days_of(style.year(year)?, month, day_of_month(day)?)
}

/// The days since 1970 of a day, if the calendar has it.
fn days_of(year: i16, month: i16, day: i16) -> Option<f64> {
    let date = NaiveDate::from_ymd_opt(year.into(), month as u32, day as u32)?;
    Some(date.to_epoch_days().into())
}

/// Seconds since midnight UTC, from a time with an optional am or pm and an optional zone.
fn clock_seconds(text: &str) -> Option<f64> {
    let (time, east) = zone::split(text)?;
    Some(local_seconds(time)? - east.unwrap_or(0.0))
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

/// The days of a `count` of ticks since 1970, rounded as those of a written date and time are.
pub fn days_of_ticks(count: i64, ticks_per_second: i64) -> f64 {
    let per_day = SECONDS_PER_DAY as i64 * ticks_per_second;
    let seconds = count.rem_euclid(per_day) as f64 / ticks_per_second as f64;
    count.div_euclid(per_day) as f64 + seconds / SECONDS_PER_DAY
}

#[cfg(test)]
mod tests {
    use super::DateOrder::{Dmy, Mdy, Ymd};
    use super::*;

    fn read(text: &str, order: DateOrder) -> Option<f64> {
        parse_date(text.as_bytes(), order.into())
    }

    #[test]
    fn a_month_a_quarter_or_a_week_is_its_first_day() {
        // 2015-04-01 is 16,526 days after the epoch, and a Wednesday.
        for text in [
            "Apr-15", "April 15", "apr'15", "15-Apr", "APR2015", "04/15", "201504", "2015M04",
            "2015m4", "2015Q2", "2015-Q2", "Q2 2015", "04.2015",
        ] {
            assert_eq!(read(text, Dmy), Some(16_526.0), "{text}");
            assert!(!is_full_date(text.as_bytes(), Dmy), "{text}");
        }
        assert_eq!(read("2015 July", Dmy), Some(16_617.0));
        assert_eq!(read("2015-W14", Dmy), Some(16_524.0));
    }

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
            "10Mar2004",
            "10MAR04",
            "20040310",
            "20040310.0",
            "2004年3月10日",
            "2004년 3월 10일",
            "2004-W11-3",
            "2004-070",
        ] {
            assert_eq!(read(text, Dmy), Some(12_487.0), "{text}");
        }
        for text in [
            "2004-03-10T18:00:00Z",
            "2004-03-10 20:00:00.000+02:00",
            "3/10/2004 6:00 PM",
            "10MAR2004:18:00:00",
            "10/Mar/2004:11:00:00 -0700",
            "20040310 18:00",
            "20040310T180000Z",
            "2004031018",
            "2004-03-10 13:00:00 EST",
            "2004年03月10日 18:00",
            "2004年03月11日 02:00 CST",
            "2004-03-10 19:00:00 +0100 CET",
            "2004-03-11 03:00:00 UTC+09:00",
            "2004-03-11T03:00:00+09:00[Asia/Tokyo]",
            "2004-03-10 08:00:00 HST",
            "20040311T030000+0900",
            "Wed Mar 10 2004 19:00:00 GMT+0100 (Central European Standard Time)",
            "Wed Mar 10 18:00:00 2004",
            "Wed Mar 10 10:00:00 PST 2004",
        ] {
            assert_eq!(read(text, Mdy), Some(12_487.75), "{text}");
        }

        assert_eq!(iso_date(12_487.0), "2004-03-10");
        assert_eq!(read("2004-03", Dmy), Some(12_478.0));
        assert_eq!(read("04-03-10", Ymd), Some(12_487.0));

        for text in [
            "2023-02-29",
            "1 2 2004",
            "11th",
            "2004-03-10 25:00",
            "20040230",
            "-20040310",
            "2015Q5",
            "10-19",
            "Jan 15 10:30",
        ] {
            assert_eq!(read(text, Dmy), None, "{text}");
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
