//! Products with the kernel matrix, from tiles of its upper triangle that are stored or made again each time.

use std::ops::Range;

use ndarray::{ArrayRef1, s};

use crate::kernel::KernelCenters;
use crate::numeric::{Matrix, View, dense, memory, parallel};

const TILE_ROWS: usize = 32;
const TILE_COLUMNS: usize = 1024;
/// The triangle is stored if it has at most this many entries: 2 GB.
const MOST_STORED: f64 = 2.5e8;

pub struct KernelProduct<'a> {
    centers: &'a KernelCenters,
    roots: Option<&'a ArrayRef1<f64>>,
    /// For each thread, its tiles one after another.
    stored: Option<Vec<Vec<f64>>>,
    threads: usize,
}

impl<'a> KernelProduct<'a> {
    pub fn would_store(n: usize) -> bool {
        0.5 * (n as f64).powi(2) <= MOST_STORED.min(0.5 * memory::room())
    }

    /// For √W K √W, with `roots` the diagonal of √W.
    pub fn new(centers: &'a KernelCenters, roots: Option<&'a ArrayRef1<f64>>, store: bool) -> Self {
        let mut product = Self {
            centers,
            roots,
            stored: None,
            threads: parallel::threads(),
        };
        let tiles_of = |thread: usize| {
            let size = |(rows, columns): &(Range<usize>, Range<usize>)| rows.len() * columns.len();
            let (mut values, mut scratch) = (
                vec![0.0; product.tiles(thread).map(|tile| size(&tile)).sum()],
                Vec::new(),
            );
            let mut rest = &mut values[..];
            for tile in product.tiles(thread) {
                let out;
                (out, rest) = rest.split_at_mut(size(&tile));
                centers.fill(
                    centers.points.slice(s![tile.0, ..]),
                    tile.1.start,
                    out,
                    &mut scratch,
                );
            }
            values
        };
        product.stored = store.then(|| parallel::map(0..product.threads, tiles_of));
        product
    }

    /// Strips of rows are dealt out in turn, which balances a triangle.
    fn tiles(&self, thread: usize) -> impl Iterator<Item = (Range<usize>, Range<usize>)> + use<> {
        let n = self.centers.len();
        let across = move |rows: Range<usize>| {
            (rows.start..n)
                .step_by(TILE_COLUMNS)
                .map(move |left| (rows.clone(), left..n.min(left + TILE_COLUMNS)))
        };
        parallel::pieces(n, TILE_ROWS)
            .skip(thread)
            .step_by(self.threads)
            .flat_map(across)
    }

    /// The product with each row of `vectors`.
    pub fn apply(&self, vectors: View) -> Matrix {
        let mut vectors = dense::owned(vectors);
        dense::scale_rows(vectors.view_mut().reversed_axes(), self.roots);
        let parts = parallel::map(0..self.threads, |thread| {
            let (mut sum, mut start) = (Matrix::zeros(vectors.dim()), 0);
            let (mut fresh, mut scratch) = (vec![0.0; TILE_ROWS * TILE_COLUMNS], Vec::new());
            for (rows, columns) in self.tiles(thread) {
                let size = rows.len() * columns.len();
                if self.stored.is_none() {
                    self.centers.fill(
                        self.centers.points.slice(s![rows.clone(), ..]),
                        columns.start,
                        &mut fresh[..size],
                        &mut scratch,
                    );
                }
                let values = self.stored.as_ref().map_or(&fresh[..size], |stored| {
                    &stored[thread][start..start + size]
                });
                let tile =
                    View::from_shape((rows.len(), columns.len()), values).expect("a whole tile");
                dense::add_product(
                    sum.slice_mut(s![.., rows.clone()]),
                    vectors.slice(s![.., columns.clone()]),
                    tile.t(),
                    1.0,
                );
                // The square on the diagonal is whole already. The rest also stands for its mirror image.
                let beyond = columns.start.max(rows.end);
                let mirrored = tile.slice(s![.., beyond - columns.start..]);
                dense::add_product(
                    sum.slice_mut(s![.., beyond..columns.end]),
                    vectors.slice(s![.., rows]),
                    mirrored,
                    1.0,
                );
                start += size;
            }
            sum
        });
        let mut sum = parts
            .into_iter()
            .fold(Matrix::zeros(vectors.dim()), |sum, part| sum + part);
        dense::scale_rows(sum.view_mut().reversed_axes(), self.roots);
        sum
    }
}
