//! Reports which inputs a model relies on, and how its predictions change along the leading ones.

use super::effects::effects;
use crate::api::{Fit, Importance};
use crate::error::Result;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};

const INPUT_COLUMNS: &str = "input importance sigma";

/// The most inputs that are printed and drawn, so that they fit on a screen. The file has them all.
const SHOWN_INPUTS: usize = 20;

/// The axis of importances ends at this multiple of the longest bar, which keeps the bar clear of
/// the frame.
const BAR_HEADROOM: f64 = 1.05;

/// The longest bar counts as at least this, so that the axis has a length even if no input matters.
const LEAST_LONGEST_BAR: f64 = 1e-3;

/// The size of the chart of importances, in pixels. Its height gives each input a line of text.
const BAR_CHART_WIDTH: f64 = 420.0;
const BAR_CHART_ROW: f64 = 22.0;
const BAR_CHART_PADDING: f64 = 10.0;

/// Reports the inputs in order of their importance.
pub fn report(fit: &Fit, outcome: &mut Outcome) -> Result<()> {
    let ranked = fit.importances()?;
    let mut table = Table::new("inputs", INPUT_COLUMNS);
    for input in &ranked {
        table.push(row![input.input.as_str(), input.share, input.sigma]);
    }

    let shown = ranked.len().min(SHOWN_INPUTS);
    let mut head = table.clone();
    head.rows.truncate(shown);

    outcome.charts.push(importance_chart(&ranked[..shown]));
    outcome.text.push(head.text(INPUT_COLUMNS));
    outcome.tables.push(table);

    let leading = Vec::from_iter(ranked.iter().map(|input| input.index));
    let (chart, table) = effects(&fit.problem, &fit.model, &leading)?;
    outcome.charts.push(chart);
    outcome.tables.push(table);
    Ok(())
}

/// A bar for each input, with the first at the top.
fn importance_chart(ranked: &[Importance]) -> Chart {
    // The places on a vertical axis count from the bottom.
    let mut names = Vec::new();
    let mut bars = Vec::new();
    for (place, input) in ranked.iter().rev().enumerate() {
        let ends = [(0.0, place as f64), (input.share, place as f64)];
        bars.push(Series::new("", Color::BLUE, Mark::Bar, ends));
        names.push(input.input.clone());
    }

    let longest = ranked[0].share.max(LEAST_LONGEST_BAR);
    let x_axis = Axis::linear("share of the change in predictions when shuffled")
        .within(0.0, BAR_HEADROOM * longest);
    let panel = Panel::new("", x_axis, Axis::categories("", names), bars);

    let height = BAR_CHART_ROW * ranked.len() as f64 + BAR_CHART_PADDING;
    Chart::new("inputs", [panel]).arranged(1, BAR_CHART_WIDTH, height)
}
