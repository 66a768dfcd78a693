//! Each published way to choose landmarks, against a naive form of it or a result of its paper.

use ndarray::{Axis, array, s};

use super::recursive::{Sample, scores};
use super::*;
use crate::data::Dataset;
use crate::features::Options;
use crate::kernel::{Covariance, Kernel};
use crate::numeric::Matrix;
use crate::numeric::random::{normal_matrix, stream};
use crate::numeric::statistics::mean;
use crate::testing::{assert_close, assert_relative, naive_solve};

fn gaussian(d: usize) -> Covariance {
    Covariance::new(Kernel::Gaussian, vec![1.0; d])
}

fn kernel_matrix(x: &Matrix) -> Matrix {
    KernelCenters::new(&gaussian(x.ncols()), x.view()).matrix()
}

#[test]
fn greedy_pivots_in_batches_are_those_chosen_one_by_one() {
    for trial in 0..5 {
        let rng = &mut stream(0, "test", trial);
        let x = normal_matrix(300, 3, rng) * 0.7;
        let found = pivots(&gaussian(3), x.view(), 100, Pivoting::Greedy, rng).unwrap();
        assert_eq!(found.len(), 100);

        let mut residual = kernel_matrix(&x);
        for pivot in found {
            let most = residual.diag().fold(0.0, |a: f64, &b| a.max(b));
            assert_relative(residual[[pivot, pivot]], most, 1e-7);
            let column = residual.column(pivot).to_owned().insert_axis(Axis(1));
            residual -= &(column.dot(&column.t()) / most);
        }
    }
}

/// After the first of three rows, Chen et al.'s law gives the others the chances 1 − k², scaled.
#[test]
fn random_pivots_follow_the_unexplained_variance() {
    let x = array![[0.0], [0.5], [2.0]];
    let seconds = (0..6000).filter_map(|trial| {
        let rng = &mut stream(0, "test", trial);
        let found = pivots(&gaussian(1), x.view(), 2, Pivoting::Random, rng).unwrap();
        (found[0] == 0).then_some(f64::from(found[1] == 1))
    });

    let [near, far] = [0.25, 4.0].map(|square: f64| 1.0 - (-square).exp());
    assert_relative(mean(seconds), near / (near + far), 0.15);
}

#[test]
fn k_means_finds_the_means_of_clusters_that_lie_apart() {
    let rng = &mut stream(0, "test", 0);
    let mut x = normal_matrix(300, 2, rng);
    for (index, mut row) in x.rows_mut().into_iter().enumerate() {
        row[0] += 1e9 + 100.0 * (index % 3) as f64;
        // In the data's own units this input would decide the clusters.
        row[1] *= 1e4;
    }

    let centers = k_means::centers(x.view(), &[1.0, 1e4], 3, rng);
    for cluster in 0..3 {
        let expected = x.slice(s![cluster..;3, ..]).mean_axis(Axis(0)).unwrap();
        let is_found =
            |center: &[f64]| (center[0] - expected[0]).hypot(center[1] - expected[1]) < 1e-4;
        assert!(dense::rows(&centers).any(is_found), "{centers}");
    }
    assert_eq!(
        k_means::centers(Matrix::ones((9, 2)).view(), &[1.0; 2], 3, rng).nrows(),
        1
    );
}

/// Musco and Musco's Lemma 6: with every row in the sample the estimates are the ridge leverage
/// scores, and with fewer they are upper bounds. By Lemma 20 the scores sum to at most twice the rank.
#[test]
fn leverage_estimates_are_exact_for_every_row_and_too_high_for_half() {
    let x = normal_matrix(120, 2, &mut stream(0, "test", 0));
    let k = kernel_matrix(&x);

    for count in [120, 60] {
        let sample = Sample {
            rows: Vec::from_iter(0..count),
            weights: vec![1.0; count],
        };
        let (found, ridge) = scores(&gaussian(2), x.view(), &sample, 6).unwrap();
        let exact = naive_solve(&k, ridge, &k).into_diag();
        if count == 120 {
            assert!((6.0..=12.0).contains(&exact.sum()), "{}", exact.sum());
            assert_close(
                &found.insert_axis(Axis(0)),
                &exact.insert_axis(Axis(0)),
                1e-9,
            );
        } else {
            assert!(
                found
                    .iter()
                    .zip(&exact)
                    .all(|(found, exact)| found >= exact)
            );
        }
    }
}

/// All four papers claim this, where uniform landmarks miss a few small clusters.
#[test]
fn every_rule_beats_uniform_landmarks_on_uneven_data() {
    let mut x = normal_matrix(800, 2, &mut stream(0, "test", 0)) * 0.2;
    for row in 0..40 {
        x[[row, 0]] += 10.0 * (1 + row % 8) as f64;
    }
    let rows = Dataset::unlabelled(x.clone());
    let context = Context {
        rows: &rows,
        covariance: &gaussian(2),
        lambda: 1.0,
        options: &Options::default(),
    };
    let trace_error = |draw: &dyn Fn(&mut Rng) -> Result<Features>| {
        mean((0..10).map(|trial| {
            let features = draw(&mut stream(0, "test", trial)).unwrap();
            assert!(features.s() <= 60);
            800.0 - dense::squared_norm(features.matrix(x.view()).view())
        }))
    };

    let uniform = trace_error(&|rng| features(&context, 60, rng));
    for rule in [
        Rule::RandomPivots,
        Rule::GreedyPivots,
        Rule::KMeans,
        Rule::RecursiveLeverage,
    ] {
        let error = trace_error(&|rng| features_by(rule, &context, 60, rng));
        assert!(error < 0.5 * uniform, "{error} against {uniform}");
    }
}
