//! Conjugate gradients for a lattice of many nodes, with FFT products.
//!
//! The heaviest nodes make the system ill-conditioned, so the preconditioner solves their block exactly.

use ndarray::s;

use super::{Ridge, Solution, Solver, Totals};
use crate::error::Result;
use crate::features::Features;
use crate::features::lattice::{Lattice, Toeplitz};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::conjugate::ConjugateGradients;
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, View, dense};
use crate::text::{counted, significant};

/// Up to here Cholesky is the faster.
const FEW_COLUMNS: usize = 3500;
/// Up to here it can take over from iterations that converge slowly.
pub const MOST_DIRECT_COLUMNS: usize = 10_000;
const MOST_ITERATIONS: usize = 5000;
/// Stop when the objective is within this share of the squared residuals from its minimum.
const TOLERANCE: f64 = 1e-6;

pub fn is_direct(features: &Features, ridge: &Ridge) -> bool {
    ridge.solving.keeps_factor()
        || ridge.solving.solver() == Solver::Direct
        || (ridge.solving.solver() == Solver::Auto && features.width() <= FEW_COLUMNS)
}

/// The solution, or nothing once the iterations have cost as much as Cholesky would.
pub fn solve(
    features: &Features,
    lattice: &Lattice,
    sums: &Matrix,
    rhs: Matrix,
    totals: Totals,
    ridge: &Ridge,
) -> Result<Option<Solution>> {
    let (s, diagonal) = (features.s(), lattice.diagonal(sums));
    // Solving with the block should cost about what the FFTs do.
    let head = (s / 2)
        .clamp(1, (10.0 * (s as f64).sqrt()) as usize)
        .min(2000);
    let factor = Cholesky::stable(|| lattice.dense_gram(sums, head), ridge.lambda)?;
    let lambda = ridge.lambda + factor.jitter;
    let precondition = |r: View| {
        let place = |column: usize| {
            if column < head {
                column
            } else {
                column - head + s
            }
        };
        let solved = factor
            .solve(Matrix::from_shape_fn((r.nrows(), 2 * head), |(i, j)| r[[i, place(j)]]).view());
        let mut z = Matrix::from_shape_fn(r.dim(), |(i, j)| r[[i, j]] / (diagonal[j % s] + lambda));
        z.slice_mut(s![.., ..head])
            .assign(&solved.slice(s![.., ..head]));
        z.slice_mut(s![.., s..s + head])
            .assign(&solved.slice(s![.., head..]));
        z
    };
    let (gram, squares) = (
        Toeplitz::new(lattice, sums),
        totals.squares_about_offset(&ridge.scaling),
    );
    let (mut cg, task) = (
        ConjugateGradients::new(rhs.clone(), precondition),
        Task::open_ended("conjugate gradients"),
    );
    let may_factor =
        ridge.solving.solver() == Solver::Auto && features.width() <= MOST_DIRECT_COLUMNS;
    // An iteration takes as long as some 40,000 flops for each node and target.
    let affordable = features.width().pow(2) / (60_000 * rhs.nrows());
    let converged = loop {
        let objective = &squares - &dense::row_dots(cg.solution.view(), rhs.view());
        // The objective exceeds its minimum by rᵀA⁻¹r, which is at most ‖r‖²/λ.
        let excess = dense::row_dots(cg.residual.view(), cg.residual.view()) / lambda;
        let is_close = excess
            .iter()
            .zip(&objective)
            .all(|(excess, objective)| *excess <= TOLERANCE * objective);
        if is_close || cg.relative_residual() < 1e-14 || cg.iterations == MOST_ITERATIONS {
            break cg.iterations < MOST_ITERATIONS;
        }
        if may_factor && cg.iterations >= affordable {
            return Ok(None);
        }
        cg.step(gram.apply(cg.direction()) + &cg.direction() * lambda);
        task.advance(1);
    };
    let route = format!(
        "Toeplitz conjugate gradients, {}",
        counted(cg.iterations, "iteration")
    );
    let warning = (!converged).then(|| {
        let residual = significant(cg.relative_residual(), 2);
        format!("{route}, did not converge (relative residual {residual}); raise --lambda, or lower -s and use --solver direct")
    });
    Ok(Some(Solution {
        warning,
        ..Solution::primal(features, cg.solution, &rhs, totals, ridge, lambda, route)
    }))
}
