//! Inputs on which kernel libraries often lose their accuracy, tried through the public interface.
//! Each is checked against the value that it should give.

use crate::common::{assert_close, assert_relative, surface};
use nalgebra::{DMatrix, DVector};
use rff::ndarray::{Array1, Array2, Axis, array, concatenate, s};
use rff::{ErrorKind, Loss, Method, Model, Params};

/// One method for each way in which features are built.
const METHODS: [Method; 4] = [
    Method::Exact,
    Method::Classical,
    Method::Nystrom,
    Method::Lattice,
];

const LAMBDA: f64 = 0.01;

/// `n` rows of two inputs, and their targets. The inputs are multiples of 1/64, so that adding an
/// offset to them is exact.
fn data(n: usize) -> (Array2<f64>, Array1<f64>) {
    let rows = surface(n, 1);
    let x = Array2::from_shape_fn((n, 2), |(i, j)| (64.0 * rows[i][j]).round() / 64.0);
    let y = rows.iter().map(|row| row[2]).collect();
    (x, y)
}

/// Parameters that leave nothing to be tuned.
fn fixed(method: Method) -> Params {
    Params::new()
        .sigma(1.0)
        .lambda(LAMBDA)
        .method(method)
        .s(150)
}

/// Fixed parameters for each of the methods, and then parameters that leave everything to be tuned.
fn fixed_and_tuned() -> Vec<Params> {
    let mut all = METHODS.map(fixed).to_vec();
    all.push(Params::new());
    all
}

fn fit(params: &Params, x: &Array2<f64>, y: &Array1<f64>) -> Model {
    params.fit(x.view(), y.view()).unwrap()
}

fn predict(model: &Model, x: &Array2<f64>) -> Array2<f64> {
    model.predict(x.view()).unwrap()
}

/// A fit's predictions at its own rows.
fn fitted(params: &Params, x: &Array2<f64>, y: &Array1<f64>) -> Array2<f64> {
    predict(&fit(params, x, y), x)
}

#[test]
fn a_huge_offset_or_a_tiny_scale_of_the_inputs_changes_nothing() {
    let (x, y) = data(200);
    let shifted = &x + 1.7e12;
    let tiny = &x * 1e-170;
    let lopsided = &x * &array![1e-170, 1e170];

    for method in METHODS {
        let params = fixed(method);
        let expected = fitted(&params, &x, &y);
        assert_close(&fitted(&params, &shifted, &y), &expected, 1e-9);
        assert_close(&fitted(&params.sigma(1e-170), &tiny, &y), &expected, 1e-9);

        let standardized = fixed(method).standardize(true);
        let expected = fitted(&standardized, &x, &y);
        assert_close(&fitted(&standardized, &lopsided, &y), &expected, 1e-9);
    }
}

#[test]
fn a_shifted_or_rescaled_target_shifts_and_rescales_the_fit() {
    let (x, y) = data(60);
    for params in fixed_and_tuned() {
        let params = params.std(true);
        let model = fit(&params, &x, &y);
        let expected = predict(&model, &x);
        let expected_std = model.predict_std(x.view()).unwrap();

        for (shift, scale) in [(1e9, 1.0), (0.0, 1e-200), (0.0, -1e200)] {
            let moved = fit(&params, &x, &(&y * scale + shift));
            let moved_back = (predict(&moved, &x) - shift) / scale;
            assert_close(&moved_back, &expected, 1e-4);

            let std = moved.predict_std(x.view()).unwrap() / scale.abs();
            assert_close(&std, &expected_std, 1e-4);
        }
    }
}

#[test]
fn repeated_rows_with_a_tiny_lambda_give_their_mean_and_report_the_jitter() {
    const POINTS: [f64; 5] = [0.0, 1.0, 2.0, 3.0, 4.0];
    const REPEATS: usize = 80;

    // The copies of a point are spread over `gap`. Their targets are that point ± 0.5, in turn.
    for gap in [0.0, 1e-13] {
        let mut x = Vec::new();
        let mut y = Vec::new();
        for repeat in 0..REPEATS {
            let noise = if repeat % 2 == 0 { 0.5 } else { -0.5 };
            x.extend(POINTS.map(|point| [point + gap * repeat as f64 / REPEATS as f64]));
            y.extend(POINTS.map(|point| point + noise));
        }
        let x = Array2::from(x);
        let y = Array1::from(y);

        for method in METHODS {
            for lambda in [0.0, 1e-16] {
                let model = fit(&fixed(method).lambda(lambda), &x, &y);
                let at_points = model.predict(x.slice(s![..POINTS.len(), ..])).unwrap();
                assert_close(&at_points, &POINTS, 5e-3);
                if method == Method::Exact {
                    assert!(model.warnings()[0].contains("jitter"));
                }
            }
        }
    }
}

#[test]
fn rows_that_are_well_apart_are_interpolated_without_jitter() {
    let x = array![[0.0], [1.0], [2.5]];
    let y = array![1.0, -1.0, 4.0];
    let model = fit(&fixed(Method::Exact).lambda(0.0), &x, &y);
    assert_close(&predict(&model, &x), &y, 1e-12);
    assert!(model.warnings().is_empty());
}

#[test]
fn constant_columns_and_targets_are_harmless() {
    let (x, y) = data(60);
    let padded = concatenate![Axis(1), x, Array2::from_elem((60, 1), 0.1)];

    let exact = fixed(Method::Exact).standardize(true);
    assert_close(&fitted(&exact, &padded, &y), &fitted(&exact, &x, &y), 1e-10);

    // A tuned model ignores the column, even where it later takes a new value.
    let tuned = fit(&Params::new(), &padded, &y);
    assert_eq!(
        predict(&tuned, &array![[1.0, 1.0, 0.1]]),
        predict(&tuned, &array![[1.0, 1.0, 7.0]])
    );

    let constant = Array1::from_elem(60, 0.3);
    for params in fixed_and_tuned() {
        let predictions = fitted(&params.std(true), &padded, &constant);
        assert!(predictions.iter().all(|&prediction| prediction == 0.3));
    }
}

#[test]
fn one_row_is_enough() {
    let x = array![[2.0]];
    let y = array![5.0];
    let new = array![[2.0], [3.0]];

    // Centring leaves nothing to fit, so the prediction is the target everywhere.
    for params in fixed_and_tuned() {
        let model = fit(&params, &x, &y);
        assert_close(&predict(&model, &new), &[5.0; 2], 0.0);
        assert!(params.std(true).fit(x.view(), y.view()).is_err());
    }

    // Without centring it is k(x, new) y / (1 + λ).
    let kernel = [1.0, f64::exp(-0.5)];
    let expected = kernel.map(|k| 5.0 * k / (1.0 + LAMBDA));
    for method in [Method::Exact, Method::Nystrom, Method::Lattice] {
        let model = fit(&fixed(method).center(false), &x, &y);
        assert_close(&predict(&model, &new), &expected, 1e-9);
    }
}

#[test]
fn more_features_or_landmarks_than_rows_approach_the_exact_fit() {
    let (x, y) = data(40);
    let exact = fitted(&fixed(Method::Exact), &x, &y);

    let nystrom = fitted(&fixed(Method::Nystrom).s(5000), &x, &y);
    assert_close(&nystrom, &exact, 1e-7);

    let classical = fitted(&fixed(Method::Classical).s(500_000), &x, &y);
    assert_close(&classical, &exact, 0.01);
}

#[test]
fn rows_sorted_by_target_tune_as_well_as_shuffled_ones() {
    let mut train = surface(1500, 1);
    train.sort_by(|a, b| a[2].total_cmp(&b[2]));
    let train = Array2::from(train);
    let params = Params::new().s(100);
    let model = params
        .fit(train.slice(s![.., ..2]), train.column(2))
        .unwrap();

    let test = Array2::from(surface(1000, 2));
    let predictions = model.predict(test.slice(s![.., ..2])).unwrap();
    let errors = &predictions.column(0) - &test.column(2);

    // The noise alone gives 0.1.
    let rmse = errors.powi(2).mean().unwrap().sqrt();
    assert!(rmse < 0.11);
}

/// The Gaussian kernel with σ = 1, between each row of `a` and each row of `b`.
fn kernel_matrix(a: &Array2<f64>, b: &Array2<f64>) -> DMatrix<f64> {
    DMatrix::from_fn(a.nrows(), b.nrows(), |i, j| {
        let squared_distance = (&a.row(i) - &b.row(j)).powi(2).sum();
        (-0.5 * squared_distance).exp()
    })
}

/// A Gaussian process's standard deviation for an observation at each row of `new`, from the
/// textbook formulas. A row of weight w has the noise λ/w, and the amplitude is that of greatest
/// likelihood. The weights must average one.
fn gaussian_process_std(
    x: &Array2<f64>,
    y: &Array1<f64>,
    weights: &Array1<f64>,
    new: &Array2<f64>,
) -> Vec<f64> {
    let n = x.nrows();
    let noise = DMatrix::from_diagonal(&DVector::from_fn(n, |i, _| LAMBDA / weights[i]));
    let inverse = (kernel_matrix(x, x) + noise).try_inverse().unwrap();

    let mean = y.dot(weights) / n as f64;
    let centred = DVector::from_fn(n, |i, _| y[i] - mean);
    let amplitude = centred.dot(&(&inverse * &centred)) / n as f64;

    let explained = kernel_matrix(new, x) * &inverse * kernel_matrix(x, new);
    (0..new.nrows())
        .map(|i| (amplitude * (1.0 + LAMBDA - explained[(i, i)])).sqrt())
        .collect()
}

#[test]
fn the_standard_deviation_is_the_gaussian_process_one() {
    let (x, y) = data(80);
    let weights = Array1::from_shape_fn(80, |i| [0.5, 1.5][i % 2]);
    // One point is among the rows, one beside them, and one far away.
    let new = array![[0.3, -0.2], [2.5, 2.0], [40.0, 0.0]];
    let expected = gaussian_process_std(&x, &y, &weights, &new);

    for (method, s) in [
        (Method::Exact, 80),
        (Method::Nystrom, 80),
        (Method::Lattice, 700),
    ] {
        let params = fixed(method).s(s).std(true);
        let model = params.fit_weighted(x.view(), y.view(), weights.view());
        let found = model.unwrap().predict_std(new.view()).unwrap();
        for (row, &std) in found.iter().enumerate() {
            assert_relative(std, expected[row], 1e-5);
        }
    }
}

#[track_caller]
fn assert_refused<T>(result: rff::Result<T>) {
    let kind = result.err().map(|error| error.kind());
    assert_eq!(kind, Some(ErrorKind::Input));
}

#[test]
fn a_fit_refuses_what_it_cannot_use() {
    let (x, y) = data(20);
    let exact = || fixed(Method::Exact);

    assert_refused(exact().sigma(0.0).fit(x.view(), y.view()));
    assert_refused(exact().lambda(f64::NAN).fit(x.view(), y.view()));
    assert_refused(exact().s(0).fit(x.view(), y.view()));
    assert_refused(exact().loss(Loss::Hinge).fit(x.view(), y.view()));

    let one_short = y.slice(s![1..]);
    assert_refused(exact().fit(x.view(), one_short));
    let infinite = &x / 0.0;
    assert_refused(exact().fit(infinite.view(), y.view()));
    let negative = -&y;
    assert_refused(exact().fit_weighted(x.view(), y.view(), negative.view()));
}

#[test]
fn a_model_refuses_what_it_cannot_do_and_accepts_no_rows() {
    let (x, y) = data(20);
    let model = fit(&fixed(Method::Exact), &x, &y);

    assert_refused(model.predict(x.t()));
    assert_refused(model.predict(array![[f64::NAN, 0.0]].view()));
    assert_refused(model.predict_std(x.view()));
    assert_refused(model.predict_probabilities(x.view()));
    assert_refused(Model::load("absent.safetensors"));

    let no_rows = x.slice(s![..0, ..]);
    assert_eq!(model.predict(no_rows).unwrap().dim(), (0, 1));
    assert_eq!(model.transform(no_rows).unwrap().nrows(), 0);
}
