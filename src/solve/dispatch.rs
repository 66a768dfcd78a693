//! Chooses how a ridge regression on features is solved.

use super::normal::NormalEquations;
use super::options::Solver;
use super::problem::Ridge;
use super::solution::Solution;
use super::{dual, subsampled, toeplitz};
use crate::data::Rows;
use crate::error::Result;
use crate::features::Features;

/// A lattice takes the dual form only up to this many rows. Its own solver needs FFTs alone,
/// however wide it is, while the dual's cost grows with the square of the rows.
const MOST_DUAL_LATTICE_ROWS: usize = 6000;

/// Ridge regression on `features`, by the route that suits its shape and that the options allow.
pub fn ridge(features: &Features, rows: &dyn Rows, ridge: &Ridge) -> Result<Solution> {
    // Only the normal equations give the factor that standard deviations need.
    if !ridge.keeps_factor {
        if takes_dual(features, rows, ridge) {
            return dual::solve(features, &rows.all()?, ridge);
        }
        if let Some(solution) = rough_ridge(features, rows, ridge)? {
            return Ok(solution);
        }
    }
    NormalEquations::accumulate(features, rows, ridge)?.solve(features, ridge)
}

/// The solution by subsampled conjugate gradients, if a fit without a factor takes that route. It
/// stops only near the direct solution, where the other routes agree with it to many digits.
pub fn rough_ridge(
    features: &Features,
    rows: &dyn Rows,
    ridge: &Ridge,
) -> Result<Option<Solution>> {
    if features.lattice().is_some() || takes_dual(features, rows, ridge) {
        return Ok(None);
    }
    subsampled::solve(features, rows, ridge)
}

/// Whether the dual form is allowed, and cheaper.
fn takes_dual(features: &Features, rows: &dyn Rows, ridge: &Ridge) -> bool {
    if ridge.solving.solver() == Solver::Cg {
        return false;
    }
    if features.lattice().is_some() && rows.len() > MOST_DUAL_LATTICE_ROWS {
        return false;
    }
    dual::real_rows(features, rows.len()) < features.width()
}

/// The solver for a fit that must come out the same however its rows are divided into shards.
///
/// That is the direct one, whose result depends on the order of the rows only through rounding,
/// unless the features are a lattice too large to factor.
pub fn repeatable_solver(features: &Features) -> Solver {
    if features.lattice().is_some() && features.width() > toeplitz::MOST_DIRECT_COLUMNS {
        Solver::Auto
    } else {
        Solver::Direct
    }
}
