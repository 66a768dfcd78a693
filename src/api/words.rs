//! Says in words, and in the user's units, what a fit found: its kernel and its stages.

use super::term_words::order;
use crate::data::calendar::approximate_span;
use crate::data::schema::{Column, Schema};

use crate::model::geometry::{Geometry, Warp};
use crate::model::{Family, Link, Model, Settings, Term};

use crate::read::{Kind, iso_date};
use crate::solve::Loss;
use crate::text::{listed, name_of, printable, significant};

/// The most characters of a column's name in a sentence, so that a long header does not bury it.
const NAME_LENGTH: usize = 40;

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
    if settings.link == Link::Log && !settings.fits_deviance() {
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
        _ => {}
    }
    (!lines.is_empty()).then(|| lines.join("\n"))
}

/// A line on the likelihood, if the model has one.
pub fn likelihood(settings: &Settings, model: &Model) -> Option<String> {
    let likelihood = model.likelihood?;
    let dispersion = significant(likelihood.dispersion, 2);
    let (values, variance) = match likelihood.family {
        Family::Counts if likelihood.dispersion == 0.0 => ("Poisson counts", "μ".to_owned()),
        Family::Counts => ("negative binomial counts", format!("μ + {dispersion} μ²")),
        Family::Amounts => (
            "Tweedie amounts",
            format!("{dispersion} μ^{}", significant(likelihood.power, 3)),
        ),
        Family::Shares => ("shares", format!("{dispersion} μ (1 − μ)")),
    };

    let subject = format!("The target is fitted as {values}");
    Some(match settings.link {
        _ if model.average.fixed_set_alone().is_some() => {
            format!("{subject}, and predictions are means.")
        }
        Link::Identity => {
            format!("{subject} of variance {variance}, with the mean μ from least squares.")
        }
        link => format!(
            "{subject} of variance {variance}, with a {} link to the mean μ.",
            name_of(link)
        ),
    })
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
