//! `rff reproduce`: runs every study of the catalogue, and makes one page that shows them.

use std::collections::HashMap;
use std::path::Path;

use super::catalogue::{self, COMPARISON_COLUMNS, Entry, Paper};
use crate::config::Config;
use crate::error::Result;
use crate::observer::Observer;
use crate::report::page::{Section, page};
use crate::report::{Outcome, Table, row};
use crate::text::counted;

/// Runs a command line, without the program's name, and writes its results to a folder.
pub type Runner<'a> = &'a dyn Fn(&[&str], &Path) -> Result<Outcome>;

const PAGE_FILE: &str = "index.html";

const INTRODUCTION: [&str; 2] = [
    "Each part shows the command that makes it, the paper's numbers beside those just computed, \
    and its charts. The full tables lie beside this page, in a folder for each part.",
    "Most published numbers are random. Where one is a single draw, \"low\" and \"high\" are the \
    5% and 95% points of rff's own draws, and the verdict says whether the published draw lies \
    inside them. About one draw in ten lies outside by chance. Where the paper gives a 95% \
    confidence interval, they are the ends of rff's, and the verdict says whether the two \
    overlap. Any other number is the \"same\" if rff's rounds to the printed digits.",
];

/// The flags of `rff reproduce` that reach each study.
#[derive(Clone, Copy)]
struct Flags {
    is_full: bool,
    seed: Option<u64>,
}

impl Flags {
    /// An entry's command line, without the program's name.
    fn command(self, entry: &Entry) -> String {
        let mut command = entry.command.to_owned();
        if self.is_full {
            for flags in entry.full_flags {
                command += &format!(" {flags}");
            }
        }
        if let Some(seed) = self.seed {
            command += &format!(" --seed {seed}");
        }
        command
    }
}

pub fn run(
    is_full: bool,
    seed: Option<u64>,
    folder: &Path,
    runner: Runner,
    observer: &dyn Observer,
) -> Result<Outcome> {
    let flags = Flags { is_full, seed };
    let papers = catalogue::papers();
    let mut outcome = Outcome::new(&Config::default());
    outcome.config.run.seed = seed;

    // All the studies run before any is shown, as a number may take its range from a later one.
    let mut studies = HashMap::new();
    for entry in papers.iter().flat_map(|paper| &paper.entries) {
        let command = flags.command(entry);
        if let Some(file) = entry.needs_file
            && !Path::new(file).exists()
        {
            observer.note(&format!("passing over rff {command}: there is no {file}"));
        } else {
            observer.note(&format!("rff {command}"));
            let arguments: Vec<&str> = command.split_whitespace().collect();
            studies.insert(entry.part, runner(&arguments, &folder.join(entry.part))?);
        }
        outcome.lap(entry.part);
    }

    let sections = sections(&papers, flags, &studies);
    let html = page(&INTRODUCTION, &sections)?;
    outcome.files.push((PAGE_FILE.into(), html.into_bytes()));

    let numbers = all_numbers(&sections);
    let columns = numbers.columns().join(" ");
    outcome.show(numbers, &columns);

    let charts = sections.iter().map(|section| section.charts.len()).sum();
    outcome.text.push(format!(
        "Open {} to see these explained, with the {}.",
        folder.join(PAGE_FILE).display(),
        counted(charts, "chart")
    ));
    Ok(outcome)
}

/// A section of the page for each entry, whether or not its study could run.
fn sections(
    papers: &[Paper],
    flags: Flags,
    studies: &HashMap<&'static str, Outcome>,
) -> Vec<Section> {
    let mut sections = Vec::new();
    for paper in papers {
        for entry in &paper.entries {
            let mut tables = Vec::new();
            let mut charts = Vec::new();
            if let Some(study) = studies.get(entry.part) {
                let is_shown = |table: &&Table| entry.shown_tables.contains(&table.name.as_str());
                tables.extend(study.tables.iter().filter(is_shown).cloned());
                charts.clone_from(&study.charts);
            }

            sections.push(Section {
                paper: paper.citation,
                title: entry.title,
                anchor: entry.part,
                command: format!("rff {}", flags.command(entry)),
                remark: entry.remark,
                numbers: numbers(entry, studies),
                tables,
                charts,
            });
        }
    }
    sections
}

/// The published numbers of one entry, beside ours.
fn numbers(entry: &Entry, studies: &HashMap<&'static str, Outcome>) -> Table {
    let mut table = Table::new("numbers", COMPARISON_COLUMNS);
    for published in &entry.published {
        table.push(published.compare(studies));
    }
    table
}

/// The published numbers of every section, each with the name of its part in front.
fn all_numbers(sections: &[Section]) -> Table {
    let mut columns = vec!["part"];
    columns.extend(COMPARISON_COLUMNS.split_whitespace());

    let mut table = Table::with_columns("numbers", columns);
    for section in sections {
        for comparison in &section.numbers.rows {
            table.push([row![section.anchor], comparison.clone()].concat());
        }
    }
    table
}
