//! Sutherland and Schneider's results on random problems, and the MMD against its definition.

use ndarray::array;

use super::{Random, random};
use crate::analysis::error_bounds::*;
use crate::analysis::mmd::Samples;
use crate::analysis::*;
use crate::data::{Dataset, Rows};
use crate::features::{Embedding, Features};
use crate::kernel::{Covariance, Kernel, KernelCenters};
use crate::numeric::dense;
use crate::numeric::lanczos::spectral_norm;
use crate::numeric::random::{normal_matrix, stream};
use crate::numeric::special::even_points;
use crate::numeric::statistics::{mean, range};
use crate::solve::Loss;
use crate::solve::classify::Classifier;
use crate::testing::{assert_relative, kolmogorov_smirnov};

#[test]
fn sutherland_proposition_9_holds() {
    for problem in (0..24).map(random) {
        let test = normal_matrix(
            15,
            problem.covariance.dimension(),
            &mut stream(0, "test", 0),
        );
        let exact = kernel_error::PredictionChange::new(
            &problem.covariance,
            &problem.rows,
            &test,
            300.0 * problem.lambda,
        )
        .unwrap();
        let changes = exact
            .of(&problem.features([Embedding::Phase, Embedding::Pair][problem.index % 2], 50))
            .unwrap();
        let largest_share = range(changes.iter().map(|(change, bound)| change / bound)).1;
        assert!((1e-3..=1.0).contains(&largest_share), "{largest_share}");
    }
}

#[test]
fn sutherland_proposition_10_holds() {
    for problem in (0..8).map(random) {
        let (n, c0) = (problem.rows.len(), 2.0);
        let rows = problem
            .rows
            .with_targets(problem.rows.y.mapv(|y| f64::from(y > 0.5)));
        let scores = |features: &Features| {
            Classifier::new(features, &rows, 2, 0)
                .unwrap()
                .fit(Loss::Hinge, n as f64 / c0, false, None)
                .unwrap()
                .scores
        };
        let (centers, features) = (
            KernelCenters::new(&problem.covariance, rows.x.view()),
            problem.features(Embedding::Pair, 1000),
        );
        let error = dense::gram(features.matrix(rows.x.view()).t()) - centers.matrix();
        let (norm, changes) = (
            spectral_norm(error.view()).unwrap(),
            scores(&features) - scores(&Features::whitened(centers).unwrap()),
        );
        for (row, change) in changes.iter().enumerate() {
            let gap = norm + error.row(row).dot(&error.row(row)).sqrt() + error[[row, row]].abs();
            assert!(change.abs() <= 2f64.sqrt() * c0 * gap.powf(0.25) + c0 * gap.sqrt());
            // The bound is loose, so the two classifiers must also be close in fact.
            assert!(change.abs() < 0.1, "{change}");
        }
    }
}

#[test]
fn errors_on_a_line_match_the_whole_matrix() {
    let covariance = Covariance::new(Kernel::Gaussian, vec![1.0]);
    for (embedding, n) in [
        (Embedding::Pair, 30),
        (Embedding::Phase, 30),
        (Embedding::Phase, 31),
    ] {
        let x = dense::matrix(even_points(-3.0, 3.0, n), 1);
        let features = Random {
            rows: Dataset::unlabelled(&x + 0.4),
            covariance: covariance.clone(),
            lambda: 1.0,
            index: 0,
        }
        .features(embedding, 20);
        let whole = dense::gram(features.matrix(x.view()).t())
            - KernelCenters::new(&covariance, x.view()).matrix();
        let found = kernel_error::Line::new(&covariance, 3.0, n).errors(features.waves().unwrap());
        assert_relative(found.mean_squared, whole.powi(2).mean().unwrap(), 1e-10);
        assert_relative(found.worst(), range(whole.abs()).1, 1e-10);
        assert_relative(
            found.worst_within[found.worst_within.len() - 6],
            range(whole.slice(ndarray::s![5..n - 5, 5..n - 5]).abs()).1,
            1e-10,
        );
    }
}

#[test]
fn sutherlands_constants_are_the_published_ones() {
    let covariance = Covariance::new(Kernel::Gaussian, vec![1.0]);
    let line = kernel_error::Line::new(&covariance, 3.0, 1000);
    assert_relative(
        line.expected_squared_error(&covariance, Embedding::Pair),
        0.66003,
        1e-5,
    );
    assert_relative(
        line.expected_squared_error(&covariance, Embedding::Phase),
        0.83002,
        1e-5,
    );
    assert_relative(beta(Embedding::Pair, 64.0), 66.0, 1e-12);
    assert_relative(beta(Embedding::Phase, 48.0), 98.0, 1e-12);
    // Equation 8 bounds Proposition 3's value from above, and is not far from it.
    let printed =
        24.0 * 0.964 * 6.0 / 500f64.sqrt() * ((-0.5f64).exp() + 1.0 + (2.0 * 250f64.ln()).sqrt());
    assert!(
        (0.6..1.0)
            .contains(&(entropy_bound(&covariance, Embedding::Pair, 6.0, 500).unwrap() / printed))
    );
}

#[test]
fn the_mmd_matches_its_definition() {
    let (problem, first) = (random(4), 12);
    let samples = Samples {
        rows: problem.rows.x.view(),
        first,
    };
    let features = problem.features(Embedding::Phase, 30);
    let exact = (
        samples.exact(&problem.covariance),
        KernelCenters::new(&problem.covariance, samples.rows).matrix(),
    );
    for (found, k) in [
        exact,
        (
            samples.approximate(&features),
            dense::gram(features.matrix(samples.rows).t()),
        ),
    ] {
        let over = |a: bool, b: bool, with_diagonal: bool| {
            mean(
                k.indexed_iter()
                    .filter(|((i, j), _)| {
                        (*i < first, *j < first) == (a, b) && (with_diagonal || i != j)
                    })
                    .map(|(_, k)| *k),
            )
        };
        assert_relative(found.mean_map_kernel, over(true, false, true), 1e-12);
        assert_relative(
            found.biased,
            over(true, true, true) + over(false, false, true) - 2.0 * over(true, false, true),
            1e-10,
        );
        assert_relative(
            found.unbiased,
            over(true, true, false) + over(false, false, false) - 2.0 * over(true, false, true),
            1e-9,
        );
    }
    assert_eq!(
        mmd::median_heuristic(
            array![[0.0], [2.0], [6.0]].view(),
            &[2.0],
            &mut stream(0, "test", 0)
        ),
        Some(2.0)
    );
}

#[test]
fn p_values_are_uniform_under_the_null_and_small_under_a_shift() {
    let p_value = |index: usize, shift: f64| {
        let mut x = normal_matrix(100, 2, &mut stream(0, "null", index));
        x.slice_mut(ndarray::s![..40, 0])
            .map_inplace(|value| *value += shift);
        let problem = Random {
            rows: Dataset::unlabelled(x),
            covariance: Covariance::new(Kernel::Gaussian, vec![1.5; 2]),
            lambda: 1.0,
            index,
        };
        Samples {
            rows: problem.rows.x.view(),
            first: 40,
        }
        .p_value(&problem.features(Embedding::Pair, 30), 199, index as u64)
    };
    assert!(kolmogorov_smirnov((0..400).map(|index| p_value(index, 0.0)).collect(), |p| p) < 2.2);
    assert!((0..20).all(|index| p_value(index, 1.5) <= 0.01));
}
