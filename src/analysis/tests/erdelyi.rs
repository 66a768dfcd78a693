//! Fourier-sparse scores and the kernel operator against closed forms.

use crate::analysis::active::Design;
use crate::analysis::kernel_operator::Operator;
use crate::analysis::sparse_leverage::Study;
use crate::data::density::Density;
use crate::kernel::{Covariance, Kernel};
use crate::numeric::random::stream;
use crate::testing::assert_relative;

const DENSITIES: [Density; 3] = [Density::Gaussian, Density::Laplace, Density::Uniform];

#[test]
fn the_scores_of_one_subspace_integrate_to_the_sparsity() {
    for density in DENSITIES {
        let study = Study::new(density, 5, 0.01, None);
        assert_relative(study.integral(&study.estimate(1, 0).scores), 5.0, 1e-9);
    }
}

#[test]
fn sparse_scores_match_the_reference() {
    // The scores at x = 0, 2 and 4, and their integral.
    let references = [
        (Density::Gaussian, [1.995, 0.865, 0.226], 8.09),
        (Density::Laplace, [3.45, 0.694, 0.339], 10.03),
    ];
    for (density, scores, integral) in references {
        let study = Study::new(density, 5, 0.01, None);
        let estimate = study.estimate(10_000, 0);
        for (index, expected) in [0, 200, 400].into_iter().zip(scores) {
            assert_relative(estimate.scores[index], expected, 0.02);
        }
        assert_relative(study.integral(&estimate.scores), integral, 0.01);

        // The function that spikes at x = 2 has unit norm, and reaches the score there.
        let spike = study.spike(&estimate, 1);
        let middle = study.x.len() - 1;
        assert_relative(0.01 * spike.iter().sum::<f64>(), 1.0, 1e-9);
        assert_relative(spike[middle + 200], estimate.scores[200], 1e-9);
    }
}

fn operator(density: Density, kernel: Kernel, sigma: f64, lambda: f64) -> Operator {
    Operator::new(density, &Covariance::new(kernel, vec![sigma]), lambda).unwrap()
}

/// For a standard normal density and a Gaussian kernel the eigenvalues are (1 - r) rᵏ (Rasmussen and Williams, §4.3.1).
fn gaussian_dimension(sigma: f64, lambda: f64) -> f64 {
    let a: f64 = 0.25;
    let b = 0.5 / (sigma * sigma);
    let ratio = b / (a + b + (a * a + 2.0 * a * b).sqrt());
    (0..100_000)
        .map(|k| (1.0 - ratio) * ratio.powi(k))
        .map(|eigenvalue| eigenvalue / (eigenvalue + lambda))
        .sum()
}

#[test]
fn the_operator_dimension_matches_the_gaussian_closed_form() {
    let operator = operator(Density::Gaussian, Kernel::Gaussian, 0.5, 1e-5);
    assert_relative(operator.dimension(), gaussian_dimension(0.5, 1e-5), 1e-6);
}

#[test]
fn weighted_queries_give_the_variance_of_the_density() {
    let operator = operator(Density::Gaussian, Kernel::Gaussian, 0.5, 1e-5);
    let designs = [
        Design::Leverage(&operator),
        Design::universal(Density::Gaussian, None),
    ];
    for design in designs {
        let queries = design.queries(Density::Gaussian, 100_000, &mut stream(0, "test", 0));
        let terms = queries.iter().map(|query| query.weight * query.x * query.x);
        assert_relative(terms.sum(), 1.0, 0.02);
    }
}
