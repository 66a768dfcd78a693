//! What the simulation found, beside what the propositions allow. A bound that does not apply
//! leaves its cell empty.

use super::simulation::{EMBEDDINGS, RADIUS_WIDTHS, Sample, Study};
use crate::error::Result;
use crate::features::Embedding;
use crate::numeric::special::{even_points, geometric_points};
use crate::numeric::statistics::{Slope, mean};
use crate::report::{Table, row};
use crate::studies::analysis::error_bounds;
use crate::studies::analysis::error_bounds::{
    Concentration, EntropyBound, UniformBound, expectation,
};
use crate::studies::analysis::kernel_error::{Errors, Line};
use crate::text::name_of;

pub const SUMMARY_COLUMNS: &str =
    "embedding scaled_mse expected_scaled_mse slope low high largest_beta at_dimension";

/// The most distances in the table of variances. Each is a dot in the chart, and more would hide
/// the line under them.
const VARIANCE_DISTANCES: usize = 60;

/// β is tabulated up to this dimension, which is well past its peak and shows it nearing its limit.
const LARGEST_DIMENSION: usize = 1000;

/// The width of the paper's Figure 5. Whatever is shown at one width is shown at the nearest to
/// this.
pub const FEATURED_WIDTH: usize = 500;

/// The survival function ends at ε = this / √D. At the paper's settings that is 1.2, where the
/// loose form of Proposition 2, the last of the uniform bounds to fall, has dropped to a few
/// percent.
const SURVIVAL_END: f64 = 27.0;

/// The even steps of ε in the survival function. The simulation's own fall takes up only about a
/// tenth of them.
const SURVIVAL_STEPS: usize = 300;

/// The tail of the squared error starts at ε = this / D, which is far below its spread of about
/// 1/D.
const SQUARED_TAIL_START: f64 = 0.01;

/// That tail ends at ε = this / √D, where Proposition 8's bound of about 2 exp(−Dε²/512) has
/// vanished.
const SQUARED_TAIL_END: f64 = 100.0;

/// The values of ε in that tail: enough for a smooth line over its five or so decades.
const SQUARED_TAIL_POINTS: usize = 200;

/// The even values of ℓ/ρ from 1 to 2 at which γ′ is tabulated: steps of 0.02, which make a smooth
/// line.
const RATIO_POINTS: usize = 51;

/// The rows of one embedding.
pub fn of_embedding(table: &Table, embedding: Embedding) -> Table {
    table.select(&[("embedding", name_of(embedding).into())])
}

/// Each embedding's sample at the width nearest to [`FEATURED_WIDTH`].
fn featured<'a>(study: &Study, samples: &'a [Sample]) -> impl Iterator<Item = &'a Sample> {
    let columns = study.nearest_width(FEATURED_WIDTH);
    samples
        .iter()
        .filter(move |sample| sample.columns == columns)
}

/// Figure 1: D times the variance at each distance. That does not depend on D, so the simulation
/// pools all widths.
pub fn variance(study: &Study, line: &Line, samples: &[Sample]) -> Table {
    let kernel = error_bounds::kernel_along(&study.covariance, &line.lags);
    let stride = study.points.div_ceil(VARIANCE_DISTANCES);

    let mut table = Table::new("variance", "embedding distance kernel expected simulated");
    for embedding in EMBEDDINGS {
        let expected = error_bounds::variances(&study.covariance, embedding, &line.lags);
        for lag in (0..study.points).step_by(stride) {
            let at_each_width = samples
                .iter()
                .filter(|sample| sample.embedding == embedding)
                .map(|sample| {
                    let variance = sample.mean(|errors| errors.by_lag[lag].powi(2));
                    sample.columns as f64 * variance
                });
            table.push(row![
                name_of(embedding),
                line.lags[lag],
                kernel[lag],
                expected[lag],
                mean(at_each_width)
            ]);
        }
    }
    table
}

/// Figure 2: the constants of Propositions 1 and 2 in each dimension.
pub fn beta() -> Table {
    let mut table = Table::new("beta", "embedding dimension beta");
    for embedding in EMBEDDINGS {
        for dimension in 1..=LARGEST_DIMENSION {
            let beta = error_bounds::beta(embedding, dimension as f64);
            table.push(row![name_of(embedding), dimension, beta]);
        }
    }
    table
}

/// Figure 3: the mean worst error within each radius. It runs trials of its own.
pub fn by_radius(study: &Study) -> Result<Table> {
    // The paper follows the radius out to 5, where its other figures stop at 3.
    let line = study.line(study.reach * 5.0 / 3.0);
    let mut widths = RADIUS_WIDTHS
        .map(|wanted| study.nearest_width(wanted))
        .to_vec();
    widths.dedup();

    let mut table = Table::new("error_by_radius", "embedding columns radius worst_error");
    for sample in study.simulate(&line, &widths)? {
        for (index, radius) in line.radii().into_iter().enumerate() {
            table.push(row![
                name_of(sample.embedding),
                sample.columns,
                radius,
                sample.mean(|errors| errors.worst_within[index])
            ]);
        }
    }
    Ok(table)
}

/// Figure 4: the mean worst error at each width, with its bounds. The mean squared error and its
/// expectation follow.
pub fn by_width(study: &Study, line: &Line, samples: &[Sample]) -> Table {
    let covariance = &study.covariance;
    let mut table = Table::new(
        "error_by_width",
        "embedding columns worst_error tight_bound loose_bound rahimi_recht entropy_bound mse \
         expected_mse",
    );
    for sample in samples {
        let embedding = sample.embedding;
        let columns = sample.columns;

        let uniform = UniformBound::new(covariance, embedding, study.diameter());
        let integral_of = |form: fn(&UniformBound, usize, f64) -> f64| {
            let uniform = uniform.as_ref()?;
            Some(expectation(|epsilon| form(uniform, columns, epsilon)))
        };
        let rahimi_recht = match embedding {
            Embedding::Pair | Embedding::Complex => integral_of(UniformBound::rahimi_recht),
            Embedding::Phase => None,
        };
        let entropy = EntropyBound::new(covariance, embedding, study.diameter(), columns);

        table.push(row![
            name_of(embedding),
            columns,
            sample.mean(Errors::worst),
            integral_of(UniformBound::tight),
            integral_of(UniformBound::loose),
            rahimi_recht,
            entropy.map(|entropy| entropy.as_stated()),
            sample.mean(|errors| errors.mean_squared),
            line.expected_squared_error(covariance, embedding) / columns as f64,
        ]);
    }
    table
}

/// Figure 5: the probability that the worst error is at least ε, with its bounds.
pub fn survival(study: &Study, samples: &[Sample]) -> Table {
    let covariance = &study.covariance;
    let mut table = Table::new(
        "survival",
        "embedding columns epsilon simulated tight_bound loose_bound concentration_printed \
         concentration_derived",
    );
    for sample in featured(study, samples) {
        let embedding = sample.embedding;
        let columns = sample.columns;
        let mean_worst = sample.mean(Errors::worst);
        let uniform = UniformBound::new(covariance, embedding, study.diameter());
        let concentration =
            Concentration::new(covariance, embedding, study.diameter(), columns, mean_worst);

        // The uniform bounds divide by ε, so the grid's first point, zero, is left out.
        let end = SURVIVAL_END / (columns as f64).sqrt();
        for &epsilon in &even_points(0.0, end, SURVIVAL_STEPS + 1)[1..] {
            let probability_of = |form: fn(&UniformBound, usize, f64) -> f64| {
                let uniform = uniform.as_ref()?;
                Some(form(uniform, columns, epsilon).min(1.0))
            };
            let above_mean = (epsilon - mean_worst).max(0.0);
            table.push(row![
                name_of(embedding),
                columns,
                epsilon,
                sample.share(|errors| errors.worst() >= epsilon),
                probability_of(UniformBound::tight),
                probability_of(UniformBound::loose),
                concentration.printed(above_mean).min(1.0),
                concentration.derived(above_mean).min(1.0),
            ]);
        }
    }
    table
}

/// Figure 7: the coefficient γ′ of Proposition 4 against ℓ/ρ, and the bound that it gives on the
/// mean worst error.
///
/// ρ is measured from a point that the proof is free to choose. On an interval that choice reaches
/// every ratio from 1 to 2, so the one simulated error must lie under the bound in every row.
pub fn entropy_coefficient(study: &Study, samples: &[Sample]) -> Table {
    let mut table = Table::new(
        "entropy_coefficient",
        "diameter_over_radius gamma_published gamma_derived columns worst_error bound_published \
         bound_derived",
    );
    let sample = featured(study, samples)
        .find(|sample| sample.embedding == Embedding::Phase)
        .expect("every width is simulated for both embeddings");
    let mean_worst = sample.mean(Errors::worst);
    let entropy = EntropyBound::new(
        &study.covariance,
        Embedding::Phase,
        study.diameter(),
        sample.columns,
    );

    for ratio in even_points(1.0, 2.0, RATIO_POINTS) {
        let published = error_bounds::published_phase_gamma(ratio);
        let derived = error_bounds::derived_phase_gamma(ratio);
        table.push(row![
            ratio,
            published,
            derived,
            sample.columns,
            mean_worst,
            entropy.as_ref().map(|bound| bound.with_gamma(published)),
            entropy.as_ref().map(|bound| bound.with_gamma(derived)),
        ]);
    }
    table
}

/// The probability that the mean squared error is ε or more from its expectation, with Propositions
/// 7 and 8.
pub fn squared_error(study: &Study, line: &Line, samples: &[Sample]) -> Table {
    let mut table = Table::new("squared_error", "embedding columns epsilon simulated bound");
    for sample in featured(study, samples) {
        let embedding = sample.embedding;
        let width = sample.columns as f64;
        let expected = line.expected_squared_error(&study.covariance, embedding) / width;

        let start = SQUARED_TAIL_START / width;
        let end = SQUARED_TAIL_END / width.sqrt();
        for epsilon in geometric_points(start, end, SQUARED_TAIL_POINTS) {
            table.push(row![
                name_of(embedding),
                sample.columns,
                epsilon,
                sample.share(|errors| (errors.mean_squared - expected).abs() >= epsilon),
                error_bounds::squared_error_tail(embedding, sample.columns, epsilon).min(1.0)
            ]);
        }
    }
    table
}

/// The numbers that the paper's text quotes: D times the mean squared error, the exponent of D in
/// the mean worst error with its 95% confidence interval, and the peak of β.
pub fn summary(by_width: &Table, beta: &Table) -> Table {
    let mut table = Table::new("summary", SUMMARY_COLUMNS);
    for embedding in EMBEDDINGS {
        let errors = of_embedding(by_width, embedding);
        let slope = Slope::log_log(errors.points("columns", "worst_error"));
        let (dimension, largest_beta) = of_embedding(beta, embedding)
            .points("dimension", "beta")
            .into_iter()
            .max_by(|(_, a), (_, b)| a.total_cmp(b))
            .expect("β is tabulated for both embeddings");

        let mut cells = row![
            name_of(embedding),
            mean_times_width(&errors, "mse"),
            mean_times_width(&errors, "expected_mse")
        ];
        cells.extend(Table::slope_cells(slope));
        cells.extend(row![largest_beta, dimension as usize]);
        table.push(cells);
    }
    table
}

/// The mean over the widths of D times a column.
fn mean_times_width(by_width: &Table, column: &str) -> f64 {
    let points = by_width.points("columns", column);
    mean(points.into_iter().map(|(width, value)| width * value))
}
