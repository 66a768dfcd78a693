//! The tables and the chart of the learning curves.

use super::curve::Curves;
use super::theorem::Theorem;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, RANGE_OF_TRIALS, Series};
use crate::report::{Outcome, Table, row};
use crate::solve::Loss;
use crate::studies::variant::Variant;
use crate::text::name_of;

/// The size of a panel, in pixels, at which two rows of two fit a page.
const PANEL_WIDTH: f64 = 370.0;
const PANEL_HEIGHT: f64 = 220.0;

/// Adds the `studies` to `outcome`. `noise` is the standard deviation of a regression's responses.
pub fn report(studies: &[Curves], methods: &[Variant], noise: f64, outcome: &mut Outcome) {
    outcome.charts.push(chart(studies, methods, noise));

    for curves in studies {
        outcome.text.extend(describe_responses(curves.theorem));
    }
    outcome.show(
        curve_table(studies),
        "theorem loss method n lambda statistical_dimension s median q05 q95",
    );
    outcome.show(
        slope_table(studies, methods),
        "theorem loss rate method slope low high",
    );
}

/// Says what the excess risk is measured against, where that is not the synthetic function itself.
fn describe_responses(theorem: Theorem) -> Option<String> {
    if theorem.uses_formula() {
        return None;
    }
    let responses = match theorem.loss() {
        Loss::Hinge => "The class is the sign of g where |g| ≥ 1, and a fair coin elsewhere.",
        Loss::Logistic | Loss::Brier => "The classes have the log odds g.",
        _ => "The responses are g plus noise.",
    };
    Some(format!(
        "{}: the excess risk is over that of g, the kernel's own fit to the synthetic \
         function.\n{responses} No function has less risk than g.",
        theorem.title()
    ))
}

fn curve_table(studies: &[Curves]) -> Table {
    let mut table = Table::new(
        "learning_curve",
        "theorem method n lambda statistical_dimension s median q05 q95 loss",
    );
    for curves in studies {
        for point in &curves.points {
            table.push(row![
                curves.theorem.name(),
                point.method.as_str(),
                point.stage.n,
                point.stage.lambda,
                point.stage.dimension,
                point.s,
                point.excess_risk.median,
                point.excess_risk.low,
                point.excess_risk.high,
                name_of(curves.theorem.loss()),
            ]);
        }
    }
    table
}

fn slope_table(studies: &[Curves], methods: &[Variant]) -> Table {
    let mut table = Table::new("slopes", "theorem method slope low high loss rate");
    for curves in studies {
        let theorem = curves.theorem;
        for method in methods {
            let mut cells = row![theorem.name(), method.name()];
            cells.extend(Table::slope_cells(curves.slope(method.name())));
            cells.extend(row![name_of(theorem.loss()), theorem.rate().formula()]);
            table.push(cells);
        }
    }
    table
}

/// A column for each theorem, with the excess risk above and the number of frequencies below. A
/// single theorem has the two side by side.
fn chart(studies: &[Curves], methods: &[Variant], noise: f64) -> Chart {
    let risks = studies
        .iter()
        .map(|curves| risk_panel(curves, methods, noise));
    let sizes = studies.iter().map(|curves| size_panel(curves, methods));
    let columns = studies.len().max(2);
    Chart::new("learning_curve", risks.chain(sizes)).arranged(columns, PANEL_WIDTH, PANEL_HEIGHT)
}

fn risk_panel(curves: &Curves, methods: &[Variant], noise: f64) -> Panel {
    let mut series = Vec::new();
    for method in methods {
        let band = curves
            .of(method.name())
            .map(|point| (point.excess_risk.low, point.excess_risk.high));
        series.push(
            method
                .style
                .series(Mark::Joined, curves.medians(method.name()))
                .with_band(band, RANGE_OF_TRIALS),
        );
    }
    series.push(rate_guide(curves, methods));

    let theorem = curves.theorem;
    if let Theorem::FiniteRank(rank) = theorem
        && noise > 0.0
    {
        series.push(least_squares_guide(curves, rank, noise));
    }

    let title = format!("{}: rate {}", theorem.title(), theorem.rate().formula());
    Panel::new(title, Axis::log("rows n"), Axis::log("excess risk"), series)
}

/// The mean excess risk of least squares with `rank` coefficients, once n is well above the rank.
fn least_squares_guide(curves: &Curves, rank: usize, noise: f64) -> Series {
    let constant = rank as f64 * noise * noise;
    let points = curves.sizes().map(|n| (n as f64, constant / n as f64));
    Series::new("rank × noise² / n", Color::BLACK, Mark::Thin, points)
}

/// The theorem's rate. It comes with no constant, so it is drawn from the highest median at the
/// first size.
fn rate_guide(curves: &Curves, methods: &[Variant]) -> Series {
    let rate = curves.theorem.rate();
    let first_points = &curves.points[..methods.len()];
    let highest = first_points
        .iter()
        .map(|point| point.excess_risk.median)
        .fold(0.0, f64::max);
    let constant = highest / rate.at(first_points[0].stage.n);

    let points = curves.sizes().map(|n| (n as f64, constant * rate.at(n)));
    Series::new("the theorem's rate", Color::GREY, Mark::Dotted, points)
}

fn size_panel(curves: &Curves, methods: &[Variant]) -> Panel {
    let series = methods.iter().map(|method| {
        let points = curves
            .of(method.name())
            .filter_map(|point| Some((point.stage.n as f64, point.s? as f64)));
        method.style.series(Mark::Joined, points)
    });
    Panel::new("", Axis::log("rows n"), Axis::log("frequencies s"), series)
}
