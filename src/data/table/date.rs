//! Dates as days since 1970-01-01 UTC, and times of day as hours.

use jiff::civil::Date;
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

/// Days since 1970 as a year with a fraction, for the axis of a chart.
pub fn decimal_year(days: f64) -> f64 {
    1970.0 + days / 365.2425
}

/// Whole days since 1970 as YYYY-MM-DD.
pub fn iso_date(days: f64) -> String {
    Date::constant(1970, 1, 1)
        .saturating_add(jiff::SignedDuration::from_hours(
            24 * days.clamp(-1e7, 1e7) as i64,
        ))
        .to_string()
}

fn position_among(names: &[&str], word: &str) -> Option<usize> {
    names
        .iter()
        .position(|name| word.len() >= 3 && name.starts_with(word))
}

fn digits(text: &str, lengths: std::ops::RangeInclusive<usize>) -> Option<i16> {
    (lengths.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit()))
        .then(|| text.parse().ok())?
}

fn calendar_days(text: &str, order: DateOrder) -> Option<f64> {
    let is_part = |word: &&str| !word.is_empty() && position_among(&WEEKDAYS, word).is_none();
    let parts: Vec<&str> = text
        .split(['-', '/', '.', ',', ' '])
        .filter(is_part)
        .collect();
    let named = |word: &str| position_among(&MONTHS, word).map(|month| month as i16 + 1);
    let (year, month, day) = match parts[..] {
        [year, month, day] if year.len() == 4 && named(year).is_none() => (year, month, day),
        [day, month, year] if named(month).is_some() => (year, month, day),
        [month, day, year] if named(month).is_some() => (year, month, day),
        _ if text.contains([' ', ',']) && parts.iter().all(|part| named(part).is_none()) => {
            return None;
        }
        // Nowhere is the month written first with dots.
        [day, month, year] if order == DateOrder::Dmy || text.contains('.') => (year, month, day),
        [month, day, year] => (year, month, day),
        [month, year] if year.len() == 4 && !text.contains('.') => (year, month, "1"),
        [year, month] if year.len() == 4 && month.len() >= 2 && !text.contains('.') => {
            (year, month, "1")
        }
        _ => return None,
    };
    let year = digits(year, 4..=4)
        .or(digits(year, 2..=2).map(|year| year + if year < 69 { 2000 } else { 1900 }))?;
    let day = digits(
        ["st", "nd", "rd", "th"]
            .iter()
            .find_map(|end| day.strip_suffix(end))
            .unwrap_or(day),
        1..=2,
    )?;
    let date = Date::new(
        year,
        named(month).or(digits(month, 1..=2))? as i8,
        day as i8,
    )
    .ok()?;
    Some(
        date.duration_since(Date::constant(1970, 1, 1))
            .as_secs_f64()
            / 86_400.0,
    )
}

/// Seconds since midnight UTC, from a lower-case time with an optional am, pm or offset.
fn clock_seconds(text: &str) -> Option<f64> {
    let text = text
        .trim_end_matches("utc")
        .trim_end_matches("gmt")
        .trim_end_matches('z')
        .trim_end();
    let (text, zone) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
    let east = match zone.replace(':', "").split_at_checked(1) {
        Some((sign, rest)) => {
            let hhmm = digits(rest, 4..=4).or(digits(rest, 2..=2).map(|hours| 100 * hours))?;
            f64::from(hhmm / 100 * 60 + hhmm % 100) * if sign == "-" { -60.0 } else { 60.0 }
        }
        None => 0.0,
    };
    let half = ["am", "pm"]
        .iter()
        .position(|half| text.trim_end().ends_with(half));
    let text = text.trim_end().trim_end_matches(['a', 'p', 'm']).trim_end();
    let parts: Vec<&str> = text
        .split(if text.contains(':') { ':' } else { '.' })
        .collect();
    let (hour, minute, second) = match parts[..] {
        [hour, minute] if text.contains(':') => (hour, minute, "00"),
        [hour, minute, second] => (hour, minute, second),
        _ => return None,
    };
    let (hour, minute) = (digits(hour, 1..=2)?, digits(minute, 2..=2)?);
    let hour = match half {
        Some(half) => (1..=12)
            .contains(&hour)
            .then_some(hour % 12 + 12 * half as i16)?,
        None => hour,
    };
    let second: f64 = second.replace(',', ".").parse().ok()?;
    (hour <= 24 && minute < 60 && (0.0..61.0).contains(&second))
        .then(|| 60.0 * f64::from(60 * hour + minute) + second - east)
}

fn lowered(cell: &[u8]) -> Option<String> {
    std::str::from_utf8(cell)
        .ok()
        .filter(|text| text.len() <= 60)
        .map(|text| text.replace('\u{202f}', " ").to_lowercase())
}

/// A date, with or without a time.
pub fn parse_date(cell: &[u8], order: DateOrder) -> Option<f64> {
    let text = lowered(cell)?;
    let Some(colon) = text.find(':') else {
        return calendar_days(&text, order);
    };
    let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    let days = calendar_days(date.trim_end_matches([' ', 't', ',']), order)?;
    Some(days + clock_seconds(&text[date.len()..])? / 86_400.0)
}

pub fn parse_time(cell: &[u8]) -> Option<f64> {
    Some(clock_seconds(&lowered(cell)?)? / 3600.0)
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
    fn times_are_hours() {
        assert_eq!(
            ["18.30.00", "6:30 pm", "12:00 AM"].map(|text| parse_time(text.as_bytes())),
            [18.5, 18.5, 0.0].map(Some)
        );
    }
}
