//! Bad input, limits, and the promises about files and repeatability.

mod common;

use std::process::Stdio;

use common::{Folder, assert_close, csv, lines, surface};

const FIT: &str = "fit train.csv --sigma 1 --lambda 0.01";

fn with_table(n: usize) -> Folder {
    let folder = Folder::new();
    folder.write("train.csv", csv(&surface(n, 1)));
    folder
}

#[test]
fn configs_are_strict() {
    let folder = Folder::new();
    for (config, parts) in [
        (
            r#"{"lamda": 1}"#.to_owned(),
            &["bad.json", "\"lamda\"", "Did you mean \"lambda\""][..],
        ),
        (
            r#"{"synthetic": {"function": "wiggly", "n": 9, "nosie": 1}}"#.into(),
            &["\"synthetic.nosie\"", "\"noise\""],
        ),
        (
            r#"{"synthetic": {"function": "wiggly", "n": 9}}"#.into(),
            &["\"synthetic\"", "\"noise\""],
        ),
        (
            r#"{"method": ["exact", "modifed"]}"#.into(),
            &["\"method[1]\"", "\"modified\""],
        ),
        (r#"{"s": 0}"#.into(), &["\"s\" must be at least 1"]),
        (r#"{"s": 2.5}"#.into(), &["\"s\" must be a whole number"]),
        (
            r#"{"sigma": [1, 0]}"#.into(),
            &["\"sigma[1]\" must be above 0"],
        ),
        (
            r#"{"lambda": -1}"#.into(),
            &["\"lambda\" must be at least 0"],
        ),
        (
            r#"{"lambda": "1"}"#.into(),
            &["\"lambda\" must be a number"],
        ),
        (
            r#"{"lambda": 1, "lambda": 2}"#.into(),
            &["repeated", "line 1"],
        ),
        (
            r#"{"sigma": 1, "gamma": 2}"#.into(),
            &["exclude each other"],
        ),
        (
            r#"{"format_version": 2, "novelty": 1}"#.into(),
            &["Upgrade rff"],
        ),
        (
            r#"{"kernel_error": {"points": 1e9}}"#.into(),
            &["\"kernel_error.points\" must be at most"],
        ),
        ("{\n\"s\": 1,\n}".into(), &["line 3"]),
        ("[".repeat(100_000), &["recursion limit"]),
        (" ".repeat(5 << 20), &["limit of 4 MB"]),
    ] {
        folder.write("bad.json", config);
        folder.refuses("fit --config bad.json", parts);
    }
    folder.refuses("fit --config wigly.json", &["Did you mean \"wiggly.json\""]);
}

#[test]
fn configs_load_in_any_unicode_with_paths_relative_to_themselves() {
    let folder = Folder::new();
    folder.write("study/rows.csv", csv(&surface(50, 1)));
    let text = "\u{feff}{\"data\": \"rows.csv\", \"gamma\": 2, \"lambda\": 1e-1, \"s\": 2e1, \"method\": \"classical\", \"test\": null}";
    for bytes in [
        text.as_bytes().to_vec(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16()
            .skip(1)
            .flat_map(u16::to_be_bytes)
            .collect(),
    ] {
        folder.write("study/mine.json", bytes);
        assert!(
            folder
                .run("fit --config study/mine.json")
                .0
                .contains("σ = 0.5, λ = 0.1")
        );
    }
    assert!(
        folder
            .run("fit --config study/mine.json --sigma 3")
            .0
            .contains("σ = 3,")
    );
    assert_eq!(
        folder
            .table("results/mine/fit/metrics.csv")
            .number("columns"),
        40.0
    );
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
            "--sigma 1 --lambda 1 --method classical -s 1000000 --std",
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

#[test]
fn a_damaged_or_newer_model_is_refused() {
    let folder = with_table(50);
    folder.run(&format!("{FIT} --out out"));
    let model = folder.bytes("out/model.safetensors");
    let replaced = |old: &str, new: &str| {
        let start = model
            .windows(old.len())
            .position(|window| window == old.as_bytes())
            .unwrap();
        [&model[..start], new.as_bytes(), &model[start + old.len()..]].concat()
    };
    let mut flipped = model.clone();
    *flipped.last_mut().unwrap() ^= 1;
    for (bytes, part) in [
        (model[..model.len() - 8].to_vec(), "cut short"),
        (Vec::new(), "cut short"),
        (flipped, "altered"),
        (replaced(r#"lambda\":0.01"#, r#"lambda\":0.02"#), "altered"),
        (
            replaced(r#"format_version\":1"#, r#"format_version\":9"#),
            "Upgrade rff",
        ),
    ] {
        folder.write("bad.safetensors", bytes);
        folder.refuses(
            "predict bad.safetensors train.csv",
            &["bad.safetensors", part],
        );
    }
    for position in (0..model.len()).step_by(7) {
        let mut bytes = model.clone();
        bytes[position] ^= 1 << (position % 8);
        folder.write("bad.safetensors", bytes);
        assert!(
            rff::Model::load(folder.path("bad.safetensors")).is_err(),
            "byte {position}"
        );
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
    // A limit on file size kills the process partway or, with the signal ignored, fails a write as a full disk would.
    for (trap, code) in [("trap '' XFSZ;", Some(1)), ("", None)] {
        let script = format!(
            "{trap} ulimit -f 24; exec \"$0\" fit train.csv --sigma 2 --lambda 1 --out out"
        );
        let output = std::process::Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_rff")])
            .current_dir(folder.path(""))
            .output()
            .unwrap();
        assert_eq!(
            output.status.code(),
            code,
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        assert_eq!(contents(), before);
    }
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let folder = with_table(20_000);
    folder.run(&format!("{FIT} --method classical -s 10 --out out"));
    for line in ["predict out train.csv", "fit --config wiggly.json"] {
        let mut run = folder
            .command(line)
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        drop(run.stdout.take());
        assert!(run.wait().unwrap().success(), "{line}");
    }
}

#[test]
fn names_and_labels_stay_text() {
    let folder = Folder::new();
    let header = "</text><script>x</script>,=1+1,\"@a\x1b[2J\"";
    folder.write(
        "train.csv",
        lines(header, &surface(40, 1), |_, [a, b, _]| {
            format!("{a},{b},{}", if a > 0.0 { "=cmd()" } else { "<b>&" })
        }),
    );
    let (said, _) = folder.run("fit train.csv --lambda 0.1 --out out");
    assert!(!said.contains('\x1b'));
    assert!(
        folder.text("out/inputs.svg").contains("&lt;script&gt;")
            && !folder.text("out/inputs.svg").contains("<script")
    );
    assert!(folder.text("out/fit.svg").contains("&lt;b&gt;&amp;"));
    assert!(
        folder.text("out/inputs.csv").contains("\n'=1+1,")
            && folder.text("out/metrics.csv").contains(",'@a")
    );
    assert!(folder.run("predict out train.csv").0.contains("\n'=cmd(),"));
}

#[test]
fn a_seed_fixes_every_byte_and_threads_change_only_rounding() {
    let folder = with_table(3000);
    for (flags, out) in [("", "one"), ("", "two"), ("--seed 1", "other")] {
        folder.run(&format!(
            "compare --trials 6 --method exact,modified,leverage,nystrom {flags} --out {out}"
        ));
    }
    for name in ["metrics.csv", "summary.csv", "summary.svg", "summary.png"] {
        assert_eq!(
            folder.bytes(&format!("one/{name}")),
            folder.bytes(&format!("two/{name}")),
            "{name}"
        );
    }
    assert_ne!(
        folder.text("one/metrics.csv"),
        folder.text("other/metrics.csv")
    );
    for method in [
        "exact",
        "classical",
        "leverage --pool 200",
        "nystrom",
        "lattice",
    ] {
        let predictions = [1, 3].map(|threads| {
            folder.run(&format!(
                "{FIT} --method {method} -s 100 --threads {threads} --out out"
            ));
            folder.predict("out train.csv")
        });
        assert_close(&predictions[0], &predictions[1], 1e-8);
    }
}
