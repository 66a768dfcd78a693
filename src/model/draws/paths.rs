//! Draws of the error of a fitted function, by pathwise conditioning (Wilson et al., 2020).
//!
//! Draw a function from the prior, observe it with noise at the fitted rows, and fit that just as the
//! real targets were. What the fit misses has the covariance of the posterior. Once it is solved, a
//! path costs the same at every new row.

use std::ops::Range;

use ndarray::{Array1, Axis, s};
use rand::Rng as _;

use crate::data::schema::Schema;
use crate::data::{Dataset, Rows};
use crate::error::Result;
use crate::features::{Basis, Method, PriorDraws};
use crate::kernel::KernelCenters;
use crate::model::bars::{Posterior, Variance};
use crate::model::{Model, Params, Settings};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::progress::Task;
use crate::numeric::random::{self, Rng, stream};
use crate::numeric::{Matrix, View, dense, parallel};
use crate::solve::neighbors::LocalVariance;
use crate::solve::plan::{Tuned, tuned_solver};

/// One iterative solve takes about this many targets times rows, which bounds its memory, but at
/// least so many targets.
const VALUES_PER_SOLVE: usize = 1 << 22;
const FEWEST_PER_SOLVE: usize = 8;

/// What is taken from the prior's functions.
enum Update<'a> {
    /// The coefficients of the kernel at each fitted row, from its factor.
    Exact(Matrix),
    /// A fit of some of the functions each.
    Fits(Vec<Model>),
    /// Fast sums and lattices take one target at a time, so each path would cost a whole fit. Each new
    /// row is then predicted from its neighbours, as its bar is. The noise has this seed.
    Neighbors(&'a LocalVariance, u64),
    /// With a factor of the features, their coefficients can be drawn from it at once. The prior then only
    /// stands in for the variance that they lack.
    Coefficients(Matrix),
}

pub struct Paths<'a> {
    model: &'a Model,
    variance: &'a Variance,
    prior: PriorDraws,
    update: Update<'a>,
}

/// The prior's functions at the rows `x`, with noise of these `variances`.
fn observed(prior: &PriorDraws, x: View, variances: Array1<f64>, rng: &mut Rng) -> Matrix {
    let values = prior.at(x);
    let noise = random::normal_matrix(values.nrows(), values.ncols(), rng);
    values + noise * variances.sqrt().insert_axis(Axis(1))
}

/// The variance of the noise at each centre, from the `factor` of K + λW⁻¹.
fn noise_in(factor: &Cholesky, centers: &KernelCenters) -> Array1<f64> {
    let mut diagonal = Array1::zeros(factor.size());
    for (index, row) in factor.upper().rows().into_iter().enumerate() {
        let mut rest = diagonal.slice_mut(s![index..]);
        rest += &row.slice(s![index..]).pow2();
    }
    (diagonal - centers.covariance.variances(centers.points.view())).mapv(|own| own.max(0.0))
}

/// Fits each column of `targets` at these `rows` as the `model` was fitted, to the few digits that
/// a trial has.
fn fits(model: &Model, lambda: f64, rows: &Dataset, targets: &Matrix) -> Result<Vec<Model>> {
    let params = Params::new().center(false).method(model.method);
    let mut settings = Settings::new(&params, model.covariance.clone(), lambda).for_trial();

    let features = if model.method == Method::Exact {
        settings.solving.solver = tuned_solver(Tuned::ExactTable, rows.len(), lambda);
        settings.features(rows)?
    } else {
        model.feature_map()?.into_owned()
    };

    let most = (VALUES_PER_SOLVE / rows.len()).max(FEWEST_PER_SOLVE);
    let size = targets.ncols().div_ceil(targets.ncols().div_ceil(most));
    let task = Task::new("conditioning the draws", targets.ncols());
    let fit = |columns: Range<usize>| {
        let schema = Schema::numbered(rows.x.ncols(), columns.len());
        let rows = rows.with_targets(dense::owned(targets.slice(s![.., columns])));
        task.advance(rows.y.ncols());
        settings.fit_features(features.clone(), &rows, &schema)
    };
    parallel::pieces(targets.ncols(), size).map(fit).collect()
}

/// The predictions of the prior's functions at the rows `x`, each from its `neighbors`.
fn by_neighbors(prior: &PriorDraws, neighbors: &LocalVariance, x: View, seed: u64) -> Matrix {
    let predictors = neighbors.predictors(x);
    let mut needed = Vec::from_iter(predictors.iter().flatten().map(|own| own.0));
    needed.sort_unstable();
    needed.dedup();

    // A fitted row has the same noise in every block that needs it.
    let mut targets = prior.at(dense::take_rows(neighbors.rows.x.view(), &needed).view());
    for (mut values, &row) in targets.rows_mut().into_iter().zip(&needed) {
        let (rng, deviation) = (
            &mut stream(seed, "noise of paths", row),
            neighbors.noise(row).sqrt(),
        );
        values.map_inplace(|value| *value += deviation * random::normal(rng));
    }

    let mut predictions = Matrix::zeros((x.nrows(), targets.ncols()));
    for (mut sums, predictor) in predictions.rows_mut().into_iter().zip(predictors) {
        for (row, weight) in predictor {
            sums.scaled_add(
                weight,
                &targets.row(needed.partition_point(|&own| own < row)),
            );
        }
    }
    predictions
}

impl<'a> Paths<'a> {
    /// `count` paths of the leading member of a `model`, which has this `variance`.
    pub fn new(
        model: &'a Model,
        variance: &'a Variance,
        count: usize,
        rng: &mut Rng,
    ) -> Result<Self> {
        let features = &model.features;
        let origin = Matrix::zeros((1, model.covariance.dimension()));
        let seen = variance.shaped_rows(features).unwrap_or(origin.view());
        let prior = PriorDraws::new(&model.covariance, seen, variance.noise, count, rng);

        let update = match (&variance.posterior, &features.basis) {
            (Posterior::Neighbors(neighbors), _)
                if model.fast_sums.is_some() || features.lattice().is_some() =>
            {
                Update::Neighbors(neighbors, rng.next_u64())
            }
            (Posterior::Neighbors(neighbors), _) => {
                let rows = &neighbors.rows;
                let targets = observed(
                    &prior,
                    rows.x.view(),
                    variance.lambda / rows.all_weights(),
                    rng,
                );
                Update::Fits(fits(model, variance.lambda, rows, &targets)?)
            }
            (Posterior::Factor(factor), Basis::Kernels(centers)) if features.is_kernel_itself() => {
                let targets = observed(
                    &prior,
                    centers.points.view(),
                    noise_in(factor, centers),
                    rng,
                );
                Update::Exact(factor.solve(targets.t()))
            }
            (Posterior::Factor(factor) | Posterior::Both { factor, .. }, _) => {
                let mut coefficients =
                    random::normal_matrix(count, factor.size(), rng) * variance.lambda.sqrt();
                factor.back_substitute(coefficients.view_mut());
                Update::Coefficients(features.unmix(coefficients.view()))
            }
        };
        Ok(Self {
            model,
            variance,
            prior,
            update,
        })
    }

    /// Evaluates them at any number of blocks of encoded rows, for an amplitude of one. The result has
    /// a row for each row, and a column for each path.
    pub fn evaluator(&self) -> impl Fn(View) -> Matrix {
        let Model {
            covariance,
            features,
            ..
        } = self.model;
        let fitted = match &self.update {
            Update::Fits(fits) => Vec::from_iter(fits.iter().map(Model::fitted_functions)),
            Update::Exact(_) | Update::Neighbors(..) | Update::Coefficients(_) => Vec::new(),
        };

        move |x| {
            let shaped = self.model.shaped(x);
            let x = shaped.view();
            let prior = self.prior.at(x);
            match &self.update {
                Update::Exact(coefficients) => prior - features.evaluate(x, coefficients.view()),
                Update::Fits(_) => {
                    prior - dense::side_by_side(fitted.iter().map(|own| own(x)).collect())
                }
                Update::Neighbors(neighbors, seed) => {
                    prior - by_neighbors(&self.prior, neighbors, x, *seed)
                }
                Update::Coefficients(coefficients) => {
                    let share = self.variance.beyond_features(covariance, features, x)
                        / covariance.variances(x);
                    prior * share.sqrt().insert_axis(Axis(1))
                        + features.evaluate(x, coefficients.view())
                }
            }
        }
    }

    /// The variance of the function that the bars have at the rows `x`, if it is only a bound on that
    /// of the paths. Neighbours know nothing of the rows beyond them.
    pub fn bound(&self, x: View) -> Option<Array1<f64>> {
        let neighbors = self
            .variance
            .posterior
            .neighbors()
            .filter(|_| matches!(self.update, Update::Fits(_)))?;
        Some(neighbors.at(self.model.shaped(x).view()))
    }
}
