//! How the error of an iterative solve has fallen, for its progress bar and for a forecast of its
//! cost.

use crate::numeric::progress::Gauge;

/// The rate of convergence is not judged before this many iterations, since the first residuals are
/// erratic.
const FEWEST_ITERATIONS_TO_JUDGE: usize = 20;

#[derive(Default)]
pub struct History {
    /// The error as a multiple of what is allowed, at the start and after each iteration.
    excesses: Vec<f64>,
    gauge: Option<Gauge>,
}

impl History {
    pub fn add(&mut self, excess: f64) {
        self.excesses.push(excess);

        // What is allowed may depend on the solution, so progress counts from the first step.
        if let Some(&first) = self.excesses.get(1) {
            let start = || Gauge::new("conjugate gradients", 1.0 / first);
            self.gauge.get_or_insert_with(start).show(excess / first);
        }
    }

    /// Whether so many more `iterations` would miss the tolerance, at the rate of convergence over
    /// the latter half of those done so far.
    pub fn needs_more_than(&self, iterations: usize) -> bool {
        let done = self.excesses.len() - 1;
        if done < FEWEST_ITERATIONS_TO_JUDGE {
            return false;
        }
        let halfway = done / 2;
        let digits_missing = self.excesses[done].log10();
        let digits_gained = self.excesses[halfway].log10() - digits_missing;
        digits_gained / ((done - halfway) as f64) * (iterations as f64) < digits_missing
    }
}
