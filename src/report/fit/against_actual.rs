//! Draws predicted against actual values: as dots for a regression, and as a confusion matrix for a
//! classifier.

use super::Shown;
use super::parts::{MOST_DOTS, MOST_TARGETS, dot_mark, sample};
use crate::api::Problem;
use crate::data::schema::Column;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::numeric::Matrix;
use crate::numeric::statistics::range;
use crate::report::chart::{Axis, Chart, Color, Map, Mark, Panel, Series};
use crate::text::grouped;

/// The most fitted rows behind a confusion matrix. They are counted and not drawn, so only the time
/// to predict limits them.
const MOST_COUNTED_ROWS: usize = 5000;

/// The most panels side by side that fit the width of a page.
const MOST_COLUMNS: usize = 3;

/// The side of a panel, in pixels, when it is alone and when it is one of several.
const SINGLE_PANEL_SIDE: f64 = 360.0;
const PANEL_SIDE: f64 = 280.0;
/// A lone confusion matrix grows to give each count a cell of this side, up to a limit.
const CELL_SIDE: f64 = 24.0;
const LARGEST_PANEL_SIDE: f64 = 720.0;

/// A panel for each model and target, of the test rows if there are any. Classifiers then come with
/// their `class_scores` on them.
pub(super) fn against_actual(
    problem: &Problem,
    models: &[Shown],
    class_scores: Vec<Matrix>,
) -> Result<Chart> {
    let (source, source_name): (&dyn Rows, &str) = match &problem.test {
        Some(test) => (test, "test rows"),
        None => (problem.rows(), "fitted rows"),
    };
    let is_classifier = !problem.schema.classes().is_empty();
    let rows = match &problem.test {
        Some(test) if is_classifier => test,
        None if is_classifier => &sample(source, MOST_COUNTED_ROWS)?,
        Some(_) | None => &sample(source, MOST_DOTS)?,
    };
    let mut class_scores = class_scores.into_iter();

    let mut source_name = source_name.to_owned();
    if is_classifier && rows.len() < source.len() {
        source_name = format!("{} of the {source_name}", grouped(rows.len()));
    }

    let mut panels = Vec::new();
    for shown @ Shown { style, model } in models {
        let title = format!("{}, {source_name}", style.name);
        if is_classifier {
            let scores = match class_scores.next() {
                Some(scores) => scores,
                None => model.scorer()(rows.x.view())?,
            };
            panels.push(confusion(
                model.classes(),
                &model.decide(scores),
                rows,
                &title,
            ));
        } else {
            panels.extend(scatters(shown, rows, &problem.schema.targets, &title)?);
        }
    }

    let columns = panels.len().min(MOST_COLUMNS);
    let side = if panels.len() == 1 {
        let for_counts = CELL_SIDE * problem.schema.classes().len() as f64;
        for_counts.clamp(SINGLE_PANEL_SIDE, LARGEST_PANEL_SIDE)
    } else {
        PANEL_SIDE
    };
    Ok(Chart::new("fit", panels).arranged(columns, side, side))
}

/// For each target, a dot for each row, and the diagonal on which perfect predictions would lie.
fn scatters(
    Shown { style, model }: &Shown,
    rows: &Dataset,
    targets: &[Column],
    title: &str,
) -> Result<Vec<Panel>> {
    let predictions = model.scorer()(rows.x.view())?;

    let mut panels = Vec::new();
    for (target, column) in targets.iter().enumerate().take(MOST_TARGETS) {
        let actual = rows.y.column(target).to_vec();
        let predicted = predictions.column(target).to_vec();
        let (low, high) = range(actual.iter().copied());

        let points = actual.into_iter().zip(predicted);
        let dots = style.series(dot_mark(rows), points).labelled("");
        let diagonal = Series::new("", Color::GREY, Mark::Thin, [(low, low), (high, high)]);

        let across = Axis::linear(format!("actual {}", column.name));
        let up = Axis::linear(format!("predicted {}", column.name));
        panels.push(Panel::new(title, across, up, [dots, diagonal]));
    }
    Ok(panels)
}

/// The rows of each actual class that are predicted as each class: their count, on the colour of
/// their share.
fn confusion(classes: &[String], predictions: &Matrix, rows: &Dataset, title: &str) -> Panel {
    let mut counts = Matrix::zeros((classes.len(), classes.len()));
    for (&actual, &predicted) in rows.y.iter().zip(predictions) {
        // A test row of a class that the training rows lack has a negative index, and no place in
        // the matrix.
        if actual >= 0.0 {
            counts[[actual as usize, predicted as usize]] += 1.0;
        }
    }

    let along_row = ndarray::Axis(1);
    let class_sizes = counts.sum_axis(along_row).insert_axis(along_row);
    let map = Map {
        values: &counts / class_sizes,
        colors: Axis::linear("share of the actual class").within(0.0, 1.0),
    };

    let across = Axis::categories("predicted", classes.to_vec());
    let up = Axis::categories("actual", classes.to_vec());
    Panel::new(title, across, up, [])
        .with_map(map)
        .with_counts(counts)
}
