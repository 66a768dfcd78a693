//! The manual: its examples run, its links lead somewhere, and its tutorials show what rff prints.

use std::path::{Path, PathBuf};

use crate::common::{Folder, file_name, files, read, root};

/// The share by which a printed number may differ from the one that a tutorial shows. Processors
/// round differently, and tuning magnifies that.
const TOLERANCE: f64 = 0.05;

/// A line of shown output that stands for any number of printed lines, or for none.
const ELLIPSIS: &str = "...";

/// A larger table in `data` is one that a developer has put there for the benchmark.
const LARGEST_SHIPPED_TABLE_BYTES: u64 = 200_000;

fn pages() -> Vec<PathBuf> {
    let mut pages = files("docs", "md");
    pages.push(root().join("README.md"));
    pages
}

fn tutorials() -> PathBuf {
    root().join("docs/tutorials")
}

/// A folder with the shipped tables, where commands run as they do in the root of a clone.
fn with_data() -> Folder {
    let folder = Folder::new();
    for path in files("data", "csv") {
        if path.metadata().unwrap().len() <= LARGEST_SHIPPED_TABLE_BYTES {
            folder.write(&format!("data/{}", file_name(&path)), read(&path));
        }
    }
    folder
}

/// The contents of a page's code blocks in one language.
fn code_blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    let blocks = page.split("```").skip(1).step_by(2);
    blocks
        .filter_map(|block| block.strip_prefix(language))
        .collect()
}

/// The targets of a page's links and pictures, without their anchors.
fn links(page: &str) -> Vec<&str> {
    page.split("](")
        .skip(1)
        .map(|after_text| after_text.split([')', '#']).next().unwrap())
        .collect()
}

fn filled_lines(text: &str) -> Vec<&str> {
    let lines = text.lines().map(str::trim);
    lines.filter(|line| !line.is_empty()).collect()
}

/// A command in a `console` block, and the lines of standard output that are shown under it.
struct Example<'a> {
    arguments: &'a str,
    shown: Vec<&'a str>,
}

fn examples(page: &str) -> Vec<Example<'_>> {
    let mut examples = Vec::new();
    for block in code_blocks(page, "console") {
        for text in block.split("\n$ rff ").skip(1) {
            let (arguments, output) = text.split_once('\n').unwrap_or((text, ""));
            let shown = filled_lines(output);
            examples.push(Example { arguments, shown });
        }
    }
    examples
}

/// The words and numbers of a line of prose, of a table or of CSV.
fn words(line: &str) -> Vec<&str> {
    line.split([' ', ','])
        .map(|word| word.trim_end_matches('.'))
        .filter(|word| !word.is_empty())
        .collect()
}

fn word_agrees(shown: &str, printed: &str) -> bool {
    match (shown.parse::<f64>(), printed.parse::<f64>()) {
        (Ok(shown), Ok(printed)) => (printed - shown).abs() <= TOLERANCE * shown.abs(),
        _ => shown == printed,
    }
}

fn line_agrees(shown: &str, printed: &str) -> bool {
    let (shown, printed) = (words(shown), words(printed));
    shown.len() == printed.len() && shown.iter().zip(&printed).all(|(a, b)| word_agrees(a, b))
}

/// Whether the shown lines account for all the printed ones, in order.
fn output_agrees(shown: &[&str], printed: &[&str]) -> bool {
    let Some((&first, rest)) = shown.split_first() else {
        return printed.is_empty();
    };
    if first == ELLIPSIS {
        return (0..=printed.len()).any(|skipped| output_agrees(rest, &printed[skipped..]));
    }
    !printed.is_empty() && line_agrees(first, printed[0]) && output_agrees(rest, &printed[1..])
}

/// Runs a tutorial's commands in order, and checks the output and the pictures that it shows.
fn check_tutorial(name: &str) {
    let page = read(tutorials().join(name));
    let folder = with_data();

    let examples = examples(&page);
    assert!(!examples.is_empty(), "{name} has no commands");
    for Example { arguments, shown } in examples {
        let (printed, _) = folder.run(arguments);
        assert!(
            output_agrees(&shown, &filled_lines(&printed)),
            "under `rff {arguments}`, {name} shows\n{}\n\nbut rff prints\n{printed}",
            shown.join("\n")
        );
    }

    let charts = files(folder.path(""), "png");
    let mut pictures = links(&page);
    pictures.retain(|link| link.ends_with(".png"));
    assert!(!pictures.is_empty(), "{name} has no pictures");
    for picture in pictures {
        let wanted = file_name(Path::new(picture));
        let is_drawn = charts.iter().any(|chart| file_name(chart) == wanted);
        assert!(is_drawn, "no command of {name} draws {picture}");
    }
}

#[test]
fn the_tutorial_on_the_paper_is_true() {
    check_tutorial("paper.md");
}

#[test]
fn the_tutorial_on_a_table_is_true() {
    check_tutorial("table.md");
}

#[test]
fn the_tutorial_on_a_series_is_true() {
    check_tutorial("series.md");
}

#[test]
fn the_tutorial_on_a_map_is_true() {
    check_tutorial("map.md");
}

#[test]
fn every_tutorial_has_a_test() {
    let this_file = read("tests/suite/manual.rs");
    // One that needs NumPy has its test among Python's.
    let in_python: String = files("tests/python", "py").iter().map(read).collect();
    for path in files(tutorials(), "md") {
        let name = file_name(&path);
        let is_tested = this_file.contains(&format!("check_tutorial({name:?})"))
            || in_python.contains(&format!("\"tutorials\" / {name:?}"));
        assert!(is_tested, "no test runs {name}");
    }
}

#[test]
fn shown_output_may_differ_only_by_rounding_and_ellipses() {
    let printed = ["method  rmse", "exact  0.51", "Expect 0.302."];
    assert!(output_agrees(&["...", "exact 0.5", "..."], &printed));
    assert!(output_agrees(&["...", "Expect 0.3.", "..."], &printed));

    assert!(!output_agrees(&["...", "exact 0.6", "..."], &printed));
    assert!(!output_agrees(&["...", "lattice 0.5", "..."], &printed));
    assert!(!output_agrees(&["...", "exact", "..."], &printed));
    assert!(!output_agrees(&["...", "exact 0.5"], &printed));
    assert!(!output_agrees(&["exact 0.5", "..."], &printed));
}

#[test]
fn the_examples_of_the_docs_run() {
    let mut count = 0;
    for path in pages() {
        if path.starts_with(tutorials()) {
            continue;
        }
        let page = read(&path);
        let folder = with_data();

        for example in examples(&page) {
            folder.run(example.arguments);
            count += 1;
        }

        for config in code_blocks(&page, "json") {
            folder.write("example.json", config);
            let is_grid = config.contains("\"grid\"");
            let study = if is_grid { "compare" } else { "fit" };
            folder.run(&format!("{study} --config example.json"));
        }
    }
    assert!(count >= 15, "{count}");
}

#[test]
fn the_links_of_the_docs_lead_to_files() {
    for path in pages() {
        for link in links(&read(&path)) {
            let is_found = link.starts_with("http") || path.with_file_name(link).exists();
            assert!(is_found, "{}: {link}", path.display());
        }
    }
}
