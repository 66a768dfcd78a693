//! Methods from a user's files: in every study, and what is said of bad ones. Their numbers are
//! checked against NumPy in `tests/python`.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use serde_json::{Value, json};

use super::{with_study, write_study};
use crate::common::{Folder, assert_relative, csv, surface};

/// A table of draws from the spectral density of a Gaussian kernel with this σ.
fn frequencies(count: usize, inputs: usize, sigma: f64) -> String {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut entry = |_| (rng.sample::<f64, _>(StandardNormal) / sigma).to_string();
    let mut line = |_| Vec::from_iter((0..inputs).map(&mut entry)).join(",") + "\n";
    (0..count).map(&mut line).collect()
}

fn with_own(entry: Value) -> Folder {
    let folder = with_study(json!({ "method": [entry, "classical"] }));
    folder.write("w.csv", frequencies(2000, 2, 1.0));
    folder
}

#[test]
fn every_study_of_a_table_takes_own_methods_and_variants() {
    let folder = with_own(json!("classical"));
    let methods = json!([
        { "name": "mine", "frequencies": "w.csv" },
        { "name": "marks", "landmarks": "marks.csv" },
        { "name": "phase", "method": "classical", "embedding": "phase" },
        "classical",
    ]);
    write_study(&folder, json!({ "method": methods, "inputs": ["a", "b"] }));
    folder.write("marks.csv", frequencies(100, 2, 0.7));
    folder.write("other.csv", csv(&surface(50, 1)));

    for (study, table) in [
        ("fit", "metrics"),
        ("compare", "metrics"),
        ("sweep-s -s 8,16", "sweep"),
        ("learning-curve", "metrics"),
        ("kernel-error", "kernel_error"),
        ("precondition", "precondition"),
        ("bounds --lambda 1", "reached"),
        ("mmd rows.csv other.csv", "mmd"),
    ] {
        folder.run(&format!("{study} --config study.json --out out"));
        let rows = folder.table(&format!("out/{table}.csv"));
        for name in ["mine", "marks", "phase", "classical"] {
            assert!(rows.texts("method").contains(&name), "{study} lacks {name}");
        }
    }
}

/// Draws from a pool of classical frequencies should do as classical features do.
#[test]
fn the_papers_simulations_take_own_methods() {
    let folder = Folder::new();
    for inputs in [1, 2] {
        folder.write(&format!("w{inputs}.csv"), frequencies(5000, inputs, 1.0));
    }
    let mine = json!({ "name": "mine", "frequencies": "w{d}.csv", "units": "bandwidths" });
    let config = json!({ "method": [mine, "classical"], "sigma": 1, "trials": 40 });
    folder.write("own.json", config.to_string());

    folder.run("mmd --config own.json --columns 20 --out mmd");
    let errors = folder
        .table("mmd/mmd_error_by_method.csv")
        .numbers("mean_absolute_error");
    let of_pairs = folder.table("mmd/mmd_error.csv").with("embedding=pair");
    for error in errors {
        assert_relative(error, of_pairs.number("mean_absolute_error"), 0.4);
    }

    folder.run("kernel-error --config own.json --columns 20 --points 100 --out entries");
    let summary = folder.table("entries/kernel_error_summary.csv");
    let means = summary.with("measure=mse").numbers("mean");
    assert_relative(means[0], means[1], 0.45);

    let synthetic = json!({ "function": "wiggly", "n": 50, "noise": 0.3, "design": "random" });
    let config =
        json!({ "method": [mine], "synthetic": synthetic, "sigma": 0.1, "lambda": 0.3, "s": 20 });
    folder.write("curve.json", config.to_string());
    folder.run("learning-curve --config curve.json --sizes 50,100 --trials 2 --out curve");
    assert_eq!(
        folder.table("curve/learning_curve.csv").texts("method"),
        ["mine"; 4]
    );
}

#[test]
fn each_trial_draws_afresh_from_a_pool() {
    let folder = with_own(json!({ "name": "mine", "frequencies": "w.csv" }));
    folder.run("compare --config study.json --out out");

    let errors = folder
        .table("out/metrics.csv")
        .with("method=mine")
        .numbers("frobenius_error");
    assert!(errors[0] != errors[1] && errors[1] != errors[2]);
}

#[test]
fn a_model_of_own_frequencies_predicts_without_their_file() {
    let folder = with_own(json!({ "name": "mine", "frequencies": "w.csv" }));
    folder.run("fit --config study.json -s 200 --trials 1 --out model");
    std::fs::remove_file(folder.path("w.csv")).unwrap();

    let predictions = folder.predict("model rows.csv");
    let squares = predictions
        .iter()
        .zip(surface(120, 0))
        .map(|(found, row)| (found - row[2]).powi(2));
    assert_relative((squares.sum::<f64>() / 120.0).sqrt(), 0.1, 0.3);
}

#[test]
fn frequencies_in_the_wrong_units_get_a_warning() {
    let warns = |units: &str| {
        let folder = with_own(json!({ "name": "mine", "frequencies": "w.csv", "units": units }));
        let (_, notes) = folder.run("compare --config study.json --out out");
        notes.contains("times as high")
    };
    assert!(warns("cycles") && !warns("radians"));
}

#[test]
fn a_bad_method_is_refused_by_name() {
    for (entry, parts) in [
        (json!({ "name": "mine" }), ["mine", "just one of"]),
        (
            json!({ "name": "mine", "frequncies": "w.csv" }),
            ["method[0].frequncies", "\"frequencies\""],
        ),
        (
            json!({ "name": "mine", "frequencies": "none.npy" }),
            ["mine", "none.npy"],
        ),
        (
            json!({ "name": "mine", "frequencies": "wide.csv" }),
            ["wide.csv", "3 columns"],
        ),
        (
            json!({ "name": "mine", "landmarks": "few.csv" }),
            ["few.csv", "s is 16"],
        ),
        (
            json!({ "name": "mine", "features": "few.csv" }),
            ["few.csv", "120"],
        ),
        (
            json!({ "name": "mine", "frequencies": "w.csv", "weights": "few.csv" }),
            ["few.csv", "weight"],
        ),
        (
            json!({ "name": "classical", "embedding": "phase" }),
            ["two methods", "classical"],
        ),
    ] {
        let folder = with_own(entry);
        folder.write("wide.csv", frequencies(50, 3, 1.0));
        folder.write("few.csv", frequencies(5, 2, 1.0));
        folder.refuses("compare --config study.json", &parts);
    }
}

#[test]
fn a_header_puts_the_columns_of_landmarks_in_order() {
    let errors = |landmarks: &str| {
        let folder = with_own(json!({ "name": "mine", "landmarks": "marks.csv" }));
        folder.write("marks.csv", landmarks);
        folder.run("compare --config study.json -s 2 --out out");
        folder.table("out/metrics.csv").numbers("test_rmse")[0]
    };
    assert_eq!(
        errors("b,y,a\n0.2,9,1\n0.5,9,-1\n"),
        errors("1,0.2\n-1,0.5\n")
    );
    assert_ne!(errors("0.2,1\n0.5,-1\n"), errors("1,0.2\n-1,0.5\n"));
}

#[test]
fn a_table_shows_unequal_numbers_of_trials_and_tuning_says_what_it_cannot_move() {
    let folder = with_own(json!({ "name": "mine", "frequencies": "w.npy" }));
    let header = "{'descr': '<f8', 'fortran_order': False, 'shape': (2, 16, 2), }\n";
    let mut stack = b"\x93NUMPY\x01\x00".to_vec();
    stack.extend((header.len() as u16).to_le_bytes());
    stack.extend(header.bytes());
    stack.extend((0..64).flat_map(|entry| f64::from(entry * entry).sin().to_le_bytes()));
    folder.write("w.npy", stack);

    let (_, notes) = folder.run("compare --config study.json --tune sigma --out out");
    assert!(notes.contains("tuning σ has no effect on mine"), "{notes}");
    let table = folder.text("out/summary.md");
    assert!(
        table.contains("| mine | 2 |") && table.contains("| classical | 3 |"),
        "{table}"
    );
}

#[test]
fn no_way_to_choose_landmarks_spends_them_on_repeated_rows() {
    let folder = with_study(json!({ "s": 12, "trials": 1 }));
    folder.write("rows.csv", csv(&surface(12, 0).repeat(10)));
    let methods = "nystrom,randomly-pivoted-cholesky,greedy-cholesky,recursive-leverage,k-means";
    folder.run(&format!(
        "compare --config study.json --method {methods} --out out"
    ));

    let errors = folder.table("out/metrics.csv").numbers("frobenius_error");
    assert!(errors.iter().all(|&error| error < 1e-12), "{errors:?}");
}
