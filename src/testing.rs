//! Helpers for the unit tests: comparisons, and naive solvers in nalgebra to check against.

use nalgebra::DMatrix;

use crate::numeric::Matrix;

#[track_caller]
pub fn assert_close(found: &Matrix, expected: &Matrix, tolerance: f64) {
    assert_eq!(found.dim(), expected.dim());
    let worst = found
        .iter()
        .zip(expected)
        .map(|(a, b)| (a - b).abs())
        .max_by(f64::total_cmp)
        .unwrap();
    assert!(
        worst <= tolerance,
        "entries differ by up to {worst:e}, more than {tolerance:e}"
    );
}

#[track_caller]
pub fn assert_relative(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found / expected - 1.0).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

pub fn to_nalgebra(a: &Matrix) -> DMatrix<f64> {
    DMatrix::from_fn(a.nrows(), a.ncols(), |i, j| a[[i, j]])
}

/// (a + λI)⁻¹ b by LU decomposition.
pub fn naive_solve(a: &Matrix, lambda: f64, b: &Matrix) -> Matrix {
    let shifted = to_nalgebra(&(a + &(Matrix::eye(a.nrows()) * lambda)));
    let solution = shifted.lu().solve(&to_nalgebra(b)).unwrap();
    Matrix::from_shape_fn(b.dim(), |(i, j)| solution[(i, j)])
}

/// The Kolmogorov-Smirnov distance of `sample` from `cdf`, times √n. It exceeds 2.2 once in 8,000 samples.
pub fn kolmogorov_smirnov(mut sample: Vec<f64>, cdf: impl Fn(f64) -> f64) -> f64 {
    sample.sort_by(f64::total_cmp);
    let n = sample.len() as f64;
    let gaps = sample
        .iter()
        .enumerate()
        .map(|(i, &x)| (cdf(x) - (i as f64 + 0.5) / n).abs() + 0.5 / n);
    gaps.max_by(f64::total_cmp).unwrap() * n.sqrt()
}
