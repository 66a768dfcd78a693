//! The interface through which every fit sees its rows, and the rows that are held in memory.

use std::cmp::Reverse;
use std::ops::{ControlFlow, Range};
use std::sync::OnceLock;

use ndarray::{Array1, ArrayView1, Axis, concatenate, s};

use super::summary::{Summary, column_moments};
use crate::error::Result;
use crate::numeric::random::{self, Rng};
use crate::numeric::{Matrix, View, dense, parallel};
use crate::observer::check_cancelled;

/// A pass over rows in memory takes this many at a time: few enough for progress to show, and
/// enough for every thread to have work.
const BLOCK_ROWS: usize = 1 << 15;

/// Some consecutive rows.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    /// The encoded inputs, a row for each row.
    pub x: View<'a>,
    /// A column for each target. A classifier has one column, of class indices.
    pub y: View<'a>,
    pub weights: Option<ArrayView1<'a, f64>>,
}

impl Block<'_> {
    pub fn len(&self) -> usize {
        self.x.nrows()
    }

    /// The weight of a row, which is one if the rows have none.
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row])
    }

    /// The same inputs and weights with other targets.
    pub fn with_targets<'b>(&'b self, y: View<'b>) -> Block<'b> {
        Block {
            x: self.x.view(),
            y,
            weights: self.weights.as_ref().map(|weights| weights.view()),
        }
    }

    /// Some of its rows.
    pub fn part(self, rows: Range<usize>) -> Self {
        Self {
            x: self.x.slice_move(s![rows.clone(), ..]),
            y: self.y.slice_move(s![rows.clone(), ..]),
            weights: self.weights.map(|weights| weights.slice_move(s![rows])),
        }
    }

    pub fn without_targets(self) -> Self {
        Self {
            y: self.y.slice_move(s![.., ..0]),
            ..self
        }
    }

    /// The square roots of the weights. Scaling the rows by them makes weighted least squares
    /// plain.
    pub fn root_weights(&self) -> Option<Array1<f64>> {
        self.weights.map(|weights| weights.sqrt())
    }
}

/// Takes each block of a pass, and says whether to go on.
pub type Visitor<'v> = &'v mut dyn FnMut(Block) -> Result<ControlFlow<()>>;

/// Rows that can be passed over any number of times, whether they are in memory or on disk.
pub trait Rows: Sync {
    fn summary(&self) -> &Summary;

    /// Passes over the rows in order, until the visitor breaks. No block is empty.
    fn scan_while(&self, visit: Visitor) -> Result<()>;

    /// The time that a pass takes to fetch one row, as a number of floating-point operations.
    /// A solver uses it to weigh more passes against more arithmetic.
    fn reading_cost(&self) -> f64 {
        0.0
    }

    /// Whether a pass costs nothing but its arithmetic. If not, the rows are streamed.
    fn is_in_memory(&self) -> bool {
        self.reading_cost() == 0.0
    }

    fn len(&self) -> usize {
        self.summary().rows
    }

    /// Passes over all the rows in order.
    fn scan(&self, visit: &mut dyn FnMut(Block) -> Result<()>) -> Result<()> {
        self.scan_while(&mut |block| {
            check_cancelled()?;
            visit(block).map(ControlFlow::Continue)
        })
    }

    /// The rows with the given indices, in that order.
    fn gather(&self, indices: &[usize]) -> Result<Dataset> {
        let summary = self.summary();
        let mut x = Matrix::zeros((indices.len(), summary.inputs.len()));
        let mut y = Matrix::zeros((indices.len(), summary.targets.len()));
        let mut weights = None;

        // The places still to fill, sorted so that the last one wants the row that comes next.
        let mut places: Vec<usize> = (0..indices.len()).collect();
        places.sort_unstable_by_key(|&place| Reverse(indices[place]));

        let mut start = 0;
        self.scan_while(&mut |block| {
            let end = start + block.len();
            while let Some(place) = places.pop_if(|place| indices[*place] < end) {
                let row = indices[place] - start;
                x.row_mut(place).assign(&block.x.row(row));
                y.row_mut(place).assign(&block.y.row(row));
                if let Some(given) = block.weights {
                    let weights = weights.get_or_insert_with(|| Array1::zeros(indices.len()));
                    weights[place] = given[row];
                }
            }
            start = end;

            if places.is_empty() {
                return Ok(ControlFlow::Break(()));
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(Dataset::new(x, y, weights))
    }

    /// A random sample of at most `count` rows, in random order.
    fn sample(&self, count: usize, rng: &mut Rng) -> Result<Dataset> {
        self.gather(&random::distinct(self.len(), count, rng))
    }

    /// All the rows if they are at most `count`, or else a random sample, in their own order either
    /// way.
    fn at_most(&self, count: usize, rng: &mut Rng) -> Result<Dataset> {
        let mut indices = random::distinct(self.len(), count, rng);
        indices.sort_unstable();
        self.gather(&indices)
    }

    /// A copy of all the rows in memory.
    fn all(&self) -> Result<Dataset> {
        let indices: Vec<usize> = (0..self.len()).collect();
        self.gather(&indices)
    }
}

/// Rows in memory, laid out as in a [`Block`].
#[derive(Clone)]
pub struct Dataset {
    pub x: Matrix,
    pub y: Matrix,
    pub weights: Option<Array1<f64>>,
    /// It is computed on first use, so the rows must not change after that.
    summary: OnceLock<Summary>,
}

impl Dataset {
    pub fn new(x: Matrix, y: Matrix, weights: Option<Array1<f64>>) -> Self {
        Self {
            x,
            y,
            weights,
            summary: OnceLock::new(),
        }
    }

    /// Inputs with a target of zero, for work that needs none.
    pub fn unlabelled(x: Matrix) -> Self {
        let y = Matrix::zeros((x.nrows(), 1));
        Self::new(x, y, None)
    }

    /// All the rows as one block.
    pub fn block(&self) -> Block<'_> {
        Block {
            x: self.x.view(),
            y: self.y.view(),
            weights: self.weights.as_ref().map(|weights| weights.view()),
        }
    }

    /// The same inputs and weights with other targets.
    pub fn with_targets(&self, y: Matrix) -> Self {
        Self::new(self.x.clone(), y, self.weights.clone())
    }

    /// The rows with the given indices, in that order.
    pub fn take(&self, indices: &[usize]) -> Self {
        let x = dense::take_rows(self.x.view(), indices);
        let y = dense::take_rows(self.y.view(), indices);
        let weights = self
            .weights
            .as_ref()
            .map(|weights| indices.iter().map(|&row| weights[row]).collect());
        Self::new(x, y, weights)
    }

    /// The first `count` rows, or all if they are fewer.
    pub fn first(&self, count: usize) -> Self {
        self.take(&Vec::from_iter(0..count.min(self.len())))
    }

    /// The last `count` rows, or all if they are fewer.
    pub fn last(&self, count: usize) -> Self {
        let first = self.len().saturating_sub(count);
        self.take(&Vec::from_iter(first..self.len()))
    }

    /// These rows, and then the `later` ones.
    pub fn joined(&self, later: &Self) -> Self {
        let both_weights = self.weights.as_ref().zip(later.weights.as_ref());
        Self::new(
            dense::stack(&[self.x.clone(), later.x.clone()]),
            dense::stack(&[self.y.clone(), later.y.clone()]),
            both_weights.map(|(first, second)| concatenate![Axis(0), *first, *second]),
        )
    }

    /// The weight of each row.
    pub fn all_weights(&self) -> Array1<f64> {
        Array1::from_shape_fn(self.len(), |row| self.block().weight(row))
    }

    /// The weighted mean of each target.
    pub fn target_means(&self) -> Array1<f64> {
        let summary = self.summary();
        let unweighted: Array1<f64> = summary.targets.iter().map(|target| target.mean).collect();
        let Some(weights) = &self.weights else {
            return unweighted;
        };

        // Centring first keeps a large offset from costing the sum its digits.
        let centred = &self.y - &unweighted;
        weights.dot(&centred) / summary.weight + unweighted
    }
}

impl Rows for Dataset {
    fn summary(&self) -> &Summary {
        self.summary.get_or_init(|| Summary {
            rows: self.len(),
            weight: match &self.weights {
                Some(weights) => weights.sum(),
                None => self.len() as f64,
            },
            inputs: column_moments(self.x.view()),
            targets: column_moments(self.y.view()),
        })
    }

    fn len(&self) -> usize {
        self.x.nrows()
    }

    fn scan_while(&self, visit: Visitor) -> Result<()> {
        for rows in parallel::pieces(self.len(), BLOCK_ROWS) {
            if visit(self.block().part(rows))?.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn gather(&self, indices: &[usize]) -> Result<Dataset> {
        Ok(self.take(indices))
    }
}
