//! Scores each series' forecasts beside the seasonal naive one, which repeats the last season, and
//! sets the width of the bars by them.

use std::iter::successors;

use super::forecast::Query;
use super::history::FEWEST_VALUES;
use super::parts::Parts;
use super::weigh::TRIAL_KERNELS;
use super::{SERIES_PER_THREAD, Series, SeriesModel};
use crate::data::Dataset;
use crate::error::Result;
use crate::model::bars::Belief;
use crate::model::score::{LEVEL, Z_95};
use crate::numeric::minimize::crossing;
use crate::numeric::progress::Task;
use crate::numeric::statistics::{mean, quantiles, root_mean_square};
use crate::numeric::{dense, parallel};
use crate::observer::check_cancelled;

/// A season of values is held out, within these limits, and never over a quarter of a series.
const HELD_VALUES: (usize, usize) = (6, 24);
const VALUES_PER_HELD_VALUE: usize = 4;

/// The future of a series is less like its past than any kernel expects, so the bars are widened by
/// this. Many series show their own factor, and this one then counts as that of so many more.
pub const USUAL_WIDENING: f64 = 1.1;
const USUAL_SERIES: f64 = 30.0;

/// The least and the greatest factor. The ends of all the series may fall in one calm or wild time.
const WIDENINGS: (f64, f64) = (0.75, 2.0);

/// Under a likelihood the factor is on the doubt about the mean alone, and may go further.
const WIDENINGS_OF_DOUBT: (f64, f64) = (0.5, 2.0);

/// A likelihood is judged on about this many ends, of which one series gives at most so many.
const SAMPLED_ENDS: usize = 300;
const MOST_CUTS: usize = 4;

/// The errors of one series over some rows that it had not seen.
#[derive(Clone, Debug)]
pub struct Errors {
    /// The mean absolute error over that of the seasonal naive forecast within the fitted values,
    /// unless that is zero. The second is the same for the seasonal naive forecast of these rows.
    pub mase: Option<f64>,
    pub naive_mase: Option<f64>,
    /// The mean of 200 |error| / (|actual| + |forecast|).
    pub smape: f64,
    pub rmse: f64,
    /// For each row, the size of its error in standard deviations.
    misses: Vec<f64>,
    /// The rows that are within their 95% intervals.
    covered: usize,
    total: Total,
}

/// The error in the total of some forecasts, and the standard deviations that it would have from
/// their doubt alone, if that were the same in all, and from their noise alone.
#[derive(Clone, Debug)]
struct Total {
    error: f64,
    doubt: f64,
    noise: f64,
}

impl Total {
    fn of(beliefs: &[Belief], errors: &[f64]) -> Self {
        let noise = |own: &Belief| own.spread() * own.noise_share.sqrt();
        Self {
            error: errors.iter().sum(),
            doubt: beliefs.iter().map(|own| own.without_noise().spread()).sum(),
            noise: beliefs.iter().map(noise).fold(0.0, f64::hypot),
        }
    }

    /// The size of the error in standard deviations, with a `factor` on the doubt.
    fn miss(&self, factor: f64) -> f64 {
        self.error.abs()
            / (factor * self.doubt)
                .hypot(self.noise)
                .max(f64::MIN_POSITIVE)
    }
}

impl Errors {
    pub fn rows(&self) -> usize {
        self.misses.len()
    }

    /// The share of the rows within their 95% intervals.
    pub fn coverage(&self) -> f64 {
        self.covered as f64 / self.rows() as f64
    }
}

/// The values of a history by their lags.
pub struct Lookup(pub Vec<(f64, f64)>);

impl Lookup {
    fn at(&self, lag: f64) -> Option<f64> {
        let found = self.0.binary_search_by(|own| own.0.total_cmp(&lag));
        found.ok().map(|place| self.0[place].1)
    }

    /// Each change over a `season`, after the lag at which it ends.
    pub fn changes(&self, season: f64) -> impl Iterator<Item = (f64, f64)> {
        let change = move |&(lag, value): &(f64, f64)| Some((lag, value - self.at(lag + season)?));
        self.0.iter().filter_map(change)
    }

    /// The mean size of those. Without two values so far apart, it is that of the change from one
    /// value to the next.
    fn scale(&self, season: f64) -> f64 {
        let changes = Vec::from_iter(self.changes(season).map(|(_, change)| change.abs()));
        if changes.is_empty() {
            return mean(self.0.array_windows().map(|[a, b]| (a.1 - b.1).abs()));
        }
        mean(changes)
    }

    /// The latest value that is whole seasons before a `lag`, or else the latest of all.
    fn naive(&self, lag: f64, season: f64) -> f64 {
        let first = lag.round() + season * (-lag.round() / season).ceil().max(1.0);
        let earlier = (0..self.0.len()).map(|seasons| first + season * seasons as f64);
        let mut known = earlier.filter_map(|lag| self.at(lag));
        known.next().unwrap_or(self.0[0].1)
    }
}

/// The size of the error of a `belief` in standard deviations.
fn miss((belief, &actual): (&Belief, &f64)) -> f64 {
    match (belief.link.apply(actual) - belief.middle).abs() {
        0.0 => 0.0,
        // A value with no logarithm is outside every interval.
        error if error.is_nan() => f64::MAX,
        error => (error / belief.deviation).min(f64::MAX),
    }
}

impl SeriesModel {
    /// The errors of the `beliefs` for a query whose rows have these `actual` values.
    fn errors(&self, query: &Query, beliefs: &[Belief], actual: &[f64]) -> Errors {
        let known = Lookup(query.series.history.lags_and_values());
        let season = self.steps.season();
        let scale = known.scale(season);
        let scaled = |forecasts: &[f64]| {
            let errors = forecasts.iter().zip(actual).map(|(own, y)| (own - y).abs());
            Some(mean(errors) / scale).filter(|own| own.is_finite())
        };

        let forecasts = Vec::from_iter(beliefs.iter().map(|own| own.median()));
        let naive = Vec::from_iter(query.lags.iter().map(|&lag| known.naive(lag, season)));
        let relative = |(own, y): (&f64, &f64)| {
            let size = (own.abs() + y.abs()).max(f64::MIN_POSITIVE);
            200.0 * ((own - y).abs() / size).min(1.0)
        };
        let errors = Vec::from_iter(forecasts.iter().zip(actual).map(|(own, y)| own - y));
        let is_covered = |&(&own, &y): &(&Belief, &f64)| self.predictive(own).covers(y, LEVEL);
        Errors {
            rmse: root_mean_square(&errors),
            total: Total::of(beliefs, &errors),
            mase: scaled(&forecasts),
            naive_mase: scaled(&naive),
            smape: mean(forecasts.iter().zip(actual).map(relative)),
            misses: beliefs.iter().zip(actual).map(miss).collect(),
            covered: beliefs.iter().zip(actual).filter(is_covered).count(),
        }
    }

    /// How many of a series' last values are held out.
    fn held_count(&self, series: &Series) -> usize {
        let wanted = (self.steps.season() as usize).clamp(HELD_VALUES.0, HELD_VALUES.1);
        let spare = series.rows().saturating_sub(FEWEST_VALUES);
        wanted.min(series.rows() / VALUES_PER_HELD_VALUE).min(spare)
    }

    /// For each of some `series` that is long enough, the beliefs of a fit without its last values,
    /// the latest first, and their errors. The effects that all share are not learned again.
    pub fn forecast_ends(
        &self,
        series: &[Series],
        parts: &Parts,
    ) -> Vec<Option<(Vec<Belief>, Errors)>> {
        let cut = series
            .iter()
            .map(|own| own.history.without_last(self.held_count(own)));
        let cut = cut.map(|(history, moved)| (Series::unfitted(history), moved));
        let (mut earlier, moves): (Vec<Series>, Vec<f64>) = cut.unzip();
        parts.settle(self, &mut earlier, TRIAL_KERNELS);

        let mut queries = Vec::new();
        let mut actual = Vec::new();
        for ((whole, series), moved) in series.iter().zip(&earlier).zip(moves) {
            let history = &whole.history;
            let held = Vec::from_iter(history.observed().take(self.held_count(whole)));
            let lags = history.lags();
            actual.push(Vec::from_iter(held.iter().map(|&own| history.values[own])));
            queries.push(Query {
                series,
                lags: held.iter().map(|&own| lags[own] - moved).collect(),
                inputs: dense::take_rows(history.inputs.view(), &held),
            });
        }

        let all = queries.iter().zip(self.forecast(&queries)).zip(actual);
        let scored = all.map(|((query, beliefs), actual)| {
            let errors = (!actual.is_empty()).then(|| self.errors(query, &beliefs, &actual))?;
            Some((beliefs, errors))
        });
        scored.collect()
    }

    /// The beliefs about the held-out ends of a sample of the series, each with its true value. A few
    /// series are each cut off at several times.
    pub fn sample_of_ends(&self) -> Vec<(Belief, f64)> {
        let stride = self.series.len().div_ceil(SAMPLED_ENDS);
        let cuts = (SAMPLED_ENDS / self.series.len()).clamp(1, MOST_CUTS);
        let earlier = |own: &Series| {
            Some(Series::unfitted(
                own.history.without_last(self.held_count(own)).0,
            ))
        };
        let sample = self.series.iter().step_by(stride);
        let sample = Vec::from_iter(
            sample.flat_map(|own| successors(Some(own.clone()), earlier).take(cuts)),
        );

        let mut all = Vec::new();
        for (series, found) in sample
            .iter()
            .zip(self.forecast_ends(&sample, &Parts::default()))
        {
            let beliefs = found.into_iter().flat_map(|own| own.0);
            all.extend(beliefs.zip(series.history.observed_values()));
        }
        all
    }

    /// Finds those errors for all the series, and widens the bars until they would have held.
    pub(super) fn backtest(&mut self, parts: &Parts) -> Result<()> {
        let task = Task::new("forecasting the ends of the series", self.series.len());
        let mut all = Vec::new();
        for some in self.series.chunks(SERIES_PER_THREAD * parallel::threads()) {
            check_cancelled()?;
            let found = self.forecast_ends(some, parts).into_iter();
            all.extend(found.map(|own| Some(own?.1)));
            task.advance(some.len());
        }

        self.widen(&mut all);
        self.errors = all;
        Ok(())
    }

    /// Sets the factor on the bars by the `errors` of each series.
    fn widen(&mut self, errors: &mut [Option<Errors>]) {
        let of_fitted = errors
            .iter()
            .zip(&self.series)
            .filter(|own| own.1.obstacle().is_none());
        let scored = Vec::from_iter(of_fitted.filter_map(|own| own.0.as_ref()));
        if scored.is_empty() {
            return;
        }
        let trust = scored.len() as f64 / (scored.len() as f64 + USUAL_SERIES);

        // A likelihood fixes the noise, which hides the doubt in any one row but not in a total.
        if self.likelihood.is_some() {
            let holds = |factor: f64| {
                let [miss] = quantiles(scored.iter().map(|own| own.total.miss(factor)), [LEVEL]);
                miss <= Z_95
            };
            self.widening *=
                crossing(WIDENINGS_OF_DOUBT.0, WIDENINGS_OF_DOUBT.1, holds).powf(trust);
            return;
        }

        let [miss] = quantiles(scored.iter().flat_map(|own| &own.misses).copied(), [LEVEL]);
        let needed = (self.widening * miss / Z_95).clamp(WIDENINGS.0, WIDENINGS.1);
        let factor = (needed / self.widening).powf(trust);
        self.widening *= factor;
        for own in errors.iter_mut().flatten() {
            own.covered = own
                .misses
                .iter()
                .filter(|&miss| miss / factor <= Z_95)
                .count();
        }
    }

    /// For each series that has any of the `test` rows, its errors in this `target` there.
    pub fn test_errors(&self, test: &Dataset, target: usize) -> Vec<Option<Errors>> {
        let mut all = vec![None; self.series.len()];
        let (rows, queries) = self.queries(test.x.view());
        let scored = rows.iter().zip(&queries).zip(self.forecast(&queries));
        for (((place, rows), query), beliefs) in scored {
            let actual = Vec::from_iter(rows.iter().map(|&row| test.y[[row, target]]));
            all[*place] = Some(self.errors(query, &beliefs, &actual));
        }
        all
    }
}
