//! A small regression that stands for the whole. Its solution is where the iterations start, and
//! its matrix M is their preconditioner for A = G + λI.

use ndarray::Array1;

use super::passes::Passes;
use crate::data::Rows;
use crate::error::Result;
use crate::features::{Accumulator, Features, Products, Sketch};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{Matrix, random};
use crate::solve::problem::Ridge;
use crate::solve::totals::Totals;

#[derive(Clone, Copy)]
pub enum Size {
    /// A sketch of all the rows, whose sums have this many each. With c sums for each column, an
    /// iteration divides the squared error by about c, whatever the data.
    Sketch { fold: usize },
    /// A random sample, at its share of λ. It is slow to guide where a few rows are unlike the
    /// rest, and is kept so that a run of format version 1 repeats.
    Sample { rows: usize },
}

pub struct Guide {
    /// The factor of M.
    pub factor: Cholesky,
    /// The λ in M, with any jitter.
    pub lambda: f64,
    /// A row for each target.
    pub start: Matrix,
    /// What it took off each target.
    pub offsets: Array1<f64>,
}

impl Guide {
    pub fn new(passes: Passes, ridge: &Ridge, size: Size) -> Result<Self> {
        match size {
            Size::Sketch { fold } => Self::of_sketch(passes, ridge, fold),
            Size::Sample { rows } => Self::of_sample(passes, ridge, rows),
        }
    }

    fn of_sketch(passes: Passes, ridge: &Ridge, fold: usize) -> Result<Self> {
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
        Self::solved(passes.features, sums, &totals, ridge, ridge.lambda)
    }

    fn of_sample(passes: Passes, ridge: &Ridge, size: usize) -> Result<Self> {
        let Passes { features, rows, .. } = passes;
        let sample = rows.at_most(size, &mut random::stream(ridge.seed, "preconditioner", 0))?;
        let share = sample.len() as f64 / rows.len() as f64;
        let lambda = share * ridge.lambda;
        let unscaled = sample.block();
        let y = ridge.scaling.apply(unscaled);
        let block = unscaled.with_targets(y.view());

        let weight = sample.summary().weight;
        let mut sums =
            Accumulator::for_preconditioner(features, y.ncols(), sample.len(), weight, lambda)?;
        sums.add(block)?;
        Self::solved(features, sums, &Totals::of(block), ridge, lambda)
    }

    fn solved(
        features: &Features,
        sums: Accumulator,
        totals: &Totals,
        ridge: &Ridge,
        lambda: f64,
    ) -> Result<Self> {
        let Products { gram, cross } = sums.finish();
        let factor = Cholesky::stable(|| features.dense_gram(&gram), lambda)?;

        let rhs = totals.right_side(cross.view(), &ridge.scaling);
        // The first pass multiplies in real arithmetic, which for complex features is right only
        // from zero.
        let start = if features.is_complex() {
            Matrix::zeros(rhs.dim())
        } else {
            factor.solve(rhs.view())
        };
        Ok(Self {
            lambda: lambda + factor.jitter,
            factor,
            start,
            offsets: totals.offsets(&ridge.scaling),
        })
    }
}
