//! What the columns of a table of trials are called in a chart or a paper, and which belong to a grid.

use crate::report::chart::Axis;
use crate::report::fit::metrics::{ESTIMATED, ESTIMATES_CAVEAT};
use crate::report::{Cell, Table};
use crate::studies::problem::Subsample;

/// Among the names of measures, this stands for the measure of fit that each table has.
pub const QUALITY: &str = "quality";

/// The measures that compare a matrix with K, or need the true function.
const OF_MATRICES: &str = "risk in_sample_error in_sample_error_fresh_noise statistical_dimension \
    frobenius_error condition_number delta bias variance risk_bound lemma2_bound worst_error mse";

/// The columns that have a title of their own. Their axes are logarithmic.
const TITLES: [(&str, &str); 18] = [
    ("s", "frequencies or landmarks s"),
    ("columns", "real columns"),
    ("rank", "rank"),
    ("rows", "training rows"),
    ("lambda", "λ"),
    ("sigma", "σ"),
    ("seconds", "seconds in all, on one core"),
    ("draw_seconds", "seconds to draw"),
    ("fit_seconds", "seconds to fit"),
    ("predict_seconds", "seconds to predict"),
    ("risk", "risk"),
    ("test_rmse", "test RMSE"),
    ("train_rmse", "training RMSE"),
    ("frobenius_error", "squared Frobenius error"),
    ("condition_number", "condition number"),
    ("delta", "Δ"),
    ("worst_error", "worst error of an entry"),
    ("mse", "mean squared error"),
];

/// Any other column has a logarithmic axis if its values are positive and span this factor.
const WIDE_SPAN: f64 = 30.0;

pub fn title(column: &str) -> String {
    let known = TITLES.iter().find(|own| own.0 == column);
    known.map_or_else(|| column.replace('_', " "), |own| own.1.to_owned())
}

/// The axis of a column whose values lie in a `range`.
pub fn axis(column: &str, (least, greatest): (f64, f64)) -> Axis {
    let is_log = TITLES.iter().any(|own| own.0 == column) || greatest > WIDE_SPAN * least;
    if is_log && least > 0.0 {
        Axis::log(title(column))
    } else {
        Axis::linear(title(column))
    }
}

/// The columns of a grid, which are those before `method`.
pub fn of_grid(table: &Table) -> Vec<&str> {
    table
        .columns()
        .iter()
        .map(String::as_str)
        .take_while(|&column| column != "method")
        .collect()
}

/// The columns of its grid, and then those of the `others` that a table has.
pub fn of_grid_and<'a>(table: &'a Table, others: &[&'a str]) -> Vec<&'a str> {
    let mut columns = of_grid(table);
    for &column in others {
        if table.has(column) && !columns.contains(&column) {
            columns.push(column);
        }
    }
    columns
}

pub fn is_of_matrices(measure: &str) -> bool {
    OF_MATRICES.split_whitespace().any(|own| own == measure)
}

/// The measure of fit that some `trials` have.
pub fn quality(trials: &Table) -> &'static str {
    let is_filled = |column: &&str| trials.has(column) && trials.is_filled(column);
    let measures = ["risk", "test_rmse", "test_accuracy", "worst_error"];
    measures.into_iter().find(is_filled).unwrap_or("test_rmse")
}

/// What must be said of some `measures` that were sampled or estimated.
pub fn caveats(trials: &Table, measures: &[&str]) -> Vec<String> {
    let mut caveats = Vec::new();
    if !measures.iter().any(|measure| is_of_matrices(measure))
        || !trials.has("subsample")
        || !trials.has("n")
    {
        return caveats;
    }

    let sampled = trials
        .points("subsample", "n")
        .into_iter()
        .filter(|(rows, all)| rows < all);
    let mut sampled = sampled.map(|(rows, of)| Subsample {
        rows: rows as usize,
        of: of as usize,
    });
    if let Some(first) = sampled.next() {
        let are_alike = sampled.all(|other| other == first) && trials.distinct("n").len() == 1;
        let several = "Kernel matrices are of a subsample where the column \"subsample\" is less than n, with λ scaled to keep n/λ.";
        caveats.extend(if are_alike {
            first.caveat()
        } else {
            Some(several.to_owned())
        });
    }

    let has_traces = |measure: &&str| {
        !["condition_number", "delta"].contains(measure) && is_of_matrices(measure)
    };
    if trials.has("traces")
        && trials
            .cells("traces")
            .any(|cell| *cell == Cell::from(ESTIMATED))
        && measures.iter().any(has_traces)
    {
        caveats.push(ESTIMATES_CAVEAT.to_owned());
    }
    caveats
}
