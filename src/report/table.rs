//! Tidy tables, as CSV at full precision and as aligned text.
//!
//! Columns are named by the code and never by a user, so a name that a table lacks is a bug, and
//! panics.

use super::cell::{Cell, row};
use crate::error::{Error, Result};
use crate::numeric::statistics::Slope;

/// What stands between two columns on a terminal.
const COLUMN_GAP: &str = "  ";

#[derive(Clone)]
pub struct Table {
    /// The file's name, without `.csv`.
    pub name: &'static str,
    columns: Vec<&'static str>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    /// A table without rows. The names in `columns` are separated by spaces.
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
        match slope {
            Some(slope) => row![slope.estimate, slope.low, slope.high],
            None => vec![Cell::Empty; 3],
        }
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
        let mut selected = self.emptied();
        for row in &self.rows {
            let holds = |(column, cell): &(&str, Cell)| row[self.position(column)] == *cell;
            if conditions.iter().all(holds) {
                selected.rows.push(row.clone());
            }
        }
        selected
    }

    /// Each combination of values that the named columns take, in order of appearance, as
    /// conditions for [`Self::select`].
    pub fn distinct(&self, columns: &[&'static str]) -> Vec<Vec<(&'static str, Cell)>> {
        let mut combinations = Vec::new();
        for row in &self.rows {
            let condition = |&column: &&'static str| (column, row[self.position(column)].clone());
            let combination: Vec<_> = columns.iter().map(condition).collect();
            if !combinations.contains(&combination) {
                combinations.push(combination);
            }
        }
        combinations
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
