//! A lattice's Gram matrix, written out or applied by FFTs.
//!
//! A product of two waves is a sum of the waves at the sum and the difference of their modes. So
//! every entry follows from T(m) = Σᵢ wᵢ exp(−2πi m·tᵢ), for the modes m in a box twice as wide as
//! the lattice's. Throughout, `sums` holds T, as a row (Re T, Im T) for each of those modes.

use ndarray::ArrayView1;
use rustfft::num_complex::Complex64;

use super::{AXES, Lattice};
use crate::numeric::fft::{GridTransform, Mode, smooth_size};
use crate::numeric::{Matrix, View, dense, parallel};

impl Lattice<'_> {
    /// The mode of each row of the sums. The last axis runs fastest, and mode zero is in the
    /// middle.
    pub fn sum_modes(&self) -> impl Iterator<Item = Mode> + use<> {
        let [a, b, c] = self.reach.map(|reach| 2 * reach as i32);
        (-a..=a).flat_map(move |i| (-b..=b).flat_map(move |j| (-c..=c).map(move |k| [i, j, k])))
    }

    /// How many modes the sums have along each axis.
    fn sum_shape(&self) -> [usize; AXES] {
        self.reach.map(|reach| 4 * reach + 1)
    }

    /// How many rows the sums have.
    pub fn sum_count(&self) -> usize {
        self.sum_shape().iter().product()
    }

    /// How far a mode's row of the sums is from the middle one. This is linear in the mode, so the
    /// offset of a sum of modes is the sum of their offsets.
    fn sum_offset(&self, mode: Mode) -> isize {
        let mut offset = 0;
        for (size, coordinate) in self.sum_shape().into_iter().zip(mode) {
            offset = offset * size as isize + coordinate as isize;
        }
        offset
    }

    /// The upper triangle of the Gram matrix of the first `count` frequencies: their cosines, and
    /// then their sines.
    pub fn dense_gram(&self, sums: &Matrix, count: usize) -> Matrix {
        let amplitudes = &self.waves.amplitudes;
        let offsets: Vec<isize> = self.modes[..count]
            .iter()
            .map(|&mode| self.sum_offset(mode))
            .collect();
        let (sums, _) = dense::entries(sums).as_chunks::<2>();
        let sum_at = |offset: isize| {
            let [re, im] = sums[(sums.len() / 2).wrapping_add_signed(offset)];
            Complex64::new(re, im)
        };

        let width = 2 * count;
        let mut gram = Matrix::zeros((width, width));
        let (top, bottom) = dense::entries_mut(&mut gram).split_at_mut(count * width);
        let row_pairs = top.chunks_mut(width).zip(bottom.chunks_mut(width));
        parallel::map(row_pairs.enumerate(), |(j, (cosine_row, sine_row))| {
            for l in 0..count {
                let at_difference = sum_at(offsets[j] - offsets[l]);
                let at_sum = sum_at(offsets[j] + offsets[l]);
                let scale = 0.5 * amplitudes[j] * amplitudes[l];

                // These are the product formulas for cos·sin, cos·cos and sin·sin.
                cosine_row[count + l] = scale * (at_difference.im - at_sum.im);
                if l >= j {
                    cosine_row[l] = scale * (at_difference.re + at_sum.re);
                    sine_row[count + l] = scale * (at_difference.re - at_sum.re);
                }
            }
        });
        gram
    }

    /// For each frequency, the mean of the diagonal entries of its cosine and its sine.
    pub fn diagonal(&self, sums: &Matrix) -> Vec<f64> {
        let total_weight = sums[[sums.nrows() / 2, 0]];
        let amplitudes = self.waves.amplitudes.iter();
        amplitudes
            .map(|amplitude| 0.5 * amplitude * amplitude * total_weight)
            .collect()
    }
}

/// Multiplies by the Gram matrix with two FFTs, at a cost that does not depend on the number of
/// rows.
///
/// The Gram matrix sees the rows only through T. So a regular grid of points, weighted to have the
/// same T, can stand in for them, and on that grid Z and Zᵀ are FFTs.
pub struct Toeplitz<'a> {
    lattice: &'a Lattice<'a>,
    transform: GridTransform,
    /// The weights of the points that stand in for the rows. They may be negative.
    grid_weights: Vec<f64>,
}

impl<'a> Toeplitz<'a> {
    pub fn new(lattice: &'a Lattice<'a>, sums: &Matrix) -> Self {
        // The grid must tell all the modes of T apart. The last axis is always transformed.
        let last = AXES - 1;
        let shape = lattice.sum_shape();
        let sizes = std::array::from_fn(|axis| {
            if shape[axis] == 1 && axis != last {
                1
            } else {
                smooth_size(shape[axis])
            }
        });

        let wide = GridTransform::new(sizes, 2 * lattice.reach[last]);
        let mut spectrum = wide.empty_spectrum();
        for (mode, sum) in lattice.sum_modes().zip(dense::rows(sums)) {
            spectrum.add_wave(mode, Complex64::new(sum[0], sum[1]) / wide.cells() as f64);
        }
        Self {
            lattice,
            transform: GridTransform::new(sizes, lattice.reach[last]),
            grid_weights: wide.synthesize(spectrum),
        }
    }

    /// The product with each row of `vectors`.
    pub fn apply(&self, vectors: View) -> Matrix {
        let mut products = Vec::with_capacity(vectors.len());
        for vector in vectors.rows() {
            products.extend(self.apply_to_one(vector));
        }
        dense::matrix(products, vectors.ncols())
    }

    fn apply_to_one(&self, vector: ArrayView1<f64>) -> Vec<f64> {
        let mut spectrum = self.transform.empty_spectrum();
        for (mode, coefficient) in self.lattice.complex_waves(vector) {
            spectrum.add_wave(mode, coefficient);
        }

        let mut grid = self.transform.synthesize(spectrum);
        for (value, weight) in grid.iter_mut().zip(&self.grid_weights) {
            *value *= weight;
        }

        let spectrum = self.transform.analyze(grid);
        self.lattice.correlations(|mode| spectrum.at(mode))
    }
}
