//! Outliers, designs and simulations.

use std::f64::consts::PI;

use super::{Random, table};
use crate::common::{Folder, assert_relative};

fn hill(a: f64, b: f64) -> f64 {
    (6.0 * a).sin() + b
}

/// Noisy rows of the hill, each of which `spoil` may change.
fn hill_rows(spoil: impl Fn(usize, &mut [f64; 3])) -> String {
    let random = &mut Random::new(0);
    table("a,b,y", 200, |index| {
        let [a, b] = [random.uniform(), random.uniform()];
        let mut row = [a, b, hill(a, b) + 0.05 * random.normal()];
        spoil(index, &mut row);
        row
    })
}

fn exact_rows(count: usize, seed: u64, function: fn(f64, f64) -> f64) -> String {
    let random = &mut Random::new(seed);
    table("a,b,y", count, |_| {
        let [a, b] = [random.uniform(), random.uniform()];
        [a, b, function(a, b)]
    })
}

/// The true error of a fit, the error that it expected, and its notes.
fn fit(rows: String, truth: fn(f64, f64) -> f64, flags: &str) -> (f64, f64, String) {
    let folder = Folder::new();
    folder.write("fit.csv", rows);
    folder.write("truth.csv", exact_rows(300, 1, truth));
    let (_, notes) = folder.run(&format!("fit fit.csv --test truth.csv --out model {flags}"));
    (
        folder.table("model/metrics.csv").number("test_rmse"),
        folder.table("model/estimate.csv").number("estimate"),
        notes,
    )
}

#[test]
fn a_far_cell_costs_no_input_and_is_named() {
    let (clean, _, notes) = fit(hill_rows(|_, _| {}), hill, "");
    assert!(
        !notes.contains("far from") && !notes.contains("warning"),
        "{notes}"
    );

    let rows = hill_rows(|index, row| {
        if index == 7 {
            row[0] = -9999.0;
        }
    });
    let (error, _, notes) = fit(format!("# a comment\n{rows}"), hill, "");
    assert_relative(error, clean, 0.25);
    assert!(
        notes.contains("a has 1 cell far") && notes.contains("fit.csv, line 10)"),
        "{notes}"
    );
}

#[test]
fn an_input_of_enormous_size_is_tuned_as_any_other() {
    let estimate = |scale: f64| {
        let rows = hill_rows(|_, row| row[0] *= scale);
        fit(rows, hill, "").1
    };
    assert_relative(estimate(1e100), estimate(1.0), 0.05);
}

#[test]
fn outlying_targets_are_named_and_the_robust_loss_passes_over_them() {
    let rows = hill_rows(|index, row| {
        if index % 20 == 3 {
            row[2] += 20.0 + index as f64;
        }
    });
    let (spoilt, _, notes) = fit(rows.clone(), hill, "");
    for part in [
        "in 10 rows",
        "lines 5, 25, 45,",
        "--loss huber",
        "not clearly better than its mean",
    ] {
        assert!(notes.contains(part), "{part}: {notes}");
    }

    let (robust, _, notes) = fit(rows, hill, "--loss huber");
    assert!(spoilt > 1.0 && robust < 0.03, "{spoilt} {robust}");
    assert!(!notes.contains("warning"), "{notes}");
}

#[test]
fn a_code_for_a_missing_target_is_suggested_as_one() {
    let rows = hill_rows(|index, row| {
        if index < 3 {
            row[2] = -999.0;
        }
    });
    let (_, _, notes) = fit(rows, hill, "");
    assert!(
        notes.contains("lines 2 to 4)") && notes.contains("--na=-999"),
        "{notes}"
    );
}

#[test]
fn huber_s_fit_meets_the_condition_for_its_minimum() {
    let folder = Folder::new();
    folder.write(
        "fit.csv",
        hill_rows(|index, row| row[2] += 5.0 * f64::from(index % 9 == 0)),
    );
    let given = "--sigma 0.4 --lambda 0.1 --no-center";
    folder.run(&format!(
        "fit fit.csv {given} --loss huber --huber-threshold 0.1 --out robust"
    ));

    // It is the least-squares fit of targets that are pulled to within the threshold of it.
    let rows = folder.table("fit.csv");
    let [a, b, y] = ["a", "b", "y"].map(|name| rows.numbers(name));
    let fitted = folder.predict("robust fit.csv");
    let pulled = |i: usize| [a[i], b[i], y[i].clamp(fitted[i] - 0.1, fitted[i] + 0.1)];
    folder.write("pulled.csv", table("a,b,y", 200, pulled));
    folder.run(&format!("fit pulled.csv {given} --out plain"));
    crate::common::assert_close(&folder.predict("plain fit.csv"), &fitted, 1e-3);
}

#[test]
fn a_factorial_design_is_fitted_between_its_levels() {
    let additive = |a: f64, b: f64| (4.0 * a).sin() + (3.0 * b).cos();
    let rows = table("a,b,y", 64, |i| {
        let [a, b] = [i / 8, i % 8].map(|level| level as f64 / 7.0);
        [a, b, additive(a, b)]
    });
    // Straight lines between the levels would be off by 0.02.
    let (error, expected, _) = fit(rows, additive, "");
    assert!(error < 1e-4 && error < 3.0 * expected, "{error} {expected}");
}

#[test]
fn a_simulation_with_no_noise_is_fitted_to_its_last_digits() {
    let branin = |a: f64, b: f64| {
        let x = 15.0 * a - 5.0;
        let valley = 15.0 * b - 5.1 * x * x / (4.0 * PI * PI) + 5.0 * x / PI - 6.0;
        valley * valley + 10.0 * (1.0 - 1.0 / (8.0 * PI)) * x.cos() + 10.0
    };
    // Its values run up to 300, and most of the error is in whichever corner a design leaves empty.
    let mut errors = [0, 2, 3, 4, 5].map(|seed| {
        let (error, expected, _) = fit(exact_rows(60, seed, branin), branin, "");
        assert!(error < 0.2 && error < 5.0 * expected, "{error} {expected}");
        error
    });
    errors.sort_by(f64::total_cmp);
    assert!(errors[2] < 0.02, "{errors:?}");
}

#[test]
fn the_inputs_that_matter_lead_a_ranking_of_more_than_can_be_shuffled_alone() {
    use rff::{Frame, Params, Selection};

    const INPUTS: usize = 340;
    let mut random = Random::new(0);
    let mut column = |_| Vec::from_iter((0..150).map(|_| random.normal()));
    let columns = Vec::from_iter((0..INPUTS).map(&mut column));
    let mut frame = Frame::new();
    for (index, cells) in columns.iter().enumerate() {
        frame = frame.numbers(format!("x{index}"), cells.clone());
    }
    let targets = columns[339]
        .iter()
        .zip(&columns[7])
        .map(|(a, b)| 2.0 * a + b);
    let frame = frame.numbers("y", targets);

    let fit = Params::new()
        .fit_table(&frame, &Selection::new(), &())
        .unwrap();

    let ranked = fit.importances().unwrap();
    assert_eq!([&ranked[0].input, &ranked[1].input], ["x339", "x7"]);
    assert!(ranked[0].share + ranked[1].share > 0.95 && ranked[INPUTS - 1].share > 0.0);
    assert!((ranked.iter().map(|own| own.share).sum::<f64>() - 1.0).abs() < 1e-12);
}
