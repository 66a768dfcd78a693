//! Changes to the terms along a time or over a map. Each is only a starting point, from which a
//! descent settles the parameters.

use super::periods::Peak;
use super::roles;
use crate::kernel::{Curve, Cycle, Factor, Kernel, Shape, Stationary, Trend};
use crate::numeric::order::sort_by_number;
use crate::numeric::statistics::mean;
use crate::read::{DAYS_PER_YEAR, Kind};
use crate::tune::search::Search;
use crate::tune::search::draft::{Draft, DraftTerm};

/// From the roughest to the smoothest.
const SMOOTHNESS_ORDER: [Kernel; 4] = [
    Kernel::Matern12,
    Kernel::Matern32,
    Kernel::Matern52,
    Kernel::Gaussian,
];

/// A new scale starts this many times finer or broader than the term that it splits from, which
/// moves by `SCALE_RETREAT` the other way. A single kernel is often a compromise between the two.
pub const SCALE_GAP: f64 = 8.0;
const SCALE_RETREAT: f64 = 2.0;
/// A finer scale starts with this share of the variance of the one above it.
const FINER_SHARE: f64 = 0.02;

/// The bandwidth of a bending trend, in extents of the rows. It is fixed, since the rows cannot
/// determine so long a bandwidth. The trend is then nearly straight among the rows, and fades over
/// about as far again. At twice that, the roughest kernel is as good as a random walk.
const CURVE_EXTENTS: f64 = 2.0;

/// A cycle starts with a few harmonics, and holds over all the rows.
const START_SMOOTHNESS: f64 = 1.2;
/// A period is never rounded by more than this share of itself.
const MOST_ROUNDING: f64 = 0.02;
/// Where the kernel has been standing in for a cycle, this much of the variance is left to noise.
const FRESH_LAMBDA: f64 = 0.1;

pub fn cycles(draft: &Draft) -> impl Iterator<Item = &Cycle> {
    draft.factors().filter_map(|factor| match &factor.shape {
        Shape::Cycle(cycle) => Some(cycle),
        Shape::Kernel(_) | Shape::Trend(_) | Shape::Same => None,
    })
}

/// The indices of the kernels with open bandwidths over a map or along the time alone, from the
/// finest to the broadest.
pub fn scales(search: &Search, draft: &Draft) -> Vec<usize> {
    let job = search.job;
    let time = job
        .steps_through()
        .map(|own| (search.column(own), Curve::Line));
    let is_map =
        job.schema.has_few_inputs() && !(job.is_mixed() && roles::has_own_terms(search, draft));

    let is_scale = |&term: &usize| match &draft.terms[term].factors[..] {
        [(only, open)] if open.sigma && matches!(only.shape, Shape::Kernel(_)) => {
            let has_calendar = only.axes().any(|own| matches!(own.1, Curve::Calendar(_)));
            (is_map && !has_calendar) || (time.is_some() && only.axes().eq(time))
        }
        _ => false,
    };
    let mut terms = Vec::from_iter((0..draft.terms.len()).filter(is_scale));
    sort_by_number(&mut terms, |&term| {
        mean(
            draft.terms[term]
                .factor()
                .shape
                .sigma()
                .iter()
                .map(|sigma| sigma.ln()),
        )
    });
    terms
}

/// A scale below the finest, and one above the broadest.
pub fn with_another_scale(search: &Search, draft: &Draft) -> Vec<Draft> {
    let split = |term: usize, by: f64, share: f64, kernel: Kernel| {
        let mut new = draft.terms[term].clone().with_kernel(kernel);
        new.widen(by);
        new.weight *= share;

        let mut draft = draft.with_term(new);
        draft.terms[term].widen(if by < 1.0 {
            SCALE_RETREAT
        } else {
            1.0 / SCALE_RETREAT
        });
        draft
    };

    let scales = scales(search, draft);
    let finer = scales
        .first()
        .map(|&own| split(own, 1.0 / SCALE_GAP, FINER_SHARE, Kernel::Matern32));
    let broader = scales
        .last()
        .map(|&own| split(own, SCALE_GAP, 1.0, Kernel::Matern52));
    finer.into_iter().chain(broader).collect()
}

/// Drafts with the next rougher and the next smoother kernel in each factor of one term.
pub fn with_other_smoothness(draft: &Draft, term: usize) -> Vec<Draft> {
    let factors = draft
        .terms
        .get(term)
        .into_iter()
        .flat_map(|own| &own.factors);
    let mut drafts = Vec::new();

    for (index, (factor, open)) in factors.enumerate() {
        let Shape::Kernel(own) = &factor.shape else {
            continue;
        };
        let pairs = SMOOTHNESS_ORDER
            .array_windows()
            .flat_map(|&[a, b]| [(a, b), (b, a)]);
        for (_, kernel) in pairs.filter(|&(from, _)| open.sigma && from == own.kernel) {
            let mut other = draft.clone();
            other.terms[term].factors[index].0.shape = Shape::Kernel(Stationary {
                kernel,
                ..own.clone()
            });
            drafts.push(other);
        }
    }
    drafts
}

/// Drafts with a trend that may bend, and drafts with a straight one. The new term could explain all
/// of the target's variance. One draft keeps the other terms as they are. Another narrows the
/// broadest kernel, which may have been following the trend. `amplitude` is the draft's fitted
/// signal variance.
pub fn with_trends(search: &Search, draft: &Draft, amplitude: f64) -> [Vec<Draft>; 2] {
    let job = search.job;
    let is_tried = job.schema.has_few_inputs() || job.steps_through().is_some();
    let Some(time) = job.schema.time_input().filter(|_| is_tried) else {
        return Default::default();
    };

    let along = |sigma: f64| {
        let mut sigmas = vec![f64::INFINITY; job.schema.width()];
        sigmas[search.column(time)] = sigma;
        sigmas
    };
    let curve = Stationary::new(
        Kernel::Matern52,
        along(CURVE_EXTENTS * search.inputs[time].extent),
    );
    let line = Trend {
        center: job
            .rows
            .summary()
            .inputs
            .iter()
            .map(|input| input.mean)
            .collect(),
        sigma: along(search.inputs[time].unit),
    };

    [Shape::Kernel(curve), Shape::Trend(line)].map(|shape| {
        let mut term = DraftTerm::new(1.0 / amplitude, [Factor::new(shape)]);
        term.last_mut().1.sigma = false;

        let mut drafts = vec![draft.with_term(term)];
        if let Some(&broadest) = scales(search, draft).last() {
            let mut instead = drafts[0].clone();
            instead.terms[broadest].widen(1.0 / SCALE_GAP);
            instead.terms[broadest].weight /= SCALE_GAP;
            drafts.push(instead);
        }
        drafts
    })
}

/// Whether a term came from [`with_trends`].
pub fn is_trend(term: &DraftTerm) -> bool {
    !term.open().sigma
        && term
            .factor()
            .kernel()
            .is_none_or(|kernel| kernel == Kernel::Matern52)
}

/// The draft with its broadest rough kernel along the time made a random walk, whose steps are of
/// the same size and which never returns to a mean.
pub fn with_walk(search: &Search, draft: &Draft) -> Option<Draft> {
    let extent = search.inputs[search.job.steps_through()?].extent;
    let is_rough = |&term: &usize| {
        draft.kernel(term) == Some(Kernel::Matern12)
            && draft.terms[term].factor().columns.used.len() == 1
    };
    let rough = scales(search, draft).into_iter().rfind(is_rough)?;

    let mut draft = draft.clone();
    let term = &mut draft.terms[rough];
    let by = (2.0 * CURVE_EXTENTS * extent / term.factor().shape.sigma()[0]).max(1.0);
    term.widen(by);
    term.weight *= by;
    term.last_mut().1.sigma = false;
    Some(draft)
}

/// Drafts with a cycle. One keeps the other terms as they are. If there is just one kernel, another
/// restarts it, since it may have been imitating the cycle.
pub fn with_cycle(search: &Search, draft: &Draft, amplitude: f64, peak: Peak) -> Vec<Draft> {
    let schema = search.job.schema;

    // The pattern may change along a map and from series to series, but not with a table's inputs.
    let extent = |input: usize| {
        let own = &search.inputs[input];
        let is_key = schema
            .roles
            .series
            .iter()
            .flatten()
            .any(|&key| key == input);
        let is_used = own.columns.start == peak.column
            || is_key
            || !search.job.is_mixed() && schema.has_few_inputs();
        if is_used && own.unit.is_finite() {
            own.extent
        } else {
            f64::INFINITY
        }
    };
    let extents = schema.expand(&Vec::from_iter((0..search.inputs.len()).map(extent)));

    let cycle = Cycle::new(peak.column, peak.period, START_SMOOTHNESS, extents.clone());
    let mut term = DraftTerm::new(
        peak.variance / amplitude,
        [Factor::new(Shape::Cycle(cycle))],
    );
    term.last_mut().1.period = !peak.is_of_calendar;
    let mut drafts = vec![draft.with_term(term)];

    if let [only] = scales(search, draft)[..] {
        let mut afresh = drafts[0].clone();
        let term = &mut afresh.terms[only];
        let sigma = term
            .factor()
            .columns
            .used
            .iter()
            .map(|&own| search.inputs[schema.input_of(own)].extent);
        term.last_mut().0.shape = Shape::Kernel(Stationary::new(Kernel::Matern12, sigma.collect()));
        term.weight = 1.0 / amplitude;

        if afresh.is_lambda_open {
            afresh.lambda = FRESH_LAMBDA * peak.variance / amplitude;
        }
        drafts.push(afresh);
    }
    drafts
}

/// If a term is a cycle whose period is nearly a year or a whole number, the draft with the period
/// fixed at that value.
pub fn with_round_period(search: &Search, draft: &Draft, term: usize) -> Option<Draft> {
    let mut draft = draft.clone();
    let (
        Factor {
            shape: Shape::Cycle(cycle),
            ..
        },
        open,
    ) = draft.terms[term].last_mut()
    else {
        return None;
    };

    let schema = search.job.schema;
    let is_date = schema.inputs[schema.input_of(cycle.column)].kind == Kind::Date;
    let mut periods = is_date
        .then_some(DAYS_PER_YEAR)
        .into_iter()
        .chain([cycle.period.round()]);
    cycle.period = periods.find(|period| (period / cycle.period - 1.0).abs() < MOST_ROUNDING)?;
    std::mem::take(&mut open.period).then_some(draft)
}

/// The draft without one term. If that is a trend, the broadest kernel may have to take its place,
/// as it is or as a rough one.
pub fn without_term(search: &Search, draft: &Draft, term: usize) -> Vec<Draft> {
    let mut smaller = draft.clone();
    let dropped = smaller.terms.remove(term);
    let mut drafts = vec![smaller.clone()];

    if is_trend(&dropped)
        && let Some(&broadest) = scales(search, &smaller).last()
    {
        smaller.terms[broadest].widen(SCALE_GAP);
        smaller.terms[broadest].weight *= SCALE_GAP;
        drafts.push(smaller.clone().with_kernel(broadest, Kernel::Matern12));
        drafts.push(smaller);
    }
    drafts
}
