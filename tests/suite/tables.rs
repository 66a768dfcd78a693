//! Fitting and predicting on tables as users have them.
//!
//! Most tables come from `surface`, whose noise has a standard deviation of 0.1. No fit can have a
//! test error much below that, and a good one comes close to it.

use std::io::Write;
use std::process::Stdio;

use crate::common::{Folder, Table, assert_close, assert_relative, csv, lines, surface};

/// Flags that leave nothing to tune.
const FIXED: &str = "--sigma 1 --lambda 0.01";

/// A fit is good if its test error is within a tenth of the noise.
const GOOD_RMSE: f64 = 0.11;

/// A folder with `n` rows in `train.csv`, and others in `test.csv`.
fn with_surface(n: usize) -> Folder {
    let folder = Folder::new();
    folder.write("train.csv", csv(&surface(n, 1)));
    folder.write("test.csv", csv(&surface(1000, 2)));
    folder
}

/// The table that a command prints.
#[track_caller]
fn printed_table(folder: &Folder, line: &str) -> Table {
    let (printed, _) = folder.run(line);
    Table::parse(&printed)
}

/// Checks that the error which a fit expected on new rows is close to the one that it then had.
#[track_caller]
fn assert_estimate_holds(folder: &Folder, out: &str) {
    let estimate = folder.table(&format!("{out}/estimate.csv"));
    let expected = estimate.number("estimate");
    let found = folder
        .table(&format!("{out}/metrics.csv"))
        .number("test_rmse");
    assert!(
        (expected - found).abs() < 4.0 * estimate.number("standard_error"),
        "{out}: expected {expected} and found {found}"
    );
}

#[test]
fn a_fit_without_flags_finds_the_noise_and_the_inputs_and_can_be_repeated() {
    let folder = Folder::new();
    let with_idle_input = |rows: &[[f64; 3]]| {
        lines("idle,a,y,b", rows, |index, [a, b, y]| {
            format!("{},{},{y},{b}", (index * index) % 17, 1000.0 * a)
        })
    };
    folder.write("train.csv", with_idle_input(&surface(800, 1)));
    folder.write("test.csv", with_idle_input(&surface(2000, 2)));

    let (said, _) = folder.run("fit train.csv --target y --test test.csv --std");
    assert!(said.contains("Method exact"), "{said}");
    assert!(said.contains("On new rows"), "{said}");

    let metrics = folder.table("results/train/fit/metrics.csv");
    assert!(metrics.number("test_rmse") < GOOD_RMSE);
    assert!((metrics.number("coverage") - 0.95).abs() < 0.025);
    assert_estimate_holds(&folder, "results/train/fit");
    let inputs = folder.table("results/train/fit/inputs.csv");
    assert_eq!(inputs.texts("input"), ["a", "b", "idle"]);

    // The record of the run holds the tuned values, so repeating it tunes nothing.
    let (said, _) = folder.run("fit --config results/train/fit/run.json --out again");
    assert!(!said.contains("On new rows"));
    for file in ["model.safetensors", "metrics.csv"] {
        let first = folder.bytes(&format!("results/train/fit/{file}"));
        assert_eq!(folder.bytes(&format!("again/{file}")), first, "{file}");
    }
}

#[test]
fn tuning_never_sees_the_test_rows() {
    let folder = with_surface(60);
    folder.write("other.csv", "a,b,y\n900,-900,1e6\n");

    folder.run("fit train.csv --test test.csv --out one");
    folder.run("fit train.csv --test other.csv --out two");
    assert_eq!(
        folder.bytes("one/model.safetensors"),
        folder.bytes("two/model.safetensors")
    );
}

#[test]
fn the_estimate_holds_for_copied_rows_and_for_few_features() {
    let folder = with_surface(120);
    for (arguments, out) in [
        ("train.csv train.csv", "copied"),
        ("train.csv --method classical -s 8", "classical"),
        ("train.csv -s 10", "few"),
    ] {
        folder.run(&format!("fit {arguments} --test test.csv --out {out}"));
        assert_estimate_holds(&folder, out);
    }

    // A later run that tunes nothing must not seem to have that estimate.
    folder.run(&format!("fit train.csv {FIXED} --out few"));
    assert!(!folder.path("few/estimate.csv").exists());
}

#[test]
fn approximate_methods_are_tuned_too() {
    let folder = with_surface(1200);
    for flags in [
        "--method classical -s 100",
        "--method lattice -s 300",
        "-s 120",
    ] {
        folder.run(&format!("fit train.csv --test test.csv {flags} --out out"));
        let error = folder.table("out/metrics.csv").number("test_rmse");
        assert!(error < GOOD_RMSE, "{flags}");
    }
}

/// A folder with noisy values of 10 + sin 2a. `train.csv` gives the rows weights of 1 to 3, and
/// `repeated.csv` has as many copies of each. `new.csv` has three values of a.
fn with_weighted_curve() -> Folder {
    let rows = surface(300, 1);
    let weight = |index: usize| 1 + index % 3;
    let weighted = lines("a,w,y", &rows, |index, [a, b, y]| {
        format!("{a},{},{}", weight(index), y - b * b / 4.0)
    });
    let repeated = lines("a,y", &rows, |index, [a, b, y]| {
        let line = format!("{a},{}", y - b * b / 4.0);
        vec![line; weight(index)].join("\n")
    });

    let folder = Folder::new();
    folder.write("train.csv", weighted);
    folder.write("repeated.csv", repeated);
    folder.write("new.csv", "a\n-1\n0.3\n1.5\n");
    folder
}

#[test]
fn every_method_fits_saves_and_predicts_with_weights_and_error_bars() {
    let folder = with_weighted_curve();
    let truth = [-1.0f64, 0.3, 1.5].map(|a| 10.0 + (2.0 * a).sin());
    let fit_and_predict = |method: &str, flags: &str| {
        folder.run(&format!(
            "fit train.csv --weights w {FIXED} --method {method} -s 200 --std {flags} --out \
             {method}"
        ));
        let predict = format!("predict {method}/model.safetensors new.csv --std");
        printed_table(&folder, &predict)
    };

    for method in [
        "exact",
        "classical",
        "modified",
        "capped",
        "sparse-bound",
        "leverage",
        "exact-leverage",
        "orthogonal",
        "quasi",
        "lattice",
        "nystrom",
    ] {
        let plain = fit_and_predict(method, "");
        assert_close(&plain.numbers("prediction"), &truth, 0.06);
        for std in plain.numbers("std") {
            assert!((0.08..0.13).contains(&std), "{method}: {std}");
        }

        let projected = fit_and_predict(method, "--embedding complex --projection 40");
        assert_close(&projected.numbers("prediction"), &truth, 1.0);
    }
}

#[test]
fn a_weight_counts_as_that_many_copies_of_the_row() {
    let folder = with_weighted_curve();
    for method in ["exact", "classical", "lattice"] {
        let flags = format!("{FIXED} --method {method} -s 30");
        folder.run(&format!("fit train.csv --weights w {flags} --out weighted"));
        folder.run(&format!("fit repeated.csv {flags} --out repeated"));

        let weighted = folder.predict("weighted new.csv");
        let repeated = folder.predict("repeated new.csv");
        assert_close(&weighted, &repeated, 1e-9);
    }
}

/// A folder whose `train.csv` has a row index, an identifier, a number and a category before its
/// target. Rows 0 and 1 lack the target, and row 3 lacks the number.
fn with_untidy_table(rows: &[[f64; 3]]) -> Folder {
    let table = lines(",label,Size,shade,y", rows, |index, [a, b, y]| {
        let size = if index == 3 {
            "NA".into()
        } else {
            a.to_string()
        };
        let shade = if b.abs() > 1.0 { "far" } else { "near" };
        let target = if index < 2 { "?".into() } else { y.to_string() };
        format!("{index},r{index},{size},{shade},{target}")
    });

    let folder = Folder::new();
    folder.write("train.csv", table);
    folder
}

#[test]
fn a_fit_says_what_it_left_out_and_filled_in() {
    let folder = with_untidy_table(&surface(200, 1));
    let (said, notes) = folder.run(&format!("fit train.csv {FIXED} --out out"));

    assert!(said.contains("198 rows"), "{said}");
    assert!(said.contains("Inputs: Size, shade."), "{said}");
    for note in [
        "row index",
        "\"label\", which looks like an identifier",
        "skipped 2 rows with no target",
        "filled in 1 missing input",
    ] {
        assert!(notes.contains(note), "{notes}");
    }
}

#[test]
fn predict_matches_columns_by_name_and_gives_a_row_for_each_row() {
    let rows = surface(200, 1);
    let folder = with_untidy_table(&rows);
    folder.run(&format!("fit train.csv {FIXED} --out out"));

    // A gap is filled with the mean of the rows that have both a target and a size.
    let complete = [&rows[2..3], &rows[4..]].concat();
    let mean = complete.iter().map(|[a, ..]| a).sum::<f64>() / complete.len() as f64;
    folder.write(
        "plain.csv",
        format!("Size,shade\n0.5,far\n{mean},near\n0.5,other\n"),
    );
    let plain = folder.predict("out plain.csv");

    folder.write(
        "odd.csv",
        "extra; SHADE ;size\nx;far;0,5\nx;near;\n\nx;unheard of;0,5\n",
    );
    assert_close(&folder.predict("out odd.csv"), &plain, 1e-12);
    let (_, notes) = folder.run("predict out odd.csv");
    assert!(notes.contains("1 cell with a category"));

    // The empty row above the filled one counts, and the one below it does not.
    folder.write("gaps.csv", "Size,shade\n,\n0.5,far\n,\n");
    assert_eq!(folder.predict("out gaps.csv")[1..], plain[..1]);

    folder.write("bare.csv", "0.5,far\n0.6,far\n");
    assert_eq!(folder.predict("out bare.csv")[0], plain[0]);

    folder.write("lacking.csv", "Size,y\n1,2\n");
    folder.refuses("predict out lacking.csv", &["lacking.csv", "\"shade\""]);
    folder.refuses("predict out plain.csv --std", &["--std"]);
}

#[test]
fn dates_are_days_and_keep_the_order_of_the_fitted_file() {
    let mut dates = String::from("day,y\n");
    let mut numbers = dates.clone();
    for day in 0..28 {
        dates += &format!("{}/02/2024,{}\n", day + 1, day * day);
        numbers += &format!("{day},{}\n", day * day);
    }

    let folder = Folder::new();
    folder.write("dates.csv", dates);
    folder.write("numbers.csv", numbers);
    folder.run("fit dates.csv --sigma 5 --lambda 0.01 --out dates");
    folder.run("fit numbers.csv --sigma 5 --lambda 0.01 --out numbers");

    // By itself, this file would leave open whether 03/02 is in February or March.
    folder.write("new_dates.csv", "day\n03/02/2024\n2024-02-05T12:00\n");
    folder.write("new_numbers.csv", "day\n2\n4.5\n");
    assert_close(
        &folder.predict("dates new_dates.csv"),
        &folder.predict("numbers new_numbers.csv"),
        1e-9,
    );
}

/// The rows as a `.npy` file of version 1.
fn npy(rows: &[[f64; 3]]) -> Vec<u8> {
    let count = rows.len();
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({count}, 3), }}\n");

    let mut file = b"\x93NUMPY\x01\x00".to_vec();
    file.extend((header.len() as u16).to_le_bytes());
    file.extend(header.bytes());
    file.extend(rows.iter().flatten().flat_map(|value| value.to_le_bytes()));
    file
}

/// Runs a command that must succeed, with `input` piped into it.
#[track_caller]
fn run_with_input(folder: &Folder, line: &str, input: &str) {
    let mut command = folder.command(line);
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    let mut child = command.spawn().unwrap();

    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all(input.as_bytes()).unwrap();
    drop(pipe);
    assert!(child.wait().unwrap().success(), "rff {line}");
}

#[test]
fn streaming_npy_libsvm_and_standard_input_give_the_same_model() {
    let rows = surface(500, 1);
    let libsvm = lines("", &rows, |_, [a, b, y]| format!("{y} 1:{a} 2:{b}"));
    let folder = Folder::new();
    folder.write("train.csv", csv(&rows));
    folder.write("train.npy", npy(&rows));
    folder.write("train.svm", libsvm);
    folder.write("new.txt", "0.5 -1\n1.5 0.25\n");

    for method in ["nystrom", "lattice", "exact"] {
        let flags = format!("{FIXED} --standardize --holdout 0.1 --method {method} -s 80");
        folder.run(&format!("fit train.csv {flags} --out held"));
        let expected = folder.predict("held new.txt");

        for source in ["train.csv --stream", "train.npy --stream", "train.svm", "-"] {
            let fit = format!("fit {source} {flags} --out other");
            if source == "-" {
                run_with_input(&folder, &fit, &csv(&rows));
            } else {
                folder.run(&fit);
            }
            assert_eq!(
                folder.predict("other new.txt"),
                expected,
                "{source} {method}"
            );
        }
    }
}

#[test]
fn a_given_extent_spares_the_first_pass_and_changes_nothing() {
    // The rows are sorted by target, so those of a partial survey are unlike the rest.
    let mut rows = surface(150_000, 1);
    rows.sort_by(|[.., y], [.., other]| y.total_cmp(other));
    let folder = Folder::new();
    folder.write("train.csv", csv(&rows));
    folder.write("new.csv", csv(&surface(20, 2)));

    let fit = format!("fit train.csv {FIXED} --method lattice");
    folder.run(&format!("{fit} --extent=-2,2,-2,2 --out held"));
    let (said, _) = folder.run(&format!("{fit} --extent=-2,2,-2,2 --stream --out streamed"));
    assert!(said.contains("150,000 rows"));
    assert_close(
        &folder.predict("streamed new.csv"),
        &folder.predict("held new.csv"),
        1e-7,
    );

    folder.refuses(
        &format!("{fit} --extent 20,21,-2,2"),
        &["outside", "--extent"],
    );
}

#[test]
fn several_targets_are_each_fitted_as_if_alone() {
    let table = lines("a,b,y,z", &surface(300, 1), |_, [a, b, y]| {
        format!("{a},{b},{y},{}", 1e6 * a * b)
    });
    let folder = Folder::new();
    folder.write("train.csv", table);

    let fit = format!("fit train.csv {FIXED} --inputs a,b --method nystrom -s 50 --std");
    folder.run(&format!("{fit} --target y,z --out both"));
    let both = printed_table(&folder, "predict both train.csv --std");

    for (target, size) in [("y", 1.0), ("z", 1e6)] {
        folder.run(&format!("{fit} --target {target} --out alone"));
        let alone = printed_table(&folder, "predict alone train.csv --std");
        for column in ["prediction", "std"] {
            let together = both.numbers(&format!("{column}_{target}"));
            assert_close(&together, &alone.numbers(column), 1e-9 * size);
        }
    }
}

/// The class of a point: inside the unit circle, or else on one side of it.
fn place(a: f64, b: f64) -> &'static str {
    if a.hypot(b) < 1.0 {
        "inner"
    } else if a > 0.0 {
        "east"
    } else {
        "west"
    }
}

fn sorted_by_place() -> Vec<[f64; 3]> {
    let mut rows = surface(700, 1);
    rows.sort_by_key(|&[a, b, _]| place(a, b));
    rows
}

#[test]
fn a_text_target_is_classified_even_when_sorted() {
    const TEST_ROWS: usize = 500;
    let with_places = |rows: &[[f64; 3]]| {
        lines("a,b,place", rows, |_, [a, b, _]| {
            format!("{a},{b},{}", place(a, b))
        })
    };
    let folder = Folder::new();
    folder.write("train.csv", with_places(&sorted_by_place()));
    folder.write("test.csv", with_places(&surface(TEST_ROWS, 2)));
    let test = folder.table("test.csv");

    let hinge = format!("--loss hinge {FIXED} --method classical -s 100");
    for (flags, out) in [("", "logistic"), (&hinge, "hinge")] {
        folder.run(&format!(
            "fit train.csv --test test.csv {flags} --out {out}"
        ));
        let predicted = printed_table(&folder, &format!("predict {out} test.csv"));

        let pairs = std::iter::zip(predicted.texts("prediction"), test.texts("place"));
        let right = pairs
            .filter(|(predicted, truth)| predicted == truth)
            .count();
        let accuracy = right as f64 / TEST_ROWS as f64;
        assert!(accuracy > 0.95, "{out}: {accuracy}");

        let metrics = folder.table(&format!("{out}/metrics.csv"));
        assert_relative(metrics.number("test_accuracy"), accuracy, 1e-12);
    }

    // The probabilities of each row add up to one.
    let predicted = printed_table(&folder, "predict logistic test.csv");
    let total = ["east", "inner", "west"]
        .iter()
        .flat_map(|class| predicted.numbers(&format!("probability_{class}")))
        .sum();
    assert_relative(total, TEST_ROWS as f64, 1e-12);
}

#[test]
fn a_target_of_two_signs_is_classified_however_they_are_spelled() {
    let table = lines("a,y", &sorted_by_place(), |index, [a, ..]| {
        let sign = if a < 0.0 {
            "-1"
        } else {
            ["+1", "1.0"][index % 2]
        };
        format!("{a},{sign}")
    });
    let folder = Folder::new();
    folder.write("signs.csv", table);
    folder.write("new.csv", "a\n-1\n1\n");

    let (_, notes) = folder.run(&format!("fit signs.csv {FIXED} -s 20 --out signs"));
    assert!(notes.contains("two values"));
    assert_eq!(folder.predict("signs new.csv"), [-1.0, 1.0]);
}

/// The header and the values of a `.npy` file of `f64`.
fn split_npy(file: &[u8]) -> (String, Vec<f64>) {
    let header_end = file.iter().position(|&byte| byte == b'\n').unwrap() + 1;
    let header = String::from_utf8_lossy(&file[..header_end]).into_owned();
    let (values, _) = file[header_end..].as_chunks();
    (
        header,
        values.iter().copied().map(f64::from_le_bytes).collect(),
    )
}

#[test]
fn transform_writes_features_whose_products_are_the_kernel() {
    let folder = with_surface(100);
    // The two points are one apart, so their kernel is exp(-γ).
    folder.write("two.csv", "a,b\n0,0\n0.6,0.8\n");

    for method in ["exact", "lattice"] {
        folder.run(&format!(
            "fit train.csv --gamma 0.5 --lambda 0.01 --method {method} --out out"
        ));
        let table = printed_table(&folder, "transform out two.csv");
        let Table(rows) = &table;
        let columns = rows[0].keys();
        let width = columns.len();
        let inner_product = columns
            .map(|column| table.numbers(column).iter().product::<f64>())
            .sum();
        assert_relative(inner_product, (-0.5f64).exp(), 1e-5);

        folder.run("transform out two.csv --output z.npy");
        let (header, values) = split_npy(&folder.bytes("z.npy"));
        assert!(header.contains(&format!("(2, {width}, )")), "{header}");
        assert_eq!(values.len(), 2 * width);
        assert_eq!(values[1], table.numbers("z2")[0]);
    }
}

#[test]
fn compare_runs_on_a_users_table() {
    let folder = with_surface(400);
    let (said, _) = folder.run("compare train.csv -s 60 --trials 3 --subsample 150 --out out");
    assert!(said.contains("subsample of 150 rows"), "{said}");

    let metrics = folder.table("out/metrics.csv");
    assert!(metrics.with("method=exact").number("test_rmse") < 0.13);
    // The risk needs the true function, which a table does not give.
    assert!(metrics.texts("risk").iter().all(|cell| cell.is_empty()));
}

#[test]
fn sweep_runs_on_a_users_table() {
    let folder = with_surface(400);
    folder.run(&format!(
        "sweep-s train.csv {FIXED} -s 10,100 --trials 3 --method classical --out out"
    ));

    let summary = folder.table("out/summary.csv");
    let errors = summary.with("measure=frobenius_error").numbers("median");
    assert!(errors[1] < 0.5 * errors[0]);
}

#[test]
fn leverage_estimate_runs_on_a_users_table() {
    let folder = with_surface(400);
    folder.run(&format!("leverage-estimate train.csv {FIXED} --out out"));

    // The leverage function integrates to the statistical dimension.
    let integral = folder.table("out/integral.csv");
    let gap = integral.number("integral") - integral.number("statistical_dimension");
    assert!(gap.abs() < 5.0 * integral.number("standard_error"));

    let Table(along_b) = folder.table("out/leverage.csv").with("input=b");
    assert_eq!(along_b.len(), 200);
}

#[test]
fn precondition_runs_on_a_users_table() {
    let folder = with_surface(400);
    folder.run(&format!("precondition train.csv {FIXED} --out out"));

    let solves = folder.table("out/precondition.csv");
    assert_eq!(solves.texts("converged"), ["true"; 3]);
}

#[test]
fn bounds_runs_on_a_users_table() {
    let folder = with_surface(400);
    let (said, _) =
        folder.run("bounds train.csv --sigma 1 --lambda 20 --subsample 60 --trials 2 --out out");
    assert!(said.contains("estimated without K"));
}

#[test]
fn mmd_tells_a_shift_from_none() {
    let folder = with_surface(700);
    let shifted = lines("y,b,a", &surface(500, 3), |_, [a, b, y]| {
        format!("{y},{b},{}", a + 0.5)
    });
    folder.write("shifted.csv", shifted);

    folder.run("mmd train.csv shifted.csv --exact -s 4000 --permutations 199 --out out");
    let table = folder.table("out/mmd.csv");
    // This is the smallest p-value that 199 permutations can give.
    assert_eq!(table.numbers("p_value"), [0.005]);
    // The estimates from the features and from the exact kernel agree.
    let estimates = table.numbers("mmd2_unbiased");
    assert_relative(estimates[0], estimates[1], 0.15);

    folder.run("mmd train.csv test.csv --out out");
    assert!(folder.table("out/mmd.csv").number("p_value") > 0.001);
}
