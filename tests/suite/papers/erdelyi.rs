//! Erdélyi, Musco and Musco: sparse leverage scores, preconditioning and active sampling.

use crate::common::{Folder, assert_relative, lines, surface};

#[test]
fn preconditioned_solves_are_quicker_and_agree_with_cholesky() {
    let folder = Folder::new();
    folder
        .run("precondition --rows 1500 --method modified,lattice -s 500 --subsample 300 --out out");
    let table = folder.table("out/precondition.csv");

    let iterations = |method: &str| table.with(&format!("method={method}")).number("iterations");
    assert!(iterations("modified") < 0.5 * iterations("none"));
    assert!(iterations("lattice") < 15.0);
    for difference in table.numbers("difference_from_direct") {
        assert!(difference < 1e-5);
    }
}

#[test]
fn solves_say_when_they_stop_short() {
    let folder = Folder::new();
    let (_, warnings) =
        folder.run("precondition --rows 300 --method classical -s 20 --max-iterations 3 --out out");

    assert!(warnings.contains("did not converge"));
    let table = folder.table("out/precondition.csv");
    assert_eq!(table.texts("converged"), ["false"; 2]);
}

#[test]
fn the_spectral_curves_span_several_sizes_and_repeat_the_draws() {
    let folder = Folder::new();
    let config = r#"{
        "synthetic": {"function": "wiggly2d", "n": 200, "noise": 0.1, "design": "random"},
        "sigma": 0.2, "lambda": 0.01, "method": ["classical", "lattice"], "s": [50, 160],
        "precondition": {"spectral_trials": 20}
    }"#;
    folder.write("sweep.json", config);
    folder.run("precondition --config ./sweep.json --out out");
    let sweep = folder.table("out/spectral_sweep.csv");
    let curve = sweep.with("measure=spectral_error,method=classical");

    assert_eq!(curve.numbers("s"), [20.0, 40.0, 50.0, 80.0, 160.0]);
    assert_eq!(curve.numbers("trials"), [20.0; 5]);
    let medians = curve.numbers("median");
    for (index, &median) in medians.iter().enumerate() {
        assert!(curve.numbers("q05")[index] < median && median < curve.numbers("q95")[index]);
    }
    // The error of a mean of s terms falls about as 1/√s.
    assert_relative(medians[0] / medians[4], 8f64.sqrt(), 0.35);

    // The table of single draws has only the sizes asked for. A lattice is not random, so both
    // tables agree on it.
    let draws = folder.table("out/spectral_error.csv");
    assert_eq!(draws.numbers("s"), [160.0, 50.0, 160.0, 50.0]);
    for measure in ["spectral_error", "condition_number"] {
        let lattice = sweep.with(&format!("measure={measure},method=lattice,s=160"));
        let drawn = draws.with("method=lattice,s=160").number(measure);
        assert_relative(lattice.number("median"), drawn, 1e-9);
    }
}

#[test]
fn the_slovakia_config_says_how_to_get_its_data() {
    Folder::new().refuses(
        "precondition --config slovakia.json",
        &["data/slovakia.csv", "convert_slovakia"],
    );
}

#[test]
fn sparse_scores_stay_under_the_proven_bounds() {
    let folder = Folder::new();
    folder.run("leverage-estimate --config sparse-leverage.json --trials 10000 --out out");

    let table = folder.table("out/leverage.csv");
    for (estimate, bound) in table.numbers("estimate").iter().zip(table.numbers("bound")) {
        assert!(*estimate <= bound);
    }
    assert_eq!(
        folder.table("out/integral.csv").texts("density"),
        ["gaussian", "laplace", "uniform", "gaussian-gap"]
    );
}

#[test]
fn a_step_too_coarse_for_the_sparsity_is_refined_or_warned_of() {
    let folder = Folder::new();
    let study = "leverage-estimate --density uniform --sparsity 20 --trials 5 --out out";
    let (_, warnings) = folder.run(&format!("{study} --step 0.01"));
    assert!(warnings.contains("--step 0.01 is too coarse"), "{warnings}");

    // Legendre's polynomials score s² / (2√3) at the edge, and the last point falls just short of
    // it.
    let (_, notes) = folder.run(study);
    assert!(
        notes.contains("using a step of") && !notes.contains("too coarse"),
        "{notes}"
    );
    let edge = folder.table("out/leverage.csv").numbers("estimate")[0];
    assert_relative(edge, 400.0 / 12f64.sqrt(), 0.15);

    // Frequencies that are far apart alias on a grid that would do without the gap.
    let gapped = "leverage-estimate --density gaussian --gap 20 --step 0.05 --trials 5 --out out";
    let (_, warnings) = folder.run(gapped);
    assert!(
        warnings.contains("the gaussian-gap scores") && !warnings.contains("the gaussian scores")
    );
}

#[test]
fn queries_for_a_rough_kernel_follow_its_true_leverage() {
    let folder = Folder::new();
    let (text, warnings) =
        folder.run("active --budget 50000 --kernel laplacian --sigma 1 --out out");
    assert!(
        text.contains("The statistical dimension is 1580."),
        "{text}"
    );
    assert!(!warnings.contains("converged"), "{warnings}");

    // The share has a standard error of 2.4% of itself.
    let queries = folder.table("out/queries.csv").numbers("x");
    let far_out = queries.iter().filter(|x| x.abs() > 3.0).count();
    assert_relative(far_out as f64 / 50_000.0, 0.03367, 0.1);
}

#[test]
fn a_leverage_function_that_cannot_be_found_is_warned_of() {
    let folder = Folder::new();
    let (_, warnings) = folder.run("active --budget 5 --sigma 1 --lambda 1e-20 --out out");
    assert!(warnings.contains("those of λ = 1e-13"), "{warnings}");

    folder.refuses(
        "active --budget 5 --kernel sinc --sigma 1 --bands 1e308",
        &["rounding errors", "--bands"],
    );

    // The comparison warns as well, and names the signal.
    let signal = r#"{"name": "hum", "kernel": "sinc", "sigma": 1, "bands": [{"frequency": 500}]}"#;
    let config = format!(r#"{{"trials": 1, "active": {{"signals": [{signal}], "queries": [5]}}}}"#);
    folder.write("hum.json", config);
    let (_, warnings) = folder.run("active --config hum.json --out out");
    assert!(
        warnings.contains("hum, gaussian data: the leverage function has not converged"),
        "{warnings}"
    );
}

#[test]
fn leverage_queries_beat_density_queries_past_the_dimension() {
    let folder = Folder::new();
    folder.run("active --trials 10 --out out");
    let table = folder.table("out/active.csv").with("queries=500");
    let errors = |strategy: &str| {
        table
            .with(&format!("strategy={strategy}"))
            .numbers("median")
    };

    assert_eq!(errors("density").len(), 6);
    for strategy in ["leverage", "universal"] {
        for (error, plain) in errors(strategy).into_iter().zip(errors("density")) {
            assert!(error < 0.1 * plain, "{strategy}");
        }
    }
}

#[test]
fn queries_and_a_weighted_fit_recover_a_function_far_into_the_tails() {
    let folder = Folder::new();
    let signal = |x: f64| (0.15 * x).sin();
    let kernel = "--kernel sinc --sigma 5 --lambda 1e-10";
    folder.run(&format!(
        "active --budget 200 --mean 100 --scale 10 {kernel} --out out"
    ));

    let queries = folder.table("out/queries.csv");
    let mut measured = String::from("x,weight,y\n");
    for (&x, weight) in queries.numbers("x").iter().zip(queries.numbers("weight")) {
        measured += &format!("{x},{weight},{}\n", signal(x));
    }
    folder.write("measured.csv", measured);
    folder.run(&format!(
        "fit measured.csv --weights weight {kernel} --no-center --out fit"
    ));

    // The outer two lie 3.8 standard deviations from the mean.
    folder.write("new.csv", "x\n62\n100\n138\n");
    crate::common::assert_close(
        &folder.predict("fit new.csv"),
        &[62.0, 100.0, 138.0].map(signal),
        0.01,
    );
}

#[test]
fn the_spectra_take_their_trials_from_a_flag_and_warn_of_a_raised_lambda() {
    let folder = Folder::new();
    let study = "precondition --rows 50 --method classical -s 16 --max-iterations 3 --out out";
    let (_, warnings) = folder.run(&format!("{study} --spectral-trials 2 --lambda 1e-14"));

    // Fifty rows can be measured down to λ = 50 / 10¹².
    assert!(warnings.contains("spectra are for λ = 5e-11"), "{warnings}");
    let trials = folder.table("out/spectral_sweep.csv").numbers("trials");
    assert!(trials.iter().all(|&count| count == 2.0), "{trials:?}");
}

/// Figure 3, for rows that fill only a triangle of a map twice as wide as it is high.
#[test]
fn the_map_has_true_proportions_a_mask_and_the_training_rows() {
    let folder = Folder::new();
    let mut rows = surface(1000, 0);
    rows.retain(|[a, b, _]| a > b);
    let line = |_, [a, b, y]: [f64; 3]| format!("{},{},{y}", 10.0 + a, 60.0 + b / 4.0);
    folder.write("rows.csv", lines("lon,lat,y", &rows, line));
    folder.run("precondition rows.csv --sigma 0.5 --lambda 0.1 -s 8 --holdout 0.2 --out out");

    let charts: Vec<serde_json::Value> =
        serde_json::from_str(&folder.text("out/charts.json")).unwrap();
    let map = charts.iter().find(|chart| chart["name"] == "fit").unwrap();
    let [width, height] = ["panel_width", "panel_height"].map(|side| map[side].as_f64().unwrap());
    assert_relative(width / height, 2.0, 0.05);

    let specks = map["panels"][0]["series"][0]["points"].as_array().unwrap();
    assert_relative(specks.len() as f64, 0.8 * rows.len() as f64, 0.01);
    let cells = map["panels"][1]["map"]["values"].to_string();
    let blank = cells.matches("null").count() as f64 / cells.split(',').count() as f64;
    assert!((0.35..0.5).contains(&blank), "{blank}");
}
