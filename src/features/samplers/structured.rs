//! Structured orthogonal random features, or SORF (Yu et al., 2016, equation 5).
//!
//! A block of m frequencies is √m HD₁HD₂HD₃, with H scaled to be orthogonal. Each has the length
//! √m, near which a normal draw lies in many dimensions, so the estimate is nearly unbiased.
//!
//! The entries of a block are multiples of 4/m. So along one input the estimate has a period, and
//! takes rows that lie some m bandwidths apart for neighbours. Where the rows could show that, the
//! inputs first get a random rotation, and the frequencies are used as a dense matrix.

use std::f64::consts::TAU;

use ndarray::aview1;

use crate::error::{Result, refuse};
use crate::features::Context;
use crate::kernel::Kernel;
use crate::numeric::hadamard::{FACTORS, HadamardBlocks};
use crate::numeric::orthonormal::orthonormalize;
use crate::numeric::random::{self, Rng};
use crate::numeric::{Matrix, dense};

/// Inputs are padded with zeros to a power of two, and to at least this. The bias of the kernel is
/// about 0.54 / m, and so stays under 1%.
const LEAST_SIDE: usize = 64;

/// With fewer inputs, a dense product with the frequencies is as fast as Hadamard transforms.
const FEWEST_TRANSFORMED_INPUTS: usize = 128;

/// The first false peak is at 0.39 m bandwidths. Transforms serve while no input spans this share of m.
const WIDEST_SPAN: f64 = 0.25;

pub struct Structured {
    sigma: Vec<f64>,
    uses_transforms: bool,
}

impl Structured {
    pub fn new(context: &Context) -> Result<Self> {
        let covariance = context.covariance;
        let kernel = covariance.leading();
        if !covariance.is_one_kernel() || kernel.kernel != Kernel::Gaussian {
            refuse!("`method: sorf` needs one Gaussian kernel. Use `method: orthogonal`.");
        }

        let (_, side) = Self::shape_of_signs(1, kernel.sigma.len());
        let mut inputs = context.rows.summary().inputs.iter().zip(&kernel.sigma);
        let is_narrow =
            inputs.all(|(input, sigma)| input.extent() / sigma < WIDEST_SPAN * side as f64);
        Ok(Self {
            uses_transforms: is_narrow && kernel.sigma.len() >= FEWEST_TRANSFORMED_INPUTS,
            sigma: kernel.sigma,
        })
    }

    pub fn shape_of_signs(s: usize, inputs: usize) -> (usize, usize) {
        let side = inputs.next_power_of_two().max(LEAST_SIDE);
        (FACTORS * s.div_ceil(side), side)
    }

    /// `s` frequencies in cycles for each unit of the inputs, and any blocks that multiply by them faster.
    pub fn draw(&self, s: usize, rng: &mut Rng) -> (Matrix, Option<HadamardBlocks>) {
        let inputs = self.sigma.len();
        let shape @ (_, side) = Self::shape_of_signs(s, inputs);
        let signs = Matrix::from_shape_simple_fn(shape, || random::sign(rng));
        // Each of the three unscaled transforms lengthens a vector by √m, and one of those stays.
        let scale = |sigma: &f64| 1.0 / (TAU * sigma * side as f64);
        let scales = Vec::from_iter(self.sigma.iter().map(scale));

        if self.uses_transforms {
            let blocks = HadamardBlocks { signs, scales };
            return (blocks.dense(s), Some(blocks));
        }
        let unscaled = HadamardBlocks {
            signs,
            scales: vec![1.0; side],
        };
        let mut directions = random::normal_matrix(inputs, side, rng);
        orthonormalize(&mut directions);
        (
            dense::product(unscaled.dense(s).view(), directions.t()) * aview1(&scales),
            None,
        )
    }
}

#[cfg(test)]
mod tests {
    use crate::data::Dataset;
    use crate::features::{Method, Options, PreparedMethod};
    use crate::kernel::Covariance;
    use crate::numeric::random::stream;
    use crate::numeric::statistics::mean;
    use crate::testing::assert_relative;

    use super::*;

    /// At a distance z, classical features have the variance (1 − exp(−z²))² / 2s. By the paper's
    /// Theorem 1, a block of s = d orthogonal ones has at least about (d − 1) z⁴ exp(−z²) / 2d² less.
    /// Its experiments find that SORF has nearly the error of a uniformly random orthogonal block.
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
            assert!(squared_error < 1.3 * orthogonal);

            // Such a block turns the difference of the rows into a uniform direction.
            let directions = random::normal_matrix(4000, s, &mut stream(0, "uniform", d));
            let of_uniform = dense::rows(&directions).map(|g| {
                let scale = z / mean(g.iter().map(|g| g * g)).sqrt();
                (mean(g.iter().map(|g| (scale * g).cos())) - kernel).powi(2)
            });
            assert_relative(squared_error, mean(of_uniform), 0.3);
        }
    }

    #[test]
    fn rows_that_lie_far_apart_along_one_input_are_not_taken_for_neighbours() {
        for d in [1, 200] {
            // These are the multiples of 8πσ, among which a block of side 64 or 256 has its peaks.
            let x = Matrix::from_shape_fn(
                (17, d),
                |(i, j)| if j == 0 { 4.0 * TAU * i as f64 } else { 0.0 },
            );
            let context = Context {
                rows: &Dataset::unlabelled(x.clone()),
                covariance: &Covariance::new(Kernel::Gaussian, vec![1.0; d]),
                lambda: 1.0,
                options: &Options::default(),
            };
            let prepared = PreparedMethod::new(Method::Sorf, context).unwrap();
            let z = prepared.draw(Some(2048), 0, 0).unwrap().matrix(x.view());

            // The kernel is zero there, and an estimate has a deviation of 1/64.
            let estimates = z.dot(&z.row(0));
            assert!(
                estimates
                    .iter()
                    .skip(1)
                    .all(|estimate| estimate.abs() < 0.1),
                "{estimates}"
            );
        }
    }
}
