//! Products with the kernel matrix, from tiles of its upper triangle.
//!
//! The tiles are either stored or computed anew for each product, which needs next to no memory.
//! Each thread has a fixed set of them, so that a product repeats to the last bit.

use std::ops::Range;

use ndarray::{ArrayRef1, s};

use crate::kernel::KernelCenters;
use crate::numeric::{Matrix, View, dense, memory, parallel};

/// A tile of 32 by 1,024 takes 256 kB, so it is still in a core's cache when it is used again for
/// its mirror image.
const TILE_ROWS: usize = 32;
const TILE_COLUMNS: usize = 1024;
/// The triangle is stored only if it has at most this many entries: 2 GB.
const MOST_STORED: f64 = 2.5e8;
/// Nor may it take more than this share of the memory, since the rows and a preconditioner need
/// room too.
const MOST_MEMORY_SHARE: f64 = 0.5;

/// Multiplies vectors by √W K √W.
pub struct KernelProduct<'a> {
    centers: &'a KernelCenters,
    /// The diagonal of √W, if there are weights.
    roots: Option<&'a ArrayRef1<f64>>,
    /// For each thread, the values of its tiles one after another.
    stored: Option<Vec<Vec<f64>>>,
    threads: usize,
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
    fn add_product(&self, values: &[f64], vectors: View, sum: &mut Matrix) {
        let Self { rows, columns } = self;
        let values = View::from_shape((rows.len(), columns.len()), values).expect("a whole tile");
        dense::add_product(
            sum.slice_mut(s![.., rows.clone()]),
            vectors.slice(s![.., columns.clone()]),
            values.t(),
            1.0,
        );

        // A square on the diagonal holds both of its triangles, so only what lies beyond it is
        // mirrored.
        let first_mirrored = columns.start.max(rows.end);
        dense::add_product(
            sum.slice_mut(s![.., first_mirrored..columns.end]),
            vectors.slice(s![.., rows.clone()]),
            values.slice(s![.., first_mirrored - columns.start..]),
            1.0,
        );
    }
}

impl<'a> KernelProduct<'a> {
    /// Whether the triangle of `n` rows is small enough to store.
    pub fn would_store(n: usize) -> bool {
        let entries = 0.5 * (n as f64).powi(2);
        entries <= MOST_STORED.min(MOST_MEMORY_SHARE * memory::room())
    }

    /// `roots` is the diagonal of √W. With `store`, the kernel is computed now and not again.
    pub fn new(centers: &'a KernelCenters, roots: Option<&'a ArrayRef1<f64>>, store: bool) -> Self {
        let mut product = Self {
            centers,
            roots,
            stored: None,
            threads: parallel::threads(),
        };
        if store {
            let stored = parallel::map(0..product.threads, |thread| product.all_values(thread));
            product.stored = Some(stored);
        }
        product
    }

    /// The product with each row of `vectors`.
    pub fn apply(&self, vectors: View) -> Matrix {
        let mut vectors = dense::owned(vectors);
        dense::scale_rows(vectors.view_mut().reversed_axes(), self.roots);

        let mut sum = Matrix::zeros(vectors.dim());
        for part in parallel::map(0..self.threads, |thread| {
            self.partial_product(thread, vectors.view())
        }) {
            sum += &part;
        }

        dense::scale_rows(sum.view_mut().reversed_axes(), self.roots);
        sum
    }

    /// One thread's tiles. The threads take strips of rows in turn, so that each gets both long and
    /// short ones.
    fn tiles(&self, thread: usize) -> impl Iterator<Item = Tile> + use<> {
        let n = self.centers.len();
        let strips = parallel::pieces(n, TILE_ROWS)
            .skip(thread)
            .step_by(self.threads);
        strips.flat_map(move |rows| {
            (rows.start..n).step_by(TILE_COLUMNS).map(move |left| Tile {
                rows: rows.clone(),
                columns: left..n.min(left + TILE_COLUMNS),
            })
        })
    }

    fn fill(&self, tile: &Tile, out: &mut [f64], scratch: &mut Vec<f64>) {
        let points = self.centers.points.slice(s![tile.rows.clone(), ..]);
        self.centers.fill(points, tile.columns.start, out, scratch);
    }

    /// The values of one thread's tiles, one after another.
    fn all_values(&self, thread: usize) -> Vec<f64> {
        let size = self.tiles(thread).map(|tile| tile.size()).sum();
        let mut values = vec![0.0; size];
        let mut scratch = Vec::new();

        let mut start = 0;
        for tile in self.tiles(thread) {
            let end = start + tile.size();
            self.fill(&tile, &mut values[start..end], &mut scratch);
            start = end;
        }
        values
    }

    /// What one thread's tiles contribute to K times each row of `vectors`.
    fn partial_product(&self, thread: usize, vectors: View) -> Matrix {
        let mut sum = Matrix::zeros(vectors.dim());
        let mut buffer = vec![0.0; TILE_ROWS * TILE_COLUMNS];
        let mut scratch = Vec::new();

        let mut start = 0;
        for tile in self.tiles(thread) {
            let size = tile.size();
            let values = match &self.stored {
                Some(stored) => &stored[thread][start..start + size],
                None => {
                    self.fill(&tile, &mut buffer[..size], &mut scratch);
                    &buffer[..size]
                }
            };
            tile.add_product(values, vectors, &mut sum);
            start += size;
        }
        sum
    }
}
