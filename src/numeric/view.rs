//! Lends ndarray memory to faer without a copy, and chooses the threads that faer may use.

use faer::{MatMut, MatRef, Par};
use ndarray::{ArrayView2, ArrayViewMut2};

use super::parallel;

/// Work of up to this many multiplications, that of a product of two matrices of side 128, loses
/// more by waking threads than it gains.
const MOST_SERIAL_WORK: usize = 1 << 21;

/// `a` as a faer matrix, for reading.
#[allow(unsafe_code)]
pub fn shared<T>(a: ArrayView2<'_, T>) -> MatRef<'_, T> {
    let (rows, columns) = a.dim();
    let row_stride = a.strides()[0];
    let column_stride = a.strides()[1];

    // SAFETY: the pointer, shape and strides come from a live ndarray view. It vouches that every
    // element they reach is initialised, and is not mutated during the lifetime of the result.
    unsafe { MatRef::from_raw_parts(a.as_ptr(), rows, columns, row_stride, column_stride) }
}

/// `a` as a faer matrix, for writing.
#[allow(unsafe_code)]
pub fn exclusive<T>(mut a: ArrayViewMut2<'_, T>) -> MatMut<'_, T> {
    let (rows, columns) = a.dim();
    let row_stride = a.strides()[0];
    let column_stride = a.strides()[1];

    // SAFETY: as in `shared`. The view is also mutable and is consumed, so its elements are
    // distinct and nothing else can reach them.
    unsafe { MatMut::from_raw_parts_mut(a.as_mut_ptr(), rows, columns, row_stride, column_stride) }
}

/// The threads for an operation of about this many multiplications.
pub fn threads_for(multiplications: usize) -> Par {
    let threads = parallel::threads();
    if threads > 1 && multiplications > MOST_SERIAL_WORK {
        Par::rayon(threads)
    } else {
        Par::Seq
    }
}
