//! The normal equations: sums over rows, so that they stream and add across shards.

use ndarray::{Array1, Axis, s};
use serde::{Deserialize, Serialize};

use super::{Ridge, Scaling, Solution, Solver, toeplitz};
use crate::data::{Block, Rows};
use crate::error::Result;
use crate::features::{Accumulator, Features, Gram, Products};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, View, dense, memory};
use crate::text::counted;

/// Weighted sums of the scaled targets.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Totals {
    pub rows: usize,
    pub weight: f64,
    pub sums: Vec<f64>,
    pub squares: Vec<f64>,
}

impl Totals {
    pub(super) fn new(targets: usize) -> Self {
        Self {
            rows: 0,
            weight: 0.0,
            sums: vec![0.0; targets],
            squares: vec![0.0; targets],
        }
    }

    pub(super) fn of(block: Block) -> Self {
        let mut weighted = block.y.to_owned();
        dense::scale_rows(weighted.view_mut(), block.weights.as_deref());
        Self {
            rows: block.len(),
            weight: block
                .weights
                .map_or(block.len() as f64, |weights| weights.sum()),
            sums: weighted
                .columns()
                .into_iter()
                .map(|column| column.sum())
                .collect(),
            squares: dense::row_dots(weighted.t(), block.y.t()).to_vec(),
        }
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.rows += other.rows;
        self.weight += other.weight;
        self.sums
            .iter_mut()
            .zip(&other.sums)
            .for_each(|(sum, other)| *sum += other);
        self.squares
            .iter_mut()
            .zip(&other.squares)
            .for_each(|(sum, other)| *sum += other);
    }

    /// What centring takes off each scaled target.
    pub fn offsets(&self, scaling: &Scaling) -> Array1<f64> {
        self.sums
            .iter()
            .map(|sum| {
                if scaling.center {
                    sum / self.weight
                } else {
                    0.0
                }
            })
            .collect()
    }

    pub fn squares_about_offset(&self, scaling: &Scaling) -> Array1<f64> {
        Array1::from(self.squares.clone()) - self.offsets(scaling) * Array1::from(self.sums.clone())
    }

    /// The right side ZᵀW(y - offset), from rows laid out as in [`Products::cross`].
    pub(super) fn right_side(&self, cross: View, scaling: &Scaling) -> Matrix {
        &cross.slice(s![..-1, ..])
            - &(&self.offsets(scaling).insert_axis(Axis(1)) * &cross.slice(s![-1.., ..]))
    }
}

pub struct NormalEquations {
    pub products: Products,
    pub totals: Totals,
}

/// Normal equations in the making.
pub struct RunningSums<'a> {
    products: Accumulator<'a>,
    totals: Totals,
    scaling: &'a Scaling,
}

impl RunningSums<'_> {
    pub fn add(&mut self, block: Block) -> Result<()> {
        let y = self.scaling.apply(block);
        self.totals.add(&Totals::of(block.with_targets(y.view())));
        self.products.add(block.with_targets(y.view()))
    }

    pub fn finish(self) -> NormalEquations {
        NormalEquations {
            products: self.products.finish(),
            totals: self.totals,
        }
    }
}

impl NormalEquations {
    /// One pass over the rows.
    pub fn accumulate(features: &Features, rows: &dyn Rows, ridge: &Ridge) -> Result<Self> {
        if features.lattice().is_some() && toeplitz::is_direct(features, ridge) {
            let way_out = format!(
                "Lower -s to at most {}, or drop --std and --solver direct.",
                memory::largest_side(1.5) / 2
            );
            memory::require(
                1.5 * (features.width() as f64).powi(2),
                &format!("factoring {}", counted(features.width(), "column")),
                &way_out,
            )?;
        }
        let mut sums = Self::start(features, &ridge.scaling)?;
        if ridge.solving.solver() == Solver::Auto {
            sums.products = sums.products.whitening_late_if_safe(
                rows.len(),
                rows.summary().weight,
                ridge.lambda,
            );
        }
        let task = Task::new("fitting", rows.len());
        rows.scan(&mut |block| sums.add(block).inspect(|()| task.advance(block.len())))?;
        Ok(sums.finish())
    }

    pub fn start<'a>(features: &'a Features, scaling: &'a Scaling) -> Result<RunningSums<'a>> {
        let targets = scaling.shift.len();
        Ok(RunningSums {
            products: Accumulator::new(features, targets)?,
            totals: Totals::new(targets),
            scaling,
        })
    }

    /// Takes in other rows' equations for the same features and scaling.
    pub fn add(&mut self, other: &Self) {
        let (Gram::Dense(ours) | Gram::Toeplitz(ours)) = &mut self.products.gram;
        let (Gram::Dense(theirs) | Gram::Toeplitz(theirs)) = &other.products.gram;
        *ours += theirs;
        self.products.cross += &other.products.cross;
        self.totals.add(&other.totals);
    }

    pub fn solve(&self, features: &Features, ridge: &Ridge) -> Result<Solution> {
        let rhs = self
            .totals
            .right_side(self.products.cross.view(), &ridge.scaling);
        if let (Gram::Toeplitz(sums), Some(lattice)) = (&self.products.gram, features.lattice())
            && !toeplitz::is_direct(features, ridge)
            && let Some(solution) = toeplitz::solve(
                features,
                &lattice,
                sums,
                rhs.clone(),
                self.totals.clone(),
                ridge,
            )?
        {
            return Ok(solution);
        }
        let (_task, mut trace) = (Task::open_ended("factoring"), 0.0);
        let build = || {
            let gram = features.dense_gram(&self.products.gram);
            trace = gram.diag().sum();
            gram
        };
        let factor = Cholesky::stable(build, ridge.lambda)?;
        let (w, lambda) = (factor.solve(rhs.view()), ridge.lambda + factor.jitter);
        let solution = Solution::primal(
            features,
            w,
            &rhs,
            self.totals.clone(),
            ridge,
            lambda,
            "Cholesky".into(),
        );
        Ok(Solution {
            trace,
            factor: ridge.solving.keeps_factor().then_some(factor),
            ..solution
        })
    }
}
