//! For a series or a map: which link and which terms the target calls for.
//!
//! It starts from the best single kernel, and each [`Step`] proposes changes. A change is kept only
//! if it raises the likelihood by more than its parameters could by chance, and also predicts
//! held-out rows better. For a series those are forecasts of its later parts.

use ndarray::s;

use super::bandwidths::Found;
use super::{periods, proposals};
use crate::kernel::{Kernel, Shape};
use crate::model::Link;
use crate::numeric::progress::Task;
use crate::observer::is_cancelled;
use crate::tune::budget;
use crate::tune::job::has_few_inputs;
use crate::tune::search::blocks::Group;
use crate::tune::search::draft::{Draft, Parameter};
use crate::tune::search::evidence::{Evidence, Scored};
use crate::tune::search::{MOST_CHECKED_ROWS, Search, blocks};

#[derive(Clone, Copy, PartialEq)]
enum Step {
    Link,
    Cycles,
    Trend,
    Scales,
    Smoothness,
    Walk,
    Periods,
    Prune,
}

/// Some steps come twice. The terms are hard to find under the wrong link, and the right one is
/// hard to tell without them. A slow cycle shows only once the detail has a term of its own. A walk
/// may take over from a trend that is dropped.
const STEPS: [Step; 11] = [
    Step::Link,
    Step::Cycles,
    Step::Trend,
    Step::Scales,
    Step::Cycles,
    Step::Link,
    Step::Smoothness,
    Step::Walk,
    Step::Prune,
    Step::Walk,
    Step::Periods,
];

/// With fewer rows than this, any structure could be chance.
const FEWEST_ROWS: usize = 20;
/// The parts into which rows are cut to check a change, if none are held out.
const FOLDS: usize = 5;

const MOST_CYCLES: usize = 3;
const MOST_SCALES: usize = 3;
/// The peaks of a periodogram that are tried before the search for cycles ends.
const PEAKS_TRIED: usize = 2;

/// The evaluations for each proposal, and for more work on the best of them.
const TRIAL_EVALUATIONS: usize = 16;
const SETTLING_EVALUATIONS: usize = 40;

/// A new term gets that further work only if its gain in log likelihood is already this share of
/// its penalty.
const PROMISING_SHARE: f64 = 0.25;

/// No new term is kept for less than this gain in log likelihood, which is odds of twenty to one.
const LEAST_TERM_GAIN: f64 = 3.0;
/// A trend shows its worth only once the link and the other terms suit it, so this smaller gain
/// admits it. [`Step::Prune`] drops it later if it does not gain more.
const LEAST_TRIAL_TREND_GAIN: f64 = 1.5;
/// Beside a rough kernel, a trend is penalised as this many parameters, since a random walk often
/// drifts. About one simulated walk in two hundred gains as much by a trend.
const TREND_PARAMETERS_OVER_WALK: f64 = 2.0;
/// The least gains for the link, and for another kernel in the place of one, which adds no
/// parameter.
const LEAST_LINK_GAIN: f64 = 3.0;
const LEAST_SWAP_GAIN: f64 = 0.5;
/// The least gain for a straight trend over a bending one. It is odds of about seven to one.
const LEAST_LINE_GAIN: f64 = 2.0;
/// A series is a random walk unless that loses more log likelihood than this. By chance alone,
/// about one true walk in twenty gains this much from a model that returns to a mean or a trend.
const MOST_WALK_LOSS: f64 = 5.0;
/// A round period is taken unless it loses more than this, which is two standard errors.
const MOST_ROUNDING_LOSS: f64 = 2.0;

struct Structure<'a> {
    search: &'a Search<'a>,
    evidence: &'a mut Evidence,
    checks: Vec<Group>,
    best: Scored,
    /// The steps that have failed to improve the best draft.
    failures: Vec<Step>,
}

/// The best draft and its link. There is none if the search does not apply, or if a map does no
/// better than with the best kernel already `found`. The evidence in `found` is left under the
/// chosen link.
pub fn find(search: &Search, found: &mut Found) -> Option<(Draft, Link)> {
    let params = search.job.params;
    let is_open = params.kernel.is_none() && params.sigma.is_none() && params.terms.is_empty();
    if !is_open || !has_few_inputs(search.job) || search.kept < FEWEST_ROWS {
        return None;
    }

    // The Laplacian kernel has no place in a sum, since fast sums cannot take it.
    let start = found
        .drafts
        .iter()
        .find(|draft| draft.kernel(0).is_some_and(Kernel::is_isotropic))?;
    let best_single = found.evidence.score(found.drafts[0].clone());
    let mut structure = Structure {
        search,
        checks: checks(search, &found.evidence, start),
        best: found.evidence.score(start.clone()),
        evidence: &mut found.evidence,
        failures: Vec::new(),
    };

    let task = Task::new("finding the structure", STEPS.len());
    for step in STEPS.into_iter().take_while(|_| !is_cancelled()) {
        structure.take(step);
        task.advance(1);
    }
    let link = structure.evidence.link;
    let best = structure.settled(structure.best.draft.clone());

    // The best single kernel of a map may be the Laplacian, which the search could not start from.
    let has_new_link = link != params.link.unwrap_or_default();
    (has_new_link || search.job.schema.is_series() || best.value < best_single.value)
        .then_some((best.draft, link))
}

fn checks(search: &Search, evidence: &Evidence, draft: &Draft) -> Vec<Group> {
    let x = &evidence.data.rows.x;
    if search.job.schema.is_series() {
        blocks::forecasts(&x.slice(s![.., 0]).to_vec())
    } else if x.nrows() > search.kept {
        blocks::held_out(
            x,
            search.kept,
            &draft.covariance().finest_scales(),
            MOST_CHECKED_ROWS,
        )
    } else {
        blocks::folds(search.kept, FOLDS)
    }
}

/// Whether `new` predicts the checked rows better than `old`. Each row's CRPS counts in units of
/// the old standard deviation there, so that near and far rows have an equal say.
fn predicts_better(checks: &[Group], new: (&Evidence, &Draft), old: (&Evidence, &Draft)) -> bool {
    let Some(new) = new.0.predictions(new.1, checks) else {
        return false;
    };
    let Some(old) = old.0.predictions(old.1, checks) else {
        return true;
    };
    let gains = new
        .iter()
        .zip(&old)
        .map(|((new, y), (old, _))| (old.crps(*y) - new.crps(*y)) / old.std());
    gains.sum::<f64>() > 0.0
}

impl Structure<'_> {
    /// Takes a step, unless it has failed on this very draft before. One that adds or drops a term
    /// is repeated until it fails.
    fn take(&mut self, step: Step) {
        while !self.failures.contains(&step) {
            if self.try_once(step) {
                self.failures.clear();
            } else {
                self.failures.push(step);
            }
            if !matches!(step, Step::Cycles | Step::Scales | Step::Prune) {
                break;
            }
        }
    }

    /// Makes `proposal` the best draft, if there is one, and says whether there was.
    fn adopt(&mut self, proposal: Option<Scored>) -> bool {
        let Some(proposal) = proposal else {
            return false;
        };
        self.best = proposal;
        true
    }

    /// Tries a step, and says whether the best draft has changed. So does each `try_` method below.
    fn try_once(&mut self, step: Step) -> bool {
        match step {
            Step::Link => self.try_other_link(),
            Step::Cycles => self.try_cycle(),
            Step::Trend => self.try_trend(),
            Step::Scales => self.try_scale(),
            Step::Smoothness => self.try_other_kernels(),
            Step::Walk => self.try_walk(),
            Step::Periods => self.try_round_periods(),
            Step::Prune => self.try_dropping(),
        }
    }

    fn settled(&self, draft: Draft) -> Scored {
        let blocks = &self.evidence.blocks;
        self.evidence
            .score(self.search.descend(blocks, draft, SETTLING_EVALUATIONS))
    }

    /// The best of some proposals that the method can take, after a short descent from each.
    fn best_of(&self, proposals: Vec<Draft>) -> Option<Scored> {
        let blocks = &self.evidence.blocks;
        proposals
            .into_iter()
            .filter(|draft| budget::suits_method(self.search.job, &draft.covariance()).is_ok())
            .map(|draft| {
                self.evidence
                    .score(self.search.descend(blocks, draft, TRIAL_EVALUATIONS))
            })
            .min_by(|a, b| a.value.total_cmp(&b.value))
    }

    /// The gain in log likelihood that the terms of `larger` must make over those of `smaller`:
    /// that of the Bayesian information criterion, and more for the choice of a cycle's period.
    fn penalty(&self, larger: &Draft, smaller: &Draft) -> f64 {
        let parameters = |draft: &Draft| {
            // A sum has a weight for each term, but one is redundant, since the amplitude is
            // fitted.
            Parameter::all_of(draft, &self.search.inputs).len() - usize::from(draft.terms.len() > 1)
        };
        let added = parameters(larger).saturating_sub(parameters(smaller)) as f64;

        self.penalty_of_parameters(added) + self.penalty_of_periods(larger)
            - self.penalty_of_periods(smaller)
    }

    /// The penalty for choosing the periods. They are taken to be equally likely on a logarithmic
    /// scale, which spans about ln(rows). One that fits into the rows m times must be right to one
    /// part in m.
    fn penalty_of_periods(&self, draft: &Draft) -> f64 {
        let span = (self.search.kept as f64).ln();
        let penalty = |shape: &Shape| match shape {
            Shape::Cycle(cycle) => {
                (span * self.search.inputs[cycle.column].extent / cycle.period).ln()
            }
            Shape::Kernel(_) | Shape::Trend(_) => 0.0,
        };
        draft.shapes().map(penalty).sum()
    }

    fn penalty_of_parameters(&self, count: f64) -> f64 {
        (0.5 * count * (self.evidence.observations() as f64).ln()).max(LEAST_TERM_GAIN)
    }

    /// Whether `larger` gains more than `penalty` over `smaller`, and predicts better too.
    fn is_supported(&self, larger: &Scored, smaller: &Scored, penalty: f64) -> bool {
        let evidence = &*self.evidence;
        smaller.value - larger.value > penalty
            && predicts_better(
                &self.checks,
                (evidence, &larger.draft),
                (evidence, &smaller.draft),
            )
    }

    /// Keeps the best of some proposals with one more term, if it is supported.
    fn try_adding(&mut self, proposals: Vec<Draft>) -> bool {
        let Some(proposal) = self.best_of(proposals) else {
            return false;
        };
        let penalty = self.penalty(&proposal.draft, &self.best.draft);
        if self.best.value - proposal.value < PROMISING_SHARE * penalty {
            return false;
        }

        let proposal = self.settled(proposal.draft);
        let penalty = self.penalty(&proposal.draft, &self.best.draft);
        let is_kept = self.is_supported(&proposal, &self.best, penalty);
        if is_kept {
            self.best = proposal;
        }
        is_kept
    }

    fn try_other_link(&mut self) -> bool {
        let job = self.search.job;
        let other = match self.evidence.link {
            Link::Identity => Link::Log,
            Link::Log => Link::Identity,
        };
        let is_open = job.params.link.is_none() && job.params.center;
        if !is_open
            || !job
                .rows
                .summary()
                .targets
                .iter()
                .all(|target| other.takes(target))
        {
            return false;
        }

        let evidence = Evidence::new(
            self.search.standardized(other),
            self.evidence.groups.clone(),
        );
        let draft =
            self.search
                .descend(&evidence.blocks, self.best.draft.clone(), TRIAL_EVALUATIONS);
        let proposal = evidence.score(draft);

        // The plain target is the simpler model, so it wins a tie.
        let gain = self.best.value - proposal.value;
        let is_kept = match other {
            Link::Identity => gain > -LEAST_LINK_GAIN,
            Link::Log => {
                gain > LEAST_LINK_GAIN
                    && predicts_better(
                        &self.checks,
                        (&evidence, &proposal.draft),
                        (self.evidence, &self.best.draft),
                    )
            }
        };
        if is_kept {
            *self.evidence = evidence;
            self.best = proposal;
        }
        is_kept
    }

    fn try_cycle(&mut self) -> bool {
        let draft = self.best.draft.clone();
        let time = self.search.job.schema.time_input();
        let Some(column) = time.filter(|_| cycles(&draft) < MOST_CYCLES) else {
            return false;
        };

        let amplitude = self.evidence.amplitude(&draft);
        let peaks = periods::peaks(self.search, &self.evidence.data, column, draft.shapes());
        for peak in peaks.into_iter().take(PEAKS_TRIED) {
            let proposals = proposals::with_cycle(self.search, &draft, amplitude, column, peak);
            if self.try_adding(proposals) {
                return true;
            }
        }
        false
    }

    /// Real trends bend, and forecasts that let them fade have long done better than straight lines
    /// (Gardner and McKenzie, 1985). So a line comes first only where it is clearly more likely.
    fn try_trend(&mut self) -> bool {
        let Some(column) = self.search.job.schema.time_input() else {
            return false;
        };
        let draft = &self.best.draft;
        let amplitude = self.evidence.amplitude(draft);
        let fitted = |proposals| self.best_of(proposals).map(|best| self.settled(best.draft));
        let curve = fitted(proposals::with_curve(self.search, draft, amplitude, column));
        let line = fitted(proposals::with_line(self.search, draft, amplitude, column));

        let mut both: Vec<Scored> = [curve, line].into_iter().flatten().collect();
        if let [curve, line] = &both[..]
            && curve.value - line.value > LEAST_LINE_GAIN
        {
            both.reverse();
        }
        let is_supported =
            |trend: &Scored| self.is_supported(trend, &self.best, LEAST_TRIAL_TREND_GAIN);
        self.adopt(both.into_iter().find(is_supported))
    }

    fn try_scale(&mut self) -> bool {
        let draft = &self.best.draft;
        proposals::scales(draft).len() < MOST_SCALES
            && self.try_adding(proposals::with_another_scale(draft))
    }

    fn try_other_kernels(&mut self) -> bool {
        let mut has_changed = false;
        for term in proposals::scales(&self.best.draft) {
            let mut proposals = proposals::with_other_smoothness(&self.best.draft, term);
            while let Some(proposal) = self.best_of(proposals)
                && self.best.value - proposal.value > LEAST_SWAP_GAIN
            {
                // Only the next kernel in the same direction is left to try.
                let left = self.best.draft.kernel(term);
                proposals = proposals::with_other_smoothness(&proposal.draft, term);
                proposals.retain(|draft| draft.kernel(term) != left);
                self.best = proposal;
                has_changed = true;
            }
        }
        has_changed
    }

    /// The `proposal` after a short descent, unless it loses `most_loss` or more in log likelihood.
    fn unless_worse(&self, proposal: Option<Draft>, most_loss: f64) -> Option<Scored> {
        self.best_of(vec![proposal?])
            .filter(|own| own.value - self.best.value < most_loss)
    }

    fn try_walk(&mut self) -> bool {
        if !self.search.job.schema.is_series() {
            return false;
        }
        let walk = proposals::with_walk(self.search, &self.best.draft);
        self.adopt(self.unless_worse(walk, MOST_WALK_LOSS))
    }

    /// Most real cycles have a round period, and a small error in one grows along a forecast.
    fn try_round_periods(&mut self) -> bool {
        let mut has_changed = false;
        for term in 0..self.best.draft.terms.len() {
            let rounded = proposals::with_round_period(self.search, &self.best.draft, term);
            has_changed |= self.adopt(self.unless_worse(rounded, MOST_ROUNDING_LOSS));
        }
        has_changed
    }

    /// Drops a term that later ones have made needless, if there is one.
    fn try_dropping(&mut self) -> bool {
        let draft = &self.best.draft;
        let terms = draft.terms.len();
        for term in (0..terms).filter(|_| terms > 1) {
            let Some(smaller) = self.best_of(proposals::without_term(draft, term)) else {
                continue;
            };
            let is_rough = |other| smaller.draft.kernel(other) == Some(Kernel::Matern12);
            let penalty = if proposals::is_trend(draft, term) && (0..terms - 1).any(is_rough) {
                self.penalty_of_parameters(TREND_PARAMETERS_OVER_WALK)
            } else {
                self.penalty(draft, &smaller.draft)
            };

            if smaller.value - self.best.value < penalty {
                self.best = smaller;
                return true;
            }
        }
        false
    }
}

fn cycles(draft: &Draft) -> usize {
    draft
        .shapes()
        .filter(|shape| matches!(shape, Shape::Cycle(_)))
        .count()
}
