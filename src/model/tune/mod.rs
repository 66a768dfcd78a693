//! Chooses whatever the parameters leave open. `docs/fitting.md` gives the recipe in words.
//!
//! Every budget is a count of rows, columns or evaluations and never a time, so a seed fixes the outcome.

mod bandwidths;
mod budget;
mod estimate;
mod likelihood;
mod validation;

use std::collections::{HashMap, HashSet};

use self::bandwidths::Search;
pub use self::estimate::Estimate;
use self::validation::Validation;
use super::{Params, Settings};
use crate::data::schema::Schema;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::Method;
use crate::kernel::{Covariance, Kernel};
use crate::numeric::random::stream;
use crate::numeric::statistics::mean;
use crate::solve::Loss;

/// Tuning sees a sample of at most this many rows, or fewer if they hold this many values.
const MOST_ROWS: usize = 200_000;
const MOST_VALUES: usize = 10_000_000;
/// From this many rows on, one part is set aside to validate on. With fewer, each of five is in turn.
const ROWS_FOR_ONE_SPLIT: usize = 600;
const FOLDS: usize = 5;

pub struct Choice {
    pub settings: Settings,
    /// The score on rows that were kept from the fitting and from the search for bandwidths, if anything was tuned.
    pub estimate: Option<Estimate>,
}

/// The kernel, if its bandwidths were given.
pub fn given_covariance(params: &Params, rows: &dyn Rows, schema: &Schema) -> Option<Covariance> {
    let sigma = schema.expand(&params.given_sigma(rows, schema)?);
    Some(Covariance {
        kernel: params.kernel.unwrap_or(Kernel::Gaussian),
        sigma,
        bands: params.bands.clone(),
        terms: Vec::new(),
    })
}

fn given(params: &Params, rows: &dyn Rows, schema: &Schema) -> Result<Option<Settings>> {
    params.check(schema)?;
    Ok(given_covariance(params, rows, schema)
        .zip(params.lambda)
        .map(|(covariance, lambda)| Settings::new(params, covariance, lambda)))
}

/// The rows to tune on, in random order. Copies of a row become its weight: left apart, each would predict the
/// other perfectly, and pass for an absence of noise. Where targets take few values, rows repeat by chance.
fn sample(params: &Params, rows: &dyn Rows, schema: &Schema) -> Result<Dataset> {
    let sample = rows.sample(
        MOST_ROWS.min(MOST_VALUES / schema.width()),
        &mut stream(params.seed, "tuning", 0),
    )?;
    let (mut places, mut firsts, mut weights) = (HashMap::new(), Vec::new(), Vec::new());
    for row in 0..sample.len() {
        let bits: Vec<u64> = sample
            .x
            .row(row)
            .into_iter()
            .chain(sample.y.row(row))
            .map(|value| value.to_bits())
            .collect();
        let place = *places.entry(bits).or_insert(firsts.len());
        if place == firsts.len() {
            firsts.push(row);
            weights.push(0.0);
        }
        weights[place] += sample.block().weight(row);
    }
    let levels = sample
        .y
        .column(0)
        .iter()
        .map(|value| value.to_bits())
        .collect::<HashSet<_>>()
        .len();
    if params.loss != Loss::Squared
        || firsts.len() == sample.len()
        || 2 * levels < firsts.len()
        || levels < 2 * FOLDS
    {
        return Ok(sample);
    }
    let distinct = sample.take(&firsts);
    Ok(Dataset::new(distinct.x, distinct.y, Some(weights.into())))
}

/// σ and λ for exact regression, as studies that compare methods need them. The method is left as it was.
pub fn kernel_and_lambda(params: &Params, rows: &dyn Rows, schema: &Schema) -> Result<Settings> {
    if let Some(settings) = given(params, rows, schema)? {
        return Ok(settings);
    }
    let sample = sample(params, rows, schema)?;
    let search = Search::new(params, rows, schema, &sample);
    Ok(search
        .candidates(&[params.kernel.unwrap_or(Kernel::Gaussian)])
        .remove(0))
}

/// Complete settings for a fit.
pub fn choose(params: &Params, rows: &dyn Rows, schema: &Schema) -> Result<Choice> {
    if let Some(settings) = given(params, rows, schema)? {
        return Ok(Choice {
            settings: budget::without_validation(params, settings, rows),
            estimate: None,
        });
    }
    let kernels = budget::kernels(params, schema.width())?;
    let sample = sample(params, rows, schema)?;
    let n = sample.len();
    let mut estimate = Estimate::new(params.loss, &sample);
    let mut validate = |held: std::ops::Range<usize>| -> Result<Settings> {
        let (held, kept): (Vec<usize>, Vec<usize>) = (0..n).partition(|row| held.contains(row));
        let (held, kept) = (sample.take(&held), sample.take(&kept));
        let candidates = Search::new(params, rows, schema, &kept).candidates(&kernels);
        let (settings, predictions) = Validation {
            params,
            schema,
            all: rows,
            kept: &kept,
            held: &held,
        }
        .choose(candidates)?;
        estimate.add_fit(&predictions, &held);
        Ok(settings)
    };
    if n >= ROWS_FOR_ONE_SPLIT {
        let settings = validate(0..(n / 5).min(1000).max(n / 10))?;
        return Ok(Choice {
            settings,
            estimate: Some(estimate),
        });
    }
    // Too few rows to spare any. Each fold is tuned afresh, so that the estimate is of the whole procedure.
    let folds = if n >= 2 * FOLDS { FOLDS } else { 0 };
    let of_folds: Vec<Settings> = (0..folds)
        .map(|fold| validate(fold * n / FOLDS..(fold + 1) * n / FOLDS))
        .collect::<Result<_>>()?;
    let mut settings = Search::new(params, rows, schema, &sample)
        .candidates(&kernels)
        .remove(0);
    settings = match of_folds.first() {
        Some(fold) => settings.with_method(fold.method, fold.s),
        None => budget::without_validation(params, settings, rows),
    };
    // The search's λ is for exact regression. Anything else takes the folds'.
    if params.lambda.is_none()
        && (params.loss != Loss::Squared || (folds > 0 && settings.method != Method::Exact))
    {
        settings.lambda = if folds > 0 {
            mean(of_folds.iter().map(|fold| fold.lambda.ln())).exp()
        } else {
            0.1
        };
    }
    Ok(Choice {
        settings,
        estimate: (folds > 0).then_some(estimate),
    })
}
