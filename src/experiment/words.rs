//! Says in words, and in the user's units, what a fit found: its terms and its expected errors.

use crate::data::Moments;
use crate::data::calendar::{exact_span, rough_span};
use crate::data::schema::{Column, Schema};
use crate::kernel::{Covariance, Kernel, Shape};
use crate::model::{Link, Settings};
use crate::text::{printable, significant};

/// The most characters of a column's name in a sentence, so that a long header does not bury it.
const NAME_LENGTH: usize = 40;

/// An input is left out of a term's description if the rows span less than this many bandwidths of
/// it. The term then hardly bends along it.
const LEAST_BANDWIDTHS: f64 = 1.0;
/// The finest kernel of a sum is called detail if it takes this many bandwidths to cover the rows.
const LEAST_DETAIL: f64 = 5.0;

pub fn name(column: &Column) -> String {
    printable(&column.name, NAME_LENGTH)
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
    rough_span(column.kind, distance)
        .unwrap_or_else(|| format!("{} in {}", significant(distance, 2), name(column)))
}

/// What each term stands for, in the order of the terms. `inputs` are the encoded columns' moments.
pub fn terms(covariance: &Covariance, schema: &Schema, inputs: &[Moments]) -> Vec<String> {
    let terms = covariance.as_terms();
    // How many boxes of its own bandwidths a kernel needs to cover the rows.
    let detail = |kernel: &Covariance| -> f64 {
        let along = inputs.iter().zip(&kernel.sigma);
        along
            .map(|(input, sigma)| 1.0 + input.extent() / sigma)
            .product()
    };
    let details: Vec<f64> = terms
        .iter()
        .filter_map(|term| match &term.shape {
            Shape::Kernel(kernel) => Some(detail(kernel)),
            Shape::Cycle(_) | Shape::Trend(_) => None,
        })
        .collect();

    let describe = |shape: &Shape| match shape {
        Shape::Trend(_) => "a trend".to_owned(),
        Shape::Cycle(cycle) => {
            let column = &schema.inputs[schema.input_of(cycle.column)];
            let period = exact_span(column.kind, cycle.period)
                .unwrap_or_else(|| format!("{} in {}", significant(cycle.period, 4), name(column)));
            format!("a cycle of {period}")
        }
        Shape::Kernel(kernel) => {
            let is_finest = terms.len() > 1
                && detail(kernel) >= LEAST_DETAIL
                && details.iter().all(|&other| other <= detail(kernel));
            scale(kernel, is_finest, schema, inputs)
        }
    };
    terms.iter().map(|term| describe(&term.shape)).collect()
}

fn scale(kernel: &Covariance, is_finest: bool, schema: &Schema, inputs: &[Moments]) -> String {
    let mut spans = Vec::new();
    for (column, columns) in schema.inputs.iter().zip(schema.spans()) {
        let sigma = kernel.sigma[columns.start];
        if inputs[columns.start].extent() >= LEAST_BANDWIDTHS * sigma {
            spans.push(span(column, sigma));
        }
    }

    let is_rough = matches!(kernel.kernel, Kernel::Matern12 | Kernel::Laplacian);
    match (spans.is_empty(), is_finest) {
        (true, _) if is_rough => "random wandering".to_owned(),
        (true, _) => "a smooth trend".to_owned(),
        (false, true) => format!("detail over about {}", spans.join(" by ")),
        (false, false) => format!("change over about {}", spans.join(" by ")),
    }
}

/// The order in which terms are named and drawn: trends, cycles, and kernels from broad to fine.
pub fn order(covariance: &Covariance) -> Vec<usize> {
    let terms = covariance.as_terms();
    let key = |&index: &usize| match &terms[index].shape {
        Shape::Trend(_) => (0, 0.0),
        Shape::Cycle(cycle) => (1, -cycle.period),
        Shape::Kernel(kernel) => (2, -kernel.sigma.iter().map(|sigma| sigma.ln()).sum::<f64>()),
    };
    let mut order = Vec::from_iter(0..terms.len());
    order.sort_by(|a, b| key(a).0.cmp(&key(b).0).then(key(a).1.total_cmp(&key(b).1)));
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
