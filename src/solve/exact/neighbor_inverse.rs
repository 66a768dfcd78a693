//! A sparse approximation of (K + λW⁻¹)⁻¹, to precondition conjugate gradients.
//!
//! Row i of a sparse triangle B takes off row i's prediction from its earlier neighbours, and a
//! diagonal D holds the variances of what is left. If the neighbours were all the earlier rows,
//! BᵀD⁻¹B would be the inverse itself.
//!
//! The rows are in [`coarse_to_fine`] order, and each *strip* of consecutive rows pools its
//! neighbours. A row then has several times as many, and one factorisation serves the whole strip.
//!
//! A low-rank part ZZᵀ and the [`Repeats`] SSᵀ may be taken out of K first, and put back by
//! Woodbury's formula.

use std::ops::Range;

use ndarray::{Array1, ArrayView1, ArrayView2, Axis, concatenate, s};

use super::repeats::Repeats;
use crate::data::{Dataset, Rows};
use crate::kernel::{Covariance, KernelCenters};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::nearest::{NearestToGroup, TREE_AXES};
use crate::numeric::progress::Task;
use crate::numeric::real::{Real, converted, rounded};
use crate::numeric::statistics::root_mean_square;
use crate::numeric::{Matrix, View, coarse_to_fine, dense, parallel};
use crate::solve::neighbors::{NeighborSearch, f32_centers, noisy_matrix, pooled, safe_lambda};

/// Up to this many first rows are conditioned on every row before them. That is cheap, and gives a
/// trend or a cycle something to go by.
const FIRST_ROWS: usize = 512;

/// The rows that pool their neighbours.
const STRIP_ROWS: usize = 16;

/// How many nearest rows each row looks at: the fewest in the finest level, and more in coarser
/// ones. About two thirds of them come earlier in the order, and only those can be used. More save
/// iterations, and cost time and memory to set up.
const FEWEST_NEIGHBORS: usize = 16;
const MOST_NEIGHBORS: usize = 128;
/// In three inputs a product costs several times as much as in two. So more neighbours pay, and
/// this many take under half the iterations.
const FEWEST_NEIGHBORS_IN_SPACE: usize = 64;

/// With more inputs than a tree can search, neighbours are many and far. So this many rows pool
/// theirs, and are given a fixed number of earlier rows.
const WIDE_STRIP_ROWS: usize = 96;
const WIDE_STRIP_GIVEN: usize = 224;

/// Where several nearnesses pool their neighbours, a strip takes this many for each that one row
/// looks at, up to [`MOST_POOLED`].
const POOLED_PER_NEIGHBOR: usize = 6;
const MOST_POOLED: usize = 320;

/// Rounding may change a strip's matrix by this share of its noise. That is far less than the
/// neighbours leave out, and changes only the number of iterations.
const ROUNDING: f64 = 0.1;

/// Some consecutive rows of D^(−1/2) B, in the only columns where they are not zero.
struct Strip {
    columns: Vec<usize>,
    values: Matrix,
}

pub struct NeighborInverse {
    strips: Vec<Strip>,
    z: Option<Matrix>,
    repeats: Repeats,
    /// The factor of I + UᵀBᵀD⁻¹BU, where U has the columns of Z and then those of S.
    capacitance: Option<Cholesky>,
}

/// The matrix K + λW⁻¹ − ZZᵀ that the strips approximate.
struct Remainder<'a> {
    covariance: &'a Covariance,
    lambda: f64,
    data: &'a Dataset,
    z: Option<View<'a>>,
}

impl Remainder<'_> {
    /// Conditions each of `rows` on those before it, and on the earlier rows `given`.
    fn strip(&self, rows: Range<usize>, given: Vec<usize>) -> Strip {
        let mut columns = given;
        columns.extend(rows.clone());

        let block = self.data.take(&columns);
        let in_f32 = f32_centers(self.covariance, self.lambda, &block, ROUNDING);
        let whitening = in_f32.and_then(|own| self.whitening(&own, &block, &columns, rows.len()));
        let whitening = whitening.or_else(|| {
            let centers = KernelCenters::new(self.covariance, block.x.view());
            self.whitening(&centers, &block, &columns, rows.len())
        });
        if let Some(values) = whitening {
            return Strip { columns, values };
        }

        // If the block cannot be factored, its rows get a diagonal (Jacobi) preconditioner.
        let own = block.last(rows.len());
        let variances = self.covariance.variances(own.x.view()) + self.lambda / own.all_weights();
        Strip {
            columns: rows.collect(),
            values: Matrix::from_diag(&variances.sqrt().recip()),
        }
    }

    /// The last `count` rows of the whitening of a `block` of these `rows`, if it can be factored.
    fn whitening<T: Real>(
        &self,
        centers: &KernelCenters<T>,
        block: &Dataset,
        rows: &[usize],
        count: usize,
    ) -> Option<Matrix> {
        let mut matrix = noisy_matrix(centers, self.lambda, block);
        if let Some(z) = self.z {
            let z = dense::take_rows(z, rows);
            let values = rounded(dense::entries(&z));
            let z = ArrayView2::from_shape(z.dim(), &values).expect("the same shape");
            dense::add_scaled_gram(matrix.view_mut(), z.t(), -T::one());
        }
        let factor = Cholesky::new(matrix, 0.0).ok()?;
        Some(converted(&factor.last_whitening_rows(count)))
    }
}

impl Strip {
    /// The product of the rows of `vectors` with the strip's transpose.
    fn whitened(&self, vectors: View) -> Matrix {
        let entries = dense::take_rows(vectors.t(), &self.columns);
        dense::product(dense::owned(entries.t()).view(), self.values.t())
    }

    /// Adds SᵀS times each row of `vectors` to `sums`, where S is this strip.
    fn add_product(&self, vectors: View, sums: &mut Matrix) {
        let products = dense::product(self.whitened(vectors).view(), self.values.view());

        for (product, sum) in dense::rows(&products).zip(dense::rows_mut(sums)) {
            for (&column, value) in self.columns.iter().zip(product) {
                sum[column] += value;
            }
        }
    }
}

pub fn is_in_space(covariance: &Covariance) -> bool {
    covariance.is_plain() && covariance.dimension() == TREE_AXES
}

/// The neighbours for a level that ends after `end` of all the `rows`. To a coarse level the short
/// scales look like noise, which takes more neighbours to average out. Such a level has few rows,
/// so the cost is small.
fn neighbor_count(covariance: &Covariance, end: usize, rows: usize) -> usize {
    let fewest = if is_in_space(covariance) {
        FEWEST_NEIGHBORS_IN_SPACE
    } else {
        FEWEST_NEIGHBORS
    };
    let growth = (rows as f64 / end as f64).sqrt();
    ((fewest as f64 * growth) as usize).min(MOST_NEIGHBORS)
}

/// There is none if U has no columns.
fn capacitance(strips: &[Strip], z: Option<View>, repeats: &Repeats) -> Option<Cholesky> {
    let rank = z.map_or(0, |z| z.ncols());
    let points = repeats.len();
    let size = Some(rank + points).filter(|&size| size > 0)?;

    // The blocks of Z with itself, of E with Z, and of E with itself.
    let shares = parallel::map(strips.chunks(parallel::share(strips.len())), |strips| {
        let mut blocks = [(rank, rank), (points, rank), (points, points)].map(Matrix::zeros);
        for strip in strips {
            let whitened = |own: Matrix| dense::product(strip.values.view(), own.view());
            let of_z = z.map(|z| whitened(dense::take_rows(z, &strip.columns)));
            if let Some(of_z) = &of_z {
                dense::add_gram(blocks[0].view_mut(), of_z.view());
            }
            if points == 0 {
                continue;
            }

            let (used, part) = repeats.part(&strip.columns);
            let of_points = whitened(part);
            if let Some(of_z) = &of_z {
                let own = dense::product(of_points.t(), of_z.view());
                for (&point, row) in used.iter().zip(own.rows()) {
                    blocks[1].row_mut(point).scaled_add(1.0, &row);
                }
            }
            for ((i, j), value) in dense::product(of_points.t(), of_points.view()).indexed_iter() {
                blocks[2][[used[i], used[j]]] += value;
            }
        }
        blocks
    });
    let [of_z, between, of_points] = shares
        .into_iter()
        .reduce(|[a, b, c], [d, e, f]| [a + d, b + e, c + f])?;

    let root = &repeats.root;
    let mut gram = Matrix::zeros((size, size));
    gram.slice_mut(s![..rank, ..rank]).assign(&of_z);
    gram.slice_mut(s![..rank, rank..])
        .assign(&root.dot(&between).t());
    gram.slice_mut(s![rank.., rank..])
        .assign(&root.dot(&of_points).dot(&root.t()));
    Cholesky::new(gram, 1.0).ok()
}

impl NeighborInverse {
    /// The rows of `data` must be in coarse-to-fine order. `z` has a row for each, and K − ZZᵀ must
    /// have no negative eigenvalue. The `covariance` lacks the terms of the `repeats`.
    pub fn new(
        covariance: &Covariance,
        lambda: f64,
        data: &Dataset,
        z: Option<Matrix>,
        repeats: Repeats,
    ) -> Self {
        let task = Task::new("finding neighbours", data.len());

        let remainder = Remainder {
            covariance,
            lambda: safe_lambda(covariance, lambda, data),
            data,
            z: z.as_ref().map(|z| z.view()),
        };
        let scales = covariance.finest_scales();
        let strip = |rows: Range<usize>, given: Vec<usize>| {
            task.advance(rows.len());
            remainder.strip(rows, given)
        };

        let ends = coarse_to_fine::level_ends(data.len());
        let first = ends.partition_point(|&end| end <= FIRST_ROWS) - 1;
        let mut strips = vec![strip(0..ends[first], Vec::new())];

        let nearnesses = covariance.nearnesses();
        let is_wide = covariance.is_plain() && data.x.ncols() > TREE_AXES;
        let groups = is_wide.then(|| NearestToGroup::new(data.x.view(), &scales));
        for &[start, end] in ends[first..].array_windows() {
            let pieces = |size: usize| {
                let pieces = parallel::pieces(end - start, size);
                pieces.map(|piece| start + piece.start..start + piece.end)
            };

            if let Some(groups) = &groups {
                strips.extend(parallel::map(pieces(WIDE_STRIP_ROWS), |rows| {
                    strip(rows.clone(), groups.before(rows, WIDE_STRIP_GIVEN))
                }));
            } else {
                let searches = parallel::map(&nearnesses, |own| {
                    NeighborSearch::new(own, data.x.slice(s![..end, ..]))
                });
                let count = neighbor_count(covariance, end, data.len());
                let most = match searches.len() {
                    1 => usize::MAX,
                    _ => MOST_POOLED.min(POOLED_PER_NEIGHBOR * count),
                };
                strips.extend(parallel::map(pieces(STRIP_ROWS), |rows| {
                    let x = data.x.slice(s![rows.clone(), ..]);
                    let given = pooled(&searches, x, count, most, |&row| row < rows.start);
                    strip(rows, given)
                }));
            }
        }

        Self {
            capacitance: capacitance(&strips, z.as_ref().map(|z| z.view()), &repeats),
            strips,
            z,
            repeats,
        }
    }

    /// The root mean square error of predicting an entry of `targets` from its neighbours, over the
    /// last rows, whose neighbours are nearest.
    pub fn prediction_error(&self, targets: ArrayView1<f64>) -> f64 {
        let mut errors = Vec::new();
        for strip in &self.strips[self.strips.len() / 2..] {
            let given = strip.columns.len() - strip.values.nrows();
            let scales = strip.values.slice(s![.., given..]).into_diag();
            errors.extend(&strip.whitened(targets.insert_axis(Axis(0))).row(0) / &scales);
        }
        root_mean_square(&errors)
    }

    /// The diagonal of BᵀD⁻¹B. Each entry is about one over the variance of a row given all the
    /// others, and a little more if there is a low-rank part.
    pub fn diagonal(&self, rows: usize) -> Array1<f64> {
        let mut diagonal = Array1::zeros(rows);
        for strip in &self.strips {
            for values in dense::rows(&strip.values) {
                for (&column, value) in strip.columns.iter().zip(values) {
                    diagonal[column] += value * value;
                }
            }
        }
        diagonal
    }

    /// The product with each row of `vectors`.
    pub fn apply(&self, vectors: View) -> Matrix {
        let plain = self.apply_strips(vectors);
        let Some(factor) = &self.capacitance else {
            return plain;
        };

        let mut projected = self.repeats.project(&plain);
        if let Some(z) = &self.z {
            projected = concatenate![Axis(1), dense::product(plain.view(), z.view()), projected];
        }
        let effects = factor.solve(projected.view());
        let (of_z, of_points) = effects
            .view()
            .split_at(Axis(1), factor.size() - self.repeats.len());

        let mut explained = match &self.z {
            Some(z) => dense::product(of_z, z.t()),
            None => Matrix::zeros(plain.dim()),
        };
        self.repeats.add_product(of_points, &mut explained);
        plain - self.apply_strips(explained.view())
    }

    /// The product with BᵀD⁻¹B.
    fn apply_strips(&self, vectors: View) -> Matrix {
        let share = parallel::share(self.strips.len());
        let parts = parallel::map(self.strips.chunks(share), |strips| {
            let mut sums = Matrix::zeros(vectors.dim());
            for strip in strips {
                strip.add_product(vectors, &mut sums);
            }
            sums
        });
        let total = parts.into_iter().reduce(|sum, part| sum + part);
        total.unwrap_or_default()
    }
}
