//! Reports a fit of many series: each one's errors, their means, and a chart of some with the
//! worst.

use super::parts::InputScale;
use crate::api::predict::name_beside;
use crate::api::series::{event_text, labels, name, obstacle_text};
use crate::api::{Fit, words};
use crate::data::Dataset;
use crate::model::bars::Belief;
use crate::model::score::LEVEL;
use crate::model::series::{Errors, SeriesModel};
use crate::numeric::order::sort_by_number;
use crate::numeric::statistics::mean;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Cell, Outcome, Table, row};
use crate::text::{grouped, significant};

const MEASURES: [&str; 5] = ["rows", "mase", "naive_mase", "smape", "coverage"];
const SUMMARY_COLUMNS: &str =
    "target scored_on series rows mase naive_mase smape coverage beats_naive";

/// The chart has the worst so many series, and others at even steps from the best to those.
const WORST_DRAWN: usize = 3;
const OTHERS_DRAWN: usize = 6;

/// A panel shows this many values for each that is held out, so that those do not shrink to a dot.
const VALUES_PER_HELD_VALUE: usize = 6;

fn cells(errors: &Option<Errors>) -> Vec<Cell> {
    match errors {
        Some(own) => row![
            own.rows(),
            own.mase,
            own.naive_mase,
            own.smape,
            own.coverage()
        ],
        None => vec![Cell::Empty; MEASURES.len()],
    }
}

/// The row of the summary for some series' `errors`, unless none has any.
fn summary(target: &str, scored_on: &str, errors: &[Option<Errors>]) -> Option<Vec<Cell>> {
    let all = Vec::from_iter(errors.iter().flatten());
    let scaled = Vec::from_iter(all.iter().filter_map(|own| own.mase.zip(own.naive_mase)));
    let of_scaled = |value: fn(&(f64, f64)) -> f64| {
        (!scaled.is_empty()).then(|| mean(scaled.iter().map(value)))
    };
    (!all.is_empty()).then(|| {
        row![
            target,
            scored_on,
            all.len(),
            all.iter().map(|own| own.rows()).sum::<usize>(),
            of_scaled(|own| own.0),
            of_scaled(|own| own.1),
            mean(all.iter().map(|own| own.smape)),
            mean(all.iter().map(|own| own.coverage())),
            of_scaled(|own| f64::from(own.0 < own.1)),
        ]
    })
}

/// Adds the tables `series` and `series_error`, and the chart `fit` of the first target.
pub fn report(fit: &Fit, sets: &[SeriesModel], outcome: &mut Outcome) {
    let schema = &fit.problem.schema;
    let mut columns = Vec::from_iter(["target", "fitted_rows"].map(str::to_owned));
    columns.extend(MEASURES.map(str::to_owned));
    columns.extend(MEASURES.map(|measure| format!("test_{measure}")));
    columns.push("note".to_owned());
    let keys = schema.roles.series.iter().flatten();
    let keys = Vec::from_iter(keys.map(|&key| name_beside(&schema.inputs[key].name, &columns)));

    let mut table = Table::with_columns("series", [keys, columns].concat());
    let mut overall = Table::new("series_error", SUMMARY_COLUMNS);
    for (index, set) in sets.iter().enumerate() {
        let ends = &set.errors;
        let target = schema.targets[index].name.as_str();
        let tested = match &fit.problem.test {
            Some(test) => set.test_errors(test, index),
            None => vec![None; ends.len()],
        };
        overall.rows.extend(summary(target, "ends", ends));
        overall.rows.extend(summary(target, "test", &tested));

        for (place, series) in set.series.iter().enumerate() {
            let events = series.events().iter();
            let mut notes = Vec::from_iter(events.map(|&own| event_text(set, schema, place, own)));
            notes.extend(
                series
                    .obstacle()
                    .map(|own| format!("not fitted: {}", obstacle_text(own))),
            );

            let mut cells_of_row =
                Vec::from_iter(labels(set, schema, place).into_iter().map(Cell::from));
            cells_of_row.extend(row![target, series.rows()]);
            cells_of_row.extend([cells(&ends[place]), cells(&tested[place])].concat());
            cells_of_row.push((!notes.is_empty()).then(|| notes.join("; ")).into());
            table.push(cells_of_row);
        }
    }

    if !overall.rows.is_empty() {
        let skipped = usize::from(sets.len() == 1);
        let shown = Vec::from_iter(SUMMARY_COLUMNS.split(' ').skip(skipped)).join(" ");
        outcome.text.push(format!(
            "The last values of each series were held out and forecast. These are the means over the \
             series, and series.csv has each:\n{}",
            overall.text(&shown)
        ));
        outcome.tables.push(overall);
    }
    outcome.tables.push(table);
    outcome.charts.push(chart(fit, &sets[0]));
}

fn chart(fit: &Fit, set: &SeriesModel) -> Chart {
    let errors = &set.errors;
    let mase = |place: usize| errors[place].as_ref().and_then(|own| own.mase);
    let mut ranked = Vec::from_iter((0..errors.len()).filter(|&place| mase(place).is_some()));
    if ranked.is_empty() {
        ranked.extend(0..errors.len());
    }
    sort_by_number(&mut ranked, |&place| mase(place).unwrap_or(0.0));

    let others = ranked.len().saturating_sub(WORST_DRAWN);
    let count = OTHERS_DRAWN.min(others);
    let ranks = (0..count).map(|own| (2 * own + 1) * others / (2 * count));
    let panel = |rank: usize| {
        let place = ranked[rank];
        let mut title = words::shortened(&name(set, &fit.problem.schema, place));
        if let Some(mase) = mase(place) {
            title += &format!(
                ": MASE {}, rank {}",
                significant(mase, 2),
                grouped(rank + 1)
            );
        }
        panel(fit, set, place, title)
    };
    Chart::new("fit", ranks.chain(others..ranked.len()).map(panel))
}

/// One series, with the forecast of its held-out end.
fn panel(fit: &Fit, set: &SeriesModel, place: usize, title: String) -> Panel {
    let schema = &fit.problem.schema;
    let time = schema.time_input().unwrap_or(0);
    let column = schema.spans()[time].start;
    let found = set.forecast_ends(&set.series[place..=place], &Default::default());
    let beliefs: Vec<Belief> = found.into_iter().flatten().flat_map(|own| own.0).collect();

    let mut rows: Dataset = set.rows_of(place, false);
    if !beliefs.is_empty() {
        rows = rows.first(VALUES_PER_HELD_VALUE * beliefs.len());
    }
    let scale = InputScale::of(
        &schema.inputs[time],
        fit.problem.rows().summary().inputs[column],
    );
    let times = Vec::from_iter(rows.x.column(column).iter().map(|&own| scale.position(own)));
    let values = times.iter().copied().zip(rows.y.iter().copied());

    let mut series = vec![Series::new("data", Color::GREY, Mark::Thin, values)];
    let band = Vec::from_iter(
        beliefs
            .iter()
            .map(|&own| set.predictive(own).interval(LEVEL)),
    );
    if !band.is_empty() && band.iter().all(|limits| limits.1.is_finite()) {
        let medians = times
            .iter()
            .copied()
            .zip(beliefs.iter().map(|own| own.median()));
        let label = "forecast of the held-out end, with 95% interval";
        series.push(Series::new(label, Color::RED, Mark::Thin, medians).with_band(band, ""));
    }
    let up = Axis::linear(&schema.targets[0].name);
    Panel::new(title, scale.axis(&schema.inputs[time]), up, series)
}
