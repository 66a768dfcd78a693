//! `rff bounds`: the s that each theorem asks for, beside the s that is really needed.
//!
//! Without `--lambdas` it makes a table of the theorems at one λ. With them, it follows what each method needs as λ
//! falls, which is the subject of Avron et al.'s Theorem 10.

use super::Listener;
use super::problem::Problem;
use crate::analysis::bounds::{self, Bound, Guarantee, Sampling};
use crate::analysis::dimension::{dimension_bounds, upper_bound_without_jitter};
use crate::analysis::measures::Reference;
use crate::analysis::reached::{Goal, least_s, search_limit};
use crate::config::Config;
use crate::data::Rows;
use crate::error::{Result, refuse};
use crate::features::{Context, Method, Options, PreparedMethod};
use crate::model::Settings;
use crate::numeric::lanczos::spectral_norm;
use crate::numeric::progress::Task;
use crate::numeric::statistics::Slope;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Cell, Outcome, Table, row};
use crate::text::{counted, grouped, name_of, significant};

/// The largest Δ that Avron et al.'s theorems allow.
const DEFAULT_DELTA: f64 = 0.5;
/// With `DEFAULT_TRIALS`, this lets one trial miss.
const DEFAULT_FAILURE: f64 = 0.1;
const DEFAULT_TRIALS: usize = 10;
/// The search draws many wide matrices, so it takes fewer rows than one measurement would.
const DEFAULT_SUBSAMPLE: usize = 500;

const BOUNDS_COLUMNS: &str =
    "result guarantee method embedding required reached assumptions_hold violated";
const GROWTH_COLUMNS: &str = "method lambda n_over_lambda statistical_dimension reached";
const SLOPE_COLUMNS: &str = "method slope low high";

pub fn run(config: &Config, listener: &dyn Listener) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let subsample = &mut outcome.config.test.subsample;
    subsample.get_or_insert(DEFAULT_SUBSAMPLE);

    let problem = Problem::load(&outcome.config, listener)?;
    let settings = problem.settings(&mut outcome)?;
    if settings.lambda == 0.0 {
        refuse!("the bounds need --lambda above zero.");
    }

    let options = &config.bounds;
    let goal = Goal {
        delta: options.delta.unwrap_or(DEFAULT_DELTA),
        failure: options.failure.unwrap_or(DEFAULT_FAILURE),
        trials: config.trials(DEFAULT_TRIALS)?,
        seed: config.seed(),
    };

    outcome.text.extend(problem.describe_subsample());
    if options.lambdas.is_empty() {
        report_theorems(&problem, &settings, goal, listener, &mut outcome)?;
    } else {
        report_growth(&problem, &settings, config, goal, listener, &mut outcome)?;
    }
    Ok(outcome)
}

/// The least s that meets the goal. There is none if the method does not suit the problem, or does not get there
/// within the search.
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
    match PreparedMethod::new(method, context) {
        Ok(prepared) => least_s(reference, &prepared, goal),
        Err(_) => Ok(None),
    }
}

/// Finds the s that the theorems' features really need. Several theorems speak of the same features, and share
/// one search.
struct Searches<'a> {
    reference: &'a Reference,
    settings: &'a Settings,
    goal: Goal,
    sparsity: usize,
    done: Vec<(Sampling, Option<usize>)>,
}

impl Searches<'_> {
    /// Only a promise of a spectral approximation can be tried, and only at the λ that it was made for.
    fn reached_for(&mut self, bound: &Bound) -> Result<Option<usize>> {
        let can_be_tried = bound.guarantee == Guarantee::Spectral
            && bound.value.is_some()
            && !self.reference.exact.has_jitter;
        let Some(sampling) = bound.sampling.filter(|_| can_be_tried) else {
            return Ok(None);
        };
        if let Some((_, s)) = self.done.iter().find(|(done, _)| *done == sampling) {
            return Ok(*s);
        }

        // The theorems are about the papers' own constants, so the user's options are set aside.
        let mut settings = self.settings.clone();
        settings.options = Options {
            embedding: sampling.embedding,
            sparsity: Some(self.sparsity),
            ..Options::default()
        };
        let s = reached(self.reference, &settings, sampling.method, self.goal)?;
        self.done.push((sampling, s));
        Ok(s)
    }

    fn table(&mut self, bounds: &[Bound]) -> Result<Table> {
        let mut table = Table::new("bounds", BOUNDS_COLUMNS);
        let task = Task::new("searching for s", bounds.len());
        for bound in bounds {
            let assumptions_hold = bound.violated.is_empty();
            table.push(row![
                bound.result,
                bound.guarantee.name(),
                bound.sampling.map(|sampling| name_of(sampling.method)),
                bound.sampling.map(|sampling| name_of(sampling.embedding)),
                bound.value,
                self.reached_for(bound)?,
                assumptions_hold,
                (!assumptions_hold).then(|| bound.violated.join("; ")),
            ]);
            task.advance(1);
        }
        Ok(table)
    }
}

/// A lower and an upper bound on the statistical dimension. They are equal if the reference gives it exactly.
fn bracket_dimension(reference: &Reference, context: Context, seed: u64) -> Result<(f64, f64)> {
    if reference.data.len() < context.rows.len() {
        return dimension_bounds(context, seed);
    }

    let measured = reference.exact.dimension;
    Ok((
        measured,
        upper_bound_without_jitter(measured, reference.lambda, context),
    ))
}

fn report_theorems(
    problem: &Problem,
    settings: &Settings,
    goal: Goal,
    listener: &dyn Listener,
    outcome: &mut Outcome,
) -> Result<()> {
    let rows = problem.rows();
    let context = settings.context(rows);
    let reference = problem.reference(settings)?;
    let (low, high) = bracket_dimension(&reference, context, goal.seed)?;

    // The largest eigenvalue of K grows in proportion to the rows.
    let sample_norm = spectral_norm(reference.k.view())?;
    let facts = bounds::Problem {
        context,
        dimension: high,
        kernel_norm: sample_norm * rows.summary().weight / reference.data.summary().weight,
        delta: goal.delta,
        failure: goal.failure,
    };
    let bounds = facts.bounds();
    check_precision(&facts, &bounds, &reference, listener)?;

    let mut searches = Searches {
        reference: &reference,
        settings,
        goal,
        sparsity: facts.sparsity(),
        done: Vec::new(),
    };
    let table = searches.table(&bounds)?;

    let mut dimension = Table::new("dimension", "lower upper n_over_lambda");
    dimension.push(row![low, high, facts.rows_per_lambda()]);

    outcome.text.push(describe(&facts, low, &reference, goal));
    outcome.charts.push(theorems_chart(&table));
    outcome.show(table, BOUNDS_COLUMNS);
    outcome.tables.push(dimension);
    Ok(())
}

/// Says what double precision cannot resolve or hold.
fn check_precision(
    facts: &bounds::Problem,
    bounds: &[Bound],
    reference: &Reference,
    listener: &dyn Listener,
) -> Result<()> {
    if !facts.rows_per_lambda().is_finite() {
        refuse!("n/λ is too large for double precision. Raise --lambda.");
    }
    if reference.exact.has_jitter {
        listener.warn(
            "lambda is too small for double precision, so the dimension is only bracketed. The formulas use the \
             upper end, and the true n/λ",
        );
    }
    for bound in bounds {
        if bound.value.is_some_and(|value| !value.is_finite()) {
            listener.warn(&format!(
                "{} gives a number too large for double precision, so its cell is empty",
                bound.result
            ));
        }
    }
    Ok(())
}

/// The paragraph above the table of theorems.
fn describe(
    facts: &bounds::Problem,
    least_dimension: f64,
    reference: &Reference,
    goal: Goal,
) -> String {
    let low = significant(least_dimension, 4);
    let high = significant(facts.dimension, 4);
    let is_subsample = reference.data.len() < facts.context.rows.len();
    let dimension = if is_subsample && least_dimension < facts.dimension {
        format!("between {low} and {high}, estimated without K")
    } else if low != high {
        format!("between {low} and {high}")
    } else {
        high
    };

    let reached = if reference.exact.has_jitter {
        "\"reached\" is empty, since Δ cannot be measured at so small a λ.".to_owned()
    } else {
        format!(
            "\"reached\" is the least s at which Δ failed in no more than that share of {}.\n\
             It is empty where the method does not suit the problem, or did not get there by s = {}.",
            counted(goal.trials, "trial"),
            grouped(search_limit(reference, Method::Classical))
        )
    };

    format!(
        "Δ = {}, failure probability {}. The statistical dimension is {dimension}, and n/λ is {}.\n{reached}",
        goal.delta,
        goal.failure,
        significant(facts.rows_per_lambda(), 4),
    )
}

fn theorems_chart(table: &Table) -> Chart {
    // The axis runs upwards, and the table's first row belongs at the top.
    let mut rows = table.select(&[("guarantee", Guarantee::Spectral.name().into())]);
    rows.rows.reverse();

    let dots = |label: &str, color, column: &str| {
        let places = (0..).map(f64::from);
        let points = rows.numbers(column).into_iter().zip(places);
        Series::new(label, color, Mark::Dots, points)
    };
    let series = [
        dots("asked for by the result", Color::BLACK, "required"),
        dots("really needed", Color::RED, "reached"),
    ];

    let x = Axis::log("frequencies s");
    let y = Axis::categories("", rows.cells("result").map(Cell::brief).collect());
    Chart::new("bounds", [Panel::new("", x, y, series)])
}

fn report_growth(
    problem: &Problem,
    settings: &Settings,
    config: &Config,
    goal: Goal,
    listener: &dyn Listener,
    outcome: &mut Outcome,
) -> Result<()> {
    let methods = config.methods(&[Method::Classical, Method::Leverage]);
    // The user chose these methods, so one that does not suit the problem is an error and not an empty cell.
    for &method in &methods {
        PreparedMethod::new(method, settings.context(problem.rows()))?;
    }

    let mut table = Table::new("growth", GROWTH_COLUMNS);
    let task = Task::new("searching for s", config.bounds.lambdas.len());
    for &lambda in &config.bounds.lambdas {
        let mut settings = settings.clone();
        settings.lambda = lambda;
        table
            .rows
            .extend(growth_rows(problem, &settings, &methods, goal, listener)?);
        task.advance(1);
    }

    let slopes = growth_slopes(&table, &methods);
    outcome.charts.push(growth_chart(&table, &methods, goal));
    outcome.show(table, GROWTH_COLUMNS);
    outcome.show(slopes, SLOPE_COLUMNS);
    Ok(())
}

/// The growth table's rows at the λ of `settings`, one for each method.
fn growth_rows(
    problem: &Problem,
    settings: &Settings,
    methods: &[Method],
    goal: Goal,
    listener: &dyn Listener,
) -> Result<Vec<Vec<Cell>>> {
    let lambda = settings.lambda;
    let ratio = problem.rows().summary().weight / lambda;
    let reference = problem.reference(settings)?;

    // Results at a larger λ would pass for a curve that levels off.
    if reference.exact.has_jitter {
        listener.warn(&format!(
            "λ = {} is too small for double precision, so nothing is measured there",
            significant(lambda, 4)
        ));
        let unmeasured =
            |&method: &Method| row![name_of(method), lambda, ratio, Cell::Empty, Cell::Empty];
        return Ok(methods.iter().map(unmeasured).collect());
    }

    let mut rows = Vec::new();
    for &method in methods {
        let s = reached(&reference, settings, method, goal)?;
        if s.is_none() {
            listener.note(&format!(
                "\"reached\" is empty where {} did not get there by s = {}",
                name_of(method),
                grouped(search_limit(&reference, method))
            ));
        }
        rows.push(row![
            name_of(method),
            lambda,
            ratio,
            reference.exact.dimension,
            s
        ]);
    }
    Ok(rows)
}

/// A column of the growth table against n/λ, for one method.
fn curve(growth: &Table, method: Method, column: &str) -> Vec<(f64, f64)> {
    let rows = growth.select(&[("method", name_of(method).into())]);
    rows.points("n_over_lambda", column)
}

/// For each method, the power of n/λ with which its s grows.
fn growth_slopes(growth: &Table, methods: &[Method]) -> Table {
    let mut slopes = Table::new("growth_slopes", SLOPE_COLUMNS);
    for &method in methods {
        let mut points = curve(growth, method, "reached");
        points.retain(|(_, s)| s.is_finite());

        let mut row = row![name_of(method)];
        row.extend(Table::slope_cells(Slope::log_log(points)));
        slopes.push(row);
    }
    slopes
}

fn growth_chart(growth: &Table, methods: &[Method], goal: Goal) -> Chart {
    let mut series: Vec<Series> = methods
        .iter()
        .map(|&method| Series::of(method, Mark::Joined, curve(growth, method, "reached")))
        .collect();

    // These two columns are the same for every method.
    let ratio = curve(growth, methods[0], "n_over_lambda");
    let dimension = curve(growth, methods[0], "statistical_dimension");
    series.extend([
        Series::new("n/λ", Color::GREY, Mark::Dotted, ratio),
        Series::new(
            "statistical dimension",
            Color::BLACK,
            Mark::Dashed,
            dimension,
        ),
    ]);

    let x = Axis::log("n/λ");
    let y = Axis::log(format!("frequencies s needed for Δ = {}", goal.delta));
    Chart::new("growth", [Panel::new("", x, y, series)])
}
