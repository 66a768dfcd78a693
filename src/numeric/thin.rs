//! Products of a few vectors with a matrix. They are bound by memory, so the packing of a general product only
//! slows them.

use ndarray::Axis;
use pulp::{Arch, Simd, WithSimd};

use super::{View, ViewMut, parallel};

/// Lines of the matrix that are read together.
const LINES: usize = 4;
/// With more vectors than this, a general product wins.
const MOST_VECTORS: usize = 4;

/// Whether [`add_product`] can take `out += a b`.
pub fn applies(out: &ViewMut, a: View, b: View) -> bool {
    let is_dense = |stride: isize, length: usize| stride == 1 || length <= 1;
    let by_rows = is_dense(b.strides()[1], b.ncols()) && is_dense(out.strides()[1], out.ncols());
    a.nrows() <= MOST_VECTORS && (has_dense_columns(a, b) || by_rows)
}

fn has_dense_columns(a: View, b: View) -> bool {
    b.strides()[0] == 1 && a.strides()[1] == 1
}

/// `out += scale a b`. Threads take different columns, so their number changes nothing.
pub fn add_product(mut out: ViewMut, a: View, b: View, scale: f64) {
    if b.len() < 1 << 17 || parallel::threads() == 1 {
        return Arch::new().dispatch(Thin {
            out: out.view_mut(),
            a: a.view(),
            b: b.view(),
            scale,
        });
    }
    let share = parallel::share(b.ncols());
    parallel::map(
        out.axis_chunks_iter_mut(Axis(1), share)
            .zip(b.axis_chunks_iter(Axis(1), share)),
        |(out, b)| {
            add_product(out, a, b, scale);
        },
    );
}

struct Thin<'a> {
    out: ViewMut<'a>,
    a: View<'a>,
    b: View<'a>,
    scale: f64,
}

/// The rows from `first` on, as slices. Past the end the last is repeated.
#[inline(always)]
fn lines(matrix: View<'_>, first: usize) -> [&[f64]; LINES] {
    std::array::from_fn(|line| {
        matrix
            .index_axis_move(Axis(0), (first + line).min(matrix.nrows() - 1))
            .to_slice()
            .unwrap_or_default()
    })
}

/// The inner product of `x` with each line.
#[inline(always)]
fn dots<S: Simd>(simd: S, x: &[f64], lines: [&[f64]; LINES]) -> [f64; LINES] {
    let ((x, last), mut sums) = (S::as_simd_f64s(x), [simd.splat_f64s(0.0); LINES]);
    let [a, b, c, d] = lines.map(S::as_simd_f64s);
    for ((((x, a), b), c), d) in x.iter().zip(a.0).zip(b.0).zip(c.0).zip(d.0) {
        for (sum, value) in sums.iter_mut().zip([a, b, c, d]) {
            *sum = simd.mul_add_e_f64s(*x, *value, *sum);
        }
    }
    let mut totals = [0.0; LINES];
    for ((total, sum), rest) in totals.iter_mut().zip(sums).zip([a.1, b.1, c.1, d.1]) {
        *total = simd.reduce_sum_f64s(sum)
            + last
                .iter()
                .zip(rest)
                .map(|(x, value)| x * value)
                .sum::<f64>();
    }
    totals
}

/// Adds each line, times its factor, to `out`.
#[inline(always)]
fn add_lines<S: Simd>(out: &mut [f64], factors: [f64; LINES], [a, b, c, d]: [&[f64]; LINES]) {
    use super::elementary::fma;
    for ((((out, a), b), c), d) in out.iter_mut().zip(a).zip(b).zip(c).zip(d) {
        *out = fma::<S>(
            factors[3],
            *d,
            fma::<S>(
                factors[2],
                *c,
                fma::<S>(factors[1], *b, fma::<S>(factors[0], *a, *out)),
            ),
        );
    }
}

impl WithSimd for Thin<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            mut out,
            a,
            b,
            scale,
        } = self;
        let by_columns = has_dense_columns(a, b);
        let matrix = if by_columns { b.reversed_axes() } else { b };
        for first in (0..matrix.nrows()).step_by(LINES) {
            let (lines, count) = (lines(matrix, first), LINES.min(matrix.nrows() - first));
            for (x, mut out) in a.rows().into_iter().zip(out.rows_mut()) {
                if by_columns {
                    for (line, dot) in dots(simd, x.to_slice().unwrap_or_default(), lines)
                        .into_iter()
                        .take(count)
                        .enumerate()
                    {
                        out[first + line] += scale * dot;
                    }
                } else {
                    let factors = std::array::from_fn(|line| {
                        if line < count {
                            scale * x[first + line]
                        } else {
                            0.0
                        }
                    });
                    add_lines::<S>(out.as_slice_mut().unwrap_or_default(), factors, lines);
                }
            }
        }
    }
}
