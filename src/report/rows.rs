//! Writes rows as they are computed, so that they are never all in memory. A NaN is a missing cell.

use std::io::{self, Write};
use std::path::Path;

use serde_json::Value;

use super::cell::inert;
#[cfg(feature = "parquet")]
use super::parquet::ParquetWriter;
use crate::api::predict::Style;
use crate::error::{Result, refuse};
use crate::numeric::{Matrix, dense};
use crate::read::npy_header;

/// CSV is handed on in pieces of this size, which is what a pipe holds on Linux.
const CSV_BUFFER_BYTES: usize = 1 << 16;

/// The endings of formats that rff does not write. CSV under such a name would fail to open.
const FOREIGN_ENDINGS: &str = "xlsx xlsm xlsb xls ods json feather arrow ipc orc avro npz h5 hdf5 \
    nc mat pkl pickle rds rdata dta sav arff svm libsvm db sqlite duckdb html xml safetensors svg \
    png pdf";

const PACKED_ENDINGS: &str = "gz bz2 xz zst zip";

/// How rows are written.
#[derive(Clone, Copy)]
pub enum RowFormat {
    Csv,
    Tsv,
    JsonLines,
    Npy,
    Parquet,
}

impl RowFormat {
    /// That which the ending of a file's name asks for. One that names no format gets CSV.
    pub fn of(path: &Path) -> Result<Self> {
        let ending = path
            .extension()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase();
        let is_among = |endings: &str| endings.split(' ').any(|other| other == ending);
        let shown = path.display();
        if is_among(PACKED_ENDINGS) {
            refuse!(
                "{shown}: rff does not pack its output. Leave out `output`, and pipe the rows \
                 through gzip or its like."
            );
        }
        if is_among(FOREIGN_ENDINGS) {
            refuse!(
                "{shown}: rff does not write .{ending} files. End the name in .csv, .tsv, .jsonl, \
                 .parquet or .npy."
            );
        }
        Ok(match ending.as_str() {
            "tsv" | "tab" => Self::Tsv,
            "jsonl" | "ndjson" => Self::JsonLines,
            "npy" => Self::Npy,
            "parquet" | "parq" | "pq" | "pqt" => Self::Parquet,
            _ => Self::Csv,
        })
    }
}

type CsvWriter<'a> = csv::Writer<&'a mut dyn Write>;

/// An output whose header has been written, and that takes its rows a block at a time.
pub enum RowWriter<'a> {
    Csv(Box<CsvWriter<'a>>),
    JsonLines {
        out: &'a mut dyn Write,
        /// The names of the columns, in quotes.
        keys: Vec<String>,
    },
    Npy {
        out: &'a mut dyn Write,
        /// The number of values that the header announces.
        announced: usize,
        written: usize,
    },
    #[cfg(feature = "parquet")]
    Parquet(Box<ParquetWriter<'a>>),
}

impl<'a> RowWriter<'a> {
    pub fn csv(out: &'a mut dyn Write, columns: &[String], delimiter: u8) -> io::Result<Self> {
        let mut writer = csv::WriterBuilder::new()
            .delimiter(delimiter)
            .buffer_capacity(CSV_BUFFER_BYTES)
            .from_writer(out);

        let names = columns.iter().map(|name| inert(name).into_owned());
        writer.write_record(names).map_err(io_error)?;
        Ok(Self::Csv(Box::new(writer)))
    }

    pub fn json_lines(out: &'a mut dyn Write, columns: &[String]) -> Self {
        let keys = columns
            .iter()
            .map(|name| Value::from(name.as_str()).to_string());
        Self::JsonLines {
            out,
            keys: keys.collect(),
        }
    }

    /// A `.npy` file states its shape first, so the number of rows must be known.
    pub fn npy(out: &'a mut dyn Write, rows: usize, columns: usize) -> io::Result<Self> {
        out.write_all(&npy_header::for_matrix(rows, columns))?;
        Ok(Self::Npy {
            out,
            announced: rows * columns,
            written: 0,
        })
    }

    #[cfg(feature = "parquet")]
    pub fn parquet(
        out: &'a mut dyn Write,
        columns: &[String],
        styles: &'a [Style],
    ) -> io::Result<Self> {
        Ok(Self::Parquet(Box::new(ParquetWriter::new(
            out, columns, styles,
        )?)))
    }

    #[cfg(not(feature = "parquet"))]
    pub fn parquet(_: &'a mut dyn Write, _: &[String], _: &[Style]) -> io::Result<Self> {
        Err(io::Error::other(
            "this rff was built without the feature `parquet`",
        ))
    }

    /// CSV whose header has been written already.
    pub fn more_csv(out: &'a mut dyn Write) -> Self {
        Self::Csv(Box::new(csv::Writer::from_writer(out)))
    }

    /// Writes a block of rows. Text has each column in its style, and an array has only numbers.
    pub fn write(&mut self, values: &Matrix, styles: &[Style]) -> io::Result<()> {
        match self {
            Self::Csv(writer) => write_csv(writer, values, styles).map_err(io_error),
            Self::JsonLines { out, keys } => write_json_lines(out, keys, values, styles),
            #[cfg(feature = "parquet")]
            Self::Parquet(writer) => writer.write(values),
            Self::Npy { out, written, .. } => {
                for value in values {
                    out.write_all(&value.to_le_bytes())?;
                }
                *written += values.len();
                Ok(())
            }
        }
    }

    /// Flushes the output, and checks that a `.npy` file has as many values as its header says.
    pub fn finish(self) -> io::Result<()> {
        match self {
            Self::Csv(mut writer) => writer.flush(),
            Self::JsonLines { out, .. } => out.flush(),
            #[cfg(feature = "parquet")]
            Self::Parquet(writer) => writer.finish(),
            Self::Npy {
                out,
                announced,
                written,
            } => {
                if written != announced {
                    return Err(io::Error::other(format!(
                        "{announced} values were expected and {written} came, so the input changed \
                         while it was read"
                    )));
                }
                out.flush()
            }
        }
    }
}

fn write_csv(writer: &mut CsvWriter, values: &Matrix, styles: &[Style]) -> csv::Result<()> {
    let mut digits = zmij::Buffer::new();
    for row in dense::rows(values) {
        for (&value, style) in row.iter().zip(styles) {
            match style.text(value) {
                _ if value.is_nan() => writer.write_field("")?,
                Some(text) if matches!(style, Style::Label(_)) => {
                    writer.write_field(&*inert(&text))?
                }
                Some(text) => writer.write_field(text)?,
                None => writer.write_field(digits.format_finite(value))?,
            }
        }
        // An empty record ends the one whose fields were written singly.
        writer.write_record(None::<&[u8]>)?;
    }
    Ok(())
}

fn write_json_lines(
    out: &mut dyn Write,
    keys: &[String],
    values: &Matrix,
    styles: &[Style],
) -> io::Result<()> {
    for row in dense::rows(values) {
        let mut separator = '{';
        for ((key, &value), style) in keys.iter().zip(row).zip(styles) {
            let cell = match style.text(value) {
                Some(text) if matches!(style, Style::Count) => text.parse().unwrap_or(Value::Null),
                Some(text) if !value.is_nan() => Value::from(text),
                // NaN becomes null.
                _ => Value::from(value),
            };
            write!(out, "{separator}{key}:{cell}")?;
            separator = ',';
        }
        out.write_all(b"}\n")?;
    }
    Ok(())
}

/// Keeps the kind of an I/O error, which tells a closed pipe from a full disk.
fn io_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_npy_file_must_get_the_rows_that_it_announced() {
        for rows in 1..=3 {
            let mut bytes = Vec::new();
            let mut writer = RowWriter::npy(&mut bytes, 2, 4).unwrap();
            writer.write(&Matrix::zeros((rows, 4)), &[]).unwrap();
            assert_eq!(writer.finish().is_ok(), rows == 2);
        }
    }
}
