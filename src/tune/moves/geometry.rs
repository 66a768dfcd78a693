//! Changes to the geometry of a table's inputs, and to the kernel that measures it.

use ndarray::s;

use super::list::Move;
use super::roles;
use crate::data::validation::Validation;
use crate::kernel::{Curve, Kernel, Shape};
use crate::model::geometry::{LearnedMap, LearnedWarps, Warp};
use crate::numeric::nearest::TREE_AXES;
use crate::numeric::statistics::skewness;
use crate::tune::budget;
use crate::tune::search::Search;
use crate::tune::search::candidate::Candidate;
use crate::tune::search::draft::{Draft, DraftTerm, Input};

/// The weight at which a rough term starts, beside a smooth one of weight one.
const ROUGH_WEIGHT: f64 = 0.3;

/// A map of more columns than this would have more entries than a table could settle.
const MOST_MAPPED_COLUMNS: usize = 256;

/// A column with more skewness than this is, by the usual rule, highly skewed.
pub const HIGH_SKEWNESS: f64 = 1.0;

/// The steps of each descent. A few parameters that start near their optimum need few, and a few
/// more once the inputs have been warped. New parameters need many. A linear map has the most
/// parameters, and gets a second descent if it is kept after the first.
pub const SHORT_DESCENT: usize = 30;
const DESCENT_AFTER_RANKS: usize = 40;
const LONG_DESCENT: usize = 100;
const LAST_DESCENT_OF_MAP: usize = 160;

/// Whether the geometry is open, and there are held-out rows to check it on.
pub fn may_learn(search: &Search) -> bool {
    budget::may_shape(search.job) && search.has_held_rows()
}

/// Whether the main term has more inputs than a map, or is all there is.
pub fn is_worth_learning(search: &Search, draft: &Draft) -> bool {
    let scales = free_scales(draft);
    let is_free = |input: &&Input| {
        scales[input.columns.start].is_finite() && roles::is_other(search, input.columns.start)
    };
    !roles::has_own_terms(search, draft) || search.inputs.iter().filter(is_free).count() > TREE_AXES
}

/// Whether near rows, at which the learner aims, stand for the model's use.
pub fn suits_use(search: &Search, draft: &Draft) -> bool {
    search.job.validation() == Validation::Random || !roles::has_own_terms(search, draft)
}

/// Whether the learner has the last word on the main term.
pub fn leads(search: &Search, draft: &Draft) -> bool {
    may_learn(search) && is_worth_learning(search, draft) && suits_use(search, draft)
}

/// The single kernels to fit. A rough term beside Matérn 5/2 makes Matérn 3/2 needless. The
/// terms of mixed columns will choose their own.
pub fn kernels(search: &Search, allowed: &[Kernel]) -> Vec<Kernel> {
    let mut kernels = allowed.to_vec();
    if may_learn(search) && kernels.contains(&Kernel::Matern52) {
        kernels.retain(|&kernel| kernel != Kernel::Matern32);
        kernels.sort_by_key(|&kernel| kernel != Kernel::Matern52);
    }
    if search.job.is_mixed() && search.job.are_terms_open() {
        kernels.truncate(1);
    }
    kernels
}

/// The finest bandwidth of each column, or infinity where its values must stay as they are: those
/// of levels, of dates on a calendar and the like.
fn free_scales(draft: &Draft) -> Vec<f64> {
    let mut scales = draft.covariance().finest_scales();
    for factor in draft.factors() {
        let is_free = matches!(factor.shape, Shape::Kernel(_)) && factor.columns.slant.is_none();
        for (column, _) in factor
            .axes()
            .filter(|&(_, curve)| !is_free || curve != Curve::Line)
        {
            scales[column] = f64::INFINITY;
        }
    }
    scales
}

/// The linear map from which a `candidate` starts to learn one, if it may.
pub fn first_map(search: &Search, candidate: &Candidate) -> Option<LearnedMap> {
    let job = search.job;
    let kept = search.rows.x.slice(s![..search.kept, ..]);
    let scales = free_scales(&candidate.draft);
    let free = scales.iter().filter(|scale| scale.is_finite()).count();

    let may_map = job.params.learns_geometry && free >= 2 && kept.ncols() <= MOST_MAPPED_COLUMNS;
    may_map.then(|| {
        let warped = candidate.geometry().warped(kept);
        LearnedMap::new(warped.view(), &scales, job.schema)
    })
}

/// The `best` candidate with a change, if it applies, and the steps in which to learn it.
pub fn propose(
    change: Move,
    search: &Search,
    singles: &[Draft],
    best: &Candidate,
) -> Option<(Candidate, usize)> {
    let job = search.job;
    let main = roles::main_term(search, &best.draft).filter(|_| budget::may_shape(job))?;
    let kept = search.rows.x.slice(s![..search.kept, ..]);
    let scales = free_scales(&best.draft);

    let has_classes = !job.schema.classes().is_empty();
    let may_warp = job.params.learns_geometry && !job.is_factorial;
    let is_rough = |term: &DraftTerm| term.factor().kernel().is_some_and(Kernel::is_rough);

    let warps = |share: f64| {
        let of_column = |column: usize| {
            let is_moved = has_classes || skewness(kept.column(column)).abs() > HIGH_SKEWNESS;
            scales[column]
                .is_finite()
                .then_some(if is_moved { share } else { 0.0 })
        };
        let targets = search.standardized(best.link).rows.first(search.kept).y;
        LearnedWarps::new(kept, job.schema, of_column).with_stand_ins(kept, targets.view())
    };

    let mut candidate = best.clone();
    let terms = &best.draft.terms;
    let steps = match change {
        Move::Refine if suits_use(search, &best.draft) => SHORT_DESCENT,
        Move::Ranks if may_warp => {
            candidate.warps = warps(0.5);
            let is_changed = !candidate.warps.current().iter().all(Warp::is_straight);
            is_changed.then_some(DESCENT_AFTER_RANKS)?
        }
        Move::FullRanks if !best.warps.variables.is_empty() && has_classes => {
            candidate.warps = warps(1.0);
            DESCENT_AFTER_RANKS
        }
        // Over long bandwidths the Laplacian kernel is a sum of functions of one input each, so as
        // the rough term it is the model's additive part.
        Move::Pair if !is_rough(&terms[main]) => {
            let single = singles
                .iter()
                .map(|draft| &draft.terms[0])
                .find(|own| is_rough(own));
            let mut rough = match single {
                Some(single) if !job.is_mixed() => single.clone(),
                _ if job.are_terms_open() && !job.is_factorial => {
                    terms[main].clone().with_kernel(Kernel::Laplacian)
                }
                _ => return None,
            };
            rough.weight = ROUGH_WEIGHT * terms[main].weight;
            candidate.draft = best.draft.with_term(rough).normalized();
            LONG_DESCENT
        }
        Move::Warp if may_warp => {
            if best.warps.variables.is_empty() {
                candidate.warps = warps(0.0);
            }
            candidate.warps.is_open = true;
            LONG_DESCENT
        }
        Move::Map => {
            candidate.linear_map = Some(first_map(search, best)?);
            LONG_DESCENT
        }
        Move::MoreMap if best.linear_map.is_some() => LAST_DESCENT_OF_MAP,
        Move::Unpair
            if terms[main + 1..].last()?.factor().columns == terms[main].factor().columns =>
        {
            candidate.draft.terms.remove(main);
            candidate.draft = candidate.draft.normalized();
            SHORT_DESCENT
        }
        _ => return None,
    };
    Some((candidate, steps))
}
