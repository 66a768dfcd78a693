//! Conjugate gradients on the normal equations of a large lattice.
//!
//! The Gram matrix of a lattice has Toeplitz structure, so a product with it takes only a few FFTs.
//! The nodes with the most spectral mass are what makes the system ill-conditioned, so the
//! preconditioner solves their block exactly.

use ndarray::{Array1, s};

use super::normal::NormalEquations;
use crate::error::Result;
use crate::features::lattice::{Lattice, Toeplitz};
use crate::features::{Features, Gram};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::conjugate::ConjugateGradients;
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, View, dense};
use crate::observer::check_cancelled;
use crate::solve::problem::Ridge;
use crate::solve::solution::Solution;
use crate::text::{counted, significant};

/// Up to this many columns, a matrix of 800 MB, Cholesky can take over from iterations that
/// converge slowly.
pub const MOST_DIRECT_COLUMNS: usize = 10_000;
/// An iteration takes as long as some 40,000 flops for each node and target, and Cholesky takes
/// width³/3. With two columns a node, they break even at width² / 60,000 iterations for one target.
const BREAK_EVEN_DIVISOR: usize = 60_000;
/// Bounds the wait for a solve that stalls and has no Cholesky to go back to.
const MOST_ITERATIONS: usize = 5000;
/// Stop when the objective is provably within this share of its minimum.
const TOLERANCE: f64 = 1e-6;
/// Stop too at this relative residual, where only rounding error is left. With a tiny λ the bound
/// on the objective may never get small enough.
const LEAST_RESIDUAL: f64 = 1e-14;
/// The exact block has up to this times √s nodes. Solving with it then grows as s, and costs about
/// what the FFTs do.
const BLOCK_NODES_PER_ROOT: f64 = 10.0;
/// It never has more nodes than this, which keeps its factor to 128 MB.
const MOST_BLOCK_NODES: usize = 2000;

/// The inverse of the system's block for the heaviest nodes, and of its diagonal for the others.
///
/// A vector has a cosine entry for each of the s nodes, heaviest first, and then a sine entry for
/// each.
struct Preconditioner {
    s: usize,
    block_nodes: usize,
    block: Cholesky,
    /// The Gram matrix's diagonal, with one value for both columns of a node.
    diagonal: Vec<f64>,
    /// λ with the jitter that the block needed.
    lambda: f64,
}

impl Preconditioner {
    fn new(lattice: &Lattice, sums: &Matrix, s: usize, lambda: f64) -> Result<Self> {
        let balanced = (BLOCK_NODES_PER_ROOT * (s as f64).sqrt()) as usize;
        let block_nodes = (s / 2).clamp(1, balanced).min(MOST_BLOCK_NODES);
        let block = Cholesky::stable(|| lattice.dense_gram(sums, block_nodes), lambda)?;
        Ok(Self {
            s,
            block_nodes,
            lambda: lambda + block.jitter,
            block,
            diagonal: lattice.diagonal(sums),
        })
    }

    fn apply(&self, residuals: View) -> Matrix {
        let nodes = self.block_nodes;
        let cosines = s![.., ..nodes];
        let sines = s![.., self.s..self.s + nodes];

        let mut in_block = Matrix::zeros((residuals.nrows(), 2 * nodes));
        in_block
            .slice_mut(s![.., ..nodes])
            .assign(&residuals.slice(cosines));
        in_block
            .slice_mut(s![.., nodes..])
            .assign(&residuals.slice(sines));
        let solved = self.block.solve(in_block.view());

        let mut result = Matrix::from_shape_fn(residuals.dim(), |(target, column)| {
            residuals[[target, column]] / (self.diagonal[column % self.s] + self.lambda)
        });
        result
            .slice_mut(cosines)
            .assign(&solved.slice(s![.., ..nodes]));
        result
            .slice_mut(sines)
            .assign(&solved.slice(s![.., nodes..]));
        result
    }
}

/// The iterations that cost as much as Cholesky would, or nothing if Cholesky may not take over.
fn affordable_iterations(features: &Features, targets: usize, may_give_way: bool) -> Option<usize> {
    let width = features.width();
    let may_factor = may_give_way && width <= MOST_DIRECT_COLUMNS;
    may_factor.then(|| width.pow(2) / (BREAK_EVEN_DIVISOR * targets))
}

/// Whether every target is solved well enough. `squares` is Σ w (y − offset)² for each.
fn has_converged<P: Fn(View) -> Matrix>(
    cg: &ConjugateGradients<P>,
    rhs: &Matrix,
    squares: &Array1<f64>,
    lambda: f64,
) -> bool {
    let objective = squares - &dense::row_dots(cg.solution.view(), rhs.view());
    // The objective exceeds its minimum by rᵀA⁻¹r, which is at most ‖r‖²/λ.
    let excess = dense::row_dots(cg.residual.view(), cg.residual.view()) / lambda;

    let is_close = (0..squares.len()).all(|target| excess[target] <= TOLERANCE * objective[target]);
    is_close || cg.relative_residual() < LEAST_RESIDUAL
}

/// Solves the equations of a lattice. With `may_give_way`, it returns `None` once the iterations
/// have cost as much as Cholesky would.
pub fn solve(
    features: &Features,
    equations: &NormalEquations,
    ridge: &Ridge,
    may_give_way: bool,
) -> Result<Option<Solution>> {
    let (Some(lattice), Gram::Toeplitz(sums)) = (&features.lattice(), &equations.products.gram)
    else {
        unreachable!("only a lattice is planned for this route");
    };
    let rhs = &equations.right_side(ridge);
    let totals = &equations.totals;
    let preconditioner = Preconditioner::new(lattice, sums, features.s(), ridge.lambda)?;
    let lambda = preconditioner.lambda;
    let gram = Toeplitz::new(lattice, sums);
    let squares = totals.squares_about_offset(&ridge.scaling);
    let budget = affordable_iterations(features, rhs.nrows(), may_give_way);

    let mut cg = ConjugateGradients::new(rhs.clone(), |r: View| preconditioner.apply(r));
    let task = Task::open_ended("conjugate gradients");
    while cg.iterations < MOST_ITERATIONS && !has_converged(&cg, rhs, &squares, lambda) {
        check_cancelled()?;
        if budget.is_some_and(|budget| cg.iterations >= budget) {
            return Ok(None);
        }
        cg.step(gram.apply(cg.direction()) + &cg.direction() * lambda);
        task.advance(1);
    }

    let iterations = counted(cg.iterations, "iteration");
    let route = format!("Toeplitz conjugate gradients, {iterations}");
    let warning = (cg.iterations == MOST_ITERATIONS).then(|| {
        let residual = significant(cg.relative_residual(), 2);
        format!(
            "{route}, did not converge (relative residual {residual}); raise `lambda`, or lower \
             `s` and use `solver: direct`"
        )
    });
    // The residual of conjugate gradients from zero is orthogonal to their solution.
    let explained = dense::row_dots(cg.solution.view(), rhs.view());
    Ok(Some(Solution {
        warning,
        ..Solution::primal(
            features,
            cg.solution,
            explained,
            totals.clone(),
            ridge,
            lambda,
            route,
        )
    }))
}
