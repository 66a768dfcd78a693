//! How far the errors of different series go together.
//!
//! Shops share their weather and their economy, so the total of many errs far more than if they were
//! independent. One correlation stands for all pairs: the one that gives the past changes of their
//! total the variance that they had.

use std::collections::BTreeMap;

use ndarray::Array1;

use super::SeriesModel;
use super::backtest::Lookup;
use crate::numeric::Moments;
use crate::numeric::statistics::mean;

/// The sum of some values and that of their squares.
#[derive(Default)]
struct Sums {
    values: f64,
    squares: f64,
}

impl Sums {
    fn add(&mut self, value: f64) {
        self.values += value;
        self.squares += value * value;
    }

    /// The sum of the products of any two of them.
    fn of_pairs(&self) -> f64 {
        self.values * self.values - self.squares
    }
}

impl SeriesModel {
    /// The whole steps from the end of the first series to a `time`.
    pub(super) fn step_at(&self, time: f64) -> f64 {
        ((time - self.ends[[0, self.layout.time]]) / self.steps.length).round()
    }

    /// The same to the end of one of the series.
    pub(super) fn last_step(&self, series: usize) -> f64 {
        self.step_at(self.ends[[series, self.layout.time]])
    }

    /// The correlation, from zero to one. It is that of changes over a season, less their mean, in
    /// which a cycle or a trend that the series share has no part.
    pub fn correlation(&self) -> f64 {
        // This unit keeps the squares from overflowing.
        let fitted = || (self.series.iter().enumerate()).filter(|own| own.1.obstacle().is_none());
        let sizes = fitted().flat_map(|own| own.1.history.observed_values().map(f64::abs));
        let unit = mean(sizes);

        // At each step, these are the sums of the changes and of their standard deviations.
        let mut by_step: BTreeMap<i64, (Sums, Sums)> = BTreeMap::new();
        for (place, series) in fitted() {
            let known = Lookup(series.history.lags_and_values());
            let changes = Vec::from_iter(known.changes(self.steps.season()));
            let moments = Moments::of(Array1::from_iter(changes.iter().map(|own| own.1)).view());

            for (lag, change) in changes {
                let step = (self.last_step(place) - lag).round() as i64;
                let (changes, deviations) = by_step.entry(step).or_default();
                changes.add((change - moments.mean) / unit);
                deviations.add(moments.deviation / unit);
            }
        }

        let covariance: f64 = by_step.values().map(|own| own.0.of_pairs()).sum();
        let greatest: f64 = by_step.values().map(|own| own.1.of_pairs()).sum();
        if greatest > 0.0 {
            (covariance / greatest).clamp(0.0, 1.0)
        } else {
            0.0
        }
    }
}
