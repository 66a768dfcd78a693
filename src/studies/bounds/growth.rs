//! The s that each method needs as λ falls. By Avron et al.'s Theorem 10, that of classical
//! features can grow in proportion to n/λ, although the statistical dimension hardly grows.

use crate::api::Problem;
use crate::config::Config;
use crate::error::Result;
use crate::features::Method;
use crate::model::Settings;
use crate::numeric::progress::Task;
use crate::numeric::statistics::Slope;
use crate::observer::Observer;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Cell, Outcome, Table, row};
use crate::studies::analysis::reached::{Goal, reached, search_limit};
use crate::studies::variant::Variant;
use crate::text::{grouped, significant};

const GROWTH_COLUMNS: &str = "method lambda n_over_lambda statistical_dimension reached";
const SLOPE_COLUMNS: &str = "method slope low high";

pub fn report(
    problem: &Problem,
    settings: &Settings,
    goal: Goal,
    observer: &dyn Observer,
    outcome: &mut Outcome,
) -> Result<()> {
    let config = &outcome.config;
    let entries = config.methods(&[Method::Classical, Method::Leverage]);
    let variants = Variant::all_of(entries, config, settings, Some(&problem.schema))?;
    let methods = Variant::suitable(variants, problem.rows(), config, observer)?;

    let mut table = Table::new("growth", GROWTH_COLUMNS);
    let task = Task::new("searching for s", config.bounds.lambdas.len());
    for &lambda in &config.bounds.lambdas {
        let mut settings = settings.clone();
        settings.lambda = lambda;
        table.rows.extend(growth_rows(
            problem, &settings, config, &methods, goal, observer,
        )?);
        task.advance(1);
    }

    let slopes = growth_slopes(&table, &methods);
    let subsample = problem.subsample(config);
    table.push_column("subsample", std::iter::repeat(subsample.rows.into()));
    outcome
        .charts
        .push(growth_chart(&table, &methods, goal).with_notes(subsample.caveat()));
    outcome.show(table, GROWTH_COLUMNS);
    outcome.show(slopes, SLOPE_COLUMNS);
    Ok(())
}

/// The growth table's rows at the λ of `settings`, one for each method.
fn growth_rows(
    problem: &Problem,
    settings: &Settings,
    config: &Config,
    methods: &[Variant],
    goal: Goal,
    observer: &dyn Observer,
) -> Result<Vec<Vec<Cell>>> {
    let lambda = settings.lambda;
    let ratio = problem.rows().summary().weight / lambda;
    let reference = problem.reference(settings, problem.subsample(config), observer)?;

    // Results at a larger λ would pass for a curve that levels off.
    if reference.exact.has_jitter {
        observer.warn(&format!(
            "λ = {} is too small for double precision, so nothing is measured there",
            significant(lambda, 4)
        ));
        let unmeasured =
            |method: &Variant| row![method.name(), lambda, ratio, Cell::Empty, Cell::Empty];
        return Ok(methods.iter().map(unmeasured).collect());
    }

    let mut rows = Vec::new();
    for method in methods {
        let s = reached(&reference, &method.settings, goal).map_err(|error| method.named(error))?;
        if s.is_none() {
            observer.note(&format!(
                "\"reached\" is empty where {} did not get there by s = {}",
                method.name(),
                grouped(search_limit(&reference, method.method()))
            ));
        }
        rows.push(row![
            method.name(),
            lambda,
            ratio,
            reference.exact.dimension,
            s
        ]);
    }
    Ok(rows)
}

/// A column of the growth table against n/λ, for one method.
fn curve(growth: &Table, method: &Variant, column: &str) -> Vec<(f64, f64)> {
    let rows = growth.select(&[("method", method.name().into())]);
    rows.points("n_over_lambda", column)
}

/// For each method, the power of n/λ with which its s grows.
fn growth_slopes(growth: &Table, methods: &[Variant]) -> Table {
    let mut slopes = Table::new("growth_slopes", SLOPE_COLUMNS);
    for method in methods {
        let mut points = curve(growth, method, "reached");
        points.retain(|(_, s)| s.is_finite());

        let mut row = row![method.name()];
        row.extend(Table::slope_cells(Slope::log_log(points)));
        slopes.push(row);
    }
    slopes
}

fn growth_chart(growth: &Table, methods: &[Variant], goal: Goal) -> Chart {
    let mut series: Vec<Series> = methods
        .iter()
        .map(|method| {
            method
                .style
                .series(Mark::Joined, curve(growth, method, "reached"))
        })
        .collect();

    // These two columns are the same for every method.
    let ratio = curve(growth, &methods[0], "n_over_lambda");
    let dimension = curve(growth, &methods[0], "statistical_dimension");
    series.extend([
        Series::new("n/λ", Color::GREY, Mark::Dotted, ratio),
        Series::new(
            "statistical dimension",
            Color::BLACK,
            Mark::Dashed,
            dimension,
        ),
    ]);

    let x = Axis::log("n/λ");
    let y = Axis::log(format!("frequencies s needed for Δ = {}", goal.delta));
    Chart::new("growth", [Panel::new("", x, y, series)])
}
