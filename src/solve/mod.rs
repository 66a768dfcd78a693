//! Finds coefficients. Nothing here knows which sampler made the features.

pub mod classify;
mod dual;
pub mod exact;
mod kernel_product;
mod losses;
mod low_rank;
mod normal;
mod options;
mod subsampled;
#[cfg(test)]
mod tests;
mod toeplitz;

pub use dual::DualSystem;
pub use kernel_product::KernelProduct;
pub use losses::{Loss, best_class, probabilities};
pub use low_rank::{LowRank, LowRankInverse};
use ndarray::Array1;
pub use normal::{NormalEquations, Totals};
pub use options::{Solver, SolverOptions};
use serde::{Deserialize, Serialize};

use crate::data::{Block, Rows};
use crate::error::Result;
use crate::features::Features;
use crate::numeric::Matrix;
use crate::numeric::cholesky::Cholesky;

/// Solvers see each target as (y - shift) / scale, so that no offset or unit costs digits.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scaling {
    pub shift: Vec<f64>,
    pub scale: Vec<f64>,
    /// Whether what remains of the weighted mean is taken off too.
    pub center: bool,
}

impl Scaling {
    pub fn of(rows: &dyn Rows, center: bool) -> Self {
        let targets = &rows.summary().targets;
        let shift: Vec<f64> = targets
            .iter()
            .map(|target| if center { target.mean } else { 0.0 })
            .collect();
        let size = |(target, shift): (&crate::data::Moments, &f64)| {
            target.deviation.hypot(target.mean - shift)
        };
        let scale = targets
            .iter()
            .zip(&shift)
            .map(size)
            .map(|size| if size > 0.0 { size } else { 1.0 })
            .collect();
        Self {
            shift,
            scale,
            center,
        }
    }

    fn apply(&self, block: Block) -> Matrix {
        let mut y = Matrix::zeros(block.y.dim());
        for (target, mut column) in y.columns_mut().into_iter().enumerate() {
            let (shift, scale) = (self.shift[target], self.scale[target]);
            column.zip_mut_with(&block.y.column(target), |scaled, y| {
                *scaled = (y - shift) / scale
            });
        }
        y
    }
}

/// Minimise Σᵢ wᵢ (f(xᵢ) - yᵢ)² + λ‖f‖².
#[derive(Clone)]
pub struct Ridge {
    pub lambda: f64,
    pub scaling: Scaling,
    pub solving: SolverOptions,
    pub seed: u64,
}

/// A ridge solution, in the units of [`Scaling`].
pub struct Solution {
    /// Of the basis functions, a row for each target.
    pub coefficients: Matrix,
    pub totals: Totals,
    /// The weighted sum of squared residuals, for each target.
    pub residual: Array1<f64>,
    /// That plus the penalty.
    pub objective: Array1<f64>,
    /// Σᵢ wᵢ z(xᵢ)ᵀz(xᵢ), if the factor is kept.
    pub trace: f64,
    pub factor: Option<Cholesky>,
    pub jitter: f64,
    /// How it was solved, in words.
    pub route: String,
    pub warning: Option<String>,
}

impl Solution {
    /// From the coefficients w of the features, and the right side b plus any residual r: the objective is yᵀy - wᵀ(b + r).
    fn primal(
        features: &Features,
        w: Matrix,
        rhs: &Matrix,
        totals: Totals,
        ridge: &Ridge,
        lambda: f64,
        route: String,
    ) -> Self {
        use crate::numeric::dense::row_dots;
        let objective = (totals.squares_about_offset(&ridge.scaling)
            - row_dots(w.view(), rhs.view()))
        .mapv(|v| v.max(0.0));
        let residual = (&objective - &(lambda * row_dots(w.view(), w.view()))).mapv(|v| v.max(0.0));
        let (coefficients, jitter) = (features.unmix(w.view()), lambda - ridge.lambda);
        Self {
            coefficients,
            totals,
            residual,
            objective,
            trace: 0.0,
            factor: None,
            jitter,
            route,
            warning: None,
        }
    }
}

/// The solver whose result depends on the order of the rows by rounding alone, wherever it can be afforded.
pub fn repeatable_solver(features: &Features) -> Solver {
    if features.lattice().is_some() && features.width() > toeplitz::MOST_DIRECT_COLUMNS {
        Solver::Auto
    } else {
        Solver::Direct
    }
}

/// Ridge regression on `features`, by the route that suits its shape.
pub fn ridge(features: &Features, rows: &dyn Rows, ridge: &Ridge) -> Result<Solution> {
    let copies = if features.is_complex() { 2 } else { 1 };
    let is_lattice = features.lattice().is_some();
    let is_dual_cheaper =
        copies * rows.len() < features.width() && (!is_lattice || rows.len() <= 6000);
    if is_dual_cheaper && !ridge.solving.keeps_factor() && ridge.solving.solver() != Solver::Cg {
        return dual::solve(features, &rows.all()?, ridge);
    }
    if !is_lattice
        && !ridge.solving.keeps_factor()
        && let Some(solution) = subsampled::solve(features, rows, ridge)?
    {
        return Ok(solution);
    }
    NormalEquations::accumulate(features, rows, ridge)?.solve(features, ridge)
}
