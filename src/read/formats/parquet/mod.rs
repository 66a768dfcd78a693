//! Reads Parquet, from one file or from a folder of parts.
//!
//! Only the requested columns are decoded, a batch of rows at a time and each by its own thread. A
//! column of strings may hold numbers or dates, and is made sense of as one of CSV would be.
//!
//! `folder` finds the parts, `file` reads a part's footer, and `column` decodes the cells.
//! `meaning` gives them their types, with the help of what `arrow` and `pandas` have noted.
//! `zone` finds the local time of an instant.

mod arrow;
mod column;
mod file;
mod folder;
mod meaning;
mod pandas;
mod zone;

use std::convert::identity;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::OnceLock;

use ndarray::s;
use sha2::{Digest, Sha256};

use self::column::Decoder;
use self::file::{Footer, Leaf};
use self::meaning::Meaning;
use super::body::Body;
use crate::error::{Error, Result, refuse};
use crate::numeric::{Matrix, parallel};
use crate::read::bytes::guard::guarded;
use crate::read::bytes::source::{PARQUET_MAGIC as MAGIC, Source};
use crate::read::cells::assumed::Assumed;
use crate::read::cells::cell::{Missing, Reader};
use crate::read::cells::first::FirstCells;
use crate::read::cells::format::{Format, check_width};
use crate::read::cells::raw::{Raw, RawBuilder, RawVisitor, Request};
use crate::read::cells::value::Value;
use crate::text::{hexadecimal, quoted};

/// A batch has about this many cells, which take 4 MB as numbers, and at least so many rows.
const BATCH_CELLS: usize = 1 << 19;
const FEWEST_BATCH_ROWS: usize = 64;

/// The first cells of a column are taken this many at a time, since one may settle its kind.
const FIRST_BATCH_ROWS: usize = 256;

/// The columns of a batch are laid into its rows this many at a time, so that both stay in cache.
const ROWS_AT_ONCE: usize = 256;

/// What pandas and Dask call the column of an index that has no name.
const UNNAMED_INDICES: [&str; 2] = ["__index_level_0__", "__null_dask_index__"];

struct Part {
    source: Source,
    /// The value of each key of the folders above it.
    values: Vec<String>,
}

/// Where the cells of a column are.
#[derive(PartialEq)]
enum Origin {
    /// In the names of folders, at this depth.
    Key(usize),
    Stored,
    StoredIndex,
}

struct Column {
    name: String,
    origin: Origin,
    /// Once they have been needed.
    first_cells: OnceLock<FirstCells>,
}

/// The cells of one column in one row group.
enum Feed<'a> {
    Decoder(Box<Decoder>),
    Constant(&'a str),
}

impl Feed<'_> {
    fn read(&mut self, rows: usize, mut take: impl FnMut(Value) -> Result<()>) -> Result<()> {
        match self {
            Self::Decoder(decoder) => guarded(|| decoder.read(rows, take)),
            Self::Constant(text) => (0..rows).try_for_each(|_| take(Value::Text(text.as_bytes()))),
        }
    }
}

/// A column to decode, and whether it is taken for bare numbers.
type Wanted = (usize, bool);

/// Takes the feeds of a batch, the rows before it in its part and its own number of rows.
type BatchVisitor<'v> = &'v mut dyn FnMut(&mut [Feed], usize, usize) -> Result<ControlFlow<()>>;

pub struct Parquet {
    parts: Vec<Part>,
    is_folder: bool,
    /// That of the first part. The others' are read as they are needed.
    footer: Footer,
    columns: Vec<Column>,
    missing: Missing,
    guesses_types: bool,
}

impl Parquet {
    pub fn of_file(source: Source, format: &Format) -> Result<Self> {
        let values = Vec::new();
        Self::new(vec![Part { source, values }], Vec::new(), false, format)
    }

    pub fn of_folder(path: &Path, format: &Format) -> Result<Self> {
        let found = folder::parts(path)?;
        let keys = Vec::from_iter(found[0].keys.iter().map(|(key, _)| key.clone()));

        let mut parts = Vec::new();
        for part in found {
            let (own_keys, values): (Vec<String>, Vec<String>) = part.keys.into_iter().unzip();
            if own_keys != keys {
                refuse!(
                    "{} lies in other kinds of folder than the first part. Move it out.",
                    part.path.display()
                );
            }
            let source = Source::open(&part.path, None)?;
            parts.push(Part { source, values });
        }
        Self::new(parts, keys, true, format)
    }

    /// The keys and the index come first, as an index does in CSV. The last column is then the
    /// frame's own last, and the right target.
    fn new(parts: Vec<Part>, keys: Vec<String>, is_folder: bool, format: &Format) -> Result<Self> {
        let first = &parts[0].source;
        let footer = Footer::read(&first.file()?).map_err(in_part(first, is_folder))?;

        let mut columns = Vec::new();
        for (leaf, stored) in footer.leaves.iter().enumerate() {
            // A map has two leaves under one name.
            if stored.is_nested && footer.leaf_named(&stored.name) != Some(leaf) {
                continue;
            }
            let origin = if footer.frame.is_index(&stored.name) {
                Origin::StoredIndex
            } else {
                Origin::Stored
            };
            columns.push((stored.name.clone(), origin));
        }
        for (depth, key) in keys.into_iter().enumerate() {
            if footer.leaf_named(&key).is_none() {
                columns.push((key, Origin::Key(depth)));
            }
        }
        columns.sort_by_key(|(_, origin)| match origin {
            Origin::StoredIndex => 0,
            Origin::Key(_) => 1,
            Origin::Stored => 2,
        });

        check_width(columns.len())?;
        if columns.is_empty() {
            refuse!("it has no columns. Check that it is the right file.");
        }
        let columns = columns.into_iter().map(|(name, origin)| Column {
            name,
            origin,
            first_cells: OnceLock::new(),
        });
        Ok(Self {
            columns: columns.collect(),
            parts,
            is_folder,
            footer,
            missing: Missing::new(&format.missing),
            guesses_types: format.guesses_types,
        })
    }

    /// A stored column as the first part has it, and its position there.
    fn leaf(&self, column: usize) -> Option<(usize, &Leaf)> {
        let index = self.footer.leaf_named(&self.columns[column].name)?;
        Some((index, &self.footer.leaves[index]))
    }

    /// The next `rows` cells of one column.
    fn decode(
        &self,
        feed: &mut Feed,
        request: &Request,
        rows_before: usize,
        rows: usize,
    ) -> Result<Raw> {
        let mut raw = RawBuilder::new(std::slice::from_ref(request), &self.missing);
        raw.values.reserve(rows);
        feed.read(rows, |value| {
            raw.push(0, value).map_err(|cause| {
                let row = rows_before + raw.values.len() + 1;
                let name = quoted(&self.columns[request.column].name);
                Error::input(format!("row {row}: column {name}: {cause}"))
            })
        })?;
        Ok(raw.finish())
    }

    /// Passes over some `columns` of every part, until `visit` breaks.
    fn each_batch(&self, columns: &[Wanted], batch_rows: usize, visit: BatchVisitor) -> Result<()> {
        for (index, part) in self.parts.iter().enumerate() {
            let flow = self.each_batch_of(index, columns, batch_rows, visit);
            if flow
                .map_err(in_part(&part.source, self.is_folder))?
                .is_break()
            {
                break;
            }
        }
        Ok(())
    }

    fn each_batch_of(
        &self,
        index: usize,
        columns: &[Wanted],
        batch_rows: usize,
        visit: BatchVisitor,
    ) -> Result<ControlFlow<()>> {
        let part = &self.parts[index];
        let file = part.source.file()?;
        let footer = match index {
            0 => &self.footer,
            _ => &Footer::read(&file)?,
        };

        let mut rows_before = 0;
        for (group, group_rows) in footer.groups().enumerate().filter(|&(_, rows)| rows > 0) {
            let feed = |&(column, as_bare_number): &Wanted| {
                let Column { name, origin, .. } = &self.columns[column];
                if let Origin::Key(depth) = origin {
                    return Ok(Feed::Constant(&part.values[*depth]));
                }
                let Some(leaf) = footer.leaf_named(name) else {
                    refuse!(
                        "it has no column {}, which the first part has. Move it out.",
                        quoted(name)
                    );
                };
                Ok(Feed::Decoder(Box::new(footer.decoder(
                    &file,
                    group,
                    leaf,
                    as_bare_number || self.guesses_types,
                )?)))
            };
            let mut feeds: Vec<Feed> = columns.iter().map(feed).collect::<Result<_>>()?;

            for rows in parallel::pieces(group_rows, batch_rows) {
                if visit(&mut feeds, rows_before + rows.start, rows.len())?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            rows_before += group_rows;
        }
        Ok(ControlFlow::Continue(()))
    }
}

impl Body for Parquet {
    fn names(&self) -> Vec<String> {
        let shown = |column: &Column| {
            if UNNAMED_INDICES.contains(&column.name.as_str()) {
                String::new()
            } else {
                column.name.clone()
            }
        };
        self.columns.iter().map(shown).collect()
    }

    fn is_index(&self, column: usize) -> bool {
        self.columns[column].origin == Origin::StoredIndex
    }

    fn obstacle(&self, column: usize) -> Option<&'static str> {
        let is_text = |cell: &[u8]| {
            cell.iter()
                .all(|byte| !byte.is_ascii_control() || byte.is_ascii_whitespace())
                && str::from_utf8(cell).is_ok()
        };
        let (_, leaf) = self.leaf(column)?;
        match leaf.meaning {
            _ if leaf.is_nested => Some("lists or maps"),
            Meaning::Unknown(counted) => Some(counted),
            Meaning::Bytes if !self.first_cells(column)?.texts().all(is_text) => Some("raw bytes"),
            _ => None,
        }
    }

    fn notes(&self) -> Vec<String> {
        self.footer.frame.note_on_range().into_iter().collect()
    }

    /// Whether it is one file with no rows, as a writer leaves for an empty partition.
    fn is_known_empty(&self) -> bool {
        !self.is_folder && self.footer.groups().all(|rows| rows == 0)
    }

    fn bytes(&self) -> u64 {
        self.parts.iter().map(|part| part.source.bytes).sum()
    }

    /// That of a file's content, or of the digests and the keys' values of a folder's parts.
    fn digest(&self) -> Result<String> {
        if !self.is_folder {
            return self.parts[0].source.digest();
        }
        let mut hash = Sha256::new();
        for part in &self.parts {
            hash.update(format!(
                "{} {}\n",
                part.source.digest()?,
                part.values.join("/")
            ));
        }
        Ok(hexadecimal(&hash.finalize()))
    }

    /// Faults are left for the full pass to report.
    fn first_cells(&self, column: usize) -> Option<&FirstCells> {
        Some(self.columns[column].first_cells.get_or_init(|| {
            let mut first = FirstCells::new(self.columns.len());
            let _ = self.each_batch(
                &[(column, false)],
                FIRST_BATCH_ROWS,
                &mut |feeds, _, rows| {
                    feeds[0].read(rows, |value| {
                        first.add(value, &self.missing);
                        Ok(())
                    })?;
                    Ok(if first.is_full() || first.is_settled() {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    })
                },
            );
            // The other parts of a folder may have other zones.
            first.is_all_utc = !self.is_folder
                && self
                    .leaf(column)
                    .is_some_and(|(_, leaf)| matches!(leaf.meaning, Meaning::Instant(_, None)));
            if let Some((index, leaf)) = self.leaf(column)
                && leaf.has_levels
                && !self.guesses_types
                && let Ok(file) = self.parts[0].source.file()
            {
                first.declare_levels(self.footer.levels(&file, index));
            }
            first
        }))
    }

    fn scan(&self, requests: &[Request], visit: RawVisitor) -> Result<()> {
        for request in requests {
            if let Some(obstacle) = self.obstacle(request.column) {
                let name = quoted(&self.columns[request.column].name);
                refuse!(
                    "column {name} holds {obstacle}. Make columns of numbers, dates or text from it."
                );
            }
        }
        let wanted = |request: &Request| {
            let is_number = matches!(request.reader, Reader::Number(_) | Reader::Weight(_));
            (request.column, is_number && request.unit.is_none())
        };
        let columns = Vec::from_iter(requests.iter().map(wanted));
        let batch_rows = (BATCH_CELLS / columns.len().max(1)).max(FEWEST_BATCH_ROWS);

        self.each_batch(&columns, batch_rows, &mut |feeds, rows_before, rows| {
            let decoded = parallel::try_map(feeds.iter_mut().zip(requests), |(feed, request)| {
                self.decode(feed, request, rows_before, rows)
            })?;
            visit(side_by_side(decoded, rows))
        })
    }

    fn source(&self) -> Option<&Source> {
        (!self.is_folder).then(|| &self.parts[0].source)
    }
}

/// Puts a part's name on its errors, unless it is the whole table.
fn in_part(source: &Source, is_folder: bool) -> impl Fn(Error) -> Error {
    move |error| {
        if is_folder {
            error.at(&source.label)
        } else {
            error
        }
    }
}

/// One chunk of many columns from chunks of one each.
fn side_by_side(columns: Vec<Raw>, rows: usize) -> Raw {
    let mut values = Matrix::zeros((rows, columns.len()));
    for piece in parallel::pieces(rows, ROWS_AT_ONCE) {
        for (index, column) in columns.iter().enumerate() {
            let cells = column.values.slice(s![piece.clone(), 0]);
            values.slice_mut(s![piece.clone(), index]).assign(&cells);
        }
    }
    let mut words = Vec::new();
    let mut assumed = Assumed::default();
    for column in columns {
        words.extend(column.words);
        assumed.append(column.assumed, identity);
    }
    Raw {
        values,
        words,
        places: Vec::new(),
        assumed,
    }
}
