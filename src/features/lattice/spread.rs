//! A lattice's normal equations, by type-1 transforms of the weights and the targets.

use ndarray::s;

use super::{Lattice, is_inside};
use crate::data::Block;
use crate::error::{Result, refuse};
use crate::features::{Gram, Products};
use crate::numeric::nufft::Nufft;
use crate::numeric::{Matrix, dense, memory, parallel};

pub struct Spreader<'a> {
    lattice: Lattice<'a>,
    plan: Nufft,
    /// For each thread, a grid for each target and then one for the weights.
    grids: Vec<Vec<Vec<f64>>>,
}

impl<'a> Spreader<'a> {
    pub fn new(lattice: Lattice<'a>, targets: usize) -> Result<Self> {
        // Gram entries involve sums and differences of two modes, which reach twice as far.
        let reach = lattice.reach.map(|reach| 2 * reach);
        let one_thread = Nufft::cells(reach) * (targets + 1) as f64;
        memory::require(
            one_thread + 3.0 * Nufft::cells(reach),
            "the lattice's grids",
            "Lower -s, or raise --tolerance.",
        )?;
        let threads = parallel::threads()
            .min((0.25 * memory::room() / one_thread) as usize)
            .max(1);
        let plan = lattice.plan(reach);
        let grids = (0..threads)
            .map(|_| (0..=targets).map(|_| plan.empty_grid()).collect())
            .collect();
        Ok(Self {
            lattice,
            plan,
            grids,
        })
    }

    pub fn add(&mut self, block: Block) -> Result<()> {
        let shares = parallel::pieces(block.len(), block.len().div_ceil(self.grids.len()));
        let spread = |(grids, share): (&mut Vec<Vec<f64>>, std::ops::Range<usize>)| {
            for rows in parallel::pieces(share.len(), 1 << 15)
                .map(|rows| share.start + rows.start..share.start + rows.end)
            {
                let points = self.lattice.fractions(block.x.slice(s![rows.clone(), ..]));
                if let Some(row) = dense::rows(&points).position(|t| !is_inside(t)) {
                    let point = block.x.row(rows.start + row);
                    refuse!(
                        "the row at {point} lies outside the lattice. Give an --extent that takes in every row."
                    );
                }
                let mut strengths = Matrix::ones((rows.len(), grids.len()));
                strengths
                    .slice_mut(s![.., ..-1])
                    .assign(&block.y.slice(s![rows.clone(), ..]));
                dense::scale_rows(
                    strengths.view_mut(),
                    block
                        .weights
                        .map(|weights| weights.slice_move(s![rows]))
                        .as_deref(),
                );
                self.plan.spread(points.view(), strengths.view(), grids);
            }
            Ok(())
        };
        parallel::try_map(self.grids.iter_mut().zip(shares), spread).map(drop)
    }

    pub fn finish(self) -> Products {
        let modes = |channel: usize| {
            self.plan.modes(
                &self
                    .grids
                    .iter()
                    .map(|grids| &grids[channel][..])
                    .collect::<Vec<_>>(),
            )
        };
        let targets = self.grids[0].len() - 1;
        let mut cross: Vec<f64> = (0..targets)
            .flat_map(|target| self.lattice.correlations(modes(target)))
            .collect();
        let of_weights = modes(targets);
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
}
