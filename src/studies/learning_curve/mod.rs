//! `rff learning-curve`: the excess risk against the number of rows, with λ and s scaled as in Li
//! et al.'s theorems.
//!
//! On a table it is a study of `trials` instead, with λ and s held fixed.
//!
//! `theorem` says how λ and s grow and what rate to expect. `population` draws the rows and gives
//! the excess risk of a fit, and `learner` makes the fits. `curve` runs the trials, and `output`
//! makes the tables and the chart.

mod curve;
mod learner;
mod output;
mod population;
mod theorem;

use self::curve::Plan;
use self::learner::Learner;
use self::population::{Population, formula_rows};
use self::theorem::{Theorem, decays_exponentially};
use super::analysis::finite_rank::FourierSeries;
use super::variant::Variant;
use crate::config::{Config, MethodEntry};
use crate::data::schema::Schema;
use crate::data::synthetic::Synthetic;
use crate::error::{Result, refuse};
use crate::features::Method;
use crate::model::Settings;
use crate::observer::Observer;
use crate::report::Outcome;
use crate::solve::Loss;
use crate::tune;

/// With this many trials, about one lies beyond each end of the 5-95% band.
const DEFAULT_TRIALS: usize = 20;

/// The s at the first size. It is small because plain features grow in proportion to n, or nearly
/// so.
const DEFAULT_FIRST_S: usize = 40;

/// Plain features and leverage-weighted ones: the two schemes that the paper compares.
const DEFAULT_METHODS: [Method; 2] = [Method::Classical, Method::Leverage];

pub fn run(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let options = &config.learning_curve;
    let (Some(synthetic), Some(&first_n)) = (&config.synthetic, options.sizes.first()) else {
        refuse!(
            "a learning curve needs a table, or a known function and --sizes. Start from `rff config \
             learning-curve.json`."
        );
    };

    let trials = config.trials(DEFAULT_TRIALS)?;
    let entries = config.methods(&DEFAULT_METHODS);
    if options.rank.is_some() {
        check_finite_rank(config, synthetic, &entries)?;
    }

    let mut theorems = Vec::new();
    for loss in options.losses() {
        if !matches!(loss, Loss::Squared | Loss::Hinge | Loss::Logistic) {
            refuse!(
                "the theorems are for the squared, hinge and logistic losses. Name only those."
            );
        }
        theorems.extend(Theorem::about(loss, options.rank));
    }

    let schema = Schema::numbered(synthetic.dimension(), 1);
    let settings = first_settings(config, synthetic, first_n, &schema, &theorems)?;
    outcome.config.record_kernel(&settings, &schema);
    if theorems.contains(&Theorem::ExponentialDecay)
        && !decays_exponentially(settings.covariance.leading().kernel)
    {
        observer.warn(
            "Theorem 2's rate needs eigenvalues that decay exponentially, and this kernel's do not",
        );
    }

    let learner = Learner::new(settings, synthetic, options.rank)?;
    let variants = Variant::all_of(entries, config, &learner.settings, None)?;
    let methods = Variant::suitable(
        variants,
        &formula_rows(synthetic, first_n, config.seed(), 0)?,
        config,
        observer,
    )?;
    let plan = Plan {
        learner,
        rank: options.rank,
        first_s: config.single_s()?.unwrap_or(DEFAULT_FIRST_S),
        sizes: options.sizes(),
        methods,
        trials,
        observer,
    };
    let mut studies = Vec::new();
    for theorem in theorems {
        let population = population(theorem, synthetic, &plan.learner)?;
        studies.push(plan.measure(theorem, &population)?);
    }

    output::report(&studies, &plan.methods, synthetic.noise, &mut outcome);
    Ok(outcome)
}

/// Refuses what cannot be done with a kernel whose spectrum is a few single frequencies.
fn check_finite_rank(
    config: &Config,
    synthetic: &Synthetic,
    entries: &[MethodEntry],
) -> Result<()> {
    if synthetic.dimension() != 1 {
        refuse!("--rank takes a function of one input. Use the function wiggly, or drop --rank.");
    }
    if let Some(entry) = entries
        .iter()
        .find(|entry| !FourierSeries::suits(entry.method()))
    {
        refuse!(
            "--method {} cannot represent a kernel of finite rank. With --rank, use classical, \
             leverage, quasi, nystrom or exact.",
            entry.name()
        );
    }
    if config
        .features
        .options
        .pool_width
        .is_some_and(|width| width != 1.0)
    {
        refuse!("--pool-width would move the frequencies of a kernel of finite rank. Drop it.");
    }
    Ok(())
}

/// The kernel, and λ at the first size. What the config leaves open is tuned on the formula's rows
/// of that size.
fn first_settings(
    config: &Config,
    synthetic: &Synthetic,
    first_n: usize,
    schema: &Schema,
    theorems: &[Theorem],
) -> Result<Settings> {
    if config.fit.loss.is_some_and(|loss| loss != Loss::Squared) {
        refuse!(
            "a learning curve takes its losses from its own section. \
             Move \"loss\" into \"learning_curve\"."
        );
    }

    let params = config.params_for(schema)?;
    let is_open = params.sigma.is_none() || params.lambda.is_none();
    if is_open && !theorems.iter().all(|theorem| theorem.uses_formula()) {
        refuse!(
            "with --rank or a classifier's loss, the responses are made from the kernel, so it \
             cannot be tuned on them. Give --sigma and --lambda."
        );
    }

    let rows = formula_rows(synthetic, first_n, config.seed(), 0)?;
    let settings = tune::kernel_and_lambda(&params, &rows, schema)?;
    if settings.lambda == 0.0 {
        refuse!("a learning curve needs --lambda above zero.");
    }
    Ok(settings)
}

fn population<'a>(
    theorem: Theorem,
    synthetic: &'a Synthetic,
    learner: &Learner,
) -> Result<Population<'a>> {
    let seed = learner.settings.seed;
    if theorem.uses_formula() {
        return Population::of_formula(synthetic, seed);
    }
    let member = learner.member_like(synthetic)?;
    Population::of_member(synthetic, member, theorem.loss(), seed)
}
