//! Kernel values in single precision, at about three times the speed.
//!
//! Each is off by a few times 10⁻⁷ of the prior variance, and by more where the centres span many
//! bandwidths. [`F32Centers::error`] says by how much.

use ndarray::{Array2, ArrayView2, Axis, s};

use crate::kernel::{Columns, Covariance, Factor, Kernel, Shape};
use crate::numeric::distances::Distances;
use crate::numeric::pairwise::ROWS;
use crate::numeric::real::{converted, largest_size};
use crate::numeric::statistics::{median, root_mean_square};
use crate::numeric::{Matrix, View, ViewMut, dense, parallel};

/// A row is moved to within this many bandwidths, so that no distance overflows. Every kernel is
/// zero long before that.
const FARTHEST: f64 = 1e15;

/// Functions are evaluated in tiles of this size, which stay in a core's own cache.
const STRIP_ROWS: usize = 64;
const STRIP_CENTERS: usize = 1024;

struct F32Term {
    weight: f32,
    factors: Vec<F32Factor>,
}

struct F32Factor {
    kernel: Kernel,
    columns: Columns,
    sigma: Vec<f64>,
    distances: Distances<f32>,
}

/// As [`super::KernelCenters`], for sums and products of kernels that are functions of a distance.
pub struct F32Centers {
    /// The middle of the centres, from which coordinates are the smallest and lose the least.
    origin: Vec<f64>,
    terms: Vec<F32Term>,
    /// The typical error of a value.
    pub error: f64,
}

impl F32Centers {
    /// There are none for a covariance with bands, a cycle, a trend or levels.
    pub fn new(covariance: &Covariance, points: View) -> Option<Self> {
        let columns = points.columns().into_iter();
        let origin: Vec<f64> = columns.map(|column| median(column.to_vec())).collect();
        let mut terms = Vec::new();
        let mut error = 0.0;

        for term in &covariance.terms {
            let mut factors = Vec::new();
            for Factor { columns, shape } in &term.factors {
                let Shape::Kernel(single) = shape else {
                    return None;
                };
                if single.kernel.takes_bands() {
                    return None;
                }
                let scaled = columns.scaled(points, &origin, &single.sigma);
                let scaled = scaled.mapv(|value| value.clamp(-FARTHEST, FARTHEST));

                // A value's own rounding adds to that of the coordinates, which grows with their size.
                error += term.weight * f64::from(f32::EPSILON) * (1.0 + root_mean_square(&scaled));
                factors.push(F32Factor {
                    kernel: single.kernel,
                    columns: columns.clone(),
                    sigma: single.sigma.clone(),
                    distances: Distances::new(single.kernel.metric(), scaled.view()),
                });
            }
            terms.push(F32Term {
                weight: term.weight as f32,
                factors,
            });
        }

        Some(Self {
            origin,
            terms,
            error,
        })
    }

    /// The rows of `x` as [`Self::fill`] takes them: in the bandwidths of each factor, side by side.
    pub fn scaled(&self, x: View) -> Array2<f32> {
        let parts: Vec<_> = self
            .terms
            .iter()
            .flat_map(|term| &term.factors)
            .map(|factor| factor.columns.scaled(x, &self.origin, &factor.sigma))
            .collect();
        let views: Vec<View> = parts.iter().map(|part| part.view()).collect();
        let all = ndarray::concatenate(Axis(1), &views).expect("at least one term");
        converted(&all.mapv(|value| value.clamp(-FARTHEST, FARTHEST)))
    }

    /// The values at `x` of the functions that have a row of `coefficients` each, one for each
    /// centre.
    pub fn evaluate(&self, x: View, coefficients: View) -> Matrix {
        let size = largest_size(coefficients);
        let coefficients: Array2<f32> = converted(&(&coefficients / size));
        let mut values = Matrix::zeros((x.nrows(), coefficients.nrows()));

        let strips = x.axis_chunks_iter(Axis(0), STRIP_ROWS);
        let outputs = values.axis_chunks_iter_mut(Axis(0), STRIP_ROWS);
        parallel::map(strips.zip(outputs), |(x, mut sums): (View, ViewMut)| {
            let scaled = self.scaled(x);
            let mut buffer = Vec::new();
            for centers in parallel::pieces(coefficients.ncols(), STRIP_CENTERS) {
                let shape = (x.nrows(), centers.len());
                let tile = dense::aligned(&mut buffer, shape.0 * shape.1);
                self.fill(scaled.view(), centers.start, tile);

                let tile = ArrayView2::from_shape(shape, tile).expect("whole rows");
                let part = dense::product(coefficients.slice(s![.., centers]), tile.t());
                sums.zip_mut_with(&part.t(), |sum, &part| *sum += size * f64::from(part));
            }
        });
        values
    }

    /// Fills a row of `out` for each row of `scaled`, with its kernel values at the centres from
    /// `first` on, which is a multiple of 32.
    pub fn fill(&self, scaled: ArrayView2<f32>, first: usize, out: &mut [f32]) {
        let width = out.len() / scaled.nrows();
        let mut coordinates = Vec::new();
        let mut values = Vec::new();
        let mut more = Vec::new();

        let groups = scaled.axis_chunks_iter(Axis(0), ROWS);
        for (rows, out) in groups.zip(out.chunks_mut(ROWS * width)) {
            let mut own = 0..0;
            let mut fill = |factor: &F32Factor, out: &mut [f32]| {
                own = own.end..own.end + factor.columns.coordinates();
                coordinates.clear();
                for row in rows.rows() {
                    let row = row.to_slice().expect("the rows are contiguous");
                    coordinates.extend_from_slice(&row[own.clone()]);
                }
                factor.distances.measure(&coordinates, first, out);
                factor.kernel.values_from_metric(out);
            };

            for (index, term) in self.terms.iter().enumerate() {
                if index == 0 && term.weight == 1.0 && term.factors.len() == 1 {
                    fill(&term.factors[0], out);
                    continue;
                }
                if index == 0 {
                    out.fill(0.0);
                }

                values.resize(out.len(), 0.0);
                fill(&term.factors[0], &mut values);
                for factor in &term.factors[1..] {
                    more.resize(out.len(), 0.0);
                    fill(factor, &mut more);
                    for (product, value) in values.iter_mut().zip(&more) {
                        *product *= value;
                    }
                }

                for (sum, value) in out.iter_mut().zip(&values) {
                    *sum += term.weight * value;
                }
            }
        }
    }
}
