//! The centres of a single kernel.

use ndarray::{Axis, aview1};

use super::Derivatives;
use crate::kernel::band::Peak;
use crate::kernel::{Columns, Curve, Family, Stationary};
use crate::numeric::distances::Distances;
use crate::numeric::pairs::Pairs;
use crate::numeric::pairwise::{Metric, ROWS, weighted_gaps, weighted_signs};
use crate::numeric::{Matrix, View, dense};

#[derive(Clone)]
pub struct SingleCenters {
    stationary: Stationary,
    columns: Columns,
    /// The first centre, in the data's units.
    origin: Vec<f64>,
    /// The centres, measured from the first of them and in units of σ.
    pub scaled: Matrix,
    /// The scaled centres, packed for the vectorised distances.
    distances: Distances,
}

impl SingleCenters {
    pub fn new(stationary: &Stationary, columns: &Columns, points: View) -> Self {
        let origin = points.row(0).to_vec();
        let scaled = columns.scaled(points, &origin, &stationary.sigma);

        Self {
            stationary: stationary.clone(),
            columns: columns.clone(),
            origin,
            distances: Distances::new(stationary.kernel.metric(), scaled.view()),
            scaled,
        }
    }

    /// As [`super::KernelCenters::fill`].
    pub fn fill(&self, x: View, first: usize, out: &mut [f64], scratch: &mut Vec<f64>) {
        scratch.clear();
        self.columns
            .append_scaled(x, &self.origin, &self.stationary.sigma, scratch);

        let width = out.len() / x.nrows();
        match self.stationary.kernel.family() {
            Family::Radial(_) | Family::CauchyProduct => {
                self.fill_from_metric(scratch, first, out, width);
            }
            Family::Banded(peak) => self.fill_from_bands(peak, scratch, first, out, width),
        }
    }

    /// Works on a few rows at a time, so that their distances are still in cache for the profile.
    fn fill_from_metric(&self, scaled_rows: &[f64], first: usize, out: &mut [f64], width: usize) {
        let kernel = self.stationary.kernel;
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
        let bands = self.stationary.unit_bands();
        let sigmas = &self.stationary.sigma;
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

    /// Replaces the kernel's `metrics` with its slopes times `by_entry`. It gives the derivative by
    /// the weight, Σ `by_entry` ∘ K, or else zero.
    fn weigh_slopes(&self, metrics: &mut [f64], by_entry: &[f64], wants_weight: bool) -> f64 {
        let kernel = self.stationary.kernel;
        let mut by_weight = 0.0;
        if wants_weight {
            let mut values = metrics.to_vec();
            kernel.values_from_metric(&mut values);
            by_weight = aview1(&values).dot(&aview1(by_entry));
        }

        kernel.slopes_from_metric(metrics);
        for (slope, factor) in metrics.iter_mut().zip(by_entry) {
            *slope *= factor;
        }
        by_weight
    }

    /// As [`super::factor::FactorCenters::derivatives`]. Those by σ mean nothing for a kernel with
    /// bands.
    pub fn derivatives(&self, by_entry: &Pairs, wants_weight: bool) -> Derivatives {
        let mut slopes = self.pair_metrics();
        let weight = self.weigh_slopes(slopes.as_mut_slice(), by_entry.as_slice(), wants_weight);
        Derivatives {
            weight,
            ..self.by_sigma(&slopes)
        }
    }

    /// The derivatives by each axis's ln σ and by the slant, from the weighted slope of each pair.
    pub fn by_sigma(&self, weighted_slopes: &Pairs) -> Derivatives {
        let weights = Vec::from_iter(weighted_slopes.with_later());
        let metric = self.stationary.kernel.metric();
        let squares = weighted_gaps(metric, self.scaled.view(), &weights);

        self.by_axis(&squares, || {
            // The product of two gaps follows from the square of their sum.
            let sums = (&self.scaled.column(0) + &self.scaled.column(1)).insert_axis(Axis(1));
            0.5 * (weighted_gaps(metric, sums.view(), &weights)[0] - squares[0] - squares[1])
        })
    }

    /// The same, from the weighted sums of each coordinate's term of the metric, and of the product
    /// of the gaps in the first two.
    fn by_axis(&self, by_coordinate: &[f64], of_product: impl FnOnce() -> f64) -> Derivatives {
        let mut derivatives = Derivatives {
            sigma: vec![0.0; self.columns.used.len()],
            ..Derivatives::default()
        };
        for (axis, part) in self.columns.axis_by_coordinate().zip(by_coordinate) {
            derivatives.sigma[axis] += part;
        }

        if let Some(slant) = self.columns.slant {
            derivatives.slant = of_product();
            derivatives.sigma[0] += slant * derivatives.slant;
            derivatives.sigma[1] -= slant * derivatives.slant;
        }
        derivatives
    }

    /// The derivatives of ½ Σ `by_entry` ∘ K by the parameters, and by each cell of each centre.
    /// The one by the weight is left at zero unless `wants_weight`.
    pub fn by_points(&self, by_entry: &Matrix, wants_weight: bool) -> (Derivatives, Matrix) {
        let mut slopes = self.metrics();
        let entries = dense::entries(by_entry);
        let weight = self.weigh_slopes(dense::entries_mut(&mut slopes), entries, wants_weight);

        let by_scaled = if self.stationary.kernel.metric() == Metric::Manhattan {
            weighted_signs(self.scaled.view(), &slopes)
        } else {
            let totals = slopes.sum_axis(Axis(1)).insert_axis(Axis(1));
            dense::product(slopes.view(), self.scaled.view()) - &self.scaled * &totals
        };
        let mut by_cells = Matrix::zeros((by_scaled.nrows(), self.columns.width));
        for (axis, by_coordinate) in self.columns.axis_by_coordinate().zip(by_scaled.columns()) {
            if self.columns.curves[axis] == Curve::Line {
                let by_column = &by_coordinate / self.stationary.sigma[axis];
                by_cells
                    .column_mut(self.columns.used[axis])
                    .assign(&by_column);
            }
        }

        // To widen a bandwidth is to shrink every centre along its axis.
        let by_coordinate = -(&by_scaled * &self.scaled).sum_axis(Axis(0));
        let of_product = || -by_scaled.column(0).dot(&self.scaled.column(1));
        let derivatives = Derivatives {
            weight: 0.5 * weight,
            ..self.by_axis(&by_coordinate.to_vec(), of_product)
        };
        (derivatives, by_cells)
    }
}
