//! Nyström's method: the kernel centred on a few landmarks, which are chosen among the rows.

use std::collections::HashSet;

use ndarray::{Array1, ArrayViewMut1, s};

use super::Features;
use super::context::{Context, Landmarks};
use super::whitening::ROUNDING_PER_LANDMARK;
use crate::error::Result;
use crate::kernel::{Covariance, KernelCenters};
use crate::numeric::random::{self, Categorical, Rng};
use crate::numeric::{Matrix, View, dense, memory};

/// Landmarks are chosen from a random sample of the rows, with this many for each landmark. More
/// would give pivoting a wider choice, but its time and memory grow in proportion.
const CANDIDATES_PER_LANDMARK: usize = 4;

/// Added to the sample, so that a few landmarks still have many rows to be chosen from.
const EXTRA_CANDIDATES: usize = 1000;

/// The pivots proposed at once. A larger batch puts more of the work into one matrix product, but
/// more of its proposals are rejected.
const PIVOTS_PER_BATCH: usize = 64;

/// A row counts as explained once what is left of its variance, for each landmark, is below this.
/// It is ten times the rounding level, so that no pivot is mere noise.
const EXPLAINED_PER_LANDMARK: f64 = 10.0 * ROUNDING_PER_LANDMARK;

/// Features on `s` landmarks, or on fewer if the rows do not have so many to offer.
pub fn features(context: &Context, s: usize, rng: &mut Rng) -> Result<Features> {
    let sample_size = CANDIDATES_PER_LANDMARK * s + EXTRA_CANDIDATES;
    let sample = context.rows.sample(sample_size, rng)?;
    let candidates = sample.x.view();

    let chosen = match context.options.landmarks {
        // The sample is in random order, so its first rows are a uniform choice.
        Landmarks::Uniform => first_distinct(candidates, s),
        Landmarks::Pivoted => {
            let count = s.min(candidates.nrows());
            pivoted(context.covariance, candidates, count, rng)?
        }
    };

    let landmarks = dense::take_rows(candidates, &chosen);
    Features::whitened(KernelCenters::new(context.covariance, landmarks.view()))
}

/// The indices of the first `count` distinct rows.
fn first_distinct(x: View, count: usize) -> Vec<usize> {
    let mut seen = HashSet::new();
    let mut chosen = Vec::new();
    for (index, row) in x.rows().into_iter().enumerate() {
        if chosen.len() == count {
            break;
        }
        let bits: Vec<u64> = row.iter().map(|value| value.to_bits()).collect();
        if seen.insert(bits) {
            chosen.push(index);
        }
    }
    chosen
}

/// The indices of up to `count` rows, by the randomly pivoted Cholesky factorisation of Chen,
/// Epperly, Tropp and Webber. Each is drawn in proportion to the variance that the earlier ones
/// leave unexplained. It stops early once every row is explained.
fn pivoted(covariance: &Covariance, x: View, count: usize, rng: &mut Rng) -> Result<Vec<usize>> {
    memory::require(
        x.nrows() as f64 * count as f64,
        "pivoted Cholesky",
        "Lower `s`, or use `landmarks: uniform`.",
    )?;
    let centers = KernelCenters::new(covariance, x);
    let mut partial = PartialCholesky::new(covariance, x, count);

    while partial.pivots.len() < count && !partial.explains_every_row() {
        let batch = (count - partial.pivots.len()).min(PIVOTS_PER_BATCH);
        let proposals = partial.propose(batch, rng);
        let kernel_rows = centers.against(dense::take_rows(x, &proposals).view());
        partial.consider(&proposals, kernel_rows, rng);
    }
    Ok(partial.pivots)
}

/// K ≈ FᵀF, where F gains a row with each pivot.
struct PartialCholesky {
    /// F, with room for all the pivots to come.
    factor: Matrix,
    pivots: Vec<usize>,
    /// The diagonal of K − FᵀF.
    unexplained: Array1<f64>,
    /// An unexplained variance up to this counts as zero.
    floor: f64,
}

impl PartialCholesky {
    fn new(covariance: &Covariance, x: View, most_pivots: usize) -> Self {
        Self {
            factor: Matrix::zeros((most_pivots, x.nrows())),
            pivots: Vec::new(),
            unexplained: covariance.variances(x),
            floor: EXPLAINED_PER_LANDMARK * most_pivots as f64 * covariance.variance(),
        }
    }

    fn explains_every_row(&self) -> bool {
        !self.unexplained.iter().any(|&left| left > self.floor)
    }

    /// Draws rows independently, in proportion to their unexplained variance.
    fn propose(&self, count: usize, rng: &mut Rng) -> Vec<usize> {
        let mass = |&left: &f64| if left > self.floor { left } else { 0.0 };
        let odds = Categorical::new(self.unexplained.iter().map(mass));
        (0..count).map(|_| odds.draw(rng)).collect()
    }

    /// Takes some of the proposals as pivots. `kernel_rows` are their rows of K.
    ///
    /// Each is accepted with the share of its unexplained variance that the batch's earlier pivots
    /// have left. That makes a batch follow the same law as pivots drawn one by one.
    fn consider(&mut self, proposals: &[usize], mut kernel_rows: Matrix, rng: &mut Rng) {
        let batch_start = self.pivots.len();
        let when_proposed = self.unexplained.clone();

        // One product takes out what all the earlier batches explain.
        let earlier = self.factor.slice(s![..batch_start, ..]);
        let at_proposals = dense::take_rows(earlier.t(), proposals);
        dense::add_product(kernel_rows.view_mut(), at_proposals.view(), earlier, -1.0);

        for (&pivot, residual) in proposals.iter().zip(kernel_rows.rows_mut()) {
            let threshold = self.floor.max(random::uniform(rng) * when_proposed[pivot]);
            if self.unexplained[pivot] <= threshold {
                continue;
            }
            self.accept(pivot, residual, batch_start);
        }
    }

    /// Adds a row to F. `residual` is the pivot's row of K − FᵀF as it was when the batch began.
    fn accept(&mut self, pivot: usize, mut residual: ArrayViewMut1<f64>, batch_start: usize) {
        let next = self.pivots.len();
        for earlier in self.factor.slice(s![batch_start..next, ..]).rows() {
            residual.scaled_add(-earlier[pivot], &earlier);
        }
        residual /= self.unexplained[pivot].sqrt();

        self.unexplained
            .zip_mut_with(&residual, |left, part| *left -= part * part);
        self.unexplained[pivot] = 0.0;
        self.factor.row_mut(next).assign(&residual);
        self.pivots.push(pivot);
    }
}
