//! Draws the fits of two inputs as maps, beside a map of the true function or of the data.

use super::parts::{MOST_TARGETS, sample};
use super::plane::Plane;
use crate::api::Problem;
use crate::data::Dataset;
use crate::error::Result;
use crate::model::Model;
use crate::numeric::Matrix;
use crate::numeric::statistics::range;
use crate::report::chart::{Axis, Chart, Map};

/// Each target takes at least two panels, so half as many are drawn as in the other charts.
const MOST_MAPPED_TARGETS: usize = MOST_TARGETS / 2;

/// The most rows behind the map of the data. They are held in memory, and more would barely change
/// the picture.
const MOST_BINNED_ROWS: usize = 100_000;

/// For each target, the true function or the data, and then each of the titled `fits`, on one
/// colour scale. A single fit with error bars gets a map of those too.
pub fn maps(problem: &Problem, fits: &[(String, &Model)]) -> Result<Chart> {
    let plane = Plane::of(problem);
    let of_column = |values: &Matrix, column| plane.laid_out(values.column(column).to_vec());

    let grid = plane.cell_middles();
    let data = sample(problem.rows(), MOST_BINNED_ROWS)?;
    let predictions: Vec<Matrix> = fits
        .iter()
        .map(|(_, model)| model.predict(grid.view()))
        .collect::<Result<_>>()?;
    let deviations = match fits {
        [(_, model)] if model.has_bars() => Some(model.predict_std(grid.view())?),
        _ => None,
    };

    let mut panels = Vec::new();
    let targets = problem.schema.targets.iter().take(MOST_MAPPED_TARGETS);
    for (target, column) in targets.enumerate() {
        let (title, reference) = match &problem.synthetic {
            Some(synthetic) => ("true function", of_column(&synthetic.truth(grid.view()), 0)),
            None => ("data", plane.binned(&data, target)),
        };
        // The data's cells are means, which flatten the peaks. Among several fits, one that runs
        // off must not set the scale.
        let mut shown = Vec::from_iter(reference.iter().copied());
        if let ([only], None) = (&predictions[..], &problem.synthetic) {
            let fitted = problem.rows().summary().targets[target];
            shown.extend(
                only.column(target)
                    .iter()
                    .map(|value| value.clamp(fitted.min, fitted.max)),
            );
        }
        let (low, high) = range(shown);
        let panel = |title: &str, values: Matrix| {
            let colors = Axis::linear(&column.name).within(low, high);
            plane.panel(title, Map { values, colors }, None)
        };

        panels.push(panel(title, reference));
        for ((title, _), values) in fits.iter().zip(&predictions) {
            panels.push(panel(title, of_column(values, target)));
        }
        if let Some(deviations) = &deviations {
            let map = Map {
                values: of_column(deviations, target),
                colors: Axis::linear(&column.name),
            };
            panels.push(plane.panel("standard deviation", map, None));
        }
    }

    // A single fit stays beside its reference, however many targets there are.
    let fills_rows_of_three =
        (fits.len() > 1 || deviations.is_some()) && panels.len().is_multiple_of(3);
    let columns = if fills_rows_of_three { 3 } else { 2 };
    Ok(plane.chart("fit", panels, columns))
}

/// The first target under its training `rows`, beside a fit of it, as in Figure 3 of Erdélyi et al.
/// A table is shown only in the region that its rows cover.
pub fn map_with_rows(
    problem: &Problem,
    rows: &Dataset,
    title: &str,
    model: &Model,
) -> Result<Chart> {
    let plane = Plane::of(problem);
    let grid = plane.cell_middles();
    let mut fitted = model.predict(grid.view())?.column(0).to_vec();

    let (reference_title, reference) = match &problem.synthetic {
        Some(synthetic) => (
            "true function",
            plane.laid_out(synthetic.truth(grid.view())),
        ),
        None => {
            let nearest = plane.nearest_rows(&rows.x);
            for (value, _) in fitted
                .iter_mut()
                .zip(&nearest)
                .filter(|(_, row)| row.is_none())
            {
                *value = f64::NAN;
            }
            let value = |row: &Option<usize>| row.map_or(f64::NAN, |row| rows.y[[row, 0]]);
            ("data", plane.laid_out(nearest.iter().map(value)))
        }
    };
    let (low, high) = range(reference.iter().copied());
    let map = |values| Map {
        values,
        colors: Axis::linear(&problem.schema.targets[0].name).within(low, high),
    };

    let specks = plane.specks("training rows", &rows.x);
    let panels = vec![
        plane.panel(reference_title, map(reference), Some(specks)),
        plane.panel(title, map(plane.laid_out(fitted)), None),
    ];
    Ok(plane.chart("fit", panels, 2))
}
