//! Cross-validation: the whole fit, tuning included, is repeated without each fold of the rows.

use super::predict::{Mapping, Style, column_for_each_target, empty_column, name_beside};
use super::{ErrorBars, Fit, Query};
use crate::data::validation::{Validation, times};
use crate::data::{Frame, Rows};
use crate::error::{Result, refuse};
use crate::model::finite;
use crate::model::score::{Scorecard, TestBeliefs};
use crate::numeric::{Matrix, dense, memory, progress};
use crate::observer::{Observer, observed};
use crate::tune;

/// The predictions of rows that each fit had not seen, and how good they were.
pub struct HeldOut<'a> {
    pub columns: Vec<String>,
    pub styles: Vec<Style<'a>>,
    pub values: Matrix,
    pub folds: Vec<FoldScores>,
    /// The RMSE of each target over all the folds, or the accuracy.
    pub overall: Vec<f64>,
}

pub struct FoldScores {
    pub fitted_rows: usize,
    pub rows: usize,
    pub scores: Vec<f64>,
    /// That of each target's 95% intervals, if the fit has error bars.
    pub coverage: Vec<f64>,
}

impl Fit {
    /// Cross-validates the fit in the way that it will be used: by a rolling backtest over the later
    /// half of a table that steps through time, by squares of a map, by whole
    /// [groups](crate::Selection::group), or else by random rows. Each fold is tuned afresh.
    ///
    /// The frame has a row for each row that was held out. Its columns are `fold` and `row`, which
    /// count from one among the fitted rows, any time, `actual`, and then those of
    /// [`Model::predict_table`](crate::Model::predict_table), with `std` if the fit has it.
    ///
    /// # Errors
    /// As [`Params::fit_table`](crate::Params::fit_table), and if the rows do not make two `folds`.
    pub fn cross_validate(&self, folds: usize, observer: &dyn Observer) -> Result<Frame> {
        let held = observed(observer, || self.held_out(folds, observer))?;
        let mut frame = Frame::new();
        for ((name, &style), cells) in held
            .columns
            .iter()
            .zip(&held.styles)
            .zip(held.values.columns())
        {
            let mut column = empty_column(name, style);
            column.values.extend(cells);
            frame = frame.with(column);
        }
        Ok(frame)
    }

    pub(crate) fn held_out(&self, count: usize, observer: &dyn Observer) -> Result<HeldOut<'_>> {
        let schema = &self.problem.schema;
        let rows = self.problem.rows();
        memory::require(
            2.0 * (rows.len() * schema.width()) as f64,
            "cross-validation",
            "Use `holdout` in place of `folds`.",
        )?;

        let rows = rows.all()?;
        let folds = Validation::of(schema).folds(
            schema,
            &rows,
            count.clamp(1, rows.len()),
            self.params.seed,
        );
        if folds.len() < 2 {
            refuse!("the rows do not make two folds. Raise `folds`, or try `holdout_by: random`.");
        }
        if folds.len() < count {
            observer.note(&format!(
                "the rows make only {} folds of this kind",
                folds.len()
            ));
        }

        let query = Query::table(&Frame::new()).bars(ErrorBars::new().std(self.model.has_bars()));
        let times = times(schema, &rows);
        let mut overall = Scorecard::new(self.model.loss, &rows);
        let mut parts = Vec::new();

        let mut scores = Vec::new();
        let task = progress::Task::new("cross-validating", folds.len());
        for (fold, number) in folds.iter().zip(1..) {
            let (kept, held) = (rows.take(&fold.kept), rows.take(&fold.held));
            let model = tune::choose(&self.params, &kept, schema)?
                .settings
                .fit(&kept, schema)?;
            let results = finite((Mapping::predictions(&model, query.clone(), None, None)
                .compute)(held.x.view(), &[])?)?;

            let targets = schema.targets.len();
            let predictions = dense::owned(results.slice(ndarray::s![.., ..targets]));
            let mut card = Scorecard::new(model.loss, &rows);
            card.add(&predictions, held.block());
            overall.add(&predictions, held.block());

            let beliefs = TestBeliefs::new(&model, &held, &[])?;
            scores.push(FoldScores {
                fitted_rows: kept.len(),
                rows: held.len(),
                scores: card.values(),
                coverage: beliefs
                    .iter()
                    .flat_map(|own| (0..targets).map(|target| own.coverage(target)))
                    .collect(),
            });

            for (place, &row) in fold.held.iter().enumerate() {
                parts.extend([f64::from(number), (row + 1) as f64]);
                parts.extend(times.as_ref().map(|times| times[row]));
                parts.extend(held.y.row(place).iter().chain(results.row(place)));
            }
            task.advance(1);
        }

        let mapping = Mapping::predictions(&self.model, query, None, None);
        let time = schema.time_input().map(|time| &schema.inputs[time]);
        let are_whole_days = times.iter().flatten().all(|time| time.fract() == 0.0);

        let mut columns = vec!["fold".to_owned(), "row".to_owned()];
        columns.extend(
            column_for_each_target(&self.model, "actual")
                .into_iter()
                .chain(mapping.columns),
        );
        if let Some(time) = time {
            columns.insert(2, name_beside(&time.name, &columns));
        }
        let mut styles = vec![Style::Count; 2];
        styles.extend(time.map(|time| Style::of(time, are_whole_days)));
        styles.extend(
            mapping.styles[..schema.targets.len()]
                .iter()
                .chain(&mapping.styles),
        );

        Ok(HeldOut {
            values: dense::matrix(parts, columns.len()),
            columns,
            styles,
            folds: scores,
            overall: overall.values(),
        })
    }
}
