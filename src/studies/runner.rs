//! Runs a study at each point of its grid, and joins the points' results.

use serde_json::json;

use super::Experiment;
use super::cells::{Cells, Part};
use super::trials::{self, Kind};
use crate::config::{Config, Point};
use crate::error::{Result, refuse};
use crate::numeric::progress::Task;
use crate::observer::Observer;
use crate::report::chart::Chart;
use crate::report::{Cell, Outcome};

/// A study, and where it keeps its cells.
pub struct Runner<'a> {
    /// The subcommand as it is typed.
    pub command: &'a str,
    /// What it does where it is not a study of trials, if it is ever anything else.
    pub experiment: Option<Experiment>,
    pub cells: &'a Cells,
    pub observer: &'a dyn Observer,
}

/// A point that has been run.
struct Done {
    /// The point in words.
    title: String,
    /// The point's cell in the column of each axis.
    labels: Vec<(String, Cell)>,
    outcome: Outcome,
}

impl Runner<'_> {
    /// Does whatever cells are missing, and gives the whole result.
    pub fn run(&self, config: &Config) -> Result<Outcome> {
        let mut outcome = Outcome::new(config);
        let mut done = self.run_points(config, Part::WHOLE)?;
        match done.pop_if(|only| only.labels.is_empty()) {
            Some(only) => outcome = only.outcome,
            None if done.is_empty() => {
                refuse!("every point of the grid was skipped. Name other methods.")
            }
            None => join(done, &mut outcome),
        }
        if config
            .grid
            .keys()
            .any(|axis| ["method", "s"].contains(&axis.as_str()))
        {
            outcome.config = config.clone();
        }

        if let Some(kind) = Kind::named(self.command) {
            trials::present(kind, &mut outcome)?;
        }
        Ok(outcome)
    }

    /// Does the missing cells of one `part`.
    pub fn run_part(&self, config: &Config, part: Part) -> Result<()> {
        if config.grid.is_empty() && Kind::of(self.command, config).is_none() {
            refuse!(
                "this study is one piece of work, so --part has nothing to divide. Drop it, or give a \"grid\" or --series."
            );
        }
        self.run_points(config, part).map(drop)
    }

    fn run_points(&self, config: &Config, part: Part) -> Result<Vec<Done>> {
        let mut points = config.points()?;
        if !config.grid.is_empty() && Kind::of(self.command, &points[0].config).is_some() {
            points = config.with_lists_for_axes()?.points()?;
        }
        if points.len() > 1 || part != Part::WHOLE {
            points
                .iter()
                .try_for_each(|point| point.config.require_files("a grid or a part"))?;
        }

        let count = points.len();
        let task = (count > 1).then(|| Task::new("grid", count));
        let mut done = Vec::new();
        for (place, Point { labels, config }) in points.into_iter().enumerate() {
            let title = config.point.clone().unwrap_or_default();
            let outcome = match part.share_of(place, count) {
                Some(share) => self.run_point(&config, share),
                None => Ok(None),
            };
            match outcome {
                Ok(outcome) => done.extend(outcome.map(|outcome| {
                    Done {
                        labels: labels
                            .into_iter()
                            .map(|(axis, label)| (axis, Cell::from_json(label)))
                            .collect(),
                        title,
                        outcome,
                    }
                })),
                Err(cause) if title.is_empty() => return Err(cause),
                Err(cause) if cause.is_unsuitable() => {
                    self.observer.note(&format!("{title} is skipped: {cause}"))
                }
                Err(cause) => return Err(cause.at(format!("at {title}"))),
            }
            if let Some(task) = &task {
                task.advance(1);
            }
        }
        Ok(done)
    }

    /// A study of trials has a cell for each of them. Any other is one cell at each point.
    fn run_point(&self, config: &Config, part: Part) -> Result<Option<Outcome>> {
        if let Some(kind) = Kind::of(self.command, config) {
            return trials::run(kind, config, self.cells, part, self.observer).map(Some);
        }
        let experiment = self
            .experiment
            .expect("only a study of trials has no other experiment");
        let compute = || experiment(config, self.observer);
        if config.point.is_none() {
            return compute().map(Some);
        }

        if self.command == "fit" {
            self.observer
                .note("a grid saves no models; fit one of its points for that");
        }
        let key = self.cells.key(config)?.with(json!(self.command));
        part.takes(0)
            .then(|| self.cells.get_or(&key, compute))
            .transpose()
    }
}

/// The column of an axis is named after it, unless a table has a column of that name with other
/// values.
fn column_of(axis: usize, done: &[Done]) -> String {
    let name = &done[0].labels[axis].0;
    let clashes = done.iter().any(|point| {
        let label = &point.labels[axis].1;
        let differs = |cell: &Cell| {
            cell != label && (cell.number().is_none() || cell.number() != label.number())
        };
        let mut tables = point.outcome.tables.iter().filter(|table| table.has(name));
        tables.any(|table| table.cells(name).any(differs))
    });
    if clashes {
        format!("grid_{name}")
    } else {
        name.clone()
    }
}

/// Stacks the points' tables under a leading column for each axis, and their charts as panels.
fn join(done: Vec<Done>, whole: &mut Outcome) {
    let columns = Vec::from_iter((0..done[0].labels.len()).map(|axis| column_of(axis, &done)));
    let mut charts: Vec<(String, Vec<(String, Chart)>)> = Vec::new();

    for Done {
        title,
        labels,
        outcome,
    } in done
    {
        whole
            .text
            .push(format!("At {title}:\n{}", outcome.text.join("\n\n")));
        for mut table in outcome.tables {
            for (column, (_, label)) in columns.iter().zip(&labels).rev() {
                table = table.led_by(column, label);
            }
            whole.add_rows(table);
        }

        for chart in outcome.charts {
            match charts.iter_mut().find(|(name, _)| *name == chart.name) {
                Some((_, same)) => same.push((title.clone(), chart)),
                None => charts.push((chart.name.clone(), vec![(title.clone(), chart)])),
            }
        }
    }
    whole.charts.extend(
        charts
            .into_iter()
            .map(|(name, same)| Chart::joined(&name, same)),
    );
}
