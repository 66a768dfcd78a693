//! Products with the kernel matrix, from tiles of its upper triangle.
//!
//! The tiles are stored as far as memory allows, and the rest are computed anew for each product.
//! Each thread has a fixed set of them, so that a product repeats to the last bit. They may be in
//! single precision, but the sums over tiles are always in double.

use std::ops::Range;

use ndarray::{Array2, ArrayRef1, ArrayView2, ArrayViewMut2, s};

use crate::kernel::{F32Centers, KernelCenters};
use crate::numeric::progress::Task;
use crate::numeric::real::{Real, converted, largest_size};
use crate::numeric::{Matrix, View, dense, memory, parallel};

/// A tile takes 256 kB, so it is still in a core's cache when it is used again for its mirror
/// image.
const TILE_BYTES: usize = 1 << 18;
const TILE_ROWS: usize = 64;
/// At most this much of the triangle is stored, which is all of it for 22,000 rows. In single
/// precision the limit is twice as many bytes, which is all of it for 44,000 rows.
const MOST_STORED_BYTES: f64 = 2e9;
const MOST_F32_BYTES: f64 = 4e9;
/// Nor may it take more than this share of the memory, since the rows and a preconditioner need
/// room too.
const MOST_MEMORY_SHARE: f64 = 0.5;

/// Computes the values of a tile.
type Fill<'a, T> = Box<dyn Fn(&Tile, &mut [T]) + Sync + 'a>;

/// Multiplies vectors by √W K √W.
pub struct KernelProduct<'a, T = f64> {
    size: usize,
    fill: Fill<'a, T>,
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

fn bytes_to_store(most: f64) -> f64 {
    most.min(MOST_MEMORY_SHARE * memory::room() * size_of::<f64>() as f64)
}

impl<'a> KernelProduct<'a> {
    /// Whether the whole triangle of `n` rows is small enough to store.
    pub fn would_store(n: usize) -> bool {
        0.5 * (n as f64).powi(2) * size_of::<f64>() as f64 <= bytes_to_store(MOST_STORED_BYTES)
    }

    /// `roots` is the diagonal of √W. With `store`, the kernel is computed now and not again, as
    /// far as it can be stored.
    pub fn new(centers: &'a KernelCenters, roots: Option<&'a ArrayRef1<f64>>, store: bool) -> Self {
        let fill = |tile: &Tile, out: &mut [f64]| {
            let points = centers.points.slice(s![tile.rows.clone(), ..]);
            centers.fill(points, tile.columns.start, out, &mut Vec::new());
        };
        let most_bytes = if store { MOST_STORED_BYTES } else { 0.0 };
        Self::with_fill(centers.len(), Box::new(fill), roots, most_bytes)
    }
}

impl<'a> KernelProduct<'a, f32> {
    /// The same in single precision, for `centers` at the `points`. It stores what it can.
    pub fn in_f32(
        centers: &'a F32Centers,
        points: View,
        roots: Option<&'a ArrayRef1<f64>>,
    ) -> Self {
        let scaled = centers.scaled(points);
        let fill = move |tile: &Tile, out: &mut [f32]| {
            let rows = scaled.slice(s![tile.rows.clone(), ..]);
            centers.fill(rows, tile.columns.start, out);
        };
        Self::with_fill(points.nrows(), Box::new(fill), roots, MOST_F32_BYTES)
    }
}

impl<'a, T: Real> KernelProduct<'a, T> {
    fn with_fill(
        size: usize,
        fill: Fill<'a, T>,
        roots: Option<&'a ArrayRef1<f64>>,
        most_bytes: f64,
    ) -> Self {
        let threads = parallel::threads();
        let mut product = Self {
            size,
            fill,
            roots,
            stored: vec![Vec::new(); threads],
        };
        if most_bytes > 0.0 {
            let most = bytes_to_store(most_bytes) as usize / size_of::<T>() / threads;
            let task = Task::new(
                "computing the kernel",
                (size * size / 2).min(most * threads),
            );
            product.stored =
                parallel::map(0..threads, |thread| product.values(thread, most, &task));
        }
        product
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
        let n = self.size;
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
            (self.fill)(&tile, &mut values[start..]);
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
                    (self.fill)(&tile, values);
                    values
                }
            };
            tile.add_product(values, vectors, &mut sum, &mut scratch);
            start = end;
        }
        sum
    }
}
