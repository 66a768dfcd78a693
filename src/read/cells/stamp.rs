//! Tells dates that JSON holds as a count since 1970 from other whole numbers.
//!
//! Nothing in the file marks them, so the rule is that of pandas' `read_json`: it goes by the
//! column's name, and takes the unit from the size of the numbers.

use super::cell::reads_as_date;
use super::kind::Sample;

/// The ticks in a second of each unit, from seconds to nanoseconds.
const TICKS: [i64; 4] = [1, 1_000, 1_000_000, 1_000_000_000];
const MILLISECONDS: i64 = TICKS[1];

/// A count of no more than the seconds of a year is too small for a date, unless it is zero.
const SMALLEST_COUNT: u64 = 365 * 86_400;

/// A date is within this many seconds of 1970, which is as far as nanoseconds reach in 64 bits.
const MOST_SECONDS: u64 = i64::MAX as u64 / 1_000_000_000;

const MILLISECONDS_PER_HOUR: u64 = 3_600_000;

/// Whether a `count` is a date, with so many `ticks` in a second.
fn reaches(ticks: i64, count: u64) -> bool {
    count / ticks.unsigned_abs() <= MOST_SECONDS
}

impl Sample<'_> {
    /// The sizes of the numbers, if the format may write dates so and they are all whole.
    fn counts(self) -> Option<Vec<u64>> {
        let count = |cell| {
            Some(
                std::str::from_utf8(cell)
                    .ok()?
                    .parse::<i64>()
                    .ok()?
                    .unsigned_abs(),
            )
        };
        let is_possible = self.cells.may_have_stamps && self.cells.texts().next().is_none();
        is_possible.then(|| self.all().map(count).collect())?
    }

    /// Whether the column holds dates as counts.
    pub fn has_stamps(self) -> bool {
        let name = self.name.to_lowercase();
        let last_word = name.rsplit(['_', ' ', '.']).next().unwrap_or_default();
        let is_named_as_in_pandas =
            matches!(last_word, "date" | "datetime" | "timestamp" | "modified")
                || name.ends_with("_at")
                || name.ends_with("_time")
                || name.starts_with("timestamp");
        // These names are also given to amounts, so they need more: pandas' own unit or whole hours.
        let step = match last_word {
            _ if is_named_as_in_pandas => None,
            "time" | "at" => Some(1),
            "day" | "month" => Some(MILLISECONDS_PER_HOUR),
            _ => return false,
        };

        let counts = self.counts().unwrap_or_default();
        let is_in_steps = |step| {
            self.ticks() == Some(MILLISECONDS) && counts.iter().all(|count| count % step == 0)
        };
        counts.iter().any(|&count| count > 0)
            && counts
                .iter()
                .all(|&count| count == 0 || count > SMALLEST_COUNT)
            && step.is_none_or(is_in_steps)
    }

    /// The ticks in a second, if the column is read as dates and holds counts. Those such as
    /// 20210110 are dates as they stand.
    pub fn ticks(self) -> Option<i64> {
        let largest = self.counts()?.into_iter().max()?;
        TICKS
            .into_iter()
            .find(|&ticks| reaches(ticks, largest))
            .filter(|_| !self.all().all(reads_as_date))
    }

    /// The same, if some of the dates are so near 1970 that alone they would pass for a longer tick.
    pub fn ticks_in_doubt(self) -> Option<i64> {
        let smallest = self.counts()?.into_iter().min()?;
        let shown = TICKS.into_iter().find(|&ticks| reaches(ticks, smallest));
        self.ticks().filter(|&ticks| Some(ticks) != shown)
    }
}
