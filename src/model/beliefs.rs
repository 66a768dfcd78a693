//! A model's error bars at new rows: its standard deviations and intervals.

use ndarray::{Array2, ArrayView2};

use super::bars::new_levels;
use super::bars::{Belief, Predictive, STD_IS_FOR_REGRESSION, Variance, missing, share_of_square};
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
        finite(self.checked_predictives(x)?.mapv(Predictive::std))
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
            .checked_predictives(x)?
            .mapv(|own| own.interval(probability));
        Ok((
            finite(limits.mapv(|both| both.0))?,
            finite(limits.mapv(|both| both.1))?,
        ))
    }

    pub(crate) fn checked_predictives(&self, x: View) -> Result<Array2<Predictive<'_>>> {
        self.require_bars()?;
        self.predictives_at(self.encoded(x)?.view(), &[])
    }

    /// The distributions at encoded rows. `gaps` are their cells that were filled in.
    pub(crate) fn predictives_at(&self, x: View, gaps: &[Gap]) -> Result<Array2<Predictive<'_>>> {
        self.require_bars()?;
        let predicted = self.predictor()(x, Some(gaps));
        let scores = finite(predicted.scores)?;
        let beliefs = predicted
            .beliefs
            .unwrap_or_else(|| scores.mapv(|_| Belief::LOST));
        finite(beliefs.mapv(|belief| belief.deviation))?;
        Ok(self.predictives(&beliefs))
    }

    /// The distribution for each of some `beliefs`, which have a column for each target.
    pub(crate) fn predictives(&self, beliefs: &Array2<Belief>) -> Array2<Predictive<'_>> {
        Array2::from_shape_fn(beliefs.dim(), |cell| self.predictive(beliefs[cell], cell.1))
    }

    pub(crate) fn predictive(&self, belief: Belief, target: usize) -> Predictive<'_> {
        if let Some(likelihood) = &self.likelihood {
            return likelihood.predictive(belief);
        }
        match &self.variance {
            Some(Variance {
                calibration, noise, ..
            }) if !calibration.is_empty() => calibration[target].predictive(belief, *noise),
            Some(_) | None => Predictive::Normal(belief),
        }
    }

    /// The categories whose new levels the process itself takes for a blend of the old ones. The
    /// bars of files before format version 3 stay as they were.
    fn inputs_without_level_terms(&self) -> Vec<usize> {
        let spans = self.schema.spans();
        let levels = Vec::from_iter(
            self.covariance
                .terms
                .iter()
                .flat_map(|term| term.levels().used),
        );
        let lacks_term = |&input: &usize| {
            self.schema.inputs[input].has_indicators() && !levels.contains(&spans[input].start)
        };
        let inputs = (0..spans.len()).filter(|_| self.schema.roles.validation.is_some());
        inputs.filter(lacks_term).collect()
    }

    /// Says why there are no bars, if there are none.
    pub(crate) fn require_bars(&self) -> Result<()> {
        if !self.loss.is_regression() {
            refuse!("{STD_IS_FOR_REGRESSION}");
        }
        if !self.has_bars() {
            refuse!(
                "the model was fitted without what standard deviations need. Fit it again with \
                 `std`."
            );
        }
        Ok(())
    }

    /// The leading member's belief for each row of `x` and each target. `fitted` is what
    /// [`Self::fitted_functions`] gave, and `scores` are its values at `x`.
    pub(super) fn own_beliefs(
        &self,
        variance: &Variance,
        fitted: &dyn Fn(View) -> Matrix,
        x: View,
        scores: &Matrix,
        gaps: &[Gap],
    ) -> Array2<Belief> {
        let shaped = self.shaped(x);
        let relative = variance.relative(&self.covariance, &self.features, shaped.view());

        let mut beliefs = Array2::from_shape_fn(scores.dim(), |(row, target)| {
            let amplitude = variance.amplitudes[target];
            let (middle, relative) = (scores[[row, target]], relative[row]);
            let (deviation, noise_share) = match variance.calibration.get(target) {
                Some(own) => {
                    own.spread(shaped.row(row), middle, relative, variance.noise, amplitude)
                }
                None => (
                    amplitude * relative.sqrt(),
                    share_of_square(variance.noise.sqrt(), relative.sqrt()),
                ),
            };
            Belief {
                link: self.link,
                middle,
                deviation,
                noise_share,
            }
        });
        let Some(seen) = variance.rows(&self.features) else {
            return beliefs;
        };

        if !variance.calibration.is_empty() {
            let changes = missing::changes(fitted, x, scores, gaps, seen);
            // Where the model has learned what a gap means, its prediction is the middle already.
            if !self.geometry.as_ref().is_some_and(Geometry::has_stand_ins) {
                beliefs.zip_mut_with(&changes.means, |own, change| own.middle += change);
            }
            beliefs.zip_mut_with(&changes.deviations, |own, &spread| {
                *own = own.widened(spread)
            });
        }

        for input in self.inputs_without_level_terms() {
            let changes = new_levels::changes(fitted, x, scores, &self.schema, input, seen);
            // The interval stays centred on the prediction, and reaches as far as the levels' mean.
            let spreads = (changes.means.pow2() + changes.deviations.pow2()).sqrt();
            beliefs.zip_mut_with(&spreads, |own, &spread| *own = own.widened(spread));
        }
        beliefs
    }
}
