//! `rff fit`: one fit of each method, scored, drawn and saved.
//!
//! The first method is the one that is tuned in full and saved. Any others share its kernel and λ,
//! so that their scores compare the methods alone.

use super::metrics::{self, Bench};
use super::problem::Problem;
use super::{Listener, expectation, fit_chart, words};
use crate::config::Config;
use crate::error::Result;
use crate::features::Method;
use crate::model::score;
use crate::model::tune;
use crate::model::{Model, Params, Settings, Term};
use crate::numeric::random::stream;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::solve::Solver;
use crate::text::{listed, name_of};

/// The metrics that are printed. The file has more.
const SHOWN_METRICS: &str = "method s columns train_rmse test_rmse train_accuracy test_accuracy \
    coverage crps risk in_sample_error statistical_dimension frobenius_error condition_number";

const INPUT_COLUMNS: &str = "input importance sigma";

/// The most inputs that are printed and drawn, so that they fit on a screen. The file has them all.
const SHOWN_INPUTS: usize = 20;

/// The predictions to spend on the inputs' importances. Each input takes one for every sampled row.
const IMPORTANCE_PREDICTIONS: usize = 20_000;

/// The limits on those rows. A shuffle of very few says little, and a ranking needs no great
/// precision.
const LEAST_IMPORTANCE_ROWS: usize = 20;
const MOST_IMPORTANCE_ROWS: usize = 1000;

/// The axis of importances ends at this multiple of the longest bar, which keeps the bar clear of
/// the frame.
const BAR_HEADROOM: f64 = 1.05;

/// The longest bar counts as at least this, so that the axis has a length even if no input matters.
const LEAST_LONGEST_BAR: f64 = 1e-3;

/// The size of the chart of importances, in pixels. Its height gives each input a line of text.
const BAR_CHART_WIDTH: f64 = 420.0;
const BAR_CHART_ROW: f64 = 22.0;
const BAR_CHART_PADDING: f64 = 10.0;

pub fn run(config: &Config, listener: &dyn Listener) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let problem = Problem::load(config, listener)?;
    let s = config.single_s()?;
    let rows = problem.rows();
    let schema = &problem.schema;
    outcome.lap("read");

    let params = problem.params(&mut outcome)?;
    let choice = tune::choose(&params, rows, schema)?;
    outcome.lap("tune");

    let settings = settings_of_every_method(config, &problem, params, s, choice.settings.clone())?;
    note_idle_options(config, &settings, listener);
    let models: Vec<Model> = settings
        .iter()
        .map(|settings| settings.fit(rows, schema))
        .collect::<Result<_>>()?;
    problem.remark(listener);
    outcome.lap("fit");

    report_metrics(&problem, &settings[0], &models, listener, &mut outcome)?;
    if settings[0].covariance.is_sum() || choice.outlook.is_some() {
        let structure = words::structure(&settings[0], schema, &rows.summary().inputs);
        outcome.text.insert(1, structure);
    }
    expectation::report(&choice, schema, &mut outcome);
    let has_bandwidths = !config.kernel.sigma.is_empty() || !config.kernel.gamma.is_empty();
    let is_bandwidth_tuned =
        !has_bandwidths && (choice.estimate.is_some() || config.structure.term.is_empty());
    if is_bandwidth_tuned && schema.inputs.len() > 1 && rows.len() > 1 {
        report_inputs(&problem, &models[0], &mut outcome)?;
    }
    fit_chart::report(&problem, &models, choice.outlook.is_some(), &mut outcome)?;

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
fn note_idle_options(config: &Config, settings: &[Settings], listener: &dyn Listener) {
    let methods: Vec<Method> = settings.iter().map(|settings| settings.method).collect();
    for flag in config.idle_options(&methods) {
        let names = listed(methods.iter().map(name_of));
        listener.note(&format!("{flag} has no effect on {names}"));
    }
}

/// Describes the problem and the fits at the top of the text, and scores each model.
fn report_metrics(
    problem: &Problem,
    settings: &Settings,
    models: &[Model],
    listener: &dyn Listener,
    outcome: &mut Outcome,
) -> Result<()> {
    // Measures against the exact kernel need n × n matrices, so a plain fit of one method to a
    // table goes without.
    let is_compared =
        problem.synthetic.is_some() || models.len() > 1 || outcome.config.test.subsample.is_some();
    let reference = if is_compared {
        Some(problem.reference(settings)?)
    } else {
        None
    };

    let bench = Bench::new(problem, reference.as_ref(), listener);
    let mut table = metrics::table();
    for (index, model) in models.iter().enumerate() {
        let beliefs = bench.beliefs(model)?;
        table
            .rows
            .extend(bench.measure_with(model, beliefs.as_ref(), None, 0)?);
        if let Some(beliefs) = beliefs.filter(|_| index == 0) {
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
    Ok(())
}

/// How much one input matters to a model.
struct Importance<'a> {
    name: &'a str,
    /// Its share of the change in the predictions when the inputs are shuffled one at a time.
    share: f64,
    sigma: f64,
}

/// Reports the inputs in order of their importance.
fn report_inputs(problem: &Problem, model: &Model, outcome: &mut Outcome) -> Result<()> {
    let ranked = rank_inputs(problem, model, outcome.config.seed())?;
    let mut table = Table::new("inputs", INPUT_COLUMNS);
    for input in &ranked {
        table.push(row![input.name, input.share, input.sigma]);
    }

    let shown = ranked.len().min(SHOWN_INPUTS);
    let mut head = table.clone();
    head.rows.truncate(shown);

    outcome.charts.push(importance_chart(&ranked[..shown]));
    outcome.text.push(head.text(INPUT_COLUMNS));
    outcome.tables.push(table);
    Ok(())
}

/// Every input, the most important first.
fn rank_inputs<'a>(problem: &'a Problem, model: &Model, seed: u64) -> Result<Vec<Importance<'a>>> {
    let inputs = &problem.schema.inputs;
    let count =
        (IMPORTANCE_PREDICTIONS / inputs.len()).clamp(LEAST_IMPORTANCE_ROWS, MOST_IMPORTANCE_ROWS);
    let rng = &mut stream(seed, "importance", 0);
    let sample = problem.rows().sample(count, rng)?;
    let shares = score::importances(model, &sample.x)?;

    let sigmas = model.covariance.finest_scales();
    let mut ranked = Vec::new();
    for (index, span) in problem.schema.spans().into_iter().enumerate() {
        ranked.push(Importance {
            name: &inputs[index].name,
            share: shares[index],
            sigma: sigmas[span.start],
        });
    }
    ranked.sort_by(|a, b| b.share.total_cmp(&a.share));
    Ok(ranked)
}

/// A bar for each input, with the first at the top.
fn importance_chart(ranked: &[Importance]) -> Chart {
    // The places on a vertical axis count from the bottom.
    let mut names = Vec::new();
    let mut bars = Vec::new();
    for (place, input) in ranked.iter().rev().enumerate() {
        let ends = [(0.0, place as f64), (input.share, place as f64)];
        bars.push(Series::new("", Color::BLUE, Mark::Bar, ends));
        names.push(input.name.to_owned());
    }

    let longest = ranked[0].share.max(LEAST_LONGEST_BAR);
    let x_axis = Axis::linear("share of the change in predictions when shuffled")
        .within(0.0, BAR_HEADROOM * longest);
    let panel = Panel::new("", x_axis, Axis::categories("", names), bars);

    let height = BAR_CHART_ROW * ranked.len() as f64 + BAR_CHART_PADDING;
    Chart::new("inputs", [panel]).arranged(1, BAR_CHART_WIDTH, height)
}
