//! The project's own files: the shipped configs, the saved formats, the package and the layering.

use std::path::PathBuf;

use crate::common::{Folder, Table, assert_close, file_name, files, read, root};

#[test]
fn every_shipped_config_runs() {
    let folder = Folder::new();
    folder.run("reproduce --out papers");
    assert_is_whole_page(&folder.text("papers/index.html"));
    assert_stand_beside_the_papers(&folder.table("papers/numbers.csv"));

    folder.run("fit --config co2.json --out co2");
    let metrics = folder.table("co2/metrics.csv");
    assert!(metrics.number("test_rmse") < 0.45);
    assert!((metrics.number("coverage") - 0.95).abs() < 0.03);

    // The schema is no config, and Slovakia's data are not shipped.
    let cannot_run = ["schema.json", "slovakia.json"];
    let records: String = files(folder.path(""), "json").iter().map(read).collect();
    for path in files("configs", "json") {
        let config: serde_json::Value = serde_json::from_str(&read(&path)).unwrap();
        let has_run = records.contains(&config["description"].to_string());
        let name = file_name(&path);
        assert!(has_run || cannot_run.contains(&name), "nothing ran {name}");
    }
}

/// The page needs no other file, and its contents lead to every part.
fn assert_is_whole_page(page: &str) {
    assert!(page.matches("<img").count() >= 30);
    assert!(!page.contains("src=\"http"));

    let links: Vec<&str> = page.split("href=\"#").skip(1).collect();
    assert_eq!(links.len(), page.matches("<h3").count());
    for link in links {
        let (anchor, _) = link.split_once('"').unwrap();
        assert!(page.contains(&format!("id=\"{anchor}\"")), "{anchor}");
    }
}

fn assert_stand_beside_the_papers(numbers: &Table) {
    assert_eq!(numbers.numbers("computed").len(), numbers.0.len());

    let exact = numbers.with("part=avron-table-1,quantity=exact: risk");
    assert_eq!(exact.texts("verdict"), ["same"]);

    // This draw of the paper's is far from rff's own, and both are ordinary.
    for part in ["avron-figure-4", "avron-table-1"] {
        let draw = numbers.with(&format!("part={part},quantity=modified: condition number"));
        assert!(draw.number("low") < 56.2 && 56.2 < draw.number("high"));
        assert_eq!(draw.texts("verdict"), ["inside"]);
    }
}

#[test]
fn the_configs_folder_is_what_is_built_in() {
    let folder = Folder::new();
    let shipped = files("configs", "json");

    let (listing, _) = folder.run("config");
    assert_eq!(listing.lines().count(), shipped.len());
    for path in shipped {
        let name = file_name(&path);
        let (built_in, _) = folder.run(&format!("config {name}"));
        assert_eq!(built_in, read(&path), "{name}");
    }

    let (completions, _) = folder.run("completions bash");
    assert!(completions.contains("--standardize"));
}

/// Checks that `rff predict` with these arguments prints the table in the file `expected`.
fn assert_predicts(folder: &Folder, arguments: &str, expected: &str) {
    let (printed, _) = folder.run(&format!("predict {arguments}"));
    let found = Table::parse(&printed);
    let expected = folder.table(expected);

    for column in expected.0[0].keys() {
        let is_numeric = expected.texts(column)[0].parse::<f64>().is_ok();
        if is_numeric {
            assert_close(&found.numbers(column), &expected.numbers(column), 1e-9);
        } else {
            assert_eq!(found.texts(column), expected.texts(column));
        }
    }
}

/// A folder with the saved files of one format version.
fn with_fixtures(version: u32) -> Folder {
    let folder = Folder::new();
    for ending in ["csv", "json", "safetensors"] {
        for path in files(format!("tests/fixtures/v{version}"), ending) {
            folder.write(file_name(&path), std::fs::read(&path).unwrap());
        }
    }
    folder
}

#[test]
fn files_of_format_version_1_still_open() {
    let folder = with_fixtures(1);

    for (model, flags) in [
        ("exact", "--std"),
        ("nystrom", "--std"),
        ("lattice", "--std"),
        ("projected", ""),
        ("logistic", ""),
    ] {
        let arguments = format!("{model}.safetensors rows.csv {flags}");
        assert_predicts(&folder, &arguments, &format!("{model}.csv"));
    }

    for method in ["nystrom", "lattice"] {
        let shards = format!("{method}-plan.safetensors {method}-partial.safetensors");
        folder.run(&format!("shard merge {shards} --out merged"));
        assert_predicts(&folder, "merged rows.csv --std", &format!("{method}.csv"));
    }

    folder.run("fit --config run.json --out again");
    assert_predicts(&folder, "again rows.csv --std", "exact.csv");
}

#[test]
fn files_of_format_version_2_still_open() {
    let folder = with_fixtures(2);

    let predicts = |model: &str, expected: &str| {
        let arguments = format!("{model} new.csv --std --interval 0.9");
        assert_predicts(&folder, &arguments, &format!("{expected}.csv"));
    };
    for model in ["tuned", "multipole", "classical"] {
        predicts(&format!("{model}.safetensors"), model);
    }

    folder.run("shard merge plan.safetensors partial.safetensors --out merged");
    predicts("merged", "merged");
    folder.run("fit --config run.json --out again");
    predicts("again", "tuned");

    // A table's learned geometry, with a link and error bars, and with classes.
    for (name, flags) in [("shaped", "--std"), ("brier", "")] {
        let expected = format!("{name}.csv");
        assert_predicts(
            &folder,
            &format!("{name}.safetensors table-new.csv {flags}"),
            &expected,
        );
    }
    folder.run("fit --config brier-run.json --out again");
    assert_predicts(&folder, "again table-new.csv", "brier.csv");
    folder.run("shard merge brier-plan.safetensors brier-partial.safetensors --out merged");
    assert_predicts(&folder, "merged table-new.csv", "brier.csv");

    // Columns with merged spellings, a unit, and dates of two digits with the year first.
    assert_predicts(&folder, "untidy.safetensors untidy-new.csv", "untidy.csv");
}

#[test]
fn files_of_format_version_3_still_open() {
    let folder = with_fixtures(3);

    // Levels by index, products, a calendar, a clock and a schedule.
    for model in ["tuned", "written", "groups"] {
        let arguments = format!("{model}.safetensors new.csv --std");
        assert_predicts(&folder, &arguments, &format!("{model}.csv"));
    }
    assert_predicts(
        &folder,
        "tuned.safetensors future.csv --ahead 2",
        "ahead.csv",
    );

    // An average of members, and many series with gaps, events and a shared input.
    for (model, rows) in [("members", "members-new"), ("series", "series-new")] {
        let arguments = format!("{model}.safetensors {rows}.csv --std");
        assert_predicts(&folder, &arguments, &format!("{model}.csv"));
        folder.run(&format!("fit --config {model}-run.json --out {model}"));
    }
    assert_predicts(&folder, "members members-new.csv --std", "members.csv");
    folder.write(
        "parted/parts/1-of-2.safetensors",
        folder.bytes("series-part.safetensors"),
    );
    folder.run("fit --config series-run.json --out parted");

    // Counts with an exposure, shares, and errors with tails of their own.
    for model in ["counts", "shares", "tails"] {
        let arguments = format!("{model}.safetensors limited.csv --std --quantile 0.9 --explain");
        assert_predicts(&folder, &arguments, &format!("{model}.csv"));
    }
    folder.run("fit --config counts-run.json --out counts");
    assert_predicts(
        &folder,
        "counts limited.csv --std --quantile 0.9 --explain",
        "counts.csv",
    );

    // An exact fit whose factor is computed on loading.
    assert_predicts(
        &folder,
        "unfactored.safetensors new.csv --std",
        "unfactored.csv",
    );

    // Hadamard blocks, and a grid with a method from files.
    assert_predicts(&folder, "sorf.safetensors wide.csv", "sorf.csv");
    folder.run("compare --config grid-run.json --out grid");
    let (found, expected) = (folder.table("grid/metrics.csv"), folder.table("grid.csv"));
    assert_eq!(found.texts("lambda"), expected.texts("lambda"));
    let of_own = |table: &Table| table.with("method=mine").numbers("condition_number");
    assert_close(&of_own(&found), &of_own(&expected), 1e-3);

    folder.run("fit --config run.json --out again");
    assert_predicts(&folder, "again new.csv --std", "tuned.csv");
    folder.run("shard merge plan.safetensors partial.safetensors --out merged");
    assert_predicts(&folder, "merged new.csv", "merged.csv");
}

/// `cargo install --git` searches the whole repository, and stops if it finds two packages.
#[test]
fn the_repository_holds_one_package() {
    for folder in ["configs", "data", "docs", "scripts", "src", "tests"] {
        for path in files(folder, "toml") {
            assert_ne!(file_name(&path), "Cargo.toml", "{}", path.display());
        }
    }
}

/// The top-level modules, lowest first.
const LAYERS: &[&str] = &[
    "error", "text", "files", "flags", "observer", "numeric", "kernel", "read", "data", "features",
    "solve", "model", "tune", "api", "config", "report", "studies", "cli",
];

/// The source files of a top-level module, whether it is a file or a folder.
fn sources(layer: &str) -> Vec<PathBuf> {
    let folder = root().join("src").join(layer);
    if folder.is_dir() {
        files(folder, "rs")
    } else {
        vec![folder.with_extension("rs")]
    }
}

/// A user of the library has no flags, so its messages name settings.
#[test]
fn the_library_names_no_flags() {
    for layer in LAYERS.iter().take_while(|&&layer| layer != "config") {
        for path in sources(layer) {
            for line in read(&path).lines() {
                let is_flag = |word: &str| {
                    let name = word.strip_prefix("--").unwrap_or_default();
                    name.starts_with(char::is_alphabetic)
                };
                let is_comment = line.trim_start().starts_with("//");
                let has_flag = line.split([' ', '"', '(']).any(is_flag);
                assert!(is_comment || !has_flag, "{}: {line}", path.display());
            }
        }
    }
}

#[test]
fn imports_run_one_way() {
    for (height, layer) in LAYERS.iter().enumerate() {
        for path in sources(layer) {
            let source = read(&path);
            for higher in &LAYERS[height + 1..] {
                let imports = source.contains(&format!("crate::{higher}"));
                assert!(!imports, "{} imports {higher}", path.display());
            }
        }
    }
}
