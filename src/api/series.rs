//! What a fit of the fixed set of kernels has to tell of its series: their errors, their events,
//! and those that it could not fit.

use ndarray::Array1;

use super::{Fit, Problem, words};
use crate::data::Rows;
use crate::data::schema::Schema;
use crate::error::Result;
use crate::model::Model;
use crate::model::series::{Errors, Event, FEWEST_VALUES, Obstacle, SeriesModel};
use crate::numeric::Moments;
use crate::text::{counted, grouped, listed};
use crate::tune::HeldOutScores;

/// The most lines of a file that a note on a shock names. No shock is longer.
const MOST_LINES: usize = 12;

/// The fixed set's events are told if it has at least this share of the weight. With less, the
/// forecast mostly follows a member that knows nothing of them.
const LEAST_WEIGHT_TO_TELL: f64 = 0.5;

/// How well one of many series was forecast, by a fit that had not seen its last values.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SeriesError {
    /// Its level of each column that tells the series apart.
    pub series: Vec<String>,
    /// The name of the target.
    pub target: String,
    /// The values that were held out.
    pub rows: usize,
    /// The mean absolute error, over the mean absolute change from one season to the next among the
    /// fitted values. There is none if they never change.
    pub mase: Option<f64>,
    /// The same for repeating the last season.
    pub naive_mase: Option<f64>,
    /// The mean of 200 |error| / (|actual| + |forecast|).
    pub smape: f64,
    /// The share of the values within their 95% intervals. One factor on the width of all the
    /// series' intervals was set by these same values.
    pub coverage: f64,
}

/// The series of each target, if the model is one of many series.
pub fn many_series(model: &Model) -> Option<&[SeriesModel]> {
    let set = model.average.fixed_set_alone();
    set.filter(|_| model.schema.roles.many_series)
        .map(|set| &set.targets[..])
}

/// The RMSE of each target over all the held-out ends, if the model is of many series and has any.
pub fn scores_of_ends(model: &Model, rows: &dyn Rows) -> Option<HeldOutScores> {
    let sets = many_series(model)?;
    let count: usize = sets[0].errors.iter().flatten().map(Errors::rows).sum();
    let of_target = |set: &SeriesModel| {
        let all = Vec::from_iter(set.errors.iter().flatten());
        let unit = all
            .iter()
            .map(|own| own.rmse)
            .fold(f64::MIN_POSITIVE, f64::max);
        // The rows of one series err together, so the standard error counts series.
        let squares = all
            .iter()
            .map(|own| own.rows() as f64 * (own.rmse / unit).powi(2));
        let squares = Moments::of(Array1::from_iter(squares).view());
        let rmse = unit * (squares.mean * all.len() as f64 / count as f64).sqrt();
        let share = squares.deviation / squares.mean.max(f64::MIN_POSITIVE);
        (rmse, 0.5 * rmse * share / (all.len() as f64).sqrt())
    };
    (count > 0).then(|| HeldOutScores {
        rows: count,
        results: sets.iter().map(of_target).collect(),
        baselines: rows
            .summary()
            .targets
            .iter()
            .map(|own| own.deviation)
            .collect(),
        classes: None,
        deviances: None,
    })
}

/// The level of each column that tells one of the series apart.
pub fn labels(set: &SeriesModel, schema: &Schema, place: usize) -> Vec<String> {
    let spans = schema.spans();
    let end = set.ends.row(place).to_vec();
    let of_key = |&key: &usize| {
        let input = &schema.inputs[key];
        let level = input.level_in(&end[spans[key].clone()]);
        level
            .and_then(|own| input.levels.get(own))
            .cloned()
            .unwrap_or_default()
    };
    schema.roles.series.iter().flatten().map(of_key).collect()
}

/// Those as one name.
pub fn name(set: &SeriesModel, schema: &Schema, place: usize) -> String {
    labels(set, schema, place).join(" / ")
}

pub fn obstacle_text(obstacle: Obstacle) -> String {
    match obstacle {
        Obstacle::TooShort => format!("under {FEWEST_VALUES} rows"),
        Obstacle::Constant => "the same value in every row".to_owned(),
        Obstacle::TooLarge => "values too large to compute with".to_owned(),
    }
}

/// An event of one of the series, as in "a shift of level at 2020-03-01".
pub fn event_text(set: &SeriesModel, schema: &Schema, place: usize, event: Event) -> String {
    let time = &schema.inputs[schema.time_input().unwrap_or(0)];
    let at = |own: usize| words::value(time, set.time_at(place, own));
    match event {
        Event::Shift { place } => format!("a shift of level after {}", at(place)),
        Event::Shock { latest, earliest } if latest == earliest => {
            format!("a passing shock at {}", at(latest))
        }
        Event::Shock { latest, earliest } => {
            format!("a passing shock from {} to {}", at(earliest), at(latest))
        }
    }
}

/// A note on each event of a lone series, with its lines.
fn notes_on_lone(set: &SeriesModel, target: &str, problem: &Problem) -> Result<Vec<String>> {
    let schema = &problem.schema;
    let column = schema.spans()[schema.time_input().unwrap_or(0)].start;
    let mut notes = Vec::new();
    for &event in set.series[0].events() {
        let text = event_text(set, schema, 0, event);
        let Event::Shock { latest, earliest } = event else {
            notes.push(format!(
                "{target} has {text}; forecasts go on from the new level"
            ));
            continue;
        };

        let slack = 0.25 * set.step();
        let times = set.time_at(0, earliest) - slack..set.time_at(0, latest) + slack;
        let all = problem.rows().all()?;
        let is_shocked = |&row: &usize| times.contains(&all.x[[row, column]]);
        let shocked = all.take(&Vec::from_iter((0..all.len()).filter(is_shocked)));
        let places = problem.places_of(&shocked, MOST_LINES)?;
        let places = places.map_or(String::new(), |places| format!(" ({places})"));
        notes.push(format!(
            "{target} has {text}{places}, which is weighted down"
        ));
    }
    Ok(notes)
}

/// A note on the events of many series, and a warning for each kind that was not fitted.
fn remarks_on_many(set: &SeriesModel, target: &str, schema: &Schema) -> [Vec<String>; 2] {
    let names = |is_named: &dyn Fn(usize) -> bool| {
        let places = (0..set.series.len()).filter(|&place| is_named(place));
        let names = Vec::from_iter(places.map(|place| name(set, schema, place)));
        (!names.is_empty()).then(|| format!("{} series ({})", grouped(names.len()), listed(names)))
    };

    let mut notes = Vec::new();
    if let Some(series) = names(&|place| !set.series[place].events().is_empty()) {
        notes.push(format!(
            "allowed for a passing shock or a shift of level of {target} in {series}"
        ));
    }
    let mut warnings = Vec::new();
    for obstacle in [Obstacle::TooShort, Obstacle::Constant, Obstacle::TooLarge] {
        if let Some(series) = names(&|place| set.series[place].obstacle() == Some(obstacle)) {
            let cause = obstacle_text(obstacle);
            warnings.push(format!(
                "{target} is forecast by its last value in {series} with {cause}"
            ));
        }
    }
    if set.merged_rows > 0 {
        warnings.push(format!(
            "averaged {} with another of the same series and time. If they belong to other series, add \
             their column to `series`",
            counted(set.merged_rows, "row")
        ));
    }
    [notes, warnings]
}

/// The notes and the warnings on the series of a model's fixed set, if that has most of the weight.
pub fn remarks(model: &Model, problem: &Problem) -> Result<[Vec<String>; 2]> {
    let schema = &problem.schema;
    let [mut notes, mut warnings] = [Vec::new(), Vec::new()];
    let set = model
        .average
        .fixed_set
        .as_ref()
        .filter(|set| set.weight >= LEAST_WEIGHT_TO_TELL);
    for (own, target) in set.iter().flat_map(|set| &set.targets).zip(&schema.targets) {
        let target = words::name(target);
        if schema.roles.many_series {
            let [more_notes, more_warnings] = remarks_on_many(own, &target, schema);
            notes.extend(more_notes);
            warnings.extend(more_warnings);
        } else {
            notes.extend(notes_on_lone(own, &target, problem)?);
        }
    }
    if schema.roles.many_series && set.is_none() {
        notes.push(
            "the series share one model; each gets its own only with no `weights` or `exposure`, at most 32 inputs \
             that change in time, and the kernel, lambda, method and loss left open"
                .to_owned(),
        );
    }
    Ok([notes, warnings])
}

impl Fit {
    /// For a table of [many series](crate::Selection::series), the error of each on its own last
    /// values, target by target. A series that is too short to hold any out is left out.
    pub fn series_errors(&self) -> Vec<SeriesError> {
        let schema = &self.problem.schema;
        let sets = many_series(&self.model).unwrap_or_default();
        let mut all = Vec::new();
        for (set, target) in sets.iter().zip(&schema.targets) {
            let of_series = |(place, errors): (usize, &Option<Errors>)| {
                errors.as_ref().map(|errors| SeriesError {
                    series: labels(set, schema, place),
                    target: target.name.clone(),
                    rows: errors.rows(),
                    mase: errors.mase,
                    naive_mase: errors.naive_mase,
                    smape: errors.smape,
                    coverage: errors.coverage(),
                })
            };
            all.extend(set.errors.iter().enumerate().filter_map(of_series));
        }
        all
    }
}
