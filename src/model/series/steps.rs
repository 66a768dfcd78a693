//! The steps in which series move, and the cycles that such steps may show.

use serde::{Deserialize, Serialize};

use crate::data::calendar::mean_step;
use crate::data::roles::STEP_TOLERANCE;
use crate::numeric::statistics::{mean, median};
use crate::read::{DAYS_PER_YEAR, Kind};

/// The most steps of a series that are fitted: three years of days. The cost grows as their square.
pub const MOST_STEPS: usize = 1100;

/// A series is fitted on this many of its longest period, and on at least so many steps.
const PERIODS_FITTED: f64 = 5.0;
const FEWEST_STEPS_FITTED: usize = 160;

/// A period needs two steps, and must fit this many times into the steps that can be fitted.
const FEWEST_PERIODS: f64 = 2.5;

/// The periods of the calendar, in days.
const CALENDAR_PERIODS: [f64; 3] = [1.0, 7.0, DAYS_PER_YEAR];

/// The periods that plain numbers may count: quarters, weekdays, months, hours and weeks.
const COUNTED_PERIODS: [usize; 5] = [4, 7, 12, 24, 52];

/// Such a period is tried if the changes are correlated at its lag by this many standard errors.
const LEAST_CORRELATION_SCORE: f64 = 2.0;

/// Trends and wandering are measured by the year, but over no more steps than a year has weeks.
const MOST_STEPS_PER_UNIT: f64 = 52.0;

/// A series is on whole steps if this share of its times are.
const LEAST_SHARE_ON_STEPS: f64 = 0.8;

/// The step and the periods are found from this many series.
const SURVEYED_SERIES: usize = 1000;

/// The times and the values of one series, the latest first.
pub type Observations<'a> = (&'a [f64], &'a [f64]);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Steps {
    /// The mean length of one, in the units of the time.
    pub length: f64,
    /// The periods that a series may have, in steps, the shortest first.
    pub periods: Vec<f64>,
    /// The steps over which the size of a trend is measured.
    pub unit: f64,
}

impl Steps {
    /// The steps of some `series` along a time of this `kind`.
    pub fn of<'a>(series: impl ExactSizeIterator<Item = Observations<'a>>, kind: Kind) -> Self {
        let stride = series.len().div_ceil(SURVEYED_SERIES).max(1);
        let series = Vec::from_iter(series.step_by(stride));
        let length = step_length(&series, kind);

        let (periods, unit) = if kind == Kind::Date {
            let periods = CALENDAR_PERIODS.map(|days| days / length).into_iter();
            // Until it has come round, a cycle is only more wandering.
            let spans = series
                .iter()
                .map(|(times, _)| times[0] - times[times.len() - 1]);
            let longest =
                (spans.fold(0.0, f64::max) / length).min(MOST_STEPS as f64 / FEWEST_PERIODS);
            let can_be_seen = |period: &f64| (2.0..=longest).contains(period);
            (
                periods.filter(can_be_seen).collect(),
                DAYS_PER_YEAR / length,
            )
        } else {
            let period = counted_period(&series);
            (Vec::from_iter(period), period.unwrap_or(1.0))
        };
        Self {
            length,
            periods,
            unit: unit.clamp(1.0, MOST_STEPS_PER_UNIT),
        }
    }

    /// How many steps each of some `times` lies before the first. Months differ in length, so if
    /// nearly all are nearly whole numbers, those are made whole.
    pub fn lags(&self, times: &[f64]) -> Vec<f64> {
        let mut lags = Vec::from_iter(times.iter().map(|time| (times[0] - time) / self.length));
        let is_near = |lag: f64| (lag - lag.round()).abs() <= STEP_TOLERANCE;
        if mean(lags.iter().map(|&lag| f64::from(is_near(lag)))) >= LEAST_SHARE_ON_STEPS {
            lags.iter_mut()
                .filter(|lag| is_near(**lag))
                .for_each(|lag| *lag = lag.round());
        }
        lags
    }

    /// Whether they are weeks or shorter.
    pub fn are_fine(&self) -> bool {
        self.unit == MOST_STEPS_PER_UNIT
    }

    /// How many of the last steps are worth fitting.
    pub fn window(&self) -> usize {
        let longest = self.periods.last().copied().unwrap_or(0.0);
        ((PERIODS_FITTED * longest) as usize).clamp(FEWEST_STEPS_FITTED, MOST_STEPS)
    }

    /// The lag of the seasonal naive forecast: the shortest period, or one without any.
    pub fn season(&self) -> f64 {
        self.periods.first().map_or(1.0, |period| period.round())
    }

    /// Whether its numbers can be computed with. Only a file can fail this.
    pub fn is_valid(&self) -> bool {
        self.length > 0.0 && self.periods.iter().all(|&period| period >= 1.0)
    }
}

fn step_length(series: &[Observations], kind: Kind) -> f64 {
    let pairs = series.iter().flat_map(|(times, _)| times.array_windows());
    let mut gaps = Vec::from_iter(pairs.map(|[later, earlier]| later - earlier));
    gaps.retain(|&gap| gap > 0.0);
    if gaps.is_empty() {
        return 1.0;
    }

    // The lower median is a gap that occurs. Rounded times, such as 1949.083, need the mean too.
    let middle = median(gaps.iter().copied());
    let lower = gaps.iter().copied().filter(|&gap| gap <= middle);
    let usual = lower.fold(0.0, f64::max);
    gaps.retain(|gap| (gap / usual - 1.0).abs() <= STEP_TOLERANCE);
    mean_step(kind, usual).unwrap_or(mean(gaps))
}

/// The usual period at which the series' changes are most alike, if they clearly are at any.
fn counted_period(series: &[Observations]) -> Option<f64> {
    let score = |period: usize| {
        let scores = series
            .iter()
            .filter_map(|(_, values)| correlation_score(values, period));
        let scores = Vec::from_iter(scores);
        scores.iter().sum::<f64>() / (scores.len().max(1) as f64).sqrt()
    };
    let scored = COUNTED_PERIODS.map(|period| (score(period), period as f64));
    let best = scored.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
    (best.0 >= LEAST_CORRELATION_SCORE).then_some(best.1)
}

/// The autocorrelation of the changes in some `values` at a `lag`, over its standard error.
fn correlation_score(values: &[f64], lag: usize) -> Option<f64> {
    let changes = Vec::from_iter(values.array_windows().map(|[a, b]| a - b));
    let middle = mean(changes.iter().copied());
    let covariance = |lag: usize| -> f64 {
        let pairs = changes.iter().zip(changes.iter().skip(lag));
        pairs.map(|(a, b)| (a - middle) * (b - middle)).sum()
    };
    let score = covariance(lag) / covariance(0) * (changes.len() as f64).sqrt();
    (changes.len() > lag && score.is_finite()).then_some(score)
}
