//! Chooses whatever the parameters leave open. `docs/fitting.md` gives the recipe in words.
//!
//! Tuning is a list of steps, on a `sample` of the rows of which some are held out:
//!
//! | step | settles |
//! |---|---|
//! | `bandwidths` | a kernel, its σ and λ; or the open parameters of the user's own terms |
//! | `structure` | for up to three inputs: a link, cycles, a trend and further scales |
//! | `method` | the method and its size, by the rules of `budget` and by `trial` fits |
//! | `outlook` | the error of forecasts, or in gaps |
//! | `calibrate` | the correction of the error bars |
//!
//! The first two share one `search`, which moves the parameters of a `draft` so as to raise the
//! `likelihood` of some `blocks` of rows.
//!
//! Every budget is a count of rows, columns or evaluations and never a time, so a seed fixes the
//! outcome.

mod bandwidths;
mod blocks;
mod budget;
mod calibrate;
mod draft;
mod estimate;
mod evidence;
mod likelihood;
mod method;
mod outlook;
mod periods;
mod proposals;
mod sample;
mod search;
mod structure;
mod trial;

use self::calibrate::Residuals;
pub use self::estimate::Estimate;
use self::method::Validation;
pub use self::outlook::Outlook;
use self::sample::Split;
use self::search::Search;
use self::trial::Trial;
use super::{Params, Settings};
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
}

/// The fit to be tuned.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    params: &'a Params,
    schema: &'a Schema,
    /// The rows of the final fit.
    rows: &'a dyn Rows,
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
    let job = Job {
        params,
        schema,
        rows,
    };
    if let Some(settings) = job.given()? {
        return Ok(settings);
    }

    let sample = sample::draw(job)?;
    let search = Search::new(job, &sample, None);
    let kernel = params.kernel.unwrap_or(Kernel::Gaussian);
    let found = bandwidths::find(&search, &[kernel])?;
    Ok(search.settings(&found.drafts[0], found.evidence.link))
}

/// Complete settings for a fit.
pub fn choose(params: &Params, rows: &dyn Rows, schema: &Schema) -> Result<Choice> {
    let job = Job {
        params,
        schema,
        rows,
    };
    if let Some(settings) = job.given()? {
        return Ok(Choice {
            settings: budget::without_validation(job, settings),
            estimate: None,
            outlook: None,
        });
    }

    let kernels = budget::kernels(job)?;
    let sample = sample::draw(job)?;
    let splits = Split::all_of(&sample);
    let trials = progress::each("validating", &splits, |split| job.validate(split, &kernels))?;

    let mut settings = match &trials[..] {
        [only] => job.for_final_fit(&only.settings),
        folds => job.after_folds(&sample, &kernels, folds)?,
    };
    let estimate = Estimate::of(params.loss, &sample, &splits, &trials);
    let far = outlook::probe(job, &settings, &sample)?;

    if params.solving.wants_std() && !params.shardable && !trials.is_empty() {
        let near = Residuals::of_splits(job, &settings, &splits, &trials)?;
        settings.calibration = calibrate::calibrate(&settings, &near, far.as_ref());
    }
    Ok(Choice {
        settings,
        estimate,
        outlook: far.map(|far| far.outlook),
    })
}

impl Job<'_> {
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

    /// Settings for exact regression on `kept`, the best first. `held` may vouch for a term.
    fn candidates(
        self,
        kept: &Dataset,
        held: Option<&Dataset>,
        kernels: &[Kernel],
    ) -> Result<Vec<Settings>> {
        let search = Search::new(self, kept, held);
        let mut found = bandwidths::find(&search, kernels)?;

        let mut candidates = Vec::new();
        if let Some((draft, link)) = structure::find(&search, &mut found) {
            candidates.push(search.settings(&draft, link));
        }
        let link = found.evidence.link;
        candidates.extend(
            found
                .drafts
                .iter()
                .map(|draft| search.settings(draft, link)),
        );
        Ok(candidates)
    }

    /// Tunes on one side of a split, and tries the result on the other.
    fn validate(self, split: &Split, kernels: &[Kernel]) -> Result<Trial> {
        let held = split.can_choose().then_some(&split.held);
        let candidates = self.candidates(&split.kept, held, kernels)?;
        Validation { job: self, split }.choose(candidates)
    }

    /// What was tuned of `tried`, with all else as the user gave it.
    fn for_final_fit(self, tried: &Settings) -> Settings {
        let mut settings = Settings::new(self.params, tried.covariance.clone(), tried.lambda)
            .with_method(tried.method, tried.s);
        settings.link = tried.link;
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
        let best = self.for_final_fit(&self.candidates(sample, None, kernels)?[0]);
        let mut settings = match folds.first() {
            Some(fold) => best.with_method(fold.settings.method, fold.settings.s),
            None => budget::without_validation(self, best),
        };

        // The search's λ is for exact regression. Anything else takes that of the folds.
        let is_regression = self.params.loss == Loss::Squared;
        if self.params.lambda.is_some() || (is_regression && settings.method == Method::Exact) {
            return Ok(settings);
        }
        if !folds.is_empty() {
            settings.lambda = mean(folds.iter().map(|fold| fold.settings.lambda.ln())).exp();
        } else if !is_regression {
            settings.lambda = UNVALIDATED_CLASSIFIER_LAMBDA;
        }
        Ok(settings)
    }
}
