//! The tables and the chart of the learning curves.

use super::curve::Curves;
use crate::features::Method;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::text::name_of;

const CURVE_COLUMNS: &str = "theorem method n lambda statistical_dimension s median q05 q95";
const SLOPE_COLUMNS: &str = "theorem method slope low high";

/// The size of a panel, in pixels, at which two rows of two fit a page.
const PANEL_WIDTH: f64 = 370.0;
const PANEL_HEIGHT: f64 = 220.0;

pub fn report(studies: &[Curves], methods: &[Method], outcome: &mut Outcome) {
    outcome.charts.push(chart(studies, methods));
    outcome.show(curve_table(studies), CURVE_COLUMNS);
    outcome.show(slope_table(studies, methods), SLOPE_COLUMNS);
}

fn curve_table(studies: &[Curves]) -> Table {
    let mut table = Table::new("learning_curve", CURVE_COLUMNS);
    for curves in studies {
        for point in &curves.points {
            table.push(row![
                curves.theorem.name(),
                name_of(point.method),
                point.stage.n,
                point.stage.lambda,
                point.stage.dimension,
                point.s,
                point.excess_risk.median,
                point.excess_risk.low,
                point.excess_risk.high,
            ]);
        }
    }
    table
}

fn slope_table(studies: &[Curves], methods: &[Method]) -> Table {
    let mut table = Table::new("slopes", SLOPE_COLUMNS);
    for curves in studies {
        for &method in methods {
            let mut cells = row![curves.theorem.name(), name_of(method)];
            cells.extend(Table::slope_cells(curves.slope(method)));
            table.push(cells);
        }
    }
    table
}

/// A column for each theorem, with the excess risk above and the number of frequencies below.
fn chart(studies: &[Curves], methods: &[Method]) -> Chart {
    let risks = studies.iter().map(|curves| risk_panel(curves, methods));
    let sizes = studies.iter().map(|curves| size_panel(curves, methods));
    Chart::new("learning_curve", risks.chain(sizes)).arranged(
        studies.len(),
        PANEL_WIDTH,
        PANEL_HEIGHT,
    )
}

fn risk_panel(curves: &Curves, methods: &[Method]) -> Panel {
    let mut series = Vec::new();
    for &method in methods {
        let medians = curves.medians(method);
        let band = curves
            .of(method)
            .map(|point| (point.excess_risk.low, point.excess_risk.high));
        let line = Series::new(name_of(method), Color::of(method), Mark::Joined, medians);
        series.push(line.with_band(band));
    }
    series.push(rate_guide(curves, methods));

    let theorem = curves.theorem;
    let title = format!("{}: rate {}", theorem.name(), theorem.rate().formula());
    Panel::new(title, Axis::log("rows n"), Axis::log("excess risk"), series)
}

/// The theorem's rate. It comes with no constant, so it is drawn from the highest median at the first size.
fn rate_guide(curves: &Curves, methods: &[Method]) -> Series {
    let rate = curves.theorem.rate();
    let first_points = &curves.points[..methods.len()];
    let highest = first_points
        .iter()
        .map(|point| point.excess_risk.median)
        .fold(0.0, f64::max);
    let constant = highest / rate.at(first_points[0].stage.n);

    let sizes = curves.of(methods[0]).map(|point| point.stage.n);
    let points = sizes.map(|n| (n as f64, constant * rate.at(n)));
    Series::new("the theorem's rate", Color::GREY, Mark::Dotted, points)
}

fn size_panel(curves: &Curves, methods: &[Method]) -> Panel {
    let series = methods.iter().map(|&method| {
        let points = curves
            .of(method)
            .filter_map(|point| Some((point.stage.n as f64, point.s? as f64)));
        Series::of(method, Mark::Joined, points)
    });
    Panel::new("", Axis::log("rows n"), Axis::log("frequencies s"), series)
}
