//! What is asked of a model: at which rows, and with which columns.

use super::bars::ErrorBars;
use crate::data::Frame;
use crate::error::{Result, refuse};
use crate::model::{Model, check_probability};
use crate::text::{grouped, owned};

/// More draws than this are taken for a slip of the keyboard. Each is a column.
const MOST_SAMPLES: usize = 100_000;

#[derive(Clone, Debug)]
pub(crate) enum NewRows {
    Table(Frame),
    /// So many steps, with any table of future inputs.
    Ahead(usize, Option<Frame>),
    /// So many points along each input, with any row of inputs that are held.
    Grid(usize, Option<Frame>),
}

/// A question for [`Model::query`]: some rows, and what to give for each besides its prediction.
///
/// Error bars, quantiles and samples need a regression that was fitted with
/// [`Params::std`](crate::Params::std).
///
/// # Example
/// ```
/// use rff::{ErrorBars, Frame, Params, Query, Selection};
///
/// let days = (0..120).map(f64::from);
/// let sales = days.clone().map(|day| (day * day).sin().max(0.0).powi(2)).map(|size| (4.0 * size).round());
/// let frame = Frame::new().dates("day", days).numbers("sales", sales);
/// let model = Params::new().std(true).fit_table(&frame, &Selection::new(), &())?.into_model();
///
/// let each_day = model.query(&Query::ahead(7).quantiles([0.1, 0.9]).samples(100), &())?;
/// assert_eq!(each_day.to_numbers("quantile_0.1")?, [0.0; 7]);
///
/// let bars = ErrorBars::new().interval(0.9);
/// let week = model.query(&Query::ahead(7).bars(bars).total(), &())?;
/// assert!(week.to_numbers("upper")?[0] < each_day.to_numbers("quantile_0.9")?.iter().sum());
/// # Ok::<(), rff::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Query {
    pub(crate) rows: NewRows,
    pub(crate) bars: ErrorBars,
    pub(crate) quantiles: Vec<f64>,
    pub(crate) samples: usize,
    pub(crate) seed: u64,
    pub(crate) has_noise: bool,
    pub(crate) kept: Vec<String>,
    pub(crate) explains: bool,
    /// If totals are wanted, the columns that tell them apart.
    pub(crate) totals: Option<Vec<String>>,
}

impl Query {
    pub(crate) fn new(rows: NewRows) -> Self {
        Self {
            rows,
            bars: ErrorBars::new(),
            quantiles: Vec::new(),
            samples: 0,
            seed: 0,
            has_noise: true,
            kept: Vec::new(),
            explains: false,
            totals: None,
        }
    }

    /// The rows of a `frame`, as in [`Model::predict_table`].
    pub fn table(frame: &Frame) -> Self {
        Self::new(NewRows::Table(frame.clone()))
    }

    /// The next `steps` of each series, as in [`Model::ahead`].
    pub fn ahead(steps: usize) -> Self {
        Self::new(NewRows::Ahead(steps, None))
    }

    /// The same with the `future` of other inputs, as in [`Model::ahead_with`].
    pub fn ahead_with(steps: usize, future: &Frame) -> Self {
        Self::new(NewRows::Ahead(steps, Some(future.clone())))
    }

    /// A grid with `side` points along each input, as in [`Model::grid`].
    pub fn grid(side: usize) -> Self {
        Self::new(NewRows::Grid(side, None))
    }

    /// The same with some inputs `held`, as in [`Model::grid_at`].
    pub fn grid_at(side: usize, held: &Frame) -> Self {
        Self::new(NewRows::Grid(side, Some(held.clone())))
    }

    /// Adds the columns of these error bars.
    pub fn bars(mut self, bars: ErrorBars) -> Self {
        self.bars = bars;
        self
    }

    /// Adds a column such as `quantile_0.9` for each of these probabilities.
    pub fn quantiles(mut self, probabilities: impl IntoIterator<Item = f64>) -> Self {
        self.quantiles = probabilities.into_iter().collect();
        self
    }

    /// Adds so many joint draws of new observations, as the columns `sample_1`, `sample_2` and so on.
    pub fn samples(mut self, count: usize) -> Self {
        self.samples = count;
        self
    }

    /// The seed of the draws. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Whether bars, quantiles and samples include the noise. Without it they are of the underlying
    /// function. The default is `true`.
    pub fn noise(mut self, noise: bool) -> Self {
        self.has_noise = noise;
        self
    }

    /// Copies these columns of the table, such as ids and dates, in front of the results.
    pub fn keep(mut self, columns: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.kept = owned(columns);
        self
    }

    /// Whether to split each prediction into parts. `baseline` and the columns `effect_INPUT` add up to
    /// it, and so do `baseline` and the columns `term_…`. For a classifier they add up to the
    /// probability of the second of two classes, or of the predicted one of more.
    pub fn explain(mut self, explain: bool) -> Self {
        self.explains = explain;
        self
    }

    /// Gives the total over all the rows or, in a forecast, over the steps of each series. Its bars,
    /// quantiles and samples come from joint draws, and the column `rows` counts its rows.
    pub fn total(self) -> Self {
        self.total_by([""; 0])
    }

    /// As [`Self::total`], with a total for each value of these columns.
    pub fn total_by(mut self, columns: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.totals = Some(owned(columns));
        self
    }

    /// Whether it needs more than the predictions.
    pub(super) fn needs_beliefs(&self) -> bool {
        self.bars.std
            || self.bars.interval.is_some()
            || !self.quantiles.is_empty()
            || self.samples > 0
    }

    /// Refuses what makes no sense, or what the `model` cannot give.
    pub(crate) fn check(&self, model: &Model) -> Result<()> {
        let is_classifier = !model.classes().is_empty();
        if is_classifier && (self.samples > 0 || !self.quantiles.is_empty()) {
            refuse!("classes have no `quantile` or `samples`. Drop it, and use the probabilities.");
        }
        if self.needs_beliefs() {
            model.require_bars()?;
        }
        self.bars.interval.map_or(Ok(()), check_probability)?;
        for (place, &probability) in self.quantiles.iter().enumerate() {
            if !(probability > 0.0 && probability < 1.0)
                || self.quantiles[..place].contains(&probability)
            {
                refuse!(
                    "each `quantile` must be above 0 and below 1, and come once. Correct {probability}."
                );
            }
        }
        if self.samples > MOST_SAMPLES {
            refuse!(
                "`samples` takes at most {}. Lower it.",
                grouped(MOST_SAMPLES)
            );
        }
        if !self.has_noise && !self.needs_beliefs() {
            refuse!(
                "leaving out the noise changes no prediction. Add `std`, `interval`, `quantile` or `samples`."
            );
        }

        if self.totals.is_some() && is_classifier {
            refuse!("classes have no `total`. Drop it, and add up the probabilities.");
        }
        if self.totals.is_some() && !self.kept.is_empty() {
            refuse!(
                "a total has many rows, so `keep` has nothing to copy. Name the columns in `total_by`."
            );
        }
        if !self.kept.is_empty() && !matches!(self.rows, NewRows::Table(_)) {
            refuse!(
                "`keep` copies columns of a table. A forecast or a grid writes its own inputs, so drop it."
            );
        }
        Ok(())
    }

    /// The names of the quantities that [`Self::summaries`] gives.
    pub(super) fn summary_names(&self) -> Vec<String> {
        let mut names = Vec::from_iter(self.bars.std.then(|| "std".to_owned()));
        if self.bars.interval.is_some() {
            names.extend(["lower", "upper"].map(str::to_owned));
        }
        names.extend(self.quantiles.iter().map(|own| format!("quantile_{own}")));
        names
    }

    /// Those of one distribution.
    pub(super) fn summaries(&self, distribution: &impl Summarized) -> Vec<f64> {
        let mut values = Vec::from_iter(self.bars.std.then(|| distribution.std()));
        if let Some(probability) = self.bars.interval {
            let (lower, upper) = distribution.interval(probability);
            values.extend([lower, upper]);
        }
        values.extend(self.quantiles.iter().map(|&own| distribution.quantile(own)));
        values
    }
}

/// The distribution of one row, or the draws of a total.
pub(super) trait Summarized {
    fn std(&self) -> f64;
    fn quantile(&self, probability: f64) -> f64;

    fn interval(&self, probability: f64) -> (f64, f64) {
        (
            self.quantile(0.5 - 0.5 * probability),
            self.quantile(0.5 + 0.5 * probability),
        )
    }
}
