//! A model's error bars at new rows: its standard deviations and intervals.

use ndarray::{Array2, ArrayView2};

use super::bars::{Belief, STD_IS_FOR_REGRESSION, Variance, missing};
use super::fitted::{Model, finite};
use super::geometry::Geometry;
use crate::data::Gap;
use crate::error::{Result, refuse};
use crate::numeric::{Matrix, View};

/// Refuses the probability of an interval unless it is one.
pub fn check_probability(probability: f64) -> Result<()> {
    if !(probability > 0.0 && probability < 1.0) {
        refuse!("an interval's probability must be above 0 and below 1, such as 0.9.");
    }
    Ok(())
}

impl Model {
    /// The standard deviation of a new observation, noise included. There is a column for each
    /// target, in its own units.
    ///
    /// If the kernel, σ and λ were all given, it is that of the Gaussian process. If any was tuned,
    /// it is calibrated on rows that were held out, and follows noise that varies.
    ///
    /// # Errors
    /// If the model is a classifier or was fitted without [`Params::std`](crate::Params::std), or
    /// `x` is not [as the model needs it](Model#errors).
    pub fn predict_std(&self, x: ArrayView2<f64>) -> Result<Array2<f64>> {
        finite(self.checked_beliefs(x)?.mapv(Belief::std))
    }

    /// The lower and the upper limits between which a new observation lies with this `probability`.
    /// Each has a column for each target. Under [`Link::Log`](crate::Link::Log), the upper limit is
    /// the further from the prediction.
    ///
    /// # Errors
    /// As [`Self::predict_std`], and unless `probability` is above 0 and below 1.
    pub fn predict_interval(
        &self,
        x: ArrayView2<f64>,
        probability: f64,
    ) -> Result<(Array2<f64>, Array2<f64>)> {
        check_probability(probability)?;
        let limits = self
            .checked_beliefs(x)?
            .mapv(|belief| belief.interval(probability));
        Ok((
            finite(limits.mapv(|both| both.0))?,
            finite(limits.mapv(|both| both.1))?,
        ))
    }

    pub(crate) fn checked_beliefs(&self, x: View) -> Result<Array2<Belief>> {
        self.require_variance()?;
        self.check_inputs(x)?;
        let fitted = self.fitted_functions();
        self.beliefs(&fitted, x, &finite(fitted(x))?, &[])
    }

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
