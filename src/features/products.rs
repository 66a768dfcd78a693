//! Products with the feature matrix, which is made a few rows at a time and never kept.
//!
//! Most of them work on B, the matrix of basis values, and leave the mixing to the caller: it is
//! far cheaper to mix a few rows of coefficients than every row of B.

use std::ops::Range;

use ndarray::{Axis, s};

use super::{Basis, Features};
use crate::data::Block;
use crate::numeric::pairwise::ROWS;
use crate::numeric::{Matrix, View, ViewMut, dense, parallel};

/// The values in one strip of rows (128 KiB): few enough to stay in a core's own cache.
const STRIP_VALUES: usize = 1 << 14;

/// Turns [C S] into [−S C]. Read as the complex matrix C + iS, that multiplies it by i.
fn quarter_turn(a: View) -> Matrix {
    let half = a.ncols() / 2;
    let (cosines, sines) = a.split_at(Axis(1), half);

    let mut turned = Matrix::zeros(a.dim());
    let (mut left, mut right) = turned.view_mut().split_at(Axis(1), half);
    left.zip_mut_with(&sines, |entry, sine| *entry = -sine);
    right.assign(&cosines);
    turned
}

impl Features {
    fn fill_on_this_thread(&self, x: View, out: &mut [f64], scratch: &mut Vec<f64>) {
        match &self.basis {
            Basis::Waves(waves) => waves.fill(x, out, scratch),
            Basis::Kernels(centers) => centers.fill(x, 0, out, scratch),
            Basis::Listed(listed) => listed.fill(x, out),
        }
    }

    /// Fills a row of `out`, which is row-major, with the basis values of each row of `x`.
    pub(super) fn fill(&self, x: View, out: &mut [f64]) {
        let share = parallel::share(x.nrows());
        let inputs = x.axis_chunks_iter(Axis(0), share);
        let outputs = out.chunks_mut(share * self.basis_width());
        parallel::map(inputs.zip(outputs), |(x, out)| {
            self.fill_on_this_thread(x, out, &mut Vec::new());
        });
    }

    /// The whole of B.
    pub fn basis_matrix(&self, x: View) -> Matrix {
        let mut values = Matrix::zeros((x.nrows(), self.basis_width()));
        self.fill(x, dense::entries_mut(&mut values));
        values
    }

    /// The whole of the feature matrix Z, for analysis and export.
    pub fn matrix(&self, x: View) -> Matrix {
        self.mix(self.basis_matrix(x))
    }

    /// Z or, for complex features, the real matrix [C S; −S C] that stands for it. Its products
    /// with its own transpose have the eigenvalues of the complex ones, each twice.
    pub fn real_form(&self, x: View) -> Matrix {
        let z = self.matrix(x);
        if !self.is_complex() {
            return z;
        }
        let turned = quarter_turn(z.view());
        dense::stack(&[z, turned])
    }

    /// Calls `visit`, on this thread, with each strip of B and the range of rows that it covers.
    fn for_each_strip(&self, x: View, mut visit: impl FnMut(Range<usize>, View)) {
        let width = self.basis_width();
        let strip_rows = (STRIP_VALUES / width).max(1).next_multiple_of(ROWS);
        let mut buffer = Vec::new();
        let mut scratch = Vec::new();

        for rows in parallel::pieces(x.nrows(), strip_rows) {
            let values = dense::aligned(&mut buffer, rows.len() * width);
            self.fill_on_this_thread(x.slice(s![rows.clone(), ..]), values, &mut scratch);
            let strip = View::from_shape((rows.len(), width), values).expect("whole rows");
            visit(rows, strip);
        }
    }

    /// The values at `x` of the functions whose basis coefficients are the rows of `coefficients`.
    /// The result has a row for each row of `x`, and a column for each function.
    pub fn evaluate(&self, x: View, coefficients: View) -> Matrix {
        let mut values = Matrix::zeros((x.nrows(), coefficients.nrows()));
        let share = parallel::share(x.nrows());
        let inputs = x.axis_chunks_iter(Axis(0), share);
        let outputs = values.axis_chunks_iter_mut(Axis(0), share);

        parallel::map(inputs.zip(outputs), |(x, mut out): (View, ViewMut)| {
            self.for_each_strip(x, |rows, strip| {
                dense::set_product(out.slice_mut(s![rows, ..]), strip, coefficients.t());
            });
        });
        values
    }

    /// As [`Self::evaluate`], for many blocks of rows. A lattice prepares a fast transform once.
    pub fn evaluator<'a>(&'a self, coefficients: View<'a>) -> impl Fn(View) -> Matrix + use<'a> {
        let transform = self
            .lattice()
            .map(|lattice| lattice.evaluator(coefficients));
        move |x| match &transform {
            Some(evaluate) => evaluate(x),
            None => self.evaluate(x, coefficients),
        }
    }

    /// RᵀB, where R has a row for each row of `x` and `count` columns.
    ///
    /// R may depend on B, as residuals do, so it is asked for a strip at a time: `fill_factors`
    /// gets a range of rows and those rows of B, and fills in those rows of R.
    pub fn correlate(
        &self,
        x: View,
        count: usize,
        fill_factors: impl Fn(Range<usize>, View, ViewMut) + Sync,
    ) -> Matrix {
        let shape = (count, self.basis_width());
        let partial_sums = parallel::map(parallel::shares(x.nrows()), |share| {
            let mut sum = Matrix::zeros(shape);
            let mut buffer = Vec::new();
            self.for_each_strip(x.slice(s![share.clone(), ..]), |rows, strip| {
                buffer.resize(rows.len() * count, 0.0);
                let mut factors =
                    ViewMut::from_shape((rows.len(), count), &mut buffer).expect("just resized");
                let rows_of_x = share.start + rows.start..share.start + rows.end;
                fill_factors(rows_of_x, strip, factors.view_mut());
                dense::add_product(sum.view_mut(), factors.t(), strip, 1.0);
            });
            sum
        });

        let mut total = Matrix::zeros(shape);
        for sum in partial_sums {
            total += &sum;
        }
        total
    }

    /// BᵀWBv for each row v of `vectors`, making each row of B once. For complex features, B is
    /// their real form.
    pub fn normal_product(&self, block: Block, vectors: View) -> Matrix {
        if !self.is_complex() {
            return self.real_normal_product(block, vectors);
        }

        // The lower half of the real form is the upper half turned, so its part of the product
        // comes from the same columns: turn the vectors, multiply, and turn the result back.
        let stacked = dense::stack(&[dense::owned(vectors), quarter_turn(vectors)]);
        let both = self.real_normal_product(block, stacked.view());
        let (plain, turned) = both.view().split_at(Axis(0), vectors.nrows());
        &plain - &quarter_turn(turned)
    }

    fn real_normal_product(&self, block: Block, vectors: View) -> Matrix {
        self.correlate(block.x, vectors.nrows(), |rows, strip, mut factors| {
            dense::set_product(factors.view_mut(), strip, vectors.t());
            let weights = block.weights.map(|weights| weights.slice_move(s![rows]));
            dense::scale_rows(factors, weights.as_deref());
        })
    }
}
