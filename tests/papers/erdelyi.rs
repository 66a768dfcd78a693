//! Erdélyi, Musco and Musco: sparse leverage scores, preconditioning and active sampling.

use crate::common::{self, Folder};

#[test]
fn preconditioned_solves_agree_with_cholesky_and_say_when_they_stop_short() {
    let folder = Folder::new();
    folder
        .run("precondition --rows 1500 --method modified,lattice -s 500 --subsample 300 --out out");
    let table = folder.table("out/precondition.csv");
    let iterations = |method: &str| table.with(&format!("method={method}")).number("iterations");
    assert!(iterations("modified") < 0.5 * iterations("none") && iterations("lattice") < 15.0);
    assert!(
        table
            .numbers("difference_from_direct")
            .iter()
            .all(|&difference| difference < 1e-5)
    );
    let (_, warnings) =
        folder.run("precondition --rows 300 --method classical -s 20 --max-iterations 3 --out out");
    assert!(warnings.contains("did not converge"));
    assert_eq!(
        folder.table("out/precondition.csv").texts("converged"),
        ["false"; 2]
    );
    folder.refuses(
        "precondition --config slovakia.json",
        &["data/slovakia.csv", "convert_slovakia"],
    );
}

#[test]
fn sparse_scores_stay_under_the_proven_bounds() {
    let folder = Folder::new();
    folder.run("leverage-estimate --config sparse-leverage.json --trials 10000 --out out");
    let table = folder.table("out/leverage.csv");
    assert!(
        table
            .numbers("estimate")
            .into_iter()
            .zip(table.numbers("bound"))
            .all(|(estimate, bound)| estimate <= bound)
    );
    assert_eq!(
        folder.table("out/integral.csv").texts("density"),
        ["gaussian", "laplace", "uniform", "gaussian-gap"]
    );
}

#[test]
fn leverage_queries_beat_density_queries_past_the_dimension() {
    let folder = Folder::new();
    folder.run("active --trials 10 --out out");
    let errors = |strategy: &str| {
        folder
            .table("out/active.csv")
            .with(&format!("queries=500,strategy={strategy}"))
            .numbers("median")
    };
    assert_eq!(errors("density").len(), 6);
    for strategy in ["leverage", "universal"] {
        assert!(
            errors(strategy)
                .into_iter()
                .zip(errors("density"))
                .all(|(ours, plain)| ours < 0.1 * plain),
            "{strategy}"
        );
    }
}

#[test]
fn queries_and_a_weighted_fit_recover_a_function_far_into_the_tails() {
    let folder = Folder::new();
    folder.run("active --budget 200 --mean 100 --scale 10 --kernel sinc --sigma 5 --lambda 1e-10 --out out");
    let (queries, signal) = (folder.table("out/queries.csv"), |x: f64| (0.15 * x).sin());
    let rows = queries
        .numbers("x")
        .into_iter()
        .zip(queries.numbers("weight"))
        .map(|(x, weight)| format!("{x},{weight},{}\n", signal(x)));
    folder.write(
        "measured.csv",
        "x,weight,y\n".to_owned() + &rows.collect::<String>(),
    );
    folder.run("fit measured.csv --weights weight --kernel sinc --sigma 5 --lambda 1e-10 --no-center --out fit");
    folder.write("new.csv", "x\n62\n100\n138\n");
    common::assert_close(
        &folder.predict("fit new.csv"),
        &[62.0, 100.0, 138.0].map(signal),
        0.01,
    );
}
