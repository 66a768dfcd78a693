//! Exact regression on tens of thousands of rows, with any number of inputs.
//!
//! Conjugate gradients solve (K + λW⁻¹)α = y, preconditioned by neighbours and a low-rank part.
//! They stop once the predictions have settled, which is long before the residual is near rounding.
//!
//! The products with K are in single precision. Unless their error is bounded well below the
//! tolerance, the result is checked and refined in double precision, and where that does not help,
//! double precision takes over.

use ndarray::{Array1, Axis};

use super::NeighborInverse;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::{Context, Landmarks, Options, nystrom};
use crate::kernel::{Covariance, F32Centers, KernelCenters, WeightedTerm};
use crate::numeric::conjugate::ConjugateGradients;
use crate::numeric::random::stream;
use crate::numeric::statistics::root_mean_square;
use crate::numeric::{Matrix, View, coarse_to_fine, dense, memory};
use crate::solve::dual::DualSystem;
use crate::solve::exact::PRECONDITIONER_MEMORY_SHARE;
use crate::solve::iteration::Gauge;
use crate::solve::{KernelProduct, Ridge, Solution, Solver};
use crate::text::{counted, significant};

/// A residual r moves the fitted values by K(K + λW⁻¹)⁻¹r, which is less than r itself. The solve
/// stops when r is this share of the error with which the other rows predict a row. Among the rows,
/// that adds about half the square of it to the RMSE. Out in their tails it adds more.
const TOLERANCE: f64 = 0.04;
/// The same for a trial of tuning, whose RMSE is then about one percent too high.
const TRIAL_TOLERANCE: f64 = 0.12;
/// Where neither tuning nor the user named this solver, the fit stands for a direct one.
const UNASKED_TOLERANCE: f64 = 0.004;
/// A target with no error could never meet that, so a residual of this share of it will do too.
const NEGLIGIBLE_RESIDUAL: f64 = 1e-8;
/// Bounds the wait for a solve that stalls.
const MOST_ITERATIONS: usize = 1000;

/// Progress is shown as if predictions were off by this share of the targets.
const USUAL_ERROR: f64 = 0.1;

/// λ is raised to this share of the trace, below which it would drown in the rounding of products.
const LEAST_RELATIVE_LAMBDA: f64 = 1e-13;

/// Independent errors of size e in the n² entries of K have a norm of about 2e√n. Single precision
/// is tried if that is below λ, since refinement then converges. If it is below this share of λ,
/// the predictions are off by less than the tolerance, and need no check.
const SAFE_SHARE_OF_LAMBDA: f64 = 0.02;
/// After this many refinements, double precision takes over.
const MOST_REFINEMENTS: usize = 2;

/// Predictions may be made in single precision if that moves them by this share of their error.
const PREDICTION_ROUNDING: f64 = 0.01;

/// The rank of the part of K that the preconditioner treats apart, and the least rows for each.
/// Under a smooth kernel with less noise than this, far rows matter nearly as much as neighbours,
/// and a higher rank halves the iterations.
const RANK: usize = 384;
const HIGH_RANK: usize = 1280;
const LITTLE_NOISE: f64 = 1e-3;
const ROWS_PER_RANK: usize = 16;
/// The memory to ask for besides that part, in values a row: for the neighbours, and for each
/// target.
const VALUES_PER_ROW: usize = 500;
const VALUES_PER_TARGET: usize = 12;

/// The system, with its rows in the order that the preconditioner needs.
struct System<'a> {
    inverse: NeighborInverse<'a>,
    /// The diagonal of λW⁻¹.
    noise: Array1<f64>,
    /// Turns α into the errors of predicting each row from all the others.
    to_errors: Array1<f64>,
    weights: Array1<f64>,
    targets: Matrix,
    /// Whether the targets are the classes of one label, whose errors count together.
    is_pooled: bool,
    tolerance: f64,
}

/// How far a solve has come.
struct State {
    alpha: Matrix,
    residual: Matrix,
    iterations: usize,
}

impl System<'_> {
    /// The size of the residual over what is allowed, for the worst target.
    fn excess(&self, alpha: &Matrix, residual: &Matrix) -> f64 {
        let squares = |values: &Matrix| {
            let each = values.pow2().dot(&self.weights);
            if self.is_pooled {
                each.sum_axis(Axis(0)).insert_axis(Axis(0))
            } else {
                each
            }
        };
        let allowed = self.tolerance.powi(2) * squares(&(alpha * &self.to_errors))
            + NEGLIGIBLE_RESIDUAL.powi(2) * squares(&self.targets);
        let ratios = squares(residual) / (allowed + f64::MIN_POSITIVE);
        let worst = ratios.into_iter().max_by(f64::total_cmp);
        worst.unwrap_or(0.0).sqrt()
    }

    fn is_done(&self, state: &State) -> bool {
        self.excess(&state.alpha, &state.residual) <= 1.0
    }

    /// Iterates until the residual, as `by_kernel` has it, is small enough.
    fn iterate(&self, state: &mut State, by_kernel: &dyn Fn(View) -> Matrix) {
        let mut gauge = Gauge::new(self.tolerance * USUAL_ERROR);
        let mut cg = ConjugateGradients::new(state.residual.clone(), |r| self.inverse.apply(r));
        cg.solution = state.alpha.clone();

        while state.iterations < MOST_ITERATIONS {
            let excess = self.excess(&cg.solution, &cg.residual);
            if excess <= 1.0 || excess.is_nan() {
                break;
            }
            gauge.show(excess * self.tolerance * USUAL_ERROR);
            cg.step(by_kernel(cg.direction()) + &cg.direction() * &self.noise);
            state.iterations += 1;
        }
        state.alpha = cg.solution;
        state.residual = cg.residual;
    }

    fn start(&self) -> State {
        State {
            alpha: Matrix::zeros(self.targets.dim()),
            residual: self.targets.clone(),
            iterations: 0,
        }
    }

    /// The solution by products in single precision, unless they prove too rough. Their error is
    /// `share_of_lambda`.
    fn solve_roughly(
        &self,
        f32_centers: &KernelProduct<f32>,
        share_of_lambda: f64,
        centers: &KernelCenters,
    ) -> Option<State> {
        let mut state = self.start();
        for _ in 0..=MOST_REFINEMENTS {
            self.iterate(&mut state, &|vectors| f32_centers.apply(vectors));
            if share_of_lambda > SAFE_SHARE_OF_LAMBDA {
                let by_kernel = KernelProduct::new(centers, None, false).apply(state.alpha.view());
                state.residual = &self.targets - by_kernel - &state.alpha * &self.noise;
            }
            if self.is_done(&state) {
                return Some(state);
            }
        }
        None
    }

    /// Whether kernel values that are each off by about `error` leave predictions as they are.
    fn can_predict_with(&self, error: f64, alpha: &Matrix) -> bool {
        let of_rounding = error * dense::squared_norm(alpha.view()).sqrt();
        let of_predictions = root_mean_square(&(alpha * &self.to_errors));
        of_rounding <= PREDICTION_ROUNDING * of_predictions
    }

    /// The solution, and the error of a kernel value if single precision found it.
    fn solve(&self, covariance: &Covariance, points: View) -> (State, Option<f64>) {
        let centers = KernelCenters::new(covariance, points);
        if let Some(f32_centers) = F32Centers::new(covariance, points) {
            let error = 2.0 * f32_centers.error * self.noise.recip().pow2().sum().sqrt();
            if error < 1.0 {
                let product = KernelProduct::in_f32(&f32_centers, points, None);
                if let Some(state) = self.solve_roughly(&product, error, &centers) {
                    return (state, Some(f32_centers.error));
                }
            }
        }

        let product = KernelProduct::new(&centers, None, true);
        let mut state = self.start();
        self.iterate(&mut state, &|vectors| product.apply(vectors));
        (state, None)
    }
}

fn rank(covariance: &Covariance, data: &Dataset, lambda: f64) -> usize {
    let noise = lambda * data.len() as f64 / data.summary().weight;
    let is_smooth = |term: &WeightedTerm| {
        term.shape
            .envelope()
            .is_none_or(|own| !own.kernel.is_rough())
    };
    let is_hard =
        noise < LITTLE_NOISE * covariance.variance() && covariance.terms.iter().all(is_smooth);

    let wanted = if is_hard { HIGH_RANK } else { RANK };
    let affordable = PRECONDITIONER_MEMORY_SHARE * memory::room() / data.len() as f64;
    wanted
        .min(data.len().div_ceil(ROWS_PER_RANK))
        .min(affordable.ceil() as usize)
}

/// The values that a solve holds besides its low-rank part and any stored tiles.
pub fn values_needed(rows: usize, targets: usize) -> f64 {
    rows as f64 * (VALUES_PER_ROW + VALUES_PER_TARGET * targets) as f64
}

/// Nyström features at each row.
fn low_rank_part(
    covariance: &Covariance,
    data: &Dataset,
    rank: usize,
    seed: u64,
) -> Result<Matrix> {
    let context = Context {
        rows: data,
        covariance,
        lambda: 0.0,
        options: &Options {
            landmarks: Landmarks::Pivoted,
            ..Options::default()
        },
    };
    let features = nystrom::features(&context, rank, &mut stream(seed, "preconditioner", 0))?;
    Ok(features.matrix(data.x.view()))
}

/// Solves for a coefficient at each row of `data`. `is_pooled` says that the targets are the
/// indicators of classes.
pub fn solve(
    covariance: &Covariance,
    data: &Dataset,
    ridge: &Ridge,
    is_pooled: bool,
) -> Result<Solution> {
    let n = data.len();
    let rank = rank(covariance, data, ridge.lambda);
    memory::require(
        n as f64 * rank as f64 + values_needed(n, data.y.ncols()),
        &format!("an exact fit of {}", counted(n, "row")),
        "Use `method: nystrom`.",
    )?;
    let dual = DualSystem::new(data, ridge);
    let trace = covariance.variance() * data.summary().weight;
    let lambda = ridge.lambda.max(LEAST_RELATIVE_LAMBDA * trace);

    let order = coarse_to_fine::order(data.x.view(), &covariance.finest_scales());
    let ordered = data.take(&order);
    let weights = ordered.all_weights();
    let roots = weights.sqrt();

    let z = low_rank_part(covariance, &ordered, rank, ridge.seed)?;
    let inverse = NeighborInverse::new(covariance, lambda, &ordered, Some(z.view()));
    let system = System {
        to_errors: inverse.diagonal(n).recip(),
        inverse,
        noise: lambda / &weights,
        targets: dense::owned(dual.rhs.select(Axis(1), &order).view()) / &roots,
        weights,
        is_pooled,
        tolerance: if ridge.is_trial {
            TRIAL_TOLERANCE
        } else if ridge.solving.solver() == Solver::Auto {
            UNASKED_TOLERANCE
        } else {
            TOLERANCE
        },
    };
    let (state, rounding) = system.solve(covariance, ordered.x.view());

    let precision = rounding.map_or("", |_| " in single precision");
    let iterations = counted(state.iterations, "iteration");
    let route = format!("conjugate gradients by neighbours{precision}, {iterations}");
    let warning = (!system.is_done(&state)).then(|| {
        let excess = system.excess(&state.alpha, &state.residual);
        let excess = significant(excess, 2);
        format!("{route}, stopped at {excess} times its tolerance; raise `lambda`")
    });

    let suits_single_precision =
        rounding.is_some_and(|error| system.can_predict_with(error, &state.alpha));
    let errors = state.residual + &state.alpha * &system.noise;
    let residual = errors.pow2().dot(&system.weights);

    // The dual system's unknown is α / √W, in the rows' own order.
    let places = coarse_to_fine::places(&order);
    let beta = dense::owned((state.alpha / &roots).select(Axis(1), &places).view());
    Ok(Solution {
        warning,
        residual,
        errors: Some(dense::take_rows(errors.t(), &places)),
        suits_single_precision,
        ..dual.solution(beta, ridge, lambda - ridge.lambda, route)
    })
}
