//! A chart for each table of the study.

use super::simulation::EMBEDDINGS;
use super::tables::of_embedding;
use crate::features::Embedding;
use crate::report::Table;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::text::name_of;

/// The foot of the survival chart. The paper's 1,000 trials can show no smaller probability, and
/// the bounds fall on for many decades.
const LEAST_PROBABILITY: f64 = 1e-3;

/// The top of the survival chart, which keeps a probability of one clear of the frame.
const ABOVE_CERTAINTY: f64 = 1.4;

/// A column of a table, and how to draw it.
struct Curve {
    column: &'static str,
    label: &'static str,
    mark: Mark,
}

impl Curve {
    fn new(column: &'static str, label: &'static str, mark: Mark) -> Self {
        Self {
            column,
            label,
            mark,
        }
    }
}

/// The curves of both embeddings against the column `x`. The embedding gives the colour, and the
/// start of the label.
fn for_both_embeddings(table: &Table, x: &str, curves: &[Curve]) -> Vec<Series> {
    let mut series = Vec::new();
    for embedding in EMBEDDINGS {
        let rows = of_embedding(table, embedding);
        for curve in curves {
            series.push(Series::new(
                name_of(embedding) + curve.label,
                Color::of_embedding(embedding),
                curve.mark,
                rows.points(x, curve.column),
            ));
        }
    }
    series
}

/// The curves against the column `x`. The first is the simulation, in black, and each bound after
/// it has a colour.
fn simulation_and_bounds(table: &Table, x: &str, curves: &[Curve]) -> Vec<Series> {
    let mut series = Vec::new();
    for (index, curve) in curves.iter().enumerate() {
        let color = match index {
            0 => Color::BLACK,
            _ => Color::nth(index - 1),
        };
        let points = table.points(x, curve.column);
        series.push(Series::new(curve.label, color, curve.mark, points));
    }
    series
}

/// A panel of [`simulation_and_bounds`] for each embedding.
fn side_by_side(
    table: &Table,
    x: &str,
    x_axis: &Axis,
    y_axis: &Axis,
    curves: &[Curve],
) -> [Panel; 2] {
    EMBEDDINGS.map(|embedding| {
        let series = simulation_and_bounds(&of_embedding(table, embedding), x, curves);
        Panel::new(name_of(embedding), x_axis.clone(), y_axis.clone(), series)
    })
}

/// The D of a table that has only one.
fn width_of(table: &Table) -> f64 {
    table.numbers("columns")[0]
}

/// Figure 1.
pub fn variance(table: &Table) -> Chart {
    let curves = [
        Curve::new("expected", ", closed form", Mark::Line),
        Curve::new("simulated", ", simulated", Mark::Cloud),
    ];
    let mut series = for_both_embeddings(table, "distance", &curves);

    // The kernel is the same in the rows of either embedding.
    let kernel = of_embedding(table, Embedding::Pair).points("distance", "kernel");
    series.push(Series::new("kernel", Color::BLACK, Mark::Dashed, kernel));

    let x_axis = Axis::linear("distance");
    let y_axis = Axis::linear("D × variance");
    Chart::new("variance", [Panel::new("", x_axis, y_axis, series)])
}

/// Figure 2.
pub fn beta(table: &Table) -> Chart {
    let series = for_both_embeddings(table, "dimension", &[Curve::new("beta", "", Mark::Line)]);
    let x_axis = Axis::log("dimension d");
    let y_axis = Axis::linear("constant β");
    Chart::new("beta", [Panel::new("", x_axis, y_axis, series)])
}

/// Figure 3. As in the paper, the colour gives the width and the dashes give the embedding.
pub fn by_radius(table: &Table) -> Chart {
    let mut series = Vec::new();
    for (index, (_, rows)) in table.groups(&["columns"]).into_iter().enumerate() {
        let pair = of_embedding(&rows, Embedding::Pair).points("radius", "worst_error");
        let phase = of_embedding(&rows, Embedding::Phase).points("radius", "worst_error");

        let label = format!("D = {}", width_of(&rows));
        series.push(Series::new(label, Color::nth(index), Mark::Line, pair));
        series.push(Series::new("", Color::nth(index), Mark::Dashed, phase));
    }

    // These have no points. They explain the dashes in the legend.
    series.push(Series::new("pair", Color::GREY, Mark::Line, []));
    series.push(Series::new("phase", Color::GREY, Mark::Dashed, []));

    let x_axis = Axis::linear("radius");
    let y_axis = Axis::linear("mean worst error");
    Chart::new("error_by_radius", [Panel::new("", x_axis, y_axis, series)])
}

/// Figure 4, with Propositions 3 and 4 added.
pub fn by_width(table: &Table) -> Chart {
    let curves = [
        Curve::new("worst_error", "simulated", Mark::Joined),
        Curve::new("tight_bound", "Propositions 1, 2: tight", Mark::Line),
        Curve::new("loose_bound", "loose", Mark::Line),
        Curve::new("rahimi_recht", "Rahimi and Recht", Mark::Dashed),
        Curve::new("entropy_bound", "Propositions 3, 4", Mark::Line),
    ];
    let x_axis = Axis::log("columns D");
    let y_axis = Axis::log("mean worst error");

    let panels = side_by_side(table, "columns", &x_axis, &y_axis, &curves);
    Chart::new("error_by_width", panels)
}

/// Figure 5.
pub fn survival(table: &Table) -> Chart {
    let curves = [
        Curve::new("simulated", "simulated", Mark::Line),
        Curve::new("tight_bound", "Propositions 1, 2: tight", Mark::Line),
        Curve::new("loose_bound", "loose", Mark::Line),
        Curve::new(
            "concentration_printed",
            "Propositions 5, 6: as printed",
            Mark::Dashed,
        ),
        Curve::new("concentration_derived", "derived anew", Mark::Line),
    ];
    let x_axis = Axis::linear("ε");
    let y_axis = Axis::log(format!("P(worst error ≥ ε), D = {}", width_of(table)))
        .within(LEAST_PROBABILITY, ABOVE_CERTAINTY);

    let panels = side_by_side(table, "epsilon", &x_axis, &y_axis, &curves);
    Chart::new("survival", panels)
}

/// Figure 7, and beside it what the two versions of γ′ make of Proposition 4.
pub fn entropy_coefficient(table: &Table) -> Chart {
    let x_axis = Axis::linear("diameter over radius, ℓ/ρ");
    let series = |column, label, color, mark| {
        Series::new(
            label,
            color,
            mark,
            table.points("diameter_over_radius", column),
        )
    };

    let coefficient = Panel::new(
        "the coefficient of Proposition 4",
        x_axis.clone(),
        Axis::linear("γ′"),
        [
            series("gamma_published", "as published", Color::BLUE, Mark::Dashed),
            series("gamma_derived", "from its integral", Color::RED, Mark::Line),
        ],
    );
    let bound = Panel::new(
        format!("its bound for the phase embedding, D = {}", width_of(table)),
        x_axis,
        Axis::log("mean worst error"),
        [
            series("bound_published", "as published", Color::BLUE, Mark::Dashed),
            series("bound_derived", "from its integral", Color::RED, Mark::Line),
            series("worst_error", "simulated", Color::BLACK, Mark::Line),
        ],
    );

    Chart::new("entropy_coefficient", [coefficient, bound])
}

/// The mean squared error against its expectation, and its spread against Propositions 7 and 8.
pub fn squared_error(by_width: &Table, tails: &Table) -> Chart {
    let mean_curves = [
        Curve::new("mse", ", simulated", Mark::Dots),
        Curve::new("expected_mse", "", Mark::Line),
    ];
    let means = Panel::new(
        "against its exact expectation",
        Axis::log("columns D"),
        Axis::log("mean squared error"),
        for_both_embeddings(by_width, "columns", &mean_curves),
    );

    let tail_curves = [
        Curve::new("simulated", "", Mark::Line),
        Curve::new("bound", ", Proposition 7 or 8", Mark::Dashed),
    ];
    let spread = Panel::new(
        format!("its spread at D = {}", width_of(tails)),
        Axis::log("ε"),
        Axis::linear("P(|error − expectation| ≥ ε)"),
        for_both_embeddings(tails, "epsilon", &tail_curves),
    );

    Chart::new("squared_error", [means, spread])
}

/// The change in the predictions of ridge regression, against Proposition 9.
pub fn predictions(table: &Table) -> Chart {
    let curves = [
        Curve::new("change", "", Mark::Joined),
        Curve::new("bound", ", Proposition 9", Mark::Dashed),
    ];
    let panel = Panel::new(
        "",
        Axis::log("columns D"),
        Axis::log("largest change in a prediction"),
        for_both_embeddings(table, "columns", &curves),
    );
    Chart::new("prediction_change", [panel])
}
