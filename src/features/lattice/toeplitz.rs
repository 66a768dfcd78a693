//! A lattice's Gram matrix. An entry depends only on the sum and the difference of two modes, so all of them
//! follow from the sums T(m) = Σᵢ wᵢ exp(-2πi m·tᵢ) over a box twice as wide, held as rows of (Re, Im).

use rustfft::num_complex::Complex64;

use super::Lattice;
use crate::numeric::fft::{GridTransform, Mode, smooth_size};
use crate::numeric::{Matrix, View, dense, parallel};

impl Lattice<'_> {
    /// The modes of the rows of the sums, in order.
    pub fn sum_modes(&self) -> impl Iterator<Item = Mode> + use<> {
        let [a, b, c] = self.reach.map(|reach| 2 * reach as i32);
        (-a..=a).flat_map(move |i| (-b..=b).flat_map(move |j| (-c..=c).map(move |k| [i, j, k])))
    }

    /// How many rows the sums have.
    pub fn sum_count(&self) -> usize {
        self.reach.iter().map(|reach| 4 * reach + 1).product()
    }

    /// The upper triangle of the Gram matrix of the first `count` waves.
    pub fn dense_gram(&self, sums: &Matrix, count: usize) -> Matrix {
        let [_, b, c] = self.reach.map(|reach| 4 * reach as isize + 1);
        let offset = |mode: &Mode| (mode[0] as isize * b + mode[1] as isize) * c + mode[2] as isize;
        let offsets: Vec<isize> = self.modes[..count].iter().map(offset).collect();
        let (sums, amplitudes) = (
            dense::entries(sums).as_chunks::<2>().0,
            &self.waves.amplitudes,
        );
        let at = |offset: isize| sums[(sums.len() / 2).wrapping_add_signed(offset)];
        let mut gram = Matrix::zeros((2 * count, 2 * count));
        let (top, bottom) = dense::entries_mut(&mut gram).split_at_mut(2 * count * count);
        parallel::map(
            top.chunks_mut(2 * count)
                .zip(bottom.chunks_mut(2 * count))
                .enumerate(),
            |(j, (cosine, sine))| {
                for l in 0..count {
                    let (difference, sum) =
                        (at(offsets[j] - offsets[l]), at(offsets[j] + offsets[l]));
                    let scale = 0.5 * amplitudes[j] * amplitudes[l];
                    cosine[count + l] = scale * (difference[1] - sum[1]);
                    if l >= j {
                        cosine[l] = scale * (difference[0] + sum[0]);
                        sine[count + l] = scale * (difference[0] - sum[0]);
                    }
                }
            },
        );
        gram
    }

    /// For each wave, the mean of its two diagonal entries.
    pub fn diagonal(&self, sums: &Matrix) -> Vec<f64> {
        self.waves
            .amplitudes
            .iter()
            .map(|amplitude| 0.5 * amplitude * amplitude * sums[[sums.nrows() / 2, 0]])
            .collect()
    }
}

/// Multiplies by the Gram matrix with two FFTs.
pub struct Toeplitz<'a> {
    lattice: &'a Lattice<'a>,
    transform: GridTransform,
    /// Weights on the grid that have the same low Fourier coefficients as the data.
    symbol: Vec<f64>,
}

impl<'a> Toeplitz<'a> {
    pub fn new(lattice: &'a Lattice<'a>, sums: &Matrix) -> Self {
        let reach = lattice.reach;
        let sizes = [0, 1, 2].map(|axis| {
            if reach[axis] == 0 && axis < 2 {
                1
            } else {
                smooth_size(4 * reach[axis] + 1)
            }
        });
        let wide = GridTransform::new(sizes, 2 * reach[2]);
        let mut spectrum = wide.empty_spectrum();
        for (mode, sum) in lattice.sum_modes().zip(dense::rows(sums)) {
            spectrum.add_wave(mode, Complex64::new(sum[0], sum[1]) / wide.cells() as f64);
        }
        Self {
            lattice,
            transform: GridTransform::new(sizes, reach[2]),
            symbol: wide.synthesize(spectrum),
        }
    }

    /// The product with each row of `vectors`.
    pub fn apply(&self, vectors: View) -> Matrix {
        let one = |vector| {
            let mut spectrum = self.transform.empty_spectrum();
            self.lattice
                .complex_waves(vector)
                .for_each(|(mode, c)| spectrum.add_wave(mode, c));
            let mut grid = self.transform.synthesize(spectrum);
            grid.iter_mut()
                .zip(&self.symbol)
                .for_each(|(value, weight)| *value *= weight);
            let spectrum = self.transform.analyze(grid);
            self.lattice.correlations(|mode| spectrum.at(mode))
        };
        dense::matrix(
            vectors.rows().into_iter().flat_map(one).collect(),
            vectors.ncols(),
        )
    }
}
