//! `rff fit`: one fit of each method, scored, drawn and saved.

use super::metrics::{self, Bench};
use super::problem::Problem;
use super::{Listener, fit_chart};
use crate::config::Config;
use crate::error::Result;
use crate::features::Method;
use crate::model::score;
use crate::model::tune::{self, Choice, Estimate};
use crate::model::{Model, Params, Settings};
use crate::numeric::random::stream;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::solve::Loss;
use crate::text::{counted, name_of, significant};

const SHOWN: &str = "method s columns train_rmse test_rmse train_accuracy test_accuracy coverage risk in_sample_error \
    statistical_dimension frobenius_error condition_number";

pub fn report_estimate(
    estimate: &Estimate,
    targets: &[crate::data::schema::Column],
    settings: &Settings,
    outcome: &mut Outcome,
) {
    let measure = if settings.loss == Loss::Squared {
        "rmse"
    } else {
        "accuracy"
    };
    let mut table = Table::new("estimate", "target measure estimate standard_error rows");
    let mut lines = Vec::new();
    for (target, (value, error)) in targets.iter().zip(estimate.results()) {
        table.push(row![
            &target.name[..],
            measure,
            value,
            error,
            estimate.rows()
        ]);
        let (name, what) = (
            crate::text::printable(&target.name, 40),
            if settings.loss == Loss::Squared {
                "an RMSE"
            } else {
                "an accuracy"
            },
        );
        let rows = counted(estimate.rows(), "row");
        lines.push(format!(
            "On new rows, expect {what} of {} ± {} for {name} with {} (validated on {rows}).",
            significant(value, 4),
            significant(error, 2),
            name_of(settings.method)
        ));
    }
    outcome.text.push(lines.join("\n"));
    outcome.tables.push(table);
}

fn report_inputs(problem: &Problem, model: &Model, outcome: &mut Outcome) -> Result<()> {
    const SHOWN_INPUTS: usize = 20;
    let count = (20_000 / problem.schema.inputs.len()).clamp(20, 1000);
    let sample = problem
        .rows()
        .sample(count, &mut stream(outcome.config.seed(), "importance", 0))?;
    let shares = score::importances(model, &sample.x)?;
    let (mut order, spans): (Vec<usize>, _) = ((0..shares.len()).collect(), problem.schema.spans());
    order.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
    let mut table = Table::new("inputs", "input importance sigma");
    order.iter().for_each(|&input| {
        table.push(row![
            &problem.schema.inputs[input].name[..],
            shares[input],
            model.sigmas()[spans[input].start]
        ])
    });

    let top: Vec<usize> = order.into_iter().take(SHOWN_INPUTS).rev().collect();
    let bars = top.iter().enumerate().map(|(place, &input)| {
        Series::new(
            "",
            Color::BLUE,
            Mark::Bar,
            [(0.0, place as f64), (shares[input], place as f64)],
        )
    });
    let names = top
        .iter()
        .map(|&input| problem.schema.inputs[input].name.clone())
        .collect();
    let x = Axis::linear("share of the change in predictions when shuffled")
        .within(0.0, 1.05 * shares[top[top.len() - 1]].max(1e-3));
    outcome.charts.push(
        Chart::new(
            "inputs",
            [Panel::new("", x, Axis::categories("", names), bars)],
        )
        .arranged(1, 420.0, 22.0 * top.len() as f64 + 10.0),
    );
    let mut head = table.clone();
    head.rows.truncate(SHOWN_INPUTS);
    outcome.text.push(head.text("input importance sigma"));
    outcome.tables.push(table);
    Ok(())
}

pub fn run(config: &Config, listener: &dyn Listener) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let (problem, s) = (Problem::load(config, listener)?, config.single_s()?);
    outcome.lap("read");
    let (rows, schema, params) = (
        problem.rows(),
        &problem.schema,
        problem.params(&mut outcome)?,
    );
    let Choice { settings, estimate } = tune::choose(&params, rows, schema)?;
    outcome.lap("tune");

    // The first method settles the kernel and λ for the others.
    let mut all = vec![settings];
    let settled = Params {
        sigma: Some(all[0].sigma_by_input(schema)),
        standardize: false,
        ..params
            .kernel(all[0].covariance.kernel)
            .lambda(all[0].lambda)
    };
    for &method in &config.methods(&[Method::Auto])[1..] {
        all.push(
            tune::choose(
                &Params {
                    s: s.or(all[0].s),
                    ..settled.clone().method(method)
                },
                rows,
                schema,
            )?
            .settings,
        );
    }
    let methods: Vec<Method> = all.iter().map(|settings| settings.method).collect();
    for flag in config.idle_options(&methods) {
        listener.note(&format!(
            "{flag} has no effect on {}",
            crate::text::listed(methods.iter().map(name_of))
        ));
    }
    let models: Vec<Model> = all
        .iter()
        .map(|settings| settings.fit(rows, schema))
        .collect::<Result<_>>()?;
    problem.remark(listener);
    outcome.lap("fit");

    let has_measures =
        problem.synthetic.is_some() || models.len() > 1 || config.test.subsample.is_some();
    let reference = has_measures
        .then(|| problem.reference(&all[0]))
        .transpose()?;
    let (bench, mut table) = (
        Bench::new(&problem, reference.as_ref(), listener),
        metrics::table(),
    );
    for model in &models {
        table.rows.extend(bench.measure(model, None, 0)?);
    }
    let route =
        |model: &Model| format!("Method {}: {}.", name_of(model.method), model.report.route);
    let heading = [
        problem.describe(models[0].report.rows),
        problem.describe_kernel(&all[0]),
    ]
    .into_iter()
    .chain(models.iter().map(route));
    outcome.text.insert(
        0,
        heading
            .chain(problem.describe_subsample().filter(|_| has_measures))
            .collect::<Vec<_>>()
            .join("\n"),
    );
    outcome.show(
        table,
        &if schema.targets.len() > 1 {
            format!("target {SHOWN}")
        } else {
            SHOWN.to_owned()
        },
    );
    if let Some(estimate) = &estimate {
        report_estimate(estimate, &schema.targets, &all[0], &mut outcome);
    }
    if config.kernel.sigma.is_empty()
        && config.kernel.gamma.is_empty()
        && schema.inputs.len() > 1
        && rows.len() > 1
    {
        report_inputs(&problem, &models[0], &mut outcome)?;
    }
    fit_chart::report(&problem, &models, &mut outcome)?;
    outcome
        .files
        .push(("model.safetensors", models[0].to_bytes()?));
    outcome.config.record_fit(&all, schema);
    Ok(outcome)
}
