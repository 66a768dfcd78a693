//! Error bars: what a model believes about a new observation.
//!
//! `variance` gives the bars of a plain Gaussian process. A tuned model corrects them by a
//! `calibration` from held-out rows, and widens them where an input is `missing`. The result for
//! each row and target is a `belief`, from which come its standard deviation, its intervals and its
//! scores.

mod belief;
mod calibration;
mod missing;
mod variance;

pub use belief::Belief;
pub use calibration::{Calibration, Profile};
use ndarray::Array2;
pub use variance::{Posterior, Variance, amplitudes};

use super::fitted::{Model, finite};
use super::geometry::Geometry;
use crate::data::Gap;
use crate::error::{Result, refuse};
use crate::numeric::{Matrix, View};

/// Why a classifier has no standard deviations, whether they are asked for when it is fitted or
/// when it predicts.
pub const STD_IS_FOR_REGRESSION: &str =
    "`std` is for regression. A logistic classifier gives probabilities.";

impl Model {
    /// What gives the bars, or else why there are none.
    pub(crate) fn require_variance(&self) -> Result<&Variance> {
        if !self.loss.is_regression() {
            refuse!("{STD_IS_FOR_REGRESSION}");
        }
        match &self.variance {
            Some(variance) => Ok(variance),
            None => refuse!(
                "the model was fitted without what standard deviations need. Fit it again with \
                 `std`."
            ),
        }
    }

    /// A belief for each row of `x` and each target. `fitted` is what [`Self::fitted_functions`]
    /// gave, and `scores` are its values at `x`. `gaps` are the cells of `x` that were filled in.
    pub(crate) fn beliefs(
        &self,
        fitted: &dyn Fn(View) -> Matrix,
        x: View,
        scores: &Matrix,
        gaps: &[Gap],
    ) -> Result<Array2<Belief>> {
        let variance = self.require_variance()?;
        let shaped = self.shaped(x);
        let relative = variance.relative(&self.covariance, &self.features, shaped.view());

        let mut deviations = Matrix::from_shape_fn(scores.dim(), |(row, target)| {
            let amplitude = variance.amplitudes[target];
            match variance.calibration.get(target) {
                Some(calibration) => calibration.deviation(
                    shaped.row(row),
                    scores[[row, target]],
                    relative[row],
                    amplitude,
                ),
                None => amplitude * relative[row].sqrt(),
            }
        });
        let mut middles = scores.clone();
        if !variance.calibration.is_empty()
            && let Some(seen) = variance.rows(&self.features)
        {
            let changes = missing::changes(fitted, x, scores, gaps, seen);
            // Where the model has learned what a gap means, its prediction is the middle already.
            if !self.geometry.as_ref().is_some_and(Geometry::has_stand_ins) {
                middles += &changes.means;
            }
            deviations.zip_mut_with(&changes.deviations, |deviation, spread| {
                *deviation = deviation.hypot(*spread)
            });
        }

        let deviations = finite(deviations)?;
        Ok(Array2::from_shape_fn(scores.dim(), |cell| Belief {
            link: self.link,
            middle: middles[cell],
            deviation: deviations[cell],
        }))
    }
}
