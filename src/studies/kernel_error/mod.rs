//! `rff kernel-error`: the error of the pair and the phase embeddings (Sutherland and Schneider,
//! Figures 1 to 5 and 7).
//!
//! `simulation` draws features and measures their error on a line. `tables` sets those errors
//! beside the paper's propositions, `regression` does the same for the predictions of ridge
//! regression, and `charts` draws the tables.

mod charts;
mod regression;
mod simulation;
mod tables;

pub use simulation::{EMBEDDINGS, draw};
pub use tables::{FEATURED_WIDTH, of_embedding};

use crate::config::Config;
use crate::data::synthetic::{Design, Function, Synthetic};
use crate::error::Result;
use crate::observer::Observer;
use crate::report::Outcome;
use crate::text::{counted, name_of};
use simulation::Study;

/// The paper's trials use a shortcut that only even points and plain waves have. A trial of any
/// method forms the whole matrix, and costs a hundred times as much.
const MOST_METHOD_TRIALS: usize = 20;

/// A config whose rows are the study's points on a line, for comparing methods there. Only leverage
/// needs a λ, and it is one unless it is given.
pub fn on_the_line(config: &Config) -> Result<Config> {
    let study = Study::new(config)?;
    let mut config = config.clone();
    config.synthetic = Some(Synthetic {
        function: Function::Wiggly,
        n: study.points,
        noise: 0.0,
        reach: study.reach,
        design: Design::Ends,
    });
    config.kernel.sigma = study.covariance.leading().sigma;
    config.kernel.gamma.clear();
    config.ridge.lambda.get_or_insert(1.0);
    config.kernel_error.columns = study.widths;
    config.trials.trials = Some(study.trials.min(MOST_METHOD_TRIALS));
    Ok(config)
}

pub fn run(config: &Config, _: &dyn Observer) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let study = Study::new(config)?;
    let line = study.line(study.reach);
    let samples = study.simulate(&line, &study.widths)?;

    let variance = tables::variance(&study, &line, &samples);
    let beta = tables::beta();
    let by_radius = tables::by_radius(&study)?;
    let by_width = tables::by_width(&study, &line, &samples);
    let survival = tables::survival(&study, &samples);
    let squared_error = tables::squared_error(&study, &line, &samples);
    let predictions = regression::prediction_change(&study)?;
    let entropy_coefficient = tables::entropy_coefficient(&study, &samples);

    outcome.charts.extend([
        charts::variance(&variance),
        charts::beta(&beta),
        charts::by_radius(&by_radius),
        charts::by_width(&by_width),
        charts::survival(&survival),
        charts::squared_error(&by_width, &squared_error),
        charts::predictions(&predictions),
        charts::entropy_coefficient(&entropy_coefficient),
    ]);

    outcome.text.push(format!(
        "The {} kernel at {} points on ±{}, {} for each width.",
        name_of(study.covariance.leading().kernel),
        study.points,
        study.reach,
        counted(study.trials, "trial")
    ));
    outcome.show(tables::summary(&by_width, &beta), tables::SUMMARY_COLUMNS);
    outcome.tables.extend([
        variance,
        beta,
        by_radius,
        by_width,
        survival,
        squared_error,
        predictions,
        entropy_coefficient,
    ]);
    Ok(outcome)
}
