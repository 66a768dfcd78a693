//! A fit that is split into shards gives the same model as a fit in one process, and refuses
//! partials that do not belong together.

use std::ops::Range;

use crate::common::{Folder, Table, assert_close, lines, surface};

const FLAGS: &str = "--target y --weights w --sigma 1 --lambda 0.1 -s 60 --std";
const ALL_FILES: &str = "0.csv 1.csv 2.csv 3.csv";
/// The two fits differ only in the order of their sums.
const TOLERANCE: f64 = 1e-8;

/// A folder with four files that are as unlike as shards can be. They are cut from rows sorted by
/// the target, each has only one of the two categories, and each has a missing value that must be
/// filled from all four.
fn with_parts() -> Folder {
    const ROW_WITH_GAP: usize = 7;

    let folder = Folder::new();
    let mut rows = surface(1200, 1);
    rows.sort_by(|a, b| a[2].total_cmp(&b[2]));

    for (part, rows) in rows.chunks(300).enumerate() {
        let category = part / 2;
        let text = lines("a,b,kind,w,y", rows, |index, [a, b, y]| {
            let b = if index == ROW_WITH_GAP {
                String::new()
            } else {
                b.to_string()
            };
            let weight = 1 + index % 2;
            format!("{a},{b},k{category},{weight},{y}")
        });
        folder.write(&format!("{part}.csv"), text);
    }
    folder
}

/// Turns each file `<part>.csv` into the partial `<job>/<part>`.
fn accumulate(folder: &Folder, job: &str, parts: Range<usize>) {
    for part in parts {
        folder.run(&format!(
            "shard accumulate {job}/plan.safetensors {part}.csv --output {job}/{part}"
        ));
    }
}

/// Plans a fit of the first two files, and makes both partials.
fn prepare_job(folder: &Folder, job: &str, seed: u64) {
    folder.run(&format!(
        "shard plan 0.csv 1.csv {FLAGS} --method classical --seed {seed} --out {job}"
    ));
    accumulate(folder, job, 0..2);
}

fn predictions_with_std(folder: &Folder, model: &str) -> Table {
    let (csv, _) = folder.run(&format!("predict {model} 1.csv --std"));
    Table::parse(&csv)
}

#[test]
fn partials_in_any_order_or_as_a_tree_give_the_single_process_fit() {
    let folder = with_parts();
    for method in [
        "classical",
        "leverage",
        "nystrom",
        "lattice --inputs a,b",
        "quasi --embedding complex --projection 40",
    ] {
        let arguments = format!("{ALL_FILES} {FLAGS} --method {method}");
        folder.run(&format!("fit {arguments} --out whole"));
        let expected = predictions_with_std(&folder, "whole");

        folder.run(&format!("shard plan {arguments} --out job"));
        accumulate(&folder, "job", 0..4);
        folder.run("shard merge job/plan.safetensors job/2 job/0 job/3 job/1");
        folder.run("shard merge job/plan.safetensors job/3 job/0 --output job/left");
        folder.run("shard merge job/plan.safetensors job/1 job/left job/2 --out tree");

        for model in ["job/merged", "tree"] {
            let found = predictions_with_std(&folder, model);
            for column in ["prediction", "std"] {
                assert_close(&found.numbers(column), &expected.numbers(column), TOLERANCE);
            }
        }
    }
}

#[test]
fn a_tuned_plan_records_the_same_fit_for_one_process() {
    let folder = with_parts();
    let (summary, _) = folder.run(&format!(
        "shard plan {ALL_FILES} --inputs a,b -s 80 --out job"
    ));
    assert!(summary.contains("On new rows"), "{summary}");

    accumulate(&folder, "job", 0..4);
    folder.run("shard merge job/plan.safetensors job/0 job/1 job/2 job/3");
    folder.run("fit --config job/run.json --out whole");

    let found = folder.predict("job/merged 0.csv");
    assert_close(&found, &folder.predict("whole 0.csv"), TOLERANCE);
}

#[test]
fn new_rows_are_added_without_the_old_files() {
    // The new rows lie higher, so the mean that the plan knows is not the final one.
    let folder = Folder::new();
    for (part, level) in [(0, 0.0), (1, 5.0)] {
        let line = |_, [a, b, y]: [f64; 3]| format!("{a},{b},{}", y + level);
        let text = lines("a,b,y", &surface(200, part), line);
        folder.write(&format!("{part}.csv"), text);
    }
    let flags = "--sigma 1 --lambda 0.1 --method lattice -s 150 --extent=-2,2,-2,2";
    folder.run(&format!("fit 0.csv 1.csv {flags} --out whole"));

    folder.run(&format!("shard plan 0.csv {flags} --out job"));
    accumulate(&folder, "job", 0..1);
    folder.run("shard merge job/plan.safetensors job/0");
    std::fs::remove_file(folder.path("0.csv")).unwrap();

    accumulate(&folder, "job", 1..2);
    folder.run("shard merge job/plan.safetensors job/merged/total.safetensors job/1 --out later");

    let found = folder.predict("later 1.csv");
    assert_close(&found, &folder.predict("whole 1.csv"), TOLERANCE);
}

#[test]
fn foreign_missing_and_repeated_partials_are_refused_by_name() {
    let folder = with_parts();
    prepare_job(&folder, "job", 0);
    prepare_job(&folder, "other", 1);

    folder.refuses(
        "shard merge job/plan.safetensors job/0 other/1",
        &["other/1", "another plan"],
    );
    folder.refuses(
        "shard merge job/plan.safetensors job/0",
        &["no partial holds 1.csv"],
    );
    folder.refuses(
        "shard merge job/plan.safetensors job/plan.safetensors",
        &["a partial is needed"],
    );

    folder.run("shard merge job/plan.safetensors job/0 job/1 --output job/both");
    folder.refuses(
        "shard merge job/plan.safetensors job/both job/1",
        &["1.csv would count twice", "job/both", "job/1"],
    );
}

#[test]
fn accumulating_again_keeps_a_good_partial_mends_a_damaged_one_and_spares_other_files() {
    let folder = with_parts();
    prepare_job(&folder, "job", 0);

    let (_, notes) = folder.run("shard accumulate job/plan.safetensors 0.csv --output job/0");
    assert!(notes.contains("up to date"), "{notes}");

    let merge = "shard merge job/plan.safetensors job/0 job/1";
    folder.write("job/1", &folder.bytes("job/1")[..5000]);
    folder.refuses(merge, &["job/1", "cut short"]);
    accumulate(&folder, "job", 1..2);
    folder.run(merge);

    folder.refuses(
        "shard accumulate job/plan.safetensors 0.csv --output 1.csv",
        &["1.csv", "not a partial"],
    );
}

#[test]
fn a_plan_refuses_a_repeated_file_and_the_exact_method() {
    let folder = with_parts();
    folder.refuses(
        &format!("shard plan 0.csv 0.csv {FLAGS}"),
        &["same content"],
    );
    folder.refuses(
        &format!("shard plan 0.csv {FLAGS} --method exact"),
        &["--method nystrom"],
    );
}
