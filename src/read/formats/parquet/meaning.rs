//! What the stored integers and bytes of a column stand for, by Parquet's own annotation and by
//! what its writer has noted.

use std::sync::Arc;

use half::f16;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Storage};
use parquet::schema::types::ColumnDescriptor;
use tz::TimeZone;

use super::arrow::Noted;
use super::pandas::Period;
use super::zone::{self, KnownDays};
use crate::read::cells::date::{
    CALENDAR_DAYS, Instant, MICROSECONDS_PER_SECOND, SECONDS_PER_DAY, SECONDS_PER_HOUR,
    days_of_ticks,
};
use crate::read::cells::records::trim;
use crate::read::cells::value::Value;
use crate::text::hexadecimal;

/// The ticks in a second.
const MILLIS: i64 = 1_000;
const MICROS: i64 = MICROSECONDS_PER_SECOND;
const NANOS: i64 = 1_000_000_000;

/// Integers up to this size are exact as floats, and so are powers of ten up to this exponent. One
/// division of the two then rounds as parsing the decimal would.
const LARGEST_EXACT_INTEGER: u128 = 1 << 53;
const LARGEST_EXACT_POWER: i32 = 22;

#[derive(Clone, PartialEq)]
pub enum Meaning {
    Plain,
    Unsigned,
    /// Bytes that are an integer, the lowest first as Polars writes them, and whether it is signed.
    Wide(bool),
    /// The number of decimal places.
    Decimal(i32),
    Date,
    /// The ticks in a second, since 1970 or since midnight.
    Timestamp(i64),
    Time(i64),
    /// A timestamp in UTC, with the zone in which it was meant to be shown.
    Instant(i64, Option<Arc<TimeZone>>),
    /// The decimal places that make seconds.
    Duration(i32),
    /// Months, days and milliseconds.
    Interval,
    Period(Period),
    Half,
    Uuid,
    /// Bytes that the file says nothing of. Older writers leave text so.
    Bytes,
    /// A count, of the thing that is named.
    Unknown(&'static str),
}

/// A date, or else the word that DuckDB and PostgreSQL write for one beyond the calendar.
fn within_calendar(days: f64, date: Value<'static>) -> Value<'static> {
    match days {
        _ if CALENDAR_DAYS.contains(&days) => date,
        ..0.0 => Value::Text(b"-infinity"),
        _ => Value::Text(b"infinity"),
    }
}

impl Meaning {
    pub fn of(column: &ColumnDescriptor, noted: Option<&Noted>) -> Self {
        match (Self::annotated(column), noted) {
            (Self::Plain, Some(Noted::Duration(places))) => Self::Duration(*places as i32),
            (Self::Plain, Some(Noted::Period(frequency))) => Period::named(frequency)
                .map_or(Self::Unknown("periods of an unknown length"), Self::Period),
            (Self::Instant(ticks, _), Some(Noted::Zone(name))) => {
                Self::Instant(ticks, zone::named(name).map(Arc::new))
            }
            (Self::Bytes, Some(Noted::Integer(is_signed))) => Self::Wide(*is_signed),
            (annotated, _) => annotated,
        }
    }

    /// The meaning for a model that takes the column for bare numbers. Such a model has seen
    /// pandas' durations as seconds, and any others as counts.
    pub fn as_bare_number(&self, is_from_pandas: bool) -> Self {
        match self {
            Self::Duration(places) if is_from_pandas => Self::Decimal(*places),
            Self::Period(period)
                if is_from_pandas
                    && ["D", "M", "Q-DEC"]
                        .map(Period::named)
                        .contains(&Some(*period)) =>
            {
                self.clone()
            }
            Self::Duration(_) | Self::Period(_) => Self::Plain,
            _ => self.clone(),
        }
    }

    fn annotated(column: &ColumnDescriptor) -> Self {
        let ticks = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => MILLIS,
            TimeUnit::MICROS => MICROS,
            TimeUnit::NANOS => NANOS,
        };
        match column.logical_type_ref() {
            Some(LogicalType::Timestamp(stamp)) if stamp.is_adjusted_to_u_t_c => {
                return Self::Instant(ticks(&stamp.unit), None);
            }
            Some(LogicalType::Timestamp(stamp)) => return Self::Timestamp(ticks(&stamp.unit)),
            Some(LogicalType::Time(time)) => return Self::Time(ticks(&time.unit)),
            Some(LogicalType::Float16) => return Self::Half,
            Some(LogicalType::Uuid) => return Self::Uuid,
            _ => {}
        }

        // Older writers give only this annotation, and the decoder derives it for newer ones.
        match column.converted_type() {
            ConvertedType::DECIMAL => Self::Decimal(column.type_scale()),
            ConvertedType::DATE => Self::Date,
            ConvertedType::TIMESTAMP_MILLIS => Self::Timestamp(MILLIS),
            ConvertedType::TIMESTAMP_MICROS => Self::Timestamp(MICROS),
            ConvertedType::TIME_MILLIS => Self::Time(MILLIS),
            ConvertedType::TIME_MICROS => Self::Time(MICROS),
            ConvertedType::UINT_32 | ConvertedType::UINT_64 => Self::Unsigned,
            ConvertedType::INTERVAL => Self::Interval,
            ConvertedType::NONE | ConvertedType::BSON
                if matches!(
                    column.physical_type(),
                    Storage::BYTE_ARRAY | Storage::FIXED_LEN_BYTE_ARRAY
                ) =>
            {
                Self::Bytes
            }
            _ => Self::Plain,
        }
    }

    /// The value of a stored integer, which is `unsigned` if its top bit is no sign.
    #[inline]
    pub fn of_integer(&self, integer: i64, unsigned: u64, known: &mut KnownDays) -> Value<'static> {
        let date = |days| within_calendar(days, Value::Days(days));
        match self {
            Self::Unsigned => Value::Unsigned(unsigned),
            Self::Decimal(places) => Value::Number(decimal(integer.into(), *places)),
            Self::Duration(places) => Value::Seconds(decimal(integer.into(), *places)),
            Self::Period(period) => date(period.start(integer).unwrap_or(f64::INFINITY)),
            Self::Date => date(integer as f64),
            // In nanoseconds, even the largest count is within the calendar.
            Self::Timestamp(_) | Self::Instant(..) if integer.unsigned_abs() == i64::MAX as u64 => {
                date(integer as f64)
            }
            Self::Timestamp(ticks) => date(days_of_ticks(integer, *ticks)),
            Self::Instant(ticks, zone) => {
                let seconds = integer.div_euclid(*ticks);
                let offset = zone.as_ref().and_then(|zone| known.offset(zone, seconds));
                let instant = Value::Instant(Instant::new(integer, *ticks, offset));
                within_calendar(seconds as f64 / SECONDS_PER_DAY, instant)
            }
            Self::Time(ticks) => Value::Hours(integer as f64 / *ticks as f64 / SECONDS_PER_HOUR),
            _ => Value::Signed(integer),
        }
    }

    pub fn with_bytes<T>(&self, bytes: &[u8], take: impl FnOnce(Value) -> T) -> T {
        match (self, bytes) {
            (Self::Decimal(places), _) => take(Value::Number(wide_decimal(bytes, *places))),
            (Self::Half, &[low, high]) => {
                take(Value::Number(f16::from_le_bytes([low, high]).to_f64()))
            }
            (Self::Uuid, _) => take(Value::Text(hexadecimal(bytes).as_bytes())),
            (Self::Wide(is_signed), _) if let Ok(bytes) = bytes.try_into() => {
                let digits = match is_signed {
                    true => i128::from_le_bytes(bytes).to_string(),
                    false => u128::from_le_bytes(bytes).to_string(),
                };
                take(Value::Text(digits.as_bytes()))
            }
            (Self::Interval, _) if let (&[months, days, millis], []) = bytes.as_chunks() => {
                let [months, days, millis] = [months, days, millis].map(u32::from_le_bytes);
                let seconds = f64::from(days) * SECONDS_PER_DAY + f64::from(millis) / 1000.0;
                // Months have no one length, so they can only be a unit of their own.
                match (months, seconds) {
                    (0, _) => take(Value::Seconds(seconds)),
                    (_, 0.0) => take(Value::Text(format!("{months} months").as_bytes())),
                    _ => take(Value::Text(
                        format!("{months} months and {seconds} s").as_bytes(),
                    )),
                }
            }
            _ => take(Value::Text(trim(bytes))),
        }
    }
}

fn decimal(digits: i128, places: i32) -> f64 {
    let is_exact = digits.unsigned_abs() <= LARGEST_EXACT_INTEGER;
    if is_exact && (0..=LARGEST_EXACT_POWER).contains(&places) {
        return digits as i64 as f64 / 10f64.powi(places);
    }
    let exponent = -i64::from(places);
    format!("{digits}e{exponent}")
        .parse()
        .unwrap_or(f64::INFINITY)
}

/// A decimal whose digits are a signed big-endian integer of any length.
fn wide_decimal(bytes: &[u8], places: i32) -> f64 {
    let is_negative = bytes.first().is_some_and(|first| first & 0x80 != 0);
    let mut digits = -i128::from(is_negative);
    let mut dropped = 0;
    for &byte in bytes {
        // The last bytes of a longer integer are beyond the precision of a float anyway.
        match digits.checked_mul(256).filter(|_| dropped == 0) {
            Some(shifted) => digits = shifted + i128::from(byte),
            None => dropped += 1,
        }
    }
    decimal(digits, places) * 256f64.powi(dropped)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decimal_of_any_width_rounds_as_its_text_does() {
        for (digits, places, expected) in [
            (12_345_i128, 2, 123.45),
            (-1, 1, -0.1),
            (-123_456_789_012_345_678_901, 18, -123.456_789_012_345_68),
        ] {
            let padding = [if digits < 0 { 0xff } else { 0 }; 16];
            let wide = [padding, digits.to_be_bytes()].concat();
            assert_eq!(wide_decimal(&wide, places), expected);
            assert_eq!(wide_decimal(&wide[22..], places), expected);
        }
        let mut huge = [0; 32];
        huge[6] = 1;
        assert_eq!(wide_decimal(&huge, 0), 2f64.powi(200));
    }
}
