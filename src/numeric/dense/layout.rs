//! Building row-major matrices, and reaching their rows as plain slices.

use std::slice::{ChunksExact, ChunksExactMut};

use ndarray::{Array2, ArrayRef1, ArrayView2, ArrayViewMut2};

use crate::numeric::real::Real;
use crate::numeric::{Matrix, View};

/// The size of a cache line on common processors, and of the widest SIMD vector.
const CACHE_LINE_BYTES: usize = 64;

/// Lines of a matrix that lie a multiple of this far apart compete for the same few places in the
/// cache. A product then loses a third of its speed.
const CLASHING_STRIDE_BYTES: usize = 1024;

/// All the entries, row after row.
pub fn entries<T>(a: &Array2<T>) -> &[T] {
    a.as_slice().expect("owned matrices are row-major")
}

pub fn entries_mut<T>(a: &mut Array2<T>) -> &mut [T] {
    a.as_slice_mut().expect("owned matrices are row-major")
}

/// Each row as a slice. A matrix without columns yields none.
pub fn rows<T>(a: &Array2<T>) -> ChunksExact<'_, T> {
    entries(a).chunks_exact(a.ncols().max(1))
}

pub fn rows_mut<T>(a: &mut Array2<T>) -> ChunksExactMut<'_, T> {
    let width = a.ncols().max(1);
    entries_mut(a).chunks_exact_mut(width)
}

/// Multiplies each row by its factor, if there are factors.
pub fn scale_rows<T: Real>(mut a: ArrayViewMut2<T>, factors: Option<&ArrayRef1<f64>>) {
    let Some(factors) = factors else {
        return;
    };

    for (mut row, factor) in a.rows_mut().into_iter().zip(factors) {
        row *= T::of(*factor);
    }
}

/// `values` as a matrix with rows of `width`.
pub fn matrix<T>(values: Vec<T>, width: usize) -> Array2<T> {
    let height = values.len() / width.max(1);
    Array2::from_shape_vec((height, width), values).expect("whole rows")
}

/// The rows of all the parts, in order. There must be at least one part.
pub fn stack(parts: &[Matrix]) -> Matrix {
    let values = Vec::from_iter(parts.iter().map(entries)).concat();
    matrix(values, parts[0].ncols())
}

/// A copy of the given rows of `a`.
pub fn take_rows(a: View, rows: &[usize]) -> Matrix {
    let width = a.ncols();
    let Some(all) = a.as_slice().filter(|_| width > 1) else {
        return Matrix::from_shape_fn((rows.len(), width), |(i, j)| a[[rows[i], j]]);
    };

    let mut values = Vec::with_capacity(rows.len() * width);
    for row in rows {
        values.extend_from_slice(&all[row * width..][..width]);
    }
    matrix(values, width)
}

/// A row-major copy, whatever the layout of `a`.
pub fn owned<T: Clone>(a: ArrayView2<T>) -> Array2<T> {
    a.as_standard_layout().into_owned()
}

/// Resizes `buffer`, and lends `length` of its values from the start of a cache line. A vector
/// load from there never straddles two lines.
pub fn aligned<T: Real>(buffer: &mut Vec<T>, length: usize) -> &mut [T] {
    let slack = CACHE_LINE_BYTES / size_of::<T>();
    buffer.resize(length + slack, T::zero());

    let start = buffer.as_ptr().align_offset(CACHE_LINE_BYTES).min(slack);
    &mut buffer[start..start + length]
}

/// Whether the rows of `a` lie so that they compete in the cache.
pub fn has_clashing_rows<T>(a: ArrayView2<T>) -> bool {
    let stride = a.strides()[0].unsigned_abs() * size_of::<T>();
    a.nrows() > 1 && stride.is_multiple_of(CLASHING_STRIDE_BYTES)
}

/// A copy of `a` with a gap after each row, which keeps them from clashing.
pub fn spaced<T: Real>(a: ArrayView2<T>) -> Array2<T> {
    let gap = CACHE_LINE_BYTES / size_of::<T>();
    let mut copy = Array2::zeros((a.nrows(), a.ncols() + gap));
    copy.slice_collapse(ndarray::s![.., ..a.ncols()]);
    copy.assign(&a);
    copy
}

/// The columns of each part in turn. There must be at least one part, and all must have the same rows.
pub fn side_by_side(mut parts: Vec<Matrix>) -> Matrix {
    if parts.len() == 1 && parts[0].is_standard_layout() {
        return parts.remove(0);
    }
    let width = parts.iter().map(Matrix::ncols).sum();
    let mut all = Matrix::zeros((parts[0].nrows(), width));
    let mut first = 0;
    for part in parts {
        all.slice_mut(ndarray::s![.., first..first + part.ncols()])
            .assign(&part);
        first += part.ncols();
    }
    all
}
