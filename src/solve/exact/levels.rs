//! The terms that are a constant within each of some large levels, as a sparse part SSᵀ of K.
//!
//! Such a term ties together hundreds of rows, which a few neighbours cannot stand for. With a
//! column of S for each level, the preconditioner takes it exactly.

use std::collections::HashMap;

use crate::kernel::{Covariance, WeightedTerm};
use crate::numeric::{Matrix, View, dense};

/// Neighbours serve as well for levels with fewer rows than this on average.
const FEWEST_ROWS_PER_LEVEL: usize = 32;

/// A matrix with a row and a column for each level is factored.
const MOST_LEVELS: usize = 2048;

#[derive(Default)]
pub struct Levels {
    /// For each term, the root of its weight, and the column of S that each row has.
    terms: Vec<(f64, Vec<usize>)>,
    pub count: usize,
}

impl Levels {
    /// Those of a `covariance` at the rows `x`, and the terms that are left. There is always one.
    pub fn split(covariance: &Covariance, x: View) -> (Self, Covariance) {
        let mut levels = Self::default();
        let mut rest = Vec::new();
        for term in &covariance.terms {
            if !levels.take(term, x) {
                rest.push(term.clone());
            }
        }

        if rest.is_empty() {
            return (Self::default(), covariance.clone());
        }
        (levels, Covariance::sum(rest))
    }

    /// Adds a term, if it is of this kind and there is room.
    fn take(&mut self, term: &WeightedTerm, x: View) -> bool {
        if !term.factors.iter().all(|factor| factor.is_same()) {
            return false;
        }

        let mut known = HashMap::new();
        let columns = term.levels().keys(x).into_iter().map(|key| {
            let next = self.count + known.len();
            *known.entry(key).or_insert(next)
        });
        let columns = Vec::from_iter(columns);

        let count = self.count + known.len();
        let suits = count <= MOST_LEVELS && FEWEST_ROWS_PER_LEVEL * known.len() <= x.nrows();
        if suits {
            self.terms.push((term.weight.sqrt(), columns));
            self.count = count;
        }
        suits
    }

    /// The columns of S that some `rows` have, and those rows of it in these columns alone.
    pub fn part(&self, rows: &[usize]) -> (Vec<usize>, Matrix) {
        let of_rows =
            |(_, columns): &(f64, Vec<usize>)| Vec::from_iter(rows.iter().map(|&row| columns[row]));
        let mut used = Vec::from_iter(self.terms.iter().flat_map(of_rows));
        used.sort_unstable();
        used.dedup();

        let mut part = Matrix::zeros((rows.len(), used.len()));
        for (root, columns) in &self.terms {
            for (place, &row) in rows.iter().enumerate() {
                part[[place, used.partition_point(|&own| own < columns[row])]] = *root;
            }
        }
        (used, part)
    }

    /// Sᵀ times each row of `vectors`.
    pub fn project(&self, vectors: &Matrix) -> Matrix {
        let mut sums = Matrix::zeros((vectors.nrows(), self.count));
        for (vector, mut sums) in dense::rows(vectors).zip(sums.rows_mut()) {
            for (root, columns) in &self.terms {
                for (&column, value) in columns.iter().zip(vector) {
                    sums[column] += root * value;
                }
            }
        }
        sums
    }

    /// Adds S times each row of `effects` to that of `vectors`.
    pub fn add_product(&self, effects: View, vectors: &mut Matrix) {
        for (vector, effects) in dense::rows_mut(vectors).zip(effects.rows()) {
            for (root, columns) in &self.terms {
                for (&column, value) in columns.iter().zip(&mut *vector) {
                    *value += root * effects[column];
                }
            }
        }
    }
}
