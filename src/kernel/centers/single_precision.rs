//! Kernel values in single precision, at about three times the speed.
//!
//! Each is off by a few times 10⁻⁷ of the prior variance, and by more where the centres span many
//! bandwidths. [`KernelCenters::error`] says by how much.

use ndarray::{Array2, ArrayRef1, ArrayView2, Axis, s};

use super::KernelCenters;
use super::factor::FactorCenters;
use crate::kernel::Covariance;
use crate::numeric::real::{converted, largest_size};
use crate::numeric::statistics::median;
use crate::numeric::{Matrix, View, ViewMut, dense, parallel};

/// The origin is the median of about this many centres. Coordinates are then small, and lose the
/// least.
const ORIGIN_ROWS: usize = 32;

/// Functions are evaluated in tiles of this size, which stay in a core's own cache.
const STRIP_ROWS: usize = 64;
const STRIP_CENTERS: usize = 1024;

impl KernelCenters<f32> {
    /// There must be at least one point.
    pub fn in_f32(covariance: &Covariance, points: View) -> Self {
        let some = points.slice(s![..; points.nrows().div_ceil(ORIGIN_ROWS), ..]);
        let columns = some.columns().into_iter();
        let origin = Vec::from_iter(columns.map(|column| median(column.to_vec())));
        Self::with_origin(covariance, points, &origin)
    }

    /// The typical error of a value.
    pub fn error(&self) -> f64 {
        // A value's own rounding adds to that of the coordinates, which grows with their size.
        let of_factor = |factor: &FactorCenters<f32>| match factor {
            FactorCenters::Single(single) => {
                let all = dense::entries(&single.scaled);
                1.0 + (dense::dot(all, all) / all.len() as f64).sqrt()
            }
            FactorCenters::Cycle(_) | FactorCenters::Trend(..) | FactorCenters::Same(..) => 1.0,
        };
        let terms = self.terms.iter().zip(&self.covariance.terms);
        let of_terms = terms.map(|(centers, term)| {
            term.weight * centers.factors.iter().map(of_factor).sum::<f64>()
        });
        f64::from(f32::EPSILON) * of_terms.sum::<f64>()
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
            let mut buffer = Vec::new();
            let mut scratch = Vec::new();
            for centers in parallel::pieces(coefficients.ncols(), STRIP_CENTERS) {
                let shape = (x.nrows(), centers.len());
                let tile = dense::aligned(&mut buffer, shape.0 * shape.1);
                self.fill(x, centers.start, tile, &mut scratch);

                let tile = ArrayView2::from_shape(shape, tile).expect("whole rows");
                let part = dense::product(coefficients.slice(s![.., centers]), tile.t());
                sums.zip_mut_with(&part.t(), |sum, &part| *sum += size * f64::from(part));
            }
        });
        values
    }
}

/// The norm of the errors in a kernel matrix, as a share of the `noise` on its diagonal. Independent
/// errors of size e in n² entries have a norm of about 2e√n.
pub fn share_of_noise(error: f64, noise: &ArrayRef1<f64>) -> f64 {
    2.0 * error * noise.recip().pow2().sum().sqrt()
}
