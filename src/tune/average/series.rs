//! How much of the weight goes to the fixed set of kernels for short series.
//!
//! Many series give it all. A lone series is searched too, which may find a period of its own or an
//! input that acts along a curve, and the two share the weight by their evidence.

use super::{Evidence, price_of_tuning};
use crate::data::validation::Validation;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::Method;
use crate::kernel::{Factor, Kernel, Shape, Stationary};
use crate::model::series::{FEWEST_VALUES, Layout, Request, SeriesModel, TEMPERING};
use crate::model::{Member, Settings};
use crate::tune::job::Job;
use crate::tune::likelihood::Proposal;
use crate::tune::moves::{Candidates, FEWEST_ROWS};
use crate::tune::sample::{self, Split};
use crate::tune::validation::trial::Trial;
use crate::tune::{Choice, HeldOutScores, budget, outlook};

/// Between these numbers of rows, the set's share of a lone series falls evenly to nothing. The
/// search then has enough to go by, and the set's cost grows as their square.
const FADING_ROWS: (usize, usize) = (350, 600);

/// A share below this is not worth its fits.
const LEAST_SHARE: f64 = 0.1;

/// A search that has found neither a period of its own nor other inputs to use pays this many times
/// the price of its parameters. On some 200 public series it then forecast worse than the set, even
/// where it was a little likelier. A smooth function without noise still wins by far.
const HANDICAP_WITH_NOTHING_NEW: f64 = 3.0;

/// A period within this share of one of the set's is that one.
const PERIOD_TOLERANCE: f64 = 0.05;

/// Each input that changes in time costs half as much as the series itself.
const MOST_INPUTS: usize = 32;

/// How a job's weight is divided.
#[derive(Default)]
pub struct Division {
    /// The set's share, from zero to one.
    pub share: f64,
    /// What the search found on all the rows, if it had to run for that.
    pub searched: Option<Candidates>,
}

/// How the set is fitted to a job's plain target.
fn request(job: Job<'_>) -> Request<'_> {
    Request {
        link: job.params.link,
        likelihood: None,
        parts: &job.params.parts,
        is_trial: false,
    }
}

pub fn divide(job: Job) -> Result<Division> {
    let (params, schema) = (job.params, job.schema);
    let roles = &schema.roles;
    let is_lone_series = roles.series == Some(Vec::new())
        && roles.has_sure_time(schema)
        && job.validation() == Validation::Forecast
        && (FEWEST_VALUES..FADING_ROWS.1).contains(&job.rows.len());
    let is_open = params.is_average_open()
        && schema.classes().is_empty()
        && schema.weights.is_none()
        && schema.exposure().is_none();
    if !is_open || !(roles.many_series || is_lone_series) {
        return Ok(Division::default());
    }
    let layout = Layout::of(job.rows, schema)?.filter(|own| own.inputs.len() <= MOST_INPUTS);
    let Some(layout) = layout else {
        return Ok(Division::default());
    };
    if roles.many_series {
        return Ok(Division {
            share: 1.0,
            searched: None,
        });
    }

    let request = request(job);
    let mut evidence = 0.0;
    let mut periods = Vec::new();
    for target in 0..schema.targets.len() {
        let set = SeriesModel::fit(job.rows, schema, &layout, target, request)?;
        // Rows of one time show the noise, which the set would lose by averaging them.
        if set.merged_rows > 0 || set.series[0].obstacle().is_some() {
            return Ok(Division::default());
        }
        evidence += set.series[0].evidence();
        periods = set.periods();
    }

    let rows = job.rows.len();
    let fading = (FADING_ROWS.1 - rows) as f64 / (FADING_ROWS.1 - FADING_ROWS.0) as f64;
    let mut searched = None;
    let mut odds = 0.0;
    if rows >= FEWEST_ROWS {
        let sample = sample::draw(job)?;
        let found = searched.insert(Candidates::find(
            job,
            &sample,
            None,
            &budget::kernels(job)?,
        )?);
        let of_search = of_search(job, &found.clone().into_best(), &sample, &periods);
        odds = (TEMPERING * (of_search - evidence)).exp();
    }
    let share = match fading.min(1.0) / (1.0 + odds) {
        share if share < LEAST_SHARE => 0.0,
        share if share > 1.0 - LEAST_SHARE => 1.0,
        share => share,
    };
    Ok(Division { share, searched })
}

/// The log evidence of what the search has `found` on a `sample`, beside a set with these
/// `periods`.
fn of_search(job: Job, found: &Settings, sample: &Dataset, periods: &[f64]) -> f64 {
    let likelihood =
        Evidence::of(found, sample).map_or(f64::NEG_INFINITY, |own| own.log_likelihood);
    let is_known = |found: f64| {
        periods
            .iter()
            .any(|own| (found / own - 1.0).abs() < PERIOD_TOLERANCE)
    };
    let is_new =
        |factor: &Factor| matches!(&factor.shape, Shape::Cycle(own) if !is_known(own.period));
    let has_more = !job.schema.is_series() || found.covariance.factors().any(is_new);
    let handicap = if has_more {
        1.0
    } else {
        HANDICAP_WITH_NOTHING_NEW
    };
    likelihood - handicap * price_of_tuning(found, sample.len())
}

/// The settings of the set by itself. Their covariance only holds the place of its leading member.
fn settings(job: Job) -> Settings {
    let placeholder = Stationary::new(Kernel::Matern12, vec![1.0; job.schema.width()]);
    Settings {
        members: vec![Member::fixed_set(1.0, job.params.link)],
        ..Settings::new(job.params, placeholder.into(), 1.0).with_method(Method::Exact, None)
    }
}

/// The set's trial on the held-out rows of each split.
fn trials(job: Job, settings: &Settings, splits: &[Split]) -> Result<Vec<Trial>> {
    let settings = settings.for_trial();
    let of_split = |split: &Split| {
        let predictions = settings.fit(&split.kept, job.schema)?.scorer()(split.held.x.view())?;
        Ok(Trial {
            settings: settings.clone(),
            error: 0.0,
            fitted: predictions.clone(),
            predictions,
        })
    };
    splits.iter().map(of_split).collect()
}

/// The choice of the set by itself. Many series are scored on their ends once they are fitted.
pub fn alone(job: Job, proposal: Option<Proposal>) -> Result<Choice> {
    let mut choice = Choice::untried(settings(job));
    if let Some(proposal) = proposal
        && let Some(layout) = Layout::of(job.rows, job.schema)?
    {
        let set = SeriesModel::unfitted(job.rows, job.schema, &layout, 0, request(job))?;
        choice.settings.likelihood = proposal.for_fixed_set(set);
        choice.settings.loss = choice
            .settings
            .likelihood
            .map_or(job.params.loss, |own| own.loss());
    }

    if !job.schema.roles.many_series {
        let sample = sample::draw(job)?;
        let splits = Split::all_of(job, &sample);
        let trials = trials(job, &choice.settings, &splits)?;
        choice.scores = HeldOutScores::of(&choice.settings, &sample, &splits, &trials);
        let outlooks = outlook::measure(job, &choice.settings, &sample)?;
        choice.outlooks = outlooks.into_iter().map(|own| own.0).collect();
    }
    Ok(choice)
}
