//! The largest eigenvalue of a symmetric operator.

use ndarray::s;

use super::random::{normal_matrix, stream};
use super::{Matrix, View, dense};
use crate::error::Result;

const MOST_STEPS: usize = 200;
const STEPS_BETWEEN_CHECKS: usize = 6;
const TOLERANCE: f64 = 1e-8;

/// Lanczos iteration with full reorthogonalisation. `apply` maps a 1 × n row to its image.
pub fn largest_eigenvalue(n: usize, apply: impl Fn(View) -> Matrix) -> Result<f64> {
    let most = n.min(MOST_STEPS);
    let mut basis = Matrix::zeros((most, n));
    let mut projected = Matrix::zeros((most, most));
    let mut next = normal_matrix(1, n, &mut stream(0, "lanczos", 0));
    let mut length = dense::squared_norm(next.view()).sqrt();
    let mut estimate = f64::NEG_INFINITY;
    for step in 0..most {
        basis.row_mut(step).assign(&(&next.row(0) / length));
        next = apply(basis.slice(s![step..=step, ..]));
        let before = dense::squared_norm(next.view()).sqrt();
        let known = basis.slice(s![..=step, ..]);
        for _ in 0..2 {
            let overlaps = dense::product(next.view(), known.t());
            dense::add_product(next.view_mut(), overlaps.view(), known, -1.0);
            projected
                .slice_mut(s![..=step, step])
                .scaled_add(1.0, &overlaps.row(0));
        }
        length = dense::squared_norm(next.view()).sqrt();
        let exhausted = length <= 1e-13 * before || step + 1 == most;
        if exhausted || (step + 1) % STEPS_BETWEEN_CHECKS == 0 {
            let previous = estimate;
            estimate = dense::eigenvalues(projected.slice(s![..=step, ..=step]))?[step];
            if exhausted || estimate - previous <= TOLERANCE * estimate.abs() {
                break;
            }
        }
    }
    Ok(estimate)
}

/// The largest singular value.
pub fn spectral_norm(a: View) -> Result<f64> {
    let square = |v: View| dense::product(dense::product(v, a).view(), a.t());
    Ok(largest_eigenvalue(a.nrows(), square)?.max(0.0).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::to_nalgebra;

    #[test]
    fn agrees_with_a_dense_solver() {
        for n in [1, 5, 250] {
            let a = normal_matrix(n, n, &mut stream(3, "test", n));
            let a = &a + &a.t();
            let expected = to_nalgebra(&a).symmetric_eigenvalues().amax();
            assert!((spectral_norm(a.view()).unwrap() / expected - 1.0).abs() < 1e-6);
        }
    }
}
