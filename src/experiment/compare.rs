//! `rff compare`: the methods at one size, over many draws.

use super::Listener;
use super::metrics::{self, Bench};
use super::problem::Problem;
use crate::config::Config;
use crate::error::Result;
use crate::features::Method;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table};
use crate::text::name_of;

fn panel(summary: &Table, problem: &Problem, methods: &[Method], measure: &str) -> Panel {
    let mut series = Vec::new();
    for (place, &method) in methods.iter().rev().enumerate() {
        let (rows, y) = (
            metrics::of_method(summary, problem, method, measure),
            place as f64,
        );
        for (median, (low, high)) in rows
            .numbers("median")
            .into_iter()
            .zip(rows.points("q05", "q95"))
        {
            series.push(Series::new(
                "",
                Color::of(method),
                Mark::Line,
                [(low, y), (high, y)],
            ));
            series.push(Series::new(
                "",
                Color::of(method),
                Mark::Dots,
                [(median, y)],
            ));
        }
    }
    series.extend([
        Series::new("median", Color::GREY, Mark::Dots, []),
        Series::new("5–95% of trials", Color::GREY, Mark::Line, []),
    ]);
    let x = if matches!(measure, "test_accuracy" | "statistical_dimension") {
        Axis::linear
    } else {
        Axis::log
    };
    Panel::new(
        "",
        x(metrics::title(measure)),
        Axis::categories("", methods.iter().rev().map(name_of).collect()),
        series,
    )
}

pub fn run(config: &Config, listener: &dyn Listener) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let (s, trials) = (config.single_s()?.unwrap_or(256), config.trials(10)?);
    let problem = Problem::load_with_test(&mut outcome.config, listener)?;
    let settings = problem.settings(&mut outcome)?;
    let (methods, reference) = (
        config.methods(&metrics::usual_methods(&problem, &settings)),
        problem.reference(&settings)?,
    );
    let table = Bench::new(&problem, Some(&reference), listener).run(
        &problem,
        &settings,
        &methods,
        &[s],
        trials,
    )?;
    let summary = metrics::summary(&table);

    let measures = [
        metrics::quality_measure(&problem),
        "statistical_dimension",
        "frobenius_error",
        "condition_number",
    ];
    let panels = measures.map(|measure| panel(&summary, &problem, &methods, measure));
    outcome.charts.push(Chart::new("summary", panels).arranged(
        2,
        330.0,
        30.0 * methods.len() as f64 + 20.0,
    ));
    let mut shown = summary.clone();
    shown.rows = measures
        .iter()
        .flat_map(|&measure| summary.select(&[("measure", measure.into())]).rows)
        .collect();
    outcome.text.extend(problem.describe_subsample());
    outcome
        .text
        .push(shown.text(if problem.schema.targets.len() > 1 {
            "measure target method s median q05 q95"
        } else {
            "measure method s median q05 q95"
        }));
    outcome.tables.extend([table, summary]);
    outcome.config.record_study(methods, vec![s], trials);
    Ok(outcome)
}
