//! Carries out a [`Plan`].

use super::plan::{Plan, Route};
use super::primal::{NormalEquations, sketched, toeplitz};
use super::problem::Ridge;
use super::solution::Solution;
use super::{dual, exact};
use crate::data::Rows;
use crate::error::Result;
use crate::features::{Basis, Features};
use crate::kernel::KernelCenters;

impl Plan {
    /// Solves the regression that the plan was made for.
    pub fn solve(&self, features: &Features, rows: &dyn Rows, ridge: &Ridge) -> Result<Solution> {
        let by_sums = || self.solve_sums(&self.accumulate(features, rows, ridge)?, features, ridge);
        let by_cholesky = |may_skip_jitter| {
            let centers = kernel_centers(features);
            exact::solve_directly(
                centers,
                &rows.all()?,
                ridge,
                self.keeps_factor,
                may_skip_jitter,
            )
        };

        // An iterative route returns `None` when it gives way to Cholesky.
        match &self.route {
            Route::Direct { may_skip_jitter } => by_cholesky(*may_skip_jitter),
            Route::Iterative(iterations) => {
                let covariance = &kernel_centers(features).covariance;
                let solution = exact::iterate(covariance, &rows.all()?, ridge, iterations)?;
                solution.map_or_else(|| by_cholesky(false), Ok)
            }
            Route::Dual => dual::solve(features, &rows.all()?, ridge),
            Route::Normal | Route::Toeplitz => by_sums(),
            Route::Sketched { may_use_f32 } => {
                match sketched::solve(features, rows, ridge, *may_use_f32, self.is_auto)? {
                    Some(solution) => Ok(self.with_factor_if_kept(solution)),
                    None => by_sums(),
                }
            }
        }
    }

    /// The normal equations of `rows`, in one pass.
    pub fn accumulate(
        &self,
        features: &Features,
        rows: &dyn Rows,
        ridge: &Ridge,
    ) -> Result<NormalEquations> {
        if !matches!(self.route, Route::Toeplitz) {
            NormalEquations::require_room_to_factor(features)?;
        }
        NormalEquations::accumulate(features, rows, ridge, self.is_auto)
    }

    /// Solves such equations, at any λ.
    pub fn solve_sums(
        &self,
        equations: &NormalEquations,
        features: &Features,
        ridge: &Ridge,
    ) -> Result<Solution> {
        if matches!(self.route, Route::Toeplitz)
            && let Some(solution) = toeplitz::solve(features, equations, ridge, self.is_auto)?
        {
            return Ok(solution);
        }
        Ok(self.with_factor_if_kept(equations.solve(features, ridge)?))
    }

    fn with_factor_if_kept(&self, solution: Solution) -> Solution {
        Solution {
            factor: solution.factor.filter(|_| self.keeps_factor),
            ..solution
        }
    }
}

fn kernel_centers(features: &Features) -> &KernelCenters {
    match &features.basis {
        Basis::Kernels(centers) => centers,
        Basis::Waves(_) | Basis::Listed(_) => {
            unreachable!("only the kernel at every row is solved exactly")
        }
    }
}
