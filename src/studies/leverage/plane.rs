//! The leverage function of two inputs as a map of the frequencies, beside the spectral density.

use super::Densities;
use crate::numeric::dense;
use crate::numeric::statistics::range;
use crate::report::chart::{Axis, Chart, Map, Panel};
use crate::report::{Outcome, Table, row};

/// The cells along each side. Their number is even, to avoid zero, where a density may have a pole.
const CELLS: usize = 100;

/// The side of a panel, in pixels.
const PANEL_SIDE: f64 = 290.0;

pub fn report(densities: &Densities, names: &[String], dimension: f64, outcome: &mut Outcome) {
    let reach = [densities.reach(0), densities.reach(1)];
    let middle = |cell: usize, axis: usize| {
        let fraction = (cell as f64 + 0.5) / CELLS as f64;
        (2.0 * fraction - 1.0) * reach[axis]
    };
    let cells =
        (0..CELLS * CELLS).flat_map(|cell| [middle(cell % CELLS, 0), middle(cell / CELLS, 1)]);
    let points = dense::matrix(cells.collect(), 2);

    let spectrum = densities.context.spectrum();
    let jacobian = densities.jacobian();
    let mut table = Table::new("leverage_map", "eta_1 eta_2 leverage classical");
    for (u, leverage) in dense::rows(&points).zip(densities.leverage.at(&points)) {
        table.push(row![
            densities.eta(u, 0),
            densities.eta(u, 1),
            leverage * jacobian,
            spectrum.ln_density(u).exp() * jacobian
        ]);
    }

    let axis = |axis: usize| {
        let end = densities.eta(&reach, axis);
        Axis::linear(format!("frequency η of {}", names[axis])).within(-end, end)
    };
    let panel = |title: &str, column: &str, integral: f64| {
        let values = dense::matrix(table.numbers(column), CELLS) / integral;
        let (_, highest) = range(values.iter().copied());
        let colors = Axis::linear("density").within(0.0, highest);
        Panel::new(title, axis(0), axis(1), []).with_map(Map { values, colors })
    };
    let panels = [
        panel("ridge leverage over its integral", "leverage", dimension),
        panel("spectral density", "classical", 1.0),
    ];
    let chart = Chart::new("leverage", panels).arranged(2, PANEL_SIDE, PANEL_SIDE);
    outcome.charts.push(chart);
    outcome.tables.push(table);
}
