//! Exact kernel ridge regression: by Cholesky, or by conjugate gradients with a Nyström
//! preconditioner.
//!
//! Left to choose, it factors a small problem and iterates on a large one. Where the kernel matrix
//! fits in memory, it goes back to Cholesky as soon as the iterations promise to cost more.

use super::dual::DualSystem;
use super::iteration::{Gauge, Iterated};
use super::kernel_product::KernelProduct;
use super::low_rank::{LowRank, LowRankInverse};
use super::options::Solver;
use super::problem::Ridge;
use super::solution::Solution;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::{Context, Method, Options, PreparedMethod};
use crate::kernel::KernelCenters;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::conjugate::ConjugateGradients;
use crate::numeric::progress::Task;
use crate::numeric::statistics::root_mean_square;
use crate::numeric::{Matrix, View, dense, memory, random};
use crate::text::{counted, grouped};

/// Up to this many rows Cholesky takes well under a second, so iterating has little to gain.
pub const FEW_ROWS: usize = 4000;
/// The relative residual at which conjugate gradients stop: about half the digits of an `f64`.
const TOLERANCE: f64 = 1e-8;
/// Bounds the wait for a solve that stalls and has no Cholesky to go back to.
const MOST_ITERATIONS: usize = 2000;
/// The rate of convergence is not judged before this many iterations, since the first residuals are
/// erratic.
const FEWEST_ITERATIONS_TO_JUDGE: usize = 20;
/// An iteration is bound by memory, and takes as long as some 20 n² flops of Cholesky's n³/3. So
/// Cholesky costs as much as one iteration for each 60 rows.
const ROWS_PER_AFFORDABLE_ITERATION: usize = 60;
/// λ is raised to this share of the trace of √W K √W, below which it would drown in the rounding of
/// the products.
const LEAST_RELATIVE_LAMBDA: f64 = 1e-13;

/// The most that rounding may move an interpolating fit's predictions, as a share of the targets.
const MOST_ROUNDING: f64 = 1e-4;

/// The preconditioner has one landmark for this many rows. More landmarks save iterations, and cost
/// n·rank² to set up.
const ROWS_PER_LANDMARK: usize = 10;
/// The same where the kernel matrix is too large to store. The set-up is cubic in the rows, so it
/// gets a smaller share.
const ROWS_PER_LANDMARK_UNSTORED: usize = 12;
/// This many landmarks cost next to nothing, however few the rows.
const FEWEST_LANDMARKS: usize = 100;
/// The preconditioner holds at most this many values: 1.6 GB.
const MOST_PRECONDITIONER_VALUES: usize = 200_000_000;
/// Nor may it take more than this share of the memory, since setting it up needs as much again.
pub const PRECONDITIONER_MEMORY_SHARE: f64 = 0.2;

/// Solves for the coefficients of `centers`, which must be the rows of `data`.
pub fn solve(centers: &KernelCenters, data: &Dataset, ridge: &Ridge) -> Result<Solution> {
    let n = data.len();
    let system = DualSystem::new(data, ridge);
    let solver = ridge.solving.solver();

    let is_direct = match solver {
        Solver::Auto => n <= FEW_ROWS,
        Solver::Direct => true,
        Solver::Cg | Solver::Multipole | Solver::Neighbors => false,
    };
    if is_direct || ridge.keeps_factor {
        return solve_directly(centers, system, ridge);
    }

    let may_factor = solver == Solver::Auto && KernelProduct::would_store(n);
    let budget = may_factor.then(|| affordable_iterations(n, system.rhs.nrows()));
    let lambda = ridge
        .lambda
        .max(LEAST_RELATIVE_LAMBDA * kernel_trace(centers, data));
    let iterated = iterate(centers, data, &system, lambda, ridge.seed, budget)?;
    if !iterated.has_converged && may_factor {
        return solve_directly(centers, system, ridge);
    }
    iterated.into_solution("conjugate gradients", system, ridge, lambda)
}

/// The trace of √W K √W.
fn kernel_trace(centers: &KernelCenters, data: &Dataset) -> f64 {
    centers.covariance.variance() * data.summary().weight
}

fn solve_directly(centers: &KernelCenters, system: DualSystem, ridge: &Ridge) -> Result<Solution> {
    let keeps_factor = ridge.keeps_factor;
    require_room_to_factor(centers.len(), keeps_factor)?;

    let _task = Task::open_ended("factoring");
    let build = || {
        let mut k = centers.upper_matrix();
        dense::scale_upper(&mut k, system.roots());
        k
    };
    let factor = match interpolating(centers, build, &system, ridge) {
        Some(factor) => factor,
        None => Cholesky::stable(build, ridge.lambda)?,
    };
    let beta = factor.solve(system.rhs.view());
    let jitter = factor.jitter;

    Ok(Solution {
        // With √W taken out, this is the factor of K + λW⁻¹, which a model can use without keeping
        // the weights.
        factor: keeps_factor.then(|| factor.unscaled(system.roots())),
        ..system.solution(beta, ridge, jitter, "Cholesky".into())
    })
}

/// The factor at a λ so small that it would usually get jitter, if the targets are smooth enough to
/// need none. The coefficients are then small enough for their rounding not to show in predictions.
fn interpolating(
    centers: &KernelCenters,
    build: impl Fn() -> Matrix,
    system: &DualSystem,
    ridge: &Ridge,
) -> Option<Cholesky> {
    if !ridge.may_interpolate {
        return None;
    }
    let factor = Cholesky::new(build(), ridge.lambda).ok()?;
    let size = dense::squared_norm(factor.solve(system.rhs.view()).view()).sqrt();
    let rounding = f64::EPSILON * centers.covariance.variance() * size;
    let mean_weight = system
        .roots()
        .map_or(1.0, |roots| root_mean_square(roots).powi(2));
    (rounding * mean_weight <= MOST_ROUNDING * root_mean_square(&system.rhs)).then_some(factor)
}

/// Whether `lambda` is small enough for [`Ridge::may_interpolate`] to matter, on so few `rows` that
/// a second factorisation is quick.
pub fn is_near_interpolation(lambda: f64, variance: f64, rows: &dyn Rows) -> bool {
    let least = LEAST_RELATIVE_LAMBDA * variance * rows.summary().weight;
    rows.len() <= FEW_ROWS && lambda > 0.0 && lambda < least
}

fn require_room_to_factor(n: usize, keeps_factor: bool) -> Result<()> {
    // A factor that is kept is copied when the model is saved.
    let copies = if keeps_factor { 2.0 } else { 1.0 };
    let most_rows = grouped(memory::largest_side(1.0));
    memory::require(
        (n as f64).powi(2) * copies,
        &format!("the kernel matrix of {}", counted(n, "row")),
        &format!("Use `method: nystrom`, or drop `solver: direct`; {most_rows} rows would fit."),
    )
}

/// The iterations that cost as much as Cholesky would. Being bound by memory, one takes two targets
/// in the time of one.
fn affordable_iterations(n: usize, targets: usize) -> usize {
    n / (ROWS_PER_AFFORDABLE_ITERATION * targets.div_ceil(2))
}

/// Iterates towards the tolerance. Given a `budget` of iterations, it gives up as soon as that
/// looks too small.
fn iterate(
    centers: &KernelCenters,
    data: &Dataset,
    system: &DualSystem,
    lambda: f64,
    seed: u64,
    budget: Option<usize>,
) -> Result<Iterated> {
    let mut gauge = Gauge::new(TOLERANCE);
    let inverse = preconditioner(centers, data, lambda, seed)?;
    let store = KernelProduct::would_store(data.len());
    let product = KernelProduct::new(centers, system.roots(), store);
    let mut cg = ConjugateGradients::new(system.rhs.clone(), |r: View| inverse.apply(r));

    let most_iterations = budget.unwrap_or(MOST_ITERATIONS);
    let mut log_residuals = Vec::new();
    while cg.relative_residual() > TOLERANCE && cg.iterations < most_iterations {
        cg.step(product.apply(cg.direction()) + &cg.direction() * lambda);
        gauge.show(cg.relative_residual());
        log_residuals.push(cg.relative_residual().log10());

        if budget.is_some_and(|budget| is_out_of_reach(&log_residuals, budget)) {
            break;
        }
    }

    Ok(Iterated::of(cg, TOLERANCE))
}

/// Whether even `budget` more iterations would miss the tolerance, at the rate of the latter half
/// of those done. `log_residuals` has log₁₀ of the relative residual after each.
fn is_out_of_reach(log_residuals: &[f64], budget: usize) -> bool {
    let done = log_residuals.len();
    if done < FEWEST_ITERATIONS_TO_JUDGE {
        return false;
    }

    let latest = log_residuals[done - 1];
    let halfway = done / 2;
    let digits_per_iteration = (log_residuals[halfway] - latest) / (done - halfway) as f64;
    let digits_missing = latest - TOLERANCE.log10();
    digits_per_iteration * (budget as f64) < digits_missing
}

/// (ZZᵀ + μI)⁻¹ for weighted Nyström features Z. μ is λ plus the mean of the diagonal that ZZᵀ
/// lacks of √W K √W.
fn preconditioner(
    centers: &KernelCenters,
    data: &Dataset,
    lambda: f64,
    seed: u64,
) -> Result<LowRankInverse> {
    let n = data.len();
    let context = Context {
        rows: data,
        covariance: &centers.covariance,
        lambda,
        options: &Options::default(),
    };
    let nystrom = PreparedMethod::new(Method::Nystrom, context)?;
    let mut rng = random::stream(seed, "preconditioner", 0);
    let features = nystrom.features(Some(landmark_count(n)), &mut rng)?;

    let matrix = LowRank::new(&features, data)?;
    let missing_trace = (kernel_trace(centers, data) - matrix.gram.diag().sum()).max(0.0);
    matrix.inverse(lambda + missing_trace / n as f64)
}

fn landmark_count(n: usize) -> usize {
    let rows_per_landmark = if KernelProduct::would_store(n) {
        ROWS_PER_LANDMARK
    } else {
        ROWS_PER_LANDMARK_UNSTORED
    };
    let wanted = (n / rows_per_landmark).max(FEWEST_LANDMARKS);
    let room = (PRECONDITIONER_MEMORY_SHARE * memory::room()) as usize;
    let affordable = (MOST_PRECONDITIONER_VALUES.min(room) / n).max(1);
    wanted.min(affordable)
}
