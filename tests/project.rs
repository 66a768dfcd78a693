//! The project's own files: the docs' examples, the shipped configs, the saved formats and the layering.

mod common;

use std::path::{Path, PathBuf};

use common::{Folder, Table, assert_close};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(root().join(path)).unwrap()
}

fn files(folder: impl AsRef<Path>, ending: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(root().join(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let within = |path: PathBuf| {
        if path.is_dir() {
            files(path, ending)
        } else {
            vec![path]
        }
    };
    paths
        .flat_map(within)
        .filter(|path| path.extension().is_some_and(|own| own == ending))
        .collect()
}

fn fenced<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.strip_prefix(language))
        .collect()
}

#[test]
fn the_examples_of_the_docs_run() {
    let mut examples = 0;
    for path in files("docs", "md")
        .into_iter()
        .chain([root().join("README.md")])
    {
        let (page, folder) = (read(&path), Folder::new());
        folder.write("data/co2_weekly.csv", read("data/co2_weekly.csv"));
        for line in fenced(&page, "console")
            .into_iter()
            .flat_map(str::lines)
            .filter_map(|line| line.strip_prefix("$ rff "))
        {
            folder.run(line);
            examples += 1;
        }
        for config in fenced(&page, "json") {
            folder.write("example.json", config);
            folder.run("fit --config example.json");
        }
        for link in page
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
            .filter(|link| !link.starts_with("http"))
        {
            assert!(
                path.with_file_name(link).exists(),
                "{}: {link}",
                path.display()
            );
        }
    }
    assert!(examples >= 15, "{examples}");
}

#[test]
fn every_shipped_config_runs() {
    let folder = Folder::new();
    folder.run("reproduce --out papers");
    let page = folder.text("papers/index.html");
    assert!(page.matches("<img").count() >= 30 && !page.contains("src=\"http"));
    let numbers = folder.table("papers/numbers.csv");
    assert_eq!(numbers.numbers("computed").len(), numbers.0.len());

    folder.run("fit --config co2.json --out co2");
    let metrics = folder.table("co2/metrics.csv");
    assert!(metrics.number("test_rmse") < 0.45 && (metrics.number("coverage") - 0.95).abs() < 0.03);
    let records: String = files(folder.path(""), "json").iter().map(read).collect();
    for path in files("configs", "json")
        .iter()
        .filter(|path| !path.ends_with("schema.json") && !path.ends_with("slovakia.json"))
    {
        let config: serde_json::Value = serde_json::from_str(&read(path)).unwrap();
        assert!(
            records.contains(&config["description"].to_string()),
            "nothing ran {}",
            path.display()
        );
    }
}

#[test]
fn the_configs_folder_is_what_is_built_in() {
    let (folder, shipped) = (Folder::new(), files("configs", "json"));
    assert_eq!(folder.run("config").0.lines().count(), shipped.len());
    for path in shipped {
        assert_eq!(
            folder
                .run(&format!("config {}", path.file_name().unwrap().display()))
                .0,
            read(&path),
            "{}",
            path.display()
        );
    }
    assert!(folder.run("completions bash").0.contains("--standardize"));
}

#[test]
fn files_of_format_version_1_still_open() {
    let folder = Folder::new();
    for path in ["csv", "json", "safetensors"]
        .into_iter()
        .flat_map(|ending| files("tests/fixtures/v1", ending))
    {
        folder.write(
            &path.file_name().unwrap().to_string_lossy(),
            std::fs::read(&path).unwrap(),
        );
    }
    let assert_gives = |arguments: &str, expected: &str| {
        let (found, expected) = (
            Table::parse(&folder.run(&format!("predict {arguments}")).0),
            folder.table(expected),
        );
        for column in expected.0[0].keys() {
            match expected.texts(column)[0].parse::<f64>() {
                Ok(_) => assert_close(&found.numbers(column), &expected.numbers(column), 1e-9),
                Err(_) => assert_eq!(found.texts(column), expected.texts(column)),
            }
        }
    };
    for (model, flags) in [
        ("exact", "--std"),
        ("nystrom", "--std"),
        ("lattice", "--std"),
        ("projected", ""),
        ("logistic", ""),
    ] {
        assert_gives(
            &format!("{model}.safetensors rows.csv {flags}"),
            &format!("{model}.csv"),
        );
    }
    for (plan, expected) in [("nystrom", "nystrom.csv"), ("lattice", "lattice.csv")] {
        folder.run(&format!(
            "shard merge {plan}-plan.safetensors {plan}-partial.safetensors --out merged"
        ));
        assert_gives("merged rows.csv --std", expected);
    }
    folder.run("fit --config run.json --out again");
    assert_gives("again rows.csv --std", "exact.csv");
}

#[test]
fn imports_run_one_way() {
    const LAYERS: [&str; 14] = [
        "error",
        "text",
        "files",
        "numeric",
        "kernel",
        "data",
        "features",
        "solve",
        "model",
        "analysis",
        "config",
        "report",
        "experiment",
        "cli",
    ];
    for (height, layer) in LAYERS.into_iter().enumerate() {
        let own = |path: &PathBuf| {
            path.starts_with(root().join("src").join(layer))
                || path.ends_with(format!("src/{layer}.rs"))
        };
        let sources: Vec<PathBuf> = files("src", "rs").into_iter().filter(own).collect();
        assert!(!sources.is_empty(), "{layer}");
        for (path, higher) in sources.iter().flat_map(|path| {
            LAYERS[height + 1..]
                .iter()
                .map(move |higher| (path, higher))
        }) {
            assert!(
                !read(path).contains(&format!("crate::{higher}")),
                "{} imports {higher}",
                path.display()
            );
        }
    }
}
