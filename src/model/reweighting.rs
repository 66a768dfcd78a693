//! Least squares that are weighted again and again, each time for the fit before. That minimises
//! Huber's loss or a likelihood's deviance by any solver of a ridge regression.

use super::fitted::Model;
use super::settings::Settings;
use crate::data::schema::Schema;
use crate::data::{Block, Dataset, Mapped, Rows};
use crate::error::Result;
use crate::features::Features;
use crate::numeric::progress::Task;
use crate::numeric::random::stream;
use crate::numeric::statistics::root_mean_square;
use crate::numeric::{Matrix, View};
use crate::text::counted;

/// How far a refit has moved is measured on a sample of so many rows.
const WATCHED_ROWS: usize = 2000;

const MOST_REFITS: usize = 50;

/// A loss, as the least squares that stand for it near some fit.
pub trait Reweighting: Sync {
    /// The rows of the first fit.
    fn first(&self, block: Block) -> Dataset;

    /// Those of the fit after one with these `fitted` values.
    fn next(&self, block: Block, fitted: Matrix) -> Dataset;

    /// Whether to stop after a refit that moved by `step`, when the one before moved by `last`.
    fn is_settled(&self, step: f64, last: f64) -> bool;

    /// The setting to raise if it never does.
    fn remedy(&self) -> &'static str;
}

impl Settings {
    pub(super) fn watched(&self, rows: &dyn Rows) -> Result<Dataset> {
        rows.sample(WATCHED_ROWS, &mut stream(self.seed, "huber", 0))
    }

    /// The last of the fits. `watched` are the inputs on which they are compared.
    pub(super) fn fit_reweighted(
        &self,
        loss: &dyn Reweighting,
        features: Features,
        rows: &dyn Rows,
        watched: View,
        schema: &Schema,
    ) -> Result<Model> {
        let first = Mapped::or_copied(rows, |block| Ok(loss.first(block)))?;
        let mut model = self.fit_regressor(features.clone(), &*first, schema)?;
        drop(first);
        let mut values = model.fitted_functions()(watched);

        let task = Task::open_ended("reweighting rows");
        let mut refits = 0;
        let mut step = f64::INFINITY;
        let mut is_settled = false;
        while !is_settled && refits < MOST_REFITS {
            let fitted = model.fitted_functions();
            let weighted =
                Mapped::or_copied(rows, move |block| Ok(loss.next(block, fitted(block.x))))?;
            let next = self.fit_regressor(features.clone(), &*weighted, schema)?;
            drop(weighted);
            model = next;

            let before = std::mem::replace(&mut values, model.fitted_functions()(watched));
            let last = std::mem::replace(&mut step, root_mean_square(&(before - &values)));
            is_settled = loss.is_settled(step, last);
            refits += 1;
            task.advance(1);
        }

        let report = &mut model.report;
        report.route += &format!(", reweighted {}", counted(refits, "time"));
        if !is_settled {
            report.warnings.push(format!(
                "the reweighted fit did not settle; raise `{}`",
                loss.remedy()
            ));
        }
        Ok(model)
    }
}
