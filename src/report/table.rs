//! Tidy tables, as CSV at full precision and as aligned text.

use std::borrow::Cow;

use crate::error::{Error, Result};
use crate::numeric::statistics::Slope;
use crate::text::{printable, significant};

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// The measure does not apply.
    Empty,
    Count(usize),
    Number(f64),
    Text(String),
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        if value.is_finite() {
            Self::Number(value)
        } else {
            Self::Empty
        }
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        Self::Count(count)
    }
}

impl From<bool> for Cell {
    fn from(truth: bool) -> Self {
        Self::Text(truth.to_string())
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl<T: Into<Self>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

/// A row of cells from values of any kind.
macro_rules! row {
    ($($value:expr),* $(,)?) => { vec![$($crate::report::Cell::from($value)),*] };
}

pub(crate) use row;

/// Text that a spreadsheet will not take for a formula: it gets a leading apostrophe if it would be.
pub fn inert(text: &str) -> Cow<'_, str> {
    let is_formula = text
        .trim_start_matches(' ')
        .starts_with(['=', '+', '-', '@', '\t', '\r'])
        && text.parse::<f64>().is_err();
    if is_formula {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

impl Cell {
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Count(count) => Some(count as f64),
            Self::Number(value) => Some(value),
            _ => None,
        }
    }

    fn csv(&self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Count(count) => count.to_string(),
            Self::Number(value) => zmij::Buffer::new().format_finite(*value).to_owned(),
            Self::Text(text) => inert(text).into_owned(),
        }
    }

    pub fn brief(&self) -> String {
        match self {
            Self::Number(value) => significant(*value, 4),
            Self::Text(text) => printable(text, 70),
            other => other.csv(),
        }
    }
}

#[derive(Clone)]
pub struct Table {
    /// The file's name, without `.csv`.
    pub name: &'static str,
    columns: Vec<&'static str>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    /// `columns` are separated by spaces.
    pub fn new(name: &'static str, columns: &'static str) -> Self {
        Self::with_columns(name, columns.split_whitespace().collect())
    }

    pub fn with_columns(name: &'static str, columns: Vec<&'static str>) -> Self {
        Self {
            name,
            columns,
            rows: Vec::new(),
        }
    }

    /// The same columns, without rows.
    pub fn emptied(&self) -> Self {
        Self::with_columns(self.name, self.columns.clone())
    }

    /// The cells for the columns `slope`, `low` and `high`.
    pub fn slope_cells(slope: Option<Slope>) -> Vec<Cell> {
        slope.map_or(vec![Cell::Empty; 3], |slope| {
            row![slope.estimate, slope.low, slope.high]
        })
    }

    pub fn push(&mut self, row: Vec<Cell>) {
        assert_eq!(row.len(), self.columns.len(), "a row of {}", self.name);
        self.rows.push(row);
    }

    pub fn columns(&self) -> &[&'static str] {
        &self.columns
    }

    fn position(&self, column: &str) -> usize {
        self.columns
            .iter()
            .position(|name| *name == column)
            .unwrap_or_else(|| panic!("{} has no column {column}", self.name))
    }

    /// The rows in which each named column has the given cell.
    pub fn select(&self, conditions: &[(&str, Cell)]) -> Self {
        let is_match = |row: &&Vec<Cell>| {
            conditions
                .iter()
                .all(|(column, cell)| row[self.position(column)] == *cell)
        };
        Self {
            rows: self.rows.iter().filter(is_match).cloned().collect(),
            ..self.emptied()
        }
    }

    /// Each combination that the named columns take, in order of appearance, as conditions for [`Self::select`].
    pub fn distinct(&self, columns: &[&'static str]) -> Vec<Vec<(&'static str, Cell)>> {
        let mut keys = Vec::new();
        for row in &self.rows {
            let key: Vec<_> = columns
                .iter()
                .map(|&column| (column, row[self.position(column)].clone()))
                .collect();
            if !keys.contains(&key) {
                keys.push(key);
            }
        }
        keys
    }

    pub fn cells(&self, column: &str) -> impl DoubleEndedIterator<Item = &Cell> {
        let position = self.position(column);
        self.rows.iter().map(move |row| &row[position])
    }

    /// A column's numbers, with NaN for a cell that has none.
    pub fn numbers(&self, column: &str) -> Vec<f64> {
        self.cells(column)
            .map(|cell| cell.number().unwrap_or(f64::NAN))
            .collect()
    }

    pub fn points(&self, x: &str, y: &str) -> Vec<(f64, f64)> {
        self.numbers(x).into_iter().zip(self.numbers(y)).collect()
    }

    pub fn csv(&self) -> Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let header = writer.write_record(&self.columns);
        let written = header.and_then(|()| {
            self.rows
                .iter()
                .try_for_each(|row| writer.write_record(row.iter().map(Cell::csv)))
        });
        let failed =
            |cause: String| Error::failed(format!("cannot write {}.csv: {cause}", self.name));
        written.map_err(|cause| failed(cause.to_string()))?;
        writer
            .into_inner()
            .map_err(|cause| failed(cause.to_string()))
    }

    /// The named columns for a terminal, less those that are empty throughout.
    pub fn text(&self, columns: &str) -> String {
        let mut lines = vec![String::new(); self.rows.len() + 1];
        for name in columns.split_whitespace() {
            let cells: Vec<&Cell> = self.cells(name).collect();
            if cells.iter().all(|cell| **cell == Cell::Empty) {
                continue;
            }
            let is_text = cells.iter().all(|cell| cell.number().is_none());
            let texts: Vec<String> = [name.to_owned()]
                .into_iter()
                .chain(cells.iter().map(|cell| cell.brief()))
                .collect();
            let width = texts
                .iter()
                .map(|text| text.chars().count())
                .max()
                .unwrap_or(0);
            for (line, text) in lines.iter_mut().zip(texts) {
                *line += &if is_text {
                    format!("{text:<width$}  ")
                } else {
                    format!("{text:>width$}  ")
                };
            }
        }
        lines
            .iter()
            .map(|line| line.trim_end())
            .collect::<Vec<_>>()
            .join("\n")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn csv_keeps_every_digit_and_disarms_formulas() {
        let mut table = Table::new("test", "a b c d");
        table.push(row!["=cmd()", "-1", 0.1 + 0.2, f64::NAN]);
        assert_eq!(
            table.csv().unwrap(),
            b"a,b,c,d\n'=cmd(),-1,0.30000000000000004,\n"
        );
    }
}
