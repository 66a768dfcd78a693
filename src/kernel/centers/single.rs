//! The centres of a single kernel.

use ndarray::{Array1, ArrayView1, Axis, aview1};

use super::Derivatives;
use crate::kernel::band::Peak;
use crate::kernel::{Covariance, Family};
use crate::numeric::distances::Distances;
use crate::numeric::pairs::Pairs;
use crate::numeric::pairwise::{Metric, ROWS, weighted_gaps, weighted_signs};
use crate::numeric::{Matrix, View, dense};

#[derive(Clone)]
pub struct SingleCenters {
    covariance: Covariance,
    /// The first centre, in the data's units.
    origin: Array1<f64>,
    /// The centres, measured from the first of them and in units of σ.
    pub scaled: Matrix,
    /// The scaled centres, packed for the vectorised distances.
    distances: Distances,
}

impl SingleCenters {
    pub fn new(covariance: &Covariance, points: View) -> Self {
        let origin = points.row(0).to_owned();
        let mut scaled = Vec::with_capacity(points.len());
        append_scaled(points, origin.view(), &covariance.sigma, &mut scaled);
        let scaled = dense::matrix(scaled, points.ncols());

        Self {
            covariance: covariance.clone(),
            origin,
            distances: Distances::new(covariance.kernel.metric(), scaled.view()),
            scaled,
        }
    }

    /// As [`super::KernelCenters::fill`].
    pub fn fill(&self, x: View, first: usize, out: &mut [f64], scratch: &mut Vec<f64>) {
        scratch.clear();
        append_scaled(x, self.origin.view(), &self.covariance.sigma, scratch);

        let width = out.len() / x.nrows();
        match self.covariance.kernel.family() {
            Family::Radial(_) | Family::CauchyProduct => {
                self.fill_from_metric(scratch, first, out, width);
            }
            Family::Banded(peak) => self.fill_from_bands(peak, scratch, first, out, width),
        }
    }

    /// Works on a few rows at a time, so that their distances are still in cache for the profile.
    fn fill_from_metric(&self, scaled_rows: &[f64], first: usize, out: &mut [f64], width: usize) {
        let kernel = self.covariance.kernel;
        let groups = scaled_rows.chunks(ROWS * self.scaled.ncols());

        for (x, out) in groups.zip(out.chunks_mut(ROWS * width)) {
            self.distances.measure(x, first, out);
            kernel.values_from_metric(out);
        }
    }

    fn fill_from_bands(
        &self,
        peak: Peak,
        scaled_rows: &[f64],
        first: usize,
        out: &mut [f64],
        width: usize,
    ) {
        let bands = self.covariance.unit_bands();
        let sigmas = &self.covariance.sigma;
        let rows = scaled_rows.chunks(self.scaled.ncols());

        for (x, out) in rows.zip(out.chunks_mut(width)) {
            let centres = dense::rows(&self.scaled).skip(first);
            for (value, z) in out.iter_mut().zip(centres) {
                *value = bands
                    .iter()
                    .map(|band| band.weight * band.value(peak, sigmas, x, z))
                    .sum();
            }
        }
    }

    /// The kernel's metric between each two centres.
    pub fn pair_metrics(&self) -> Pairs {
        Pairs::distances(&self.scaled, &self.distances)
    }

    /// The same as a whole matrix.
    fn metrics(&self) -> Matrix {
        let count = self.scaled.nrows();
        let mut metrics = Matrix::zeros((count, count));
        let out = dense::entries_mut(&mut metrics);
        self.distances.measure(dense::entries(&self.scaled), 0, out);
        metrics
    }

    /// The derivatives of Σ `pull` K over the pairs of centres. The one by the weight is left at
    /// zero unless `has_weight`. Those by σ mean nothing for a kernel with bands.
    pub fn derivatives(&self, pull: &Pairs, has_weight: bool) -> Derivatives {
        let kernel = self.covariance.kernel;
        let metrics = self.pair_metrics();
        let mut weight = 0.0;
        if has_weight {
            let values = metrics
                .clone()
                .changed(|own| kernel.values_from_metric(own));
            weight = values.dot(pull);
        }

        let slopes = metrics.changed(|own| kernel.slopes_from_metric(own));
        Derivatives {
            weight,
            sigma: self.by_sigma(&slopes.times(pull)),
            period: 0.0,
            smoothness: 0.0,
        }
    }

    /// The derivatives by each ln σ, from the kernel's slopes times the pull on each pair.
    pub fn by_sigma(&self, pulled_slopes: &Pairs) -> Vec<f64> {
        let weights = Vec::from_iter(pulled_slopes.with_later());
        weighted_gaps(
            self.covariance.kernel.metric(),
            self.scaled.view(),
            &weights,
        )
    }

    /// The derivatives of ½ Σ `pull` ∘ K by the parameters, and by each coordinate of each centre.
    /// The one by the weight is left at zero unless `has_weight`.
    pub fn by_points(&self, pull: &Matrix, has_weight: bool) -> (Derivatives, Matrix) {
        let kernel = self.covariance.kernel;
        let mut slopes = self.metrics();
        let mut weight = 0.0;
        if has_weight {
            let mut values = slopes.clone();
            kernel.values_from_metric(dense::entries_mut(&mut values));
            weight = 0.5 * dense::row_dots(values.view(), pull.view()).sum();
        }

        kernel.slopes_from_metric(dense::entries_mut(&mut slopes));
        slopes *= pull;
        let by_scaled = if kernel.metric() == Metric::Manhattan {
            weighted_signs(self.scaled.view(), &slopes)
        } else {
            let totals = slopes.sum_axis(Axis(1)).insert_axis(Axis(1));
            dense::product(slopes.view(), self.scaled.view()) - &self.scaled * &totals
        };

        // To widen a bandwidth is to shrink every centre along its axis.
        let derivatives = Derivatives {
            weight,
            sigma: (-(&by_scaled * &self.scaled).sum_axis(Axis(0))).to_vec(),
            period: 0.0,
            smoothness: 0.0,
        };
        (derivatives, by_scaled / aview1(&self.covariance.sigma))
    }
}

/// Appends (x − origin) / σ to `out` for each row x. Subtracting first keeps the digits of inputs
/// that have a huge offset, such as timestamps.
fn append_scaled(x: View, origin: ArrayView1<f64>, sigma: &[f64], out: &mut Vec<f64>) {
    let start = out.len();
    match x.as_slice() {
        Some(values) => out.extend_from_slice(values),
        None => out.extend(x),
    }
    for row in out[start..].chunks_exact_mut(sigma.len()) {
        for (axis, value) in row.iter_mut().enumerate() {
            *value = (*value - origin[axis]) / sigma[axis];
        }
    }
}
