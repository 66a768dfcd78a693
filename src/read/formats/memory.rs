//! A table that a program has built in memory, from columns that say what they hold.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use super::body::Body;
use crate::error::{Error, Result, refuse};
use crate::numeric::parallel;
use crate::read::bytes::source::Source;
use crate::read::cells::cell::Missing;
use crate::read::cells::first::FirstCells;
use crate::read::cells::format::check_width;
use crate::read::cells::kind::Kind;
use crate::read::cells::raw::{RawBuilder, RawVisitor, Request};
use crate::read::cells::records::trim;
use crate::read::cells::value::Value;
use crate::text::{counted, quoted};

/// A chunk has about this many cells, which take 4 MB.
const CHUNK_CELLS: usize = 1 << 19;

pub struct TypedColumn {
    pub name: String,
    pub kind: Kind,
    /// A missing one is NaN. Those of text are indices into `words`.
    pub values: Vec<f64>,
    pub words: Vec<String>,
}

impl TypedColumn {
    pub fn of_values(name: String, kind: Kind, values: Vec<f64>) -> Self {
        Self {
            name,
            kind,
            values,
            words: Vec::new(),
        }
    }

    pub fn of_words(name: String, cells: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut column = Self::of_values(name, Kind::Text, Vec::new());
        let mut indices = HashMap::new();
        for cell in cells {
            let word = cell.as_ref();
            if !indices.contains_key(word) {
                indices.insert(word.to_owned(), column.words.len());
                column.words.push(word.to_owned());
            }
            column.values.push(indices[word] as f64);
        }
        column
    }

    fn cell(&self, row: usize) -> Value<'_> {
        let value = self.values[row];
        match self.kind {
            _ if value.is_nan() => Value::Missing,
            Kind::Number => Value::Number(value),
            Kind::Date => Value::Days(value),
            Kind::Time => Value::Hours(value),
            Kind::Text => Value::Text(trim(self.words[value as usize].as_bytes())),
        }
    }

    fn error_at(&self, row: usize, cause: &str) -> Error {
        let name = quoted(&self.name);
        Error::input(format!("row {}, column {name}: {cause}", row + 1))
    }

    /// Refuses a column that is not as long as the `first`, or has a date that is none.
    fn check(&self, first: &Self) -> Result<()> {
        if self.values.len() != first.values.len() {
            refuse!(
                "column {} has {}, and column {} has {}. Give each column a cell for every row.",
                quoted(&self.name),
                counted(self.values.len(), "cell"),
                quoted(&first.name),
                counted(first.values.len(), "cell")
            );
        }
        if self.kind == Kind::Date
            && let Some(row) = self.values.iter().position(|days| days.is_infinite())
        {
            return Err(self.error_at(row, "the date is infinite. Give NaN for a missing one."));
        }
        Ok(())
    }
}

pub struct Memory {
    columns: Vec<Arc<TypedColumn>>,
    /// The first cells of each column, once they have been needed.
    first_cells: Vec<OnceLock<FirstCells>>,
    missing: Missing,
}

impl Memory {
    /// `missing` are further words and numbers that stand for a missing cell.
    pub fn open(columns: &[Arc<TypedColumn>], missing: &[String]) -> Result<Self> {
        let Some(first) = columns.first() else {
            refuse!("it has no columns. Add some.");
        };
        check_width(columns.len())?;
        for column in columns {
            column.check(first)?;
        }
        Ok(Self {
            columns: columns.to_vec(),
            first_cells: vec![OnceLock::new(); columns.len()],
            missing: Missing::new(missing),
        })
    }

    fn rows(&self) -> usize {
        self.columns[0].values.len()
    }
}

impl Body for Memory {
    fn names(&self) -> Vec<String> {
        let columns = self.columns.iter();
        columns.map(|column| column.name.clone()).collect()
    }

    fn first_cells(&self, index: usize) -> Option<&FirstCells> {
        let column = &self.columns[index];
        Some(self.first_cells[index].get_or_init(|| {
            let mut first = FirstCells::new(self.columns.len());
            for row in 0..self.rows() {
                if first.is_full() || first.is_settled() {
                    break;
                }
                first.add(column.cell(row), &self.missing);
            }
            first.fixed_kind = Some(column.kind);
            first
        }))
    }

    fn source(&self) -> Option<&Source> {
        None
    }

    fn scan(&self, requests: &[Request], visit: RawVisitor) -> Result<()> {
        let chunk_rows = CHUNK_CELLS / requests.len().max(1);
        for rows in parallel::pieces(self.rows(), chunk_rows) {
            let mut chunk = RawBuilder::new(requests, &self.missing);
            for row in rows {
                for (index, request) in requests.iter().enumerate() {
                    let column = &self.columns[request.column];
                    chunk
                        .push(index, column.cell(row))
                        .map_err(|cause| column.error_at(row, &cause))?;
                }
            }
            if visit(chunk.finish())?.is_break() {
                break;
            }
        }
        Ok(())
    }
}
