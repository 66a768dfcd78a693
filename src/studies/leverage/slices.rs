//! `rff leverage-estimate`: the ridge leverage function beside the sampling densities (Avron et
//! al., Figure 1).
//!
//! With several inputs, the functions are shown along each axis through zero. They are computed in
//! u = σω, and reported in the paper's frequency η = ω / 2π.

use std::f64::consts::TAU;

use super::analysis::leverage_integral::integral;
use super::analysis::measures::{has_jitter, measurable_lambda};
use super::sparse_leverage;
use crate::api::Problem;
use crate::config::Config;
use crate::error::Result;
use crate::features::ridge_leverage::{RidgeLeverage, sample_lambda};
use crate::features::samplers::Modified;
use crate::features::{Context, KernelContext, Method, PreparedMethod};
use crate::model::Settings;
use crate::model::bandwidths::listed_kernel;
use crate::numeric::special::even_points;
use crate::numeric::{Matrix, dense};
use crate::observer::Observer;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series, Style};
use crate::report::{Cell, Outcome, Table, row};
use crate::text::significant;

const INTEGRAL_COLUMNS: &str = "integral standard_error statistical_dimension";

/// The chart shows no more inputs than fit in four rows of panels. The table has them all.
const MOST_PANELS: usize = 12;

/// The points along a single input. Their number is odd, so that zero is one of them.
const POINTS: usize = 601;
/// The points along each of several inputs. Their number is even, to avoid zero, where a density
/// may have a pole.
const SLICE_POINTS: usize = 200;

/// The range leaves out at most this much leverage. By Proposition 4 the function is at most n/λ
/// times the density.
const NEGLECTED: f64 = 1e-3;
/// For a heavy tail that range would make the body a mere spike. So it also stops at twice the
/// frequency that leaves this mass of the spectrum outside.
const MASS_BEYOND_BODY: f64 = 0.02;
/// The range is rounded up to a multiple of this, which puts the `POINTS` at round values of u.
const REACH_STEP: f64 = 6.0;

pub fn run(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    if !config.sparse_leverage.density.is_empty() {
        return sparse_leverage::run(config, observer);
    }

    let mut outcome = Outcome::new(config);
    let problem = config.problem(observer)?;
    let settings = problem.settings(&mut outcome)?;
    let context = measurable_context(&problem, &settings, observer).of_only_kernel();

    let subsample = problem.stored_subsample(config);
    let sample = problem.draw(subsample, config.seed())?;
    let lambda = sample_lambda(context.lambda, &sample, problem.rows());
    let leverage = RidgeLeverage::new(&settings.covariance, sample, lambda)?;
    let dimension = leverage.row_scores().sum();

    let densities = Densities {
        context: &context,
        leverage: &leverage,
        modified: Modified::new(&context).ok(),
        s: config.single_s()?.unwrap_or(PreparedMethod::DEFAULT_S),
    };
    let names = problem.schema.encoded_names();
    let mut table = Table::new("leverage", "eta leverage classical modified input");
    for (axis, name) in names.iter().enumerate() {
        table.rows.extend(densities.along(axis, name));
    }

    let spectrum = context.spectrum();
    let total = integral(
        &leverage,
        &spectrum,
        context.rows_per_lambda(),
        config.seed(),
    );
    let mut summary = Table::new("integral", INTEGRAL_COLUMNS);
    summary.push(row![total.value, total.standard_error, dimension]);

    outcome.text.extend(subsample.caveat());
    outcome.show(summary, INTEGRAL_COLUMNS);
    outcome.charts.push(chart(&table, &names, dimension));
    outcome.tables.push(table);
    Ok(outcome)
}

/// The settings' context, with λ raised if double precision cannot resolve it.
fn measurable_context<'a>(
    problem: &'a Problem,
    settings: &'a Settings,
    observer: &dyn Observer,
) -> Context<'a> {
    let lambda = measurable_lambda(settings.lambda, problem.rows());
    if has_jitter(settings.lambda, lambda) {
        observer.warn(&format!(
            "lambda is too small for double precision, so the leverage function is for λ = {}",
            significant(lambda, 4)
        ));
    }

    Context {
        lambda,
        ..settings.context(problem.rows())
    }
}

/// The leverage function, and the densities that it is compared with.
struct Densities<'a> {
    context: &'a KernelContext<'a>,
    leverage: &'a RidgeLeverage,
    /// Absent for a kernel that has no modified sampler.
    modified: Option<Modified>,
    /// The number of frequencies, from which the modified sampler chooses its radius.
    s: usize,
}

impl Densities<'_> {
    /// Even points along one axis, a row each.
    fn points(&self, axis: usize) -> Matrix {
        let marginal = self.context.spectrum().marginal(axis);
        let holding_leverage = marginal.radius_leaving(NEGLECTED / self.context.rows_per_lambda());
        let showing_body = 2.0 * marginal.radius_leaving(MASS_BEYOND_BODY);
        let reach = REACH_STEP * (holding_leverage.min(showing_body) / REACH_STEP).ceil();

        let d = self.context.covariance.dimension();
        let count = if d == 1 { POINTS } else { SLICE_POINTS };
        let mut points = Matrix::zeros((count, d));
        for (point, u) in dense::rows_mut(&mut points).zip(even_points(-reach, reach, count)) {
            point[axis] = u;
        }
        points
    }

    /// The table's rows for the input on `axis`.
    fn along(&self, axis: usize, name: &str) -> Vec<Vec<Cell>> {
        let spectrum = self.context.spectrum();
        let sigma = listed_kernel(self.context.covariance.clone()).sigma;
        // This turns a density in u into one in η.
        let jacobian: f64 = sigma.iter().map(|sigma| TAU * sigma).product();

        let points = self.points(axis);
        let modified = self.modified_at(&points, axis);
        let leverage = self.leverage.at(&points);

        let mut rows = Vec::new();
        for (i, u) in dense::rows(&points).enumerate() {
            rows.push(row![
                u[axis] / (TAU * sigma[axis]),
                leverage[i] * jacobian,
                spectrum.ln_density(u).exp() * jacobian,
                modified.as_ref().map(|densities| densities[i] * jacobian),
                name
            ]);
        }
        rows
    }

    /// The modified sampler's density at points that lie on `axis`.
    fn modified_at(&self, points: &Matrix, axis: usize) -> Option<Vec<f64>> {
        let modified = self.modified.as_ref()?;
        let radius = modified.radius(self.s);
        let density = |u: &f64| {
            if u.abs() <= radius {
                modified.ln_density(u.abs(), radius).exp()
            } else {
                0.0
            }
        };
        Some(points.column(axis).iter().map(density).collect())
    }
}

/// A panel for each input.
fn chart(table: &Table, names: &[String], dimension: f64) -> Chart {
    let panel = |name: &String| {
        let rows = table.select(&[("input", name.clone().into())]);
        let x = Axis::linear("frequency η");
        let series = curves(&rows, dimension);
        if names.len() > 1 {
            Panel::new(name, x, Axis::linear("density along the axis"), series)
        } else {
            Panel::new("", x, Axis::linear("density"), series)
        }
    };
    Chart::new("leverage", names.iter().take(MOST_PANELS).map(panel))
}

/// The leverage function integrates to the statistical dimension, so dividing by that makes it a
/// density too.
fn curves(rows: &Table, dimension: f64) -> Vec<Series> {
    let leverage = rows.points("eta", "leverage").into_iter();
    let mut series = vec![Series::new(
        "ridge leverage function over its integral",
        Color::BLACK,
        Mark::Line,
        leverage.map(|(eta, leverage)| (eta, leverage / dimension)),
    )];

    for (method, column) in [
        (Method::Classical, "classical"),
        (Method::Modified, "modified"),
    ] {
        let is_filled = rows.numbers(column)[0].is_finite();
        if is_filled {
            series.push(Style::of(method).series(Mark::Line, rows.points("eta", column)));
        }
    }
    series
}
