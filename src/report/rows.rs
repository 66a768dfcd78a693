//! Writes rows as they are computed, as CSV or `.npy`.

use std::io::{self, Write};

use npyz::{NpyWriter, WriterBuilder};

use super::table::inert;
use crate::numeric::{Matrix, dense};

pub enum RowWriter<'a> {
    Csv(Box<csv::Writer<&'a mut dyn Write>>),
    Npy(Box<NpyWriter<f64, &'a mut dyn Write>>),
}

/// Keeps the kind of an I/O error, which tells a closed pipe from a full disk.
fn unwrapped(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

impl<'a> RowWriter<'a> {
    pub fn csv(out: &'a mut dyn Write, columns: &[String]) -> io::Result<Self> {
        let mut writer = csv::WriterBuilder::new()
            .buffer_capacity(1 << 16)
            .from_writer(out);
        writer
            .write_record(columns.iter().map(|name| inert(name).into_owned()))
            .map_err(unwrapped)?;
        Ok(Self::Csv(Box::new(writer)))
    }

    pub fn npy(out: &'a mut dyn Write, rows: usize, columns: usize) -> io::Result<Self> {
        let options = npyz::WriteOptions::new()
            .default_dtype()
            .shape(&[rows as u64, columns as u64]);
        Ok(Self::Npy(Box::new(options.writer(out).begin_nd()?)))
    }

    /// With `labels`, CSV has the label in place of the index that the first column holds.
    pub fn write(&mut self, values: &Matrix, labels: &[String]) -> io::Result<()> {
        let writer = match self {
            Self::Npy(writer) => return writer.extend(values.iter().copied()),
            Self::Csv(writer) => writer,
        };
        let mut digits = zmij::Buffer::new();
        for row in dense::rows(values) {
            let label = labels.get(row[0] as usize);
            label
                .map_or(Ok(()), |label| writer.write_field(&*inert(label)))
                .map_err(unwrapped)?;
            for value in &row[usize::from(label.is_some())..] {
                writer
                    .write_field(digits.format_finite(*value))
                    .map_err(unwrapped)?;
            }
            writer.write_record(None::<&[u8]>).map_err(unwrapped)?;
        }
        Ok(())
    }

    pub fn finish(self) -> io::Result<()> {
        match self {
            Self::Csv(mut writer) => writer.flush(),
            Self::Npy(writer) => writer.finish(),
        }
    }
}
