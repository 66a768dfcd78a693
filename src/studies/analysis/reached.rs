//! The s at which a method really gives a Δ-spectral approximation, found by trying.
//!
//! The search doubles s until the goal is met, and then narrows the last step by bisection.

use super::measures::{Reference, delta};
use crate::data::Rows;
use crate::error::Result;
use crate::features::{Context, Method, PreparedMethod};
use crate::model::Settings;
use crate::numeric::parallel;

/// The most that n²s may be. A trial costs a few times that in flops, so this keeps it to about a
/// second.
const MOST_WORK: f64 = 3e9;
/// However many the rows, the search goes this far, so that it still finds the better methods.
const LOWEST_LIMIT: f64 = 2048.0;
/// However few the rows, the search goes no further: drawing the frequencies takes time too.
const HIGHEST_LIMIT: f64 = 200_000.0;
/// The limit for [`Method::Leverage`], each draw of which scores a pool several times the size of
/// s.
const POOLED_LIMIT: usize = 4096;

/// The first s, as a share of the statistical dimension. A good approximation needs about as many
/// columns as the dimension, and a frequency gives at most two, so the search starts below the
/// answer.
const FIRST_SHARE: f64 = 0.25;
/// Each bisection halves the logarithm of the last step, so two leave a factor of 2^(1/4), or 19%.
const BISECTIONS: usize = 2;

/// A Δ-spectral approximation in all but a share of the trials.
#[derive(Clone, Copy)]
pub struct Goal {
    pub delta: f64,
    /// The share of the trials that may miss Δ.
    pub failure: f64,
    pub trials: usize,
    pub seed: u64,
}

/// The largest s that the search tries.
pub fn search_limit(reference: &Reference, method: Method) -> usize {
    let n = reference.data.len() as f64;
    let affordable = (MOST_WORK / n.powi(2)).clamp(LOWEST_LIMIT, HIGHEST_LIMIT) as usize;
    if method == Method::Leverage {
        affordable.min(POOLED_LIMIT)
    } else {
        affordable
    }
}

/// Whether `s` frequencies meet the goal.
fn suffices(
    reference: &Reference,
    prepared: &PreparedMethod,
    s: usize,
    goal: Goal,
) -> Result<bool> {
    let trials = if prepared.method.is_random() {
        goal.trials
    } else {
        1
    };
    let allowed_misses = (goal.failure * trials as f64) as usize;
    let delta_of = |trial: usize| -> Result<f64> {
        let approximation = reference.approximate(&prepared.draw(Some(s), goal.seed, trial)?)?;
        Ok(delta(reference.extremes(&approximation)?))
    };

    // The trials run in batches, since an s that is too small shows it within the first few.
    let mut misses = 0;
    for batch in parallel::pieces(trials, parallel::threads()) {
        let deltas = parallel::try_map(batch, delta_of)?;
        misses += deltas.iter().filter(|&&delta| delta > goal.delta).count();
        if misses > allowed_misses {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The least s that meets the goal, to within 20%. There is none if [`search_limit`] does not meet
/// it.
fn least_s(reference: &Reference, prepared: &PreparedMethod, goal: Goal) -> Result<Option<usize>> {
    let limit = search_limit(reference, prepared.method);

    let mut low = 0;
    let mut high = (FIRST_SHARE * reference.exact.dimension).ceil().max(1.0) as usize;
    while !suffices(reference, prepared, high, goal)? {
        if high >= limit {
            return Ok(None);
        }
        low = high;
        high = (2 * high).min(limit);
    }

    for _ in 0..BISECTIONS {
        // If the very first s was enough, `low` is still zero, and half of `high` stands in for it.
        let product = low.max(high / 2) * high;
        let middle = (product as f64).sqrt().ceil().max(1.0) as usize;
        if middle < high && suffices(reference, prepared, middle, goal)? {
            high = middle;
        } else {
            low = middle;
        }
    }
    Ok(Some(high))
}

/// The least s at which the method of `settings` meets the goal on the reference's rows. There is none if the
/// method does not suit the problem, or does not get there within the search or within its files.
pub fn reached(reference: &Reference, settings: &Settings, goal: Goal) -> Result<Option<usize>> {
    let context = Context {
        lambda: reference.lambda,
        ..settings.context(&reference.data)
    };
    match PreparedMethod::new(settings.method, context)
        .map(|prepared| least_s(reference, &prepared, goal))
    {
        Ok(Err(cause)) if cause.is_unsuitable() => Ok(None),
        Ok(found) => found,
        Err(_) => Ok(None),
    }
}
