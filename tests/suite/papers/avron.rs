//! Avron et al.: risk, spectra and the ridge leverage function.
//!
//! The expected values are the paper's, or those of `reference/avron.json`, which
//! `tests/python/test_reference_avron.py` works out in NumPy.

use serde_json::Value;

use crate::common::{Folder, Table, assert_relative};

/// The reference has nine digits, and rounding error in K + λI costs a few more than in K.
const EXACT: f64 = 1e-7;

fn reference(section: &str) -> Value {
    let all: Value = serde_json::from_str(include_str!("reference/avron.json")).unwrap();
    all[section].clone()
}

fn entries(object: &Value) -> &serde_json::Map<String, Value> {
    object.as_object().unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn median(summary: &Table, conditions: &str) -> f64 {
    summary.with(conditions).number("median")
}

#[test]
fn exact_regression_gives_the_published_risk_and_dimension() {
    let folder = Folder::new();
    for (name, measures) in entries(&reference("exact")) {
        folder.run(&format!("fit --config {name}.json"));

        let metrics = folder.table(&format!("results/{name}/fit/metrics.csv"));
        let exact = metrics.with("method=exact");
        for (measure, expected) in entries(measures) {
            assert_relative(exact.number(measure), number(expected), EXACT);
        }

        let chart = folder.bytes(&format!("results/{name}/fit/fit.png"));
        assert!(chart.starts_with(b"\x89PNG"));
    }
}

/// Checks a row of a summary against the reference's quantiles, each from 100 draws.
///
/// On a log scale the draws are roughly normal, with a 5-95% range of 3.29 standard deviations. Two
/// such medians then differ by a standard error of √2 · 1.25 / √100 / 3.29 = 0.054 ranges, and four
/// of those are allowed. The range itself is far less certain, since the upper tails are heavy, so
/// it need only be right to a factor of two.
#[track_caller]
fn assert_spread(found: &Table, expected: &Value, label: &str) {
    let expected_range = (number(&expected["q95"]) / number(&expected["q05"])).ln();
    let found_range = (found.number("q95") / found.number("q05")).ln();
    let offset = (found.number("median") / number(&expected["median"])).ln();

    let message = format!("{label}: {:?} against {expected}", found.0);
    assert!(offset.abs() <= 4.0 * 0.054 * expected_range, "{message}");
    assert!(
        (0.5..2.0).contains(&(found_range / expected_range)),
        "{message}"
    );
}

#[test]
fn medians_and_ranges_agree_with_the_reference_for_every_embedding() {
    let folder = Folder::new();
    for (flags, methods) in entries(&reference("spreads")) {
        folder.run(&format!("compare {flags} --out out"));

        let summary = folder.table("out/summary.csv");
        for (method, measures) in entries(methods) {
            for (measure, expected) in entries(measures) {
                let row = format!("method={method},measure={measure}");
                assert_spread(&summary.with(&row), expected, &format!("{flags}, {row}"));
            }
        }
    }
}

/// Without noise the risk is the in-sample error, so the two agree only if they treat the imaginary
/// part alike. The unit tests show that the risk counts it.
#[test]
fn the_in_sample_error_counts_the_imaginary_part_as_the_risk_does() {
    let folder = Folder::new();
    folder.write(
        "noiseless.json",
        r#"{"synthetic": {"function": "wiggly", "n": 60, "noise": 0}, "sigma": 0.05, "lambda": 0.1}"#,
    );

    for flags in [
        "-s 20",
        "-s 200",
        "-s 40 --projection 30",
        "-s 20 --no-center",
    ] {
        let (_, notes) = folder.run(&format!(
            "compare --config noiseless.json --method classical --embedding complex --trials 1 \
             {flags} --out out"
        ));
        assert!(notes.contains("imaginary part"), "{notes}");

        let metrics = folder.table("out/metrics.csv");
        let risk = metrics.number("risk");
        let summary = folder.table("out/summary.csv");
        let fresh = median(&summary, "measure=in_sample_error_fresh_noise");
        assert_relative(metrics.number("in_sample_error"), risk, 1e-9);
        assert_relative(fresh, risk, 1e-9);

        // Predictions are the real part alone, so they lie nearer the function.
        assert!(metrics.number("train_rmse").powi(2) < 0.999 * risk);
    }

    let (_, notes) = folder.run("fit --config noiseless.json --method classical -s 20 --out out");
    assert!(!notes.contains("imaginary"), "{notes}");
}

#[test]
fn the_leverage_function_matches_the_reference() {
    /// The distance between the table's values of η.
    const STEP: f64 = 0.02;

    let folder = Folder::new();
    for (lambda, expected) in entries(&reference("leverage")) {
        folder.run(&format!("leverage-estimate --lambda {lambda} --out out"));

        let table = folder.table("out/leverage.csv");
        let etas = table.numbers("eta");
        for (eta, value) in entries(&expected["leverage"]) {
            let eta: f64 = eta.parse().unwrap();
            let row = etas.iter().position(|other| (other - eta).abs() < 1e-9);
            let found = table.numbers("leverage")[row.unwrap()];
            assert_relative(found, number(value), EXACT);
        }

        // Proposition 5.
        let dimension = number(&expected["statistical_dimension"]);
        let integral = folder.table("out/integral.csv");
        assert_relative(integral.number("statistical_dimension"), dimension, EXACT);
        assert_relative(integral.number("integral"), dimension, 1e-6);

        // The modified density jumps at ±4, where a sum can be off by one step in 400.
        let mass = |column: &str| STEP * table.numbers(column).iter().sum::<f64>();
        assert_relative(mass("classical"), 1.0, 1e-6);
        assert_relative(mass("modified"), 1.0, 3e-3);
    }
}

#[test]
fn leverage_sampling_does_well_with_few_frequencies() {
    let folder = Folder::new();
    folder.run("compare --method classical,leverage,exact-leverage -s 100 --embedding pair --trials 30 --out out");

    // Exact regression has a risk of 0.0164.
    let summary = folder.table("out/summary.csv").with("measure=risk");
    assert!(median(&summary, "method=leverage") < 0.025);
    assert!(median(&summary, "method=exact-leverage") < 0.025);
    assert!(median(&summary, "method=classical") > 0.1);
}

/// The paper's reading of its Figure 5, at twice as many frequencies as rows.
#[test]
fn classical_features_have_the_smaller_entrywise_error_and_the_greater_risk() {
    let folder = Folder::new();
    folder.run("sweep-s --trials 2 --out out");

    let summary = folder.table("out/summary.csv");
    let at_800 = |method: &str, measure: &str| {
        median(
            &summary,
            &format!("method={method},s=800,measure={measure}"),
        )
    };
    let exact_risk = number(&reference("exact")["wiggly"]["risk"]);
    assert!(at_800("classical", "risk") > 2.0 * exact_risk);
    assert_relative(at_800("modified", "risk"), exact_risk, 0.05);
    assert!(at_800("classical", "frobenius_error") < at_800("modified", "frobenius_error"));
    assert!(median(&summary, "method=lattice,s=100,measure=condition_number") < 1.05);
}

#[test]
fn a_far_smaller_frobenius_error_gets_a_second_panel() {
    let folder = Folder::new();
    let frobenius_panels = |methods: &str| {
        folder.run(&format!(
            "sweep-s --method {methods} -s 30,60 --trials 2 --out out"
        ));
        folder.text("out/sweep.svg").matches("Frobenius").count()
    };

    assert_eq!(frobenius_panels("classical,modified,lattice"), 2);
    assert_eq!(frobenius_panels("classical,modified"), 1);
    assert_eq!(frobenius_panels("lattice"), 1);
}

#[test]
fn tuning_finds_the_papers_sigma_and_lambda() {
    let folder = Folder::new();
    folder.run("fit --config risk-surface.json --out out");

    // The paper has 0.0280443 and 0.00618936, from a search that stops at changes of 0.0001.
    let found = folder.table("out/risk_optimum.csv");
    assert_eq!(format!("{:.4}", found.number("sigma")), "0.0280");
    assert_eq!(format!("{:.4}", found.number("lambda")), "0.0062");
}

#[test]
fn a_lambda_too_small_to_measure_at_is_reported() {
    let folder = Folder::new();
    for command in [
        "fit --config wiggly.json",
        "compare --trials 2",
        "sweep-s -s 10,20 --trials 2",
        "leverage-estimate",
    ] {
        let warns = |lambda: &str| {
            let (_, warnings) =
                folder.run(&format!("{command} --rows 12 --lambda {lambda} --out out"));
            warnings.contains("double precision")
        };
        assert!(warns("1e-14"), "{command}");
        assert!(!warns("1e-9"), "{command}");
    }
}
