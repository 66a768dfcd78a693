//! A table as the library's user has it: columns in memory, or files that are read when needed.

use std::fmt;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::lookup;
use crate::error::{Result, refuse};
use crate::read::{Format, Kind, Piece, Table, TypedColumn};
use crate::text::{quoted, suggestion};

/// Named columns of numbers, categories and dates, in which cells may be missing.
///
/// A frame is built in memory or read from a file, and either kind gives the same fit. Predictions
/// come back as a frame too. Cloning one is cheap.
///
/// # Errors
/// Building a frame never fails. Whatever uses it fails with
/// [`ErrorKind::Input`](crate::ErrorKind::Input) if its columns differ in length, two that are
/// needed share a name, or a cell that is needed is infinite or cannot be read.
///
/// # Example
/// ```
/// let frame = rff::Frame::new()
///     .dates("day", [19_723.0, 19_724.0, 19_725.0])
///     .categories("shop", ["north", "south", ""])
///     .numbers("sales", [12.5, f64::NAN, 9.0]);
///
/// assert_eq!(frame.names()?, ["day", "shop", "sales"]);
/// assert_eq!(frame.to_categories("day")?[0], "2024-01-01");
/// assert!(frame.to_numbers("sales")?[1].is_nan());
/// # Ok::<(), rff::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Frame {
    columns: Vec<Arc<TypedColumn>>,
    /// Files whose rows follow one another, in place of the columns.
    paths: Vec<PathBuf>,
    /// Some of standard input, in place of either.
    piece: Option<Piece>,
    format: Format,
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns = Vec::from_iter(self.columns.iter().map(|column| &column.name));
        f.debug_struct("Frame")
            .field("columns", &columns)
            .field("paths", &self.paths)
            .finish_non_exhaustive()
    }
}

impl Frame {
    /// A frame with no columns yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The table in a file of any format that the command reads, or in a folder of Parquet files.
    ///
    /// The frame refers to the file and reads it each time it is used, so the table need not fit in
    /// memory. No columns can be added to it.
    ///
    /// # Errors
    /// [`ErrorKind::Input`](crate::ErrorKind::Input) if the file cannot be opened, holds no table,
    /// or is a pipe.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_with(path, &[])
    }

    /// As [`Self::read`], with settings for what the file itself leaves in doubt, such as
    /// `&[("decimal", "comma"), ("na", "-999")]`.
    ///
    /// They have the keys and the values of a config: `delimiter`, `decimal`, `date_order`,
    /// `earliest_year`, `header`, `skip_lines`, `keep_totals`, `keep_layout`, `encoding`, `sheet`,
    /// and `na`, which may be repeated.
    ///
    /// # Errors
    /// As [`Self::read`], and if a key or a value is not known.
    pub fn read_with(path: impl AsRef<Path>, settings: &[(&str, &str)]) -> Result<Self> {
        let path = path.as_ref();
        let is_pipe = path.exists() && !path.is_file() && !path.is_dir();
        if is_pipe || path == Path::new("-") {
            refuse!(
                "{} can be read only once, and a frame is read on each use. Save it to a file.",
                path.display()
            );
        }

        let mut format = Format::default();
        for (key, value) in settings {
            format.set(key, value)?;
        }
        Table::open(path, &format)?;
        Ok(Self::of_files(vec![path.to_owned()], format))
    }

    /// Adds a column of numbers. NaN is a missing one.
    pub fn numbers(self, name: impl Into<String>, cells: impl IntoIterator<Item = f64>) -> Self {
        let values = cells.into_iter().collect();
        self.with(TypedColumn::of_values(name.into(), Kind::Number, values))
    }

    /// Adds a column of categories. The empty word is a missing one and, as in a file, so are
    /// `NA`, `N/A`, `NaN`, `null` and `?`.
    pub fn categories(
        self,
        name: impl Into<String>,
        cells: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        self.with(TypedColumn::of_words(name.into(), cells))
    }

    /// Adds a column of dates, as days since 1 January 1970. A fraction is a time of day, and NaN
    /// is a missing date.
    pub fn dates(self, name: impl Into<String>, days: impl IntoIterator<Item = f64>) -> Self {
        let values = days.into_iter().collect();
        self.with(TypedColumn::of_values(name.into(), Kind::Date, values))
    }

    /// The names of the columns, in order.
    ///
    /// # Errors
    /// If the frame [cannot be used](Frame#errors).
    pub fn names(&self) -> Result<Vec<String>> {
        Ok(self.open(&self.format)?.swap_remove(0).names)
    }

    /// The cells of a column as numbers, with NaN for a missing one. Dates are days since 1970, and
    /// times of day are hours.
    ///
    /// # Errors
    /// If there is no such column, or a cell of it is no number.
    pub fn to_numbers(&self, name: &str) -> Result<Vec<f64>> {
        let as_numbers = |kind| match kind {
            Kind::Text => Kind::Number,
            numeric => numeric,
        };
        self.cells(name, as_numbers, |value, _| value)
    }

    /// The cells of a column as text, with the empty word for a missing one.
    ///
    /// # Errors
    /// If there is no such column.
    pub fn to_categories(&self, name: &str) -> Result<Vec<String>> {
        let word = |index: f64, words: &[String]| {
            if index.is_nan() {
                String::new()
            } else {
                words[index as usize].clone()
            }
        };
        self.cells(name, |_| Kind::Text, word)
    }

    /// Reads a column as the kind that `read_as` gives for its own. `convert` takes each cell's
    /// value, and the words that a value of text stands for.
    fn cells<T>(
        &self,
        name: &str,
        read_as: impl Fn(Kind) -> Kind,
        convert: impl Fn(f64, &[String]) -> T,
    ) -> Result<Vec<T>> {
        let mut cells = Vec::new();
        for table in self.open(&self.keeping_empty_rows().format)? {
            let Some(column) = lookup::by_name(&table, name)? else {
                let choices = suggestion(name, table.names.iter().map(String::as_str));
                refuse!(
                    "{} has no column {}. {choices}",
                    table.label(),
                    quoted(name)
                );
            };
            let kind = read_as(table.kind(column));
            let request = table.request(column, kind, &table.hint(column, kind))?;
            table.scan(&[request], &mut |raw| {
                cells.extend(raw.values.iter().map(|&cell| convert(cell, &raw.words[0])));
                Ok(ControlFlow::Continue(()))
            })?;
        }
        Ok(cells)
    }

    /// The rows of some files, of which there must be at least one. They are not opened yet.
    pub(crate) fn of_files(paths: Vec<PathBuf>, format: Format) -> Self {
        Self {
            paths,
            format,
            ..Self::default()
        }
    }

    pub(crate) fn of_piece(piece: Piece, format: Format) -> Self {
        Self {
            piece: Some(piece),
            format,
            ..Self::default()
        }
    }

    pub(crate) fn with(mut self, column: TypedColumn) -> Self {
        self.columns.push(Arc::new(column));
        self
    }

    pub(crate) fn format(&self) -> &Format {
        &self.format
    }

    /// The same frame, where a file's row of empty cells counts as a row. Dropping it would put
    /// every result below it beside the wrong row.
    pub(crate) fn keeping_empty_rows(&self) -> Self {
        let mut frame = self.clone();
        frame.format.keeps_empty_rows = true;
        frame
    }

    /// Opens its tables with `format`, which is its own or has more to go by.
    pub(crate) fn open(&self, format: &Format) -> Result<Vec<Table>> {
        if let Some(piece) = &self.piece {
            return Ok(vec![Table::of_piece(piece, format)?]);
        }
        match (self.paths.first(), self.columns.first()) {
            (None, _) => Ok(vec![Table::of_columns(&self.columns, format)?]),
            (Some(_), None) => {
                let paths = self.paths.iter();
                paths.map(|path| Table::open(path, format)).collect()
            }
            (Some(path), Some(column)) => refuse!(
                "column {} was added to the frame of {}, which takes none. Build a new frame.",
                quoted(&column.name),
                path.display()
            ),
        }
    }
}
