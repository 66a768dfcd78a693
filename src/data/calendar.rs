//! Dates and times on their way out: briefly, as the next ones of a series, and as spans in words.

use chrono::{Datelike, Months, NaiveDate};

use crate::read::{DAYS_PER_YEAR, Kind, SECONDS_PER_DAY, SECONDS_PER_HOUR, date_text, time_text};
use crate::text::significant;

const DAYS_PER_MONTH: f64 = DAYS_PER_YEAR / 12.0;

/// The steps, in months, that follow the calendar and not a count of days.
const CALENDAR_STEPS: [u32; 5] = [1, 2, 3, 6, 12];
/// Such a step is within this many days of its mean length. Four weeks just miss being a month.
const CALENDAR_SLACK: f64 = 2.0;

/// Units of time, in seconds, from the longest down.
const UNITS: [(&str, f64); 7] = [
    ("year", DAYS_PER_YEAR * SECONDS_PER_DAY),
    ("month", DAYS_PER_MONTH * SECONDS_PER_DAY),
    ("week", 7.0 * SECONDS_PER_DAY),
    ("day", SECONDS_PER_DAY),
    ("hour", SECONDS_PER_HOUR),
    ("minute", 60.0),
    ("second", 1.0),
];
/// A span is given in the longest unit of which it has this many, so that a year is 12 months.
const FEWEST_UNITS: f64 = 1.95;

/// A value of a column of this kind, briefly.
pub fn value_text(kind: Kind, value: f64, digits: usize) -> String {
    match kind {
        Kind::Date => date_text(value),
        Kind::Time => time_text(value),
        Kind::Number | Kind::Text => significant(value, digits),
    }
}

/// The months in a `step`, if it follows the calendar.
fn months_in(kind: Kind, step: f64) -> Option<u32> {
    let is_that_long =
        |&months: &u32| (step - f64::from(months) * DAYS_PER_MONTH).abs() <= CALENDAR_SLACK;
    let months = CALENDAR_STEPS.into_iter().find(is_that_long);
    months.filter(|_| kind == Kind::Date)
}

/// The mean length of a `step` that follows the calendar, in days.
pub fn mean_step(kind: Kind, step: f64) -> Option<f64> {
    Some(f64::from(months_in(kind, step)?) * DAYS_PER_MONTH)
}

/// The value that lies `count` steps after `last`. Monthly, quarterly and yearly dates keep their
/// day of the month, or stay on its last day.
pub fn steps_after(kind: Kind, last: f64, step: f64, count: usize) -> f64 {
    let by_calendar = by_calendar(kind, last, step, count, NaiveDate::checked_add_months);
    by_calendar.unwrap_or(last + span_of_steps(kind, step, count))
}

/// The same before it.
pub fn steps_before(kind: Kind, last: f64, step: f64, count: usize) -> f64 {
    let by_calendar = by_calendar(kind, last, step, count, NaiveDate::checked_sub_months);
    by_calendar.unwrap_or(last - span_of_steps(kind, step, count))
}

/// A step was measured between two dates, each rounded to about a microsecond, and many steps
/// would add that up. So a step of a second or more is whole milliseconds, and any other whole
/// microseconds.
fn span_of_steps(kind: Kind, step: f64, count: usize) -> f64 {
    let Some(seconds_per_unit) = seconds_in(kind, 1.0) else {
        return count as f64 * step;
    };
    let ticks_per_second = if step * seconds_per_unit >= 1.0 {
        1e3
    } else {
        1e6
    };
    let ticks_per_unit = ticks_per_second * seconds_per_unit;
    let ticks = (step * ticks_per_unit).round().max(1.0);
    count as f64 * ticks / ticks_per_unit
}

/// The date that is `moved` from `days` by `count` steps, if those follow the calendar.
fn by_calendar(
    kind: Kind,
    days: f64,
    step: f64,
    count: usize,
    moved: fn(NaiveDate, Months) -> Option<NaiveDate>,
) -> Option<f64> {
    let months = Months::new(months_in(kind, step)?.checked_mul(count.try_into().ok()?)?);
    let date = NaiveDate::from_epoch_days(days.floor() as i32)?;
    let next_day = date.succ_opt()?;
    let later = if next_day.day() == 1 {
        moved(next_day, months)?.pred_opt()?
    } else {
        moved(date, months)?
    };
    Some(f64::from(later.to_epoch_days()) + (days - days.floor()))
}

fn seconds_in(kind: Kind, span: f64) -> Option<f64> {
    match kind {
        Kind::Date => Some(span * SECONDS_PER_DAY),
        Kind::Time => Some(span * SECONDS_PER_HOUR),
        Kind::Number | Kind::Text => None,
    }
}

fn in_units(seconds: f64, units: &[(&str, f64)], digits: usize) -> String {
    let fits = |unit: &&(&str, f64)| seconds >= FEWEST_UNITS * unit.1;
    let (name, length) = units.iter().find(fits).unwrap_or(&UNITS[UNITS.len() - 1]);
    let count = significant(seconds / length, digits);
    let ending = if count == "1" { "" } else { "s" };
    format!("{count} {name}{ending}")
}

/// A span of dates or times to two digits, such as "3 weeks". Other kinds have no unit.
pub fn approximate_span(kind: Kind, span: f64) -> Option<String> {
    Some(in_units(seconds_in(kind, span)?, &UNITS, 2))
}

/// The same to four digits, and in no unit longer than days: "365.2 days".
pub fn exact_span(kind: Kind, span: f64) -> Option<String> {
    let from_days = UNITS.partition_point(|unit| unit.1 > SECONDS_PER_DAY);
    Some(in_units(seconds_in(kind, span)?, &UNITS[from_days..], 4))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn days(year: i32, month: u32, day: u32) -> f64 {
        f64::from(
            NaiveDate::from_ymd_opt(year, month, day)
                .unwrap()
                .to_epoch_days(),
        )
    }

    #[test]
    fn the_next_dates_follow_the_calendar_where_the_series_does() {
        let after = |last, step, count| date_text(steps_after(Kind::Date, last, step, count));

        assert_eq!(after(days(1960, 12, 1), 31.0, 3), "1961-03-01");
        assert_eq!(after(days(2023, 11, 30), 30.0, 3), "2024-02-29");
        assert_eq!(after(days(2023, 1, 1), 365.0, 2), "2025-01-01");
        assert_eq!(after(days(2023, 1, 1), 28.0, 2), "2023-02-26");
        assert_eq!(
            after(days(1969, 12, 31), 1.0 / 24.0, 23),
            "1969-12-31 23:00:00"
        );
        assert_eq!(after(days(2023, 1, 1), 1.0 / 24.0, 24), "2023-01-02");

        // The steps are as rough as a difference of two such dates.
        for year in [1700, 1969, 2023, 2150] {
            let start = days(year, 1, 1);
            let hour = (start + 1.0 / 24.0) - start;
            assert_eq!(after(start, hour, 241), format!("{year}-01-11 01:00:00"));
        }
        let start = days(2023, 1, 1);
        let tick = (start + 1e-4 / SECONDS_PER_DAY) - start;
        assert_eq!(after(start, tick, 1003), "2023-01-01 00:00:00.100300");
    }

    #[test]
    fn spans_are_given_in_units_that_suit_them() {
        assert_eq!(approximate_span(Kind::Date, 21.0).unwrap(), "3 weeks");
        assert_eq!(approximate_span(Kind::Time, 0.25).unwrap(), "15 minutes");
        assert_eq!(exact_span(Kind::Date, 365.24).unwrap(), "365.2 days");
        assert_eq!(exact_span(Kind::Date, 1.0).unwrap(), "24 hours");
        assert_eq!(approximate_span(Kind::Number, 21.0), None);
    }
}
