//! Where each Fourier method puts its frequencies, for two inputs (Erdélyi et al., Figure 2).

use super::preconditioner::Preconditioner;

use crate::numeric::statistics::range;
use crate::numeric::{Matrix, dense};
use crate::report::chart::{Axis, Chart, Mark, Panel, Style};
use crate::report::{Outcome, Table, row};

/// The axes reach this much past the highest frequency, so that no dot lies on the frame.
const MARGIN: f64 = 1.05;

/// The side of a panel in pixels, and how many fit across a page. They are square so that a ball
/// looks round.
const PANEL_SIDE: f64 = 270.0;
const PANELS_ACROSS: usize = 3;

/// Reports the largest draw of each method that has frequencies in the plane.
pub fn report(all: &[Preconditioner], outcome: &mut Outcome) {
    let largest = all[0].s;
    let mut draws: Vec<(&Style, &Matrix)> = Vec::new();
    for draw in all.iter().filter(|draw| draw.s == largest) {
        if let Some(waves) = draw.features.waves()
            && waves.frequencies.ncols() == 2
        {
            draws.push((&draw.variant.style, &waves.frequencies));
        }
    }
    if draws.is_empty() {
        return;
    }

    // The panels share their axes, so that the widths of the draws can be compared.
    let coordinates = draws.iter().flat_map(|(_, frequencies)| frequencies.iter());
    let (_, highest) = range(coordinates.map(|eta| eta.abs()));
    let axis = |title| Axis::linear(title).within(-MARGIN * highest, MARGIN * highest);

    let mut table = Table::new("frequencies", "method eta1 eta2");
    let mut panels = Vec::new();
    for (style, frequencies) in draws {
        for eta in dense::rows(frequencies) {
            table.push(row![style.name.as_str(), eta[0], eta[1]]);
        }
        let points = dense::rows(frequencies).map(|eta| (eta[0], eta[1]));
        let dots = style.series(Mark::Cloud, points).labelled("");
        panels.push(Panel::new(&style.name, axis("η₁"), axis("η₂"), [dots]));
    }

    let columns = panels.len().min(PANELS_ACROSS);
    let chart = Chart::new("frequencies", panels).arranged(columns, PANEL_SIDE, PANEL_SIDE);
    outcome.charts.push(chart);
    outcome.tables.push(table);
}
