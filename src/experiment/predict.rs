//! `rff predict` and `rff transform`: a saved model on new rows, a block at a time.

use std::ops::ControlFlow;
use std::path::PathBuf;

use ndarray::Axis;

use super::Listener;
use crate::data::reading::{Part, Reading};
use crate::data::table::Format;
use crate::error::Result;
use crate::model::{Model, finite};
use crate::numeric::progress::Task;
use crate::numeric::{Matrix, View};
use crate::solve::Loss;

/// What to compute for each row.
pub struct Mapping<'a> {
    pub columns: Vec<String>,
    /// For a classifier, the labels that the first column indexes.
    pub labels: &'a [String],
    compute: Box<dyn Fn(View) -> Result<Matrix> + 'a>,
}

impl<'a> Mapping<'a> {
    pub fn predictions(model: &'a Model, with_std: bool) -> Result<Self> {
        if with_std {
            model.predict_std(Matrix::zeros((0, model.schema.width())).view())?;
        }
        let named = |word: &'static str| {
            let targets = &model.schema.targets;
            targets.iter().map(move |target| {
                if targets.len() == 1 {
                    word.to_owned()
                } else {
                    format!("{word}_{}", target.name)
                }
            })
        };
        let probabilities = model
            .classes()
            .iter()
            .filter(|_| model.loss == Loss::Logistic)
            .map(|class| format!("probability_{class}"));
        let columns = named("prediction")
            .chain(named("std").filter(|_| with_std))
            .chain(probabilities)
            .collect();
        let scorer = model.scorer();
        let compute = move |x: View| {
            let scores = scorer(x)?;
            let more = match model.loss {
                Loss::Logistic => model.class_probabilities(&scores),
                _ if with_std => model.predict_std(x)?,
                _ => return Ok(model.decide(scores)),
            };
            let first = model.decide(scores);
            let joined = |(row, column): (usize, usize)| {
                column
                    .checked_sub(first.ncols())
                    .map_or_else(|| first[[row, column]], |column| more[[row, column]])
            };
            Ok(Matrix::from_shape_fn(
                (x.nrows(), first.ncols() + more.ncols()),
                joined,
            ))
        };
        Ok(Self {
            columns,
            labels: model.classes(),
            compute: Box::new(compute),
        })
    }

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

    /// Hands the results to `write`, one row for each row in and in order, until it breaks.
    pub fn apply(
        &self,
        rows: &Reading,
        listener: &dyn Listener,
        write: &mut dyn FnMut(&Matrix) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let task = Task::open_ended("rows");
        let tally = rows.scan(Part::All, &mut |block| {
            for x in block
                .x
                .axis_chunks_iter(Axis(0), (1 << 21) / self.columns.len() + 1)
            {
                task.advance(x.nrows());
                if write(&(self.compute)(x).map_err(|error| error.at(rows.label()))?)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
        rows.notes(tally)
            .iter()
            .for_each(|note| listener.note(note));
        Ok(())
    }
}

/// Opens tables that need only the model's inputs. Dropping a row of empty cells would shift the results below it.
pub fn open(model: &Model, paths: &[PathBuf], format: &Format) -> Result<Reading> {
    Reading::open(
        paths,
        &Format {
            keeps_empty_rows: true,
            ..format.clone()
        },
        model.schema.inputs_only(),
    )
}

pub fn count_rows(rows: &Reading) -> Result<usize> {
    let mut count = 0;
    rows.scan_raw(Part::All, &mut |raw| {
        count += raw.values.nrows();
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(count)
}
