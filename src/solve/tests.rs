//! Every route to a solution, against a naive one that shares no code with it.

use nalgebra::{Complex, DMatrix};
use ndarray::{Array1, Axis, aview1, s};

use super::classify::{Classifier, Fit};
use super::plan::{Bars, Request};
use super::*;
use crate::data::{Dataset, Rows};
use crate::features::{
    Basis, Context, Embedding, F32Waves, Features, Method, Options, PreparedMethod,
};
use crate::kernel::examples::sum_of_every_shape;
use crate::kernel::{Covariance, Kernel, KernelCenters, Shape, Stationary, WeightedTerm};
use crate::numeric::random::{normal_matrix, stream};
use crate::numeric::statistics::{median, root_mean_square};
use crate::numeric::{Matrix, dense};
use crate::testing::{assert_close, assert_relative, naive_solve};

/// The λ of every test that does not vary it.
const LAMBDA: f64 = 0.1;

/// `n` rows of `d` normal inputs, with two noisy targets around 3. Each `index` gives other rows.
fn data(n: usize, d: usize, is_weighted: bool, index: usize) -> Dataset {
    let rng = &mut stream(0, "data", index);
    let x = normal_matrix(n, d, rng);
    let signal = Matrix::from_shape_fn((n, 2), |(row, target)| {
        3.0 + (x.row(row).sum() + target as f64).sin()
    });
    let noise = normal_matrix(n, 2, rng) * 0.1;
    let weights = is_weighted.then(|| normal_matrix(n, 1, rng).column(0).exp());
    Dataset::new(x, signal + noise, weights)
}

fn inputs(n: usize, d: usize, index: usize) -> Matrix {
    data(n, d, false, index).x
}

fn unit_covariance(kernel: Kernel, rows: &Dataset) -> Covariance {
    Covariance::new(kernel, vec![1.0; rows.x.ncols()])
}

fn features_with(
    method: Method,
    s: usize,
    rows: &Dataset,
    kernel: Kernel,
    options: &Options,
) -> Features {
    let context = Context {
        rows,
        covariance: &unit_covariance(kernel, rows),
        lambda: LAMBDA,
        options,
    };
    let method = PreparedMethod::new(method, context).unwrap();
    method.features(Some(s), &mut stream(0, "test", 0)).unwrap()
}

fn features(method: Method, s: usize, rows: &Dataset, kernel: Kernel) -> Features {
    features_with(method, s, rows, kernel, &Options::default())
}

fn problem(rows: &Dataset, lambda: f64) -> Ridge {
    Ridge {
        lambda,
        scaling: Scaling::of(rows, true),
        seed: 0,
    }
}

fn by(solver: Solver) -> Request {
    Request {
        solver,
        ..Request::default()
    }
}

fn solve(request: Request, features: &Features, rows: &Dataset, ridge: &Ridge) -> Solution {
    let plan = Plan::new(request, features, rows, ridge);
    plan.solve(features, rows, ridge).unwrap()
}

fn solve_exactly(
    solver: Solver,
    centers: &KernelCenters,
    rows: &Dataset,
    ridge: &Ridge,
) -> Solution {
    let request = Request {
        is_exact: true,
        ..by(solver)
    };
    solve(
        request,
        &Features::unmixed(Basis::Kernels(centers.clone())),
        rows,
        ridge,
    )
}

/// Values of the fitted functions, in the targets' own units.
fn in_units(scaled: Matrix, solution: &Solution, scaling: &Scaling) -> Matrix {
    let uncentered = scaled + solution.totals.offsets(scaling);
    uncentered * aview1(&scaling.scale) + aview1(&scaling.shift)
}

struct Regression<'a> {
    features: &'a Features,
    scaling: Scaling,
    solution: Solution,
}

impl<'a> Regression<'a> {
    fn fit(features: &'a Features, rows: &Dataset, lambda: f64, solver: Solver) -> Self {
        let problem = problem(rows, lambda);
        Self {
            features,
            solution: solve(by(solver), features, rows, &problem),
            scaling: problem.scaling,
        }
    }

    fn predict(&self, x: &Matrix) -> Matrix {
        let evaluate = self.features.evaluator(self.solution.coefficients.view());
        in_units(evaluate(x.view()), &self.solution, &self.scaling)
    }

    fn rmse(&self, test: &Dataset) -> f64 {
        root_mean_square(&(self.predict(&test.x) - &test.y))
    }

    #[track_caller]
    fn assert_converged_by(&self, route: &str) {
        let solution = &self.solution;
        assert!(solution.route.starts_with(route), "{}", solution.route);
        assert_eq!(solution.warning, None);
    }
}

/// The predictions of weighted kernel ridge regression, K* (K + λW⁻¹)⁻¹ (y − mean) + mean.
fn naive_predictions(k: &Matrix, k_test: &Matrix, rows: &Dataset) -> Matrix {
    let weights = rows.weights.clone().unwrap_or(Array1::ones(rows.len()));
    let mean = weights.dot(&rows.y) / weights.sum();
    let system = k + &Matrix::from_diag(&(LAMBDA / weights));
    let alpha = naive_solve(&system, 0.0, &(&rows.y - &mean));
    k_test.dot(&alpha) + mean
}

#[track_caller]
fn assert_direct_solve_is_naive(features: &Features, rows: &Dataset) {
    let fit = Regression::fit(features, rows, LAMBDA, Solver::Direct);
    let is_dual = fit.solution.route.contains("dual");
    assert_eq!(is_dual, rows.len() < features.width());

    let test = inputs(20, 2, 99);
    let z = features.matrix(rows.x.view());
    let z_test = features.matrix(test.view());
    let expected = naive_predictions(&z.dot(&z.t()), &z_test.dot(&z.t()), rows);
    assert_close(&fit.predict(&test), &expected, 1e-9);

    let squares = (fit.predict(&rows.x) - &rows.y).powi(2);
    let weighted_square = |row: usize| rows.block().weight(row) * squares[[row, 0]];
    let expected: f64 = (0..rows.len()).map(weighted_square).sum();
    let reported = fit.solution.residual[0] * fit.scaling.scale[0].powi(2);
    assert_relative(reported, expected, 1e-8);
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
            let rows = data(n, 2, is_weighted, index);
            let features = features_with(method, s, &rows, Kernel::Gaussian, &options);
            assert_direct_solve_is_naive(&features, &rows);
        }
    }
}

/// The real part of Z (Z*Z + λI)⁻¹ Z* (y − mean), plus the mean, in complex arithmetic.
fn naive_complex_fit(features: &Features, rows: &Dataset) -> Matrix {
    let n = rows.len();
    let s = features.s();
    let pair = features.matrix(rows.x.view());
    let z = DMatrix::from_fn(n, s, |i, j| Complex::new(pair[[i, j]], -pair[[i, s + j]]));
    let mean = rows.target_means();
    let y = DMatrix::from_fn(n, 2, |i, j| Complex::from(rows.y[[i, j]] - mean[j]));

    let system = z.adjoint() * &z + DMatrix::identity(s, s) * Complex::from(LAMBDA);
    let coefficients = system.lu().solve(&(z.adjoint() * y)).unwrap();
    let fitted = z * coefficients;
    Matrix::from_shape_fn((n, 2), |(i, j)| fitted[(i, j)].re + mean[j])
}

#[test]
fn complex_features_match_complex_arithmetic() {
    let complex = Options {
        embedding: Embedding::Complex,
        ..Options::default()
    };
    for (n, solver, tolerance) in [
        (25, Solver::Direct, 1e-10),
        (200, Solver::Direct, 1e-10),
        (2500, Solver::Cg, 1e-2),
    ] {
        let rows = data(n, 2, false, n);
        let features = features_with(Method::Classical, 30, &rows, Kernel::Gaussian, &complex);
        let found = Regression::fit(&features, &rows, LAMBDA, solver).predict(&rows.x);
        assert_close(&found, &naive_complex_fit(&features, &rows), tolerance);
    }
}

#[test]
fn whitening_after_the_sums_changes_nothing_even_with_a_tiny_lambda() {
    let rows = data(2500, 5, true, 0);
    let test = inputs(200, 5, 1);
    for (kernel, lambda) in [(Kernel::Matern32, 1e-2), (Kernel::Gaussian, 1e-7)] {
        let features = features(Method::Nystrom, 600, &rows, kernel);
        let auto = Regression::fit(&features, &rows, lambda, Solver::Auto);
        let direct = Regression::fit(&features, &rows, lambda, Solver::Direct);
        assert_close(&auto.predict(&test), &direct.predict(&test), 1e-6);
    }
}

fn sorted_by_target(rows: &Dataset) -> Dataset {
    let mut order: Vec<usize> = (0..rows.len()).collect();
    order.sort_by(|&a, &b| rows.y[[a, 0]].total_cmp(&rows.y[[b, 0]]));
    rows.take(&order)
}

#[test]
fn sketched_cg_keeps_the_test_error_on_sorted_and_ill_conditioned_data() {
    let sorted = sorted_by_target(&data(30_000, 3, false, 0));
    let weighted = data(30_000, 3, true, 0);
    let test = data(3000, 3, false, 1);

    for (rows, method, lambda) in [
        (&sorted, Method::Classical, 1.0),
        (&sorted, Method::Classical, 1e-4),
        (&sorted, Method::Nystrom, 1e-6),
        (&weighted, Method::Nystrom, 0.1),
    ] {
        let features = features(method, 100, rows, Kernel::Gaussian);
        let iterated = Regression::fit(&features, rows, lambda, Solver::Cg);
        let direct = Regression::fit(&features, rows, lambda, Solver::Direct);

        iterated.assert_converged_by("conjugate");
        assert_relative(
            iterated.solution.residual[0],
            direct.solution.residual[0],
            1e-3,
        );
        assert_relative(iterated.rmse(&test), direct.rmse(&test), 1e-3);
    }
}

/// How far the fitted values of `found` are from those of `direct`, as a share of its residuals.
fn moved_share(features: &Features, rows: &Dataset, found: &Solution, direct: &Solution) -> f64 {
    let gaps = &found.coefficients - &direct.coefficients;
    let moved = features.evaluate(rows.x.view(), gaps.view());
    let squares = rows.all_weights().dot(&moved.pow2()) / &direct.residual;
    squares.fold(0.0_f64, |most, &share| most.max(share)).sqrt()
}

/// Rows with long tails, sorted by their distance from the middle. The few far ones, which lie
/// together, settle most of the coefficients.
fn long_tailed(n: usize, index: usize) -> Dataset {
    let rows = data(n, 3, true, index);
    let x = rows.x.mapv(|x| x * (0.25 * x * x).exp());
    let lengths = dense::row_dots(x.view(), x.view());
    let mut order = Vec::from_iter(0..n);
    order.sort_by(|&a, &b| lengths[a].total_cmp(&lengths[b]));
    Dataset::new(x, rows.y, rows.weights).take(&order)
}

#[test]
fn a_sketch_meets_its_tolerance_in_few_steps_on_long_tails() {
    let iterations = |solution: &Solution| {
        let mut words = solution.route.split(' ');
        words.find_map(|word| word.parse::<usize>().ok()).unwrap()
    };
    for (index, method) in [Method::Classical, Method::Nystrom]
        .repeat(3)
        .into_iter()
        .enumerate()
    {
        let rows = long_tailed(30_000, index);
        let features = features(method, 150, &rows, Kernel::Gaussian);
        let ridge = Ridge {
            seed: index as u64,
            ..problem(&rows, 0.01)
        };

        let direct = solve(by(Solver::Direct), &features, &rows, &ridge);
        let found = solve(by(Solver::Cg), &features, &rows, &ridge);

        let moved = moved_share(&features, &rows, &found, &direct);
        assert!(moved < 0.01, "{moved} by {}", found.route);
        assert_relative(found.objective[0], direct.objective[0], 3e-4);
        assert!(iterations(&found) <= 4, "{}", found.route);
    }
}

#[test]
fn a_sketch_meets_its_tolerance_on_landmarks_with_no_noise_and_a_tiny_lambda() {
    for is_weighted in [false, true] {
        let rows = data(20_000, 2, is_weighted, 0);
        let rows = rows.with_targets(dense::owned(rows.x.sin().view()));
        let features = features(Method::Nystrom, 250, &rows, Kernel::Gaussian);

        let [direct, found] = [Solver::Direct, Solver::Cg]
            .map(|solver| Regression::fit(&features, &rows, 1e-7, solver).predict(&rows.x));

        let moved = root_mean_square(&(found - &direct));
        let residual = root_mean_square(&(direct - &rows.y));
        assert!(moved < 0.01 * residual, "{moved} of {residual}");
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
        let inside = inputs(50, d, 9);
        let around = inputs(100, d, 8) * 5.0;
        let far_away = inputs(20, d, 7) * 1e6;
        let test = dense::stack(&[inside, around, far_away]);

        let centers = KernelCenters::new(&unit_covariance(kernel, &rows), rows.x.view());
        let expected = naive_predictions(&centers.matrix(), &centers.against(test.view()), &rows);

        let features = features(Method::Lattice, s, &rows, kernel);
        let direct = Regression::fit(&features, &rows, LAMBDA, Solver::Direct);
        assert_close(&direct.predict(&test), &expected, tolerance);

        let iterated = Regression::fit(&features, &rows, LAMBDA, Solver::Cg);
        iterated.assert_converged_by("Toeplitz");
        assert_close(&iterated.predict(&test), &expected, tolerance.max(2e-3));
    }
}

#[test]
fn exact_regression_matches_by_cholesky_and_by_conjugate_gradients() {
    let rows = data(1100, 3, true, 0);
    let centers = KernelCenters::new(&unit_covariance(Kernel::Matern32, &rows), rows.x.view());
    let k_test = centers.against(inputs(40, 3, 1).view());
    let expected = naive_predictions(&centers.matrix(), &k_test, &rows);

    for (solver, tolerance) in [(Solver::Direct, 1e-10), (Solver::Cg, 1e-6)] {
        let ridge = problem(&rows, LAMBDA);
        let solution = solve_exactly(solver, &centers, &rows, &ridge);
        let scaled = k_test.dot(&solution.coefficients.t());
        assert_close(
            &in_units(scaled, &solution, &ridge.scaling),
            &expected,
            tolerance,
        );
    }
}

#[test]
fn iterating_by_neighbours_predicts_as_the_naive_solve_does_in_either_precision() {
    let rows = data(1500, 6, true, 0);
    let test = inputs(200, 6, 1);
    // A safe λ, one that has to be checked, and one that is too small for single precision.
    for (lambda, is_single) in [(LAMBDA, true), (2e-4, true), (1e-7, false)] {
        let covariance = Covariance::new(Kernel::Matern32, vec![3.0; 6]);
        let centers = KernelCenters::new(&covariance, rows.x.view());
        let ridge = problem(&rows, lambda);
        let direct = solve_exactly(Solver::Direct, &centers, &rows, &ridge);
        let found = solve_exactly(Solver::Neighbors, &centers, &rows, &ridge);
        assert!(found.warning.is_none());
        assert_eq!(found.route.contains("single precision"), is_single);

        let noise = Matrix::from_diag(&(lambda / rows.all_weights()));
        let inverse = naive_solve(&(centers.matrix() + noise), 0.0, &Matrix::eye(1500));
        let left_out = root_mean_square(&(&direct.coefficients / &inverse.diag()));
        let gaps = &found.coefficients - &direct.coefficients;
        let moved = root_mean_square(&centers.against(test.view()).dot(&gaps.t()));
        assert!(moved < 0.04 * left_out, "{moved} of {left_out}");
    }
}

#[test]
fn a_product_is_the_same_whichever_way_each_term_is_summed() {
    use exact::Product::{Features, Sums, Tiles};
    let rows = data(700, 2, true, 0);
    let covariance = sum_of_every_shape(2);
    let k = KernelCenters::new(&covariance, rows.x.view()).matrix();
    let expected = naive_predictions(&k, &k, &rows);
    let ridge = problem(&rows, LAMBDA);

    for products in [
        [Tiles; 4],
        [Sums, Tiles, Tiles, Features],
        [Tiles, Sums, Sums, Tiles],
    ] {
        let plan = exact::Iterations {
            products: Some(products.to_vec()),
            may_use_f32: false,
            low_rank: exact::LowRankPart::OfAll,
            stop: exact::Stop::Within(1e-7),
            may_give_way: false,
        };
        let solution = exact::iterate(&covariance, &rows, &ridge, &plan)
            .unwrap()
            .unwrap();

        let found = in_units(k.dot(&solution.coefficients.t()), &solution, &ridge.scaling);
        assert_close(&found, &expected, 1e-3);
    }
}

#[test]
fn iterations_give_way_only_where_cholesky_would_be_faster() {
    let rows = data(1200, 8, false, 0);
    let plan = exact::Iterations {
        products: Some(vec![exact::Product::Tiles]),
        may_use_f32: false,
        low_rank: exact::LowRankPart::OfAll,
        stop: exact::Stop::Within(1e-8),
        may_give_way: true,
    };
    let covariance = Covariance::new(Kernel::Gaussian, vec![2.0; 8]);
    let solve = |lambda| exact::iterate(&covariance, &rows, &problem(&rows, lambda), &plan);

    assert!(solve(100.0).unwrap().is_some());
    assert!(solve(1e-6).unwrap().is_none());
}

#[test]
fn kernels_in_single_precision_are_off_by_about_what_they_say() {
    let x = inputs(1100, 5, 0) + 1e6;
    let term = |weight, kernel| {
        let sigma = vec![2.0, 1.0, 3.0, 2.0, 9.0];
        WeightedTerm::new(weight, Shape::Kernel(Stationary::new(kernel, sigma)))
    };
    let covariance = Covariance::sum(vec![
        term(0.7, Kernel::Matern52),
        term(0.3, Kernel::Laplacian),
    ]);
    let vectors = inputs(6, 1100, 1);
    let expected = vectors.dot(&KernelCenters::new(&covariance, x.view()).matrix());

    let f32_centers = KernelCenters::in_f32(&covariance, x.view());
    let allowed =
        f32_centers.error() * dense::squared_norm(vectors.slice(ndarray::s![..1, ..])).sqrt();
    let product = KernelProduct::new(&f32_centers, None, true).apply(vectors.view());
    let values = f32_centers.evaluate(x.view(), vectors.view());
    for found in [product.view(), values.t()] {
        let error = root_mean_square(&(&found - &expected));
        assert!(
            (0.02 * allowed..allowed).contains(&error),
            "{error} {allowed}"
        );
    }
}

#[test]
fn terms_on_different_columns_have_the_same_values_in_single_precision() {
    let x = inputs(50, 3, 0);
    let unused = f64::INFINITY;
    let term = |sigma: [f64; 3]| {
        let kernel = Stationary::new(Kernel::Matern32, sigma.to_vec());
        WeightedTerm::new(0.5, Shape::Kernel(kernel))
    };
    let sigmas = [[1.0, unused, 2.0], [unused; 3], [unused, 0.5, unused]];
    let covariance = Covariance::sum(sigmas.map(term).to_vec());

    let centers = KernelCenters::in_f32(&covariance, x.view());

    let found = centers.evaluate(x.view(), Matrix::eye(50).view());
    assert_close(
        &found,
        &KernelCenters::new(&covariance, x.view()).matrix(),
        1e-6,
    );
}

#[test]
fn waves_in_single_precision_have_their_stated_error_and_leave_far_rows_to_double() {
    let rows = data(203, 3, false, 0);
    let features = features(Method::Classical, 45, &rows, Kernel::Gaussian);
    let coefficients = inputs(3, 90, 1);
    let waves = F32Waves::new(&features).unwrap();
    let gaps = |x: &Matrix| {
        waves.evaluate(x.view(), coefficients.view())
            - features.evaluate(x.view(), coefficients.view())
    };

    // The features of a row have a norm of one, and so its values are about one too.
    let share = root_mean_square(&gaps(&rows.x)) / waves.error(&rows.summary().inputs);
    assert!((0.05..1.0).contains(&share), "{share}");
    assert!(root_mean_square(&gaps(&(&rows.x + 1e7))) < 1e-12);
}

#[test]
fn multipole_sums_with_a_rounded_near_field_solve_a_noisy_map_of_three_inputs() {
    let rows = data(2500, 3, true, 0);
    let covariance = unit_covariance(Kernel::Matern32, &rows);
    let centers = KernelCenters::new(&covariance, rows.x.view());
    let features = Features::unmixed(Basis::Kernels(centers));
    let fitted = |solver| {
        let request = Request {
            is_exact: true,
            ..by(solver)
        };
        let solution = solve(request, &features, &rows, &problem(&rows, LAMBDA));
        features.evaluate(inputs(200, 3, 1).view(), solution.coefficients.view())
    };

    assert_close(&fitted(Solver::Multipole), &fitted(Solver::Direct), 1e-4);
}

#[test]
fn single_precision_and_a_sketch_s_factor_stand_for_the_direct_solve() {
    let rows = data(12_000, 3, true, 0);
    let features = features(Method::Classical, 40, &rows, Kernel::Gaussian);
    let solve = |solver: Solver, lambda: f64| {
        let request = Request {
            bars: Bars::OfProcess,
            ..by(solver)
        };
        solve(request, &features, &rows, &problem(&rows, lambda))
    };
    assert!(!solve(Solver::Cg, 1e-9).route.contains("single"));

    let direct = solve(Solver::Direct, LAMBDA);
    let in_f32 = solve(Solver::Cg, LAMBDA);
    assert!(in_f32.route.contains("single precision"));
    assert!(moved_share(&features, &rows, &in_f32, &direct) < 0.01);

    let z = features.matrix(rows.x.view());
    let variance = |solution: Solution| median(solution.factor.unwrap().inverse_forms(z.clone()));
    assert_relative(variance(in_f32), variance(direct), 0.15);
}

#[test]
fn a_kernel_product_matches_the_whole_matrix_whether_stored_or_not() {
    // More rows than a tile has columns, and no multiple of its rows.
    let rows = data(1100, 3, true, 0);
    let centers = KernelCenters::new(&unit_covariance(Kernel::Matern32, &rows), rows.x.view());
    let vectors = rows.y.t();
    let expected = vectors.dot(&centers.matrix());

    for store in [false, true] {
        let found = KernelProduct::new(&centers, None, store).apply(vectors);
        assert_close(&found, &expected, 1e-10);
    }
}

/// Weighted rows whose class is the band, of two or three, in which a noisy target lies.
fn labelled(n: usize, classes: usize) -> Dataset {
    let rows = data(n, 2, true, 5);
    let last_class = classes as f64 - 1.0;
    let class_of = |y: f64| ((y - 2.0) * 1.5).floor().clamp(0.0, last_class);
    rows.with_targets(rows.y.slice(s![.., ..1]).mapv(class_of))
}

fn classify(features: &Features, rows: &Dataset, classes: usize, loss: Loss, lambda: f64) -> Fit {
    let classifier = Classifier::new(features, rows, classes, 0).unwrap();
    let fit = classifier.fit(loss, lambda, true, None).unwrap();
    assert!(fit.converged);
    fit
}

/// The gradient of the logistic objective with respect to the coefficients.
fn naive_logistic_gradient(z: &Matrix, rows: &Dataset, fit: &Fit, lambda: f64) -> Matrix {
    let odds = (z.dot(&fit.coefficients.t()) + &fit.offsets).exp();
    let mut totals = odds.sum_axis(Axis(1));
    let mut first_scored_class = 0;
    if odds.ncols() == 1 {
        // The first of two classes has no score, and odds of one.
        totals += 1.0;
        first_scored_class = 1;
    }

    let slopes = Matrix::from_shape_fn(odds.dim(), |(row, score)| {
        let is_own_class = rows.y[[row, 0]] as usize == first_scored_class + score;
        let wanted = if is_own_class { 1.0 } else { 0.0 };
        rows.block().weight(row) * (odds[[row, score]] / totals[row] - wanted)
    });
    slopes.t().dot(z) + &fit.coefficients * lambda
}

#[test]
fn the_logistic_fit_is_stationary() {
    let lambda = 0.05;
    for (n, classes, tolerance) in [(300, 2, 1e-5), (300, 3, 1e-5), (9000, 3, 1e-3)] {
        let rows = labelled(n, classes);
        let features = features(Method::Nystrom, 40, &rows, Kernel::Gaussian);
        let fit = classify(&features, &rows, classes, Loss::Logistic, lambda);

        let z = features.matrix(rows.x.view());
        let gradient = naive_logistic_gradient(&z, &rows, &fit, lambda) / n as f64;
        assert_close(&gradient, &Matrix::zeros(gradient.dim()), tolerance);
    }
}

/// The scores Kα of a support vector machine, by coordinate ascent on its dual. `costs` is each
/// row's C.
fn naive_svm_scores(k: &Matrix, signs: &Array1<f64>, costs: &Array1<f64>) -> Array1<f64> {
    const SWEEPS: usize = 4000;

    let mut alpha = Array1::zeros(signs.len());
    for _ in 0..SWEEPS {
        for i in 0..signs.len() {
            let unconstrained: f64 = alpha[i] + (signs[i] - k.row(i).dot(&alpha)) / k[[i, i]];
            alpha[i] = signs[i] * (signs[i] * unconstrained).clamp(0.0, costs[i]);
        }
    }
    k.dot(&alpha)
}

#[test]
fn the_hinge_fit_matches_coordinate_ascent() {
    let lambda = 0.5;
    let rows = labelled(120, 3);
    let features = features(Method::Classical, 30, &rows, Kernel::Gaussian);
    let fit = classify(&features, &rows, 3, Loss::Hinge, lambda);

    let k = dense::gram(features.matrix(rows.x.view()).t());
    let costs = rows.weights.as_ref().unwrap() / lambda;
    for class in 0..3 {
        let sign = |label: f64| if label as usize == class { 1.0 } else { -1.0 };
        let signs = rows.y.column(0).mapv(sign);
        let expected = naive_svm_scores(&k, &signs, &costs).insert_axis(Axis(1));
        let found = fit.scores.slice(s![.., class..=class]).to_owned();
        assert_close(&found, &expected, 0.01);
    }
}
