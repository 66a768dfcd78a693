//! Tunes λ and σ for one cell, by cross-validation on its training rows.
//!
//! An approximation often does best with a larger λ or a wider σ than exact regression, so a
//! comparison at shared values can be unfair to it. One factor multiplies the σ of every input.

use std::collections::HashMap;

use super::bench::Job;
use crate::config::Tuned;
use crate::data::schema::Schema;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::model::{Settings, score};
use crate::numeric::random::stream;
use crate::numeric::statistics::mean;
use crate::studies::variant::Variant;

const FOLDS: usize = 5;
/// With more rows than this, one fold has enough to score on.
const MOST_FOLDED_ROWS: usize = 2000;
/// The most rows that are held in memory to tune on.
const MOST_ROWS: usize = 100_000;

/// The search moves on a lattice, with these factors between neighbours: 2, and its fourth root.
const LAMBDA_STEP: f64 = 2.0;
const SIGMA_STEP: f64 = 1.189_207_115_002_721;
/// It takes strides of these lengths in turn, and stays within this many steps of the shared values.
const STRIDES: [i32; 3] = [4, 2, 1];
const FARTHEST: i32 = 24;

/// The steps of λ and of σ from the shared values.
type Place = (i32, i32);

fn settings_at(shared: &Settings, (lambda, sigma): Place) -> Settings {
    Settings {
        lambda: shared.lambda * LAMBDA_STEP.powi(lambda),
        ..shared.widened(SIGMA_STEP.powi(sigma))
    }
}

/// The rows to fit and the rows to score, for each fold. `rows` are in random order.
fn folds(rows: &Dataset) -> Vec<(Dataset, Dataset)> {
    let count = if rows.len() <= MOST_FOLDED_ROWS {
        FOLDS.min(rows.len())
    } else {
        1
    };
    let fold = |fold| {
        let (held, kept): (Vec<usize>, Vec<usize>) =
            (0..rows.len()).partition(|row| row % FOLDS == fold);
        (!kept.is_empty()).then(|| (rows.take(&kept), rows.take(&held)))
    };
    (0..count).filter_map(fold).collect()
}

/// The mean over the folds of the error rate, or of the geometric mean of the targets' squared errors.
fn error(job: Job, folds: &[(Dataset, Dataset)], schema: &Schema) -> Result<f64> {
    let settings = job.variant.settings.for_trial();
    let mut errors = Vec::new();
    for (kept, held) in folds {
        let features = job
            .variant
            .features(&job.variant.prepare(kept)?, kept, job.s, job.trial)?;
        let scores = score::score(&settings.fit_features(features, kept, schema)?, held)?;
        errors.push(if settings.loss.is_regression() {
            mean(scores.iter().map(|rmse| 2.0 * rmse.ln())).exp()
        } else {
            1.0 - scores[0]
        });
    }
    Ok(mean(errors))
}

/// The job's method with what is `tuned` at its best, and the factor on its σ.
pub fn tune(job: Job, tuned: &[Tuned], rows: &dyn Rows, schema: &Schema) -> Result<(Variant, f64)> {
    let shared = &job.variant.settings;
    let folds = folds(&rows.sample(MOST_ROWS, &mut stream(shared.seed, "folds", job.trial))?);
    let variant_at = |place| job.variant.with(settings_at(shared, place));

    let mut known = HashMap::new();
    let mut error_at = |place: Place| -> Result<f64> {
        if let Some(&error) = known.get(&place) {
            return Ok(error);
        }
        let error = error(
            Job {
                variant: &variant_at(place),
                ..job
            },
            &folds,
            schema,
        )?;
        known.insert(place, error);
        Ok(error)
    };

    let mut best = (0, 0);
    for stride in STRIDES {
        loop {
            let start = best;
            for (what, step) in tuned
                .iter()
                .flat_map(|what| [(what, stride), (what, -stride)])
            {
                let next = match what {
                    Tuned::Lambda => (best.0 + step, best.1),
                    Tuned::Sigma => (best.0, best.1 + step),
                };
                if next.0.abs().max(next.1.abs()) <= FARTHEST && error_at(next)? < error_at(best)? {
                    best = next;
                }
            }
            if best == start {
                break;
            }
        }
    }
    Ok((variant_at(best), SIGMA_STEP.powi(best.1)))
}
