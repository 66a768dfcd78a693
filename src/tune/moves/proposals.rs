//! The changes to a draft that the search for structure tries. Each is only a starting point, from
//! which a descent settles the parameters.

use super::bandwidths::with_kernel;
use super::periods::Peak;
use crate::kernel::{Cycle, Kernel, Shape, Stationary, Trend, WeightedTerm};
use crate::numeric::order::sort_by_number;
use crate::numeric::statistics::mean;
use crate::read::{DAYS_PER_YEAR, Kind};
use crate::tune::search::Search;
use crate::tune::search::draft::{Draft, Input, widen};

/// From the roughest to the smoothest.
const SMOOTHNESS_ORDER: [Kernel; 4] = [
    Kernel::Matern12,
    Kernel::Matern32,
    Kernel::Matern52,
    Kernel::Gaussian,
];

/// A new scale starts this many times finer or broader than the term that it splits from, which
/// moves by `SCALE_RETREAT` the other way. A single kernel is often a compromise between the two.
const SCALE_GAP: f64 = 8.0;
const SCALE_RETREAT: f64 = 2.0;
/// A finer scale starts with this share of the variance of the one above it.
const FINER_SHARE: f64 = 0.02;

/// The bandwidth of a bending trend, in extents of the rows. It is fixed, since the rows cannot
/// determine so long a bandwidth. The trend is then nearly straight among the rows, and fades over
/// about as far again.
const CURVE_EXTENTS: f64 = 2.0;
const CURVE_KERNEL: Kernel = Kernel::Matern52;

/// The bandwidth, in extents of the rows, at which the roughest kernel is as good as a random walk.
const WALK_EXTENTS: f64 = 4.0;

/// A cycle starts with a few harmonics, and holds over all the rows.
const START_SMOOTHNESS: f64 = 1.2;
/// A period is never rounded by more than this share of itself.
const MOST_ROUNDING: f64 = 0.02;
/// Where the kernel has been standing in for a cycle, this much of the variance is left to noise.
const FRESH_LAMBDA: f64 = 0.1;

/// The indices of the kernels with open bandwidths, from the finest to the broadest.
pub fn scales(draft: &Draft) -> Vec<usize> {
    let breadth = |&term: &usize| {
        let sigma = draft.terms[term].0.shape.sigma();
        mean(sigma.iter().map(|sigma| sigma.ln()))
    };
    let is_kernel = |&term: &usize| {
        let (term, open) = &draft.terms[term];
        matches!(term.shape, Shape::Kernel(_)) && open.sigma
    };
    let mut terms: Vec<usize> = (0..draft.terms.len()).filter(is_kernel).collect();
    sort_by_number(&mut terms, breadth);
    terms
}

/// The draft with a copy of one of its kernels, `factor` times as broad.
fn split(draft: &Draft, term: usize, factor: f64, share: f64, kernel: Kernel) -> Draft {
    let mut new = draft.terms[term].0.clone();
    widen(&mut new.shape, factor);
    new.weight *= share;

    let mut draft = draft.with_term(new);
    let retreat = if factor < 1.0 {
        SCALE_RETREAT
    } else {
        1.0 / SCALE_RETREAT
    };
    widen(&mut draft.terms[term].0.shape, retreat);
    let last = draft.terms.len() - 1;
    with_kernel(draft, last, kernel)
}

/// A scale below the finest, and one above the broadest.
pub fn with_another_scale(draft: &Draft) -> Vec<Draft> {
    let scales = scales(draft);
    let (Some(&finest), Some(&broadest)) = (scales.first(), scales.last()) else {
        return Vec::new();
    };
    vec![
        split(
            draft,
            finest,
            1.0 / SCALE_GAP,
            FINER_SHARE,
            Kernel::Matern32,
        ),
        split(draft, broadest, SCALE_GAP, 1.0, Kernel::Matern52),
    ]
}

/// The next rougher and the next smoother kernel for one term.
pub fn with_other_smoothness(draft: &Draft, term: usize) -> Vec<Draft> {
    let Shape::Kernel(own) = &draft.terms[term].0.shape else {
        return Vec::new();
    };
    let mut drafts = Vec::new();
    for pair in SMOOTHNESS_ORDER.windows(2) {
        for (from, to) in [(pair[0], pair[1]), (pair[1], pair[0])] {
            if own.kernel == from {
                drafts.push(with_kernel(draft.clone(), term, to));
            }
        }
    }
    drafts
}

/// Two drafts with a new term that could explain all of the target's variance. One keeps the other
/// terms as they are. The other narrows the broadest kernel, which may have been following the
/// trend. `amplitude` is the draft's fitted signal variance.
fn with_broad_term(draft: &Draft, amplitude: f64, shape: Shape) -> Vec<Draft> {
    let beside = draft.with_term(WeightedTerm::new(1.0 / amplitude, shape));
    let mut instead = beside.clone();
    if let Some(&broadest) = scales(draft).last() {
        widen(&mut instead.terms[broadest].0.shape, 1.0 / SCALE_GAP);
        instead.terms[broadest].0.weight /= SCALE_GAP;
    }
    vec![beside, instead]
}

/// Bandwidths that use only `column`.
fn along(search: &Search, column: usize, sigma: f64) -> Vec<f64> {
    let mut sigmas = vec![f64::INFINITY; search.inputs.len()];
    sigmas[column] = sigma;
    sigmas
}

/// A straight trend along `column`.
pub fn with_line(search: &Search, draft: &Draft, amplitude: f64, column: usize) -> Vec<Draft> {
    let moments = &search.job.rows.summary().inputs;
    let trend = Trend {
        center: moments.iter().map(|input| input.mean).collect(),
        sigma: along(search, column, search.inputs[column].unit),
    };
    with_broad_term(draft, amplitude, Shape::Trend(trend))
}

/// A trend along `column` that may bend: a smooth kernel, whose bandwidth is fixed.
pub fn with_curve(search: &Search, draft: &Draft, amplitude: f64, column: usize) -> Vec<Draft> {
    let sigma = along(search, column, CURVE_EXTENTS * search.inputs[column].extent);
    let curve = Shape::Kernel(Stationary::new(CURVE_KERNEL, sigma));

    let mut drafts = with_broad_term(draft, amplitude, curve);
    for (_, open) in drafts.iter_mut().filter_map(|draft| draft.terms.last_mut()) {
        open.sigma = false;
    }
    drafts
}

/// A series' draft with its broadest rough kernel made a random walk, whose steps are of the same
/// size and which never returns to a mean.
pub fn with_walk(search: &Search, draft: &Draft) -> Option<Draft> {
    let is_rough = |&term: &usize| draft.kernel(term) == Some(Kernel::Matern12);
    let rough = scales(draft).into_iter().rfind(is_rough)?;

    let mut draft = draft.clone();
    let (term, open) = &mut draft.terms[rough];
    let factor = (WALK_EXTENTS * search.inputs[0].extent / term.sigma_by_column()[0]).max(1.0);
    widen(&mut term.shape, factor);
    term.weight *= factor;
    open.sigma = false;
    Some(draft)
}

/// Drafts with a cycle along `column`. One keeps the other terms as they are. If there is just one
/// kernel, another restarts it, since it may have been imitating the cycle.
pub fn with_cycle(
    search: &Search,
    draft: &Draft,
    amplitude: f64,
    column: usize,
    peak: Peak,
) -> Vec<Draft> {
    let extent = |input: &Input| {
        if input.unit.is_finite() {
            input.extent
        } else {
            f64::INFINITY
        }
    };
    let extents = Vec::from_iter(search.inputs.iter().map(extent));
    let cycle = Cycle::new(column, peak.period, START_SMOOTHNESS, extents.clone());
    let beside = draft.with_term(WeightedTerm::new(
        peak.variance / amplitude,
        Shape::Cycle(cycle),
    ));

    let mut afresh = beside.clone();
    let scales = scales(draft);
    if let [only] = scales[..] {
        let rough = Shape::Kernel(Stationary::new(Kernel::Matern12, extents));
        afresh.terms[only].0 = WeightedTerm::new(1.0 / amplitude, rough);
        if afresh.is_lambda_open {
            afresh.lambda = FRESH_LAMBDA * peak.variance / amplitude;
        }
        return vec![beside, afresh];
    }
    vec![beside]
}

/// If a term is a cycle whose period is nearly a year or a whole number, the draft with the period
/// fixed at that value.
pub fn with_round_period(search: &Search, draft: &Draft, term: usize) -> Option<Draft> {
    let mut draft = draft.clone();
    let (term, open) = &mut draft.terms[term];
    let Shape::Cycle(cycle) = &mut term.shape else {
        return None;
    };

    let is_date = search.job.schema.inputs[cycle.column].kind == Kind::Date;
    let mut periods = is_date
        .then_some(DAYS_PER_YEAR)
        .into_iter()
        .chain([cycle.period.round()]);
    cycle.period = periods.find(|period| (period / cycle.period - 1.0).abs() < MOST_ROUNDING)?;
    open.period = false;
    Some(draft)
}

/// Whether a term came from [`with_line`] or [`with_curve`].
pub fn is_trend(draft: &Draft, term: usize) -> bool {
    match draft.kernel(term) {
        None => true,
        Some(kernel) => kernel == CURVE_KERNEL && !draft.terms[term].1.sigma,
    }
}

/// The draft without one term. If that is a trend, the broadest kernel may have to take its place,
/// as it is or as a rough one.
pub fn without_term(draft: &Draft, term: usize) -> Vec<Draft> {
    let mut smaller = draft.clone();
    smaller.terms.remove(term);

    let mut drafts = vec![smaller.clone()];
    if is_trend(draft, term)
        && let Some(&broadest) = scales(&smaller).last()
    {
        let term = &mut smaller.terms[broadest].0;
        widen(&mut term.shape, SCALE_GAP);
        term.weight *= SCALE_GAP;
        drafts.push(with_kernel(smaller.clone(), broadest, Kernel::Matern12));
        drafts.push(smaller);
    }
    drafts
}
