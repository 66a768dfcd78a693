//! Checks a user's draw, and warns of frequencies that seem to be in other units than was said.

use ndarray::aview1;

use super::sampler::Drawn;
use crate::error::{Error, Result, refuse};
use crate::features::Context;
use crate::kernel::Spectrum;
use crate::numeric::order::sort_by_number;
use crate::numeric::random::{Categorical, stream};
use crate::numeric::statistics::{mean, median};
use crate::numeric::{View, dense};
use crate::text::{counted, significant};

/// The draws from the kernel's own spectrum that give its typical length.
const REFERENCE_DRAWS: usize = 400;

/// A sampler may be off by this factor on purpose, as by cutting off a tail.
const ALLOWED_FACTOR: f64 = 1.3;

/// The logarithm of a median or a mean of m draws is off by chance by less than this over √m.
const ALLOWED_NOISE: f64 = 4.0;

impl Drawn {
    pub fn check(&self, inputs: usize) -> Result<()> {
        let (rows, what) = match self {
            Self::Frequencies { angular, .. } => (angular, "frequencies"),
            Self::Landmarks(landmarks) => (landmarks, "landmarks"),
        };
        if rows.ncols() != inputs {
            return Err(Error::unsuitable(format!(
                "the {what} have {}, and the data have {}. Give a row for each, with a column for \
                 each number and for each level of a category.",
                counted(rows.ncols(), "column"),
                counted(inputs, "input column")
            )));
        }
        if rows.is_empty() || !rows.iter().all(|value| value.is_finite()) {
            refuse!("there must be some {what}, and all must be finite.");
        }

        if let Self::Frequencies { weights, .. } = self {
            if weights.len() != rows.nrows() {
                refuse!(
                    "there are {} for {} frequencies. Give one for each.",
                    counted(weights.len(), "weight"),
                    rows.nrows()
                );
            }
            if !weights
                .iter()
                .all(|weight| (0.0..f64::INFINITY).contains(weight))
            {
                refuse!("every weight must be finite, and zero or more.");
            }
        }
        Ok(())
    }

    /// A warning, if the features are plainly those of another kernel than the context's.
    pub fn doubt(&self, context: &Context) -> Option<String> {
        let Self::Frequencies { angular, weights } = self else {
            return None;
        };
        let covariance = context.covariance;
        let total: f64 = weights.iter().sum();
        let effective = total * total / weights.iter().map(|weight| weight * weight).sum::<f64>();
        let allowed =
            ALLOWED_FACTOR.ln() + ALLOWED_NOISE / effective.min(REFERENCE_DRAWS as f64).sqrt();
        let is_off = |ratio: f64| ratio.ln().abs() > allowed;

        let mean_weight = mean(weights.iter().copied()) / covariance.variance();
        if is_off(mean_weight) {
            return Some(format!(
                "the weights have a mean of about {}, and not 1. Each should be p/q, not divided by s",
                significant(mean_weight, 1)
            ));
        }

        let kernel = covariance.leading();
        if !covariance.is_one_kernel() || !kernel.sigma.iter().all(|sigma| sigma.is_finite()) {
            return None;
        }
        let scaled = angular * &aview1(&kernel.sigma);
        let ratio =
            weighted_median_length(scaled.view(), weights) / median_length(&Spectrum::of(&kernel));
        is_off(ratio).then(|| format!(
            "the frequencies are about {} times as high as the kernel's. Check σ and their units",
            significant(ratio, 1)
        ))
    }
}

fn weighted_median_length(rows: View, weights: &[f64]) -> f64 {
    let lengths = dense::row_dots(rows, rows).sqrt();
    let mut order = Vec::from_iter(0..lengths.len());
    sort_by_number(&mut order, |&row| lengths[row]);
    lengths[order[Categorical::new(order.iter().map(|&row| weights[row])).quantile(0.5)]]
}

fn median_length(spectrum: &Spectrum) -> f64 {
    let rng = &mut stream(0, "typical frequency", 0);
    let mut u = vec![0.0; spectrum.dimension()];
    median((0..REFERENCE_DRAWS).map(|_| {
        spectrum.draw(&mut u, rng);
        u.iter().map(|u| u * u).sum::<f64>().sqrt()
    }))
}
