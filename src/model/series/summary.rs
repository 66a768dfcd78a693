//! What can be said of the members: what they agree on, and the leading one as an ordinary
//! covariance.

use super::weigh::LinkedKernel;
use super::{LINKS, Series, SeriesModel};
use crate::data::Dataset;
use crate::kernel::{Columns, Covariance, Factor, Shape, Trend, WeightedTerm};
use crate::model::Link;
use crate::numeric::statistics::{mean, range};
use crate::numeric::{Matrix, Moments, dense};

impl Series {
    /// The places of its values, less those of any shocks.
    pub(super) fn usual_places(&self) -> Vec<usize> {
        let is_shocked = |place: &usize| self.events.iter().any(|event| event.covers(*place));
        let places = self.history.observed();
        places.filter(|place| !is_shocked(place)).collect()
    }
}

impl SeriesModel {
    /// How often each member was drawn, by its number.
    fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; LINKS.len() * self.kernels.weights.nrows()];
        for member in self.series.iter().flat_map(|own| &own.draws) {
            counts[usize::from(member.0)] += 1;
        }
        counts
    }

    /// How many series fit their logarithms with three quarters of their members or more.
    pub fn count_with_logarithms(&self) -> usize {
        let is_mostly_log = |series: &&Series| {
            let of_logs = series.draws.iter().filter(|own| own.link() == Link::Log);
            4 * of_logs.count() > 3 * series.draws.len()
        };
        self.series.iter().filter(is_mostly_log).count()
    }

    /// How many series are sure of a cycle with this `period`, in the units of the time: they have
    /// seen it come round, and all their members have it.
    pub fn count_with_cycle(&self, period: f64) -> usize {
        let has_cycle = |kernel: usize| {
            let terms = self.kernels.terms(kernel, 0, 1, 0.0);
            let mut shapes = terms.factors().map(|factor| &factor.shape);
            shapes.any(|shape| matches!(shape, Shape::Cycle(cycle) if cycle.period == period))
        };
        let by_kernel = Vec::from_iter((0..self.kernels.weights.nrows()).map(has_cycle));
        let is_sure = |series: &&Series| {
            let span = series.history.lags()[series.history.len() - 1] * self.steps.length;
            let mut draws = series.draws.iter();
            span > period && draws.len() > 0 && draws.all(|own| by_kernel[own.kernel()])
        };
        self.series.iter().filter(is_sure).count()
    }

    /// The share by which a typical series grows when one of the [inputs](Self::inputs) rises by
    /// one.
    pub fn typical_effect(&self, input: usize) -> f64 {
        match 2 * self.count_with_logarithms() > self.series.len() {
            true => self.effects.prior(Link::Log, input).mean.exp_m1(),
            false => self.effects.prior(Link::Identity, input).mean,
        }
    }

    /// The encoded rows of one series that were fitted, the latest first, less any shocks if
    /// `are_usual`.
    pub fn rows_of(&self, place: usize, are_usual: bool) -> Dataset {
        let series = &self.series[place];
        let history = &series.history;
        let places = match are_usual {
            true => series.usual_places(),
            false => history.observed().collect(),
        };

        let lags = history.lags();
        let mut x = dense::take_rows(self.ends.view(), &vec![place; places.len()]);
        for (row, &own) in dense::rows_mut(&mut x).zip(&places) {
            row[self.layout.time] = self.time_at_lag(place, lags[own]);
            for (input, &column) in self.layout.inputs.iter().enumerate() {
                row[column] = history.inputs[[own, input]];
            }
        }
        let y = Matrix::from_shape_fn((places.len(), 1), |(row, _)| history.values[places[row]]);
        Dataset::new(x, y, None)
    }

    /// The covariance, λ and link of the member that was drawn most often, and the rows of the
    /// series that drew it most.
    pub fn leader(&self) -> (Covariance, f64, Link, Dataset) {
        let counts = self.counts();
        let most = (0..counts.len()).rev().max_by_key(|&own| counts[own]);
        let member = LinkedKernel(most.unwrap_or(0) as u16);
        let draws = |&place: &usize| {
            let series = &self.series[place];
            let count = series.draws.iter().filter(|&&own| own == member).count();
            (count, series.obstacle() != Some(super::Obstacle::TooLarge))
        };
        let rows = self.rows_of((0..self.series.len()).max_by_key(draws).unwrap_or(0), true);

        let (time, width) = (self.layout.time, self.ends.ncols());
        let center = mean(rows.x.column(time).iter().copied());
        let mut terms = self
            .kernels
            .terms(member.kernel(), time, width, center)
            .terms;
        let noise = self.kernels.noise(member.kernel());
        terms.extend(self.term_of_inputs(&rows, noise));
        if !self.layout.keys.used.is_empty() {
            let same = Factor::same(self.layout.keys.used.iter().copied(), width);
            terms
                .iter_mut()
                .for_each(|term| term.factors.insert(0, same.clone()));
        }
        (Covariance::sum(terms), noise, member.link(), rows)
    }

    /// A plane in the other inputs, which is loose enough for the rows to settle it.
    fn term_of_inputs(&self, rows: &Dataset, noise: f64) -> Option<WeightedTerm> {
        let inputs = &self.layout.inputs;
        let column = |&input: &usize| rows.x.column(input);
        let extent = |input: &usize| {
            let (least, greatest) = range(column(input).iter().copied());
            if greatest > least {
                greatest - least
            } else {
                1.0
            }
        };
        let trend = Trend {
            center: inputs
                .iter()
                .map(|own| Moments::of(column(own)).mean)
                .collect(),
            sigma: inputs.iter().map(extent).collect(),
        };
        let factor = Factor {
            columns: Columns::lines(inputs.iter().copied(), self.ends.ncols()),
            shape: Shape::Trend(trend),
        };
        (!inputs.is_empty()).then(|| WeightedTerm {
            weight: noise * rows.y.len() as f64,
            factors: vec![factor],
        })
    }
}
