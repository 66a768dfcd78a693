//! Tidy tables, as CSV at full precision and as aligned text.
//!
//! A column that a table lacks is a bug, and panics. So whoever takes a name from a user, or a table
//! from a file, first asks whether it is there.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::cell::{Cell, row};
use crate::error::{Error, Result};
use crate::numeric::statistics::Slope;

/// What stands between two columns on a terminal.
const COLUMN_GAP: &str = "  ";

/// The columns that hold a user's names, which are text even if they look like numbers.
const NAME_COLUMNS: [&str; 3] = ["method", "baseline", "target"];

/// The cell that each of some columns has.
pub type Conditions<'a> = Vec<(&'a str, Cell)>;

#[derive(Clone, Serialize, Deserialize)]
pub struct Table {
    /// The file's name, without `.csv`.
    pub name: String,
    columns: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    /// A table without rows. The names in `columns` are separated by spaces.
    pub fn new(name: &str, columns: &str) -> Self {
        Self::with_columns(name, columns.split_whitespace())
    }

    pub fn with_columns(name: &str, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            name: name.to_owned(),
            columns: columns.into_iter().map(Into::into).collect(),
            rows: Vec::new(),
        }
    }

    /// The table that [`Self::csv`] wrote to a file in `folder`.
    pub fn read(folder: &Path, name: &str) -> Result<Self> {
        let path = folder.join(format!("{name}.csv"));
        let unreadable = |cause| Error::reading(&path, cause);
        let mut reader = csv::Reader::from_path(&path).map_err(unreadable)?;

        let mut table = Self::with_columns(name, reader.headers().map_err(unreadable)?);
        for record in reader.records() {
            let record = record.map_err(unreadable)?;
            let cells = table.columns.iter().zip(&record);
            let row = cells.map(|(column, text)| {
                Cell::from_csv(text, NAME_COLUMNS.contains(&column.as_str()))
            });
            table.rows.push(row.collect());
        }
        Ok(table)
    }

    /// The same columns, without rows.
    pub fn emptied(&self) -> Self {
        Self::with_columns(&self.name, &self.columns)
    }

    /// The same rows with `cell` in a new first column, in place of any other of that name.
    pub fn led_by(mut self, column: &str, cell: &Cell) -> Self {
        if self.has(column) {
            let position = self.position(column);
            self.columns.remove(position);
            for row in &mut self.rows {
                row.remove(position);
            }
        }
        self.columns.insert(0, column.to_owned());
        for row in &mut self.rows {
            row.insert(0, cell.clone());
        }
        self
    }

    /// Adds a last column, which must have a cell for each row.
    pub fn push_column(&mut self, column: &str, cells: impl IntoIterator<Item = Cell>) {
        self.columns.push(column.to_owned());
        for (row, cell) in self.rows.iter_mut().zip(cells) {
            row.push(cell);
        }
    }

    /// Adds the rows of `other`. A column that only one of them has is empty in the rest.
    pub fn append(&mut self, other: Self) {
        for column in &other.columns {
            if !self.has(column) {
                self.push_column(column, std::iter::repeat(Cell::Empty));
            }
        }
        let positions = Vec::from_iter(other.columns.iter().map(|column| self.position(column)));
        for cells in other.rows {
            let mut row = vec![Cell::Empty; self.columns.len()];
            for (&position, cell) in positions.iter().zip(cells) {
                row[position] = cell;
            }
            self.rows.push(row);
        }
    }

    /// The cells for the columns `slope`, `low` and `high`.
    pub fn slope_cells(slope: Option<Slope>) -> Vec<Cell> {
        match slope {
            Some(slope) => row![slope.estimate, slope.low, slope.high],
            None => vec![Cell::Empty; 3],
        }
    }

    pub fn push(&mut self, row: Vec<Cell>) {
        assert_eq!(row.len(), self.columns.len(), "a row of {}", self.name);
        self.rows.push(row);
    }

    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    pub fn has(&self, column: &str) -> bool {
        self.columns.iter().any(|name| name == column)
    }

    fn position(&self, column: &str) -> usize {
        self.columns
            .iter()
            .position(|name| name == column)
            .unwrap_or_else(|| panic!("{} has no column {column}", self.name))
    }

    /// The rows in which each named column has the given cell.
    pub fn select(&self, conditions: &[(&str, Cell)]) -> Self {
        let mut selected = self.emptied();
        for row in &self.rows {
            let holds = |(column, cell): &(&str, Cell)| row[self.position(column)] == *cell;
            if conditions.iter().all(holds) {
                selected.rows.push(row.clone());
            }
        }
        selected
    }

    /// What tells a `row` from those that differ in any of the named columns.
    pub fn key(&self, row: &[Cell], columns: &[&str]) -> Vec<String> {
        columns
            .iter()
            .map(|column| row[self.position(column)].csv())
            .collect()
    }

    /// Each combination of cells that the named columns have, in order of appearance, with its rows.
    pub fn groups<'a>(&self, columns: &[&'a str]) -> Vec<(Conditions<'a>, Self)> {
        let mut places = HashMap::new();
        let mut groups = Vec::new();
        for row in &self.rows {
            let place = *places.entry(self.key(row, columns)).or_insert_with(|| {
                let condition = |&column: &&'a str| (column, row[self.position(column)].clone());
                groups.push((columns.iter().map(condition).collect(), self.emptied()));
                groups.len() - 1
            });
            groups[place].1.rows.push(row.clone());
        }
        groups
    }

    /// The cells of a column that are not empty, each once and in order of appearance.
    pub fn distinct(&self, column: &str) -> Vec<Cell> {
        let mut seen = HashSet::new();
        let is_new = |cell: &&Cell| **cell != Cell::Empty && seen.insert(cell.csv());
        self.cells(column).filter(is_new).cloned().collect()
    }

    /// The names in the column `method`, each once.
    pub fn methods(&self) -> Vec<String> {
        self.distinct("method").iter().map(Cell::plain).collect()
    }

    /// The cell of a column in the first row.
    pub fn first(&self, column: &str) -> Cell {
        self.cells(column).next().cloned().unwrap_or(Cell::Empty)
    }

    pub fn cells(&self, column: &str) -> impl DoubleEndedIterator<Item = &Cell> {
        let position = self.position(column);
        self.rows.iter().map(move |row| &row[position])
    }

    /// Whether any cell of a column is not empty.
    pub fn is_filled(&self, column: &str) -> bool {
        self.cells(column).any(|cell| *cell != Cell::Empty)
    }

    /// Whether any cell of a column is a number. Such a column is aligned to the right.
    pub fn is_numeric(&self, column: &str) -> bool {
        self.cells(column).any(|cell| cell.number().is_some())
    }

    /// A column's numbers, with NaN for a cell that has none.
    pub fn numbers(&self, column: &str) -> Vec<f64> {
        self.cells(column)
            .map(|cell| cell.number().unwrap_or(f64::NAN))
            .collect()
    }

    /// The numbers of two columns, in pairs.
    pub fn points(&self, x: &str, y: &str) -> Vec<(f64, f64)> {
        self.numbers(x).into_iter().zip(self.numbers(y)).collect()
    }

    /// The contents of the table's file.
    pub fn csv(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.write_csv(&mut bytes)
            .map_err(|cause| Error::failed(format!("cannot write {}.csv: {cause}", self.name)))?;
        Ok(bytes)
    }

    fn write_csv(&self, bytes: &mut Vec<u8>) -> csv::Result<()> {
        let mut writer = csv::Writer::from_writer(bytes);
        writer.write_record(&self.columns)?;
        for row in &self.rows {
            writer.write_record(row.iter().map(Cell::csv))?;
        }
        Ok(writer.flush()?)
    }

    /// The named columns aligned for a terminal, less those that are empty throughout.
    pub fn text(&self, columns: &str) -> String {
        let mut lines = vec![String::new(); self.rows.len() + 1];
        for column in columns.split_whitespace() {
            if !self.is_filled(column) {
                continue;
            }
            for (line, text) in lines.iter_mut().zip(self.padded(column)) {
                line.push_str(&text);
                line.push_str(COLUMN_GAP);
            }
        }

        let lines: Vec<&str> = lines.iter().map(|line| line.trim_end()).collect();
        lines.join("\n")
    }

    /// A column's name and then its cells, all padded to one width.
    fn padded(&self, column: &str) -> Vec<String> {
        let mut texts = vec![column.to_owned()];
        texts.extend(self.cells(column).map(Cell::brief));

        let lengths = texts.iter().map(|text| text.chars().count());
        let width = lengths.max().unwrap_or(0);
        let is_numeric = self.is_numeric(column);
        let pad = |text: &String| {
            if is_numeric {
                format!("{text:>width$}")
            } else {
                format!("{text:<width$}")
            }
        };
        texts.iter().map(pad).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn csv_keeps_every_digit_and_disarms_formulas() {
        let mut table = Table::new("test", "a b c d");
        table.push(row!["=cmd()", "-1", 0.1 + 0.2, f64::NAN]);

        let expected = b"a,b,c,d\n'=cmd(),-1,0.30000000000000004,\n";
        assert_eq!(table.csv().unwrap(), expected);
    }

    #[test]
    fn text_aligns_numbers_right_and_leaves_out_empty_columns() {
        let mut table = Table::new("test", "name unused value");
        table.push(row!["a", f64::NAN, 0.5]);
        table.push(row!["longer", f64::NAN, 1.0 / 3.0]);

        let expected = "name     value\na          0.5\nlonger  0.3333";
        assert_eq!(table.text("name unused value"), expected);
    }
}
