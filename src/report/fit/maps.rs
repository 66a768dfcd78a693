//! Draws the fits of two inputs as maps, beside a map of the true function or of the data.

use super::parts::{InputScale, MOST_TARGETS, sample};
use crate::api::Problem;
use crate::data::schema::Column;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::model::Model;
use crate::numeric::statistics::range;
use crate::numeric::{Matrix, Moments, dense};
use crate::report::chart::{Axis, Chart, Map, Panel};

/// The side of a panel, in pixels.
const PANEL_SIDE: f64 = 290.0;

/// The cells along each side of a function's map. Each costs a prediction, and is two or three
/// pixels wide.
const GRID_SIDE: usize = 120;

/// Each target takes at least two panels, so half as many are drawn as in the other charts.
const MOST_MAPPED_TARGETS: usize = MOST_TARGETS / 2;

/// The most rows behind the map of the data. They are held in memory, and more would barely change
/// the picture.
const MOST_BINNED_ROWS: usize = 100_000;

/// The rows that a cell of the data's map holds on average. Of evenly spread rows, one cell in 400
/// is then empty.
const ROWS_PER_BIN: usize = 6;

/// The limits on the cells along each side of the data's map. Fewer show no shape, and more are
/// under two pixels wide.
const LEAST_BINS: usize = 8;
const MOST_BINS: usize = 160;

/// The names of an input that is drawn upwards even if it comes first.
const LATITUDE_NAMES: [&str; 3] = ["lat", "latitude", "northing"];

/// For each target, the true function or the data, and then each of the titled `fits`, on one
/// colour scale. A single fit with error bars gets a map of those too.
pub fn maps(problem: &Problem, fits: &[(String, &Model)]) -> Result<Chart> {
    let inputs = &problem.schema.inputs;
    let moments = &problem.rows().summary().inputs;
    let side = |index: usize| Side::new(index, &inputs[index], moments[index]);
    // North is up, whichever way round the table has its coordinates.
    let starts_with_latitude = LATITUDE_NAMES.contains(&inputs[0].name.to_lowercase().as_str());
    let (across, up) = if starts_with_latitude {
        (side(1), side(0))
    } else {
        (side(0), side(1))
    };

    let grid = cell_middles(&across, &up);
    let data = sample(problem.rows(), MOST_BINNED_ROWS)?;
    let predictions: Vec<Matrix> = fits
        .iter()
        .map(|(_, model)| model.predict(grid.view()))
        .collect::<Result<_>>()?;
    let deviations = match fits {
        [(_, model)] if model.variance.is_some() => Some(model.predict_std(grid.view())?),
        _ => None,
    };

    let mut panels = Vec::new();
    let targets = problem.schema.targets.iter().take(MOST_MAPPED_TARGETS);
    for (target, column) in targets.enumerate() {
        let (title, reference) = match &problem.synthetic {
            Some(synthetic) => ("true function", square(&synthetic.truth(grid.view()), 0)),
            None => ("data", binned(&data, target, &across, &up)),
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
            Panel::new(title, across.axis.clone(), up.axis.clone(), [])
                .with_map(Map { values, colors })
        };

        panels.push(panel(title, reference));
        for ((title, _), values) in fits.iter().zip(&predictions) {
            panels.push(panel(title, square(values, target)));
        }
        if let Some(deviations) = &deviations {
            let map = Map {
                values: square(deviations, target),
                colors: Axis::linear(&column.name),
            };
            panels.push(
                Panel::new(
                    "standard deviation",
                    across.axis.clone(),
                    up.axis.clone(),
                    [],
                )
                .with_map(map),
            );
        }
    }

    // A single fit stays beside its reference, however many targets there are.
    let fills_rows_of_three =
        (fits.len() > 1 || deviations.is_some()) && panels.len().is_multiple_of(3);
    let columns = if fills_rows_of_three { 3 } else { 2 };
    Ok(Chart::new("fit", panels).arranged(columns, PANEL_SIDE, PANEL_SIDE))
}

/// One side of a map: the range of an input, and its axis.
struct Side {
    input: usize,
    low: f64,
    high: f64,
    axis: Axis,
}

impl Side {
    fn new(input: usize, column: &Column, moments: Moments) -> Self {
        let scale = InputScale::of(column, moments);
        let axis = scale
            .axis(column)
            .within(scale.position(moments.min), scale.position(moments.max));
        Self {
            input,
            low: moments.min,
            high: moments.max,
            axis,
        }
    }

    /// The middle of one of the [`GRID_SIDE`] cells.
    fn middle(&self, cell: usize) -> f64 {
        let fraction = (cell as f64 + 0.5) / GRID_SIDE as f64;
        self.low + fraction * (self.high - self.low)
    }

    /// Which of `bins` equal cells holds `value`.
    fn bin(&self, value: f64, bins: usize) -> usize {
        // An axis is centred on a constant input.
        if self.high == self.low {
            return bins / 2;
        }

        let fraction = (value - self.low) / (self.high - self.low);
        ((fraction * bins as f64) as usize).min(bins - 1)
    }
}

/// A row of two inputs for each cell of a map, with the one across running fastest.
fn cell_middles(across: &Side, up: &Side) -> Matrix {
    let mut inputs = Vec::new();
    for row in 0..GRID_SIDE {
        for column in 0..GRID_SIDE {
            let mut point = [0.0; 2];
            point[across.input] = across.middle(column);
            point[up.input] = up.middle(row);
            inputs.extend(point);
        }
    }
    dense::matrix(inputs, 2)
}

/// One column of `values`, which were computed at [`cell_middles`], laid out as the map.
fn square(values: &Matrix, column: usize) -> Matrix {
    dense::matrix(values.column(column).to_vec(), GRID_SIDE)
}

/// The mean target of the rows in each cell, and NaN where there are none.
fn binned(data: &Dataset, target: usize, across: &Side, up: &Side) -> Matrix {
    let cells = data.len() / ROWS_PER_BIN;
    let bins = cells.isqrt().clamp(LEAST_BINS, MOST_BINS);

    let mut sums = Matrix::zeros((bins, bins));
    let mut counts = Matrix::zeros((bins, bins));
    for (x, y) in dense::rows(&data.x).zip(data.y.column(target)) {
        let cell = [up.bin(x[up.input], bins), across.bin(x[across.input], bins)];
        sums[cell] += y;
        counts[cell] += 1.0;
    }
    sums / counts
}
