//! A sketch of the rows: a few sums of their features, each taken with a random sign.
//!
//! The signs cancel the products of different rows, so on average the Gram matrix of the sums is
//! that of all the rows. Unlike a sample, it misses no rare row.

use std::ops::Range;

use ndarray::{Array1, Axis, aview_mut1, s};

use super::{F32Waves, Features};
use crate::data::Block;
use crate::numeric::random::{self, Rng};
use crate::numeric::{Matrix, View, parallel};

/// The sketch of one block. Its rows are dealt to the sums in turn, so that in a sorted table the
/// rare ones, which lie together, go into different sums.
pub struct Sketch<'a> {
    block: Block<'a>,
    /// Each row's sign, times the square root of its weight.
    factors: Array1<f64>,
    sums: usize,
    f32_waves: Option<&'a F32Waves<'a>>,
}

impl<'a> Sketch<'a> {
    /// Each sum has at most `fold` rows. Their features come from `f32_waves`, if it is given.
    pub fn new(
        block: Block<'a>,
        fold: usize,
        f32_waves: Option<&'a F32Waves<'a>>,
        rng: &mut Rng,
    ) -> Self {
        let factor = |row| random::sign(rng) * block.weight(row).sqrt();
        Self {
            factors: (0..block.len()).map(factor).collect(),
            // Each thread needs a sum to work on.
            sums: (block.len().div_ceil(fold)).max(parallel::threads().min(block.len())),
            block,
            f32_waves,
        }
    }

    /// A row for each sum, with its sums of the targets and of a last column of ones.
    pub(super) fn targets(&self) -> Matrix {
        let ones = self.block.y.ncols();
        let mut sums = Matrix::zeros((self.sums, ones + 1));
        for ((row, target), y) in self.block.y.indexed_iter() {
            sums[[row % self.sums, target]] += self.factors[row] * y;
        }
        for (row, factor) in self.factors.iter().enumerate() {
            sums[[row % self.sums, ones]] += factor;
        }
        sums
    }

    /// Fills a row of `out`, which is row-major, with the basis values of each of some `sums`.
    pub(super) fn fill(&self, features: &Features, sums: Range<usize>, out: &mut [f64]) {
        let width = features.basis_width();
        let share = parallel::share(sums.len());
        let parts = sums.step_by(share).zip(out.chunks_mut(share * width));

        parallel::map(parts, |(first, out)| {
            let mut buffer = Vec::new();
            for (sum, out) in (first..).zip(out.chunks_mut(width)) {
                let x = self.block.x.slice(s![sum..; self.sums, ..]);
                let factors = self.factors.slice(s![sum..; self.sums]);
                let factors = factors.insert_axis(Axis(1));
                match self.f32_waves {
                    Some(f32_waves) => f32_waves.set_sum(x, factors, out, &mut buffer),
                    None => set_sum(features, x, factors, out),
                }
            }
        });
    }
}

/// Sets `out` to the sum of the basis values of the rows `x`, each times its one of `factors`.
fn set_sum(features: &Features, x: View, factors: View, out: &mut [f64]) {
    let sum = features.correlate(x, 1, |rows, _, mut own| {
        own.assign(&factors.slice(s![rows, ..]));
    });
    aview_mut1(out).assign(&sum.row(0));
}
