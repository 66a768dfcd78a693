//! What is computed for each row, and what its columns are called.

use std::cell::Cell;
use std::ops::Range;

use ndarray::{Array2, s};

use super::cautions::Cautions;
use super::kept::Kept;
use super::query::{Query, Summarized};
use crate::api::term_words;
use crate::data::Gap;
use crate::data::schema::Column;
use crate::error::Result;
use crate::model::Model;
use crate::model::average::{Predicted, overflowed_rows};
use crate::model::bars::{Belief, Predictive};
use crate::model::class_scores::class_probabilities;
use crate::model::draws::Draws;
use crate::model::explain::{Explanation, Part};
use crate::numeric::dense::side_by_side;
use crate::numeric::{Matrix, View, dense, parallel};
use crate::read::Kind;
use crate::read::{Clock, HOURS_PER_DAY, date_text, time_text, timestamp_text};

/// What the numbers of a column stand for.
#[derive(Clone, Copy)]
pub enum Style<'a> {
    Number,
    /// A whole number, written without a point.
    Count,
    /// Indices into these labels.
    Label(&'a [String]),
    Date,
    /// A date with its time, even at midnight.
    Timestamp,
    /// The same on a clock, with its offset from UTC.
    Zoned(&'a Clock),
    /// The same in UTC.
    Instant,
    /// A time of day, with any clock that it is on.
    Time(Option<&'a Clock>),
}

impl<'a> Style<'a> {
    /// That of a column's values. A column of dates has one format throughout, since many readers
    /// take no mixture.
    pub fn of(column: &'a Column, are_whole_days: bool) -> Self {
        match (column.kind, &column.hint.clock) {
            (Kind::Date, Some(clock)) => Self::Zoned(clock),
            (Kind::Date, None) if are_whole_days => Self::Date,
            (Kind::Date, None) if column.hint.is_utc => Self::Instant,
            (Kind::Date, None) => Self::Timestamp,
            (Kind::Time, clock) => Self::Time(clock.as_ref()),
            (Kind::Number, _) => Self::Number,
            (Kind::Text, _) => Self::Label(&column.levels),
        }
    }

    /// A value as text, unless it is a plain number. An index past the labels is an empty word.
    pub fn text(self, value: f64) -> Option<String> {
        Some(match self {
            Self::Number => return None,
            Self::Count => value.to_string(),
            Self::Label(labels) => labels.get(value as usize).cloned().unwrap_or_default(),
            Self::Date => date_text(value),
            Self::Timestamp | Self::Instant => timestamp_text(value),
            Self::Zoned(clock) => clock.text(value),
            Self::Time(None) => time_text(value),
            Self::Time(Some(clock)) => time_text(value) + &clock.zone(value / HOURS_PER_DAY),
        })
    }
}

/// Takes rows, and the cells of them that were filled in. The results of a row that is too far out
/// to compute with are all missing, which is NaN.
type Compute<'a> = Box<dyn Fn(View, &[Gap]) -> Result<Matrix> + 'a>;

pub struct Mapping<'a> {
    /// The name of each column of the results, and how it is written.
    pub columns: Vec<String>,
    pub styles: Vec<Style<'a>>,
    pub(in crate::api) compute: Compute<'a>,
}

impl Summarized for Predictive<'_> {
    fn std(&self) -> f64 {
        Predictive::std(*self)
    }

    fn quantile(&self, probability: f64) -> f64 {
        Predictive::quantile(*self, probability)
    }

    fn interval(&self, probability: f64) -> (f64, f64) {
        Predictive::interval(*self, probability)
    }
}

/// The summaries that a `query` asks of some distributions, each for every target.
fn summaries(query: &Query, predictives: &Array2<Predictive>) -> Matrix {
    let (rows, targets) = predictives.dim();
    let of_rows = |rows: Range<usize>| {
        let mut values = Matrix::zeros((rows.len(), query.summary_names().len() * targets));
        for ((row, target), own) in predictives.slice(s![rows, ..]).indexed_iter() {
            for (quantity, value) in query.summaries(own).into_iter().enumerate() {
                values[[row, quantity * targets + target]] = value;
            }
        }
        values
    };
    dense::stack(&parallel::map(parallel::shares(rows), of_rows))
}

/// The draws of each target, as each draw of every target.
fn interleaved(mut by_target: Vec<Matrix>) -> Matrix {
    let targets = by_target.len();
    if targets == 1 {
        return by_target.remove(0);
    }
    let (rows, draws) = by_target[0].dim();
    Matrix::from_shape_fn((rows, draws * targets), |(row, column)| {
        by_target[column % targets][[row, column / targets]]
    })
}

/// The places of a model's [parts](Model::parts) in the order in which they are written, with their names.
pub(super) fn named_parts(model: &Model) -> Vec<(usize, String)> {
    let order = term_words::order(&model.covariance);
    let parts = model.parts();
    let terms = parts
        .iter()
        .filter(|own| matches!(own, Part::Term(_)))
        .count();
    let named = |(place, part): (usize, &Part)| match part {
        Part::Term(_) => (
            if terms == 1 { 0 } else { order[place] },
            format!("term_{}", place + 1),
        ),
        Part::Exposure => (place, "term_exposure".to_owned()),
        Part::Cycles => (place, "term_cycles".to_owned()),
        Part::Rest => (place, "term_rest".to_owned()),
    };
    parts.iter().enumerate().map(named).collect()
}

impl<'a> Mapping<'a> {
    /// The names of what a `query` gives for each target.
    pub(super) fn quantities(model: &Model, query: &Query) -> Vec<String> {
        let mut names = vec!["prediction".to_owned()];
        names.extend(query.summary_names());
        names.extend((1..=query.samples).map(|draw| format!("sample_{draw}")));
        if query.explains {
            names.push("baseline".to_owned());
            names.extend(
                model
                    .schema
                    .needed_inputs()
                    .iter()
                    .map(|input| format!("effect_{}", input.name)),
            );
            names.extend(named_parts(model).into_iter().map(|own| own.1));
        }
        names
    }

    /// A prediction for each target, with a classifier's probabilities and all that a `query` asks for.
    /// There must be `draws` if that is samples.
    pub(in crate::api) fn predictions(
        model: &'a Model,
        query: Query,
        draws: Option<&'a Draws>,
        cautions: Option<&'a Cautions>,
    ) -> Self {
        let mut columns = columns_for_each_target(model, &Self::quantities(model, &query));
        if model.loss.gives_probabilities() {
            columns.splice(
                1..1,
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

        let predict = model.predictor();
        let draw = draws.map(Draws::drawer);
        let explain = query
            .explains
            .then(|| (model.explainer(), named_parts(model)));
        let done = Cell::new(0);

        let compute = move |x: View, gaps: &[Gap]| {
            let first = done.replace(done.get() + x.nrows());
            let Predicted {
                mut scores,
                beliefs,
            } = predict(x, query.needs_beliefs().then_some(gaps));
            let lost = overflowed_rows(&scores);
            for &row in &lost {
                scores.row_mut(row).fill(0.0);
            }
            cautions.inspect(|own| own.add_predictions(&scores));

            let mut parts = Vec::from_iter(
                model
                    .loss
                    .gives_probabilities()
                    .then(|| class_probabilities(&scores)),
            );
            parts.insert(0, model.decide(scores));
            if let Some(mut beliefs) = beliefs.filter(|_| query.needs_beliefs()) {
                if !query.has_noise {
                    beliefs.mapv_inplace(Belief::without_noise);
                }
                let predictives = model.predictives(&beliefs);
                cautions
                    .filter(|_| query.bars.std)
                    .inspect(|own| own.add_deviations(&predictives));
                if !query.summary_names().is_empty() {
                    parts.push(summaries(&query, &predictives));
                }
                parts.extend(
                    draw.iter()
                        .map(|draw| interleaved(draw(x, &beliefs, first))),
                );
            }
            if let Some((explain, order)) = &explain {
                let Explanation {
                    baseline,
                    by_input,
                    by_term,
                } = explain(x);
                parts.push(baseline);
                parts.extend(by_input);
                parts.extend(order.iter().map(|own| by_term[own.0].clone()));
            }
            Ok(emptied(side_by_side(parts), lost))
        };
        Self {
            columns,
            styles,
            compute: Box::new(compute),
        }
    }

    /// The same, with some `kept` columns of the rows' table in front.
    pub(super) fn after_kept(self, kept: &'a [Kept]) -> Self {
        if kept.is_empty() {
            return self;
        }
        let names = kept.iter().map(|own| name_beside(&own.name, &self.columns));
        let done = Cell::new(0);
        let values = move |x: View| {
            let first = done.replace(done.get() + x.nrows());
            let cell = |(row, place): (usize, usize)| {
                kept[place]
                    .values
                    .get(first + row)
                    .copied()
                    .unwrap_or(f64::NAN)
            };
            Matrix::from_shape_fn((x.nrows(), kept.len()), cell)
        };
        let names = names.collect();
        self.after(names, kept.iter().map(Kept::style), values)
    }

    /// The same, after columns with these `names`, `styles` and `values`.
    fn after(
        self,
        names: Vec<String>,
        styles: impl Iterator<Item = Style<'a>>,
        values: impl Fn(View) -> Matrix + 'a,
    ) -> Self {
        let compute = self.compute;
        Self {
            columns: [names, self.columns].concat(),
            styles: styles.chain(self.styles).collect(),
            compute: Box::new(move |x, gaps| Ok(side_by_side(vec![values(x), compute(x, gaps)?]))),
        }
    }

    /// The features z(x), whose inner products approximate the model's kernel.
    pub fn features(model: &'a Model) -> Result<Self> {
        let features = model.feature_map()?;
        let width = features.width();
        Ok(Self {
            columns: (1..=width).map(|column| format!("z{column}")).collect(),
            styles: vec![Style::Number; width],
            compute: Box::new(move |x, _| {
                Ok(emptied(features.matrix(model.shaped(x).view()), Vec::new()))
            }),
        })
    }

    /// The same, with some of the rows' own inputs in front.
    pub fn after_inputs(self, model: &'a Model, shown: Vec<usize>, are_whole_days: bool) -> Self {
        let inputs = Vec::from_iter(shown.iter().map(|&input| &model.schema.inputs[input]));
        let names = Vec::from_iter(
            inputs
                .iter()
                .map(|input| name_beside(&input.name, &self.columns)),
        );
        let styles = inputs.iter().map(|input| Style::of(input, are_whole_days));

        let spans = model.schema.spans();
        let values = move |x: View| {
            Matrix::from_shape_fn((x.nrows(), shown.len()), |(row, place)| {
                let input = &model.schema.inputs[shown[place]];
                let span = spans[shown[place]].clone();
                if input.kind != Kind::Text {
                    return x[[row, span.start]];
                }
                let level = input.level_in(&x.slice(s![row, span]).to_vec());
                level.unwrap_or(input.levels.len()) as f64
            })
        };

        self.after(names, styles, values)
    }
}

/// The name under which an `input` is written beside some `results`. Theirs are kept, since
/// programs look for them.
pub fn name_beside(input: &str, results: &[String]) -> String {
    let mut name = input.to_owned();
    while results.contains(&name) {
        name.insert_str(0, "input_");
    }
    name
}

/// `quantity` alone for one target, and `quantity_name` for each of several.
pub fn column_for_each_target(model: &Model, quantity: &str) -> Vec<String> {
    let targets = &model.schema.targets;
    if targets.len() == 1 {
        return vec![quantity.to_owned()];
    }
    targets
        .iter()
        .map(|target| format!("{quantity}_{}", target.name))
        .collect()
}

/// Those of each of some `quantities` in turn.
pub(super) fn columns_for_each_target(model: &Model, quantities: &[String]) -> Vec<String> {
    quantities
        .iter()
        .flat_map(|own| column_for_each_target(model, own))
        .collect()
}

/// The `results`, without any in the rows that were `lost` before or have overflowed since.
fn emptied(mut results: Matrix, lost: Vec<usize>) -> Matrix {
    for row in [lost, overflowed_rows(&results)].concat() {
        results.row_mut(row).fill(f64::NAN);
    }
    results
}
