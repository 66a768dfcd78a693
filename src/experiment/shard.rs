//! `rff shard plan`, `accumulate` and `merge`.

use std::path::{Path, PathBuf};

use super::metrics::{self, Bench};
use super::problem::Problem;
use super::{Listener, fit};
use crate::config::Config;
use crate::error::{Result, refuse};
use crate::model::Params;
use crate::model::shard::{Partial, Plan, Shard};
use crate::model::tune::{self, Choice};
use crate::report::Outcome;
use crate::solve::repeatable_solver;
use crate::text::{counted, name_of};

pub fn plan(config: &Config, listener: &dyn Listener) -> Result<Outcome> {
    let test = &config.test;
    if config.synthetic.is_some()
        || test.test.is_some()
        || test.holdout.is_some()
        || test.rows.is_some()
    {
        refuse!(
            "a plan takes whole files. Drop synthetic, test, holdout and rows from the config."
        );
    }
    if config.features.method.len() > 1 {
        refuse!("a plan takes one method. Name one with --method.");
    }
    config.single_s()?;
    let (mut outcome, problem) = (Outcome::new(config), Problem::load(config, listener)?);
    let (rows, schema) = (problem.rows(), &problem.schema);
    let params = Params {
        shardable: true,
        ..config.params(schema)?
    };
    Plan::check(&params)?;
    let Choice {
        mut settings,
        estimate,
    } = tune::choose(&params, rows, schema)?;
    let features = settings.features(rows)?;
    // With this solver, `rff fit --config run.json` is the same fit in one process.
    settings.solving.solver = Some(repeatable_solver(&features));
    outcome.files.push((
        "plan.safetensors",
        Plan::make(
            &settings,
            &features,
            rows,
            schema,
            problem.tables(),
            &config.format.format(),
        )?,
    ));

    outcome.text.push(format!(
        "{}\n{}\nMethod {}, s = {}.",
        problem.describe(rows.len()),
        problem.describe_kernel(&settings),
        name_of(settings.method),
        features.s()
    ));
    if let Some(estimate) = &estimate {
        fit::report_estimate(estimate, &schema.targets, &settings, &mut outcome);
    }
    outcome.config.fit.solving = settings.solving.clone();
    outcome.config.record_fit(&[settings], schema);
    Ok(outcome)
}

/// The bytes of a file's partial, or nothing if `output` holds it already.
pub fn accumulate(
    plan: &Path,
    data: &Path,
    output: &Path,
    listener: &dyn Listener,
) -> Result<Option<Vec<u8>>> {
    let plan = Plan::load(plan)?;
    let reading = plan.open(data)?;
    let shard = Shard::of(&reading.tables[0])?;
    if Partial::load(output, &plan)
        .is_ok_and(|partial| partial.files.len() == 1 && partial.holds(&shard))
    {
        listener.note(&format!("{} is up to date", output.display()));
        return Ok(None);
    }
    let (partial, notes) = plan.accumulate(&reading, shard)?;
    notes.iter().for_each(|note| listener.note(note));
    partial.to_bytes().map(Some)
}

pub fn add_up(plan: &Path, partials: &[PathBuf]) -> Result<Vec<u8>> {
    Plan::load(plan)?.add_up(partials)?.to_bytes()
}

pub fn merge(plan: &Path, partials: &[PathBuf], listener: &dyn Listener) -> Result<Outcome> {
    let (mut outcome, plan) = (Outcome::new(&Config::default()), Plan::load(plan)?);
    let total = plan.add_up(partials)?;
    let model = plan.solve(&total)?;
    let mut table = metrics::table();
    table.rows = Bench {
        test: None,
        synthetic: None,
        reference: None,
        listener,
    }
    .measure(&model, None, 0)?;
    outcome.text.push(format!(
        "{} from {}: {}.",
        counted(total.rows(), "row"),
        counted(total.files.len(), "file"),
        model.report.route
    ));
    outcome.show(table, "target method s columns train_rmse");
    outcome.files.extend([
        ("model.safetensors", model.to_bytes()?),
        ("total.safetensors", total.to_bytes()?),
    ]);
    Ok(outcome)
}
