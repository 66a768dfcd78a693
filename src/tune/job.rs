//! The fit that is being tuned, and the way through the steps for one split of its rows.

use super::method::Validation;
use super::sample::Split;
use super::search::Search;
use super::trial::Trial;
use super::{bandwidths, budget, design, given_covariance, shaping, structure};
use crate::data::schema::Schema;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::Method;
use crate::kernel::Kernel;
use crate::model::geometry::Geometry;
use crate::model::{Params, Settings};
use crate::numeric::statistics::mean;

/// A classifier's λ where there are too few rows to validate one on.
const UNVALIDATED_CLASSIFIER_LAMBDA: f64 = 0.1;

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
    pub(super) params: &'a Params,
    pub(super) schema: &'a Schema,
    /// The rows of the final fit.
    pub(super) rows: &'a dyn Rows,
    pub(super) is_factorial: bool,
}

impl<'a> Job<'a> {
    pub(super) fn new(params: &'a Params, schema: &'a Schema, rows: &'a dyn Rows) -> Self {
        Self {
            params,
            schema,
            rows,
            is_factorial: false,
        }
    }

    /// The settings, if neither the covariance nor λ is left to tune.
    pub(super) fn given(self) -> Result<Option<Settings>> {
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
    pub(super) fn validate(
        self,
        split: &Split,
        kernels: &[Kernel],
    ) -> Result<(Trial, Option<Settings>)> {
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
    pub(super) fn validated(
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
    pub(super) fn for_final_fit(self, tried: &Settings) -> Settings {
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
    pub(super) fn after_folds(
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
