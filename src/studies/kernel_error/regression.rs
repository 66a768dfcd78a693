//! Proposition 9 on noisy points of a sine. The paper has no experiment for it, so the problem is
//! our own.

use super::simulation::{EMBEDDINGS, Study};
use crate::data::Dataset;
use crate::error::Result;
use crate::numeric::random::{self, stream};
use crate::numeric::special::even_points;
use crate::numeric::statistics::{mean, range};
use crate::numeric::{Matrix, dense, progress};
use crate::report::{Table, row};
use crate::studies::analysis::prediction_change::{ExactRegression, PredictionChange};
use crate::text::name_of;

/// Few training points, since every trial forms and factorises their kernel matrix.
const TRAINING_POINTS: usize = 100;

/// With this many even test points, most fall between training points.
const TEST_POINTS: usize = 37;

/// The standard deviation of the noise, which leaves the sine, of amplitude one, plain to see.
const NOISE: f64 = 0.3;

/// The paper's λ₀ = λ/n is then 0.1. The bound grows as 1/λ₀², so a much lighter ridge would make
/// it say nothing.
const LAMBDA: f64 = 10.0;

/// A trial here costs more than one on the line, and a chart on log axes needs only a coarse mean.
const MOST_TRIALS: usize = 50;

/// For each embedding and width, the mean over the trials of the largest change in a prediction and
/// of its largest bound, and the largest ratio of the two at any point of any trial.
pub fn prediction_change(study: &Study) -> Result<Table> {
    let train = noisy_sine(study);
    let test = even_rows(study, TEST_POINTS);
    let exact = ExactRegression::new(&study.covariance, &train, &test, LAMBDA)?;

    let mut table = Table::new(
        "prediction_change",
        "embedding columns change bound largest_share_of_bound",
    );
    for embedding in EMBEDDINGS {
        for &columns in &study.widths {
            let trials =
                progress::each("predictions", 0..study.trials.min(MOST_TRIALS), |trial| {
                    exact.changes(&study.features(embedding, columns, trial)?)
                })?;

            let changes = largest_in_each(&trials, |point| point.change);
            let bounds = largest_in_each(&trials, |point| point.bound);
            let shares = largest_in_each(&trials, |point| point.change / point.bound);
            let (_, largest_share) = range(shares);
            table.push(row![
                name_of(embedding),
                columns,
                mean(changes),
                mean(bounds),
                largest_share
            ]);
        }
    }
    Ok(table)
}

fn even_rows(study: &Study, count: usize) -> Matrix {
    dense::matrix(even_points(-study.reach, study.reach, count), 1)
}

/// sin(x / σ) plus noise, so that the function suits the kernel whatever its bandwidth.
fn noisy_sine(study: &Study) -> Dataset {
    let sigma = study.covariance.leading().sigma[0];
    let rng = &mut stream(study.seed, "noise", 0);
    let x = even_rows(study, TRAINING_POINTS);
    let y = x.mapv(|x| (x / sigma).sin() + NOISE * random::normal(rng));
    Dataset::new(x, y, None)
}

/// For each trial, the largest value of a measure among its test points.
fn largest_in_each(
    trials: &[Vec<PredictionChange>],
    measure: fn(&PredictionChange) -> f64,
) -> Vec<f64> {
    trials
        .iter()
        .map(|points| {
            let (_, largest) = range(points.iter().map(measure));
            largest
        })
        .collect()
}
