//! A chart for each table of the study.

use super::EMBEDDINGS;
use super::tables::of_embedding;
use crate::report::Table;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::text::name_of;

/// For both embeddings, each in its colour, some columns against `x`. Each curve is a column, a label and a mark.
fn both(table: &Table, x: &str, curves: &[(&str, &str, Mark)]) -> Vec<Series> {
    let of = |embedding| {
        let curve = move |&(column, label, mark): &(&str, &str, Mark)| {
            Series::new(
                name_of(embedding) + label,
                Color::of_embedding(embedding),
                mark,
                of_embedding(table, embedding).points(x, column),
            )
        };
        curves.iter().map(curve)
    };
    EMBEDDINGS.into_iter().flat_map(of).collect()
}

/// A panel for each embedding, with the simulation in black and each bound in a colour.
fn side_by_side(
    name: &'static str,
    table: &Table,
    (x, across): (&str, Axis),
    up: Axis,
    curves: &[(&str, &str, Mark)],
) -> Chart {
    let panel = |embedding| {
        let rows = of_embedding(table, embedding);
        let curve = |(index, &(column, label, mark)): (usize, &(&str, &str, Mark))| {
            Series::new(
                label,
                index.checked_sub(1).map_or(Color::BLACK, Color::nth),
                mark,
                rows.points(x, column),
            )
        };
        Panel::new(
            name_of(embedding),
            across.clone(),
            up.clone(),
            curves.iter().enumerate().map(curve).collect::<Vec<_>>(),
        )
    };
    Chart::new(name, EMBEDDINGS.map(panel))
}

pub fn variance(table: &Table) -> Chart {
    let mut series = both(
        table,
        "distance",
        &[
            ("expected", ", closed form", Mark::Line),
            ("simulated", ", simulated", Mark::Cloud),
        ],
    );
    series.push(Series::new(
        "kernel",
        Color::BLACK,
        Mark::Dashed,
        of_embedding(table, EMBEDDINGS[0]).points("distance", "kernel"),
    ));
    Chart::new(
        "variance",
        [Panel::new(
            "",
            Axis::linear("distance"),
            Axis::linear("D × variance"),
            series,
        )],
    )
}

pub fn beta(table: &Table) -> Chart {
    Chart::new(
        "beta",
        [Panel::new(
            "",
            Axis::log("dimension d"),
            Axis::linear("constant β"),
            both(table, "dimension", &[("beta", "", Mark::Line)]),
        )],
    )
}

pub fn by_radius(table: &Table) -> Chart {
    let mut series = Vec::new();
    for (index, key) in table.distinct(&["columns"]).into_iter().enumerate() {
        for (embedding, mark, label) in [
            (
                EMBEDDINGS[0],
                Mark::Line,
                format!("D = {}", key[0].1.brief()),
            ),
            (EMBEDDINGS[1], Mark::Dashed, String::new()),
        ] {
            series.push(Series::new(
                label,
                Color::nth(index),
                mark,
                of_embedding(&table.select(&key), embedding).points("radius", "worst_error"),
            ));
        }
    }
    series.extend([
        Series::new("pair", Color::GREY, Mark::Line, []),
        Series::new("phase", Color::GREY, Mark::Dashed, []),
    ]);
    Chart::new(
        "error_by_radius",
        [Panel::new(
            "",
            Axis::linear("radius"),
            Axis::linear("mean worst error"),
            series,
        )],
    )
}

pub fn by_width(table: &Table) -> Chart {
    let curves = [
        ("worst_error", "simulated", Mark::Joined),
        ("tight_bound", "Propositions 1, 2: tight", Mark::Line),
        ("loose_bound", "loose", Mark::Line),
        ("rahimi_recht", "Rahimi and Recht", Mark::Dashed),
        ("entropy_bound", "Propositions 3, 4", Mark::Line),
    ];
    side_by_side(
        "error_by_width",
        table,
        ("columns", Axis::log("columns D")),
        Axis::log("mean worst error"),
        &curves,
    )
}

pub fn survival(table: &Table) -> Chart {
    let curves = [
        ("simulated", "simulated", Mark::Line),
        ("tight_bound", "Propositions 1, 2: tight", Mark::Line),
        ("loose_bound", "loose", Mark::Line),
        (
            "concentration_printed",
            "Propositions 5, 6: as printed",
            Mark::Dashed,
        ),
        ("concentration_derived", "derived anew", Mark::Line),
    ];
    let up = Axis::log(format!(
        "P(worst error ≥ ε), D = {}",
        table.numbers("columns")[0]
    ))
    .within(1e-3, 1.4);
    side_by_side(
        "survival",
        table,
        ("epsilon", Axis::linear("ε")),
        up,
        &curves,
    )
}

pub fn squared_error(by_width: &Table, tails: &Table) -> Chart {
    let means = both(
        by_width,
        "columns",
        &[
            ("mse", ", simulated", Mark::Dots),
            ("expected_mse", "", Mark::Line),
        ],
    );
    let spreads = both(
        tails,
        "epsilon",
        &[
            ("simulated", "", Mark::Line),
            ("bound", ", Proposition 7 or 8", Mark::Dashed),
        ],
    );
    let up = Axis::linear("P(|error − expectation| ≥ ε)");
    let panels = [
        Panel::new(
            "against its exact expectation",
            Axis::log("columns D"),
            Axis::log("mean squared error"),
            means,
        ),
        Panel::new(
            format!("its spread at D = {}", tails.numbers("columns")[0]),
            Axis::log("ε"),
            up,
            spreads,
        ),
    ];
    Chart::new("squared_error", panels)
}

pub fn predictions(table: &Table) -> Chart {
    let series = both(
        table,
        "columns",
        &[
            ("change", "", Mark::Joined),
            ("bound", ", Proposition 9", Mark::Dashed),
        ],
    );
    Chart::new(
        "prediction_change",
        [Panel::new(
            "",
            Axis::log("columns D"),
            Axis::log("largest change in a prediction"),
            series,
        )],
    )
}
