//! `rff plot`: draws a run's charts again from its folder, for a paper.
//!
//! A study of trials is drawn from its tables, and so is any table whose columns are asked for. The
//! other charts are drawn from their saved descriptions.

use std::path::Path;

use super::trials::{Figures, Kind, columns, paper_files, qualities};
use crate::error::{Result, refuse};
use crate::numeric::parallel;
use crate::report::chart::{self, AxisEdits, Chart, Format, relabelled};
use crate::report::{Cell, Table, record};
use crate::text::{listed, name_of, quoted, suggestion};

pub struct Plot<'a> {
    pub folder: &'a Path,
    /// The methods to show. Without any, all are shown, and so for the charts.
    pub methods: &'a [String],
    pub charts: &'a [String],
    pub table: Option<&'a str>,
    pub x: Option<&'a str>,
    pub y: &'a [String],
    /// Pairs of old and new words.
    pub labels: &'a [(String, String)],
    pub x_edits: AxisEdits,
    pub y_edits: AxisEdits,
    /// In points.
    pub width: Option<f64>,
    pub formats: &'a [Format],
}

/// The names and contents of some files.
type Files = Vec<(String, Vec<u8>)>;

/// Refuses any of the `names` that a user gave and that is not `known`.
fn check_names(names: &[String], known: &[String], flag: &str) -> Result<()> {
    match names.iter().find(|name| !known.contains(name)) {
        Some(name) if known.is_empty() => refuse!(
            "{flag} {} matches nothing in these charts. Drop it.",
            quoted(name)
        ),
        Some(name) => refuse!(
            "{flag} cannot be {}. {}",
            quoted(name),
            suggestion(name, known.iter().map(String::as_str))
        ),
        None => Ok(()),
    }
}

/// A name that is safe for a file, whatever a table's columns are called.
fn file_stem(name: &str) -> String {
    name.replace(|c: char| !c.is_alphanumeric() && c != '-', "_")
}

impl Plot<'_> {
    pub fn files(&self) -> Result<Files> {
        let run = record::earlier_run(self.folder);
        let Some(command) = run["command"].as_str() else {
            refuse!(
                "{} holds no finished run, as it has no {}. Name the folder that a study wrote.",
                self.folder.display(),
                record::FILE_NAME
            );
        };
        let names = record::earlier_files(self.folder, command);
        let tables = Vec::from_iter(
            names
                .iter()
                .filter_map(|name| name.strip_suffix(".csv"))
                .map(str::to_owned),
        );
        let kind = Kind::named(command).filter(|_| tables.iter().any(|name| name == "timings"));

        // A label for a column is also one for its title.
        let mut labels = self.labels.to_vec();
        labels.extend(
            self.labels
                .iter()
                .map(|(old, new)| (columns::title(old), new.clone())),
        );

        let (mut charts, mut files) =
            match kind.filter(|kind| self.table.is_none_or(|name| name == kind.table())) {
                Some(kind) => self.of_trials(kind, &labels)?,
                None if self.table.is_some() || self.x.is_some() || !self.y.is_empty() => {
                    (vec![self.of_table(&tables)?], Vec::new())
                }
                None if !names.iter().any(|name| name == chart::SAVED_FILE) => refuse!(
                    "the run in {} saved no charts. Choose columns of its tables with --x and --y.",
                    self.folder.display()
                ),
                None => (self.as_saved(Vec::new())?, Vec::new()),
            };

        check_names(
            self.charts,
            &Vec::from_iter(charts.iter().map(|chart| chart.name.clone())),
            "--chart",
        )?;
        charts.retain(|chart| self.charts.is_empty() || self.charts.contains(&chart.name));
        let in_tables = kind.map(|kind| self.words_of_summary(kind)).transpose()?;
        self.edit(&mut charts, &labels, in_tables.unwrap_or_default())?;

        let jobs = charts
            .iter()
            .flat_map(|chart| self.formats.iter().map(move |&format| (chart, format)));
        let drawn = parallel::try_map(jobs, |(chart, format)| {
            let name = format!("{}.{}", file_stem(&chart.name), name_of(format));
            chart::export(chart, format, self.width).map(|bytes| (name, bytes))
        })?;
        files.splice(..0, drawn);
        Ok(files)
    }

    fn figures(
        &self,
        table: &Table,
        timings: Option<&Table>,
        kind: Option<Kind>,
    ) -> Result<Figures> {
        let mut figures = Figures::new(table, timings, kind);
        check_names(self.methods, &figures.methods(), "--method")?;
        if !self.methods.is_empty() {
            figures.keep(self.methods);
        }
        for column in self.x.into_iter().chain(self.y.iter().map(String::as_str)) {
            figures.check_column(column)?;
        }
        Ok(figures)
    }

    fn chosen_chart(&self, figures: &Figures) -> Chart {
        let x = self.x.or(figures.default_x());
        let y = Vec::from_iter(self.y.iter().map(String::as_str));
        figures.chart(
            &format!("{}_by_{}", y.join("_"), x.unwrap_or("method")),
            x,
            &y,
        )
    }

    /// The charts, and the summary in LaTeX and Markdown.
    fn of_trials(&self, kind: Kind, labels: &[(String, String)]) -> Result<(Vec<Chart>, Files)> {
        let trials = Table::read(self.folder, kind.table())?;
        let figures = self.figures(
            &trials,
            Some(&Table::read(self.folder, "timings")?),
            Some(kind),
        )?;

        let mut measures = Vec::from_iter(self.y.iter().map(String::as_str));
        let charts = if !measures.is_empty() {
            vec![self.chosen_chart(&figures)]
        } else if self.x.is_some() {
            figures.usual(kind, self.x)
        } else {
            self.as_saved(figures.usual(kind, None))?
        };
        if measures.is_empty() {
            measures = qualities(&trials);
        }

        let summary = Table::read(self.folder, kind.summary())?;
        let mut kept = summary.emptied();
        // Like a chart, a table of other measures has another name, so that it replaces none in a paper.
        if !self.y.is_empty() {
            kept.name = file_stem(&self.y.join("_"));
        }
        for name in figures
            .methods()
            .into_iter()
            .filter(|_| summary.has("method"))
        {
            kept.append(summary.select(&[("method", name.into())]));
        }
        Ok((
            charts,
            paper_files(
                &kept,
                &measures,
                columns::caveats(&trials, &measures),
                labels,
            ),
        ))
    }

    /// The names and the values of the columns that tell a summary's rows apart, and its measures.
    fn words_of_summary(&self, kind: Kind) -> Result<Vec<String>> {
        let summary = Table::read(self.folder, kind.summary())?;
        let mut words = Vec::new();
        for column in columns::of_grid_and(&summary, &["method", "s", "target", "measure"]) {
            words.push(column.to_owned());
            words.extend(summary.distinct(column).iter().map(Cell::plain));
        }
        Ok(words)
    }

    /// The chart of the table that is named, or else of the first that has the columns.
    fn of_table(&self, tables: &[String]) -> Result<Chart> {
        check_names(
            &Vec::from_iter(self.table.map(str::to_owned)),
            tables,
            "--table",
        )?;
        let (Some(x), [y, ..]) = (self.x, self.y) else {
            refuse!("a chart of a table needs both --x and --y, each the name of a column.");
        };
        for name in tables
            .iter()
            .filter(|name| self.table.is_none_or(|named| named == *name))
        {
            let table = Table::read(self.folder, name)?;
            if self.table.is_some() || (table.has(x) && table.has(y)) {
                return Ok(self.chosen_chart(&self.figures(&table, None, None)?));
            }
        }
        refuse!(
            "none of the tables has both {} and {}. They are {}.",
            quoted(x),
            quoted(y),
            listed(tables)
        )
    }

    /// The charts that were `redrawn` from tables, and the run's others as it saved them.
    fn as_saved(&self, redrawn: Vec<Chart>) -> Result<Vec<Chart>> {
        let mut saved = chart::read(self.folder)?;
        saved.retain(|chart| redrawn.iter().all(|own| own.name != chart.name));

        let mut others = Vec::from_iter(saved.iter().flat_map(Chart::methods).cloned());
        others.sort();
        others.dedup();
        if redrawn.is_empty() {
            check_names(self.methods, &others, "--method")?;
        }
        others.retain(|name| !self.methods.is_empty() && !self.methods.contains(name));
        saved.iter_mut().for_each(|chart| chart.leave_out(&others));
        saved.retain(|chart| !chart.is_empty());
        Ok([redrawn, saved].concat())
    }

    /// A label for words that are neither in the charts nor `in_tables` is most likely a slip.
    fn edit(
        &self,
        charts: &mut [Chart],
        labels: &[(String, String)],
        in_tables: Vec<String>,
    ) -> Result<()> {
        let mut known = in_tables;
        for chart in charts {
            for text in chart.texts_mut() {
                known.extend(
                    text.split(", ")
                        .chain([text.as_str()])
                        .filter(|part| !part.is_empty())
                        .map(str::to_owned),
                );
                *text = relabelled(text, labels);
            }
            if let Err(cause) = chart.edit_axes(&self.x_edits, &self.y_edits) {
                refuse!(
                    "{}: {cause}. Give a range above zero, or a linear scale.",
                    chart.name
                );
            }
        }

        let unused = self
            .labels
            .iter()
            .filter(|(old, _)| !known.contains(old) && !known.contains(&columns::title(old)));
        let unused = Vec::from_iter(unused.map(|(old, _)| old.clone()));
        known.sort();
        known.dedup();
        check_names(&unused, &known, "--label")
    }
}
