//! Inner products and distances between rows and a fixed set of points.
//!
//! The points are packed once into [`Tiles`], so that one SIMD vector holds the same coordinate of
//! several points. A few rows are then measured against a few vectors of points at a time, with
//! all their running sums in registers. pulp calls the places in a vector lanes, and each
//! holds one point.
//!
//! Distances are sums over differences. Expanding ‖x − z‖² into a matrix product would lose the
//! digits that tell near rows apart.

use std::marker::PhantomData;

use ndarray::{Array2, Axis};
use pulp::{Arch, Simd, WithSimd};

use super::real::{Real, converted, lanes};
use super::{Matrix, View, dense};

/// The bytes of one coordinate of all the points of a tile: two vectors of the widest instruction
/// set.
const TILE_BYTES: usize = 128;

/// The points in one tile. A range of points must start with a tile.
pub const fn tile_points<T>() -> usize {
    TILE_BYTES / size_of::<T>()
}

/// Those of double precision.
pub const TILE: usize = tile_points::<f64>();

/// The rows that are measured together, and so share each load of a tile.
pub const ROWS: usize = 4;

/// The SIMD vectors of points that are measured together. With [`ROWS`] that makes eight running
/// sums, which leave half of AVX2's sixteen registers for the operands.
pub const VECTORS: usize = 2;

/// The axes that share one sweep over a matrix of weights. Their sums stay in the first-level
/// cache.
const AXES_PER_SWEEP: usize = 4;

/// What is measured between a row x and a point z. Each is a sum of one term for every axis.
#[derive(Clone, Copy, PartialEq)]
pub enum Metric {
    /// Σ xᵢ zᵢ
    Product,
    /// Σ (xᵢ − zᵢ)²
    SquaredDistance,
    /// Σ |xᵢ − zᵢ|
    Manhattan,
}

/// The term of a [`Metric`] as a type, so that each metric gets an inner loop of its own.
trait Term {
    /// `sum` plus the term for the coordinates `x` and `z`.
    fn add<S: Simd, T: Real>(
        simd: S,
        sum: T::Vector<S>,
        x: T::Vector<S>,
        z: T::Vector<S>,
    ) -> T::Vector<S>;
}

struct Product;

impl Term for Product {
    #[inline(always)]
    fn add<S: Simd, T: Real>(
        simd: S,
        sum: T::Vector<S>,
        x: T::Vector<S>,
        z: T::Vector<S>,
    ) -> T::Vector<S> {
        T::add_product(simd, sum, x, z)
    }
}

struct SquaredGap;

impl Term for SquaredGap {
    #[inline(always)]
    fn add<S: Simd, T: Real>(
        simd: S,
        sum: T::Vector<S>,
        x: T::Vector<S>,
        z: T::Vector<S>,
    ) -> T::Vector<S> {
        let gap = T::difference(simd, x, z);
        T::add_product(simd, sum, gap, gap)
    }
}

struct AbsoluteGap;

impl Term for AbsoluteGap {
    #[inline(always)]
    fn add<S: Simd, T: Real>(
        simd: S,
        sum: T::Vector<S>,
        x: T::Vector<S>,
        z: T::Vector<S>,
    ) -> T::Vector<S> {
        let gap = T::difference(simd, x, z);
        T::add_size(simd, sum, gap)
    }
}

/// One coordinate of every point of a tile, aligned to a cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct TileAxis {
    bits: [u64; TILE],
}

/// Points in tiles, each stored axis by axis. Zeros fill up the last tile.
#[derive(Clone)]
pub struct Tiles<T = f64> {
    /// Every axis of the first tile, then every axis of the second, and so on.
    axes: Vec<TileAxis>,
    count: usize,
    dimension: usize,
    precision: PhantomData<T>,
}

impl<T: Real> Tiles<T> {
    const POINTS: usize = tile_points::<T>();

    /// Packs the rows of `points`.
    pub fn new(points: View) -> Self {
        let (count, dimension) = points.dim();
        let zeros = TileAxis { bits: [0; TILE] };

        let mut axes = vec![zeros; count.div_ceil(Self::POINTS) * dimension];
        let tiles = axes.chunks_mut(dimension.max(1));
        for (tile, points) in tiles.zip(points.axis_chunks_iter(Axis(0), Self::POINTS)) {
            for (axis, tile_axis) in tile.iter_mut().enumerate() {
                let slots: &mut [T] = bytemuck::cast_slice_mut(&mut tile_axis.bits);
                for (point, slot) in slots.iter_mut().take(points.nrows()).enumerate() {
                    *slot = T::of(points[[point, axis]]);
                }
            }
        }

        Self {
            axes,
            count,
            dimension,
            precision: PhantomData,
        }
    }

    /// Measures each row of `x` against the points from `first` on, which starts a tile.
    ///
    /// `x` and `out` are row-major, with the same number of rows. Each row of `out` is filled from
    /// its start, until it or the points run out.
    pub fn measure(&self, metric: Metric, x: &[T], first: usize, out: &mut [T]) {
        let arch = Arch::new();
        match metric {
            Metric::Product => self.measure_on::<Product>(arch, x, first, out),
            Metric::SquaredDistance => self.measure_on::<SquaredGap>(arch, x, first, out),
            Metric::Manhattan => self.measure_on::<AbsoluteGap>(arch, x, first, out),
        }
    }

    fn measure_on<M: Term>(&self, arch: Arch, x: &[T], first: usize, out: &mut [T]) {
        arch.dispatch(Measure::<M, T> {
            tiles: self,
            x,
            first,
            out,
            term: PhantomData,
        });
    }

    /// For each axis, the coordinates of [`VECTORS`] vectors of points, from `point` on.
    #[inline(always)]
    pub(super) fn coordinates<S: Simd>(
        &self,
        point: usize,
    ) -> impl Iterator<Item = &[T::Vector<S>]> {
        let tile = &self.axes[point / Self::POINTS * self.dimension..][..self.dimension];
        let first_vector = point % Self::POINTS / lanes::<T, S>();
        tile.iter().map(move |axis| {
            let (vectors, _) = T::vectors::<S>(bytemuck::cast_slice(&axis.bits));
            &vectors[first_vector..][..VECTORS]
        })
    }

    /// The inner products of each of `rows` with [`VECTORS`] vectors of points, from `point` on.
    #[inline(always)]
    pub(super) fn products<S: Simd>(
        &self,
        simd: S,
        rows: [&[T]; ROWS],
        point: usize,
    ) -> [[T::Vector<S>; VECTORS]; ROWS] {
        self.measure_block::<S, Product, ROWS>(simd, rows, point)
    }

    /// The metric between each of `rows` and [`VECTORS`] vectors of points, from `point` on.
    #[inline(always)]
    fn measure_block<S: Simd, M: Term, const COUNT: usize>(
        &self,
        simd: S,
        rows: [&[T]; COUNT],
        point: usize,
    ) -> [[T::Vector<S>; VECTORS]; COUNT] {
        let mut sums = [[T::splat(simd, T::zero()); VECTORS]; COUNT];
        for (axis, z) in self.coordinates::<S>(point).enumerate() {
            for (sums, row) in sums.iter_mut().zip(rows) {
                let x = T::splat(simd, row[axis]);
                sums[0] = M::add::<S, T>(simd, sums[0], x, z[0]);
                sums[1] = M::add::<S, T>(simd, sums[1], x, z[1]);
            }
        }
        sums
    }
}

struct Measure<'a, M, T> {
    tiles: &'a Tiles<T>,
    x: &'a [T],
    first: usize,
    out: &'a mut [T],
    term: PhantomData<M>,
}

impl<M: Term, T: Real> WithSimd for Measure<'_, M, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // A search for one row's neighbours would otherwise do the work of a whole group.
        if self.x.len() == self.tiles.dimension {
            self.in_groups::<S, 1>(simd);
        } else {
            self.in_groups::<S, ROWS>(simd);
        }
    }
}

impl<M: Term, T: Real> Measure<'_, M, T> {
    #[inline(always)]
    fn in_groups<S: Simd, const COUNT: usize>(self, simd: S) {
        let d = self.tiles.dimension;
        let stride = self.out.len() / (self.x.len() / d);
        let width = stride.min(self.tiles.count - self.first);
        let block_width = VECTORS * lanes::<T, S>();

        let groups = self.x.chunks(COUNT * d);
        for (x, out) in groups.zip(self.out.chunks_mut(COUNT * stride)) {
            // A short last group repeats its last row, and the copies' results are discarded.
            let last = x.len() / d - 1;
            let rows: [&[T]; COUNT] = std::array::from_fn(|row| &x[row.min(last) * d..][..d]);

            for start in (0..width).step_by(block_width) {
                let sums = self
                    .tiles
                    .measure_block::<S, M, COUNT>(simd, rows, self.first + start);

                let is_whole_block = last + 1 == COUNT && start + block_width <= width;
                if is_whole_block {
                    for (row, sums) in sums.into_iter().enumerate() {
                        let slots = &mut out[row * stride + start..][..block_width];
                        let (vectors, _) = T::vectors_mut::<S>(slots);
                        vectors[0] = sums[0];
                        vectors[1] = sums[1];
                    }
                } else {
                    // Only this copy is borrowed as a slice, so the sums can stay in registers.
                    let in_memory = sums;
                    let kept = block_width.min(width - start);
                    for (sums, out) in in_memory.iter().zip(out.chunks_mut(stride)) {
                        out[start..][..kept].copy_from_slice(&bytemuck::cast_slice(sums)[..kept]);
                    }
                }
            }
        }
    }
}

/// For each axis, the sum over pairs of points of their weight times that axis's term of the
/// metric. `weights` has a slice for each point, of its weights with the later ones. The gradient
/// of a likelihood in the bandwidths has this form.
pub fn weighted_gaps<T: Real>(metric: Metric, points: View, weights: &[&[T]]) -> Vec<f64> {
    match metric {
        Metric::Product => weighted_terms::<Product, T>(points, weights),
        Metric::SquaredDistance => weighted_terms::<SquaredGap, T>(points, weights),
        Metric::Manhattan => weighted_terms::<AbsoluteGap, T>(points, weights),
    }
}

/// For each point i and axis, the sum over j of `weights[i, j]` times the sign of point j's
/// coordinate less point i's. The gradient of Manhattan distances in the points has this form.
pub fn weighted_signs<T: Real>(points: View, weights: &Array2<T>) -> Matrix {
    let sums = Arch::new().dispatch(WeightedSigns {
        axes: &converted(&points.t()),
        weights,
    });
    converted(&sums.t())
}

struct WeightedSigns<'a, T> {
    /// A row for each axis, with that coordinate of every point.
    axes: &'a Array2<T>,
    /// Symmetric, so that a row serves for its column.
    weights: &'a Array2<T>,
}

impl<T: Real> WithSimd for WeightedSigns<'_, T> {
    type Output = Array2<T>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Array2<T> {
        let mut sums = Array2::zeros(self.axes.dim());
        let axes = dense::rows_mut(&mut sums).zip(dense::rows(self.axes));
        let varies = |axis: &[T]| axis.iter().any(|&value| value != axis[0]);
        let mut varying = Vec::from_iter(axes.filter(|(_, axis)| varies(axis)));

        for axes in varying.chunks_mut(AXES_PER_SWEEP) {
            for (j, weights) in dense::rows(self.weights).enumerate() {
                for (sums, axis) in axes.iter_mut() {
                    let other = axis[j];
                    for ((sum, &weight), &own) in sums.iter_mut().zip(weights).zip(*axis) {
                        let up = if other > own { weight } else { T::zero() };
                        let down = if other < own { weight } else { T::zero() };
                        *sum += up - down;
                    }
                }
            }
        }
        sums
    }
}

fn weighted_terms<M: Term, T: Real>(points: View, weights: &[&[T]]) -> Vec<f64> {
    Arch::new().dispatch(WeightedTerms::<M, T> {
        axes: &converted(&points.t()),
        weights,
        term: PhantomData,
    })
}

struct WeightedTerms<'a, M, T> {
    /// A row for each axis, with that coordinate of every point.
    axes: &'a Array2<T>,
    weights: &'a [&'a [T]],
    term: PhantomData<M>,
}

impl<M: Term, T: Real> WithSimd for WeightedTerms<'_, M, T> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let zero = T::splat(simd, T::zero());
        let mut totals = vec![zero; self.axes.nrows()];

        for (i, weights) in self.weights.iter().enumerate() {
            // What is left over after the whole vectors is padded with weights of zero.
            let (weights, last_weights) = T::vectors::<S>(weights);
            let last_weights = T::padded(simd, last_weights);

            for (total, axis) in totals.iter_mut().zip(dense::rows(self.axes)) {
                let x = T::splat(simd, axis[i]);
                let (others, last_others) = T::vectors::<S>(&axis[i + 1..]);
                let last_terms = M::add::<S, T>(simd, zero, x, T::padded(simd, last_others));

                let mut sum = T::times(simd, last_weights, last_terms);
                for (weight, z) in weights.iter().zip(others) {
                    let terms = M::add::<S, T>(simd, zero, x, *z);
                    sum = T::add_product(simd, sum, *weight, terms);
                }
                *total = T::plus(simd, *total, sum);
            }
        }

        totals
            .into_iter()
            .map(|total| T::total(simd, total).double())
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::{assert_close, instruction_sets};

    fn check<T: Term>(term: fn(f64, f64) -> f64) {
        let rng = &mut stream(0, "test", 0);
        for (rows, points, d, first) in [(1, 1, 1, 0), (9, 37, 3, 0), (8, 96, 17, 2 * TILE)] {
            let x = normal_matrix(rows, d, rng);
            let z = normal_matrix(points, d, rng);
            let tiles = Tiles::<f64>::new(z.view());
            let expected = Matrix::from_shape_fn((rows, points - first), |(i, j)| {
                (0..d).map(|k| term(x[[i, k]], z[[first + j, k]])).sum()
            });

            for arch in instruction_sets() {
                let mut found = Matrix::zeros(expected.dim());
                let out = dense::entries_mut(&mut found);
                tiles.measure_on::<T>(arch, dense::entries(&x), first, out);
                assert_close(&found, &expected, 1e-13);

                let mut in_f32 = vec![0.0; expected.len()];
                let x: Vec<f32> = x.iter().map(|&value| value as f32).collect();
                Tiles::new(z.view()).measure_on::<T>(arch, &x, first, &mut in_f32);
                let in_f32 = in_f32.into_iter().map(f64::from).collect();
                assert_close(&dense::matrix(in_f32, expected.ncols()), &expected, 3e-5);
            }
        }
    }

    #[test]
    fn every_metric_matches_its_definition_on_every_instruction_set() {
        check::<Product>(|x, z| x * z);
        check::<SquaredGap>(|x, z| (x - z) * (x - z));
        check::<AbsoluteGap>(|x, z| (x - z).abs());
    }
}
