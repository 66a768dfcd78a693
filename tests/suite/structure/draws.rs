//! Joint draws, and the totals that come from them.

use nalgebra::{DMatrix, DVector};

use super::{Random, assert_within, date, gaussian, mean, predicted, table, text, wave};
use crate::common::{Folder, Table, assert_close, assert_relative};

/// A row for each row, and a column for each of `count` draws.
fn draws(found: &Table, count: usize) -> DMatrix<f64> {
    let columns =
        (1..=count).map(|draw| DVector::from_vec(found.numbers(&format!("sample_{draw}"))));
    DMatrix::from_columns(&Vec::from_iter(columns))
}

#[test]
fn the_draws_have_the_mean_and_the_covariance_of_a_dense_gaussian_process() {
    const COUNT: usize = 4000;
    const LAMBDA: f64 = 0.2;
    const NEW: [f64; 6] = [1.0, 1.4, 3.9, 4.6, 5.2, 9.0];

    let folder = Folder::new();
    let mut random = Random::new(0);
    folder.write(
        "rows.csv",
        table("x,w,y", 40, |row| {
            let x = 3.0 * random.uniform() + 5.0 * f64::from(row % 4 == 0);
            [x, [0.5, 1.5][row % 2], x.sin() + 0.3 * random.normal()]
        }),
    );
    folder.write("new.csv", table("x", NEW.len(), |row| [NEW[row]]));

    let rows = folder.table("rows.csv");
    let (x, y) = (rows.numbers("x"), DVector::from_vec(rows.numbers("y")));
    let noises = DVector::from_vec(rows.numbers("w")).map(|weight| LAMBDA / weight);
    let inverse = (gaussian(&x, &x) + DMatrix::from_diagonal(&noises))
        .try_inverse()
        .unwrap();
    let amplitude = y.dot(&(&inverse * &y)) / x.len() as f64;
    let cross = gaussian(&NEW, &x);
    let means = &cross * &inverse * &y;
    let of_function = (gaussian(&NEW, &NEW) - &cross * inverse * cross.transpose()) * amplitude;

    // These have a factor of the kernel matrix, a solver of their own, neighbours, and a factor of features.
    for route in [
        "",
        "--solver cg",
        "--solver multipole",
        "--method nystrom -s 40",
    ] {
        folder.run(&format!("fit rows.csv --weights w --sigma 1 --lambda {LAMBDA} --no-center --std --out out {route}"));

        for (flag, noise) in [("", LAMBDA * amplitude), ("--no-noise", 0.0)] {
            let expected = &of_function + DMatrix::identity(NEW.len(), NEW.len()) * noise;
            let found = predicted(
                &folder,
                &format!("out new.csv --std --samples {COUNT} {flag}"),
            );
            let deviations = expected.diagonal().map(f64::sqrt);
            assert_close(&found.numbers("std"), deviations.as_slice(), 0.01);

            let mut errors = draws(&found, COUNT);
            errors.column_iter_mut().for_each(|mut own| own -= &means);
            // Both bounds are four standard errors.
            let bias = errors.column_mean().component_div(&deviations);
            assert_within(bias.amax(), 0.0, 0.064);
            let error = &errors * errors.transpose() / COUNT as f64 - expected;
            assert_within(
                error
                    .component_div(&(&deviations * deviations.transpose()))
                    .amax(),
                0.0,
                0.09,
            );
        }
    }
}

#[test]
fn the_draws_of_a_tuned_model_agree_with_its_bars_and_repeat_by_seed() {
    const COUNT: usize = 1500;
    let folder = Folder::new();
    let mut random = Random::new(0);
    let line = |row: usize| {
        let (shop, day) = (row % 3, row / 3);
        let level = (1.0 + 0.4 * shop as f64 + 0.5 * wave(day as f64, 7.0)).exp();
        let skewed = level + random.gamma(1.0) - 5.0;
        format!("s{shop},{},{skewed},{}", date(day), random.poisson(level))
    };
    folder.write("rows.csv", text("shop,date,skewed,count", 240, line));

    for arguments in [
        "--target count",
        "--target count --average false",
        "--target skewed --average false",
        "--target skewed,count",
    ] {
        folder.run(&format!(
            "fit rows.csv --inputs shop,date {arguments} --std --out out"
        ));
        let ask = format!("out --ahead 3 --std --interval 0.8 --samples {COUNT}");
        let found = predicted(&folder, &ask);

        let suffix = if arguments.contains(',') {
            "_count"
        } else {
            ""
        };
        let column = |name: &str| found.numbers(&format!("{name}{suffix}"));
        let all = Vec::from_iter((1..=COUNT).map(|draw| column(&format!("sample_{draw}"))));
        let [lower, upper, std] = ["lower", "upper", "std"].map(column);
        for row in 0..9 {
            let own = || all.iter().map(|draw| draw[row]);
            let middle = mean(own());
            assert_relative(
                mean(own().map(|value| (value - middle).powi(2))).sqrt(),
                std[row],
                0.15,
            );
            assert_within(
                mean(own().map(|value| f64::from(value < lower[row] || value > upper[row]))),
                0.0,
                0.24,
            );
            assert_within(
                mean(own().map(|value| f64::from(value <= lower[row] || value >= upper[row]))),
                0.16,
                1.0,
            );
        }

        let with_seed = |seed: u32| {
            folder
                .run(&format!("predict out --ahead 3 --samples 5 --seed {seed}"))
                .0
        };
        assert_eq!(with_seed(1), with_seed(1));
        assert_ne!(with_seed(1), with_seed(2));
    }
}

#[test]
fn the_totals_of_random_walks_have_their_true_spread() {
    const STEPS: usize = 10;
    let folder = Folder::new();
    let mut random = Random::new(0);
    let mut level = 0.0;
    let line = |row: usize| {
        level = level * f64::from(!row.is_multiple_of(100)) + random.normal();
        format!("s{},{},{level}", row / 100, date(row % 100))
    };
    folder.write("rows.csv", text("id,date,y", 100 * 40, line));
    folder.run("fit rows.csv --std --out out");

    let totals = predicted(&folder, &format!("out --ahead {STEPS} --total --std"));
    assert_eq!(totals.texts("id").len(), 40);
    // The kth last step adds k times to the total. Independent rows would give 0.38 of this.
    let expected = (1..=STEPS).map(|k| (k * k) as f64).sum::<f64>().sqrt();
    assert_within(mean(totals.numbers("std")) / expected, 0.85, 1.25);

    // Across the series, the errors are independent.
    let by_date = predicted(&folder, "out --ahead 2 --total-by date --std");
    assert_eq!(by_date.texts("date"), [date(100), date(101)]);
    assert_within(by_date.numbers("std")[0] / 40f64.sqrt(), 0.85, 1.25);
}

#[test]
fn series_that_share_their_shocks_have_a_wider_total() {
    const SERIES: usize = 40;
    const DAYS: usize = 120;

    // Half of each variance is shared, in walks and in plain noise.
    for memory in [1.0, 0.0] {
        let folder = Folder::new();
        let mut random = Random::new(0);
        let shared = Vec::from_iter((0..DAYS).map(|_| random.normal()));
        let mut value = 0.0;
        let line = |row: usize| {
            let (series, day) = (row / DAYS, row % DAYS);
            value *= memory * f64::from(day > 0);
            value += shared[day] + random.normal();
            format!("s{series},{},{value}", date(day))
        };
        folder.write("rows.csv", text("id,date,y", SERIES * DAYS, line));
        folder.run("fit rows.csv --std --out out");

        let each = predicted(&folder, "out --ahead 3 --std").numbers("std");
        let totals = predicted(&folder, "out --ahead 3 --total-by date --std").numbers("std");
        for (step, total) in totals.into_iter().enumerate() {
            let if_all_shared: f64 = each.iter().skip(step).step_by(3).sum();
            // Independent series would give 0.025. The sample's own share is known to about 0.07.
            assert_within((total / if_all_shared).powi(2), 0.35, 0.65);
        }
    }
}

#[test]
fn a_total_is_the_sum_of_its_rows_and_of_their_draws() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    folder.write(
        "rows.csv",
        table("x,y", 30, |row| [row as f64 / 5.0, random.normal()]),
    );
    folder.write("new.csv", "region,x\nnorth,1\nsouth,7\nnorth,8\n");
    folder.run("fit rows.csv --sigma 1 --lambda 0.5 --std --out out");

    let rows = predicted(&folder, "out new.csv --samples 1000");
    let totals = predicted(
        &folder,
        "out new.csv --total-by region --samples 1000 --std --quantile 0.9",
    );
    assert_eq!(totals.texts("region"), ["north", "south"]);
    assert_eq!(totals.numbers("rows"), [2.0, 1.0]);

    let (means, all) = (rows.numbers("prediction"), draws(&rows, 1000));
    assert_close(
        &totals.numbers("prediction"),
        &[means[0] + means[2], means[1]],
        1e-12,
    );
    let north = all.row(0) + all.row(2);
    assert_within((&north - draws(&totals, 1000).row(0)).amax(), 0.0, 1e-12);
    assert_relative(totals.numbers("std")[0], north.variance().sqrt(), 1e-9);
    let high = totals.numbers("quantile_0.9")[0];
    assert_within(
        mean(north.iter().map(|&own| f64::from(own <= high))),
        0.899,
        0.901,
    );

    assert_relative(
        predicted(&folder, "out new.csv --total").number("prediction"),
        means.iter().sum(),
        1e-12,
    );
    folder.refuses(
        "predict out new.csv --total-by country",
        &["country", "--total-by"],
    );
    folder.refuses(
        "predict out --grid 5 --total-by country",
        &["country", "--total-by"],
    );
    folder.refuses("predict out new.csv --total --keep region", &["--total-by"]);
}
