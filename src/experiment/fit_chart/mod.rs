//! Draws a fit in the way that suits its inputs.
//!
//! One numeric input gives `curves`, and two give `maps`. Anything else is drawn as predicted
//! against actual values, by `against_actual`. The three take their sample of the rows and their
//! axes from `parts`.

mod against_actual;
mod curves;
mod maps;
mod parts;

pub use maps::maps;

use super::problem::Problem;
use crate::data::table::Kind;
use crate::error::Result;
use crate::model::Model;
use crate::report::Outcome;
use crate::text::name_of;

/// Adds the chart `fit` to `outcome` and, for curves, the table of their points.
pub fn report(problem: &Problem, models: &[Model], outcome: &mut Outcome) -> Result<()> {
    let schema = &problem.schema;
    let is_numeric = schema.columns().all(|column| column.kind != Kind::Text);

    let chart = match schema.width() {
        1 if is_numeric => {
            let (chart, table) = curves::curves(problem, models)?;
            outcome.tables.push(table);
            chart
        }
        2 if is_numeric => {
            let titled: Vec<(String, &Model)> = models
                .iter()
                .map(|model| (name_of(model.method), model))
                .collect();
            maps(problem, &titled)?
        }
        _ => against_actual::against_actual(problem, models)?,
    };
    outcome.charts.push(chart);
    Ok(())
}
