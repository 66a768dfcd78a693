//! `rff compare`: the methods at one size, over many draws of their features (Avron et al., Table 1).

use super::Listener;
use super::metrics::{self, Bench, Measure};
use super::problem::Problem;
use crate::config::Config;
use crate::error::Result;
use crate::features::Method;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table};
use crate::text::name_of;

/// Few enough frequencies for the methods to differ, and for a trial to be quick.
const DEFAULT_S: usize = 256;
/// Enough for a median and a rough range.
const DEFAULT_TRIALS: usize = 10;

/// The size of a panel, in pixels. Its height grows with the number of methods.
const PANEL_WIDTH: f64 = 330.0;
const HEIGHT_PER_METHOD: f64 = 30.0;
const SPARE_HEIGHT: f64 = 20.0;

pub fn run(config: &Config, listener: &dyn Listener) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let s = config.single_s()?.unwrap_or(DEFAULT_S);
    let trials = config.trials(DEFAULT_TRIALS)?;
    let problem = Problem::load_with_test(&mut outcome.config, listener)?;
    let settings = problem.settings(&mut outcome)?;
    let methods = config.methods(&metrics::usual_methods(&problem, &settings));

    let reference = problem.reference(&settings)?;
    let bench = Bench::new(&problem, Some(&reference), listener);
    let table = bench.run(&problem, &settings, &methods, &[s], trials)?;
    let summary = metrics::summary(&table);

    let measures = [
        Measure::of_quality(&problem),
        Measure::StatisticalDimension,
        Measure::FrobeniusError,
        Measure::ConditionNumber,
    ];
    let panels = measures.map(|measure| panel(&summary, &problem, &methods, measure));
    let height = HEIGHT_PER_METHOD * methods.len() as f64 + SPARE_HEIGHT;
    let chart = Chart::new("summary", panels).arranged(2, PANEL_WIDTH, height);

    outcome.charts.push(chart);
    outcome.text.extend(problem.describe_subsample());
    outcome.text.push(describe(&summary, &problem, &measures));
    outcome.tables.extend([table, summary]);
    outcome.config.record_study(methods, vec![s], trials);
    Ok(outcome)
}

/// The summary for the terminal, measure by measure.
fn describe(summary: &Table, problem: &Problem, measures: &[Measure]) -> String {
    let mut shown = summary.emptied();
    for measure in measures {
        shown.rows.extend(measure.rows(summary).rows);
    }

    if problem.schema.targets.len() > 1 {
        shown.text("measure target method s median q05 q95")
    } else {
        shown.text("measure method s median q05 q95")
    }
}

/// A line for each method's 5-95% range, with a dot at its median.
fn panel(summary: &Table, problem: &Problem, methods: &[Method], measure: Measure) -> Panel {
    // The axis runs upwards, and the first method belongs at the top.
    let upwards = methods.iter().rev();

    let mut series = Vec::new();
    for (place, &method) in upwards.clone().enumerate() {
        let y = place as f64;
        let color = Color::of(method);
        let rows = measure.charted_rows(summary, problem, method);
        let medians = rows.numbers("median");
        for (median, (low, high)) in medians.into_iter().zip(rows.points("q05", "q95")) {
            series.push(Series::new("", color, Mark::Line, [(low, y), (high, y)]));
            series.push(Series::new("", color, Mark::Dots, [(median, y)]));
        }
    }

    // These have no points, and are there for the legend.
    series.push(Series::new("median", Color::GREY, Mark::Dots, []));
    series.push(Series::new("5–95% of trials", Color::GREY, Mark::Line, []));

    let names = Axis::categories("", upwards.map(name_of).collect());
    Panel::new("", measure.axis(), names, series)
}
