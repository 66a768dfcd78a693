//! What the studies need of a problem besides its rows: exact regression to measure
//! against, and one kernel for all their methods.
//!
//! `kernel` settles σ and λ, and `risk_map` reports the search for them where the true function is
//! known.

mod kernel;
mod risk_map;

use super::analysis::kernel_matrix::most_stored_rows;
use super::analysis::measures::{Reference, Truth};
use crate::api::Problem;
use crate::config::{Config, DEFAULT_HOLDOUT};
use crate::data::Dataset;
use crate::error::Result;
use crate::features::ridge_leverage::sample_lambda;
use crate::model::Settings;
use crate::model::geometry::shaped;
use crate::numeric::dense;
use crate::numeric::progress::Task;
use crate::numeric::random::stream;
use crate::observer::Observer;
use crate::text::{counted, grouped};

/// Without `--subsample`, up to this many rows are measured whole. The time grows with their square,
/// and is then minutes for each draw.
const MOST_MEASURED_ROWS: usize = 50_000;

/// More rows are measured on a sample of this many, which takes a few seconds.
const DEFAULT_SUBSAMPLE: usize = 4000;

/// Past this many rows, measuring takes much longer than fitting, and a note says so.
const MANY_ROWS: usize = 10_000;

/// Holds out a fifth of a table, if nothing else is there to test on.
pub fn hold_out_by_default(config: &mut Config, observer: &dyn Observer) -> Result<()> {
    let has_test = config.test.test.is_some() || config.holdout_fraction()?.is_some();
    if config.synthetic.is_none() && !has_test {
        observer.note("testing on a fifth of the rows; --test or --holdout says otherwise");
        config.test.holdout = Some(DEFAULT_HOLDOUT);
    }
    Ok(())
}

/// The rows on which a study compares matrices.
#[derive(Clone, Copy, PartialEq)]
pub struct Subsample {
    pub rows: usize,
    /// The rows of the whole problem.
    pub of: usize,
}

impl Subsample {
    /// What tables and charts must say, if it is not every row.
    pub fn caveat(self) -> Option<String> {
        (self.rows < self.of).then(|| {
            format!(
                "Kernel matrices are of a subsample of {} out of {}, with λ scaled to keep n/λ.",
                counted(self.rows, "row"),
                grouped(self.of)
            )
        })
    }
}

impl Problem {
    /// For measures that need only products with K.
    pub fn subsample(&self, config: &Config) -> Subsample {
        self.subsample_within(config, MOST_MEASURED_ROWS)
    }

    /// For measures that need all of K at once.
    pub fn stored_subsample(&self, config: &Config) -> Subsample {
        self.subsample_within(config, most_stored_rows())
    }

    fn subsample_within(&self, config: &Config, most: usize) -> Subsample {
        let all = self.rows().len();
        let default = if all <= most {
            all
        } else {
            DEFAULT_SUBSAMPLE.min(most)
        };
        Subsample {
            rows: config.test.subsample.unwrap_or(default).min(all),
            of: all,
        }
    }

    pub fn draw(&self, subsample: Subsample, seed: u64) -> Result<Dataset> {
        self.rows()
            .at_most(subsample.rows, &mut stream(seed, "subsample", 0))
    }

    /// The true function at `rows`, with the size of the noise. Only synthetic data have one.
    fn truth(&self, rows: &Dataset, center: bool) -> Option<Truth> {
        let synthetic = self.synthetic.as_ref()?;
        let column = synthetic.truth(rows.x.view());
        Some(Truth {
            values: dense::owned(column.t()),
            noise: synthetic.noise,
            center,
        })
    }

    /// Exact regression on the `subsample`, which the approximations are measured against.
    pub fn reference(
        &self,
        settings: &Settings,
        subsample: Subsample,
        observer: &dyn Observer,
    ) -> Result<Reference> {
        if subsample.rows > MANY_ROWS {
            observer.note(&format!(
                "measuring spectra on {} takes a while; --subsample is quicker and less exact",
                counted(subsample.rows, "row")
            ));
        }
        let _task = Task::open_ended("preparing the exact kernel");
        let sample = self.draw(subsample, settings.seed)?;
        let lambda = sample_lambda(settings.lambda, &sample, self.rows());
        let truth = self.truth(&sample, settings.center);
        let sample = shaped(settings.geometry.as_ref(), &sample);
        Reference::new(&settings.covariance, sample, lambda, truth)
    }
}
