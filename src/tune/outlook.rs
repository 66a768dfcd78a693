//! The error away from the fitted rows, which random held-out rows do not show.
//!
//! A table that steps through time is cut off at several times and forecast. A map has squares cut
//! out, and a table of groups whole levels. The settings are those tuned on all the rows, so each is
//! a little optimistic.

use super::job::Job;
use super::residuals::Residuals;
use super::sample::{FOLDS, MOST_ROWS, Split};
use super::search::check::HORIZON;
use crate::data::validation::{Fold, Validation, gap_inputs, gap_ranks, group_ranks, times};
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::model::Settings;
use crate::model::geometry::shaped;
use crate::model::score::Scorecard;
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, dense};
use crate::solve::Loss;
use crate::solve::plan::FEW_ROWS;

/// With fewer rows than this, what is left after a cut says little about the whole.
const FEWEST_ROWS: usize = 30;

/// The shares of a series after which it is cut off. Where each fit is costly, only some are used.
const ORIGINS: [f64; 8] = [0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.9];

/// Errors are gathered up to these shares of the longest horizon.
const HORIZON_SHARES: [f64; 4] = [1.0 / 64.0, 1.0 / 16.0, 0.25, 1.0];

/// Fewer errors than this say too little. A horizon with so few is joined to the next.
pub const FEWEST_ERRORS: usize = 16;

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
    /// The errors in gaps of this width along each of the inputs that have gaps.
    Gaps(Vec<f64>, Errors),
    /// The errors for new levels of this input.
    NewLevels(usize, Errors),
}

/// What calibration needs of the fits behind an outlook: the residuals of each, with its
/// amplitudes. There are none without error bars.
pub type FarResiduals = Vec<(Residuals, Vec<f64>)>;

/// Held-out rows, and their predictions by a fit that did not see them.
struct Filled {
    held: Dataset,
    predictions: Matrix,
}

/// Each outlook that the roles of a regression call for.
pub fn measure(
    job: Job,
    settings: &Settings,
    sample: &Dataset,
) -> Result<Vec<(Outlook, FarResiduals)>> {
    let schema = job.schema;
    let is_measured = schema.classes().is_empty()
        && !job.params.shardable
        && job.validation() != Validation::Groups;
    if !is_measured || sample.len() < FEWEST_ROWS {
        return Ok(Vec::new());
    }

    let mut backtest = Backtest {
        job,
        settings: settings.for_trial(),
        residuals: Vec::new(),
    };
    backtest.settings.solving.std = job.params.solving.std;

    // A plain table's fit takes time as the square of its rows, which an aside does not warrant.
    let is_quick =
        schema.has_few_inputs() || job.is_mixed() || job.validation() != Validation::Random;
    let some = &sample.first(if is_quick { MOST_ROWS } else { FEW_ROWS });

    let mut all = Vec::new();
    if job.validation() == Validation::Forecast {
        let outlook = backtest.forecasts(sample)?;
        all.extend(backtest.finish(outlook));
    }
    if is_quick
        && !schema.is_series()
        && !gap_inputs(schema).is_empty()
        && (!job.is_mixed() || !schema.roles.place.is_empty())
    {
        let (ranks, widths) = gap_ranks(schema, some, settings.seed);
        let errors = backtest.cut_out(some, &ranks, "trying gaps")?;
        all.extend(backtest.finish(errors.map(|errors| Outlook::Gaps(widths, errors))));
    }
    if let Some(&group) = schema.roles.groups.first() {
        let ranks = group_ranks(schema, some, group, settings.seed);
        let errors = backtest.cut_out(some, &ranks, "trying new levels")?;
        all.extend(backtest.finish(errors.map(|errors| Outlook::NewLevels(group, errors))));
    }
    Ok(all)
}

struct Backtest<'a> {
    job: Job<'a>,
    settings: Settings,
    residuals: FarResiduals,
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
    fn finish(&mut self, outlook: Option<Outlook>) -> Option<(Outlook, FarResiduals)> {
        let residuals = std::mem::take(&mut self.residuals);
        Some((outlook?, residuals))
    }

    /// Fits one side of a fold, and predicts the first rows of the other. There is nothing if either
    /// has no rows, or if a log link takes a forecast past what a number can hold.
    fn fill(&mut self, sample: &Dataset, mut fold: Fold) -> Result<Option<Filled>> {
        if !fold.has_both_sides() {
            return Ok(None);
        }
        fold.held.truncate(MOST_SCORED);
        let Split { kept, held } = Split::of(sample, &fold);

        let model = self.settings.fit(&kept, self.job.schema)?;
        if let Some(variance) = &model.variance {
            let fitted = model.fitted_functions()(held.x.view());
            let seen = shaped(model.geometry.as_ref(), &held);
            let relative = variance.relative(&model.covariance, &model.features, seen.x.view());
            let residuals = Residuals::new(&self.settings, seen, fitted, relative - variance.noise);
            self.residuals
                .push((residuals, variance.amplitudes.clone()));
        }

        let predictions = model.scorer()(held.x.view()).ok();
        Ok(predictions.map(|predictions| Filled { held, predictions }))
    }

    fn forecasts(&mut self, sample: &Dataset) -> Result<Option<Outlook>> {
        let schema = self.job.schema;
        let Some(all) = times(schema, sample) else {
            return Ok(None);
        };
        let mut sorted = all.clone();
        sorted.sort_by(f64::total_cmp);

        let shares = match sample.len() {
            rows if rows > FEW_ROWS => vec![ORIGINS[3], ORIGINS[6]],
            rows if rows > FEW_ROWS / 2 => ORIGINS.into_iter().step_by(2).collect(),
            _ => ORIGINS.to_vec(),
        };
        let mut origins = Vec::from_iter(
            shares
                .iter()
                .map(|share| sorted[(share * sorted.len() as f64) as usize - 1]),
        );
        origins.dedup();

        // With very few times, a forecast still goes one step.
        let step_after = |&origin: &f64| {
            Some(sorted.get(sorted.partition_point(|&own| own <= origin))? - origin)
        };
        let longest = origins
            .iter()
            .filter_map(step_after)
            .fold(HORIZON * (sorted[sorted.len() - 1] - sorted[0]), f64::max);

        let task = Task::new("trying forecasts", origins.len());
        let mut by_horizon = HORIZON_SHARES.map(|_| Vec::new());
        for origin in origins {
            if let Some(filled) =
                self.fill(sample, Fold::forecast(&all, origin, origin + longest))?
            {
                let times = times(schema, &filled.held).unwrap_or_default();
                let horizon_of = |row: usize| {
                    HORIZON_SHARES[..3]
                        .partition_point(|share| share * longest < times[row] - origin)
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
                errors(sample, parts.iter()).filter(|errors| errors.rows >= FEWEST_ERRORS)
            {
                forecasts.push((share * longest, errors));
                parts.clear();
            }
        }
        Ok((!forecasts.is_empty()).then_some(Outlook::Forecasts(forecasts)))
    }

    /// The errors of rows that are cut out by their `ranks`, a tenth at a time. Where fits are
    /// cheap half of the rows are tried, and otherwise a tenth.
    fn cut_out(
        &mut self,
        sample: &Dataset,
        ranks: &[usize],
        label: &str,
    ) -> Result<Option<Errors>> {
        let is_cheap = sample.len()
            <= if self.job.schema.has_few_inputs() {
                FEW_ROWS
            } else {
                FEW_ROWS / 2
            };
        let fits = if is_cheap { FOLDS } else { 1 };
        let task = Task::new(label, fits);

        let mut parts = Vec::new();
        for set in 0..fits {
            let fold = Fold::new(ranks.len(), |row| ranks[row] % (2 * FOLDS) == set);
            parts.extend(self.fill(sample, fold)?);
            task.advance(1);
        }
        Ok(errors(sample, parts.iter()))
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
