//! `rff mmd`: a two-sample test of two tables or, without them, Sutherland and Schneider's Figure 6.

use std::f64::consts::TAU;

use super::Listener;
use super::kernel_error::{EMBEDDINGS, draw};
use crate::analysis::mmd::{Samples, median_heuristic};
use crate::config::Config;
use crate::data::schema::Schema;
use crate::data::table::Kind;
use crate::data::training::Training;
use crate::data::{Dataset, Rows};
use crate::error::{Result, refuse};
use crate::features::{Embedding, Method};
use crate::kernel::Covariance;
use crate::model::{Params, tune};
use crate::numeric::random::{self, stream};
use crate::numeric::statistics::{Slope, mean};
use crate::numeric::{Matrix, dense, progress};
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::text::{counted, listed, name_of, significant};

/// Both tables in one encoding, and how many rows are the first's.
fn read(config: &Config, listener: &dyn Listener) -> Result<(Dataset, usize, Schema)> {
    let pooled = Training::open(&config.source(false)?)?;
    if let [first, second] = pooled.tables()
        && config.data.inputs.is_empty()
        && second.names.len() > first.names.len()
    {
        listener.warn(&format!(
            "{} has more columns than {}, and only those of the first are compared",
            second.label(),
            first.label()
        ));
    }
    pooled.notes().iter().for_each(|note| listener.note(note));
    let (schema, mut samples) = (pooled.schema().clone(), Vec::new());
    for (label, rows) in pooled.into_parts()? {
        if rows.len() < 2 {
            refuse!(
                "{label} has {}, and a sample needs at least two.",
                counted(rows.len(), "row")
            );
        }
        samples.push(rows.x);
    }
    Ok((
        Dataset::unlabelled(dense::stack(&samples)),
        samples[0].nrows(),
        schema,
    ))
}

fn with_median_sigma(params: Params, rows: &Dataset, schema: &Schema) -> Params {
    let unit = |(input, span): (&crate::data::schema::Column, std::ops::Range<usize>)| {
        if params.standardize && input.kind != Kind::Text {
            rows.summary().inputs[span.start].unit()
        } else {
            1.0
        }
    };
    let units = schema.expand(
        &schema
            .inputs
            .iter()
            .zip(schema.spans())
            .map(unit)
            .collect::<Vec<_>>(),
    );
    let sigma = median_heuristic(
        rows.x.view(),
        &units,
        &mut stream(params.seed, "median heuristic", 0),
    );
    params.sigma(sigma.unwrap_or(1.0))
}

fn test(config: &Config, listener: &dyn Listener) -> Result<Outcome> {
    let (mut outcome, (rows, first, schema)) = (Outcome::new(config), read(config, listener)?);
    let mut params = config
        .params(&schema)?
        .lambda(1.0)
        .method(Method::Classical)
        .s(config.single_s()?.unwrap_or(512));
    if params.options.embedding == Embedding::Complex {
        refuse!("--embedding complex gives the same statistic as pair. Use that.");
    }
    if params.sigma.is_none() {
        listener.note("σ is the median distance between rows; --sigma sets it, and --standardize weighs columns alike");
        params = with_median_sigma(params, &rows, &schema);
    }
    let settings = tune::kernel_and_lambda(&params, &rows, &schema)?;
    let (features, samples) = (
        settings.features(&rows)?,
        Samples {
            rows: rows.x.view(),
            first,
        },
    );
    let (permutations, found) = (
        config.mmd.permutations.unwrap_or(999),
        samples.approximate(&features),
    );
    if !found.unbiased.is_finite() {
        refuse!(
            "the values are too large for this σ to compute with. Rescale them, or raise --sigma."
        );
    }
    let mut table = Table::new(
        "mmd",
        "method s n_first n_second mmd2_biased mmd2_unbiased mean_map_kernel p_value",
    );
    let (second, p) = (
        rows.len() - first,
        samples.p_value(&features, permutations, config.seed()),
    );
    table.push(row![
        "classical",
        features.s(),
        first,
        second,
        found.biased,
        found.unbiased,
        found.mean_map_kernel,
        p
    ]);
    if config.mmd.exact == Some(true) {
        let exact = samples.exact(&settings.covariance);
        table.push(row![
            "exact",
            None::<usize>,
            first,
            second,
            exact.biased,
            exact.unbiased,
            exact.mean_map_kernel,
            None::<f64>
        ]);
    }
    outcome.config.record_kernel(&settings, &schema);
    outcome.config.ridge.lambda = None;
    let (inputs, sigma) = (
        listed(schema.inputs.iter().map(|input| &input.name)),
        listed(
            outcome
                .config
                .kernel
                .sigma
                .iter()
                .map(|&sigma| significant(sigma, 4)),
        ),
    );
    outcome.text.push(format!(
        "Columns: {inputs}.\nKernel {}, σ = {sigma}. {}.",
        name_of(settings.covariance.kernel),
        counted(permutations, "permutation")
    ));
    outcome.show(
        table,
        "method s n_first n_second mmd2_biased mmd2_unbiased mean_map_kernel p_value",
    );
    Ok(outcome)
}

/// N(0, I) against 0.95 N(0, I) + 0.05 N(0, I/4), in two dimensions, with 1,000 rows each.
fn study(config: &Config) -> Result<Outcome> {
    const ROWS: usize = 1000;
    let (mut outcome, line, trials) = (
        Outcome::new(config),
        config.plain_covariance()?,
        config.trials(200)?,
    );
    let (covariance, rng) = (
        Covariance {
            sigma: vec![line.sigma[0]; 2],
            ..line
        },
        &mut stream(config.seed(), "samples", 0),
    );
    let scales: Vec<f64> = (0..2 * ROWS)
        .map(|row| {
            if row >= ROWS && random::uniform(rng) < 0.05 {
                0.5
            } else {
                1.0
            }
        })
        .collect();
    let rows = Matrix::from_shape_fn((2 * ROWS, 2), |(row, _)| scales[row] * random::normal(rng));
    let samples = Samples {
        rows: rows.view(),
        first: ROWS,
    };
    let exact = samples.exact(&covariance).biased;

    let widths = if config.mmd.columns.is_empty() {
        &[50, 100, 200, 500, 1000][..]
    } else {
        &config.mmd.columns
    };
    let mut table = Table::new("mmd_error", "embedding columns mean_absolute_error bound");
    let (mut slopes, mut series) = (Table::new("slopes", "embedding slope low high"), Vec::new());
    for embedding in EMBEDDINGS {
        let mut points = Vec::new();
        for &columns in widths {
            let error = |trial| {
                draw(&covariance, embedding, columns, config.seed(), trial)
                    .map(|features| (samples.approximate(&features).biased - exact).abs())
            };
            let error = mean(progress::each(
                &format!("{}, D = {columns}", name_of(embedding)),
                0..trials,
                error,
            )?);
            table.push(row![
                name_of(embedding),
                columns,
                error,
                8.0 * (TAU / columns as f64).sqrt()
            ]);
            points.push((columns as f64, error));
        }
        slopes.push(
            [
                row![name_of(embedding)],
                Table::slope_cells(Slope::log_log(points.clone())),
            ]
            .concat(),
        );
        series.push(Series::new(
            name_of(embedding),
            Color::of_embedding(embedding),
            Mark::Joined,
            points,
        ));
    }
    outcome.charts.push(Chart::new(
        "mmd_error",
        [Panel::new(
            "",
            Axis::log("columns D"),
            Axis::log("mean absolute error of MMD²"),
            series,
        )],
    ));
    outcome.text.push(format!(
        "The exact biased MMD² is {}. {} for each width.",
        significant(exact, 4),
        counted(trials, "trial")
    ));
    outcome.show(table, "embedding columns mean_absolute_error bound");
    outcome.show(slopes, "embedding slope low high");
    Ok(outcome)
}

pub fn run(config: &Config, listener: &dyn Listener) -> Result<Outcome> {
    match config.data.data.len() {
        0 => study(config),
        2 => test(config, listener),
        count => refuse!("`rff mmd` compares two tables, and was given {count}."),
    }
}
