//! Draws a tidy table: a curve or a dot for each method, in a panel for each point of any grid.
//!
//! It needs nothing but the tables, so `rff plot` draws from their files just as a run does.

use std::collections::HashMap;

use super::columns::{self, QUALITY};
use super::kind::Kind;
use super::panels::{Along, curves, dots, value_range};
use crate::error::{Result, refuse};
use crate::features::Method;
use crate::report::chart::{Chart, Style};
use crate::report::{Cell, Conditions, Table};
use crate::text::{quoted, suggestion, variant_named};

/// More panels than this could not be read, and the chart says that it leaves them out.
const MOST_POINTS: usize = 48;
/// Up to this many points lie side by side, with a row for each measure.
const MOST_ABREAST: usize = 4;
/// The size of a panel in such a row, in pixels.
const SMALL_PANEL: (f64, f64) = (260.0, 210.0);

/// The size of a panel of dots, in pixels. Its height grows with the number of methods.
const DOTS_WIDTH: f64 = 300.0;
const HEIGHT_PER_METHOD: f64 = 30.0;
const SPARE_HEIGHT: f64 = 20.0;

/// Random frequencies get a panel of their own if another method's Frobenius error is this many
/// times below all of theirs. They differ among themselves by factors of about two, which each
/// further decade makes harder to see.
const FAR_BELOW: f64 = 10.0;

pub struct Figures {
    /// The rows, with their times.
    rows: Table,
    /// None for a table that is not of trials.
    kind: Option<Kind>,
    styles: Vec<Style>,
}

/// Adds the columns of `timings` to the `rows` of the same cells.
fn add_times(rows: &mut Table, timings: &Table) {
    let keys = columns::of_grid_and(timings, &["method", "s", "trial"]);
    if !keys.iter().all(|key| rows.has(key)) {
        return;
    }
    let places: HashMap<_, _> = timings
        .rows
        .iter()
        .map(|row| (timings.key(row, &keys), row))
        .collect();
    let found = Vec::from_iter(
        rows.rows
            .iter()
            .map(|row| places.get(&rows.key(row, &keys))),
    );
    for (position, column) in timings.columns().iter().enumerate() {
        if !rows.has(column) {
            rows.push_column(
                column,
                found
                    .iter()
                    .map(|row| row.map(|row| row[position].clone()).into()),
            );
        }
    }
}

/// "λ = 0.1", or for a name such as a table's just that.
fn title(point: &Conditions) -> String {
    let part = |(column, label): &(&str, Cell)| match label {
        Cell::Text(name) if !["true", "false"].contains(&name.as_str()) => name.clone(),
        _ if *column == "s" => format!("s = {}", label.brief()),
        _ => format!("{} = {}", columns::title(column), label.brief()),
    };
    Vec::from_iter(
        point
            .iter()
            .filter(|(_, label)| *label != Cell::Empty)
            .map(part),
    )
    .join(", ")
}

impl Figures {
    pub fn new(table: &Table, timings: Option<&Table>, kind: Option<Kind>) -> Self {
        let mut rows = table.clone();
        if !table.has("method") {
            rows = rows.led_by("method", &table.name.as_str().into());
        }
        if let Some(timings) = timings {
            add_times(&mut rows, timings);
        }

        Self {
            styles: Style::of_each(&rows.methods()),
            rows,
            kind,
        }
    }

    pub fn methods(&self) -> Vec<String> {
        self.styles.iter().map(|style| style.name.clone()).collect()
    }

    /// Keeps these methods, in this order. Each keeps its colour and its marker.
    pub fn keep(&mut self, names: &[String]) {
        let styles = names
            .iter()
            .filter_map(|name| self.styles.iter().find(|style| style.name == *name));
        self.styles = styles.cloned().collect();
        let mut kept = self.rows.emptied();
        for style in &self.styles {
            kept.append(style.rows_of(&self.rows));
        }
        self.rows = kept;
    }

    /// Refuses a user's name for a column that has no numbers to draw.
    pub fn check_column(&self, column: &str) -> Result<()> {
        let all = self.rows.columns().iter().map(String::as_str);
        let numeric = all.filter(|own| self.rows.is_numeric(own));
        if !numeric.clone().any(|own| own == column) {
            refuse!(
                "{}.csv has no numbers in a column {}. {}",
                self.rows.name,
                quoted(column),
                suggestion(column, numeric)
            );
        }
        Ok(())
    }

    fn varies(&self, column: &str) -> bool {
        self.rows.has(column) && self.rows.distinct(column).len() > 1
    }

    /// What the curves run along if nothing is asked for. Without any, the methods are dots.
    pub fn default_x(&self) -> Option<&str> {
        match self.kind {
            Some(Kind::LearningCurve) if self.rows.has("rows") => Some("rows"),
            Some(Kind::KernelError) if self.rows.has("columns") => Some("columns"),
            _ if self.varies("s") => Some("s"),
            _ => {
                let is_numeric = |column: &&str| {
                    self.varies(column)
                        && self.rows.cells(column).all(|cell| cell.number().is_some())
                };
                columns::of_grid(&self.rows).into_iter().rfind(is_numeric)
            }
        }
    }

    /// A curve against `x`. A time, or a number of columns, varies among the trials of one size.
    fn along<'a>(&self, x: &'a str) -> Along<'a> {
        let is_parameter = x == "trial" || columns::of_grid(&self.rows).contains(&x);
        let parameter = match self.kind {
            Some(Kind::LearningCurve) if !is_parameter && x != "s" && self.rows.has("rows") => {
                "rows"
            }
            Some(_) if !is_parameter && self.rows.has("s") => "s",
            Some(_) | None => x,
        };
        Along { x, parameter }
    }

    /// The title and the rows of each panel. A method that has no s is in the panel of every s.
    fn points(&self, x: Option<&str>) -> Vec<(String, Table)> {
        let along = x.map(|x| self.along(x).parameter);
        let mut keys = columns::of_grid(&self.rows);
        // These would otherwise be pooled, as if they were trials.
        let points = self.rows.groups(&keys);
        let varies_at_a_point = |&column: &&str| {
            self.rows.has(column)
                && points
                    .iter()
                    .any(|(_, rows)| rows.distinct(column).len() > 1)
        };
        keys.extend(["target", "measure"].into_iter().filter(varies_at_a_point));
        keys.retain(|&key| Some(key) != along && self.varies(key));

        let mut points = Vec::new();
        for (point, rows) in self.rows.groups(&keys) {
            if along == Some("s") || !self.varies("s") {
                points.push((title(&point), rows));
                continue;
            }
            for s in rows.distinct("s") {
                let mut of_size = rows.select(&[("s", Cell::Empty)]);
                of_size.append(rows.select(&[("s", s.clone())]));
                points.push((title(&[&point[..], &[("s", s)]].concat()), of_size));
            }
        }
        points
    }

    /// A panel for each of the `measures` at each point.
    pub fn chart(&self, name: &str, x: Option<&str>, measures: &[&str]) -> Chart {
        let mut points = self.points(x);
        let mut notes = Vec::new();
        if points.len() > MOST_POINTS {
            notes.push(format!(
                "These are the first {MOST_POINTS} panels, and the tables have all {}.",
                points.len()
            ));
            points.truncate(MOST_POINTS);
        }

        let mut panels = Vec::new();
        let mut shown = Vec::new();
        for &measure in measures {
            for (title, rows) in &points {
                let y = if measure == QUALITY {
                    columns::quality(rows)
                } else {
                    measure
                };
                shown.push(y);
                panels.push(match x {
                    Some(x) => curves(title, rows, self.along(x), y, &self.styles),
                    None => dots(title, rows, y, &self.styles),
                });
            }
        }
        notes.extend(columns::caveats(&self.rows, &shown));

        let chart = Chart::new(name, panels).with_notes(notes);
        let abreast = if points.len() <= MOST_ABREAST {
            points.len()
        } else {
            MOST_ABREAST - 1
        };
        if x.is_none() {
            let height = HEIGHT_PER_METHOD * self.styles.len() as f64 + SPARE_HEIGHT;
            let columns = if points.len() == 1 {
                measures.len().min(2)
            } else {
                abreast
            };
            chart.arranged(columns.max(1), DOTS_WIDTH, height)
        } else if points.len() > 1 && measures.len() > 1 {
            chart.arranged(abreast, SMALL_PANEL.0, SMALL_PANEL.1)
        } else {
            chart
        }
    }

    /// The study's own charts: its measures, the same against columns, and its error against time.
    pub fn usual(&self, kind: Kind, x: Option<&str>) -> Vec<Chart> {
        let x = x.or(self.default_x());
        let mut measures = match (kind, x) {
            (Kind::LearningCurve, _) => vec![QUALITY],
            (Kind::KernelError, _) => vec![QUALITY, "mse"],
            (_, None) => vec![
                QUALITY,
                "statistical_dimension",
                "frobenius_error",
                "condition_number",
            ],
            (_, Some(_)) => vec![QUALITY, "frobenius_error", "condition_number"],
        };
        measures.retain(|&measure| {
            measure == QUALITY || (self.rows.has(measure) && self.rows.is_filled(measure))
        });
        if !self.rows.has(columns::quality(&self.rows)) {
            return Vec::new();
        }

        let name = kind.chart();
        let mut charts = self.of_measures(name, x, &measures);
        if x == Some("s") && self.rows.has("columns") {
            charts.extend(self.of_measures(
                &format!("{name}_by_columns"),
                Some("columns"),
                &measures,
            ));
        }
        if self.rows.has("seconds") {
            charts.push(self.chart("time", Some("seconds"), &[QUALITY]));
        }
        charts
    }

    /// One chart or, if the points are too many for a row, one for each measure.
    fn of_measures(&self, name: &str, x: Option<&str>, measures: &[&str]) -> Vec<Chart> {
        let points = self.points(x).len();
        if points <= MOST_ABREAST {
            let with_close_up = x
                .filter(|_| points == 1 && measures.len() == 3)
                .and_then(|x| self.with_close_up(name, x));
            return vec![with_close_up.unwrap_or_else(|| self.chart(name, x, measures))];
        }
        let of_measure = |&measure: &&str| match measure {
            QUALITY => self.chart(name, x, &[measure]),
            _ => self.chart(&format!("{name}_{measure}"), x, &[measure]),
        };
        measures.iter().map(of_measure).collect()
    }

    /// A sweep with its Frobenius errors twice, if that of a lattice or of landmarks would flatten
    /// those of random frequencies. Theirs can fall exponentially, and an average's falls slowly.
    fn with_close_up(&self, name: &str, x: &str) -> Option<Chart> {
        let rows = &self.rows;
        let falls_fast = |method: Method| method.has_landmarks() || !method.is_random();
        let mut slow = self.styles.clone();
        slow.retain(|style| !variant_named(&style.name).is_some_and(falls_fast));

        let (least_of_all, _) = value_range(rows, "frobenius_error", &self.styles);
        let (least_of_slow, _) = value_range(rows, "frobenius_error", &slow);
        if slow.is_empty() || FAR_BELOW * least_of_all >= least_of_slow {
            return None;
        }
        let panels = [
            curves(
                "",
                rows,
                self.along(x),
                columns::quality(rows),
                &self.styles,
            ),
            curves("", rows, self.along(x), "condition_number", &self.styles),
            curves(
                "random frequencies alone",
                rows,
                self.along(x),
                "frobenius_error",
                &slow,
            ),
            curves(
                "every approximation",
                rows,
                self.along(x),
                "frobenius_error",
                &self.styles,
            ),
        ];
        Some(Chart::new(name, panels).with_notes(columns::caveats(rows, &["frobenius_error"])))
    }
}
