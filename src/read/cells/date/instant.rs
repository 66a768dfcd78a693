//! A time in UTC, as a format that has types holds it.

use super::days_of_ticks;

#[derive(Clone, Copy)]
pub struct Instant {
    /// The ticks since 1970.
    count: i64,
    ticks_per_second: i64,
    /// The seconds by which the file's own zone was then ahead.
    pub offset: Option<i32>,
}

impl Instant {
    pub fn new(count: i64, ticks_per_second: i64, offset: Option<i32>) -> Self {
        Self {
            count,
            ticks_per_second,
            offset,
        }
    }

    /// The days since 1970, in UTC.
    pub fn days(self) -> f64 {
        self.days_ahead(0)
    }

    /// The same on a clock that is so many `seconds` ahead.
    pub fn days_ahead(self, seconds: i32) -> f64 {
        let shift = self.ticks_per_second * i64::from(seconds);
        days_of_ticks(self.count.saturating_add(shift), self.ticks_per_second)
    }
}
