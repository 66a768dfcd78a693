//! Says in words, and in the user's units, what a fit found: its stages and its terms.

use std::cmp::Ordering;

use crate::data::calendar::{approximate_span, exact_span};
use crate::data::schema::{Column, Schema};
use crate::kernel::{Covariance, Shape, Stationary, WeightedTerm};
use crate::model::geometry::{Geometry, Warp};
use crate::model::{Link, Settings, Term};
use crate::numeric::Moments;
use crate::read::{Kind, iso_date};
use crate::solve::Loss;
use crate::text::{listed, name_of, printable, significant};

/// The most characters of a column's name in a sentence, so that a long header does not bury it.
const NAME_LENGTH: usize = 40;

/// An input is left out of a term's description if the rows span less than this many bandwidths of
/// it. The term then hardly bends along it.
const LEAST_BANDWIDTHS: f64 = 1.0;
/// The finest kernel of a sum is called detail if it takes this many bandwidths to cover the rows.
const LEAST_DETAIL: f64 = 5.0;

/// A warp is named if it is this far from a straight line, as a share of its range.
const LEAST_NONLINEARITY: f64 = 0.1;

/// A value is written whole up to this size, and otherwise with so many digits.
const LONGEST_WHOLE_NUMBER: f64 = 1e15;
const VALUE_DIGITS: usize = 6;

/// The significant digits of σ and λ in a sentence: as many as in the printed tables.
const DIGITS: usize = 4;
/// A term on many inputs is cut to this many characters. The record has all of it.
const LONGEST_TERM: usize = 160;

pub fn name(column: &Column) -> String {
    shortened(&column.name)
}

pub fn shortened(name: &str) -> String {
    printable(name, NAME_LENGTH)
}

/// "a", "a and b", or "a, b, and c".
pub fn joined(parts: &[String]) -> String {
    match parts {
        [] | [_] => parts.concat(),
        [first, second] => format!("{first} and {second}"),
        [rest @ .., last] => format!("{}, and {last}", rest.join(", ")),
    }
}

/// A distance along an input, to two digits: "3 weeks", or "0.25 in lon".
pub fn span(column: &Column, distance: f64) -> String {
    approximate_span(column.kind, distance)
        .unwrap_or_else(|| format!("{} in {}", significant(distance, 2), name(column)))
}

/// A value of an input, as it would be written in a table.
pub fn value(column: &Column, value: f64) -> String {
    match column.kind {
        Kind::Date => iso_date(value),
        Kind::Number if value.fract() == 0.0 && value.abs() < LONGEST_WHOLE_NUMBER => {
            value.to_string()
        }
        Kind::Number | Kind::Time | Kind::Text => significant(value, VALUE_DIGITS),
    }
}

/// A line that gives the kernel, σ and λ. A sum has a line for each term, as its flag.
pub fn kernel(settings: &Settings, schema: &Schema) -> String {
    let lambda = significant(settings.lambda, DIGITS);
    if !settings.covariance.is_one_kernel() {
        let terms = Term::all_of(&settings.covariance, schema);
        let mut text = match terms.len() {
            1 => format!("One term, λ = {lambda}:"),
            count => format!("A sum of {count} terms, λ = {lambda}:"),
        };
        for index in order(&settings.covariance) {
            let term = terms[index].text(|number| significant(number, DIGITS));
            text += &format!("\n  {}", printable(&term, LONGEST_TERM));
        }
        return text;
    }

    let kernel = name_of(settings.covariance.leading().kernel);
    let sigmas = settings.sigma_by_input(schema);
    let sigma = listed(sigmas.iter().map(|&sigma| significant(sigma, DIGITS)));

    format!("Kernel {kernel}, σ = {sigma}, λ = {lambda}.")
}

/// A line for each stage of a table's model besides its kernel, if it has any.
pub fn stages(settings: &Settings, schema: &Schema) -> Option<String> {
    let mut lines = Vec::new();
    if let Some(geometry) = &settings.geometry {
        lines.extend(of_warps(geometry, schema));
        if geometry.map.is_some() {
            lines.push(
                "The inputs are mixed by a learned linear map, and σ applies after it.".into(),
            );
        }
    }
    if settings.link == Link::Log {
        lines.push("The logarithm of the target is fitted, and predictions are means.".into());
    }
    match (settings.loss, settings.huber_threshold) {
        (Loss::Brier, _) => {
            lines.push("The classes are fitted by least squares, and calibrated.".into())
        }
        (Loss::Logistic, _) => lines.push("The classes are fitted by their likelihood.".into()),
        (Loss::Huber, Some(threshold)) => {
            let threshold = significant(threshold, 3);
            lines.push(format!(
                "Errors above {threshold} count by their size, and not its square."
            ));
        }
        (Loss::Squared | Loss::Hinge | Loss::Huber, _) => {}
    }
    (!lines.is_empty()).then(|| lines.join("\n"))
}

fn of_warps(geometry: &Geometry, schema: &Schema) -> Vec<String> {
    let input = |warp: &Warp| &schema.inputs[schema.input_of(warp.column)];
    let names = |is_named: &dyn Fn(&Warp) -> bool| {
        let warps = geometry.warps.iter().filter(|warp| is_named(warp));
        let mut names = Vec::from_iter(warps.map(|warp| name(input(warp))));
        names.dedup();
        (!names.is_empty()).then(|| listed(names))
    };

    let mut lines = Vec::new();
    match names(&|warp| warp.nonlinearity() >= LEAST_NONLINEARITY) {
        Some(names) => lines.push(format!(
            "These inputs are warped, each by a rising curve: {names}."
        )),
        None if geometry.warps.iter().any(|warp| warp.knots.len() > 2) => {
            lines.push(
                "The inputs are warped by rising curves that are nearly straight.".to_owned(),
            );
        }
        None => {}
    }
    if let Some(names) = names(&|warp| input(warp).kind == Kind::Text) {
        lines.push(format!(
            "Each category has a weight of its own, in: {names}."
        ));
    }
    if let Some(names) = names(&|warp| warp.missing.is_some()) {
        lines.push(format!(
            "A missing value has a place of its own, in: {names}."
        ));
    }
    lines
}

/// What each term stands for, in the order of the terms. `inputs` are the encoded columns' moments.
pub fn terms(covariance: &Covariance, schema: &Schema, inputs: &[Moments]) -> Vec<String> {
    let terms = &covariance.terms;
    // How many boxes of its own bandwidths a kernel needs to cover the rows.
    let detail = |term: &WeightedTerm| -> f64 {
        let along = inputs.iter().zip(term.sigma_by_column());
        along
            .map(|(input, sigma)| 1.0 + input.extent() / sigma)
            .product()
    };
    let details: Vec<f64> = terms
        .iter()
        .filter_map(|term| match &term.shape {
            Shape::Kernel(_) => Some(detail(term)),
            Shape::Cycle(_) | Shape::Trend(_) => None,
        })
        .collect();

    let describe = |term: &WeightedTerm| match &term.shape_by_column() {
        Shape::Trend(_) => "a trend".to_owned(),
        Shape::Cycle(cycle) => {
            let column = &schema.inputs[schema.input_of(cycle.column)];
            let period = exact_span(column.kind, cycle.period)
                .unwrap_or_else(|| format!("{} in {}", significant(cycle.period, 4), name(column)));
            format!("a cycle of {period}")
        }
        Shape::Kernel(kernel) => {
            let is_finest = terms.len() > 1
                && detail(term) >= LEAST_DETAIL
                && details.iter().all(|&other| other <= detail(term));
            scale(kernel, is_finest, schema, inputs)
        }
    };
    terms.iter().map(describe).collect()
}

fn scale(kernel: &Stationary, is_finest: bool, schema: &Schema, inputs: &[Moments]) -> String {
    let mut spans = Vec::new();
    for (column, columns) in schema.inputs.iter().zip(schema.spans()) {
        let sigma = kernel.sigma[columns.start];
        if inputs[columns.start].extent() >= LEAST_BANDWIDTHS * sigma {
            spans.push(span(column, sigma));
        }
    }

    let is_rough = kernel.kernel.is_rough();
    match (spans.is_empty(), is_finest) {
        (true, _) if is_rough => "random wandering".to_owned(),
        (true, _) => "a smooth trend".to_owned(),
        (false, true) => format!("detail over about {}", spans.join(" by ")),
        (false, false) => format!("change over about {}", spans.join(" by ")),
    }
}

/// The order in which terms are named and drawn: trends, cycles, and kernels from broad to fine.
pub fn order(covariance: &Covariance) -> Vec<usize> {
    let terms = &covariance.terms;
    let key = |&index: &usize| match &terms[index].shape {
        Shape::Trend(_) => (0, 0, 0.0),
        Shape::Cycle(cycle) => (1, 0, -cycle.period),
        Shape::Kernel(kernel) => {
            // A kernel on fewer columns is the broader, since it is flat along the others.
            let breadth: f64 = kernel.sigma.iter().map(|sigma| sigma.ln()).sum();
            (2, kernel.dimension(), -breadth)
        }
    };
    let mut order = Vec::from_iter(0..terms.len());
    order.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(Ordering::Equal));
    order
}

/// A sentence on what the first target is made of.
pub fn structure(settings: &Settings, schema: &Schema, inputs: &[Moments]) -> String {
    let terms = terms(&settings.covariance, schema, inputs);
    let ordered: Vec<String> = order(&settings.covariance)
        .into_iter()
        .map(|index| terms[index].clone())
        .collect();

    let targets = joined(&Vec::from_iter(schema.targets.iter().map(name)));
    match settings.link {
        Link::Identity => format!("The model of {targets} has {}.", joined(&ordered)),
        Link::Log => format!(
            "The model of the logarithm of {targets} has {}.",
            joined(&ordered)
        ),
    }
}
