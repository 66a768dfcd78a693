//! The experiment of Sutherland and Schneider's section 4.2: two fixed samples, and many draws of
//! features.

use crate::config::Config;
use crate::data::Dataset;
use crate::error::Result;
use crate::features::Embedding;
use crate::kernel::Covariance;
use crate::numeric::random::{self, stream};
use crate::numeric::{Matrix, progress};
use crate::studies::analysis::error_bounds::Statistic;
use crate::studies::analysis::mmd::{Discrepancy, Samples};
use crate::studies::kernel_error::{EMBEDDINGS, draw};
use crate::text::name_of;

/// The paper's samples have this many rows each, of two inputs.
const ROWS: usize = 1000;
const INPUTS: usize = 2;

/// Its first sample is from N(0, I). In its second, this share of the rows is from N(0, I/4)
/// instead.
const NARROW_SHARE: f64 = 0.05;
const NARROW_DEVIATION: f64 = 0.5;

/// The paper's text gives no numbers of columns for this experiment. These span enough to fit a
/// slope, and are quick.
const DEFAULT_WIDTHS: [usize; 5] = [50, 100, 200, 500, 1000];

/// As many as the caption of Figure 6 states.
const DEFAULT_TRIALS: usize = 100;

/// The statistics of the two samples: exact, and as each draw of features estimates them.
pub struct Simulation {
    /// Both samples, one after the other.
    pub rows: Dataset,
    pub covariance: Covariance,
    pub widths: Vec<usize>,
    pub exact: Discrepancy,
    pub trials: usize,
    /// For each embedding and number of columns, in that order.
    pub estimates: Vec<Estimates>,
}

/// The trials of one embedding at one number of columns.
pub struct Estimates {
    pub embedding: Embedding,
    pub columns: usize,
    trials: Vec<Discrepancy>,
}

impl Simulation {
    pub fn run(config: &Config) -> Result<Self> {
        let only = config.plain_covariance()?.leading();
        let sigmas = vec![only.sigma[0]; INPUTS];
        let covariance = only.with_sigma(sigmas).into();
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

        let mut estimates = Vec::new();
        for embedding in EMBEDDINGS {
            for &columns in widths {
                let label = format!("{}, D = {columns}", name_of(embedding));
                let found = progress::each(&label, 0..trials, |trial| -> Result<Discrepancy> {
                    let features = draw(&covariance, embedding, columns, config.seed(), trial)?;
                    Ok(samples.approximate(&features))
                })?;
                estimates.push(Estimates {
                    embedding,
                    columns,
                    trials: found,
                });
            }
        }

        Ok(Self {
            exact: samples.exact(&covariance),
            trials,
            estimates,
            widths: widths.to_vec(),
            covariance,
            rows: Dataset::unlabelled(rows),
        })
    }

    pub fn samples(&self) -> Samples<'_> {
        Samples {
            rows: self.rows.x.view(),
            first: ROWS,
        }
    }

    /// The absolute error of a statistic in each trial.
    pub fn errors(&self, estimates: &Estimates, statistic: Statistic) -> Vec<f64> {
        let error = |found: &Discrepancy| match statistic {
            Statistic::MeanMapKernel => found.mean_map_kernel - self.exact.mean_map_kernel,
            Statistic::SquaredMmd => found.biased - self.exact.biased,
        };
        estimates.trials.iter().map(error).map(f64::abs).collect()
    }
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
