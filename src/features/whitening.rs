//! The factor that turns kernel values at landmarks into Nyström features.
//!
//! Let b(x) hold k(x, c) for each landmark c, and let the landmarks' own kernel matrix be UᵀU. Then
//! z = U⁻ᵀb gives z(x)ᵀz(y) = b(x)ᵀ(UᵀU)⁻¹b(y), which is Nyström's approximation of k(x, y).

use ndarray::s;

use crate::error::Result;
use crate::kernel::KernelCenters;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::{dense, memory, random};
use crate::text::{counted, grouped};

/// The kernel matrix of m landmarks is often singular to working precision. Its trace is m, so m
/// times this is the smallest pivot that [`Cholesky::stable`] trusts.
pub const ROUNDING_PER_LANDMARK: f64 = 1e-13;

/// The ridge on the landmarks' kernel matrix, for each landmark. At twice the smallest trusted
/// pivot, it should let the first factorisation succeed.
const RIDGE_PER_LANDMARK: f64 = 2.0 * ROUNDING_PER_LANDMARK;

/// The square matrices that a Nyström fit holds at once: U, the Gram matrix and its factor.
pub const MATRICES_IN_A_FIT: f64 = 3.0;

/// Only the order of magnitude of the smallest eigenvalue is needed, which a few steps give.
const INVERSE_ITERATIONS: usize = 3;

/// U, for the given landmarks.
pub fn factor(centers: &KernelCenters) -> Result<Cholesky> {
    let count = centers.len() as f64;
    let what = format!("the kernel matrix of {}", counted(centers.len(), "point"));
    let way_out = format!(
        "Use `method: nystrom` with `s` at most {}.",
        grouped(memory::largest_side(MATRICES_IN_A_FIT))
    );
    memory::require(count.powi(2), &what, &way_out)?;

    let trace = count * centers.covariance.variance();
    Cholesky::stable(|| centers.upper_matrix(), RIDGE_PER_LANDMARK * trace)
}

/// An estimate of the error in ZᵀWZ, for each unit of row weight, if each row is whitened only in
/// its first `early_columns` columns and the rest of the whitening is applied to the finished sum.
///
/// Whitening a sum magnifies its rounding error by up to ‖(UᵀU)⁻¹‖. But the first columns explain
/// most of the kernel, so the values that are summed in the others are small, and so is that error.
pub fn late_whitening_error(factor: &Cholesky, early_columns: usize) -> f64 {
    let size = factor.size();
    let upper = factor.upper();

    // This is the trace of what the first landmarks leave of the others' kernel matrix.
    let unexplained: f64 = (early_columns..size)
        .map(|i| upper.slice(s![i, i..]))
        .map(|row| row.dot(&row))
        .sum();
    let typical_entry = unexplained / (size - early_columns) as f64;

    f64::EPSILON * typical_entry.powi(2) * (size as f64).sqrt() * inverse_norm(factor)
}

/// An estimate of ‖(UᵀU)⁻¹‖, by inverse iteration from a fixed random vector.
fn inverse_norm(factor: &Cholesky) -> f64 {
    let rng = &mut random::stream(0, "whitening", 0);
    let mut probe = random::normal_matrix(1, factor.size(), rng);
    for _ in 0..INVERSE_ITERATIONS {
        let unit = &probe / dense::squared_norm(probe.view()).sqrt();
        probe = factor.solve(unit.view());
    }
    dense::squared_norm(probe.view()).sqrt()
}
