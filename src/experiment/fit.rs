//! `rff fit`: one fit of each method, scored, drawn and saved.
//!
//! The first method is the one that is tuned in full and saved. Any others share its kernel and λ,
//! so that their scores compare the methods alone.

use super::metrics::{self, Bench};
use super::problem::Problem;
use super::{doubts, expectation, fit_chart, inputs, words};
use crate::config::Config;
use crate::error::Result;
use crate::features::Method;
use crate::model::{Model, Params, Settings, Term};
use crate::numeric::Matrix;
use crate::numeric::progress::Task;
use crate::observer::Observer;
use crate::report::Outcome;
use crate::text::{listed, name_of};
use crate::tune;

/// The metrics that are printed. The file has more.
const SHOWN_METRICS: &str = "method s columns train_rmse test_rmse train_accuracy test_accuracy \
    baseline_accuracy test_log_loss test_auc coverage crps risk in_sample_error \
    statistical_dimension frobenius_error condition_number";

pub fn run(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let mut step = Task::open_ended("step 1 of 4, reading");
    let problem = Problem::load(config, observer)?;
    let s = config.single_s()?;
    let rows = problem.rows();
    let schema = &problem.schema;
    outcome.lap("read");

    step.replace("step 2 of 4, tuning");
    let params = problem.params(&mut outcome)?;
    let choice = tune::choose(&params, rows, schema)?;
    outcome.lap("tune");

    step.replace("step 3 of 4, fitting");
    let settings = settings_of_every_method(config, &problem, params, s, choice.settings.clone())?;
    note_idle_options(config, &settings, observer);
    let models: Vec<Model> = settings
        .iter()
        .map(|settings| settings.fit(rows, schema))
        .collect::<Result<_>>()?;
    problem.remark(observer);
    outcome.lap("fit");

    step.replace("step 4 of 4, scoring and drawing");
    let class_scores = report_metrics(&problem, &settings[0], &models, observer, &mut outcome)?;
    let stages = words::stages(&settings[0], schema);
    let has_own_terms = !config.structure.term.is_empty() && stages.is_none();
    if !tune::are_few(schema) && !has_own_terms {
        outcome.text.splice(1..1, stages);
    } else if settings[0].covariance.is_sum() || choice.outlook.is_some() {
        let structure = words::structure(&settings[0], schema, &rows.summary().inputs);
        outcome.text.insert(1, structure);
    }
    expectation::report(&choice, schema, &mut outcome);
    doubts::report(&choice, &problem, observer)?;
    let has_bandwidths = !config.kernel.sigma.is_empty() || !config.kernel.gamma.is_empty();
    let is_bandwidth_tuned =
        !has_bandwidths && (choice.estimate.is_some() || config.structure.term.is_empty());
    if is_bandwidth_tuned && schema.inputs.len() > 1 && rows.len() > 1 {
        inputs::report(&problem, &models[0], &mut outcome)?;
    }
    fit_chart::report(
        &problem,
        &models,
        class_scores,
        choice.outlook.is_some(),
        &mut outcome,
    )?;

    let model_file = models[0].to_bytes()?;
    outcome.files.push(("model.safetensors", model_file));
    outcome.config.record_fit(&settings, schema);
    // A record of version 1 is repeated with only what that version had.
    if models
        .iter()
        .any(|model| model.format_version() > 1 || !model.is_solved_as_version_1)
    {
        outcome.config.format_version = Some(2);
    }
    Ok(outcome)
}

/// `first`, and then settings for each further method with the same kernel and λ. Without an `s`
/// they take its s too.
fn settings_of_every_method(
    config: &Config,
    problem: &Problem,
    params: Params,
    s: Option<usize>,
    first: Settings,
) -> Result<Vec<Settings>> {
    // The bandwidths of `first` are in the inputs' own units already, so they are not standardized
    // again.
    let mut shared = Params {
        kernel: None,
        sigma: None,
        bands: Vec::new(),
        terms: Term::all_of(&first.covariance, &problem.schema),
        standardize: false,
        s: s.or(first.s),
        calibration: Vec::new(),
        geometry: first.geometry.clone(),
        odds: first.odds,
        huber_threshold: first.huber_threshold,
        ..params
            .loss(first.loss)
            .link(first.link)
            .lambda(first.lambda)
    };
    if shared.solving.solver().is_only_exact() {
        shared.solving.solver = None;
    }

    let mut all = vec![first];
    for &method in &config.methods(&[Method::Auto])[1..] {
        let params = shared.clone().method(method);
        all.push(tune::choose(&params, problem.rows(), &problem.schema)?.settings);
    }
    Ok(all)
}

/// Says which of the options given are used by none of the methods.
fn note_idle_options(config: &Config, settings: &[Settings], observer: &dyn Observer) {
    let methods: Vec<Method> = settings.iter().map(|settings| settings.method).collect();
    for flag in config.idle_options(&methods) {
        let names = listed(methods.iter().map(name_of));
        observer.note(&format!("{flag} has no effect on {names}"));
    }
}

/// Describes the problem and the fits at the top of the text, and scores each model. It gives
/// each classifier's scores on any test rows.
fn report_metrics(
    problem: &Problem,
    settings: &Settings,
    models: &[Model],
    observer: &dyn Observer,
    outcome: &mut Outcome,
) -> Result<Vec<Matrix>> {
    // Measures against the exact kernel need n × n matrices, so a plain fit of one method to a
    // table goes without.
    let is_compared =
        problem.synthetic.is_some() || models.len() > 1 || outcome.config.test.subsample.is_some();
    let reference = if is_compared {
        Some(problem.reference(settings)?)
    } else {
        None
    };

    let bench = Bench::new(problem, reference.as_ref(), observer);
    let mut table = metrics::table();
    let mut class_scores = Vec::new();
    for (index, model) in models.iter().enumerate() {
        let tested = bench.tested(model)?;
        table
            .rows
            .extend(bench.measure_with(model, &tested, None, 0)?);
        class_scores.extend(tested.class_scores);
        if let Some(beliefs) = tested.beliefs.filter(|_| index == 0) {
            let (chart, table) = fit_chart::calibration(&beliefs, &problem.schema.targets);
            outcome.charts.push(chart);
            outcome.tables.push(table);
        }
    }

    let mut heading = vec![
        problem.describe(models[0].report.rows),
        problem.describe_kernel(settings),
    ];
    for model in models {
        let method = name_of(model.method);
        heading.push(format!("Method {method}: {}.", model.report.route));
    }
    if is_compared {
        heading.extend(problem.describe_subsample());
    }
    outcome.text.insert(0, heading.join("\n"));

    if problem.schema.targets.len() > 1 {
        outcome.show(table, &format!("target {SHOWN_METRICS}"));
    } else {
        outcome.show(table, SHOWN_METRICS);
    }
    Ok(class_scores)
}
