//! `rff shard plan`, `accumulate` and `merge`: the three steps of a fit in pieces. `model::shard`
//! does the arithmetic.

use std::path::{Path, PathBuf};

use crate::api::{tell_doubts, words};
use crate::config::Config;
use crate::error::{Result, refuse};
use crate::model::shard::{Partial, Shard, ShardPlan};
use crate::observer::Observer;
use crate::report::Outcome;
use crate::report::fit::metrics::{self, TestScores, Theory};
use crate::report::fit::{MODEL_FILE, estimates};
use crate::solve::plan::repeatable_solver;
use crate::text::{counted, name_of};
use crate::tune;

/// Tunes what the config leaves open, draws the features, and writes them as a plan.
pub fn plan(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    check_plan_config(config)?;
    let mut outcome = Outcome::new(config);
    let problem = config.problem(observer)?;
    let rows = problem.rows();
    let schema = &problem.schema;

    let mut params = config.params_for(schema)?;
    params.shardable = true;
    params.calibration.clear();
    params.members.clear();
    ShardPlan::check(&params)?;
    let choice = tune::choose(&params, rows, schema)?;
    let mut settings = choice.settings.clone();

    let shaped = match &choice.settings.geometry {
        Some(geometry) => &geometry.of_rows(rows)?,
        None => rows,
    };
    let features = settings.features(shaped)?;
    let format = config.table_format();
    let bytes = ShardPlan::make(
        &settings,
        &features,
        [rows, shaped],
        schema,
        problem.tables(),
        &format,
    )?;
    outcome.files.push(("plan.safetensors".into(), bytes));

    outcome.text.push(format!(
        "{}\n{}\nMethod {}, s = {}.",
        problem.describe(rows.len()),
        words::kernel(&settings, schema),
        name_of(settings.method),
        features.s()
    ));
    outcome.text.extend(words::stages(&settings, schema));
    estimates::report(&choice, schema, &mut outcome);
    tell_doubts(&choice, &problem, observer)?;

    // The record names the solver that `merge` will use, so that `rff fit --config run.json` is the
    // same fit.
    settings.solving.solver = Some(repeatable_solver(&features));
    outcome.config.record_fit(&[settings], schema);
    Ok(outcome)
}

/// A plan is for one fit, on all the rows of some files.
fn check_plan_config(config: &Config) -> Result<()> {
    let test = &config.test;
    let sets_rows_aside =
        test.test.is_some() || config.holdout_fraction()?.is_some() || test.rows.is_some();
    if config.synthetic.is_some() || sets_rows_aside {
        refuse!(
            "a plan takes whole files. Drop synthetic, test, holdout and rows from the config."
        );
    }
    if config.features.method.len() > 1 {
        refuse!("a plan takes one method. Name one with --method.");
    }
    config.single_s()?;
    Ok(())
}

/// The bytes of the partial for the file `data`, or nothing if `output` is that partial already.
pub fn accumulate(
    plan: &Path,
    data: &Path,
    output: &Path,
    observer: &dyn Observer,
) -> Result<Option<Vec<u8>>> {
    let plan = ShardPlan::load(plan)?;
    let reading = plan.open(data)?;
    let shard = Shard::of(&reading.tables[0])?;

    // So a job that was interrupted can simply be run again. A damaged or foreign partial is made
    // anew.
    if let Ok(earlier) = Partial::load(output, &plan)
        && earlier.files.len() == 1
        && earlier.holds(&shard)
    {
        observer.note(&format!("{} is up to date", output.display()));
        return Ok(None);
    }

    for warning in reading.warnings() {
        observer.warn(&warning);
    }
    let (partial, notes) = Partial::accumulate(&plan, &reading, shard)?;
    for note in &notes {
        observer.note(note);
    }
    Ok(Some(partial.to_bytes()?))
}

/// The bytes of the sum of `partials`, which is a partial itself. They need not cover the whole
/// plan.
pub fn add_up(plan: &Path, partials: &[PathBuf]) -> Result<Vec<u8>> {
    let plan = ShardPlan::load(plan)?;
    Partial::add_up(&plan, partials)?.to_bytes()
}

/// Adds up `partials` and solves. Their total is written beside the model, so that later files can
/// be added to it.
pub fn merge(plan: &Path, partials: &[PathBuf], observer: &dyn Observer) -> Result<Outcome> {
    let mut outcome = Outcome::new(&Config::default());
    let plan = ShardPlan::load(plan)?;
    let total = Partial::add_up(&plan, partials)?;
    let model = total.solve(&plan)?;

    for warning in model.warnings() {
        observer.warn(warning);
    }
    let mut table = metrics::table();
    table.rows =
        TestScores::default().rows(&model, &name_of(model.method), &Theory::default(), None, 0);

    outcome.text.push(format!(
        "{} from {}: {}.",
        counted(total.rows(), "row"),
        counted(total.files.len(), "file"),
        model.report.route
    ));
    outcome.show(table, "target method s columns train_rmse");
    outcome.files.push((MODEL_FILE.into(), model.to_bytes()?));
    outcome
        .files
        .push(("total.safetensors".into(), total.to_bytes()?));
    Ok(outcome)
}
