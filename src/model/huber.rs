//! Regression under Huber's loss, by least squares that are weighted again and again.
//!
//! The loss of an error r is r² up to a threshold δ, and 2δ|r| − δ² beyond it. A square with the
//! weight min(1, δ/|r|) lies above that and touches it at r, so each refit lowers the objective.

use ndarray::Array1;

use super::fitted::Model;
use super::score;
use super::settings::Settings;
use crate::data::schema::Schema;
use crate::data::{Block, Dataset, Mapped, Rows};
use crate::error::Result;
use crate::features::Features;
use crate::numeric::progress::Task;
use crate::numeric::random::stream;
use crate::numeric::statistics::{median, robust_deviation, root_mean_square};
use crate::numeric::{Matrix, View, dense};
use crate::text::counted;

/// The threshold in standard deviations of the noise, at which normal noise costs 5% of efficiency
/// (Huber, 1981).
const THRESHOLD_IN_DEVIATIONS: f64 = 1.345;

/// The refits end when one moves the fit by this share of the threshold, on a sample of so many
/// rows.
const TOLERANCE: f64 = 2e-3;
const WATCHED_ROWS: usize = 2000;
const MOST_REFITS: usize = 50;

/// The threshold for errors like these.
pub fn threshold_for(errors: &[f64]) -> f64 {
    (THRESHOLD_IN_DEVIATIONS * robust_deviation(errors)).max(f64::MIN_POSITIVE)
}

impl Settings {
    /// The `rows`, weighted for their errors from the `fitted` function.
    fn reweighted<'a>(
        &'a self,
        rows: &'a dyn Rows,
        threshold: f64,
        fitted: impl Fn(View) -> Matrix + Sync + 'a,
    ) -> Result<Box<dyn Rows + 'a>> {
        let reweight = move |block: Block| {
            let fitted = fitted(block.x);
            let weights = Array1::from_shape_fn(block.len(), |row| {
                let error = self.link.apply(block.y[[row, 0]]) - fitted[[row, 0]];
                block.weight(row) * (threshold / error.abs()).clamp(f64::EPSILON, 1.0)
            });
            let x = dense::owned(block.x);
            Ok(Dataset::new(x, dense::owned(block.y), Some(weights)))
        };

        // Rows that are in memory have room for their weights, which spares a prediction in each
        // of the solver's passes.
        if rows.is_in_memory() {
            return Ok(Box::new(reweight(rows.all()?.block())?));
        }
        Ok(Box::new(Mapped::new(rows, reweight)?))
    }

    pub(super) fn fit_huber(
        &self,
        features: Features,
        rows: &dyn Rows,
        schema: &Schema,
    ) -> Result<Model> {
        let watched = rows.sample(WATCHED_ROWS, &mut stream(self.seed, "huber", 0))?;
        let targets = Vec::from_iter(watched.y.iter().map(|&y| self.link.apply(y)));
        let middle = median(targets.iter().copied());
        let widest = threshold_for(&targets);
        let threshold = self.huber_threshold.unwrap_or(widest);

        // The first fit only discounts the targets that are far from all the others.
        let flat = |x: View| Matrix::from_elem((x.nrows(), 1), middle);
        let first = self.reweighted(rows, widest.max(threshold), flat)?;
        let mut model = self.fit_regressor(features.clone(), &*first, schema)?;
        let mut values = model.fitted_functions()(watched.x.view());

        let task = Task::open_ended("reweighting rows");
        let mut refits = 0;
        let mut is_settled = false;
        while !is_settled && refits < MOST_REFITS {
            let weighted = self.reweighted(rows, threshold, model.fitted_functions())?;
            let next = self.fit_regressor(features.clone(), &*weighted, schema)?;
            drop(weighted);
            model = next;

            let last = std::mem::replace(&mut values, model.fitted_functions()(watched.x.view()));
            is_settled = root_mean_square(&(last - &values)) <= TOLERANCE * threshold;
            refits += 1;
            task.advance(1);
        }

        let report = &mut model.report;
        report.route += &format!(", reweighted {}", counted(refits, "time"));
        if !is_settled {
            let advice = "the robust fit did not settle; raise `huber_threshold`";
            report.warnings.push(advice.to_owned());
        }
        model.report.train = score::score(&model, rows)?;
        Ok(model)
    }
}
