//! The parameters of a fit as the user gives them: possibly incomplete, and not yet checked.
//!
//! This file has the builder. `check` has the rules that parameters must meet, and the ways
//! to fit them are in `api`.

use std::sync::Arc;

use super::bandwidths::UNUSED;
use super::bars::Calibration;
use super::geometry::Geometry;
use super::likelihood::{Family, Likelihood};
use super::link::Link;
use super::members::Member;
use super::odds::Odds;
use super::series::Parts;
use super::settings::Settings;
use super::term::Term;
use crate::data::Rows;
use crate::data::schema::Schema;
use crate::error::{Result, refuse};
use crate::features::own::{Own, Sampler};
use crate::features::{Embedding, Method, Options};
use crate::kernel::{Band, Kernel};
use crate::read::Kind;
use crate::solve::{Loss, Solver, SolverOptions};

/// The parameters of a fit. The kernel, σ, λ, the method and s are tuned unless they are set.
///
/// # Objective
/// A regression minimises Σᵢ wᵢ (f(xᵢ) − yᵢ)² + λ‖f‖², which for unit weights is the system
/// (K + λI)α = y. [`Loss::Brier`] does the same for an indicator of each class. The other
/// classifiers minimise Σᵢ wᵢ loss(f(xᵢ), yᵢ) + λ‖f‖²/2. The norm is that of the kernel, or of its
/// approximation by the method. Counts, amounts and shares have their deviance in place of the square.
/// No sum is divided by the number of rows.
///
/// # Defaults
/// | parameter | unless it is set |
/// |---|---|
/// | [`kernel`](Self::kernel) | tuned along with σ, or Gaussian if σ is set |
/// | [`sigma`](Self::sigma), [`lambda`](Self::lambda) | tuned |
/// | [`term`](Self::term), [`link`](Self::link) | found along with the kernel |
/// | [`method`](Self::method), [`s`](Self::s) | chosen to suit the data |
/// | [`loss`](Self::loss) | [`Loss::Squared`], or tuned for classes, counts, amounts and shares |
/// | [`embedding`](Self::embedding) | [`Embedding::Pair`] |
/// | [`solver`](Self::solver) | [`Solver::Auto`] |
/// | [`center`](Self::center), [`learn_geometry`](Self::learn_geometry), [`average`](Self::average) | `true` |
/// | [`standardize`](Self::standardize), [`std`](Self::std) | `false` |
/// | [`seed`](Self::seed) | 0 |
///
/// # Errors
/// Setting a parameter never fails. They are checked together by [`fit`](Self::fit), which lists
/// the errors.
///
/// # Example
/// ```
/// use rff::ndarray::{Array1, Array2, array};
/// use rff::{Method, Params};
///
/// let x = Array2::from_shape_fn((500, 1), |(i, _)| i as f64 / 100.0);
/// let y: Array1<f64> = x.column(0).mapv(f64::sin);
/// let model = Params::new().sigma(1.0).lambda(1e-6).method(Method::Classical).s(100).fit(x.view(), y.view())?;
///
/// let prediction = model.predict(array![[2.0]].view())?;
/// assert!((prediction[[0, 0]] - 2f64.sin()).abs() < 1e-3);
/// # Ok::<(), rff::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Params {
    pub(crate) kernel: Option<Kernel>,
    pub(crate) bands: Vec<Band>,
    /// One value, or one for each input.
    pub(crate) sigma: Option<Vec<f64>>,
    /// The terms of a sum, in place of the three fields above.
    pub(crate) terms: Vec<Term>,
    pub(crate) link: Option<Link>,
    pub(crate) standardize: bool,
    pub(crate) lambda: Option<f64>,
    pub(crate) center: bool,
    pub(crate) method: Method,
    pub(crate) s: Option<usize>,
    /// The options of the methods.
    pub(crate) options: Options,
    pub(crate) solving: SolverOptions,
    pub(crate) loss: Loss,
    /// Whether `loss` is only a default. Tuning may then change it.
    pub(crate) is_loss_open: bool,
    pub(crate) huber_threshold: Option<f64>,
    pub(crate) learns_geometry: bool,
    pub(crate) may_average: bool,
    pub(crate) seed: u64,
    /// Whether the fit must be a sum over rows, which keeps `auto` from choosing `exact`.
    pub(crate) shardable: bool,
    /// These five are those of an earlier fit with these settings, from its record.
    pub(crate) geometry: Option<Geometry>,
    pub(crate) odds: Option<Odds>,
    pub(crate) likelihood: Option<Likelihood>,
    pub(crate) calibration: Vec<Calibration>,
    pub(crate) members: Vec<Member>,
    /// The share of many series that this run weighs, or what other runs have weighed.
    pub(crate) parts: Arc<Parts>,
    /// Whether to fit as a textbook does: in double precision, with error bars from the Cholesky
    /// factor alone and jitter whenever λ is tiny. The studies show each method that way.
    pub(crate) is_textbook: bool,
}

impl Default for Params {
    fn default() -> Self {
        Self::new()
    }
}

impl Params {
    /// A regression with everything left to tuning.
    pub fn new() -> Self {
        Self {
            kernel: None,
            bands: Vec::new(),
            sigma: None,
            terms: Vec::new(),
            link: None,
            standardize: false,
            lambda: None,
            center: true,
            method: Method::Auto,
            s: None,
            options: Options::default(),
            solving: SolverOptions::default(),
            loss: Loss::Squared,
            is_loss_open: true,
            huber_threshold: None,
            learns_geometry: true,
            geometry: None,
            odds: None,
            likelihood: None,
            seed: 0,
            shardable: false,
            calibration: Vec::new(),
            may_average: true,
            members: Vec::new(),
            parts: Arc::default(),
            is_textbook: false,
        }
    }

    /// The kernel. By default it is tuned along with σ, and is Gaussian if σ is set.
    ///
    /// The bandwidths of [`Kernel::Sinc`] and [`Kernel::SpectralMixture`] are not tuned, so they
    /// need σ too.
    pub fn kernel(mut self, kernel: Kernel) -> Self {
        self.kernel = Some(kernel);
        self
    }

    /// Adds a peak to the spectrum of a sinc or spectral-mixture kernel. The latter needs at least
    /// one.
    ///
    /// `frequency` is the peak's centre, in cycles for each unit of the inputs. `weight` is its
    /// share of the spectrum, and `width` a multiple of 1/σ. Those two must be positive.
    pub fn band(mut self, frequency: f64, weight: f64, width: f64) -> Self {
        self.bands.push(Band {
            frequency,
            weight,
            width,
        });
        self
    }

    /// One positive bandwidth σ for all inputs, in their own units. By default the bandwidths are
    /// tuned.
    pub fn sigma(self, sigma: f64) -> Self {
        self.sigmas(&[sigma])
    }

    /// A positive bandwidth for each input, in its own units.
    pub fn sigmas(mut self, sigmas: &[f64]) -> Self {
        self.sigma = Some(sigmas.to_vec());
        self
    }

    /// Adds a term to a sum of kernels, which takes the place of [`kernel`](Self::kernel),
    /// [`sigma`](Self::sigma) and [`band`](Self::band).
    pub fn term(mut self, term: Term) -> Self {
        self.terms.push(term);
        self
    }

    /// Whether a regression fits the targets or their logarithms. By default that is tuned if the
    /// kernel is. Otherwise it fits the targets. A loss for counts, amounts or shares has a link of its
    /// own, and with [`Link::Identity`] its mean is fitted by least squares.
    pub fn link(mut self, link: Link) -> Self {
        self.link = Some(link);
        self
    }

    /// Whether σ is given in standard deviations of each input. The default is `false`.
    pub fn standardize(mut self, standardize: bool) -> Self {
        self.standardize = standardize;
        self
    }

    /// The weight λ of the penalty: scikit-learn's `alpha` for a regression, and its 1/`C` for a
    /// classifier. By default it is tuned.
    ///
    /// A regression takes zero or more, and adds a little if that is too small for a stable solve.
    /// A classifier needs more than zero.
    pub fn lambda(mut self, lambda: f64) -> Self {
        self.lambda = Some(lambda);
        self
    }

    /// Whether predictions far from the data return to the targets' means, or for the logistic loss
    /// to the classes' base rates. Otherwise they return to zero, or to equal odds. The default is
    /// `true`. The hinge loss ignores it.
    pub fn center(mut self, center: bool) -> Self {
        self.center = center;
        self
    }

    /// How the kernel is represented. The default is [`Method::Auto`].
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// A method of your own, in place of [`method`](Self::method). Any σ and λ that are left open are
    /// tuned for exact regression with one kernel, which is Gaussian unless it is set.
    pub fn sampler(mut self, sampler: impl Sampler + 'static) -> Self {
        self.options.own = Some(Own::Sampler(Arc::new(sampler)));
        self.method(Method::Own)
    }

    /// The number of frequencies or landmarks, from 1 to 1,000,000. More approximate the kernel
    /// better, and take longer. By default it is chosen to suit the data.
    pub fn s(mut self, s: usize) -> Self {
        self.s = Some(s);
        self
    }

    /// How sampled frequencies become columns. The default is [`Embedding::Pair`].
    pub fn embedding(mut self, embedding: Embedding) -> Self {
        self.options.embedding = embedding;
        self
    }

    /// How a regression's linear system is solved. The default is [`Solver::Auto`].
    pub fn solver(mut self, solver: Solver) -> Self {
        self.solving.solver = Some(solver);
        self
    }

    /// The loss. By default it is tuned: for a frame's classes, and for a target of counts, amounts or
    /// shares. Otherwise it is [`Loss::Squared`]. With [`Loss::Hinge`], [`Loss::Logistic`] or
    /// [`Loss::Brier`] the target is classified, and an array of targets holds class indices 0, 1, 2, …
    pub fn loss(mut self, loss: Loss) -> Self {
        self.loss = loss;
        self.is_loss_open = false;
        self
    }

    /// The size of error past which [`Loss::Huber`] stops squaring, in the units of the fit. By
    /// default it is 1.345 robust standard deviations of the errors on held-out rows.
    pub fn huber_threshold(mut self, threshold: f64) -> Self {
        self.huber_threshold = Some(threshold);
        self
    }

    /// Whether tuning may warp the inputs of a table and map them linearly, where it also tunes σ.
    /// The default is `true`.
    pub fn learn_geometry(mut self, learn: bool) -> Self {
        self.learns_geometry = learn;
        self
    }

    /// Whether tuning may make the model an average of several members, where the rows are too few
    /// to choose one. It does so only if the kernel, λ and the method are all left open. The
    /// default is `true`.
    pub fn average(mut self, average: bool) -> Self {
        self.may_average = average;
        self
    }

    /// Whether to keep what [`Model::predict_std`](crate::Model::predict_std) needs. The default is
    /// `false`. It is for regression only, and does not change the predictions.
    pub fn std(mut self, std: bool) -> Self {
        self.solving.std = Some(std);
        self
    }

    /// The seed of every random choice. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// The parameters for data with these columns: with a loss that suits the target, and any
    /// recorded geometry matched to the inputs.
    pub(crate) fn for_columns(&self, schema: &Schema) -> Result<Self> {
        let mut params = self.clone();
        let has_classes = !schema.classes().is_empty();
        if !has_classes && !self.loss.is_regression() {
            // With such a loss, a table's target would have been read as classes.
            refuse!("synthetic data have no classes. Drop `loss`.");
        }
        if params.is_loss_open && has_classes {
            params.loss = Loss::Logistic;
        }
        if let Some(geometry) = &mut params.geometry {
            *geometry = geometry.for_columns(schema.encoded_names());
        }
        Ok(params)
    }

    /// The same parameters with the covariance, the link and λ of some `settings`.
    pub(crate) fn with_kernel_of(self, settings: &Settings, schema: &Schema) -> Self {
        Self {
            kernel: None,
            sigma: None,
            bands: Vec::new(),
            terms: Term::all_of(&settings.covariance, schema),
            // Those bandwidths are in the inputs' own units already.
            standardize: false,
            geometry: settings.geometry.clone(),
            members: Vec::new(),
            ..self.link(settings.link).lambda(settings.lambda)
        }
    }

    /// Whether tuning may add terms and drop them.
    pub(crate) fn are_terms_open(&self) -> bool {
        self.kernel.is_none() && self.sigma.is_none() && self.terms.is_empty()
    }

    /// Whether tuning may make an average. Its members are exact fits of least squares, so nothing
    /// that was asked for may rule those out.
    pub(crate) fn is_average_open(&self) -> bool {
        let is_plain = self.method == Method::Auto
            && self.s.is_none()
            && self.solving.solver() == Solver::Auto
            && self.options.extent.is_none()
            && !self.wants_sampler();
        let is_open = self.are_terms_open() && self.lambda.is_none();
        let suits_loss =
            matches!(self.loss, Loss::Squared | Loss::Brier) || Family::of(self.loss).is_some();
        self.may_average && is_plain && is_open && suits_loss && self.center && !self.shardable
    }

    /// An embedding or a projection only means something with sampled frequencies.
    pub(crate) fn wants_sampler(&self) -> bool {
        self.options.embedding != Embedding::default() || self.options.projection.is_some()
    }

    /// Whether tuning chooses the terms, and the method takes any that it may choose.
    pub(crate) fn may_have_any_terms(&self) -> bool {
        self.are_terms_open()
            && !self.wants_sampler()
            && matches!(self.method, Method::Auto | Method::Exact | Method::Nystrom)
    }

    /// The bandwidths, if they were given: one for each input of the schema, in its own units.
    pub(crate) fn given_sigma(&self, rows: &dyn Rows, schema: &Schema) -> Option<Vec<f64>> {
        let given = self.sigma.as_ref()?;

        let mut sigmas = Vec::new();
        for (index, span) in schema.spans().into_iter().enumerate() {
            // A single value serves every input.
            let mut sigma = given[index % given.len()];
            if !schema.inputs[index].has_distances() {
                sigma = UNUSED;
            }
            // The indicator columns of a text input have no unit to take out.
            if self.standardize && schema.inputs[index].kind != Kind::Text {
                sigma *= rows.summary().inputs[span.start].unit();
            }
            sigmas.push(sigma);
        }
        Some(sigmas)
    }
}
