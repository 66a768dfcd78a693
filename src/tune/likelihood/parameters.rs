//! The parameters of a likelihood under which held-out rows are most probable.

use crate::model::bars::{Belief, Predictive};
use crate::model::{Family, Likelihood, Link};
use crate::numeric::distributions::{logistic, logit};
use crate::numeric::minimize::simplex_search;
use crate::numeric::statistics::mean;
use crate::tune::residuals::Outcome;

/// The simplex starts with steps of a twentieth of each coordinate. Measured from this, they are a
/// half.
const ORIGIN: f64 = 10.0;

/// A parameter moves no further than this from its start, on a logarithmic or a logit scale.
const FARTHEST: f64 = 14.0;

/// The power of amounts stays this far inside its range, at whose ends the deviance has other forms.
const POWER_MARGIN: f64 = 0.05;

/// No row counts as less probable than e to the power of this, so that a wild one cannot set the
/// dispersion of all.
const LEAST_LN_DENSITY: f64 = -60.0;

/// Counts get a dispersion if it adds this much to the log likelihood of the held-out rows.
const GAIN_OF_DISPERSION: f64 = 1.0;

/// They are fitted to at most so many rows, which give a dispersion to a few percent.
const MOST_ROWS: usize = 6000;

/// A mean that is in no doubt.
pub fn sure(middle: f64) -> Belief {
    Belief {
        link: Link::Identity,
        middle,
        deviation: 0.0,
        noise_share: 0.0,
    }
}

/// The belief about an observation under a `likelihood`, for that of a fit under any link.
pub fn observed(likelihood: &Likelihood, fitted: Belief) -> Belief {
    likelihood.observed(likelihood.mean(fitted))
}

/// Such a function, for some kind of belief.
type Observe<'a> = &'a dyn Fn(&Likelihood, Belief) -> Belief;

/// The likelihood with its parameters moved each by the next of some `steps`. One that is zero
/// stays so, and takes no step.
fn moved(start: Likelihood, mut steps: impl FnMut() -> f64) -> Likelihood {
    let mut likelihood = start;
    for size in [&mut likelihood.dispersion, &mut likelihood.margin] {
        if *size > 0.0 {
            *size *= steps().exp();
        }
    }
    for share in [&mut likelihood.zeros, &mut likelihood.ones] {
        if *share > 0.0 {
            *share = logistic(logit(*share) + steps());
        }
    }
    if likelihood.family == Family::Amounts {
        let power = 1.0 + logistic(logit(start.power - 1.0) + steps());
        likelihood.power = power.clamp(1.0 + POWER_MARGIN, 2.0 - POWER_MARGIN);
    }
    likelihood
}

fn ln_density(predictive: Predictive, y: f64) -> f64 {
    let exact = match predictive {
        Predictive::Counts(counts) => counts.ln_probability(y),
        Predictive::Inflated(inflated) => inflated.ln_density(y),
        Predictive::Normal(_) | Predictive::Shaped { .. } => f64::NEG_INFINITY,
    };
    exact.max(LEAST_LN_DENSITY)
}

/// The best likelihood near `start` for some `outcomes`, and its log density there.
fn most_probable(start: Likelihood, outcomes: &[Outcome], observe: Observe) -> (Likelihood, f64) {
    let outcomes = &outcomes[..outcomes.len().min(MOST_ROWS)];
    // The density of an amount is measured in a typical one.
    let typical = mean(outcomes.iter().map(|own| own.1));
    let unit = if start.family == Family::Amounts && typical > 0.0 {
        typical
    } else {
        1.0
    };

    let of_likelihood = |likelihood: Likelihood| -> f64 {
        let of_row = |&(belief, y): &Outcome| {
            let observed = observe(&likelihood, belief);
            let scaled = observed.mapped((observed.middle / unit, 1.0 / unit));
            ln_density(likelihood.predictive(scaled), y / unit)
        };
        outcomes.iter().map(of_row).sum()
    };
    let at = |point: &[f64]| {
        let mut steps = point
            .iter()
            .map(|entry| (entry - ORIGIN).clamp(-FARTHEST, FARTHEST));
        let mut likelihood = moved(start, || steps.next().unwrap_or(0.0));
        // The variance at the unit then moves with the dispersion alone.
        likelihood.dispersion *= unit.powf(start.power - likelihood.power);
        likelihood
    };

    let mut point = Vec::new();
    moved(start, || {
        point.push(ORIGIN);
        0.0
    });
    if !point.is_empty() && !outcomes.is_empty() {
        point = simplex_search(&point, |point| -of_likelihood(at(point)));
    }
    let likelihood = at(&point);
    (likelihood, of_likelihood(likelihood))
}

/// The same, or Poisson's if the loss `is_open` and counts need no dispersion.
fn simplest(
    start: Likelihood,
    outcomes: &[Outcome],
    is_open: bool,
    observe: Observe,
) -> Likelihood {
    let (best, greatest) = most_probable(start, outcomes, observe);
    if is_open && start.family == Family::Counts {
        let (poisson, own) = most_probable(
            Likelihood {
                dispersion: 0.0,
                ..best
            },
            outcomes,
            observe,
        );
        if greatest < own + GAIN_OF_DISPERSION {
            return poisson;
        }
    }
    best
}

/// The parameters for the beliefs of a plain fit.
pub fn fit(start: Likelihood, outcomes: &[Outcome], is_open: bool) -> Likelihood {
    simplest(start, outcomes, is_open, &observed)
}

/// Those of the noise alone, for beliefs about means that are settled.
pub fn for_means(start: Likelihood, outcomes: &[Outcome], is_open: bool) -> Likelihood {
    let noise = simplest(
        Likelihood {
            margin: 0.0,
            ..start
        },
        outcomes,
        is_open,
        &Likelihood::observed,
    );
    Likelihood {
        margin: start.margin,
        ..noise
    }
}

/// Those of the ends of the range alone, for beliefs that have their noise already.
pub fn of_ends(start: Likelihood, outcomes: &[Outcome]) -> Likelihood {
    let others = Likelihood {
        dispersion: 0.0,
        margin: 0.0,
        ..start
    };
    let (Likelihood { zeros, ones, .. }, _) = most_probable(others, outcomes, &|_, own| own);
    Likelihood {
        zeros,
        ones,
        ..start
    }
}
