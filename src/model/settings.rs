//! Checked parameters with nothing left open, and the fit that they give.

use ndarray::{Array1, Axis};

use super::fitted::{Model, Report};
use super::variance::Variance;
use super::{Params, score};
use crate::data::Rows;
use crate::data::schema::Schema;
use crate::error::{Result, fail};
use crate::features::{Basis, Context, Features, Method, Options, PreparedMethod};
use crate::kernel::{Covariance, KernelCenters};
use crate::numeric::random::{self, Rng};
use crate::numeric::{Matrix, memory};
use crate::solve::classify::Classifier;
use crate::solve::{self, Loss, Ridge, Scaling, Solution, Solver, SolverOptions};
use crate::text::{name_of, significant};

#[derive(Clone, Debug)]
pub struct Settings {
    pub covariance: Covariance,
    pub lambda: f64,
    pub center: bool,
    pub method: Method,
    pub s: Option<usize>,
    pub options: Options,
    pub solving: SolverOptions,
    pub loss: Loss,
    pub seed: u64,
}

impl Settings {
    /// `params` with its kernel and λ filled in. The method may still be `auto`.
    pub fn new(params: &Params, covariance: Covariance, lambda: f64) -> Self {
        Self {
            covariance,
            lambda,
            center: params.center,
            method: params.method,
            s: params.s,
            options: params.options.clone(),
            solving: params.solving.clone(),
            loss: params.loss,
            seed: params.seed,
        }
    }

    pub fn with_method(&self, method: Method, s: Option<usize>) -> Self {
        Self {
            method,
            s,
            ..self.clone()
        }
    }

    /// The same problem as a plain regression, solved by factorisation.
    pub fn direct_regression(self) -> Self {
        Self {
            loss: Loss::Squared,
            solving: self.solving.without_factor(Solver::Direct),
            ..self
        }
    }

    /// The bandwidth of each input, or just one if they are all the same.
    pub fn sigma_by_input(&self, schema: &Schema) -> Vec<f64> {
        let sigma = &self.covariance.sigma;
        if sigma.iter().all(|&other| other == sigma[0]) {
            vec![sigma[0]]
        } else {
            schema
                .spans()
                .iter()
                .map(|span| sigma[span.start])
                .collect()
        }
    }

    pub fn context<'a>(&'a self, rows: &'a dyn Rows) -> Context<'a> {
        Context {
            rows,
            covariance: &self.covariance,
            lambda: self.lambda,
            options: &self.options,
        }
    }

    /// The stream from which `method` draws in a trial. A plain fit is trial zero.
    pub fn stream(&self, method: Method, trial: usize) -> Rng {
        random::stream(self.seed, &name_of(method), trial)
    }

    pub fn features(&self, rows: &dyn Rows) -> Result<Features> {
        if self.method == Method::Exact && self.loss == Loss::Squared {
            memory::require(
                5.0 * rows.len() as f64 * self.covariance.dimension() as f64,
                "holding every row",
                "Use --method nystrom.",
            )?;
            return Ok(Features::unmixed(Basis::Kernels(KernelCenters::new(
                &self.covariance,
                rows.all()?.x.view(),
            ))));
        }
        PreparedMethod::new(self.method, self.context(rows))?
            .features(self.s, &mut self.stream(self.method, 0))
    }

    pub fn ridge(&self, scaling: Scaling) -> Ridge {
        // The amplitude behind a standard deviation is a ratio with λ on both sides, so λ cannot be quite zero.
        let lambda = if self.solving.keeps_factor() {
            self.lambda.max(1e-100)
        } else {
            self.lambda
        };
        Ridge {
            lambda,
            scaling,
            solving: self.solving.clone(),
            seed: self.seed,
        }
    }

    pub fn fit(&self, rows: &dyn Rows, schema: &Schema) -> Result<Model> {
        self.fit_features(self.features(rows)?, rows, schema)
    }

    pub fn fit_features(
        &self,
        features: Features,
        rows: &dyn Rows,
        schema: &Schema,
    ) -> Result<Model> {
        if self.loss != Loss::Squared {
            return self.fit_classifier(features, rows, schema);
        }
        let ridge = self.ridge(Scaling::of(rows, self.center));
        let solution = match (&features.basis, self.method) {
            (Basis::Kernels(centers), Method::Exact) => {
                solve::exact::solve(centers, &rows.all()?, &ridge)?
            }
            _ => solve::ridge(&features, rows, &ridge)?,
        };
        let is_rough = self.has_rough_residual(&features, &solution);
        let mut model = self.regressor(features, solution, &ridge, schema)?;
        if is_rough {
            model.report.train = score::score(&model, rows)?;
        }
        Ok(model)
    }

    /// The solver's residual is a difference of sums, and for complex features it counts imaginary parts.
    pub fn has_rough_residual(&self, features: &Features, solution: &Solution) -> bool {
        let is_tiny = solution
            .residual
            .iter()
            .any(|&sum| sum < 1e-7 * solution.totals.weight);
        features.is_complex() || (self.method != Method::Exact && is_tiny)
    }

    /// The model for a ridge solution, back in the targets' own units.
    pub fn regressor(
        &self,
        features: Features,
        mut solution: Solution,
        ridge: &Ridge,
        schema: &Schema,
    ) -> Result<Model> {
        let scale = Array1::from(ridge.scaling.scale.clone());
        let offsets = solution.totals.offsets(&ridge.scaling) * &scale
            + Array1::from(ridge.scaling.shift.clone());
        let variance = Variance::of(&features, &mut solution, ridge);
        let jitter = (solution.jitter > 0.0).then(|| {
            format!(
                "added a jitter of {} to lambda, which was too small for rows or features this alike",
                significant(solution.jitter, 3)
            )
        });
        let report = Report {
            rows: solution.totals.rows,
            train: ((solution.residual / solution.totals.weight).sqrt() * &scale).to_vec(),
            route: solution.route,
            jitter: solution.jitter,
            warnings: [jitter, solution.warning].into_iter().flatten().collect(),
        };
        let coefficients = solution.coefficients * scale.insert_axis(Axis(1));
        Ok(Model {
            variance,
            ..self.model(features, coefficients, offsets, report, schema)?
        })
    }

    fn fit_classifier(
        &self,
        features: Features,
        rows: &dyn Rows,
        schema: &Schema,
    ) -> Result<Model> {
        let classifier = Classifier::new(&features, rows, schema.classes().len(), self.seed)?;
        let fit = classifier.fit(self.loss, self.lambda, self.center, None)?;
        let warnings =
            (!fit.converged).then(|| "the classifier did not converge; raise --lambda".to_owned());
        let report = Report {
            rows: rows.len(),
            train: vec![classifier.accuracy(&fit)],
            route: fit.route(),
            jitter: 0.0,
            warnings: warnings.into_iter().collect(),
        };
        let coefficients = features.unmix(fit.coefficients.view());
        self.model(features, coefficients, fit.offsets, report, schema)
    }

    pub fn model(
        &self,
        features: Features,
        coefficients: Matrix,
        offsets: Array1<f64>,
        mut report: Report,
        schema: &Schema,
    ) -> Result<Model> {
        if !coefficients
            .iter()
            .chain(&offsets)
            .chain(&report.train)
            .all(|value| value.is_finite())
        {
            fail!(
                "the fit overflowed. Bring the inputs, the target, the weights and --sigma to more ordinary sizes."
            );
        }
        report.warnings.extend(features.warning.clone());
        let Self {
            lambda,
            method,
            loss,
            ..
        } = *self;
        Ok(Model {
            schema: schema.clone(),
            covariance: self.covariance.clone(),
            lambda,
            method,
            loss,
            features,
            coefficients,
            offsets,
            variance: None,
            report,
        })
    }
}
