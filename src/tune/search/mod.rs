//! How a candidate is fitted and judged, and the rows that this works on.
//!
//! A `candidate` is a `draft` of the covariance and λ, with a link and perhaps warps and a
//! linear map. Its open `parameters` are fitted in one of two ways:
//!
//! - This file's descent raises the likelihood of a few fixed `blocks` of rows, which the
//!   `evidence` holds in the units of one link.
//! - The `learner` follows its gradient on ever new blocks, and moves the geometry too.
//!
//! A `check` then compares two candidates on rows that they are not given, such as those that
//! are `left_out` one by one.

pub mod blocks;
pub mod candidate;
pub mod check;
pub mod draft;
pub mod evidence;
pub mod learner;
pub mod left_out;
pub mod parameters;

use self::draft::{Draft, Input};
use self::evidence::Standardized;
use self::parameters::{Parameter, add_prior};
use super::job::Job;
use super::sample::without_repeats;
use crate::data::schema::Schema;
use crate::data::{Dataset, Rows};
use crate::kernel::{Covariance, Kernel, Shape, Stationary, WeightedTerm};
use crate::model::{Link, Settings};
use crate::numeric::minimize::Descent;
use crate::read::Kind;
use crate::solve::likelihood::{Block, Likelihood};

/// For a table, a step of a descent counts as a stall if it gains less log likelihood than this for
/// each observation. That is a fiftieth of a percent of the error.
const LEAST_GAIN_EACH: f64 = 2e-4;
/// Where terms are compared by their likelihoods, the limit is this total gain.
const LEAST_GAIN_IN_ALL: f64 = 0.05;

/// A given λ counts as at least this in the search, so that the blocks can be factored.
const LEAST_GIVEN_LAMBDA: f64 = 1e-10;

/// If an input's range over all rows is this many times its range over the rows to tune on, it has
/// outliers that tuning left out. Its unit is then taken from the rows to tune on.
const MOST_UNSEEN_EXTENT: f64 = 5.0;

/// The most held-out rows on which a change is checked.
pub const MOST_CHECKED_ROWS: usize = 2000;

pub struct Search<'a> {
    pub job: Job<'a>,
    /// The rows to tune on, in random order, and after them any that are held out.
    pub rows: Dataset,
    /// How many of them are to tune on.
    pub kept: usize,
    mean_weight: f64,
    pub inputs: Vec<Input>,
}

/// The inputs of a job, of which `kept` are the rows to tune on.
pub fn inputs_of(job: Job, kept: &Dataset) -> Vec<Input> {
    let mut inputs = Vec::new();
    for (columns, input) in job.schema.spans().into_iter().zip(&job.schema.inputs) {
        let mut moments = job.rows.summary().inputs[columns.start];
        let seen = kept.summary().inputs[columns.start];
        if seen.deviation > 0.0 && moments.extent() > MOST_UNSEEN_EXTENT * seen.extent() {
            moments = seen;
        }
        let unit = match input.kind {
            _ if input.is_exposure => f64::INFINITY,
            Kind::Text if input.has_indicators() => 1.0,
            Kind::Text => f64::INFINITY,
            Kind::Number | Kind::Date | Kind::Time if moments.deviation > 0.0 => moments.deviation,
            Kind::Number | Kind::Date | Kind::Time => f64::INFINITY,
        };
        inputs.push(Input {
            columns,
            unit,
            extent: moments.extent(),
        });
    }
    inputs
}

/// A sum of `kernels` with their weights, each equally broad along all the `inputs`. The
/// `bandwidth` is in typical distances between rows.
///
/// The distance between two rows grows as the root of the inputs, or in the Laplacian kernel's L1
/// metric as their number. That kernel is then nearly a sum of functions of one input each.
pub fn even_covariance(
    kernels: &[(Kernel, f64)],
    bandwidth: f64,
    schema: &Schema,
    inputs: &[Input],
) -> Covariance {
    let count = inputs.len() as f64;
    let term = |&(kernel, weight): &(Kernel, f64)| {
        let distance = if kernel.is_isotropic() {
            count.sqrt()
        } else {
            count
        };
        let sigma = Vec::from_iter(inputs.iter().map(|input| bandwidth * distance * input.unit));
        let kernel = Stationary::new(kernel, schema.expand(&sigma));
        WeightedTerm::new(weight, Shape::Kernel(kernel))
    };
    Covariance::sum(kernels.iter().map(term).collect())
}

impl<'a> Search<'a> {
    /// A search on all these `rows`, just as they are.
    pub fn of_all(job: Job<'a>, rows: Dataset) -> Self {
        Self {
            job,
            kept: rows.len(),
            mean_weight: rows.summary().weight / rows.len() as f64,
            inputs: inputs_of(job, &rows),
            rows,
        }
    }

    pub fn new(job: Job<'a>, kept: &Dataset, held: Option<&Dataset>) -> Self {
        let inputs = inputs_of(job, kept);
        let kept = if job.schema.has_few_inputs() {
            kept
        } else {
            &without_repeats(kept)
        };
        let rows = match held {
            Some(held) => kept.joined(&held.first(MOST_CHECKED_ROWS)),
            None => kept.clone(),
        };
        Self {
            job,
            kept: kept.len(),
            mean_weight: rows.summary().weight / rows.len() as f64,
            rows,
            inputs,
        }
    }

    pub fn has_held_rows(&self) -> bool {
        self.rows.len() > self.kept
    }

    /// The first encoded column of an input.
    pub fn column(&self, input: usize) -> usize {
        self.inputs[input].columns.start
    }

    pub fn standardized(&self, link: Link) -> Standardized {
        Standardized::new(&self.rows, self.job.schema, link, self.job.params.center)
    }

    /// The λ that was given, as a draft holds it. There is none for the hinge or logistic loss,
    /// whose λ is not a noise variance.
    pub fn given_lambda(&self) -> Option<f64> {
        let given = self
            .job
            .params
            .lambda
            .filter(|_| self.job.params.loss.is_least_squares())?;
        Some((given / self.mean_weight).max(LEAST_GIVEN_LAMBDA))
    }

    pub fn settings(&self, draft: &Draft, link: Link) -> Settings {
        let lambda = match self.job.params.lambda {
            Some(given) if !draft.is_lambda_open => given,
            _ => draft.lambda * self.mean_weight,
        };
        Settings {
            link,
            ..Settings::new(self.job.params, draft.covariance(), lambda)
        }
    }

    /// The draft with each open parameter held within its limits.
    pub fn within_limits(&self, mut draft: Draft) -> Draft {
        for parameter in Parameter::all_of(&draft, &self.inputs) {
            let entry = parameter.get(&mut draft);
            parameter.set(&mut draft, entry);
        }
        draft
    }

    /// The best draft that is found from `start` in so many evaluations of the likelihood.
    pub fn descend(&self, blocks: &[Block], start: Draft, evaluations: usize) -> Draft {
        let mut start = start.normalized();
        let parameters = Parameter::all_of(&start, &self.inputs);
        if parameters.is_empty() {
            return start;
        }
        let first: Vec<f64> = parameters
            .iter()
            .map(|parameter| parameter.get(&mut start))
            .collect();
        let at = |entries: &[f64]| {
            let mut draft = start.clone();
            for (parameter, &entry) in parameters.iter().zip(entries) {
                parameter.set(&mut draft, entry);
            }
            draft
        };

        let observations: usize = blocks
            .iter()
            .map(|block| block.scored() * block.rows.y.ncols())
            .sum();
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            parameters.iter().map(|parameter| parameter.limits).unzip();
        let descent = Descent {
            lower: &lower,
            upper: &upper,
            evaluations,
            least_gain: if self.job.schema.has_few_inputs() || start.terms.len() > 1 {
                LEAST_GAIN_IN_ALL / observations as f64
            } else {
                LEAST_GAIN_EACH
            },
        };
        let best = descent.minimize(&first, |entries| {
            objective(blocks, &at(entries), &parameters, entries)
        });
        self.within_limits(at(&best).normalized())
    }
}

/// The negative log of the likelihood and the prior, divided by the observations, and a closure
/// that computes its gradient.
fn objective<'a>(
    blocks: &'a [Block],
    draft: &Draft,
    parameters: &'a [Parameter],
    entries: &[f64],
) -> Option<(f64, impl FnOnce() -> Vec<f64> + use<'a>)> {
    let likelihood = Likelihood::for_descent(blocks, &draft.covariance(), draft.lambda)?;
    let count = likelihood.observations();
    let mut slopes = vec![0.0; parameters.len()];
    let value = likelihood.value() + add_prior(parameters, entries, &mut slopes);

    let entries = entries.to_vec();
    let gradient = move || {
        for (by_term, by_lambda) in likelihood.gradients() {
            for ((slope, parameter), &entry) in slopes.iter_mut().zip(parameters).zip(&entries) {
                *slope += parameter.slope(entry, &by_term, by_lambda);
            }
        }
        slopes.iter().map(|slope| slope / count).collect()
    };
    Some((value / count, gradient))
}
