//! Helpers for the unit tests: comparisons, and naive solvers in nalgebra to check against.

use nalgebra::DMatrix;
use pulp::Arch;

use crate::numeric::Matrix;

/// Asserts that no entry is further than `tolerance` from the one expected. A NaN fails.
#[track_caller]
pub fn assert_close(found: &Matrix, expected: &Matrix, tolerance: f64) {
    assert_eq!(found.dim(), expected.dim());

    let gaps = found.iter().zip(expected).map(|(a, b)| (a - b).abs());
    let worst = gaps.max_by(f64::total_cmp).unwrap();
    assert!(
        worst <= tolerance,
        "entries differ by up to {worst:e}, more than {tolerance:e}"
    );
}

/// Asserts that `found` differs from `expected` by no more than the share `tolerance` of it.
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

/// (a + λI)⁻¹ b by LU decomposition. Unlike in the rest of the crate, right-hand sides are columns.
pub fn naive_solve(a: &Matrix, lambda: f64, b: &Matrix) -> Matrix {
    let shifted = to_nalgebra(&(a + &(Matrix::eye(a.nrows()) * lambda)));
    let solution = shifted.lu().solve(&to_nalgebra(b)).unwrap();
    Matrix::from_shape_fn(b.dim(), |(i, j)| solution[(i, j)])
}

/// The Kolmogorov-Smirnov distance of `sample` from `cdf`, times √n. For samples that do come from
/// `cdf`, it exceeds 2.2 once in 8,000.
pub fn kolmogorov_smirnov(mut sample: Vec<f64>, cdf: impl Fn(f64) -> f64) -> f64 {
    sample.sort_by(f64::total_cmp);
    let n = sample.len() as f64;

    // The sample's own distribution function steps up by 1/n at each value. The further end of
    // that step is half a step further from `cdf` than its middle is.
    let gaps = sample.iter().enumerate().map(|(i, &x)| {
        let middle = (i as f64 + 0.5) / n;
        (cdf(x) - middle).abs() + 0.5 / n
    });
    gaps.max_by(f64::total_cmp).unwrap() * n.sqrt()
}

/// The instruction sets on which to test a vectorised loop: scalar code, the best that this
/// machine has, and AVX2 if it has that.
pub fn instruction_sets() -> Vec<Arch> {
    #[cfg(target_arch = "x86_64")]
    let avx2 = pulp::x86::V3::try_new().map(Arch::V3);
    #[cfg(not(target_arch = "x86_64"))]
    let avx2 = None;
    [Arch::Scalar, Arch::new()]
        .into_iter()
        .chain(avx2)
        .collect()
}
