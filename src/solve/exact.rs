//! Exact kernel ridge regression: by Cholesky, or by conjugate gradients with a Nyström preconditioner.

use super::dual::DualSystem;
use super::{KernelProduct, LowRank, LowRankInverse, Ridge, Solution, Solver};
use crate::data::{Dataset, Rows};
use crate::error::{Result, fail};
use crate::features::{Context, Method, Options, PreparedMethod};
use crate::kernel::KernelCenters;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::conjugate::ConjugateGradients;
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, View, dense, memory, random};
use crate::text::{counted, grouped, significant};

/// The relative residual at which conjugate gradients stop.
const TOLERANCE: f64 = 1e-8;
const MOST_ITERATIONS: usize = 2000;
/// Up to here Cholesky takes well under a second.
const FEW_ROWS: usize = 4000;
/// The preconditioner holds at most this many values: 1.6 GB.
const MOST_PRECONDITIONER: usize = 200_000_000;

fn direct(centers: &KernelCenters, system: DualSystem, ridge: &Ridge) -> Result<Solution> {
    let n = centers.len();
    let way_out = format!(
        "Use --method nystrom, or drop --std and --solver direct; {} rows would fit.",
        grouped(memory::largest_side(1.0))
    );
    memory::require(
        (n as f64).powi(2)
            * if ridge.solving.keeps_factor() {
                2.0
            } else {
                1.0
            },
        &format!("the kernel matrix of {}", counted(n, "row")),
        &way_out,
    )?;
    let _task = Task::open_ended("factoring");
    let build = || {
        let mut k = centers.upper_matrix();
        dense::scale_upper(&mut k, system.roots());
        k
    };
    let factor = Cholesky::stable(build, ridge.lambda)?;
    let beta = factor.solve(system.rhs.view());
    let jitter = factor.jitter;
    // With the weights taken out it factors K + λW⁻¹, which needs no weights to use.
    let factor = ridge
        .solving
        .keeps_factor()
        .then(|| factor.unscaled(system.roots()));
    let solution = system.solution(beta, ridge, jitter, "Cholesky".into());
    Ok(Solution { factor, ..solution })
}

/// The preconditioner's ridge takes in the variance that its landmarks leave unexplained.
fn preconditioner(
    centers: &KernelCenters,
    data: &Dataset,
    lambda: f64,
    seed: u64,
) -> Result<LowRankInverse> {
    let n = data.len();
    let rank = (n / if KernelProduct::would_store(n) {
        10
    } else {
        12
    })
    .max(100)
    .min(MOST_PRECONDITIONER / n)
    .max(1);
    let context = Context {
        rows: data,
        covariance: &centers.covariance,
        lambda,
        options: &Options::default(),
    };
    let features = PreparedMethod::new(Method::Nystrom, context)?
        .features(Some(rank), &mut random::stream(seed, "preconditioner", 0))?;
    let matrix = LowRank::new(&features, data)?;
    let unexplained = (data.summary().weight - matrix.gram.diag().sum()).max(0.0) / n as f64;
    matrix.inverse(lambda + unexplained)
}

/// β and the iterations taken, or the residual at which it gave up: after `most`, or once that is in sight.
fn iterate(
    centers: &KernelCenters,
    data: &Dataset,
    system: &DualSystem,
    lambda: f64,
    seed: u64,
    most: usize,
) -> Result<(Matrix, usize, f64)> {
    const DIGITS: f64 = 100.0;
    let task = Task::new(
        "conjugate gradients",
        (-DIGITS * TOLERANCE.log10()) as usize,
    );
    let inverse = preconditioner(centers, data, lambda, seed)?;
    let product = KernelProduct::new(
        centers,
        system.roots(),
        KernelProduct::would_store(data.len()),
    );
    let mut cg = ConjugateGradients::new(system.rhs.clone(), |r: View| inverse.apply(r));
    let (mut history, mut shown) = (Vec::new(), 0);
    while cg.relative_residual() > TOLERANCE && cg.iterations < most {
        cg.step(product.apply(cg.direction()) + &cg.direction() * lambda);
        let (done, now) = (cg.iterations, cg.relative_residual().log10());
        history.push(now);
        let gained = ((-DIGITS * now) as usize).saturating_sub(shown);
        task.advance(gained);
        shown += gained;
        let rate = (history[done / 2] - now) / (done - done / 2) as f64;
        if most < MOST_ITERATIONS && done >= 20 && rate * (most as f64) < now - TOLERANCE.log10() {
            break;
        }
    }
    let residual = cg.relative_residual();
    Ok((cg.solution, cg.iterations, residual))
}

/// `centers` are the rows of `data`.
pub fn solve(centers: &KernelCenters, data: &Dataset, ridge: &Ridge) -> Result<Solution> {
    let (n, system) = (data.len(), DualSystem::new(data, ridge));
    let may_factor = ridge.solving.solver() == Solver::Auto && KernelProduct::would_store(n);
    if ridge.solving.keeps_factor()
        || ridge.solving.solver() == Solver::Direct
        || (ridge.solving.solver() == Solver::Auto && n <= FEW_ROWS)
    {
        return direct(centers, system, ridge);
    }
    // An iteration, bound by memory, takes as long as some 20 n² flops of Cholesky's n³/3.
    let most = if may_factor {
        n / (60 * system.rhs.nrows().div_ceil(2))
    } else {
        MOST_ITERATIONS
    };
    let lambda = ridge.lambda.max(1e-13 * data.summary().weight);
    let (beta, iterations, residual) = iterate(centers, data, &system, lambda, ridge.seed, most)?;
    if residual > TOLERANCE && may_factor {
        return direct(centers, system, ridge);
    }
    let route = format!("conjugate gradients, {}", counted(iterations, "iteration"));
    let trouble = format!(
        "{route}, did not converge (relative residual {})",
        significant(residual, 2)
    );
    if residual > 1e-3 || residual.is_nan() {
        fail!("{trouble}. Raise --lambda, or use --solver direct or --method nystrom.");
    }
    let warning = (residual > TOLERANCE).then_some(trouble);
    Ok(Solution {
        warning,
        ..system.solution(beta, ridge, lambda - ridge.lambda, route)
    })
}
