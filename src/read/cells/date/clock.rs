//! The clock of a table whose dates have offsets from UTC.
//!
//! People's days follow the clock on the wall, so such dates are held as the table shows them. The
//! offsets are kept, to put the dates of other files on the same clock and to write dates back.

use serde::{Deserialize, Serialize};

use super::text::{MICROSECONDS_PER_SECOND, microseconds};
use super::{HOURS_PER_DAY, Instant, SECONDS_PER_HOUR, timestamp_text};

/// Summer time moves a clock by at most this many seconds.
const SUMMER_SHIFT: i32 = 3600;

/// One clock changes at most once in this many days, on average. Offsets that change more often
/// are those of several places.
const FEWEST_DAYS_PER_CHANGE: f64 = 60.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Clock {
    /// Each offset in seconds ahead of UTC, after the first instant at which it was seen.
    offsets: Vec<(f64, i32)>,
    /// The last instant that was seen.
    last: f64,
}

/// `days` plus some seconds, to the microsecond, rounded as a written date is.
fn shifted(days: f64, seconds: i32) -> f64 {
    Instant::new(microseconds(days), MICROSECONDS_PER_SECOND, None).days_ahead(seconds)
}

impl Clock {
    /// The clock of some instants with their offsets. There is none for UTC itself, or for a
    /// mixture of clocks.
    pub fn of(mut offsets: Vec<(f64, i32)>) -> Option<Self> {
        offsets.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let last = offsets.last()?.0;
        offsets.dedup_by_key(|own| own.1);

        let changes = (offsets.len() - 1) as f64;
        let is_one_clock = changes <= 1.0 + (last - offsets[0].0) / FEWEST_DAYS_PER_CHANGE
            && offsets
                .iter()
                .all(|own| (own.1 - offsets[0].1).abs() <= SUMMER_SHIFT);
        let is_utc = offsets.iter().all(|own| own.1 == 0);
        (is_one_clock && !is_utc).then_some(Self { offsets, last })
    }

    /// The offset of the last entry that has `begun`, or else of the first.
    fn offset(&self, begun: impl Fn(&(f64, i32)) -> bool) -> i32 {
        let index = self.offsets.partition_point(begun).saturating_sub(1);
        self.offsets.get(index).map_or(0, |own| own.1)
    }

    /// This clock's offset at an `instant`, which may have been written with an `offset`.
    ///
    /// The table does not say when its clock will change, or just when it did between two rows. So
    /// an offset that could be the clock's own is believed. Any other is converted.
    #[inline]
    fn offset_at(&self, instant: f64, offset: Option<i32>) -> i32 {
        let is_known = |offset| self.offsets.iter().any(|own| own.1 == offset);
        // A file from anywhere may be written in UTC, so an offset of zero says less.
        if let Some(offset) = offset.filter(|&offset| offset != 0 && is_known(offset)) {
            return offset;
        }

        let own = self.offset(|own| own.0 <= instant);
        let is_outside =
            instant > self.last || self.offsets.first().is_some_and(|own| instant < own.0);
        let could_be_own = |&offset: &i32| {
            let is_summer_time = offset != 0 && (offset - own).abs() == SUMMER_SHIFT;
            is_outside && (is_known(offset) || is_summer_time)
        };
        offset.filter(could_be_own).unwrap_or(own)
    }

    /// The time on this clock at an `instant`, which may have been written with an `offset`.
    pub fn local(&self, instant: f64, offset: Option<i32>) -> f64 {
        shifted(instant, self.offset_at(instant, offset))
    }

    /// The same for a typed cell, whose count is shifted without rounding.
    pub fn local_of_instant(&self, instant: Instant) -> f64 {
        instant.days_ahead(self.offset_at(instant.days(), instant.offset))
    }

    /// [`Self::local`] for a time of day, which is taken to be on the first day of 1970.
    pub fn local_hours(&self, hours: f64, offset: Option<i32>) -> f64 {
        let days = self.local(hours / HOURS_PER_DAY, offset);
        microseconds(days) as f64 / MICROSECONDS_PER_SECOND as f64 / SECONDS_PER_HOUR
    }

    fn offset_at_local(&self, local: f64) -> i32 {
        self.offset(|own| shifted(own.0, own.1) <= local)
    }

    /// The inverse of [`Self::local`].
    #[cfg(any(feature = "parquet", test))]
    pub fn instant(&self, local: f64) -> f64 {
        shifted(local, -self.offset_at_local(local))
    }

    /// The offset at a time on this clock, such as +01:00.
    pub fn zone(&self, local: f64) -> String {
        let offset = self.offset_at_local(local);
        let sign = if offset < 0 { '-' } else { '+' };
        let minutes = offset.unsigned_abs() / 60;
        format!("{sign}{:02}:{:02}", minutes / 60, minutes % 60)
    }

    /// A time on this clock, with its offset.
    pub fn text(&self, local: f64) -> String {
        timestamp_text(local) + &self.zone(local)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_from_any_zone_are_put_on_the_tables_clock_and_written_back_with_its_offset() {
        let hour = 1.0 / 24.0;
        let berlin = Clock::of(vec![
            (100.0 - 2.0 * hour, 7200),
            (10.0, 3600),
            (50.0, 3600),
            (120.0, 7200),
        ])
        .unwrap();

        assert_eq!(berlin.local(20.0 - hour, Some(3600)), 20.0);
        assert_eq!(berlin.local(20.0 - hour, Some(-8 * 3600)), 20.0);
        assert_eq!(berlin.local(110.0 - 2.0 * hour, Some(0)), 110.0);
        assert_eq!(berlin.local(300.0 - hour, Some(3600)), 300.0);
        assert_eq!(berlin.local(300.0 - 2.0 * hour, None), 300.0);
        assert_eq!(berlin.text(99.0), "1970-04-10 00:00:00+01:00");
        assert_eq!(berlin.text(100.0), "1970-04-11 00:00:00+02:00");
        assert_eq!(berlin.local(berlin.instant(100.5), None), 100.5);
    }

    #[test]
    fn utc_and_a_mixture_of_zones_are_no_clock() {
        assert_eq!(Clock::of(vec![(1.0, 0), (2.0, 0)]), None);
        assert_eq!(Clock::of(vec![(1.0, 3600), (2.0, 0), (3.0, 3600)]), None);
        assert_eq!(Clock::of(vec![(1.0, 3600), (900.0, -18_000)]), None);
    }
}
