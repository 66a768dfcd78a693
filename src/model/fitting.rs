//! From settings and rows to a model: calls a solver, and puts its solution back into the targets'
//! own units.

use ndarray::{Array1, Axis};

use super::domain::Domain;
use super::fitted::{Model, Report};
use super::link::{Link, Linked};
use super::posterior::Seen;
use super::score;
use super::settings::Settings;
use crate::data::Rows;
use crate::data::schema::Schema;
use crate::error::{Result, fail};
use crate::features::{Basis, Features, Method};
use crate::numeric::Matrix;
use crate::solve::classify::Classifier;
use crate::solve::{self, Loss, Ridge, Scaling, Solution, Solver};
use crate::text::significant;

/// A solver on features finds the mean squared residual as a difference of terms of size one. Below
/// this, cancellation has taken about half of its digits.
const LEAST_RELIABLE_RESIDUAL: f64 = 1e-7;

impl Settings {
    /// Draws the features and fits them.
    pub fn fit(&self, rows: &dyn Rows, schema: &Schema) -> Result<Model> {
        self.fit_features(self.features(rows)?, rows, schema)
    }

    /// Fits features that are already drawn.
    pub fn fit_features(
        &self,
        features: Features,
        rows: &dyn Rows,
        schema: &Schema,
    ) -> Result<Model> {
        let mut model = match self.loss {
            Loss::Squared => self.fit_regressor(features, rows, schema)?,
            Loss::Hinge | Loss::Logistic => self.fit_classifier(features, rows, schema)?,
        };
        model.domain = Some(Domain::of(rows, schema, self.options.extent.as_deref())?);
        Ok(model)
    }

    fn fit_regressor(&self, features: Features, rows: &dyn Rows, schema: &Schema) -> Result<Model> {
        let linked = match self.link {
            Link::Identity => rows,
            Link::Log => &Linked::new(rows, self.link, schema)?,
        };
        let scaling = Scaling::of(linked, self.center);
        let ridge = self.ridge(scaling, self.keeps_factor(&features, rows));
        let has_fast_sums = self.method == Method::Exact && self.solver(rows) == Solver::Multipole;

        let mut solution = match &features.basis {
            _ if has_fast_sums => {
                solve::multipole::solve(&self.covariance, &linked.all()?, &ridge)?
            }
            Basis::Kernels(centers) if self.method == Method::Exact => {
                solve::exact::solve(centers, &linked.all()?, &ridge)?
            }
            Basis::Kernels(_) | Basis::Waves(_) => solve::ridge(&features, linked, &ridge)?,
        };

        let is_new = solution.is_beyond_version_1;
        let is_reliable = self.has_reliable_residual(&features, &solution);
        let mut model = self.regressor(features, solution, &ridge, schema, Seen::Rows(rows))?;
        model.has_fast_sums = has_fast_sums;
        model.is_solved_as_version_1 = !has_fast_sums && !is_new;
        if !is_reliable && !self.is_trial {
            model.report.train = score::score(&model, rows)?;
        }
        Ok(model)
    }

    /// Whether the solver's residual gives the training error. If not, only another pass over the
    /// rows can.
    pub(super) fn has_reliable_residual(&self, features: &Features, solution: &Solution) -> bool {
        // With complex features the residual includes the imaginary parts, which predictions leave
        // out. With a link it is in other units.
        if features.is_complex() || !self.link.is_identity() {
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
            warnings.push("the classifier did not converge; raise --lambda".to_owned());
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
                "the fit overflowed. Bring the inputs, the target, the weights and --sigma to more \
                 ordinary sizes."
            );
        }

        report.warnings.extend(features.warning.clone());
        Ok(Model {
            schema: schema.clone(),
            covariance: self.covariance.clone(),
            lambda: self.lambda,
            method: self.method,
            loss: self.loss,
            features,
            coefficients,
            link: self.link,
            mean_shifts: Array1::zeros(offsets.len()),
            offsets,
            has_fast_sums: false,
            is_solved_as_version_1: true,
            domain: None,
            variance: None,
            report,
        })
    }
}

/// The mean of exp(f + ε) is exp(f + s²/2) for normal noise of variance s². The estimate of s² is
/// that of the Gaussian process, the objective over the total weight.
fn mean_shifts(link: Link, solution: &Solution, scale: &Array1<f64>) -> Array1<f64> {
    match link {
        Link::Identity => Array1::zeros(scale.len()),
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
