//! Chooses the likelihood of a target that may hold counts, amounts or shares.
//!
//! A plain model is tuned first, and held-out rows then settle the rest of a `proposal`.
//!
//! 1. Each likelihood gets its `parameters` and gives a distribution about the plain model's means.
//!    The best must `compare` well with the plain error bars. That takes no further fit.
//! 2. A second search finds a model under its `own_link`, from a `pilot` fit and its `weights`. The one
//!    with the better means leads, and in a small table the other and its rivals may join it.
//! 3. The dispersion is fitted again, to what that leaves unexplained.

mod compare;
mod own_link;
mod parameters;
mod pilot;
mod proposal;
mod weights;

use ndarray::Array1;

use self::parameters::{observed, sure};
pub use self::proposal::Proposal;
use super::average::stacking::{Pool, suits_likelihood};
use super::calibrate;
use super::job::Job;
use super::residuals::Outcome;
use super::sample::Split;
use super::tuned::Tuned;
use crate::data::validation::Validation;
use crate::data::{Block, Dataset, Mapped};
use crate::error::Result;
use crate::model::bars::{Belief, Predictive};
use crate::model::deviance::ln_exposures;
use crate::model::score::LEVEL;
use crate::model::series::SeriesModel;
use crate::model::{Likelihood, Settings};
use crate::numeric::statistics::mean;
use crate::numeric::{Matrix, dense};

/// The plain model of a `sample`'s targets for each unit of exposure, which also weights the rows.
pub fn of_rates(job: Job, sample: &Dataset) -> Result<Tuned> {
    let rates = |block: Block| {
        let exposures = ln_exposures(job.schema, block.x).exp();
        let weights =
            Array1::from_shape_fn(block.len(), |row| block.weight(row) * exposures[[row, 0]]);
        Dataset::new(dense::owned(block.x), &block.y / &exposures, Some(weights))
    };
    let rows = &Mapped::new(job.rows, |block| Ok(rates(block)))?;
    Tuned::new(Job { rows, ..job }, &rates(sample.block()), None)
}

/// Some plain `settings`, whose mean a `likelihood` keeps in range. One that fits logarithms is in
/// range as it is.
fn within_range(settings: &mut Settings, likelihood: Likelihood) {
    if settings.link.is_identity() {
        settings.loss = likelihood.loss();
        settings.likelihood = Some(likelihood);
    }
}

/// A model under a likelihood, with its pool if the table is one to stack.
struct Contender {
    tuned: Tuned,
    pool: Option<Pool>,
}

/// Moves the beliefs of the last of some `outcomes` to the last of these `means`.
fn move_last(outcomes: &mut [Outcome], means: &Matrix) {
    let means = dense::entries(means).iter().rev();
    for ((belief, _), &mean) in outcomes.iter_mut().rev().zip(means) {
        belief.middle = mean;
    }
}

impl Proposal {
    /// The likelihood for the fixed set of kernels, unless the ends of its series are better without.
    pub fn for_fixed_set(&self, mut set: SeriesModel) -> Option<Likelihood> {
        let plain = set.sample_of_ends();
        let mut of_guess = |&guess: &Likelihood| {
            set.likelihood = Some(guess);
            let outcomes = set.sample_of_ends();
            let likelihood = parameters::of_ends(guess, &outcomes);
            (
                likelihood,
                Vec::from_iter(outcomes.iter().map(|own| likelihood.predictive(own.0))),
            )
        };
        let all = Vec::from_iter(self.guesses.iter().map(&mut of_guess));

        let as_plain = Vec::from_iter(plain.iter().map(|own| Predictive::Normal(own.0)));
        compare::best(all, (!self.is_required).then_some(as_plain), &plain)
    }

    /// The likelihood whose distributions about the means of the `plain` model are best, unless
    /// its own are better.
    fn best_likelihood(&self, job: Job, sample: &Dataset, plain: &Tuned) -> Option<Likelihood> {
        // The plain model's doubt is left out, since its split between doubt and noise may be far off.
        let near = plain.sure_outcomes(job, sample);
        let judged = if self.is_required {
            near.clone()
        } else {
            plain.judged_outcomes(job)
        };
        let with_doubt = plain.near_outcomes();

        let of_guess = |&guess: &Likelihood| {
            let likelihood = parameters::fit(guess, &near, self.is_open);
            let beside_doubt = parameters::fit(likelihood, &with_doubt, false);
            let predictive =
                |own: &Outcome| beside_doubt.predictive(observed(&beside_doubt, own.0));
            (likelihood, judged.iter().map(predictive).collect())
        };
        let may_hold = |own: &&Likelihood| self.is_required || !compare::contradicts(&near, **own);
        let as_plain =
            (!self.is_required).then(|| judged.iter().map(|own| plain.predictive(own.0)).collect());
        compare::best(
            self.guesses.iter().filter(may_hold).map(of_guess).collect(),
            as_plain,
            &judged,
        )
    }

    /// The `plain` model as it is, or else a model with a likelihood and any further members.
    pub fn settle(&self, job: Job, sample: &Dataset, plain: Tuned) -> Result<Tuned> {
        let Some(likelihood) = self.best_likelihood(job, sample, &plain) else {
            return Ok(plain);
        };
        let (leader, other) = self.contenders(likelihood, job, sample, plain)?;
        let Contender { mut tuned, pool } = leader;

        let mut near = tuned.near_means();
        if let Some(mut pool) = pool {
            if let Some(other) = other.and_then(|own| own.pool) {
                pool.members.extend(other.members);
            }
            if let Some(weights) = pool.join(&mut tuned.settings, job.schema) {
                move_last(&mut near, &pool.mean(&weights));
            }
        }
        self.calibrate(&mut tuned, &near, job, sample)?;
        Ok(tuned)
    }

    /// The model that is to lead under a `likelihood`, and the one under the other link if that was tried too.
    fn contenders(
        &self,
        likelihood: Likelihood,
        job: Job,
        sample: &Dataset,
        plain: Tuned,
    ) -> Result<(Contender, Option<Contender>)> {
        if self.is_required && !self.needs_own_link {
            return Ok((plain.kept_in_range(job, likelihood), None));
        }
        let own = own_link::tune(likelihood, job, sample, &plain.settings)?;
        if self.needs_own_link {
            return Ok((own, None));
        }

        let plain = plain.kept_in_range(job, likelihood);
        let may_lead = plain.tuned.settings.likelihood.is_some();
        if may_lead && plain.tuned.has_better_means(&own.tuned, job, likelihood) {
            return Ok((plain, Some(own)));
        }
        Ok((own, Some(plain)))
    }

    /// Fits the `leader`'s dispersion to the beliefs about the means of the `near` rows, and widens
    /// its bars as far as its outlooks need.
    fn calibrate(
        &self,
        leader: &mut Tuned,
        near: &[Outcome],
        job: Job,
        sample: &Dataset,
    ) -> Result<()> {
        let settings = &mut leader.settings;
        let Some(first) = settings.likelihood else {
            return Ok(());
        };
        let likelihood = parameters::for_means(first, near, self.is_open);
        settings.loss = likelihood.loss();
        settings.likelihood = Some(likelihood);

        if settings.fits_deviance() && job.params.lambda.is_none() {
            // The working weights change with the dispersion, and λ was tuned beside them.
            let weight = |own| pilot::usual_weight(settings, own, job, sample);
            settings.lambda *= weight(likelihood)? / weight(first)?;
        }

        let covers = |(belief, y): Outcome| {
            likelihood
                .predictive(observed(&likelihood, belief))
                .covers(y, LEVEL)
        };
        for calibration in &mut settings.calibration {
            // Whole numbers and ends are covered more often than is asked, which is no reason to narrow.
            calibration.beyond = calibrate::beyond(calibration, &leader.far, 0, &covers)
                .max(calibration.beyond.min(1.0));
        }
        Ok(())
    }
}

impl Tuned {
    /// This plain model, with a `likelihood` that keeps its means in range.
    fn kept_in_range(mut self, job: Job, likelihood: Likelihood) -> Contender {
        let bent = |value: f64| likelihood.family.bent(value, likelihood.margin).0;
        let mut pool = self.pool(job, self.rivals(job, suits_likelihood));
        for (settings, predictions) in pool.iter_mut().flat_map(|own| &mut own.members) {
            within_range(settings, likelihood);
            predictions.mapv_inplace(bent);
        }
        // Only a leader needs bars.
        if let Some(pool) = &mut pool {
            pool.members[0].0.calibration.clear();
        }

        within_range(&mut self.settings, likelihood);
        self.trials
            .iter_mut()
            .for_each(|own| own.predictions.mapv_inplace(bent));
        Contender { tuned: self, pool }
    }

    /// The distribution of a plain model for one of its beliefs.
    fn predictive(&self, belief: Belief) -> Predictive<'_> {
        match self.near.as_ref().zip(self.settings.calibration.first()) {
            Some((near, calibration)) => {
                calibration.predictive(belief, mean(&near.relative - &near.of_function))
            }
            None => Predictive::Normal(belief),
        }
    }

    /// The held-out predictions of a plain model of a `sample` or of its rates, as sure means.
    fn sure_outcomes(&self, job: Job, sample: &Dataset) -> Vec<Outcome> {
        let mut outcomes = Vec::new();
        for (Split { held, .. }, trial) in Split::all_of(job, sample).iter().zip(&self.trials) {
            let means = &trial.predictions * ln_exposures(job.schema, held.x.view()).exp();
            outcomes.extend(means.into_iter().map(sure).zip(held.y.iter().copied()));
        }
        outcomes
    }

    /// What its trials believed of their held-out rows.
    fn near_outcomes(&self) -> Vec<Outcome> {
        let both = self.near.as_ref().zip(self.settings.calibration.first());
        both.map_or(Vec::new(), |(near, calibration)| {
            near.outcomes(0, calibration, 0.0)
        })
    }

    /// The same for rows that were held out as the model will be used.
    fn judged_outcomes(&self, job: Job) -> Vec<Outcome> {
        let is_far = matches!(job.validation(), Validation::Forecast | Validation::Blocks);
        let far = self.far.first().filter(|far| is_far && !far.is_empty());
        let Some((far, calibration)) = far.zip(self.settings.calibration.first()) else {
            return self.near_outcomes();
        };
        far.iter()
            .flat_map(|(own, amplitudes)| own.outcomes(0, calibration, amplitudes[0]))
            .collect()
    }

    /// Some of its `outcomes`, with beliefs about their means under its likelihood.
    fn means(&self, outcomes: Vec<Outcome>) -> Vec<Outcome> {
        let of_mean = |belief| {
            self.settings
                .likelihood
                .map_or(belief, |own| own.mean(belief))
        };
        outcomes
            .into_iter()
            .map(|(belief, y)| (of_mean(belief), y))
            .collect()
    }

    fn near_means(&self) -> Vec<Outcome> {
        self.means(self.near_outcomes())
    }

    /// Whether this plain model beats the one under the `own` link, among the rows or as it will be used.
    fn has_better_means(&self, own: &Self, job: Job, likelihood: Likelihood) -> bool {
        let judged = |model: &Self| model.means(model.judged_outcomes(job));
        compare::has_better_means(&self.near_means(), &own.near_means(), likelihood)
            || compare::has_better_means(&judged(self), &judged(own), likelihood)
    }
}
