//! Writes rows as Parquet, a row group at a time.

use std::io::{self, Write};
use std::sync::Arc;

use parquet::basic::{
    Compression, ConvertedType, LogicalType, Repetition, TimeUnit, Type as Storage,
};
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int64Type};
use parquet::errors::Result;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;
use serde_json::json;

use crate::api::predict::Style;
use crate::numeric::Matrix;
use crate::read::microseconds;

/// A row group is written once it has this many cells, which take 32 MB.
const GROUP_CELLS: usize = 1 << 22;

pub struct ParquetWriter<'a> {
    out: &'a mut dyn Write,
    /// The encoder needs a sink of its own, which is emptied into `out` after each row group.
    encoder: SerializedFileWriter<Vec<u8>>,
    styles: &'a [Style<'a>],
    /// For each column, the cells that have not been written yet.
    waiting: Vec<Vec<f64>>,
}

fn field(name: &str, style: &Style) -> Result<Arc<Type>> {
    let of = |storage| Type::primitive_type_builder(name, storage);
    let builder = match style {
        Style::Number | Style::Count => of(Storage::DOUBLE),
        // A predicted time may lie outside its day, which Parquet's own type forbids.
        Style::Label(_) | Style::Time(_) => {
            of(Storage::BYTE_ARRAY).with_converted_type(ConvertedType::UTF8)
        }
        Style::Date | Style::Timestamp | Style::Instant | Style::Zoned(_) => {
            let stamp = LogicalType::timestamp(
                matches!(style, Style::Instant | Style::Zoned(_)),
                TimeUnit::MICROS,
            );
            of(Storage::INT64).with_logical_type(Some(stamp))
        }
    };
    Ok(Arc::new(
        builder.with_repetition(Repetition::OPTIONAL).build()?,
    ))
}

fn write_column(
    writer: &mut SerializedColumnWriter,
    cells: &[f64],
    style: &Style,
) -> Result<usize> {
    // A level of one marks a cell that has a value, and only those cells are stored.
    let levels = Vec::from_iter(cells.iter().map(|cell| i16::from(!cell.is_nan())));
    let levels = Some(&levels[..]);
    let values = cells.iter().copied().filter(|cell| !cell.is_nan());
    match style {
        Style::Label(_) | Style::Time(_) => {
            let text = |cell| ByteArray::from(style.text(cell).unwrap_or_default().into_bytes());
            let texts = Vec::from_iter(values.map(text));
            writer
                .typed::<ByteArrayType>()
                .write_batch(&texts, levels, None)
        }
        Style::Number | Style::Count => {
            let numbers = Vec::from_iter(values);
            writer
                .typed::<DoubleType>()
                .write_batch(&numbers, levels, None)
        }
        Style::Date | Style::Timestamp | Style::Instant | Style::Zoned(_) => {
            let instant = |days: f64| match style {
                Style::Zoned(clock) => clock.instant(days),
                _ => days,
            };
            let stamps = Vec::from_iter(values.map(|days| microseconds(instant(days))));
            writer
                .typed::<Int64Type>()
                .write_batch(&stamps, levels, None)
        }
    }
}

/// Parquet's own timestamps know only UTC. This is pandas' note of the zone in which to show each.
fn zones(columns: &[String], styles: &[Style]) -> Option<Vec<KeyValue>> {
    let mut zoned = Vec::new();
    for (name, style) in columns.iter().zip(styles) {
        if let Style::Zoned(clock) = style {
            zoned.push(json!({
                "name": name,
                "field_name": name,
                "pandas_type": "datetimetz",
                "numpy_type": "datetime64[us]",
                "metadata": { "timezone": clock.zone(f64::INFINITY) },
            }));
        }
    }

    let note = json!({ "index_columns": [], "column_indexes": [], "columns": zoned });
    (!zoned.is_empty()).then(|| vec![KeyValue::new("pandas".to_owned(), note.to_string())])
}

impl<'a> ParquetWriter<'a> {
    pub fn new(
        out: &'a mut dyn Write,
        columns: &[String],
        styles: &'a [Style<'a>],
    ) -> io::Result<Self> {
        let fields = columns
            .iter()
            .zip(styles)
            .map(|(name, style)| field(name, style));
        let schema = Type::group_type_builder("schema")
            .with_fields(fields.collect::<Result<_>>()?)
            .build()?;
        // Results seldom repeat, so a dictionary would only cost time.
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_key_value_metadata(zones(columns, styles))
            .set_dictionary_enabled(false)
            .set_statistics_enabled(EnabledStatistics::None)
            .build();

        Ok(Self {
            out,
            encoder: SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::new(properties))?,
            styles,
            waiting: vec![Vec::new(); columns.len()],
        })
    }

    pub fn write(&mut self, values: &Matrix) -> io::Result<()> {
        for (waiting, column) in self.waiting.iter_mut().zip(values.columns()) {
            waiting.extend(column);
        }
        if self.waiting[0].len() * self.waiting.len() >= GROUP_CELLS {
            self.write_group()?;
        }
        Ok(())
    }

    fn write_group(&mut self) -> io::Result<()> {
        let mut group = self.encoder.next_row_group()?;
        for (cells, style) in self.waiting.iter_mut().zip(self.styles) {
            let mut writer = group.next_column()?.expect("a field for each style");
            write_column(&mut writer, cells, style)?;
            writer.close()?;
            cells.clear();
        }
        group.close()?;
        self.out
            .write_all(&std::mem::take(self.encoder.inner_mut()))
    }

    pub fn finish(mut self) -> io::Result<()> {
        if !self.waiting[0].is_empty() {
            self.write_group()?;
        }
        self.out.write_all(&self.encoder.into_inner()?)?;
        self.out.flush()
    }
}
