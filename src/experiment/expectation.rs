//! Reports the errors that tuning expects, and says of each what it is an estimate of.

use super::words;
use crate::data::schema::Schema;
use crate::model::Settings;
use crate::model::class_scores::ClassScores;
use crate::report::{Outcome, Table, row};
use crate::solve::Loss;
use crate::text::{counted, name_of, significant};
use crate::tune::{Choice, Estimate, Outlook};

/// Adds a paragraph and tables to `outcome`, if anything was tuned.
pub fn report(choice: &Choice, schema: &Schema, outcome: &mut Outcome) {
    let mut lines = Vec::new();
    if let Some(estimate) = &choice.estimate {
        outcome
            .tables
            .push(among_rows(estimate, &choice.settings, schema, &mut lines));
    }
    if let Some(outlook) = &choice.outlook {
        outcome
            .tables
            .push(away_from_rows(outlook, schema, &mut lines));
    }
    if !lines.is_empty() {
        outcome.text.push(lines.join("\n"));
    }
}

fn among_rows(
    estimate: &Estimate,
    settings: &Settings,
    schema: &Schema,
    lines: &mut Vec<String>,
) -> Table {
    let (measure, in_words) = match settings.loss {
        Loss::Squared | Loss::Huber => ("rmse", "an RMSE"),
        Loss::Hinge | Loss::Logistic | Loss::Brier => ("accuracy", "an accuracy"),
    };

    let mut table = Table::new(
        "estimate",
        "target measure estimate standard_error rows baseline log_loss auc",
    );
    let classes = estimate.classes;
    for (index, target) in schema.targets.iter().enumerate() {
        let (value, standard_error) = estimate.results[index];
        table.push(row![
            target.name.as_str(),
            measure,
            value,
            standard_error,
            estimate.rows,
            estimate.baselines[index],
            classes.and_then(|scores| scores.log_loss),
            classes.and_then(|scores| scores.auc),
        ]);
        lines.push(format!(
            "On new rows among the fitted ones, expect {in_words} of {} ± {} for {} with {} \
             (validated on {}).",
            significant(value, 4),
            significant(standard_error, 2),
            words::name(target),
            name_of(settings.method),
            counted(estimate.rows, "row")
        ));
    }

    if let Some(scores) = classes {
        lines.push(of_classes(scores));
    }
    if settings.loss == Loss::Huber {
        lines.push("Rows with wild targets were left out of that.".to_owned());
    }
    table
}

fn of_classes(scores: ClassScores) -> String {
    let mut parts = Vec::new();
    if let Some(log_loss) = scores.log_loss {
        parts.push(format!("a log loss of {}", significant(log_loss, 3)));
    }
    if let Some(auc) = scores.auc {
        parts.push(format!(
            "an area under the ROC curve of {}",
            significant(auc, 3)
        ));
    }

    let baseline = significant(scores.baseline, 4);
    let mut line = format!("Always answering the commonest class gives {baseline}.");
    if !parts.is_empty() {
        line += &format!(" The model has {}.", words::joined(&parts));
    }
    line
}

fn away_from_rows(outlook: &Outlook, schema: &Schema, lines: &mut Vec<String>) -> Table {
    let targets = schema.targets.iter().enumerate();
    match outlook {
        Outlook::Forecasts(horizons) => {
            let mut table = Table::new("forecast_error", "target horizon rmse rows");
            for (index, target) in targets {
                let mut parts = Vec::new();
                for (horizon, errors) in horizons {
                    table.push(row![
                        target.name.as_str(),
                        *horizon,
                        errors.rmse[index],
                        errors.rows
                    ]);
                    let ahead = words::span(&schema.inputs[0], *horizon);
                    parts.push(format!(
                        "{} up to {ahead}",
                        significant(errors.rmse[index], 2)
                    ));
                }
                let name = words::name(target);
                lines.push(format!(
                    "In a forecast of {name}, expect an RMSE of {} ahead.",
                    words::joined(&parts)
                ));
            }
            table
        }
        Outlook::Gaps(widths, errors) => {
            let sides = schema
                .inputs
                .iter()
                .zip(widths)
                .map(|(input, &width)| words::span(input, width));
            let size = Vec::from_iter(sides).join(" by ");

            let mut table = Table::new("gap_error", "target rmse rows");
            for (index, target) in targets {
                table.push(row![target.name.as_str(), errors.rmse[index], errors.rows]);
                let rmse = significant(errors.rmse[index], 2);
                lines.push(format!(
                    "In gaps of {size}, expect an RMSE of {rmse} for {}.",
                    words::name(target)
                ));
            }
            table
        }
    }
}
