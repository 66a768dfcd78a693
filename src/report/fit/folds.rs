//! Reports a cross-validation: the score of each fold, and every held-out prediction.

use crate::api::folds::HeldOut;
use crate::api::{Fit, words};
use crate::data::validation::Validation;
use crate::error::{Error, Result};
use crate::observer::Observer;
use crate::report::rows::RowWriter;
use crate::report::{Outcome, Table, row};
use crate::text::{counted, significant};

const COLUMNS: &str = "fold target fitted_rows rows rmse accuracy coverage";

/// Adds a paragraph, the table `folds` and the file `held_out.csv` to `outcome`.
pub fn report(
    fit: &Fit,
    count: usize,
    outcome: &mut Outcome,
    observer: &dyn Observer,
) -> Result<()> {
    let held = fit.held_out(count, observer)?;
    let schema = &fit.problem.schema;
    let is_regression = fit.model.loss.is_regression();

    let kind = match Validation::of(schema) {
        Validation::Random => "Cross-validation on random rows",
        Validation::Forecast => "A rolling backtest",
        Validation::Blocks => "Cross-validation on squares of the map",
        Validation::Groups => "Cross-validation on whole groups",
    };
    let measure = if is_regression {
        "an RMSE"
    } else {
        "an accuracy"
    };

    let mut table = Table::new("folds", COLUMNS);
    let mut lines = Vec::new();
    for (index, target) in schema.targets.iter().enumerate() {
        for (fold, number) in held.folds.iter().zip(1_usize..) {
            let score = Some(fold.scores[index]);
            table.push(row![
                number,
                target.name.as_str(),
                fold.fitted_rows,
                fold.rows,
                score.filter(|_| is_regression),
                score.filter(|_| !is_regression),
                fold.coverage.get(index).copied()
            ]);
        }
        lines.push(format!(
            "{kind} gives {measure} of {} for {}, over {}.",
            significant(held.overall[index], 4),
            words::name(target),
            counted(held.folds.len(), "fold")
        ));
    }

    outcome.text.push(lines.join("\n"));
    outcome.show(table, COLUMNS);
    let bytes =
        csv(&held).map_err(|cause| Error::failed(format!("cannot write held_out.csv: {cause}")))?;
    outcome.files.push(("held_out.csv".into(), bytes));
    Ok(())
}

fn csv(held: &HeldOut) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut writer = RowWriter::csv(&mut bytes, &held.columns, b',')?;
    writer.write(&held.values, &held.styles)?;
    writer.finish()?;
    Ok(bytes)
}
