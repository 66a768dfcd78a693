//! Counts, amounts and shares.

use nalgebra::{DMatrix, DVector};

use super::{Random, assert_within, date, gaussian, mean, predicted, record, table, text, wave};
use crate::common::{Folder, Table, assert_close, assert_relative};

const LAMBDA: f64 = 0.7;
const NEW: [f64; 4] = [0.3, 2.0, 5.5, 7.0];

/// The mode of the posterior at `NEW` and Laplace's standard deviation there, by Newton's method on
/// dense matrices. `loss` is half a row's deviance for its score, and is differentiated numerically.
fn laplace(x: &[f64], level: f64, loss: impl Fn(usize, f64) -> f64) -> (Vec<f64>, Vec<f64>) {
    const STEP: f64 = 1e-4;
    let n = x.len();
    let k = gaussian(x, x) / LAMBDA;

    let mut alpha = DVector::zeros(n);
    let mut inverse = DMatrix::zeros(n, n);
    for _ in 0..30 {
        let f = &k * &alpha;
        let at = |row: usize, step: f64| loss(row, level + f[row] + step);
        let slopes = DVector::from_fn(n, |row, _| (at(row, STEP) - at(row, -STEP)) / (2.0 * STEP));
        let noises = DVector::from_fn(n, |row, _| {
            STEP * STEP / (at(row, STEP) - 2.0 * at(row, 0.0) + at(row, -STEP))
        });
        inverse = (&k + DMatrix::from_diagonal(&noises))
            .try_inverse()
            .unwrap();
        alpha = &inverse * (&f - slopes.component_mul(&noises));
    }

    let cross = gaussian(&NEW, x) / LAMBDA;
    let explained = (&cross * inverse * cross.transpose()).diagonal();
    (
        (cross * alpha).iter().map(|f| level + f).collect(),
        explained
            .iter()
            .map(|own| (1.0 / LAMBDA - own).sqrt())
            .collect(),
    )
}

/// A folder with 60 rows of x, an exposure and a count, and those three columns.
fn with_counts() -> (Folder, [Vec<f64>; 3]) {
    let folder = Folder::new();
    let mut random = Random::new(0);
    folder.write(
        "rows.csv",
        table("x,years,y", 60, |_| {
            let (x, years) = (6.0 * random.uniform(), 0.5 + random.uniform());
            [x, years, random.poisson(2.0 * years * x.sin().exp())]
        }),
    );
    folder.write(
        "new.csv",
        table("x,years", NEW.len(), |row| [NEW[row], 1.0]),
    );
    let rows = folder.table("rows.csv");
    (folder, ["x", "years", "y"].map(|name| rows.numbers(name)))
}

#[test]
fn a_poisson_fit_is_laplaces_on_every_route() {
    let (folder, [x, _, y]) = with_counts();
    let (scores, deviations) = laplace(&x, mean(y.clone()).ln(), |row, f| f.exp() - y[row] * f);
    let means = Vec::from_iter(scores.iter().map(|score| score.exp()));
    let fit =
        format!("fit rows.csv --inputs x --loss poisson --sigma 1 --lambda {LAMBDA} --out out");

    for (route, tolerance) in [
        ("--solver cg", 1e-4),
        ("--solver multipole", 1e-3),
        ("--method nystrom -s 60 --stream", 1e-3),
        ("--method lattice -s 100", 1e-2),
        ("--method classical -s 20000", 0.1),
        ("--std", 1e-4),
    ] {
        folder.run(&format!("{fit} {route}"));
        assert_close(&folder.predict("out new.csv"), &means, tolerance);
    }

    let of_mean = predicted(&folder, "out new.csv --std --no-noise").numbers("std");
    let of_count = predicted(&folder, "out new.csv --std").numbers("std");
    for row in 0..NEW.len() {
        assert_relative(of_mean[row], means[row] * deviations[row], 2e-3);
        assert_relative(
            of_count[row].powi(2),
            of_mean[row].powi(2) + means[row],
            1e-3,
        );
    }
}

#[test]
fn each_other_loss_finds_the_mode_of_its_own_posterior() {
    let (folder, [x, years, y]) = with_counts();
    let check = |arguments: &str, likelihood: &str, expected: Vec<f64>| {
        folder.write("given.json", format!(r#"{{"likelihood": {likelihood}}}"#));
        folder.run(&format!(
            "fit {arguments} --config given.json --sigma 1 --lambda {LAMBDA} --out out"
        ));
        assert_close(&folder.predict("out new.csv"), &expected, 2e-3);
    };
    let exp = |scores: Vec<f64>| scores.into_iter().map(f64::exp).collect();
    let rate = mean(y.clone()) / mean(years.clone());

    let negative_binomial =
        |row: usize, f: f64| (y[row] + 2.0) * (2.0 + years[row] * f.exp()).ln() - y[row] * f;
    check(
        "rows.csv --exposure years --loss negative-binomial",
        r#"{"family": "counts", "dispersion": 0.5}"#,
        exp(laplace(&x, rate.ln(), negative_binomial).0),
    );

    let tweedie = |row: usize, f: f64| {
        let mean = years[row] * f.exp();
        y[row] * mean.powf(-0.4) / 0.4 + mean.powf(0.6) / 0.6
    };
    check(
        "rows.csv --exposure years --loss tweedie",
        r#"{"family": "amounts", "dispersion": 3, "power": 1.4}"#,
        exp(laplace(&x, rate.ln(), tweedie).0),
    );

    let shares = Vec::from_iter(y.iter().map(|count| (count / 5.0).min(1.0)));
    folder.write(
        "shares.csv",
        table("x,y", x.len(), |row| [x[row], shares[row]]),
    );
    let odds = mean(shares.clone()) / (1.0 - mean(shares.clone()));
    let (scores, _) = laplace(&x, odds.ln(), |row, f| f.exp().ln_1p() - shares[row] * f);
    check(
        "shares.csv --loss fractional",
        r#"{"family": "shares", "dispersion": 0.3}"#,
        scores.iter().map(|f| 1.0 / (1.0 + (-f).exp())).collect(),
    );
}

/// Fits 500 rows whose target is drawn about `truth`, and predicts 2,000 more with 80% intervals.
fn tuned(truth: fn(f64) -> f64, draw: fn(&mut Random, f64) -> f64) -> (Folder, Table, Table) {
    let folder = Folder::new();
    let mut random = Random::new(0);
    for (name, count) in [("rows.csv", 500), ("new.csv", 2000)] {
        folder.write(
            name,
            table("a,b,c,d,truth,y", count, |_| {
                let [a, b, c, d] = [(); 4].map(|()| random.uniform());
                let mean = truth(2.0 * a + b - 1.5);
                [a, b, c, d, mean, draw(&mut random, mean)]
            }),
        );
    }

    folder.run("fit rows.csv --inputs a,b,c,d --std --test new.csv --out out");
    let found = predicted(
        &folder,
        "out new.csv --interval 0.8 --quantile 0.001,0.5,0.999",
    );
    let new = folder.table("new.csv");
    (folder, found, new)
}

/// The share of the `new` rows whose target stands in some `relation` to a column of what was `found`.
fn share(found: &Table, new: &Table, column: &str, relation: fn(&f64, &f64) -> bool) -> f64 {
    let pairs = new.numbers("y").into_iter().zip(found.numbers(column));
    mean(pairs.map(|(y, limit)| f64::from(relation(&y, &limit))))
}

/// Checks the means, and that each quantile has about its share of the rows on either side.
fn assert_sound(found: &Table, new: &Table) {
    let (means, truth) = (found.numbers("prediction"), new.numbers("truth"));
    let error = mean(means.iter().zip(&truth).map(|(a, b)| (a - b).abs()));
    assert_within(error / mean(truth), 0.0, 0.15);

    for (column, level) in [("lower", 0.1), ("quantile_0.5", 0.5), ("upper", 0.9)] {
        assert_within(share(found, new, column, f64::lt), 0.0, level + 0.05);
        assert_within(share(found, new, column, f64::le), level - 0.05, 1.0);
    }
    assert!(
        found
            .numbers("quantile_0.001")
            .iter()
            .all(|&own| own >= 0.0)
    );
}

#[test]
fn counts_are_recognised_with_their_dispersion_and_a_run_repeats() {
    let (folder, found, new) = tuned(
        |score| 3.0 * score.exp(),
        |random, mean| {
            let rate = mean * random.gamma(0.5);
            random.poisson(rate)
        },
    );
    assert_sound(&found, &new);
    assert!(found.numbers("upper").iter().all(|own| own.fract() == 0.0));

    let record = record(&folder, "out");
    assert_eq!(record["loss"], "negative-binomial");
    assert_within(
        record["likelihood"]["dispersion"].as_f64().unwrap(),
        0.33,
        0.65,
    );

    let pairs = new
        .numbers("y")
        .into_iter()
        .zip(found.numbers("prediction"));
    let deviance = mean(pairs.map(|(y, mean)| 2.0 * (y * (y.max(1.0) / mean).ln() - y + mean)));
    assert_relative(
        folder.table("out/metrics.csv").number("test_deviance"),
        deviance,
        1e-9,
    );

    folder.run("fit --config out/run.json --out again");
    assert_eq!(
        folder.run("predict again new.csv --std"),
        folder.run("predict out new.csv --std")
    );
    let (said, _) = folder.run("fit rows.csv --inputs a,b,c,d --out bare");
    assert!(
        said.contains("fitted as negative binomial counts"),
        "{said}"
    );
    assert_close(
        &folder.predict("bare new.csv"),
        &found.numbers("prediction"),
        1e-6,
    );
}

#[test]
fn amounts_are_often_zero() {
    let (folder, found, new) = tuned(
        |score| 250.0 * score.exp(),
        |random, mean| {
            let events = random.poisson(mean.sqrt() / 12.0);
            if events == 0.0 {
                0.0
            } else {
                12.0 * mean.sqrt() * events * random.gamma(0.3 / events)
            }
        },
    );
    assert_eq!(record(&folder, "out")["loss"], "tweedie");
    assert_sound(&found, &new);
}

#[test]
fn shares_reach_their_ends_and_no_further() {
    let (folder, found, new) = tuned(
        |score| 1.0 / (1.0 + (-1.0 - 2.0 * score).exp()),
        |random, mean| (0..9).filter(|_| random.uniform() < mean).count() as f64 / 9.0,
    );
    assert_eq!(record(&folder, "out")["loss"], "fractional");
    assert_within(
        mean(found.numbers("prediction")) / mean(new.numbers("truth")),
        0.97,
        1.03,
    );

    let upper = found.numbers("upper");
    assert_within(
        mean(upper.iter().map(|&own| f64::from(own == 1.0))),
        0.3,
        0.7,
    );
    assert!(
        found
            .numbers("quantile_0.999")
            .iter()
            .all(|&own| own <= 1.0)
    );
    assert_within(
        share(&found, &new, "lower", f64::lt) + share(&found, &new, "upper", f64::gt),
        0.08,
        0.23,
    );
}

#[test]
fn whole_numbers_that_vary_far_less_than_counts_stay_plain_and_their_range_is_watched() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    folder.write(
        "rows.csv",
        table("t,y", 80, |row| {
            [
                row as f64,
                (90.5 - row as f64 + 0.5 * random.normal()).round(),
            ]
        }),
    );

    folder.run("fit rows.csv --std --out out");
    assert_eq!(record(&folder, "out")["loss"], "squared");

    folder.run("fit rows.csv --term trend --loss squared --link identity --out line");
    let (_, said) = folder.run("predict line --ahead 20");
    assert!(
        said.contains("never negative") && said.contains("in 9 rows"),
        "{said}"
    );
    assert!(
        !folder
            .run("predict line --ahead 5")
            .1
            .contains("never negative")
    );
}

#[test]
fn whole_numbers_whose_errors_shrink_as_they_grow_stay_plain() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    // What is left of a capacity, once a count is taken from it.
    folder.write(
        "rows.csv",
        table("load,left", 600, |_| {
            let load = random.uniform();
            let used = random.poisson(70.0 * load.powi(4));
            [load, (50.0 - used).max(0.0)]
        }),
    );

    folder.run("fit rows.csv --out out");
    assert_eq!(record(&folder, "out")["loss"], "squared");
}

#[test]
fn the_mean_is_in_proportion_to_the_exposure() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    folder.write(
        "rows.csv",
        table("x,y,people", 300, |row| {
            let (x, people) = (random.uniform(), (4.0 + 4.0 * random.uniform()).exp());
            [
                x,
                random.poisson(0.002 * people * x.exp()),
                people * f64::from(row > 0),
            ]
        }),
    );
    folder.write("new.csv", "x,people\n0.5,1000\n0.5,1000000\n0.5,0\n");

    let (said, notes) = folder.run("fit rows.csv --exposure people --std --out out");
    assert!(said.contains("Exposure: people") && notes.contains("1 row with no exposure"));

    let found = predicted(&folder, "out new.csv --interval 0.9");
    let means = found.numbers("prediction");
    assert_relative(means[0], 2.0 * 0.5f64.exp(), 0.12);
    assert_relative(means[1], 1000.0 * means[0], 1e-9);
    assert!(means[2] < 1e-100 && found.numbers("upper")[2] == 0.0);
}

#[test]
fn known_groups_get_their_own_rate_and_a_new_one_the_mean_of_all() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let rates = Vec::from_iter((0..120).map(|_| 4.0 * (0.8 * random.normal()).exp()));
    let line = |row: usize| {
        format!(
            "s{},{},{}",
            row % 120,
            random.uniform(),
            random.poisson(rates[row % 120])
        )
    };
    folder.write("rows.csv", text("shop,x,y", 960, line));
    folder.write(
        "new.csv",
        text("shop,x", 121, |shop| format!("s{shop},0.5")),
    );

    folder.run("fit rows.csv --loss poisson --out out");

    let found = folder.predict("out new.csv");
    let errors = found
        .iter()
        .zip(&rates)
        .map(|(own, rate)| (own - rate).powi(2) / rate);
    // The mean of eight rows has an eighth of a row's variance.
    assert_within(mean(errors), 0.06, 0.16);
    assert_relative(found[120], mean(rates), 0.12);
}

#[test]
fn falling_counts_are_forecast_within_their_range() {
    for days in [150, 700] {
        let folder = Folder::new();
        let mut random = Random::new(0);
        let rate = |day: usize| {
            (60.0 - 55.0 * day as f64 / days as f64) * (1.0 + 0.3 * wave(day as f64, 7.0))
        };
        folder.write(
            "rows.csv",
            text("date,sold", days, |day| {
                format!("{},{}", date(day), random.poisson(rate(day)))
            }),
        );

        folder.run("fit rows.csv --std --out out");

        let found = predicted(&folder, "out --ahead 200 --interval 0.95");
        assert!(found.numbers("prediction").iter().all(|&own| own > 0.0));
        assert!(
            found
                .numbers("lower")
                .iter()
                .all(|&own| own >= 0.0 && own.fract() == 0.0)
        );
        assert_within(mean(found.numbers("prediction")[..7].to_vec()), 3.0, 8.0);
    }
}

#[test]
fn many_series_of_slow_sales_have_means_limits_and_totals_that_hold() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let rates = Vec::from_iter((0..100).map(|_| 0.5 * random.normal().exp()));
    for (name, first, days) in [("rows.csv", 0, 90), ("new.csv", 90, 14)] {
        let line = |row: usize| {
            format!(
                "s{},{},{}",
                row / days,
                date(first + row % days),
                random.poisson(rates[row / days])
            )
        };
        folder.write(name, text("item,date,y", 100 * days, line));
    }

    folder.run("fit rows.csv --std --out out");

    let (found, new) = (
        predicted(&folder, "out --ahead 14 --interval 0.9"),
        folder.table("new.csv"),
    );
    assert_relative(mean(found.numbers("prediction")), mean(rates), 0.1);
    assert!(found.numbers("lower").iter().all(|&own| own >= 0.0));
    assert_within(share(&found, &new, "upper", f64::gt), 0.005, 0.06);

    let totals = predicted(&folder, "out --ahead 14 --total --interval 0.8");
    let (lower, upper) = (totals.numbers("lower"), totals.numbers("upper"));
    let sold = Vec::from_iter(
        new.numbers("y")
            .chunks(14)
            .map(|own| own.iter().sum::<f64>()),
    );
    assert_within(
        mean((0..100).map(|item| f64::from((lower[item]..=upper[item]).contains(&sold[item])))),
        0.75,
        0.98,
    );
}

#[test]
fn short_series_of_small_counts_share_one_model() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let rate = |year: usize| 1.5 * (0.8 * wave(year as f64, 17.0)).exp();
    let line = |row: usize| {
        let (store, year) = (row / 20, row % 20);
        format!("{store},{},{}", 1990 + year, random.poisson(rate(year)))
    };
    folder.write("rows.csv", text("store,year,y", 20 * 20, line));
    let error = |out: &str| {
        let found = folder.predict(&format!("{out} rows.csv"));
        let squares = (found.iter().enumerate()).map(|(row, own)| (own - rate(row % 20)).powi(2));
        mean(squares).sqrt()
    };

    folder.run("fit rows.csv --out pooled");
    folder.run("fit rows.csv --series store --out apart");

    // The mean of a year's 20 counts is off by 0.3.
    assert_within(error("pooled"), 0.05, 0.3);
    assert!(error("apart") > 2.0 * error("pooled"));
    let ahead = predicted(&folder, "pooled --ahead 2");
    assert_eq!(ahead.texts("store").len(), 40);
}

#[test]
fn counts_of_few_inputs_are_averaged() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let row = |_| {
        let [a, b, c] = [(); 3].map(|_| random.normal());
        [a, b, c, random.poisson((0.5 * a - 0.3 * b).exp())]
    };
    folder.write("rows.csv", table("a,b,c,y", 200, row));
    folder.write("new.csv", "a,b,c\n1,0,0\n-1,1,0\n");

    let (said, _) = folder.run("fit rows.csv --std --out out");

    assert!(said.contains("the leading member of an average"), "{said}");
    let found = folder.predict("out new.csv");
    assert_relative(found[0], 0.5f64.exp(), 0.25);
    assert_relative(found[1], (-0.8f64).exp(), 0.4);
    assert_eq!(
        predicted(&folder, "out --grid 4 --std")
            .numbers("std")
            .len(),
        64
    );
}

#[test]
fn a_likelihood_refuses_what_it_cannot_fit() {
    let (folder, _) = with_counts();
    folder.write(
        "signed.csv",
        table("x,years,y", 30, |row| [row as f64, 1.0, row as f64 - 3.0]),
    );

    for (arguments, parts) in [
        (
            "signed.csv --loss poisson",
            &["negative", "-3", "--loss squared"][..],
        ),
        ("signed.csv --exposure years", &["--exposure", "-3"]),
        (
            "signed.csv --target x --exposure y",
            &["--exposure", "negative"],
        ),
        ("rows.csv --loss fractional", &["above 1"]),
        ("rows.csv --loss poisson --link logit", &["--link log"]),
        (
            "rows.csv --loss squared --link logit",
            &["--loss fractional"],
        ),
        ("rows.csv --loss squared --exposure years", &["--exposure"]),
        ("rows.csv --loss poisson --target y,years", &["one target"]),
    ] {
        folder.refuses(&format!("fit {arguments} --out out"), parts);
    }
    folder.refuses(
        "shard plan rows.csv --loss poisson --out plan",
        &["cannot be split"],
    );
}

#[test]
fn intervals_follow_skewed_and_heavy_tailed_errors_at_every_level() {
    let noises: [fn(&mut Random) -> f64; 2] = [
        |random| random.gamma(1.0) - 1.0,
        |random| random.normal() / random.gamma(2.0 / 3.0).sqrt(),
    ];
    for noise in noises {
        let folder = Folder::new();
        let mut random = Random::new(0);
        for (name, count) in [("rows.csv", 590), ("new.csv", 4000)] {
            folder.write(
                name,
                table("x,y", count, |_| {
                    let x = random.uniform();
                    [x, 3.0 * wave(x, 2.0) + noise(&mut random)]
                }),
            );
        }

        folder.run("fit rows.csv --std --out out");

        let (found, new) = (
            predicted(&folder, "out new.csv --quantile 0.05,0.25,0.5,0.75,0.95"),
            folder.table("new.csv"),
        );
        for level in [0.05, 0.25, 0.5, 0.75, 0.95_f64] {
            // This is three standard errors of a quantile of 590 rows, scored on 4,000.
            let slack = 3.0 * (level * (1.0 - level) / 515.0).sqrt();
            assert_within(
                share(&found, &new, &format!("quantile_{level}"), f64::lt),
                level - slack,
                level + slack,
            );
        }
    }
}
