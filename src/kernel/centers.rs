//! Kernel values between rows and a fixed set of points.

use ndarray::{ArrayView1, Axis, s};

use super::band::Peak;
use super::{Covariance, Family};
use crate::numeric::pairwise::{ROWS, TILE, Tiles};
use crate::numeric::{Matrix, View, dense, parallel};

/// A kernel with its second argument fixed at some points z₁, …, zₘ: the functions x ↦ k(x, zⱼ).
///
/// The points are called centres because each function is centred on one. Exact regression has a
/// centre at every training row, and Nyström features have one at each of a sample of the rows.
/// The centres are scaled and packed once, so that any number of rows can then be evaluated fast.
#[derive(Clone)]
pub struct KernelCenters {
    pub covariance: Covariance,
    /// The centres in the data's units, one in each row.
    pub points: Matrix,
    /// The same, measured from the first of them and in units of σ.
    scaled: Matrix,
    /// The scaled centres, packed for the vectorised distances.
    tiles: Tiles,
}

impl KernelCenters {
    /// There must be at least one point.
    pub fn new(covariance: &Covariance, points: View) -> Self {
        let mut scaled = Vec::with_capacity(points.len());
        append_scaled(points, points.row(0), &covariance.sigma, &mut scaled);
        let scaled = dense::matrix(scaled, points.ncols());

        Self {
            covariance: covariance.clone(),
            points: dense::owned(points),
            tiles: Tiles::new(scaled.view()),
            scaled,
        }
    }

    pub fn len(&self) -> usize {
        self.points.nrows()
    }

    /// The centres, measured from the first of them and in units of σ.
    pub fn scaled(&self) -> View<'_> {
        self.scaled.view()
    }

    /// Fills a row of `out` for each row of `x`, with its kernel values at the centres from `first`
    /// on. `first` is a multiple of [`TILE`], and the rows of `out` end at the last centre or
    /// before. `scratch` is working memory, which a caller in a loop can reuse.
    pub fn fill(&self, x: View, first: usize, out: &mut [f64], scratch: &mut Vec<f64>) {
        scratch.clear();
        append_scaled(x, self.points.row(0), &self.covariance.sigma, scratch);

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
        let groups = scaled_rows.chunks(ROWS * self.points.ncols());

        for (x, out) in groups.zip(out.chunks_mut(ROWS * width)) {
            self.tiles.measure(kernel.metric(), x, first, out);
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
        let rows = scaled_rows.chunks(self.points.ncols());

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

    /// The upper triangle of the centres' own kernel matrix. Pages of memory that lie wholly below
    /// the diagonal are never touched, so the system need not provide them.
    pub fn upper_matrix(&self) -> Matrix {
        let n = self.len();
        let mut k = Matrix::zeros((n, n));

        let strips = dense::entries_mut(&mut k).chunks_mut(TILE * n);
        parallel::map(parallel::pieces(n, TILE).zip(strips), |(rows, strip)| {
            let first = rows.start;
            let width = n - first;
            let mut block = vec![0.0; rows.len() * width];
            let x = self.points.slice(s![rows, ..]);
            self.fill(x, first, &mut block, &mut Vec::new());

            for (row, values) in strip.chunks_mut(n).zip(block.chunks(width)) {
                row[first..].copy_from_slice(values);
            }
        });
        k
    }

    /// The centres' own kernel matrix, with both triangles filled in.
    pub fn matrix(&self) -> Matrix {
        let mut k = self.upper_matrix();
        dense::mirror(&mut k);
        k
    }

    /// The matrix of k(xᵢ, zⱼ), with a row for each row of `x` and a column for each centre.
    pub fn against(&self, x: View) -> Matrix {
        let mut k = Matrix::zeros((x.nrows(), self.len()));

        let share = parallel::share(x.nrows());
        let inputs = x.axis_chunks_iter(Axis(0), share);
        let outputs = dense::entries_mut(&mut k).chunks_mut(share * self.len());
        parallel::map(inputs.zip(outputs), |(x, out)| {
            self.fill(x, 0, out, &mut Vec::new())
        });
        k
    }

    /// For each pair of centres, the slope that [`super::Kernel::slopes_from_metric`] defines.
    pub fn slopes(&self) -> Matrix {
        let kernel = self.covariance.kernel;
        let mut slopes = Matrix::zeros((self.len(), self.len()));

        let out = dense::entries_mut(&mut slopes);
        self.tiles
            .measure(kernel.metric(), dense::entries(&self.scaled), 0, out);
        kernel.slopes_from_metric(out);
        slopes
    }
}

/// Appends (x − origin) / σ to `out` for each row x. Subtracting first keeps the digits of inputs
/// that have a huge offset, such as timestamps.
fn append_scaled(x: View, origin: ArrayView1<f64>, sigma: &[f64], out: &mut Vec<f64>) {
    for row in x.rows() {
        let gaps = row.iter().zip(origin).map(|(x, origin)| x - origin);
        out.extend(gaps.zip(sigma).map(|(gap, sigma)| gap / sigma));
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::kernel::Kernel;
    use crate::kernel::examples::every_kernel;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::assert_close;

    /// The kernel between two points that differ by `gaps`, straight from its formula.
    fn textbook(covariance: &Covariance, gaps: &[f64]) -> f64 {
        let scaled = gaps
            .iter()
            .zip(&covariance.sigma)
            .map(|(gap, sigma)| gap / sigma);
        let manhattan: f64 = scaled.clone().map(f64::abs).sum();
        let r = scaled.map(|t| t * t).sum::<f64>().sqrt();

        match covariance.kernel {
            Kernel::Gaussian => gaussian(r),
            Kernel::Cauchy => 1.0 / (1.0 + r * r),
            Kernel::Laplacian => (-manhattan).exp(),
            Kernel::Matern12 => (-r).exp(),
            Kernel::Matern32 => (1.0 + 3f64.sqrt() * r) * (-3f64.sqrt() * r).exp(),
            Kernel::Matern52 => {
                (1.0 + 5f64.sqrt() * r + 5.0 * r * r / 3.0) * (-5f64.sqrt() * r).exp()
            }
            Kernel::Sinc => textbook_mixture(covariance, gaps, sinc),
            Kernel::SpectralMixture => textbook_mixture(covariance, gaps, gaussian),
        }
    }

    fn textbook_mixture(covariance: &Covariance, gaps: &[f64], envelope: fn(f64) -> f64) -> f64 {
        let mut sum = 0.0;
        let mut total_weight = 0.0;
        for band in &covariance.bands {
            let mut product = 1.0;
            for (gap, sigma) in gaps.iter().zip(&covariance.sigma) {
                product *= envelope(band.width * gap / sigma) * (TAU * band.frequency * gap).cos();
            }
            sum += band.weight * product;
            total_weight += band.weight;
        }
        sum / total_weight
    }

    fn gaussian(t: f64) -> f64 {
        (-t * t / 2.0).exp()
    }

    fn sinc(t: f64) -> f64 {
        if t == 0.0 { 1.0 } else { t.sin() / t }
    }

    #[test]
    fn every_kernel_matches_its_formula_even_at_a_huge_offset() {
        let n = 37;
        let x = normal_matrix(n, 3, &mut stream(0, "test", 0)) + 1.7e12;

        for covariance in every_kernel(3) {
            let expected = Matrix::from_shape_fn((n, n), |(i, j)| {
                let gaps = &x.row(i) - &x.row(j);
                textbook(&covariance, &gaps.to_vec())
            });

            let centers = KernelCenters::new(&covariance, x.view());

            assert_close(&centers.matrix(), &expected, 1e-14);
            assert_close(&centers.against(x.view()), &expected, 1e-14);
        }
    }
}
