//! Reports which inputs a model relies on, and how its predictions change along the leading ones.

use super::fit_chart;
use super::problem::Problem;
use crate::error::Result;
use crate::model::{Model, score};
use crate::numeric::random::stream;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};

const INPUT_COLUMNS: &str = "input importance sigma";

/// The most inputs that are printed and drawn, so that they fit on a screen. The file has them all.
const SHOWN_INPUTS: usize = 20;

/// The predictions to spend on the inputs' importances. Each input takes one for every sampled row.
const IMPORTANCE_PREDICTIONS: usize = 6000;

/// The limits on those rows. A shuffle of very few says little, and a ranking needs no great
/// precision.
const LEAST_IMPORTANCE_ROWS: usize = 20;
const MOST_IMPORTANCE_ROWS: usize = 1000;

/// The axis of importances ends at this multiple of the longest bar, which keeps the bar clear of
/// the frame.
const BAR_HEADROOM: f64 = 1.05;

/// The longest bar counts as at least this, so that the axis has a length even if no input matters.
const LEAST_LONGEST_BAR: f64 = 1e-3;

/// The size of the chart of importances, in pixels. Its height gives each input a line of text.
const BAR_CHART_WIDTH: f64 = 420.0;
const BAR_CHART_ROW: f64 = 22.0;
const BAR_CHART_PADDING: f64 = 10.0;

/// How much one input matters to a model.
struct Importance<'a> {
    index: usize,
    name: &'a str,
    /// Its share of the change in the predictions when the inputs are shuffled one at a time.
    share: f64,
    sigma: f64,
}

/// Reports the inputs in order of their importance.
pub fn report(problem: &Problem, model: &Model, outcome: &mut Outcome) -> Result<()> {
    let ranked = rank_inputs(problem, model, outcome.config.seed())?;
    let mut table = Table::new("inputs", INPUT_COLUMNS);
    for input in &ranked {
        table.push(row![input.name, input.share, input.sigma]);
    }

    let shown = ranked.len().min(SHOWN_INPUTS);
    let mut head = table.clone();
    head.rows.truncate(shown);

    outcome.charts.push(importance_chart(&ranked[..shown]));
    outcome.text.push(head.text(INPUT_COLUMNS));
    outcome.tables.push(table);

    let leading = Vec::from_iter(ranked.iter().map(|input| input.index));
    let (chart, table) = fit_chart::effects(problem, model, &leading)?;
    outcome.charts.push(chart);
    outcome.tables.push(table);
    Ok(())
}

/// Every input, the most important first.
fn rank_inputs<'a>(problem: &'a Problem, model: &Model, seed: u64) -> Result<Vec<Importance<'a>>> {
    let inputs = &problem.schema.inputs;
    let count =
        (IMPORTANCE_PREDICTIONS / inputs.len()).clamp(LEAST_IMPORTANCE_ROWS, MOST_IMPORTANCE_ROWS);
    let rng = &mut stream(seed, "importance", 0);
    let sample = problem.rows().sample(count, rng)?;
    let shares = score::importances(model, &sample.x)?;

    let sigmas = model.covariance.finest_scales();
    let mut ranked = Vec::new();
    for (index, span) in problem.schema.spans().into_iter().enumerate() {
        ranked.push(Importance {
            index,
            name: &inputs[index].name,
            share: shares[index],
            sigma: sigmas[span.start],
        });
    }
    ranked.sort_by(|a, b| b.share.total_cmp(&a.share));
    Ok(ranked)
}

/// A bar for each input, with the first at the top.
fn importance_chart(ranked: &[Importance]) -> Chart {
    // The places on a vertical axis count from the bottom.
    let mut names = Vec::new();
    let mut bars = Vec::new();
    for (place, input) in ranked.iter().rev().enumerate() {
        let ends = [(0.0, place as f64), (input.share, place as f64)];
        bars.push(Series::new("", Color::BLUE, Mark::Bar, ends));
        names.push(input.name.to_owned());
    }

    let longest = ranked[0].share.max(LEAST_LONGEST_BAR);
    let x_axis = Axis::linear("share of the change in predictions when shuffled")
        .within(0.0, BAR_HEADROOM * longest);
    let panel = Panel::new("", x_axis, Axis::categories("", names), bars);

    let height = BAR_CHART_ROW * ranked.len() as f64 + BAR_CHART_PADDING;
    Chart::new("inputs", [panel]).arranged(1, BAR_CHART_WIDTH, height)
}
