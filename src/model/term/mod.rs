//! A term of a sum of kernels as the user gives it: in the library, in a config or in a flag.
//!
//! This file has the type and its builder. `text` reads and writes the form that a flag has, and
//! `resolve` turns a term into one for a table's columns, and back.

pub(super) mod check;
mod resolve;
mod text;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::kernel::{Band, Kernel};

/// What sort of function a term stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum TermKind {
    /// any of the kernels
    #[default]
    Kernel,
    /// a pattern that repeats, and may change slowly
    Cycle,
    /// a straight line or a plane
    Trend,
    /// one within a level of a category, and zero between levels
    Same,
}

/// One term of a sum of kernels, for [`Params::term`](crate::Params::term). What is not set is
/// tuned.
///
/// With Δ = x − z, and r = ‖Δ / σ‖ over the term's inputs, a term is its weight times:
///
/// | term | formula |
/// |---|---|
/// | [`kernel`](Self::kernel) | that of the [`Kernel`] |
/// | [`cycle`](Self::cycle) | exp(−r²/2) (g − ḡ) / (1 − ḡ), where g = exp(−2 sin²(πΔ / period) / smoothness²) and ḡ is its mean over a period |
/// | [`trend`](Self::trend) | 1 + Σᵢ (xᵢ − cᵢ)(zᵢ − cᵢ) / σᵢ² |
/// | [`same`](Self::same) | 1 if the rows have the same level, and otherwise 0 |
///
/// A term may be a product of such factors, by [`times`](Self::times).
///
/// A term prints and parses as the value of the flag `--term`.
///
/// # Example
/// ```
/// use rff::ndarray::{Array2, array};
/// use rff::{Params, Term};
///
/// let truth = |t: f64| 0.1 * t + (std::f64::consts::TAU * t / 7.0).sin();
/// let t = Array2::from_shape_fn((100, 1), |(i, _)| i as f64);
/// let params = Params::new().term(Term::trend()).term(Term::cycle().period(7.0));
/// let model = params.fit(t.view(), t.mapv(truth).view())?;
///
/// let ahead = model.predict(array![[150.0]].view())?;
/// assert!((ahead[[0, 0]] - truth(150.0)).abs() < 0.05);
/// # Ok::<(), rff::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(description = "One term of a sum of kernels. What is left out is tuned.")]
#[must_use]
pub struct Term {
    /// What sort of term it is [default: kernel]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) kind: Option<TermKind>,
    /// Which kernel, for a term of that kind [default: gaussian]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) kernel: Option<Kernel>,
    /// The factor on the term.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) weight: Option<f64>,
    /// The inputs that it uses, by name or number. A kernel may take a part of a date, as DATE.hour, .weekday, .day or .dayofyear. A cycle repeats along the first [default: all, or for a cycle the date]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) inputs: Vec<String>,
    /// One bandwidth, or one for each of its inputs.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) sigma: Vec<f64>,
    /// A cycle's period, in its input's units. Those of a date are days.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) period: Option<f64>,
    /// The shape of a cycle: sharp below 1, and a sine wave well above it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) smoothness: Option<f64>,
    /// The point from which a trend is measured: one value, or one for each of its inputs [default: their means]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) center: Vec<f64>,
    /// The peaks of a sinc or spectral-mixture kernel's spectrum.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = 100))]
    pub(crate) bands: Vec<Band>,

    /// The slant of a kernel's grain: the bandwidths that it moves along its first input, for each along its second.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) slant: Option<f64>,

    /// Whether a kernel's first two inputs are a longitude and a latitude on a sphere, in degrees.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) sphere: bool,

    /// Further factors, by which the term is multiplied.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(
        with = "Vec<serde_json::Map<String, serde_json::Value>>",
        length(max = 10)
    )]
    pub(crate) times: Vec<Term>,
}

impl Term {
    /// A kernel, with bandwidths of its own.
    pub fn kernel(kernel: Kernel) -> Self {
        Self {
            kernel: Some(kernel),
            ..Self::default()
        }
    }

    /// A pattern that repeats along one input. Its σ is the distance over which the pattern
    /// changes.
    pub fn cycle() -> Self {
        Self {
            kind: Some(TermKind::Cycle),
            ..Self::default()
        }
    }

    /// A straight line, or a plane. Unless they are set, its centre c is the mean of the rows, and
    /// its σ makes the sum over i one on average over them.
    pub fn trend() -> Self {
        Self {
            kind: Some(TermKind::Trend),
            ..Self::default()
        }
    }

    /// One between rows that have the same level of its inputs, and zero between any others. Alone
    /// it is a random effect, and in a product it gives each level a function of its own.
    ///
    /// # Example
    /// ```
    /// use rff::{Kernel, Term};
    ///
    /// let in_time = Term::kernel(Kernel::Matern12).columns(["date"]);
    /// let each_shop = Term::same().columns(["shop"]).times(in_time);
    /// assert_eq!(each_shop.to_string(), "same:inputs=shop*matern12:inputs=date");
    /// ```
    pub fn same() -> Self {
        Self {
            kind: Some(TermKind::Same),
            ..Self::default()
        }
    }

    /// The product with another term. Their weights, where they are set, are multiplied too.
    pub fn times(mut self, mut other: Self) -> Self {
        let weights = self.weight.into_iter().chain(other.weight.take());
        self.weight = weights.reduce(|product, weight| product * weight);

        let further = std::mem::take(&mut other.times);
        self.times.push(other);
        self.times.extend(further);
        self
    }

    /// As [`Self::inputs`], by the names that the columns have in a frame. A kernel may take a part
    /// of a date on a circle, as `date.hour`, `date.weekday`, `date.day` or `date.dayofyear`. Its σ
    /// is then in hours for the first, and in days for the others.
    pub fn columns(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.inputs = names
            .into_iter()
            .map(|name| name.as_ref().to_owned())
            .collect();
        self
    }

    /// Slants a kernel's grain: the scaled gap Δ₁/σ₁ becomes Δ₁/σ₁ − `slant` Δ₂/σ₂. If σ is tuned,
    /// this is only where the slant starts.
    pub fn slant(mut self, slant: f64) -> Self {
        self.slant = Some(slant);
        self
    }

    /// Whether a kernel's first two inputs are a longitude and a latitude on a sphere. They and
    /// their σ are in degrees, and distances are chords. The default is `false`.
    pub fn sphere(mut self, sphere: bool) -> Self {
        self.sphere = sphere;
        self
    }

    /// The positive factor on the term. It is in the same units as λ.
    pub fn weight(mut self, weight: f64) -> Self {
        self.weight = Some(weight);
        self
    }

    /// The columns of `x` that the term uses, counted from zero. By default it uses all. A cycle
    /// repeats along the first of them, which must be named if `x` has several.
    pub fn inputs(mut self, columns: &[usize]) -> Self {
        let numbers = columns
            .iter()
            .map(|column| column.saturating_add(1).to_string());
        self.inputs = numbers.collect();
        self
    }

    /// One positive bandwidth for all the term's inputs, in their own units.
    pub fn sigma(self, sigma: f64) -> Self {
        self.sigmas(&[sigma])
    }

    /// A positive bandwidth for each of the term's inputs.
    pub fn sigmas(mut self, sigmas: &[f64]) -> Self {
        self.sigma = sigmas.to_vec();
        self
    }

    /// A cycle's period, in the units of its input.
    pub fn period(mut self, period: f64) -> Self {
        self.period = Some(period);
        self
    }

    /// The shape of a cycle, from 0.05 for sharp peaks to 100 for a sine wave.
    pub fn smoothness(mut self, smoothness: f64) -> Self {
        self.smoothness = Some(smoothness);
        self
    }

    /// The point from which a trend is measured: a value for each of its inputs.
    pub fn center(mut self, center: &[f64]) -> Self {
        self.center = center.to_vec();
        self
    }

    /// Adds a peak to the spectrum of a sinc or spectral-mixture kernel, as
    /// [`Params::band`](crate::Params::band) does.
    pub fn band(mut self, frequency: f64, weight: f64, width: f64) -> Self {
        self.bands.push(Band {
            frequency,
            weight,
            width,
        });
        self
    }

    pub(crate) fn kind(&self) -> TermKind {
        self.kind.unwrap_or_default()
    }

    /// The term itself, which stands for its first factor, and then the others.
    pub(crate) fn factors(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(&self.times)
    }

    /// Whether it has none of the keys that format version 3 added.
    pub(crate) fn is_of_version_2(&self) -> bool {
        self.times.is_empty()
            && self.slant.is_none()
            && !self.sphere
            && self.kind() != TermKind::Same
    }

    /// Whether all is given that would otherwise be tuned, the weight apart.
    pub(crate) fn has_given_shape(&self) -> bool {
        self.factors().all(|factor| {
            let has_sigma = !factor.sigma.is_empty();
            match factor.kind() {
                TermKind::Kernel => has_sigma,
                TermKind::Cycle => {
                    has_sigma && factor.period.is_some() && factor.smoothness.is_some()
                }
                TermKind::Trend | TermKind::Same => true,
            }
        })
    }
}
