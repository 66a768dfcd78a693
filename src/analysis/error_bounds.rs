//! Sutherland and Schneider's bounds on the error f(x, y) = z(x)ᵀz(y) - k(x, y) of D real columns.

use crate::features::Embedding;
use crate::kernel::{Covariance, KernelCenters, Spectrum};
use crate::numeric::special::{even_points, integrate};
use crate::numeric::statistics::mean;
use crate::numeric::{Matrix, dense};

/// k at each distance along the input with the shortest bandwidth.
pub fn kernel_along(covariance: &Covariance, distances: &[f64]) -> Vec<f64> {
    let shortest = covariance
        .sigma
        .iter()
        .copied()
        .fold(f64::INFINITY, f64::min);
    let line = Covariance {
        sigma: vec![shortest],
        ..covariance.clone()
    };
    KernelCenters::new(&line, Matrix::zeros((1, 1)).view())
        .against(dense::matrix(distances.to_vec(), 1).view())
        .into_raw_vec_and_offset()
        .0
}

/// D times the variance of the estimate at each distance: equations 5 and 6.
pub fn variances(covariance: &Covariance, embedding: Embedding, distances: &[f64]) -> Vec<f64> {
    let doubled: Vec<f64> = distances.iter().map(|distance| 2.0 * distance).collect();
    let pair = kernel_along(covariance, distances)
        .into_iter()
        .zip(kernel_along(covariance, &doubled))
        .map(|(k, twice)| 1.0 + twice - 2.0 * k * k);
    pair.map(|pair| {
        if embedding == Embedding::Phase {
            0.5 * (1.0 + pair)
        } else {
            pair
        }
    })
    .collect()
}

/// β_d of Proposition 1, or β'_d of Proposition 2.
pub fn beta(embedding: Embedding, d: f64) -> f64 {
    match embedding {
        Embedding::Phase => {
            (d.powf(-d / (d + 1.0)) + d.powf(1.0 / (d + 1.0)))
                * 2f64.powf((5.0 * d + 1.0) / (d + 1.0))
                * 3f64.powf(d / (d + 1.0))
        }
        _ => {
            ((0.5 * d).powf(-d / (d + 2.0)) + (0.5 * d).powf(2.0 / (d + 2.0)))
                * 2f64.powf((6.0 * d + 2.0) / (d + 2.0))
        }
    }
}

/// The mean of a non-negative error whose tail is at most `tail`. No error exceeds 3.
pub fn expectation(tail: impl Fn(f64) -> f64) -> f64 {
    integrate(0.0, 3.0, 6000, |epsilon| tail(epsilon).min(1.0))
}

fn largest_variance(covariance: &Covariance, embedding: Embedding, diameter: f64) -> f64 {
    variances(covariance, embedding, &even_points(0.0, diameter, 2000))
        .into_iter()
        .fold(0.0, f64::max)
}

/// Propositions 1 and 2, on P(‖f‖∞ ≥ ε) over a set of the given diameter.
pub struct UniformBound {
    embedding: Embedding,
    d: f64,
    /// σ_p ℓ.
    reach: f64,
    variance: f64,
}

impl UniformBound {
    /// Nothing for a kernel whose spectrum has no second moment.
    pub fn new(covariance: &Covariance, embedding: Embedding, diameter: f64) -> Option<Self> {
        let reach = (Spectrum::of(covariance).second_moment()?.sqrt() * diameter).max(1e-100);
        Some(Self {
            embedding,
            d: covariance.dimension() as f64,
            reach,
            variance: largest_variance(covariance, embedding, diameter),
        })
    }

    /// The bound is exp(first - D / second).
    fn exponents(&self, epsilon: f64) -> (f64, f64) {
        let (d, variance) = (self.d, self.variance);
        let (power, scale) = match self.embedding {
            Embedding::Phase => (
                2.0 * d / (d + 1.0),
                32.0 * (d + 1.0) * (0.25 * variance + epsilon / 6.0).min(1.0),
            ),
            _ => (
                2.0 * d / (d + 2.0),
                8.0 * (d + 2.0) * (0.5 * variance + epsilon / 3.0).min(1.0),
            ),
        };
        (
            beta(self.embedding, d).ln() + power * (self.reach / epsilon).ln(),
            scale / (epsilon * epsilon),
        )
    }

    /// The first statement, with β and α.
    pub fn tight(&self, columns: usize, epsilon: f64) -> f64 {
        let (front, scale) = self.exponents(epsilon);
        (front - columns as f64 / scale).exp()
    }

    pub fn columns_needed(&self, epsilon: f64, failure: f64) -> f64 {
        let (front, scale) = self.exponents(epsilon);
        (scale * (front - failure.ln())).max(1.0)
    }

    fn simple(&self, constant: f64, scale: f64, columns: usize, epsilon: f64) -> f64 {
        constant
            * (self.reach / epsilon).max(1.0).powi(2)
            * (-(columns as f64) * epsilon * epsilon / scale).exp()
    }

    /// The second statement, with the constants 66 and 98.
    pub fn loose(&self, columns: usize, epsilon: f64) -> f64 {
        match self.embedding {
            Embedding::Phase => self.simple(98.0, 32.0 * (self.d + 1.0), columns, epsilon),
            _ => self.simple(66.0, 8.0 * (self.d + 2.0), columns, epsilon),
        }
    }

    /// Rahimi and Recht's Claim 1, which holds for the pair embedding only.
    pub fn rahimi_recht(&self, columns: usize, epsilon: f64) -> f64 {
        self.simple(256.0, 8.0 * (self.d + 2.0), columns, epsilon)
    }
}

/// Propositions 3 and 4, on E‖f‖∞ for one input. Proposition 4's constant is taken at its largest.
pub fn entropy_bound(
    covariance: &Covariance,
    embedding: Embedding,
    diameter: f64,
    columns: usize,
) -> Option<f64> {
    let spectrum = Spectrum::of(covariance);
    spectrum.second_moment()?;
    let values = kernel_along(covariance, &even_points(0.0, diameter, 4001));
    let lipschitz = values
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).abs())
        .fold(0.0, f64::max)
        * 4000.0
        / diameter;
    // R = E max |ω|, from the quantiles of that maximum.
    let count = (columns / embedding.columns_per_frequency()) as f64;
    let largest = mean((0..40).map(|level| {
        let tail = -(((f64::from(level) + 0.5) / 40.0).ln() / count).exp_m1();
        spectrum.radius_leaving(tail) / covariance.sigma[0]
    }));
    let constant = if embedding == Embedding::Phase {
        48.0 * 1.542
    } else {
        24.0 * 0.964
    };
    Some(constant * diameter * (largest + lipschitz) / (columns as f64).sqrt())
}

/// Propositions 5 and 6, on P(‖f‖∞ - E‖f‖∞ ≥ ε).
pub struct Concentration {
    embedding: Embedding,
    columns: f64,
    mean: f64,
    /// σ_w².
    wimpy: f64,
}

impl Concentration {
    pub fn new(
        covariance: &Covariance,
        embedding: Embedding,
        diameter: f64,
        columns: usize,
        mean: f64,
    ) -> Self {
        Self {
            embedding,
            columns: columns as f64,
            mean,
            wimpy: largest_variance(covariance, Embedding::Pair, diameter),
        }
    }

    /// As the paper prints them. They bound each term of the sum by one, so they do not sharpen as D grows.
    pub fn printed(&self, epsilon: f64) -> f64 {
        let Self {
            columns,
            mean,
            wimpy,
            ..
        } = *self;
        let scale = match self.embedding {
            Embedding::Phase => {
                4.0 / 9.0 * columns * mean + (wimpy + 1.0) / 81.0 + 2.0 / 27.0 * columns * epsilon
            }
            _ => columns * mean + 0.5 * wimpy + columns * epsilon / 6.0,
        };
        2.0 * (-columns * epsilon * epsilon / scale).exp()
    }

    /// Bousquet's inequality, 2 exp(-ε² / (2v + 4bE‖f‖ + 2bε/3)), with the terms' true bound b and total variance v.
    pub fn derived(&self, epsilon: f64) -> f64 {
        let (bound, variance) = if self.embedding == Embedding::Phase {
            (3.0, 0.5 * (1.0 + self.wimpy))
        } else {
            (4.0, self.wimpy)
        };
        2.0 * (-self.columns * epsilon * epsilon
            / (2.0 * variance + 4.0 * bound * self.mean + 2.0 * bound * epsilon / 3.0))
            .exp()
    }
}

/// Propositions 7 and 8, on the probability that the mean squared error is ε or more from its expectation.
pub fn squared_error_tail(embedding: Embedding, columns: usize, epsilon: f64) -> f64 {
    let columns = columns as f64;
    let scale = if embedding == Embedding::Phase {
        512.0 * (columns + 1.0).powi(2)
    } else {
        8.0 * (4.0 * columns + 1.0).powi(2)
    };
    2.0 * (-columns.powi(3) * epsilon * epsilon / scale).exp()
}
