//! The lattice of nodes in a box, and the polynomial interpolation from it.
//!
//! The nodes are evenly spaced and take in the box's faces. So the nodes of all the boxes of a
//! level lie on one lattice, and one small table of the kernel couples any two of them. Values at
//! the nodes are stored with the first axis running fastest, in *lines* along it.

use pulp::{Arch, Simd, WithSimd};

use super::Profile;
use super::tree::MOST_AXES;
use crate::numeric::{Matrix, dense};

/// The nodes along each axis. Eight give some six digits, and fill whole SIMD vectors.
const NODES: usize = 8;
/// The gaps between them.
const GAPS: usize = NODES - 1;

/// Two boxes that are coupled have parents that touch, so they are at most this many steps apart.
const MOST_STEPS: usize = 3;
/// The greatest distance between their nodes along an axis, in gaps.
const REACH: usize = (MOST_STEPS + 1) * GAPS;
const TABLE_SIDE: usize = 2 * REACH + 1;

/// A kernel that is below this at the width of a box couples no boxes that are apart.
const NEGLIGIBLE: f64 = 1e-17;

type Line = [f64; NODES];

pub struct Lattice {
    dimension: usize,
    /// One over the product of each node's distances to the others, in gaps.
    scales: Line,
    /// For the lower and the upper half of a box, the weights at each node of that half.
    at_child_nodes: [[Line; NODES]; 2],
}

impl Lattice {
    pub fn new(dimension: usize) -> Self {
        let scale = |node: usize| {
            let others = (0..NODES).filter(|&other| other != node);
            1.0 / others
                .map(|other| node as f64 - other as f64)
                .product::<f64>()
        };
        let mut lattice = Self {
            dimension,
            scales: std::array::from_fn(scale),
            at_child_nodes: Default::default(),
        };
        lattice.at_child_nodes = [0.0, 0.5].map(|start| {
            std::array::from_fn(|node| lattice.weights(start + 0.5 * node as f64 / GAPS as f64))
        });
        lattice
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        NODES.pow(self.dimension as u32)
    }

    /// A row for each node of a box of width one.
    pub fn nodes(&self) -> Matrix {
        Matrix::from_shape_fn((self.size(), self.dimension), |(node, axis)| {
            (node / NODES.pow(axis as u32) % NODES) as f64 / GAPS as f64
        })
    }

    /// The Lagrange polynomial of each node along an axis, at a position from 0 to 1.
    fn weights(&self, position: f64) -> Line {
        let distances: Line = std::array::from_fn(|node| position * GAPS as f64 - node as f64);
        let mut weights = self.scales;
        let mut before = 1.0;
        let mut after = 1.0;
        for node in 0..NODES {
            weights[node] *= before;
            before *= distances[node];
            weights[GAPS - node] *= after;
            after *= distances[GAPS - node];
        }
        weights
    }

    /// Calls `visit` with the index of each line, and the weight of that line at `position`.
    fn for_each_line(&self, position: [f64; MOST_AXES], mut visit: impl FnMut(usize, f64)) {
        if self.dimension == 1 {
            return visit(0, 1.0);
        }
        let second = self.weights(position[1]);
        if self.dimension == 2 {
            return (0..NODES).for_each(|line| visit(line, second[line]));
        }
        let third = self.weights(position[2]);
        for line in 0..NODES * NODES {
            visit(line, second[line % NODES] * third[line / NODES]);
        }
    }

    /// Adds a source's equivalent to `on_nodes`. This is the transpose of [`Self::interpolate`].
    pub fn spread(&self, position: [f64; MOST_AXES], strength: f64, on_nodes: &mut [f64]) {
        let along = self.weights(position[0]).map(|weight| strength * weight);
        let (lines, _) = on_nodes.as_chunks_mut::<NODES>();
        self.for_each_line(position, |line, across| {
            for (value, along) in lines[line].iter_mut().zip(along) {
                *value += across * along;
            }
        });
    }

    pub fn interpolate(&self, position: [f64; MOST_AXES], on_nodes: &[f64]) -> f64 {
        let (lines, _) = on_nodes.as_chunks::<NODES>();
        let mut sums = [0.0; NODES];
        self.for_each_line(position, |line, across| {
            for (sum, value) in sums.iter_mut().zip(lines[line]) {
                *sum += across * value;
            }
        });
        let along = self.weights(position[0]);
        sums.iter().zip(along).map(|(sum, along)| sum * along).sum()
    }

    /// Multiplies `values` along every axis by the matrix `entry(axis, row, column)`.
    fn transformed(&self, values: &[f64], entry: impl Fn(usize, usize, usize) -> f64) -> Vec<f64> {
        let mut values = values.to_vec();
        let mut next = vec![0.0; values.len()];
        let count = values.len() / NODES;

        // Each pass works along the slowest axis and makes it the fastest, so that after the last
        // the axes are back in their order.
        for axis in (0..self.dimension).rev() {
            next.fill(0.0);
            let (lines, _) = next.as_chunks_mut::<NODES>();
            for (column, slab) in values.chunks(count).enumerate() {
                let entries: Line = std::array::from_fn(|row| entry(axis, row, column));
                for (line, value) in lines.iter_mut().zip(slab) {
                    for (sum, entry) in line.iter_mut().zip(entries) {
                        *sum += entry * value;
                    }
                }
            }
            std::mem::swap(&mut values, &mut next);
        }
        values
    }

    /// Interpolates a field from a box's nodes to those of the child in the given `halves`.
    pub fn of_child(&self, field: &[f64], halves: [usize; MOST_AXES]) -> Vec<f64> {
        self.transformed(field, |axis, child_node, node| {
            self.at_child_nodes[halves[axis]][child_node][node]
        })
    }

    /// The transpose of that: moves strengths from a child's nodes to its parent's.
    pub fn add_to_parent(&self, child: &[f64], halves: [usize; MOST_AXES], parent: &mut [f64]) {
        let moved = self.transformed(child, |axis, node, child_node| {
            self.at_child_nodes[halves[axis]][child_node][node]
        });
        for (sum, value) in parent.iter_mut().zip(moved) {
            *sum += value;
        }
    }

    /// The kernel at every difference between nodes of boxes of this width.
    pub fn couplings(&self, width: f64, profile: &Profile) -> Couplings {
        let gap = width / GAPS as f64;
        let shape = (TABLE_SIDE.pow(self.dimension as u32 - 1), TABLE_SIDE);
        let squared = |index: usize| (gap * (index as f64 - REACH as f64)).powi(2);

        let mut table = Matrix::from_shape_fn(shape, |(line, first)| {
            let indices = [first, line % TABLE_SIDE, line / TABLE_SIDE];
            indices[..self.dimension].iter().copied().map(squared).sum()
        });
        profile(dense::entries_mut(&mut table));

        let mut at_width = [width * width];
        profile(&mut at_width);
        Couplings {
            dimension: self.dimension,
            table,
            is_negligible: at_width[0] < NEGLIGIBLE,
        }
    }
}

/// The kernel between the nodes of the boxes of one level.
pub struct Couplings {
    dimension: usize,
    table: Matrix,
    is_negligible: bool,
}

impl Couplings {
    /// Adds to `field` what `on_nodes` of a box that is `steps` further along contribute to it.
    pub fn add(&self, on_nodes: &[f64], steps: [i64; MOST_AXES], field: &mut [f64]) {
        if self.is_negligible {
            return;
        }

        // This is where the table has the difference between the first nodes of the two boxes.
        let mut start = 0;
        for steps in steps[..self.dimension].iter().rev() {
            start = start * TABLE_SIDE + (REACH as i64 - steps * GAPS as i64) as usize;
        }
        Arch::new().dispatch(Convolution {
            table: dense::entries(&self.table),
            start,
            sources: on_nodes.as_chunks().0,
            field: field.as_chunks_mut().0,
        });
    }
}

struct Convolution<'a> {
    table: &'a [f64],
    start: usize,
    sources: &'a [Line],
    field: &'a mut [Line],
}

/// How far along the table a line of nodes lies from the first.
#[inline(always)]
fn line_offset(line: usize) -> usize {
    (line % NODES + line / NODES * TABLE_SIDE) * TABLE_SIDE
}

impl Convolution<'_> {
    /// Adds to `LINES` lines of the field from `first` on. Their sums run side by side, so that
    /// none has to wait for its own last addition.
    #[inline(always)]
    fn add_lines<S: Simd, const LINES: usize>(&mut self, simd: S, first: usize) {
        let mut sums = [[0.0; NODES]; LINES];
        for (source, strengths) in self.sources.iter().enumerate() {
            let start = self.start + line_offset(first) - line_offset(source) - GAPS;
            let kernel = &self.table[start..][..(LINES - 1) * TABLE_SIDE + NODES + GAPS];

            for (node, &strength) in strengths.iter().enumerate() {
                let strength = simd.splat_f64s(strength);
                for (line, sums) in sums.iter_mut().enumerate() {
                    let (values, _) =
                        S::as_simd_f64s(&kernel[line * TABLE_SIDE + GAPS - node..][..NODES]);
                    let (sums, _) = S::as_mut_simd_f64s(sums);
                    for (sum, value) in sums.iter_mut().zip(values) {
                        *sum = simd.mul_add_e_f64s(strength, *value, *sum);
                    }
                }
            }
        }

        for (field, sums) in self.field[first..].iter_mut().zip(sums) {
            for (value, sum) in field.iter_mut().zip(sums) {
                *value += sum;
            }
        }
    }
}

impl WithSimd for Convolution<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        // Four lines are eight of AVX2's sixteen registers.
        const LINES: usize = 4;

        if self.field.len() == 1 {
            return self.add_lines::<S, 1>(simd, 0);
        }
        for first in (0..self.field.len()).step_by(LINES) {
            self.add_lines::<S, LINES>(simd, first);
        }
    }
}
