//! The matrix √W K √W + λI by its products alone, for measures of more rows than it can be stored
//! for.

use ndarray::{Array1, Axis};

use super::iterative::{preconditioner, preconditioner_order};
use super::low_rank::LowRankPart;
use super::neighbor_inverse::NeighborInverse;
use super::tiles::KernelProduct;
use crate::data::Dataset;
use crate::error::Result;
use crate::error::fail;
use crate::kernel::{Covariance, KernelCenters};
use crate::numeric::conjugate::ConjugateGradients;
use crate::numeric::progress::Gauge;
use crate::numeric::{Matrix, View, coarse_to_fine, dense};
use crate::observer::check_cancelled;

/// A solve stops when the error of λ(K + λI)⁻¹v is about this share of the length of v.
const TOLERANCE: f64 = 1e-4;

/// A solve takes a few dozen iterations, unless it has stalled.
const MOST_ITERATIONS: usize = 500;

pub struct KernelOperator {
    centers: KernelCenters,
    /// The diagonal of √W.
    roots: Array1<f64>,
    lambda: f64,
    /// The preconditioner, and the order in which it takes the rows.
    inverse: NeighborInverse,
    order: Vec<usize>,
}

impl KernelOperator {
    pub fn new(covariance: &Covariance, data: &Dataset, lambda: f64) -> Result<Self> {
        let order = preconditioner_order(covariance, data);
        let low_rank = LowRankPart::OfAll;
        let rank = low_rank.rank(covariance, data, lambda);
        Ok(Self {
            centers: KernelCenters::new(covariance, data.x.view()),
            roots: data.all_weights().sqrt(),
            lambda,
            inverse: preconditioner(covariance, &data.take(&order), lambda, low_rank, rank, 0)?,
            order,
        })
    }

    /// √W K √W times each row of `vectors`.
    pub fn product(&self, vectors: View) -> Matrix {
        KernelProduct::new(&self.centers, Some(&self.roots), false).apply(vectors)
    }

    /// An approximation of [`Self::solve`], at a small part of its cost.
    pub fn precondition(&self, vectors: View) -> Matrix {
        // The preconditioner is for K + λW⁻¹, which has √W taken off both sides.
        let ordered = (&vectors / &self.roots).select(Axis(1), &self.order);
        let solved = self.inverse.apply(dense::owned(ordered.view()).view());
        let restored = solved.select(Axis(1), &coarse_to_fine::places(&self.order));
        dense::owned(restored.view()) / &self.roots
    }

    /// (√W K √W + λI)⁻¹ times each row of `vectors`.
    pub fn solve(&self, vectors: View) -> Result<Matrix> {
        let squares = dense::row_dots(vectors, vectors) + f64::MIN_POSITIVE;
        let mut cg = ConjugateGradients::new(dense::owned(vectors), |r: View| self.precondition(r));
        let mut gauge = Gauge::new("solving with the kernel", TOLERANCE);

        while cg.iterations < MOST_ITERATIONS {
            let squared_errors = self.lambda * &cg.energy / &squares;
            if squared_errors
                .iter()
                .all(|&square| square <= TOLERANCE.powi(2))
            {
                return Ok(cg.solution);
            }
            gauge.show(squared_errors.fold(0.0, |a: f64, &b| a.max(b)).sqrt());
            check_cancelled()?;

            let image = self.product(cg.direction()) + &cg.direction() * self.lambda;
            cg.step(image);
        }
        fail!("the measures' solve did not converge. Raise `lambda`, or lower `subsample`.")
    }
}
