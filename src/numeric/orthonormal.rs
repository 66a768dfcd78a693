//! Modified Gram-Schmidt on a few long rows, in place and vectorised.

use pulp::{Arch, Simd, WithSimd};

use super::{Matrix, dense};

/// A row that keeps less than this share of its length has at most six correct digits left, and
/// counts as dependent on the earlier rows.
const LEAST_KEPT_SHARE: f64 = 1e-10;

/// Makes the rows orthonormal, in order. A row that depends on the earlier ones becomes zero.
pub fn orthonormalize(a: &mut Matrix) {
    Arch::new().dispatch(GramSchmidt { matrix: a });
}

struct GramSchmidt<'a> {
    matrix: &'a mut Matrix,
}

impl WithSimd for GramSchmidt<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (rows, width) = self.matrix.dim();
        let entries = dense::entries_mut(self.matrix);

        for i in 0..rows {
            let (done, remaining) = entries.split_at_mut(i * width);
            let row = &mut remaining[..width];
            let first_length = dot(simd, row, row).sqrt();

            // The second pass removes what rounding left behind in the first.
            project_out(simd, row, done);
            project_out(simd, row, done);

            let length = dot(simd, row, row).sqrt();
            let is_independent = length > LEAST_KEPT_SHARE * first_length;
            let scale = if is_independent { 1.0 / length } else { 0.0 };
            for value in row {
                *value *= scale;
            }
        }
    }
}

/// Removes from `row` its component along each of the orthonormal rows that `basis` holds.
#[inline(always)]
fn project_out<S: Simd>(simd: S, row: &mut [f64], basis: &[f64]) {
    for earlier in basis.chunks(row.len()) {
        let overlap = dot(simd, earlier, row);
        for (value, earlier) in row.iter_mut().zip(earlier) {
            *value -= overlap * earlier;
        }
    }
}

#[inline(always)]
pub(super) fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let (a_vectors, a_rest) = S::as_simd_f64s(a);
    let (b_vectors, b_rest) = S::as_simd_f64s(b);

    let a_rest = simd.partial_load_f64s(a_rest);
    let b_rest = simd.partial_load_f64s(b_rest);
    let mut sum = simd.mul_f64s(a_rest, b_rest);
    for (a, b) in a_vectors.iter().zip(b_vectors) {
        sum = simd.add_f64s(sum, simd.mul_f64s(*a, *b));
    }
    simd.reduce_sum_f64s(sum)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn nearly_dependent_rows_come_out_orthonormal_and_dependent_ones_zero() {
        // Slow exponentials are nearly parallel, and the last repeats the one before it.
        let rates = [0.0, 1e-3, 2e-3, 2e-3];
        let mut a = Matrix::from_shape_fn((4, 37), |(i, j)| (rates[i] * j as f64).exp());

        orthonormalize(&mut a);

        let expected = Matrix::from_diag(&ndarray::array![1.0, 1.0, 1.0, 0.0]);
        assert_close(&a.dot(&a.t()), &expected, 1e-14);
    }
}
