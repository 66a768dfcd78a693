//! Quasi-Newton minimisation in a box: BFGS with projection and backtracking.
//!
//! A variable that lies on a bound, with the gradient pushing it outwards, is held there for the
//! step. The others are *free*. The constants suit variables whose natural scale is about one, as
//! that of logarithms is.

use crate::observer::is_cancelled;
use nalgebra::DVector;

type Vector = DVector<f64>;

/// No variable moves further in one step, because the quadratic model is only trusted nearby. For
/// a logarithm this is a factor of 4.5.
const LONGEST_STEP: f64 = 1.5;

/// The search ends when no variable would move by this much.
const SHORTEST_STEP: f64 = 1e-6;

/// A step that fails is tried again at this share of its length. Evaluations are costly, so it
/// shrinks faster than by halves.
const BACKTRACKING: f64 = 0.3;

/// The search ends after this many small gains in a row. A single one may only mean that the
/// curvature is still being learnt.
const MOST_STALLS: usize = 2;

/// The most by which one update scales up the inverse Hessian, so that a single flat stretch
/// cannot blow it up.
const MOST_GROWTH: f64 = 4.0;

/// Stands in for the size of a zero vector, so that dividing by it stays finite.
const LEAST_SIZE: f64 = 1e-300;

/// The bounds and the budget of a search.
pub struct Descent<'a> {
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    /// The most evaluations of the function, the one at the start included.
    pub evaluations: usize,
    /// A step that lowers the value by less than this counts as a stall.
    pub least_gain: f64,
}

/// A point, with the function's value and gradient there.
struct Evaluation {
    point: Vector,
    value: f64,
    gradient: Vector,
}

impl Evaluation {
    fn new(point: Vector, value: f64, gradient: Vec<f64>) -> Self {
        Self {
            point,
            value,
            gradient: Vector::from(gradient),
        }
    }
}

impl Descent<'_> {
    /// The lowest point found from `start`. `f` gives the value and a way to the gradient, or
    /// `None` where it is undefined. A step that fails needs no gradient, and many do fail.
    pub fn minimize<Gradient: FnOnce() -> Vec<f64>>(
        &self,
        start: &[f64],
        f: impl Fn(&[f64]) -> Option<(f64, Gradient)>,
    ) -> Vec<f64> {
        let start = self.clamped(Vector::from_column_slice(start));
        let Some((value, gradient)) = f(start.as_slice()) else {
            return start.as_slice().to_vec();
        };
        let mut current = Evaluation::new(start, value, gradient());

        // With this scale, the first step moves the steepest variable by one.
        let mut inverse_hessian = InverseHessian::new(size(&current.gradient).recip());
        let mut step_share = 1.0;
        let mut stalls = 0;

        for evaluation in 2..=self.evaluations {
            let free = self.free_variables(&current);
            let free_gradient = current.gradient.component_mul(&free);
            let uphill = inverse_hessian.times(&free_gradient).component_mul(&free);
            let length = step_share * (LONGEST_STEP / size(&uphill)).min(1.0);
            let trial = self.clamped(&current.point - &uphill * length);
            let step = &trial - &current.point;
            if size(&step) < SHORTEST_STEP || is_cancelled() {
                break;
            }

            let lower = f(trial.as_slice()).filter(|(value, _)| *value < current.value);
            let Some((value, gradient)) = lower else {
                step_share *= BACKTRACKING;
                continue;
            };

            let has_stalled = current.value - value < self.least_gain;
            stalls = if has_stalled { stalls + 1 } else { 0 };
            if stalls == MOST_STALLS || evaluation == self.evaluations {
                return trial.as_slice().to_vec();
            }

            let next = Evaluation::new(trial, value, gradient());
            let gradient_change = (&next.gradient - &current.gradient).component_mul(&free);
            inverse_hessian.update(step, &gradient_change);
            current = next;
            step_share = 1.0;
        }
        current.point.as_slice().to_vec()
    }

    /// The nearest point of the box.
    fn clamped(&self, mut point: Vector) -> Vector {
        for (i, x) in point.iter_mut().enumerate() {
            *x = x.clamp(self.lower[i], self.upper[i]);
        }
        point
    }

    /// A mask with a one for each free variable, and a zero for each that is held on its bound.
    fn free_variables(&self, at: &Evaluation) -> Vector {
        Vector::from_fn(at.point.len(), |i, _| {
            let is_held = if at.gradient[i] > 0.0 {
                at.point[i] <= self.lower[i]
            } else {
                at.point[i] >= self.upper[i]
            };
            if is_held { 0.0 } else { 1.0 }
        })
    }
}

/// The largest absolute entry.
fn size(vector: &Vector) -> f64 {
    vector.iter().map(|x| x.abs()).fold(LEAST_SIZE, f64::max)
}

/// BFGS's estimate H of the inverse Hessian, as a multiple of the identity plus the updates so far.
/// There are few of those, so its cost is linear in the variables.
struct InverseHessian {
    diagonal: f64,
    /// For each update, the vectors s and u of its term suᵀ + usᵀ.
    updates: Vec<(Vector, Vector)>,
}

impl InverseHessian {
    fn new(diagonal: f64) -> Self {
        Self {
            diagonal,
            updates: Vec::new(),
        }
    }

    fn times(&self, vector: &Vector) -> Vector {
        let mut product = vector * self.diagonal;
        for (s, u) in &self.updates {
            product += s * u.dot(vector) + u * s.dot(vector);
        }
        product
    }

    /// The update for a `step` s that made this `change` y in the gradient:
    ///
    /// H ← H + (1 + yᵀHy / sᵀy) ssᵀ / sᵀy − (s (Hy)ᵀ + (Hy) sᵀ) / sᵀy.
    fn update(&mut self, step: Vector, change: &Vector) {
        // Without positive curvature along the step, H would not stay positive definite.
        let curvature = step.dot(change);
        if curvature.is_nan() || curvature <= 0.0 {
            return;
        }

        // Flat directions start out with far too short a step, which plain BFGS is slow to correct.
        // So H is first scaled up, if the step Hy that it predicts falls short of the one taken.
        let predicted = self.times(change);
        let growth = (curvature / change.dot(&predicted)).clamp(1.0, MOST_GROWTH);
        let predicted = predicted * growth;
        self.diagonal *= growth;
        self.updates.iter_mut().for_each(|(_, u)| *u *= growth);

        let along_step = 1.0 + change.dot(&predicted) / curvature;
        let u = (&step * (0.5 * along_step) - predicted) / curvature;
        self.updates.push((step, u));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rosenbrock(point: &[f64]) -> (f64, impl FnOnce() -> Vec<f64> + use<>) {
        let x = point[0];
        let bend = point[1] - x * x;

        let value = (1.0 - x).powi(2) + 100.0 * bend * bend;
        let gradient = vec![2.0 * (x - 1.0) - 400.0 * x * bend, 200.0 * bend];
        (value, || gradient)
    }

    #[test]
    fn an_update_maps_the_change_of_gradient_to_the_step() {
        let step = Vector::from(vec![0.3, -1.0, 0.5]);
        let change = Vector::from(vec![1.0, -2.0, 0.25]);

        // The smaller start is scaled up before the update, and the larger is not.
        for scale in [0.01, 10.0] {
            let mut inverse_hessian = InverseHessian::new(scale);
            inverse_hessian.update(step.map(f64::sin), &change.map(f64::tanh));
            inverse_hessian.update(step.clone(), &change);

            assert!((inverse_hessian.times(&change) - &step).amax() < 1e-13);
            let other = Vector::from(vec![0.7, 0.1, -0.4]);
            let asymmetry = inverse_hessian.times(&other).dot(&change) - other.dot(&step);
            assert!(asymmetry.abs() < 1e-13);
        }
    }

    #[test]
    fn descent_solves_rosenbrock_freely_and_against_a_bound() {
        for (x_limit, expected) in [(5.0, [1.0, 1.0]), (0.5, [0.5, 0.25])] {
            let descent = Descent {
                lower: &[-5.0, -5.0],
                upper: &[x_limit, 5.0],
                evaluations: 300,
                least_gain: 1e-14,
            };

            let found = descent.minimize(&[-1.2, 1.0], |point| Some(rosenbrock(point)));

            let error = (found[0] - expected[0]).abs() + (found[1] - expected[1]).abs();
            assert!(error < 1e-3, "{found:?}");
        }
    }
}
