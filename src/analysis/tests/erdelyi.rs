//! Fourier-sparse scores and the kernel operator against closed forms.

use crate::analysis::*;
use crate::data::density::Density;
use crate::kernel::{Covariance, Kernel};
use crate::numeric::random::stream;
use crate::testing::assert_relative;

#[test]
fn sparse_scores_match_closed_forms_and_the_reference() {
    for density in [Density::Gaussian, Density::Laplace, Density::Uniform] {
        let study = sparse_leverage::Study::new(density, 5, 0.01, None);
        assert_relative(study.integral(&study.estimate(1, 0).scores), 5.0, 1e-9);
    }
    for (density, at, integral) in [
        (Density::Gaussian, [1.995, 0.865, 0.226], 8.09),
        (Density::Laplace, [3.45, 0.694, 0.339], 10.03),
    ] {
        let study = sparse_leverage::Study::new(density, 5, 0.01, None);
        let estimate = study.estimate(10_000, 0);
        (0..3).for_each(|probe| assert_relative(estimate.scores[200 * probe], at[probe], 0.02));
        assert_relative(study.integral(&estimate.scores), integral, 0.01);
        let spike = study.spike(&estimate, 1);
        assert_relative(0.01 * spike.iter().sum::<f64>(), 1.0, 1e-9);
        assert_relative(spike[study.x.len() - 1 + 200], estimate.scores[200], 1e-9);
    }
}

#[test]
fn the_operator_dimension_matches_the_gaussian_closed_form() {
    // For a standard normal density and a Gaussian kernel the eigenvalues are (1 - r) rᵏ (Rasmussen and Williams, §4.3.1).
    let (sigma, lambda) = (0.5, 1e-5);
    let (a, b) = (0.25f64, 0.5 / (sigma * sigma));
    let ratio = b / (a + b + (a * a + 2.0 * a * b).sqrt());
    let expected: f64 = (0..200)
        .map(|k| (1.0 - ratio) * ratio.powi(k))
        .map(|value| value / (value + lambda))
        .sum();
    let operator = active::Operator::new(
        Density::Gaussian,
        &Covariance::new(Kernel::Gaussian, vec![sigma]),
        lambda,
    )
    .unwrap();
    assert_relative(operator.dimension(), expected, 1e-6);
    for design in [
        active::Design::Leverage(&operator),
        active::Design::universal(Density::Gaussian, None),
    ] {
        let queries = design.queries(Density::Gaussian, 100_000, &mut stream(0, "test", 0));
        assert_relative(
            queries.iter().map(|(x, weight)| weight * x * x).sum(),
            1.0,
            0.02,
        );
    }
}
