//! Landmarks as the pivots of a partial Cholesky factorisation of K.

use ndarray::{Array1, ArrayViewMut1, s};

use crate::error::Result;
use crate::features::whitening::ROUNDING_PER_LANDMARK;
use crate::kernel::{Covariance, KernelCenters};
use crate::numeric::order::sort_by_number;
use crate::numeric::random::{self, Categorical, Rng};
use crate::numeric::{Matrix, View, dense, memory};

/// The pivots proposed at once. A larger batch puts more of the work into one matrix product, but
/// more of its proposals are rejected.
const PIVOTS_PER_BATCH: usize = 64;

/// A row counts as explained once what is left of its variance, for each landmark, is below this.
/// It is ten times the rounding level, so that no pivot is mere noise.
const EXPLAINED_PER_LANDMARK: f64 = 10.0 * ROUNDING_PER_LANDMARK;

/// How a pivot is chosen, from the variance that the earlier ones leave unexplained in each row.
#[derive(Clone, Copy)]
pub enum Pivoting {
    /// In proportion to it, as by Chen, Epperly, Tropp and Webber (2025).
    Random,
    /// Where it is largest, as by Fine and Scheinberg (2001).
    Greedy,
}

/// The indices of up to `count` rows. It stops early once every row is explained.
pub fn pivots(
    covariance: &Covariance,
    x: View,
    count: usize,
    pivoting: Pivoting,
    rng: &mut Rng,
) -> Result<Vec<usize>> {
    let count = count.min(x.nrows());
    memory::require(
        x.nrows() as f64 * count as f64,
        "pivoted Cholesky",
        "Lower `s`, or choose the landmarks uniformly.",
    )?;
    let centers = KernelCenters::new(covariance, x);
    let mut partial = PartialCholesky::new(covariance, x, count);

    while partial.pivots.len() < count && !partial.explains_every_row() {
        let batch = (count - partial.pivots.len()).min(PIVOTS_PER_BATCH);
        let proposals = match pivoting {
            Pivoting::Random => partial.propose(batch, rng),
            Pivoting::Greedy => partial.least_explained(batch),
        };
        let kernel_rows = centers.against(dense::take_rows(x, &proposals).view());
        let residuals = partial.residuals(&proposals, kernel_rows);
        match pivoting {
            Pivoting::Random => partial.accept_at_random(&proposals, residuals, rng),
            Pivoting::Greedy => partial.accept_greedily(&proposals, residuals),
        }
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

    /// The rows with the most unexplained variance. Of equals, the first comes first.
    fn least_explained(&self, count: usize) -> Vec<usize> {
        let mut rows = Vec::from_iter(0..self.unexplained.len());
        sort_by_number(&mut rows, |&row| -self.unexplained[row]);
        rows.truncate(count);
        rows
    }

    /// The rows of K − FᵀF at the `proposals`, from their rows of K.
    fn residuals(&self, proposals: &[usize], mut kernel_rows: Matrix) -> Matrix {
        let earlier = self.factor.slice(s![..self.pivots.len(), ..]);
        let at_proposals = dense::take_rows(earlier.t(), proposals);
        dense::add_product(kernel_rows.view_mut(), at_proposals.view(), earlier, -1.0);
        kernel_rows
    }

    /// Takes pivots for as long as the least explained row is among the proposals. That makes a
    /// batch the same as pivots chosen one by one.
    fn accept_greedily(&mut self, proposals: &[usize], mut residuals: Matrix) {
        let batch_start = self.pivots.len();
        while !self.explains_every_row() {
            let most = self.unexplained.fold(0.0, |a: f64, &b| a.max(b));
            let Some(place) = proposals
                .iter()
                .position(|&row| self.unexplained[row] == most)
            else {
                break;
            };
            self.accept(proposals[place], residuals.row_mut(place), batch_start);
        }
    }

    /// Accepts each proposal with the share of its unexplained variance that the batch's earlier
    /// pivots have left. That makes a batch follow the same law as pivots drawn one by one.
    fn accept_at_random(&mut self, proposals: &[usize], mut residuals: Matrix, rng: &mut Rng) {
        let batch_start = self.pivots.len();
        let when_proposed = self.unexplained.clone();

        for (&pivot, residual) in proposals.iter().zip(residuals.rows_mut()) {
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
