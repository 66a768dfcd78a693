//! The error away from the fitted rows, which random held-out rows do not show.
//!
//! A series is cut off at several times and forecast. A map has squares cut out, and they are
//! filled in. The settings are those tuned on all the rows, so both are a little optimistic.

use super::job::{Job, has_few_inputs};
use super::residuals::Residuals;
use super::sample::Split;
use super::search::blocks::HORIZON;
use crate::data::tiles::Tiles;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::model::Settings;
use crate::model::score::Scorecard;
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, dense};
use crate::solve::Loss;
use crate::solve::plan::FEW_ROWS;

/// With fewer rows than this, what is left after a cut says little about the whole.
const FEWEST_ROWS: usize = 30;

/// The shares of a series after which it is cut off. With more rows than a direct solve takes, each
/// fit is costly, and only `FEW_ORIGINS` are used.
const ORIGINS: [f64; 8] = [0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.9];
const FEW_ORIGINS: [f64; 2] = [0.65, 0.8];
/// Errors are gathered up to these shares of the longest horizon.
const HORIZON_SHARES: [f64; 4] = [1.0 / 64.0, 1.0 / 16.0, 0.25, 1.0];
/// A horizon with fewer errors than this says too little, and is joined to the next.
const FEWEST_PER_HORIZON: usize = 16;

/// The squares of a map are dealt into this many sets, and one set is cut out at a time.
const GAP_SETS: usize = 10;
/// So many sets are tried where fits are cheap, and otherwise one.
const GAP_FITS: usize = 5;
/// The most rows around the gaps. More would only settle detail that does not reach into them.
const MOST_ROWS_AROUND_GAPS: usize = 200_000;

/// The most rows that one fit is scored on.
const MOST_SCORED: usize = 3000;

/// The RMSE of each target over some rows.
pub struct Errors {
    pub rmse: Vec<f64>,
    pub rows: usize,
}

pub enum Outlook {
    /// For each horizon, the errors of forecasts from the last horizon up to that one.
    Forecasts(Vec<(f64, Errors)>),
    /// The errors in gaps of this width along each input.
    Gaps(Vec<f64>, Errors),
}

/// The outlook, and what calibration needs of the same fits.
pub struct Extrapolation {
    pub outlook: Outlook,
    /// Each fit's residuals, with its amplitudes. There are none without error bars.
    pub residuals: Vec<(Residuals, Vec<f64>)>,
}

/// Held-out rows, and their predictions by a fit that did not see them.
struct Filled {
    held: Dataset,
    predictions: Matrix,
}

/// The outlook of a series or a map. A table has none.
pub fn measure(job: Job, settings: &Settings, sample: &Dataset) -> Result<Option<Extrapolation>> {
    if !has_few_inputs(job) || job.params.shardable || sample.len() < FEWEST_ROWS {
        return Ok(None);
    }
    let mut backtest = Backtest {
        job,
        settings: settings.for_trial(),
        residuals: Vec::new(),
    };
    backtest.settings.solving.std = job.params.solving.std;

    let outlook = if job.schema.is_series() {
        backtest.forecasts(sample)?
    } else {
        backtest.gaps(sample)?
    };
    Ok(outlook.map(|outlook| Extrapolation {
        outlook,
        residuals: backtest.residuals,
    }))
}

struct Backtest<'a> {
    job: Job<'a>,
    settings: Settings,
    residuals: Vec<(Residuals, Vec<f64>)>,
}

fn errors<'a>(sample: &Dataset, parts: impl Iterator<Item = &'a Filled>) -> Option<Errors> {
    let mut card = Scorecard::new(Loss::Squared, sample);
    for part in parts {
        card.add(&part.predictions, part.held.block());
    }
    (card.rows() > 0).then(|| Errors {
        rmse: card.results().into_iter().map(|(rmse, _)| rmse).collect(),
        rows: card.rows(),
    })
}

impl Backtest<'_> {
    /// Fits `kept`, and predicts the first rows of `held`. There is nothing if either has no rows,
    /// or if a log link takes a forecast past what a number can hold.
    fn fill(&mut self, kept: &Dataset, held: &Dataset) -> Result<Option<Filled>> {
        if kept.len() == 0 || held.len() == 0 {
            return Ok(None);
        }
        let held = held.first(MOST_SCORED);
        let model = self.settings.fit(kept, self.job.schema)?;
        let fitted = model.fitted_functions()(held.x.view());

        if let Some(variance) = &model.variance {
            let relative = variance.relative(&model.covariance, &model.features, held.x.view());
            let residuals = Residuals::new(
                &self.settings,
                &held,
                fitted.clone(),
                relative - variance.noise,
            );
            self.residuals
                .push((residuals, variance.amplitudes.clone()));
        }
        let predictions = model.unlinked(fitted).ok();
        Ok(predictions.map(|predictions| Filled { held, predictions }))
    }

    fn forecasts(&mut self, sample: &Dataset) -> Result<Option<Outlook>> {
        let times = sample.x.column(0);
        let mut sorted = times.to_vec();
        sorted.sort_by(f64::total_cmp);
        let longest = HORIZON * (sorted[sorted.len() - 1] - sorted[0]);

        let origins: &[f64] = if sample.len() <= FEW_ROWS {
            &ORIGINS
        } else {
            &FEW_ORIGINS
        };
        let task = Task::new("trying forecasts", origins.len());
        let mut by_horizon = HORIZON_SHARES.map(|_| Vec::new());
        for share in origins {
            let origin = sorted[(share * sorted.len() as f64) as usize - 1];
            let Split { kept, held } = Split::new(sample, |row| times[row] > origin);
            let within = Split::new(&held, |row| held.x[[row, 0]] - origin <= longest).held;

            if let Some(filled) = self.fill(&kept, &within)? {
                let horizon_of = |row: usize| {
                    let ahead = filled.held.x[[row, 0]] - origin;
                    HORIZON_SHARES.partition_point(|share| share * longest < ahead)
                };
                for (horizon, parts) in by_horizon.iter_mut().enumerate() {
                    parts.push(filled.part(|row| horizon_of(row) == horizon));
                }
            }
            task.advance(1);
        }

        let mut forecasts = Vec::new();
        let mut parts = Vec::new();
        for (share, own) in HORIZON_SHARES.into_iter().zip(by_horizon) {
            parts.extend(own);
            if let Some(errors) =
                errors(sample, parts.iter()).filter(|errors| errors.rows >= FEWEST_PER_HORIZON)
            {
                forecasts.push((share * longest, errors));
                parts.clear();
            }
        }
        Ok((!forecasts.is_empty()).then_some(Outlook::Forecasts(forecasts)))
    }

    fn gaps(&mut self, sample: &Dataset) -> Result<Option<Outlook>> {
        let sample = &sample.first(MOST_ROWS_AROUND_GAPS);
        let tiles = Tiles::new(&sample.summary().inputs, sample.len());
        let ranks = tiles.random_ranks(sample.x.view(), self.settings.seed);
        let fits = if sample.len() <= FEW_ROWS {
            GAP_FITS
        } else {
            1
        };

        let task = Task::new("trying gaps", fits);
        let mut parts = Vec::new();
        for set in 0..fits {
            let Split { kept, held } = Split::new(sample, |row| ranks[row] % GAP_SETS == set);
            parts.extend(self.fill(&kept, &held)?);
            task.advance(1);
        }
        Ok(errors(sample, parts.iter()).map(|errors| Outlook::Gaps(tiles.widths, errors)))
    }
}

impl Filled {
    fn part(&self, is_taken: impl Fn(usize) -> bool) -> Self {
        let rows: Vec<usize> = (0..self.held.len()).filter(|&row| is_taken(row)).collect();
        Self {
            held: self.held.take(&rows),
            predictions: dense::take_rows(self.predictions.view(), &rows),
        }
    }
}
