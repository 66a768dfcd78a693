//! A feature matrix that was computed elsewhere, as a function of the rows that it was computed for.

use std::collections::HashMap;
use std::sync::Arc;

use ndarray::{ArrayView1, Axis};

use crate::error::{Error, Result, refuse};
use crate::numeric::{Matrix, View, dense};
use crate::text::{counted, grouped};

/// Rows with the same inputs may differ by this share of their length, as rounding in single
/// precision would make them.
const ROUNDING: f64 = 1e-4;

fn bits(row: ArrayView1<f64>) -> Vec<u64> {
    row.iter().map(|value| value.to_bits()).collect()
}

/// Finds a row of a table by its inputs.
pub struct RowIndex {
    first_places: HashMap<Vec<u64>, usize>,
    /// For each row, the first that has the same inputs.
    firsts: Vec<usize>,
}

impl RowIndex {
    pub fn new(x: View) -> Self {
        let mut first_places = HashMap::new();
        let rows = x.axis_iter(Axis(0)).enumerate();
        let firsts = rows
            .map(|(place, row)| *first_places.entry(bits(row)).or_insert(place))
            .collect();
        Self {
            first_places,
            firsts,
        }
    }
}

#[derive(Clone)]
pub struct Listed {
    index: Arc<RowIndex>,
    values: Arc<Matrix>,
}

impl Listed {
    /// `values` must have a row for each row of the `index`.
    pub fn new(index: Arc<RowIndex>, values: Matrix) -> Result<Self> {
        if values.nrows() != index.firsts.len() {
            return Err(Error::unsuitable(format!(
                "it has {}, and the data have {} that can be used. Give a row for each, with those \
                 of any `test` table last and none for a row without a target.",
                counted(values.nrows(), "row"),
                grouped(index.firsts.len())
            )));
        }
        for (row, &first) in index
            .firsts
            .iter()
            .enumerate()
            .filter(|(row, first)| row != *first)
        {
            let gap = &values.row(row) - &values.row(first);
            if gap.dot(&gap) > ROUNDING.powi(2) * values.row(first).dot(&values.row(first)) {
                refuse!(
                    "its rows {first} and {row}, counted from 0, differ, though the data's have the \
                     same inputs. Check the order of the rows, and `inputs`."
                );
            }
        }
        Ok(Self {
            index,
            values: Arc::new(values),
        })
    }

    pub fn width(&self) -> usize {
        self.values.ncols()
    }

    /// Fills a row of `out` for each row of `x`, with NaN for one that is not listed.
    pub fn fill(&self, x: View, out: &mut [f64]) {
        let values = dense::entries(&self.values);
        let width = self.width();
        for (row, out) in x.axis_iter(Axis(0)).zip(out.chunks_mut(width)) {
            match self.index.first_places.get(&bits(row)) {
                Some(place) => out.copy_from_slice(&values[place * width..][..width]),
                None => out.fill(f64::NAN),
            }
        }
    }
}
