//! `rff bounds`: the s that each theorem asks for, beside the s that is really needed.
//!
//! Without `--lambdas` it makes a table of the theorems at one λ. With them, it follows what each
//! method needs as λ falls.

mod growth;
mod theorems;

use super::analysis::reached::Goal;
use crate::config::Config;
use crate::error::{Result, refuse};
use crate::observer::Observer;
use crate::report::Outcome;

/// The largest Δ that Avron et al.'s theorems allow.
const DEFAULT_DELTA: f64 = 0.5;
/// With `DEFAULT_TRIALS`, this lets one trial miss.
const DEFAULT_FAILURE: f64 = 0.1;
const DEFAULT_TRIALS: usize = 10;
/// The search draws many wide matrices, so it takes fewer rows than one measurement would.
const DEFAULT_SUBSAMPLE: usize = 500;

pub fn run(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let subsample = &mut outcome.config.test.subsample;
    subsample.get_or_insert(DEFAULT_SUBSAMPLE);

    let problem = outcome.config.problem(observer)?;
    let settings = problem.settings(&mut outcome)?;
    if settings.lambda == 0.0 {
        refuse!("the bounds need --lambda above zero.");
    }

    let options = &config.bounds;
    let goal = Goal {
        delta: options.delta.unwrap_or(DEFAULT_DELTA),
        failure: options.failure.unwrap_or(DEFAULT_FAILURE),
        trials: config.trials(DEFAULT_TRIALS)?,
        seed: config.seed(),
    };

    outcome
        .text
        .extend(problem.subsample(&outcome.config).caveat());
    if options.lambdas.is_empty() {
        theorems::report(&problem, &settings, goal, observer, &mut outcome)?;
    } else {
        growth::report(&problem, &settings, goal, observer, &mut outcome)?;
    }
    Ok(outcome)
}
