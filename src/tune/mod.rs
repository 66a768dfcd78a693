//! Chooses the settings that the user did not give, which are called *open*.
//!
//! Tuning works on a `sample` of the rows of its `job`, less any outliers, and holds some of them
//! out. It then takes these steps:
//!
//! | step | settles |
//! |---|---|
//! | `moves` | the covariance, λ, the link and the geometry, each by a `search` of the likelihood |
//! | `validation` | the method and its size, within the `budget`, and the error to expect |
//! | `outlook` | the error of forecasts, in the gaps of a map, and for new levels |
//! | `calibrate` | the correction of the error bars, from the `residuals` of the last two |
//! | `likelihood` | whether the target is fitted as counts, amounts or shares, and their dispersion |
//! | `average` | any further members, where the rows are too few to choose one model |
//!
//! Every limit is a count of rows, columns or evaluations and never a time, so a seed gives the
//! same model on a slow machine.

mod average;
mod budget;
mod calibrate;
mod job;
mod likelihood;
mod moves;
mod outlook;
mod residuals;
mod sample;
mod search;
mod tuned;
mod validation;

use self::average::series::Division;
use self::job::Job;
use self::likelihood::Proposal;
use self::moves::{bandwidths, design};
pub use self::outlook::Outlook;
use self::search::Search;
use self::tuned::Tuned;
pub use self::validation::estimate::HeldOutScores;
use crate::data::schema::Schema;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::Method;
use crate::kernel::Kernel;
use crate::model::outliers::{self, inputs::OutlyingCells};
use crate::model::{Family, Link, Member, Params, Settings, huber};
use crate::solve::Loss;

/// The settings for a fit and, if anything was tuned, what to expect of it.
pub struct Choice {
    pub settings: Settings,
    /// The score on rows that were kept from the fitting and from the search for bandwidths.
    pub scores: Option<HeldOutScores>,
    pub outlooks: Vec<Outlook>,
    /// The sampled rows to warn the user of: those with an outlying input, and those with an
    /// outlying target.
    pub outlying_cells: Vec<OutlyingCells>,
    pub outlying_targets: Option<Dataset>,
}

impl Choice {
    /// For settings that no rows were held out for.
    fn untried(settings: Settings) -> Self {
        Self {
            settings,
            scores: None,
            outlooks: Vec::new(),
            outlying_cells: Vec::new(),
            outlying_targets: None,
        }
    }
}

/// σ and λ for exact regression, as studies that compare methods need them. They are those of the
/// kernel or the terms that were asked for, and the method is left as it was.
pub fn kernel_and_lambda(params: &Params, rows: &dyn Rows, schema: &Schema) -> Result<Settings> {
    let job = Job::new(params, schema, rows);
    if let Some(settings) = job.given()? {
        return Ok(settings);
    }

    let sample = sample::draw(job)?;
    let search = Search::new(job, &sample, None);
    let kernel = params.kernel.unwrap_or(Kernel::Gaussian);
    let found = bandwidths::find(&search, &[kernel], params.link.unwrap_or_default())?;
    Ok(search.settings(&found.drafts[0], found.evidence.data.link))
}

/// The parameters with those written in. A user's own draws are for such a kernel, on the inputs as
/// they are.
pub fn with_one_kernel(params: Params, rows: &dyn Rows, schema: &Schema) -> Result<Params> {
    if Job::new(&params, schema, rows).given()?.is_some() {
        return Ok(params);
    }
    let settings = kernel_and_lambda(&params, rows, schema)?;
    Ok(params.with_kernel_of(&settings, schema))
}

/// Complete settings for a fit.
pub fn choose(params: &Params, rows: &dyn Rows, schema: &Schema) -> Result<Choice> {
    let mut params = params.clone();
    if params.method == Method::Own {
        params = with_one_kernel(params, rows, schema)?;
    }

    // If the user gave λ for classes but no loss, that λ is meant for the logistic loss. Otherwise
    // tuning starts from least squares.
    let has_classes = !schema.classes().is_empty();
    if has_classes && params.is_loss_open && (params.lambda.is_none() || params.shardable) {
        params.loss = Loss::Brier;
    }
    let proposal = Proposal::new(&mut params, rows, schema)?;
    params.is_loss_open &= params.loss == Loss::Brier && !params.shardable;

    let job = Job::new(&params, schema, rows);
    if let Some(settings) = job.given()?.filter(is_complete) {
        return Ok(Choice::untried(budget::without_validation(job, settings)));
    }

    // A likelihood starts from a plain model.
    if Family::of(params.loss).is_some() {
        params.loss = Loss::Squared;
        params.link = params.link.filter(Link::is_identity);
        params.likelihood = None;
    }
    let job = Job::new(&params, schema, rows);
    let mut division = average::series::divide(job)?;
    if division.share == 1.0 {
        return average::series::alone(job, proposal);
    }

    let is_open = params.sigma.is_none() && params.terms.is_empty();
    if is_open && params.geometry.is_none() {
        params.geometry = outliers::inputs::rescaling(rows, schema, params.seed)?;
    }
    let Some(geometry) = params.geometry.take() else {
        return tune(&params, rows, schema, division, proposal.as_ref());
    };
    params.learns_geometry = false;
    division.searched = None;
    let mut choice = tune(
        &params,
        &geometry.of_rows(rows)?,
        schema,
        division,
        proposal.as_ref(),
    )?;
    for member in choice
        .settings
        .members
        .iter_mut()
        .filter(|own| !own.fixed_set)
    {
        member.geometry = Some(geometry.clone());
    }
    choice.settings.geometry = Some(geometry);
    Ok(choice)
}

/// Whether given settings already hold the value that their loss would estimate on held-out rows.
fn is_complete(settings: &Settings) -> bool {
    match settings.loss {
        Loss::Brier => settings.odds.is_some(),
        Loss::Huber => settings.huber_threshold.is_some(),
        Loss::Poisson if settings.fits_deviance() => true,
        Loss::Poisson | Loss::NegativeBinomial | Loss::Tweedie | Loss::Fractional => {
            settings.likelihood.is_some()
        }
        Loss::Squared | Loss::Hinge | Loss::Logistic => true,
    }
}

fn tune(
    params: &Params,
    rows: &dyn Rows,
    schema: &Schema,
    division: Division,
    proposal: Option<&Proposal>,
) -> Result<Choice> {
    // The Huber loss is tuned as least squares, on a sample without the outlying targets.
    let is_robust = params.loss == Loss::Huber;
    let mut plain = Params {
        loss: if is_robust {
            Loss::Squared
        } else {
            params.loss
        },
        may_average: params.is_average_open(),
        ..params.clone()
    };
    // A likelihood is judged by its error bars, whether or not they are wanted in the end.
    if proposal.is_some() {
        plain = plain.std(true);
    }
    let job = Job::new(&plain, schema, rows);

    let (mut sample, outlying_cells) = outliers::inputs::split_off(sample::draw(job)?, schema);
    let job = Job {
        is_factorial: design::is_factorial(&sample, schema),
        ..job
    };
    if is_robust {
        sample = outliers::targets::without(&sample, schema, params.link.unwrap_or_default());
    }

    let mut tuned = match schema.exposure() {
        Some(_) => likelihood::of_rates(job, &sample)?,
        None => Tuned::new(
            job,
            &sample,
            division.searched.filter(|_| outlying_cells.is_empty()),
        )?,
    };
    if division.share > 0.0 {
        tuned.settings.members = vec![Member::fixed_set(division.share, params.link)];
    }
    if !proposal.is_some_and(|own| own.needs_own_link) {
        tuned.look_out(job, &sample)?;
        if plain.solving.wants_std() && !params.shardable {
            tuned.calibrate(job)?;
        }
    }
    if let Some(proposal) = proposal {
        tuned = proposal.settle(job, &sample, tuned)?;
    }

    let scores = HeldOutScores::of(&tuned.settings, &sample, &tuned.splits, &tuned.trials);
    let mut outlying_targets = None;
    if !is_robust
        && tuned.settings.loss == Loss::Squared
        && !design::is_exact(&tuned.settings, scores.as_ref())
    {
        outlying_targets = outliers::targets::dominant(&sample, schema, &tuned.settings);
    }
    if tuned.settings.likelihood.is_none() {
        tuned.average(job, &sample);
    }

    let mut settings = tuned.settings.clone();
    if is_robust {
        settings.loss = Loss::Huber;
        settings.huber_threshold = settings.huber_threshold.or_else(|| huber_threshold(&tuned));
    }
    if proposal.is_some() && !params.solving.wants_std() {
        settings.solving.std = params.solving.std;
        settings.calibration.clear();
        settings
            .members
            .iter_mut()
            .for_each(|own| own.calibration.clear());
    }
    Ok(Choice {
        settings,
        scores,
        outlooks: tuned.outlooks,
        outlying_cells,
        outlying_targets,
    })
}

/// The threshold of the Huber loss for the held-out errors, if there are any.
fn huber_threshold(tuned: &Tuned) -> Option<f64> {
    let errors = tuned
        .splits
        .iter()
        .zip(&tuned.trials)
        .flat_map(|(split, trial)| {
            split.held.y.mapv(|y| trial.settings.link.apply(y)) - &trial.fitted
        });
    let errors = Vec::from_iter(errors);
    (!errors.is_empty()).then(|| huber::threshold_for(&errors))
}
