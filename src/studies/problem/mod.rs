//! What the studies need of a problem besides its rows: exact regression on a subsample to measure
//! against, and one kernel for all their methods.
//!
//! `kernel` settles σ and λ, and `risk_map` reports the search for them where the true function is
//! known.

mod kernel;
mod risk_map;

use super::analysis::measures::{Reference, Truth};
use crate::api::Problem;
use crate::config::{Config, DEFAULT_HOLDOUT};
use crate::data::Dataset;
use crate::error::Result;
use crate::features::ridge_leverage::sample_lambda;
use crate::model::Settings;
use crate::model::geometry::shaped;
use crate::numeric::dense;
use crate::numeric::random::stream;
use crate::observer::Observer;
use crate::text::counted;

/// The default `--subsample` of a table. The n × n measures take cubic time, and a study repeats
/// them for every draw.
const TABLE_SUBSAMPLE: usize = 1000;

/// The default `--subsample` of synthetic data. It is larger, so that the papers' problems are
/// measured whole.
const SYNTHETIC_SUBSAMPLE: usize = 4000;

/// The problem of `config`, with a fifth of a table held out if nothing else is there to test on.
pub fn with_test(config: &mut Config, observer: &dyn Observer) -> Result<Problem> {
    let has_test = config.test.test.is_some() || config.holdout_fraction()?.is_some();
    if config.synthetic.is_none() && !has_test {
        observer.note("testing on a fifth of the rows; --test or --holdout says otherwise");
        config.test.holdout = Some(DEFAULT_HOLDOUT);
    }
    config.problem(observer)
}

/// The most rows on which n × n matrices are formed.
fn subsample_size(config: &Config) -> usize {
    config.test.subsample.unwrap_or(match config.synthetic {
        Some(_) => SYNTHETIC_SUBSAMPLE,
        None => TABLE_SUBSAMPLE,
    })
}

impl Problem {
    /// The rows on which n × n matrices are formed.
    pub fn subsample(&self, config: &Config) -> Result<Dataset> {
        let rng = &mut stream(config.seed(), "subsample", 0);
        self.rows().at_most(subsample_size(config), rng)
    }

    fn exceeds_subsample(&self, config: &Config) -> bool {
        self.rows().len() > subsample_size(config)
    }

    /// What to tell the user, if [`Self::subsample`] is not every row.
    pub fn describe_subsample(&self, config: &Config) -> Option<String> {
        if !self.exceeds_subsample(config) {
            return None;
        }
        Some(format!(
            "Measures that need n × n matrices are of a subsample of {}, with λ scaled to keep \
             n/λ.",
            counted(subsample_size(config), "row")
        ))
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

    /// Exact regression on the subsample, which the approximations are measured against.
    pub fn reference(&self, settings: &Settings, config: &Config) -> Result<Reference> {
        let sample = self.subsample(config)?;
        let lambda = sample_lambda(settings.lambda, &sample, self.rows());
        let truth = self.truth(&sample, settings.center);
        let sample = shaped(settings.geometry.as_ref(), &sample);
        Reference::new(&settings.covariance, sample, lambda, truth)
    }
}
