//! Symmetric matrices: Gram matrices, packed storage and eigenproblems.
//!
//! A symmetric matrix is held in the upper triangle of a row-major array. To faer that is the lower
//! triangle of a column-major one, which it is fastest on. [`mirror`] fills in the other triangle.

use faer::Accum;
use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer_ext::IntoFaer;
use ndarray::{Array2, ArrayRef1, ArrayView2, ArrayViewMut2, Axis, s};

use super::layout::{entries_mut, has_clashing_rows, rows_mut, spaced};
use crate::error::{Error, Result};
use crate::numeric::parallel::threads_for;
use crate::numeric::real::Real;
use crate::numeric::{Matrix, View};

/// The rows of the lower triangle that are filled together. Each has a cache line in use, and eight
/// stay in the first-level cache even if they lie a power of two apart.
const MIRRORED_ROWS: usize = 8;

/// The rows that are copied at a time, where a Gram matrix needs them spaced out.
const SPACED_ROWS: usize = 512;

/// Adds `zᵀz` to the upper triangle of `gram`, in single or double precision.
pub fn add_gram<T: Real>(gram: ArrayViewMut2<T>, z: ArrayView2<T>) {
    add_scaled_gram(gram, z, T::one());
}

/// The same for `scale zᵀz`.
pub fn add_scaled_gram<T: Real>(mut gram: ArrayViewMut2<T>, z: ArrayView2<T>, scale: T) {
    if !has_clashing_rows(z) {
        return add_upper_product(gram, z, z, scale);
    }
    for strip in z.axis_chunks_iter(Axis(0), SPACED_ROWS) {
        let strip = spaced(strip);
        add_upper_product(gram.view_mut(), strip.view(), strip.view(), scale);
    }
}

/// The same for `scale aᵀb`, where that is known to be symmetric.
pub fn add_upper_product<T: Real>(
    sum: ArrayViewMut2<T>,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
    scale: T,
) {
    triangular::matmul(
        sum.reversed_axes().into_faer(),
        BlockStructure::TriangularLower,
        Accum::Add,
        b.t().into_faer(),
        BlockStructure::Rectangular,
        a.into_faer(),
        BlockStructure::Rectangular,
        scale,
        threads_for(a.len() * a.ncols() / 2),
    );
}

/// `zᵀz`, with both triangles filled in.
pub fn gram<T: Real>(z: ArrayView2<T>) -> Array2<T> {
    let mut out = Array2::zeros((z.ncols(), z.ncols()));
    add_gram(out.view_mut(), z);
    mirror(&mut out);
    out
}

/// Sets the upper triangle to `value`, and leaves the rest untouched.
pub fn fill_upper<T: Copy>(mut a: ArrayViewMut2<T>, value: T) {
    for (i, row) in a.rows_mut().into_iter().enumerate() {
        row.slice_move(s![i..]).fill(value);
    }
}

/// Copies the upper triangle to the lower.
pub fn mirror<T: Copy>(a: &mut Array2<T>) {
    let n = a.nrows();
    let entries = entries_mut(a);

    for top in (0..n).step_by(MIRRORED_ROWS) {
        let (above, strip) = entries.split_at_mut(top * n);
        let count = MIRRORED_ROWS.min(n - top);

        for (column, row) in above.chunks_exact(n).enumerate() {
            for (i, &value) in row[top..top + count].iter().enumerate() {
                strip[i * n + column] = value;
            }
        }
        for i in 1..count {
            for j in 0..i {
                strip[i * n + top + j] = strip[j * n + top + i];
            }
        }
    }
}

/// Multiplies entry (i, j) of the upper triangle by factors i and j, if there are factors.
pub fn scale_upper(a: &mut Matrix, factors: Option<&ArrayRef1<f64>>) {
    let Some(factors) = factors else {
        return;
    };

    for (i, row) in rows_mut(a).enumerate() {
        for (entry, column_factor) in row.iter_mut().zip(factors).skip(i) {
            *entry *= factors[i] * column_factor;
        }
    }
}

/// The upper triangle, row after row.
pub fn pack(a: View) -> Vec<f64> {
    let n = a.nrows();
    let mut packed = Vec::with_capacity(n * (n + 1) / 2);
    for (i, row) in a.rows().into_iter().enumerate() {
        packed.extend(row.iter().skip(i));
    }
    packed
}

/// The inverse of [`pack`], or `None` if the length is not that of a triangle of side `n`.
pub fn unpack(packed: &[f64], n: usize) -> Option<Matrix> {
    // The side may come from a damaged file, and be large enough to overflow.
    if n.checked_mul(n + 1)? != 2 * packed.len() {
        return None;
    }

    let mut a = Matrix::zeros((n, n));
    let mut remaining = packed;
    for (i, row) in rows_mut(&mut a).enumerate() {
        let (values, later) = remaining.split_at(n - i);
        row[i..].copy_from_slice(values);
        remaining = later;
    }
    Some(a)
}

/// The eigenvalues of a symmetric matrix, in rising order.
pub fn eigenvalues(a: View) -> Result<Vec<f64>> {
    decompose(a, None)
}

/// The eigenvalues of a symmetric matrix in rising order, and the eigenvector of each as a row.
pub fn eigenpairs(a: View) -> Result<(Vec<f64>, Matrix)> {
    let mut vectors = Matrix::zeros(a.dim());
    let values = decompose(a, Some(&mut vectors))?;
    Ok((values, vectors))
}

/// faer's methods on a matrix take every thread, even inside a parallel job, so this calls what is
/// under them.
fn decompose(a: View, vectors: Option<&mut Matrix>) -> Result<Vec<f64>> {
    let n = a.nrows();
    let threads = threads_for(n.saturating_pow(3));
    let wanted = match vectors {
        Some(_) => ComputeEigenvectors::Yes,
        None => ComputeEigenvectors::No,
    };
    let scratch = self_adjoint_evd_scratch::<f64>(n, wanted, threads, Default::default());

    let mut values = vec![0.0; n];
    self_adjoint_evd(
        a.t().into_faer(),
        DiagMut::from_slice_mut(&mut values),
        vectors.map(|rows| rows.view_mut().reversed_axes().into_faer()),
        threads,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    )
    .map_err(|_| Error::failed("the symmetric eigenvalue iteration did not converge"))?;
    Ok(values)
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;

    use super::*;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::assert_close;

    #[test]
    fn eigenpairs_rebuild_the_matrix() {
        let rng = &mut stream(1, "test", 0);
        let a = gram(normal_matrix(30, 20, rng).view());

        let (values, vectors) = eigenpairs(a.view()).unwrap();

        let scaled_columns = &vectors.t() * &Array1::from(values);
        assert_close(&scaled_columns.dot(&vectors), &a, 1e-12);
    }
}
