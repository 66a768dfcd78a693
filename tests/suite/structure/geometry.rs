//! The stages that tuning learns for a table: warps, a link, a linear map, and places for gaps.

use super::{Random, predicted, record, table};
use crate::common::{Folder, assert_close, assert_relative};

const ROWS: usize = 700;

/// Writes `fit.csv`, and `truth.csv` with no noise. `row` takes the size of the noise.
fn write<const N: usize>(
    folder: &Folder,
    header: &str,
    noise: f64,
    row: impl Fn(&mut Random, f64) -> [f64; N],
) {
    let random = &mut Random::new(0);
    folder.write("fit.csv", table(header, ROWS, |_| row(random, noise)));
    folder.write("truth.csv", table(header, 1000, |_| row(random, 0.0)));
}

fn test_rmse(folder: &Folder, out: &str, flags: &str) -> f64 {
    folder.run(&format!("fit fit.csv --test truth.csv --out {out} {flags}"));
    let metrics = folder.table(&format!("{out}/metrics.csv"));
    metrics.number("test_rmse")
}

/// A wave along the diagonal of six inputs, which bandwidths along the axes cannot follow.
fn diagonal(random: &mut Random, noise: f64) -> [f64; 7] {
    let mut row: [f64; 7] = std::array::from_fn(|_| random.normal());
    row[6] = row[..6].iter().sum::<f64>().sin() + noise * row[6];
    row
}

#[test]
fn a_linear_map_finds_a_direction_and_its_record_repeats_the_fit() {
    let folder = Folder::new();
    write(&folder, "a,b,c,d,e,f,y", 0.1, diagonal);

    let learned = test_rmse(&folder, "learned", "--std");
    let plain = test_rmse(&folder, "plain", "--learn-geometry false");
    assert!(learned < 0.1 && plain > 3.0 * learned, "{learned} {plain}");
    assert!(record(&folder, "learned")["geometry"]["map"].is_object());
    assert!(record(&folder, "plain")["geometry"].is_null());

    let (text, _) = folder.run("fit --config learned/run.json --out again");
    assert!(text.contains("learned linear map"), "{text}");
    let model = |out: &str| folder.bytes(&format!("{out}/model.safetensors"));
    assert!(model("again") == model("learned"));

    // A σ that is given is in the data's own units, whatever the record has learned.
    let given = "--sigma 2 --kernel gaussian --lambda 0.1";
    folder.run(&format!("fit --config learned/run.json {given} --out over"));
    folder.run(&format!("fit fit.csv {given} --out given"));
    let of_given = folder.predict("given truth.csv");
    assert_close(&folder.predict("over truth.csv"), &of_given, 1e-9);
}

#[test]
fn skewed_inputs_are_warped_and_the_effects_follow_the_truth() {
    let folder = Folder::new();
    write(&folder, "a,b,c,d,y", 0.05, |random, noise| {
        let [a, b, c, d, error] = std::array::from_fn(|_| random.normal());
        let y = (a * b).tanh() + 2.0 * c + noise * error;
        [(2.0 * a).exp(), (2.0 * b).exp(), c, d, y]
    });

    let (text, _) = folder.run("fit fit.csv --test truth.csv --out learned");
    assert!(text.contains("by a rising curve: a, b"), "{text}");
    let learned = folder.table("learned/metrics.csv").number("test_rmse");
    let plain = test_rmse(&folder, "plain", "--learn-geometry false");
    assert!(plain > 1.5 * learned, "{learned} {plain}");

    let along_c = folder.table("learned/effects.csv").with("input=c");
    let values = along_c.numbers("value");
    let means = along_c.numbers("mean_prediction");
    let last = values.len() - 1;
    let slope = (means[last] - means[0]) / (values[last] - values[0]);
    assert_relative(slope, 2.0, 0.05);
}

#[test]
fn a_skewed_target_gets_a_log_link_and_predictions_stay_means() {
    let folder = Folder::new();
    write(&folder, "a,b,c,d,y", 0.6, |random, noise| {
        let [a, b, c, d, error] = std::array::from_fn(|_| random.normal());
        // Without noise this is the mean, which is a fifth above the median.
        let shift = if noise > 0.0 { noise * error } else { 0.18 };
        [a, b, c, d, (0.5 * (a + b + c) + shift).exp()]
    });

    let (text, _) = folder.run("fit fit.csv --out model");
    assert!(text.contains("logarithm of the target"), "{text}");
    let total: f64 = folder.predict("model truth.csv").iter().sum();
    let truth: f64 = folder.table("truth.csv").numbers("y").iter().sum();
    assert_relative(total, truth, 0.08);
}

#[test]
fn a_gap_that_says_something_gets_a_place_of_its_own() {
    let folder = Folder::new();
    // The large values of a are the ones that go missing.
    write(&folder, "a,b,c,d,y", 0.05, |random, noise| {
        let [b, c, d, error] = std::array::from_fn(|_| random.normal());
        let a = random.uniform();
        let seen = if a > 0.8 { f64::NAN } else { a };
        [seen, b, c, d, 3.0 * a.min(0.8) + b.sin() + noise * error]
    });

    let (text, _) = folder.run("fit fit.csv --test truth.csv --std --out model");
    assert!(text.contains("place of its own, in: a"), "{text}");
    assert!(folder.table("model/metrics.csv").number("test_rmse") < 0.05);

    folder.write("new.csv", "a,b,c,d\n,0,0,0\n0.4,0,0,0\n");
    let found = predicted(&folder, "model new.csv --interval 0.5");
    assert_close(&found.numbers("prediction"), &[2.4, 1.2], 0.1);
    let middle = 0.5 * (found.numbers("lower")[0] + found.numbers("upper")[0]);
    assert_relative(middle, 2.4, 0.05);
}

#[test]
fn shards_take_the_geometry_and_the_link() {
    let folder = Folder::new();
    let random = &mut Random::new(0);
    let mut row = |_| {
        let mut row = diagonal(random, 0.1);
        row[6] = (2.0 * row[6]).exp();
        row
    };
    for name in ["one.csv", "two.csv"] {
        folder.write(name, table("a,b,c,d,e,f,y", ROWS / 2, &mut row));
    }

    folder.run("shard plan one.csv two.csv -s 200 --link log --out job");
    assert!(record(&folder, "job")["geometry"]["map"].is_object());
    for name in ["one", "two"] {
        folder.run(&format!(
            "shard accumulate job/plan.safetensors {name}.csv --output {name}.safetensors"
        ));
    }
    folder.run("shard merge job/plan.safetensors one.safetensors two.safetensors");
    folder.run("fit --config job/run.json --out whole");

    let merged = folder.predict("job/merged one.csv");
    assert_close(&merged, &folder.predict("whole one.csv"), 1e-6);
    let total: f64 = folder.table("one.csv").numbers("y").iter().sum();
    assert_relative(merged.iter().sum(), total, 0.05);
}
