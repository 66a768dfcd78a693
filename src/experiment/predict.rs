//! `rff predict` and `rff transform`: a saved model on new rows, a block at a time.
//!
//! Both commands [`open`] their tables and apply a [`Mapping`] to them. They differ only in the
//! mapping.

use std::ops::ControlFlow;
use std::path::PathBuf;

use ndarray::{Axis, s};

use super::Listener;
use crate::data::reading::{Part, Reading};
use crate::data::table::Format;
use crate::error::Result;
use crate::model::{Model, finite};
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, View};
use crate::solve::Loss;

/// About how many results are held at once: 16 MB of them, however many features a row turns into.
const CHUNK_VALUES: usize = 1 << 21;

/// What to compute for each row.
pub struct Mapping<'a> {
    /// The name of each column of the results.
    pub columns: Vec<String>,
    /// For a classifier, the labels that the first column indexes.
    pub labels: &'a [String],
    compute: Box<dyn Fn(View) -> Result<Matrix> + 'a>,
}

impl<'a> Mapping<'a> {
    /// A prediction for each target. Standard deviations follow if asked for, and a logistic
    /// model's probabilities.
    pub fn predictions(model: &'a Model, with_std: bool) -> Result<Self> {
        if with_std {
            // A model that cannot give them is refused now, on no rows, before anything has been
            // written.
            let no_rows = Matrix::zeros((0, model.schema.width()));
            model.predict_std(no_rows.view())?;
        }

        let scorer = model.scorer();
        let compute = move |x: View| {
            let scores = scorer(x)?;
            let uncertainty = match model.loss {
                Loss::Logistic => model.class_probabilities(&scores),
                Loss::Squared | Loss::Hinge if with_std => model.predict_std(x)?,
                Loss::Squared | Loss::Hinge => return Ok(model.decide(scores)),
            };
            Ok(side_by_side(&model.decide(scores), &uncertainty))
        };

        Ok(Self {
            columns: prediction_columns(model, with_std),
            labels: model.classes(),
            compute: Box::new(compute),
        })
    }

    /// The features z(x), whose inner products approximate the model's kernel.
    pub fn features(model: &'a Model) -> Result<Self> {
        let features = model.feature_map()?;
        let columns = (1..=features.width())
            .map(|column| format!("z{column}"))
            .collect();

        Ok(Self {
            columns,
            labels: &[],
            compute: Box::new(move |x| finite(features.matrix(x))),
        })
    }

    /// Hands `write` a row of results for each row read, in order, until the rows end or it asks to
    /// stop.
    pub fn apply(
        &self,
        rows: &Reading,
        listener: &dyn Listener,
        write: &mut dyn FnMut(&Matrix) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let task = Task::open_ended("rows");
        let chunk_rows = CHUNK_VALUES / self.columns.len() + 1;
        let tally = rows.scan(Part::All, &mut |block| {
            for x in block.x.axis_chunks_iter(Axis(0), chunk_rows) {
                task.advance(x.nrows());
                let results = (self.compute)(x).map_err(|error| error.at(rows.label()))?;
                if write(&results)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;

        for note in rows.notes(tally) {
            listener.note(&note);
        }
        Ok(())
    }
}

fn prediction_columns(model: &Model, with_std: bool) -> Vec<String> {
    let mut columns = column_for_each_target(model, "prediction");
    if with_std {
        columns.extend(column_for_each_target(model, "std"));
    }

    match model.loss {
        Loss::Logistic => {
            for class in model.classes() {
                columns.push(format!("probability_{class}"));
            }
        }
        Loss::Squared | Loss::Hinge => {}
    }
    columns
}

/// `quantity` alone for one target, and `quantity_name` for each of several.
fn column_for_each_target(model: &Model, quantity: &str) -> Vec<String> {
    let targets = &model.schema.targets;
    if targets.len() == 1 {
        return vec![quantity.to_owned()];
    }
    targets
        .iter()
        .map(|target| format!("{quantity}_{}", target.name))
        .collect()
}

/// The columns of `left` and then those of `right`. Unlike ndarray's `concatenate`, this keeps the
/// result row-major.
fn side_by_side(left: &Matrix, right: &Matrix) -> Matrix {
    let split = left.ncols();
    let mut joined = Matrix::zeros((left.nrows(), split + right.ncols()));
    joined.slice_mut(s![.., ..split]).assign(left);
    joined.slice_mut(s![.., split..]).assign(right);
    joined
}

/// Opens tables that need to hold only the model's inputs.
pub fn open(model: &Model, paths: &[PathBuf], format: &Format) -> Result<Reading> {
    // Dropping a row of empty cells would put every result below it beside the wrong row.
    let format = Format {
        keeps_empty_rows: true,
        ..format.clone()
    };
    Reading::open(paths, &format, model.schema.inputs_only())
}

/// Counts the rows in a pass of its own, for an output whose header must give their number.
pub fn count_rows(rows: &Reading) -> Result<usize> {
    let mut count = 0;
    rows.scan_raw(Part::All, &mut |raw| {
        count += raw.values.nrows();
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(count)
}
