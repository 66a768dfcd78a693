//! What the simulation found, beside what the propositions allow.

use super::{EMBEDDINGS, Sample, Study, draw};
use crate::analysis::error_bounds::{self, Concentration, UniformBound, expectation};
use crate::analysis::kernel_error::{Errors, Line, PredictionChange};
use crate::data::Dataset;
use crate::error::Result;
use crate::features::Embedding;
use crate::numeric::random::{self, stream};
use crate::numeric::special::{even_points, geometric_points};
use crate::numeric::statistics::{Slope, mean, range};
use crate::numeric::{dense, progress};
use crate::report::{Table, row};
use crate::text::name_of;

impl Sample {
    fn mean(&self, of: impl Fn(&Errors) -> f64) -> f64 {
        mean(self.trials.iter().map(of))
    }
}

pub fn of_embedding(table: &Table, embedding: Embedding) -> Table {
    table.select(&[("embedding", name_of(embedding).into())])
}

pub fn variance(study: &Study, line: &Line, samples: &[Sample]) -> Table {
    let mut table = Table::new("variance", "embedding distance kernel expected simulated");
    let kernel = error_bounds::kernel_along(&study.covariance, &line.lags);
    for embedding in EMBEDDINGS {
        let expected = error_bounds::variances(&study.covariance, embedding, &line.lags);
        for lag in (0..study.points).step_by(study.points.div_ceil(60)) {
            let own = samples
                .iter()
                .filter(|sample| sample.embedding == embedding);
            let simulated = mean(own.map(|sample| {
                sample.columns as f64 * sample.mean(|errors| errors.by_lag[lag].powi(2))
            }));
            table.push(row![
                name_of(embedding),
                line.lags[lag],
                kernel[lag],
                expected[lag],
                simulated
            ]);
        }
    }
    table
}

pub fn beta() -> Table {
    let mut table = Table::new("beta", "embedding dimension beta");
    for embedding in EMBEDDINGS {
        (1..=1000usize).for_each(|d| {
            table.push(row![
                name_of(embedding),
                d,
                error_bounds::beta(embedding, d as f64)
            ])
        });
    }
    table
}

/// The paper follows the radius out to 5 where it otherwise stops at 3.
pub fn by_radius(study: &Study) -> Result<Table> {
    let line = Line::new(&study.covariance, study.reach * 5.0 / 3.0, study.points);
    let mut widths = [50, 100, 500, 1000]
        .map(|wanted| study.nearest(wanted))
        .to_vec();
    widths.dedup();
    let mut table = Table::new("error_by_radius", "embedding columns radius worst_error");
    for sample in study.simulate(&line, &widths)? {
        for (ring, radius) in line.radii().into_iter().enumerate() {
            table.push(row![
                name_of(sample.embedding),
                sample.columns,
                radius,
                sample.mean(|errors| errors.worst_within[ring])
            ]);
        }
    }
    Ok(table)
}

pub fn by_width(study: &Study, line: &Line, samples: &[Sample]) -> Table {
    let mut table = Table::new(
        "error_by_width",
        "embedding columns worst_error tight_bound loose_bound rahimi_recht entropy_bound mse expected_mse",
    );
    for sample in samples {
        let (
            Sample {
                embedding, columns, ..
            },
            diameter,
        ) = (sample, 2.0 * study.reach);
        let bound = UniformBound::new(&study.covariance, *embedding, diameter);
        let (bound, is_pair) = (bound.as_ref(), *embedding == Embedding::Pair);
        table.push(row![
            name_of(embedding),
            *columns,
            sample.mean(Errors::worst),
            bound.map(|bound| expectation(|epsilon| bound.tight(*columns, epsilon))),
            bound.map(|bound| expectation(|epsilon| bound.loose(*columns, epsilon))),
            bound
                .filter(|_| is_pair)
                .map(|bound| expectation(|epsilon| bound.rahimi_recht(*columns, epsilon))),
            error_bounds::entropy_bound(&study.covariance, *embedding, diameter, *columns),
            sample.mean(|errors| errors.mean_squared),
            line.expected_squared_error(&study.covariance, *embedding) / *columns as f64,
        ]);
    }
    table
}

pub fn survival(study: &Study, samples: &[Sample]) -> Table {
    let mut table = Table::new(
        "survival",
        "embedding columns epsilon simulated tight_bound loose_bound concentration_printed concentration_derived",
    );
    for sample in samples
        .iter()
        .filter(|sample| sample.columns == study.nearest(500))
    {
        let (columns, typical) = (sample.columns, sample.mean(Errors::worst));
        let bound = UniformBound::new(&study.covariance, sample.embedding, 2.0 * study.reach);
        let concentration = Concentration::new(
            &study.covariance,
            sample.embedding,
            2.0 * study.reach,
            columns,
            typical,
        );
        for epsilon in even_points(0.0, 27.0 / (columns as f64).sqrt(), 301)
            .into_iter()
            .skip(1)
        {
            let excess = (epsilon - typical).max(0.0);
            table.push(row![
                name_of(sample.embedding),
                columns,
                epsilon,
                sample.mean(|errors| f64::from(errors.worst() >= epsilon)),
                bound
                    .as_ref()
                    .map(|bound| bound.tight(columns, epsilon).min(1.0)),
                bound
                    .as_ref()
                    .map(|bound| bound.loose(columns, epsilon).min(1.0)),
                concentration.printed(excess).min(1.0),
                concentration.derived(excess).min(1.0),
            ]);
        }
    }
    table
}

pub fn squared_error(study: &Study, line: &Line, samples: &[Sample]) -> Table {
    let mut table = Table::new("squared_error", "embedding columns epsilon simulated bound");
    for sample in samples
        .iter()
        .filter(|sample| sample.columns == study.nearest(500))
    {
        let expected = line.expected_squared_error(&study.covariance, sample.embedding)
            / sample.columns as f64;
        for epsilon in geometric_points(
            0.01 / sample.columns as f64,
            100.0 / (sample.columns as f64).sqrt(),
            200,
        ) {
            let simulated =
                sample.mean(|errors| f64::from((errors.mean_squared - expected).abs() >= epsilon));
            let bound = error_bounds::squared_error_tail(sample.embedding, sample.columns, epsilon)
                .min(1.0);
            table.push(row![
                name_of(sample.embedding),
                sample.columns,
                epsilon,
                simulated,
                bound
            ]);
        }
    }
    table
}

/// Proposition 9, on 100 noisy points of a sine with λ₀ = 0.1. The paper has no experiment for it.
pub fn predictions(study: &Study) -> Result<Table> {
    let (x, rng) = (
        dense::matrix(even_points(-study.reach, study.reach, 100), 1),
        &mut stream(study.seed, "noise", 0),
    );
    let y = x.mapv(|x| (x / study.covariance.sigma[0]).sin() + 0.3 * random::normal(rng));
    let (train, test) = (
        Dataset::new(x, y, None),
        dense::matrix(even_points(-study.reach, study.reach, 37), 1),
    );
    let exact = PredictionChange::new(&study.covariance, &train, &test, 10.0)?;
    let mut table = Table::new(
        "prediction_change",
        "embedding columns change bound largest_share_of_bound",
    );
    for (embedding, &columns) in EMBEDDINGS.into_iter().flat_map(|embedding| {
        study
            .columns
            .iter()
            .map(move |columns| (embedding, columns))
    }) {
        let one = |trial| {
            exact.of(&draw(
                &study.covariance,
                embedding,
                columns,
                study.seed,
                trial,
            )?)
        };
        let trials = progress::each("predictions", 0..study.trials.min(50), one)?;
        let worst = |part: fn(&(f64, f64)) -> f64| {
            trials
                .iter()
                .map(move |points| range(points.iter().map(part)).1)
        };
        table.push(row![
            name_of(embedding),
            columns,
            mean(worst(|point| point.0)),
            mean(worst(|point| point.1)),
            range(worst(|point| point.0 / point.1)).1
        ]);
    }
    Ok(table)
}

pub fn summary(by_width: &Table, beta: &Table) -> Table {
    let mut table = Table::new(
        "summary",
        "embedding scaled_mse expected_scaled_mse slope low high largest_beta at_dimension",
    );
    for embedding in EMBEDDINGS {
        let rows = of_embedding(by_width, embedding);
        let scaled = |column: &str| {
            mean(
                rows.points("columns", column)
                    .into_iter()
                    .map(|(columns, mse)| columns * mse),
            )
        };
        let peak = of_embedding(beta, embedding)
            .points("beta", "dimension")
            .into_iter()
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let slope = Table::slope_cells(Slope::log_log(rows.points("columns", "worst_error")));
        table.push(
            [
                row![name_of(embedding), scaled("mse"), scaled("expected_mse")],
                slope,
                row![peak.map(|peak| peak.0), peak.map(|peak| peak.1 as usize)],
            ]
            .concat(),
        );
    }
    table
}
