//! The parameters of a likelihood under which held-out rows are most probable.

use crate::model::bars::{Belief, Predictive};
use crate::model::{Family, Likelihood, Link};
use crate::numeric::distributions::{logistic, logit};
use crate::numeric::minimize::simplex_search;
use crate::numeric::statistics::mean;
use crate::tune::residuals::Outcome;

/// A parameter moves no further than this from its start, on a logarithmic or a logit scale.
const FARTHEST: f64 = 14.0;

/// The first step of the search, on those scales.
const FIRST_STEP: f64 = 0.5;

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

/// A parameter, as the function that moves it by a step.
type Parameter = fn(&mut Likelihood, f64);

fn moved_share(share: f64, step: f64) -> f64 {
    logistic(logit(share) + step)
}

fn move_power(likelihood: &mut Likelihood, step: f64) {
    let share = moved_share(likelihood.power - 1.0, step);
    likelihood.power = 1.0 + share.clamp(POWER_MARGIN, 1.0 - POWER_MARGIN);
}

/// The parameters that a `likelihood` has. One that is zero is not in use, and stays so.
fn free_parameters(likelihood: Likelihood) -> Vec<Parameter> {
    let all: [(f64, Parameter); 5] = [
        (likelihood.dispersion, |own, step| {
            own.dispersion *= step.exp()
        }),
        (likelihood.margin, |own, step| own.margin *= step.exp()),
        (likelihood.zeros, |own, step| {
            own.zeros = moved_share(own.zeros, step)
        }),
        (likelihood.ones, |own, step| {
            own.ones = moved_share(own.ones, step)
        }),
        (likelihood.power, move_power),
    ];
    let used = all.into_iter().filter(|&(value, _)| value > 0.0);
    used.map(|(_, parameter)| parameter).collect()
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
    let parameters = free_parameters(start);
    let at = |steps: &[f64]| {
        let mut likelihood = start;
        for (parameter, step) in parameters.iter().zip(steps) {
            parameter(&mut likelihood, step.clamp(-FARTHEST, FARTHEST));
        }
        // The variance at the unit then moves with the dispersion alone.
        likelihood.dispersion *= unit.powf(start.power - likelihood.power);
        likelihood
    };

    let mut steps = vec![0.0; parameters.len()];
    if !steps.is_empty() && !outcomes.is_empty() {
        let cost = |steps: &[f64]| -of_likelihood(at(steps));
        steps = simplex_search(&steps, |own| own + FIRST_STEP, cost);
    }
    let likelihood = at(&steps);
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
