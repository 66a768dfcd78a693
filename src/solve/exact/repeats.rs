//! The terms whose rows repeat a few distinct points, such as stations, as a part SSᵀ of K.
//!
//! Such a term ties together hundreds of rows, which a few neighbours cannot stand for. The
//! preconditioner takes it exactly, with S = ERᵀ. E has a 0/1 column for each point, and RᵀR is the
//! kernel matrix of the points.

use std::collections::HashMap;

use ndarray::s;

use crate::kernel::{Columns, Covariance, KernelCenters, WeightedTerm};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, View, dense};

/// Neighbours serve as well for points with fewer rows than this on average.
const FEWEST_ROWS_PER_POINT: usize = 32;

/// A matrix with a row and a column for each point is factored.
const MOST_POINTS: usize = 2048;

/// This share of a term's weight is added to its points' matrix, so that it can be factored.
const JITTER: f64 = 1e-9;

#[derive(Default)]
pub struct Repeats {
    /// For each term, the column of E that each row has.
    columns: Vec<Vec<usize>>,
    /// R, with a block for each term.
    pub root: Matrix,
}

/// The index of each row's point, and the first row at each point. There is nothing if the points
/// are too many.
fn points_of(term: &WeightedTerm, x: View) -> Option<(Vec<usize>, Vec<usize>)> {
    let most = MOST_POINTS.min(x.nrows() / FEWEST_ROWS_PER_POINT);
    let mut known = HashMap::new();
    let mut points = Vec::new();
    let mut firsts = Vec::new();

    for key in Columns::new(term.axes(), x.ncols()).keys(x) {
        points.push(*known.entry(key).or_insert_with(|| {
            firsts.push(points.len());
            firsts.len() - 1
        }));
        if firsts.len() > most {
            return None;
        }
    }
    Some((points, firsts))
}

impl Repeats {
    /// Those of a `covariance` at the rows `x`, and the terms that are left. There is always one.
    pub fn split(covariance: &Covariance, x: View) -> (Self, Covariance) {
        let mut repeats = Self::default();
        let mut rest = covariance.terms.clone();
        if covariance.is_plain() {
            return (repeats, covariance.clone());
        }

        let all = rest.iter().enumerate();
        let mut found =
            Vec::from_iter(all.filter_map(|(index, term)| Some((index, points_of(term, x)?))));
        found.sort_by_key(|(_, (_, firsts))| firsts.len());
        found.truncate(rest.len() - 1);

        let mut is_taken = vec![false; rest.len()];
        for (index, (points, firsts)) in found {
            let distinct = dense::take_rows(x, &firsts);
            is_taken[index] = repeats.take(&rest[index], &points, distinct.view());
        }
        let mut is_taken = is_taken.into_iter();
        rest.retain(|_| is_taken.next() == Some(false));
        (repeats, Covariance::sum(rest))
    }

    /// Adds a term if there is room. `points` has the index of each row among the `distinct` ones.
    fn take(&mut self, term: &WeightedTerm, points: &[usize], distinct: View) -> bool {
        let start = self.len();
        let end = start + distinct.nrows();
        if end > MOST_POINTS {
            return false;
        }
        let centers = KernelCenters::new(&Covariance::sum(vec![term.clone()]), distinct);
        let Ok(factor) = Cholesky::new(centers.upper_matrix(), JITTER * term.weight) else {
            return false;
        };

        let mut root = Matrix::zeros((end, end));
        root.slice_mut(s![..start, ..start]).assign(&self.root);
        for ((i, j), &value) in factor.upper().indexed_iter().filter(|((i, j), _)| i <= j) {
            root[[start + i, start + j]] = value;
        }
        self.root = root;
        self.columns
            .push(points.iter().map(|point| start + point).collect());
        true
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.root.nrows()
    }

    /// The columns of E that some `rows` have, and those rows of it in these columns alone.
    pub fn part(&self, rows: &[usize]) -> (Vec<usize>, Matrix) {
        let all = self
            .columns
            .iter()
            .flat_map(|own| rows.iter().map(|&row| own[row]));
        let mut used = Vec::from_iter(all);
        used.sort_unstable();
        used.dedup();

        let mut part = Matrix::zeros((rows.len(), used.len()));
        for columns in &self.columns {
            for (place, &row) in rows.iter().enumerate() {
                part[[place, used.partition_point(|&own| own < columns[row])]] = 1.0;
            }
        }
        (used, part)
    }

    /// Sᵀ times each row of `vectors`.
    pub fn project(&self, vectors: &Matrix) -> Matrix {
        let mut sums = Matrix::zeros((vectors.nrows(), self.len()));
        for (vector, mut sums) in dense::rows(vectors).zip(sums.rows_mut()) {
            for (&column, value) in self.columns.iter().flat_map(|own| own.iter().zip(vector)) {
                sums[column] += value;
            }
        }
        sums.dot(&self.root.t())
    }

    /// Adds S times each row of `effects` to that of `vectors`.
    pub fn add_product(&self, effects: View, vectors: &mut Matrix) {
        let at_points = effects.dot(&self.root);
        for (vector, at_points) in dense::rows_mut(vectors).zip(at_points.rows()) {
            for columns in &self.columns {
                for (&column, value) in columns.iter().zip(&mut *vector) {
                    *value += at_points[column];
                }
            }
        }
    }
}
