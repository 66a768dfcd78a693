//! The times at which a table has rows, where those are not even steps: weekdays, opening hours,
//! or certain days of the month.

use serde::{Deserialize, Serialize};

use crate::kernel::CalendarPart;
use crate::read::{SECONDS_PER_DAY, days_of_ticks};

/// A schedule and the rows must agree on about this share of their times.
const LEAST_FILLED: f64 = 0.9;

/// A schedule has rows at a time of its cycle if this share of the cycles do. The odd row at
/// another time is then no part of it.
const LEAST_RECURRING: f64 = 0.5;

/// Within this many days, every day of a cycle has come round.
const LONGEST_WAIT: usize = 62;

/// The times that recur in every day, week or month.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Schedule {
    /// What tells its days apart. Without one, every day is alike.
    part: Option<CalendarPart>,
    /// The value of that part, and the milliseconds since midnight, in rising order.
    slots: Vec<(u32, i64)>,
}

fn slot(part: Option<CalendarPart>, time: f64) -> (u32, i64) {
    let milliseconds = ((time - time.floor()) * 1000.0 * SECONDS_PER_DAY).round() as i64;
    (part.map_or(0, |part| part.of(time) as u32), milliseconds)
}

impl Schedule {
    /// The schedule of some distinct, rising dates, unless even `step`s describe them as well.
    pub fn of(times: &[f64], step: f64) -> Option<Self> {
        let (&first, &last) = times.first().zip(times.last())?;
        let is_on_step = |pair: &&[f64]| ((pair[1] - pair[0]) / step - 1.0).abs() < 1e-3;
        let is_even = times.windows(2).filter(is_on_step).count() + 1 == times.len();
        // Shorter steps than a slot's millisecond would pass for times that recur.
        let is_too_fine = step < days_of_ticks(1, 1000);
        if is_even || is_too_fine || step > CalendarPart::Day.days() {
            return None;
        }

        // The simplest of those that miss the fewest rows, and add the fewest.
        let mut best = ((last - first) / step + 1.0 - times.len() as f64).abs();
        best = best.max((times.len() - 1 - times.windows(2).filter(is_on_step).count()) as f64);
        let mut found = None;
        for part in [None, Some(CalendarPart::Weekday), Some(CalendarPart::Day)] {
            let Some(schedule) = Self::by(part, times) else {
                continue;
            };
            let own = schedule
                .after(first)
                .take_while(|&time| time <= last)
                .count()
                + 1;
            let matched = times
                .iter()
                .filter(|&&time| schedule.slots.binary_search(&slot(part, time)).is_ok());
            let errors = (own + times.len()) as f64 - 2.0 * matched.count() as f64;

            if errors < LEAST_RECURRING * best && errors <= (1.0 - LEAST_FILLED) * 2.0 * own as f64
            {
                best = errors;
                found = Some(schedule);
            }
        }
        found
    }

    fn by(part: Option<CalendarPart>, times: &[f64]) -> Option<Self> {
        let cycles = (times[times.len() - 1] - times[0]) / part.map_or(1.0, CalendarPart::days);
        let mut all = Vec::from_iter(times.iter().map(|&time| slot(part, time)));
        all.sort_unstable();

        let recurs = |alike: &&[(u32, i64)]| {
            alike.len() > 1 && alike.len() as f64 >= LEAST_RECURRING * cycles
        };
        let slots = Vec::from_iter(
            all.chunk_by(|a, b| a == b)
                .filter(recurs)
                .map(|alike| alike[0]),
        );
        (!slots.is_empty()).then_some(Self { part, slots })
    }

    /// Its times after the `last`, in order.
    pub fn after(&self, last: f64) -> impl Iterator<Item = f64> {
        let on_day = move |day: i64| {
            let (value, _) = slot(self.part, day as f64);
            let own = self.slots.iter().filter(move |slot| slot.0 == value);
            Vec::from_iter(own.map(|slot| day as f64 + days_of_ticks(slot.1, 1000)))
        };

        // A damaged schedule may have no day at all, and must still come to an end.
        let mut waited = 0;
        let days = (last.floor() as i64..)
            .map(on_day)
            .take_while(move |times| {
                waited = if times.is_empty() { waited + 1 } else { 0 };
                waited < LONGEST_WAIT
            });
        days.flatten().filter(move |&time| time > last)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::statistics::median;

    /// Whether the next 30 times follow from the earlier ones, with every `missing`th left out.
    fn continues(all: impl Iterator<Item = f64>, known: usize, missing: usize) -> bool {
        let all = Vec::from_iter(all.take(known + 30));
        let seen = Vec::from_iter(
            (0..known)
                .filter(|row| row % missing != 5)
                .map(|row| all[row]),
        );
        let step = median(seen.windows(2).map(|pair| pair[1] - pair[0]));
        Schedule::of(&seen, step).is_some_and(|own| {
            own.after(all[known - 1])
                .take(30)
                .eq(all[known..].iter().copied())
        })
    }

    #[test]
    fn weekdays_opening_hours_and_days_of_the_month_go_on_as_they_were() {
        let days = || (19_000..).map(f64::from);
        let weekdays = || days().filter(|&day| CalendarPart::Weekday.of(day) < 5.0);
        let open = |day: f64| (9..17).map(move |hour| day + days_of_ticks(hour * 3600, 1));
        let on_days =
            |both: [f64; 2]| days().filter(move |&day| both.contains(&CalendarPart::Day.of(day)));

        for missing in [1, 23] {
            assert!(continues(weekdays(), 80, missing));
            assert!(continues(days().flat_map(open), 60, missing));
            assert!(continues(weekdays().flat_map(open), 200, missing));
            assert!(continues(on_days([0.0, 14.0]), 48, missing));
            assert!(continues(on_days([14.0, 30.0]), 48, missing));
        }
    }

    #[test]
    fn even_steps_have_no_schedule_though_some_rows_are_missing() {
        for step in [1.0, 3.0, 14.0] {
            let times = Vec::from_iter(
                (0..200)
                    .filter(|row| row % 11 != 5)
                    .map(|row| step * f64::from(row)),
            );
            assert_eq!(Schedule::of(&times, step), None);
        }
    }
}
