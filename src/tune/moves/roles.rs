//! The terms that the time, the place and the groups call for.
//!
//! The *main* term is the kernel on the other inputs. The parts of the calendar join it, so that
//! they interact with those inputs.

use std::collections::HashSet;

use crate::kernel::{CalendarPart, Curve, Factor, Kernel};
use crate::numeric::statistics::median;
use crate::read::Kind;
use crate::solve::plan::MOST_DENSE_ROWS;
use crate::tune::search::Search;
use crate::tune::search::draft::{Draft, DraftTerm};

/// A part of the calendar is tried if the rows go round it this many times, and take at least three
/// places on it.
const FEWEST_ROUNDS: f64 = 1.5;

/// A new term starts with this share of the variance of the target, or of the term that it varies.
const START_SHARE: f64 = 0.15;

/// The bandwidth at which a short memory starts, in steps of the time.
const SHORT_STEPS: f64 = 3.0;

/// A sphere is tried if the place spans this many degrees. Over fewer it is nearly flat.
const FEWEST_DEGREES: f64 = 40.0;

/// The least λ at first, as a share of the variance, for a forecast with other inputs. The likelihood is
/// mostly about the next step, and may leave no noise at all. The effects of the other inputs would
/// then be learned from their quickest changes alone.
const LEAST_NOISE: f64 = 0.003;

type Axis = (usize, Curve, f64);

fn kernel_on(search: &Search, kernel: Kernel, axes: &[Axis]) -> Factor {
    Factor::on_axes(kernel, axes, search.job.schema.width())
}

fn axes_of(factor: &Factor) -> Vec<Axis> {
    let axes = factor.columns.axes().zip(factor.shape.sigma());
    axes.map(|((column, curve), &sigma)| (column, curve, sigma))
        .collect()
}

/// The rough kernel along some inputs, with bandwidths of so many of their units.
fn along(search: &Search, inputs: &[usize], units: f64) -> Factor {
    let axis = |&input: &usize| {
        (
            search.column(input),
            Curve::Line,
            units * search.inputs[input].unit,
        )
    };
    let axes = inputs.iter().map(axis).filter(|axis| axis.2.is_finite());
    kernel_on(search, Kernel::Matern12, &Vec::from_iter(axes))
}

fn same(search: &Search, inputs: &[usize]) -> Factor {
    let columns = inputs
        .iter()
        .flat_map(|&input| search.inputs[input].columns.clone());
    Factor::same(columns, search.job.schema.width())
}

/// Whether a column is neither a time that the table steps through, nor the place of its series.
pub fn is_other(search: &Search, column: usize) -> bool {
    let schema = search.job.schema;
    let input = schema.input_of(column);
    search
        .job
        .steps_through()
        .is_none_or(|time| input != time && !schema.roles.place.contains(&input))
}

pub fn main_term(search: &Search, draft: &Draft) -> Option<usize> {
    draft.terms.iter().position(|term| {
        let has_others = term
            .factor()
            .columns
            .used
            .iter()
            .any(|&own| is_other(search, own));
        term.factors.len() == 1
            && term.open().sigma
            && term.factor().kernel().is_some()
            && has_others
    })
}

/// Whether any term is on other columns than the main one, or it has more than lines.
pub fn has_own_terms(search: &Search, draft: &Draft) -> bool {
    let main = main_term(search, draft).map(|term| &draft.terms[term].factor().columns);
    draft
        .factors()
        .any(|factor| Some(&factor.columns) != main || !factor.columns.is_plain())
}

/// The distinct times of the rows to tune on, in order.
fn distinct_times(search: &Search, time: usize) -> Vec<f64> {
    let mut times = search.rows.x.column(search.column(time)).to_vec();
    times.sort_unstable_by(f64::total_cmp);
    times.dedup();
    times
}

/// Those of the `parts` that the dates tell apart and go round often enough.
fn calendar_axes(search: &Search, parts: &[CalendarPart]) -> Vec<Axis> {
    let schema = search.job.schema;
    let Some(time) = schema
        .time_input()
        .filter(|&own| schema.inputs[own].kind == Kind::Date)
    else {
        return Vec::new();
    };
    let times = distinct_times(search, time);

    let suits = |part: &&CalendarPart| {
        let places = HashSet::<u64>::from_iter(times.iter().map(|&own| part.of(own).to_bits()));
        let is_fine = times
            .windows(2)
            .any(|pair| pair[1] - pair[0] < 0.4 * part.days());
        search.inputs[time].extent >= FEWEST_ROUNDS * part.days() && places.len() >= 3 && is_fine
    };
    let axis = |part: &CalendarPart| {
        (
            search.column(time),
            Curve::Calendar(*part),
            2.0 * part.radius(),
        )
    };
    parts.iter().filter(suits).map(axis).collect()
}

const SEASONS: [CalendarPart; 3] = [
    CalendarPart::Hour,
    CalendarPart::Weekday,
    CalendarPart::DayOfYear,
];

/// The draft of one kernel, taken apart into a term for each role. `amplitude` is its fitted signal
/// variance.
pub fn with_own_terms(search: &Search, draft: &Draft, amplitude: f64) -> Vec<Draft> {
    let job = search.job;
    let place = &job.schema.roles.place;
    if !job.is_mixed() && (place.is_empty() || job.schema.has_few_inputs()) {
        return Vec::new();
    }

    let mut products: Vec<Vec<Factor>> = Vec::new();
    products.extend(
        job.level_sets()
            .iter()
            .map(|inputs| vec![same(search, inputs)]),
    );
    products.extend((!place.is_empty()).then(|| vec![along(search, place, 1.0)]));

    let mut split = draft.clone();
    split.terms[0].weight = 1.0;
    let mut share = START_SHARE / amplitude.max(1.0);

    if let Some(time) = job.steps_through() {
        let times = distinct_times(search, time);
        let step = median(
            times
                .windows(2)
                .map(|pair| pair[1] - pair[0])
                .chain([search.inputs[time].extent]),
        );
        let short = along(
            search,
            &[time],
            (SHORT_STEPS * step / search.inputs[time].unit).min(1.0),
        );
        let long = along(search, &[time], 2.0);

        // Each level and each place has a course of its own in time.
        // Those come first, so that they are the first to be dropped if the levels alone will do.
        for own in products.clone() {
            let in_time = if own[0].is_same() {
                along(search, &[time], 1.0)
            } else {
                short.clone()
            };
            products.insert(0, [own, vec![in_time]].concat());
        }
        products.extend([vec![short], vec![long]]);

        // One kernel along the time may have left the other inputs with no work, so they start afresh.
        let others = (0..search.inputs.len()).filter(|&own| {
            search.inputs[own].unit.is_finite() && is_other(search, search.column(own))
        });
        let others = Vec::from_iter(others.map(|own| &search.inputs[own]));
        let root = (others.len() as f64).sqrt().max(2.0);
        let mut axes = Vec::from_iter(others.iter().flat_map(|own| {
            own.columns
                .clone()
                .map(|column| (column, Curve::Line, root * own.unit))
        }));
        axes.extend(calendar_axes(search, &SEASONS));

        let main = || DraftTerm::new(1.0, [kernel_on(search, Kernel::Matern32, &axes)]);
        split.terms = Vec::from_iter((!axes.is_empty()).then(main));
        split.least_lambda = (!axes.is_empty()).then_some(LEAST_NOISE);
        share = START_SHARE;
        split.is_for_table = false;
        if split.is_lambda_open {
            split.lambda = START_SHARE * START_SHARE;
        }
    }

    split
        .terms
        .extend(products.into_iter().map(|own| DraftTerm::new(share, own)));
    let smooth = with_smooth_field(search, &split, draft);
    [split].into_iter().chain(smooth).collect()
}

/// The `split` draft with its product of the place and the time as smooth and as wide as the
/// `single` kernel was. Weather is often far smoother than a rough start would find.
fn with_smooth_field(search: &Search, split: &Draft, single: &Draft) -> Option<Draft> {
    let scales = single.covariance().finest_scales();
    let mut draft = split.clone();
    let is_field = |term: &&mut DraftTerm| term.factors.len() == 2 && !term.factors[0].0.is_same();
    let field = draft.terms.iter_mut().find(is_field)?;

    for (factor, _) in &mut field.factors {
        let axes = factor
            .axes()
            .map(|(column, curve)| (column, curve, scales[column]));
        *factor = kernel_on(search, single.kernel(0)?, &Vec::from_iter(axes));
    }
    field.weight = 1.0;
    Some(draft)
}

/// The draft with every factor on the place changed by `change`. It is given the factor's axes, of
/// which the place's are the first two.
fn with_place_changed(
    search: &Search,
    draft: &Draft,
    change: impl Fn(&mut Factor),
) -> Option<Draft> {
    let place = Vec::from_iter(
        search
            .job
            .schema
            .roles
            .place
            .iter()
            .map(|&own| search.column(own)),
    );
    let mut draft = draft.clone();
    let mut is_changed = false;

    for (factor, _) in draft.terms.iter_mut().flat_map(|term| &mut term.factors) {
        let mut axes = axes_of(factor);
        axes.sort_by_key(|axis| place.iter().position(|&own| own == axis.0).unwrap_or(2));
        let is_on_place = axes
            .iter()
            .take(2)
            .map(|axis| axis.0)
            .eq(place.iter().copied())
            && place.len() == 2;
        let is_alone = axes.len() == 2 || search.job.schema.has_few_inputs();

        if let Some(kernel) = factor.kernel().filter(|own| own.is_isotropic())
            && is_on_place
            && is_alone
            && factor.columns.is_plain()
        {
            *factor = kernel_on(search, kernel, &axes);
            change(factor);
            is_changed = true;
        }
    }
    is_changed.then_some(draft)
}

pub fn on_sphere(search: &Search, draft: &Draft) -> Vec<Draft> {
    let roles = &search.job.schema.roles;
    let is_wide = roles
        .place
        .iter()
        .any(|&own| search.inputs[own].extent >= FEWEST_DEGREES);
    let curved = with_place_changed(search, draft, |factor| {
        let latitude = factor.columns.used[1];
        factor.columns.curves[..2]
            .copy_from_slice(&[Curve::Longitude { latitude }, Curve::Latitude]);
    });
    Vec::from_iter(curved.filter(|_| roles.is_on_globe && is_wide))
}

/// Whether the place goes over half way round the globe. A flat map would then have a seam, which
/// shows only at the few rows beside it.
pub fn has_seam(search: &Search) -> bool {
    let longitude = search.job.schema.roles.place.first();
    longitude.is_some_and(|&own| search.inputs[own].extent > 180.0)
}

/// Whether it has so many rows of places by times that only their product can be summed fast.
pub fn needs_product(search: &Search) -> bool {
    let job = search.job;
    job.steps_through().is_some()
        && !job.schema.roles.place.is_empty()
        && job.rows.len() > MOST_DENSE_ROWS
}

pub fn with_slant(search: &Search, draft: &Draft) -> Vec<Draft> {
    Vec::from_iter(with_place_changed(search, draft, |factor| {
        factor.columns.slant = Some(0.0)
    }))
}

/// The draft with a copy of its main term, times another factor.
fn with_varied_main(search: &Search, draft: &Draft, by: Factor) -> Option<Draft> {
    let main = &draft.terms[main_term(search, draft)?];
    let mut varied = DraftTerm::new(START_SHARE * main.weight, [main.factor().clone(), by]);
    // The copy keeps its bandwidths, so that it costs few parameters.
    varied.factors[0].1.sigma = false;
    Some(draft.with_term(varied))
}

pub fn with_drift(search: &Search, draft: &Draft) -> Vec<Draft> {
    let time = search
        .job
        .steps_through()
        .filter(|_| has_own_terms(search, draft));
    Vec::from_iter(
        time.and_then(|time| with_varied_main(search, draft, along(search, &[time], 1.0))),
    )
}

pub fn with_slopes(search: &Search, draft: &Draft) -> Vec<Draft> {
    let sets = search.job.level_sets();
    Vec::from_iter(
        sets.iter()
            .filter_map(|inputs| with_varied_main(search, draft, same(search, inputs))),
    )
}

fn with_term_on(search: &Search, draft: &Draft, kernel: Kernel, axes: &[Axis]) -> Vec<Draft> {
    // The new term starts with as much variance as the noise, of which it may be a part.
    let term = DraftTerm::new(draft.lambda, [kernel_on(search, kernel, axes)]);
    let is_new = !draft
        .factors()
        .flat_map(Factor::axes)
        .any(|own| axes.iter().any(|axis| own == (axis.0, axis.1)));
    Vec::from_iter((is_new && !axes.is_empty()).then(|| draft.with_term(term)))
}

/// For a draft that has no calendar yet. A series has cycles for each part alone, and gains only
/// if its days differ by the weekday.
pub fn with_calendar(search: &Search, draft: &Draft) -> Vec<Draft> {
    let mut axes = calendar_axes(search, &SEASONS);
    if search.job.schema.is_series()
        && axes
            .first()
            .is_none_or(|axis| axis.1 != Curve::Calendar(CalendarPart::Hour))
    {
        axes.clear();
    }
    with_term_on(search, draft, Kernel::Matern32, &axes)
}

pub fn with_day_of_month(search: &Search, draft: &Draft) -> Vec<Draft> {
    let mut axes = calendar_axes(search, &[CalendarPart::Day]);
    axes.iter_mut().for_each(|axis| axis.2 = 1.0);
    with_term_on(search, draft, Kernel::Matern12, &axes)
}

pub fn without_calendar(search: &Search, draft: &Draft) -> Vec<Draft> {
    let Some(main) = main_term(search, draft) else {
        return Vec::new();
    };
    let mut draft = draft.clone();
    let (factor, _) = draft.terms[main].last_mut();

    let mut axes = axes_of(factor);
    axes.retain(|axis| !matches!(axis.1, Curve::Calendar(_)));
    let Some(kernel) = factor
        .kernel()
        .filter(|_| axes.len() < factor.columns.used.len())
    else {
        return Vec::new();
    };
    *factor = kernel_on(search, kernel, &axes);
    draft.is_for_table = draft.terms.len() == 1 && !search.job.schema.has_few_inputs();
    vec![draft]
}

/// The draft without a term that may be idle. The limit on λ goes with the main one.
pub fn without_idle_term(search: &Search, draft: &Draft, term: usize) -> Draft {
    let mut smaller = draft.clone();
    smaller.terms.remove(term);
    if main_term(search, &smaller).is_none() {
        smaller.least_lambda = None;
    }
    smaller
}

/// Whether a term is a level, a surface or the main one, in a table that has levels. The others could
/// imitate it among the rows, and would then fail at a new level. So it goes only if it is idle.
pub fn is_basic(search: &Search, draft: &Draft, term: usize) -> bool {
    let [(only, _)] = &draft.terms[term].factors[..] else {
        return false;
    };
    let place = search.job.schema.roles.place.first();
    let is_surface = place.is_some_and(|&own| only.columns.used.contains(&search.column(own)));
    !search.job.level_sets().is_empty()
        && (only.is_same() || is_surface || main_term(search, draft) == Some(term))
}
