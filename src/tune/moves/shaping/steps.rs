//! The changes that are proposed for a table, in their order, and what each must show to be kept.

use ndarray::{ArrayView1, s};

use super::candidate::Candidate;
use super::linear_map::LearnedMap;
use super::warps::LearnedWarps;
use crate::kernel::{Kernel, WeightedTerm};
use crate::model::Link;
use crate::model::geometry::Warp;
use crate::numeric::statistics::skewness;
use crate::tune::budget;
use crate::tune::moves::bandwidths::Found;
use crate::tune::search::Search;
use crate::tune::search::draft::Draft;

#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    /// Tries the other link.
    Link,
    /// Goes on with the kernel as it is, on all the rows.
    Refine,
    /// Moves each highly skewed input part of the way to its ranks, or for classes every input.
    Ranks,
    /// Moves the inputs all the way to their ranks, for classes. A regression would lose its tails,
    /// where its largest errors are.
    FullRanks,
    /// Adds a rough term beside the smooth one. Over long bandwidths the Laplacian kernel is a sum
    /// of functions of one input each, so as that term it is the model's additive part.
    Pair,
    /// Learns the warps' shapes, the weights of categories and the places of missing values.
    Warp,
    /// Learns a linear map, and goes on with it if it was kept.
    Map,
    MoreMap,
    /// Drops the smooth term, which the map may have left with no work.
    Prune,
}

pub const STEPS: [Step; 9] = [
    Step::Link,
    Step::Refine,
    Step::Ranks,
    Step::Pair,
    Step::FullRanks,
    Step::Warp,
    Step::Map,
    Step::MoreMap,
    Step::Prune,
];

/// How far [`Step::Ranks`] goes.
const RANK_SHARE: f64 = 0.5;
/// The weight at which a rough term starts, beside a smooth one of weight one.
const ROUGH_WEIGHT: f64 = 0.3;
/// A map of more columns than this would have more entries than a table could settle.
const MOST_MAPPED_COLUMNS: usize = 256;

/// A column with more skewness than this is, by the usual rule, highly skewed. A few rows would
/// dominate a search on such a target, so the search starts from its logarithm.
const HIGH_SKEWNESS: f64 = 1.0;
/// Halfway ranks prevent absurd predictions far out in a tail, where the check has hardly any rows.
/// So they are kept unless they lose the check by this many standard errors.
const CLEAR_LOSS: f64 = -2.0;
/// A second term doubles the cost of every kernel value, and full ranks give up the tails. So each
/// must win by this many standard errors.
const SLIGHT_GAIN: f64 = 0.5;
/// Up to this many rows a second term costs little. It is then kept unless its gain is below
/// `SLIGHT_LOSS`, since a rough term fits a few odd rows without distorting the rest.
const MOST_CHEAP_ROWS: usize = 8000;
const SLIGHT_LOSS: f64 = -1.0;
/// A change with many parameters that wins by fewer standard errors than this has most often been
/// lucky.
const CLEAR_GAIN: f64 = 1.0;
/// A log link that the likelihood favours is still undone if the plain target wins the check by
/// this many standard errors, since errors are reported in the target's own units.
const GAIN_AGAINST_LIKELIHOOD: f64 = 2.0;

/// The steps of each descent. A few parameters that start near their optimum need few, and a few
/// more once the inputs have been warped. New parameters need many. A linear map has the most
/// parameters, and gets a second descent if it is kept after the first.
const SHORT_DESCENT: usize = 30;
const DESCENT_AFTER_RANKS: usize = 40;
const LONG_DESCENT: usize = 100;
const LAST_DESCENT_OF_MAP: usize = 160;

fn is_rough(draft: &Draft) -> bool {
    draft.kernel(0).is_some_and(Kernel::is_rough)
}

/// The link under which the bandwidths are first sought.
pub fn first_link(search: &Search) -> Link {
    let is_tried = budget::may_shape(search.job) && search.kept >= super::FEWEST_ROWS;
    let mut targets = search.rows.y.columns().into_iter();
    if is_tried && may_link(search) && targets.all(|target| skewness(target) > HIGH_SKEWNESS) {
        return Link::Log;
    }
    search.job.params.link.unwrap_or_default()
}

/// The draft to start from. A rough kernel often leads on raw inputs only because it copes best
/// with their skew, and it gets its turn as the second term.
pub fn start<'a>(search: &Search, found: &'a Found) -> &'a Draft {
    let best = &found.drafts[0];
    if !search.has_held_rows() || !is_rough(best) {
        return best;
    }
    let mut drafts = found.drafts.iter();
    let smooth = drafts.find(|draft| draft.kernel(0) == Some(Kernel::Matern52));
    smooth.unwrap_or(best)
}

impl Step {
    /// The steps of its descent.
    pub fn length(self) -> usize {
        match self {
            Self::Link | Self::Refine | Self::Prune => SHORT_DESCENT,
            Self::Ranks | Self::FullRanks => DESCENT_AFTER_RANKS,
            Self::Pair | Self::Warp | Self::Map => LONG_DESCENT,
            Self::MoreMap => LAST_DESCENT_OF_MAP,
        }
    }

    /// The name of the random stream from which its descent draws blocks.
    pub fn stream(self) -> &'static str {
        match self {
            Self::Link => "Link",
            Self::Refine => "Refine",
            Self::Ranks => "Ranks",
            Self::FullRanks => "FullRanks",
            Self::Pair => "Pair",
            Self::Warp => "Warp",
            Self::Map => "Map",
            Self::MoreMap => "MoreMap",
            Self::Prune => "Prune",
        }
    }

    /// Whether it is fitted by the learner, and not by the likelihood. Only the likelihood can
    /// compare two links.
    pub fn is_learned(self, search: &Search) -> bool {
        self != Self::Link && search.has_held_rows()
    }

    pub fn has_many_parameters(self) -> bool {
        match self {
            Self::Warp | Self::Map | Self::MoreMap => true,
            Self::Link
            | Self::Refine
            | Self::Ranks
            | Self::FullRanks
            | Self::Pair
            | Self::Prune => false,
        }
    }

    /// The standard errors by which it must beat the best candidate so far.
    pub fn least_gain(self, search: &Search) -> f64 {
        match self {
            Self::Pair if search.kept <= MOST_CHEAP_ROWS => SLIGHT_LOSS,
            Self::Pair | Self::FullRanks => SLIGHT_GAIN,
            Self::Prune => -SLIGHT_GAIN,
            Self::Ranks if search.has_held_rows() => CLEAR_LOSS,
            Self::Warp | Self::Map => CLEAR_GAIN,
            Self::Link | Self::Refine | Self::Ranks | Self::MoreMap => 0.0,
        }
    }

    /// The same for a `candidate` that the likelihood does not favour, if it may be kept at all.
    pub fn least_gain_against_likelihood(self, candidate: &Candidate) -> Option<f64> {
        let undoes_link = self == Self::Link && candidate.link.is_identity();
        undoes_link.then_some(GAIN_AGAINST_LIKELIHOOD)
    }

    /// The `best` candidate with this change, if it applies. `drafts` are the single kernels, the
    /// best first.
    pub fn propose(self, search: &Search, drafts: &[Draft], best: &Candidate) -> Option<Candidate> {
        let job = search.job;
        let kept = search.rows.x.slice(s![..search.kept, ..]);
        let may_warp = job.params.learns_geometry && !job.is_factorial;
        let may_map =
            job.params.learns_geometry && (2..=MOST_MAPPED_COLUMNS).contains(&kept.ncols());
        if !search.has_held_rows() && !matches!(self, Self::Link | Self::Ranks) {
            return None;
        }

        let has_classes = !job.schema.classes().is_empty();
        let warps = |share: f64| {
            let of_column = |values: ArrayView1<f64>| {
                let is_moved = has_classes || skewness(values).abs() > HIGH_SKEWNESS;
                if is_moved { share } else { 0.0 }
            };
            let targets = search.standardized(best.link).rows.first(search.kept).y;
            LearnedWarps::new(kept, job.schema, of_column).with_stand_ins(kept, targets.view())
        };
        let mut candidate = best.clone();
        match self {
            Self::Link if may_link(search) => {
                candidate.link = match best.link {
                    Link::Identity => Link::Log,
                    Link::Log => Link::Identity,
                };
            }
            Self::Refine => {}
            Self::Ranks if may_warp => {
                candidate.warps = warps(RANK_SHARE);
                if candidate.warps.current().iter().all(Warp::is_straight) {
                    return None;
                }
            }
            Self::FullRanks if !best.warps.variables.is_empty() && has_classes => {
                candidate.warps = warps(1.0);
            }
            Self::Pair if !is_rough(&best.draft) => {
                let rough = drafts.iter().find(|draft| is_rough(draft))?;
                let term = WeightedTerm {
                    weight: ROUGH_WEIGHT,
                    ..rough.terms[0].0.clone()
                };
                candidate.draft = best.draft.with_term(term).normalized();
                budget::suits_method(job, &candidate.draft.covariance()).ok()?;
            }
            Self::Warp if may_warp => {
                if best.warps.variables.is_empty() {
                    candidate.warps = warps(0.0);
                }
                candidate.warps.is_open = true;
            }
            Self::Map if may_map => {
                let warped = best.geometry().warped(kept);
                let sigma = best.draft.covariance().finest_scales();
                candidate.linear_map = Some(LearnedMap::new(warped.view(), &sigma, job.schema));
            }
            Self::MoreMap if best.linear_map.is_some() => {}
            Self::Prune if best.draft.terms.len() > 1 => {
                candidate.draft.terms.remove(0);
                candidate.draft = candidate.draft.normalized();
            }
            // These are the steps above, where they do not apply.
            Self::Link
            | Self::Ranks
            | Self::FullRanks
            | Self::Pair
            | Self::Warp
            | Self::Map
            | Self::MoreMap
            | Self::Prune => return None,
        }
        Some(candidate)
    }
}

fn may_link(search: &Search) -> bool {
    let job = search.job;
    let mut targets = job.rows.summary().targets.iter();
    let is_open = job.params.link.is_none() && job.schema.classes().is_empty();
    is_open && targets.all(|target| Link::Log.takes(target))
}
