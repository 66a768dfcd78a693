//! The variance of the estimate z(x)ᵀz(y), as a function of the distance Δ between x and y (section
//! 2.1).

use crate::features::Embedding;
use crate::kernel::{Covariance, KernelCenters};
use crate::numeric::special::even_points;
use crate::numeric::statistics::range;
use crate::numeric::{Matrix, dense};

/// The even distances among which the largest variance is sought. More would resolve the kernel on
/// a domain of more bandwidths, for two kernel values each.
const SEARCHED_DISTANCES: usize = 2000;

/// k at each distance along the input with the shortest bandwidth, where it changes fastest.
pub fn kernel_along(covariance: &Covariance, distances: &[f64]) -> Vec<f64> {
    let only = covariance.leading();
    let (shortest, _) = range(only.sigma.iter().copied());
    let on_line = only.with_sigma(vec![shortest]).into();

    let origin = Matrix::zeros((1, 1));
    let points = dense::matrix(distances.to_vec(), 1);
    let values = KernelCenters::new(&on_line, origin.view()).against(points.view());
    values.into_iter().collect()
}

/// D times the variance at each distance: 1 + k(2Δ) − 2k(Δ)² for the pair embedding (equation 5),
/// and 1 + k(2Δ)/2 − k(Δ)² for the phase embedding (equation 6).
pub fn variances(covariance: &Covariance, embedding: Embedding, distances: &[f64]) -> Vec<f64> {
    let doubled: Vec<f64> = distances.iter().map(|distance| 2.0 * distance).collect();
    let at_distance = kernel_along(covariance, distances);
    let at_double = kernel_along(covariance, &doubled);

    at_distance
        .into_iter()
        .zip(at_double)
        .map(|(k, k_at_double)| {
            let of_pair = 1.0 + k_at_double - 2.0 * k * k;
            match embedding {
                Embedding::Pair | Embedding::Complex => of_pair,
                Embedding::Phase => 0.5 * (1.0 + of_pair),
            }
        })
        .collect()
}

/// The largest of [`variances`] at distances up to `diameter`.
pub fn largest_variance(covariance: &Covariance, embedding: Embedding, diameter: f64) -> f64 {
    let distances = even_points(0.0, diameter, SEARCHED_DISTANCES);
    variances(covariance, embedding, &distances)
        .into_iter()
        .fold(0.0, f64::max)
}
