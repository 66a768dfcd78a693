//! Numbers that break kernel libraries, through the public interface, each against the value that it should give.

mod common;

use common::{assert_close, assert_relative, surface};
use nalgebra::{DMatrix, DVector};
use rff::ndarray::{Array1, Array2, Axis, array, concatenate, s};
use rff::{ErrorKind, Loss, Method, Model, Params};

const METHODS: [Method; 4] = [
    Method::Exact,
    Method::Classical,
    Method::Nystrom,
    Method::Lattice,
];

/// The inputs are multiples of 1/64, so that adding an offset to them is exact.
fn data(n: usize) -> (Array2<f64>, Array1<f64>) {
    let rows = surface(n, 1);
    (
        Array2::from_shape_fn((n, 2), |(i, j)| (64.0 * rows[i][j]).round() / 64.0),
        rows.iter().map(|row| row[2]).collect(),
    )
}

fn fixed(method: Method) -> Params {
    Params::new().sigma(1.0).lambda(0.01).method(method).s(150)
}

fn fitted(params: &Params, x: &Array2<f64>, y: &Array1<f64>) -> Array2<f64> {
    params
        .fit(x.view(), y.view())
        .unwrap()
        .predict(x.view())
        .unwrap()
}

#[test]
fn a_huge_offset_or_a_tiny_scale_of_the_inputs_changes_nothing() {
    let (x, y) = data(200);
    for method in METHODS {
        let expected = fitted(&fixed(method), &x, &y);
        assert_close(&fitted(&fixed(method), &(&x + 1.7e12), &y), &expected, 1e-9);
        assert_close(
            &fitted(&fixed(method).sigma(1e-170), &(&x * 1e-170), &y),
            &expected,
            1e-9,
        );
        let standardized = fixed(method).standardize(true);
        assert_close(
            &fitted(&standardized, &(&x * &array![1e-170, 1e170]), &y),
            &fitted(&standardized, &x, &y),
            1e-9,
        );
    }
}

#[test]
fn a_shifted_or_rescaled_target_shifts_and_rescales_the_fit() {
    let (x, y) = data(60);
    for params in METHODS.map(fixed).into_iter().chain([Params::new()]) {
        let model = params.clone().std(true).fit(x.view(), y.view()).unwrap();
        for (shift, scale) in [(1e9, 1.0), (0.0, 1e-200), (0.0, -1e200)] {
            let moved = params
                .clone()
                .std(true)
                .fit(x.view(), (&y * scale + shift).view())
                .unwrap();
            assert_close(
                &((moved.predict(x.view()).unwrap() - shift) / scale),
                &model.predict(x.view()).unwrap(),
                1e-4,
            );
            assert_close(
                &(moved.predict_std(x.view()).unwrap() / scale.abs()),
                &model.predict_std(x.view()).unwrap(),
                1e-4,
            );
        }
    }
}

#[test]
fn repeated_rows_with_a_tiny_lambda_give_their_mean_and_report_the_jitter() {
    for gap in [0.0, 1e-13] {
        let x = Array2::from_shape_fn((400, 1), |(i, _)| {
            (i % 5) as f64 + gap * (i / 5) as f64 / 80.0
        });
        let y = Array1::from_shape_fn(400, |i| {
            (i % 5) as f64 + if i / 5 % 2 == 0 { 0.5 } else { -0.5 }
        });
        for (method, lambda) in METHODS
            .into_iter()
            .flat_map(|method| [(method, 0.0), (method, 1e-16)])
        {
            let model = fixed(method)
                .lambda(lambda)
                .fit(x.view(), y.view())
                .unwrap();
            assert_close(
                &model.predict(x.slice(s![..5, ..])).unwrap(),
                &[0.0, 1.0, 2.0, 3.0, 4.0],
                5e-3,
            );
            assert!(method != Method::Exact || model.warnings()[0].contains("jitter"));
        }
    }
    // Rows that are well apart need none, and are interpolated.
    let (x, y) = (array![[0.0], [1.0], [2.5]], array![1.0, -1.0, 4.0]);
    let model = fixed(Method::Exact)
        .lambda(0.0)
        .fit(x.view(), y.view())
        .unwrap();
    assert_close(&model.predict(x.view()).unwrap(), &y, 1e-12);
    assert!(model.warnings().is_empty());
}

#[test]
fn constant_columns_and_targets_are_harmless() {
    let (x, y) = data(60);
    let padded = concatenate![Axis(1), x, Array2::from_elem((60, 1), 0.1)];
    let exact = fixed(Method::Exact).standardize(true);
    assert_close(&fitted(&exact, &padded, &y), &fitted(&exact, &x, &y), 1e-10);
    let tuned = Params::new().fit(padded.view(), y.view()).unwrap();
    assert_eq!(
        tuned.predict(array![[1.0, 1.0, 0.1]].view()).unwrap(),
        tuned.predict(array![[1.0, 1.0, 7.0]].view()).unwrap()
    );
    for params in METHODS.map(fixed).into_iter().chain([Params::new()]) {
        assert!(
            fitted(&params.std(true), &padded, &Array1::from_elem(60, 0.3))
                .iter()
                .all(|&prediction| prediction == 0.3)
        );
    }
}

#[test]
fn one_row_is_enough() {
    let (x, y, new) = (array![[2.0]], array![5.0], array![[2.0], [3.0]]);
    for params in METHODS.map(fixed).into_iter().chain([Params::new()]) {
        assert_close(
            &params
                .std(true)
                .fit(x.view(), y.view())
                .unwrap()
                .predict(new.view())
                .unwrap(),
            &[5.0; 2],
            0.0,
        );
    }
    for method in [Method::Exact, Method::Nystrom, Method::Lattice] {
        let model = fixed(method).center(false).fit(x.view(), y.view()).unwrap();
        assert_close(
            &model.predict(new.view()).unwrap(),
            &[5.0 / 1.01, 5.0 * (-0.5f64).exp() / 1.01],
            1e-9,
        );
    }
}

#[test]
fn more_features_or_landmarks_than_rows_approach_the_exact_fit() {
    let (x, y) = data(40);
    let exact = fitted(&fixed(Method::Exact), &x, &y);
    assert_close(
        &fitted(&fixed(Method::Nystrom).s(5000), &x, &y),
        &exact,
        1e-7,
    );
    assert_close(
        &fitted(&fixed(Method::Classical).s(500_000), &x, &y),
        &exact,
        0.01,
    );
}

#[test]
fn rows_sorted_by_target_tune_as_well_as_shuffled_ones() {
    let (mut rows, test) = (surface(1500, 1), Array2::from(surface(1000, 2)));
    rows.sort_by(|a, b| a[2].total_cmp(&b[2]));
    let rows = Array2::from(rows);
    let model = Params::new()
        .s(100)
        .fit(rows.slice(s![.., ..2]), rows.column(2))
        .unwrap();
    let errors = model
        .predict(test.slice(s![.., ..2]))
        .unwrap()
        .column(0)
        .to_owned()
        - test.column(2);
    assert!(errors.powi(2).mean().unwrap().sqrt() < 0.11);
}

#[test]
fn the_standard_deviation_is_the_gaussian_process_one() {
    let (x, y) = data(80);
    let (new, weights) = (
        array![[0.3, -0.2], [2.5, 2.0], [40.0, 0.0]],
        Array1::from_shape_fn(80, |i| [0.5, 1.5][i % 2]),
    );
    let kernel = |a: &Array2<f64>, b: &Array2<f64>| {
        DMatrix::from_fn(a.nrows(), b.nrows(), |i, j| {
            (-0.5 * (&a.row(i) - &b.row(j)).powi(2).sum()).exp()
        })
    };
    let inverse = (kernel(&x, &x)
        + DMatrix::from_diagonal(&DVector::from_fn(80, |i, _| 0.01 / weights[i])))
    .try_inverse()
    .unwrap();
    let centred = DVector::from_fn(80, |i, _| y[i] - y.dot(&weights) / 80.0);
    let (amplitude, explained) = (
        centred.dot(&(&inverse * &centred)) / 80.0,
        kernel(&new, &x) * &inverse * kernel(&x, &new),
    );
    for (method, s) in [
        (Method::Exact, 80),
        (Method::Nystrom, 80),
        (Method::Lattice, 700),
    ] {
        let model = fixed(method)
            .s(s)
            .std(true)
            .fit_weighted(x.view(), y.view(), weights.view())
            .unwrap();
        for (row, std) in model
            .predict_std(new.view())
            .unwrap()
            .into_iter()
            .enumerate()
        {
            assert_relative(
                std,
                (amplitude * (1.01 - explained[(row, row)])).sqrt(),
                1e-5,
            );
        }
    }
}

#[test]
fn the_library_refuses_what_it_cannot_use() {
    let (x, y) = data(20);
    let model = fixed(Method::Exact).fit(x.view(), y.view()).unwrap();
    let failures = [
        fixed(Method::Exact)
            .sigma(0.0)
            .fit(x.view(), y.view())
            .map(drop),
        fixed(Method::Exact)
            .lambda(f64::NAN)
            .fit(x.view(), y.view())
            .map(drop),
        fixed(Method::Exact).s(0).fit(x.view(), y.view()).map(drop),
        fixed(Method::Exact)
            .fit(x.view(), y.slice(s![1..]))
            .map(drop),
        fixed(Method::Exact)
            .fit((&x / 0.0).view(), y.view())
            .map(drop),
        fixed(Method::Exact)
            .fit_weighted(x.view(), y.view(), (-&y).view())
            .map(drop),
        fixed(Method::Exact)
            .loss(Loss::Hinge)
            .fit(x.view(), y.view())
            .map(drop),
        model.predict(x.t()).map(drop),
        model.predict(array![[f64::NAN, 0.0]].view()).map(drop),
        model.predict_std(x.view()).map(drop),
        model.predict_probabilities(x.view()).map(drop),
        Model::load("absent.safetensors").map(drop),
    ];
    for (index, failure) in failures.into_iter().enumerate() {
        assert_eq!(
            failure.map_err(|error| error.kind()),
            Err(ErrorKind::Input),
            "case {index}"
        );
    }
    assert_eq!(model.predict(x.slice(s![..0, ..])).unwrap().dim(), (0, 1));
    assert_eq!(model.transform(x.slice(s![..0, ..])).unwrap().nrows(), 0);
}
