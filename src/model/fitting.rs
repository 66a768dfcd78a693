//! From settings and rows to a model: calls a solver, and puts its solution back into the targets'
//! own units.

use ndarray::{Array1, Axis, aview1};

use super::arrays::Arrays;
use super::average::Average;
use super::bandwidths::listed_kernel;
use super::domain::Domain;
use super::fitted::{Model, Report};
use super::likelihood::Family;
use super::link::Link;
use super::odds::indicators;
use super::posterior::Seen;
use super::score::{self, Scorecard};
use super::settings::Settings;
use crate::data::schema::Schema;
use crate::data::summary::column_moments;
use crate::data::{Block, Dataset, Mapped, Rows};
use crate::error::{Result, fail};
use crate::features::{Features, Method};
use crate::numeric::{Matrix, dense};
use crate::observer::check_cancelled;
use crate::solve::classify::Classifier;
use crate::solve::{Loss, Plan, Ridge, Scaling, Solution};
use crate::text::significant;

/// A solver on features finds the mean squared residual as a difference of terms of size one. Below
/// this, cancellation has taken about half of its digits.
const LEAST_RELIABLE_RESIDUAL: f64 = 1e-7;

impl Settings {
    /// Draws the features and fits them.
    pub fn fit(&self, rows: &dyn Rows, schema: &Schema) -> Result<Model> {
        let model = match self.members.is_empty() {
            true => self.fit_alone(rows, schema)?,
            false => self.fit_average(rows, schema)?,
        };
        Ok(Model {
            background: self.background(rows)?,
            ..model
        })
    }

    /// The same without any other members.
    pub(super) fn fit_alone(&self, rows: &dyn Rows, schema: &Schema) -> Result<Model> {
        check_cancelled()?;
        let Some(geometry) = &self.geometry else {
            return self.fit_features(self.features(rows)?, rows, schema);
        };

        let shaped = geometry.of_rows(rows)?;
        let mut model = self.fit_features(self.features(&shaped)?, &shaped, schema)?;
        model.geometry = Some(geometry.clone());
        model.domain = self.domain(rows, schema, None)?;
        if let Some(variance) = &mut model.variance {
            variance.typical = Some(self.typical_rows(rows)?);
        }
        Ok(model)
    }

    /// Fits features that are already drawn, to rows that have been through any geometry.
    pub fn fit_features(
        &self,
        features: Features,
        rows: &dyn Rows,
        schema: &Schema,
    ) -> Result<Model> {
        let mut model = match (self.loss, self.likelihood_for(rows)) {
            (_, Some(likelihood)) => self.fit_likelihood(likelihood, features, rows, schema)?,
            (Loss::Huber, _) => self.fit_huber(features, rows, schema)?,
            (Loss::Hinge | Loss::Logistic, _) => self.fit_classifier(features, rows, schema)?,
            (_, None) => self.fit_regressor(features, rows, schema)?,
        };
        // An average is scored once it is whole.
        if self.is_scored_last() && !self.is_trial && self.members.is_empty() {
            model.report.train = score::score(&model, rows)?;
        }
        if self.geometry.is_none() {
            model.domain = self.domain(rows, schema, self.options.extent.as_deref())?;
        }
        Ok(model)
    }

    /// Whether the errors of its least squares are not yet those of its predictions.
    fn is_scored_last(&self) -> bool {
        self.loss == Loss::Huber || Family::of(self.loss).is_some()
    }

    /// A trial makes no points of its own, and is spared the pass.
    fn domain(
        &self,
        rows: &dyn Rows,
        schema: &Schema,
        extent: Option<&[(f64, f64)]>,
    ) -> Result<Option<Domain>> {
        (!self.is_trial)
            .then(|| Domain::of(rows, schema, extent))
            .transpose()
    }

    /// Whether least squares fit the targets as they are, and not their link or their indicators.
    pub fn fits_plain_targets(&self) -> bool {
        self.link.is_identity() && self.loss != Loss::Brier
    }

    /// The rows with the targets that least squares fit.
    pub fn with_fitted_targets(&self, block: Block, schema: &Schema) -> Result<Dataset> {
        let y = if self.loss == Loss::Brier {
            indicators(block.y, schema.classes().len())
        } else {
            self.link.check(&column_moments(block.y), schema)?;
            dense::owned(block.y).mapv_into(|y| self.link.apply(y))
        };
        let weights = block.weights.map(|weights| weights.to_owned());
        Ok(Dataset::new(dense::owned(block.x), y, weights))
    }

    pub(super) fn fit_regressor(
        &self,
        features: Features,
        rows: &dyn Rows,
        schema: &Schema,
    ) -> Result<Model> {
        let linked = if self.fits_plain_targets() {
            rows
        } else {
            &Mapped::new(rows, |block| self.with_fitted_targets(block, schema))?
        };
        let scaling = Scaling::of(linked, self.center);
        let ridge = self.ridge(scaling);
        let plan = Plan::new(self.request(), &features, linked, &ridge);
        let mut solution = plan.solve(&features, linked, &ridge)?;

        let is_reliable = self.has_reliable_residual(&features, &solution);
        let errors = solution.errors.take();
        let mut model = self.regressor(features, solution, &ridge, schema, Seen::Rows(rows))?;
        if is_reliable || self.is_trial || self.is_scored_last() {
            return Ok(model);
        }

        model.report.train = match errors {
            Some(errors) => {
                let fitted = linked.all()?.y - errors * aview1(&ridge.scaling.scale);
                let mut card = Scorecard::new(self.loss, rows);
                card.add(&model.decide(model.unlinked(fitted)?), rows.all()?.block());
                card.values()
            }
            None => score::score(&model, rows)?,
        };
        Ok(model)
    }

    /// Whether the solver's residual gives the training error. If not, only another pass over the
    /// rows can.
    pub(super) fn has_reliable_residual(&self, features: &Features, solution: &Solution) -> bool {
        // With complex features the residual includes the imaginary parts, which predictions leave
        // out. With a link or classes it is in other units.
        if features.is_complex() || !self.fits_plain_targets() {
            return false;
        }
        let least = LEAST_RELIABLE_RESIDUAL * solution.totals.weight;
        let is_tiny = solution.residual.iter().any(|&sum| sum < least);
        self.method == Method::Exact || !is_tiny
    }

    /// The model for a solution of `ridge`.
    pub(super) fn regressor(
        &self,
        features: Features,
        mut solution: Solution,
        ridge: &Ridge,
        schema: &Schema,
        seen: Seen,
    ) -> Result<Model> {
        let scale = Array1::from(ridge.scaling.scale.clone());
        let shift = Array1::from(ridge.scaling.shift.clone());
        let variance = self.variance(&features, &mut solution, ridge, seen)?;
        let mean_shifts = mean_shifts(self.link, &solution, &scale);
        let report = regression_report(&solution, &scale);

        let offsets = solution.totals.offsets(&ridge.scaling) * &scale + shift;
        let coefficients = solution.coefficients * scale.insert_axis(Axis(1));
        let mut model = self.model(features, coefficients, offsets, report, schema)?;
        model.variance = variance;
        model.mean_shifts = mean_shifts;
        model.fast_sums = solution.fast_sums;
        model.is_single_precision = solution.suits_single_precision;
        Ok(model)
    }

    fn fit_classifier(
        &self,
        features: Features,
        rows: &dyn Rows,
        schema: &Schema,
    ) -> Result<Model> {
        let classifier = Classifier::new(&features, rows, schema.classes().len(), self.seed)?;
        let fit = classifier.fit(self.loss, self.lambda, self.center, None)?;

        let mut warnings = Vec::new();
        if !fit.converged {
            warnings.push("the classifier did not converge; raise `lambda`".to_owned());
        }
        let report = Report {
            rows: rows.len(),
            train: vec![classifier.accuracy(&fit)],
            route: fit.route(),
            jitter: 0.0,
            warnings,
        };

        let coefficients = features.unmix(fit.coefficients.view());
        self.model(features, coefficients, fit.offsets, report, schema)
    }

    /// Puts a model together, unless a number in it is not finite. `coefficients` are those of the
    /// basis functions.
    pub fn model(
        &self,
        features: Features,
        coefficients: Matrix,
        offsets: Array1<f64>,
        mut report: Report,
        schema: &Schema,
    ) -> Result<Model> {
        let mut numbers = coefficients.iter().chain(&offsets).chain(&report.train);
        if !numbers.all(|value| value.is_finite()) {
            fail!(
                "the fit overflowed. Bring the inputs, the target, the weights and `sigma` to more \
                 ordinary sizes."
            );
        }

        report.warnings.extend(features.warning.clone());
        Ok(Model {
            schema: schema.clone(),
            covariance: self.covariance.clone(),
            sigmas: Arrays(schema).spread(listed_kernel(self.covariance.leading()).sigma),
            lambda: self.lambda,
            method: self.method,
            loss: self.loss,
            features,
            coefficients,
            link: self.link,
            mean_shifts: Array1::zeros(offsets.len()),
            offsets,
            fast_sums: None,
            is_single_precision: false,
            geometry: None,
            odds: self.odds_in_use(),
            likelihood: None,
            domain: None,
            background: None,
            variance: None,
            average: Average::default(),
            report,
        })
    }
}

/// The mean of exp(f + ε) is exp(f + s²/2) for normal noise of variance s². The estimate of s² is
/// that of the Gaussian process, the objective over the total weight.
fn mean_shifts(link: Link, solution: &Solution, scale: &Array1<f64>) -> Array1<f64> {
    match link {
        Link::Identity | Link::Logit => Array1::zeros(scale.len()),
        Link::Log => &solution.objective / solution.totals.weight * scale.pow2() / 2.0,
    }
}

/// `scale` is what each target was divided by.
fn regression_report(solution: &Solution, scale: &Array1<f64>) -> Report {
    let mut warnings = Vec::new();
    if solution.jitter > 0.0 {
        let jitter = significant(solution.jitter, 3);
        warnings.push(format!(
            "added a jitter of {jitter} to lambda, which was too small for rows or features this \
             alike"
        ));
    }
    warnings.extend(solution.warning.clone());

    let mean_squares = &solution.residual / solution.totals.weight;
    Report {
        rows: solution.totals.rows,
        train: (mean_squares.sqrt() * scale).to_vec(),
        route: solution.route.clone(),
        jitter: solution.jitter,
        warnings,
    }
}
