//! Short series, each averaged over a fixed set of kernels.
//!
//! A few dozen values cannot choose their structure, so nothing is chosen. Every kernel of the set
//! is weighed by its likelihood, under the plain values and under their logarithms, and a series
//! keeps some draws of them as its *members*. The model is the series' last values and those draws.
//!
//! | module | its job |
//! |---|---|
//! | `gather`, `history`, `steps` | sort rows into series, and count their times in steps |
//! | `kernels` | the set, and the covariances of a series under it |
//! | `design`, `events`, `effects` | gaps, shocks, level shifts and other inputs, as regressors |
//! | `weigh` | the likelihoods, and the draws |
//! | `forecast`, `backtest` | beliefs at new rows, and their errors on held-out ends |
//! | `paths`, `correlation` | how the errors of forecasts move together, within a series and across them |
//! | `summary` | what the members agree on, and the leading one |
//! | `parts` | shares the weighing among machines |

mod backtest;
mod correlation;
mod design;
mod effects;
mod events;
mod file;
mod forecast;
mod gather;
mod history;
mod kernels;
mod parts;
mod paths;
mod steps;
mod summary;
#[cfg(test)]
mod tests;
mod weigh;

use std::collections::{BTreeMap, HashMap};

use ndarray::Array1;

pub use self::backtest::Errors;
use self::backtest::USUAL_WIDENING;
use self::design::{Design, LINKS};
use self::effects::Effects;
pub use self::events::Event;
pub use self::file::SavedSeries;
use self::forecast::Query;
pub use self::gather::Layout;
use self::history::History;
pub use self::history::{FEWEST_VALUES, Obstacle};
use self::kernels::{KERNELS, KernelSet};
pub use self::parts::Parts;
use self::steps::Steps;
pub use self::weigh::TEMPERING;
use self::weigh::{LinkedKernel, TRIAL_KERNELS, Weighed, weigh};
use super::bars::{Belief, Predictive};
use super::{Likelihood, Link};
use crate::data::Rows;
use crate::data::calendar::{steps_after, steps_before};
use crate::data::schema::Schema;
use crate::error::Result;
use crate::kernel::Shape;
use crate::numeric::progress::Task;
use crate::numeric::statistics::{median, root_mean_square};
use crate::numeric::{Matrix, Moments, View, parallel};
use crate::observer::check_cancelled;

/// Series are worked on this many at a time for each thread, which bounds the memory of the work.
const SERIES_PER_THREAD: usize = 2048;

/// A time within this share of a step of a whole one was only rounded differently.
const ROUNDING: f64 = 1e-3;

/// Events are proposed at most this often. They hide the kernels that would show them best, so the
/// second proposal is the sharper.
const EVENT_ROUNDS: usize = 2;

#[derive(Clone)]
pub struct Series {
    history: History,
    events: Vec<Event>,
    /// There are none if it gets the plain forecast.
    draws: Vec<LinkedKernel>,
    /// The logarithm of its mean likelihood. It is not saved.
    evidence: f64,
}

impl Series {
    fn unfitted(history: History) -> Self {
        Self {
            history,
            events: Vec::new(),
            draws: Vec::new(),
            evidence: f64::NEG_INFINITY,
        }
    }

    /// The number of values that were fitted.
    pub fn rows(&self) -> usize {
        self.history.observed().count()
    }

    pub fn events(&self) -> &[Event] {
        &self.events
    }

    pub fn evidence(&self) -> f64 {
        self.evidence
    }

    /// Why it gets the plain forecast, if it does.
    pub fn obstacle(&self) -> Option<Obstacle> {
        let cause = || self.history.obstacle().unwrap_or(Obstacle::TooLarge);
        self.draws.is_empty().then(cause)
    }
}

/// How series are to be fitted.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// Without one, both are weighed.
    pub link: Option<Link>,
    pub likelihood: Option<Likelihood>,
    pub parts: &'a Parts,
    /// Whether the fit is only to be scored.
    pub is_trial: bool,
}

/// The series of one target.
#[derive(Clone)]
pub struct SeriesModel {
    layout: Layout,
    steps: Steps,
    kernels: KernelSet,
    effects: Effects,
    /// The links that were weighed.
    links: Vec<Link>,
    /// That of counts, amounts or shares. Each series has its own noise, in place of its dispersion.
    pub likelihood: Option<Likelihood>,
    pub series: Vec<Series>,
    /// The encoded inputs of the latest row of each.
    pub ends: Matrix,
    /// The place of each, by its key.
    places: HashMap<u64, usize>,
    /// The size of a step's change in a typical series, as a share of its values.
    typical_change: f64,
    /// The factor on every standard deviation.
    widening: f64,
    /// For each of many series, its errors on its held-out end. They are not saved.
    pub errors: Vec<Option<Errors>>,
    /// The rows that were averaged with another of the same series and step. It is not saved.
    pub merged_rows: usize,
}

fn places(layout: &Layout, ends: &Matrix) -> HashMap<u64, usize> {
    layout.keys.keys(ends.view()).into_iter().zip(0..).collect()
}

fn typical_change(histories: &[History]) -> f64 {
    let of_series = |history: &History| {
        let values = Vec::from_iter(history.observed_values());
        let changes = Vec::from_iter(values.array_windows().map(|[a, b]| a - b));
        root_mean_square(&changes) / root_mean_square(&values)
    };
    let all = histories.iter().filter(|own| own.len() > 1).map(of_series);
    let all = Vec::from_iter(all.filter(|change| change.is_finite()));
    // With nothing to go by, a value may change by all that it is.
    if all.is_empty() { 1.0 } else { median(all) }
}

impl SeriesModel {
    /// The series of one `target`, as yet without members.
    pub fn unfitted(
        rows: &dyn Rows,
        schema: &Schema,
        layout: &Layout,
        target: usize,
        request: Request,
    ) -> Result<Self> {
        let gathered = gather::gather(rows, schema, layout, target)?;
        let kernels = KernelSet::new(
            &gathered.steps,
            !schema.roles.many_series,
            request.likelihood.is_some(),
        );
        let units = schema.units(&rows.summary().inputs);
        let units = Vec::from_iter(layout.inputs.iter().map(|&column| units[column]));

        Ok(Self {
            effects: Effects::learn(&kernels, &gathered.histories, &units),
            typical_change: typical_change(&gathered.histories),
            places: places(layout, &gathered.ends),
            widening: USUAL_WIDENING,
            errors: Vec::new(),
            links: request.link.map_or(LINKS.to_vec(), |only| vec![only]),
            layout: layout.clone(),
            steps: gathered.steps,
            ends: gathered.ends,
            merged_rows: gathered.merged_rows,
            series: gathered
                .histories
                .into_iter()
                .map(Series::unfitted)
                .collect(),
            likelihood: request.likelihood,
            kernels,
        })
    }

    /// Fits one `target`.
    pub fn fit(
        rows: &dyn Rows,
        schema: &Schema,
        layout: &Layout,
        target: usize,
        request: Request,
    ) -> Result<Self> {
        let mut model = Self::unfitted(rows, schema, layout, target, request)?;
        let mut series = std::mem::take(&mut model.series);

        let most_kernels = if request.is_trial {
            TRIAL_KERNELS
        } else {
            KERNELS
        };
        let task = Task::new("weighing kernels for the series", series.len());
        for some in series.chunks_mut(SERIES_PER_THREAD * parallel::threads()) {
            check_cancelled()?;
            request.parts.settle(&model, some, most_kernels);
            task.advance(some.len());
        }
        drop(task);
        model.series = series;
        if schema.roles.many_series && !request.is_trial {
            model.backtest(request.parts)?;
        }
        Ok(model)
    }

    /// Weighs each history with the events that go with it.
    fn weigh(&self, series: &[(&History, &[Event])], most_kernels: usize) -> Vec<Option<Weighed>> {
        let designs = Vec::from_iter(
            series
                .iter()
                .map(|(history, events)| Design::new(history, events, &self.effects, &self.links)),
        );
        let histories = series.iter().map(|own| own.0);
        weigh(
            &self.kernels,
            &Vec::from_iter(histories.zip(&designs)),
            most_kernels,
        )
    }

    /// Gives each of some `series` its events and its draws.
    fn settle(&self, series: &mut [&mut Series], most_kernels: usize) {
        let plain = Vec::from_iter(series.iter().map(|own| (&own.history, &[][..])));
        let mut open = Vec::new();
        for (place, weighed) in self.weigh(&plain, most_kernels).into_iter().enumerate() {
            if let Some(weighed) = weighed {
                series[place].draws = weighed.draws;
                series[place].evidence = weighed.evidence;
                open.push((place, weighed.likeliest, Vec::new()));
            }
        }

        for _ in 0..EVENT_ROUNDS {
            let proposed = parallel::map(open, |(place, likeliest, tried)| {
                let history = &series[place].history;
                let events = events::propose(&self.kernels, history, &self.effects, likeliest);
                (!events.is_empty() && events != tried).then_some((place, events))
            });
            let proposed = Vec::from_iter(proposed.into_iter().flatten());
            let with_events = proposed
                .iter()
                .map(|own| (&series[own.0].history, &own.1[..]));
            let weighed = self.weigh(&Vec::from_iter(with_events), most_kernels);

            open = Vec::new();
            for ((place, events), weighed) in proposed.into_iter().zip(weighed) {
                let Some(weighed) = weighed else { continue };
                let own = &mut *series[place];
                let evidence = weighed.evidence - events::price(&events, &own.history);
                if evidence > own.evidence {
                    own.events.clone_from(&events);
                    own.draws = weighed.draws;
                    own.evidence = evidence;
                }
                open.push((place, weighed.likeliest, events));
            }
        }
    }

    /// The encoded columns of the other inputs that it uses.
    pub fn inputs(&self) -> &[usize] {
        &self.layout.inputs
    }

    /// The periods that its series may have, in the units of the time.
    pub fn periods(&self) -> Vec<f64> {
        let in_steps = self.steps.periods.iter();
        in_steps.map(|period| period * self.steps.length).collect()
    }

    /// The time that is `lag` steps before the end of one of the series, by the calendar.
    fn time_at_lag(&self, series: usize, lag: f64) -> f64 {
        let (kind, length) = (self.layout.time_kind, self.steps.length);
        let last = self.ends[[series, self.layout.time]];
        match (lag.fract() == 0.0, lag < 0.0) {
            (true, true) => steps_after(kind, last, length, -lag as usize),
            (true, false) => steps_before(kind, last, length, lag as usize),
            (false, _) => last - lag * length,
        }
    }

    /// The lag of any `time` in one of the series. Months differ in length, so it is interpolated
    /// between the whole steps on either side.
    fn lag_at(&self, series: usize, time: f64) -> f64 {
        let lag = (self.ends[[series, self.layout.time]] - time) / self.steps.length;
        let nearest = self.time_at_lag(series, lag.round());
        let other = self.time_at_lag(series, lag.round() + (nearest - time).signum());
        let rest = (nearest - time) / (nearest - other).abs();
        match rest.abs() {
            size if size < ROUNDING => lag.round(),
            size if size < 1.0 => lag.round() + rest,
            _ => lag,
        }
    }

    /// The time of a `place` in one of the series.
    pub fn time_at(&self, series: usize, place: usize) -> f64 {
        self.time_at_lag(series, self.series[series].history.lags()[place])
    }

    /// The length of a step, in the units of the time.
    pub fn step(&self) -> f64 {
        self.steps.length
    }

    /// A query for each known series among the encoded rows `x`. They come after the place of each
    /// one's series, with the indices of its rows.
    fn queries(&self, x: View) -> (Vec<(usize, Vec<usize>)>, Vec<Query<'_>>) {
        let mut groups: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (row, key) in self.layout.keys.keys(x).into_iter().enumerate() {
            if let Some(&place) = self.places.get(&key) {
                groups.entry(place).or_default().push(row);
            }
        }

        let Layout { time, inputs, .. } = &self.layout;
        let query = |(&place, rows): (&usize, &Vec<usize>)| {
            let lag = |&row: &usize| self.lag_at(place, x[[row, *time]]);
            let input = |(row, input): (usize, usize)| x[[rows[row], inputs[input]]];
            Query {
                series: &self.series[place],
                lags: rows.iter().map(lag).collect(),
                inputs: Matrix::from_shape_fn((rows.len(), inputs.len()), input),
            }
        };
        let queries = groups.iter().map(query).collect();
        (groups.into_iter().collect(), queries)
    }

    /// The distribution for one of its beliefs.
    pub fn predictive(&self, belief: Belief) -> Predictive<'static> {
        self.likelihood
            .map_or(Predictive::Normal(belief), |own| own.predictive(belief))
    }

    /// A belief for each encoded row. Its median is the prediction. A series that was never seen is
    /// taken to be anywhere among the ends of the known ones.
    pub fn beliefs(&self, x: View) -> Vec<Belief> {
        self.beliefs_without(x, &[])
    }

    /// What its cycles add to the prediction of each encoded row, if it may have any.
    pub fn cycles(&self, x: View) -> Option<Vec<f64>> {
        let shapes = &self.kernels.shapes;
        let is_cycle = |&shape: &usize| matches!(shapes[shape][0].shape, Shape::Cycle(_));
        let cycles = Vec::from_iter((0..shapes.len()).filter(is_cycle));
        let part = |(whole, rest): (Belief, Belief)| whole.median() - rest.median();
        (!cycles.is_empty()).then(|| {
            self.beliefs(x)
                .into_iter()
                .zip(self.beliefs_without(x, &cycles))
                .map(part)
                .collect()
        })
    }

    /// The beliefs with some `shapes` left out at the new rows. Only their medians mean anything then.
    fn beliefs_without(&self, x: View, shapes: &[usize]) -> Vec<Belief> {
        let latest = Array1::from_iter(self.series.iter().map(|own| own.history.values[0]));
        let latest = Moments::of(latest.view());
        let unknown = Belief {
            link: Link::Identity,
            middle: latest.mean,
            deviation: latest.deviation.hypot(self.typical_change * latest.mean),
            noise_share: 0.0,
        };

        let mut beliefs = vec![self.finished(unknown, latest.mean); x.nrows()];
        let (groups, queries) = self.queries(x);
        let rows = groups.into_iter().flat_map(|group| group.1);
        for (row, belief) in rows.zip(
            self.forecast_without(&queries, shapes)
                .into_iter()
                .flatten(),
        ) {
            beliefs[row] = belief;
        }
        beliefs
    }
}
