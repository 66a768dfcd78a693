//! Reports the risk of exact regression over σ and λ: two tables, a map, and a sentence on the
//! minimum.

use crate::report::chart::{Axis, Chart, Color, Map, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::studies::analysis::risk_optimum::{Point, RiskSurface};
use crate::text::significant;

/// The significant digits of a point in a sentence or a legend: as many as in the printed tables.
const DIGITS: usize = 4;

pub fn report(surface: &RiskSurface, outcome: &mut Outcome) {
    outcome.charts.push(chart(surface));
    outcome.tables.push(grid_table(surface));
    outcome.tables.push(optimum_table(&surface.optimum));

    let mut text = format!("Minimising the risk gives {}.", describe(&surface.optimum));
    if let Some(lower) = &surface.lower {
        text += &format!(
            "\nThat minimum is local: the map of the risk also has {}.",
            describe(lower)
        );
    }
    outcome.text.push(text);
}

fn describe(point: &Point) -> String {
    format!(
        "σ = {}, λ = {}, risk {}",
        significant(point.sigma, DIGITS),
        significant(point.lambda, DIGITS),
        significant(point.risk, DIGITS)
    )
}

fn grid_table(surface: &RiskSurface) -> Table {
    let mut table = Table::new("risk_surface", "sigma lambda risk");
    for ((row, column), &risk) in surface.risks.indexed_iter() {
        table.push(row![surface.sigmas[column], surface.lambdas[row], risk]);
    }
    table
}

fn optimum_table(optimum: &Point) -> Table {
    let mut table = Table::new("risk_optimum", "sigma lambda risk");
    table.push(row![optimum.sigma, optimum.lambda, optimum.risk]);
    table
}

fn chart(surface: &RiskSurface) -> Chart {
    let optimum = &surface.optimum;
    let marker = Series::new(
        format!("found: {}", describe(optimum)),
        Color::RED,
        Mark::Dots,
        [(optimum.sigma, optimum.lambda)],
    );
    let map = Map {
        values: surface.risks.clone(),
        colors: Axis::log("risk of exact regression"),
    };

    let across = cell_axis("bandwidth σ", &surface.sigmas);
    let up = cell_axis("ridge λ", &surface.lambdas);
    let panel = Panel::new("", across, up, [marker]).with_map(map);
    Chart::new("risk_surface", [panel])
}

/// An axis on which each value of a geometric `grid` is the middle of a cell, so it extends half a
/// step past each end.
fn cell_axis(title: &str, grid: &[f64]) -> Axis {
    let half_step = (grid[1] / grid[0]).sqrt();
    let low = grid[0] / half_step;
    let high = grid[grid.len() - 1] * half_step;
    Axis::log(title).within(low, high)
}
