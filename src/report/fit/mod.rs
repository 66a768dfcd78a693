//! What `rff fit` prints, draws and saves.
//!
//! [`report`] puts it together from the `metrics`, the `estimates`, any `folds`, the importance of the `inputs`
//! with their `effects`, the `calibration` of the error bars, and the other `charts`.
//! Many `series` have a report of their own in place of the inputs and the charts.

mod against_actual;
mod calendar;
mod calibration;
mod charts;
mod curves;
mod effects;
pub mod estimates;
mod folds;
mod inputs;
mod maps;
pub mod metrics;
mod parts;
mod plane;
mod series;
mod terms;
mod timeline;

pub use maps::map_with_rows;
pub use parts::InputScale;
pub use plane::Plane;

use self::metrics::{TestScores, Theory};
use super::Outcome;
use super::chart::Style;
use crate::api::series::many_series;
use crate::api::{Fit, words};
use crate::config::MethodEntry;
use crate::error::Result;
use crate::model::{Model, Settings};
use crate::numeric::Matrix;
use crate::numeric::progress::Task;
use crate::observer::Observer;

/// The name of the model in a folder of results.
pub const MODEL_FILE: &str = "model.safetensors";

/// The metrics that are printed. The file has more.
const SHOWN_METRICS: &str = "method s columns train_rmse test_rmse test_deviance train_accuracy \
    test_accuracy \
    baseline_accuracy test_log_loss test_auc coverage crps risk in_sample_error \
    statistical_dimension frobenius_error condition_number";

/// What a study adds to the report of a fit. A plain fit has the default, which is nothing.
#[derive(Default)]
pub struct Comparison {
    /// Fits by other methods, with the same kernel and λ.
    pub others: Vec<(Settings, Model)>,
    /// For the fit itself, and then for each of the others.
    pub theory: Vec<Theory>,
    /// A line on how that was measured.
    pub remark: Option<String>,
}

/// A model with the name and the style of its method.
struct Shown<'a> {
    style: Style,
    model: &'a Model,
}

/// Adds to `outcome` all that is shown of a fit, with its model and the config that repeats it.
pub fn report(
    fit: &Fit,
    comparison: &Comparison,
    outcome: &mut Outcome,
    observer: &dyn Observer,
) -> Result<()> {
    let _task = Task::open_ended("scoring and drawing");
    outcome.add_laps(&fit.seconds);
    let schema = &fit.problem.schema;
    let mut settings = vec![fit.choice.settings.clone()];
    let mut models = vec![&fit.model];
    for (other_settings, model) in &comparison.others {
        settings.push(other_settings.clone());
        models.push(model);
    }

    let entries = outcome.config.methods_of(&settings);
    for note in outcome.config.idle_options(&entries) {
        observer.note(&note);
    }
    let styles = Style::of_each(&Vec::from_iter(entries.iter().map(MethodEntry::name)));
    let models = Vec::from_iter(
        styles
            .into_iter()
            .zip(models)
            .map(|(style, model)| Shown { style, model }),
    );

    let heading = heading(fit, &models, comparison);
    let opening = [heading].into_iter().chain(fit.structure.clone());
    outcome.text.splice(..0, opening);
    let class_scores = report_metrics(fit, &models, &comparison.theory, outcome)?;
    estimates::report(&fit.choice, schema, outcome);
    // The record fixes what each fold would tune afresh, so it does not repeat them.
    if let Some(count) = outcome.config.folds.folds.take() {
        folds::report(fit, count, outcome, observer)?;
    }
    if let Some(sets) = many_series(&fit.model) {
        series::report(fit, sets, outcome);
    } else {
        if has_tuned_inputs(fit) {
            inputs::report(fit, outcome)?;
        }
        let has_outlook = !fit.choice.outlooks.is_empty();
        charts::report(&fit.problem, &models, class_scores, has_outlook, outcome)?;
    }

    outcome
        .files
        .push((MODEL_FILE.into(), fit.model.to_bytes()?));
    outcome.config.record_fit(&settings, schema);
    Ok(())
}

/// Whether tuning weighed several inputs against each other, so that their ranking is news.
fn has_tuned_inputs(fit: &Fit) -> bool {
    let params = &fit.params;
    let is_tuned =
        params.sigma.is_none() && (fit.choice.scores.is_some() || params.terms.is_empty());
    is_tuned && fit.problem.schema.inputs.len() > 1 && fit.problem.rows().len() > 1
}

/// The rows, the kernel, and how each model was solved.
fn heading(fit: &Fit, models: &[Shown], comparison: &Comparison) -> String {
    let mut lines = vec![fit.problem.describe(fit.model.report.rows)];
    // One of a thousand kernels would say little of the model, and the record has it.
    if fit.model.average.fixed_set_alone().is_none() {
        lines.push(words::kernel(&fit.choice.settings, &fit.problem.schema));
        for Shown { style, model } in models {
            lines.push(format!("Method {}: {}.", style.name, model.report.route));
        }
    }
    lines.extend(comparison.remark.clone());
    if comparison
        .theory
        .iter()
        .any(|theory| theory.has_estimates == Some(true))
    {
        lines.push(metrics::ESTIMATES_CAVEAT.to_owned());
    }
    lines.join("\n")
}

/// Scores each model. It gives each classifier's scores on any test rows, for its chart.
fn report_metrics(
    fit: &Fit,
    models: &[Shown],
    theory: &[Theory],
    outcome: &mut Outcome,
) -> Result<Vec<Matrix>> {
    let targets = &fit.problem.schema.targets;
    let mut table = metrics::table();
    let mut class_scores = Vec::new();
    for (index, Shown { style, model }) in models.iter().enumerate() {
        let scores = TestScores::of(model, &fit.problem)?;
        let theory = theory.get(index).copied().unwrap_or_default();
        table
            .rows
            .extend(scores.rows(model, &style.name, &theory, None, 0));

        class_scores.extend(scores.class_scores);
        if let Some(beliefs) = scores.beliefs.filter(|_| index == 0) {
            let (chart, table) = calibration::calibration(&beliefs, targets);
            outcome.charts.push(chart);
            outcome.tables.push(table);
        }
    }

    if many_series(&fit.model).is_some() && fit.problem.test.is_none() {
        // The scores of the held-out ends say more.
        outcome.tables.push(table);
    } else if targets.len() > 1 {
        outcome.show(table, &format!("target {SHOWN_METRICS}"));
    } else {
        outcome.show(table, SHOWN_METRICS);
    }
    Ok(class_scores)
}
