//! A fitted model, and what it can say about new rows.

use std::borrow::Cow;
use std::fmt;

use ndarray::{Array1, Array2, ArrayView2, CowArray, Ix2};
use serde::{Deserialize, Serialize};

use super::arrays::Arrays;
use super::average::Average;
use super::bars::Variance;
use super::class_scores::{best_classes, class_probabilities};
use super::deviance::ln_exposures;
use super::domain::Domain;
use super::geometry::Geometry;
use super::likelihood::Likelihood;
use super::link::Link;
use super::odds::Odds;
use super::term::Term;
use crate::data::schema::Schema;
use crate::error::{Result, refuse};
use crate::features::{Basis, F32Waves, Features, Method, Mixing};
use crate::kernel::{Covariance, FastSums, Kernel, KernelCenters, Shape};
use crate::numeric::{Matrix, View, memory};
use crate::solve::Loss;
use crate::text::counted;

/// How a fit went. It is saved with the model.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Report {
    pub rows: usize,
    /// On the rows that were fitted: the RMSE of each target, or the accuracy.
    pub train: Vec<f64>,
    /// How it was solved, in words.
    pub route: String,
    /// What had to be added to λ for the solve to be stable.
    pub jitter: f64,
    pub warnings: Vec<String>,
}

/// A fitted model, from [`Params::fit`](crate::Params::fit) or [`Model::load`].
///
/// A tuned model may be a weighted average of several [members](Model::member_weights). Its kernel,
/// bandwidths, terms, link, λ and features are then those of the leading member.
///
/// A method that takes rows `x` needs the shape (n, inputs), with a column for each of
/// [`Model::inputs`], and gives a row for each row.
///
/// # Errors
/// Those methods fail with [`ErrorKind::Input`](crate::ErrorKind::Input) if `x` has another number
/// of columns, or a value that is not finite or is so large that its distances overflow.
///
/// # Example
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
    pub(crate) geometry: Option<Geometry>,
    pub(crate) covariance: Covariance,
    /// What [`Self::sigmas`] lends out.
    pub(crate) sigmas: Vec<f64>,
    pub(crate) lambda: f64,
    pub(crate) method: Method,
    pub(crate) loss: Loss,
    pub(crate) features: Features,
    /// The coefficients of the basis functions, a row for each target or score.
    pub(crate) coefficients: Matrix,
    /// The constant that is added to each target or score.
    pub(crate) offsets: Array1<f64>,
    pub(crate) link: Link,
    /// What is added to each fitted function before the link is undone, to give a mean.
    pub(crate) mean_shifts: Array1<f64>,
    /// What turns the fitted indicators of classes into scores.
    pub(crate) odds: Option<Odds>,
    /// That of counts, amounts or shares.
    pub(crate) likelihood: Option<Likelihood>,
    /// Whether the basis is evaluated in single precision, which the fit found to be enough.
    pub(crate) is_single_precision: bool,
    /// If the basis is evaluated by fast sums, as it was when it was fitted, the indices of any
    /// terms that are on landmarks.
    pub(crate) fast_sums: Option<Vec<usize>>,
    /// Files of the first release have none.
    pub(crate) domain: Option<Domain>,
    /// A few of the fitted rows, from which predictions are explained.
    pub(crate) background: Option<Matrix>,
    pub(crate) variance: Option<Variance>,
    pub(crate) report: Report,
    /// Any other members. The fields above are those of the leading one.
    pub(crate) average: Average,
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("kernel", &self.kernel())
            .field("sigmas", &self.sigmas())
            .field("lambda", &self.lambda)
            .field("method", &self.method)
            .field("s", &self.s())
            .finish_non_exhaustive()
    }
}

/// Refuses an array of the user's that holds a NaN or an infinity, and says where.
pub fn check_finite(values: View, name: &str) -> Result<()> {
    match values.indexed_iter().find(|(_, value)| !value.is_finite()) {
        Some(((row, column), value)) => {
            refuse!("{name}[{row}, {column}] is {value}. Every value must be finite.")
        }
        None => Ok(()),
    }
}

/// Passes on results that are all finite. From finite inputs, only an overflow gives any other: of
/// their distances, or of a trend or a log link that is taken very far.
pub fn finite(values: Matrix) -> Result<Matrix> {
    if !values.iter().all(|value| value.is_finite()) {
        refuse!(
            "an input is too large to compute with. Check the rows for values far beyond the \
             fitted ones."
        );
    }
    Ok(values)
}

impl Model {
    /// The kernel, as given or tuned. For a sum it is that of the leading term: the kernel with the
    /// most weight or, if there is none, the Gaussian envelope of a cycle.
    pub fn kernel(&self) -> Kernel {
        self.covariance.leading().kernel
    }

    /// The bandwidth of each input, in its own units. For a sum they are those of the leading term,
    /// with 10³⁰ for an input that it does not use. If the model [has a
    /// geometry](Self::has_geometry), they apply after it.
    pub fn sigmas(&self) -> &[f64] {
        &self.sigmas
    }

    /// The terms of the covariance, with nothing left open. A single kernel is one term.
    pub fn terms(&self) -> Vec<Term> {
        Term::all_of(&self.covariance, &self.schema)
    }

    /// The weight of each member, the leading one first. They add up to one. The fixed set of
    /// kernels for short series counts as one member, which is the last.
    pub fn member_weights(&self) -> Vec<f64> {
        let average = &self.average;
        let leading = average
            .fixed_set_alone()
            .is_none()
            .then(|| average.leading_weight());
        let members = average.members.iter().map(|own| own.0);
        let of_set = average.fixed_set.iter().map(|set| set.weight);
        leading.into_iter().chain(members).chain(of_set).collect()
    }

    /// Whether tuning warped the inputs or mapped them linearly, before the kernel sees them.
    pub fn has_geometry(&self) -> bool {
        self.geometry.is_some()
    }

    /// The loss, as given or tuned.
    pub fn loss(&self) -> Loss {
        self.loss
    }

    /// Whether the targets, their logarithms or their logits were fitted.
    pub fn link(&self) -> Link {
        self.link
    }

    /// λ, as given or tuned.
    pub fn lambda(&self) -> f64 {
        self.lambda
    }

    /// The method, as given or chosen. It is never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.method
    }

    /// The number of frequencies or landmarks. For the exact method, the number of rows.
    pub fn s(&self) -> usize {
        self.features.s()
    }

    /// The name of each input. A text column of a table is an indicator named `column=level` for
    /// each level.
    pub fn inputs(&self) -> Vec<String> {
        self.arrays().names()
    }

    /// How the user's arrays stand for the encoded columns.
    fn arrays(&self) -> Arrays<'_> {
        Arrays(&self.schema)
    }

    /// The label of each class. There are none in a regression.
    pub fn classes(&self) -> &[String] {
        self.schema.classes()
    }

    /// What the fit had to warn of, such as jitter added to λ or a solve that did not converge.
    pub fn warnings(&self) -> &[String] {
        &self.report.warnings
    }

    /// The predictions: a column for each target or, for a classifier, one column of indices into
    /// [`Self::classes`].
    ///
    /// # Errors
    /// If `x` is not [as the model needs it](Model#errors).
    pub fn predict(&self, x: ArrayView2<f64>) -> Result<Array2<f64>> {
        Ok(self.decide(self.scores(x)?))
    }

    /// The fitted functions f(x), a column each. In a regression they are the predictions. A
    /// classifier of two classes has one, which is positive for the second class. With more
    /// classes, each has its own.
    ///
    /// # Errors
    /// If `x` is not [as the model needs it](Model#errors).
    pub fn scores(&self, x: ArrayView2<f64>) -> Result<Array2<f64>> {
        self.scorer()(self.encoded(x)?.view())
    }

    /// The probability of each of [`Self::classes`], a column each.
    ///
    /// # Errors
    /// If the loss was neither [`Loss::Logistic`] nor [`Loss::Brier`], or `x` is not [as the model
    /// needs it](Model#errors).
    pub fn predict_probabilities(&self, x: ArrayView2<f64>) -> Result<Array2<f64>> {
        if !self.loss.gives_probabilities() {
            refuse!(
                "only a model fitted with the logistic loss or the Brier loss gives probabilities."
            );
        }
        Ok(class_probabilities(&self.scores(x)?))
    }

    /// The feature matrix Z, for which ZZᵀ approximates the kernel matrix of `x`.
    ///
    /// # Errors
    /// If Z needs more memory than the machine has, or `x` is not [as the model needs
    /// it](Model#errors).
    pub fn transform(&self, x: ArrayView2<f64>) -> Result<Array2<f64>> {
        let x = self.encoded(x)?;
        let features = self.feature_map()?;
        memory::require(
            x.nrows() as f64 * features.basis_width() as f64,
            "the feature matrix",
            "Transform fewer rows at a time.",
        )?;
        finite(features.matrix(self.shaped(x.view()).view()))
    }

    /// The encoded columns of the user's rows `x`, if those are as the model needs them.
    pub(crate) fn encoded<'a>(&self, x: View<'a>) -> Result<CowArray<'a, f64, Ix2>> {
        let inputs = self.arrays().width();
        if x.ncols() != inputs {
            refuse!(
                "x has {}, and the model has {}.",
                counted(x.ncols(), "column"),
                counted(inputs, "input")
            );
        }
        check_finite(x, "x")?;
        Ok(self.arrays().encoded(x))
    }

    /// The rows as the kernel sees them.
    pub(crate) fn shaped<'a>(&self, x: View<'a>) -> CowArray<'a, f64, Ix2> {
        match &self.geometry {
            Some(geometry) => geometry.apply(x).into(),
            None => x.into(),
        }
    }

    /// Evaluates the leading member's functions, in the units of its fit, at any number of blocks
    /// of rows. A lattice or multipole sums are prepared once.
    pub(crate) fn fitted_functions(&self) -> impl Fn(View) -> Matrix + Sync {
        let has_trend = (self.covariance.factors()).any(|own| matches!(own.shape, Shape::Trend(_)));
        let evaluate: Box<dyn Fn(View) -> Matrix + Sync> = match &self.features.basis {
            Basis::Kernels(centers) if let Some(on_landmarks) = &self.fast_sums => {
                let sums = FastSums::new(&self.covariance, centers.points.view(), on_landmarks);
                Box::new(sums.evaluator(self.coefficients.view()))
            }
            // A trend was never rounded in the fit, which so has not shown that it may be.
            Basis::Kernels(centers) if self.is_single_precision && !has_trend => {
                let f32_centers = KernelCenters::in_f32(&self.covariance, centers.points.view());
                Box::new(move |x| f32_centers.evaluate(x, self.coefficients.view()))
            }
            Basis::Waves(_)
                if self.is_single_precision
                    && let Some(waves) = F32Waves::new(&self.features) =>
            {
                Box::new(move |x| waves.evaluate(x, self.coefficients.view()))
            }
            Basis::Kernels(_) | Basis::Waves(_) | Basis::Listed(_) => {
                Box::new(self.features.evaluator(self.coefficients.view()))
            }
        };
        let of_new_levels = self.shifts_for_new_levels();

        move |x| {
            let shaped = self.shaped(x);
            let values = evaluate(shaped.view()) + &self.offsets;
            match &of_new_levels {
                Some(shifts) => values + ln_exposures(&self.schema, x) + shifts(shaped.view()),
                None => values,
            }
        }
    }

    /// From values of the fitted functions to [`Self::scores`].
    pub(crate) fn unlinked(&self, fitted: Matrix) -> Result<Matrix> {
        finite(self.unlinked_or_overflowed(fitted))
    }

    /// The same, for a caller that looks at each row itself.
    pub(crate) fn unlinked_or_overflowed(&self, fitted: Matrix) -> Matrix {
        match (&self.odds, self.link) {
            (Some(odds), _) => odds.scores(fitted),
            (None, Link::Identity) => match self.likelihood {
                Some(own) => fitted.mapv_into(|score| own.family.bent(score, own.margin).0),
                None => fitted,
            },
            (None, link) => (fitted + &self.mean_shifts).mapv_into(|score| link.undo(score)),
        }
    }

    /// As [`Self::scores`], for many blocks of rows that are known to be valid.
    pub(crate) fn scorer(&self) -> impl Fn(View) -> Result<Matrix> {
        let predict = self.predictor();
        move |x| finite(predict(x, None).scores)
    }

    /// The predictions for `scores`: the scores themselves, or for a classifier the index of the
    /// best class.
    pub(crate) fn decide(&self, scores: Matrix) -> Matrix {
        if self.loss.is_regression() {
            scores
        } else {
            best_classes(&scores)
        }
    }

    /// Features whose inner products approximate the kernel.
    pub(crate) fn feature_map(&self) -> Result<Cow<'_, Features>> {
        // An exact regression never whitened its landmarks, and a saved Nyström model may have left
        // the factor out.
        if let Basis::Kernels(centers) = &self.features.basis
            && matches!(self.features.mixing, Mixing::None)
        {
            return Ok(Cow::Owned(Features::whitened(centers.clone())?));
        }
        Ok(Cow::Borrowed(&self.features))
    }
}
