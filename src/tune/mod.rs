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
//! | `average` | any further members, where the rows are too few to choose one model |
//!
//! Every limit is a count of rows, columns or evaluations and never a time, so a seed gives the
//! same model on a slow machine.

mod average;
mod budget;
mod calibrate;
mod job;
mod moves;

mod outlook;
mod residuals;
mod sample;
mod search;
mod validation;

use self::average::series::Division;
use self::job::Job;
use self::moves::{Candidates, bandwidths, design};

pub use self::outlook::Outlook;
use self::residuals::Residuals;
use self::sample::Split;
use self::search::Search;
pub use self::validation::estimate::HeldOutScores;
use self::validation::trial::Trial;
use self::validation::{classes, splits};
use crate::data::schema::Schema;
use crate::data::validation::Validation;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::Method;
use crate::kernel::Kernel;
use crate::model::outliers::{self, inputs::OutlyingCells};
use crate::model::{Member, Params, Settings, huber};
use crate::numeric::progress;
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
    if params.is_loss_open && (params.lambda.is_none() || params.shardable) {
        params.loss = Loss::Brier;
    }
    params.is_loss_open &= params.loss == Loss::Brier && !params.shardable;

    let job = Job::new(&params, schema, rows);
    if let Some(settings) = job.given()?.filter(is_complete) {
        return Ok(Choice::untried(budget::without_validation(job, settings)));
    }
    let mut division = average::series::divide(job)?;
    if division.share == 1.0 {
        return average::series::alone(job);
    }

    let is_open = params.sigma.is_none() && params.terms.is_empty();
    if is_open && params.geometry.is_none() {
        params.geometry = outliers::inputs::rescaling(rows, schema, params.seed)?;
    }
    let Some(geometry) = params.geometry.take() else {
        return tune(&params, rows, schema, division);
    };
    params.learns_geometry = false;
    division.searched = None;
    let mut choice = tune(&params, &geometry.of_rows(rows)?, schema, division)?;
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
        Loss::Squared | Loss::Hinge | Loss::Logistic => true,
    }
}

fn tune(params: &Params, rows: &dyn Rows, schema: &Schema, division: Division) -> Result<Choice> {
    // The Huber loss is tuned as least squares, on a sample without the outlying targets.
    let is_robust = params.loss == Loss::Huber;
    let plain = Params {
        loss: if is_robust {
            Loss::Squared
        } else {
            params.loss
        },
        may_average: params.is_average_open(),
        ..params.clone()
    };
    let job = Job::new(&plain, schema, rows);

    let mut kernels = budget::kernels(job)?;
    let (mut sample, outlying_cells) = outliers::inputs::split_off(sample::draw(job)?, schema);
    let job = Job {
        is_factorial: design::is_factorial(&sample, schema),
        ..job
    };
    if job.is_factorial && kernels.len() > 1 {
        kernels.retain(|&kernel| kernel != Kernel::Laplacian);
    }
    if is_robust {
        sample = outliers::targets::without(&sample, schema, params.link.unwrap_or_default());
    }
    let splits = Split::all_of(job, &sample);

    let searched = division.searched.filter(|_| outlying_cells.is_empty());
    let (mut settings, trials) = search_and_validate(job, &sample, &splits, &kernels, searched)?;
    if division.share > 0.0 {
        settings.members = vec![Member::fixed_set(division.share, params.link)];
    }
    let scores = HeldOutScores::of(params.loss, &sample, &splits, &trials);
    let (outlooks, far): (_, Vec<_>) = outlook::measure(job, &settings, &sample)?
        .into_iter()
        .unzip();

    if params.solving.wants_std() && !params.shardable && !trials.is_empty() {
        let near = Residuals::of_splits(job, &settings, &splits, &trials)?;
        settings.calibration = calibrate::calibrate(&settings, &near, &far);
    }
    let mut outlying_targets = None;
    if params.loss == Loss::Squared && !design::is_exact(&settings, scores.as_ref()) {
        outlying_targets = outliers::targets::dominant(&sample, schema, &settings);
    }
    if average::stacking::suits(job) {
        average::stacking::join(job, &mut settings, &splits, &trials);
    } else if average::grid::suits(job) {
        settings = average::grid::average(job, &settings, &sample).unwrap_or(settings);
    }
    if is_robust {
        settings.loss = Loss::Huber;
        let estimate = || huber_threshold(&splits, &trials);
        settings.huber_threshold = settings.huber_threshold.or_else(estimate);
    }
    Ok(Choice {
        settings,
        scores,
        outlooks,
        outlying_cells,
        outlying_targets,
    })
}

/// The settings of one model, and its trial on each of the `splits`. The whole `sample` may have
/// been `searched` already.
fn search_and_validate(
    job: Job,
    sample: &Dataset,
    splits: &[Split],
    kernels: &[Kernel],
    mut searched: Option<Candidates>,
) -> Result<(Settings, Vec<Trial>)> {
    // A search of mixed columns is long, and random folds are not their use. So those share one.
    let shares_search =
        splits.len() > 1 && job.is_mixed() && job.validation() == Validation::Forecast;
    if shares_search && searched.is_none() {
        searched = Some(Candidates::find(job, sample, None, kernels)?);
    }
    let shared = searched.as_ref().filter(|_| shares_search);
    let validated = progress::each("validating", splits, |split| {
        splits::validate(job, split, kernels, shared)
    })?;
    let (mut trials, mut on_all_rows): (Vec<Trial>, Vec<_>) = validated.into_iter().unzip();
    if job.params.loss == Loss::Brier {
        trials = classes::settle(job, splits, trials)?;
    }

    let mut settings = match &trials[..] {
        [only] => splits::for_final_fit(job, &only.settings),
        folds => splits::after_folds(job, sample, kernels, folds, searched)?,
    };
    if let Some(learned) = on_all_rows.pop().flatten()
        && settings.method == Method::Exact
        && settings.loss.is_least_squares()
    {
        settings.geometry = learned.geometry;
        settings.covariance = learned.covariance;
        settings.lambda = learned.lambda;
    }
    Ok((settings, trials))
}

/// The threshold of the Huber loss for the held-out errors, if there are any.
fn huber_threshold(splits: &[Split], trials: &[Trial]) -> Option<f64> {
    let errors = splits.iter().zip(trials).flat_map(|(split, trial)| {
        split.held.y.mapv(|y| trial.settings.link.apply(y)) - &trial.fitted
    });
    let errors = Vec::from_iter(errors);
    (!errors.is_empty()).then(|| huber::threshold_for(&errors))
}
