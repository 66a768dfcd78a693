//! The leverage function of many inputs, by the length of the frequency.
//!
//! Nearly all of a density in many dimensions lies in a shell, which a line through zero does not
//! show. So the draws of the integral are sorted into shells.

use crate::numeric::statistics::{Spread, mean};
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series, Style};
use crate::report::{Outcome, Table, row};
use crate::studies::analysis::leverage_integral::WeightedDraw;

/// The shells hold equally many draws, which is a hundred or more each.
const SHELLS: usize = 40;

const RADIUS: &str = "radius ‖σω‖";

const COLUMNS: &str = "radius median q05 q95 outer_radius leverage_within classical_within";

/// `of_methods` has the share of any methods' frequencies within each radius.
pub fn report(chart_name: &str, draws: &[WeightedDraw], of_methods: Table, outcome: &mut Outcome) {
    let mut draws = Vec::from_iter(draws.iter().filter(|draw| draw.weight > 0.0));
    draws.sort_by(|a, b| a.radius.total_cmp(&b.radius));
    let masses = |draws: &[&WeightedDraw]| {
        let leverage: f64 = draws.iter().map(|draw| draw.gain * draw.weight).sum();
        let classical: f64 = draws.iter().map(|draw| draw.weight).sum();
        (leverage, classical)
    };
    let (all_leverage, all_classical) = masses(&draws);

    let mut table = Table::new("leverage_by_radius", COLUMNS);
    let mut end = 0;
    for shell in draws.chunks(draws.len().div_ceil(SHELLS).max(1)) {
        end += shell.len();
        let ratio = Spread::of(shell.iter().map(|draw| draw.gain));
        let (leverage, classical) = masses(&draws[..end]);
        table.push(row![
            mean(shell.iter().map(|draw| draw.radius)),
            ratio.median,
            ratio.low,
            ratio.high,
            draws[end - 1].radius,
            leverage / all_leverage,
            classical / all_classical
        ]);
    }

    outcome
        .charts
        .push(Chart::new(chart_name, panels(&table, &of_methods)));
    outcome.tables.push(table);
    outcome
        .tables
        .extend((!of_methods.rows.is_empty()).then_some(of_methods));
}

fn panels(table: &Table, of_methods: &Table) -> [Panel; 2] {
    let leverage =
        |points| Series::new("ridge leverage function", Color::BLACK, Mark::Line, points);

    let ratio = leverage(table.points("radius", "median")).with_band(
        table.points("q05", "q95"),
        "5–95% of directions, around the median",
    );
    let ratio_axis = Axis::log("ratio to the spectral density");

    let within = |column| table.points("outer_radius", column);
    let mut shares = vec![
        leverage(within("leverage_within")),
        Series::new(
            "spectral density",
            Color::GREY,
            Mark::Dashed,
            within("classical_within"),
        ),
    ];

    for style in Style::of_each(&of_methods.methods()) {
        let rows = style.rows_of(of_methods);
        shares.push(style.series(Mark::Line, rows.points("radius", "share_within")));
    }
    let share_axis = Axis::linear("share within the radius");

    [
        Panel::new("", Axis::log(RADIUS), ratio_axis, [ratio]),
        Panel::new("", Axis::log(RADIUS), share_axis, shares),
    ]
}
