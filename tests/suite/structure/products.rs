//! Products, levels, calendars, spheres and slants that the user writes.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rff::{Frame, Kernel, Params, Selection, Term};

use super::{Random, date, predicted, text};
use crate::common::{Folder, assert_close};

const TERMS: &str = "--term same:inputs=shop:weight=0.7 \
    --term same:inputs=shop:weight=0.4*matern12:inputs=date:sigma=20 \
    --term gaussian:inputs=lon,lat:sphere=true:sigma=50:weight=0.9*gaussian:inputs=date.weekday:sigma=2 \
    --term gaussian:inputs=a,b:slant=0.8:sigma=1,2:weight=1.1 --lambda 0.1 --no-center";

#[derive(Clone, Copy)]
struct Row {
    shop: usize,
    day: usize,
    lon: f64,
    lat: f64,
    a: f64,
    b: f64,
    y: f64,
}

fn rows(count: usize, shops: usize, seed: u64) -> Vec<Row> {
    let mut random = Random::new(seed);
    let row = |index: usize| Row {
        shop: index % shops,
        day: (100.0 * random.uniform()) as usize,
        lon: 360.0 * random.uniform() - 180.0,
        lat: 160.0 * random.uniform() - 80.0,
        a: random.normal(),
        b: random.normal(),
        y: random.normal(),
    };
    (0..count).map(row).collect()
}

fn csv(rows: &[Row]) -> String {
    text("shop,date,lon,lat,a,b,y", rows.len(), |index| {
        let Row {
            shop,
            day,
            lon,
            lat,
            a,
            b,
            y,
        } = rows[index];
        format!("s{shop},{},{lon},{lat},{a},{b},{y}", date(day))
    })
}

/// The covariance of `TERMS`, from the manual's formulas.
fn covariance(x: &Row, z: &Row) -> f64 {
    let same = f64::from(x.shop == z.shop);
    let days = x.day as f64 - z.day as f64;

    let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let parallels = x.lat.to_radians().cos() * z.lat.to_radians().cos();
    let angle = haversine(x.lat - z.lat) + parallels * haversine(x.lon - z.lon);
    let chord = 2.0 * angle.sqrt().to_degrees();
    let in_week = 14.0 / TAU * (TAU * days / 14.0).sin();

    let along = (x.b - z.b) / 2.0;
    let across = (x.a - z.a) - 0.8 * along;
    let gaussian = |u: f64, v: f64| (-0.5 * (u * u + v * v)).exp();

    same * (0.7 + 0.4 * (-days.abs() / 20.0).exp())
        + 0.9 * gaussian(chord / 50.0, in_week / 2.0)
        + 1.1 * gaussian(across, along)
}

fn with_rows(train: &[Row], new: &[Row]) -> Folder {
    let folder = Folder::new();
    folder.write("train.csv", csv(train));
    folder.write("new.csv", csv(new));
    folder
}

#[test]
fn products_give_the_process_of_their_formulas_with_known_and_new_levels() {
    // A category has indicators with few levels, and is an index with many.
    for shops in [5, 90] {
        let (train, new) = (rows(240, shops, 0), rows(100, shops + 3, 1));
        let folder = with_rows(&train, &new);
        let against =
            |x: &[Row]| DMatrix::from_fn(240, x.len(), |i, j| covariance(&train[i], &x[j]));
        let inverse = (against(&train) + DMatrix::identity(240, 240) * 0.1)
            .try_inverse()
            .unwrap();
        let y = DVector::from_iterator(240, train.iter().map(|row| row.y));

        let k = against(&new);
        let means = k.transpose() * &inverse * &y;
        let amplitude = y.dot(&(&inverse * &y)) / 240.0;
        let explained = (k.transpose() * &inverse * &k).diagonal();
        let deviations = explained.map(|own| (amplitude * (3.1 + 0.1 - own)).sqrt());

        folder.run(&format!("fit train.csv {TERMS} --std --out direct"));
        let found = predicted(&folder, "direct new.csv --std");
        assert_close(&found.numbers("prediction"), &means, 1e-8);
        assert_close(&found.numbers("std"), &deviations, 1e-8);

        folder.run(&format!("fit train.csv {TERMS} --solver cg --out iterated"));
        assert_close(&folder.predict("iterated new.csv"), &means, 1e-5);
    }
}

#[test]
fn a_flag_a_config_the_library_and_a_record_give_the_same_product() {
    let folder = with_rows(&rows(200, 70, 0), &rows(30, 75, 1));
    let config = r#"{"data": "train.csv", "lambda": 0.1, "term": [{"kind": "same", "inputs": "shop",
        "times": [{"kernel": "matern12", "inputs": "date", "sigma": 20}]}]}"#;
    folder.write("product.json", config);

    folder.run("fit train.csv --term same:inputs=shop*matern12:inputs=date:sigma=20 --lambda 0.1 --out flag");
    folder.run("fit --config product.json --out config");
    folder.run("fit --config flag/run.json --out again");

    let in_time = Term::kernel(Kernel::Matern12).columns(["date"]).sigma(20.0);
    let params = Params::new().term(Term::same().columns(["shop"]).times(in_time));
    let read = |name: &str| Frame::read(folder.path(name)).unwrap();
    let fit = params
        .lambda(0.1)
        .fit_table(&read("train.csv"), &Selection::new(), &())
        .unwrap();
    let table = fit
        .model()
        .predict_table(&read("new.csv"), rff::ErrorBars::new(), &());
    let expected = table.unwrap().to_numbers("prediction").unwrap();

    for model in ["flag", "config", "again"] {
        assert_close(
            &folder.predict(&format!("{model} new.csv")),
            &expected,
            1e-10,
        );
    }
}

#[test]
fn many_rows_are_summed_to_the_direct_fit() {
    let folder = with_rows(&rows(4500, 1500, 0), &rows(50, 1600, 1));

    folder.run(&format!(
        "fit train.csv {TERMS} --solver direct --out direct"
    ));
    let (said, _) = folder.run(&format!("fit train.csv {TERMS} --out sums"));

    assert!(said.contains("by neighbours"), "{said}");
    assert_close(
        &folder.predict("sums new.csv"),
        &folder.predict("direct new.csv"),
        0.02,
    );
}

#[test]
fn other_methods_and_shards_take_a_product_or_name_it() {
    let folder = with_rows(&rows(200, 6, 0), &rows(30, 7, 1));
    let nystrom = format!("train.csv {TERMS} --method nystrom -s 200");

    folder.run(&format!("fit train.csv {TERMS} --out exact"));
    folder.run(&format!("fit {nystrom} --out nystrom"));
    folder.run(&format!("shard plan {nystrom} --out job"));
    folder.run("shard accumulate job/plan.safetensors train.csv --output part.safetensors");
    folder.run("shard merge job/plan.safetensors part.safetensors --out merged");

    for model in ["nystrom", "merged"] {
        let found = folder.predict(&format!("{model} new.csv"));
        assert_close(&found, &folder.predict("exact new.csv"), 1e-4);
    }
    for flags in [
        "--method classical",
        "--method lattice",
        "--solver multipole",
    ] {
        folder.refuses(&format!("fit train.csv {TERMS} {flags}"), &["term 1"]);
    }
}

#[test]
fn factors_that_do_not_suit_their_columns_are_refused() {
    let folder = with_rows(&rows(200, 70, 0), &[]);

    for (term, cause) in [
        ("same:inputs=shop:sigma=2", "no sigma"),
        ("gaussian:inputs=a.weekday", "weekday"),
        ("gaussian:inputs=lon:sphere=true", "two numbers"),
        ("gaussian:inputs=lon,lat:sphere=true:slant=1", "no slant"),
        ("same:inputs=shop*gaussian:inputs=shop", "same:inputs=shop"),
        ("same:inputs=shpo", "shop"),
    ] {
        folder.refuses(&format!("fit train.csv --term {term}"), &["term 1", cause]);
    }
}
