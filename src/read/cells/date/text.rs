//! Dates and times as text.

use super::{SECONDS_PER_DAY, SECONDS_PER_HOUR, iso_date};

/// Seconds since midnight as HH:MM:SS, with any milliseconds.
fn clock(seconds: f64) -> String {
    let milliseconds = (1000.0 * seconds).round() as u64;
    let whole = milliseconds / 1000;
    let text = format!(
        "{:02}:{:02}:{:02}",
        whole / 3600,
        whole / 60 % 60,
        whole % 60
    );
    match milliseconds % 1000 {
        0 => text,
        rest => format!("{text}.{rest:03}"),
    }
}

/// Days since 1970 as YYYY-MM-DD and the time.
pub fn timestamp_text(days: f64) -> String {
    let seconds = (1000.0 * days * SECONDS_PER_DAY).round() / 1000.0;
    let date = iso_date((seconds / SECONDS_PER_DAY).floor());
    format!("{date} {}", clock(seconds.rem_euclid(SECONDS_PER_DAY)))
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
    format!("{sign}{}", clock(hours.abs() * SECONDS_PER_HOUR))
}
