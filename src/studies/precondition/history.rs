//! How each solve went, in sum and at every iteration (Erdélyi et al., Figure 4).

use super::preconditioner::legend;
use super::solves::Run;
use crate::numeric::statistics::range;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::studies::analysis::convergence::Step;
use crate::text::counted;

/// `direct_error` is the test error of the solution by Cholesky, if there is one.
pub fn report(runs: &[Run], direct_error: Option<f64>, test_rows: usize, outcome: &mut Outcome) {
    outcome.text.push(format!(
        "Test errors are of {}. The difference from the direct solution is relative, in their \
         predictions.",
        counted(test_rows, "row")
    ));
    outcome.show(
        summary(runs),
        "method s columns iterations converged test_rmse difference_from_direct test_rmse_in_place",
    );
    outcome.tables.push(every_step(runs));

    for run in runs {
        let seconds = run.steps.iter().map(|step| step.seconds).collect();
        outcome.seconds.insert(run.label(), seconds);
    }
    for cost in [Cost::Iterations, Cost::Seconds] {
        outcome.charts.push(chart(runs, direct_error, cost));
    }
}

fn method_name(run: &Run) -> String {
    match run.preconditioner {
        Some(draw) => draw.name().to_owned(),
        None => "none".into(),
    }
}

fn summary(runs: &[Run]) -> Table {
    let mut table = Table::new(
        "precondition",
        "method s columns iterations converged residual test_rmse difference_from_direct \
         test_rmse_in_place",
    );
    for run in runs {
        table.push(row![
            method_name(run),
            run.preconditioner.map(|draw| draw.s),
            run.preconditioner.map(|draw| draw.features.width()),
            run.iterations(),
            run.has_converged,
            run.last_step().residual,
            run.last_step().test_error,
            run.difference_from_direct,
            run.test_error_in_place
        ]);
    }
    table
}

fn every_step(runs: &[Run]) -> Table {
    let mut table = Table::new("convergence", "method s iteration residual test_rmse");
    for run in runs {
        let method = method_name(run);
        let s = run.preconditioner.map(|draw| draw.s);
        for (iteration, step) in run.steps.iter().enumerate() {
            table.push(row![
                method.as_str(),
                s,
                iteration,
                step.residual,
                step.test_error
            ]);
        }
    }
    table
}

/// What a chart has along its horizontal axis.
#[derive(Clone, Copy)]
enum Cost {
    Iterations,
    Seconds,
}

impl Cost {
    /// The cost of reaching each step of a run.
    fn of(self, run: &Run) -> impl Iterator<Item = f64> {
        let steps = run.steps.iter().enumerate();
        steps.map(move |(iteration, step)| match self {
            Self::Iterations => iteration as f64,
            Self::Seconds => step.seconds,
        })
    }
}

fn curve(run: &Run, cost: Cost, measure: fn(&Step) -> f64) -> Series {
    let points = cost.of(run).zip(run.steps.iter().map(measure));
    match run.preconditioner {
        Some(draw) => draw.series(points),
        None => Series::new("no preconditioner", Color::BLACK, Mark::Line, points),
    }
}

/// The residual and the test error against the cost.
fn chart(runs: &[Run], direct_error: Option<f64>, cost: Cost) -> Chart {
    let (name, title) = match cost {
        Cost::Iterations => ("convergence", "iteration"),
        Cost::Seconds => ("convergence_time", "seconds, with set-up"),
    };
    let residuals = Panel::new(
        "",
        Axis::linear(title),
        Axis::log("relative residual"),
        runs.iter()
            .map(|run| curve(run, cost, |step| step.residual))
            .chain(legend(runs.iter().filter_map(|run| run.preconditioner))),
    );

    // The start of a run can cost nothing, which a logarithmic axis cannot show.
    let (first, last) = range(runs.iter().flat_map(|run| cost.of(run).skip(1)));
    let mut curves: Vec<Series> = runs
        .iter()
        .map(|run| curve(run, cost, |step| step.test_error))
        .collect();
    if let Some(error) = direct_error {
        let ends = [(first, error), (last, error)];
        curves.push(Series::new("Cholesky", Color::BLACK, Mark::Dashed, ends));
    }
    let errors = Panel::new(
        "",
        Axis::log(title).within(first, last),
        Axis::log("test RMSE"),
        curves,
    );

    Chart::new(name, [residuals, errors])
}
