//! Fitting and predicting on tables as users have them.

mod common;

use std::io::Write;
use std::process::Stdio;

use common::{Folder, Table, assert_close, assert_relative, csv, lines, surface};

const FIXED: &str = "--sigma 1 --lambda 0.01";

fn with_surface(n: usize) -> Folder {
    let folder = Folder::new();
    folder.write("train.csv", csv(&surface(n, 1)));
    folder.write("test.csv", csv(&surface(1000, 2)));
    folder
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
    assert!(
        said.contains("Method exact") && said.contains("On new rows"),
        "{said}"
    );
    let (metrics, estimate) = (
        folder.table("results/train/fit/metrics.csv"),
        folder.table("results/train/fit/estimate.csv"),
    );
    assert!(metrics.number("test_rmse") < 0.11);
    assert!((metrics.number("coverage") - 0.95).abs() < 0.025);
    assert!(
        (estimate.number("estimate") - metrics.number("test_rmse")).abs()
            < 4.0 * estimate.number("standard_error")
    );
    assert_eq!(
        folder.table("results/train/fit/inputs.csv").texts("input"),
        ["a", "b", "idle"]
    );

    let (said, _) = folder.run("fit --config results/train/fit/run.json --out again");
    assert!(!said.contains("On new rows"));
    assert_eq!(
        folder.bytes("again/model.safetensors"),
        folder.bytes("results/train/fit/model.safetensors")
    );
    assert_eq!(
        folder.text("again/metrics.csv"),
        folder.text("results/train/fit/metrics.csv")
    );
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
    for flags in ["train.csv", "--method classical -s 8", "-s 10"] {
        folder.run(&format!("fit train.csv {flags} --test test.csv --out out"));
        let (estimate, found) = (
            folder.table("out/estimate.csv"),
            folder.table("out/metrics.csv").number("test_rmse"),
        );
        assert!(
            (estimate.number("estimate") - found).abs() < 4.0 * estimate.number("standard_error"),
            "{flags}: {found}"
        );
    }
    // A later run that tunes nothing must not seem to have that estimate.
    folder.run(&format!("fit train.csv {FIXED} --out out"));
    assert!(!folder.path("out/estimate.csv").exists());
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
        assert!(
            folder.table("out/metrics.csv").number("test_rmse") < 0.11,
            "{flags}"
        );
    }
}

#[test]
fn every_method_fits_saves_and_predicts_with_weights_and_error_bars() {
    let folder = Folder::new();
    folder.write(
        "train.csv",
        lines("a,w,y", &surface(300, 1), |index, [a, b, y]| {
            format!("{a},{},{}", 1 + index % 3, y - b * b / 4.0)
        }),
    );
    folder.write(
        "repeated.csv",
        lines("a,y", &surface(300, 1), |index, [a, b, y]| {
            vec![format!("{a},{}", y - b * b / 4.0); 1 + index % 3].join("\n")
        }),
    );
    folder.write("new.csv", "a\n-1\n0.3\n1.5\n");
    let truth = [-1.0f64, 0.3, 1.5].map(|a| 10.0 + (2.0 * a).sin());
    for method in
        "exact classical modified capped sparse-bound leverage exact-leverage orthogonal quasi lattice nystrom"
            .split(' ')
    {
        for extra in ["", "--embedding complex --projection 40"] {
            folder.run(&format!(
                "fit train.csv --weights w {FIXED} --method {method} -s 200 --std {extra} --out {method}"
            ));
            let predicted = Table::parse(&folder.run(&format!("predict {method}/model.safetensors new.csv --std")).0);
            assert_close(&predicted.numbers("prediction"), &truth, if extra.is_empty() { 0.06 } else { 1.0 });
            assert!(
                !extra.is_empty() || predicted.numbers("std").iter().all(|std| (0.08..0.13).contains(std)),
                "{method}"
            );
        }
    }
    // A weight of k is k copies of the row.
    for method in ["exact", "classical", "lattice"] {
        folder.run(&format!(
            "fit train.csv --weights w {FIXED} --method {method} -s 30 --out weighted"
        ));
        folder.run(&format!(
            "fit repeated.csv {FIXED} --method {method} -s 30 --out repeated"
        ));
        assert_close(
            &folder.predict("weighted new.csv"),
            &folder.predict("repeated new.csv"),
            1e-9,
        );
    }
}

#[test]
fn predict_matches_columns_by_name_and_gives_a_row_for_each_row() {
    let folder = Folder::new();
    let shade = |b: f64| if b.abs() > 1.0 { "far" } else { "near" };
    let row = |index: usize, [a, b, y]: [f64; 3]| {
        format!(
            "{index},r{index},{},{},{}",
            if index == 3 {
                "NA".into()
            } else {
                a.to_string()
            },
            shade(b),
            if index < 2 { "?".into() } else { y.to_string() }
        )
    };
    folder.write(
        "train.csv",
        lines(",label,Size,shade,y", &surface(200, 1), row),
    );
    let (said, notes) = folder.run(&format!("fit train.csv {FIXED} --out out"));
    assert!(
        said.contains("198 rows") && said.contains("Inputs: Size, shade."),
        "{said}"
    );
    for note in [
        "row index",
        "\"label\", which looks like an identifier",
        "skipped 2 rows with no target",
        "filled in 1 missing input",
    ] {
        assert!(notes.contains(note), "{notes}");
    }
    let mean = surface(200, 1)
        .iter()
        .enumerate()
        .filter(|(index, _)| *index == 2 || *index > 3)
        .map(|(_, row)| row[0])
        .sum::<f64>()
        / 197.0;
    folder.write(
        "plain.csv",
        format!("Size,shade\n0.5,far\n{mean},near\n0.5,other\n"),
    );
    folder.write(
        "odd.csv",
        "extra; SHADE ;size\nx;far;0,5\nx;near;\n\nx;unheard of;0,5\n",
    );
    assert_close(
        &folder.predict("out odd.csv"),
        &folder.predict("out plain.csv"),
        1e-12,
    );
    assert!(
        folder
            .run("predict out odd.csv")
            .1
            .contains("1 cell with a category")
    );
    folder.write("gaps.csv", "Size,shade\n,\n0.5,far\n,\n");
    assert_eq!(
        folder.predict("out gaps.csv")[1..],
        folder.predict("out plain.csv")[..1]
    );
    folder.write("bare.csv", "0.5,far\n0.6,far\n");
    assert_eq!(
        folder.predict("out bare.csv")[0],
        folder.predict("out plain.csv")[0]
    );
    folder.write("lacking.csv", "Size,y\n1,2\n");
    folder.refuses("predict out lacking.csv", &["lacking.csv", "\"shade\""]);
    folder.refuses("predict out plain.csv --std", &["--std"]);
}

#[test]
fn dates_are_days_and_keep_the_order_of_the_fitted_file() {
    let folder = Folder::new();
    folder.write(
        "dates.csv",
        lines("day,y", &surface(28, 1), |index, _| {
            format!("{}/02/2024,{}", index + 1, index * index)
        }),
    );
    folder.write(
        "numbers.csv",
        lines("day,y", &surface(28, 1), |index, _| {
            format!("{index},{}", index * index)
        }),
    );
    folder.write("new_dates.csv", "day\n03/02/2024\n2024-02-05T12:00\n");
    folder.write("new_numbers.csv", "day\n2\n4.5\n");
    folder.run("fit dates.csv --sigma 5 --lambda 0.01 --out dates");
    folder.run("fit numbers.csv --sigma 5 --lambda 0.01 --out numbers");
    assert_close(
        &folder.predict("dates new_dates.csv"),
        &folder.predict("numbers new_numbers.csv"),
        1e-9,
    );
}

#[test]
fn streaming_npy_libsvm_and_standard_input_give_the_same_model() {
    let (folder, rows) = (with_surface(500), surface(500, 1));
    let header = "{'descr': '<f8', 'fortran_order': False, 'shape': (500, 3), }\n";
    let data: Vec<u8> = rows
        .iter()
        .flatten()
        .flat_map(|value| value.to_le_bytes())
        .collect();
    folder.write(
        "train.npy",
        [
            &b"\x93NUMPY\x01\x00"[..],
            &(header.len() as u16).to_le_bytes(),
            header.as_bytes(),
            &data,
        ]
        .concat(),
    );
    folder.write(
        "train.svm",
        lines("", &rows, |_, [a, b, y]| format!("{y} 1:{a} 2:{b}")),
    );
    folder.write("new.txt", "0.5 -1\n1.5 0.25\n");
    for method in ["nystrom", "lattice", "exact"] {
        let flags = format!("{FIXED} --standardize --holdout 0.1 --method {method} -s 80");
        folder.run(&format!("fit train.csv {flags} --out held"));
        for source in ["train.csv --stream", "train.npy --stream", "train.svm", "-"] {
            let mut run = folder
                .command(&format!("fit {source} {flags} --out other"))
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap();
            run.stdin
                .take()
                .filter(|_| source == "-")
                .into_iter()
                .for_each(|mut pipe| pipe.write_all(csv(&rows).as_bytes()).unwrap());
            assert!(run.wait().unwrap().success(), "{source}");
            assert_eq!(
                folder.predict("other new.txt"),
                folder.predict("held new.txt"),
                "{source} {method}"
            );
        }
    }
}

#[test]
fn a_given_extent_spares_the_first_pass_and_changes_nothing() {
    let folder = Folder::new();
    let mut rows = surface(150_000, 1);
    rows.sort_by(|a, b| a[2].total_cmp(&b[2]));
    folder.write("train.csv", csv(&rows));
    folder.write("new.csv", csv(&surface(20, 2)));
    folder.run(&format!(
        "fit train.csv {FIXED} --method lattice --extent=-2,2,-2,2 --out held"
    ));
    assert!(
        folder
            .run(&format!(
                "fit train.csv {FIXED} --method lattice --extent=-2,2,-2,2 --stream --out streamed"
            ))
            .0
            .contains("150,000 rows")
    );
    assert_close(
        &folder.predict("streamed new.csv"),
        &folder.predict("held new.csv"),
        1e-7,
    );
    folder.refuses(
        &format!("fit train.csv {FIXED} --method lattice --extent 20,21,-2,2"),
        &["outside", "--extent"],
    );
}

#[test]
fn several_targets_are_each_fitted_as_if_alone() {
    let folder = Folder::new();
    folder.write(
        "train.csv",
        lines("a,b,y,z", &surface(300, 1), |_, [a, b, y]| {
            format!("{a},{b},{y},{}", 1e6 * a * b)
        }),
    );
    let flags = format!("{FIXED} --inputs a,b --method nystrom -s 50 --std");
    folder.run(&format!("fit train.csv --target y,z {flags} --out both"));
    let both = Table::parse(&folder.run("predict both train.csv --std").0);
    for (target, size) in [("y", 1.0), ("z", 1e6)] {
        folder.run(&format!(
            "fit train.csv --target {target} {flags} --out alone"
        ));
        let alone = Table::parse(&folder.run("predict alone train.csv --std").0);
        ["prediction", "std"].iter().for_each(|column| {
            assert_close(
                &both.numbers(&format!("{column}_{target}")),
                &alone.numbers(column),
                1e-9 * size,
            )
        });
    }
}

#[test]
fn text_and_binary_targets_are_classified_even_when_sorted() {
    let folder = Folder::new();
    let class = |a: f64, b: f64| {
        if a.hypot(b) < 1.0 {
            "inner"
        } else if a > 0.0 {
            "east"
        } else {
            "west"
        }
    };
    let mut rows = surface(700, 1);
    rows.sort_by_key(|&[a, b, _]| class(a, b));
    folder.write(
        "train.csv",
        lines("a,b,place", &rows, |_, [a, b, _]| {
            format!("{a},{b},{}", class(a, b))
        }),
    );
    folder.write(
        "test.csv",
        lines("a,b,place", &surface(500, 2), |_, [a, b, _]| {
            format!("{a},{b},{}", class(a, b))
        }),
    );
    for (flags, out) in [
        ("", "logistic"),
        (
            "--loss hinge --sigma 1 --lambda 0.01 --method classical -s 100",
            "hinge",
        ),
    ] {
        folder.run(&format!(
            "fit train.csv --test test.csv {flags} --out {out}"
        ));
        let (predicted, test) = (
            Table::parse(&folder.run(&format!("predict {out} test.csv")).0),
            folder.table("test.csv"),
        );
        let right = predicted
            .texts("prediction")
            .iter()
            .zip(test.texts("place"))
            .filter(|(ours, true_class)| *ours == true_class)
            .count() as f64
            / 500.0;
        assert!(right > 0.95, "{out}: {right}");
        assert_relative(
            folder
                .table(&format!("{out}/metrics.csv"))
                .number("test_accuracy"),
            right,
            1e-12,
        );
    }
    let predicted = Table::parse(&folder.run("predict logistic test.csv").0);
    assert_relative(
        ["east", "inner", "west"]
            .iter()
            .flat_map(|class| predicted.numbers(&format!("probability_{class}")))
            .sum(),
        500.0,
        1e-12,
    );

    folder.write(
        "signs.csv",
        lines("a,y", &rows, |index, [a, ..]| {
            format!(
                "{a},{}",
                if a < 0.0 {
                    "-1"
                } else {
                    ["+1", "1.0"][index % 2]
                }
            )
        }),
    );
    assert!(
        folder
            .run(&format!("fit signs.csv {FIXED} -s 20 --out signs"))
            .1
            .contains("two values")
    );
    folder.write("new.csv", "a\n-1\n1\n");
    assert_eq!(folder.predict("signs new.csv"), [-1.0, 1.0]);
}

#[test]
fn transform_writes_features_whose_products_are_the_kernel() {
    let folder = with_surface(100);
    folder.write("two.csv", "a,b\n0,0\n0.6,0.8\n");
    for method in ["exact", "lattice"] {
        folder.run(&format!(
            "fit train.csv --gamma 0.5 --lambda 0.01 --method {method} --out out"
        ));
        let table = Table::parse(&folder.run("transform out two.csv").0);
        let product: f64 = table.0[0]
            .keys()
            .map(|column| table.numbers(column).iter().product::<f64>())
            .sum();
        assert_relative(product, (-0.5f64).exp(), 1e-5);
        folder.run("transform out two.csv --output z.npy");
        let file = folder.bytes("z.npy");
        let header_end = file.iter().position(|&byte| byte == b'\n').unwrap() + 1;
        let header = String::from_utf8_lossy(&file[..header_end]);
        let width = table.0[0].len();
        assert!(header.contains(&format!("(2, {width}, )")), "{header}");

        let (values, _) = file[header_end..].as_chunks();
        assert_eq!(values.len(), 2 * width);
        assert_eq!(f64::from_le_bytes(values[1]), table.numbers("z2")[0]);
    }
}

#[test]
fn the_studies_run_on_a_users_table() {
    let folder = with_surface(400);
    let (said, _) = folder.run("compare train.csv -s 60 --trials 3 --subsample 150 --out out");
    assert!(said.contains("subsample of 150 rows"), "{said}");
    let metrics = folder.table("out/metrics.csv");
    assert!(
        metrics.with("method=exact").number("test_rmse") < 0.13
            && metrics.texts("risk").iter().all(|cell| cell.is_empty())
    );
    folder.run(&format!(
        "sweep-s train.csv {FIXED} -s 10,100 --trials 3 --method classical --out out"
    ));
    let errors = folder
        .table("out/summary.csv")
        .with("measure=frobenius_error")
        .numbers("median");
    assert!(errors[1] < 0.5 * errors[0]);
    folder.run(&format!("leverage-estimate train.csv {FIXED} --out out"));
    let integral = folder.table("out/integral.csv");
    assert!(
        (integral.number("integral") - integral.number("statistical_dimension")).abs()
            < 5.0 * integral.number("standard_error")
    );
    assert_eq!(
        folder.table("out/leverage.csv").with("input=b").0.len(),
        200
    );
    folder.run(&format!("precondition train.csv {FIXED} --out out"));
    assert_eq!(
        folder.table("out/precondition.csv").texts("converged"),
        ["true"; 3]
    );
    assert!(
        folder
            .run("bounds train.csv --sigma 1 --lambda 20 --subsample 60 --trials 2 --out out")
            .0
            .contains("estimated without K")
    );
}

#[test]
fn mmd_tells_a_shift_from_none() {
    let folder = with_surface(700);
    folder.write(
        "shifted.csv",
        lines("y,b,a", &surface(500, 3), |_, [a, b, y]| {
            format!("{y},{b},{}", a + 0.5)
        }),
    );
    folder.run("mmd train.csv shifted.csv --exact -s 4000 --permutations 199 --out out");
    let table = folder.table("out/mmd.csv");
    assert_eq!(table.numbers("p_value"), [0.005]);
    assert_relative(
        table.numbers("mmd2_unbiased")[0],
        table.numbers("mmd2_unbiased")[1],
        0.15,
    );
    folder.run("mmd train.csv test.csv --out out");
    assert!(folder.table("out/mmd.csv").number("p_value") > 0.001);
}
