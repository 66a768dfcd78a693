//! Small linear least-squares problems, by nalgebra's QR decomposition.

use nalgebra::DMatrix;

/// For each column b of `targets`, a column with the x that minimises ‖`design` x − b‖.
///
/// `design` has at least as many rows as columns. The result is `None` if a pivot is exactly zero.
/// Columns that are dependent only up to rounding are not detected.
pub fn solve(design: &DMatrix<f64>, targets: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let qr = design.clone().qr();
    let projected = qr.q().tr_mul(targets);
    qr.r().solve_upper_triangular(&projected)
}
