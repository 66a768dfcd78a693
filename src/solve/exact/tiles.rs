//! Products with the kernel matrix, from tiles of its upper triangle.
//!
//! The tiles are stored as far as memory allows, and the rest are computed anew for each product.
//! Each thread has a fixed set of them, so that a product repeats to the last bit. They may be in
//! single precision, but the sums over tiles are always in double.

use std::ops::Range;

use ndarray::{Array2, ArrayRef1, ArrayView2, ArrayViewMut2, s};

use crate::kernel::KernelCenters;
use crate::numeric::progress::Task;
use crate::numeric::real::{Real, converted, is_double, largest_size};
use crate::numeric::{Matrix, View, dense, memory, parallel};

/// A tile takes 256 kB, so it is still in a core's cache when it is used again for its mirror
/// image.
const TILE_BYTES: usize = 1 << 18;
const TILE_ROWS: usize = 64;
/// At most this much of the triangle is stored, which is all of it for 22,000 rows.
const MOST_F64_BYTES: f64 = 2e9;
/// In single precision a tile is computed nearly as soon as it is read from memory, so less is worth
/// storing. This is all of it for 20,000 rows.
const MOST_F32_BYTES: f64 = 8.1e8;
/// Nor may it take more than this share of the memory, since the rows and a preconditioner need
/// room too.
const MOST_MEMORY_SHARE: f64 = 0.5;

/// Multiplies vectors by √W K √W.
pub struct KernelProduct<'a, T = f64> {
    centers: &'a KernelCenters<T>,
    /// The diagonal of √W, if there are weights.
    roots: Option<&'a ArrayRef1<f64>>,
    /// For each thread, the values of its first tiles one after another.
    stored: Vec<Vec<T>>,
}

/// A rectangle of K that starts on the diagonal or to its right.
struct Tile {
    rows: Range<usize>,
    columns: Range<usize>,
}

impl Tile {
    fn size(&self) -> usize {
        self.rows.len() * self.columns.len()
    }

    /// Adds to `sum` what this tile and its mirror image contribute to K times each row of
    /// `vectors`.
    fn add_product<T: Real>(
        &self,
        values: &[T],
        vectors: ArrayView2<T>,
        sum: &mut Matrix,
        scratch: &mut Vec<T>,
    ) {
        let Self { rows, columns } = self;
        let shape = (rows.len(), columns.len());
        let values = ArrayView2::from_shape(shape, values).expect("a whole tile");

        let mut add = |from: Range<usize>, values: ArrayView2<T>, to: Range<usize>| {
            let shape = (vectors.nrows(), to.len());
            scratch.resize(shape.0 * shape.1, T::zero());
            let mut part = ArrayViewMut2::from_shape(shape, scratch).expect("just resized");
            dense::set_product(part.view_mut(), vectors.slice(s![.., from]), values);
            sum.slice_mut(s![.., to])
                .zip_mut_with(&part, |sum, part| *sum += part.double());
        };
        add(columns.clone(), values.t(), rows.clone());

        // A square on the diagonal holds both of its triangles, so only what lies beyond it is
        // mirrored.
        let first_mirrored = columns.start.max(rows.end);
        let mirrored = values.slice(s![.., first_mirrored - columns.start..]);
        add(rows.clone(), mirrored, first_mirrored..columns.end);
    }
}

fn values_to_store<T: Real>() -> f64 {
    let most = if is_double::<T>() {
        MOST_F64_BYTES
    } else {
        MOST_F32_BYTES
    };
    let affordable = MOST_MEMORY_SHARE * memory::room() * size_of::<f64>() as f64;
    most.min(affordable) / size_of::<T>() as f64
}

impl KernelProduct<'_> {
    /// Whether the whole triangle of `n` rows is small enough to store.
    pub fn would_store(n: usize) -> bool {
        0.5 * (n as f64).powi(2) <= values_to_store::<f64>()
    }
}

impl<'a, T: Real> KernelProduct<'a, T> {
    /// `roots` is the diagonal of √W. With `store`, the kernel is computed now and not again, as
    /// far as it can be stored.
    pub fn new(
        centers: &'a KernelCenters<T>,
        roots: Option<&'a ArrayRef1<f64>>,
        store: bool,
    ) -> Self {
        let threads = parallel::threads();
        let mut product = Self {
            centers,
            roots,
            stored: vec![Vec::new(); threads],
        };
        if store {
            let most = values_to_store::<T>() as usize / threads;
            let count = (centers.len().pow(2) / 2).min(most * threads);
            let task = Task::new("computing the kernel", count);
            product.stored =
                parallel::map(0..threads, |thread| product.values(thread, most, &task));
        }
        product
    }

    fn fill(&self, tile: &Tile, out: &mut [T]) {
        let points = self.centers.points.slice(s![tile.rows.clone(), ..]);
        (self.centers).fill(points, tile.columns.start, out, &mut Vec::new());
    }

    /// The product with each row of `vectors`.
    pub fn apply(&self, vectors: View) -> Matrix {
        let mut vectors = dense::owned(vectors);
        dense::scale_rows(vectors.view_mut().reversed_axes(), self.roots);

        // Scaled to a largest entry of one, the vectors are safe from overflow in either precision.
        let size = largest_size(vectors.view());
        let vectors: Array2<T> = converted(&(vectors / size));

        let mut sum = Matrix::zeros(vectors.dim());
        for part in parallel::map(0..self.stored.len(), |thread| {
            self.partial_product(thread, vectors.view())
        }) {
            sum.scaled_add(size, &part);
        }

        dense::scale_rows(sum.view_mut().reversed_axes(), self.roots);
        sum
    }

    /// One thread's tiles. The threads take strips of rows in turn, so that each gets both long and
    /// short ones.
    fn tiles(&self, thread: usize) -> impl Iterator<Item = Tile> + use<T> {
        let n = self.centers.len();
        let width = TILE_BYTES / TILE_ROWS / size_of::<T>();
        let strips = parallel::pieces(n, TILE_ROWS)
            .skip(thread)
            .step_by(self.stored.len());
        strips.flat_map(move |rows| {
            (rows.start..n).step_by(width).map(move |left| Tile {
                rows: rows.clone(),
                columns: left..n.min(left + width),
            })
        })
    }

    /// The values of one thread's first tiles, one after another, up to `most` values.
    fn values(&self, thread: usize, most: usize, task: &Task) -> Vec<T> {
        let all: usize = self.tiles(thread).map(|tile| tile.size()).sum();
        let mut values = Vec::with_capacity(all.min(most));

        for tile in self.tiles(thread) {
            let start = values.len();
            if start + tile.size() > most {
                break;
            }
            values.resize(start + tile.size(), T::zero());
            self.fill(&tile, &mut values[start..]);
            task.advance(tile.size());
        }
        values
    }

    /// What one thread's tiles contribute to K times each row of `vectors`.
    fn partial_product(&self, thread: usize, vectors: ArrayView2<T>) -> Matrix {
        let mut sum = Matrix::zeros(vectors.dim());
        let mut buffer = Vec::new();
        let mut scratch = Vec::new();

        let mut start = 0;
        for tile in self.tiles(thread) {
            let end = start + tile.size();
            let values = match self.stored[thread].get(start..end) {
                Some(stored) => stored,
                None => {
                    let values = dense::aligned(&mut buffer, tile.size());
                    self.fill(&tile, values);
                    values
                }
            };
            tile.add_product(values, vectors, &mut sum, &mut scratch);
            start = end;
        }
        sum
    }
}
