//! Recognises a table's format, and opens the reader for it.
//!
//! The content decides, since the name of a file or a pipe says little.

use std::path::Path;

use super::body::Body;
use super::delimited::Delimited;
use super::libsvm::{self, Libsvm};
use super::npy::Npy;
#[cfg(feature = "parquet")]
use super::parquet::Parquet;
use super::{arff, json};
use crate::error::{Result, refuse};
use crate::read::bytes::source::{NPY_MAGIC, PARQUET_MAGIC, Source};
use crate::read::cells::format::Format;
use crate::read::cells::typed::TypedCells;

/// The first bytes of a zip archive, such as `.xlsx`, and of the older `.xls`.
const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
const XLS_MAGIC: &[u8] = &[0xd0, 0xcf, 0x11, 0xe0];

/// The byte with which Thrift starts the header of a Parquet page, and the footer.
const THRIFT_START: u8 = 0x15;

/// An open reader, and what it has assumed.
pub struct Opened {
    pub body: Box<dyn Body>,
    /// The name for messages.
    pub label: String,
    pub notes: Vec<String>,
}

pub fn open(path: &Path, format: &Format) -> Result<Opened> {
    if path.is_dir() {
        let label = path.display().to_string();
        let body = of_folder(path, format).map_err(|error| error.at(&label))?;
        let notes = Vec::new();
        return Ok(Opened { body, label, notes });
    }
    open_source(Source::open(path, format.encoding.as_deref())?, format)
}

pub fn open_source(source: Source, format: &Format) -> Result<Opened> {
    let mut notes = Vec::new();
    let mut label = source.label.clone();
    let body = of_file(source, format, &mut label, &mut notes).map_err(|error| error.at(&label))?;
    Ok(Opened { body, label, notes })
}

fn of_file(
    source: Source,
    format: &Format,
    label: &mut String,
    notes: &mut Vec<String>,
) -> Result<Box<dyn Body>> {
    let signature = source.signature()?;
    // A CSV file could have a first column named PAR1, but no such byte after that.
    let is_parquet = signature.starts_with(PARQUET_MAGIC)
        && signature
            .iter()
            .any(|&byte| byte < b'\t' || byte == THRIFT_START);
    let is_workbook = signature.starts_with(ZIP_MAGIC) || signature.starts_with(XLS_MAGIC);
    if (is_parquet || is_workbook) && source.is_gzipped()? {
        refuse!(
            "it is a gzipped workbook or Parquet file, and those are not read in order. Unzip it."
        );
    }
    if is_parquet {
        return of_parquet(source, format);
    }
    if is_workbook {
        return of_workbook(
            source,
            signature.starts_with(ZIP_MAGIC),
            format,
            label,
            notes,
        );
    }

    let head = source.head()?;
    let is_open = format.delimiter.is_none();
    if head.bytes.starts_with(NPY_MAGIC) {
        Ok(Box::new(Npy::open(source, &head, format)?))
    } else if is_open && json::is_json(&head.bytes) {
        Ok(Box::new(json::open(source, &head.bytes, format)?))
    } else if is_open && arff::is_arff(&head.bytes) {
        Ok(Box::new(arff::open(source, format)?))
    } else if is_open && libsvm::is_libsvm(&head.bytes, format) {
        Ok(Box::new(Libsvm::open(source, format)?))
    } else {
        Ok(Box::new(Delimited::open(
            source,
            TypedCells::default(),
            &head,
            format,
            notes,
        )?))
    }
}

#[cfg(feature = "workbooks")]
fn of_workbook(
    source: Source,
    is_zip: bool,
    format: &Format,
    label: &mut String,
    notes: &mut Vec<String>,
) -> Result<Box<dyn Body>> {
    let sheet = super::workbook::read(source.file()?, is_zip, format, notes)?;
    *label = format!("{label}, sheet {}", crate::text::quoted(&sheet.name));

    let source = source.showing(sheet.shown.text);
    let format = Format {
        delimiter: Some(sheet.shown.delimiter),
        ..format.clone()
    };
    let head = source.head()?;
    Ok(Box::new(Delimited::open(
        source,
        sheet.shown.typed,
        &head,
        &format,
        notes,
    )?))
}

#[cfg(not(feature = "workbooks"))]
fn of_workbook(
    _: Source,
    _: bool,
    _: &Format,
    _: &mut String,
    _: &mut Vec<String>,
) -> Result<Box<dyn Body>> {
    Err(not_built("a workbook or a zip archive", "workbooks"))
}

#[cfg(feature = "parquet")]
fn of_parquet(source: Source, format: &Format) -> Result<Box<dyn Body>> {
    Ok(Box::new(Parquet::of_file(source, format)?))
}

#[cfg(not(feature = "parquet"))]
fn of_parquet(_: Source, _: &Format) -> Result<Box<dyn Body>> {
    Err(not_built("Parquet", "parquet"))
}

#[cfg(feature = "parquet")]
fn of_folder(path: &Path, format: &Format) -> Result<Box<dyn Body>> {
    Ok(Box::new(Parquet::of_folder(path, format)?))
}

#[cfg(not(feature = "parquet"))]
fn of_folder(_: &Path, _: &Format) -> Result<Box<dyn Body>> {
    Err(not_built(
        "a folder, which can only be read as Parquet",
        "parquet",
    ))
}

/// The error for a format that this build has left out.
#[cfg(not(all(feature = "parquet", feature = "workbooks")))]
fn not_built(what: &str, feature: &str) -> crate::error::Error {
    crate::error::Error::input(format!(
        "it is {what}, and this rff was built without the feature `{feature}`. Build it with that, \
         or use CSV."
    ))
}
