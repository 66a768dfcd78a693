//! The bounds, the Fourier-sparse scores and the kernel operator of Erdélyi et al.
//!
//! `tests/python/test_reference_erdelyi.py` recomputes every value that is quoted here.

use ndarray::array;

use crate::data::density::Density;
use crate::features::samplers::Envelope;
use crate::kernel::examples::every_kernel;
use crate::kernel::{Band, Covariance, Kernel, KernelCenters, Stationary};
use crate::numeric::Matrix;
use crate::numeric::random::{normal, stream};
use crate::numeric::special::integrate;
use crate::studies::analysis::active::Design;
use crate::studies::analysis::kernel_operator::Operator;
use crate::studies::analysis::random_signal::SignalWaves;
use crate::studies::analysis::sparse_leverage::{Class, Study, gap_bound};
use crate::studies::analysis::subspace::{Subspace, sum_squares};
use crate::testing::{assert_close, assert_relative};

const DENSITIES: [Density; 3] = [Density::Gaussian, Density::Laplace, Density::Uniform];

#[test]
fn the_bounds_are_those_that_the_paper_prints() {
    // Theorems 1 and 2 and Corollary 7 at a sparsity of 5: at zero, and on each side of the
    // cut-off.
    let values = [
        (Density::Gaussian, 0.0, 9.610578),
        (Density::Gaussian, 18.9, 9.610578),
        (Density::Gaussian, 19.0, 4.512404e-40),
        (Density::Laplace, 0.0, 52.24852),
        (Density::Laplace, 63.6, 0.5745132),
        (Density::Laplace, 63.7, 4.26497e-7),
        (Density::Uniform, 0.0, 2.886751),
        (Density::Uniform, 1.28, 11.0607),
        (Density::Uniform, 1.3, 11.33625),
    ];
    for (density, x, expected) in values {
        assert_relative(Envelope::new(density, 5).at(x), expected, 1e-6);
    }
    for (density, integral) in DENSITIES.into_iter().zip([364.6958, 333.3099, 23.67873]) {
        assert_relative(Envelope::new(density, 5).mass(), integral, 1e-6);
    }

    // Theorem 17, with a gap of 6.
    let bound = |x| gap_bound(5, 6.0, x);
    assert_relative(bound(0.0), 10.58552, 1e-6);
    assert_relative(bound(2.0), 1.432594, 1e-6);
    assert_relative(integrate(-8.0, 8.0, 100, bound), 26.53396, 1e-6);
}

#[test]
fn the_universal_design_is_the_bound_over_its_integral() {
    for (density, at_one) in DENSITIES
        .into_iter()
        .zip([0.05892557, 0.09812606, 0.1819345])
    {
        assert_relative(
            Design::universal(density, None).at(density, 1.0),
            at_one,
            1e-6,
        );
    }
}

fn study(density: Density, sparsity: usize, step: f64) -> Study {
    let class = Class {
        density,
        sparsity,
        gap: None,
    };
    Study::new(class, step)
}

fn scores_of(study: &Study, subspace: &Subspace) -> Vec<f64> {
    let mut masses = vec![0.0; study.grid.x.len()];
    sum_squares(&study.grid.basis(subspace), &mut masses);
    let cells = masses.iter().zip(&study.grid.widths);
    cells.map(|(mass, width)| mass / width).collect()
}

#[test]
fn the_scores_of_one_subspace_integrate_to_the_sparsity() {
    let waves = Subspace::Waves(vec![-0.7, -0.1, 0.2, 0.6, 3.0]);
    for density in DENSITIES {
        let study = study(density, 5, 0.01);
        for subspace in [&waves, &Subspace::Polynomials(5)] {
            assert_relative(study.integral(&scores_of(&study, subspace)), 5.0, 1e-9);
        }
    }
}

#[test]
fn the_grid_grows_with_the_sparsity_and_has_no_spike_at_its_end() {
    // Far out, the greatest scores are those of the polynomials.
    let references = [
        (Density::Gaussian, [(14.0, 1.0043), (16.0, 0.013277)]),
        (Density::Laplace, [(60.0, 0.20598), (130.0, 0.021776)]),
    ];
    let step = 0.025;
    for (density, points) in references {
        let study = study(density, 60, step);
        let scores = study.estimate(20, 0).scores;
        for (x, expected) in points {
            assert_relative(scores[(x / step).round() as usize], expected, 2e-3);
        }

        assert!(scores[scores.len() - 1] < 1e-6);
        for (&x, score) in study.grid.x.iter().zip(scores) {
            assert!(score <= Envelope::new(density, 60).at(x));
        }
    }
}

#[test]
fn the_uniform_scores_are_right_near_the_edge_at_the_coarsest_step() {
    let class = study(Density::Uniform, 60, 0.01).class;
    let steps_to_the_point = (1.7 / class.coarsest_step()).ceil();
    let study = Study::new(class, 1.7 / steps_to_the_point);
    let scores = scores_of(&study, &Subspace::Polynomials(60));

    assert_relative(scores[steps_to_the_point as usize], 58.754, 0.01);
}

#[test]
fn many_close_waves_give_scores_that_do_not_depend_on_the_grid() {
    // Rounding errors that passed for basis functions would differ from one grid to the next.
    for density in [Density::Gaussian, Density::Laplace] {
        let coarse = study(density, 60, 0.02);
        let fine = study(density, 60, 0.01);
        for (trial, spread) in [0.02, 0.08, 0.3, 1.3, 2.5].into_iter().enumerate() {
            let rng = &mut stream(0, "test", trial);
            let waves = Subspace::Waves((0..60).map(|_| spread * normal(rng)).collect());

            let fine_scores = scores_of(&fine, &waves).into_iter().step_by(2);
            for (a, b) in scores_of(&coarse, &waves).into_iter().zip(fine_scores) {
                assert!(
                    (a - b).abs() <= 2e-3 * b + 1e-9,
                    "{density:?}, {spread}: {a} against {b}"
                );
            }
        }
    }
}

#[test]
fn sparse_scores_match_the_reference() {
    // The scores at x = 0, 2 and 4, and their integral.
    let references = [
        (Density::Gaussian, [1.995, 0.865, 0.226], 8.09),
        (Density::Laplace, [3.536, 0.694, 0.339], 10.03),
    ];
    for (density, scores, integral) in references {
        let study = study(density, 5, 0.01);
        let estimate = study.estimate(10_000, 0);
        for (index, expected) in [0, 200, 400].into_iter().zip(scores) {
            assert_relative(estimate.scores[index], expected, 0.02);
        }
        assert_relative(study.integral(&estimate.scores), integral, 0.01);

        // The function that spikes at x = 2 has unit norm, and reaches the score there.
        let spike = study.spike(&estimate, 1);
        let middle = study.grid.x.len() - 1;
        assert_relative(0.01 * spike.iter().sum::<f64>(), 1.0, 1e-9);
        assert_relative(spike[middle + 200], estimate.scores[200], 1e-9);
    }
}

#[test]
fn many_waves_score_as_much_as_orthogonal_ones_in_the_middle() {
    // 60 p(0), for the Gaussian density and for Laplace's.
    for (density, expected) in [(Density::Gaussian, 23.937), (Density::Laplace, 42.426)] {
        let estimate = study(density, 60, 0.02).estimate(5, 0);
        assert_relative(estimate.scores[0], expected, 1e-4);
    }
}

/// An operator that must converge.
fn operator(density: Density, kernel: Kernel, sigma: f64, lambda: f64) -> Operator {
    let operator = Operator::new(density, &Covariance::new(kernel, vec![sigma]), lambda).unwrap();
    assert_eq!(operator.warnings, [""; 0]);
    operator
}

/// For a standard normal density and a Gaussian kernel the eigenvalues are (1 - r) rᵏ (Rasmussen
/// and Williams, §4.3.1).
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
fn the_gaussian_closed_form_holds_for_extreme_bandwidths_and_ridges() {
    // The first has a dimension several times the cells of the finest grid.
    for (sigma, lambda) in [
        (3e-4, 1e-8),
        (1e-3, 0.1),
        (2.0, 1e-12),
        (1e3, 1e-6),
        (1.0, 1e9),
    ] {
        let operator = operator(Density::Gaussian, Kernel::Gaussian, sigma, lambda);
        assert_relative(
            operator.dimension(),
            gaussian_dimension(sigma, lambda),
            1e-3,
        );
    }
}

#[test]
fn the_leverage_of_the_roughest_kernel_has_the_right_integral_and_tails() {
    let operator = operator(Density::Gaussian, Kernel::Matern12, 1.0, 1e-6);
    assert_relative(operator.dimension(), 1582.9, 1e-3);

    let inside = integrate(-3.0, 3.0, 100_000, |x| operator.query_density(x));
    assert_relative(1.0 - inside, 0.03367, 5e-3);
}

#[test]
fn the_operator_dimension_matches_the_reference_for_every_kernel() {
    let references = [
        (Density::Laplace, Kernel::Matern12, 5.0, 1e-6, 751.82),
        (Density::Uniform, Kernel::Matern12, 1.0, 1e-4, 132.08),
        (Density::Uniform, Kernel::Laplacian, 1.0, 1e-4, 132.08),
        (Density::Gaussian, Kernel::Matern32, 0.2, 1e-6, 310.88),
        (Density::Gaussian, Kernel::Matern52, 1.0, 1e-6, 42.894),
        (Density::Gaussian, Kernel::Cauchy, 0.3, 1e-6, 92.755),
        (Density::Laplace, Kernel::Sinc, 0.2, 1e-12, 64.126),
        (Density::Uniform, Kernel::Sinc, 0.004, 1e-8, 285.69),
        (Density::Uniform, Kernel::Gaussian, 0.05, 1e-10, 142.29),
    ];
    for (density, kernel, sigma, lambda, expected) in references {
        assert_relative(
            operator(density, kernel, sigma, lambda).dimension(),
            expected,
            1e-3,
        );
    }
}

#[test]
fn a_high_band_is_not_mistaken_for_a_low_one() {
    // The first two grids have about one and two cells for each wave, so each folds the band onto
    // its mirror.
    let band = Band {
        frequency: 14.0,
        weight: 1.0,
        width: 1.0,
    };
    let mixture = Stationary::new(Kernel::SpectralMixture, vec![1.0]);
    let covariance = mixture.with_bands(vec![band]).into();
    let operator = Operator::new(Density::Gaussian, &covariance, 1e-6).unwrap();
    assert_relative(operator.dimension(), 27.269, 1e-3);
}

#[test]
fn the_quadrature_of_the_error_grows_with_the_queries() {
    // A rule with one point or none for each half-wave would find it at the same phase everywhere.
    let operator = operator(Density::Uniform, Kernel::Gaussian, 1.0, 1e-3);
    for half_waves in [400, 800, 1600] {
        let quadrature = operator.quadrature(2 * half_waves);
        let frequency = half_waves as f64 * std::f64::consts::PI / (2.0 * Density::Uniform.reach());
        let points = quadrature
            .x
            .iter()
            .zip(quadrature.weights.as_ref().unwrap());
        let squares = points.map(|(x, weight)| weight * (frequency * x).sin().powi(2));
        assert_relative(squares.sum(), 0.5, 1e-9);
    }
}

#[test]
fn signals_have_the_kernel_for_their_covariance() {
    let x = array![[0.0], [0.3], [1.5]];
    let draws = 100;
    for covariance in every_kernel(1) {
        let waves = SignalWaves::new(&covariance);
        let mut sum = Matrix::zeros((3, 3));
        for trial in 0..draws {
            let z = waves.draw(&mut stream(0, "test", trial)).matrix(x.view());
            sum += &z.dot(&z.t());
        }

        // The standard error of an entry is below 0.005.
        let kernel = KernelCenters::new(&covariance, x.view()).matrix();
        assert_close(&(sum / draws as f64), &kernel, 0.02);
    }
}

#[test]
fn each_signal_has_the_fine_detail_of_a_rough_process() {
    // Half the mean square of a step of h is 1 - exp(-h). It comes from frequencies that one draw
    // in 1/h reaches.
    let h = 1e-6;
    let waves = SignalWaves::new(&Covariance::new(Kernel::Matern12, vec![1.0]));
    for trial in 0..5 {
        let features = waves.draw(&mut stream(0, "test", trial));
        let z = features.matrix(array![[0.0], [h]].view());
        let step = &z.row(1) - &z.row(0);
        assert_relative(0.5 * step.dot(&step), h, 0.15);
    }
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
