//! Conjugate gradients on exact regression, watched at every step (Erdélyi et al., §4).

use std::time::Instant;

use crate::numeric::conjugate::ConjugateGradients;
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, View};
use crate::solve::{KernelProduct, LowRankInverse};

pub struct Step {
    /// Relative to the right side.
    pub residual: f64,
    pub test_error: f64,
    /// Since the solve began, without the time taken by watching it.
    pub seconds: f64,
}

pub struct System<'a> {
    pub product: &'a KernelProduct<'a>,
    pub rhs: View<'a>,
    pub lambda: f64,
    pub goal: f64,
    pub most_iterations: usize,
}

impl System<'_> {
    /// The solution, and a step for the start and for each iteration.
    pub fn solve(
        &self,
        preconditioner: Option<&LowRankInverse>,
        test_error: impl Fn(View) -> f64,
    ) -> (Matrix, Vec<Step>) {
        let task = Task::open_ended("conjugate gradients");
        let mut cg = ConjugateGradients::new(self.rhs.to_owned(), |r: View| {
            preconditioner.map_or_else(|| r.to_owned(), |inverse| inverse.apply(r))
        });
        let (mut steps, mut seconds) = (Vec::new(), 0.0);
        loop {
            steps.push(Step {
                residual: cg.relative_residual(),
                test_error: test_error(cg.solution.view()),
                seconds,
            });
            if cg.relative_residual() <= self.goal || cg.iterations == self.most_iterations {
                return (cg.solution, steps);
            }
            let start = Instant::now();
            cg.step(self.product.apply(cg.direction()) + &cg.direction() * self.lambda);
            seconds += start.elapsed().as_secs_f64();
            task.advance(1);
        }
    }
}
