//! Products with Fourier features in single precision, at more than twice the speed.
//!
//! Only short sums are kept in single precision, so a product is off by about as much as the
//! features themselves are. [`F32Waves::error`] says how much that is.

use std::f64::consts::TAU;

use ndarray::{Array2, ArrayView1, ArrayView2, ArrayViewMut2, Axis, s};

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

/// A new row is evaluated in double precision if an input alone typically gives it this many turns.
/// Up to there, an angle is good to about 10⁻⁵.
const MOST_TURNS: f32 = 16.0;

pub struct F32Waves<'a> {
    features: &'a Features,
    waves: &'a Waves,
    /// The typical frequency along each input. Inputs are multiplied by it, so that neither they nor
    /// the frequencies leave the range of `f32`.
    rates: Vec<f64>,
    sinusoids: Sinusoids,
    /// The sinusoids are multiplied by one vector as they are made. This stands in where none is
    /// wanted.
    zeros: Vec<f32>,
}

impl<'a> F32Waves<'a> {
    /// There are none unless the features are plain real waves.
    pub fn new(features: &'a Features) -> Option<Self> {
        let waves = features.waves()?;
        if features.is_complex()
            || waves.period.is_some()
            || waves.blocks.is_some()
            || !matches!(features.mixing, Mixing::None)
        {
            return None;
        }

        let rate = |column: ArrayView1<f64>| root_mean_square(column).max(f64::MIN_POSITIVE);
        let rates = waves.frequencies.map_axis(Axis(0), rate);
        let sinusoids = Sinusoids::new((&waves.frequencies / &rates).view(), &waves.phases);
        Some(Self {
            features,
            waves,
            rates: rates.to_vec(),
            zeros: vec![0.0; sinusoids.width()],
            sinusoids,
        })
    }

    /// The typical error of a feature, as a share of its amplitude, on rows with these `inputs`.
    pub fn error(&self, inputs: &[Moments]) -> f64 {
        // An angle is rounded in proportion to its size.
        let axes = inputs.iter().zip(&self.waves.origin).zip(&self.rates);
        let parts =
            axes.map(|((input, origin), rate)| rate * input.deviation.hypot(input.mean - origin));
        let turns = parts.fold(0.0, f64::hypot);
        f64::from(f32::EPSILON) * (ERROR_OF_FUNCTIONS + TAU * turns)
    }

    /// The rows of `x` in typical turns, end to end. A short last group is filled up with zeros.
    fn coordinates(&self, x: View) -> Vec<f32> {
        let inputs = self.rates.len();
        let mut coordinates = vec![0.0; x.nrows().next_multiple_of(ROWS) * inputs];
        for (row, coordinates) in x
            .rows()
            .into_iter()
            .zip(coordinates.chunks_exact_mut(inputs))
        {
            let row = row.as_standard_layout();
            let cells = row.as_slice().unwrap_or_default().iter();
            let axes = cells.zip(&self.waves.origin).zip(&self.rates);
            for (coordinate, ((x, origin), rate)) in coordinates.iter_mut().zip(axes) {
                *coordinate = ((x - origin) * rate) as f32;
            }
        }
        coordinates
    }

    /// The coefficients of the sinusoids that `vectors` of coefficients of the features stand for,
    /// and the size by which they have been divided.
    fn coefficients(&self, vectors: View) -> (Array2<f32>, f64) {
        let size = largest_size(vectors);
        let mut coefficients = Array2::zeros((vectors.nrows(), self.sinusoids.width()));
        for ((vector, feature), value) in vectors.indexed_iter() {
            let (place, amplitude) = self.sinusoid_of(feature);
            coefficients[[vector, place]] = (amplitude * value / size) as f32;
        }
        (coefficients, size)
    }

    /// As [`Features::evaluate`], which is left any row whose angles are too large.
    pub fn evaluate(&self, x: View, vectors: View) -> Matrix {
        let (coefficients, size) = self.coefficients(vectors);
        let inputs = self.rates.len();

        let parts = parallel::map(parallel::small_shares(x.nrows()), |share| {
            let x = x.slice(s![share, ..]);
            let coordinates = self.coordinates(x);
            let mut values = Matrix::zeros((x.nrows(), vectors.nrows()));
            let mut buffer = Vec::new();
            let z = dense::aligned(&mut buffer, ROWS * self.sinusoids.width());
            let mut products = Array2::zeros((vectors.nrows(), ROWS));

            let groups = values.axis_chunks_iter_mut(Axis(0), ROWS);
            for (coordinates, mut out) in coordinates.chunks(ROWS * inputs).zip(groups) {
                self.fill(coordinates, coefficients.view(), z, products.view_mut());
                for ((row, vector), value) in out.indexed_iter_mut() {
                    *value = size * f64::from(products[[vector, row]]);
                }
            }

            for (row, point) in coordinates.chunks(inputs).enumerate() {
                if point.iter().any(|turns| turns.abs() > MOST_TURNS) {
                    let exact = self.features.evaluate(x.slice(s![row..=row, ..]), vectors);
                    values.row_mut(row).assign(&exact.row(0));
                }
            }
            values
        });
        let none = Matrix::zeros((0, vectors.nrows()));
        dense::stack(&[vec![none], parts].concat())
    }

    /// Fills `z` with the sinusoids of a group of rows, and each row of `products` with their inner
    /// products with one of `vectors`.
    fn fill(
        &self,
        coordinates: &[f32],
        vectors: ArrayView2<f32>,
        z: &mut [f32],
        mut products: ArrayViewMut2<f32>,
    ) {
        let inputs = self.rates.len();
        let rows = std::array::from_fn(|row| &coordinates[row * inputs..][..inputs]);
        let Some(first) = vectors.rows().into_iter().next() else {
            self.sinusoids.fill(rows, &self.zeros, z);
            return;
        };

        let first = first.to_slice().expect("the rows are contiguous");
        for (place, product) in self.sinusoids.fill(rows, first, z).into_iter().enumerate() {
            products[[0, place]] = product;
        }
        if vectors.nrows() > 1 {
            let z = ArrayView2::from_shape((ROWS, vectors.ncols()), z).expect("whole rows");
            dense::set_product(
                products.slice_mut(s![1.., ..]),
                vectors.slice(s![1.., ..]),
                z.t(),
            );
        }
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
        let (coefficients, size) = self.coefficients(vectors);
        let padded = self.sinusoids.width();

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
        let coordinates = self.coordinates(block.x);
        let width = vectors.ncols();
        let given = block.y.ncols();
        let values = dense::aligned(buffer, ROWS * width);
        let mut sum = Array2::zeros((given + vectors.nrows(), width));
        let mut factors = Array2::zeros((sum.nrows(), ROWS));

        for (group, coordinates) in coordinates.chunks(ROWS * self.rates.len()).enumerate() {
            self.fill(
                coordinates,
                vectors,
                values,
                factors.slice_mut(s![given.., ..]),
            );

            for (index, factors) in dense::rows_mut(&mut factors).enumerate() {
                for (row, factor) in (group * ROWS..).zip(factors) {
                    // The rows that only fill up the group get no weight.
                    if row >= block.len() {
                        *factor = 0.0;
                        continue;
                    }
                    if index < given {
                        *factor = block.y[[row, index]] as f32;
                    }
                    *factor *= block.weight(row) as f32;
                }
            }
            let z = ArrayView2::from_shape((ROWS, width), values).expect("whole rows");
            dense::add_product(sum.view_mut(), factors.view(), z, 1.0);
        }
        sum
    }
}
