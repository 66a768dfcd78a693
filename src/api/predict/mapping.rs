//! What is computed for each row, and what its columns are called.

use ndarray::Axis;

use super::bars::ErrorBars;
use crate::data::Gap;
use crate::error::Result;
use crate::model::{Model, finite};
use crate::numeric::{Matrix, View, dense};
use crate::read::Kind;

/// What the numbers of a column stand for.
#[derive(Clone, Copy)]
pub enum Style<'a> {
    Number,
    /// Indices into these labels.
    Label(&'a [String]),
    Date,
    /// A date with its time, even at midnight.
    Timestamp,
    Time,
}

/// Takes rows, and the cells of them that were filled in.
type Compute<'a> = Box<dyn Fn(View, &[Gap]) -> Result<Matrix> + 'a>;

pub struct Mapping<'a> {
    /// The name of each column of the results, and how it is written.
    pub columns: Vec<String>,
    pub styles: Vec<Style<'a>>,
    pub(super) compute: Compute<'a>,
}

impl<'a> Mapping<'a> {
    /// A prediction for each target. Error bars follow if asked for, and a classifier's
    /// probabilities.
    pub fn predictions(model: &'a Model, bars: ErrorBars) -> Result<Self> {
        bars.check(model)?;

        let mut columns = Vec::new();
        for quantity in ["prediction"].into_iter().chain(bars.quantities()) {
            columns.extend(column_for_each_target(model, quantity));
        }
        if model.loss.gives_probabilities() {
            columns.extend(
                model
                    .classes()
                    .iter()
                    .map(|class| format!("probability_{class}")),
            );
        }
        let mut styles = vec![Style::Number; columns.len()];
        if !model.classes().is_empty() {
            styles[0] = Style::Label(model.classes());
        }

        let fitted = model.fitted_functions();
        let compute = move |x: View, gaps: &[Gap]| {
            let values = finite(fitted(x))?;
            let mut parts = Vec::new();
            if bars.are_wanted() {
                parts = bars.values(&model.beliefs(&fitted, x, &values, gaps)?);
            }
            let scores = model.unlinked(values)?;
            if model.loss.gives_probabilities() {
                parts.push(model.class_probabilities(&scores));
            }
            parts.insert(0, model.decide(scores));
            finite(side_by_side(parts))
        };
        Ok(Self {
            columns,
            styles,
            compute: Box::new(compute),
        })
    }

    /// The features z(x), whose inner products approximate the model's kernel.
    pub fn features(model: &'a Model) -> Result<Self> {
        let features = model.feature_map()?;
        let width = features.width();
        Ok(Self {
            columns: (1..=width).map(|column| format!("z{column}")).collect(),
            styles: vec![Style::Number; width],
            compute: Box::new(move |x, _| finite(features.matrix(model.shaped(x).view()))),
        })
    }

    /// The same, with the rows' own inputs in front. They must all be numeric. A column of dates
    /// has one format throughout, since many readers take no mixture.
    pub fn after_inputs(self, model: &Model, are_whole_days: bool) -> Self {
        let inputs = &model.schema.inputs;
        let style = |kind: Kind| match kind {
            Kind::Date if are_whole_days => Style::Date,
            Kind::Date => Style::Timestamp,
            Kind::Time => Style::Time,
            Kind::Number | Kind::Text => Style::Number,
        };
        let compute = self.compute;
        Self {
            columns: inputs
                .iter()
                .map(|input| input.name.clone())
                .chain(self.columns)
                .collect(),
            styles: inputs
                .iter()
                .map(|input| style(input.kind))
                .chain(self.styles)
                .collect(),
            compute: Box::new(move |x, gaps| {
                Ok(side_by_side(vec![dense::owned(x), compute(x, gaps)?]))
            }),
        }
    }
}

/// `quantity` alone for one target, and `quantity_name` for each of several.
fn column_for_each_target(model: &Model, quantity: &str) -> Vec<String> {
    let targets = &model.schema.targets;
    if targets.len() == 1 {
        return vec![quantity.to_owned()];
    }
    targets
        .iter()
        .map(|target| format!("{quantity}_{}", target.name))
        .collect()
}

/// The columns of each part in turn, as a row-major matrix.
fn side_by_side(mut parts: Vec<Matrix>) -> Matrix {
    if parts.len() == 1 {
        return parts.remove(0);
    }
    let views: Vec<View> = parts.iter().map(|part| part.view()).collect();
    dense::owned(
        ndarray::concatenate(Axis(1), &views)
            .expect("the same rows")
            .view(),
    )
}
