//! The centres of a single kernel.

use ndarray::{Array2, Axis, s};

use super::Derivatives;
use crate::kernel::band::Peak;
use crate::kernel::{Columns, Curve, Family, Stationary};
use crate::numeric::distances::Distances;
use crate::numeric::pairs::Pairs;
use crate::numeric::pairwise::{Metric, ROWS, weighted_gaps, weighted_signs};
use crate::numeric::real::{Real, converted, fill_in_double, is_double, rounded};
use crate::numeric::{Matrix, View, dense};

/// In single precision a row is moved to within this many bandwidths, so that no distance
/// overflows. Every kernel is zero long before that.
const FARTHEST_IN_F32: f64 = 1e15;

fn bring_within_range<T: Real>(coordinates: &mut [f64]) {
    if !is_double::<T>() {
        for value in coordinates {
            *value = value.clamp(-FARTHEST_IN_F32, FARTHEST_IN_F32);
        }
    }
}

#[derive(Clone)]
pub struct SingleCenters<T = f64> {
    stationary: Stationary,
    columns: Columns,
    /// A row in the data's units.
    origin: Vec<f64>,
    /// The centres, measured from the origin and in units of σ.
    pub scaled: Matrix,
    /// The scaled centres, packed for the vectorised distances.
    distances: Distances<T>,
}

impl<T: Real> SingleCenters<T> {
    pub fn new(stationary: &Stationary, columns: &Columns, points: View, origin: &[f64]) -> Self {
        let mut scaled = columns.scaled(points, origin, &stationary.sigma);
        bring_within_range::<T>(dense::entries_mut(&mut scaled));

        Self {
            stationary: stationary.clone(),
            columns: columns.clone(),
            origin: origin.to_vec(),
            distances: Distances::new(stationary.kernel.metric(), scaled.view()),
            scaled,
        }
    }

    /// As [`super::KernelCenters::fill`].
    pub fn fill(&self, x: View, first: usize, out: &mut [T], scratch: &mut Vec<f64>) {
        scratch.clear();
        self.columns
            .append_scaled(x, &self.origin, &self.stationary.sigma, scratch);
        bring_within_range::<T>(scratch);

        let width = out.len() / x.nrows();
        match self.stationary.kernel.family() {
            Family::Radial(_) | Family::CauchyProduct => {
                self.fill_from_metric(&rounded(scratch), first, out, width);
            }
            Family::Banded(peak) => fill_in_double(out, |out| {
                self.fill_from_bands(peak, scratch, first, out, width);
            }),
        }
    }

    /// Works on a few rows at a time, so that their distances are still in cache for the profile.
    fn fill_from_metric(&self, scaled_rows: &[T], first: usize, out: &mut [T], width: usize) {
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
    pub fn pair_metrics(&self) -> Pairs<T> {
        Pairs::distances(&self.scaled, &self.distances)
    }

    /// As [`super::factor::FactorCenters::derivatives`]. Those by σ mean nothing for a kernel with
    /// bands.
    pub fn derivatives(&self, by_entry: &Pairs<T>) -> Derivatives {
        let mut values = self.pair_metrics();
        let mut slopes = by_entry.clone();
        self.stationary.kernel.values_and_slopes(
            values.as_mut_slice(),
            by_entry.as_slice(),
            slopes.as_mut_slice(),
        );
        Derivatives {
            weight: values.dot(by_entry),
            ..self.by_sigma(&slopes)
        }
    }

    /// The derivatives by each axis's ln σ and by the slant, from the weighted slope of each pair.
    pub fn by_sigma(&self, weighted_slopes: &Pairs<T>) -> Derivatives {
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

    /// The kernel's slope between each two centres times `by_entry`, and Σ `by_entry` ∘ K.
    fn weighted_slopes(&self, by_entry: &Array2<T>) -> (Array2<T>, f64) {
        let (count, axes) = self.scaled.dim();
        let mut slopes = Array2::zeros((count, count));
        let mut buffer = vec![T::zero(); ROWS * count];
        let mut total = 0.0;

        let points = rounded(dense::entries(&self.scaled));
        let weights = dense::entries(by_entry).chunks(ROWS * count);
        let strips = dense::entries_mut(&mut slopes).chunks_mut(ROWS * count);
        for ((x, weights), slopes) in points.chunks(ROWS * axes).zip(weights).zip(strips) {
            let values = &mut buffer[..slopes.len()];
            self.distances.measure(x, 0, values);
            (self.stationary.kernel).values_and_slopes(values, weights, slopes);
            total += dense::dot(values, weights).double();
        }
        (slopes, total)
    }

    /// For each centre, the sum of its gaps to the others, each times its one of `weights`.
    fn weighted_offsets(&self, weights: &Array2<T>) -> Matrix {
        // A last column of ones gives the totals of the weights.
        let (count, axes) = self.scaled.dim();
        let mut points = Array2::ones((count, axes + 1));
        (points.slice_mut(s![.., ..axes]))
            .zip_mut_with(&self.scaled, |to, &from| *to = T::of(from));

        let sums: Matrix = converted(&dense::product(weights.view(), points.view()));
        let (moments, totals) = sums.view().split_at(Axis(1), axes);
        let mut offsets = dense::owned(moments);
        offsets -= &(&self.scaled * &totals);
        offsets
    }

    /// The derivatives of ½ Σ `by_entry` ∘ K by the parameters, and by each cell of each centre.
    pub fn by_points(&self, by_entry: &Array2<T>) -> (Derivatives, Matrix) {
        let (slopes, weight) = self.weighted_slopes(by_entry);
        let by_scaled = if self.stationary.kernel.metric() == Metric::Manhattan {
            weighted_signs(self.scaled.view(), &slopes)
        } else {
            self.weighted_offsets(&slopes)
        };
        let mut by_cells = Matrix::zeros((by_scaled.nrows(), self.columns.width));
        let axes = self.columns.axis_by_coordinate().enumerate();
        let lines =
            Vec::from_iter(axes.filter(|&(_, axis)| self.columns.curves[axis] == Curve::Line));
        for (by_cells, by_scaled) in dense::rows_mut(&mut by_cells).zip(dense::rows(&by_scaled)) {
            for &(coordinate, axis) in &lines {
                by_cells[self.columns.used[axis]] =
                    by_scaled[coordinate] / self.stationary.sigma[axis];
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
