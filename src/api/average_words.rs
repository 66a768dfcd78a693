//! Says in words what an average is made of.

use super::words::{joined, name};
use crate::data::calendar::exact_span;
use crate::data::schema::{Column, Schema};
use crate::model::Model;
use crate::model::series::SeriesModel;
use crate::text::{grouped, listed, significant};

fn percent(share: f64) -> String {
    format!("{}%", significant(100.0 * share, 2))
}

/// "a cycle of 7 days".
pub fn cycle(time: &Column, period: f64) -> String {
    let period = exact_span(time.kind, period)
        .unwrap_or_else(|| format!("{} in {}", significant(period, 4), name(time)));
    format!("a cycle of {period}")
}

/// A sentence on what the members of the fixed set agree on, after a space, if they agree on anything.
fn agreed(set: &SeriesModel, schema: &Schema) -> String {
    let time = &schema.inputs[schema.time_input().unwrap_or(0)];
    let cycles = set.periods().into_iter();
    let mut counts =
        Vec::from_iter(cycles.map(|own| (set.count_with_cycle(own), cycle(time, own))));
    counts.push((
        set.count_with_logarithms(),
        "changes in proportion to the level".to_owned(),
    ));
    counts.retain(|own| own.0 > 0);

    let is_many = schema.roles.many_series;
    let found = |(count, what): (usize, String)| match is_many {
        true => format!("{what} in {}", grouped(count)),
        false => what,
    };
    let found = Vec::from_iter(counts.into_iter().map(found));
    match found[..] {
        [] => String::new(),
        _ => format!(" There is evidence of {}.", joined(&found)),
    }
}

/// The lines on the fixed set of one `target`.
fn of_set(set: &SeriesModel, target: &Column, schema: &Schema) -> Vec<String> {
    let is_many = schema.roles.many_series;
    let subject = match is_many {
        true => format!("Each of the {} series", grouped(set.series.len())),
        false => "The model".to_owned(),
    };
    let line = format!(
        "{subject} of {} is an average over a fixed set of kernels for trends, cycles and wandering.{}",
        name(target),
        agreed(set, schema)
    );

    let names = schema.encoded_names();
    let effect = |(input, &column): (usize, &usize)| {
        format!(
            "{} in {}",
            percent(set.typical_effect(input)),
            names[column]
        )
    };
    let mut lines = vec![line];
    if is_many && !set.inputs().is_empty() {
        lines.push(format!(
            "In a typical series, the change for a rise of one is {}.",
            listed(set.inputs().iter().enumerate().map(effect))
        ));
    }
    lines
}

/// The lines that take the place of those on one covariance, if the fixed set has all the weight.
pub fn fixed_set_alone(model: &Model) -> Option<String> {
    let schema = &model.schema;
    let sets = model
        .average
        .fixed_set_alone()?
        .targets
        .iter()
        .zip(&schema.targets);
    let lines = sets.flat_map(|(set, target)| of_set(set, target, schema));
    Some(Vec::from_iter(lines).join("\n"))
}

/// A line on the members beside the leading one, if there are any.
pub fn other_members(model: &Model) -> Option<String> {
    let average = &model.average;
    let leading = percent(average.leading_weight());
    let others = match (&average.fixed_set, average.members.len()) {
        (Some(set), _) => {
            let agreed = agreed(&set.targets[0], &model.schema);
            format!("a fixed set of kernels for short series.{agreed}")
        }
        (None, 0) => return None,
        (None, 1) => "another member.".to_owned(),
        (None, count) => format!("{count} other members."),
    };
    Some(format!(
        "That is the leading member of an average, with {leading} of the weight. The rest goes to {others}"
    ))
}
