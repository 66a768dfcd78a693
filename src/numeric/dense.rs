//! Matrix products and symmetric eigenproblems.
//!
//! A symmetric matrix is held in the upper triangle of a row-major array, which is the column-major lower
//! triangle that faer is fastest on. [`mirror`] fills in the rest.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Side};
use ndarray::{Array1, ArrayRef1, ArrayView2, ArrayViewMut2};

use super::view::{exclusive, shared, threads_for};
use super::{Matrix, View, ViewMut, thin};
use crate::error::{Error, Result};

fn multiply(out: ViewMut, keep: Accum, a: View, b: View, scale: f64) {
    let is_turned = b.ncols() < a.nrows();
    let (mut out, a, b) = if is_turned {
        (out.reversed_axes(), b.t(), a.t())
    } else {
        (out, a.view(), b.view())
    };
    if thin::applies(&out, a, b) {
        if matches!(keep, Accum::Replace) {
            out.fill(0.0);
        }
        return thin::add_product(out, a, b, scale);
    }
    // faer wants the result's columns contiguous.
    let (out, a, b) = if out.strides()[0] == 1 {
        (out, a, b)
    } else {
        (out.reversed_axes(), b.t(), a.t())
    };
    let threads = threads_for(a.len() * b.ncols());
    matmul(exclusive(out), keep, shared(a), shared(b), scale, threads);
}

/// `a b`.
pub fn product(a: View, b: View) -> Matrix {
    let mut out = Matrix::zeros((a.nrows(), b.ncols()));
    set_product(out.view_mut(), a, b);
    out
}

/// `out = a b`.
pub fn set_product(out: ViewMut, a: View, b: View) {
    multiply(out, Accum::Replace, a, b, 1.0);
}

/// `out += scale a b`.
pub fn add_product(out: ViewMut, a: View, b: View, scale: f64) {
    multiply(out, Accum::Add, a, b, scale);
}

/// Adds `zᵀz` to the upper triangle of `gram`: a symmetric rank update.
pub fn add_gram<T: faer::traits::ComplexField>(gram: ArrayViewMut2<T>, z: ArrayView2<T>) {
    triangular::matmul(
        exclusive(gram.reversed_axes()),
        BlockStructure::TriangularLower,
        Accum::Add,
        shared(z.t()),
        BlockStructure::Rectangular,
        shared(z),
        BlockStructure::Rectangular,
        T::one_impl(),
        threads_for(z.len() * z.ncols() / 2),
    );
}

/// `zᵀz`, both triangles.
pub fn gram(z: View) -> Matrix {
    let mut out = Matrix::zeros((z.ncols(), z.ncols()));
    add_gram(out.view_mut(), z);
    mirror(&mut out);
    out
}

/// Copies the upper triangle to the lower, in tiles that stay in cache.
pub fn mirror(a: &mut Matrix) {
    const TILE: usize = 32;
    let n = a.nrows();
    for top in (0..n).step_by(TILE) {
        for left in (0..=top).step_by(TILE) {
            for i in top..(top + TILE).min(n) {
                for j in left..(left + TILE).min(i) {
                    a[[i, j]] = a[[j, i]];
                }
            }
        }
    }
}

/// The upper triangle, row after row.
pub fn pack(a: View) -> Vec<f64> {
    let mut packed = Vec::with_capacity(a.nrows() * (a.nrows() + 1) / 2);
    for (i, row) in a.rows().into_iter().enumerate() {
        packed.extend(row.iter().skip(i));
    }
    packed
}

/// The inverse of [`pack`], if the length is that of a triangle of side `n`.
pub fn unpack(packed: &[f64], n: usize) -> Option<Matrix> {
    (Some(2 * packed.len()) == n.checked_mul(n + 1)).then(|| {
        let mut a = Matrix::zeros((n, n));
        let mut values = packed.iter();
        for (i, row) in a.rows_mut().into_iter().enumerate() {
            row.into_iter()
                .skip(i)
                .zip(&mut values)
                .for_each(|(to, from)| *to = *from);
        }
        a
    })
}

/// The sum of the squares of all entries.
pub fn squared_norm(a: View) -> f64 {
    a.rows().into_iter().map(|row| row.dot(&row)).sum()
}

/// The inner product of each row of `a` with the same row of `b`.
pub fn row_dots(a: View, b: View) -> Array1<f64> {
    a.rows()
        .into_iter()
        .zip(b.rows())
        .map(|(a, b)| a.dot(&b))
        .collect()
}

/// The entries of a row-major matrix, as every owned one in this crate is.
pub fn entries(a: &Matrix) -> &[f64] {
    a.as_slice().expect("owned matrices are row-major")
}

pub fn entries_mut(a: &mut Matrix) -> &mut [f64] {
    a.as_slice_mut().expect("owned matrices are row-major")
}

pub fn rows(a: &Matrix) -> std::slice::ChunksExact<'_, f64> {
    entries(a).chunks_exact(a.ncols().max(1))
}

pub fn rows_mut(a: &mut Matrix) -> std::slice::ChunksExactMut<'_, f64> {
    let width = a.ncols().max(1);
    entries_mut(a).chunks_exact_mut(width)
}

/// Multiplies each row by its factor, if there are factors.
pub fn scale_rows(mut a: ViewMut, factors: Option<&ArrayRef1<f64>>) {
    for (mut row, factor) in a.rows_mut().into_iter().zip(factors.into_iter().flatten()) {
        row *= *factor;
    }
}

/// Multiplies entry (i, j) of the upper triangle by factors i and j, if there are factors.
pub fn scale_upper(a: &mut Matrix, factors: Option<&ArrayRef1<f64>>) {
    let Some(factors) = factors else { return };
    for (i, row) in rows_mut(a).enumerate() {
        row.iter_mut()
            .zip(factors)
            .skip(i)
            .for_each(|(entry, factor)| *entry *= factors[i] * factor);
    }
}

/// A row-major matrix with the given rows stacked in order. There must be at least one part.
pub fn stack(parts: &[Matrix]) -> Matrix {
    matrix(
        parts.iter().flat_map(entries).copied().collect(),
        parts[0].ncols(),
    )
}

/// Resizes `buffer` to hold `length` values from the start of a cache line, where no vector load straddles two.
pub fn aligned(buffer: &mut Vec<f64>, length: usize) -> &mut [f64] {
    buffer.resize(length + 8, 0.0);
    let start = buffer.as_ptr().align_offset(64).min(8);
    &mut buffer[start..start + length]
}

/// `values` as a matrix with rows of `width`.
pub fn matrix(values: Vec<f64>, width: usize) -> Matrix {
    Matrix::from_shape_vec((values.len() / width.max(1), width), values).expect("whole rows")
}

/// The given rows of `a`, in row-major order.
pub fn take_rows(a: View, rows: &[usize]) -> Matrix {
    Matrix::from_shape_fn((rows.len(), a.ncols()), |(i, j)| a[[rows[i], j]])
}

/// A row-major copy, whatever the layout of `a`.
pub fn owned(a: View) -> Matrix {
    a.as_standard_layout().into_owned()
}

fn no_convergence<E>(_: E) -> Error {
    Error::failed("the symmetric eigenvalue iteration did not converge")
}

/// The eigenvalues of a symmetric matrix, rising.
pub fn eigenvalues(a: View) -> Result<Vec<f64>> {
    shared(a.t())
        .self_adjoint_eigenvalues(Side::Lower)
        .map_err(no_convergence)
}

/// The eigenvalues of a symmetric matrix, rising, and an eigenvector in each row.
pub fn eigenpairs(a: View) -> Result<(Vec<f64>, Matrix)> {
    let eigen = shared(a.t())
        .self_adjoint_eigen(Side::Lower)
        .map_err(no_convergence)?;
    let values = eigen.S().column_vector().iter().copied().collect();
    Ok((
        values,
        Matrix::from_shape_fn(a.dim(), |(i, j)| eigen.U()[(j, i)]),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::assert_close;

    #[test]
    fn products_match_ndarray_in_any_layout() {
        let rng = &mut stream(0, "test", 0);
        let (a, b) = (normal_matrix(70, 45, rng), normal_matrix(33, 90, rng));
        let b = b.slice(ndarray::s![.., ..;-2]);
        assert_close(&product(a.view(), b.t()), &a.dot(&b.t()), 1e-13);
        assert_close(&gram(a.view()), &a.t().dot(&a), 1e-12);
    }

    #[test]
    fn thin_products_match_ndarray_in_every_layout() {
        let rng = &mut stream(2, "test", 0);
        let turned = |a: &Matrix| owned(a.t()).reversed_axes();
        for (k, m, n) in [
            (1, 1, 1),
            (1, 37, 22),
            (3, 5, 1),
            (2, 401, 403),
            (403, 401, 1),
            (9, 1, 2),
        ] {
            let (a, b) = (normal_matrix(k, m, rng), normal_matrix(m, n, rng));
            for (a, b) in [
                (a.clone(), turned(&b)),
                (turned(&a), b.clone()),
                (turned(&a), turned(&b)),
                (a, b),
            ] {
                assert_close(&product(a.view(), b.view()), &a.dot(&b), 1e-12);
            }
        }
    }

    #[test]
    fn eigenpairs_rebuild_the_matrix() {
        let a = gram(normal_matrix(30, 20, &mut stream(1, "test", 0)).view());
        let (values, vectors) = eigenpairs(a.view()).unwrap();
        assert_close(
            &(&vectors.t() * &Array1::from(values)).dot(&vectors),
            &a,
            1e-12,
        );
    }
}
