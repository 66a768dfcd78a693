//! Draws a fit in the way that suits its inputs.
//!
//! One numeric input gives `curves`, and two give `maps`. Anything else is drawn as predicted
//! against actual values, by `against_actual`. The three take their sample of the rows and their
//! axes from `parts`. A series also gets a chart of its `terms` and forecast.

use super::maps::maps;
use super::{Outcome, against_actual, curves, terms};
use crate::api::Problem;
use crate::error::Result;
use crate::model::Model;
use crate::numeric::Matrix;
use crate::read::Kind;
use crate::text::name_of;

/// Adds the chart `fit` to `outcome` and, for curves, the table of their points. A series gets the
/// chart `terms` too, if it has several or `has_outlook` on its forecasts. `class_scores` are
/// those of each classifier on any test rows.
pub fn report(
    problem: &Problem,
    models: &[&Model],
    class_scores: Vec<Matrix>,
    has_outlook: bool,
    outcome: &mut Outcome,
) -> Result<()> {
    let schema = &problem.schema;
    let is_numeric = schema.columns().all(|column| column.kind != Kind::Text);

    let chart = match schema.width() {
        1 if is_numeric => {
            let (chart, table) = curves::curves(problem, models)?;
            outcome.tables.push(table);
            chart
        }
        2 if is_numeric => {
            let titled: Vec<(String, &Model)> = match models {
                [only] => vec![("prediction".into(), only)],
                _ => models
                    .iter()
                    .map(|model| (name_of(model.method), *model))
                    .collect(),
            };
            maps(problem, &titled)?
        }
        _ => against_actual::against_actual(problem, models, class_scores)?,
    };
    outcome.charts.push(chart);

    if schema.is_series() && is_numeric && (has_outlook || !models[0].covariance.is_one_kernel()) {
        let (chart, table) = terms::terms(problem, models[0])?;
        outcome.charts.push(chart);
        if !table.rows.is_empty() {
            outcome.tables.push(table);
        }
    }
    Ok(())
}
