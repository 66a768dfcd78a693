//! The papers' results, through the binary. Reference values come from the papers or from an independent
//! NumPy implementation.

mod common;

use common::{Folder, Table, assert_relative};

#[test]
fn exact_regression_gives_the_published_risk_and_dimension() {
    let folder = Folder::new();
    for (name, risk, dimension) in [
        ("wiggly", 0.0164396, 73.1099),
        ("wiggly2d", 0.0108881, 186.239),
    ] {
        folder.run(&format!("fit --config {name}.json"));
        let exact = folder
            .table(&format!("results/{name}/fit/metrics.csv"))
            .with("method=exact");
        assert_relative(exact.number("risk"), risk, 5e-6);
        assert_relative(exact.number("statistical_dimension"), dimension, 5e-6);
        assert!(
            folder
                .bytes(&format!("results/{name}/fit/fit.png"))
                .starts_with(b"\x89PNG")
        );
    }
}

/// Two medians of 100 draws differ by a standard error of about 0.054 times the 5-95% range, on a log scale.
/// The last term is for the reference's rounding to two or three digits.
fn assert_median(summary: &Table, method: &str, expected: [f64; 4]) {
    for (measure, expected) in [
        "risk",
        "statistical_dimension",
        "frobenius_error",
        "condition_number",
    ]
    .into_iter()
    .zip(expected)
    {
        let row = summary.with(&format!("method={method},measure={measure}"));
        let allowed = 4.0 * 0.054 * (row.number("q95") / row.number("q05")).ln() + 0.004;
        assert!(
            (row.number("median") / expected).ln().abs() <= allowed,
            "{method} {measure}: {} against {expected}",
            row.number("median")
        );
    }
}

#[test]
fn medians_agree_with_the_reference_for_every_embedding() {
    let folder = Folder::new();
    for (flags, classical, modified) in [
        ("", [0.145, 45.7, 0.15, 2560.0], [0.0177, 69.2, 0.33, 92.0]),
        (
            "-s 800",
            [0.073, 55.2, 0.038, 530.0],
            [0.0165, 70.3, 0.086, 4.2],
        ),
        (
            "--embedding pair",
            [0.105, 50.7, 0.076, 530.0],
            [0.0166, 70.0, 0.17, 7.3],
        ),
        (
            "--embedding phase",
            [0.137, 46.3, 0.15, 2060.0],
            [0.0172, 69.2, 0.35, 37.0],
        ),
    ] {
        folder.run(&format!("compare --out out {flags}"));
        assert_median(&folder.table("out/summary.csv"), "classical", classical);
        assert_median(&folder.table("out/summary.csv"), "modified", modified);
    }
}

#[test]
fn the_leverage_function_matches_to_five_digits() {
    let folder = Folder::new();
    for (lambda, values, dimension) in [
        (0.01, [10.40031, 10.23692, 3.38416, 0.058375], 77.79539),
        (1.0, [9.64424, 6.85531, 0.053093, 0.00059448], 44.95206),
    ] {
        folder.run(&format!("leverage-estimate --lambda {lambda} --out out"));
        let (table, integral) = (
            folder.table("out/leverage.csv"),
            folder.table("out/integral.csv"),
        );
        for (eta, expected) in [0.0, 2.0, 4.0, 5.0].into_iter().zip(values) {
            let row = table
                .numbers("eta")
                .iter()
                .position(|other| (other - eta).abs() < 1e-9)
                .unwrap();
            assert_relative(table.numbers("leverage")[row], expected, 1e-5);
        }
        assert_relative(integral.number("integral"), dimension, 1e-6);
        assert_relative(integral.number("statistical_dimension"), dimension, 1e-6);
        assert_relative(
            0.02 * table.numbers("classical").iter().sum::<f64>(),
            1.0,
            1e-6,
        );
        assert_relative(
            0.02 * table.numbers("modified").iter().sum::<f64>(),
            1.0,
            3e-3,
        );
    }
}

#[test]
fn leverage_sampling_and_the_lattice_do_well_with_few_frequencies() {
    let folder = Folder::new();
    folder.run("compare --method classical,leverage,exact-leverage -s 100 --embedding pair --trials 30 --out out");
    let risk = |method: &str| {
        folder
            .table("out/summary.csv")
            .with(&format!("method={method},measure=risk"))
            .number("median")
    };
    assert!(risk("leverage") < 0.025 && risk("exact-leverage") < 0.025 && risk("classical") > 0.1);
    folder.run("sweep-s --trials 2 --out out");
    let sweep = folder.table("out/sweep.csv");
    assert!(sweep.with("method=lattice,s=60").number("condition_number") < 1.05);
    assert!(sweep.numbers("s").into_iter().any(|s| s > 400.0));
}

#[test]
fn tuning_finds_the_papers_sigma_and_lambda() {
    let folder = Folder::new();
    folder.run("fit --config risk-surface.json --out out");
    let found = folder.table("out/risk_optimum.csv");
    assert_eq!(
        format!("{:.4} {:.4}", found.number("sigma"), found.number("lambda")),
        "0.0280 0.0062"
    );
}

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
fn no_theorem_asks_for_less_than_is_needed() {
    let folder = Folder::new();
    folder.run("bounds --rows 50 --lambda 2 --trials 10 --out out");
    let (table, dimension) = (
        folder.table("out/bounds.csv"),
        folder.table("out/dimension.csv").number("upper"),
    );
    let required = |result: &str| {
        table.0.iter().find(|row| row["result"] == result).unwrap()["required"]
            .parse::<f64>()
            .unwrap()
    };
    assert_eq!(
        required("Avron Theorem 9"),
        (8.0 / 3.0 * 4.0 * 25.0 * (160.0 * dimension).ln()).ceil()
    );
    assert_eq!(
        required("Erdélyi Theorem 18"),
        (3.0 * 4.0 * dimension * (160.0 * dimension).ln()).ceil()
    );
    assert!(required("Avron Corollary 18") > dimension);
    let spectral = table.with("guarantee=spectral approximation,assumptions_hold=true");
    assert_eq!(spectral.numbers("reached").len(), 9);
    assert!(
        spectral
            .numbers("reached")
            .into_iter()
            .zip(spectral.numbers("required"))
            .all(|(reached, required)| reached <= required)
    );
    folder.run("bounds --rows 20 --kernel matern12 --delta 0.9 --trials 2 --out out");
    assert!(
        folder
            .table("out/bounds.csv")
            .with("result=Avron Theorem 12")
            .texts("violated")[0]
            .contains("Gaussian kernel")
    );
}

#[test]
fn classical_features_need_more_as_lambda_falls_and_modified_ones_do_not() {
    let folder = Folder::new();
    folder.run("bounds --config lower-bound.json --lambdas 3,1,0.3,0.1,0.03 --trials 10 --out out");
    let slope = |method: &str| {
        folder
            .table("out/growth_slopes.csv")
            .with(&format!("method={method}"))
            .number("slope")
    };
    assert!(
        slope("classical") > 0.7 && slope("modified") < 0.3,
        "{} {}",
        slope("classical"),
        slope("modified")
    );
}

#[test]
fn leverage_weighted_learning_curves_keep_the_rate_with_fewer_features() {
    let folder = Folder::new();
    folder.run("learning-curve --sizes 250,500,1000,2000 --trials 10 --out out");
    let largest = folder
        .table("out/learning_curve.csv")
        .with("theorem=Theorem 2,n=2000");
    assert!(
        largest.with("method=leverage").number("s")
            < 0.3 * largest.with("method=classical").number("s")
    );
    assert!(
        folder
            .table("out/slopes.csv")
            .with("method=leverage")
            .numbers("slope")
            .iter()
            .all(|&slope| slope < -0.5)
    );
}

#[test]
fn the_kernel_error_follows_sutherland_and_schneider_and_stays_under_every_bound() {
    let folder = Folder::new();
    folder.run("kernel-error --columns 50,100,200,500,1000 --points 200 --trials 1000 --out out");
    for (embedding, constant) in [("embedding=pair", 0.66), ("embedding=phase", 0.83)] {
        let row = folder.table("out/summary.csv").with(embedding);
        // 5,000 squared errors, each with a relative spread near 1.1, give a standard error of 1.6%.
        assert_relative(row.number("scaled_mse"), constant, 0.06);
        assert_relative(row.number("slope"), -0.5, 0.06);
    }
    let assert_below = |file: &str, found: &str, bounds: &[&str]| {
        let table = folder.table(file);
        for bound in bounds {
            assert!(
                table
                    .numbers(found)
                    .into_iter()
                    .zip(table.numbers(bound))
                    .all(|(found, bound)| found <= bound),
                "{file}: {bound}"
            );
        }
    };
    assert_below(
        "out/error_by_width.csv",
        "worst_error",
        &[
            "tight_bound",
            "loose_bound",
            "rahimi_recht",
            "entropy_bound",
        ],
    );
    assert_below(
        "out/survival.csv",
        "simulated",
        &[
            "tight_bound",
            "loose_bound",
            "concentration_printed",
            "concentration_derived",
        ],
    );
    assert_below("out/squared_error.csv", "simulated", &["bound"]);
    assert_below("out/prediction_change.csv", "change", &["bound"]);
    let variance = folder.table("out/variance.csv");
    common::assert_close(
        &variance.numbers("simulated"),
        &variance.numbers("expected"),
        0.1,
    );
}

#[test]
fn the_error_of_the_mmd_falls_as_the_root_of_the_width() {
    let folder = Folder::new();
    folder.run("mmd --columns 20,60,200,600 --trials 300 --out out");
    folder
        .table("out/slopes.csv")
        .numbers("slope")
        .into_iter()
        .for_each(|slope| assert_relative(slope, -0.5, 0.2));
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
