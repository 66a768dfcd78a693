//! What the iterative solvers of exact regression share: the display of their progress, and the
//! verdict on where they stopped.

use super::dual::DualSystem;
use super::problem::Ridge;
use super::solution::Solution;
use crate::error::{Result, fail};
use crate::numeric::conjugate::ConjugateGradients;
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, View};
use crate::text::{counted, significant};

/// A solve that stops short of its tolerance gets a warning up to this relative residual, and fails
/// beyond it.
const WORST_RESIDUAL: f64 = 1e-3;

/// Progress is shown as the digits that the residual has gained, in this many steps each.
const STEPS_PER_DIGIT: f64 = 100.0;

fn progress_steps(residual: f64) -> usize {
    (-STEPS_PER_DIGIT * residual.log10()) as usize
}

/// Shows how far a relative residual has come, from one towards a tolerance.
pub struct Gauge {
    task: Task,
    steps_shown: usize,
}

impl Gauge {
    pub fn new(tolerance: f64) -> Self {
        Self::labelled("conjugate gradients", tolerance)
    }

    pub fn labelled(label: &str, tolerance: f64) -> Self {
        Self {
            task: Task::new(label, progress_steps(tolerance)),
            steps_shown: 0,
        }
    }

    pub fn show(&mut self, residual: f64) {
        // The residual can rise for a while, and the progress bar must not go back.
        let gained = progress_steps(residual).saturating_sub(self.steps_shown);
        self.task.advance(gained);
        self.steps_shown += gained;
    }
}

/// Where conjugate gradients stopped.
pub struct Iterated {
    pub solution: Matrix,
    iterations: usize,
    /// The largest ‖r‖ / ‖b‖ among the targets.
    residual: f64,
    pub has_converged: bool,
}

impl Iterated {
    pub fn of(cg: ConjugateGradients<impl Fn(View) -> Matrix>, tolerance: f64) -> Self {
        let residual = cg.relative_residual();
        Self {
            residual,
            has_converged: residual <= tolerance,
            iterations: cg.iterations,
            solution: cg.solution,
        }
    }

    /// The solution of `system` at `lambda`, unless the iterations ended too far from it.
    pub fn into_solution(
        self,
        solver: &str,
        system: DualSystem,
        ridge: &Ridge,
        lambda: f64,
    ) -> Result<Solution> {
        let route = format!("{solver}, {}", counted(self.iterations, "iteration"));
        let shown = significant(self.residual, 2);
        let trouble = format!("{route}, did not converge (relative residual {shown})");
        if self.residual.is_nan() || (self.residual > WORST_RESIDUAL && !self.has_converged) {
            fail!("{trouble}. Raise `lambda`, or use `solver: direct` or `method: nystrom`.");
        }

        Ok(Solution {
            warning: (!self.has_converged).then_some(trouble),
            ..system.solution(self.solution, ridge, lambda - ridge.lambda, route)
        })
    }
}
