//! A grid gives what its points give one by one, and trials may redraw the split and tune.

use serde_json::json;

use super::{with_study, write_study};
use crate::common::{Folder, assert_relative, csv, surface};

#[test]
fn a_grid_is_its_points_in_one_table() {
    let grid = json!({ "data": ["rows.csv", "more.csv"], "lambda": [0.01, 0.5] });
    let folder = with_study(json!({ "grid": grid }));
    folder.write("more.csv", csv(&surface(80, 1)));
    folder.run("compare --config study.json --out grid");
    write_study(&folder, json!({}));

    let all = folder.table("grid/metrics.csv");
    assert_eq!(all.0.len(), 2 * 2 * 2 * 3);
    for (data, lambda) in [("rows", 0.5), ("more", 0.01)] {
        folder.run(&format!(
            "compare {data}.csv --config study.json --lambda {lambda} --out one"
        ));
        let point = all.with(&format!("data={data},lambda={lambda}"));
        for column in ["method", "trial", "test_rmse", "condition_number"] {
            assert_eq!(
                point.texts(column),
                folder.table("one/metrics.csv").texts(column)
            );
        }
    }

    let chart = folder.text("grid/summary.svg");
    assert!(chart.contains("more") && chart.contains("5–95% of trials"));
    let timings = folder.table("grid/timings.csv");
    assert_eq!(timings.texts("data"), all.texts("data"));
    let [draw, fit, predict, total] = ["draw_seconds", "fit_seconds", "predict_seconds", "seconds"]
        .map(|own| timings.numbers(own)[0]);
    assert_relative(draw + fit + predict, total, 1e-12);

    // The record is the grid's config.
    folder.run("compare --config grid/run.json --out again");
    assert_eq!(
        folder.text("again/metrics.csv"),
        folder.text("grid/metrics.csv")
    );
}

#[test]
fn a_grid_serves_a_study_that_has_no_trials() {
    let folder = with_study(json!({ "grid": { "lambda": [0.01, 1] } }));
    folder.run("leverage-estimate --config study.json --out grid");
    folder.run("leverage-estimate --config study.json --lambda 1 --out one");

    let dimension = folder
        .table("one/integral.csv")
        .number("statistical_dimension");
    let dimensions = folder
        .table("grid/integral.csv")
        .numbers("statistical_dimension");
    assert_eq!(dimensions[1], dimension);
    assert!(dimensions[0] > 2.0 * dimension);
}

#[test]
fn an_unsuitable_method_and_an_idle_option_get_notes() {
    let folder = with_study(json!({
        "method": ["classical", "sorf"],
        "radius": 3,
        "grid": { "kernel": ["gaussian", "laplacian"], "sigma": [1] },
    }));
    let (_, notes) = folder.run("compare --config study.json --out grid");

    assert!(
        notes.contains("laplacian, sigma = 1, sorf is skipped"),
        "{notes}"
    );
    assert!(notes.contains("--radius has no effect"), "{notes}");
    let trials = folder.table("grid/metrics.csv");
    assert_eq!(trials.with("method=sorf").texts("kernel"), ["gaussian"; 3]);
    assert_eq!(folder.table("grid/skipped.csv").texts("method"), ["sorf"]);

    // Outside a grid, the method was asked for just this problem.
    folder.refuses(
        "compare --config study.json --kernel laplacian --sigma 1",
        &["sorf", "Gaussian"],
    );
}

#[test]
fn a_bad_grid_is_refused_with_its_place() {
    for (grid, parts) in [
        (json!({ "lamda": [1] }), ["grid.lamda", "\"lambda\""]),
        (
            json!({ "lambda": [1, -2] }),
            ["grid.lambda[1]", "at least 0"],
        ),
        (
            json!({ "sigma": [1], "set": [{ "name": "a", "gamma": 2 }] }),
            ["\"set\"", "both set"],
        ),
        (json!({ "lambda": [] }), ["grid.lambda", "list"]),
        (json!({ "lambda": [1, 1] }), ["grid.lambda", "two values"]),
    ] {
        with_study(json!({ "grid": grid })).refuses("compare --config study.json", &parts);
    }
}

#[test]
fn redrawn_splits_differ_and_the_first_is_the_usual_one() {
    let folder = with_study(json!({ "method": ["exact", "classical"] }));
    folder.run("compare --config study.json --out fixed");
    folder.run("compare --config study.json --redraw-split --out redrawn");

    let errors = |name: &str| {
        let trials = folder.table(&format!("{name}/metrics.csv"));
        trials.with("method=exact").numbers("test_rmse")
    };
    let redrawn = errors("redrawn");
    assert_eq!(errors("fixed"), redrawn[..1]);
    assert!(redrawn[0] != redrawn[1] && redrawn[1] != redrawn[2]);
}

#[test]
fn tuning_mends_values_that_do_not_suit_a_method() {
    let folder = with_study(json!({ "sigma": 0.2, "lambda": 10, "s": 32 }));
    folder.run("compare --config study.json --out shared");
    folder.run("compare --config study.json --tune lambda,sigma --out tuned");

    // The noise is 0.1, and the target's own deviation about 0.8.
    let tuned = folder.table("tuned/metrics.csv");
    assert!(tuned.numbers("test_rmse").iter().all(|&error| error < 0.2));
    assert!(
        tuned
            .numbers("sigma_factor")
            .iter()
            .all(|&factor| factor > 2.0)
    );
    let shared = folder.table("shared/metrics.csv").numbers("test_rmse");
    assert!(shared.iter().all(|&error| error > 0.5));

    // The values that it reports are those that it used.
    let first = tuned.with("method=classical,trial=0");
    let (sigma, lambda) = (
        0.2 * first.number("sigma_factor"),
        first.number("tuned_lambda"),
    );
    folder.run(&format!(
        "compare --config study.json --sigma {sigma} --lambda {lambda} --out given"
    ));
    let given = folder
        .table("given/metrics.csv")
        .with("method=classical,trial=0");
    assert_relative(given.number("test_rmse"), first.number("test_rmse"), 1e-6);
}

#[test]
fn a_sampled_measure_says_so_wherever_it_appears() {
    let folder = with_study(json!({}));
    let (whole, _) = folder.run("compare --config study.json --out whole");
    let (sampled, _) = folder.run("compare --config study.json --subsample 40 --out sampled");

    let caveat = "subsample of 40 rows out of 90";
    assert!(sampled.contains(caveat) && !whole.contains("subsample"));
    for name in ["summary.svg", "summary.md", "summary.tex"] {
        assert!(
            folder.text(&format!("sampled/{name}")).contains(caveat),
            "{name}"
        );
    }
    let summary = folder.table("sampled/summary.csv");
    assert_eq!(
        summary.with("measure=condition_number").texts("subsample"),
        ["40"; 2]
    );
    assert_eq!(
        summary.with("measure=test_rmse").texts("subsample"),
        [""; 2]
    );
}

#[test]
fn the_default_sweep_gives_the_lattice_the_rank_of_the_others_and_repeats_no_fit() {
    let folder = Folder::new();
    folder.run("sweep-s -s 40,200,400,800 --trials 1 --out sweep");

    let trials = folder.table("sweep/sweep.csv");
    assert_eq!(trials.with("s=40").texts("rank"), ["40"; 3]);
    assert_eq!(trials.with("method=lattice").texts("s"), ["40", "200"]);
    assert!(
        folder
            .text("sweep/sweep_by_columns.svg")
            .contains("real columns")
    );
}

#[test]
fn an_axis_may_be_one_key_of_a_section() {
    let folder = Folder::new();
    let synthetic = json!({ "function": "wiggly", "n": 100, "noise": 0.3 });
    let config = json!({ "synthetic": synthetic, "grid": { "synthetic.n": [40, 60] } });
    folder.write("study.json", config.to_string());
    folder.run("compare --config study.json --sigma 0.1 --lambda 0.1 --method exact --out out");

    assert_eq!(folder.table("out/metrics.csv").texts("n"), ["40", "60"]);
}

#[test]
fn a_grid_neither_mislabels_its_points_nor_removes_a_model() {
    let sets = json!([{ "name": "a", "lambda": 1 }, { "name": "b", "lambda": 2 }]);
    let folder = with_study(json!({ "grid": { "set": sets } }));
    folder.refuses(
        "compare --config study.json --lambda 5",
        &["grid.set", "overrides"],
    );

    folder.run("fit rows.csv --sigma 1 --lambda 1 --out model");
    folder.refuses(
        "fit --config study.json --out model",
        &["model.safetensors"],
    );
}

#[test]
fn each_target_gets_its_panels() {
    let folder = with_study(json!({ "target": ["b", "y"], "s": [8, 16] }));
    folder.run("sweep-s --config study.json --out out");

    let chart = folder.text("out/time.svg");
    assert!(chart.contains(">\nb\n<") && chart.contains(">\ny\n<"));
}
