//! Reports the errors that tuning expects, and says of each what it is an estimate of.

use crate::api::NewLevelError;
use crate::api::{Estimate, ForecastError, GapError, words};
use crate::data::schema::Schema;
use crate::data::validation::{Validation, gap_inputs};
use crate::model::Settings;
use crate::report::{Outcome, Table, row};
use crate::solve::Loss;
use crate::text::{counted, name_of, significant};
use crate::tune::Choice;

/// Adds a paragraph and tables to `outcome`, if anything was tuned.
pub fn report(choice: &Choice, schema: &Schema, outcome: &mut Outcome) {
    let validation = Validation::of(schema);
    let mut lines: [Vec<String>; 4] = Default::default();
    let [of_rows, of_forecasts, of_gaps, of_levels] = &mut lines;
    let tables = [
        among_rows(
            &Estimate::all_of(choice, schema),
            &choice.settings,
            schema,
            of_rows,
        ),
        in_forecasts(&ForecastError::all_of(choice, schema), schema, of_forecasts),
        in_gaps(&GapError::all_of(choice, schema), schema, of_gaps),
        for_new_levels(&NewLevelError::all_of(choice, schema), of_levels),
    ];

    // The estimate for the model's own use comes first.
    match validation {
        Validation::Forecast => lines.swap(0, 1),
        Validation::Blocks => lines[..3].rotate_right(1),
        Validation::Random | Validation::Groups => {}
    }
    let lines = lines.concat();

    let filled = tables.into_iter().filter(|table| !table.rows.is_empty());
    outcome.tables.extend(filled);
    if !lines.is_empty() {
        outcome.text.push(lines.join("\n"));
    }
}

fn among_rows(
    estimates: &[Estimate],
    settings: &Settings,
    schema: &Schema,
    lines: &mut Vec<String>,
) -> Table {
    let rows = match (schema.new_group(), schema.roles.groups.first()) {
        (Some(group), _) => format!("For new groups of {}", words::name(&schema.inputs[group])),
        _ if schema.roles.many_series && settings.is_fixed_set_alone() => {
            "In forecasts like those of the held-out ends".to_owned()
        }
        (None, Some(&group)) if !settings.covariance.is_plain() => format!(
            "On new rows among the fitted ones, with known levels of {}",
            words::name(&schema.inputs[group])
        ),
        (None, _) => "On new rows among the fitted ones".to_owned(),
    };
    let (measure, in_words) = if settings.loss.is_regression() {
        ("rmse", "an RMSE")
    } else {
        ("accuracy", "an accuracy")
    };
    let mut table = Table::new(
        "estimate",
        "target measure estimate standard_error rows baseline log_loss auc deviance",
    );
    for estimate in estimates {
        table.push(row![
            estimate.target.as_str(),
            measure,
            estimate.value,
            estimate.standard_error,
            estimate.rows,
            estimate.baseline,
            estimate.log_loss,
            estimate.auc,
            estimate.deviance
        ]);
        lines.push(format!(
            "{rows}, expect {in_words} of {} ± {} for {} with {} \
             (validated on {}).",
            significant(estimate.value, 4),
            significant(estimate.standard_error, 2),
            words::shortened(&estimate.target),
            name_of(settings.method),
            counted(estimate.rows, "row")
        ));

        // These losses have one target.
        match settings.loss {
            Loss::Squared => {}
            Loss::Poisson | Loss::NegativeBinomial | Loss::Tweedie | Loss::Fractional => {
                let in_words =
                    |deviance| format!("The mean deviance there is {}.", significant(deviance, 4));
                lines.extend(estimate.deviance.map(in_words));
            }
            Loss::Huber => {
                lines.push("Rows whose targets are outliers were left out of that.".to_owned())
            }
            Loss::Hinge | Loss::Logistic | Loss::Brier => lines.push(of_classes(estimate)),
        }
    }
    table
}

fn of_classes(estimate: &Estimate) -> String {
    let mut parts = Vec::new();
    if let Some(log_loss) = estimate.log_loss {
        parts.push(format!("a log loss of {}", significant(log_loss, 3)));
    }
    if let Some(auc) = estimate.auc {
        parts.push(format!(
            "an area under the ROC curve of {}",
            significant(auc, 3)
        ));
    }

    let baseline = significant(estimate.baseline, 4);
    let mut line = format!("Always answering the commonest class gives {baseline}.");
    if !parts.is_empty() {
        line += &format!(" The model has {}.", words::joined(&parts));
    }
    line
}

fn in_forecasts(errors: &[ForecastError], schema: &Schema, lines: &mut Vec<String>) -> Table {
    let mut table = Table::new("forecast_error", "target horizon rmse rows");
    for of_target in errors.chunk_by(|a, b| a.target == b.target) {
        let mut parts = Vec::new();
        for error in of_target {
            table.push(row![
                error.target.as_str(),
                error.horizon,
                error.rmse,
                error.rows
            ]);
            let ahead = words::span(
                &schema.inputs[schema.time_input().unwrap_or(0)],
                error.horizon,
            );
            parts.push(format!("{} up to {ahead}", significant(error.rmse, 2)));
        }
        lines.push(format!(
            "In a forecast of {}, expect an RMSE of {} ahead.",
            words::shortened(&of_target[0].target),
            words::joined(&parts)
        ));
    }
    table
}

fn in_gaps(errors: &[GapError], schema: &Schema, lines: &mut Vec<String>) -> Table {
    let mut table = Table::new("gap_error", "target rmse rows");
    for error in errors {
        table.push(row![error.target.as_str(), error.rmse, error.rows]);
        let sides = gap_inputs(schema).into_iter().zip(&error.widths);
        let sides = sides.map(|(input, &width)| words::span(&schema.inputs[input], width));
        lines.push(format!(
            "In gaps of {}, expect an RMSE of {} for {}.",
            Vec::from_iter(sides).join(" by "),
            significant(error.rmse, 2),
            words::shortened(&error.target)
        ));
    }
    table
}

fn for_new_levels(errors: &[NewLevelError], lines: &mut Vec<String>) -> Table {
    let mut table = Table::new("new_level_error", "target input rmse rows");
    for error in errors {
        table.push(row![
            error.target.as_str(),
            error.input.as_str(),
            error.rmse,
            error.rows
        ]);
        lines.push(format!(
            "For a new level of {}, expect an RMSE of {} for {}.",
            words::shortened(&error.input),
            significant(error.rmse, 2),
            words::shortened(&error.target)
        ));
    }
    table
}
