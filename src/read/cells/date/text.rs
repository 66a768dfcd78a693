//! Dates and times as text.

use super::{HOURS_PER_DAY, SECONDS_PER_DAY, iso_date};

pub const MICROSECONDS_PER_SECOND: i64 = 1_000_000;
const MICROSECONDS_PER_DAY: i64 = MICROSECONDS_PER_SECOND * SECONDS_PER_DAY as i64;

/// Some `days` as microseconds. A date of this century is held to a third of one, and a distant
/// date more coarsely, so a time that may be a whole millisecond is taken for one.
pub fn microseconds(days: f64) -> i64 {
    // Casts round many times faster than `floor` and `round`, which call the system's library.
    let nearest = |positive: f64| (positive + 0.5) as i64;
    let whole_days = (days as i64).saturating_sub(i64::from(days < 0.0));
    let rest = (days - whole_days as f64) * MICROSECONDS_PER_DAY as f64;

    let milliseconds = nearest(rest / 1000.0).saturating_mul(1000);
    let resolution = f64::EPSILON * days.abs() * MICROSECONDS_PER_DAY as f64;
    let rounded = if (rest - milliseconds as f64).abs() <= resolution {
        milliseconds
    } else {
        nearest(rest)
    };
    whole_days
        .saturating_mul(MICROSECONDS_PER_DAY)
        .saturating_add(rounded)
}

/// Microseconds since midnight as HH:MM:SS, with three or six decimals if they are needed.
fn clock(microseconds: i64) -> String {
    let whole = microseconds / MICROSECONDS_PER_SECOND;
    let text = format!(
        "{:02}:{:02}:{:02}",
        whole / 3600,
        whole / 60 % 60,
        whole % 60
    );
    match microseconds % MICROSECONDS_PER_SECOND {
        0 => text,
        rest if rest % 1000 == 0 => format!("{text}.{:03}", rest / 1000),
        rest => format!("{text}.{rest:06}"),
    }
}

/// Days since 1970 as YYYY-MM-DD and the time.
pub fn timestamp_text(days: f64) -> String {
    let all = microseconds(days);
    let date = iso_date(all.div_euclid(MICROSECONDS_PER_DAY) as f64);
    format!("{date} {}", clock(all.rem_euclid(MICROSECONDS_PER_DAY)))
}

/// The same, without the time at midnight.
pub fn date_text(days: f64) -> String {
    if days.fract() == 0.0 {
        iso_date(days)
    } else {
        timestamp_text(days)
    }
}

/// Hours as a time of day or a duration.
pub fn time_text(hours: f64) -> String {
    let sign = if hours < 0.0 { "-" } else { "" };
    format!("{sign}{}", clock(microseconds(hours.abs() / HOURS_PER_DAY)))
}
