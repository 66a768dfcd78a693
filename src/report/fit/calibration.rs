//! Draws how well the error bars hold on the test rows: at each level, and for low and high
//! predictions.

use super::parts::MOST_TARGETS;
use crate::data::schema::Column;
use crate::model::bars::Predictive;
use crate::model::score::{LEVEL, TestBeliefs};
use crate::numeric::order::sort_by_number;
use crate::numeric::statistics::mean;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Table, row};

const LEVELS: [f64; 12] = [
    0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99,
];
const FIFTHS: [&str; 5] = ["lowest", "2nd", "3rd", "4th", "highest"];

/// The axis of coverage by fifth starts here, or lower if a point does.
const LOWEST_SHOWN: f64 = 0.8;
/// An axis that ends at one has this much room above it, so that no dot sits on the frame.
const HEADROOM: f64 = 0.01;

const PANEL_WIDTH: f64 = 330.0;
const PANEL_HEIGHT: f64 = 280.0;

fn coverage(rows: &[(Predictive, f64)], level: f64) -> f64 {
    mean(
        rows.iter()
            .map(|&(belief, y)| f64::from(belief.covers(y, level))),
    )
}

/// The chart and the table, both named `calibration`.
pub fn calibration(test: &TestBeliefs, targets: &[Column]) -> (Chart, Table) {
    let mut table = Table::new("calibration", "target fifth level coverage rows");
    let mut panels = Vec::new();

    for (target, column) in targets.iter().enumerate() {
        let name = column.name.as_str();
        let mut rows = test.of_target(target);
        sort_by_number(&mut rows, |(own, _)| own.middle());

        let by_level = LEVELS.map(|level| (level, coverage(&rows, level)));
        for (level, coverage) in by_level {
            table.push(row![name, None::<usize>, level, coverage, rows.len()]);
        }

        let mut by_fifth = Vec::new();
        for fifth in 0..FIFTHS.len() {
            let own =
                &rows[fifth * rows.len() / FIFTHS.len()..(fifth + 1) * rows.len() / FIFTHS.len()];
            if !own.is_empty() {
                by_fifth.push((fifth as f64, coverage(own, LEVEL)));
                table.push(row![
                    name,
                    fifth + 1,
                    LEVEL,
                    coverage(own, LEVEL),
                    own.len()
                ]);
            }
        }

        if target < MOST_TARGETS / 2 {
            panels.extend([level_panel(name, &by_level), fifth_panel(name, &by_fifth)]);
        }
    }
    (
        Chart::new("calibration", panels).arranged(2, PANEL_WIDTH, PANEL_HEIGHT),
        table,
    )
}

fn promised(points: [(f64, f64); 2]) -> Series {
    Series::new("as promised", Color::GREY, Mark::Dashed, points)
}

fn level_panel(name: &str, points: &[(f64, f64)]) -> Panel {
    let series = [
        promised([(0.0, 0.0), (1.0, 1.0)]),
        Series::new(
            "test rows",
            Color::BLUE,
            Mark::Joined,
            points.iter().copied(),
        ),
    ];
    let across = Axis::linear("probability of the interval").within(0.0, 1.0 + HEADROOM);
    let up = Axis::linear("share of rows inside it").within(0.0, 1.0 + HEADROOM);
    Panel::new(name, across, up, series)
}

fn fifth_panel(name: &str, points: &[(f64, f64)]) -> Panel {
    let lowest = points
        .iter()
        .map(|point| point.1 - HEADROOM)
        .fold(LOWEST_SHOWN, f64::min);
    let series = [
        promised([(-0.5, LEVEL), (FIFTHS.len() as f64 - 0.5, LEVEL)]),
        Series::new(
            "test rows",
            Color::BLUE,
            Mark::Joined,
            points.iter().copied(),
        ),
    ];
    let across = Axis::categories(
        "fifth of the predictions",
        FIFTHS.map(str::to_owned).to_vec(),
    );
    let up = Axis::linear("share inside the 95% interval").within(lowest, 1.0 + HEADROOM);
    Panel::new(name, across, up, series)
}
