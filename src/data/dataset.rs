//! The interface through which every fit sees its rows, and the rows that are held in memory.

use std::ops::ControlFlow;
use std::sync::OnceLock;

use ndarray::{Array1, ArrayView1, s};

use super::summary::{Summary, column_moments};
use crate::error::Result;
use crate::numeric::random::{self, Rng};
use crate::numeric::{Matrix, View, dense, parallel};

/// Some consecutive rows. For a classifier, `y` is one column of class indices.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub x: View<'a>,
    pub y: View<'a>,
    pub weights: Option<ArrayView1<'a, f64>>,
}

impl Block<'_> {
    pub fn len(&self) -> usize {
        self.x.nrows()
    }

    pub fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row])
    }

    pub fn with_targets<'b>(&'b self, y: View<'b>) -> Block<'b> {
        Block {
            x: self.x.view(),
            y,
            weights: self.weights.as_ref().map(|weights| weights.view()),
        }
    }

    pub fn without_targets(self) -> Self {
        Self {
            y: self.y.slice_move(s![.., ..0]),
            ..self
        }
    }

    pub fn root_weights(&self) -> Option<Array1<f64>> {
        self.weights.map(|weights| weights.sqrt())
    }
}

pub type Visitor<'v> = &'v mut dyn FnMut(Block) -> Result<ControlFlow<()>>;

pub trait Rows: Sync {
    fn summary(&self) -> &Summary;

    /// Passes over the rows in order, until the visitor breaks. No block is empty.
    fn scan_while(&self, visit: Visitor) -> Result<()>;

    /// What one pass costs for each row before any arithmetic, in the time of as many flops.
    fn reading_cost(&self) -> f64 {
        0.0
    }

    fn len(&self) -> usize {
        self.summary().rows
    }

    fn scan(&self, visit: &mut dyn FnMut(Block) -> Result<()>) -> Result<()> {
        self.scan_while(&mut |block| visit(block).map(ControlFlow::Continue))
    }

    /// The rows with the given indices, in that order.
    fn gather(&self, indices: &[usize]) -> Result<Dataset> {
        let summary = self.summary();
        let mut wanted: Vec<(usize, usize)> = indices.iter().copied().zip(0..).collect();
        wanted.sort_unstable_by(|a, b| b.cmp(a));
        let mut x = Matrix::zeros((indices.len(), summary.inputs.len()));
        let mut y = Matrix::zeros((indices.len(), summary.targets.len()));
        let (mut weights, mut start) = (None, 0);
        self.scan_while(&mut |block| {
            while let Some((index, place)) =
                wanted.pop_if(|(index, _)| *index < start + block.len())
            {
                x.row_mut(place).assign(&block.x.row(index - start));
                y.row_mut(place).assign(&block.y.row(index - start));
                if let Some(given) = block.weights {
                    weights.get_or_insert_with(|| Array1::zeros(indices.len()))[place] =
                        given[index - start];
                }
            }
            start += block.len();
            Ok(if wanted.is_empty() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            })
        })?;
        Ok(Dataset::new(x, y, weights))
    }

    /// A random sample of at most `count` rows, in random order.
    fn sample(&self, count: usize, rng: &mut Rng) -> Result<Dataset> {
        self.gather(&random::distinct(self.len(), count, rng))
    }

    /// All the rows if they are at most `count`, or else a random sample, in their own order either way.
    fn at_most(&self, count: usize, rng: &mut Rng) -> Result<Dataset> {
        let mut indices = random::distinct(self.len(), count, rng);
        indices.sort_unstable();
        self.gather(&indices)
    }

    fn all(&self) -> Result<Dataset> {
        self.gather(&(0..self.len()).collect::<Vec<_>>())
    }
}

#[derive(Clone)]
pub struct Dataset {
    pub x: Matrix,
    pub y: Matrix,
    pub weights: Option<Array1<f64>>,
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

    pub fn take(&self, indices: &[usize]) -> Self {
        let weights = self
            .weights
            .as_ref()
            .map(|weights| indices.iter().map(|&i| weights[i]).collect());
        Self::new(
            dense::take_rows(self.x.view(), indices),
            dense::take_rows(self.y.view(), indices),
            weights,
        )
    }

    /// The weighted mean of each target.
    pub fn target_means(&self) -> Array1<f64> {
        let summary = self.summary();
        let plain: Array1<f64> = summary.targets.iter().map(|target| target.mean).collect();
        match &self.weights {
            Some(weights) => weights.dot(&(&self.y - &plain)) / summary.weight + plain,
            None => plain,
        }
    }
}

impl Rows for Dataset {
    fn summary(&self) -> &Summary {
        self.summary.get_or_init(|| Summary {
            rows: self.x.nrows(),
            weight: self
                .weights
                .as_ref()
                .map_or(self.x.nrows() as f64, |weights| weights.sum()),
            inputs: column_moments(self.x.view()),
            targets: column_moments(self.y.view()),
        })
    }

    fn len(&self) -> usize {
        self.x.nrows()
    }

    fn scan_while(&self, visit: Visitor) -> Result<()> {
        // Small enough for progress to show, and large enough for every thread to have work.
        for rows in parallel::pieces(self.len(), 1 << 15) {
            let weights = self
                .weights
                .as_ref()
                .map(|weights| weights.slice(s![rows.clone()]));
            let block = Block {
                x: self.x.slice(s![rows.clone(), ..]),
                y: self.y.slice(s![rows, ..]),
                weights,
            };
            if visit(block)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn gather(&self, indices: &[usize]) -> Result<Dataset> {
        Ok(self.take(indices))
    }
}
