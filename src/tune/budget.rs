//! Which method a problem can afford, and at what size. Every such rule is here. Which solver
//! suits a fit is for [`crate::solve::plan`] to say.
//!
//! None of them looks at whether error bars are wanted, so asking for them changes no prediction.

use super::job::Job;
use crate::data::Dataset;
use crate::error::Result;
use crate::features::{Context, Method, PreparedMethod, lattice};
use crate::kernel::{Covariance, FastSums, Kernel, Stationary};
use crate::model::{Params, Settings};
use crate::numeric::{Matrix, memory};
use crate::solve::Solver;
use crate::solve::exact::{MOST_TILED_ROWS, values_with_fast_sums, values_with_tiles};
use crate::solve::plan::{MOST_DENSE_ROWS, Tuned, tuned_solver};

/// The neighbour preconditioner and the vectors of such a fit may take this share of the memory.
/// Stored tiles and the preconditioner's low-rank part take the rest.
const NEIGHBORS_MEMORY_SHARE: f64 = 0.3;

/// An exact logistic or hinge classifier solves a system at every step, so it affords fewer rows.
const MOST_EXACT_CLASSIFIER_ROWS: usize = 2500;

/// About the flops of one Gram matrix that tuning can afford to make twice.
const GRAM_FLOPS: f64 = 6.5e11;
const REGRESSION_COLUMNS: (f64, f64) = (2048.0, 6000.0);

/// A classifier makes its features many times over, so it has a budget for one pass. One feature of
/// one row costs a flop for each input, and `FLOPS_PER_FUNCTION` for its cosine or exponential.
const CLASSIFIER_PASS_FLOPS: f64 = 4e9;
const FLOPS_PER_FUNCTION: usize = 20;
const CLASSIFIER_COLUMNS: (f64, f64) = (1024.0, 2048.0);

/// The square matrices that a tuned dense fit may hold at once: a fit's three, and a trial's two.
const DENSE_MATRICES: f64 = 5.0;

/// Columns are rounded down to a multiple of this, to fill the tiles of a matrix product.
const COLUMN_MULTIPLE: usize = 64;
/// Random frequencies gain little past this many columns for each row. A smaller table is sized as
/// if it had `FEWEST_COUNTED_ROWS`.
const COLUMNS_PER_ROW: usize = 4;
const FEWEST_COUNTED_ROWS: usize = 256;

/// A lattice aims for this kernel error, with at most so many nodes. In three dimensions it gets
/// half as many, and in a classifier, which cannot use FFTs, far fewer.
const LATTICE_TOLERANCE: f64 = 1e-7;
const MOST_NODES: usize = 20_000;
const MOST_CLASSIFIER_NODES: usize = 3000;
/// With no rows to validate on, a lattice is used if it can reach this kernel error.
const UNVALIDATED_LATTICE_TOLERANCE: f64 = 1e-3;
/// A lattice is as good as the exact kernel if its kernel error is at most this share of the noise
/// variance.
const NEGLIGIBLE_BESIDE_NOISE: f64 = 1e-4;

/// Refuses a covariance that the method or the solver that was asked for cannot take.
pub fn suits_method(job: Job, covariance: &Covariance) -> Result<()> {
    let params = job.params;
    if params.solving.solver() == Solver::Multipole {
        FastSums::check(covariance)?;
    }
    let method = match params.method {
        Method::Auto if params.wants_sampler() => Method::Classical,
        Method::Auto => return Ok(()),
        method => method,
    };

    let context = Context {
        rows: &Dataset::unlabelled(Matrix::zeros((1, covariance.dimension()))),
        covariance,
        lambda: 1.0,
        options: &params.options,
    };
    PreparedMethod::new(method, context).map(|_| ())
}

/// The kernels to try, among those that the method takes. The first is also used for the initial
/// fit on a random block.
///
/// A method that does not suit is refused here, before the search and not after it.
pub fn kernels(job: Job) -> Result<Vec<Kernel>> {
    use Kernel::{Cauchy, Gaussian, Laplacian, Matern12, Matern32, Matern52};
    let params = job.params;

    if !params.terms.is_empty() {
        let terms = params
            .terms
            .iter()
            .map(|term| term.resolve(job.rows, job.schema, params.standardize));
        suits_method(job, &Covariance::sum(terms.collect::<Result<_>>()?))?;
        return Ok(vec![Gaussian]);
    }

    // The Laplacian kernel would rule out multipole sums.
    let needs_fast_sums = params.solving.solver() == Solver::Multipole
        || (may_be_exact_at_scale(job) && job.rows.len() > MOST_DENSE_ROWS);
    let kernels = match params.method {
        _ if params.kernel.is_some() || params.sigma.is_some() => {
            vec![params.kernel.unwrap_or(Gaussian)]
        }
        Method::Capped | Method::Sorf => vec![Gaussian],
        Method::Modified | Method::SparseBound => vec![Gaussian, Cauchy],
        Method::Lattice | Method::Orthogonal => vec![Matern32, Gaussian, Matern52, Matern12],
        _ if needs_fast_sums || job.schema.is_series() => {
            vec![Matern32, Gaussian, Matern52, Matern12]
        }
        _ => vec![Matern32, Gaussian, Matern52, Matern12, Laplacian],
    };

    let first = Stationary::new(kernels[0], vec![1.0; job.schema.width()]);
    suits_method(job, &first.with_bands(params.bands.clone()).into())?;
    Ok(kernels)
}

fn asks_for_exact(params: &Params) -> bool {
    params.method == Method::Exact || params.solving.solver().is_only_exact()
}

/// Whether the method is left open, and nothing that was asked for rules out the exact one.
fn allows_exact(job: Job) -> bool {
    let params = job.params;
    let is_small_enough = params.s.is_none_or(|s| job.rows.len() <= s);
    params.method == Method::Auto && !params.shardable && !params.wants_sampler() && is_small_enough
}

/// Whether the fit could be exact at any number of rows, if its kernel suits multipole sums.
/// Streamed rows rule that out unless it was asked for, since their fit is meant to take little
/// memory.
pub fn may_be_exact_at_scale(job: Job) -> bool {
    let is_open = allows_exact(job) && job.rows.is_in_memory();
    let has_open_solver = matches!(
        job.params.solving.solver(),
        Solver::Auto | Solver::Multipole
    );
    job.schema.has_few_inputs() && has_open_solver && (is_open || asks_for_exact(job.params))
}

fn can_use_multipole(job: Job, settings: &Settings) -> bool {
    may_be_exact_at_scale(job)
        && settings.loss.is_regression()
        && FastSums::check(&settings.covariance).is_ok()
        && values_with_fast_sums(&settings.covariance, job.rows.len()) <= memory::room()
}

/// Whether a table's exact fit may be solved by neighbours. As with multipole sums, streamed rows
/// may not.
fn may_use_neighbors(job: Job) -> bool {
    let params = job.params;
    let is_open = params.solving.solver() == Solver::Auto && !params.is_textbook;
    is_open && !job.schema.has_few_inputs() && job.rows.is_in_memory()
}

/// The tuned `settings` as an exact fit of least squares, with the solver that suits its size.
pub fn exactly(job: Job, settings: &Settings) -> Settings {
    let mut exact = settings.with_method(Method::Exact, None);
    if may_use_neighbors(job) {
        let tuned = tuned_solver(
            Tuned::ExactTable,
            job.rows.len(),
            relative_noise(job, settings),
        );
        exact.solving.solver = tuned.or(exact.solving.solver);
    }
    exact
}

/// Whether the link, the geometry and the terms of a table are left to tuning.
pub fn may_shape(job: Job) -> bool {
    let params = job.params;
    let is_open = params.sigma.is_none() && params.terms.is_empty();
    is_open && !job.schema.has_few_inputs() && params.options.extent.is_none()
}

/// Whether the exact method was asked for, or can be afforded.
pub fn is_exact(job: Job) -> bool {
    let most_rows = if !job.params.loss.is_least_squares() {
        MOST_EXACT_CLASSIFIER_ROWS
    } else if may_use_neighbors(job) {
        let targets = job.schema.targets.len().max(job.schema.classes().len());
        let affordable = NEIGHBORS_MEMORY_SHARE * memory::room() / values_with_tiles(1, targets);
        MOST_TILED_ROWS.min(affordable as usize)
    } else {
        MOST_DENSE_ROWS
    };
    asks_for_exact(job.params) || (allows_exact(job) && job.rows.len() <= most_rows)
}

/// λ over the prior variance, for rows of mean weight one.
fn relative_noise(job: Job, settings: &Settings) -> f64 {
    let mean_weight = job.rows.summary().weight / job.rows.len() as f64;
    settings.lambda / mean_weight / settings.covariance.variance()
}

/// The tuned `settings` as an exact fit by fast sums, if that is the best way to fit them.
pub fn by_fast_sums(job: Job, settings: &Settings) -> Option<Settings> {
    let noise = relative_noise(job, settings);
    let mut exact = settings.with_method(Method::Exact, None);

    // No features stand for levels or for a product in time, but their sums take linear time.
    let covariance = &settings.covariance;
    if !covariance.is_plain() && FastSums::check(covariance).is_err() {
        exact.solving.solver = Some(tuned_solver(Tuned::ExactTable, job.rows.len(), noise)?);
        let is_open = job.params.solving.solver() == Solver::Auto
            && (asks_for_exact(job.params) || allows_exact(job));
        let has_room = job.rows.is_in_memory()
            && values_with_fast_sums(covariance, job.rows.len()) <= memory::room();
        return (is_open && has_room && settings.loss.is_least_squares()).then_some(exact);
    }

    let solver = tuned_solver(Tuned::ExactInFewInputs, job.rows.len(), noise)?;
    if !can_use_multipole(job, settings) {
        return None;
    }
    if !is_exact(job) && lattice_reaches(job, settings, NEGLIGIBLE_BESIDE_NOISE * noise) {
        return None;
    }

    exact.solving.solver = Some(solver);
    Some(exact)
}

/// The solver for the final fit of some settings that were `tried`.
pub fn final_solver(job: Job, tried: &Settings) -> Option<Solver> {
    let given = job.params.solving.solver;
    let is_open = job.params.solving.solver() == Solver::Auto && tried.loss.is_least_squares();
    match tried.method {
        Method::Exact => tried.solving.solver,
        Method::Lattice => given,
        _ if is_open => {
            let noise = relative_noise(job, tried);
            tuned_solver(Tuned::DenseFeatures, job.rows.len(), noise).or(given)
        }
        _ => given,
    }
}

/// The method with a dense Gram matrix to use if the fit is not exact.
pub fn dense_method(params: &Params) -> Method {
    match params.method {
        Method::Auto if params.wants_sampler() => Method::Classical,
        Method::Auto => Method::Nystrom,
        method => method,
    }
}

/// How many frequencies or landmarks of a dense method give so many columns.
pub fn s_for_columns(params: &Params, method: Method, columns: usize) -> usize {
    if method.has_landmarks() {
        columns
    } else {
        columns / params.options.embedding.columns_per_frequency()
    }
}

/// The size of a method that solves with a dense Gram matrix.
pub fn dense_s(job: Job, method: Method) -> usize {
    if let Some(s) = job.params.s {
        return s;
    }

    let rows = job.rows.len();
    let affordable = if job.params.loss.is_least_squares() {
        (GRAM_FLOPS / rows as f64)
            .sqrt()
            .clamp(REGRESSION_COLUMNS.0, REGRESSION_COLUMNS.1)
    } else {
        let per_column = rows as f64 * (job.schema.width() + FLOPS_PER_FUNCTION) as f64;
        (CLASSIFIER_PASS_FLOPS / per_column).clamp(CLASSIFIER_COLUMNS.0, CLASSIFIER_COLUMNS.1)
    };
    let useful = if method.has_landmarks() {
        rows
    } else {
        COLUMNS_PER_ROW * rows.max(FEWEST_COUNTED_ROWS)
    };

    let affordable = (affordable as usize).min(memory::largest_side(DENSE_MATRICES));
    let columns = (affordable / COLUMN_MULTIPLE).max(1) * COLUMN_MULTIPLE;
    s_for_columns(job.params, method, columns.min(useful))
}

pub fn may_use_lattice(params: &Params, settings: &Settings) -> bool {
    params.loss.is_least_squares()
        && !params.wants_sampler()
        && lattice::check(&settings.covariance).is_ok()
}

/// The size of a lattice. There is none if the user gave only a tolerance, which then decides.
pub fn lattice_s(job: Job, settings: &Settings) -> Option<usize> {
    let params = job.params;
    if params.s.is_some() || params.options.tolerance.is_some() {
        return params.s;
    }

    let most = if params.loss.is_least_squares() {
        MOST_NODES / (settings.covariance.dimension() - 1).max(1)
    } else {
        MOST_CLASSIFIER_NODES
    };
    let needed = lattice::nodes_needed(settings.context(job.rows), LATTICE_TOLERANCE);
    Some((needed.ceil() as usize).clamp(1, most))
}

/// Whether a lattice of the size that can be afforded has at most this kernel error.
fn lattice_reaches(job: Job, settings: &Settings, tolerance: f64) -> bool {
    let needed =
        || lattice::nodes_needed(settings.context(job.rows), tolerance.max(LATTICE_TOLERANCE));
    may_use_lattice(job.params, settings)
        && lattice_s(job, settings).is_none_or(|s| needed() <= s as f64)
}

/// Settles the method and s by rule, where there are no rows to validate on or nothing else to
/// tune.
pub fn without_validation(job: Job, settings: Settings) -> Settings {
    if is_exact(job) {
        return settings.with_method(Method::Exact, None);
    }
    if job.params.method != Method::Auto {
        return settings;
    }
    if lattice_reaches(job, &settings, UNVALIDATED_LATTICE_TOLERANCE) {
        return settings.with_method(Method::Lattice, lattice_s(job, &settings));
    }
    if can_use_multipole(job, &settings) {
        return settings.with_method(Method::Exact, None);
    }

    let method = dense_method(job.params);
    settings.with_method(method, Some(dense_s(job, method)))
}
