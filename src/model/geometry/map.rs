//! A linear map of all the columns.

use ndarray::aview1;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::numeric::{Matrix, dense};

/// Takes a row x to ((x − center) / unit) · matrix, times unit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct LinearMap {
    /// One for each column.
    pub center: Vec<f64>,
    /// One for each column.
    pub unit: Vec<f64>,
    /// A row for each column going in, with an entry for each coming out.
    pub matrix: Vec<Vec<f64>>,
}

impl LinearMap {
    pub fn is_valid(&self, width: usize) -> bool {
        self.center.len() == width
            && self.unit.len() == width
            && self.unit.iter().all(|&unit| unit > 0.0)
            && self.matrix.len() == width
            && self.matrix.iter().all(|row| row.len() == width)
    }

    /// The rows of `x`, less the centre and in units.
    pub fn standardized(&self, x: Matrix) -> Matrix {
        (x - aview1(&self.center)) / aview1(&self.unit)
    }

    pub fn apply(&self, x: Matrix) -> Matrix {
        let matrix = dense::matrix(self.matrix.concat(), self.unit.len());
        dense::product(self.standardized(x).view(), matrix.view()) * aview1(&self.unit)
    }

    /// The same for other columns, each of which is one of its own or new.
    pub fn for_columns(&self, sources: &[Option<usize>]) -> Self {
        let picked = |values: &[f64], of_new: f64| -> Vec<f64> {
            let pick = |source: &Option<usize>| source.map_or(of_new, |source| values[source]);
            sources.iter().map(pick).collect()
        };
        let row = |(column, source): (usize, &Option<usize>)| match source {
            Some(source) => picked(&self.matrix[*source], 0.0),
            None => Vec::from_iter((0..sources.len()).map(|other| f64::from(other == column))),
        };
        Self {
            center: picked(&self.center, 0.0),
            unit: picked(&self.unit, 1.0),
            matrix: sources.iter().enumerate().map(row).collect(),
        }
    }
}
