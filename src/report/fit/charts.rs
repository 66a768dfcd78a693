//! Draws a fit in the way that suits its inputs.
//!
//! One numeric input gives `curves`, and two give `maps`. Anything else is drawn as predicted
//! against actual values, by `against_actual`. The three take their sample of the rows and their
//! axes from `parts`. A table with a time also gets a chart of its `terms` and forecast along a
//! `timeline`, and one of its `calendar`.

use super::calendar;
use super::maps::maps;
use super::{Outcome, Shown, against_actual, curves, terms};
use crate::api::Problem;
use crate::error::Result;
use crate::model::Model;
use crate::numeric::Matrix;
use crate::read::Kind;

/// Adds the chart `fit` to `outcome` and, for curves, the table of their points. A table with a time gets
/// the chart `terms` too, if it has several or `has_outlook`. `class_scores` are
/// those of each classifier on any test rows.
pub(super) fn report(
    problem: &Problem,
    models: &[Shown],
    class_scores: Vec<Matrix>,
    has_outlook: bool,
    outcome: &mut Outcome,
) -> Result<()> {
    let schema = &problem.schema;
    let take_grids = models.iter().all(|own| own.model.features.take_new_rows());
    let is_numeric = take_grids && schema.columns().all(|column| column.kind != Kind::Text);

    let chart = match schema.width() {
        1 if is_numeric => {
            let (chart, table) = curves::curves(problem, models)?;
            outcome.tables.push(table);
            chart
        }
        2 if is_numeric => {
            let titled: Vec<(String, &Model)> = match models {
                [only] => vec![("prediction".into(), only.model)],
                _ => models
                    .iter()
                    .map(|own| (own.style.name.clone(), own.model))
                    .collect(),
            };
            maps(problem, &titled)?
        }
        _ => against_actual::against_actual(problem, models, class_scores)?,
    };
    outcome.charts.push(chart);

    let has_terms = has_outlook || !models[0].model.covariance.is_one_kernel();
    if let Some(time) = schema.time_input()
        && schema.classes().is_empty()
        && has_terms
    {
        let drawn = [
            Some(terms::terms(problem, models[0].model, time)?),
            calendar::effects(problem, models[0].model, time)?,
        ];
        for (chart, table) in drawn.into_iter().flatten() {
            outcome.charts.push(chart);
            outcome
                .tables
                .extend((!table.rows.is_empty()).then_some(table));
        }
    }
    Ok(())
}
