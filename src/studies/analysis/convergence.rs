//! Conjugate gradients on exact regression, watched at every step (Erdélyi et al., §4).
//!
//! The solver of a fit keeps only its answer. This one records the residual, the test error and the
//! time after each iteration, so that preconditioners can be compared.

use std::time::Instant;

use super::low_rank::LowRankInverse;
use crate::numeric::conjugate::ConjugateGradients;
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, View};
use crate::solve::KernelProduct;

/// The state of a solve after some number of iterations.
pub struct Step {
    /// ‖(K + λI)β - y‖ / ‖y‖.
    pub residual: f64,
    pub test_error: f64,
    /// Since the solve began, without the time taken by watching it.
    pub seconds: f64,
}

/// The system (K + λI)β = y, and when to stop solving it.
pub struct System<'a> {
    /// Multiplies by K.
    pub product: &'a KernelProduct<'a>,
    /// y, as one row.
    pub rhs: View<'a>,
    pub lambda: f64,
    /// The relative residual to reach.
    pub goal: f64,
    pub most_iterations: usize,
}

impl System<'_> {
    /// Gives β, and a step for the start and for each iteration. `test_error` scores an iterate.
    pub fn solve(
        &self,
        preconditioner: Option<&LowRankInverse>,
        test_error: impl Fn(View) -> f64,
    ) -> (Matrix, Vec<Step>) {
        let task = Task::open_ended("conjugate gradients");
        let precondition = |residual: View| match preconditioner {
            Some(inverse) => inverse.apply(residual),
            None => residual.to_owned(),
        };
        let mut cg = ConjugateGradients::new(self.rhs.to_owned(), precondition);
        let mut steps = Vec::new();
        let mut seconds = 0.0;

        loop {
            let residual = cg.relative_residual();
            steps.push(Step {
                residual,
                test_error: test_error(cg.solution.view()),
                seconds,
            });
            if residual <= self.goal || cg.iterations == self.most_iterations {
                return (cg.solution, steps);
            }

            let start = Instant::now();
            let image = self.product.apply(cg.direction()) + &cg.direction() * self.lambda;
            cg.step(image);
            seconds += start.elapsed().as_secs_f64();
            task.advance(1);
        }
    }
}
