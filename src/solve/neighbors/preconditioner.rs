//! A sparse approximation of (K + λW⁻¹)⁻¹, to precondition conjugate gradients.
//!
//! Row i of a sparse triangle B takes off row i's prediction from its earlier neighbours, and a
//! diagonal D holds the variances of what is left. If the neighbours were all the earlier rows,
//! BᵀD⁻¹B would be the inverse itself.
//!
//! The rows are in [`coarse_to_fine`] order, and a few consecutive ones pool their neighbours. Each
//! then has several times as many, and one factorisation serves them all.

use std::ops::Range;

use ndarray::{Array1, ArrayView1, s};

use super::{Conditional, safe_lambda};
use crate::data::{Dataset, Rows};
use crate::kernel::Covariance;
use crate::numeric::nearest::Nearest;
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, coarse_to_fine, dense, parallel};

/// Up to this many first rows are conditioned on every row before them. That is cheap, and gives a
/// trend or a cycle something to go by.
const FIRST_ROWS: usize = 512;

/// The rows that pool their neighbours.
const STRIP_ROWS: usize = 16;

/// The nearest rows that each of them looks at, in the finest level and at most. About two thirds
/// are earlier, and so of use. More save iterations, and cost time and memory to set up.
const FEWEST_NEIGHBORS: usize = 16;
const MOST_NEIGHBORS: usize = 128;

/// Some consecutive rows of D^(−1/2) B, in the only columns where they are not zero.
struct Strip {
    columns: Vec<usize>,
    values: Matrix,
}

pub struct NeighborInverse {
    strips: Vec<Strip>,
}

impl Strip {
    /// Conditions each of `rows` on those before it, and on the earlier rows `given`.
    fn new(
        covariance: &Covariance,
        lambda: f64,
        data: &Dataset,
        rows: Range<usize>,
        given: Vec<usize>,
    ) -> Self {
        let mut columns = given;
        columns.extend(rows.clone());
        match Conditional::new(covariance, lambda, &data.take(&columns)) {
            Some(conditional) => Self {
                columns,
                values: conditional.last_whitening_rows(rows.len()),
            },
            None => Self::unconditioned(covariance, lambda, data, rows),
        }
    }

    fn unconditioned(
        covariance: &Covariance,
        lambda: f64,
        data: &Dataset,
        rows: Range<usize>,
    ) -> Self {
        let noise = Array1::from_iter(rows.clone().map(|row| lambda / data.block().weight(row)));
        let variances = covariance.variances(data.x.slice(s![rows.clone(), ..])) + noise;
        Self {
            columns: rows.collect(),
            values: Matrix::from_diag(&variances.sqrt().recip()),
        }
    }

    /// Adds SᵀS `vector` to `sum`, where S is this strip.
    fn add_product(&self, vector: ArrayView1<f64>, sum: &mut Array1<f64>) {
        let entries = self.columns.iter().map(|&column| vector[column]);
        let entries = dense::matrix(entries.collect(), self.columns.len());
        let whitened = dense::product(entries.view(), self.values.t());
        let product = dense::product(whitened.view(), self.values.view());

        for (&column, value) in self.columns.iter().zip(dense::entries(&product)) {
            sum[column] += value;
        }
    }
}

/// The neighbours for a level that ends after `end` of all the `rows`. To a coarse level the short
/// scales look like noise, which takes more neighbours to average out. It has few rows, so it can
/// afford them.
fn neighbor_count(end: usize, rows: usize) -> usize {
    let growth = (rows as f64 / end as f64).sqrt();
    ((FEWEST_NEIGHBORS as f64 * growth) as usize).min(MOST_NEIGHBORS)
}

/// The rows before `rows` that are among the `count` nearest to any of them.
fn earlier_neighbors(
    data: &Dataset,
    search: &Nearest,
    rows: Range<usize>,
    count: usize,
) -> Vec<usize> {
    let mut found = Vec::new();
    for row in rows.clone() {
        found.extend(search.find(&data.x.row(row).to_vec(), count));
    }
    found.retain(|&row| row < rows.start);
    found.sort_unstable();
    found.dedup();
    found
}

impl NeighborInverse {
    /// The rows of `data` must be in coarse-to-fine order.
    pub fn new(covariance: &Covariance, lambda: f64, data: &Dataset) -> Self {
        let task = Task::new("finding neighbours", data.len());
        let lambda = safe_lambda(covariance, lambda, data);
        let scales = covariance.finest_scales();
        let strip = |rows: Range<usize>, given: Vec<usize>| {
            task.advance(rows.len());
            Strip::new(covariance, lambda, data, rows, given)
        };

        let ends = coarse_to_fine::level_ends(data.len());
        let first = ends.partition_point(|&end| end <= FIRST_ROWS) - 1;
        let mut strips = vec![strip(0..ends[first], Vec::new())];

        for &[start, end] in ends[first..].array_windows() {
            let search = Nearest::new(data.x.slice(s![..end, ..]), &scales);
            let count = neighbor_count(end, data.len());
            strips.extend(parallel::map(
                parallel::pieces(end - start, STRIP_ROWS),
                |piece| {
                    let rows = start + piece.start..start + piece.end;
                    strip(rows.clone(), earlier_neighbors(data, &search, rows, count))
                },
            ));
        }
        Self { strips }
    }

    pub fn apply(&self, vector: ArrayView1<f64>) -> Array1<f64> {
        let share = parallel::share(self.strips.len());
        let parts = parallel::map(self.strips.chunks(share), |strips| {
            let mut sum = Array1::zeros(vector.len());
            for strip in strips {
                strip.add_product(vector, &mut sum);
            }
            sum
        });
        let total = parts.into_iter().reduce(|sum, part| sum + part);
        total.unwrap_or_default()
    }
}
