//! Thin products: a few vectors, the rows of `a`, times a matrix `b`.
//!
//! They are bound by reading `b` from memory, so the repacking that a general product starts with
//! only slows them. Here `b` is read once, along its contiguous *lines*. Where those are columns,
//! each entry of the result is an inner product with one. Where they are rows, each row of the
//! result is a weighted sum of them.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use pulp::{Arch, Simd, WithSimd};

use crate::numeric::elementary::fma;
use crate::numeric::parallel;
use crate::numeric::real::Real;

/// The lines of `b` that are read together, so that they share each load of a vector or result.
const LINES: usize = 4;

/// With more vectors than this, the repacking of a general product pays for itself.
const MOST_VECTORS: usize = 4;

/// A matrix with fewer entries, a megabyte of them, is read too soon for threads to help.
const LEAST_PARALLEL_ENTRIES: usize = 1 << 17;

/// Whether [`add_product`] can compute `out += a b`.
pub fn applies<T: Real>(out: &ArrayViewMut2<T>, a: ArrayView2<T>, b: ArrayView2<T>) -> bool {
    let can_go_by_rows = has_contiguous_rows(b) && has_contiguous_rows(out.view());
    a.nrows() <= MOST_VECTORS && (can_go_by_columns(a, b) || can_go_by_rows)
}

fn has_contiguous_rows<T: Real>(a: ArrayView2<T>) -> bool {
    a.strides()[1] == 1 || a.ncols() <= 1
}

/// Whether the rows of `a` and the columns of `b` are both contiguous.
fn can_go_by_columns<T: Real>(a: ArrayView2<T>, b: ArrayView2<T>) -> bool {
    a.strides()[1] == 1 && b.strides()[0] == 1
}

/// `out += scale a b`. Threads take different columns, so their number does not change the result.
pub fn add_product<T: Real>(
    mut out: ArrayViewMut2<T>,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
    scale: T,
) {
    if b.len() < LEAST_PARALLEL_ENTRIES || parallel::threads() == 1 {
        return Arch::new().dispatch(ThinProduct {
            out: out.view_mut(),
            a: a.view(),
            b: b.view(),
            scale,
        });
    }

    let share = parallel::share(b.ncols());
    let out_parts = out.axis_chunks_iter_mut(Axis(1), share);
    let b_parts = b.axis_chunks_iter(Axis(1), share);
    parallel::map(out_parts.zip(b_parts), |(out, b)| {
        add_product(out, a, b, scale)
    });
}

/// Sets each of `out` to the inner product of `x` with one of the rows that lie end to end in
/// `rows`. It is for inner loops, which cannot spare the time to make views.
pub fn set_dots<T: Real>(out: &mut [T], rows: &[T], x: &[T]) {
    Arch::new().dispatch(Dots { out, rows, x });
}

/// The inner product of two slices of one length, for the same loops.
pub fn dot<T: Real>(a: &[T], b: &[T]) -> T {
    Arch::new().dispatch(Dot(a, b))
}

/// `sums = kept sums + scale values`, for the same loops.
pub fn combine<T: Real>(sums: &mut [T], kept: T, values: &[T], scale: T) {
    Arch::new().dispatch(
        #[inline(always)]
        || {
            for (sum, &value) in sums.iter_mut().zip(values) {
                *sum = kept * *sum + scale * value;
            }
        },
    );
}

struct Dot<'a, T>(&'a [T], &'a [T]);

impl<T: Real> WithSimd for Dot<'_, T> {
    type Output = T;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> T {
        let (a, a_rest) = T::vectors::<S>(self.0);
        let (b, b_rest) = T::vectors::<S>(self.1);
        let last = T::times(simd, T::padded(simd, a_rest), T::padded(simd, b_rest));

        // Several sums run side by side, so that none waits for its own last addition.
        let mut sums = [T::splat(simd, T::zero()); LINES];
        let (a, a_odd) = a.as_chunks::<LINES>();
        let (b, b_odd) = b.as_chunks::<LINES>();
        for (a, b) in a.iter().zip(b) {
            for line in 0..LINES {
                sums[line] = T::add_product(simd, sums[line], a[line], b[line]);
            }
        }

        let mut total = last;
        for (&a, &b) in a_odd.iter().zip(b_odd) {
            total = T::add_product(simd, total, a, b);
        }
        for sum in sums {
            total = T::plus(simd, total, sum);
        }
        T::total(simd, total)
    }
}

struct Dots<'a, T> {
    out: &'a mut [T],
    rows: &'a [T],
    x: &'a [T],
}

impl<T: Real> WithSimd for Dots<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let width = self.x.len();
        for (group, out) in self.out.chunks_mut(LINES).enumerate() {
            let lines = std::array::from_fn(|line| {
                let row = group * LINES + line.min(out.len() - 1);
                &self.rows[row * width..][..width]
            });
            out.copy_from_slice(&dots(simd, self.x, lines)[..out.len()]);
        }
    }
}

struct ThinProduct<'a, T> {
    out: ArrayViewMut2<'a, T>,
    a: ArrayView2<'a, T>,
    b: ArrayView2<'a, T>,
    scale: T,
}

impl<T: Real> WithSimd for ThinProduct<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if can_go_by_columns(self.a, self.b) {
            self.by_columns(simd);
        } else {
            self.by_rows::<S>();
        }
    }
}

impl<T: Real> ThinProduct<'_, T> {
    #[inline(always)]
    fn by_columns<S: Simd>(mut self, simd: S) {
        let columns = self.b.t();
        for first in (0..columns.nrows()).step_by(LINES) {
            let lines = lines_from(columns, first);
            let count = LINES.min(columns.nrows() - first);

            for (x, mut out) in self.a.rows().into_iter().zip(self.out.rows_mut()) {
                let dots = dots(simd, x.to_slice().unwrap_or_default(), lines);
                for (line, dot) in dots.into_iter().take(count).enumerate() {
                    out[first + line] += self.scale * dot;
                }
            }
        }
    }

    #[inline(always)]
    fn by_rows<S: Simd>(mut self) {
        for first in (0..self.b.nrows()).step_by(LINES) {
            let lines = lines_from(self.b, first);
            let count = LINES.min(self.b.nrows() - first);

            for (x, mut out) in self.a.rows().into_iter().zip(self.out.rows_mut()) {
                // The lines that only fill up the last group keep a factor of zero.
                let mut factors = [T::zero(); LINES];
                for (line, factor) in factors.iter_mut().take(count).enumerate() {
                    *factor = self.scale * x[first + line];
                }
                add_lines::<S, _>(out.as_slice_mut().unwrap_or_default(), factors, lines);
            }
        }
    }
}

/// A group of rows from `first` on, as slices. The last row is repeated to fill up a short group.
#[inline(always)]
fn lines_from<T: Real>(matrix: ArrayView2<'_, T>, first: usize) -> [&[T]; LINES] {
    std::array::from_fn(|line| {
        let index = (first + line).min(matrix.nrows() - 1);
        let row = matrix.index_axis_move(Axis(0), index);
        row.to_slice().unwrap_or_default()
    })
}

/// The inner product of `x` with each line.
#[inline(always)]
fn dots<S: Simd, T: Real>(simd: S, x: &[T], lines: [&[T]; LINES]) -> [T; LINES] {
    // Each slice splits into whole SIMD vectors and the few numbers that are left over.
    let (x, x_rest) = T::vectors::<S>(x);
    let [(a, a_rest), (b, b_rest), (c, c_rest), (d, d_rest)] = lines.map(T::vectors::<S>);

    let mut sums = [T::splat(simd, T::zero()); LINES];
    for ((((x, a), b), c), d) in x.iter().zip(a).zip(b).zip(c).zip(d) {
        for (sum, value) in sums.iter_mut().zip([a, b, c, d]) {
            *sum = T::add_product(simd, *sum, *x, *value);
        }
    }

    let rests = [a_rest, b_rest, c_rest, d_rest];
    let mut totals = [T::zero(); LINES];
    for ((total, sum), rest) in totals.iter_mut().zip(sums).zip(rests) {
        let left_over: T = x_rest.iter().zip(rest).map(|(x, value)| *x * *value).sum();
        *total = T::total(simd, sum) + left_over;
    }
    totals
}

/// Adds each line, times its factor, to `out`.
#[inline(always)]
fn add_lines<S: Simd, T: Real>(out: &mut [T], factors: [T; LINES], lines: [&[T]; LINES]) {
    let [a, b, c, d] = lines;
    for ((((out, a), b), c), d) in out.iter_mut().zip(a).zip(b).zip(c).zip(d) {
        let sum = fma::<S, _>(factors[0], *a, *out);
        let sum = fma::<S, _>(factors[1], *b, sum);
        let sum = fma::<S, _>(factors[2], *c, sum);
        *out = fma::<S, _>(factors[3], *d, sum);
    }
}
