//! The largest eigenvalue of a symmetric operator, by the Lanczos iteration.
//!
//! The iteration builds an orthonormal basis of v, Av, A²v, … for a random v. The largest
//! eigenvalue of A's projection on that basis rises towards that of A itself.

use nalgebra::DMatrix;
use ndarray::{Array1, s};

use super::random::{normal_matrix, stream};
use super::{Matrix, View, dense};
use crate::error::{Result, fail};

/// Each step keeps one more vector, so this bounds memory and time. If the estimate has not
/// settled by then, it is returned as it stands.
const MOST_STEPS: usize = 200;

/// A check solves an eigenproblem, and a single step may gain little even far from convergence.
const STEPS_BETWEEN_CHECKS: usize = 6;

/// The estimate has settled when it rises by no more than this share from one check to the next.
const TOLERANCE: f64 = 1e-8;

/// An image that keeps less than this share of its length outside the basis lies in it, but for
/// rounding. The projection's eigenvalues are then exact.
const LEAST_NEW_SHARE: f64 = 1e-13;

/// The largest eigenvalue of an operator on vectors of length `n`. `apply` maps a 1 × n row to its
/// image.
pub fn largest_eigenvalue(n: usize, apply: impl Fn(View) -> Matrix) -> Result<f64> {
    let most_steps = n.min(MOST_STEPS);
    let mut basis = Matrix::zeros((most_steps, n));
    let mut projection = Matrix::zeros((most_steps, most_steps));
    let mut next = normal_matrix(1, n, &mut stream(0, "lanczos", 0));
    let mut estimate = f64::NEG_INFINITY;

    for step in 0..most_steps {
        let size = step + 1;
        basis.row_mut(step).assign(&(&next.row(0) / length(&next)));
        next = apply(basis.slice(s![step..size, ..]));

        let image_length = length(&next);
        let overlaps = project_out(&mut next, basis.slice(s![..size, ..]));
        projection.slice_mut(s![..size, step]).assign(&overlaps);

        let is_last = length(&next) <= LEAST_NEW_SHARE * image_length || size == most_steps;
        if is_last || size % STEPS_BETWEEN_CHECKS == 0 {
            let previous = estimate;
            estimate = largest_of_projection(projection.slice(s![..size, ..size]))?;
            if is_last || estimate - previous <= TOLERANCE * estimate.abs() {
                break;
            }
        }
    }
    Ok(estimate)
}

/// The largest eigenvalue of the small projected matrix, of which `upper` is the upper triangle.
fn largest_of_projection(upper: View) -> Result<f64> {
    // nalgebra iterates until it converges, which it may never do on a NaN.
    if !upper.iter().all(|entry| entry.is_finite()) {
        fail!("the symmetric eigenvalue iteration did not converge");
    }

    // nalgebra reads the lower triangle.
    let size = upper.nrows();
    let lower = DMatrix::from_fn(size, size, |i, j| upper[[j, i]]);
    Ok(lower.symmetric_eigenvalues().max())
}

fn length(row: &Matrix) -> f64 {
    dense::squared_norm(row.view()).sqrt()
}

/// Removes from `row` its component along each row of `basis`, and returns those components.
fn project_out(row: &mut Matrix, basis: View) -> Array1<f64> {
    let mut components = Array1::zeros(basis.nrows());

    // The second pass removes what rounding left behind in the first.
    for _ in 0..2 {
        let overlaps = dense::product(row.view(), basis.t());
        dense::add_product(row.view_mut(), overlaps.view(), basis, -1.0);
        components += &overlaps.row(0);
    }
    components
}

/// The largest singular value of `a`, which is the root of the largest eigenvalue of a aᵀ.
pub fn spectral_norm(a: View) -> Result<f64> {
    let squared = largest_eigenvalue(a.nrows(), |row| {
        let halfway = dense::product(row, a);
        dense::product(halfway.view(), a.t())
    })?;
    Ok(squared.max(0.0).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_relative;

    #[test]
    fn agrees_with_a_dense_solver() {
        for n in [1, 5, 250] {
            let random = normal_matrix(n, n, &mut stream(3, "test", n));
            let symmetric = &random + &random.t();
            let eigenvalues = dense::eigenvalues(symmetric.view()).unwrap();
            let expected = eigenvalues[n - 1].max(-eigenvalues[0]);

            assert_relative(spectral_norm(symmetric.view()).unwrap(), expected, 1e-6);
        }
    }

    #[test]
    fn a_zero_matrix_has_norm_zero_and_an_overflow_is_an_error() {
        assert_eq!(spectral_norm(Matrix::zeros((9, 9)).view()).unwrap(), 0.0);
        assert!(spectral_norm(Matrix::from_elem((9, 9), 1e200).view()).is_err());
    }
}
