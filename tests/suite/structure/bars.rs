//! Error bars of tuned fits: whether they hold, and where they widen.

use super::{Random, assert_within, predicted, table, wave};
use crate::common::{Folder, assert_close, csv, surface};

#[test]
fn bars_follow_noise_that_varies_with_an_input() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let row = |_| {
        let [a, b] = [random.uniform(), random.uniform()];
        let noise = if b < 0.5 { 0.05 } else { 0.4 };
        [a, b, wave(a, 0.7) + noise * random.normal()]
    };
    folder.write("train.csv", table("a,b,y", 3000, row));
    folder.write("new.csv", "a,b\n0.5,0.2\n0.5,0.8\n");

    folder.run("fit train.csv --kernel gaussian --std --out out");

    let std = predicted(&folder, "out new.csv --std").numbers("std");
    assert_within(std[0], 0.035, 0.07);
    assert_within(std[1], 0.3, 0.55);
}

#[test]
fn bars_of_a_table_follow_noise_that_grows_with_the_level() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let mut rows = |count: usize| {
        table("a,b,c,d,y", count, |_| {
            let [a, b, c, d] = [(); 4].map(|()| random.uniform());
            [
                a,
                b,
                c,
                d,
                (a + b + c + d).exp() * (1.0 + 0.1 * random.normal()),
            ]
        })
    };
    folder.write("train.csv", rows(3000));
    folder.write("test.csv", rows(5000));

    folder.run("fit train.csv --test test.csv --kernel gaussian --std --out out");

    let calibration = folder.table("out/calibration.csv");
    for fifth in 1..=5 {
        assert_within(
            calibration
                .with(&format!("fifth={fifth}"))
                .number("coverage"),
            0.9,
            0.99,
        );
    }
    assert_within(
        calibration.with("fifth=,level=0.5").number("coverage"),
        0.44,
        0.58,
    );
}

#[test]
fn bars_hold_on_small_tables_on_average_and_never_collapse() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let mut rows = |count: usize| {
        table("a,b,c,d,y", count, |_| {
            let [a, b, c, d] = [(); 4].map(|()| random.uniform());
            [a, b, c, d, wave(a, 2.0) + b * c + 0.1 * random.normal()]
        })
    };
    folder.write("test.csv", rows(500));

    let mut coverages = Vec::new();
    for _ in 0..12 {
        folder.write("train.csv", rows(30));
        folder.run("fit train.csv --test test.csv --std --out out");
        coverages.push(folder.table("out/metrics.csv").number("coverage"));
    }

    assert_within(coverages.iter().sum::<f64>() / 12.0, 0.9, 0.99);
    assert!(
        coverages.iter().all(|&coverage| coverage > 0.7),
        "{coverages:?}"
    );
}

#[test]
fn a_missing_input_widens_the_bar_by_the_spread_that_it_causes() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let row = |_| {
        let [a, b] = [random.normal(), random.normal()];
        [a, b, 3.0 * a + b + 0.1 * random.normal()]
    };
    folder.write("train.csv", table("a,b,y", 700, row));
    folder.write("new.csv", "a,b\n0,0\n,0\n0,\n,\n");
    folder.run("fit train.csv --kernel gaussian --std --out out");

    let std = predicted(&folder, "out new.csv --std").numbers("std");

    for (found, expected) in std.into_iter().zip([0.1, 3.0, 1.0, 10.0_f64.sqrt()]) {
        assert_within(found / expected, 0.8, 1.25);
    }
}

#[test]
fn the_interval_for_a_missing_input_with_a_curved_effect_is_around_its_mean_effect() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let row = |_| {
        let [a, b] = [2.0 * random.uniform() - 1.0, random.uniform()];
        [a, b, 3.0 * a * a + b + 0.02 * random.normal()]
    };
    folder.write("train.csv", table("a,b,y", 700, row));
    folder.write("new.csv", "a,b\n,0.5\n");
    folder.run("fit train.csv --kernel gaussian --std --out out");

    let found = predicted(&folder, "out new.csv --std --interval 0.9");

    // For a uniform on (−1, 1), 3a² has the mean 1 and the variance 4/5.
    let middle = 0.5 * (found.number("lower") + found.number("upper"));
    assert_close(&[middle, found.number("std")], &[1.5, 0.8_f64.sqrt()], 0.1);
    assert_close(&[found.number("prediction")], &[0.5], 0.03);
}

#[test]
fn a_large_exact_fit_has_a_small_file_and_the_same_bars_once_loaded() {
    use rff::ndarray::Array2;
    use rff::{Model, Params};

    let rows = Array2::from(surface(900, 1));
    let weights = rows.column(0).exp();
    let (x, y) = rows.view().split_at(rff::ndarray::Axis(1), 2);
    let params = Params::new().sigma(1.0).lambda(0.01).std(true);
    let model = params.fit_weighted(x, y, weights.view()).unwrap();

    let bytes = model.to_bytes().unwrap();
    let loaded = Model::from_bytes(&bytes).unwrap();

    assert!(bytes.len() < 3 * size_of::<f64>() * rows.len());
    assert_eq!(loaded.to_bytes().unwrap(), bytes);
    let new = &x * 1.5;
    let [before, after] = [model, loaded].map(|own| own.predict_std(new.view()).unwrap());
    assert_close(&after, &before, 1e-12);
}

#[test]
fn asking_for_bars_changes_no_prediction() {
    let folder = Folder::new();
    folder.write("train.csv", csv(&surface(700, 0)));
    folder.write("new.csv", csv(&surface(50, 1)));

    for flags in [
        "",
        "--kernel gaussian --method lattice",
        "--kernel gaussian --method classical -s 60",
        "--sigma 1 --lambda 0.01 --method exact --solver cg",
    ] {
        folder.run(&format!("fit train.csv {flags} --out plain"));
        folder.run(&format!("fit train.csv {flags} --std --out bars"));
        assert_eq!(
            folder.predict("plain new.csv"),
            folder.predict("bars new.csv"),
            "{flags}"
        );
    }
}

#[test]
fn bars_leave_an_iterative_fit_as_it_is_and_its_record_repeats_it() {
    let folder = Folder::new();
    folder.write("train.csv", csv(&surface(40_000, 0)));
    folder.write("new.csv", csv(&surface(50, 1)));
    let fit = "fit train.csv --sigma 0.3 --lambda 0.1 --method nystrom -s 1000";

    let (printed, _) = folder.run(&format!("{fit} --out plain"));
    folder.run(&format!("{fit} --std --out bars"));
    folder.run("fit --config bars/run.json --out again");

    assert!(printed.contains("conjugate gradients"), "{printed}");
    let expected = folder.predict("plain new.csv");
    assert_close(&folder.predict("bars new.csv"), &expected, 1e-12);
    assert_close(&folder.predict("again new.csv"), &expected, 1e-12);
}

#[test]
fn far_from_the_data_random_features_have_the_bars_of_the_exact_kernel() {
    let folder = Folder::new();
    folder.write("train.csv", csv(&surface(2000, 0)));
    folder.write("new.csv", "a,b\n0,0\n9,9\n-40,3\n");
    let std = |flags: &str| {
        folder.run(&format!(
            "fit train.csv --sigma 1 --lambda 0.01 --std {flags} --out out"
        ));
        predicted(&folder, "out new.csv --std").numbers("std")
    };

    let exact = std("--method exact");
    let ratios: Vec<f64> = std("--method classical -s 40")
        .iter()
        .zip(exact)
        .map(|(found, exact)| found / exact)
        .collect();

    assert_close(&ratios[..1], &[1.0], 0.1);
    // Their own variance is added to the kernel's, so they may be wider by up to √2.
    assert_within(ratios[1], 0.9, 1.5);
    assert_within(ratios[2], 0.9, 1.5);
}

#[test]
fn features_have_nearly_the_same_bars_by_either_solver() {
    let folder = Folder::new();
    folder.write("train.csv", csv(&surface(20_000, 0)));
    folder.write("new.csv", csv(&surface(50, 1)));

    // So few landmarks leave out much of the kernel, which neighbours would know nothing of.
    let [direct, iterated] = ["direct", "cg"].map(|solver| {
        let flags = "--sigma 0.3 --lambda 0.01 --method nystrom -s 40 --std";
        folder.run(&format!(
            "fit train.csv {flags} --solver {solver} --out out"
        ));
        predicted(&folder, "out new.csv --std").numbers("std")
    });

    for (iterated, direct) in iterated.iter().zip(direct) {
        assert_within(iterated / direct, 0.85, 1.15);
    }
}
