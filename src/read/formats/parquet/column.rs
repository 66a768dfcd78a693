//! Decodes one column of one row group, some rows at a time, into [`Value`]s.

use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;

use super::meaning::Meaning;
use super::zone::KnownDays;
use crate::error::Result;
use crate::read::bytes::guard::damaged;
use crate::read::cells::date::{MICROSECONDS_PER_SECOND, days_of_ticks};
use crate::read::cells::value::Value;

pub struct Decoder {
    pub reader: ColumnReader,
    pub meaning: Meaning,
    /// The definition level of a cell that is not null.
    pub present: i16,
    pub known_days: KnownDays,
}

impl Decoder {
    /// Hands `take` the cells of the next `rows` rows.
    pub fn read(&mut self, rows: usize, mut take: impl FnMut(Value) -> Result<()>) -> Result<()> {
        let meaning = &self.meaning;
        let batch = Batch {
            rows,
            present: self.present,
        };
        let take = &mut take;
        let known = &mut self.known_days;
        match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => {
                batch.read(reader, take, |&truth, take| take(Value::Boolean(truth)))
            }
            ColumnReader::Int32ColumnReader(reader) => {
                batch.read(reader, take, |&integer, take| {
                    take(meaning.of_integer(integer.into(), integer.cast_unsigned().into(), known))
                })
            }
            ColumnReader::Int64ColumnReader(reader) => {
                batch.read(reader, take, |&integer, take| {
                    take(meaning.of_integer(integer, integer.cast_unsigned(), known))
                })
            }
            // Spark writes timestamps in this type.
            ColumnReader::Int96ColumnReader(reader) => batch.read(reader, take, |stamp, take| {
                take(Value::Days(days_of_ticks(
                    stamp.to_micros(),
                    MICROSECONDS_PER_SECOND,
                )))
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
        mut convert: impl FnMut(&T::T, &mut Take) -> Result<()>,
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
