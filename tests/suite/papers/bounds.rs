//! The numbers of features that the four papers' theorems ask for.
//!
//! `tests/python/test_reference_bounds.py` works out the values of `reference/bounds.json` from the
//! papers' text.

use serde_json::{Map, Value};

use crate::common::{Folder, Table, assert_relative};

/// The row of `bounds.csv` for one result. Its name may have commas, which `Table::with` would
/// split at.
fn row_of(table: &Table, result: &str) -> Table {
    let rows = table.0.iter().filter(|row| row["result"] == result);
    Table(rows.cloned().collect())
}

#[track_caller]
fn assert_result(found: &Table, expected: &Value, label: &str) {
    let violated = expected["violated"].as_str().unwrap();
    assert_eq!(found.texts("violated"), [violated], "{label}");
    assert_eq!(
        found.texts("assumptions_hold"),
        [violated.is_empty().to_string()],
        "{label}"
    );

    let Some(mut value) = expected["value"].as_f64() else {
        assert_eq!(found.texts("required"), [""], "{label}");
        return;
    };
    if found.texts("guarantee") != ["bound on the dimension"] {
        value = value.ceil();
    }

    // Sutherland and Schneider's bounds have a supremum, which rff and the reference take over
    // different grids.
    let required = found.number("required");
    assert!(
        (required - value).abs() <= 1e-6 * value,
        "{label}: {required} against {value}"
    );
}

#[test]
fn every_result_asks_for_what_its_paper_says() {
    let cases: Map<String, Value> =
        serde_json::from_str(include_str!("reference/bounds.json")).unwrap();

    let folder = Folder::new();
    for (name, case) in &cases {
        folder.write("case.json", case["config"].to_string());
        folder.run("bounds --config case.json --trials 1 --out out");

        let facts = folder.table("out/dimension.csv");
        for (column, key) in [
            ("lower", "dimension"),
            ("upper", "dimension"),
            ("n_over_lambda", "n_over_lambda"),
        ] {
            assert_relative(facts.number(column), case[key].as_f64().unwrap(), 1e-9);
        }

        let table = folder.table("out/bounds.csv");
        let results = case["results"].as_object().unwrap();
        assert_eq!(table.0.len(), results.len());
        for (result, expected) in results {
            let label = format!("{name}: {result}");
            assert_result(&row_of(&table, result), expected, &label);
        }
    }
}

#[test]
fn no_theorem_asks_for_less_than_is_needed() {
    let folder = Folder::new();
    folder.run("bounds --rows 50 --lambda 2 --trials 10 --out out");

    let table = folder.table("out/bounds.csv");
    let spectral = table.with("guarantee=spectral approximation,assumptions_hold=true");
    let reached = spectral.numbers("reached");
    assert_eq!(reached.len(), 10);
    for (reached, required) in reached.into_iter().zip(spectral.numbers("required")) {
        assert!(reached <= required, "{reached} against {required}");
    }

    let dimension = folder.table("out/dimension.csv").number("upper");
    assert!(row_of(&table, "Avron Corollary 18").number("required") > dimension);
}

/// With a dimension of 9.759, ln(160 · 9.759) = 7.353. Lemma 4 multiplies the two by 16/3, and
/// Theorem 5 by 5.
#[test]
fn lis_weighted_results_are_as_printed_and_doubled_for_a_uniform_phase() {
    let folder = Folder::new();
    folder.run("bounds --rows 50 --lambda 2 --trials 1 --out out");

    let table = folder.table("out/bounds.csv");
    for (result, embedding, required) in [
        ("Li Lemma 4, weighted", "pair", 383.0),
        ("Li Theorem 5, weighted", "pair", 359.0),
        ("Li Lemma 4, weighted, doubled", "phase", 766.0),
        ("Li Theorem 5, weighted, doubled", "phase", 718.0),
    ] {
        let row = row_of(&table, result);
        assert_eq!(row.number("required"), required, "{result}");
        assert_eq!(row.texts("embedding"), [embedding], "{result}");
    }
}

/// Two rows h bandwidths apart give K the eigenvalues 2 and h²/2, nearly. Here the second equals λ,
/// so the dimension is 1.5, which no computation with K in double precision could find.
#[test]
fn a_lambda_beyond_double_precision_gets_a_bracket_and_no_search() {
    let folder = Folder::new();
    folder.write("close.csv", "x,y\n0,0\n1.41421356e-7,1\n");
    let (said, warnings) = folder.run("bounds close.csv --sigma 1 --lambda 1e-14 --out out");
    assert!(warnings.contains("double precision"), "{warnings}");
    assert!(said.contains("n/λ is 2e14"), "{said}");

    let dimension = folder.table("out/dimension.csv");
    assert!((1.0..1.5).contains(&dimension.number("lower")));
    assert_eq!(dimension.number("upper"), 2.0);

    let table = folder.table("out/bounds.csv");
    assert!(table.texts("reached").iter().all(|cell| cell.is_empty()));
}

#[test]
fn growth_leaves_out_a_lambda_beyond_double_precision() {
    let folder = Folder::new();
    let (_, warnings) =
        folder.run("bounds --rows 12 --lambdas 1,1e-14 --method classical --trials 2 --out out");
    assert!(warnings.contains("double precision"), "{warnings}");

    let growth = folder.table("out/growth.csv");
    assert_relative(growth.numbers("n_over_lambda")[1], 1.2e15, 1e-12);
    for column in ["statistical_dimension", "reached"] {
        let cells = growth.texts(column);
        assert!(!cells[0].is_empty() && cells[1].is_empty(), "{cells:?}");
    }
}

#[test]
fn numbers_that_overflow_are_reported() {
    let folder = Folder::new();
    let (_, warnings) = folder.run("bounds --rows 12 --lambda 1e-200 --out out");
    assert!(
        warnings.contains("Sutherland Proposition 1 gives a number too large"),
        "{warnings}"
    );
    folder.refuses("bounds --rows 12 --lambda 1e-310", &["n/λ", "Raise"]);
}

/// Theorem 10: the s of classical features grows in proportion to n/λ.
#[test]
fn classical_features_need_more_as_lambda_falls_and_modified_ones_do_not() {
    let folder = Folder::new();
    folder.run("bounds --config lower-bound.json --lambdas 3,1,0.3,0.1,0.03 --trials 10 --out out");

    let slopes = folder.table("out/growth_slopes.csv");
    let classical = slopes.with("method=classical").number("slope");
    let modified = slopes.with("method=modified").number("slope");
    assert!((0.7..1.3).contains(&classical), "{classical}");
    assert!(modified.abs() < 0.3, "{modified}");
}

#[test]
fn a_huge_lambda_gives_a_dimension_of_n_over_lambda_and_asks_for_a_feature() {
    let folder = Folder::new();
    for flags in ["", "--subsample 5"] {
        folder.run(&format!(
            "bounds --rows 12 --lambda 1e18 --trials 1 {flags} --out out"
        ));

        let dimension = folder.table("out/dimension.csv");
        assert_relative(dimension.number("lower"), 1.2e-17, 1e-6);
        assert_relative(dimension.number("upper"), 1.2e-17, 1e-6);
        let theorem = row_of(&folder.table("out/bounds.csv"), "Erdélyi Theorem 18");
        assert_eq!(theorem.number("required"), 1.0);
    }
}

#[test]
fn compare_gives_that_dimension_too() {
    let folder = Folder::new();
    folder.run("compare --rows 12 --lambda 1e18 --method exact,classical -s 4 --out out");

    // Classical features, like the kernel, give a matrix with ones on its diagonal.
    let results = folder.table("out/metrics.csv");
    for dimension in results.numbers("statistical_dimension") {
        assert_relative(dimension, 1.2e-17, 1e-6);
    }
}
