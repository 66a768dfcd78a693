//! The error that features bring to the biased MMD² of two fixed samples (Sutherland and Schneider, Figure 6).

use std::f64::consts::TAU;

use crate::analysis::mmd::Samples;
use crate::config::Config;
use crate::error::Result;
use crate::experiment::kernel_error::{EMBEDDINGS, draw};
use crate::kernel::Covariance;
use crate::numeric::random::{self, stream};
use crate::numeric::statistics::{Slope, mean};
use crate::numeric::{Matrix, progress};
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::text::{counted, name_of, significant};

/// The paper's samples have this many rows each, of two inputs.
const ROWS: usize = 1000;
const INPUTS: usize = 2;

/// Its first sample is from N(0, I). In its second, this share of the rows is from N(0, I/4) instead.
const NARROW_SHARE: f64 = 0.05;
const NARROW_DEVIATION: f64 = 0.5;

/// The paper's text gives no widths for this figure. These span enough to fit a slope, and are quick.
const DEFAULT_WIDTHS: [usize; 5] = [50, 100, 200, 500, 1000];

/// As many as the caption of Figure 6 states.
const DEFAULT_TRIALS: usize = 100;

const ERROR_COLUMNS: &str = "embedding columns mean_absolute_error bound";
const SLOPE_COLUMNS: &str = "embedding slope low high";

pub fn run(config: &Config) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let mut covariance: Covariance = config.plain_covariance()?;
    covariance.sigma = vec![covariance.sigma[0]; INPUTS];
    let trials = config.trials(DEFAULT_TRIALS)?;
    let widths = if config.mmd.columns.is_empty() {
        DEFAULT_WIDTHS.as_slice()
    } else {
        &config.mmd.columns
    };

    let rows = draw_rows(config.seed());
    let samples = Samples {
        rows: rows.view(),
        first: ROWS,
    };
    let exact = samples.exact(&covariance).biased;

    let mut errors = Table::new("mmd_error", ERROR_COLUMNS);
    for embedding in EMBEDDINGS {
        for &columns in widths {
            let label = format!("{}, D = {columns}", name_of(embedding));
            let found = progress::each(&label, 0..trials, |trial| -> Result<f64> {
                let features = draw(&covariance, embedding, columns, config.seed(), trial)?;
                Ok((samples.approximate(&features).biased - exact).abs())
            })?;
            let bound = 8.0 * (TAU / columns as f64).sqrt();
            errors.push(row![name_of(embedding), columns, mean(found), bound]);
        }
    }

    let slopes = slopes(&errors);
    outcome.charts.push(chart(&errors));
    outcome.text.push(format!(
        "The exact biased MMD² is {}. {} for each width.",
        significant(exact, 4),
        counted(trials, "trial")
    ));
    outcome.show(errors, ERROR_COLUMNS);
    outcome.show(slopes, SLOPE_COLUMNS);
    Ok(outcome)
}

/// The first sample's rows, and then the second's.
fn draw_rows(seed: u64) -> Matrix {
    let rng = &mut stream(seed, "samples", 0);
    let mut deviations = vec![1.0; 2 * ROWS];
    for deviation in &mut deviations[ROWS..] {
        if random::uniform(rng) < NARROW_SHARE {
            *deviation = NARROW_DEVIATION;
        }
    }

    Matrix::from_shape_fn((2 * ROWS, INPUTS), |(row, _)| {
        deviations[row] * random::normal(rng)
    })
}

/// The exponent of D in each embedding's mean error, with its 95% confidence interval.
fn slopes(errors: &Table) -> Table {
    let mut table = Table::new("slopes", SLOPE_COLUMNS);
    for embedding in EMBEDDINGS {
        let rows = errors.select(&[("embedding", name_of(embedding).into())]);
        let slope = Slope::log_log(rows.points("columns", "mean_absolute_error"));

        let mut cells = row![name_of(embedding)];
        cells.extend(Table::slope_cells(slope));
        table.push(cells);
    }
    table
}

fn chart(errors: &Table) -> Chart {
    let series = EMBEDDINGS.map(|embedding| {
        let rows = errors.select(&[("embedding", name_of(embedding).into())]);
        Series::new(
            name_of(embedding),
            Color::of_embedding(embedding),
            Mark::Joined,
            rows.points("columns", "mean_absolute_error"),
        )
    });
    let x_axis = Axis::log("columns D");
    let y_axis = Axis::log("mean absolute error of MMD²");
    Chart::new("mmd_error", [Panel::new("", x_axis, y_axis, series)])
}
