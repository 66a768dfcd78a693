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
pub use self::estimate::Estimate;
pub use self::far::FarCells;
use self::method::Validation;
pub use self::outlook::Outlook;
use self::sample::Split;
use self::search::Search;
pub use self::search::are_few;
use self::trial::Trial;
use super::geometry::Geometry;
use super::{Params, Settings, huber};
use crate::data::schema::Schema;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::Method;
use crate::kernel::{Covariance, Kernel};
use crate::numeric::progress;
use crate::numeric::statistics::mean;
use crate::solve::Loss;

/// A classifier's λ where there are too few rows to validate one on.
const UNVALIDATED_CLASSIFIER_LAMBDA: f64 = 0.1;

/// The settings for a fit and, if anything was tuned, what to expect of it.
pub struct Choice {
    pub settings: Settings,
    /// The score on rows that were kept from the fitting and from the search for bandwidths.
    pub estimate: Option<Estimate>,
    pub outlook: Option<Outlook>,
    /// What the user should know of the rows that tuning saw: those with a far input, and those
    /// with a wild target.
    pub far_cells: Vec<FarCells>,
    pub wild_rows: Option<Dataset>,
}

/// Settings for exact regression.
struct Candidates {
    /// The best first.
    all: Vec<Settings>,
    /// The best, after it has learned from the held-out rows too.
    on_all_rows: Option<Settings>,
}

/// The fit to be tuned.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    params: &'a Params,
    schema: &'a Schema,
    /// The rows of the final fit.
    rows: &'a dyn Rows,
    is_factorial: bool,
}

/// The covariance, if nothing of it is left to tune.
pub fn given_covariance(
    params: &Params,
    rows: &dyn Rows,
    schema: &Schema,
) -> Result<Option<Covariance>> {
    if let Some(sigma) = params.given_sigma(rows, schema) {
        let kernel = Covariance::new(
            params.kernel.unwrap_or(Kernel::Gaussian),
            schema.expand(&sigma),
        );
        return Ok(Some(kernel.with_bands(params.bands.clone())));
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
            estimate: None,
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
    let estimate = Estimate::of(params.loss, &sample, &splits, &trials);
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
        estimate,
        outlook: far.map(|far| far.outlook),
        far_cells,
        wild_rows,
    })
}

impl<'a> Job<'a> {
    fn new(params: &'a Params, schema: &'a Schema, rows: &'a dyn Rows) -> Self {
        Self {
            params,
            schema,
            rows,
            is_factorial: false,
        }
    }

    /// The settings, if neither the covariance nor λ is left to tune.
    fn given(self) -> Result<Option<Settings>> {
        self.params.check(self.schema)?;
        if let Some(link) = self.params.link {
            link.check(&self.rows.summary().targets, self.schema)?;
        }

        let covariance = given_covariance(self.params, self.rows, self.schema)?;
        let both = covariance.zip(self.params.lambda);
        Ok(both.map(|(covariance, lambda)| Settings::new(self.params, covariance, lambda)))
    }

    /// The candidates for `kept`. `held` may vouch for a change.
    fn candidates(
        self,
        kept: &Dataset,
        held: Option<&Dataset>,
        kernels: &[Kernel],
    ) -> Result<Candidates> {
        let search = Search::new(self, kept, held);
        let mut kernels = kernels.to_vec();
        // A smooth and a rough term together will stand for the kernel that lies between them.
        if budget::may_shape(self) && held.is_some() && kernels.contains(&Kernel::Matern52) {
            kernels.retain(|&kernel| kernel != Kernel::Matern32);
            kernels.sort_by_key(|&kernel| kernel != Kernel::Matern52);
        }
        let mut found = bandwidths::find(&search, &kernels, shaping::first_link(&search))?;

        let mut candidates = Vec::new();
        let mut on_all_rows = None;
        if let Some(shaped) = shaping::find(&search, &found) {
            candidates.push(shaped.settings);
            on_all_rows = shaped.on_all_rows;
        }
        // The other kernels would need a geometry or a link of their own, to be compared with it.
        let is_changed = |own: &Settings| {
            own.geometry.is_some() || own.link != found.evidence.link || !own.link.is_identity()
        };
        if candidates.iter().any(is_changed) {
            return Ok(Candidates {
                all: candidates,
                on_all_rows,
            });
        }
        if let Some((draft, link)) = structure::find(&search, &mut found) {
            candidates.push(search.settings(&draft, link));
        }
        let link = found.evidence.link;
        if let Some(draft) =
            design::without_noise(&search, &found.drafts, search.standardized(link))
        {
            candidates.insert(0, search.settings(&draft, link));
        }
        candidates.extend(
            found
                .drafts
                .iter()
                .map(|draft| search.settings(draft, link)),
        );
        Ok(Candidates {
            all: candidates,
            on_all_rows,
        })
    }

    /// Tunes on one side of a split, and tries the result on the other. It also gives any settings
    /// that have learned from both sides.
    fn validate(self, split: &Split, kernels: &[Kernel]) -> Result<(Trial, Option<Settings>)> {
        let held = split.can_choose().then_some(&split.held);
        let Candidates {
            mut all,
            on_all_rows,
        } = self.candidates(&split.kept, held, kernels)?;
        let geometry = all[0].geometry.take();
        let trial = self.validated(split, geometry, |validation| validation.choose(all))?;
        Ok((trial, on_all_rows))
    }

    /// The trial that `choose` makes on the rows of `split` after a `geometry`.
    fn validated(
        self,
        split: &Split,
        geometry: Option<Geometry>,
        choose: impl FnOnce(Validation) -> Result<Trial>,
    ) -> Result<Trial> {
        let Some(own) = &geometry else {
            return choose(Validation { job: self, split });
        };
        let mut trial = choose(Validation {
            job: Job {
                rows: &own.of_rows(self.rows)?,
                ..self
            },
            split: &split.shaped(Some(own)),
        })?;
        trial.settings.geometry = geometry;
        Ok(trial)
    }

    /// What was tuned of `tried`, with all else as the user gave it.
    fn for_final_fit(self, tried: &Settings) -> Settings {
        let mut settings = Settings::new(self.params, tried.covariance.clone(), tried.lambda)
            .with_method(tried.method, tried.s);
        settings.link = tried.link;
        settings.loss = tried.loss;
        settings.odds = tried.odds;
        settings.geometry.clone_from(&tried.geometry);
        settings.calibration.clear();
        settings.solving.solver = budget::final_solver(self, tried);
        settings
    }

    /// With too few rows to spare any, each fold was tuned afresh, so that the estimate is of the
    /// whole procedure. The final settings are then tuned on all the rows.
    fn after_folds(
        self,
        sample: &Dataset,
        kernels: &[Kernel],
        folds: &[Trial],
    ) -> Result<Settings> {
        let is_alike = |[a, b]: &[Trial; 2]| a.settings.covariance == b.settings.covariance;
        let best = match folds.first() {
            // A logistic classifier may have a kernel that no fold had to tune.
            Some(fold)
                if !fold.settings.loss.is_least_squares()
                    && folds.array_windows().all(is_alike) =>
            {
                self.for_final_fit(&fold.settings)
            }
            Some(_) | None => self.for_final_fit(&self.candidates(sample, None, kernels)?.all[0]),
        };
        let mut settings = match folds.first() {
            Some(Trial { settings: fold, .. }) => Settings {
                loss: fold.loss,
                odds: fold.odds,
                ..best.with_method(fold.method, fold.s)
            },
            None => budget::without_validation(self, best),
        };

        // The search's λ is for exact regression. Anything else takes that of the folds.
        let is_least_squares = settings.loss.is_least_squares();
        if let Some(given) = self.params.lambda {
            settings.lambda = given;
            return Ok(settings);
        }
        if is_least_squares && settings.method == Method::Exact {
            return Ok(settings);
        }
        if !folds.is_empty() {
            settings.lambda = mean(folds.iter().map(|fold| fold.settings.lambda.ln())).exp();
        } else if !is_least_squares {
            settings.lambda = UNVALIDATED_CLASSIFIER_LAMBDA;
        }
        Ok(settings)
    }
}
