//! The s that each method needs as λ falls. By Avron et al.'s Theorem 10, that of classical
//! features can grow in proportion to n/λ, although the statistical dimension hardly grows.

use crate::api::Problem;
use crate::config::Config;
use crate::error::Result;
use crate::features::{Method, PreparedMethod};
use crate::model::Settings;
use crate::numeric::progress::Task;
use crate::numeric::statistics::Slope;
use crate::observer::Observer;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series, Style};
use crate::report::{Cell, Outcome, Table, row};
use crate::studies::analysis::reached::{Goal, reached, search_limit};
use crate::text::{grouped, name_of, significant};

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
    let methods = config.methods(&[Method::Classical, Method::Leverage]);
    // The user chose these methods, so one that does not suit the problem is an error and not an
    // empty cell.
    for &method in &methods {
        PreparedMethod::new(method, settings.context(problem.rows()))?;
    }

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
    outcome.charts.push(growth_chart(&table, &methods, goal));
    outcome.show(table, GROWTH_COLUMNS);
    outcome.show(slopes, SLOPE_COLUMNS);
    Ok(())
}

/// The growth table's rows at the λ of `settings`, one for each method.
fn growth_rows(
    problem: &Problem,
    settings: &Settings,
    config: &Config,
    methods: &[Method],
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
            |&method: &Method| row![name_of(method), lambda, ratio, Cell::Empty, Cell::Empty];
        return Ok(methods.iter().map(unmeasured).collect());
    }

    let mut rows = Vec::new();
    for &method in methods {
        let s = reached(&reference, settings, method, goal)?;
        if s.is_none() {
            observer.note(&format!(
                "\"reached\" is empty where {} did not get there by s = {}",
                name_of(method),
                grouped(search_limit(&reference, method))
            ));
        }
        rows.push(row![
            name_of(method),
            lambda,
            ratio,
            reference.exact.dimension,
            s
        ]);
    }
    Ok(rows)
}

/// A column of the growth table against n/λ, for one method.
fn curve(growth: &Table, method: Method, column: &str) -> Vec<(f64, f64)> {
    let rows = growth.select(&[("method", name_of(method).into())]);
    rows.points("n_over_lambda", column)
}

/// For each method, the power of n/λ with which its s grows.
fn growth_slopes(growth: &Table, methods: &[Method]) -> Table {
    let mut slopes = Table::new("growth_slopes", SLOPE_COLUMNS);
    for &method in methods {
        let mut points = curve(growth, method, "reached");
        points.retain(|(_, s)| s.is_finite());

        let mut row = row![name_of(method)];
        row.extend(Table::slope_cells(Slope::log_log(points)));
        slopes.push(row);
    }
    slopes
}

fn growth_chart(growth: &Table, methods: &[Method], goal: Goal) -> Chart {
    let mut series: Vec<Series> = methods
        .iter()
        .map(|&method| Style::of(method).series(Mark::Joined, curve(growth, method, "reached")))
        .collect();

    // These two columns are the same for every method.
    let ratio = curve(growth, methods[0], "n_over_lambda");
    let dimension = curve(growth, methods[0], "statistical_dimension");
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
