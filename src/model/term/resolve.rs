//! From a term as the user gives it to one for a table's encoded columns, and back.

use super::check::{check_bands, is_positive};
use super::{Term, TermKind};
use crate::data::Rows;
use crate::data::schema::Schema;
use crate::error::{Result, refuse};
use crate::kernel::{
    Covariance, Cycle, Kernel, SMOOTHNESS_RANGE, Shape, Stationary, Trend, WeightedTerm,
};
use crate::model::bandwidths::{UNUSED, listed_shape, term_of};
use crate::read::Kind;
use crate::text::{counted, listed, name_of, quoted};

/// The index of the input with this name, in any letter case, or else with this column number.
fn find_input(schema: &Schema, name: &str) -> Result<usize> {
    let inputs = &schema.inputs;
    let exactly = inputs.iter().position(|input| input.name == name);
    let loosely = || {
        inputs
            .iter()
            .position(|input| input.name.to_lowercase() == name.to_lowercase())
    };
    let by_number = || {
        inputs
            .iter()
            .position(|input| name.parse() == Ok(input.position + 1))
    };

    match exactly.or_else(loosely).or_else(by_number) {
        Some(index) => Ok(index),
        None => {
            let names = listed(inputs.iter().map(|input| &input.name));
            refuse!("{} is not an input. Choose from {names}.", quoted(name))
        }
    }
}

impl Term {
    /// The indices of the inputs that it uses.
    fn input_indices(&self, schema: &Schema) -> Result<Vec<usize>> {
        if !self.inputs.is_empty() {
            return self
                .inputs
                .iter()
                .map(|name| find_input(schema, name))
                .collect();
        }
        if self.kind() != TermKind::Cycle {
            return Ok((0..schema.inputs.len()).collect());
        }
        match schema.time_input() {
            Some(index) => Ok(vec![index]),
            None => refuse!("say along which input it repeats, as in cycle:inputs=month."),
        }
    }

    /// Refuses a setting that is out of range, or that this kind of term does not have.
    pub(crate) fn check(&self, schema: &Schema) -> Result<()> {
        self.check_keys()?;
        let mut positives = self.sigma.iter().chain(&self.weight).chain(&self.period);
        if !positives.all(|&value| is_positive(value)) {
            refuse!("weight, sigma and period must be positive and finite.");
        }
        if !self.center.iter().all(|value| value.is_finite()) {
            refuse!("center must be finite.");
        }
        if self
            .smoothness
            .is_some_and(|value| !SMOOTHNESS_RANGE.contains(&value))
        {
            let (least, most) = SMOOTHNESS_RANGE.into_inner();
            refuse!("smoothness must be from {least} to {most}.");
        }
        check_bands(self.kernel, &self.bands, !self.sigma.is_empty())?;
        self.check_inputs(schema)
    }

    fn check_keys(&self) -> Result<()> {
        let owners = [
            ("kernel", TermKind::Kernel, self.kernel.is_some()),
            ("period", TermKind::Cycle, self.period.is_some()),
            ("smoothness", TermKind::Cycle, self.smoothness.is_some()),
            ("center", TermKind::Trend, !self.center.is_empty()),
        ];
        for (key, owner, is_given) in owners {
            if is_given && self.kind() != owner {
                refuse!("only a {} has a {key}. Leave it out.", name_of(owner));
            }
        }
        Ok(())
    }

    fn check_inputs(&self, schema: &Schema) -> Result<()> {
        let indices = self.input_indices(schema)?;
        if let Some(place) = (1..indices.len()).find(|&i| indices[..i].contains(&indices[i])) {
            refuse!(
                "{} is among its inputs twice. Keep one.",
                quoted(&self.inputs[place])
            );
        }
        for (key, values) in [("sigma", &self.sigma), ("center", &self.center)] {
            if values.len() > 1 && values.len() != indices.len() {
                refuse!(
                    "{key} has {}, and the term has {}. Give one, or one for each.",
                    counted(values.len(), "value"),
                    counted(indices.len(), "input")
                );
            }
        }

        let first = &schema.inputs[indices[0]];
        if self.kind() == TermKind::Cycle && first.kind == Kind::Text {
            refuse!(
                "it cannot repeat along {}, which is text. Name another input.",
                quoted(&first.name)
            );
        }
        Ok(())
    }

    /// The term for the encoded columns of `rows`. What is left to tuning gets a first guess, but
    /// for a period, which gets the whole extent.
    pub(crate) fn resolve(
        &self,
        rows: &dyn Rows,
        schema: &Schema,
        standardize: bool,
    ) -> Result<WeightedTerm> {
        let indices = self.input_indices(schema)?;
        let spans = schema.spans();
        let moments = |index: usize| rows.summary().inputs[spans[index].start];
        let given = |values: &[f64], place: usize| values.get(place).or(values.first()).copied();

        let mut sigma = vec![UNUSED; schema.inputs.len()];
        let mut center = vec![0.0; schema.inputs.len()];
        for (place, &index) in indices.iter().enumerate() {
            let is_text = schema.inputs[index].kind == Kind::Text;
            let unit = if is_text { 1.0 } else { moments(index).unit() };
            sigma[index] = match given(&self.sigma, place) {
                Some(sigma) if standardize => sigma * unit,
                Some(sigma) => sigma,
                None => unit * (indices.len() as f64).sqrt(),
            };
            let mean = if is_text { 0.0 } else { moments(index).mean };
            center[index] = given(&self.center, place).unwrap_or(mean);
        }
        let sigma = schema.expand(&sigma);

        let shape = match self.kind() {
            TermKind::Kernel => {
                let kernel = Stationary::new(self.kernel.unwrap_or(Kernel::Gaussian), sigma);
                Shape::Kernel(kernel.with_bands(self.bands.clone()))
            }
            TermKind::Cycle => {
                let along = moments(indices[0]);
                let period = self.period.unwrap_or(along.extent().max(along.unit()));
                let smoothness = self.smoothness.unwrap_or(1.0);
                Shape::Cycle(Cycle::new(
                    spans[indices[0]].start,
                    period,
                    smoothness,
                    sigma,
                ))
            }
            TermKind::Trend => Shape::Trend(Trend {
                center: schema.expand(&center),
                sigma,
            }),
        };
        Ok(term_of(self.weight.unwrap_or(1.0), shape))
    }

    /// The terms that resolve to `covariance`, with nothing left open.
    pub(crate) fn all_of(covariance: &Covariance, schema: &Schema) -> Vec<Self> {
        let terms = covariance.terms.iter();
        terms.map(|term| Self::of(term, schema)).collect()
    }

    fn of(settled: &WeightedTerm, schema: &Schema) -> Self {
        let shape = listed_shape(settled);
        let sigma = shape.sigma();
        let mut used: Vec<(usize, &String)> = Vec::new();
        for (span, input) in schema.spans().into_iter().zip(&schema.inputs) {
            if sigma[span.start] != UNUSED {
                used.push((span.start, &input.name));
            }
        }

        let mut term = match &shape {
            Shape::Kernel(kernel) => Self {
                bands: kernel.bands.clone(),
                ..Self::kernel(kernel.kernel)
            },
            Shape::Cycle(cycle) => {
                used.retain(|&(column, _)| column != cycle.column);
                let index = schema.input_of(cycle.column);
                used.insert(0, (cycle.column, &schema.inputs[index].name));
                Self::cycle()
                    .period(cycle.period)
                    .smoothness(cycle.smoothness)
            }
            Shape::Trend(trend) => {
                let center = used.iter().map(|&(column, _)| trend.center[column]);
                Self::trend().center(&Vec::from_iter(center))
            }
        };

        term.sigma = used.iter().map(|&(column, _)| sigma[column]).collect();
        term.inputs = used.iter().map(|&(_, name)| name.clone()).collect();
        if used.is_empty() {
            term.sigma.push(UNUSED);
        }
        term.weight(settled.weight)
    }
}
