//! A sparse approximation of (K + λW⁻¹)⁻¹, to precondition conjugate gradients.
//!
//! Row i of a sparse triangle B takes off row i's prediction from its earlier neighbours, and a
//! diagonal D holds the variances of what is left. If the neighbours were all the earlier rows,
//! BᵀD⁻¹B would be the inverse itself.

use std::ops::Range;

use ndarray::{Array1, ArrayView1, s};

use super::{Conditional, safe_lambda};
use crate::data::{Dataset, Rows};
use crate::kernel::Covariance;
use crate::numeric::nearest::Nearest;
use crate::numeric::parallel;
use crate::numeric::progress::Task;

/// Rows this early are conditioned on every row before them. That is cheap, and gives a trend or a
/// cycle something to go by.
const FIRST_ROWS: usize = 256;

/// The neighbours of a later row. More save iterations, and cost their cube to set up.
const NEIGHBORS: usize = 24;

/// A search covers the rows up to this multiple of the first that it serves. The later ones that it
/// finds are thrown away, so a larger factor wastes more, and a smaller one takes more searches.
const SEARCH_GROWTH: f64 = 1.5;

/// Rows are handed to the threads this many at a time.
const ROWS_PER_JOB: usize = 512;

/// Some consecutive rows of D^(−1/2) B.
struct Strip {
    /// For each row, where its entries end.
    ends: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

pub struct NeighborInverse {
    strips: Vec<Strip>,
}

impl Strip {
    /// The given `rows`, each conditioned on the earlier rows that `neighbors_of` names.
    fn new(
        covariance: &Covariance,
        lambda: f64,
        data: &Dataset,
        rows: Range<usize>,
        neighbors_of: impl Fn(usize) -> Vec<usize>,
    ) -> Self {
        let mut strip = Self {
            ends: Vec::new(),
            columns: Vec::new(),
            values: Vec::new(),
        };
        for row in rows {
            let x = data.x.slice(s![row..=row, ..]);
            let neighbors = neighbors_of(row);
            let conditional = (!neighbors.is_empty())
                .then(|| Conditional::new(covariance, lambda, &data.take(&neighbors)))
                .flatten();
            let (variances, weights) = match conditional {
                Some(conditional) => conditional.predictors(x),
                None => (covariance.variances(x), Default::default()),
            };

            let scale = 1.0 / (variances[0] + lambda / data.block().weight(row)).sqrt();
            let others = neighbors
                .into_iter()
                .zip(weights.iter().map(|weight| -weight));
            for (column, value) in others.chain([(row, 1.0)]) {
                strip.columns.push(column as u32);
                strip.values.push(scale * value);
            }
            strip.ends.push(strip.values.len());
        }
        strip.columns.shrink_to_fit();
        strip.values.shrink_to_fit();
        strip
    }

    /// Adds SᵀS `vector` to `sum`, where S is this strip.
    fn add_product(&self, vector: &[f64], sum: &mut [f64]) {
        let mut start = 0;
        for &end in &self.ends {
            let entries = self.columns[start..end]
                .iter()
                .zip(&self.values[start..end]);
            let whitened: f64 = entries
                .clone()
                .map(|(&column, value)| value * vector[column as usize])
                .sum();
            for (&column, value) in entries {
                sum[column as usize] += value * whitened;
            }
            start = end;
        }
    }
}

impl NeighborInverse {
    /// The rows of `data` must be in random order.
    pub fn new(covariance: &Covariance, lambda: f64, data: &Dataset) -> Self {
        let task = Task::new("finding neighbours", data.len());
        let lambda = safe_lambda(covariance, lambda, data);
        let scales = covariance.finest_scales();

        let mut start = FIRST_ROWS.min(data.len());
        let mut strips = parallel::map(parallel::pieces(start, NEIGHBORS), |rows| {
            Strip::new(covariance, lambda, data, rows, |row| (0..row).collect())
        });

        while start < data.len() {
            let end = ((SEARCH_GROWTH * start as f64) as usize).min(data.len());
            let search = Nearest::new(data.x.slice(s![..end, ..]), &scales);
            let neighbors_of = |row: usize| {
                let mut found = search.find(&data.x.row(row).to_vec(), NEIGHBORS * end / row + 1);
                found.retain(|&other| other < row);
                found
            };

            let jobs = parallel::pieces(end - start, ROWS_PER_JOB);
            strips.extend(parallel::map(jobs, |rows| {
                task.advance(rows.len());
                let rows = start + rows.start..start + rows.end;
                Strip::new(covariance, lambda, data, rows, neighbors_of)
            }));
            start = end;
        }
        Self { strips }
    }

    pub fn apply(&self, vector: ArrayView1<f64>) -> Array1<f64> {
        let vector = vector.to_vec();
        let share = parallel::share(self.strips.len());
        let parts = parallel::map(self.strips.chunks(share), |strips| {
            let mut sum = vec![0.0; vector.len()];
            for strip in strips {
                strip.add_product(&vector, &mut sum);
            }
            Array1::from(sum)
        });
        parts
            .into_iter()
            .reduce(|sum, part| sum + part)
            .unwrap_or_default()
    }
}
