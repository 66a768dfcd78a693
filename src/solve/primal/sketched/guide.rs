//! The same regression on a sketch of the rows. Its solution is where the iterations start, and its
//! matrix M is their preconditioner for A = G + λI.

use ndarray::Array1;

use super::passes::Passes;
use crate::error::Result;
use crate::features::{Accumulator, Products, Sketch};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, random};
use crate::solve::problem::Ridge;
use crate::solve::totals::Totals;

pub struct Guide {
    /// The factor of M.
    pub factor: Cholesky,
    /// The λ in M, with any jitter.
    pub lambda: f64,
    /// A row for each target.
    pub start: Matrix,
    /// The offset that centring took off each target.
    pub offsets: Array1<f64>,
}

impl Guide {
    /// From a sketch of all the rows: sums of `fold` rows each, with random signs. With c sums for
    /// each column, an iteration divides the squared error by about c, whatever the data.
    pub fn new(passes: Passes, ridge: &Ridge, fold: usize) -> Result<Self> {
        let summary = passes.rows.summary();
        let targets = summary.targets.len();
        let mut sums = Accumulator::for_preconditioner(
            passes.features,
            targets,
            summary.rows / fold,
            summary.weight,
            ridge.lambda,
        )?;

        let mut totals = Totals::new(targets);
        let rng = &mut random::stream(ridge.seed, "sketch", 0);
        passes.rows.scan(&mut |block| {
            let y = ridge.scaling.apply(block);
            let block = block.with_targets(y.view());
            totals.add(&Totals::of(block));
            sums.add_sketch(&Sketch::new(block, fold, passes.f32_waves, rng));
            Ok(())
        })?;

        let features = passes.features;
        let Products { gram, cross } = sums.finish();
        let factor = Cholesky::stable(|| features.dense_gram(&gram), ridge.lambda)?;

        let rhs = totals.right_side(cross.view(), &ridge.scaling);
        // The first pass multiplies in real arithmetic, which for complex features is right only
        // from zero.
        let start = if features.is_complex() {
            Matrix::zeros(rhs.dim())
        } else {
            factor.solve(rhs.view())
        };
        Ok(Self {
            lambda: ridge.lambda + factor.jitter,
            factor,
            start,
            offsets: totals.offsets(&ridge.scaling),
        })
    }
}
