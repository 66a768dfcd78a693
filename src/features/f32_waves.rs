//! Products with Fourier features in single precision, at more than twice the speed.
//!
//! Only short sums are kept in single precision, so a product is off by about as much as the
//! features themselves are. [`F32Waves::error`] says how much that is.

use std::f64::consts::TAU;

use ndarray::{Array2, ArrayView2, aview1, s};

use super::{Features, Mixing, Waves};
use crate::data::Block;
use crate::numeric::pairwise::ROWS;
use crate::numeric::real::largest_size;
use crate::numeric::sinusoids::Sinusoids;
use crate::numeric::statistics::root_mean_square;
use crate::numeric::{Matrix, Moments, View, dense, parallel};

/// The rows whose sum is taken in single precision, before it is added to the total.
const ROWS_PER_SUM: usize = 128;
/// The error of a sine or a cosine and of those sums, in units of the precision.
const ERROR_OF_FUNCTIONS: f64 = 16.0;

pub struct F32Waves<'a> {
    waves: &'a Waves,
    /// The unit of each input. In these, neither inputs nor frequencies leave the range of `f32`.
    units: Vec<f64>,
    sinusoids: Sinusoids,
    /// The sinusoids are multiplied by one vector as they are made. This stands in where none is
    /// wanted.
    zeros: Vec<f32>,
    /// The typical error of a feature, as a share of its amplitude.
    pub error: f64,
}

impl<'a> F32Waves<'a> {
    /// For rows with these `inputs`. There are none unless the features are plain real waves.
    pub fn new(features: &'a Features, inputs: &[Moments]) -> Option<Self> {
        let waves = features.waves()?;
        if features.is_complex()
            || waves.period.is_some()
            || waves.blocks.is_some()
            || !matches!(features.mixing, Mixing::None)
        {
            return None;
        }

        let size = |(input, origin): (&Moments, &f64)| input.deviation.hypot(input.mean - origin);
        let sizes = inputs.iter().zip(&waves.origin).map(size);
        let units: Vec<f64> = sizes.map(|size| size.max(f64::MIN_POSITIVE)).collect();
        let frequencies = &waves.frequencies * &aview1(&units);

        // An angle is rounded in proportion to its size.
        let turns = root_mean_square(&frequencies) * (units.len() as f64).sqrt();
        let sinusoids = Sinusoids::new(frequencies.view(), &waves.phases);
        Some(Self {
            waves,
            units,
            zeros: vec![0.0; sinusoids.width()],
            sinusoids,
            error: f64::from(f32::EPSILON) * (ERROR_OF_FUNCTIONS + TAU * turns),
        })
    }

    /// The place of a feature among the sinusoids, which are padded, and its amplitude.
    fn sinusoid_of(&self, feature: usize) -> (usize, f64) {
        let frequency = feature % self.waves.count();
        let half = feature / self.waves.count();
        (
            half * self.sinusoids.count() + frequency,
            self.waves.amplitudes[frequency],
        )
    }

    /// RᵀWZ, where the columns of R are the targets of `block`, and then Z times each row of
    /// `vectors`.
    pub fn correlate(&self, block: Block, vectors: View) -> Matrix {
        let size = largest_size(vectors);
        let padded = self.sinusoids.width();
        let mut coefficients = Array2::zeros((vectors.nrows(), padded));
        for ((vector, feature), value) in vectors.indexed_iter() {
            let (place, amplitude) = self.sinusoid_of(feature);
            coefficients[[vector, place]] = (amplitude * value / size) as f32;
        }

        let given = block.y.ncols();
        let count = given + vectors.nrows();
        let partial_sums = parallel::map(parallel::small_shares(block.len()), |share| {
            let mut total = Matrix::zeros((count, padded));
            let mut buffer = Vec::new();
            for piece in parallel::pieces(share.len(), ROWS_PER_SUM) {
                let rows = share.start + piece.start..share.start + piece.end;
                let sum = self.short_sum(block.part(rows), coefficients.view(), &mut buffer);
                total.zip_mut_with(&sum, |total, &part| *total += f64::from(part));
            }
            total
        });

        Matrix::from_shape_fn((count, self.waves.width()), |(row, feature)| {
            let (place, amplitude) = self.sinusoid_of(feature);
            let sum: f64 = partial_sums.iter().map(|part| part[[row, place]]).sum();
            if row < given {
                amplitude * sum
            } else {
                amplitude * size * sum
            }
        })
    }

    /// Sets `out` to the sum of the features of the rows `x`, each times its one of `factors`.
    pub(super) fn set_sum(&self, x: View, factors: View, out: &mut [f64], buffer: &mut Vec<f32>) {
        let block = Block {
            x: x.view(),
            y: factors.view(),
            weights: None,
        };
        let no_vectors = Array2::zeros((0, self.sinusoids.width()));
        let sum = self.short_sum(block, no_vectors.view(), buffer);

        let sum = sum.as_slice().expect("owned matrices are row-major");
        let halves = out.chunks_mut(self.waves.count());
        for (out, sum) in halves.zip(sum.chunks(self.sinusoids.count())) {
            for ((out, &sum), amplitude) in out.iter_mut().zip(sum).zip(&self.waves.amplitudes) {
                *out = amplitude * f64::from(sum);
            }
        }
    }

    /// As [`Self::correlate`] for a few rows, with the sinusoids in place of Z.
    fn short_sum(
        &self,
        block: Block,
        vectors: ArrayView2<f32>,
        buffer: &mut Vec<f32>,
    ) -> Array2<f32> {
        let inputs = self.units.len();
        let mut coordinates = Vec::with_capacity(block.x.len());
        for row in block.x.rows() {
            let cells = row.iter().zip(&self.waves.origin).zip(&self.units);
            coordinates.extend(cells.map(|((x, origin), unit)| ((x - origin) / unit) as f32));
        }
        // A short last group is filled up with rows that get no weight.
        coordinates.resize(block.len().next_multiple_of(ROWS) * inputs, 0.0);

        let width = vectors.ncols();
        let given = block.y.ncols();
        let first_vector = match vectors.rows().into_iter().next() {
            Some(first) => first.to_slice().expect("the rows are contiguous"),
            None => &self.zeros,
        };
        let values = dense::aligned(buffer, ROWS * width);
        let mut sum = Array2::zeros((given + vectors.nrows(), width));
        let mut factors = Array2::zeros((sum.nrows(), ROWS));

        for (group, coordinates) in coordinates.chunks(ROWS * inputs).enumerate() {
            let rows = std::array::from_fn(|row| &coordinates[row * inputs..][..inputs]);
            let first_products = self.sinusoids.fill(rows, first_vector, values);
            let z = ArrayView2::from_shape((ROWS, width), values).expect("whole rows");
            if vectors.nrows() > 1 {
                let others = vectors.slice(s![1.., ..]);
                dense::set_product(factors.slice_mut(s![given + 1.., ..]), others, z.t());
            }

            for ((index, place), factor) in factors.indexed_iter_mut() {
                let row = group * ROWS + place;
                if row >= block.len() {
                    *factor = 0.0;
                    continue;
                }
                if index < given {
                    *factor = block.y[[row, index]] as f32;
                } else if index == given {
                    *factor = first_products[place];
                }
                *factor *= block.weight(row) as f32;
            }
            dense::add_product(sum.view_mut(), factors.view(), z, 1.0);
        }
        sum
    }
}
