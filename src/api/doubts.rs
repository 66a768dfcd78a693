//! Tells the user what tuning found wrong with the rows, or with the fit.

use super::{Problem, words};
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::model::class_scores::ClassScores;
use crate::model::outliers::inputs::OutlyingCells;
use crate::numeric::statistics::range;
use crate::observer::Observer;
use crate::text::{counted, significant};
use crate::tune::{Choice, HeldOutScores};

/// The most lines of a file that one message names, and the most inputs that get a note.
const MOST_LINES: usize = 12;
const MOST_INPUTS: usize = 5;
/// Only this many rows are looked for in the files, which is more than are named.
const MOST_SOUGHT: usize = 200;

/// A fit is of no use if it leaves this share of the error of a constant.
const USELESS_SHARE: f64 = 0.98;

/// So is a classifier that gains less log likelihood than this on all the held-out rows together.
/// Its odds were fitted to those rows, and may gain as much by chance.
const CHANCE_GAIN: f64 = 4.0;

/// Tells the `observer`, and gives the same remarks back.
pub fn tell_doubts(
    choice: &Choice,
    problem: &Problem,
    observer: &dyn Observer,
) -> Result<Vec<String>> {
    let mut notes = Vec::new();
    for cells in choice.outlying_cells.iter().take(MOST_INPUTS) {
        notes.push(of_outlying_cells(cells, problem)?);
    }
    let mut warnings = Vec::new();
    if let Some(rows) = &choice.outlying_targets {
        warnings.push(of_outlying_targets(rows, problem)?);
    }
    if let Some(scores) = &choice.scores {
        warnings.extend(of_useless_fit(scores, problem));
    }

    notes.iter().for_each(|note| observer.note(note));
    warnings.iter().for_each(|warning| observer.warn(warning));
    Ok([notes, warnings].concat())
}

/// " (a.csv, lines 3, 17)", or nothing for rows that are not from a file.
fn places(rows: &Dataset, problem: &Problem) -> Result<String> {
    let places = problem.places_of(&rows.first(MOST_SOUGHT), MOST_LINES)?;
    Ok(places.map_or(String::new(), |places| format!(" ({places})")))
}

fn of_outlying_cells(cells: &OutlyingCells, problem: &Problem) -> Result<String> {
    let column = problem.schema.spans()[cells.input].start;
    let (least, greatest) = range(cells.rows.x.column(column).iter().copied());
    let input = &problem.schema.inputs[cells.input];
    let shown = |value: f64| words::value(input, value);

    let mut note = format!(
        "{} has {} far from its other values, which run from {} to {}{}; tuning passed over such rows",
        words::name(input),
        counted(cells.rows.len(), "cell"),
        shown(cells.others.0),
        shown(cells.others.1),
        places(&cells.rows, problem)?,
    );
    if least == greatest {
        let code = shown(least);
        note += &format!(". If {code} means missing, add `na: {code}`");
    }
    Ok(note)
}

fn of_outlying_targets(rows: &Dataset, problem: &Problem) -> Result<String> {
    let (least, greatest) = range(rows.y.column(0).iter().copied());
    let way_out = if least == greatest {
        format!("If {least} means missing, add `na: {least}`. Otherwise use `loss: huber`")
    } else {
        "Correct them, or use `loss: huber`".to_owned()
    };
    Ok(format!(
        "{} is far from that of similar rows in {}{}, and squared errors let such rows rule the \
         fit. {way_out}",
        words::name(&problem.schema.targets[0]),
        counted(rows.len(), "row"),
        places(rows, problem)?,
    ))
}

fn of_useless_fit(scores: &HeldOutScores, problem: &Problem) -> Vec<String> {
    let mut warnings = Vec::new();
    for (index, target) in problem.schema.targets.iter().enumerate() {
        let (score, _) = scores.results[index];
        let baseline = scores.baselines[index];
        let (is_useless, constant) = match scores.classes {
            None if let Some([deviance, of_mean]) = scores.deviances => (
                deviance >= USELESS_SHARE * of_mean,
                format!(
                    "its mean, which has a deviance of {}",
                    significant(of_mean, 4)
                ),
            ),
            None => (
                baseline > 0.0 && score >= USELESS_SHARE * baseline,
                format!(
                    "its mean, which has an RMSE of {}",
                    significant(baseline, 4)
                ),
            ),
            Some(ClassScores {
                log_loss: Some(log_loss),
                entropy,
                ..
            }) => (
                log_loss >= USELESS_SHARE * entropy
                    || (entropy - log_loss) * (scores.rows as f64) < CHANCE_GAIN,
                format!(
                    "always answering each class's share, which has a log loss of {}",
                    significant(entropy, 3)
                ),
            ),
            Some(_) => (
                score <= baseline,
                "always answering the commonest class".to_owned(),
            ),
        };
        if is_useless {
            let name = words::name(target);
            warnings.push(format!(
                "on held-out rows, the fit of {name} is not clearly better than {constant}"
            ));
        }
    }
    warnings
}
