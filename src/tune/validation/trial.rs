//! Fits of some settings to rows that were kept, scored on rows that were held out.

use ndarray::aview1;

use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::model::Settings;
use crate::model::class_scores::{best_classes, log_loss};
use crate::model::odds::Odds;
use crate::numeric::{Matrix, dense};
use crate::solve::classify::Classifier;
use crate::solve::{Loss, Plan, Scaling, Solver};
use crate::tune::job::Job;
use crate::tune::sample::Split;

/// A search for one positive value. It multiplies by the first factor for as long as each step
/// takes the share `least_gain` off the error. The second factor is tried only if the first never
/// helped.
pub struct GridSearch {
    pub factors: [f64; 2],
    pub least_gain: f64,
}

const RIDGE_GRID: GridSearch = GridSearch {
    factors: [4.0, 0.25],
    least_gain: 0.005,
};
const CLASSIFIER_GRID: GridSearch = GridSearch {
    factors: [0.2, 5.0],
    least_gain: 0.003,
};

/// The spectral mass that a lattice leaves out acts as noise. That noise is alike in neighbouring
/// rows, so it counts this many times over.
const CUT_MASS_AS_NOISE: f64 = 4.0;

/// A trial classifier stops at this tolerance, which settles its log loss to three digits.
const CLASSIFIER_TOLERANCE: f64 = 1e-4;

pub struct Trial {
    pub settings: Settings,
    /// Lower is better. It compares only trials on the same rows, under the same link.
    pub error: f64,
    /// For each held-out row: the targets' predictions, or the index of a class.
    pub predictions: Matrix,
    /// The fitted functions, before any link is undone or any odds are applied.
    pub fitted: Matrix,
}

impl Trial {
    /// The one with the lower error, or `self` in a tie.
    pub fn or_better(self, other: Self) -> Self {
        if other.error < self.error {
            other
        } else {
            self
        }
    }

    /// A classifier with these `fitted` values at the `held` rows, whose error is its log loss. A
    /// classifier by least squares is calibrated on those rows, unless it already has odds.
    pub fn of_classes(mut settings: Settings, fitted: Matrix, held: &Dataset) -> Self {
        let weights = held.all_weights();
        let mut scores = fitted.clone();
        if settings.loss == Loss::Brier {
            let fit = || Odds::fit(&fitted, held.y.view(), &weights.to_vec());
            scores = settings.odds.get_or_insert_with(fit).scores(scores);
        }
        Self {
            settings,
            error: log_loss(&scores, held.y.view()).dot(&weights),
            predictions: best_classes(&scores),
            fitted,
        }
    }

    /// The scores of a classifier at the held-out rows.
    pub fn class_scores(&self) -> Matrix {
        match self.settings.odds {
            Some(odds) if self.settings.loss == Loss::Brier => odds.scores(self.fitted.clone()),
            Some(_) | None => self.fitted.clone(),
        }
    }

    /// A whole fit, as of exact regression, whose `error` is left at zero, since no other trial is compared with
    /// it. Classes get their log loss.
    pub fn exact(job: Job, settings: &Settings, split: &Split) -> Result<Self> {
        let model = settings.for_trial().fit(&split.kept, job.schema)?;
        let fitted = model.fitted_functions()(split.held.x.view());

        // A tuned λ absorbs any jitter, so that later fits need not find it again.
        let mut settings = settings.clone();
        if job.params.lambda.is_none() {
            settings.lambda += model.report.jitter;
        }
        if settings.loss == Loss::Brier {
            return Ok(Self::of_classes(settings, fitted, &split.held));
        }
        Ok(Self {
            settings,
            error: 0.0,
            predictions: model.unlinked(fitted.clone())?,
            fitted,
        })
    }

    /// Least squares at up to `steps` values of λ beside the first, from one pass over `kept`.
    pub fn ridge_path(
        job: Job,
        settings: &Settings,
        kept: &Dataset,
        held: &Dataset,
        steps: usize,
    ) -> Result<Self> {
        let link = settings.link;
        let kept = &settings.with_fitted_targets(kept.block(), job.schema)?;
        let truth = held.y.mapv(|y| link.apply(y));
        let mut settings = settings.for_trial();
        settings.solving.solver = Some(Solver::Auto);

        let features = settings.features(kept)?;
        let scaling = Scaling::of(kept, settings.center);
        let plan = Plan::for_sums(Solver::Auto, &features, false);
        let equations = plan.accumulate(&features, kept, &settings.ridge(scaling.clone()))?;

        let attempt = |lambda: f64| {
            let settings = Settings {
                lambda,
                ..settings.clone()
            };
            let solution =
                plan.solve_sums(&equations, &features, &settings.ridge(scaling.clone()))?;
            let scaled = features.evaluator(solution.coefficients.view())(held.x.view())
                + solution.totals.offsets(&scaling);
            let fitted = scaled * aview1(&scaling.scale) + aview1(&scaling.shift);
            if settings.loss == Loss::Brier {
                return Ok(Self::of_classes(settings, fitted, held));
            }

            let mut errors = (&fitted - &truth) / aview1(&scaling.scale);
            dense::scale_rows(errors.view_mut(), held.block().root_weights().as_deref());
            Ok(Self {
                settings,
                error: dense::squared_norm(errors.view()),
                predictions: fitted.mapv(|score| link.undo(score)),
                fitted,
            })
        };

        if job.params.lambda.is_some() {
            return attempt(settings.lambda);
        }
        let mean_weight = kept.summary().weight / kept.len() as f64;
        let start = settings.lambda + CUT_MASS_AS_NOISE * features.cut_mass * mean_weight;
        RIDGE_GRID.from(attempt(start)?, steps, |factor| attempt(start * factor))
    }

    /// The same for a classifier, with each fit starting from the last. The error is the log loss.
    pub fn classifier_path(
        job: Job,
        settings: &Settings,
        kept: &Dataset,
        held: &Dataset,
        steps: usize,
    ) -> Result<Self> {
        let classes = job.schema.classes().len();
        let features = settings.features(kept)?;
        let mut classifier = Classifier::new(&features, kept, classes, settings.seed)?;
        classifier.tolerance = CLASSIFIER_TOLERANCE;

        let mut last_fit = None;
        let mut attempt = |factor: f64| {
            let lambda = settings.lambda * factor;
            let fit = classifier.fit(settings.loss, lambda, settings.center, last_fit.take())?;
            let coefficients = features.unmix(fit.coefficients.view());
            let fitted = features.evaluate(held.x.view(), coefficients.view()) + &fit.offsets;
            last_fit = Some(fit);

            let settings = Settings {
                lambda,
                ..settings.clone()
            };
            Ok(Self::of_classes(settings, fitted, held))
        };

        let first = attempt(1.0)?;
        if job.params.lambda.is_some() {
            return Ok(first);
        }
        CLASSIFIER_GRID.from(first, steps, attempt)
    }
}

impl GridSearch {
    /// The best trial within `most_steps` of the `first`. `attempt` takes the factor on its value.
    pub fn from(
        &self,
        first: Trial,
        most_steps: usize,
        mut attempt: impl FnMut(f64) -> Result<Trial>,
    ) -> Result<Trial> {
        let mut best = first;
        for factor in self.factors {
            let mut steps = 0;
            while steps < most_steps {
                let next = attempt(factor.powi(steps as i32 + 1))?;
                if next.error >= (1.0 - self.least_gain) * best.error {
                    break;
                }
                best = next;
                steps += 1;
            }
            if steps > 0 {
                break;
            }
        }
        Ok(best)
    }
}
