//! Chooses how a ridge regression on features is solved.

use super::normal::NormalEquations;
use super::options::Solver;
use super::problem::Ridge;
use super::solution::Solution;
use super::{dual, sketched, toeplitz};
use crate::data::Rows;
use crate::error::Result;
use crate::features::Features;

/// A lattice takes the dual form only up to this many rows. Its own solver needs FFTs alone,
/// however wide it is, while the dual's cost grows with the square of the rows.
const MOST_DUAL_LATTICE_ROWS: usize = 6000;

/// Ridge regression on `features`, by the route that suits its shape and that the options allow.
pub fn ridge(features: &Features, rows: &dyn Rows, ridge: &Ridge) -> Result<Solution> {
    // The dual form does not give the factor that standard deviations need.
    let is_dual = takes_dual(features, rows, ridge);
    if is_dual && !ridge.keeps_factor {
        return dual::solve(features, &rows.all()?, ridge);
    }

    let may_iterate = !ridge.is_as_version_1 || !ridge.keeps_factor;
    if may_iterate
        && !is_dual
        && features.lattice().is_none()
        && let Some(solution) = sketched::solve(features, rows, ridge)?
    {
        return Ok(solution);
    }
    NormalEquations::accumulate(features, rows, ridge)?.solve(features, ridge)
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
