//! Sums ZᵀWZ and ZᵀWy by matrix products.
//!
//! Each block of rows is divided among the threads. A thread makes the features of its share a
//! strip of rows at a time, and adds their products to its own [`PartialSums`]. Those are added up
//! at the end, in a fixed order.

use std::ops::Range;

use ndarray::{Array2, ArrayView1, s};

use super::gram::{Gram, Products};
use super::{Features, Mixing, Sketch};
use crate::data::Block;
use crate::numeric::{Matrix, View, ViewMut, dense, parallel};

/// Each thread sums into a Gram matrix of its own, and so waits for no other, as long as together
/// they hold at most this many values (72 MiB). Past that, the threads share one product.
const PRIVATE_GRAM_VALUES: usize = 9 << 20;

/// The rows in a strip that one thread multiplies out. Each strip costs a pass over the Gram
/// matrix, which favours long ones, and short ones stay in cache.
const STRIP_ROWS_ALONE: usize = 256;

/// The rows in a strip that the threads share. It is longer, since they must meet after each.
const STRIP_ROWS_SHARED: usize = 512;

/// A strip of very wide features is shortened to about this many values (128 MiB).
const MOST_STRIP_VALUES: usize = 1 << 24;

/// Smaller values become zero in single precision. Products of the rest are at least 10⁻³⁰, well
/// above the subnormal numbers, on which processors are slow.
const NEGLIGIBLE_IN_SINGLE_PRECISION: f64 = 1e-15;

/// ZᵀWZ and ZᵀWy over the rows so far.
pub struct DenseSums {
    /// One for each thread, or a single one that all the threads work on.
    partials: Vec<PartialSums>,
    /// For late whitening, the number of leading columns that are still whitened row by row. The
    /// other columns are whitened once, in the finished sums.
    pub early_columns: Option<usize>,
}

impl DenseSums {
    pub fn new(width: usize, targets: usize) -> Self {
        let threads = parallel::threads();
        let count = if threads * width * width <= PRIVATE_GRAM_VALUES {
            threads
        } else {
            1
        };
        Self {
            partials: (0..count)
                .map(|_| PartialSums::new(width, targets))
                .collect(),
            early_columns: None,
        }
    }

    /// Keeps the Gram matrix in single precision. This must come before any rows are added.
    pub fn use_single_precision(&mut self) {
        for partial in &mut self.partials {
            let width = partial.cross.ncols();
            partial.gram = GramSum::Single(Array2::zeros((width, width)));
        }
    }

    pub fn add(&mut self, features: &Features, block: Block) {
        // Scaling the rows of both Z and y by √W gives the weighted sums as plain products.
        let roots = block.root_weights();
        let mut targets = Matrix::ones((block.len(), block.y.ncols() + 1));
        targets.slice_mut(s![.., ..-1]).assign(&block.y);
        dense::scale_rows(targets.view_mut(), roots.as_deref());
        let rows = WeightedRows {
            fill: &|rows, out| features.fill(block.x.slice(s![rows, ..]), out),
            targets: targets.view(),
            roots: roots.as_ref().map(|roots| roots.view()),
        };
        self.add_rows(features, &rows);
    }

    pub fn add_sketch(&mut self, features: &Features, sketch: &Sketch) {
        let targets = sketch.targets();
        let rows = WeightedRows {
            fill: &|sums, out| sketch.fill(features, sums, out),
            targets: targets.view(),
            roots: None,
        };
        self.add_rows(features, &rows);
    }

    fn add_rows(&mut self, features: &Features, rows: &WeightedRows) {
        let count = rows.targets.nrows();
        let shares = parallel::pieces(count, count.div_ceil(self.partials.len()));
        parallel::map(self.partials.iter_mut().zip(shares), |(partial, share)| {
            partial.add(features, rows, share, self.early_columns);
        });
    }

    /// With `is_complex`, the Gram matrix is that of complex features, and not of their real
    /// columns.
    pub fn finish(mut self, features: &Features, is_complex: bool) -> Products {
        let first = self.partials.remove(0);
        let mut gram = first.gram.into_double();
        let mut cross = first.cross;
        for partial in self.partials {
            partial.gram.add_to(&mut gram);
            cross += &partial.cross;
        }

        if let Some(early_columns) = self.early_columns
            && let Mixing::Whiten(factor) = &features.mixing
        {
            factor.whiten_gram(&mut gram, early_columns);
            factor.whiten_columns(cross.view_mut(), early_columns..factor.size());
        }
        if is_complex {
            make_complex(&mut gram);
        }
        Products {
            gram: Gram::Dense(gram),
            cross,
        }
    }
}

/// Some rows, ready to be summed.
struct WeightedRows<'a> {
    /// Fills a row-major slice with the basis values of a range of the rows.
    fill: &'a (dyn Fn(Range<usize>, &mut [f64]) + Sync),
    /// The targets and a column of ones, already multiplied by `roots`.
    targets: View<'a>,
    /// The square roots of the weights.
    roots: Option<ArrayView1<'a, f64>>,
}

/// The sums over one thread's share of each block.
struct PartialSums {
    gram: GramSum,
    cross: Matrix,
    /// Room for the basis values of a strip, kept so that it is allocated once.
    buffer: Vec<f64>,
}

impl PartialSums {
    fn new(width: usize, targets: usize) -> Self {
        Self {
            gram: GramSum::Double(Matrix::zeros((width, width))),
            cross: Matrix::zeros((targets + 1, width)),
            buffer: Vec::new(),
        }
    }

    fn add(
        &mut self,
        features: &Features,
        rows: &WeightedRows,
        share: Range<usize>,
        early_columns: Option<usize>,
    ) {
        // Memory that is first read and then written is mapped twice, and the second time
        // interrupts every thread.
        if self.buffer.is_empty() {
            self.gram.write_zeros();
        }

        let width = features.basis_width();
        for piece in parallel::pieces(share.len(), strip_rows(width)) {
            let count = piece.len();
            let strip = share.start + piece.start..share.start + piece.end;
            let values = dense::aligned(&mut self.buffer, count * width);
            (rows.fill)(strip.clone(), values);
            let mut basis = ViewMut::from_shape((count, width), values).expect("whole rows");

            let mut projected;
            let mut z = match &features.mixing {
                Mixing::None => basis.view_mut(),
                Mixing::Whiten(factor) => {
                    factor.whiten_columns(basis.view_mut(), 0..early_columns.unwrap_or(width));
                    basis.view_mut()
                }
                Mixing::Project(matrix) => {
                    projected = dense::product(basis.view(), matrix.view());
                    projected.view_mut()
                }
            };
            let roots = rows.roots.map(|roots| roots.slice_move(s![strip.clone()]));
            dense::scale_rows(z.view_mut(), roots.as_deref());

            self.gram.add(z.view());
            let targets = rows.targets.slice(s![strip, ..]);
            dense::add_product(self.cross.view_mut(), targets.t(), z.view(), 1.0);
        }
    }
}

/// How many rows of `width` basis values to make at a time.
fn strip_rows(width: usize) -> usize {
    let rows = if parallel::threads() > 1 {
        STRIP_ROWS_SHARED
    } else {
        STRIP_ROWS_ALONE
    };
    rows.min(MOST_STRIP_VALUES / width + 1)
}

/// The upper triangle of a running ZᵀZ, in double or in single precision.
enum GramSum {
    Double(Matrix),
    Single(Array2<f32>),
}

impl GramSum {
    fn write_zeros(&mut self) {
        match self {
            Self::Double(gram) => dense::fill_upper(gram.view_mut(), 0.0),
            Self::Single(gram) => dense::fill_upper(gram.view_mut(), 0.0),
        }
    }

    fn add(&mut self, z: View) {
        match self {
            Self::Double(gram) => dense::add_gram(gram.view_mut(), z),
            Self::Single(gram) => dense::add_gram(gram.view_mut(), z.mapv(to_single).view()),
        }
    }

    fn add_to(self, total: &mut Matrix) {
        match self {
            Self::Double(gram) => *total += &gram,
            Self::Single(gram) => total.zip_mut_with(&gram, |sum, &part| *sum += f64::from(part)),
        }
    }

    fn into_double(self) -> Matrix {
        match self {
            Self::Double(gram) => gram,
            Self::Single(gram) => gram.mapv(f64::from),
        }
    }
}

fn to_single(value: f64) -> f32 {
    if value.abs() < NEGLIGIBLE_IN_SINGLE_PRECISION {
        0.0
    } else {
        value as f32
    }
}

/// Turns the Gram matrix of the columns [C S] into the real form of that of C − iS, which is
/// [R J; −J R] with R = CᵀC + SᵀS and J = CᵀS − SᵀC. Both are upper triangles.
fn make_complex(gram: &mut Matrix) {
    let half = gram.nrows() / 2;
    for i in 0..half {
        for j in i..half {
            let real = gram[[i, j]] + gram[[half + i, half + j]];
            let imaginary = gram[[i, half + j]] - gram[[j, half + i]];
            gram[[i, j]] = real;
            gram[[half + i, half + j]] = real;
            gram[[i, half + j]] = imaginary;
            gram[[j, half + i]] = -imaginary;
        }
    }
}
