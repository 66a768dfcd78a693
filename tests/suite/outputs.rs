//! Nothing is lost on the way out: neither a user's files, nor the rows beside one that fails.

use crate::common::{Folder, Table, assert_close, csv, lines, surface};

const FIT: &str = "fit train.csv --sigma 1 --lambda 0.01";
const COMPARE: &str = "compare train.csv --sigma 1 --lambda 0.01 -s 10 --trials 2";

fn with_table() -> Folder {
    let folder = Folder::new();
    folder.write("train.csv", csv(&surface(60, 1)));
    folder
}

#[test]
fn a_file_that_no_run_wrote_is_never_replaced() {
    let folder = with_table();
    for (index, name) in ["metrics.csv", "model.safetensors", "run.json"]
        .into_iter()
        .enumerate()
    {
        let path = format!("{index}/{name}");
        folder.write(&path, "{}");
        folder.refuses(&format!("{FIT} --out {index}"), &[&path, "--out"]);
        assert_eq!(folder.text(&path), "{}");
        assert_eq!(
            folder.path(&index.to_string()).read_dir().unwrap().count(),
            1
        );
    }

    // A record of another command does not give the folder away.
    folder.run(&format!("{COMPARE} --out shared"));
    folder.write("shared/model.safetensors", "mine");
    folder.refuses(&format!("{FIT} --out shared"), &["model.safetensors"]);
}

#[test]
fn commands_may_take_turns_in_one_folder() {
    let folder = with_table();
    folder.write("out/notes.txt", "mine");
    for seed in 0..2 {
        folder.run(&format!(
            "{FIT} --method classical -s 10 --seed {seed} --out out"
        ));
        folder.run(&format!("{COMPARE} --seed {seed} --out out"));
    }
    assert_eq!(folder.text("out/notes.txt"), "mine");
    assert_eq!(folder.predict("out train.csv").len(), 60);
}

#[test]
fn a_figure_replaces_only_an_earlier_figure() {
    let folder = with_table();
    folder.run(&format!("{FIT} --out out"));
    let (paths, _) = folder.run("plot out --format svg --out paper");
    let path = paths.lines().next().unwrap();
    let first = folder.text(path);
    folder.run("plot out --format svg --width 4in --out paper");
    assert_ne!(folder.text(path), first);

    let own = path.replace("paper", "slides");
    folder.write(&own, "mine");
    folder.refuses("plot out --format svg --out slides", &[&own]);
    assert_eq!(folder.text(&own), "mine");
}

#[test]
fn a_row_that_overflows_is_named_and_costs_no_other() {
    let folder = Folder::new();
    let row = |_, [a, b, y]: [f64; 3]| format!("{a},{b},{}", (y + 3.0 * a).exp());
    folder.write("train.csv", lines("a,b,y", &surface(60, 1), row));
    folder.run("fit train.csv --link log --term trend --lambda 0.01 --std --out out");
    folder.write("near.csv", "a,b\n0,1\n1,0\n");
    let expected = Table::parse(&folder.run("predict out near.csv --std").0);

    // The first overflows in the link, and the second before it.
    for far in ["1e6,0", "1.7e308,-1.7e308"] {
        folder.write("mixed.csv", format!("a,b\n0,1\n{far}\n1,0\n"));
        let (rows, warnings) = folder.run("predict out mixed.csv --std -q");
        assert!(warnings.contains("mixed.csv, line 3:"), "{warnings}");
        assert_eq!(rows.lines().nth(2), Some(","));
        for column in ["prediction", "std"] {
            assert_close(
                &Table::parse(&rows).numbers(column),
                &expected.numbers(column),
                1e-6,
            );
        }

        folder.write("far.csv", format!("a,b\n{far}\n"));
        folder.refuses(
            "predict out far.csv -o none.csv",
            &["far.csv, line 2", "too large"],
        );
        assert!(!folder.path("none.csv").exists());
    }
}
