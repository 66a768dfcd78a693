//! `rff kernel-error`: the error of the pair and the phase embeddings (Sutherland and Schneider, Figures 1 to 5).

mod charts;
mod tables;

use super::Listener;
use crate::analysis::kernel_error::{Errors, Line};
use crate::config::Config;
use crate::data::Dataset;
use crate::error::{Result, refuse};
use crate::features::{Context, Embedding, Features, Method, Options, PreparedMethod};
use crate::kernel::Covariance;
use crate::numeric::random::stream;
use crate::numeric::{Matrix, memory, progress};
use crate::report::Outcome;
use crate::text::{counted, name_of};

pub const EMBEDDINGS: [Embedding; 2] = [Embedding::Pair, Embedding::Phase];

/// Classical features of exactly `columns` real columns, independent for each embedding, width and trial.
pub fn draw(
    covariance: &Covariance,
    embedding: Embedding,
    columns: usize,
    seed: u64,
    trial: usize,
) -> Result<Features> {
    if !columns.is_multiple_of(2) {
        refuse!("--columns must be even, since the pair embedding has two for each frequency.");
    }
    let (rows, options) = (
        Dataset::unlabelled(Matrix::zeros((1, covariance.dimension()))),
        Options {
            embedding,
            ..Options::default()
        },
    );
    let prepared = PreparedMethod::new(
        Method::Classical,
        Context {
            rows: &rows,
            covariance,
            lambda: 1.0,
            options: &options,
        },
    )?;
    prepared.features(
        Some(columns / embedding.columns_per_frequency()),
        &mut stream(seed, &format!("{} {columns}", name_of(embedding)), trial),
    )
}

/// The trials of one embedding at one width.
struct Sample {
    embedding: Embedding,
    columns: usize,
    trials: Vec<Errors>,
}

struct Study {
    covariance: Covariance,
    reach: f64,
    points: usize,
    columns: Vec<usize>,
    trials: usize,
    seed: u64,
}

impl Study {
    fn simulate(&self, line: &Line, widths: &[usize]) -> Result<Vec<Sample>> {
        let sample = |(embedding, columns): (Embedding, usize)| {
            let one = |trial| {
                draw(&self.covariance, embedding, columns, self.seed, trial)
                    .map(|features| features.waves().map(|waves| line.errors(waves)))
            };
            let trials = progress::each(
                &format!("{}, D = {columns}", name_of(embedding)),
                0..self.trials,
                one,
            )?;
            Ok(Sample {
                embedding,
                columns,
                trials: trials.into_iter().flatten().collect(),
            })
        };
        EMBEDDINGS
            .into_iter()
            .flat_map(|embedding| widths.iter().map(move |&columns| (embedding, columns)))
            .map(sample)
            .collect()
    }

    /// The width nearest to `wanted` among those studied.
    fn nearest(&self, wanted: usize) -> usize {
        self.columns
            .iter()
            .copied()
            .min_by_key(|columns| columns.abs_diff(wanted))
            .unwrap_or(wanted)
    }
}

pub fn run(config: &Config, _: &dyn Listener) -> Result<Outcome> {
    let (mut outcome, options) = (Outcome::new(config), &config.kernel_error);
    let mut columns = if options.columns.is_empty() {
        vec![50, 100, 200, 500, 1000]
    } else {
        options.columns.clone()
    };
    columns.sort_unstable();
    columns.dedup();
    let (reach, points) = (options.reach.unwrap_or(3.0), options.points.unwrap_or(1000));
    let study = Study {
        covariance: config.plain_covariance()?,
        reach,
        points,
        columns,
        trials: config.trials(400)?,
        seed: config.seed(),
    };
    memory::require(
        3.0 * (points * study.trials * (study.columns.len() + 4)) as f64,
        "the errors of every trial",
        "Lower --trials or --points.",
    )?;
    let line = Line::new(&study.covariance, reach, points);
    let samples = study.simulate(&line, &study.columns)?;

    let (by_width, survival, squared) = (
        tables::by_width(&study, &line, &samples),
        tables::survival(&study, &samples),
        tables::squared_error(&study, &line, &samples),
    );
    let (variance, beta, by_radius, predictions) = (
        tables::variance(&study, &line, &samples),
        tables::beta(),
        tables::by_radius(&study)?,
        tables::predictions(&study)?,
    );
    outcome.charts.extend([
        charts::variance(&variance),
        charts::beta(&beta),
        charts::by_radius(&by_radius),
        charts::by_width(&by_width),
        charts::survival(&survival),
        charts::squared_error(&by_width, &squared),
        charts::predictions(&predictions),
    ]);
    outcome.text.push(format!(
        "The {} kernel at {points} points on ±{reach}, {} for each width.",
        name_of(study.covariance.kernel),
        counted(study.trials, "trial")
    ));
    outcome.show(
        tables::summary(&by_width, &beta),
        "embedding scaled_mse expected_scaled_mse slope low high largest_beta at_dimension",
    );
    outcome.tables.extend([
        variance,
        beta,
        by_radius,
        by_width,
        survival,
        squared,
        predictions,
    ]);
    Ok(outcome)
}
