//! `rff precondition`: exact regression by conjugate gradients, with each method as the
//! preconditioner (Erdélyi et al., §4).
//!
//! [`preconditioner`] draws the features, [`solves`] runs conjugate gradients with each draw, and
//! [`history`] reports how those runs went. [`frequencies`] and [`spectra`] then show why one draw
//! does better than another, and [`sweep`] how that varies with the size and from draw to draw.

mod exact;
mod frequencies;
mod history;
mod preconditioner;
mod solves;
mod spectra;
mod sweep;

use exact::Exact;

use super::variant::Variant;
use crate::api::Problem;
use crate::config::Config;
use crate::data::Rows;
use crate::error::{Result, refuse};
use crate::features::Method;
use crate::model::Settings;
use crate::observer::Observer;
use crate::report::chart::Chart;
use crate::report::{Outcome, fit};
use crate::text::significant;

pub fn run(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    super::problem::hold_out_by_default(&mut outcome.config, observer)?;
    let problem = outcome.config.problem(observer)?;
    let schema = &problem.schema;
    if schema.targets.len() > 1 || !schema.classes().is_empty() {
        refuse!("`rff precondition` takes one numeric target. Check --target.");
    }
    let settings = problem.settings(&mut outcome)?.direct_regression();
    let trials = config
        .precondition
        .spectral_trials
        .unwrap_or(sweep::DEFAULT_TRIALS);
    if settings.lambda == 0.0 {
        refuse!("a preconditioner needs --lambda above zero.");
    }

    let rows = problem.rows().all()?;
    let test = solves::test_rows(&problem, config.seed())?;
    let entries = config.methods(&[Method::Classical, Method::Nystrom]);
    let variants = Variant::all_of(entries, config, &settings, Some(schema))?;
    let variants = Variant::suitable(variants, &rows, config, observer)?;
    let preconditioners = preconditioner::draw_all(config, &variants, &rows, observer)?;
    let regression = solves::Regression {
        settings: &settings,
        schema,
        rows: &rows,
        test: &test,
        has_new_test_rows: problem.test.is_none(),
    };
    let direct = regression.solve_directly()?;
    let runs = regression.solve_iteratively(
        &config.precondition,
        &preconditioners,
        direct.as_ref(),
        observer,
    )?;

    let direct_error = direct.as_ref().map(|direct| direct.test_error);
    history::report(&runs, direct_error, test.len(), &mut outcome);
    if fit::Plane::suits(&problem)
        && let Some(direct) = &direct
    {
        let chart = fit::map_with_rows(&problem, &rows, "exact regression", &direct.model)?;
        outcome.charts.push(chart);
    }
    frequencies::report(&preconditioners, &mut outcome);

    let exact = exact_matrix(&problem, &settings, config, observer)?;
    let caveat = problem.stored_subsample(config).caveat();
    outcome.text.extend(caveat.clone());

    // The paper's Figure 5.
    let eigenvalues = spectra::report(&exact, &preconditioners, &mut outcome)?;
    let table = sweep::measure(&exact, &rows, &preconditioners, trials, observer)?;
    let [errors, condition_numbers] = sweep::panels(&table, &variants);
    let chart = Chart::new("spectra", [eigenvalues, errors, condition_numbers]);
    outcome.tables.push(table);
    outcome.charts.push(chart.with_notes(caveat));
    Ok(outcome)
}

/// The kernel matrix of a subsample of the rows, against which the spectra are measured.
fn exact_matrix(
    problem: &Problem,
    settings: &Settings,
    config: &Config,
    observer: &dyn Observer,
) -> Result<Exact> {
    let reference = problem.reference(settings, problem.stored_subsample(config), observer)?;
    if reference.exact.has_jitter {
        observer.warn(&format!(
            "lambda is too small for double precision, so the spectra are for λ = {}",
            significant(reference.lambda, 4)
        ));
    }
    Exact::new(&settings.covariance, reference)
}
