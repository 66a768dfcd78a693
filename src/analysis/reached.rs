//! The s at which a method really gives a Δ-spectral approximation.

use super::measures::{Reference, delta};
use crate::data::Rows;
use crate::error::Result;
use crate::features::PreparedMethod;
use crate::numeric::parallel;
use crate::numeric::random::stream;
use crate::text::name_of;

#[derive(Clone, Copy)]
pub struct Goal {
    pub delta: f64,
    pub failure: f64,
    pub trials: usize,
    pub seed: u64,
}

/// The largest s that the search tries: under a second's work for a trial.
pub fn search_limit(reference: &Reference) -> usize {
    (3e9 / (reference.data.len() as f64).powi(2)).clamp(2048.0, 200_000.0) as usize
}

fn holds(reference: &Reference, prepared: &PreparedMethod, s: usize, goal: Goal) -> Result<bool> {
    let trials = if prepared.method.is_random() {
        goal.trials
    } else {
        1
    };
    let mut allowed = (goal.failure * trials as f64) as usize;
    // In batches, since an s that is too small shows it within the first few.
    for batch in parallel::pieces(trials, parallel::threads()) {
        let fails = |trial: usize| -> Result<bool> {
            let features = prepared.features(
                Some(s),
                &mut stream(goal.seed, &name_of(prepared.method), trial),
            )?;
            Ok(delta(reference.extremes(&reference.approximate(&features)?)?) > goal.delta)
        };
        match allowed.checked_sub(
            parallel::try_map(batch, fails)?
                .into_iter()
                .filter(|&fails| fails)
                .count(),
        ) {
            Some(left) => allowed = left,
            None => return Ok(false),
        }
    }
    Ok(true)
}

/// To within 20%, the least s at which no more than the allowed share of the trials miss Δ.
pub fn least_s(
    reference: &Reference,
    prepared: &PreparedMethod,
    goal: Goal,
) -> Result<Option<usize>> {
    let limit =
        search_limit(reference).min(if prepared.method == crate::features::Method::Leverage {
            4096
        } else {
            usize::MAX
        });
    let (mut low, mut high) = (
        0,
        (0.25 * reference.exact.dimension).ceil().max(1.0) as usize,
    );
    while !holds(reference, prepared, high, goal)? {
        if high >= limit {
            return Ok(None);
        }
        (low, high) = (high, (2 * high).min(limit));
    }
    for _ in 0..2 {
        let middle = ((low.max(high / 2) * high) as f64).sqrt().ceil().max(1.0) as usize;
        if middle < high && holds(reference, prepared, middle, goal)? {
            high = middle
        } else {
            low = middle
        }
    }
    Ok(Some(high))
}
