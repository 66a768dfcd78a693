//! One Parquet file: its footer, and a decoder for any column of any row group.

use std::collections::{BTreeSet, HashMap};
use std::io::{BufReader, Read};
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, Type as Storage};
use parquet::column::page::{Page, PageReader};
use parquet::column::reader::get_column_reader;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;

use super::arrow::{self, Noted};
use super::column::Decoder;
use super::meaning::Meaning;
use super::pandas::Frame;
use super::zone::KnownDays;
use crate::error::{Result, refuse};
use crate::read::bytes::guard::{damaged, guarded};
use crate::read::bytes::shared_file::SharedFile;
use crate::read::cells::records::{decode, trim};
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
    pub meaning: Meaning,
    /// That for a model which takes it for bare numbers.
    as_bare_number: Meaning,
    pub has_levels: bool,
}

pub struct Footer {
    metadata: ParquetMetaData,
    pub leaves: Vec<Leaf>,
    by_name: HashMap<String, usize>,
    pub frame: Frame,
}

impl Footer {
    pub fn read(file: &SharedFile) -> Result<Self> {
        let reader = ParquetMetaDataReader::new();
        let metadata = guarded(|| reader.parse_and_finish(file).map_err(damaged))?;
        check_sizes(&metadata, file.length)?;

        let entries = metadata.file_metadata().key_value_metadata();
        let entry = |key: &str| {
            let found = entries?.iter().find(|entry| entry.key == key)?;
            found.value.as_deref()
        };
        let frame = Frame::parse(entry("pandas").unwrap_or_default());
        let by_pandas = frame.noted_types();
        let by_arrow = entry("ARROW:schema")
            .and_then(arrow::noted_types)
            .unwrap_or_default();

        let columns = metadata.file_metadata().schema_descr().columns();
        let leaves = Vec::from_iter(columns.iter().map(|column| {
            let is_nested = column.max_rep_level() > 0;
            let name = match column.path().parts() {
                [outermost, ..] if is_nested => outermost.clone(),
                parts => parts.join("."),
            };
            // A program that rewrites a frame keeps pandas' note, even where that no longer holds.
            let noted = by_arrow.get(&name).or(by_pandas.get(&name));
            let meaning = Meaning::of(column, noted);
            Leaf {
                as_bare_number: meaning.as_bare_number(by_pandas.contains_key(&name)),
                has_levels: matches!(noted, Some(Noted::Levels)),
                meaning,
                name,
                is_nested,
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

    /// The words in the dictionaries of a column of categories. Faults are left for a full pass.
    pub fn levels(&self, file: &SharedFile, leaf: usize) -> Vec<String> {
        let mut levels = BTreeSet::new();
        for group in 0..self.metadata.num_row_groups() {
            let page = guarded(|| {
                let is_text = self.metadata.row_group(group).column(leaf).column_type()
                    == Storage::BYTE_ARRAY;
                let page = self.pages(file, group, leaf)?.get_next_page();
                Ok(page.map_err(damaged)?.filter(|_| is_text))
            });
            let Ok(Some(Page::DictionaryPage { buf, .. })) = page else {
                continue;
            };
            // Each word follows its length.
            let mut rest = &buf[..];
            while let Some((length, after)) = rest.split_first_chunk()
                && let Some((word, after)) =
                    after.split_at_checked(u32::from_le_bytes(*length) as usize)
            {
                levels.insert(decode(trim(word)).into_owned());
                rest = after;
            }
        }
        levels.into_iter().collect()
    }

    pub fn decoder(
        &self,
        file: &SharedFile,
        group: usize,
        leaf: usize,
        as_bare_number: bool,
    ) -> Result<Decoder> {
        guarded(|| {
            let column = self
                .metadata
                .row_group(group)
                .column(leaf)
                .column_descr_ptr();
            let own = &self.leaves[leaf];
            Ok(Decoder {
                present: column.max_def_level(),
                known_days: KnownDays::default(),
                reader: get_column_reader(column, Box::new(self.pages(file, group, leaf)?)),
                meaning: if as_bare_number {
                    own.as_bare_number.clone()
                } else {
                    own.meaning.clone()
                },
            })
        })
    }

    fn pages(
        &self,
        file: &SharedFile,
        group: usize,
        leaf: usize,
    ) -> Result<impl PageReader + use<>> {
        let name = quoted(&self.leaves[leaf].name);
        if self.leaves[leaf].is_nested {
            refuse!("column {name} holds lists or maps. Make a column of each of their entries.");
        }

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
        SerializedPageReader::new(Arc::new(file.at(0)), chunk, rows, None).map_err(damaged)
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
