//! `rff learning-curve`: the excess risk against the number of rows, with λ and s scaled as in Li et al.'s theorems.
//!
//! `theorem` says how λ and s grow and what rate to expect. `population` draws the rows and gives the excess risk of
//! a fit. `curve` runs the trials, and `output` makes the tables and the chart.

mod curve;
mod output;
mod population;
mod theorem;

use self::curve::Plan;
use self::population::{Population, formula_rows};
use self::theorem::{Theorem, decays_exponentially};
use super::Listener;
use crate::config::Config;
use crate::data::schema::Schema;
use crate::error::{Result, refuse};
use crate::features::Method;
use crate::model::tune;
use crate::report::Outcome;

/// With this many trials, about one lies beyond each end of the 5-95% band.
const DEFAULT_TRIALS: usize = 20;

/// The s at the first size. It is small because plain features grow in proportion to n, or nearly so.
const DEFAULT_FIRST_S: usize = 40;

/// Plain features and leverage-weighted ones: the two schemes that the paper compares.
const DEFAULT_METHODS: [Method; 2] = [Method::Classical, Method::Leverage];

pub fn run(config: &Config, listener: &dyn Listener) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let sizes = &config.learning_curve.sizes;
    let (Some(synthetic), Some(&first_n)) = (&config.synthetic, sizes.first()) else {
        refuse!(
            "a learning curve needs a known function and --sizes. Start from `rff config learning-curve.json`."
        );
    };
    let trials = config.trials(DEFAULT_TRIALS)?;

    let schema = Schema::numbered(synthetic.dimension(), 1);
    let params = config.params(&schema)?;
    let first_rows = formula_rows(synthetic, first_n, config.seed(), 0)?;
    let base = tune::kernel_and_lambda(&params, &first_rows, &schema)?;
    if base.lambda == 0.0 {
        refuse!("a learning curve needs --lambda above zero.");
    }
    if !decays_exponentially(base.covariance.kernel) {
        listener.warn(
            "Theorem 2's rate needs eigenvalues that decay exponentially, and this kernel's do not",
        );
    }
    outcome.config.record_kernel(&base, &schema);

    let plan = Plan {
        base,
        first_s: config.single_s()?.unwrap_or(DEFAULT_FIRST_S),
        sizes,
        methods: config.methods(&DEFAULT_METHODS),
        trials,
    };
    let population = Population::of_formula(synthetic, config.seed())?;
    let mut studies = Vec::new();
    for theorem in [Theorem::WorstCase, Theorem::ExponentialDecay] {
        studies.push(plan.measure(theorem, &population)?);
    }

    output::report(&studies, &plan.methods, &mut outcome);
    Ok(outcome)
}
