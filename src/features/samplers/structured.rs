//! Structured orthogonal random features, or SORF (Yu et al., 2016, equation 5).
//!
//! A block of m frequencies is √m HD₁HD₂HD₃, with H scaled to be orthogonal. Each has the length
//! √m, near which a normal draw lies in many dimensions, so the estimate is nearly unbiased.

use std::f64::consts::TAU;

use crate::error::{Result, refuse};
use crate::kernel::{Covariance, Kernel};
use crate::numeric::Matrix;
use crate::numeric::hadamard::{FACTORS, HadamardBlocks};
use crate::numeric::random::{self, Rng};

/// Inputs are padded with zeros to a power of two, and to at least this. The bias of the kernel is
/// about 0.54 / m, and so stays under 1%.
const LEAST_SIDE: usize = 64;

pub struct Structured {
    sigma: Vec<f64>,
}

impl Structured {
    pub fn new(covariance: &Covariance) -> Result<Self> {
        let kernel = covariance.leading();
        if !covariance.is_one_kernel() || kernel.kernel != Kernel::Gaussian {
            refuse!("`method: sorf` needs one Gaussian kernel. Use `method: orthogonal`.");
        }
        Ok(Self {
            sigma: kernel.sigma,
        })
    }

    pub fn shape_of_signs(s: usize, inputs: usize) -> (usize, usize) {
        let side = inputs.next_power_of_two().max(LEAST_SIDE);
        (FACTORS * s.div_ceil(side), side)
    }

    /// Enough blocks for `s` frequencies, in cycles for each unit of the inputs.
    pub fn draw(&self, s: usize, rng: &mut Rng) -> HadamardBlocks {
        let shape @ (_, side) = Self::shape_of_signs(s, self.sigma.len());

        // Each of the three unscaled transforms lengthens a vector by √m, and one of those stays.
        let scale = |sigma: &f64| 1.0 / (TAU * sigma * side as f64);
        HadamardBlocks {
            signs: Matrix::from_shape_simple_fn(shape, || random::sign(rng)),
            scales: self.sigma.iter().map(scale).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::data::Dataset;
    use crate::features::{Context, Method, Options, PreparedMethod};
    use crate::numeric::random::stream;
    use crate::numeric::statistics::mean;
    use crate::testing::assert_relative;

    use super::*;

    /// At a distance z, classical features have the variance (1 − exp(−z²))² / 2s. By the paper's
    /// Theorem 1, a block of s = d orthogonal ones has (d − 1) z⁴ exp(−z²) / 2d² less. Its experiments
    /// find that SORF has nearly the same.
    #[test]
    fn the_estimate_has_little_bias_and_the_variance_of_orthogonal_features() {
        for d in [64, 200] {
            let z: f64 = 1.0;
            let mut x = Matrix::zeros((2, d));
            x.row_mut(1)
                .assign(&random::normal_matrix(1, d, &mut stream(0, "test", d)).row(0));
            x *= 3.0 * z / x.row(1).dot(&x.row(1)).sqrt();

            let context = Context {
                rows: &Dataset::unlabelled(x.clone()),
                covariance: &Covariance::new(Kernel::Gaussian, vec![3.0; d]),
                lambda: 1.0,
                options: &Options::default(),
            };
            let s = d.next_power_of_two();
            let prepared = PreparedMethod::new(Method::Sorf, context).unwrap();
            let estimates = Vec::from_iter((0..400).map(|trial| {
                let features = prepared
                    .features(Some(s), &mut stream(0, "test", trial))
                    .unwrap();
                let rows = features.matrix(x.view());
                rows.row(0).dot(&rows.row(1))
            }));

            let kernel = (-z * z / 2.0).exp();
            assert_relative(mean(estimates.iter().copied()), kernel, 0.01);
            let squared_error = mean(estimates.iter().map(|estimate| (estimate - kernel).powi(2)));
            let classical = (1.0 - (-z * z).exp()).powi(2) / (2 * s) as f64;
            let orthogonal = classical - (s - 1) as f64 * (-z * z).exp() / (2 * s * s) as f64;
            assert_relative(squared_error, orthogonal, 0.3);
        }
    }
}
