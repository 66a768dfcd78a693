//! When the iterations are close enough to the direct solution.
//!
//! The squared error of the fitted values is at most rᵀA⁻¹r, for the residual r. Conjugate
//! gradients know the *energy* rᵀM⁻¹r. The sketch's M is close to A, so the energy is an estimate
//! of that bound.

use ndarray::Array1;

use super::passes::FirstPass;
use crate::numeric::conjugate::ConjugateGradients;
use crate::numeric::{Matrix, dense};
use crate::solve::problem::Ridge;

/// Stop when the fitted values differ from the direct solution's by this share of the residuals.
pub const TOLERANCE: f64 = 0.01;
/// A fit with no residual could never meet that, so a squared error of this share of Σ w y² is
/// close enough too.
const NEGLIGIBLE_SQUARED_ERROR: f64 = 1e-20;

/// With c sums for each column, a sketch's M exceeds A by at most about (1 + 1/√c)², and that only
/// in a few directions. Over all of them, the squared error is within this factor of the energy.
pub const SKETCH_MARGIN: f64 = 1.5;

/// The last step needs no pass if each of this many steps cut the energy to at most this share. A
/// direction in which M is far from A would have slowed them.
pub const FEWEST_STEADY_STEPS: usize = 2;
const STEADY_SHARE: f64 = 0.3;

#[derive(Clone, Copy, PartialEq)]
pub enum Progress {
    Far,
    /// One more step like the last will meet the tolerance.
    OneStepShort,
    Close,
}

pub struct Stopping<'a> {
    rhs: &'a Matrix,
    /// Σ w (y − offset)², for each target.
    squares: Array1<f64>,
    lambda: f64,
    /// The energies at the start, and after each step.
    history: Vec<Array1<f64>>,
}

impl<'a> Stopping<'a> {
    pub fn new(first: &'a FirstPass, ridge: &Ridge, lambda: f64) -> Self {
        Self {
            rhs: &first.rhs,
            squares: first.totals.squares_about_offset(&ridge.scaling),
            lambda,
            history: Vec::new(),
        }
    }

    /// How far the slowest target has come. It must be called at the start and after each step.
    pub fn judge<P>(&mut self, cg: &ConjugateGradients<P>) -> Progress {
        self.history.push(cg.energy.clone());
        let allowed = self.allowed_squared_errors(cg);
        let are_allowed = |errors: &Array1<f64>| errors.iter().zip(&allowed).all(|(a, b)| a <= b);

        let errors = &cg.energy * SKETCH_MARGIN;
        let next_share = self.steady_share();
        if are_allowed(&errors) {
            Progress::Close
        } else if next_share.is_some_and(|share| are_allowed(&(errors * share))) {
            Progress::OneStepShort
        } else {
            Progress::Far
        }
    }

    fn allowed_squared_errors<P>(&self, cg: &ConjugateGradients<P>) -> Vec<f64> {
        let w = cg.solution.view();
        let objective = &self.squares - &dense::row_dots(w, (self.rhs + &cg.residual).view());
        let squared_residuals = objective - self.lambda * dense::row_dots(w, w);

        let allowed = |(residual, square): (&f64, &f64)| {
            (TOLERANCE * TOLERANCE * residual).max(NEGLIGIBLE_SQUARED_ERROR * square)
        };
        let targets = squared_residuals.iter().zip(&self.squares);
        targets.map(allowed).collect()
    }

    /// The largest share of the energy that one of the last steps left, if they were steady.
    fn steady_share(&self) -> Option<f64> {
        let first = self.history.len().checked_sub(FEWEST_STEADY_STEPS + 1)?;
        let steps = self.history[first..].array_windows();
        // A target that is solved exactly gives 0 / 0, which `max` passes over.
        let shares = steps.flat_map(|[before, after]| after / before);
        let largest = shares.fold(0.0, f64::max);
        (largest <= STEADY_SHARE).then_some(largest)
    }
}
