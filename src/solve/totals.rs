//! The sums of the targets, with which a fit is centred and its residual found without a second
//! pass.

use ndarray::{Array1, Axis, s};
use serde::{Deserialize, Serialize};

use super::problem::Scaling;
use crate::data::Block;
use crate::numeric::{Matrix, View, dense};

/// Sums over rows, of their weights w and their scaled targets y.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Totals {
    pub rows: usize,
    /// Σ w.
    pub weight: f64,
    /// Σ w y, for each target.
    pub sums: Vec<f64>,
    /// Σ w y², for each target.
    pub squares: Vec<f64>,
}

impl Totals {
    /// The totals of no rows.
    pub(super) fn new(targets: usize) -> Self {
        Self {
            rows: 0,
            weight: 0.0,
            sums: vec![0.0; targets],
            squares: vec![0.0; targets],
        }
    }

    /// The totals of a block whose targets are scaled already.
    pub(super) fn of(block: Block) -> Self {
        let weight = match block.weights {
            Some(weights) => weights.sum(),
            None => block.len() as f64,
        };
        let mut weighted = block.y.to_owned();
        dense::scale_rows(weighted.view_mut(), block.weights.as_deref());
        let columns = weighted.columns().into_iter();

        Self {
            rows: block.len(),
            weight,
            sums: columns.map(|column| column.sum()).collect(),
            squares: dense::row_dots(weighted.t(), block.y.t()).to_vec(),
        }
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.rows += other.rows;
        self.weight += other.weight;
        for target in 0..self.sums.len() {
            self.sums[target] += other.sums[target];
            self.squares[target] += other.squares[target];
        }
    }

    /// What centring takes off each scaled target: its weighted mean, or zero if the fit is not
    /// centred.
    pub fn offsets(&self, scaling: &Scaling) -> Array1<f64> {
        if scaling.center {
            self.sums.iter().map(|sum| sum / self.weight).collect()
        } else {
            Array1::zeros(self.sums.len())
        }
    }

    /// Σ w (y − offset)², for each target.
    pub fn squares_about_offset(&self, scaling: &Scaling) -> Array1<f64> {
        let squares = Array1::from(self.squares.clone());
        let sums = Array1::from(self.sums.clone());
        squares - self.offsets(scaling) * sums
    }

    /// The right side ZᵀW(y − offset), a row for each target. `cross` has a row ZᵀWy for each, and
    /// then ZᵀW1.
    pub(super) fn right_side(&self, cross: View, scaling: &Scaling) -> Matrix {
        let with_targets = cross.slice(s![..-1, ..]);
        let with_ones = cross.slice(s![-1.., ..]);
        let offsets = self.offsets(scaling).insert_axis(Axis(1));
        &with_targets - &(&offsets * &with_ones)
    }
}
