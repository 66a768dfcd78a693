//! Compares two candidates on rows that they are not given, chosen as the model will be used. It
//! does not assume that either is true, as their likelihoods do.

use std::cell::OnceCell;
use std::rc::Rc;

use ndarray::{Array1, s};

use super::Search;
use super::blocks::Group;
use super::candidate::Candidate;
use super::evidence::Evidence;
use super::left_out::{GIVEN_ROWS, LeftOut};
use crate::data::validation::{Fold, Validation, times};
use crate::data::{Dataset, Rows};
use crate::kernel::Covariance;
use crate::model::bars::Belief;
use crate::numeric::order::sort_by_number;
use crate::numeric::{Moments, dense, parallel};
use crate::solve::neighbors::{Conditional, NeighborSearch, pooled};
use crate::tune::sample::FOLDS;

/// The shares of a series after which its forecasts are checked.
const ORIGINS: [f64; 8] = [0.45, 0.52, 0.59, 0.66, 0.73, 0.8, 0.87, 0.94];

/// A forecast goes this share of the series ahead.
pub const HORIZON: f64 = 0.2;

/// It is given the last rows before its origin, and a sample of twice as many earlier ones.
const RECENT_ROWS: usize = 128;

/// It is scored at this many even steps, and at the powers of two, which test the short scales.
const FORECAST_STEPS: usize = 16;

/// A row in a gap is given this many neighbours, among a sample of the rows that is at least four
/// times as large.
const GAP_NEIGHBORS: usize = 40;

/// The rows on which a change is checked.
#[derive(Clone, Copy, PartialEq)]
pub enum Check {
    /// Those that suit the model's use.
    AsUsed,
    /// Rows left out one by one. A change with few parameters cannot overfit much, so these include
    /// rows that it was learned on, which makes the comparison less noisy.
    LeftOut,
    /// The same, but only those that it was not learned on.
    HeldOut,
}

/// A candidate with all that it is judged by. Its predictions are made when they are first needed.
pub struct Judged {
    pub candidate: Candidate,
    /// Its negative log likelihood.
    pub value: f64,
    pub evidence: Rc<Evidence>,
    left_out: OnceCell<Option<LeftOut>>,
    beliefs: OnceCell<Option<Vec<(Belief, f64)>>>,
}

impl Judged {
    pub fn new(candidate: Candidate, evidence: Rc<Evidence>) -> Self {
        Self {
            value: evidence.score(candidate.draft.clone()).value,
            candidate,
            evidence,
            left_out: OnceCell::new(),
            beliefs: OnceCell::new(),
        }
    }

    /// How much better it predicts than the `other`, in standard errors of the difference. One
    /// whose matrices cannot be factored always loses.
    pub fn gain_over(&self, other: &Self, search: &Search, check: Check) -> f64 {
        let gains = if check == Check::AsUsed && search.job.validation() != Validation::Random {
            // Each row's CRPS counts in units of the other's standard deviation there, so that
            // near and far rows have an equal say.
            let gain = |((new, y), (old, _)): (&(Belief, f64), &(Belief, f64))| {
                (old.crps(*y) - new.crps(*y)) / old.std()
            };
            match (self.beliefs(search), other.beliefs(search)) {
                (Some(new), Some(old)) => Array1::from_iter(new.iter().zip(old).map(gain)),
                (new, _) => return new.map_or(f64::NEG_INFINITY, |_| f64::INFINITY),
            }
        } else {
            match (self.left_out(search), other.left_out(search)) {
                (Some(new), Some(old)) => new.gains_over(old, search, check == Check::HeldOut),
                (new, _) => return new.map_or(f64::NEG_INFINITY, |_| f64::INFINITY),
            }
        };

        if !gains.sum().is_finite() {
            return f64::NEG_INFINITY;
        }
        let gains = Moments::of(gains.view());
        gains.mean / gains.unit() * (gains.count as f64).sqrt()
    }

    fn left_out(&self, search: &Search) -> Option<&LeftOut> {
        self.left_out
            .get_or_init(|| LeftOut::new(search, &self.candidate))
            .as_ref()
    }

    /// For each scored row and each target: the predictive distribution from the given rows alone,
    /// and the true value.
    fn beliefs(&self, search: &Search) -> Option<&Vec<(Belief, f64)>> {
        let draft = &self.candidate.draft;
        let data = &self.evidence.data;

        let all = || {
            let precisions = self.evidence.likelihood(draft)?.precisions;
            let covariance = draft.covariance();
            let of_group = |group: Group| {
                let given = data.rows.take(&group.given);
                let scored = data.rows.take(&group.scored);
                let conditional = Conditional::new(&covariance, draft.lambda, &given)?;
                let (variances, weights) = conditional.predictors(scored.x.view());
                let middles = data.unstandardized(&dense::product(weights.view(), given.y.view()));
                let truths = data.unstandardized(&scored.y);

                let beliefs = middles.indexed_iter().map(|((row, target), &middle)| {
                    let variance = variances[row] + draft.lambda / scored.block().weight(row);
                    let deviation = data.units[target] * (variance / precisions[target]).sqrt();
                    (
                        Belief {
                            link: data.link,
                            middle,
                            deviation,
                            noise_share: 1.0 - variances[row] / variance,
                        },
                        data.link.undo(truths[[row, target]]),
                    )
                });
                Some(Vec::from_iter(beliefs))
            };
            let groups = parallel::map(groups(search, &data.rows, &covariance), of_group);
            Some(groups.into_iter().collect::<Option<Vec<_>>>()?.concat())
        };
        self.beliefs.get_or_init(all).as_ref()
    }
}

/// The rows to score among the `rows` of a search, each with those that it is given.
fn groups(search: &Search, rows: &Dataset, covariance: &Covariance) -> Vec<Group> {
    let job = search.job;
    let with_neighbors = |mut group: Group, pool: &[usize]| {
        if !job.schema.is_series() {
            let x = dense::take_rows(rows.x.view(), pool);
            let searches = Vec::from_iter(
                covariance
                    .nearnesses()
                    .iter()
                    .map(|own| NeighborSearch::new(own, x.view())),
            );
            let scored = dense::take_rows(rows.x.view(), &group.scored);
            let near = pooled(&searches, scored.view(), GAP_NEIGHBORS, GIVEN_ROWS, |_| {
                true
            });
            group.given.extend(near.into_iter().map(|row| pool[row]));
            group.given.sort_unstable();
            group.given.dedup();
        }
        group
    };

    match (job.validation(), times(job.schema, &search.rows)) {
        (Validation::Forecast, Some(times)) => {
            let steps = FORECAST_STEPS * if job.schema.is_series() { 1 } else { 4 };
            let origins = forecasts(&times, steps).into_iter();
            parallel::map(origins, |(group, past)| with_neighbors(group, &past))
        }
        (Validation::Blocks, _) if search.has_held_rows() => in_gaps(rows, search.kept, covariance),
        (validation, _) => {
            // So few rows have no gaps to speak of, and are dealt into folds one by one.
            let kind = if validation == Validation::Groups {
                validation
            } else {
                Validation::Random
            };
            let folds = kind.folds(job.schema, &search.rows, FOLDS, job.params.seed);
            parallel::map(folds, |Fold { kept, mut held }| {
                held.truncate(RECENT_ROWS);
                let given = kept[..kept.len().min(GIVEN_ROWS)].to_vec();
                with_neighbors(
                    Group {
                        given,
                        scored: held,
                    },
                    &kept,
                )
            })
        }
    }
}

/// The rows from `kept` on, which are held out. Each is given its neighbours among the rows before
/// that, or among a thinner sample of them, which stands for a gap.
fn in_gaps(rows: &Dataset, kept: usize, covariance: &Covariance) -> Vec<Group> {
    let sizes = std::iter::successors(Some(kept), |size| Some(size / 2));
    let sizes = sizes.take_while(|&size| size == kept || size >= 4 * GAP_NEIGHBORS);
    let nearness = covariance.overall_nearness();
    let searches = parallel::map(sizes, |size| {
        NeighborSearch::new(&nearness, rows.x.slice(s![..size, ..]))
    });

    let group = |(row, search): (usize, &NeighborSearch)| Group {
        given: search
            .find_each(rows.x.slice(s![row..=row, ..]), GAP_NEIGHBORS)
            .concat(),
        scored: vec![row],
    };
    (kept..rows.len())
        .zip(searches.iter().cycle())
        .map(group)
        .collect()
}

/// Later rows, each given only rows before some earlier time, and all the rows before that time.
fn forecasts(times: &[f64], even_steps: usize) -> Vec<(Group, Vec<usize>)> {
    let n = times.len();
    let mut order = Vec::from_iter(0..n);
    sort_by_number(&mut order, |&row| times[row]);

    let forecast = |share: f64| {
        // Rows of one time stay on one side.
        let origin = times[order[(share * n as f64) as usize]];
        let (past, future) = order.split_at(order.partition_point(|&row| times[row] < origin));
        let (earlier, recent) = past.split_at(past.len().saturating_sub(RECENT_ROWS));

        // The lowest indices are a random sample, which no cycle can alias with.
        let mut given = earlier.to_vec();
        given.sort_unstable();
        given.truncate(2 * RECENT_ROWS);
        given.extend(recent);

        let horizon = future.len().min((HORIZON * n as f64) as usize);
        let even = (0..even_steps).map(|step| step * horizon / even_steps);
        let doubling = (0..usize::BITS).map(|power| 1 << power);
        let mut steps = Vec::from_iter(even.chain(doubling).filter(|&step| step < horizon));
        steps.sort_unstable();
        steps.dedup();

        let scored = steps.into_iter().map(|step| future[step]).collect();
        (!past.is_empty()).then(|| (Group { given, scored }, past.to_vec()))
    };
    ORIGINS.into_iter().filter_map(forecast).collect()
}
