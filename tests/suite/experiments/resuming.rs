//! Saved cells: what is found again, what must not be, and parts that merge.

use serde_json::json;

use super::with_study;
use crate::common::{Folder, csv, surface};

const SWEEP: &str = "sweep-s --config study.json";

/// Runs the sweep in `out`, and checks it against one in an empty folder. It gives the first's notes.
#[track_caller]
fn assert_is_as_if_fresh(folder: &Folder, flags: &str) -> String {
    let (printed, notes) = folder.run(&format!("{SWEEP} {flags} --out out"));
    let (fresh, _) = folder.run(&format!("{SWEEP} {flags} --out fresh"));

    assert_eq!(printed, fresh);
    for name in ["sweep.csv", "summary.csv", "summary.tex", "sweep.svg"] {
        let text = |out: &str| folder.text(&format!("{out}/{name}"));
        assert!(text("out") == text("fresh"), "{name} differs");
    }
    std::fs::remove_dir_all(folder.path("fresh")).unwrap();
    notes
}

#[test]
fn a_run_does_only_the_missing_cells_even_after_a_torn_write() {
    let folder = with_study(json!({ "s": [8, 16] }));
    folder.run(&format!("{SWEEP} --out out"));
    let times = folder.text("out/timings.csv");
    assert!(assert_is_as_if_fresh(&folder, "").contains("13 of 13 cells"));
    assert_eq!(folder.text("out/timings.csv"), times);

    let cells = folder.text("out/cells/all.jsonl");
    let (sixth_end, _) = cells.match_indices("]\n").nth(5).unwrap();
    folder.write("out/cells/all.jsonl", &cells[..sixth_end - 20]);
    assert!(assert_is_as_if_fresh(&folder, "").contains("5 of 13 cells"));

    let notes = assert_is_as_if_fresh(&folder, "--trials 4 --method classical,k-means,nystrom");
    assert!(notes.contains("13 of 25 cells"), "{notes}");
}

#[test]
fn a_changed_config_table_or_file_finds_no_old_cell() {
    let folder =
        with_study(json!({ "method": [{ "name": "mine", "landmarks": "marks.csv" }], "s": 2 }));
    folder.write("marks.csv", "0,0\n1,1\n-1,1\n");
    folder.run(&format!("{SWEEP} --out out"));

    for flags in [
        "--lambda 0.02",
        "--seed 1",
        "--holdout 0.3",
        "--no-center",
        "--subsample 30",
    ] {
        assert!(
            !assert_is_as_if_fresh(&folder, flags).contains("came from"),
            "{flags}"
        );
    }
    // Only the shared kernel does not depend on the landmarks.
    folder.write("marks.csv", "0,0\n1,1\n-1,2\n");
    assert!(assert_is_as_if_fresh(&folder, "").contains("1 of 4 cells"));

    folder.write("rows.csv", csv(&surface(120, 1)));
    assert!(!assert_is_as_if_fresh(&folder, "").contains("came from"));
}

#[test]
fn parts_in_folders_of_their_own_merge_into_the_whole() {
    for parts in [2, 5] {
        let folder = with_study(json!({ "s": [8, 16], "grid": { "lambda": [0.01, 0.1, 1] } }));
        for part in 1..=parts {
            folder.run(&format!("{SWEEP} --part {part}/{parts} --out {part}"));
            let name = format!("cells/part-{part}-of-{parts}.jsonl");
            folder.write(
                &format!("out/{name}"),
                folder.bytes(&format!("{part}/{name}")),
            );
        }
        assert!(assert_is_as_if_fresh(&folder, "").contains("39 of 39 cells"));
    }
}

#[test]
fn a_study_of_one_piece_has_no_parts() {
    let folder = with_study(json!({}));
    folder.refuses(
        "precondition --config study.json --part 1/2",
        &["nothing to divide"],
    );
    folder.refuses("compare --config study.json --part 3/2", &["from 1 to N"]);
}
