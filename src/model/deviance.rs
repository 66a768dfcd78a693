//! Fits the mean of counts, amounts or shares under their own link.
//!
//! The objective is Σᵢ wᵢ deviance(yᵢ, μᵢ) + λ‖f‖², where link(μᵢ) = level + f(xᵢ) + ln exposureᵢ.
//! Each step of Newton's method is a ridge regression on *working* targets and weights. The last one
//! is also Laplace's approximation of the posterior, and so gives the error bars.

use std::collections::HashSet;

use ndarray::Array1;

use super::fitted::Model;
use super::likelihood::{Family, Likelihood};
use super::link::Link;
use super::reweighting::Reweighting;
use super::settings::Settings;
use crate::data::schema::Schema;
use crate::data::{Block, Dataset, Rows};
use crate::error::Result;
use crate::features::{Basis, Features};
use crate::numeric::statistics::mean;
use crate::numeric::{Matrix, View, dense};

/// The refits end when one moves the fit by this much, in the units of the link. The next would
/// move it by about the square of that.
const TOLERANCE: f64 = 3e-3;

/// They also end at a step below this in a trial, or if it is over half the one before. What is left
/// is then the error of an iterative solver.
const LOOSE_TOLERANCE: f64 = 0.04;

/// A row's curvature counts as at least this share of its expected value. Far above a small target
/// the deviance is nearly straight, and a full step would overshoot.
const LEAST_CURVATURE: f64 = 0.25;

/// A step starts no further than this from the level, in the units of the link, which keeps the
/// weights within what a solver can take.
const FARTHEST: f64 = 25.0;

/// A row to tune on is no more than this many standard deviations from the rough fit. Its working
/// target grows as the exponential of that fit's error, and one such row would rule the search.
const WILDEST: f64 = 10.0;

/// A term raises the mean for a new level by at most e to the power of this. More would rest on the
/// far tail of a normal distribution, which the known levels have not shown.
const GREATEST_SHIFT: f64 = 1.0;

/// The logarithm of an exposure of zero. Its exponential is zero again.
const LN_ZERO: f64 = -1e4;

/// The logarithm of each row's exposure, as a column. Without one it is zero.
pub fn ln_exposures(schema: &Schema, x: View) -> Matrix {
    let column = schema.exposure_column();
    Matrix::from_shape_fn((x.nrows(), 1), |(row, _)| {
        match column.map(|own| x[[row, own]]) {
            None => 0.0,
            Some(0.0) => LN_ZERO,
            Some(exposure) => exposure.ln(),
        }
    })
}

/// The deviance of some rows, as least squares.
pub struct Deviance<'a> {
    likelihood: Likelihood,
    schema: &'a Schema,
    /// The link of the target's mean for each unit of exposure.
    usual: f64,
    /// What the fit returns to far from the rows.
    level: f64,
    is_trial: bool,
}

impl<'a> Deviance<'a> {
    pub fn new(
        settings: &Settings,
        likelihood: Likelihood,
        rows: &dyn Rows,
        schema: &'a Schema,
    ) -> Result<Self> {
        let (mut total, mut exposure) = (0.0, 0.0);
        rows.scan(&mut |block| {
            for (row, ln_exposure) in ln_exposures(schema, block.x).into_iter().enumerate() {
                total += block.weight(row) * block.y[[row, 0]];
                exposure += block.weight(row) * ln_exposure.exp();
            }
            Ok(())
        })?;

        // Rows that are all at one end count as having half a row more that is not.
        let half_row = 0.5 * rows.summary().weight / rows.len() as f64 / exposure;
        let mean = match total / exposure {
            0.0 => half_row,
            mean if mean >= likelihood.family.greatest() => 1.0 - half_row,
            mean => mean,
        };
        let usual = likelihood.family.link().apply(mean);
        Ok(Self {
            likelihood,
            schema,
            usual,
            level: if settings.center { usual } else { 0.0 },
            is_trial: settings.is_trial,
        })
    }

    /// The slope of half the deviance downhill at a `score`, and its curvature. That is the expected
    /// one unless it `is_observed`.
    fn derivatives(&self, y: f64, score: f64, is_observed: bool) -> (f64, f64) {
        let Likelihood {
            family,
            dispersion,
            power,
            ..
        } = self.likelihood;
        let mean = family.link().undo(score);
        let (by_error, of_observed) = match family {
            Family::Counts => {
                let inflation = 1.0 + dispersion * mean;
                (1.0 / inflation, (1.0 + dispersion * y) / inflation)
            }
            Family::Amounts => (
                mean.powf(1.0 - power),
                2.0 - power + (power - 1.0) * y / mean,
            ),
            Family::Shares => (1.0, 1.0),
        };

        let expected = by_error * family.link().slope(score);
        let factor = if is_observed {
            of_observed.max(LEAST_CURVATURE)
        } else {
            1.0
        };
        (by_error * (y - mean), factor * expected)
    }

    /// The working rows for f about some `scores`, which are the links of the rows' means.
    pub fn working(&self, block: Block, scores: &Matrix, is_observed: bool) -> Dataset {
        let ln_exposures = ln_exposures(self.schema, block.x);
        let mut targets = Matrix::zeros((block.len(), 1));
        let mut weights = Array1::zeros(block.len());
        for row in 0..block.len() {
            let usual = self.usual + ln_exposures[[row, 0]];
            let score = scores[[row, 0]].clamp(usual - FARTHEST, usual + FARTHEST);
            let (slope, curvature) = self.derivatives(block.y[[row, 0]], score, is_observed);
            targets[[row, 0]] = score + slope / curvature - self.level - ln_exposures[[row, 0]];
            weights[row] = block.weight(row) * curvature;
        }
        Dataset::new(dense::owned(block.x), targets, Some(weights))
    }

    /// The rows on which to tune a kernel, about the `scores` of a rough fit that has not seen them. Their
    /// weights do not depend on their own targets, so they are like those of any weighted regression.
    pub fn rows_to_tune_on(&self, block: Block, scores: &Matrix) -> Dataset {
        let mut rows = self.working(block, scores, false);
        let values = scores - self.level - ln_exposures(self.schema, block.x);
        let weights = rows.all_weights();
        for (row, (target, value)) in rows.y.iter_mut().zip(values).enumerate() {
            let deviation = (self.likelihood.scale() * block.weight(row) / weights[row]).sqrt();
            *target = target
                .min(value + WILDEST * deviation)
                .max(value - WILDEST * deviation);
        }
        rows
    }

    /// The scores of the rows `x`, where f has these `values`.
    pub fn scores(&self, x: View, values: Matrix) -> Matrix {
        values + self.level + ln_exposures(self.schema, x)
    }

    /// The mean working weight of the rows `x`, at their usual scores.
    pub fn usual_weight(&self, x: View) -> f64 {
        mean(
            self.usual_scores(x)
                .mapv(|score| self.derivatives(0.0, score, false).1),
        )
    }

    /// The scores of rows of which nothing is known but their exposure.
    fn usual_scores(&self, x: View) -> Matrix {
        ln_exposures(self.schema, x) + self.usual
    }
}

impl Reweighting for Deviance<'_> {
    /// Each mean starts halfway between the usual one and the row's own target.
    fn first(&self, block: Block) -> Dataset {
        let link = self.likelihood.family.link();
        let mut scores = self.usual_scores(block.x);
        scores.zip_mut_with(&block.y, |score, y| {
            *score = link.apply(0.5 * (link.undo(*score) + y))
        });
        self.working(block, &scores, true)
    }

    fn next(&self, block: Block, fitted: Matrix) -> Dataset {
        self.working(block, &self.scores(block.x, fitted), true)
    }

    fn is_settled(&self, step: f64, last: f64) -> bool {
        step <= TOLERANCE || (step <= LOOSE_TOLERANCE && (self.is_trial || step > 0.5 * last))
    }

    fn remedy(&self) -> &'static str {
        "lambda"
    }
}

impl Settings {
    pub(super) fn fit_likelihood(
        &self,
        likelihood: Likelihood,
        features: Features,
        rows: &dyn Rows,
        schema: &Schema,
    ) -> Result<Model> {
        if self.link.is_identity() {
            let model = self.fit_regressor(features, rows, schema)?;
            return Ok(Model {
                likelihood: Some(likelihood),
                ..model
            });
        }

        let deviance = Deviance::new(self, likelihood, rows, schema)?;
        let working = Self {
            link: Link::Identity,
            center: false,
            ..self.clone()
        };
        let watched = self.watched(rows)?.x;
        let mut model =
            working.fit_reweighted(&deviance, features, rows, watched.view(), schema)?;

        model.offsets += deviance.level;

        model.link = self.link;
        model.likelihood = Some(likelihood);
        if let Some(variance) = &mut model.variance {
            variance.noise = 0.0;
            // The noise of counts has a known size, so λ alone sets the amplitude.
            if likelihood.family == Family::Counts {
                let mean_weight = rows.summary().weight / rows.len() as f64;
                variance.amplitudes = vec![(mean_weight / variance.lambda).sqrt()];
            }
        }
        Ok(model)
    }
}

impl Model {
    /// If it fits a deviance under the log link, what to add to its fit at some shaped rows. The effect of
    /// a new level is unknown, and the mean of its exponential is above one by half its variance.
    pub(super) fn shifts_for_new_levels(&self) -> Option<impl Fn(View) -> Matrix + Sync + use<>> {
        let likelihood = self.likelihood.filter(|_| self.link == Link::Log)?;

        let mut terms = Vec::new();
        if let Basis::Kernels(centers) = &self.features.basis {
            for term in self
                .covariance
                .terms
                .iter()
                .filter(|own| !own.levels().used.is_empty())
            {
                let known = HashSet::<u64>::from_iter(term.levels().keys(centers.points.view()));
                let variance = term.weight * likelihood.scale() / self.lambda;
                terms.push((term.levels(), known, (0.5 * variance).min(GREATEST_SHIFT)));
            }
        }

        Some(move |x: View| {
            let mut shifts = Matrix::zeros((x.nrows(), 1));
            for (levels, known, shift) in &terms {
                for (sum, key) in shifts.iter_mut().zip(levels.keys(x)) {
                    *sum += shift * f64::from(!known.contains(&key));
                }
            }
            shifts
        })
    }
}
