//! `rff sweep-s`: the methods over a range of sizes (Avron et al., Figure 5).

use super::Listener;
use super::metrics::{self, Bench};
use super::problem::Problem;
use crate::config::Config;
use crate::error::Result;
use crate::features::Method;
use crate::numeric::statistics::range;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table};
use crate::text::name_of;

fn panel(
    summary: &Table,
    problem: &Problem,
    methods: &[Method],
    sizes: &[usize],
    measure: &str,
) -> Panel {
    let (first, last) = range(sizes.iter().map(|&s| s as f64));
    let series = |&method: &Method| {
        let rows = metrics::of_method(summary, problem, method, measure);
        match method {
            Method::Exact => Series::of(
                method,
                Mark::Line,
                rows.numbers("median")
                    .into_iter()
                    .flat_map(|value| [(first, value), (last, value)]),
            ),
            _ => Series::median(name_of(method), Color::of(method), &rows, "s"),
        }
    };
    let mut y = if measure == "test_accuracy" {
        Axis::linear
    } else {
        Axis::log
    }(metrics::title(measure));
    // A lattice's error falls to rounding level, which would flatten every other curve.
    let (least, greatest) = range(
        summary
            .select(&[("measure", measure.into())])
            .points("q05", "q95")
            .into_iter()
            .flat_map(|(low, high)| [low, high]),
    );
    if measure == "frobenius_error" && least < 1e-8 * greatest {
        y = y.within(1e-8 * greatest, 1.5 * greatest);
    }
    let n = problem.rows().len();
    let x = Axis::log(if n as f64 <= last {
        format!("frequencies or landmarks s (n = {n})")
    } else {
        "frequencies or landmarks s".to_owned()
    });
    Panel::new("", x, y, methods.iter().map(series))
}

pub fn run(config: &Config, listener: &dyn Listener) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let mut sizes = if config.size.s.is_empty() {
        vec![16, 32, 64, 128, 256, 512, 1024]
    } else {
        config.size.s.clone()
    };
    sizes.sort_unstable();
    sizes.dedup();
    let (trials, problem) = (
        config.trials(5)?,
        Problem::load_with_test(&mut outcome.config, listener)?,
    );
    let settings = problem.settings(&mut outcome)?;
    let (methods, reference) = (
        config.methods(&metrics::usual_methods(&problem, &settings)),
        problem.reference(&settings)?,
    );
    let mut table = Bench::new(&problem, Some(&reference), listener)
        .run(&problem, &settings, &methods, &sizes, trials)?;
    table.name = "sweep";
    let summary = metrics::summary(&table);

    let measures = [
        metrics::quality_measure(&problem),
        "frobenius_error",
        "condition_number",
    ];
    outcome.charts.push(Chart::new(
        "sweep",
        measures.map(|measure| panel(&summary, &problem, &methods, &sizes, measure)),
    ));
    let mut shown = Table::with_columns("medians", [&["method", "s"][..], &measures].concat());
    for key in summary.distinct(&["method", "s"]) {
        let median = |measure: &str| {
            summary
                .select(&key)
                .select(&[("measure", measure.into())])
                .numbers("median")
                .first()
                .copied()
                .into()
        };
        shown.push(
            key.iter()
                .map(|(_, cell)| cell.clone())
                .chain(measures.map(median))
                .collect(),
        );
    }
    outcome.text.extend(problem.describe_subsample());
    outcome.text.push(format!(
        "Medians over {}, for {}:\n{}",
        crate::text::counted(trials, "trial"),
        crate::text::printable(&problem.schema.targets[0].name, 40),
        shown.text(&shown.columns().join(" "))
    ));
    outcome.tables.extend([table, summary]);
    outcome.config.record_study(methods, sizes, trials);
    Ok(outcome)
}
