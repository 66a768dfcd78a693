//! The error of the kernel on a line, against the whole matrix and the paper's closed form for the
//! Gaussian kernel.

use ndarray::s;

use super::unit_gaussian;
use crate::data::Dataset;
use crate::features::Embedding;
use crate::kernel::KernelCenters;
use crate::numeric::special::even_points;
use crate::numeric::statistics::range;
use crate::numeric::{View, dense};
use crate::studies::analysis::error_bounds::EntropyBound;
use crate::studies::analysis::kernel_error::Line;
use crate::studies::analysis::tests::Random;
use crate::testing::assert_relative;

fn largest_magnitude(errors: View) -> f64 {
    let (_, largest) = range(errors.abs());
    largest
}

#[test]
fn errors_on_a_line_match_the_whole_matrix() {
    let covariance = unit_gaussian();
    for (embedding, n) in [
        (Embedding::Pair, 30),
        (Embedding::Phase, 30),
        (Embedding::Phase, 31),
    ] {
        // The features are drawn for shifted rows, so that their origin is not the middle of the
        // line.
        let x = dense::matrix(even_points(-3.0, 3.0, n), 1);
        let shifted = Random {
            rows: Dataset::unlabelled(&x + 0.4),
            covariance: covariance.clone(),
            lambda: 1.0,
            index: 0,
        };
        let features = shifted.features(embedding, 20);

        let estimate = dense::gram(features.matrix(x.view()).t());
        let whole = estimate - KernelCenters::new(&covariance, x.view()).matrix();
        let found = Line::new(&covariance, 3.0, n).errors(features.waves().unwrap());
        assert_relative(found.mean_squared, whole.powi(2).mean().unwrap(), 1e-10);
        assert_relative(found.worst(), largest_magnitude(whole.view()), 1e-10);

        // Five radii before the last, five points are missing at each end.
        let inner = whole.slice(s![5..n - 5, 5..n - 5]);
        let last = found.worst_within.len() - 1;
        assert_relative(
            found.worst_within[last - 5],
            largest_magnitude(inner),
            1e-10,
        );
    }
}

#[test]
fn equation_8_is_a_little_above_proposition_3() {
    // Equation 8 has the Gaussian kernel's L = 1/√e, and replaces R by the larger 1 + √(2 ln(D/2)).
    let lipschitz = (-0.5f64).exp();
    let largest_frequency = 1.0 + (2.0 * 250f64.ln()).sqrt();
    let equation_8 = 24.0 * 0.964 * 6.0 / 500f64.sqrt() * (largest_frequency + lipschitz);

    let proposition_3 = EntropyBound::new(&unit_gaussian(), Embedding::Pair, 6.0, 500).unwrap();
    assert!((0.6..1.0).contains(&(proposition_3.as_stated() / equation_8)));
}
