//! Moving values between scattered points and a periodic grid: the inner loops of both transforms.
//!
//! The grid is stored with padding after each axis, so that a window which runs over the end needs
//! no wrapping in those loops. [`PaddedGrid::periodic_cells`] says where the padding belongs.

use ndarray::ArrayView1;
use pulp::{Arch, Simd, WithSimd};

use super::window::{MAX_WIDTH, Weights, Window};
use crate::numeric::elementary::fma;
use crate::numeric::{View, ViewMut};

/// The boxes along each axis into which points of one, two and three dimensions are sorted. A few
/// hundred boxes in all keep the sort cheap. Each count must be a power of two.
const BOXES_PER_AXIS: [usize; 3] = [256, 16, 8];

/// The layout of a padded grid, and the window that ties points to it. It holds no values.
pub struct PaddedGrid {
    window: Window,
    /// The cells in one period along each axis.
    sizes: [usize; 3],
    /// The cells that the window covers along each axis, which is one on an unused axis.
    spans: [usize; 3],
    /// The cells that are stored along each axis.
    padded: [usize; 3],
}

/// The cells that the window around one point covers.
struct Footprint {
    /// The index of the first of them.
    corner: usize,
    /// The window along each axis. A cell's weight is the product of its three.
    weights: [Weights; 3],
}

impl PaddedGrid {
    /// An unused axis has a size of one.
    pub fn new(window: Window, sizes: [usize; 3]) -> Self {
        let spans = sizes.map(|size| if size == 1 { 1 } else { window.width });

        // The loops always take `MAX_WIDTH` cells of the last axis, whatever the window's width.
        let padded = [
            sizes[0] + spans[0] - 1,
            sizes[1] + spans[1] - 1,
            sizes[2] + MAX_WIDTH,
        ];
        Self {
            window,
            sizes,
            spans,
            padded,
        }
    }

    /// The number of cells that are stored.
    pub fn cells(&self) -> usize {
        self.padded.iter().product()
    }

    /// For each stored cell in turn, the index of the cell that it stands for in a grid without
    /// padding.
    pub fn periodic_cells(&self) -> impl Iterator<Item = usize> {
        let [slabs, lines, length] = self.sizes;
        let [padded_slabs, padded_lines, padded_length] = self.padded;

        let line_starts = (0..padded_slabs).flat_map(move |i| {
            (0..padded_lines).map(move |j| (i % slabs * lines + j % lines) * length)
        });
        line_starts.flat_map(move |start| {
            (0..padded_length).map(move |k| start + if k < length { k } else { k - length })
        })
    }

    /// Adds the window around each point, times column c of its `strengths`, to `grids[c]`.
    pub fn spread(&self, points: View, strengths: View, grids: &mut [Vec<f64>]) {
        Arch::new().dispatch(Spread {
            layout: self,
            points: points.view(),
            strengths: strengths.view(),
            grids,
        });
    }

    /// Sets column c of `out` to the sum of `grids[c]` under the window around each point.
    pub fn interpolate(&self, points: View, grids: &[Vec<f64>], mut out: ViewMut) {
        Arch::new().dispatch(Interpolate {
            layout: self,
            points: points.view(),
            grids,
            out: out.view_mut(),
        });
    }

    #[inline(always)]
    fn footprint<S: Simd>(&self, point: ArrayView1<f64>) -> Footprint {
        let mut weights = [[1.0; MAX_WIDTH]; 3];
        let mut first_cells = [0; 3];

        let first_axis = 3 - point.len();
        for (t, axis) in point.iter().zip(first_axis..) {
            let size = self.sizes[axis] as f64;
            let left_end = (t - t.floor()) * size - 0.5 * self.window.width as f64;
            let first = left_end.ceil();
            weights[axis] = self.window.weights::<S>(2.0 * (first - left_end) - 1.0);

            // A window that starts before the grid moves one period on, into the padding.
            let shift = if first < 0.0 { size } else { 0.0 };
            first_cells[axis] = (first + shift) as usize;
        }

        let [i, j, k] = first_cells;
        Footprint {
            corner: self.line_start(i, j) + k,
            weights,
        }
    }

    /// The index of cell (i, j, 0).
    #[inline(always)]
    fn line_start(&self, i: usize, j: usize) -> usize {
        (i * self.padded[1] + j) * self.padded[2]
    }
}

struct Spread<'a> {
    layout: &'a PaddedGrid,
    points: View<'a>,
    strengths: View<'a>,
    grids: &'a mut [Vec<f64>],
}

impl WithSimd for Spread<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let layout = self.layout;
        for row in order_by_box(self.points) {
            let Footprint { corner, weights } = layout.footprint::<S>(self.points.row(row));
            let [outer, middle, inner] = weights;
            let (inner, _) = S::as_simd_f64s(&inner);

            for (grid, strength) in self.grids.iter_mut().zip(self.strengths.row(row)) {
                for (i, outer_weight) in outer[..layout.spans[0]].iter().enumerate() {
                    for (j, middle_weight) in middle[..layout.spans[1]].iter().enumerate() {
                        let line = &mut grid[corner + layout.line_start(i, j)..][..MAX_WIDTH];
                        let (line, _) = S::as_mut_simd_f64s(line);
                        let scale = simd.splat_f64s(strength * outer_weight * middle_weight);
                        for (cells, weights) in line.iter_mut().zip(inner) {
                            *cells = simd.mul_add_e_f64s(scale, *weights, *cells);
                        }
                    }
                }
            }
        }
    }
}

struct Interpolate<'a> {
    layout: &'a PaddedGrid,
    points: View<'a>,
    grids: &'a [Vec<f64>],
    out: ViewMut<'a>,
}

impl WithSimd for Interpolate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, _: S) {
        let layout = self.layout;
        for (point, out) in self.points.rows().into_iter().zip(self.out.rows_mut()) {
            let Footprint { corner, weights } = layout.footprint::<S>(point);
            let [outer, middle, inner] = weights;

            for (grid, out) in self.grids.iter().zip(out) {
                // The lines are summed first, so that the last axis's weights are applied once.
                let mut sums = [0.0; MAX_WIDTH];
                for (i, outer_weight) in outer[..layout.spans[0]].iter().enumerate() {
                    for (j, middle_weight) in middle[..layout.spans[1]].iter().enumerate() {
                        let line = &grid[corner + layout.line_start(i, j)..][..MAX_WIDTH];
                        let scale = outer_weight * middle_weight;
                        for cell in 0..MAX_WIDTH {
                            sums[cell] = fma::<S, _>(scale, line[cell], sums[cell]);
                        }
                    }
                }
                *out = sums
                    .iter()
                    .zip(inner)
                    .map(|(sum, weight)| sum * weight)
                    .sum();
            }
        }
    }
}

/// The rows of `points`, sorted by the coarse box in which each lies. Consecutive points then touch
/// cells that are still in cache.
fn order_by_box(points: View) -> Vec<usize> {
    let side = BOXES_PER_AXIS[points.ncols() - 1];
    let mut boxes = vec![0; points.nrows()];
    for coordinates in points.columns() {
        for (index, t) in boxes.iter_mut().zip(coordinates) {
            // The mask wraps a coordinate from any period, even a negative one, into the first.
            let place = (t * side as f64) as isize as usize & (side - 1);
            *index = *index * side + place;
        }
    }

    counting_sort(&boxes, side.pow(points.ncols() as u32))
}

/// The positions of `keys`, all below `limit`, in rising order of key. Ties keep their order.
fn counting_sort(keys: &[usize], limit: usize) -> Vec<usize> {
    let mut starts = vec![0; limit + 1];
    for key in keys {
        starts[key + 1] += 1;
    }
    for key in 0..limit {
        starts[key + 1] += starts[key];
    }

    let mut order = vec![0; keys.len()];
    for (position, &key) in keys.iter().enumerate() {
        order[starts[key]] = position;
        starts[key] += 1;
    }
    order
}
