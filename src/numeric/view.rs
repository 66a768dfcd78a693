//! Lends ndarray memory to faer without a copy.

use faer::{MatMut, MatRef, Par};

use ndarray::{ArrayView2, ArrayViewMut2};

use super::parallel;

#[allow(unsafe_code)]
pub fn shared<T>(a: ArrayView2<'_, T>) -> MatRef<'_, T> {
    let (rows, columns) = a.dim();
    // SAFETY: the pointer, shape and strides come from a live ndarray view, which vouches that every
    // element they reach is initialised and not mutated for the lifetime that the result inherits.
    unsafe { MatRef::from_raw_parts(a.as_ptr(), rows, columns, a.strides()[0], a.strides()[1]) }
}

#[allow(unsafe_code)]
pub fn exclusive<T>(mut a: ArrayViewMut2<'_, T>) -> MatMut<'_, T> {
    let (rows, columns) = a.dim();
    let (row_stride, column_stride) = (a.strides()[0], a.strides()[1]);
    // SAFETY: as above, and a mutable view is consumed, so its elements are distinct and unaliased.
    unsafe { MatMut::from_raw_parts_mut(a.as_mut_ptr(), rows, columns, row_stride, column_stride) }
}

/// Threads for an operation of about `flops`: small ones lose more by waking threads than they gain.
pub fn threads_for(flops: usize) -> Par {
    match parallel::threads() {
        threads if threads > 1 && flops > 1 << 21 => Par::rayon(threads),
        _ => Par::Seq,
    }
}
