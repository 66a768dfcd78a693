//! The table of theorems: what each asks for at one λ, and what its features really need.

use crate::api::Problem;
use crate::data::Rows;
use crate::error::{Result, refuse};
use crate::features::{Context, Method, Options};
use crate::model::Settings;

use crate::numeric::progress::Task;
use crate::observer::Observer;
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Cell, Outcome, Table, row};
use crate::studies::analysis::bounds;
use crate::studies::analysis::bounds::{Bound, Guarantee, Sampling};
use crate::studies::analysis::dimension::{dimension_bounds, upper_bound_without_jitter};
use crate::studies::analysis::measures::Reference;
use crate::studies::analysis::reached::{Goal, reached, search_limit};
use crate::studies::variant::Variant;
use crate::text::{counted, grouped, name_of, significant};

const BOUNDS_COLUMNS: &str =
    "result guarantee method embedding required reached assumptions_hold violated";

pub fn report(
    problem: &Problem,
    settings: &Settings,
    goal: Goal,
    observer: &dyn Observer,
    outcome: &mut Outcome,
) -> Result<()> {
    let rows = problem.rows();
    let context = settings.context(rows);
    let subsample = problem.subsample(&outcome.config);
    let reference = problem.reference(settings, subsample, observer)?;
    let (low, high) = bracket_dimension(&reference, context, goal.seed)?;

    // The largest eigenvalue of K grows in proportion to the rows.
    let sample_norm = reference.kernel_norm()?;
    let facts = bounds::Problem {
        context,
        dimension: high,
        kernel_norm: sample_norm * rows.summary().weight / reference.data.summary().weight,
        delta: goal.delta,
        failure: goal.failure,
    };
    let bounds = facts.bounds();
    check_precision(&facts, &bounds, &reference, observer)?;

    let mut searches = Searches {
        reference: &reference,
        settings,
        goal,
        sparsity: facts.sparsity(),
        done: Vec::new(),
    };
    let mut table = searches.table(&bounds)?;

    let mut dimension = Table::new("dimension", "lower upper n_over_lambda");
    dimension.push(row![low, high, facts.rows_per_lambda()]);

    outcome.text.push(describe(&facts, low, &reference, goal));
    let chart = theorems_chart(&table).with_notes(subsample.caveat());
    outcome.charts.push(chart);
    table.push_column("subsample", std::iter::repeat(subsample.rows.into()));
    outcome.show(table, BOUNDS_COLUMNS);
    report_methods(problem, settings, &reference, goal, observer, outcome)?;
    outcome.tables.push(dimension);
    Ok(())
}

/// What any methods that are named really need, with their own options.
fn report_methods(
    problem: &Problem,
    settings: &Settings,
    reference: &Reference,
    goal: Goal,
    observer: &dyn Observer,
    outcome: &mut Outcome,
) -> Result<()> {
    let config = &outcome.config;
    let mut table = Table::new("reached", "method reached subsample");
    for variant in Variant::all_of(config.methods(&[]), config, settings, Some(&problem.schema))? {
        if !variant.has_size() {
            observer.note(&format!(
                "{} has no s to search over, so it is left out",
                variant.name()
            ));
        } else if !reference.exact.has_jitter {
            let s = reached(reference, &variant.settings, goal)
                .map_err(|error| variant.named(error))?;
            table.push(row![variant.name(), s, reference.data.len()]);
        }
    }
    if !table.rows.is_empty() {
        outcome.text.push("These methods have their own options. One from a file also stops where that file ends.".into());
        outcome.show(table, "method reached");
    }
    Ok(())
}

/// Finds the s that the theorems' features really need. Several theorems speak of the same
/// features, and share one search.
struct Searches<'a> {
    reference: &'a Reference,
    settings: &'a Settings,
    goal: Goal,
    sparsity: usize,
    done: Vec<(Sampling, Option<usize>)>,
}

impl Searches<'_> {
    /// Only a promise of a spectral approximation can be tried, and only at the λ that it was made
    /// for.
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
        let mut settings = self.settings.with_method(sampling.method, None);
        settings.options = Options {
            embedding: sampling.embedding,
            sparsity: Some(self.sparsity),
            ..Options::default()
        };
        let s = reached(self.reference, &settings, self.goal)?;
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

/// A lower and an upper bound on the statistical dimension. They are equal if the reference gives
/// it exactly.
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

/// Says what double precision cannot resolve or hold.
fn check_precision(
    facts: &bounds::Problem,
    bounds: &[Bound],
    reference: &Reference,
    observer: &dyn Observer,
) -> Result<()> {
    if !facts.rows_per_lambda().is_finite() {
        refuse!("n/λ is too large for double precision. Raise --lambda.");
    }
    if reference.exact.has_jitter {
        observer.warn(
            "lambda is too small for double precision, so the dimension is only bracketed. The \
             formulas use the upper end, and the true n/λ",
        );
    }
    for bound in bounds {
        if bound.value.is_some_and(|value| !value.is_finite()) {
            observer.warn(&format!(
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
        "Δ = {}, failure probability {}. The statistical dimension is {dimension}, and n/λ is \
         {}.\n{reached}",
        goal.delta,
        goal.failure,
        significant(facts.rows_per_lambda(), 4),
    )
}

/// The size of the chart of theorems, in pixels.
const PANEL_WIDTH: f64 = 520.0;
const HEIGHT_PER_RESULT: f64 = 36.0;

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
    let height = HEIGHT_PER_RESULT * rows.rows.len() as f64;
    Chart::new("bounds", [Panel::new("", x, y, series)]).arranged(1, PANEL_WIDTH, height)
}
