//! From a term as the user gives it to one for a table's encoded columns, and back.

use super::{Term, TermKind};
use crate::data::Rows;
use crate::data::schema::Schema;
use crate::error::{Result, refuse};
use crate::kernel::{
    CalendarPart, Columns, Covariance, Curve, Cycle, Factor, Kernel, Shape, Stationary, Trend,
    WeightedTerm,
};
use crate::model::bandwidths::{UNUSED, listed_shape, term_of};
use crate::read::Kind;
use crate::text::{name_of, quoted};

/// The input that a name stands for, and the curve on which the kernel sees it.
fn find_axis(schema: &Schema, name: &str) -> Result<(usize, Curve)> {
    let missing = match schema.find_input(name) {
        Ok(input) => return Ok((input, Curve::Line)),
        Err(missing) => missing,
    };

    for part in CalendarPart::ALL {
        let Some(date) = name.strip_suffix(&format!(".{}", name_of(part))) else {
            continue;
        };
        let input = schema.find_input(date)?;
        if schema.inputs[input].kind != Kind::Date {
            refuse!(
                "{} is no date, so it has no {}. Name a date.",
                quoted(date),
                name_of(part)
            );
        }
        return Ok((input, Curve::Calendar(part)));
    }
    Err(missing)
}

impl Term {
    /// The index of each input that this factor uses, with its curve.
    pub(super) fn axes(&self, schema: &Schema) -> Result<Vec<(usize, Curve)>> {
        if !self.inputs.is_empty() {
            return self
                .inputs
                .iter()
                .map(|name| find_axis(schema, name))
                .collect();
        }

        let inputs = match (self.kind(), schema.time_input()) {
            (TermKind::Kernel | TermKind::Trend, _) => schema.inputs_with_distances(),
            (TermKind::Cycle, Some(time)) => vec![time],
            (TermKind::Cycle, None) => {
                refuse!("say along which input it repeats, as in cycle:inputs=month.")
            }
            (TermKind::Same, _) => {
                refuse!("say which input has the levels, as in same:inputs=shop.")
            }
        };
        Ok(inputs
            .into_iter()
            .map(|input| (input, Curve::Line))
            .collect())
    }

    /// The term for the encoded columns of `rows`. What is left to tuning gets a first guess, but
    /// for a period, which gets the whole extent.
    pub(crate) fn resolve(
        &self,
        rows: &dyn Rows,
        schema: &Schema,
        standardize: bool,
    ) -> Result<WeightedTerm> {
        let factors = self
            .factors()
            .map(|factor| factor.resolve_factor(rows, schema, standardize));
        let term = WeightedTerm {
            weight: self.factors().filter_map(|factor| factor.weight).product(),
            factors: factors.collect::<Result<_>>()?,
        };

        // A plain term is then just what its listed bandwidths stand for in a file.
        Ok(match term.plain() {
            Some(only) => term_of(term.weight, listed_shape(only)),
            None => term,
        })
    }

    fn resolve_factor(
        &self,
        rows: &dyn Rows,
        schema: &Schema,
        standardize: bool,
    ) -> Result<Factor> {
        let mut axes = self.axes(schema)?;
        let spans = schema.spans();
        if self.sphere {
            axes[0].1 = Curve::Longitude {
                latitude: spans[axes[1].0].start,
            };
            axes[1].1 = Curve::Latitude;
        }

        let moments = |input: usize| rows.summary().inputs[spans[input].start];
        let given = |values: &[f64], place: usize| values.get(place).or(values.first()).copied();

        let mut encoded = Vec::new();
        let mut sigma = Vec::new();
        let mut center = Vec::new();
        for (place, &(input, curve)) in axes.iter().enumerate() {
            let (mean, unit) = match curve {
                Curve::Calendar(part) => (0.0, part.radius()),
                _ if schema.inputs[input].kind == Kind::Text => (0.0, 1.0),
                _ => (moments(input).mean, moments(input).unit()),
            };
            for column in spans[input].clone() {
                encoded.push((column, curve));
                center.push(given(&self.center, place).unwrap_or(mean));
                sigma.push(match given(&self.sigma, place) {
                    Some(sigma) if standardize => sigma * unit,
                    Some(sigma) => sigma,
                    None => unit * (axes.len() as f64).sqrt(),
                });
            }
        }

        let shape = match self.kind() {
            TermKind::Kernel => {
                let kernel = Stationary::new(self.kernel.unwrap_or(Kernel::Gaussian), sigma);
                Shape::Kernel(kernel.with_bands(self.bands.clone()))
            }
            TermKind::Cycle => {
                let along = moments(axes[0].0);
                let period = self.period.unwrap_or(along.extent().max(along.unit()));
                let smoothness = self.smoothness.unwrap_or(1.0);
                Shape::Cycle(Cycle::new(encoded[0].0, period, smoothness, sigma))
            }
            TermKind::Trend => Shape::Trend(Trend { center, sigma }),
            TermKind::Same => Shape::Same,
        };
        let columns = Columns {
            slant: self.slant,
            ..Columns::new(encoded, schema.width())
        };
        Ok(Factor { columns, shape })
    }

    /// The terms that resolve to `covariance`, with nothing left open.
    pub(crate) fn all_of(covariance: &Covariance, schema: &Schema) -> Vec<Self> {
        let of_term = |term: &WeightedTerm| {
            let factors = term.factors.iter().map(|factor| Self::of(factor, schema));
            factors
                .reduce(Self::times)
                .unwrap_or_default()
                .weight(term.weight)
        };
        covariance.terms.iter().map(of_term).collect()
    }

    fn of(factor: &Factor, schema: &Schema) -> Self {
        let spans = schema.spans();
        let sigma = |axis: usize| factor.shape.sigma().get(axis).copied();

        // A text input is named once, for the first of its columns.
        let mut named = Vec::new();
        for (axis, (column, curve)) in factor.columns.axes().enumerate() {
            if spans[schema.input_of(column)].start == column && sigma(axis) != Some(UNUSED) {
                named.push((column, curve, Some(axis)));
            }
        }

        let mut term = match &factor.shape {
            Shape::Kernel(kernel) => Self {
                bands: kernel.bands.clone(),
                slant: factor.columns.slant,
                sphere: factor.columns.curves.contains(&Curve::Latitude),
                ..Self::kernel(kernel.kernel)
            },
            Shape::Cycle(cycle) => {
                named.retain(|own| own.0 != cycle.column);
                named.insert(
                    0,
                    (
                        cycle.column,
                        Curve::Line,
                        factor.columns.axis_of(cycle.column),
                    ),
                );
                Self::cycle()
                    .period(cycle.period)
                    .smoothness(cycle.smoothness)
            }
            Shape::Trend(trend) => {
                let center = named.iter().filter_map(|own| Some(trend.center[own.2?]));
                Self::trend().center(&Vec::from_iter(center))
            }
            Shape::Same => Self::same(),
        };

        for &(column, curve, axis) in &named {
            let name = &schema.inputs[schema.input_of(column)].name;
            term.inputs.push(match curve {
                Curve::Calendar(part) => format!("{name}.{}", name_of(part)),
                Curve::Line | Curve::Longitude { .. } | Curve::Latitude => name.clone(),
            });
            term.sigma.extend(axis.map_or(Some(UNUSED), sigma));
        }
        if named.is_empty() {
            term.sigma.push(UNUSED);
        }
        term
    }

    /// The names of the inputs whose levels its factors compare.
    pub(crate) fn levelled_inputs(&self) -> impl Iterator<Item = &String> {
        let same = self.factors().filter(|own| own.kind() == TermKind::Same);
        same.flat_map(|own| &own.inputs)
    }
}
