//! A fit in pieces is the fit in one.

mod common;

use common::{Folder, assert_close, lines, surface};

const FLAGS: &str = "--target y --weights w --sigma 1 --lambda 0.1 -s 60 --std";

/// Four files that differ in level and extent, and whose categories and gaps no single file has all of.
fn with_parts() -> Folder {
    let (folder, mut rows) = (Folder::new(), surface(1200, 1));
    rows.sort_by(|a, b| a[2].total_cmp(&b[2]));
    for (part, rows) in rows.chunks(300).enumerate() {
        let row = |index: usize, [a, b, y]: [f64; 3]| {
            format!(
                "{a},{},k{},{},{y}",
                if index == 7 {
                    String::new()
                } else {
                    b.to_string()
                },
                part / 2,
                1 + index % 2
            )
        };
        folder.write(&format!("{part}.csv"), lines("a,b,kind,w,y", rows, row));
    }
    folder
}

fn accumulate(folder: &Folder, job: &str, parts: std::ops::Range<usize>) {
    parts.for_each(|part| {
        drop(folder.run(&format!(
            "shard accumulate {job}/plan.safetensors {part}.csv --output {job}/{part}"
        )))
    });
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
        folder.run(&format!(
            "fit 0.csv 1.csv 2.csv 3.csv {FLAGS} --method {method} --out whole"
        ));
        folder.run(&format!(
            "shard plan 0.csv 1.csv 2.csv 3.csv {FLAGS} --method {method} --out job"
        ));
        accumulate(&folder, "job", 0..4);
        folder.run("shard merge job/plan.safetensors job/2 job/0 job/3 job/1");
        folder.run("shard merge job/plan.safetensors job/3 job/0 --output job/left");
        folder.run("shard merge job/plan.safetensors job/1 job/left job/2 --out tree");
        let expected = common::Table::parse(&folder.run("predict whole 1.csv --std").0);
        for model in ["job/merged", "tree"] {
            let found =
                common::Table::parse(&folder.run(&format!("predict {model} 1.csv --std")).0);
            ["prediction", "std"].iter().for_each(|column| {
                assert_close(&found.numbers(column), &expected.numbers(column), 1e-8)
            });
        }
    }
}

#[test]
fn a_tuned_plan_records_the_same_fit_for_one_process() {
    let folder = with_parts();
    assert!(
        folder
            .run("shard plan 0.csv 1.csv 2.csv 3.csv --inputs a,b -s 80 --out job")
            .0
            .contains("On new rows")
    );
    accumulate(&folder, "job", 0..4);
    folder.run("shard merge job/plan.safetensors job/0 job/1 job/2 job/3");
    folder.run("fit --config job/run.json --out whole");
    assert_close(
        &folder.predict("job/merged 0.csv"),
        &folder.predict("whole 0.csv"),
        1e-8,
    );
}

#[test]
fn new_rows_are_added_without_the_old_files() {
    let folder = Folder::new();
    for (part, level) in [(0, 0.0), (1, 5.0)] {
        folder.write(
            &format!("{part}.csv"),
            lines("a,b,y", &surface(200, part), |_, [a, b, y]| {
                format!("{a},{b},{}", y + level)
            }),
        );
    }
    let flags = "--sigma 1 --lambda 0.1 --method lattice -s 150 --extent=-2,2,-2,2";
    folder.run(&format!("fit 0.csv 1.csv {flags} --out whole"));
    folder.run(&format!("shard plan 0.csv {flags} --out job"));
    accumulate(&folder, "job", 0..1);
    folder.run("shard merge job/plan.safetensors job/0");
    std::fs::remove_file(folder.path("0.csv")).unwrap();
    accumulate(&folder, "job", 1..2);
    folder.run("shard merge job/plan.safetensors job/merged/total.safetensors job/1 --out later");
    assert_close(
        &folder.predict("later 1.csv"),
        &folder.predict("whole 1.csv"),
        1e-8,
    );
}

#[test]
fn foreign_repeated_missing_and_damaged_partials_are_refused_by_name() {
    let folder = with_parts();
    for (job, seed) in [("job", 0), ("other", 1)] {
        folder.run(&format!(
            "shard plan 0.csv 1.csv {FLAGS} --method classical --seed {seed} --out {job}"
        ));
        accumulate(&folder, job, 0..2);
    }
    assert!(
        folder
            .run("shard accumulate job/plan.safetensors 0.csv --output job/0")
            .1
            .contains("up to date")
    );
    folder.refuses(
        "shard merge job/plan.safetensors job/0 other/1",
        &["other/1", "another plan"],
    );
    folder.refuses(
        "shard merge job/plan.safetensors job/0",
        &["no partial holds 1.csv"],
    );
    folder.run("shard merge job/plan.safetensors job/0 job/1 --output job/both");
    folder.refuses(
        "shard merge job/plan.safetensors job/both job/1",
        &["1.csv would count twice", "job/both", "job/1"],
    );
    folder.refuses(
        "shard merge job/plan.safetensors job/plan.safetensors",
        &["a partial is needed"],
    );
    folder.refuses(
        "shard accumulate job/plan.safetensors 0.csv --output 1.csv",
        &["1.csv", "not a partial"],
    );
    folder.write("job/1", &folder.bytes("job/1")[..5000]);
    folder.refuses(
        "shard merge job/plan.safetensors job/0 job/1",
        &["job/1", "cut short"],
    );
    accumulate(&folder, "job", 1..2);
    folder.run("shard merge job/plan.safetensors job/0 job/1");
    folder.refuses(
        &format!("shard plan 0.csv 0.csv {FLAGS}"),
        &["same content"],
    );
    folder.refuses(
        &format!("shard plan 0.csv {FLAGS} --method exact"),
        &["--method nystrom"],
    );
}
