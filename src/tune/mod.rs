//! Chooses whatever the parameters leave open. `docs/fitting.md` gives the recipe in words.
//!
//! Tuning is a list of steps, on a `sample` of the rows of which some are held out:
//!
//! | step | settles |
//! |---|---|
//! | `bandwidths` | a kernel, its σ and λ; or the open parameters of the user's own terms |
//! | `structure` | for up to three inputs: a link, cycles, a trend and further scales |
//! | `shaping` | for a table: a link, the geometry of the inputs and a second term |
//! | `method` | the method and its size, by the rules of `budget` and by `trial` fits |
//! | `classes` | the calibration of probabilities, and least squares or the likelihood |
//! | `outlook` | the error of forecasts, or in gaps |
//! | `calibrate` | the correction of the error bars |
//!
//! The first three share one `search`, which moves the parameters of a `draft` so as to raise the
//! `likelihood` of some `blocks` of rows.
//!
//! Tuning leaves out the rows with a `far` input and, under a robust loss, those with a `wild`
//! target. A `design` gets some care of its own.
//!
//! Every budget is a count of rows, columns or evaluations and never a time, so a seed fixes the
//! outcome.

mod bandwidths;
mod blocks;
mod budget;
mod calibrate;
mod classes;
mod design;
mod draft;
mod estimate;
mod evidence;
mod far;
mod job;
mod likelihood;
mod method;
mod outlook;
mod periods;
mod proposals;
mod sample;
mod search;
mod shaping;
mod structure;
mod trial;
mod wild;

use self::calibrate::Residuals;
pub use self::estimate::HeldOutScores;
pub use self::far::{FarCells, usual_range};
use self::job::Job;
pub use self::outlook::Outlook;
use self::sample::Split;
use self::search::Search;
pub use self::search::are_few;
use self::trial::Trial;
use crate::data::schema::Schema;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::Method;
use crate::kernel::{Covariance, Kernel, Shape, Stationary};
use crate::model::bandwidths::term_of;
use crate::model::{Params, Settings, huber};
use crate::numeric::progress;
use crate::solve::Loss;

/// The settings for a fit and, if anything was tuned, what to expect of it.
pub struct Choice {
    pub settings: Settings,
    /// The score on rows that were kept from the fitting and from the search for bandwidths.
    pub scores: Option<HeldOutScores>,
    pub outlook: Option<Outlook>,
    /// What the user should know of the rows that tuning saw: those with a far input, and those
    /// with a wild target.
    pub far_cells: Vec<FarCells>,
    pub wild_rows: Option<Dataset>,
}

/// The covariance, if nothing of it is left to tune.
pub fn given_covariance(
    params: &Params,
    rows: &dyn Rows,
    schema: &Schema,
) -> Result<Option<Covariance>> {
    if let Some(sigma) = params.given_sigma(rows, schema) {
        let kernel = Stationary::new(
            params.kernel.unwrap_or(Kernel::Gaussian),
            schema.expand(&sigma),
        );
        let shape = Shape::Kernel(kernel.with_bands(params.bands.clone()));
        return Ok(Some(Covariance::sum(vec![term_of(1.0, shape)])));
    }

    // The weight of a lone term would do the same work as λ, so it is never tuned.
    let terms = &params.terms;
    let has_weights = terms.len() == 1 || terms.iter().all(|term| term.weight.is_some());
    if terms.is_empty() || !has_weights || !terms.iter().all(|term| term.has_given_shape()) {
        return Ok(None);
    }
    let resolved = terms
        .iter()
        .map(|term| term.resolve(rows, schema, params.standardize));
    Ok(Some(Covariance::sum(resolved.collect::<Result<_>>()?)))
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
    Ok(search.settings(&found.drafts[0], found.evidence.link))
}

/// Complete settings for a fit.
pub fn choose(params: &Params, rows: &dyn Rows, schema: &Schema) -> Result<Choice> {
    let mut params = params.clone();
    // A λ that was given for classes, with no loss, is that of the logistic one.
    if params.is_loss_open && (params.lambda.is_none() || params.shardable) {
        params.loss = Loss::Brier;
    }
    params.is_loss_open &= params.loss == Loss::Brier && !params.shardable;

    let job = Job::new(&params, schema, rows);
    if let Some(settings) = job.given()?.filter(is_complete) {
        return Ok(Choice {
            settings: budget::without_validation(job, settings),
            scores: None,
            outlook: None,
            far_cells: Vec::new(),
            wild_rows: None,
        });
    }

    let is_open = params.sigma.is_none() && params.terms.is_empty();
    if is_open && params.geometry.is_none() {
        params.geometry = far::rescaling(rows, schema, params.seed)?;
    }
    let Some(geometry) = params.geometry.take() else {
        return tune(&params, rows, schema);
    };
    params.learns_geometry = false;
    let mut choice = tune(&params, &geometry.of_rows(rows)?, schema)?;
    choice.settings.geometry = Some(geometry);
    Ok(choice)
}

/// Whether settings that were given have all that their loss needs from held-out rows.
fn is_complete(settings: &Settings) -> bool {
    match settings.loss {
        Loss::Brier => settings.odds.is_some(),
        Loss::Huber => settings.huber_threshold.is_some(),
        Loss::Squared | Loss::Hinge | Loss::Logistic => true,
    }
}

fn tune(params: &Params, rows: &dyn Rows, schema: &Schema) -> Result<Choice> {
    // Once the wild rows are left out, the rest are tuned on as any regression is.
    let is_robust = params.loss == Loss::Huber;
    let plain = Params {
        loss: if is_robust {
            Loss::Squared
        } else {
            params.loss
        },
        ..params.clone()
    };
    let job = Job::new(&plain, schema, rows);

    let mut kernels = budget::kernels(job)?;
    let (mut sample, far_cells) = far::split_off(sample::draw(job)?, schema);
    let job = Job {
        is_factorial: design::is_factorial(&sample, schema),
        ..job
    };
    if job.is_factorial && kernels.len() > 1 {
        kernels.retain(|&kernel| kernel != Kernel::Laplacian);
    }
    if is_robust {
        sample = wild::without(&sample, schema, params.link.unwrap_or_default());
    }
    let splits = Split::all_of(&sample);
    let validated = progress::each("validating", &splits, |split| job.validate(split, &kernels))?;
    let (mut trials, mut on_all_rows): (Vec<Trial>, Vec<_>) = validated.into_iter().unzip();
    if params.loss == Loss::Brier {
        trials = classes::settle(job, &splits, trials)?;
    }

    let mut settings = match &trials[..] {
        [only] => job.for_final_fit(&only.settings),
        folds => job.after_folds(&sample, &kernels, folds)?,
    };
    if let Some(learned) = on_all_rows.pop().flatten()
        && settings.method == Method::Exact
        && settings.loss.is_least_squares()
    {
        settings.geometry = learned.geometry;
        settings.covariance = learned.covariance;
        settings.lambda = learned.lambda;
    }
    let scores = HeldOutScores::of(params.loss, &sample, &splits, &trials);
    let far = outlook::probe(job, &settings, &sample)?;

    if params.solving.wants_std() && !params.shardable && !trials.is_empty() {
        let near = Residuals::of_splits(job, &settings, &splits, &trials)?;
        settings.calibration = calibrate::calibrate(&settings, &near, far.as_ref());
    }
    let mut wild_rows = None;
    if params.loss == Loss::Squared {
        wild_rows = wild::ruling(&sample, schema, &settings);
    }
    if is_robust {
        settings.loss = Loss::Huber;
        let errors = splits.iter().zip(&trials).flat_map(|(split, trial)| {
            split.held.y.mapv(|y| trial.settings.link.apply(y)) - &trial.fitted
        });
        let errors = Vec::from_iter(errors);
        if settings.huber_threshold.is_none() && !errors.is_empty() {
            settings.huber_threshold = Some(huber::threshold_for(&errors));
        }
    }
    Ok(Choice {
        settings,
        scores,
        outlook: far.map(|far| far.outlook),
        far_cells,
        wild_rows,
    })
}
