//! The error that features bring to the biased MMD² (Sutherland and Schneider, Figure 6) and to the
//! mean-map kernel, beside the bounds of their section 3.3.

use super::methods;
use super::simulation::Simulation;
use crate::config::Config;
use crate::error::Result;
use crate::features::Embedding;
use crate::numeric::special::geometric_points;
use crate::numeric::statistics::{Slope, mean};
use crate::observer::Observer;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::studies::analysis::error_bounds::Statistic;
use crate::studies::kernel_error::{EMBEDDINGS, FEATURED_WIDTH, of_embedding};
use crate::text::{counted, name_of, significant};

const ERROR_COLUMNS: &str = "embedding columns mean_absolute_error bound";
const SLOPE_COLUMNS: &str = "embedding slope low high";

/// The tails start at ε = this / √D. At the paper's settings the smaller error, that of MMD², is
/// some 30 times that.
const TAIL_START: f64 = 1e-4;

/// They end at ε = this / √D, where the wider bound, 2 exp(−Dε²/128), is below 10⁻⁵.
const TAIL_END: f64 = 40.0;

/// The values of ε in a tail: enough for a smooth line over its five or six decades.
const TAIL_POINTS: usize = 200;

pub fn run(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let simulation = Simulation::run(config)?;

    let mmd_errors = mean_errors("mmd_error", &simulation, Statistic::SquaredMmd);
    let mean_map_errors = mean_errors("mean_map_error", &simulation, Statistic::MeanMapKernel);
    let slopes = slopes(&mmd_errors);
    let survival = survival(&simulation);
    let of_methods = methods::mean_errors(&simulation, config, observer)?;

    outcome.charts.extend([
        error_chart(&mmd_errors, &of_methods),
        bounds_chart(&mean_map_errors, &mmd_errors, &survival),
    ]);

    outcome.text.push(format!(
        "The exact biased MMD² is {}. {} for each width.",
        significant(simulation.exact.biased, 4),
        counted(simulation.trials, "trial")
    ));
    outcome.show(mmd_errors, ERROR_COLUMNS);
    outcome.show(slopes, SLOPE_COLUMNS);
    if !of_methods.rows.is_empty() {
        outcome.show(of_methods, methods::COLUMNS);
    }
    outcome.text.push(format!(
        "The exact mean-map kernel is {}.",
        significant(simulation.exact.mean_map_kernel, 4)
    ));
    outcome.show(mean_map_errors, ERROR_COLUMNS);
    outcome.tables.push(survival);
    Ok(outcome)
}

/// A statistic's name in `survival.csv`, which is that of its column in the two-sample test's
/// `mmd.csv`.
fn column_name(statistic: Statistic) -> &'static str {
    match statistic {
        Statistic::MeanMapKernel => "mean_map_kernel",
        Statistic::SquaredMmd => "mmd2_biased",
    }
}

/// The mean absolute error of a statistic for each embedding and number of columns, with its bound.
fn mean_errors(name: &'static str, simulation: &Simulation, statistic: Statistic) -> Table {
    let mut table = Table::new(name, ERROR_COLUMNS);
    for estimates in &simulation.estimates {
        table.push(row![
            name_of(estimates.embedding),
            estimates.columns,
            mean(simulation.errors(estimates, statistic)),
            statistic.mean_error_bound(estimates.columns)
        ]);
    }
    table
}

/// The exponent of D in each embedding's mean error, with its 95% confidence interval.
fn slopes(errors: &Table) -> Table {
    let mut table = Table::new("slopes", SLOPE_COLUMNS);
    for embedding in EMBEDDINGS {
        let points = of_embedding(errors, embedding).points("columns", "mean_absolute_error");
        let mut cells = row![name_of(embedding)];
        cells.extend(Table::slope_cells(Slope::log_log(points)));
        table.push(cells);
    }
    table
}

/// The probability that each statistic's error is at least ε, with its bound, at the D nearest to
/// [`FEATURED_WIDTH`].
fn survival(simulation: &Simulation) -> Table {
    let mut table = Table::new(
        "survival",
        "statistic embedding columns epsilon simulated bound",
    );
    for statistic in [Statistic::MeanMapKernel, Statistic::SquaredMmd] {
        for embedding in EMBEDDINGS {
            let estimates = simulation
                .estimates
                .iter()
                .filter(|estimates| estimates.embedding == embedding)
                .min_by_key(|estimates| estimates.columns.abs_diff(FEATURED_WIDTH))
                .expect("both embeddings are simulated");
            let errors = simulation.errors(estimates, statistic);

            let root = (estimates.columns as f64).sqrt();
            for epsilon in geometric_points(TAIL_START / root, TAIL_END / root, TAIL_POINTS) {
                let as_large = errors.iter().filter(|&&error| error >= epsilon).count();
                table.push(row![
                    column_name(statistic),
                    name_of(embedding),
                    estimates.columns,
                    epsilon,
                    as_large as f64 / errors.len() as f64,
                    statistic.tail_bound(estimates.columns, epsilon).min(1.0)
                ]);
            }
        }
    }
    table
}

/// Figure 6. The bound is thousands of times the error, and would flatten it here.
fn error_chart(errors: &Table, of_methods: &Table) -> Chart {
    let series = simulated(errors, "columns", "mean_absolute_error", Mark::Joined);
    let x_axis = Axis::log("columns D");
    let y_axis = Axis::log("mean absolute error of MMD²");
    let mut panels = vec![Panel::new("", x_axis.clone(), y_axis.clone(), series)];
    if !of_methods.rows.is_empty() {
        panels.push(Panel::new("", x_axis, y_axis, methods::curves(of_methods)));
    }
    Chart::new("mmd_error", panels)
}

/// A column of panels for each statistic: its mean error above, and its tail below, each under its
/// bound.
fn bounds_chart(mean_map_errors: &Table, mmd_errors: &Table, survival: &Table) -> Chart {
    let panels = [
        mean_error_panel("mean-map kernel", mean_map_errors),
        mean_error_panel("MMD²", mmd_errors),
        tail_panel("mean-map kernel", survival, Statistic::MeanMapKernel),
        tail_panel("MMD²", survival, Statistic::SquaredMmd),
    ];
    Chart::new("mmd_bounds", panels)
}

fn mean_error_panel(title: &str, errors: &Table) -> Panel {
    let mut series = simulated(errors, "columns", "mean_absolute_error", Mark::Joined);
    series.push(bound(errors, "columns"));
    Panel::new(
        title,
        Axis::log("columns D"),
        Axis::log("mean absolute error"),
        series,
    )
}

fn tail_panel(title: &str, survival: &Table, statistic: Statistic) -> Panel {
    let rows = survival.select(&[("statistic", column_name(statistic).into())]);
    let mut series = simulated(&rows, "epsilon", "simulated", Mark::Line);
    series.push(bound(&rows, "epsilon"));

    let title = format!("{title}, D = {}", rows.numbers("columns")[0]);
    Panel::new(
        title,
        Axis::log("ε"),
        Axis::linear("P(|error| ≥ ε)"),
        series,
    )
}

/// The column `y` against `x`, for each embedding.
fn simulated(table: &Table, x: &str, y: &str, mark: Mark) -> Vec<Series> {
    let series = EMBEDDINGS.map(|embedding| {
        let points = of_embedding(table, embedding).points(x, y);
        Series::new(
            name_of(embedding),
            Color::of_embedding(embedding),
            mark,
            points,
        )
    });
    series.into()
}

/// The column `bound` against `x`. It is the same in the rows of either embedding.
fn bound(table: &Table, x: &str) -> Series {
    let points = of_embedding(table, Embedding::Pair).points(x, "bound");
    Series::new("bound of section 3.3", Color::BLACK, Mark::Dashed, points)
}
