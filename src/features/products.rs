//! Products with the feature matrix, which is made a few rows at a time and never kept.

use std::ops::Range;

use ndarray::{Axis, s};

use super::{Basis, Features};
use crate::data::Block;
use crate::numeric::pairwise::ROWS;
use crate::numeric::{Matrix, View, ViewMut, dense, parallel};

/// The values in one strip of rows: few enough to stay in a core's own cache.
const STRIP: usize = 1 << 14;

/// [C S] times a quarter turn, [-S C]: multiplying complex features or coefficients by i.
fn quarter_turn(a: View) -> Matrix {
    let half = a.ncols() / 2;
    Matrix::from_shape_fn(a.dim(), |(i, j)| {
        if j < half {
            -a[[i, j + half]]
        } else {
            a[[i, j - half]]
        }
    })
}

impl Features {
    fn fill_alone(&self, x: View, out: &mut [f64], scratch: &mut Vec<f64>) {
        match &self.basis {
            Basis::Waves(waves) => waves.fill(x, out, scratch),
            Basis::Kernels(centers) => centers.fill(x, 0, out, scratch),
        }
    }

    /// Fills a row of `out` with the basis values of each row of `x`, on every thread.
    pub(super) fn fill(&self, x: View, out: &mut [f64]) {
        let share = parallel::share(x.nrows());
        let parts = x
            .axis_chunks_iter(Axis(0), share)
            .zip(out.chunks_mut(share * self.basis_width()));
        parallel::map(parts, |(x, out)| self.fill_alone(x, out, &mut Vec::new()));
    }

    pub fn basis_matrix(&self, x: View) -> Matrix {
        let mut values = Matrix::zeros((x.nrows(), self.basis_width()));
        self.fill(x, dense::entries_mut(&mut values));
        values
    }

    /// The feature matrix Z, for analysis and export.
    pub fn matrix(&self, x: View) -> Matrix {
        self.mix(self.basis_matrix(x))
    }

    /// Z or, for complex features, the real matrix [C S; -S C] that stands for it.
    /// Its products with itself have the eigenvalues of the complex ones, each twice.
    pub fn real_form(&self, x: View) -> Matrix {
        let z = self.matrix(x);
        if !self.is_complex() {
            return z;
        }
        let turned = quarter_turn(z.view());
        dense::stack(&[z, turned])
    }

    /// Shows `visit` the basis values of `x`, a strip at a time, on this thread.
    fn strips(&self, x: View, mut visit: impl FnMut(Range<usize>, View)) {
        let rows = (STRIP / self.basis_width()).max(1).next_multiple_of(ROWS);
        let (mut buffer, mut scratch) = (Vec::new(), Vec::new());
        for range in parallel::pieces(x.nrows(), rows) {
            let shape = (range.len(), self.basis_width());
            let strip = dense::aligned(&mut buffer, shape.0 * shape.1);
            self.fill_alone(x.slice(s![range.clone(), ..]), strip, &mut scratch);
            visit(range, View::from_shape(shape, strip).expect("whole rows"));
        }
    }

    /// The functions whose basis coefficients are the rows of `coefficients`, at `x`: a column each.
    pub fn evaluate(&self, x: View, coefficients: View) -> Matrix {
        let (mut values, share) = (
            Matrix::zeros((x.nrows(), coefficients.nrows())),
            parallel::share(x.nrows()),
        );
        let parts = x
            .axis_chunks_iter(Axis(0), share)
            .zip(values.axis_chunks_iter_mut(Axis(0), share));
        parallel::map(parts, |(x, mut out): (View, ViewMut)| {
            self.strips(x, |rows, strip| {
                dense::set_product(out.slice_mut(s![rows, ..]), strip, coefficients.t())
            });
        });
        values
    }

    /// As [`Self::evaluate`], for many blocks of rows, and by a fast transform where one applies.
    pub fn evaluator<'a>(&'a self, coefficients: View<'a>) -> impl Fn(View) -> Matrix + use<'a> {
        let by_transform = self
            .lattice()
            .map(|lattice| lattice.evaluator(coefficients));
        move |x| {
            by_transform
                .as_ref()
                .map_or_else(|| self.evaluate(x, coefficients), |evaluate| evaluate(x))
        }
    }

    /// Σᵢ rᵢ bᵢᵀ over the basis values bᵢ of the rows, where `strengths` gives r, `count` wide, for each strip.
    pub fn correlate(
        &self,
        x: View,
        count: usize,
        strengths: impl Fn(Range<usize>, View, ViewMut) + Sync,
    ) -> Matrix {
        let zeros = || Matrix::zeros((count, self.basis_width()));
        let parts = parallel::map(parallel::shares(x.nrows()), |share| {
            let (mut sum, mut buffer) = (zeros(), Vec::new());
            self.strips(x.slice(s![share.clone(), ..]), |rows, strip| {
                buffer.resize(rows.len() * count, 0.0);
                let mut r =
                    ViewMut::from_shape((rows.len(), count), &mut buffer).expect("just resized");
                strengths(
                    share.start + rows.start..share.start + rows.end,
                    strip,
                    r.view_mut(),
                );
                dense::add_product(sum.view_mut(), r.t(), strip, 1.0);
            });
            sum
        });
        parts.into_iter().fold(zeros(), |sum, part| sum + part)
    }

    /// BᵀWB v for each row v of basis coefficients, making each row of B once.
    pub fn normal_product(&self, block: Block, vectors: View) -> Matrix {
        let product = |vectors: View| {
            self.correlate(block.x, vectors.nrows(), |rows, strip, mut out| {
                dense::set_product(out.view_mut(), strip, vectors.t());
                dense::scale_rows(
                    out,
                    block
                        .weights
                        .map(|weights| weights.slice_move(s![rows]))
                        .as_deref(),
                );
            })
        };
        if !self.is_complex() {
            return product(vectors);
        }
        let both = product(dense::stack(&[dense::owned(vectors), quarter_turn(vectors)]).view());
        let (real, imaginary) = both.view().split_at(Axis(0), vectors.nrows());
        &real - &quarter_turn(imaginary)
    }
}
