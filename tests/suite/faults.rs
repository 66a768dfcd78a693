//! What the command promises when things go wrong: a clear refusal of bad input, no harm to
//! existing files, users' text kept as text, and the same results from the same seed.

use std::process::Stdio;

use crate::common::{Folder, assert_close, csv, lines, surface};

/// A fit that tunes nothing, and so is quick.
const FIT: &str = "fit train.csv --sigma 1 --lambda 0.01";

/// A folder with `n` rows in `train.csv`.
fn with_table(n: usize) -> Folder {
    let folder = Folder::new();
    folder.write("train.csv", csv(&surface(n, 1)));
    folder
}

/// Checks that a config, saved as `bad.json`, is refused with a message that has all of `parts`.
#[track_caller]
fn assert_config_refused(config: &str, parts: &[&str]) {
    let folder = Folder::new();
    folder.write("bad.json", config);
    folder.refuses("fit --config bad.json", parts);
}

#[test]
fn a_misspelt_name_in_a_config_gets_a_suggestion() {
    assert_config_refused(
        r#"{"lamda": 1}"#,
        &["bad.json", "\"lamda\"", "Did you mean \"lambda\""],
    );
    assert_config_refused(
        r#"{"synthetic": {"function": "wiggly", "n": 9, "nosie": 1}}"#,
        &["\"synthetic.nosie\"", "\"noise\""],
    );
    assert_config_refused(
        r#"{"method": ["exact", "modifed"]}"#,
        &["\"method[1]\"", "\"modified\""],
    );
    for name in ["wigly.json", "wigly"] {
        let command = format!("fit --config {name}");
        Folder::new().refuses(&command, &["Did you mean \"wiggly.json\""]);
    }
}

#[test]
fn a_bad_value_in_a_config_is_named_by_its_key() {
    for (config, message) in [
        (r#"{"s": 0}"#, "\"s\" must be at least 1"),
        (r#"{"s": 2.5}"#, "\"s\" must be a whole number"),
        (r#"{"sigma": [1, 0]}"#, "\"sigma[1]\" must be above 0"),
        (r#"{"lambda": -1}"#, "\"lambda\" must be at least 0"),
        (r#"{"lambda": "1"}"#, "\"lambda\" must be a number"),
        (
            r#"{"kernel_error": {"points": 1e9}}"#,
            "\"kernel_error.points\" must be at most",
        ),
    ] {
        assert_config_refused(config, &[message]);
    }
}

#[test]
fn missing_repeated_and_conflicting_keys_are_refused() {
    assert_config_refused(
        r#"{"synthetic": {"function": "wiggly", "n": 9}}"#,
        &["\"synthetic\"", "\"noise\""],
    );
    assert_config_refused(r#"{"lambda": 1, "lambda": 2}"#, &["repeated", "line 1"]);
    assert_config_refused(r#"{"sigma": 1, "gamma": 2}"#, &["exclude each other"]);
}

#[test]
fn a_config_that_is_newer_malformed_or_huge_is_refused() {
    assert_config_refused(r#"{"format_version": 4, "novelty": 1}"#, &["Upgrade rff"]);
    assert_config_refused("{\n\"s\": 1,\n}", &["line 3"]);
    assert_config_refused(&"[".repeat(100_000), &["recursion limit"]);
    assert_config_refused(&" ".repeat(5 << 20), &["limit of 4 MB"]);
}

#[test]
fn configs_load_in_any_unicode_with_paths_relative_to_themselves() {
    let folder = Folder::new();
    folder.write("study/rows.csv", csv(&surface(50, 1)));
    let config = r#"{"data": "rows.csv", "gamma": 2, "lambda": 1e-1, "s": 2e1, "method": "classical", "test": null}"#;
    let with_byte_order_mark = format!("\u{feff}{config}");

    let utf8 = with_byte_order_mark.as_bytes().to_vec();
    let utf16_little_endian = with_byte_order_mark
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let utf16_big_endian_unmarked = config.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [utf8, utf16_little_endian, utf16_big_endian_unmarked] {
        folder.write("study/mine.json", bytes);
        let (stdout, _) = folder.run("fit --config study/mine.json");
        assert!(stdout.contains("σ = 0.5, λ = 0.1"));
    }

    // The flag overrides the config's gamma, and the config's other keys still hold.
    let (stdout, _) = folder.run("fit --config study/mine.json --sigma 3");
    assert!(stdout.contains("σ = 3,"));
    let metrics = folder.table("results/mine/fit/metrics.csv");
    assert_eq!(metrics.number("columns"), 40.0);
}

#[test]
fn bad_flags_name_the_way_out() {
    let folder = with_table(50);
    for (flags, parts) in [
        ("--lambda -1", &["--lambda must be at least 0"][..]),
        ("--sigma nan", &["--sigma", "finite"]),
        ("--sigma 1,2,3", &["3 values", "a, b"]),
        ("-s 0", &["-s must be at least 1"]),
        ("-s 2000000", &["-s must be at most 1000000"]),
        ("-s 5,6", &["sweep-s"]),
        ("--holdout 1", &["--holdout must be below 1"]),
        ("--target Z", &["train.csv", "--target", "a, b, y"]),
        ("--inputs a,y", &["used twice"]),
        (
            "--kernel laplacian --method orthogonal",
            &["--method quasi"],
        ),
        ("--kernel cauchy --method lattice", &["--method nystrom"]),
        (
            "--sigma 1 --lambda 1 --method classical -s 1000000 --solver cg",
            &["GB of memory", "Lower -s"],
        ),
        (
            "--method lattice --extent 0,.1,0,.1 --sigma .1 --lambda 1",
            &["outside", "--extent"],
        ),
        ("--test absent.csv", &["absent.csv"]),
        ("--out train.csv/results", &["--out"]),
    ] {
        folder.refuses(&format!("fit train.csv {flags}"), parts);
    }
    folder.refuses("compare --trials 1000000", &["--trials", "100,000"]);
    folder.refuses("fit", &["Name a table"]);
}

/// Fits the folder's table, and gives the bytes of the saved model.
fn saved_model(folder: &Folder) -> Vec<u8> {
    folder.run(&format!("{FIT} --out out"));
    folder.bytes("out/model.safetensors")
}

/// `bytes` with the first `old` in them replaced.
fn replaced(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let start = bytes
        .windows(old.len())
        .position(|window| window == old.as_bytes())
        .unwrap();
    [&bytes[..start], new.as_bytes(), &bytes[start + old.len()..]].concat()
}

#[test]
fn a_damaged_or_newer_model_is_refused() {
    let folder = with_table(50);
    let model = saved_model(&folder);

    let truncated = model[..model.len() - 8].to_vec();
    let mut changed_array = model.clone();
    *changed_array.last_mut().unwrap() ^= 1;
    let changed_header = replaced(&model, r#"lambda\":0.01"#, r#"lambda\":0.02"#);
    let newer = replaced(&model, r#"format_version\":1"#, r#"format_version\":9"#);

    for (bytes, message) in [
        (truncated, "cut short"),
        (Vec::new(), "cut short"),
        (changed_array, "altered"),
        (changed_header, "altered"),
        (newer, "Upgrade rff"),
    ] {
        folder.write("bad.safetensors", bytes);
        folder.refuses(
            "predict bad.safetensors train.csv",
            &["bad.safetensors", message],
        );
    }
}

#[test]
fn one_flipped_bit_anywhere_in_a_model_is_noticed() {
    let folder = with_table(50);
    let model = saved_model(&folder);

    // Seven and eight share no factor, so the flips visit every bit of a byte in turn.
    for position in (0..model.len()).step_by(7) {
        let mut bytes = model.clone();
        bytes[position] ^= 1 << (position % 8);
        folder.write("bad.safetensors", bytes);

        let loaded = rff::Model::load(folder.path("bad.safetensors"));
        assert!(loaded.is_err(), "byte {position}");
    }
}

#[test]
fn no_output_overwrites_an_input() {
    let folder = with_table(50);
    folder.write("out/metrics.csv", folder.text("train.csv"));
    folder.refuses(
        "fit out/metrics.csv --sigma 1 --lambda 1 --out ./out/../out",
        &["is an input"],
    );
    assert_eq!(folder.text("out/metrics.csv"), folder.text("train.csv"));

    folder.run(&format!("{FIT} --out fit"));
    folder.refuses("predict fit train.csv --output train.csv", &["is an input"]);
    folder.refuses("fit --config fit/run.json --out fit", &["is an input"]);
}

#[cfg(unix)]
#[test]
fn a_run_that_cannot_finish_writing_leaves_the_earlier_results() {
    let folder = with_table(200);
    folder.run(&format!("{FIT} --out out"));
    let contents = || {
        ["metrics.csv", "model.safetensors", "fit.png", "run.json"]
            .map(|name| folder.bytes(&format!("out/{name}")))
    };
    let before = contents();

    // A limit on the size of files kills the process partway, so that it has no exit status. With
    // that signal ignored, the limit fails a write as a full disk would.
    for (trap, status) in [("trap '' XFSZ;", Some(1)), ("", None)] {
        let script = format!(
            "{trap} ulimit -f 24; exec \"$0\" fit train.csv --sigma 2 --lambda 1 --out out"
        );
        let output = std::process::Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_rff")])
            .current_dir(folder.path(""))
            .output()
            .unwrap();

        let stderr = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), status, "{stderr}");
        assert_eq!(contents(), before);
    }
}

#[test]
fn a_closed_pipe_is_no_failure() {
    // The predictions for this many rows are more than a pipe holds.
    let folder = with_table(20_000);
    folder.run(&format!("{FIT} --method classical -s 10 --out out"));

    for line in ["predict out train.csv", "fit --config wiggly.json"] {
        let mut process = folder
            .command(line)
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        drop(process.stdout.take());
        assert!(process.wait().unwrap().success(), "{line}");
    }
}

#[test]
fn names_and_labels_stay_text() {
    // These would be markup in an SVG, formulas in a spreadsheet, and a command to a terminal.
    let header = "</text><script>x</script>,=1+1,\"@a\x1b[2J\"";
    let table = lines(header, &surface(40, 1), |_, [a, b, _]| {
        let label = if a > 0.0 { "=cmd()" } else { "<b>&" };
        format!("{a},{b},{label}")
    });
    let folder = Folder::new();
    folder.write("train.csv", table);

    let (stdout, _) = folder.run("fit train.csv --lambda 0.1 --out out");
    assert!(!stdout.contains('\x1b'));

    let inputs_chart = folder.text("out/inputs.svg");
    assert!(inputs_chart.contains("&lt;script&gt;"));
    assert!(!inputs_chart.contains("<script"));
    assert!(folder.text("out/fit.svg").contains("&lt;b&gt;&amp;"));

    // A leading apostrophe makes a spreadsheet read a cell as text.
    assert!(folder.text("out/inputs.csv").contains("\n'=1+1,"));
    assert!(folder.text("out/metrics.csv").contains(",'@a"));
    let (predictions, _) = folder.run("predict out train.csv");
    assert!(predictions.contains("\n'=cmd(),"));
}

#[test]
fn a_seed_fixes_every_byte() {
    const COMPARE: &str = "compare --trials 6 --method exact,modified,leverage,nystrom";
    let folder = Folder::new();
    folder.run(&format!("{COMPARE} --out one"));
    folder.run(&format!("{COMPARE} --out two"));
    folder.run(&format!("{COMPARE} --seed 1 --out other"));

    for name in ["metrics.csv", "summary.csv", "summary.svg", "summary.png"] {
        let first = folder.bytes(&format!("one/{name}"));
        let second = folder.bytes(&format!("two/{name}"));
        assert_eq!(first, second, "{name}");
    }
    assert_ne!(
        folder.text("one/metrics.csv"),
        folder.text("other/metrics.csv")
    );
}

#[test]
fn threads_change_only_rounding() {
    let folder = with_table(3000);
    for method in [
        "exact",
        "classical",
        "leverage --pool 200",
        "nystrom",
        "lattice",
    ] {
        let predictions_with = |threads: usize| {
            folder.run(&format!(
                "{FIT} --method {method} -s 100 --threads {threads} --out out"
            ));
            folder.predict("out train.csv")
        };
        assert_close(&predictions_with(1), &predictions_with(3), 1e-8);
    }
}

#[test]
fn a_classifier_asked_for_error_bars_is_not_told_to_fit_them() {
    let folder = Folder::new();
    folder.write("rows.csv", "x,y\n1,a\n2,a\n3,a\n4,b\n5,b\n6,b\n");
    folder.run("fit rows.csv --sigma 1 --lambda 1 --out model");
    folder.refuses("predict model rows.csv --std", &["is for regression"]);
}

#[test]
fn extreme_tables_get_their_true_cause() {
    let folder = Folder::new();
    let deep = format!("{}1{}\n", "{\"a\":".repeat(200), "}".repeat(200));
    folder.write("deep.jsonl", deep);
    folder.refuses("inspect deep.jsonl", &["line 1", "nested over 127 deep"]);

    for (scale, has_note) in [(1.0, true), (1e300, false)] {
        let row = |row: i32| format!("{row},{:e}\n", scale * f64::from(row % 3 - 1));
        folder.write(
            "t.csv",
            format!("x,y\n{}", String::from_iter((0..60).map(row))),
        );
        let (_, notes) = folder.run("fit t.csv --sigma 1 --lambda 1");
        assert_eq!(notes.contains("classes"), has_note, "{notes}");
    }
}
