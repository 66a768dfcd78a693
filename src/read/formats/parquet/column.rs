//! Decodes one column of one row group, some rows at a time, into [`Value`]s.

use chrono::NaiveDate;
use half::f16;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::schema::types::ColumnDescriptor;

use crate::error::Result;
use crate::read::bytes::guard::damaged;
use crate::read::cells::date::{SECONDS_PER_HOUR, days_of_ticks};
use crate::read::cells::records::trim;
use crate::read::cells::value::Value;
use crate::text::hexadecimal;

/// The ticks in a second.
const MILLIS: i64 = 1_000;
const MICROS: i64 = 1_000_000;
const NANOS: i64 = 1_000_000_000;

/// Integers up to this size are exact as floats, and so are powers of ten up to this exponent. One
/// division of the two then rounds as parsing the decimal would.
const LARGEST_EXACT_INTEGER: u128 = 1 << 53;
const LARGEST_EXACT_POWER: i32 = 22;

/// What the stored integers or bytes of a column stand for.
#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    Plain,
    Unsigned,
    /// The number of decimal places.
    Decimal(i32),
    Date,
    /// The ticks in a second, since 1970 or since midnight.
    Timestamp(i64),
    Time(i64),
    /// A timestamp in UTC.
    Instant(i64),
    /// The ticks in a second.
    Duration(i64),
    /// A count from 1970 of periods that are this many months long.
    Months(i64),
    Half,
    Uuid,
}

impl Meaning {
    /// That of a plain integer, by the type that pandas has noted for it.
    fn in_pandas(type_name: &str) -> Option<Self> {
        Some(match type_name {
            "timedelta64[s]" => Self::Duration(1),
            "timedelta64[ms]" => Self::Duration(MILLIS),
            "timedelta64[us]" => Self::Duration(MICROS),
            "timedelta64[ns]" => Self::Duration(NANOS),
            "period[D]" => Self::Date,
            "period[M]" => Self::Months(1),
            "period[Q-DEC]" => Self::Months(3),
            _ => return None,
        })
    }

    fn of(column: &ColumnDescriptor) -> Self {
        let ticks = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => MILLIS,
            TimeUnit::MICROS => MICROS,
            TimeUnit::NANOS => NANOS,
        };
        match column.logical_type_ref() {
            Some(LogicalType::Timestamp(stamp)) if stamp.is_adjusted_to_u_t_c => {
                return Self::Instant(ticks(&stamp.unit));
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
            _ => Self::Plain,
        }
    }

    /// The value of a stored integer, which is `unsigned` if its top bit is no sign.
    #[inline]
    fn of_integer(self, integer: i64, unsigned: u64) -> Value<'static> {
        match self {
            Self::Plain | Self::Half | Self::Uuid => Value::Signed(integer),
            Self::Unsigned => Value::Unsigned(unsigned),
            Self::Decimal(places) => Value::Number(decimal(integer.into(), places)),
            Self::Duration(ticks) => Value::Seconds(integer as f64 / ticks as f64),
            Self::Months(length) => {
                first_day(integer, length).map_or(Value::Signed(integer), Value::Days)
            }
            Self::Date => Value::Days(integer as f64),
            Self::Timestamp(ticks) => Value::Days(days_of_ticks(integer, ticks)),
            Self::Instant(ticks) => Value::Instant {
                days: days_of_ticks(integer, ticks),
                offset: None,
            },
            Self::Time(ticks) => Value::Hours(integer as f64 / ticks as f64 / SECONDS_PER_HOUR),
        }
    }

    fn with_bytes<T>(self, bytes: &[u8], take: impl FnOnce(Value) -> T) -> T {
        match (self, bytes) {
            (Self::Decimal(places), _) => take(Value::Number(wide_decimal(bytes, places))),
            (Self::Half, &[low, high]) => {
                take(Value::Number(f16::from_le_bytes([low, high]).to_f64()))
            }
            (Self::Uuid, _) => take(Value::Text(hexadecimal(bytes).as_bytes())),
            _ => take(Value::Text(trim(bytes))),
        }
    }
}

/// The days since 1970 on which a period starts, if the calendar reaches it.
fn first_day(period: i64, months_long: i64) -> Option<f64> {
    let months = i32::try_from(period.checked_mul(months_long)?).ok()?;
    let month = months.rem_euclid(12) as u32 + 1;
    let date = NaiveDate::from_ymd_opt(1970 + months.div_euclid(12), month, 1)?;
    Some(date.to_epoch_days().into())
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

pub struct Decoder {
    reader: ColumnReader,
    meaning: Meaning,
    /// The definition level of a cell that is not null.
    present: i16,
}

impl Decoder {
    /// `pandas_type` is what pandas has noted of the column, if it wrote the file.
    pub fn new(reader: ColumnReader, column: &ColumnDescriptor, pandas_type: &str) -> Self {
        let meaning = match Meaning::of(column) {
            Meaning::Plain => Meaning::in_pandas(pandas_type).unwrap_or(Meaning::Plain),
            annotated => annotated,
        };
        Self {
            reader,
            meaning,
            present: column.max_def_level(),
        }
    }

    /// Hands `take` the cells of the next `rows` rows.
    pub fn read(&mut self, rows: usize, mut take: impl FnMut(Value) -> Result<()>) -> Result<()> {
        let meaning = self.meaning;
        let batch = Batch {
            rows,
            present: self.present,
        };
        let take = &mut take;
        match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => {
                batch.read(reader, take, |&truth, take| take(Value::Boolean(truth)))
            }
            ColumnReader::Int32ColumnReader(reader) => {
                batch.read(reader, take, |&integer, take| {
                    take(meaning.of_integer(integer.into(), integer.cast_unsigned().into()))
                })
            }
            ColumnReader::Int64ColumnReader(reader) => {
                batch.read(reader, take, |&integer, take| {
                    take(meaning.of_integer(integer, integer.cast_unsigned()))
                })
            }
            // Spark writes timestamps in this type.
            ColumnReader::Int96ColumnReader(reader) => batch.read(reader, take, |stamp, take| {
                take(Value::Days(days_of_ticks(stamp.to_micros(), MICROS)))
            }),
            ColumnReader::FloatColumnReader(reader) => batch.read(reader, take, |&number, take| {
                take(Value::Number(number.into()))
            }),
            ColumnReader::DoubleColumnReader(reader) => {
                batch.read(reader, take, |&number, take| take(Value::Number(number)))
            }
            ColumnReader::ByteArrayColumnReader(reader) => {
                batch.read(reader, take, |bytes, take| {
                    meaning.with_bytes(bytes.data(), take)
                })
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                batch.read(reader, take, |bytes, take| {
                    meaning.with_bytes(bytes.data(), take)
                })
            }
        }
    }
}

struct Batch {
    rows: usize,
    present: i16,
}

impl Batch {
    /// Hands `take` each null, and has `convert` hand it each stored value.
    fn read<T: DataType, Take: FnMut(Value) -> Result<()>>(
        &self,
        reader: &mut ColumnReaderImpl<T>,
        take: &mut Take,
        convert: impl Fn(&T::T, &mut Take) -> Result<()>,
    ) -> Result<()> {
        let mut levels = Vec::new();
        let mut stored = Vec::with_capacity(self.rows);
        let (rows, ..) = reader
            .read_records(self.rows, Some(&mut levels), None, &mut stored)
            .map_err(damaged)?;
        if rows != self.rows {
            return Err(damaged("a column has fewer rows than the rest"));
        }
        if stored.len() == rows {
            return stored.iter().try_for_each(|value| convert(value, take));
        }

        let mut stored = stored.iter();
        for level in levels {
            match (level == self.present).then(|| stored.next()).flatten() {
                Some(value) => convert(value, take)?,
                None => take(Value::Missing)?,
            }
        }
        Ok(())
    }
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
