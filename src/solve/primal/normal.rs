//! The normal equations (ZᵀWZ + λI) w = ZᵀWy.
//!
//! Both sides are sums over rows. So one pass builds them without storing Z, and those of several
//! shards add up.

use crate::data::{Block, Rows};
use crate::error::Result;
use crate::features::{Accumulator, Features, Gram, Products};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, dense, memory};
use crate::solve::problem::{Ridge, Scaling};
use crate::solve::solution::Solution;
use crate::solve::totals::Totals;
use crate::text::counted;

/// The memory to ask for before factoring a lattice, in Gram matrices: one is factored in place,
/// and half of one more is what its packed triangle takes when it is saved.
const LATTICE_FACTOR_COPIES: f64 = 1.5;

/// The equations of some rows. They do not include λ, so one set can be solved at many values.
pub struct NormalEquations {
    pub products: Products,
    pub totals: Totals,
}

/// Normal equations to which blocks of rows are still being added.
pub struct RunningSums<'a> {
    products: Accumulator<'a>,
    totals: Totals,
    scaling: &'a Scaling,
}

impl RunningSums<'_> {
    pub fn add(&mut self, block: Block) -> Result<()> {
        let y = self.scaling.apply(block);
        let scaled = block.with_targets(y.view());
        self.totals.add(&Totals::of(scaled));
        self.products.add(scaled)
    }

    pub fn finish(self) -> NormalEquations {
        NormalEquations {
            products: self.products.finish(),
            totals: self.totals,
        }
    }
}

impl NormalEquations {
    /// Empty sums, for a caller that reads the rows itself.
    pub fn start<'a>(features: &'a Features, scaling: &'a Scaling) -> Result<RunningSums<'a>> {
        let targets = scaling.shift.len();
        Ok(RunningSums {
            products: Accumulator::new(features, targets)?,
            totals: Totals::new(targets),
            scaling,
        })
    }

    /// The equations of `rows`, in one pass.
    ///
    /// Nyström's features are kernel values that are whitened by the factor of the landmarks' own
    /// matrix. With `may_whiten_sums`, the plain values are summed and the sums are whitened once,
    /// which nearly halves the work. That magnifies rounding, so it is done only where the solution
    /// keeps four digits by a cautious bound.
    pub fn accumulate(
        features: &Features,
        rows: &dyn Rows,
        ridge: &Ridge,
        may_whiten_sums: bool,
    ) -> Result<Self> {
        let mut sums = Self::start(features, &ridge.scaling)?;
        if may_whiten_sums {
            let weight = rows.summary().weight;
            sums.products = sums
                .products
                .whitening_late_if_safe(rows.len(), weight, ridge.lambda);
        }

        let task = Task::new("fitting", rows.len());
        rows.scan(&mut |block| {
            sums.add(block)?;
            task.advance(block.len());
            Ok(())
        })?;
        Ok(sums.finish())
    }

    /// Adds the equations of other rows, which must have the same features and scaling.
    pub fn add(&mut self, other: &Self) {
        let (Gram::Dense(ours) | Gram::Toeplitz(ours)) = &mut self.products.gram;
        let (Gram::Dense(theirs) | Gram::Toeplitz(theirs)) = &other.products.gram;
        *ours += theirs;
        self.products.cross += &other.products.cross;
        self.totals.add(&other.totals);
    }

    /// ZᵀWy, for the targets less their offsets.
    pub fn right_side(&self, ridge: &Ridge) -> Matrix {
        let cross = self.products.cross.view();
        self.totals.right_side(cross, &ridge.scaling)
    }

    /// Solves by Cholesky.
    pub fn solve(&self, features: &Features, ridge: &Ridge) -> Result<Solution> {
        let rhs = self.right_side(ridge);
        let _task = Task::open_ended("factoring");

        // The Gram matrix is factored in place, so its trace has to be noted as it is built.
        let mut trace = 0.0;
        let build = || {
            let gram = features.dense_gram(&self.products.gram);
            trace = gram.diag().sum();
            gram
        };
        let factor = Cholesky::stable(build, ridge.lambda)?;

        let w = factor.solve(rhs.view());
        let explained = dense::row_dots(w.view(), rhs.view());
        let lambda = ridge.lambda + factor.jitter;
        let totals = self.totals.clone();
        let route = "Cholesky".to_owned();
        Ok(Solution {
            trace: Some(trace),
            factor: Some(factor),
            ..Solution::primal(features, w, explained, totals, ridge, lambda, route)
        })
    }

    /// Refuses a lattice whose Gram matrix would not fit in memory. Its sums are small, so the lack
    /// would otherwise show only after the pass over the rows. Other features are checked as the
    /// pass starts.
    pub fn require_room_to_factor(features: &Features) -> Result<()> {
        if features.lattice().is_none() {
            return Ok(());
        }
        let width = features.width();
        // Each frequency gives a cosine and a sine column.
        let most_s = memory::largest_side(LATTICE_FACTOR_COPIES) / 2;
        memory::require(
            LATTICE_FACTOR_COPIES * (width as f64).powi(2),
            &format!("factoring {}", counted(width, "column")),
            &format!("Lower `s` to at most {most_s}, or drop `std` and `solver: direct`."),
        )
    }
}
