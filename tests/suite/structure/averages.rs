//! Small tables: their averages, and their bars.

use rff::ndarray::{Array1, Array2};
use rff::{Model, Params};
use serde_json::Value;

use super::{Random, assert_within, predicted, record, table, text};
use crate::common::{Folder, assert_close};

fn rows(count: usize, random: &mut Random) -> (Array2<f64>, Array1<f64>) {
    let x = Array2::from_shape_simple_fn((count, 4), || random.normal());
    let y = x
        .outer_iter()
        .map(|row| row[0] + (2.0 * row[1]).sin() + 0.3 * random.normal());
    let y = y.collect();
    (x, y)
}

#[test]
fn bars_hold_on_three_to_eight_rows_and_one_row_has_none() {
    let mut random = Random::new(0);
    let mut covered = Vec::new();
    for count in (3..=8).cycle().take(120) {
        let (x, y) = rows(count, &mut random);
        let (new, actual) = rows(50, &mut random);
        let model = Params::new().std(true).fit(x.view(), y.view()).unwrap();
        let loaded = Model::from_bytes(&model.to_bytes().unwrap()).unwrap();

        let (lower, upper) = loaded.predict_interval(new.view(), 0.95).unwrap();
        assert_eq!(lower, model.predict_interval(new.view(), 0.95).unwrap().0);
        let limits = lower.into_iter().zip(upper).zip(actual);
        covered.extend(limits.map(|((lower, upper), y)| f64::from((lower..=upper).contains(&y))));
    }
    assert_within(
        covered.iter().sum::<f64>() / covered.len() as f64,
        0.9,
        0.985,
    );

    let folder = Folder::new();
    folder.write("one.csv", "a,b,y\n1,2,3\n");
    folder.refuses("fit one.csv --std", &["one row says nothing of the noise"]);
}

#[test]
fn an_average_is_the_weighted_mean_of_its_members_and_is_saved_and_repeated() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let mut row = |_| {
        let [a, b, c, d, e] = [(); 5].map(|()| random.normal());
        [
            a,
            b,
            c,
            d,
            e,
            3.0 + a.abs() + 0.5 * (b + c).tanh() + 0.6 * random.uniform(),
        ]
    };
    folder.write("rows.csv", table("a,b,c,d,e,y", 200, &mut row));
    folder.write("new.csv", table("a,b,c,d,e,y", 1000, &mut row));

    let (printed, _) = folder.run("fit rows.csv --test new.csv --std --out out");
    folder.run("fit --config out/run.json --out again");
    folder.run("fit --config out/run.json --average false --out leader");

    assert!(
        printed.contains("the leading member of an average"),
        "{printed}"
    );
    assert_within(
        folder.table("out/metrics.csv").number("coverage"),
        0.92,
        0.995,
    );
    let found = predicted(&folder, "out new.csv --std");
    assert_eq!(found.0, predicted(&folder, "again new.csv --std").0);

    // Each member of the record is a config of its own.
    let mut members = record(&folder, "out")["members"]
        .as_array()
        .unwrap()
        .clone();
    let mut sum = Array1::zeros(1000);
    let mut left = 1.0;
    for member in &mut members {
        let weight = member
            .as_object_mut()
            .unwrap()
            .remove("weight")
            .unwrap()
            .as_f64()
            .unwrap();
        folder.write("member.json", member.to_string());
        folder.run("fit rows.csv --config member.json --out member");
        sum += &(weight * Array1::from(folder.predict("member new.csv")));
        left -= weight;
    }
    sum += &(left * Array1::from(folder.predict("leader new.csv")));
    assert_close(&found.numbers("prediction"), &sum, 1e-9);

    let size = |model: &str| folder.bytes(&format!("{model}/model.safetensors")).len() as f64;
    assert_within(size("out") / size("leader"), 1.0, 1.3);
    let mut damaged = record(&folder, "out");
    damaged["members"][0]["term"][0]["inputs"][0] = "absent".into();
    folder.write("out/damaged.json", damaged.to_string());
    folder.refuses("fit --config out/damaged.json", &["\"members\"", "damaged"]);
}

#[test]
fn among_many_weak_inputs_the_average_is_near_least_squares_and_beats_one_model() {
    let mut random = Random::new(0);
    let mut draw = |count: usize| {
        let x = Array2::from_shape_simple_fn((count, 12), || random.normal());
        let y = x.outer_iter().map(|row| 0.3 * row.sum() + random.normal());
        let y: Array1<f64> = y.collect();
        (x, y)
    };

    let tables = 8;
    let mut errors = [0.0; 2];
    for _ in 0..tables {
        let ((x, y), (new, actual)) = (draw(90), draw(1000));
        for (error, average) in errors.iter_mut().zip([true, false]) {
            let model = Params::new().average(average).fit(x.view(), y.view());
            let found = model.unwrap().predict(new.view()).unwrap();
            *error += (&found.column(0) - &actual).pow2().mean().unwrap() / f64::from(tables);
        }
    }

    // The noise is 1, and least squares on the true plane would have 1 + 13 / 76.
    assert_within(errors[0], 1.05, 1.3);
    assert!(errors[0] < 0.96 * errors[1], "{errors:?}");
}

#[test]
fn the_rivals_do_not_change_with_the_seed() {
    let folder = Folder::new();
    let (x, y) = rows(150, &mut Random::new(0));
    let row = |own: usize| [x[[own, 0]], x[[own, 1]], x[[own, 2]], x[[own, 3]], y[own]];
    folder.write("rows.csv", table("a,b,c,d,y", 150, row));

    let [first, second] = [0, 1].map(|seed| {
        folder.run(&format!("fit rows.csv --seed {seed} --out out"));
        let members = record(&folder, "out")["members"].clone();
        let lambda = |member: &Value| member["lambda"].as_f64().unwrap();
        Vec::from_iter(members.as_array().unwrap().iter().map(lambda))
    });

    // Their weights do, so a slight one may be in just one of the averages.
    assert!(!first.is_empty());
    assert_close(&first[..1], &second[..1], 1e-6);
}

#[test]
fn an_average_of_classifiers_gives_probabilities_and_is_repeated() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let mut line = |_| {
        let [a, b, c, d] = [(); 4].map(|()| random.normal());
        let score = a + b.abs() + 0.5 * random.normal();
        let class = ["low", "middle", "high"][usize::from(score > 0.3) + usize::from(score > 1.3)];
        format!("{a},{b},{c},{d},{class}")
    };
    folder.write("rows.csv", text("a,b,c,d,y", 300, &mut line));
    folder.write("new.csv", text("a,b,c,d,y", 2000, &mut line));

    folder.run("fit rows.csv --test new.csv --out out");
    folder.run("fit --config out/run.json --out again");

    assert!(record(&folder, "out")["members"][0]["odds"].is_object());
    // The true chances have a log loss of about 0.53.
    assert_within(
        folder.table("out/metrics.csv").number("test_log_loss"),
        0.5,
        0.65,
    );
    assert_eq!(
        predicted(&folder, "out new.csv").0,
        predicted(&folder, "again new.csv").0
    );
}

#[test]
fn the_bars_of_a_simulator_hold_and_its_steep_corners_are_no_outliers() {
    let functions: [fn(f64, f64) -> f64; 3] = [
        |a, b| (3.0 * a).sin() * (2.0 * b).cos() + a * b,
        |a, b| 100.0 * (b - a * a).powi(2) + (1.0 - a).powi(2),
        |a, b| (9.0 * a * b).exp() - 9.0 * a,
    ];
    for (seed, function) in functions.into_iter().enumerate() {
        let folder = Folder::new();
        let mut random = Random::new(seed as u64);
        let mut row = |_| {
            let (a, b) = (random.uniform(), random.uniform());
            [a, b, function(a, b)]
        };
        folder.write("runs.csv", table("a,b,y", 100, &mut row));
        folder.write("new.csv", table("a,b,y", 1000, &mut row));

        let (_, notes) = folder.run("fit runs.csv --test new.csv --std --out out");

        assert_within(
            folder.table("out/metrics.csv").number("coverage"),
            0.85,
            1.0,
        );
        assert!(!notes.contains("warning"), "{notes}");
    }
}

#[test]
fn rare_counts_do_not_collapse_the_bandwidths() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let mut row = |_| {
        let [a, b, c, d] = [(); 4].map(|()| (4.0 * random.uniform()).floor());
        let (value, exposure) = (random.uniform(), random.uniform());
        [
            a,
            b,
            c,
            d,
            value,
            exposure,
            2.0 * f64::from(random.uniform() < 0.12 * exposure),
        ]
    };
    folder.write(
        "rows.csv",
        table("a,b,c,d,value,exposure,y", 2500, &mut row),
    );

    folder.run("fit rows.csv --average false --out out");

    // A collapsed kernel reproduces the noise of its own rows, which is 0.47.
    assert_within(
        folder.table("out/metrics.csv").number("train_rmse"),
        0.43,
        0.52,
    );
    let ranked = folder.table("out/inputs.csv");
    assert_eq!(ranked.texts("input")[0], "exposure");
}
