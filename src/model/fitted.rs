//! A fitted model, and what it can say about new rows.

use std::borrow::Cow;
use std::fmt;

use ndarray::{Array1, Array2, ArrayView2};
use serde::{Deserialize, Serialize};

use super::variance::Variance;
use crate::data::schema::Schema;
use crate::error::{Result, refuse};
use crate::features::{Basis, Features, Method, Mixing};
use crate::kernel::{Covariance, Kernel};
use crate::numeric::{Matrix, View, dense};
use crate::solve::{Loss, best_class, probabilities};
use crate::text::counted;

/// How a fit went.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Report {
    pub rows: usize,
    /// On the rows that were fitted: the RMSE of each target, or the accuracy.
    pub train: Vec<f64>,
    pub route: String,
    pub jitter: f64,
    pub warnings: Vec<String>,
}

/// A fitted model, from [`Params::fit`](crate::Params::fit) or [`Model::load`].
///
/// Every method takes a matrix with a column for each of [`Model::inputs`], and fails if the number of columns
/// differs or a value is not finite.
///
/// ```
/// use rff::ndarray::{Array2, array};
/// use rff::{Loss, Model, Params};
///
/// let x = Array2::from_shape_fn((60, 1), |(i, _)| i as f64 / 10.0 - 3.0);
/// let classes = x.mapv(|x| f64::from(x.abs() < 1.0));
/// let model = Params::new().loss(Loss::Logistic).sigma(1.0).lambda(0.01).fit(x.view(), classes.view())?;
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("model.safetensors");
/// model.save(&path)?;
/// let probabilities = Model::load(&path)?.predict_probabilities(array![[0.0], [2.5]].view())?;
/// assert!(probabilities[[0, 1]] > 0.9 && probabilities[[1, 0]] > 0.9);
/// # Ok::<(), rff::Error>(())
/// ```
#[derive(Clone)]
pub struct Model {
    pub(crate) schema: Schema,
    pub(crate) covariance: Covariance,
    pub(crate) lambda: f64,
    pub(crate) method: Method,
    pub(crate) loss: Loss,
    pub(crate) features: Features,
    /// Of the basis functions, a row for each target or score.
    pub(crate) coefficients: Matrix,
    pub(crate) offsets: Array1<f64>,
    pub(crate) variance: Option<Variance>,
    pub(crate) report: Report,
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut model = f.debug_struct("Model");
        model
            .field("kernel", &self.kernel())
            .field("sigmas", &self.sigmas())
            .field("lambda", &self.lambda);
        model
            .field("method", &self.method)
            .field("s", &self.s())
            .finish_non_exhaustive()
    }
}

pub(super) fn check_finite(values: View, name: &str) -> Result<()> {
    match values.indexed_iter().find(|(_, value)| !value.is_finite()) {
        Some(((row, column), value)) => {
            refuse!("{name}[{row}, {column}] is {value}. Every value must be finite.")
        }
        None => Ok(()),
    }
}

/// Results only stop being finite where an input is so large that its distances overflow.
pub fn finite(values: Matrix) -> Result<Matrix> {
    if !values.iter().all(|value| value.is_finite()) {
        refuse!("an input is too large to compute with. Check the rows for values near 1e308.");
    }
    Ok(values)
}

impl Model {
    /// The kernel, as given or tuned.
    pub fn kernel(&self) -> Kernel {
        self.covariance.kernel
    }

    /// The bandwidth of each input, in its own units.
    pub fn sigmas(&self) -> &[f64] {
        &self.covariance.sigma
    }

    /// λ, as given or tuned.
    pub fn lambda(&self) -> f64 {
        self.lambda
    }

    /// The method: never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.method
    }

    /// The number of frequencies or landmarks. For the exact method, the number of rows.
    pub fn s(&self) -> usize {
        self.features.s()
    }

    /// The name of each input. A text column of a table is an indicator named `column=level` for each level.
    pub fn inputs(&self) -> Vec<String> {
        self.schema.encoded_names()
    }

    /// The label of each class. There are none in a regression.
    pub fn classes(&self) -> &[String] {
        self.schema.classes()
    }

    /// What the fit had to warn of, such as jitter added to λ or a solve that did not converge.
    pub fn warnings(&self) -> &[String] {
        &self.report.warnings
    }

    fn check(&self, x: View) -> Result<()> {
        if x.ncols() != self.covariance.dimension() {
            refuse!(
                "x has {}, and the model has {}.",
                counted(x.ncols(), "column"),
                counted(self.covariance.dimension(), "input")
            );
        }
        check_finite(x, "x")
    }

    /// The fitted functions, with whatever they compute once ready for many blocks of rows.
    pub(crate) fn scorer(&self) -> impl Fn(View) -> Result<Matrix> {
        let evaluate = self.features.evaluator(self.coefficients.view());
        move |x| finite(evaluate(x) + &self.offsets)
    }

    /// Scores as predictions: themselves, or for a classifier the index of the best class.
    pub(crate) fn decide(&self, scores: Matrix) -> Matrix {
        match self.loss {
            Loss::Squared => scores,
            _ => dense::matrix(
                dense::rows(&scores)
                    .map(|scores| best_class(scores) as f64)
                    .collect(),
                1,
            ),
        }
    }

    pub(crate) fn class_probabilities(&self, scores: &Matrix) -> Matrix {
        let mut out = Matrix::zeros((scores.nrows(), self.classes().len()));
        dense::rows(scores)
            .zip(dense::rows_mut(&mut out))
            .for_each(|(scores, out)| probabilities(scores, out));
        out
    }

    /// A column for each target or, for a classifier, one column of indices into [`Self::classes`].
    pub fn predict(&self, x: ArrayView2<f64>) -> Result<Array2<f64>> {
        Ok(self.decide(self.scores(x)?))
    }

    /// The fitted functions. A classifier of two classes has one, positive for the second; of more, one for each.
    pub fn scores(&self, x: ArrayView2<f64>) -> Result<Array2<f64>> {
        self.check(x)?;
        self.scorer()(x)
    }

    /// A column for each class. Fails unless the loss was [`Loss::Logistic`].
    pub fn predict_probabilities(&self, x: ArrayView2<f64>) -> Result<Array2<f64>> {
        if self.loss != Loss::Logistic {
            refuse!("only a model fitted with the logistic loss gives probabilities.");
        }
        Ok(self.class_probabilities(&self.scores(x)?))
    }

    /// The Gaussian-process standard deviation of a new observation, noise included, with a column for each
    /// target and in its units. Fails unless the model was fitted with [`Params::std`](crate::Params::std).
    pub fn predict_std(&self, x: ArrayView2<f64>) -> Result<Array2<f64>> {
        let Some(variance) = &self.variance else {
            refuse!(
                "the model was fitted without what standard deviations need. Fit it again with --std."
            );
        };
        self.check(x)?;
        finite(variance.deviations(&self.features, x))
    }

    /// Features whose inner products approximate the kernel. A saved model may need its landmarks whitened again.
    pub(crate) fn feature_map(&self) -> Result<Cow<'_, Features>> {
        match (&self.features.basis, &self.features.mixing) {
            (Basis::Kernels(centers), Mixing::None) => {
                Features::whitened(centers.clone()).map(Cow::Owned)
            }
            _ => Ok(Cow::Borrowed(&self.features)),
        }
    }

    /// The feature matrix Z, for which ZZᵀ approximates the kernel matrix.
    pub fn transform(&self, x: ArrayView2<f64>) -> Result<Array2<f64>> {
        self.check(x)?;
        let features = self.feature_map()?;
        let way_out = "Transform fewer rows at a time.";
        crate::numeric::memory::require(
            x.nrows() as f64 * features.basis_width() as f64,
            "the feature matrix",
            way_out,
        )?;
        finite(features.matrix(x))
    }
}
