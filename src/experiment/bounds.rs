//! `rff bounds`: the s that each theorem asks for, beside the s that is really needed.

use super::Listener;
use super::problem::Problem;
use crate::analysis::bounds;
use crate::analysis::dimension::dimension_bounds;
use crate::analysis::measures::Reference;
use crate::analysis::reached::{Goal, least_s, search_limit};
use crate::config::Config;
use crate::data::Rows;
use crate::error::{Result, refuse};
use crate::features::{Context, Embedding, Method, PreparedMethod};
use crate::model::Settings;
use crate::numeric::lanczos::spectral_norm;
use crate::numeric::progress::Task;
use crate::numeric::statistics::Slope;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::text::{counted, grouped, name_of, significant};

/// Nothing, if the method does not suit the problem or does not get there within the search.
fn reached(
    reference: &Reference,
    settings: &Settings,
    method: Method,
    goal: Goal,
) -> Result<Option<usize>> {
    let context = Context {
        lambda: reference.lambda,
        ..settings.context(&reference.data)
    };
    PreparedMethod::new(method, context)
        .map_or(Ok(None), |prepared| least_s(reference, &prepared, goal))
}

fn table_chart(table: &Table) -> Chart {
    let rows = table.select(&[("guarantee", "spectral approximation".into())]);
    let dots = |label: &str, color, column: &str| {
        Series::new(
            label,
            color,
            Mark::Dots,
            rows.numbers(column)
                .into_iter()
                .rev()
                .zip((0..).map(f64::from)),
        )
    };
    let names = rows
        .cells("result")
        .rev()
        .map(|cell| cell.brief())
        .collect();
    let series = [
        dots("asked for by the result", Color::BLACK, "required"),
        dots("really needed", Color::RED, "reached"),
    ];
    Chart::new(
        "bounds",
        [Panel::new(
            "",
            Axis::log("frequencies s"),
            Axis::categories("", names),
            series,
        )],
    )
}

fn theorems(
    problem: &Problem,
    settings: &Settings,
    goal: Goal,
    outcome: &mut Outcome,
) -> Result<()> {
    let (rows, reference) = (problem.rows(), problem.reference(settings)?);
    let context = settings.context(rows);
    let (low, high) = if reference.data.len() == rows.len() {
        (reference.exact.dimension, reference.exact.dimension)
    } else {
        dimension_bounds(context, goal.seed)?
    };
    let facts = bounds::Problem {
        context,
        dimension: high,
        kernel_norm: spectral_norm(reference.k.view())? * rows.summary().weight
            / reference.data.summary().weight,
        delta: goal.delta,
        failure: goal.failure,
    };
    let mut table = Table::new(
        "bounds",
        "result guarantee method embedding required reached assumptions_hold violated",
    );
    let (all, mut known) = (
        facts.bounds(),
        Vec::<((Method, Embedding), Option<usize>)>::new(),
    );
    let task = Task::new("searching for s", all.len());
    for bound in all {
        let features = bound
            .features
            .filter(|_| bound.value.is_some() && bound.guarantee.starts_with("spectral"));
        if let Some((method, embedding)) =
            features.filter(|features| known.iter().all(|(seen, _)| seen != features))
        {
            let mut settings = settings.clone();
            settings.options = crate::features::Options {
                embedding,
                sparsity: Some(facts.sparsity()),
                ..Default::default()
            };
            known.push((
                (method, embedding),
                reached(&reference, &settings, method, goal)?,
            ));
        }
        let found = known
            .iter()
            .find(|(seen, _)| Some(*seen) == features)
            .and_then(|(_, s)| *s);
        let (method, embedding) = bound
            .features
            .map(|(method, embedding)| (name_of(method), name_of(embedding)))
            .unzip();
        let violated = Some(bound.violated.join("; ")).filter(|violated| !violated.is_empty());
        table.push(row![
            bound.result,
            bound.guarantee,
            method,
            embedding,
            bound.value,
            found,
            violated.is_none(),
            violated
        ]);
        task.advance(1);
    }
    let mut dimension = Table::new("dimension", "lower upper n_over_lambda");
    dimension.push(row![low, high, context.rows_per_lambda()]);
    let size = if low == high {
        significant(high, 4)
    } else {
        format!(
            "between {} and {}, estimated without K",
            significant(low, 4),
            significant(high, 4)
        )
    };
    outcome.text.push(format!(
        "Δ = {}, failure probability {}. The statistical dimension is {size}, and n/λ is {}.\n\
         \"reached\" is the least s at which Δ failed in no more than that share of {}.\n\
         It is empty where the method does not suit the problem, or did not get there by s = {}.",
        goal.delta,
        goal.failure,
        significant(context.rows_per_lambda(), 4),
        counted(goal.trials, "trial"),
        grouped(search_limit(&reference))
    ));
    outcome.charts.push(table_chart(&table));
    outcome.show(
        table,
        "result guarantee method embedding required reached assumptions_hold violated",
    );
    outcome.tables.push(dimension);
    Ok(())
}

/// Avron et al.'s Theorem 10: what each method needs as λ falls.
fn growth(
    problem: &Problem,
    settings: &Settings,
    config: &Config,
    goal: Goal,
    outcome: &mut Outcome,
) -> Result<()> {
    let methods = config.methods(&[Method::Classical, Method::Leverage]);
    methods.iter().try_for_each(|&method| {
        PreparedMethod::new(method, settings.context(problem.rows())).map(drop)
    })?;
    let mut table = Table::new(
        "growth",
        "method lambda n_over_lambda statistical_dimension reached",
    );
    let task = Task::new("searching for s", config.bounds.lambdas.len());
    for &lambda in &config.bounds.lambdas {
        let settings = Settings {
            lambda,
            ..settings.clone()
        };
        let (reference, ratio) = (
            problem.reference(&settings)?,
            settings.context(problem.rows()).rows_per_lambda(),
        );
        for &method in &methods {
            table.push(row![
                name_of(method),
                lambda,
                ratio,
                reference.exact.dimension,
                reached(&reference, &settings, method, goal)?
            ]);
        }
        task.advance(1);
    }
    let of = |method: Method, column: &str| {
        table
            .select(&[("method", name_of(method).into())])
            .points("n_over_lambda", column)
    };
    let mut slopes = Table::new("growth_slopes", "method slope low high");
    for &method in &methods {
        let slope = Slope::log_log(
            of(method, "reached")
                .into_iter()
                .filter(|(_, s)| s.is_finite()),
        );
        slopes.push([row![name_of(method)], Table::slope_cells(slope)].concat());
    }
    let guides = [
        Series::new(
            "n/λ",
            Color::GREY,
            Mark::Dotted,
            of(methods[0], "n_over_lambda"),
        ),
        Series::new(
            "statistical dimension",
            Color::BLACK,
            Mark::Dashed,
            of(methods[0], "statistical_dimension"),
        ),
    ];
    let series = methods
        .iter()
        .map(|&method| Series::of(method, Mark::Joined, of(method, "reached")))
        .chain(guides);
    outcome.charts.push(Chart::new(
        "growth",
        [Panel::new(
            "",
            Axis::log("n/λ"),
            Axis::log(format!("frequencies s needed for Δ = {}", goal.delta)),
            series,
        )],
    ));
    outcome.show(
        table,
        "method lambda n_over_lambda statistical_dimension reached",
    );
    outcome.show(slopes, "method slope low high");
    Ok(())
}

pub fn run(config: &Config, listener: &dyn Listener) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    // The search draws many wide matrices, so it takes fewer rows than one measurement would.
    outcome.config.test.subsample.get_or_insert(500);
    let problem = Problem::load(&outcome.config, listener)?;
    let settings = problem.settings(&mut outcome)?;
    if settings.lambda == 0.0 {
        refuse!("the bounds need --lambda above zero.");
    }
    let options = &config.bounds;
    let goal = Goal {
        delta: options.delta.unwrap_or(0.5),
        failure: options.failure.unwrap_or(0.1),
        trials: config.trials(10)?,
        seed: config.seed(),
    };
    outcome.text.extend(problem.describe_subsample());
    if options.lambdas.is_empty() {
        theorems(&problem, &settings, goal, &mut outcome)?
    } else {
        growth(&problem, &settings, config, goal, &mut outcome)?
    }
    Ok(outcome)
}
