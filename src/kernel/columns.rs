//! The columns that one term of a covariance uses.

use crate::numeric::{Matrix, View, dense};

/// Some of the encoded columns of a table. The term's *axes* are these columns, in order.
#[derive(Clone, Debug, PartialEq)]
pub struct Columns {
    /// In rising order. There may be none, and the term is then a constant.
    pub used: Vec<usize>,
    /// The number of columns in the table.
    pub width: usize,
}

impl Columns {
    pub fn all(width: usize) -> Self {
        Self {
            used: (0..width).collect(),
            width,
        }
    }

    /// The axis of a column, if it is used.
    pub fn axis_of(&self, column: usize) -> Option<usize> {
        self.used.binary_search(&column).ok()
    }

    /// From a value for every column to one for each axis.
    pub fn pick(&self, by_column: &[f64]) -> Vec<f64> {
        self.used.iter().map(|&column| by_column[column]).collect()
    }

    /// From a value for each axis to one for every column, with `elsewhere` for the unused ones.
    pub fn spread(&self, by_axis: &[f64], elsewhere: f64) -> Vec<f64> {
        let mut by_column = vec![elsewhere; self.width];
        for (&column, &value) in self.used.iter().zip(by_axis) {
            by_column[column] = value;
        }
        by_column
    }

    /// The number of coordinates that a row is scaled to. With no axes it is one, which is always
    /// zero, so that distances need no special case.
    pub fn coordinates(&self) -> usize {
        self.used.len().max(1)
    }

    /// Appends (x − origin) / σ along each axis to `out`, for each row x. `origin` is a whole row.
    /// Subtracting first keeps the digits of inputs that have a huge offset, such as timestamps.
    pub fn append_scaled(&self, x: View, origin: &[f64], sigma: &[f64], out: &mut Vec<f64>) {
        let start = out.len();
        out.resize(start + x.nrows() * self.coordinates(), 0.0);
        let x = x.as_standard_layout();
        let rows = x.as_slice().unwrap_or_default().chunks_exact(self.width);

        for (scaled, row) in out[start..].chunks_exact_mut(self.coordinates()).zip(rows) {
            for ((value, &column), sigma) in scaled.iter_mut().zip(&self.used).zip(sigma) {
                *value = (row[column] - origin[column]) / sigma;
            }
        }
    }

    /// The same as a matrix.
    pub fn scaled(&self, x: View, origin: &[f64], sigma: &[f64]) -> Matrix {
        let mut values = Vec::new();
        self.append_scaled(x, origin, sigma, &mut values);
        dense::matrix(values, self.coordinates())
    }
}
