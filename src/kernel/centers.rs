//! Kernel values between rows and a fixed set of points.

use super::Covariance;
use crate::numeric::pairwise::{ROWS, TILE, Tiles};
use crate::numeric::{Matrix, View, dense, parallel};

#[derive(Clone)]
pub struct KernelCenters {
    pub covariance: Covariance,
    pub points: Matrix,
    scaled: Matrix,
    tiles: Tiles,
}

/// Appends (x - origin) / σ to `out`. Subtracting first keeps the digits of inputs with a huge offset.
fn scale_into(x: View, origin: ndarray::ArrayView1<f64>, sigma: &[f64], out: &mut Vec<f64>) {
    for row in x.rows() {
        out.extend(
            row.iter()
                .zip(origin)
                .zip(sigma)
                .map(|((x, origin), sigma)| (x - origin) / sigma),
        );
    }
}

impl KernelCenters {
    /// There must be at least one point.
    pub fn new(covariance: &Covariance, points: View) -> Self {
        let mut scaled = Vec::with_capacity(points.len());
        scale_into(points, points.row(0), &covariance.sigma, &mut scaled);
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

    /// The points in units of σ, measured from the first.
    pub fn scaled(&self) -> View<'_> {
        self.scaled.view()
    }

    /// Fills a row of `out` for each row of `x` with its kernel values at the points from `first` on.
    /// `first` is a multiple of [`TILE`], and the rows of `out` reach no further than the last point.
    pub fn fill(&self, x: View, first: usize, out: &mut [f64], scratch: &mut Vec<f64>) {
        scratch.clear();
        scale_into(x, self.points.row(0), &self.covariance.sigma, scratch);
        let (kernel, d, width) = (self.covariance.kernel, x.ncols(), out.len() / x.nrows());
        if kernel.takes_bands() {
            let between = self.covariance.banded();
            for (x, out) in scratch.chunks(d).zip(out.chunks_mut(width)) {
                out.iter_mut()
                    .zip(dense::rows(&self.scaled).skip(first))
                    .for_each(|(out, z)| *out = between(x, z));
            }
            return;
        }
        for (x, out) in scratch.chunks(ROWS * d).zip(out.chunks_mut(ROWS * width)) {
            self.tiles.measure(kernel.metric(), x, first, out);
            kernel.values_from_metric(out);
        }
    }

    /// The upper triangle of the points' own kernel matrix. Pages wholly below it are never touched.
    pub fn upper_matrix(&self) -> Matrix {
        let n = self.len();
        let mut k = Matrix::zeros((n, n));
        parallel::map(
            parallel::pieces(n, TILE).zip(dense::entries_mut(&mut k).chunks_mut(TILE * n)),
            |(rows, out)| {
                let (first, width) = (rows.start, n - rows.start);
                let mut block = vec![0.0; rows.len() * width];
                self.fill(
                    self.points.slice(ndarray::s![rows, ..]),
                    first,
                    &mut block,
                    &mut Vec::new(),
                );
                out.chunks_mut(n)
                    .zip(block.chunks(width))
                    .for_each(|(out, row)| out[first..].copy_from_slice(row));
            },
        );
        k
    }

    /// The points' own kernel matrix.
    pub fn matrix(&self) -> Matrix {
        let mut k = self.upper_matrix();
        dense::mirror(&mut k);
        k
    }

    /// The kernel values of each row of `x` at every point.
    pub fn against(&self, x: View) -> Matrix {
        let (mut k, share) = (
            Matrix::zeros((x.nrows(), self.len())),
            parallel::share(x.nrows()),
        );
        let parts = x
            .axis_chunks_iter(ndarray::Axis(0), share)
            .zip(dense::entries_mut(&mut k).chunks_mut(share * self.len()));
        parallel::map(parts, |(x, out)| self.fill(x, 0, out, &mut Vec::new()));
        k
    }

    /// For each pair of points, g of [`super::Kernel::slopes_from_metric`].
    pub fn slopes(&self) -> Matrix {
        let mut slopes = Matrix::zeros((self.len(), self.len()));
        let (kernel, out) = (self.covariance.kernel, dense::entries_mut(&mut slopes));
        self.tiles
            .measure(kernel.metric(), dense::entries(&self.scaled), 0, out);
        kernel.slopes_from_metric(out);
        slopes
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

    fn textbook(covariance: &Covariance, gaps: &[f64]) -> f64 {
        let scaled: Vec<f64> = gaps
            .iter()
            .zip(&covariance.sigma)
            .map(|(gap, sigma)| gap / sigma)
            .collect();
        let r = scaled.iter().map(|t| t * t).sum::<f64>().sqrt();
        let mixture = |shape: fn(f64) -> f64| {
            let band = |b: &crate::kernel::Band| {
                b.weight
                    * (0..gaps.len())
                        .map(|i| shape(b.width * scaled[i]) * (TAU * b.frequency * gaps[i]).cos())
                        .product::<f64>()
            };
            covariance.bands.iter().map(band).sum::<f64>()
                / covariance.bands.iter().map(|b| b.weight).sum::<f64>()
        };
        match covariance.kernel {
            Kernel::Gaussian => (-r * r / 2.0).exp(),
            Kernel::Cauchy => 1.0 / (1.0 + r * r),
            Kernel::Laplacian => (-scaled.iter().map(|t| t.abs()).sum::<f64>()).exp(),
            Kernel::Matern12 => (-r).exp(),
            Kernel::Matern32 => (1.0 + 3f64.sqrt() * r) * (-3f64.sqrt() * r).exp(),
            Kernel::Matern52 => {
                (1.0 + 5f64.sqrt() * r + 5.0 * r * r / 3.0) * (-5f64.sqrt() * r).exp()
            }
            Kernel::Sinc => mixture(|t| if t == 0.0 { 1.0 } else { t.sin() / t }),
            Kernel::SpectralMixture => mixture(|t| (-t * t / 2.0).exp()),
        }
    }

    #[test]
    fn every_kernel_matches_its_formula_even_at_a_huge_offset() {
        let x = normal_matrix(37, 3, &mut stream(0, "test", 0)) + 1.7e12;
        for covariance in every_kernel(3) {
            let entry = |(i, j)| textbook(&covariance, &(&x.row(i) - &x.row(j)).to_vec());
            let (expected, centers) = (
                Matrix::from_shape_fn((37, 37), entry),
                KernelCenters::new(&covariance, x.view()),
            );
            assert_close(&centers.matrix(), &expected, 1e-14);
            assert_close(&centers.against(x.view()), &expected, 1e-14);
        }
    }
}
