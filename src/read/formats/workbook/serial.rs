//! Excel holds a date, a time of day and a duration alike as a count of days, its *serial*.

use std::ops::Range;

use crate::read::cells::date::{CALENDAR_DAYS, SECONDS_PER_DAY, SECONDS_PER_HOUR, days_of_ticks};
use crate::read::cells::value::Value;

/// The serial of 1970-01-01 in a workbook that counts from 1900, and in one that counts from 1904.
const SERIAL_OF_1970: f64 = 25_569.0;
const SERIAL_OF_1970_FROM_1904: f64 = 24_107.0;

/// Excel gives 1900 a leap day, so its serials before that day are one too low. Those of earlier
/// years, which only other programs write, are right again.
const EARLY_1900: Range<f64> = 1.0..60.0;

/// A serial is exact to about a microsecond, and Excel shows no more than milliseconds.
fn milliseconds(days: f64) -> f64 {
    (days * SECONDS_PER_DAY * 1000.0).round()
}

pub fn as_time(serial: f64) -> Value<'static> {
    Value::Hours(milliseconds(serial) / 1000.0 / SECONDS_PER_HOUR)
}

/// A serial that no calendar has stays a number.
pub fn as_date(serial: f64, counts_from_1904: bool) -> Value<'static> {
    let days = if counts_from_1904 {
        serial - SERIAL_OF_1970_FROM_1904
    } else {
        serial - SERIAL_OF_1970 + f64::from(EARLY_1900.contains(&serial))
    };
    if !CALENDAR_DAYS.contains(&days) {
        return Value::Number(serial);
    }
    Value::Days(days_of_ticks(milliseconds(days) as i64, 1000))
}

/// Whether a format shows a number's digits, whatever letters follow them. In that of a date, a
/// zero can only be a fraction of a second.
pub fn shows_digits(format: &str) -> bool {
    let outside_marks = format
        .split('"')
        .step_by(2)
        .flat_map(|part| part.split(['[', ']']).step_by(2));
    let bare = String::from_iter(outside_marks).to_lowercase();
    let first_digit = bare.find(['0', '#']);
    first_digit
        .is_some_and(|digit| !bare[..digit].ends_with('\\') && !bare[..digit].ends_with("s."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn letters_beside_digits_make_no_date() {
        for format in ["#,##0.00 EUR", "0.0 kg", "USD 0", "[Red]0 m"] {
            assert!(shows_digits(format), "{format}");
        }
        for format in ["mm:ss.00", "[$-409]d-mmm", "yyyy \"Q0\"", "h\\0m"] {
            assert!(!shows_digits(format), "{format}");
        }
    }
}
