//! The linear map of the inputs while it is being learned.
//!
//! Each output column is its own input plus a little of every other. A variable says by how many
//! bandwidths an output moves when an input moves by one standard deviation. So an input that the
//! kernel ignores can still come to matter as a part of some direction.

use ndarray::{Array1, Axis, aview1};

use crate::data::schema::Schema;
use crate::data::summary::column_moments;
use crate::model::geometry::LinearMap;
use crate::numeric::{Matrix, View, dense};

/// The standard deviation of a normal prior on each variable.
const PRIOR_WIDTH: f64 = 0.06;

#[derive(Clone)]
pub struct LearnedMap {
    center: Vec<f64>,
    unit: Vec<f64>,
    /// What turns a variable into an entry of the map's matrix.
    factors: Matrix,
    /// A row for each column going in, and an entry for each coming out.
    pub variables: Matrix,
}

impl LearnedMap {
    /// The map that changes nothing but the origin, for `warped` rows with these bandwidths. It will
    /// leave a column whose bandwidth is infinite just as it is.
    pub fn new(warped: View, sigma: &[f64], schema: &Schema) -> Self {
        let mut moments = column_moments(warped);
        let mut unit = schema.units(&moments);
        for column in (0..sigma.len()).filter(|&column| sigma[column].is_infinite()) {
            moments[column].mean = 0.0;
            unit[column] = 1.0;
        }

        // The variables are measured against how many bandwidths the rows span in all.
        let spans = moments
            .iter()
            .zip(sigma)
            .map(|(own, sigma)| own.deviation / sigma);
        let span = spans.map(|span| span * span).sum::<f64>().sqrt();
        let size = span / (schema.inputs.len() as f64).sqrt();

        let is_used = |column: usize| sigma[column].is_finite() && moments[column].deviation > 0.0;
        let width = unit.len();
        let factors = Matrix::from_shape_fn((width, width), |(from, to)| {
            if is_used(from) && is_used(to) {
                size * sigma[to] / unit[to]
            } else {
                0.0
            }
        });
        Self {
            center: moments.iter().map(|own| own.mean).collect(),
            unit,
            factors,
            variables: Matrix::zeros((width, width)),
        }
    }

    fn matrix(&self) -> Matrix {
        let mut matrix = &self.variables * &self.factors;
        matrix.diag_mut().map_inplace(|entry| *entry += 1.0);
        matrix
    }

    pub fn map(&self) -> LinearMap {
        LinearMap {
            center: self.center.clone(),
            unit: self.unit.clone(),
            matrix: dense::rows(&self.matrix()).map(<[f64]>::to_vec).collect(),
        }
    }

    /// Backpropagates through the map. `by_mapped` has the derivatives by each cell of its output
    /// for the `warped` rows. Returns those by the variables, and those by each cell of its input.
    pub fn gradient(&self, warped: Matrix, by_mapped: Matrix) -> (Matrix, Matrix) {
        let unit = aview1(&self.unit);
        let standardized = (warped - aview1(&self.center)) / unit;
        let by_product = by_mapped * unit;
        (
            dense::product(standardized.t(), by_product.view()) * &self.factors,
            dense::product(by_product.view(), self.matrix().t()) / unit,
        )
    }

    /// The factor on the variables that gives the derivatives of minus the logarithm of the prior.
    pub fn prior_precision() -> f64 {
        PRIOR_WIDTH.powi(-2)
    }

    /// The same map with its results stretched, and the factor on each column. Bandwidths that are
    /// stretched by those factors give the same kernel. The factors are chosen so that each
    /// bandwidth is the distance along its input alone that moves a row by one bandwidth after the
    /// map.
    pub fn in_own_units(&self, sigma: &[f64], schema: &Schema) -> (LinearMap, Array1<f64>) {
        let reaches = &aview1(&self.unit) / &aview1(sigma);
        let squares = (self.matrix() * &reaches).pow2().sum_axis(Axis(1));

        let mut stretches = Array1::ones(sigma.len());
        for span in schema.spans().into_iter().filter(|span| {
            sigma[span.start].is_finite() && self.factors.row(span.start).sum() > 0.0
        }) {
            let reach = squares
                .slice(ndarray::s![span.clone()])
                .mean()
                .unwrap_or(1.0)
                .sqrt();
            let stretch = reaches[span.start] / reach;
            stretches.slice_mut(ndarray::s![span]).fill(stretch);
        }

        let mut map = self.map();
        for row in &mut map.matrix {
            for (entry, stretch) in row.iter_mut().zip(&stretches) {
                *entry = rounded(*entry * stretch);
            }
        }
        (map, stretches)
    }
}

/// To five digits, which is more than is learned, and keeps a wide map short in a run's record.
fn rounded(value: f64) -> f64 {
    format!("{value:.4e}").parse().unwrap_or(value)
}
