//! Bisection, a simplex search, and quasi-Newton minimisation in a box.

use ndarray::{Array1, Axis};

use super::Matrix;

/// The point of `[low, high]`, both positive, at which `reached` turns true, by bisection of the logarithm.
pub fn crossing(mut low: f64, mut high: f64, reached: impl Fn(f64) -> bool) -> f64 {
    while high > low * (1.0 + 1e-13) {
        let middle = low.sqrt() * high.sqrt();
        if reached(middle) {
            high = middle
        } else {
            low = middle
        }
    }
    high
}

/// Nelder and Mead's simplex search, with the first simplex and the stopping rule of MATLAB's `fminsearch`.
pub fn simplex_search(start: &[f64], f: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    const TOLERANCE: f64 = 1e-4;
    let n = start.len();
    let vertex = |point: Array1<f64>| (f(&point.to_vec()), point);
    let corner = |moved: usize| {
        Array1::from_shape_fn(n, |i| start[i] * if i + 1 == moved { 1.05 } else { 1.0 })
    };
    let mut simplex: Vec<_> = (0..=n).map(corner).map(vertex).collect();
    for _ in 0..200 * n {
        simplex.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (best, worst) = (simplex[0].clone(), simplex[n].clone());
        if simplex.iter().all(|(value, point)| {
            value - best.0 <= TOLERANCE
                && (point - &best.1).iter().all(|gap| gap.abs() <= TOLERANCE)
        }) {
            break;
        }
        let centre = simplex[..n]
            .iter()
            .fold(Array1::zeros(n), |sum: Array1<f64>, (_, point)| sum + point)
            / n as f64;
        let beyond = |factor: f64| vertex(&centre + &((&centre - &worst.1) * factor));
        let reflected = beyond(1.0);
        let replacement = match reflected.0 {
            value if value < best.0 => Some(beyond(2.0))
                .filter(|expanded| expanded.0 < value)
                .or(Some(reflected)),
            value if value < simplex[n - 1].0 => Some(reflected),
            value if value < worst.0 => {
                Some(beyond(0.5)).filter(|contracted| contracted.0 <= value)
            }
            _ => Some(beyond(-0.5)).filter(|contracted| contracted.0 < worst.0),
        };
        match replacement {
            Some(replacement) => simplex[n] = replacement,
            None => simplex[1..]
                .iter_mut()
                .for_each(|other| *other = vertex((&other.1 + &best.1) * 0.5)),
        }
    }
    simplex
        .into_iter()
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(start.to_vec(), |(_, point)| point.to_vec())
}

pub struct Descent<'a> {
    pub lower: &'a [f64],
    pub upper: &'a [f64],
    pub evaluations: usize,
    /// Stop after two steps in a row that gain less than this.
    pub least_gain: f64,
}

impl Descent<'_> {
    /// Projected BFGS with backtracking. `f` gives the value and the gradient, or nothing where it is undefined.
    pub fn minimize(
        &self,
        start: &[f64],
        f: impl Fn(&[f64]) -> Option<(f64, Vec<f64>)>,
    ) -> Vec<f64> {
        const LONGEST_STEP: f64 = 1.5;
        let n = start.len();
        let inside =
            |x: Array1<f64>| Array1::from_shape_fn(n, |i| x[i].clamp(self.lower[i], self.upper[i]));
        let evaluate = |x: &Array1<f64>| {
            f(&x.to_vec()).map(|(value, gradient)| (value, Array1::from(gradient)))
        };
        let largest = |v: &Array1<f64>| v.fold(1e-300, |most: f64, v| most.max(v.abs()));
        let mut x = inside(start.iter().copied().collect());
        let Some((mut value, mut gradient)) = evaluate(&x) else {
            return x.to_vec();
        };
        let mut inverse_hessian = Matrix::eye(n) / largest(&gradient);
        let (mut shrink, mut stalls) = (1.0, 0);
        for _ in 1..self.evaluations {
            let pinned = |i: usize| {
                if gradient[i] > 0.0 {
                    x[i] <= self.lower[i]
                } else {
                    x[i] >= self.upper[i]
                }
            };
            let free = Array1::from_shape_fn(n, |i| if pinned(i) { 0.0 } else { 1.0 });
            let direction = inverse_hessian.dot(&(&gradient * &free)) * &free;
            let trial = inside(
                &x - &(&direction * (shrink * (LONGEST_STEP / largest(&direction)).min(1.0))),
            );
            let step = &trial - &x;
            if largest(&step) < 1e-6 {
                break;
            }
            let Some((next_value, next_gradient)) =
                evaluate(&trial).filter(|(next, _)| *next < value)
            else {
                shrink *= 0.3;
                continue;
            };
            let change = (&next_gradient - &gradient) * &free;
            let curvature = step.dot(&change);
            if curvature > 0.0 {
                let pulled = inverse_hessian.dot(&change);
                // Flat directions start out with far too short a step, which plain BFGS is slow to correct.
                let growth = (curvature / change.dot(&pulled)).clamp(1.0, 4.0);
                let (pulled, column) = (pulled * growth, step.view().insert_axis(Axis(1)));
                let cross = &column * &pulled / curvature;
                let along = (1.0 + change.dot(&pulled) / curvature) / curvature;
                inverse_hessian =
                    inverse_hessian * growth + &column * &step * along - &cross - cross.t();
            }
            stalls = if value - next_value < self.least_gain {
                stalls + 1
            } else {
                0
            };
            (x, value, gradient, shrink) = (trial, next_value, next_gradient, 1.0);
            if stalls == 2 {
                break;
            }
        }
        x.to_vec()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn searches_find_known_points() {
        assert!((crossing(1e-3, 1e3, |x| x * x > 2.0) - 2f64.sqrt()).abs() < 1e-12);
        let dip = simplex_search(&[1.0, 1.0], |p| p[0].cos() + (p[1] - p[0]).powi(2));
        assert!(
            dip.iter().all(|x| (x - std::f64::consts::PI).abs() < 1e-3),
            "{dip:?}"
        );
    }

    #[test]
    fn descent_solves_rosenbrock_freely_and_against_a_bound() {
        let rosenbrock = |p: &[f64]| {
            let bend = p[1] - p[0] * p[0];
            let gradient = vec![2.0 * (p[0] - 1.0) - 400.0 * p[0] * bend, 200.0 * bend];
            Some(((1.0 - p[0]).powi(2) + 100.0 * bend * bend, gradient))
        };
        for (limit, expected) in [(5.0, 1.0), (0.5, 0.5f64)] {
            let descent = Descent {
                lower: &[-5.0; 2],
                upper: &[limit, 5.0],
                evaluations: 300,
                least_gain: 1e-14,
            };
            let found = descent.minimize(&[-1.2, 1.0], rosenbrock);
            assert!(
                (found[0] - expected).abs() + (found[1] - expected.powi(2)).abs() < 1e-3,
                "{found:?}"
            );
        }
    }
}
