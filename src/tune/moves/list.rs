//! The moves in their order, and what each must show to be kept.
//!
//! A move that does not suit the roles of the inputs has no proposals.

use super::{FEWEST_ROWS, MOST_CHEAP_ROWS, State, geometry, periods, roles, terms};
use crate::data::validation::Validation;
use crate::kernel::{Factor, Kernel};
use crate::model::Link;
use crate::numeric::statistics::skewness;
use crate::tune::budget;
use crate::tune::search::Search;
use crate::tune::search::candidate::Candidate;
use crate::tune::search::check::{Check, Judged};
use crate::tune::search::draft::Draft;

/// A clear gain in log likelihood: odds of twenty to one.
pub const CLEAR_GAIN: f64 = 3.0;

/// A gain that only breaks a tie, in log likelihood or in standard errors.
const SLIGHT_GAIN: f64 = 0.5;

/// A gain of one standard error. For a change with many parameters, less has most often been luck.
const FAIR_GAIN: f64 = 1.0;

/// A loss that is unlikely to be chance: two standard errors, which is also two in log likelihood.
const CLEAR_LOSS: f64 = -2.0;

/// A series is a random walk unless that loses more log likelihood than this. By chance alone,
/// about one true walk in twenty gains this much from a model that returns to a mean or a trend.
const WALK_LOSS: f64 = -5.0;

/// The most cycles, and the most kernels of one kind at different scales.
const MOST_ALIKE: usize = 3;

/// Moves on one term are made on the first so many, which is more than the roles of a table call for.
const MOST_TERMS: usize = 16;

/// A bar that any proposal clears.
const NO_BAR: f64 = f64::NEG_INFINITY;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Move {
    /// Puts the place on a sphere, or slants its grain.
    Sphere,
    Slant,
    /// Gives the time, the place and the groups terms of their own.
    Roles,
    Link,
    /// Lets the effect of the other inputs drift in time, or differ from level to level.
    Drift,
    Slopes,
    Cycle,
    Trend,
    Scale,
    Calendar,
    DayOfMonth,
    /// Tries a rougher and a smoother kernel in one term.
    Smoothness(usize),
    Walk,
    /// Drops a term that does nothing. It takes no fit, so it spares the later moves much work.
    Idle,
    /// Drops one term whose work the others can take over, or the calendar from the main term.
    Prune(usize),
    NoCalendar,
    /// Most real cycles have a round period, and a small error in one grows along a forecast.
    Period,
    Settle,
    /// Lifts the limit on λ that the roles have set.
    LessNoise,
    /// Goes on with the kernel as it is, on all the rows.
    Refine,
    /// Moves each highly skewed input part of the way to its ranks, or for classes every input.
    Ranks,
    /// Adds a rough term beside the smooth one.
    Pair,
    /// Moves the inputs all the way to their ranks, for classes. A regression would lose its tails.
    FullRanks,
    /// Learns the warps' shapes, the weights of categories and the places of missing values.
    Warp,
    /// Learns a linear map, and goes on with it if it was kept.
    Map,
    MoreMap,
    /// Drops the smooth term of a pair, which the map may have left with no work.
    Unpair,
}

/// Some moves come twice. The terms are hard to find under the wrong link, and the right one is hard
/// to tell without them. A slow cycle shows only once the detail has a term of its own. A walk may
/// take over from a trend that is dropped.
pub fn all() -> Vec<Move> {
    use Move::*;

    let mut moves = vec![
        Roles, Sphere, Slant, Link, Idle, Drift, Slopes, Cycle, LessNoise, Trend, Scale, Cycle,
        Calendar, DayOfMonth, Link, Idle,
    ];
    moves.extend((0..MOST_TERMS).map(Smoothness));
    moves.push(Walk);
    moves.extend((0..MOST_TERMS).map(Prune));
    moves.extend([NoCalendar, Walk, Period, LessNoise, Settle, Idle]);
    moves.extend([Refine, Ranks, Pair, FullRanks, Warp, Map, MoreMap, Unpair]);
    moves
}

/// What a proposal must gain over the best candidate so far.
#[derive(Clone, Copy)]
pub struct Bar {
    /// In log likelihood. Without one, it is the price of the parameters that it adds or saves.
    pub likelihood: Option<f64>,
    /// In standard errors of its checks.
    pub prediction: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fitting {
    AsItIs,
    /// A short descent of the likelihood.
    Likelihood,
    /// The same, and a long one if that is promising.
    Settled,
    /// So many steps of the learner.
    Learner(usize),
}

pub struct Proposal {
    /// It also names the learner's random stream.
    pub name: String,
    pub starts: Vec<Candidate>,
    pub fitting: Fitting,
    pub bars: Vec<Bar>,
    pub checks: Vec<Check>,
}

fn bar(likelihood: f64, prediction: f64) -> Bar {
    Bar {
        likelihood: Some(likelihood),
        prediction,
    }
}

fn priced(prediction: f64) -> Bar {
    Bar {
        likelihood: None,
        prediction,
    }
}

pub fn may_link(search: &Search) -> bool {
    let job = search.job;
    let is_open = job.params.link.is_none() && job.schema.classes().is_empty();
    let is_searched = budget::may_shape(job) || (job.are_terms_open() && job.params.center);
    is_open
        && is_searched
        && job
            .rows
            .summary()
            .targets
            .iter()
            .all(|own| Link::Log.takes(own))
}

/// The link under which the bandwidths are first sought. A few rows would dominate a search of a
/// table whose target is highly skewed, so that starts from the logarithm.
pub fn first_link(search: &Search) -> Link {
    let is_tried = budget::may_shape(search.job) && search.kept >= FEWEST_ROWS && may_link(search);
    let mut targets = search.rows.y.columns().into_iter();
    if is_tried && targets.all(|target| skewness(target) > geometry::HIGH_SKEWNESS) {
        return Link::Log;
    }
    search.job.params.link.unwrap_or_default()
}

/// The single kernel to start from. Fast sums cannot take the Laplacian. In a table, a rough kernel
/// often leads only because it copes best with skewed inputs, and it gets its turn in a pair.
pub fn start<'a>(search: &Search, singles: &'a [Draft]) -> &'a Draft {
    let is_rough = singles[0].kernel(0).is_some_and(Kernel::is_rough);
    let suits = |kernel: Kernel| match search.job.schema.has_few_inputs() {
        true => kernel.is_isotropic(),
        false => !is_rough || !geometry::may_learn(search) || kernel == Kernel::Matern52,
    };
    let suitable = singles
        .iter()
        .find(|draft| draft.kernel(0).is_some_and(suits));
    suitable.unwrap_or(&singles[0])
}

impl Move {
    /// Whether it is made again for as long as it is kept.
    pub fn repeats(self) -> bool {
        matches!(
            self,
            Self::Cycle
                | Self::Scale
                | Self::Smoothness(_)
                | Self::Idle
                | Self::Prune(_)
                | Self::Period
        )
    }

    /// Its proposals, of which the first that is supported is kept.
    pub(super) fn proposals(self, state: &State) -> Vec<Proposal> {
        match self {
            Self::Link => Vec::from_iter(self.of_link(state)),
            Self::Refine
            | Self::Ranks
            | Self::Pair
            | Self::FullRanks
            | Self::Warp
            | Self::Map
            | Self::MoreMap
            | Self::Unpair => Vec::from_iter(self.of_geometry(state)),
            _ if state.search.job.are_terms_open() => self.of_terms(state),
            _ => Vec::new(),
        }
    }

    fn proposal(self, starts: Vec<Candidate>, fitting: Fitting, bar: Bar) -> Proposal {
        Proposal {
            name: format!("{self:?}"),
            starts,
            fitting,
            bars: vec![bar],
            checks: vec![Check::AsUsed],
        }
    }

    fn of_link(self, state: &State) -> Option<Proposal> {
        let mut start = state.best.candidate.clone();
        let mut bars = vec![bar(CLEAR_GAIN, 0.0)];

        if start.link == Link::Log {
            // The plain target is the simpler model, so it wins a tie. Errors are reported in its
            // units, so it also wins if it clearly predicts independent rows better.
            bars = match state.search.job.validation() {
                Validation::Random | Validation::Groups => {
                    vec![bar(-CLEAR_GAIN, 0.0), bar(NO_BAR, -CLEAR_LOSS)]
                }
                Validation::Forecast | Validation::Blocks => vec![bar(-CLEAR_GAIN, NO_BAR)],
            };
        }
        start.link = start.link.other();

        let proposal = self.proposal(vec![start], Fitting::Likelihood, bars[0]);
        may_link(state.search).then_some(Proposal { bars, ..proposal })
    }

    fn of_terms(self, state: &State) -> Vec<Proposal> {
        let search = state.search;
        let draft = state.draft();
        let amplitude = || state.best.evidence.amplitude(draft);
        let has_terms =
            search.job.schema.has_few_inputs() || search.job.is_mixed() || draft.terms.len() > 1;

        let proposal = |drafts: Vec<Draft>, fitting, bar| {
            let start = |draft| Candidate {
                draft,
                ..state.best.candidate.clone()
            };
            self.proposal(drafts.into_iter().map(start).collect(), fitting, bar)
        };
        let clear_unless = |is_needed, prediction| match is_needed {
            true => bar(NO_BAR, NO_BAR),
            false => bar(CLEAR_GAIN, prediction),
        };
        let adding = |drafts| proposal(drafts, Fitting::Settled, priced(0.0));
        let unless_losing = |draft, loss| {
            proposal(
                Vec::from_iter(draft),
                Fitting::Likelihood,
                bar(loss, NO_BAR),
            )
        };

        vec![match self {
            // Several terms come at once, since each shows only beside the others. Any that is
            // needless is pruned later.
            Self::Roles => proposal(
                roles::with_own_terms(search, draft, amplitude()),
                Fitting::Settled,
                clear_unless(roles::needs_product(search), NO_BAR),
            ),
            Self::Sphere => proposal(
                roles::on_sphere(search, draft),
                Fitting::Likelihood,
                clear_unless(roles::has_seam(search), FAIR_GAIN),
            ),
            Self::Slant => adding(roles::with_slant(search, draft)),
            Self::Drift => adding(roles::with_drift(search, draft)),
            Self::Slopes => adding(roles::with_slopes(search, draft)),
            Self::Calendar => adding(roles::with_calendar(search, draft)),
            Self::DayOfMonth => adding(roles::with_day_of_month(search, draft)),
            Self::Cycle if terms::cycles(draft).count() < MOST_ALIKE => {
                let peaks = periods::to_try(search, &state.best.evidence.data, draft).into_iter();
                return peaks
                    .map(|peak| adding(terms::with_cycle(search, draft, amplitude(), peak)))
                    .collect();
            }
            // A trend shows its worth only once the link and the other terms suit it, so it is let
            // in at half the bar. Real trends bend, and forecasts that let them fade have long done
            // better than lines (Gardner and McKenzie, 1985). So a line must clearly beat a curve.
            Self::Trend => {
                let [curve, line] = terms::with_trends(search, draft, amplitude())
                    .map(|own| proposal(own, Fitting::Settled, bar(NO_BAR, 0.0)));
                let mut both =
                    Vec::from_iter([curve, line].iter().filter_map(|own| state.fitted(own)));
                if let [curve, line] = &both[..]
                    && line.value - curve.value < CLEAR_LOSS
                {
                    both.reverse();
                }
                let fitted = |own: Judged| {
                    proposal(
                        vec![own.candidate.draft],
                        Fitting::Likelihood,
                        bar(0.5 * CLEAR_GAIN, 0.0),
                    )
                };
                return both.into_iter().map(fitted).collect();
            }
            Self::Scale if terms::scales(search, draft).len() < MOST_ALIKE => {
                adding(terms::with_another_scale(search, draft))
            }
            // A rough term beside the smooth one will serve the main term better.
            Self::Smoothness(term)
                if geometry::leads(search, draft)
                    && roles::main_term(search, draft) == Some(term) =>
            {
                return Vec::new();
            }
            // The blocks of mixed columns overlap, so a slight gain there shows nothing. They also
            // favour smooth kernels, which then overshoot in a forecast.
            Self::Smoothness(term) if has_terms => {
                let mut others = terms::with_other_smoothness(draft, term);
                let kernels = |own: &Draft| Vec::from_iter(own.factors().map(Factor::kernel));
                others.retain(|own| state.left.as_ref().map(kernels) != Some(kernels(own)));
                let least = match search.job.is_mixed() {
                    true => bar(CLEAR_GAIN, 0.0),
                    false => bar(SLIGHT_GAIN, NO_BAR),
                };
                proposal(others, Fitting::Likelihood, least)
            }
            Self::Walk => unless_losing(terms::with_walk(search, draft), WALK_LOSS),
            Self::Period => {
                let rounded = (0..draft.terms.len())
                    .map(|term| terms::with_round_period(search, draft, term));
                return rounded.map(|own| unless_losing(own, CLEAR_LOSS)).collect();
            }
            Self::Idle if search.job.is_mixed() && draft.terms.len() > 1 => {
                let smaller = (0..draft.terms.len())
                    .map(|term| roles::without_idle_term(search, draft, term));
                proposal(smaller.collect(), Fitting::AsItIs, bar(CLEAR_LOSS, NO_BAR))
            }
            Self::Prune(term)
                if draft.terms.len() > term.max(1) && !roles::is_basic(search, draft, term) =>
            {
                proposal(
                    terms::without_term(search, draft, term),
                    Fitting::Likelihood,
                    // The blocks see too few rows of each level to show all of a product's worth.
                    match draft.terms[term].factors.len() {
                        1 => priced(NO_BAR),
                        _ => bar(CLEAR_LOSS, -FAIR_GAIN),
                    },
                )
            }
            Self::NoCalendar => proposal(
                roles::without_calendar(search, draft),
                Fitting::Likelihood,
                priced(NO_BAR),
            ),
            Self::LessNoise if draft.least_lambda.is_some() => {
                let freed = Draft {
                    least_lambda: None,
                    ..draft.clone()
                };
                proposal(vec![freed], Fitting::Settled, bar(CLEAR_GAIN, FAIR_GAIN))
            }
            Self::Settle if has_terms => {
                proposal(vec![draft.clone()], Fitting::Settled, bar(NO_BAR, NO_BAR))
            }
            _ => return Vec::new(),
        }]
    }

    fn of_geometry(self, state: &State) -> Option<Proposal> {
        let search = state.search;
        let (start, steps) = geometry::propose(self, search, state.singles, &state.best.candidate)?;
        if !geometry::may_learn(search) || !geometry::is_worth_learning(search, state.draft()) {
            let proposal = self.proposal(vec![start], Fitting::Likelihood, bar(CLEAR_GAIN, 0.0));
            return (self == Self::Ranks).then_some(proposal);
        }

        let (check, least) = match self {
            // Halfway ranks prevent absurd predictions far out in a tail, where the check has
            // hardly any rows.
            Self::Ranks => (Check::LeftOut, CLEAR_LOSS),
            // A rough term fits a few odd rows without distorting the rest, but it doubles the cost
            // of every kernel value.
            Self::Pair if search.kept <= MOST_CHEAP_ROWS => (Check::LeftOut, -FAIR_GAIN),
            Self::Pair | Self::FullRanks => (Check::LeftOut, SLIGHT_GAIN),
            Self::Unpair => (Check::LeftOut, -SLIGHT_GAIN),

            Self::Warp | Self::Map => (Check::HeldOut, FAIR_GAIN),
            Self::MoreMap => (Check::HeldOut, 0.0),
            _ => (Check::LeftOut, 0.0),
        };

        // The learner aims at near rows, which may cost the terms of the roles their own use. Only a
        // large gain is then kept, and that shows in a short descent.
        let mut proposal = self.proposal(vec![start], Fitting::Learner(steps), bar(NO_BAR, least));
        proposal.checks = vec![check];
        if !geometry::suits_use(search, state.draft()) {
            proposal.checks.insert(0, Check::AsUsed);
            proposal.bars[0].prediction = least.max(FAIR_GAIN);
            if self != Self::MoreMap {
                proposal.fitting = Fitting::Learner(geometry::SHORT_DESCENT);
            }
        }
        Some(proposal)
    }
}
