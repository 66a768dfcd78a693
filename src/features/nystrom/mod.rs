//! Nyström's method: the kernel centred on a few landmarks. Each way to choose them has a file, but
//! for the uniform one.

mod k_means;
mod pivoted;
mod recursive;
#[cfg(test)]
mod tests;

use std::collections::HashSet;

use self::pivoted::{Pivoting, pivots};
use super::Features;
use super::context::{Context, Landmarks};
use crate::error::Result;
use crate::kernel::KernelCenters;
use crate::numeric::random::Rng;
use crate::numeric::{View, dense};

/// Landmarks are chosen from a random sample of the rows, with this many for each landmark. More
/// would give pivoting a wider choice, but its time and memory grow in proportion.
const CANDIDATES_PER_LANDMARK: usize = 4;

/// Added to the sample, so that a few landmarks still have many rows to be chosen from.
const EXTRA_CANDIDATES: usize = 1000;

/// A published rule chooses among all the rows, as its paper does, while their number times s is at
/// most this. So many values take 1 GiB.
const MOST_VALUES_OF_ALL_ROWS: usize = 1 << 27;

/// A published way to choose landmarks.
#[derive(Clone, Copy)]
pub enum Rule {
    RandomPivots,
    GreedyPivots,
    KMeans,
    RecursiveLeverage,
}

fn candidate_count(s: usize) -> usize {
    CANDIDATES_PER_LANDMARK * s + EXTRA_CANDIDATES
}

/// Features on `s` landmarks, or on fewer if the rows do not have so many to offer.
pub fn features(context: &Context, s: usize, rng: &mut Rng) -> Result<Features> {
    let sample = context.rows.sample(candidate_count(s), rng)?;
    let x = sample.x.view();

    let chosen = match context.options.landmarks {
        // The sample is in random order, so its first rows are a uniform choice.
        Landmarks::Uniform => first_distinct(x, 0..x.nrows(), s),
        Landmarks::Pivoted => pivots(context.covariance, x, s, Pivoting::Random, rng)?,
    };
    at(context, dense::take_rows(x, &chosen).view())
}

/// The same by a `rule`.
pub fn features_by(rule: Rule, context: &Context, s: usize, rng: &mut Rng) -> Result<Features> {
    let count = candidate_count(s).max(MOST_VALUES_OF_ALL_ROWS / s);
    let sample = context.rows.sample(count, rng)?;
    let x = sample.x.view();
    let covariance = context.covariance;

    let chosen = match rule {
        Rule::RandomPivots => pivots(covariance, x, s, Pivoting::Random, rng)?,
        Rule::GreedyPivots => pivots(covariance, x, s, Pivoting::Greedy, rng)?,
        Rule::RecursiveLeverage => {
            first_distinct(x, recursive::drawing_order(covariance, x, s, rng)?, s)
        }
        Rule::KMeans => {
            let centers = k_means::centers(x, &covariance.finest_scales(), s, rng);
            return at(context, centers.view());
        }
    };
    at(context, dense::take_rows(x, &chosen).view())
}

/// Features on the given `landmarks`.
pub fn at(context: &Context, landmarks: View) -> Result<Features> {
    Features::whitened(KernelCenters::new(context.covariance, landmarks))
}

/// The indices of the first `count` distinct rows, when they are taken in this `order`.
fn first_distinct(x: View, order: impl IntoIterator<Item = usize>, count: usize) -> Vec<usize> {
    let mut seen = HashSet::new();
    let mut chosen = Vec::new();
    for index in order {
        if chosen.len() == count {
            break;
        }
        let bits: Vec<u64> = x.row(index).iter().map(|value| value.to_bits()).collect();
        if seen.insert(bits) {
            chosen.push(index);
        }
    }
    chosen
}
