//! A table that a program has built in memory, from columns that say what they hold.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use crate::error::{Error, Result, refuse};
use crate::numeric::parallel;
use crate::read::cells::cell::Missing;
use crate::read::cells::format::check_width;
use crate::read::cells::kind::{Cell, Kind};
use crate::read::cells::raw::{RawBuilder, RawVisitor, Request};
use crate::read::cells::records::trim;
use crate::read::cells::value::{SAMPLED_TEXTS, SAMPLED_VALUES, Value};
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
    pub columns: Vec<Arc<TypedColumn>>,
    /// The first cells of each column as text, once they have been needed.
    samples: Vec<OnceLock<Vec<Cell>>>,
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
            samples: vec![OnceLock::new(); columns.len()],
            missing: Missing::new(missing),
        })
    }

    fn rows(&self) -> usize {
        self.columns[0].values.len()
    }

    pub fn sample(&self, index: usize) -> &[Cell] {
        let column = &self.columns[index];
        let wanted = match column.kind {
            Kind::Text => SAMPLED_TEXTS,
            Kind::Number | Kind::Date | Kind::Time => SAMPLED_VALUES,
        };
        self.samples[index].get_or_init(|| {
            let texts = (0..self.rows()).map(|row| column.cell(row).text());
            let present = texts.filter(|text| !self.missing.is_word(text));
            present.take(wanted).map(Cell::from).collect()
        })
    }

    pub fn scan(&self, requests: &[Request], visit: RawVisitor) -> Result<()> {
        let chunk_rows = CHUNK_CELLS / requests.len().max(1);
        for rows in parallel::pieces(self.rows(), chunk_rows) {
            let mut chunk = RawBuilder::new(requests, &self.missing);
            for row in rows {
                for (index, request) in requests.iter().enumerate() {
                    let column = &self.columns[request.column];
                    chunk
                        .push_value(index, column.cell(row))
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
