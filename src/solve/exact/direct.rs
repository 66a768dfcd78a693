//! Exact regression by a Cholesky factorisation of the kernel matrix.

use ndarray::{Array1, ArrayRef1};

use crate::data::Dataset;
use crate::error::Result;
use crate::kernel::KernelCenters;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::progress::Task;
use crate::numeric::statistics::root_mean_square;
use crate::numeric::{Matrix, dense, memory};
use crate::solve::{DualSystem, Ridge, Solution};
use crate::text::{counted, grouped};

/// The most that rounding may move the predictions of a fit without jitter, as a share of the
/// targets.
const MOST_ROUNDING: f64 = 1e-4;

/// The upper triangle of √W K √W.
fn weighted_matrix(centers: &KernelCenters, roots: Option<&ArrayRef1<f64>>) -> Matrix {
    let mut k = centers.upper_matrix();
    dense::scale_upper(&mut k, roots);
    k
}

/// The factor of K + λW⁻¹ that a direct solve kept, at a `lambda` that includes its jitter.
pub fn factor_again(
    centers: &KernelCenters,
    weights: &Array1<f64>,
    lambda: f64,
) -> Result<Cholesky> {
    require_room_to_factor(centers.len(), false)?;
    let roots = weights.sqrt();
    let build = || weighted_matrix(centers, Some(&roots));

    // Another processor rounds in another way, and may need more jitter.
    let factor = Cholesky::new(build(), lambda).or_else(|_| Cholesky::stable(build, lambda))?;
    Ok(factor.unscaled(Some(&roots)))
}

/// Solves for the coefficients of `centers`, which must be the rows of `data`. A tiny λ gets
/// jitter, unless `may_skip_jitter` is set and the solution shows that it needs none.
pub fn solve_directly(
    centers: &KernelCenters,
    data: &Dataset,
    ridge: &Ridge,
    keeps_factor: bool,
    may_skip_jitter: bool,
) -> Result<Solution> {
    require_room_to_factor(centers.len(), keeps_factor)?;
    let system = DualSystem::new(data, ridge);

    let _task = Task::open_ended("factoring");
    let build = || weighted_matrix(centers, system.roots());
    let unjittered = may_skip_jitter.then(|| without_jitter(centers, build, &system, ridge));
    let factor = match unjittered.flatten() {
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
fn without_jitter(
    centers: &KernelCenters,
    build: impl Fn() -> Matrix,
    system: &DualSystem,
    ridge: &Ridge,
) -> Option<Cholesky> {
    let factor = Cholesky::new(build(), ridge.lambda).ok()?;
    let size = dense::squared_norm(factor.solve(system.rhs.view()).view()).sqrt();
    let rounding = f64::EPSILON * centers.covariance.variance() * size;
    let mean_weight = system
        .roots()
        .map_or(1.0, |roots| root_mean_square(roots).powi(2));
    (rounding * mean_weight <= MOST_ROUNDING * root_mean_square(&system.rhs)).then_some(factor)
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
