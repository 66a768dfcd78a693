//! A lattice's normal equations, by type-1 transforms of the weights and the targets.
//!
//! Each row's values are spread onto the nearby cells of a fine grid in space, at a cost that does
//! not depend on the number of features. At the end, one FFT of each grid gives all the sums.

use std::ops::Range;

use ndarray::s;
use rustfft::num_complex::Complex64;

use super::{Lattice, is_inside};
use crate::data::Block;
use crate::error::{Result, refuse};
use crate::features::gram::{Gram, Products};
use crate::numeric::fft::Mode;
use crate::numeric::nufft::Nufft;
use crate::numeric::{Matrix, dense, memory, parallel};

/// The room, in grids, to leave for the FFTs at the end.
const WORKING_GRIDS: f64 = 3.0;

/// Each thread needs grids of its own. Fewer threads are used where theirs would take more than
/// this share of the memory.
const MEMORY_SHARE: f64 = 0.25;

/// The rows that are spread at a time, which bounds the memory for their positions and values.
const ROWS_PER_BATCH: usize = 1 << 15;

/// The grids of one thread: one for each weighted target, and a last one for the weights.
type Grids = Vec<Vec<f64>>;

/// Sums a lattice's [`Products`] over blocks of rows.
pub struct Spreader<'a> {
    lattice: Lattice<'a>,
    plan: Nufft,
    targets: usize,
    per_thread: Vec<Grids>,
}

impl<'a> Spreader<'a> {
    pub fn new(lattice: Lattice<'a>, targets: usize) -> Result<Self> {
        // Gram entries involve sums and differences of two modes, which reach twice as far.
        let reach = lattice.reach.map(|reach| 2 * reach);
        let cells = Nufft::cells(reach);
        let values_per_thread = cells * (targets + 1) as f64;
        memory::require(
            values_per_thread + WORKING_GRIDS * cells,
            "the lattice's grids",
            "Lower `s`, or raise `tolerance`.",
        )?;

        let affordable = (MEMORY_SHARE * memory::room() / values_per_thread) as usize;
        let threads = parallel::threads().min(affordable).max(1);
        let plan = lattice.plan(reach);
        let empty_grids = |_| (0..=targets).map(|_| plan.empty_grid()).collect();
        let per_thread = (0..threads).map(empty_grids).collect();
        Ok(Self {
            lattice,
            plan,
            targets,
            per_thread,
        })
    }

    /// Fails if a row lies outside the period.
    pub fn add(&mut self, block: Block) -> Result<()> {
        let shares = parallel::pieces(block.len(), block.len().div_ceil(self.per_thread.len()));
        parallel::try_map(self.per_thread.iter_mut().zip(shares), |(grids, share)| {
            for batch in parallel::pieces(share.len(), ROWS_PER_BATCH) {
                let rows = share.start + batch.start..share.start + batch.end;
                spread(&self.lattice, &self.plan, block, rows, grids)?;
            }
            Ok(())
        })?;
        Ok(())
    }

    pub fn finish(self) -> Products {
        let mut cross = Vec::new();
        for target in 0..self.targets {
            cross.extend(self.lattice.correlations(self.transform(target)));
        }

        // The weights give both ZᵀW1 and the Gram matrix.
        let of_weights = self.transform(self.targets);
        cross.extend(self.lattice.correlations(&of_weights));
        let sums = self
            .lattice
            .sum_modes()
            .map(of_weights)
            .flat_map(|sum| [sum.re, sum.im])
            .collect();

        Products {
            gram: Gram::Toeplitz(dense::matrix(sums, 2)),
            cross: dense::matrix(cross, self.lattice.waves.width()),
        }
    }

    /// Σᵢ rᵢ exp(−2πi m·tᵢ) as a function of the mode m, for the values r that all the threads have
    /// spread onto their grid of that index.
    fn transform(&self, index: usize) -> impl Fn(Mode) -> Complex64 {
        let grids: Vec<&[f64]> = self
            .per_thread
            .iter()
            .map(|grids| grids[index].as_slice())
            .collect();
        self.plan.modes(&grids)
    }
}

/// Adds some rows of a block to one thread's grids.
fn spread(
    lattice: &Lattice,
    plan: &Nufft,
    block: Block,
    rows: Range<usize>,
    grids: &mut Grids,
) -> Result<()> {
    let x = block.x.slice(s![rows.clone(), ..]);
    let fractions = lattice.fractions(x);
    if let Some(row) = dense::rows(&fractions).position(|t| !is_inside(t)) {
        refuse!(
            "the row at {} lies outside the lattice. Give an `extent` that takes in every row.",
            x.row(row)
        );
    }

    let y = block.y.slice(s![rows.clone(), ..]);
    let mut values = Matrix::ones((rows.len(), grids.len()));
    values.slice_mut(s![.., ..-1]).assign(&y);
    let weights = block.weights.map(|weights| weights.slice_move(s![rows]));
    dense::scale_rows(values.view_mut(), weights.as_deref());

    plan.spread(fractions.view(), values.view(), grids);
    Ok(())
}
