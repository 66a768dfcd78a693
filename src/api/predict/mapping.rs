//! What is computed for each row, and what its columns are called.

use ndarray::Axis;

use super::bars::ErrorBars;
use crate::data::Gap;
use crate::data::schema::Column;
use crate::error::Result;
use crate::model::Model;
use crate::model::average::{Predicted, overflowed_rows};
use crate::model::class_scores::class_probabilities;
use crate::numeric::{Matrix, View, dense};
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

        let predict = model.predictor();
        let compute = move |x: View, gaps: &[Gap]| {
            let wanted = bars.are_wanted().then_some(gaps);
            let Predicted {
                mut scores,
                beliefs,
            } = predict(x, wanted);
            let lost = overflowed_rows(&scores);
            for &row in &lost {
                scores.row_mut(row).fill(0.0);
            }

            let mut parts = beliefs.map_or(Vec::new(), |beliefs| {
                bars.values(&model.predictives(&beliefs))
            });
            if model.loss.gives_probabilities() {
                parts.push(class_probabilities(&scores));
            }
            parts.insert(0, model.decide(scores));
            Ok(emptied(side_by_side(parts), lost))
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
            compute: Box::new(move |x, _| {
                Ok(emptied(features.matrix(model.shaped(x).view()), Vec::new()))
            }),
        })
    }

    /// The same, with some of the rows' own inputs in front.
    pub fn after_inputs(self, model: &'a Model, shown: Vec<usize>, are_whole_days: bool) -> Self {
        let inputs = Vec::from_iter(shown.iter().map(|&input| &model.schema.inputs[input]));
        let names = Vec::from_iter(inputs.iter().map(|input| name_beside(input, &self.columns)));
        let styles = inputs.iter().map(|input| Style::of(input, are_whole_days));

        let spans = model.schema.spans();
        let values = move |x: View| {
            Matrix::from_shape_fn((x.nrows(), shown.len()), |(row, place)| {
                let input = &model.schema.inputs[shown[place]];
                let span = spans[shown[place]].clone();
                if input.kind != Kind::Text {
                    return x[[row, span.start]];
                }
                let level = input.level_in(&x.slice(ndarray::s![row, span]).to_vec());
                level.unwrap_or(input.levels.len()) as f64
            })
        };

        let compute = self.compute;
        Self {
            columns: [names, self.columns].concat(),
            styles: styles.chain(self.styles).collect(),
            compute: Box::new(move |x, gaps| Ok(side_by_side(vec![values(x), compute(x, gaps)?]))),
        }
    }
}

/// The name under which an `input` is written beside some `results`. Theirs are kept, since
/// programs look for them.
pub fn name_beside(input: &Column, results: &[String]) -> String {
    let mut name = input.name.clone();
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

/// The `results`, without any in the rows that were `lost` before or have overflowed since.
fn emptied(mut results: Matrix, lost: Vec<usize>) -> Matrix {
    for row in [lost, overflowed_rows(&results)].concat() {
        results.row_mut(row).fill(f64::NAN);
    }
    results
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
