//! `rff leverage-estimate`: the ridge leverage of frequencies and of rows.
//!
//! The leverage function is drawn along `slices` for one input, over the `plane` for two, and by
//! `radii` for more. `theorems` sets it between the paper's bounds, `methods` beside their draws,
//! and `rows` has the rows' scores. It is computed in u = σω, and reported in the paper's
//! frequency η = ω / 2π.

mod methods;
mod plane;
mod radii;
mod rows;
mod slices;
mod theorems;

use std::cell::LazyCell;
use std::f64::consts::TAU;

use super::analysis::leverage_integral::{by_quadrature, by_sampling, weighted_draws};
use super::analysis::measures::{has_jitter, measurable_lambda};
use super::problem::Subsample;
use super::sparse_leverage;
use crate::api::Problem;
use crate::config::Config;
use crate::error::Result;
use crate::features::ridge_leverage::{RidgeLeverage, sample_lambda};
use crate::features::samplers::Modified;
use crate::features::{Context, KernelContext, PreparedMethod};
use crate::model::Settings;
use crate::model::bandwidths::listed_kernel;
use crate::numeric::progress::Task;
use crate::observer::Observer;
use crate::report::{Outcome, Table, row};
use crate::text::significant;

const INTEGRAL_COLUMNS: &str = "integral standard_error statistical_dimension";

pub fn run(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    if !config.sparse_leverage.density.is_empty() {
        return sparse_leverage::run(config, observer);
    }

    let mut outcome = Outcome::new(config);
    let problem = config.problem(observer)?;
    let settings = problem.settings(&mut outcome)?;
    let _task = Task::open_ended("computing leverage");
    let context = measurable_context(&problem, &settings, observer).of_only_kernel();

    let subsample = problem.stored_subsample(config);
    let sample = problem.draw(subsample, config.seed())?;
    let lambda = sample_lambda(context.lambda, &sample, problem.rows());
    let leverage = RidgeLeverage::new(&settings.covariance, sample, lambda)?;
    let scores = leverage.row_scores();
    let dimension = scores.sum();

    let densities = Densities {
        context: &context,
        sigma: listed_kernel(context.covariance.clone()).sigma,
        leverage: &leverage,
        modified: Modified::new(&context).ok(),
        s: config.single_s()?.unwrap_or(PreparedMethod::DEFAULT_S),
    };
    let names = problem.schema.encoded_names();
    let slices = densities.slices(&names);

    let spectrum = context.spectrum();
    let draws =
        LazyCell::new(|| weighted_draws(&leverage, &spectrum, subsample.rows, config.seed()));
    let total = match names.len() {
        1 => by_quadrature(&leverage, &spectrum, context.rows_per_lambda()),
        _ => by_sampling(&draws),
    };

    match names.len() {
        1 => outcome.charts.push(slices::chart(&slices, dimension)),
        2 => plane::report(&densities, &names, dimension, &mut outcome),
        _ => {}
    }
    let shares =
        methods::shares_by_radius(&problem, &settings, &densities.sigma, config, observer)?;
    if names.len() > 2 {
        radii::report("leverage", &draws, shares, &mut outcome);
    } else if !shares.rows.is_empty() {
        radii::report("leverage_by_radius", &draws, shares, &mut outcome);
    }
    theorems::report(&densities, &slices, &mut outcome);
    outcome.tables.push(slices);

    let mut summary = Table::new("integral", INTEGRAL_COLUMNS);
    summary.push(row![total.value, total.standard_error, dimension]);
    outcome.text.extend(subsample.caveat());
    outcome.show(summary, INTEGRAL_COLUMNS);
    mark_as_sampled(subsample, &mut outcome);

    let of_every_row = (subsample.rows == subsample.of).then_some(scores);
    rows::report(
        &problem,
        &settings.covariance,
        context.lambda,
        of_every_row,
        &mut outcome,
    )?;
    Ok(outcome)
}

/// Says in each table and chart so far that it is of a `subsample`, unless that has every row.
fn mark_as_sampled(subsample: Subsample, outcome: &mut Outcome) {
    let Some(caveat) = subsample.caveat() else {
        return;
    };
    for table in &mut outcome.tables {
        table.push_column("subsample", std::iter::repeat(subsample.rows.into()));
    }
    let charts = outcome.charts.drain(..);
    outcome.charts = charts
        .map(|chart| chart.with_notes([caveat.clone()]))
        .collect();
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
    /// The bandwidth of each input.
    sigma: Vec<f64>,
    leverage: &'a RidgeLeverage,
    /// Absent for a kernel that has no modified sampler.
    modified: Option<Modified>,
    /// The number of frequencies, from which the modified sampler chooses its radius.
    s: usize,
}

impl Densities<'_> {
    /// The frequency η on one axis.
    fn eta(&self, u: &[f64], axis: usize) -> f64 {
        u[axis] / (TAU * self.sigma[axis])
    }

    /// This turns a density in u into one in η.
    fn jacobian(&self) -> f64 {
        self.sigma.iter().map(|sigma| TAU * sigma).product()
    }
}
