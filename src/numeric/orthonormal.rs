//! Gram-Schmidt on a few long rows.

use pulp::{Arch, Simd, WithSimd};

use super::{Matrix, dense};

/// A row that keeps less than this share of its length is mostly rounding error.
const DEPENDENT: f64 = 1e-10;

/// Makes the rows orthonormal. Projecting twice keeps them so in floating point. A dependent row becomes zero.
pub fn orthonormalize(a: &mut Matrix) {
    Arch::new().dispatch(GramSchmidt(a));
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let ((a_vectors, a_rest), (b_vectors, b_rest)) = (S::as_simd_f64s(a), S::as_simd_f64s(b));
    let mut sum = simd.mul_f64s(
        simd.partial_load_f64s(a_rest),
        simd.partial_load_f64s(b_rest),
    );
    for (a, b) in a_vectors.iter().zip(b_vectors) {
        sum = simd.add_f64s(sum, simd.mul_f64s(*a, *b));
    }
    simd.reduce_sum_f64s(sum)
}

struct GramSchmidt<'a>(&'a mut Matrix);

impl WithSimd for GramSchmidt<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (rows, width) = self.0.dim();
        for i in 0..rows {
            let (done, row) = dense::entries_mut(self.0)[..(i + 1) * width].split_at_mut(i * width);
            let before = dot(simd, row, row).sqrt();
            for earlier in done.chunks(width).chain(done.chunks(width)) {
                let overlap = dot(simd, earlier, row);
                for (value, earlier) in row.iter_mut().zip(earlier) {
                    *value -= overlap * earlier;
                }
            }
            let length = dot(simd, row, row).sqrt();
            let scale = if length > DEPENDENT * before {
                1.0 / length
            } else {
                0.0
            };
            for value in row {
                *value *= scale;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn nearly_dependent_rows_come_out_orthonormal_and_dependent_ones_zero() {
        let mut a =
            Matrix::from_shape_fn((4, 37), |(i, j)| (1e-3 * i.min(2) as f64 * j as f64).exp());
        orthonormalize(&mut a);
        assert_close(
            &a.dot(&a.t()),
            &Matrix::from_diag(&ndarray::array![1.0, 1.0, 1.0, 0.0]),
            1e-14,
        );
    }
}
