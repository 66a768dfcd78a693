//! Avron et al.: risk, spectra and the ridge leverage function.

use crate::common::{Folder, Table, assert_relative};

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
