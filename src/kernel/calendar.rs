//! The parts of a date that repeat. A kernel sees each as a point on a circle, so that its end
//! joins its start.

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

const HOURS_PER_DAY: f64 = 24.0;
const DAYS_PER_WEEK: f64 = 7.0;
const LONGEST_MONTH: u32 = 31;
const LEAP_YEAR: u32 = 366;

/// 1 January 1970 was this many days after a Monday.
const FIRST_WEEKDAY: f64 = 3.0;

/// Up to this day of a month, days are counted from its start. Later ones are counted back from its
/// end, so that the last days of all months fall together.
const LAST_DAY_FROM_START: u32 = 25;

/// The days before March in a leap year.
const DAYS_BEFORE_MARCH: u32 = 60;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CalendarPart {
    Hour,
    Weekday,
    Day,
    DayOfYear,
}

impl CalendarPart {
    pub const ALL: [Self; 4] = [Self::Hour, Self::Weekday, Self::Day, Self::DayOfYear];

    /// The way round its circle, in its own unit: hours for the time of day, and otherwise days.
    pub fn circumference(self) -> f64 {
        match self {
            Self::Hour => HOURS_PER_DAY,
            Self::Weekday => DAYS_PER_WEEK,
            Self::Day => LONGEST_MONTH.into(),
            Self::DayOfYear => LEAP_YEAR.into(),
        }
    }

    pub fn radius(self) -> f64 {
        self.circumference() / std::f64::consts::TAU
    }

    /// The circumference in days.
    pub fn days(self) -> f64 {
        match self {
            Self::Hour => 1.0,
            Self::Weekday | Self::Day | Self::DayOfYear => self.circumference(),
        }
    }

    /// Where a date, in `days` since 1970, lies on the circle. Zero is midnight, Monday, the first
    /// of a month or 1 January. All but the time of day move by whole days.
    pub fn of(self, days: f64) -> f64 {
        let whole = days.floor();
        let date = || NaiveDate::from_epoch_days(whole as i32).unwrap_or_default();

        match self {
            // To the millisecond, so that rounding does not tell equal times of day apart.
            Self::Hour => ((days - whole) * HOURS_PER_DAY * 3.6e6).round() / 3.6e6,
            Self::Weekday => (whole + FIRST_WEEKDAY).rem_euclid(DAYS_PER_WEEK),
            Self::Day => day_of_month(date()).into(),
            Self::DayOfYear => day_of_year(date()).into(),
        }
    }
}

fn day_of_month(date: NaiveDate) -> u32 {
    if date.day() <= LAST_DAY_FROM_START {
        return date.day0();
    }
    date.day0() + LONGEST_MONTH - u32::from(date.num_days_in_month())
}

/// Every year is counted as a leap year, so that a fixed date has one place.
fn day_of_year(date: NaiveDate) -> u32 {
    let skips_leap_day = !date.leap_year() && date.ordinal() >= DAYS_BEFORE_MARCH;
    date.ordinal0() + u32::from(skips_leap_day)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parts(year: i32, month: u32, day: u32, hours: f64) -> [f64; 4] {
        let date = NaiveDate::from_ymd_opt(year, month, day).unwrap();
        CalendarPart::ALL.map(|part| part.of(f64::from(date.to_epoch_days()) + hours / 24.0))
    }

    #[test]
    fn dates_have_their_places_in_the_day_the_week_the_month_and_the_year() {
        assert_eq!(parts(2024, 1, 1, 0.0), [0.0; 4]);
        assert_eq!(parts(1969, 7, 20, 20.25), [20.25, 6.0, 19.0, 201.0]);
        assert_eq!(parts(2023, 2, 28, 7.0), [7.0, 1.0, 30.0, 58.0]);
        assert_eq!(parts(2023, 3, 1, 0.0)[3], parts(2024, 3, 1, 0.0)[3]);
        assert_eq!(parts(2023, 12, 31, 0.0)[2..], [30.0, 365.0]);
    }
}
