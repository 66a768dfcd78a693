//! The ridge leverage score of each row: the diagonal of K(K + λI)⁻¹.

use ndarray::Array1;

use crate::api::Problem;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::kernel::Covariance;
use crate::numeric::dense;
use crate::numeric::random::{self, stream};
use crate::report::chart::{Axis, Chart, Color, Map, Mark, Panel, Series};
use crate::report::fit::{InputScale, Plane};
use crate::report::{Cell, Outcome, Table, row};
use crate::solve::neighbors::LocalVariance;

const NAME: &str = "row_leverage";
const AXIS_TITLE: &str = "ridge leverage score";

/// A curve is drawn through at most this many of the rows, evenly spaced.
const MOST_POINTS: usize = 2000;

const CAVEAT: &str = "Each row's score is an upper bound, from its neighbours alone.";

/// `exact` has the scores if the kernel matrix of all the rows was factored.
pub fn report(
    problem: &Problem,
    covariance: &Covariance,
    lambda: f64,
    exact: Option<Array1<f64>>,
    outcome: &mut Outcome,
) -> Result<()> {
    let rows = problem.rows().all()?;
    let is_upper_bound = exact.is_none();
    let scores = exact.unwrap_or_else(|| upper_bounds(covariance, lambda, &rows));

    let names = problem.schema.encoded_names();
    let own = ["row", "leverage", "is_upper_bound"].map(String::from);
    // A column of the table may not take the name of one of these.
    let inputs = names.iter().map(|name| format!("input_{name}"));
    let mut table = Table::with_columns(NAME, own.into_iter().chain(inputs));
    for (index, (x, &score)) in dense::rows(&rows.x).zip(&scores).enumerate() {
        let mut cells = row![index + 1, score, is_upper_bound];
        cells.extend(x.iter().copied().map(Cell::from));
        table.push(cells);
    }

    let chart = if Plane::suits(problem) {
        map(problem, &rows, &scores)
    } else if names.len() == 1 {
        let input = &problem.schema.inputs[0];
        let scale = InputScale::of(input, rows.summary().inputs[0]);
        let places = rows.x.iter().map(|&value| scale.position(value));
        curve(scale.axis(input), places.zip(scores).collect())
    } else {
        let mut falling = scores.to_vec();
        falling.sort_by(|a, b| b.total_cmp(a));
        let ranked = (1..).map(f64::from).zip(falling).collect();
        curve(Axis::linear("rows, from the highest score down"), ranked)
    };
    let caveat = is_upper_bound.then(|| CAVEAT.to_owned());
    outcome.text.extend(caveat.clone());
    outcome.charts.push(chart.with_notes(caveat));
    outcome.tables.push(table);
    Ok(())
}

/// A row's score is its weight times the variance of the function there, over λ. Given only some of
/// the rows, that variance can only be larger.
fn upper_bounds(covariance: &Covariance, lambda: f64, rows: &Dataset) -> Array1<f64> {
    let order = random::distinct(rows.len(), rows.len(), &mut stream(0, "row leverage", 0));
    let local = LocalVariance::new(covariance, lambda, rows.take(&order));
    let scores = local.at(rows.x.view()) * rows.all_weights() / lambda;
    scores.mapv_into(|score| score.min(1.0))
}

/// Each place has the score of the nearest row.
fn map(problem: &Problem, rows: &Dataset, scores: &Array1<f64>) -> Chart {
    let plane = Plane::of(problem);
    let nearest = plane.nearest_rows(&rows.x).into_iter();
    let map = Map {
        values: plane.laid_out(nearest.map(|row| row.map_or(f64::NAN, |row| scores[row]))),
        colors: Axis::log(AXIS_TITLE),
    };
    plane.chart(NAME, vec![plane.panel("", map, None)], 1)
}

fn curve(x: Axis, mut points: Vec<(f64, f64)>) -> Chart {
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let step = points.len().div_ceil(MOST_POINTS);
    let series = Series::new(
        "",
        Color::BLACK,
        Mark::Line,
        points.into_iter().step_by(step),
    );
    Chart::new(NAME, [Panel::new("", x, Axis::log(AXIS_TITLE), [series])])
}
