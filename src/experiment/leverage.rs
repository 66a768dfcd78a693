//! `rff leverage-estimate`: the ridge leverage function beside the sampling densities (Avron et al., Figure 1).

use std::f64::consts::TAU;

use super::problem::Problem;
use super::{Listener, sparse_leverage};
use crate::analysis::leverage_integral::integral;
use crate::config::Config;
use crate::error::Result;
use crate::features::ridge_leverage::{RidgeLeverage, sample_lambda};
use crate::features::samplers::Modified;
use crate::features::{Method, PreparedMethod};
use crate::numeric::special::even_points;
use crate::numeric::{Matrix, dense};
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};

const MOST_PANELS: usize = 12;

fn panel(rows: &Table, title: &str, scale: f64, is_slice: bool) -> Panel {
    let normalised = rows
        .points("eta", "leverage")
        .into_iter()
        .map(|(eta, leverage)| (eta, leverage / scale));
    let mut series = vec![Series::new(
        "ridge leverage function over its integral",
        Color::BLACK,
        Mark::Line,
        normalised,
    )];
    for (method, column) in [
        (Method::Classical, "classical"),
        (Method::Modified, "modified"),
    ] {
        series.extend(
            rows.numbers(column)[0]
                .is_finite()
                .then(|| Series::of(method, Mark::Line, rows.points("eta", column))),
        );
    }
    Panel::new(
        title,
        Axis::linear("frequency η"),
        Axis::linear(if is_slice {
            "density along the axis"
        } else {
            "density"
        }),
        series,
    )
}

pub fn run(config: &Config, listener: &dyn Listener) -> Result<Outcome> {
    if !config.sparse_leverage.density.is_empty() {
        return sparse_leverage::run(config);
    }
    let (mut outcome, problem) = (Outcome::new(config), Problem::load(config, listener)?);
    let (settings, sample) = (problem.settings(&mut outcome)?, problem.subsample()?);
    let (context, sigma) = (settings.context(problem.rows()), &settings.covariance.sigma);
    let (spectrum, d, lambda) = (
        context.spectrum(),
        sigma.len(),
        sample_lambda(settings.lambda, &sample, problem.rows()),
    );
    let leverage = RidgeLeverage::new(&settings.covariance, sample, lambda)?;
    let dimension = leverage.row_scores().sum();
    let s = config.single_s()?.unwrap_or(PreparedMethod::DEFAULT_S);
    let modified = Modified::new(context)
        .ok()
        .map(|modified| (modified.radius(s), modified));

    // From a density in u = σω to one in η = ω / 2π.
    let jacobian: f64 = sigma.iter().map(|sigma| TAU * sigma).product();
    let (mut table, mut panels) = (
        Table::new("leverage", "eta leverage classical modified input"),
        Vec::new(),
    );
    for (axis, name) in problem.schema.encoded_names().iter().enumerate() {
        let marginal = spectrum.marginal(axis);
        let reach = 6.0
            * (marginal
                .radius_leaving(1e-3 / context.rows_per_lambda())
                .min(2.0 * marginal.radius_leaving(0.02))
                / 6.0)
                .ceil();
        // In more dimensions a density may have a pole at zero, which an even number of points avoids.
        let along = even_points(-reach, reach, if d == 1 { 601 } else { 200 });
        let points = Matrix::from_shape_fn((along.len(), d), |(point, other)| {
            if other == axis { along[point] } else { 0.0 }
        });
        for (u, value) in dense::rows(&points).zip(leverage.at(&points)) {
            let distance = u[axis].abs();
            let flat = modified.as_ref().map(|(radius, modified)| {
                f64::from(distance <= *radius) * modified.ln_density(distance, *radius).exp()
            });
            let eta = u[axis] / (TAU * sigma[axis]);
            table.push(row![
                eta,
                value * jacobian,
                spectrum.ln_density(u).exp() * jacobian,
                flat.map(|flat| flat * jacobian),
                &name[..]
            ]);
        }
        if axis < MOST_PANELS {
            panels.push(panel(
                &table.select(&[("input", name.clone().into())]),
                if d > 1 { name } else { "" },
                dimension,
                d > 1,
            ));
        }
    }
    let (total, error) = integral(
        &leverage,
        &spectrum,
        context.rows_per_lambda(),
        config.seed(),
    );
    let mut summary = Table::new("integral", "integral standard_error statistical_dimension");
    summary.push(row![total, error, dimension]);
    outcome.text.extend(problem.describe_subsample());
    outcome.show(summary, "integral standard_error statistical_dimension");
    outcome.tables.push(table);
    outcome.charts.push(Chart::new("leverage", panels));
    Ok(outcome)
}
