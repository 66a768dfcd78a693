//! Whitens the same rows by each of many small Cholesky factors.
//!
//! A general triangular solve spends half its time at this size on blocks too small for its
//! kernels. Here the rows are transposed once, so that each SIMD lane holds one of them, and the
//! substitution runs in registers. A row's result does not depend on the rows beside it.

use ndarray::s;
use pulp::{Arch, Simd, WithSimd};

use super::cholesky::Cholesky;
use super::real::{Real, lanes};
use super::{Matrix, View, dense};

/// A panel is this many SIMD vectors of rows, and is solved this many entries at a time. Their sums
/// take ten of the sixteen registers of AVX2. With twelve, the compiler spills some, at half the
/// speed.
const PANEL_VECTORS: usize = 2;
const BLOCK_ENTRIES: usize = 5;

/// The rows of the widest panel, that of AVX-512. Every narrower one divides it.
const WIDEST_PANEL: usize = PANEL_VECTORS * 8;

type Entries<S> = [<f64 as Real>::Vector<S>; PANEL_VECTORS];

pub struct RightHandSides {
    /// A column for each, and then columns of zeros up to a whole panel.
    columns: Matrix,
    count: usize,
}

impl RightHandSides {
    pub fn new(rows: View) -> Self {
        let (count, side) = rows.dim();
        let mut columns = Matrix::zeros((side, count.next_multiple_of(WIDEST_PANEL)));
        columns.slice_mut(s![.., ..count]).assign(&rows.t());
        Self { columns, count }
    }

    /// The rows as [`Cholesky::whiten`] would leave them. If the `factor` is larger than they are
    /// long, its leading block is used.
    pub fn whitened(&self, factor: &Cholesky) -> Matrix {
        Arch::new().dispatch(Substitution {
            sides: self,
            upper: factor.upper().to_slice().expect("a factor is contiguous"),
            stride: factor.size(),
        })
    }
}

struct Substitution<'a> {
    sides: &'a RightHandSides,
    upper: &'a [f64],
    stride: usize,
}

impl Substitution<'_> {
    /// Solves for the next `ENTRIES` of the panel that starts at this row.
    #[inline(always)]
    fn extend<S: Simd, const ENTRIES: usize>(
        &self,
        simd: S,
        row: usize,
        panel: &mut Vec<Entries<S>>,
    ) {
        let first = panel.len();
        let mut sums = [[f64::splat(simd, 0.0); PANEL_VECTORS]; ENTRIES];
        for (solved, above) in panel.iter().zip(self.upper.chunks_exact(self.stride)) {
            for (sums, &factor) in sums.iter_mut().zip(&above[first..first + ENTRIES]) {
                add_multiple(simd, sums, factor, solved);
            }
        }

        let columns = &self.sides.columns;
        for (entry, mut sums) in (first..).zip(sums) {
            for (earlier, solved) in panel.iter().enumerate().skip(first) {
                add_multiple(
                    simd,
                    &mut sums,
                    self.upper[earlier * self.stride + entry],
                    solved,
                );
            }
            let given = &dense::entries(columns)[entry * columns.ncols() + row..];
            let (given, _) = f64::vectors::<S>(given);
            let scale = f64::splat(simd, self.upper[entry * (self.stride + 1)].recip());
            for (sum, &given) in sums.iter_mut().zip(&given[..PANEL_VECTORS]) {
                *sum = simd.mul_f64s(f64::difference(simd, given, *sum), scale);
            }
            panel.push(sums);
        }
    }
}

#[inline(always)]
fn add_multiple<S: Simd>(simd: S, sums: &mut Entries<S>, factor: f64, values: &Entries<S>) {
    let factor = f64::splat(simd, factor);
    for (sum, &value) in sums.iter_mut().zip(values) {
        *sum = f64::add_product(simd, *sum, factor, value);
    }
}

impl WithSimd for Substitution<'_> {
    type Output = Matrix;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Matrix {
        let (count, side) = (self.sides.count, self.sides.columns.nrows());
        let width = PANEL_VECTORS * lanes::<f64, S>();
        let mut whitened = Vec::with_capacity(count * side);
        let mut panel: Vec<Entries<S>> = Vec::with_capacity(side);

        for row in (0..count).step_by(width) {
            panel.clear();
            while panel.len() + BLOCK_ENTRIES <= side {
                self.extend::<S, BLOCK_ENTRIES>(simd, row, &mut panel);
            }
            while panel.len() < side {
                self.extend::<S, 1>(simd, row, &mut panel);
            }

            let solved: &[f64] = bytemuck::cast_slice(panel.as_flattened());
            for lane in 0..width.min(count - row) {
                whitened.extend(solved.chunks_exact(width).map(|entries| entries[lane]));
            }
        }
        dense::matrix(whitened, side)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::{assert_close, instruction_sets};

    #[test]
    fn rows_of_any_length_are_whitened_as_by_the_general_solve() {
        let rng = &mut stream(0, "test", 0);
        let a = dense::gram(normal_matrix(40, 23, rng).view());
        let factor = Cholesky::new(a, 0.1).unwrap();

        for (count, side) in [(1, 23), (13, 1), (25, 8), (50, 22)] {
            let mut expected = normal_matrix(count, 23, rng);
            let sides = RightHandSides::new(expected.slice(s![.., ..side]));
            factor.whiten(expected.view_mut());

            for set in instruction_sets() {
                let found = set.dispatch(Substitution {
                    sides: &sides,
                    upper: factor.upper().to_slice().unwrap(),
                    stride: 23,
                });
                assert_close(&found, &expected.slice(s![.., ..side]).to_owned(), 1e-12);
            }
        }
    }
}
