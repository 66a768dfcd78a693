//! Conjugate gradients on (K + λW⁻¹)α = y. Every iterative solver of exact regression is this loop.
//!
//! Two kinds of product are approximate, and each has its remedy. A solution from tiles in single
//! precision is checked and refined with residuals in double precision, and failing that, solved
//! again in double. If the error of multipole sums comes near the noise, λ is raised and the solve
//! starts again.

use ndarray::Array1;

use super::history::History;
use super::neighbor_inverse::NeighborInverse;
use super::product::{KernelMatrix, Multiply};
use super::stop::Criterion;
use crate::error::{Result, fail};
use crate::kernel::{KernelCenters, share_of_noise};
use crate::numeric::conjugate::ConjugateGradients;
use crate::numeric::{Matrix, View, dense};
use crate::observer::is_cancelled;
use crate::text::{counted, significant};

/// Bounds the wait for a solve that stalls.
const MOST_ITERATIONS: usize = 2000;
/// A solve that stops short of its tolerance gets a warning up to this relative error, and fails
/// beyond it.
const WORST_ERROR: f64 = 1e-3;

/// The error of multipole sums counts as too large once it cancels this share of the noise along
/// some search direction.
const MOST_CANCELLED: f64 = 0.5;

/// Single precision is tried if its error in K is below λ, since refinement then converges. If that
/// error is below this share of λ, the predictions are within any tolerance, and need no check.
pub const SAFE_SHARE_OF_LAMBDA: f64 = 0.02;
/// After this many refinements, double precision takes over.
const MOST_REFINEMENTS: usize = 2;
/// Predictions may be made in single precision if that moves them by this share of their error.
const PREDICTION_ROUNDING: f64 = 0.01;

/// The system at one λ, with its rows in coarse-to-fine order.
pub struct System<'a> {
    pub inverse: NeighborInverse,
    pub criterion: Criterion,
    /// The diagonal of λW⁻¹.
    pub noise: Array1<f64>,
    /// A row for each target.
    pub targets: &'a Matrix,
    pub has_multipoles: bool,
    /// The iterations that it may take before Cholesky would have been faster, if that can take
    /// over.
    pub budget: Option<usize>,
}

/// How far a solve has come.
pub struct State {
    pub alpha: Matrix,
    pub residual: Matrix,
    /// The error as a multiple of what is allowed, from [`Criterion::excess`].
    excess: f64,
    iterations: usize,
    /// The typical error of a kernel value, if the tiles are in single precision.
    f32_error: Option<f64>,
}

impl State {
    pub fn is_done(&self) -> bool {
        self.excess <= 1.0
    }
}

/// The true K has no negative eigenvalue. Multipole sums gave it one, of `error` times the noise.
pub struct TooLittleNoise {
    pub error: f64,
}

pub type Attempt<T> = std::result::Result<T, TooLittleNoise>;

impl System<'_> {
    pub fn solve(&self, matrix: &KernelMatrix, may_use_f32: bool) -> Attempt<State> {
        if may_use_f32
            && let Some(centers) = matrix.f32_centers()
            && let Some(state) = self.solve_in_f32(matrix, &centers)?
        {
            return Ok(state);
        }
        self.improve(self.start(None), &matrix.in_f64(true))
    }

    fn start(&self, f32_error: Option<f64>) -> State {
        State {
            alpha: Matrix::zeros(self.targets.dim()),
            residual: self.targets.clone(),
            excess: f64::INFINITY,
            iterations: 0,
            f32_error,
        }
    }

    /// The solution with tiles in single precision, unless they prove too inexact.
    fn solve_in_f32(
        &self,
        matrix: &KernelMatrix,
        centers: &KernelCenters<f32>,
    ) -> Attempt<Option<State>> {
        let error = centers.error();
        let share_of_lambda = share_of_noise(error, &self.noise);
        if share_of_lambda >= 1.0 {
            return Ok(None);
        }

        let by_kernel = matrix.in_f32(centers);
        let mut state = self.start(Some(error));
        for _ in 0..=MOST_REFINEMENTS {
            state = self.improve(state, &by_kernel)?;
            // Slow iterations would be no faster in double precision.
            if !state.is_done() && self.budget.is_some() {
                return Ok(Some(state));
            }
            if share_of_lambda > SAFE_SHARE_OF_LAMBDA && !is_cancelled() {
                let fitted = matrix.in_f64(false)(state.alpha.view());
                state.residual = self.targets - fitted - &state.alpha * &self.noise;
                state.excess = self.criterion.excess(&state.alpha, &state.residual, 0.0);
            }
            if state.is_done() || is_cancelled() {
                return Ok(Some(state));
            }
        }
        Ok(None)
    }

    /// Iterates from `state` until the residual under the product `by_kernel` is small enough, or
    /// the iterations run out.
    fn improve(&self, mut state: State, by_kernel: &Multiply) -> Attempt<State> {
        let mut cg = ConjugateGradients::new(state.residual, |r: View| self.inverse.apply(r));
        cg.solution = state.alpha;
        let first_energy = cg.energy.mapv(|energy| energy.max(f64::MIN_POSITIVE));
        let mut history = History::default();

        loop {
            let energy_left = (&cg.energy / &first_energy).fold(0.0, |a: f64, &b| a.max(b));
            state.excess = self
                .criterion
                .excess(&cg.solution, &cg.residual, energy_left);
            history.add(state.excess);
            let is_hopeless = state.excess.is_nan()
                || state.iterations >= self.budget.unwrap_or(MOST_ITERATIONS)
                || self
                    .budget
                    .is_some_and(|budget| history.needs_more_than(budget));
            if state.excess <= 1.0 || is_hopeless || is_cancelled() {
                break;
            }

            let of_kernel = by_kernel(cg.direction());
            let of_noise = &cg.direction() * &self.noise;
            if self.has_multipoles {
                check_curvature(cg.direction(), &of_kernel, &of_noise)?;
            }
            cg.step(of_kernel + of_noise);
            state.iterations += 1;
        }
        // The energy only keeps the iterations going. A solve that stalls is judged by its
        // residual.
        Ok(State {
            excess: self.criterion.excess(&cg.solution, &cg.residual, 0.0),
            alpha: cg.solution,
            residual: cg.residual,
            ..state
        })
    }

    /// How it was solved, in words.
    pub fn route(&self, state: &State) -> String {
        let method = match (self.has_multipoles, self.criterion.tolerance()) {
            (true, _) => "multipole sums and conjugate gradients",
            (false, Some(_)) => "conjugate gradients",
            (false, None) => "conjugate gradients by neighbours",
        };
        let precision = state.f32_error.map_or("", |_| " in single precision");
        format!(
            "{method}{precision}, {}",
            counted(state.iterations, "iteration")
        )
    }

    /// A warning if the solve stopped short, or an error if it is too far off to use.
    pub fn verdict(&self, state: &State, route: &str) -> Result<Option<String>> {
        if state.is_done() {
            return Ok(None);
        }
        let Some(tolerance) = self.criterion.tolerance() else {
            let excess = significant(state.excess, 2);
            return Ok(Some(format!(
                "{route}, stopped at {excess} times its tolerance; raise `lambda`"
            )));
        };

        let error = state.excess * tolerance;
        let shown = significant(error, 2);
        let trouble = format!("{route}, did not converge (relative residual {shown})");
        if error.is_nan() || error > WORST_ERROR {
            fail!("{trouble}. Raise `lambda`, or use `solver: direct` or `method: nystrom`.");
        }
        Ok(Some(trouble))
    }

    /// Whether kernel values in single precision leave the predictions as they are.
    pub fn suits_single_precision(&self, state: &State) -> bool {
        let errors = state
            .f32_error
            .zip(self.criterion.leave_one_out_error(&state.alpha));
        errors.is_some_and(|(of_value, of_prediction)| {
            let of_rounding = of_value * dense::squared_norm(state.alpha.view()).sqrt();
            of_rounding <= PREDICTION_ROUNDING * of_prediction
        })
    }
}

/// Fails if dᵀKd is so negative, along one of the `directions` d, that it cancels much of the
/// noise. `of_kernel` is Kd, and `of_noise` is λW⁻¹d.
fn check_curvature(directions: View, of_kernel: &Matrix, of_noise: &Matrix) -> Attempt<()> {
    let shares = dense::row_dots(directions, of_kernel.view())
        / dense::row_dots(directions, of_noise.view());
    let error = shares.fold(0.0, |most: f64, &share| most.max(-share));
    if error > MOST_CANCELLED && error.is_finite() {
        return Err(TooLittleNoise { error });
    }
    Ok(())
}
