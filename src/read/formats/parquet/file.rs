//! One Parquet file: its footer, and a decoder for any column of any row group.

use std::collections::HashMap;
use std::io::{BufReader, Read};
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::Compression;
use parquet::column::reader::get_column_reader;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;
use serde_json::Value as Json;

use super::column::Decoder;
use crate::error::{Result, refuse};
use crate::read::bytes::guard::{damaged, guarded};
use crate::read::bytes::shared_file::SharedFile;
use crate::text::{grouped, quoted};

/// A file is refused if it would unpack to more than this many bytes, and to more than so many
/// times its size. Real tables stream at any size, and none packs nearly so well.
const MOST_UNPACKED_BYTES: f64 = (1 << 30) as f64;
const MOST_PACKING_RATIO: usize = 1000;

impl Length for SharedFile {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for SharedFile {
    type T = BufReader<Self>;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        Ok(BufReader::new(self.at(start)))
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<Bytes> {
        if length as u64 > self.length.saturating_sub(start) {
            return Err(ParquetError::EOF("a page lies past the end".into()));
        }
        let mut bytes = vec![0; length];
        self.at(start).read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}

/// A column as the footer describes it.
pub struct Leaf {
    /// A field of a struct has the struct's name and a dot before its own.
    pub name: String,
    /// Whether its cells are lists or maps, and not single values.
    pub is_nested: bool,
    pandas_type: String,
}

pub struct Footer {
    metadata: ParquetMetaData,
    pub leaves: Vec<Leaf>,
    by_name: HashMap<String, usize>,
    /// What pandas has noted of its frame, or else null.
    frame: Json,
}

impl Footer {
    pub fn read(file: &SharedFile) -> Result<Self> {
        let reader = ParquetMetaDataReader::new();
        let metadata = guarded(|| reader.parse_and_finish(file).map_err(damaged))?;
        check_sizes(&metadata, file.length)?;

        let entries = metadata.file_metadata().key_value_metadata();
        let entry = entries
            .into_iter()
            .flatten()
            .find(|entry| entry.key == "pandas");
        let text = entry.and_then(|entry| entry.value.as_deref());
        let frame: Json = serde_json::from_str(text.unwrap_or("")).unwrap_or_default();
        let noted = frame["columns"].as_array().into_iter().flatten();
        let pandas_types: HashMap<&str, &str> = noted
            .filter_map(|column| {
                column["field_name"]
                    .as_str()
                    .zip(column["numpy_type"].as_str())
            })
            .collect();

        let columns = metadata.file_metadata().schema_descr().columns();
        let leaves = Vec::from_iter(columns.iter().map(|column| {
            let is_nested = column.max_rep_level() > 0;
            let name = match column.path().parts() {
                [outermost, ..] if is_nested => outermost.clone(),
                parts => parts.join("."),
            };
            let pandas_type = pandas_types
                .get(name.as_str())
                .copied()
                .unwrap_or_default()
                .to_owned();
            Leaf {
                name,
                is_nested,
                pandas_type,
            }
        }));
        let names = leaves.iter().map(|leaf| leaf.name.clone());
        Ok(Self {
            by_name: names.zip(0..).collect(),
            frame,
            leaves,
            metadata,
        })
    }

    /// The number of rows in each row group.
    pub fn groups(&self) -> impl Iterator<Item = usize> {
        let groups = self.metadata.row_groups().iter();
        groups.map(|group| group.num_rows() as usize)
    }

    pub fn leaf_named(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    /// The columns in which pandas or Dask has stored a frame's index.
    pub fn index_names(&self) -> Vec<String> {
        // An index that only counts the rows is described, by an object, and not stored.
        let names = self.frame["index_columns"].as_array().into_iter().flatten();
        names
            .filter_map(|name| Some(name.as_str()?.to_owned()))
            .collect()
    }

    pub fn decoder(&self, file: &SharedFile, group: usize, leaf: usize) -> Result<Decoder> {
        let name = quoted(&self.leaves[leaf].name);
        if self.leaves[leaf].is_nested {
            refuse!("column {name} holds lists or maps. Make a column of each of their entries.");
        }

        guarded(|| {
            let group = self.metadata.row_group(group);
            let chunk = group.column(leaf);
            if matches!(
                chunk.compression(),
                Compression::BROTLI(_) | Compression::LZO
            ) {
                refuse!(
                    "column {name} is compressed with Brotli or LZO. Save it with snappy, zstd, \
                     gzip or LZ4."
                );
            }

            let rows = group.num_rows() as usize;
            let pages = SerializedPageReader::new(Arc::new(file.at(0)), chunk, rows, None);
            let reader =
                get_column_reader(chunk.column_descr_ptr(), Box::new(pages.map_err(damaged)?));
            Ok(Decoder::new(
                reader,
                chunk.column_descr(),
                &self.leaves[leaf].pandas_type,
            ))
        })
    }
}

fn check_sizes(metadata: &ParquetMetaData, file_bytes: u64) -> Result<()> {
    let mut rows = 0.0;
    let mut page_bytes = 0.0;
    for group in metadata.row_groups() {
        if group.num_rows() < 0 {
            return Err(damaged("a count of rows is negative"));
        }
        rows += group.num_rows() as f64;
        let sizes = group
            .columns()
            .iter()
            .map(|chunk| chunk.uncompressed_size() as f64);
        page_bytes += sizes.sum::<f64>();
    }

    // A run of equal cells takes almost no room even in its page, so the rows count too.
    let unpacked = page_bytes.max(rows * size_of::<f64>() as f64);
    if unpacked > MOST_UNPACKED_BYTES.max(MOST_PACKING_RATIO as f64 * file_bytes as f64) {
        refuse!(
            "it would unpack to over 1 GB and over {} times its size, which is the limit. If it is \
             sound, save it in smaller parts.",
            grouped(MOST_PACKING_RATIO)
        );
    }
    if rows != metadata.file_metadata().num_rows() as f64 {
        return Err(damaged("its counts of rows disagree"));
    }
    Ok(())
}
