//! Erdélyi, Musco and Musco: sparse leverage scores, preconditioning and active sampling.

use crate::common::{self, Folder};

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
    common::assert_close(
        &folder.predict("fit new.csv"),
        &[62.0, 100.0, 138.0].map(signal),
        0.01,
    );
}
