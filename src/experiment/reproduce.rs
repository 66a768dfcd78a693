//! `rff reproduce`: every study of the catalogue, and one page that shows them.

use std::path::Path;

use super::Listener;
use super::catalogue::{Entry, SLOVAKIA_DATA, entries};
use crate::config::Config;
use crate::error::Result;
use crate::report::page::{Section, page};
use crate::report::{Outcome, Table, row};
use crate::text::counted;

/// Runs a command line, without the program's name, and writes its results to a folder.
pub type Runner<'a> = &'a dyn Fn(&[&str], &Path) -> Result<Outcome>;

const INTRODUCTION: &str = "Each part shows the command that makes it, its charts, and the paper's figures beside those just \
    computed. Its tables lie beside this page, in a folder for each part.";

fn section(entry: &Entry, command: String, outcome: Option<Outcome>, all: &mut Table) -> Section {
    let mut numbers = Table::new("numbers", "quantity published computed");
    for (figure, outcome) in entry
        .figures
        .iter()
        .zip(std::iter::repeat(outcome.as_ref()).flatten())
    {
        let table = outcome
            .table(figure.table)
            .map(|table| table.select(&figure.row));
        let computed = table.and_then(|table| table.numbers(figure.column).first().copied());
        numbers.push(row![&figure.quantity[..], figure.published, computed]);
        all.push(row![
            entry.folder,
            &figure.quantity[..],
            figure.published,
            computed
        ]);
    }
    let (charts, tables) = outcome
        .map(|outcome| (outcome.charts, outcome.tables))
        .unwrap_or_default();
    let shown = tables
        .into_iter()
        .filter(|table| entry.shown.contains(&table.name));
    Section {
        paper: entry.paper,
        title: entry.title,
        command,
        remark: entry.remark,
        charts,
        tables: [numbers].into_iter().chain(shown).collect(),
    }
}

pub fn run(
    is_full: bool,
    seed: Option<u64>,
    folder: &Path,
    runner: Runner,
    listener: &dyn Listener,
) -> Result<Outcome> {
    let mut outcome = Outcome::new(&Config::default());
    outcome.config.run.seed = seed;
    let (mut numbers, mut sections) = (
        Table::new("numbers", "part quantity published computed"),
        Vec::new(),
    );
    for entry in entries() {
        let seed = seed.map_or(String::new(), |seed| format!("--seed {seed}"));
        let line = format!(
            "{} {} {seed}",
            entry.command,
            if is_full { entry.full } else { "" }
        );
        let arguments: Vec<&str> = line.split_whitespace().collect();
        let command = format!("rff {}", arguments.join(" "));
        let is_possible = !entry.command.contains("slovakia") || Path::new(SLOVAKIA_DATA).exists();
        listener.note(&if is_possible {
            command.clone()
        } else {
            format!("passing over {command}: there is no {SLOVAKIA_DATA}")
        });
        let result = is_possible
            .then(|| runner(&arguments, &folder.join(entry.folder)))
            .transpose()?;
        outcome.lap(entry.folder);
        sections.push(section(&entry, command, result, &mut numbers));
    }
    outcome
        .files
        .push(("index.html", page(INTRODUCTION, &sections)?.into_bytes()));
    outcome.show(numbers, "part quantity published computed");
    let charts = sections.iter().map(|section| section.charts.len()).sum();
    outcome.text.push(format!(
        "Open {} to see these with the {}.",
        folder.join("index.html").display(),
        counted(charts, "chart")
    ));
    Ok(outcome)
}
