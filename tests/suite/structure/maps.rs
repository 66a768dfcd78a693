//! What tuning finds in a map, and exact fits of many scattered points.

use super::{Random, assert_within, predicted, record, table, terms_of};
use crate::common::{Folder, Table, assert_close};

const NOISE: f64 = 0.05;
const BROAD: f64 = 0.3;
const FINE: f64 = 0.025;

/// A draw from the sum of two Gaussian kernels, by random waves.
fn field() -> impl Fn(f64, f64) -> f64 {
    const WAVES: usize = 300;
    let mut random = Random::new(0);
    let mut waves = Vec::new();
    for (sigma, size) in [(BROAD, 2.0), (FINE, 0.4)] {
        for _ in 0..WAVES {
            let frequency = [random.normal() / sigma, random.normal() / sigma];
            waves.push((frequency, std::f64::consts::TAU * random.uniform(), size));
        }
    }
    move |x, y| {
        let values = waves
            .iter()
            .map(|([a, b], phase, size)| size * (a * x + b * y + phase).cos());
        values.sum::<f64>() * (2.0 / WAVES as f64).sqrt()
    }
}

fn is_in_hole(x: f64, y: f64) -> bool {
    (x - 0.5).hypot(y - 0.5) < 0.12
}

/// Scattered points of the field, in its hole or outside it.
fn points(count: usize, seed: u64, in_hole: bool) -> String {
    let field = field();
    let mut random = Random::new(seed);
    table("x,y,z", count, |_| {
        loop {
            let [x, y] = [random.uniform(), random.uniform()];
            if is_in_hole(x, y) == in_hole {
                return [x, y, field(x, y) + NOISE * random.normal()];
            }
        }
    })
}

#[test]
fn two_scales_are_found_and_the_bars_widen_in_a_gap() {
    let folder = Folder::new();
    folder.write("map.csv", points(6000, 1, false));
    folder.write("near.csv", points(1000, 2, false));
    folder.write("hole.csv", points(300, 3, true));

    let (printed, _) = folder.run("fit map.csv --test near.csv --std --out out");

    assert!(
        printed.contains("multipole") && printed.contains("In gaps of"),
        "{printed}"
    );
    let kernels = terms_of(&record(&folder, "out"), "kernel");
    let mut sigmas: Vec<f64> = kernels
        .iter()
        .map(|term| term["sigma"][0].as_f64().unwrap())
        .collect();
    sigmas.sort_by(f64::total_cmp);
    assert_eq!(sigmas.len(), 2, "{printed}");
    assert_within(sigmas[0], 0.8 * FINE, 1.3 * FINE);
    assert_within(sigmas[1], 0.5 * BROAD, 3.0 * BROAD);

    let metrics = folder.table("out/metrics.csv");
    assert_within(metrics.number("test_rmse"), NOISE, 1.35 * NOISE);
    assert_within(metrics.number("coverage"), 0.92, 0.98);
    // For normal errors of the right size, the CRPS is their deviation over √π.
    assert_within(
        metrics.number("crps") / metrics.number("test_rmse"),
        0.52,
        0.6,
    );

    // Deep in the hole only the broad scale is known, and the fine one has a deviation of 0.4.
    folder.write("middle.csv", "x,y\n0.5,0.5\n");
    assert_within(
        predicted(&folder, "out middle.csv --std").number("std"),
        0.33,
        0.65,
    );
    assert_within(folder.table("out/gap_error.csv").number("rmse"), 0.1, 0.45);

    // A row's results do not depend on which others are asked for.
    let together = predicted(&folder, "out near.csv hole.csv middle.csv --std");
    assert_eq!(
        together.0.last(),
        predicted(&folder, "out middle.csv --std").0.last()
    );
    assert!(folder.text("out/fit.svg").contains("standard deviation"));
}

#[test]
fn multipole_sums_give_the_dense_fit_and_nearly_its_bars() {
    let folder = Folder::new();
    folder.write("map.csv", points(2500, 1, false));
    folder.write("new.csv", points(100, 2, true));
    let sum = "--term matern12:sigma=0.5:weight=2 --term matern32:sigma=0.03:weight=0.2 --lambda 0.003 --std";
    let fitted = |solver: &str| {
        folder.run(&format!(
            "fit map.csv {sum} --solver {solver} --out {solver}"
        ));
        predicted(&folder, &format!("{solver} new.csv --std"))
    };
    let dense = fitted("direct");
    let fast = fitted("multipole");

    assert_close(
        &fast.numbers("prediction"),
        &dense.numbers("prediction"),
        1e-3,
    );
    for (fast, dense) in fast.numbers("std").iter().zip(dense.numbers("std")) {
        assert_within(fast / dense, 0.999, 1.05);
    }
}

#[test]
fn predict_makes_its_own_grid() {
    let folder = Folder::new();
    folder.write("map.csv", "x,y,z\n0,10,1\n4,10,2\n0,30,3\n4,30,5\n");
    folder.write("text.csv", "x,k,z\n0,a,1\n4,b,2\n1,a,3\n");
    folder.run("fit map.csv --sigma 3,10 --lambda 1e-9 --out out");
    folder.run("fit text.csv --sigma 1 --lambda 1 --out text");

    let (printed, _) = folder.run("predict out --grid 3");
    let grid = Table::parse(&printed);
    assert!(printed.starts_with("x,y,prediction\n"));
    assert_eq!(
        grid.numbers("x"),
        [0.0, 0.0, 0.0, 2.0, 2.0, 2.0, 4.0, 4.0, 4.0]
    );
    assert_eq!(grid.numbers("y")[..4], [10.0, 20.0, 30.0, 10.0]);
    let predictions = grid.numbers("prediction");
    assert_close(
        &[0, 2, 6, 8].map(|corner| predictions[corner]),
        &[1.0, 3.0, 2.0, 5.0],
        1e-6,
    );

    folder.refuses("predict out", &["DATA"]);
    folder.refuses("predict out --grid 100000", &["Lower it"]);
    folder.refuses("predict out --ahead 3", &["series"]);
    folder.refuses("predict text --grid 3", &["\"k\" is text"]);
    folder.refuses("predict out --grid 3 --interval 90", &["below 1"]);
    folder.refuses("predict out --grid 3 --interval 0.9", &["--std"]);
}

#[test]
fn rows_far_outside_the_fitted_range_are_counted_by_column() {
    let folder = Folder::new();
    folder.write("map.csv", "lon,lat,z\n-180,0,1\n0,10,2\n180,20,3\n");
    folder.write("new.csv", "lon,lat\n185,5\n270,5\n359,21\n");
    folder.run("fit map.csv --sigma 50 --lambda 0.1 --out out");

    let (_, warnings) = folder.run("predict out new.csv --quiet");

    assert!(
        warnings.contains("2 rows with \"lon\" far outside the fitted range, -180 to 180"),
        "{warnings}"
    );
    assert!(!warnings.contains("lat"));
    assert_eq!(folder.run("predict out map.csv").1, "");
}

#[test]
fn many_rows_a_little_outside_are_counted_too_and_a_few_are_not() {
    let folder = Folder::new();
    folder.write(
        "map.csv",
        table("lon,z", 361, |i| [i as f64 - 180.0, 0.1 * i as f64]),
    );
    folder.write("many.csv", table("lon", 41, |i| [170.0 + 0.5 * i as f64]));
    folder.write("few.csv", table("lon", 41, |i| [6.0 * i as f64 - 50.0]));
    folder.run("fit map.csv --sigma 50 --lambda 0.1 --out out");

    let (_, warnings) = folder.run("predict out many.csv --quiet");

    assert!(
        warnings.contains("20 rows with \"lon\" outside the fitted range"),
        "{warnings}"
    );
    assert_eq!(folder.run("predict out few.csv --quiet").1, "");
}
