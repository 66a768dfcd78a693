//! Spans of time, which may pass a day or be negative.

use super::{SECONDS_PER_DAY, SECONDS_PER_HOUR, local_seconds};

/// The seconds of a duration in lower case, as a spreadsheet, Python or ISO 8601 writes it.
pub fn seconds(text: &str) -> Option<f64> {
    // In Python the sign is that of the days alone: -1 days +23:30:00 is half an hour back.
    if let Some((days, time)) = text.split_once(" day") {
        let time = time.trim_start_matches(['s', ',', ' ', '+']);
        let days: i32 = days.parse().ok()?;
        return Some(f64::from(days) * SECONDS_PER_DAY + local_seconds(time)?);
    }
    let (sign, unsigned) = match text.strip_prefix('-') {
        Some(rest) => (-1.0, rest),
        None => (1.0, text),
    };
    Some(sign * of_iso(unsigned).or_else(|| of_hours(unsigned))?)
}

/// As in 136:30:00. With two parts, it could be a ratio or a score.
fn of_hours(text: &str) -> Option<f64> {
    let (hours, rest) = text.split_once(':')?;
    let hours: u32 = hours.parse().ok().filter(|_| rest.contains(':'))?;
    Some(f64::from(hours) * SECONDS_PER_HOUR + local_seconds(&format!("0:{rest}"))?)
}

/// As in p1dt2h30m0s. Without the t, it could be a code. Years and months have no one length.
fn of_iso(text: &str) -> Option<f64> {
    let (days, time) = text.strip_prefix('p')?.split_once('t')?;
    let units = [('h', SECONDS_PER_HOUR), ('m', 60.0), ('s', 1.0)];
    let total = sum_of_units(days, &[('d', SECONDS_PER_DAY)])? + sum_of_units(time, &units)?;
    (total.is_finite() && !time.is_empty()).then_some(total)
}

/// The seconds of numbers that are each followed by the letter of one of `units`, in their order.
fn sum_of_units(mut text: &str, units: &[(char, f64)]) -> Option<f64> {
    let mut total = 0.0;
    for &(letter, seconds) in units {
        if let Some((count, rest)) = text.split_once(letter) {
            total += seconds * count.parse::<f64>().ok()?;
            text = rest;
        }
    }
    text.is_empty().then_some(total)
}

#[cfg(test)]
mod tests {
    use super::super::{parse_time, time_text};

    #[test]
    fn durations_are_hours_in_any_spelling() {
        for (text, hours) in [
            ("10030:30:00", 10_030.5),
            ("-00:30:00", -0.5),
            ("2 days 06:30:00", 54.5),
            ("1 day, 6:30:00", 30.5),
            ("-1 days +23:30:00", -0.5),
            ("P1DT2H0M0S", 26.0),
            ("P-1DT23H30M0S", -0.5),
            ("-PT30M", -0.5),
            ("PT22M30S", 0.375),
        ] {
            assert_eq!(parse_time(text.as_bytes()), Some(hours), "{text}");
            assert_eq!(parse_time(time_text(hours).as_bytes()), Some(hours));
        }
        for text in ["70:30", "P1D", "PT", "P1MT2H", "PT1S2M", "PTinfS", "3 days"] {
            assert_eq!(parse_time(text.as_bytes()), None, "{text}");
        }
    }
}
