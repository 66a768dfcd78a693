//! The parameters of a fit as the user gives them: possibly incomplete, and not yet checked.

use ndarray::{ArrayView, ArrayView1, ArrayView2, Dimension};

use super::{Model, tune};
use crate::data::schema::Schema;
use crate::data::table::Kind;
use crate::data::{Dataset, Rows};
use crate::error::{Result, refuse};
use crate::features::{Embedding, Method, Options};
use crate::kernel::{Band, Kernel};
use crate::numeric::{Matrix, dense};
use crate::solve::{Loss, Solver, SolverOptions};
use crate::text::{counted, grouped, listed, name_of};

/// The most frequencies or landmarks that can be asked for.
pub const MOST_S: usize = 1_000_000;

/// The parameters of a fit. The kernel, σ, λ, the method and s are tuned unless they are set.
///
/// A regression minimises Σᵢ wᵢ (f(xᵢ) − yᵢ)² + λ‖f‖², which for unit weights is the system (K + λI)α = y.
/// A classifier minimises Σᵢ wᵢ loss(f(xᵢ), yᵢ) + λ‖f‖²/2.
///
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
    pub(crate) sigma: Option<Vec<f64>>,
    pub(crate) standardize: bool,
    pub(crate) lambda: Option<f64>,
    pub(crate) center: bool,
    pub(crate) method: Method,
    pub(crate) s: Option<usize>,
    pub(crate) options: Options,
    pub(crate) solving: SolverOptions,
    pub(crate) loss: Loss,
    pub(crate) seed: u64,
    /// Whether the fit must be a sum over rows, which keeps `auto` from choosing `exact`.
    pub(crate) shardable: bool,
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
            standardize: false,
            lambda: None,
            center: true,
            method: Method::Auto,
            s: None,
            options: Options::default(),
            solving: SolverOptions::default(),
            loss: Loss::Squared,
            seed: 0,
            shardable: false,
        }
    }

    /// The kernel. If σ is set and this is not, it is Gaussian.
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self {
            kernel: Some(kernel),
            ..self
        }
    }

    /// Adds a peak to the spectrum of a sinc or spectral-mixture kernel: its centre in cycles for each unit of
    /// the inputs, its share, and its width as a multiple of 1/σ.
    pub fn band(mut self, frequency: f64, weight: f64, width: f64) -> Self {
        self.bands.push(Band {
            frequency,
            weight,
            width,
        });
        self
    }

    /// One bandwidth for all inputs, in their own units.
    pub fn sigma(self, sigma: f64) -> Self {
        self.sigmas(&[sigma])
    }

    /// One bandwidth for each input.
    pub fn sigmas(self, sigmas: &[f64]) -> Self {
        Self {
            sigma: Some(sigmas.to_vec()),
            ..self
        }
    }

    /// Whether σ is given in standard deviations of each input. The default is no.
    pub fn standardize(self, standardize: bool) -> Self {
        Self {
            standardize,
            ..self
        }
    }

    /// λ: scikit-learn's `alpha` for a regression, and its 1/`C` for a classifier.
    pub fn lambda(self, lambda: f64) -> Self {
        Self {
            lambda: Some(lambda),
            ..self
        }
    }

    /// Whether to fit the targets less their means, or the log odds less the base rates'. The default is yes.
    pub fn center(self, center: bool) -> Self {
        Self { center, ..self }
    }

    /// The method. The default is [`Method::Auto`].
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The number of frequencies or landmarks.
    pub fn s(self, s: usize) -> Self {
        Self { s: Some(s), ..self }
    }

    /// How sampled frequencies become columns. The default is [`Embedding::Pair`].
    pub fn embedding(mut self, embedding: Embedding) -> Self {
        self.options.embedding = embedding;
        self
    }

    /// The solver. The default is [`Solver::Auto`].
    pub fn solver(mut self, solver: Solver) -> Self {
        self.solving.solver = Some(solver);
        self
    }

    /// The loss. With any but [`Loss::Squared`], the targets are class indices 0, 1, 2, …
    pub fn loss(self, loss: Loss) -> Self {
        Self { loss, ..self }
    }

    /// Whether to keep what [`Model::predict_std`] needs: a triangular factor as wide as the features.
    pub fn std(mut self, std: bool) -> Self {
        self.solving.std = Some(std);
        self
    }

    /// The seed of every random choice. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Fits `y`, of shape (n) or (n, targets), on the rows of `x`, of shape (n, inputs).
    ///
    /// # Errors
    /// If a parameter is out of range, the shapes differ, a value is not finite, the method does not suit the
    /// kernel, or the fit would not fit in memory.
    pub fn fit<D: Dimension>(&self, x: ArrayView2<f64>, y: ArrayView<f64, D>) -> Result<Model> {
        self.fit_arrays(x, y, None)
    }

    /// As [`Self::fit`], with a positive weight for each row.
    ///
    /// # Errors
    /// As [`Self::fit`], and if a weight is not positive.
    pub fn fit_weighted<D: Dimension>(
        &self,
        x: ArrayView2<f64>,
        y: ArrayView<f64, D>,
        weights: ArrayView1<f64>,
    ) -> Result<Model> {
        if weights.len() != x.nrows()
            || !weights
                .iter()
                .all(|weight| weight.is_finite() && *weight > 0.0)
        {
            refuse!(
                "there must be a positive, finite weight for each of the {}.",
                counted(x.nrows(), "row")
            );
        }
        self.fit_arrays(x, y, Some(weights))
    }

    fn fit_arrays<D: Dimension>(
        &self,
        x: ArrayView2<f64>,
        y: ArrayView<f64, D>,
        weights: Option<ArrayView1<f64>>,
    ) -> Result<Model> {
        if x.is_empty()
            || y.is_empty()
            || !matches!(y.shape(), [rows] | [rows, _] if *rows == x.nrows())
        {
            refuse!(
                "x has shape {:?} and y has shape {:?}. They need the same rows, and at least one.",
                x.shape(),
                y.shape()
            );
        }
        let y: Matrix = dense::matrix(y.iter().copied().collect(), y.len() / x.nrows());
        super::fitted::check_finite(x, "x")?;
        super::fitted::check_finite(y.view(), "y")?;
        let mut schema = Schema::numbered(x.ncols(), y.ncols());
        if self.loss != Loss::Squared {
            let last = y.iter().copied().fold(0.0, f64::max);
            if y.ncols() > 1
                || !(1.0..1000.0).contains(&last)
                || y.iter().any(|class| *class < 0.0 || class.fract() != 0.0)
            {
                refuse!(
                    "a classifier needs one column of class indices 0, 1, 2, … with 2 to 1,000 classes."
                );
            }
            schema.targets[0].kind = Kind::Text;
            schema.targets[0].levels = (0..=last as usize).map(|class| class.to_string()).collect();
        }
        let rows = Dataset::new(
            dense::owned(x),
            y,
            weights.map(|weights| weights.to_owned()),
        );
        tune::choose(self, &rows, &schema)?
            .settings
            .fit(&rows, &schema)
    }

    /// The bandwidths that were given, one for each input of the schema and in its own units.
    pub(crate) fn given_sigma(&self, rows: &dyn Rows, schema: &Schema) -> Option<Vec<f64>> {
        let given = self.sigma.as_ref()?;
        let of = |(index, span): (usize, std::ops::Range<usize>)| {
            let is_scaled = self.standardize && schema.inputs[index].kind != Kind::Text;
            given[index % given.len()]
                * if is_scaled {
                    rows.summary().inputs[span.start].unit()
                } else {
                    1.0
                }
        };
        Some(schema.spans().into_iter().enumerate().map(of).collect())
    }

    pub(crate) fn check(&self, schema: &Schema) -> Result<()> {
        let (inputs, is_positive) = (schema.inputs.len(), |value: f64| {
            value.is_finite() && value > 0.0
        });
        if let Some(sigma) = &self.sigma {
            if sigma.len() != 1 && sigma.len() != inputs {
                let names = listed(schema.inputs.iter().map(|input| &input.name));
                refuse!(
                    "sigma has {}. Give one, or one for each of the {} ({names}).",
                    counted(sigma.len(), "value"),
                    counted(inputs, "input")
                );
            }
            if !sigma.iter().all(|&sigma| is_positive(sigma)) {
                refuse!("sigma must be positive and finite.");
            }
        }
        if self
            .lambda
            .is_some_and(|lambda| lambda != 0.0 && !is_positive(lambda))
        {
            refuse!("lambda must be finite, and zero or more.");
        }
        if self.s.is_some_and(|s| !(1..=MOST_S).contains(&s)) {
            refuse!("s must be from 1 to {}.", grouped(MOST_S));
        }
        if !self.bands.iter().all(|band| {
            band.frequency.is_finite() && is_positive(band.weight) && is_positive(band.width)
        }) {
            refuse!("a band needs a finite frequency, and a positive weight and width.");
        }
        match self.kernel.filter(|kernel| kernel.takes_bands()) {
            None if !self.bands.is_empty() => {
                refuse!(
                    "bands belong to the sinc and spectral-mixture kernels. Set --kernel to one."
                )
            }
            Some(Kernel::SpectralMixture) if self.bands.is_empty() => {
                refuse!("the spectral-mixture kernel needs --bands.")
            }
            Some(kernel) if self.sigma.is_none() => {
                refuse!(
                    "the bandwidth of the {} kernel is not tuned. Give --sigma.",
                    name_of(kernel)
                )
            }
            _ => {}
        }
        if self.solving.keeps_factor() && self.loss != Loss::Squared {
            refuse!("--std is for regression. A logistic classifier gives probabilities.");
        }
        if self.solving.keeps_factor() && self.solving.solver() == Solver::Cg {
            refuse!("--std needs the factor that only a direct solve makes. Drop --solver cg.");
        }
        if self.options.extent.as_ref().is_some_and(|extent| {
            extent.len() != schema.width() || extent.iter().any(|(low, high)| low > high)
        }) {
            refuse!(
                "--extent needs a least and then a greatest value for each of the {}.",
                counted(schema.width(), "input")
            );
        }
        Ok(())
    }
}
