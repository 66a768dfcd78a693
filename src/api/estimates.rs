//! The errors to expect of a fit, from fits that tuning scored on rows they had not seen.

use crate::data::schema::Schema;
use crate::tune::{Choice, Outlook};

/// The score to expect on new rows like the fitted ones or, if the model is for new groups, on those.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The name of the target.
    pub target: String,
    /// The RMSE of a regression, or the accuracy of a classifier.
    pub value: f64,
    /// The standard error of `value`.
    pub standard_error: f64,
    /// The same score for always answering the mean, or the commonest class.
    pub baseline: f64,
    /// The held-out rows that it rests on.
    pub rows: usize,
    /// That of a classifier which gives probabilities.
    pub log_loss: Option<f64>,
    /// The area under the ROC curve, for two classes.
    pub auc: Option<f64>,
    /// The mean deviance of counts, amounts or shares. That of any count is Poisson's.
    pub deviance: Option<f64>,
}

/// The error to expect in a forecast.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ForecastError {
    /// The name of the target.
    pub target: String,
    /// How far ahead, in the input's units. Those of a date are days.
    pub horizon: f64,
    /// The RMSE of forecasts from the horizon before up to this one.
    pub rmse: f64,
    /// The forecasts that it rests on.
    pub rows: usize,
}

/// The error to expect in a part of a map that has no rows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GapError {
    /// The name of the target.
    pub target: String,
    /// The size of the gaps along each input of a map, or along the two of a place.
    pub widths: Vec<f64>,
    /// The RMSE within them.
    pub rmse: f64,
    /// The rows that it rests on.
    pub rows: usize,
}

/// The error to expect for a level of a category that the fitted rows lack.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NewLevelError {
    /// The name of the target.
    pub target: String,
    /// The name of the category.
    pub input: String,
    /// The RMSE for whole levels that were held out.
    pub rmse: f64,
    /// The rows that it rests on.
    pub rows: usize,
}

impl Estimate {
    /// One for each target.
    pub(crate) fn all_of(choice: &Choice, schema: &Schema) -> Vec<Self> {
        let Some(scores) = &choice.scores else {
            return Vec::new();
        };
        let of_target = |target: usize| Self {
            target: schema.targets[target].name.clone(),
            value: scores.results[target].0,
            standard_error: scores.results[target].1,
            baseline: scores.baselines[target],
            rows: scores.rows,
            log_loss: scores.classes.and_then(|classes| classes.log_loss),
            auc: scores.classes.and_then(|classes| classes.auc),
            deviance: scores.deviances.map(|both| both[0]),
        };
        (0..schema.targets.len()).map(of_target).collect()
    }
}

impl ForecastError {
    /// Target by target, the shortest horizon first.
    pub(crate) fn all_of(choice: &Choice, schema: &Schema) -> Vec<Self> {
        let Some(Outlook::Forecasts(horizons)) = choice.outlooks.first() else {
            return Vec::new();
        };
        let mut all = Vec::new();
        for (index, target) in schema.targets.iter().enumerate() {
            all.extend(horizons.iter().map(|(horizon, errors)| Self {
                target: target.name.clone(),
                horizon: *horizon,
                rmse: errors.rmse[index],
                rows: errors.rows,
            }));
        }
        all
    }
}

impl GapError {
    /// One for each target.
    pub(crate) fn all_of(choice: &Choice, schema: &Schema) -> Vec<Self> {
        let mut all = Vec::new();
        for outlook in &choice.outlooks {
            if let Outlook::Gaps(widths, errors) = outlook {
                all.extend(by_target(schema, &errors.rmse).map(|(target, rmse)| Self {
                    target,
                    widths: widths.clone(),
                    rmse,
                    rows: errors.rows,
                }));
            }
        }
        all
    }
}

impl NewLevelError {
    /// One for each target.
    pub(crate) fn all_of(choice: &Choice, schema: &Schema) -> Vec<Self> {
        let mut all = Vec::new();
        for outlook in &choice.outlooks {
            if let Outlook::NewLevels(input, errors) = outlook {
                all.extend(by_target(schema, &errors.rmse).map(|(target, rmse)| Self {
                    target,
                    input: schema.inputs[*input].name.clone(),
                    rmse,
                    rows: errors.rows,
                }));
            }
        }
        all
    }
}

/// Each target's name, with its entry of `values`.
fn by_target(schema: &Schema, values: &[f64]) -> impl Iterator<Item = (String, f64)> {
    let names = schema.targets.iter().map(|target| target.name.clone());
    names.zip(values.iter().copied())
}
