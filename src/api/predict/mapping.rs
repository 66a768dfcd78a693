//! What is computed for each row, and what its columns are called.

use ndarray::Axis;

use super::bars::ErrorBars;
use crate::data::Gap;
use crate::data::schema::Column;
use crate::error::Result;
use crate::model::{Model, finite};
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

/// Takes rows, and the cells of them that were filled in.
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

    /// The same, with some of the rows' own inputs in front.
    pub fn after_inputs(self, model: &'a Model, shown: Vec<usize>, are_whole_days: bool) -> Self {
        let inputs = Vec::from_iter(shown.iter().map(|&input| &model.schema.inputs[input]));
        let names = inputs.iter().map(|input| input.name.clone());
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
            columns: names.chain(self.columns).collect(),
            styles: styles.chain(self.styles).collect(),
            compute: Box::new(move |x, gaps| Ok(side_by_side(vec![values(x), compute(x, gaps)?]))),
        }
    }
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
