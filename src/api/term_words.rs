//! Says in words, and in the user's units, what each term of a fit stands for.

use std::cmp::Ordering;

use super::average_words;
use super::words::{joined, name, span};
use crate::data::schema::Schema;
use crate::kernel::{CalendarPart, Covariance, Curve, Factor, Shape, WeightedTerm};
use crate::model::{Link, Settings};
use crate::numeric::Moments;
use crate::text::listed;

/// An input is left out of a term's description if the rows span less than this many bandwidths of
/// it. The term then hardly bends along it.
const LEAST_BANDWIDTHS: f64 = 1.0;
/// The finest kernel of a sum is called detail if it takes this many bandwidths to cover the rows.
const LEAST_DETAIL: f64 = 5.0;

/// An input has an effect worth naming if the rows span this share of a bandwidth of it.
const LEAST_EFFECT: f64 = 0.1;

pub fn calendar_part(part: CalendarPart) -> &'static str {
    match part {
        CalendarPart::Hour => "time of day",
        CalendarPart::Weekday => "weekday",
        CalendarPart::Day => "day of the month",
        CalendarPart::DayOfYear => "day of the year",
    }
}

struct Speaker<'a> {
    schema: &'a Schema,
    /// The moments of the encoded columns.
    inputs: &'a [Moments],
}

impl Speaker<'_> {
    fn name_of(&self, column: usize) -> String {
        name(&self.schema.inputs[self.schema.input_of(column)])
    }

    /// How many boxes of its own bandwidths a plain kernel needs to cover the rows.
    fn detail(&self, term: &WeightedTerm) -> Option<f64> {
        let only = term
            .plain()
            .filter(|own| matches!(own.shape, Shape::Kernel(_)) && !self.is_of_effects(own))?;
        let along = self.inputs.iter().zip(only.sigma_by_column());
        Some(
            along
                .map(|(input, sigma)| 1.0 + input.extent() / sigma)
                .product(),
        )
    }

    /// Whether a kernel is better told by its inputs than by its distances in time and space.
    fn is_of_effects(&self, factor: &Factor) -> bool {
        let roles = &self.schema.roles;
        let is_map =
            self.schema.has_few_inputs() && (roles.series.is_none() || self.schema.is_series());
        factor.axes().any(|(column, curve)| {
            let input = self.schema.input_of(column);
            let has_role = roles.time == Some(input) || roles.place.contains(&input);
            matches!(curve, Curve::Calendar(_)) || !(is_map || has_role)
        })
    }

    fn effects(&self, factor: &Factor) -> String {
        let mut names = Vec::new();
        for ((column, curve), sigma) in factor.columns.axes().zip(factor.shape.sigma()) {
            let (extent, name) = match curve {
                Curve::Calendar(part) => {
                    (2.0 * part.radius(), format!("the {}", calendar_part(part)))
                }
                _ => (self.inputs[column].extent(), self.name_of(column)),
            };
            if extent >= LEAST_EFFECT * sigma && !names.contains(&name) {
                names.push(name);
            }
        }
        match &names[..] {
            [] => "a slight effect of the inputs".to_owned(),
            [only] => format!("the effect of {only}"),
            _ => format!("the effects of ({})", listed(names)),
        }
    }

    /// "3 weeks by 0.25 in lon", for the inputs along which some kernels bend among the rows.
    fn spans(&self, factors: &[&Factor]) -> Option<String> {
        let mut spans = Vec::new();
        for factor in factors {
            let sigma = factor.sigma_by_column();
            for (column, columns) in self.schema.inputs.iter().zip(self.schema.spans()) {
                if self.inputs[columns.start].extent() >= LEAST_BANDWIDTHS * sigma[columns.start] {
                    spans.push(span(column, sigma[columns.start]));
                }
            }
        }
        (!spans.is_empty()).then(|| format!("over about {}", spans.join(" by ")))
    }

    fn term(&self, term: &WeightedTerm, is_finest: bool) -> String {
        let mut parts = Vec::new();
        let mut scales = Vec::new();
        for factor in &term.factors {
            match &factor.shape {
                Shape::Trend(_) => parts.push("a trend".to_owned()),
                Shape::Cycle(cycle) => {
                    let column = &self.schema.inputs[self.schema.input_of(cycle.column)];
                    parts.push(average_words::cycle(column, cycle.period));
                }
                Shape::Kernel(_) if self.is_of_effects(factor) => parts.push(self.effects(factor)),
                Shape::Kernel(_) => scales.push(factor),
                Shape::Same => {}
            }
        }

        let product = parts.join(" times ");
        let mut text = match (parts.is_empty(), self.spans(&scales)) {
            (false, _) if scales.is_empty() => product,
            (false, spans) => format!(
                "a drift {} in {product}",
                spans.unwrap_or("over all the rows".to_owned())
            ),
            (true, _) if scales.is_empty() => "a level".to_owned(),
            (true, None) if term.is_rough() => "random wandering".to_owned(),
            (true, None) => "a smooth trend".to_owned(),
            (true, Some(spans)) if is_finest => format!("detail {spans}"),
            (true, Some(spans)) => format!("change {spans}"),
        };

        if scales
            .iter()
            .any(|own| own.columns.curves.contains(&Curve::Latitude))
        {
            text += " on a sphere";
        }
        if scales.iter().any(|own| own.columns.slant.is_some()) {
            text += " with a slanting grain";
        }
        let mut levels = Vec::from_iter(term.levels().used.iter().map(|&own| self.name_of(own)));
        levels.dedup();
        if !levels.is_empty() {
            text += &format!(" for each {}", joined(&levels));
        }
        text
    }
}

/// What each term stands for, in the order of the terms. `inputs` are the encoded columns' moments.
pub fn terms(covariance: &Covariance, schema: &Schema, inputs: &[Moments]) -> Vec<String> {
    let speaker = Speaker { schema, inputs };
    let terms = &covariance.terms;
    let finest = terms
        .iter()
        .filter_map(|term| speaker.detail(term))
        .fold(LEAST_DETAIL, f64::max);

    let is_finest = |term| terms.len() > 1 && speaker.detail(term) == Some(finest);
    terms
        .iter()
        .map(|term| speaker.term(term, is_finest(term)))
        .collect()
}

/// The order in which terms are named and drawn: trends, cycles, kernels from broad to fine, and
/// then products and levels.
pub fn order(covariance: &Covariance) -> Vec<usize> {
    let terms = &covariance.terms;
    let key = |&index: &usize| match (&terms[index].factors[1..], &terms[index].first().shape) {
        ([], Shape::Trend(_)) => (0, 0, 0.0),
        ([], Shape::Cycle(cycle)) => (1, 0, -cycle.period),
        ([], Shape::Kernel(kernel)) => {
            // A kernel on fewer columns is the broader, since it is flat along the others.
            let breadth: f64 = kernel.sigma.iter().map(|sigma| sigma.ln()).sum();
            (2, kernel.dimension(), -breadth)
        }
        _ => (
            3,
            terms[index]
                .levels()
                .used
                .first()
                .map_or(0, |column| column + 1),
            0.0,
        ),
    };

    let mut order = Vec::from_iter(0..terms.len());
    order.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(Ordering::Equal));
    order
}

/// A sentence on what the first target is made of.
pub fn structure(settings: &Settings, schema: &Schema, inputs: &[Moments]) -> String {
    let terms = terms(&settings.covariance, schema, inputs);
    let mut ordered: Vec<String> = order(&settings.covariance)
        .into_iter()
        .map(|index| terms[index].clone())
        .collect();
    ordered.dedup();

    let targets = joined(&Vec::from_iter(schema.targets.iter().map(name)));
    match settings.link {
        Link::Log if !settings.fits_deviance() => format!(
            "The model of the logarithm of {targets} has {}.",
            joined(&ordered)
        ),
        _ => format!("The model of {targets} has {}.", joined(&ordered)),
    }
}
