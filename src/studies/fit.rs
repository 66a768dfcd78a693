//! `rff fit` as a study: several methods side by side, or a fit of a known function.
//!
//! The first method is the one that is tuned in full and saved. Any others share its kernel and λ,
//! so that their scores compare the methods alone. Each is one draw, so with `trials` the range of
//! that many is shown beside it.

use super::catalogue;
use super::trials::{self, Bench, Job, Kind, Measuring, columns};
use super::variant::Variant;
use crate::api::Fit;
use crate::config::Config;
use crate::error::Result;
use crate::features::Method;
use crate::model::{Model, Params};
use crate::numeric::{parallel, progress};
use crate::observer::Observer;
use crate::report::fit::{Comparison, report};
use crate::report::{Cell, Outcome, Table, row};
use crate::text::counted;
use crate::tune;

const DRAW_COLUMNS: &str = "measure method this_draw median q05 q95 published";

/// Whether the config asks for measures against the exact kernel. They need n × n matrices, so a
/// plain fit of one method to a table goes without.
pub fn is_asked_for(config: &Config) -> bool {
    let has_trials =
        config.trials.trials.is_some_and(|trials| trials > 1) && !config.features.method.is_empty();
    config.synthetic.is_some()
        || config.methods(&[]).len() > 1
        || config.test.subsample.is_some()
        || has_trials
}

pub fn run(config: &Config, observer: &dyn Observer) -> Result<Outcome> {
    config.single_s()?;
    let mut outcome = Outcome::new(config);
    let problem = config.problem(observer)?;
    outcome.lap("read");

    let entries = config.methods(&[Method::Auto]);
    // The measures are those of one kernel's features.
    let mut params = problem.params(&mut outcome)?.average(false);
    params.members.clear();
    if entries.iter().any(|entry| entry.method() == Method::Own) {
        params = tune::with_one_kernel(params, problem.rows(), &problem.schema)?;
    }
    let fit = params.fit_problem(problem, observer)?;
    let (problem, settings) = (&fit.problem, &fit.choice.settings);

    let mut variants = Variant::all_of(entries, config, settings, Some(&problem.schema))?;
    variants[0].settings = settings.clone();
    let mut others = Vec::new();
    for variant in &mut variants[1..] {
        let model = fit_alike(&fit, variant).map_err(|error| variant.named(error))?;
        others.push((variant.settings.clone(), model));
    }

    let subsample = problem.subsample(config);
    let bench = Bench::new(problem, settings, Measuring::Spectra(subsample), observer);
    bench.prepare_exact_kernel()?;
    let models = std::iter::once(&fit.model).chain(others.iter().map(|(_, model)| model));
    let comparison = Comparison {
        theory: models
            .map(|model| bench.theory(model))
            .collect::<Result<_>>()?,
        others,
        remark: subsample.caveat(),
    };
    report(&fit, &comparison, &mut outcome, observer)?;

    let count = config.trials(1)?;
    if count > 1 && settings.geometry.is_some() {
        observer.note(
            "a fit with a learned geometry is not repeated; `rff compare` makes trials without one",
        );
    } else if count > 1 {
        report_draws(&bench, &variants, config, observer, &mut outcome)?;
    }
    Ok(outcome)
}

/// A fit by a `variant`, whose settings it completes, with the kernel and λ of `fit`. Unless s was
/// given, it takes its s too.
fn fit_alike(fit: &Fit, variant: &mut Variant) -> Result<Model> {
    let first = &fit.choice.settings;
    let rows = fit.problem.rows();
    let schema = &fit.problem.schema;
    let params = fit.params.clone();

    let mut params = Params {
        s: params.s.or(first.s),
        options: variant.settings.options.clone(),
        calibration: Vec::new(),
        odds: first.odds,
        huber_threshold: first.huber_threshold,
        ..params
            .with_kernel_of(first, schema)
            .loss(first.loss)
            .method(variant.method())
    };
    if params.solving.solver().is_only_exact() {
        params.solving.solver = None;
    }
    variant.settings = tune::choose(&params, rows, schema)?.settings;
    variant.settings.fit(rows, schema)
}

/// Sets each measure of the fits beside its range over the trials, and beside any that a paper gives.
fn report_draws(
    bench: &Bench,
    variants: &[Variant],
    config: &Config,
    observer: &dyn Observer,
    outcome: &mut Outcome,
) -> Result<()> {
    let count = config.trials(1)?;
    let mut done = Vec::new();
    for variant in variants
        .iter()
        .filter(|variant| variant.method().is_random())
    {
        let prepared = bench.prepare(variant)?;
        let jobs = (0..count).map(|trial| Job {
            variant,
            s: variant.settings.s,
            trial,
        });
        done.extend(progress::each(
            &format!("trials of {}", variant.name()),
            jobs,
            |job| {
                parallel::on_this_thread(|| bench.measure(job, &prepared)).map(|cell| (job, cell))
            },
        )?);
    }
    let done = Vec::from_iter(done.iter().map(|(job, cell)| (*job, cell)));
    let all = trials::tabulate(Kind::Compare, &done, observer).swap_remove(0);
    let (Some(metrics), false) = (outcome.table("metrics"), all.rows.is_empty()) else {
        return Ok(());
    };

    let first_target = [("target", metrics.first("target"))];
    let summary = trials::summary("summary", &all.select(&first_target), &Cell::Empty, "s");
    let mut table = Table::new("draws", DRAW_COLUMNS);
    for measure in [
        columns::quality(metrics),
        "statistical_dimension",
        "frobenius_error",
        "condition_number",
    ] {
        for (_, range) in summary
            .select(&[("measure", measure.into())])
            .groups(&["method"])
        {
            let method = range.first("method");
            let this_draw = metrics.select(&[("method", method.clone())]).first(measure);
            let published = catalogue::published_draw(config, &method.plain(), measure);
            table.push(row![
                measure,
                method,
                this_draw,
                range.first("median"),
                range.first("q05"),
                range.first("q95"),
                published
            ]);
        }
    }

    let mut text = format!(
        "Each random method above is one draw. This is where it lies among {}",
        counted(count, "draw")
    );
    if table.is_filled("published") {
        text += ", beside the paper's own single draw";
    }
    outcome
        .text
        .push(format!("{text}:\n{}", table.text(DRAW_COLUMNS)));
    outcome.tables.push(table);
    Ok(())
}
