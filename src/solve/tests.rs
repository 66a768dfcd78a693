//! Every route to a ridge solution against a naive one in nalgebra.

use nalgebra::{Complex, DMatrix};
use ndarray::{Axis, s};

use super::*;
use crate::data::Dataset;
use crate::features::{Context, Embedding, Method, Options, PreparedMethod};
use crate::kernel::{Covariance, Kernel, KernelCenters};
use crate::numeric::dense;
use crate::numeric::random::{normal_matrix, stream};
use crate::numeric::statistics::root_mean_square;
use crate::testing::{assert_close, assert_relative, naive_solve};

/// Two noisy targets with an offset, and weights if asked.
fn data(n: usize, d: usize, is_weighted: bool, index: usize) -> Dataset {
    let rng = &mut stream(0, "data", index);
    let x = normal_matrix(n, d, rng);
    let y = Matrix::from_shape_fn((n, 2), |(row, target)| {
        3.0 + (x.row(row).sum() + target as f64).sin()
    }) + normal_matrix(n, 2, rng) * 0.1;
    Dataset::new(
        x,
        y,
        is_weighted.then(|| normal_matrix(n, 1, rng).column(0).exp()),
    )
}

fn features(
    method: Method,
    s: usize,
    rows: &Dataset,
    kernel: Kernel,
    options: Options,
) -> Features {
    let covariance = &Covariance::new(kernel, vec![1.0; rows.x.ncols()]);
    PreparedMethod::new(
        method,
        Context {
            rows,
            covariance,
            lambda: 0.1,
            options: &options,
        },
    )
    .unwrap()
    .features(Some(s), &mut stream(0, "test", 0))
    .unwrap()
}

fn problem(rows: &Dataset, lambda: f64, solver: Solver) -> Ridge {
    Ridge {
        lambda,
        scaling: Scaling::of(rows, true),
        solving: SolverOptions::default().without_factor(solver),
        seed: 0,
    }
}

fn in_units(scaled: Matrix, solution: &Solution, ridge: &Ridge) -> Matrix {
    (scaled + solution.totals.offsets(&ridge.scaling)) * ndarray::aview1(&ridge.scaling.scale)
        + ndarray::aview1(&ridge.scaling.shift)
}

fn predict(
    features: &Features,
    rows: &Dataset,
    lambda: f64,
    solver: Solver,
    x: &Matrix,
) -> (Matrix, Solution) {
    let problem = problem(rows, lambda, solver);
    let solution = ridge(features, rows, &problem).unwrap();
    let scaled = features.evaluator(solution.coefficients.view())(x.view());
    (in_units(scaled, &solution, &problem), solution)
}

/// Weighted kernel ridge regression from the two kernel matrices.
fn naive(k: &Matrix, k_test: &Matrix, rows: &Dataset, lambda: f64) -> Matrix {
    let weights = rows.weights.clone().unwrap_or(Array1::ones(rows.len()));
    let mean = weights.dot(&rows.y) / weights.sum();
    k_test.dot(&naive_solve(
        &(k + &Matrix::from_diag(&(lambda / weights))),
        0.0,
        &(&rows.y - &mean),
    )) + mean
}

#[test]
fn streamed_and_dual_solves_match_a_naive_one() {
    let phase = Options {
        embedding: Embedding::Phase,
        ..Options::default()
    };
    let projected = Options {
        projection: Some(50),
        ..Options::default()
    };
    let cases = [
        (Method::Classical, 45, Options::default()),
        (Method::Classical, 700, Options::default()),
        (Method::Classical, 600, phase),
        (Method::Classical, 200, projected),
        (Method::Nystrom, 25, Options::default()),
        (Method::Lattice, 120, Options::default()),
    ];
    for (index, (method, s, options)) in cases.into_iter().enumerate() {
        for (n, is_weighted) in [(30, true), (613, false), (613, true)] {
            let (rows, test) = (data(n, 2, is_weighted, index), data(20, 2, false, 99).x);
            let features = features(method, s, &rows, Kernel::Gaussian, options.clone());
            let z = features.matrix(rows.x.view());
            let (found, solution) = predict(&features, &rows, 0.1, Solver::Direct, &test);
            assert_eq!(solution.route.contains("dual"), n < features.width());
            assert_close(
                &found,
                &naive(
                    &z.dot(&z.t()),
                    &features.matrix(test.view()).dot(&z.t()),
                    &rows,
                    0.1,
                ),
                1e-9,
            );

            let squares =
                (predict(&features, &rows, 0.1, Solver::Direct, &rows.x).0 - &rows.y).powi(2);
            let expected: f64 = (0..n)
                .map(|row| rows.block().weight(row) * squares[[row, 0]])
                .sum();
            assert_relative(
                solution.residual[0] * Scaling::of(&rows, true).scale[0].powi(2),
                expected,
                1e-8,
            );
        }
    }
}

#[test]
fn complex_features_match_complex_arithmetic() {
    for (n, solver, tolerance) in [
        (25, Solver::Direct, 1e-10),
        (200, Solver::Direct, 1e-10),
        (2500, Solver::Cg, 1e-2),
    ] {
        let rows = data(n, 2, false, n);
        let features = features(
            Method::Classical,
            30,
            &rows,
            Kernel::Gaussian,
            Options {
                embedding: Embedding::Complex,
                ..Options::default()
            },
        );
        let pair = features.matrix(rows.x.view());
        let z = DMatrix::from_fn(n, 30, |i, j| Complex::new(pair[[i, j]], -pair[[i, 30 + j]]));
        let mean = rows.target_means();
        let y = DMatrix::from_fn(n, 2, |i, j| Complex::from(rows.y[[i, j]] - mean[j]));
        let fitted = &z
            * (z.adjoint() * &z + DMatrix::identity(30, 30) * Complex::from(0.1))
                .lu()
                .solve(&(z.adjoint() * y))
                .unwrap();
        assert_close(
            &predict(&features, &rows, 0.1, solver, &rows.x).0,
            &Matrix::from_shape_fn((n, 2), |(i, j)| fitted[(i, j)].re + mean[j]),
            tolerance,
        );
    }
}

#[test]
fn whitening_after_the_sums_changes_nothing_even_with_a_tiny_lambda() {
    let (rows, test) = (data(2500, 5, true, 0), data(200, 5, false, 1).x);
    for (kernel, lambda) in [(Kernel::Matern32, 1e-2), (Kernel::Gaussian, 1e-7)] {
        let features = features(Method::Nystrom, 600, &rows, kernel, Options::default());
        assert_close(
            &predict(&features, &rows, lambda, Solver::Auto, &test).0,
            &predict(&features, &rows, lambda, Solver::Direct, &test).0,
            1e-6,
        );
    }
}

#[test]
fn subsampled_cg_keeps_the_test_error_on_sorted_and_ill_conditioned_data() {
    let (shuffled, test) = (data(30_000, 3, false, 0), data(3000, 3, false, 1));
    let mut order: Vec<usize> = (0..shuffled.len()).collect();
    order.sort_by(|&a, &b| shuffled.y[[a, 0]].total_cmp(&shuffled.y[[b, 0]]));
    let (sorted, weighted) = (shuffled.take(&order), data(30_000, 3, true, 0));
    for (rows, method, lambda) in [
        (&sorted, Method::Classical, 1.0),
        (&sorted, Method::Classical, 1e-4),
        (&sorted, Method::Nystrom, 1e-6),
        (&weighted, Method::Nystrom, 0.1),
    ] {
        let features = features(method, 100, rows, Kernel::Gaussian, Options::default());
        let ((iterated, solution), (direct, _)) = (
            predict(&features, rows, lambda, Solver::Cg, &test.x),
            predict(&features, rows, lambda, Solver::Direct, &test.x),
        );
        assert!(
            solution.route.starts_with("conjugate") && solution.warning.is_none(),
            "{}",
            solution.route
        );
        assert_relative(
            solution.residual[0],
            predict(&features, rows, lambda, Solver::Direct, &test.x)
                .1
                .residual[0],
            1e-3,
        );
        assert_relative(
            root_mean_square(&(iterated - &test.y)),
            root_mean_square(&(direct - &test.y)),
            1e-3,
        );
    }
}

#[test]
fn a_lattice_matches_exact_regression_by_both_solvers_inside_and_outside_the_data() {
    for (kernel, d, s, tolerance) in [
        (Kernel::Gaussian, 1, 30, 1e-8),
        (Kernel::Gaussian, 2, 500, 1e-5),
        (Kernel::Gaussian, 3, 9000, 2e-3),
        (Kernel::Matern52, 2, 15_000, 2e-3),
    ] {
        let rows = data(400, d, true, d);
        let test = dense::stack(&[
            data(50, d, false, 9).x,
            data(100, d, false, 8).x * 5.0,
            data(20, d, false, 7).x * 1e6,
        ]);
        let centers = KernelCenters::new(&Covariance::new(kernel, vec![1.0; d]), rows.x.view());
        let (expected, features) = (
            naive(&centers.matrix(), &centers.against(test.view()), &rows, 0.1),
            features(Method::Lattice, s, &rows, kernel, Options::default()),
        );
        assert_close(
            &predict(&features, &rows, 0.1, Solver::Direct, &test).0,
            &expected,
            tolerance,
        );
        let (iterated, solution) = predict(&features, &rows, 0.1, Solver::Cg, &test);
        assert!(solution.route.starts_with("Toeplitz") && solution.warning.is_none());
        assert_close(&iterated, &expected, tolerance.max(2e-3));
    }
}

#[test]
fn exact_regression_matches_by_cholesky_and_by_conjugate_gradients() {
    let (rows, test) = (data(1100, 3, true, 0), data(40, 3, false, 1).x);
    let centers = KernelCenters::new(
        &Covariance::new(Kernel::Matern32, vec![1.0; 3]),
        rows.x.view(),
    );
    let k_test = centers.against(test.view());
    let expected = naive(&centers.matrix(), &k_test, &rows, 0.1);
    for (solver, tolerance) in [(Solver::Direct, 1e-10), (Solver::Cg, 1e-6)] {
        let ridge = problem(&rows, 0.1, solver);
        let solution = exact::solve(&centers, &rows, &ridge).unwrap();
        assert_close(
            &in_units(k_test.dot(&solution.coefficients.t()), &solution, &ridge),
            &expected,
            tolerance,
        );
    }
    let vectors = rows.y.t();
    for store in [false, true] {
        assert_close(
            &KernelProduct::new(&centers, None, store).apply(vectors),
            &vectors.dot(&centers.matrix()),
            1e-10,
        );
    }
}

/// Labels of three noisy classes, or of the first against the rest.
fn labelled(n: usize, classes: usize) -> Dataset {
    let rows = data(n, 2, true, 5);
    rows.with_targets(
        rows.y
            .slice(s![.., ..1])
            .mapv(|y| ((y - 2.0) * 1.5).floor().clamp(0.0, classes as f64 - 1.0)),
    )
}

#[test]
fn the_logistic_fit_is_stationary() {
    for (n, classes, tolerance) in [(300, 2, 1e-5), (300, 3, 1e-5), (9000, 3, 1e-3)] {
        let rows = labelled(n, classes);
        let features = features(
            Method::Nystrom,
            40,
            &rows,
            Kernel::Gaussian,
            Options::default(),
        );
        let fit = classify::Classifier::new(&features, &rows, classes, 0)
            .unwrap()
            .fit(Loss::Logistic, 0.05, true, None)
            .unwrap();
        let z = features.matrix(rows.x.view());
        let odds = (z.dot(&fit.coefficients.t()) + &fit.offsets).exp();
        let totals = odds.sum_axis(Axis(1)) + f64::from(classes == 2);
        let slope = |(row, score): (usize, usize)| {
            rows.block().weight(row)
                * (odds[[row, score]] / totals[row]
                    - f64::from(rows.y[[row, 0]] as usize == score + usize::from(classes == 2)))
        };
        let gradient =
            Matrix::from_shape_fn(odds.dim(), slope).t().dot(&z) + &fit.coefficients * 0.05;
        assert!(fit.converged);
        assert_close(
            &(gradient / n as f64),
            &Matrix::zeros(fit.coefficients.dim()),
            tolerance,
        );
    }
}

/// The hinge solution by dual coordinate ascent on the kernel matrix: the scores are K α.
fn naive_svm(k: &Matrix, signs: &[f64], c: &[f64]) -> Array1<f64> {
    let mut alpha = Array1::zeros(signs.len());
    for i in (0..signs.len()).cycle().take(4000 * signs.len()) {
        let step: f64 = alpha[i] + (signs[i] - k.row(i).dot(&alpha)) / k[[i, i]];
        alpha[i] = signs[i] * (signs[i] * step).clamp(0.0, c[i]);
    }
    alpha
}

#[test]
fn the_hinge_fit_matches_coordinate_ascent() {
    let rows = labelled(120, 3);
    let features = features(
        Method::Classical,
        30,
        &rows,
        Kernel::Gaussian,
        Options::default(),
    );
    let fit = classify::Classifier::new(&features, &rows, 3, 0)
        .unwrap()
        .fit(Loss::Hinge, 0.5, true, None)
        .unwrap();
    let k = dense::gram(features.matrix(rows.x.view()).t());
    assert!(fit.converged);
    for class in 0..3 {
        let signs: Vec<f64> = rows
            .y
            .iter()
            .map(|&label| if label as usize == class { 1.0 } else { -1.0 })
            .collect();
        let expected = k.dot(&naive_svm(
            &k,
            &signs,
            &(rows.weights.as_ref().unwrap() / 0.5).to_vec(),
        ));
        assert_close(
            &fit.scores.slice(s![.., class..=class]).to_owned(),
            &expected.insert_axis(Axis(1)),
            0.01,
        );
    }
}
