//! Matrix products, for operands in any layout.

use faer::Accum;
use faer::linalg::matmul::matmul;
use faer_ext::IntoFaer;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2};

use super::thin;
use crate::numeric::View;
use crate::numeric::parallel::threads_for;
use crate::numeric::real::Real;

/// `a b`.
pub fn product<T: Real>(a: ArrayView2<T>, b: ArrayView2<T>) -> Array2<T> {
    let mut out = Array2::zeros((a.nrows(), b.ncols()));
    set_product(out.view_mut(), a, b);
    out
}

/// `out = a b`.
pub fn set_product<T: Real>(out: ArrayViewMut2<T>, a: ArrayView2<T>, b: ArrayView2<T>) {
    multiply(out, Accum::Replace, a, b, T::one());
}

/// `out += scale a b`.
pub fn add_product<T: Real>(out: ArrayViewMut2<T>, a: ArrayView2<T>, b: ArrayView2<T>, scale: T) {
    multiply(out, Accum::Add, a, b, scale);
}

/// Chooses the routine for a product. Transposing all three matrices costs nothing and gives the
/// same product, so each routine gets the orientation that suits it.
fn multiply<T: Real>(
    mut out: ArrayViewMut2<T>,
    accumulation: Accum,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
    scale: T,
) {
    // A thin product expects its few vectors as the rows of `a`.
    if b.ncols() < a.nrows() {
        return multiply(out.reversed_axes(), accumulation, b.t(), a.t(), scale);
    }

    if thin::applies(&out, a, b) {
        if matches!(accumulation, Accum::Replace) {
            out.fill(T::zero());
        }
        return thin::add_product(out, a, b, scale);
    }

    // faer is fastest when the columns of the result are contiguous.
    if out.strides()[0] == 1 {
        multiply_in_faer(out, accumulation, a, b, scale);
    } else {
        multiply_in_faer(out.reversed_axes(), accumulation, b.t(), a.t(), scale);
    }
}

fn multiply_in_faer<T: Real>(
    out: ArrayViewMut2<T>,
    accumulation: Accum,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
    scale: T,
) {
    let threads = threads_for(a.len() * b.ncols());
    matmul(
        out.into_faer(),
        accumulation,
        a.into_faer(),
        b.into_faer(),
        scale,
        threads,
    );
}

/// The sum of the squares of all entries.
pub fn squared_norm(a: View) -> f64 {
    a.rows().into_iter().map(|row| row.dot(&row)).sum()
}

/// The inner product of each row of `a` with the same row of `b`.
pub fn row_dots(a: View, b: View) -> Array1<f64> {
    let pairs = a.rows().into_iter().zip(b.rows());
    pairs.map(|(a, b)| a.dot(&b)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Matrix;
    use crate::numeric::dense::{gram, owned};
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::assert_close;

    fn in_both_layouts(row_major: Matrix) -> [Matrix; 2] {
        let column_major = owned(row_major.t()).reversed_axes();
        [row_major, column_major]
    }

    #[test]
    fn products_match_ndarray_in_any_layout() {
        let rng = &mut stream(0, "test", 0);
        let a = normal_matrix(70, 45, rng);
        let wide = normal_matrix(33, 90, rng);
        let strided = wide.slice(ndarray::s![.., ..;-2]);

        assert_close(&product(a.view(), strided.t()), &a.dot(&strided.t()), 1e-13);
        assert_close(&gram(a.view()), &a.t().dot(&a), 1e-12);
    }

    #[test]
    fn a_gram_matrix_is_right_where_its_rows_clash_in_the_cache() {
        let z = normal_matrix(600, 128, &mut stream(1, "test", 0));
        assert_close(&gram(z.view()), &z.t().dot(&z), 1e-10);
    }

    #[test]
    fn thin_products_match_ndarray_in_every_layout() {
        let rng = &mut stream(2, "test", 0);
        let shapes = [
            (1, 1, 1),
            (1, 37, 22),
            (3, 5, 1),
            (2, 401, 403),
            (403, 401, 1),
            (9, 1, 2),
        ];

        for (rows, inner, columns) in shapes {
            let lefts = in_both_layouts(normal_matrix(rows, inner, rng));
            let rights = in_both_layouts(normal_matrix(inner, columns, rng));
            for a in &lefts {
                for b in &rights {
                    assert_close(&product(a.view(), b.view()), &a.dot(b), 1e-12);
                }
            }
        }
    }
}
