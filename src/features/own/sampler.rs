//! The trait by which a program brings a method of its own.

use ndarray::{Array2, ArrayView2};

use crate::kernel::Kernel;

/// A way to choose frequencies or landmarks, for [`Params::sampler`](crate::Params::sampler).
///
/// # Example
/// Evenly spaced frequencies for the Gaussian kernel on one input, weighted by its spectral density:
///
/// ```
/// use rff::ndarray::{Array1, Array2, Axis};
/// use rff::{Draw, DrawRequest, DrawResult, ExactKernel, Method, Params, Sampler};
///
/// struct Even;
///
/// impl Sampler for Even {
///     fn draw(&self, request: &DrawRequest) -> DrawResult {
///         // These are σω, from 0 to 5. The negative ones give the same cosines.
///         let u = Array1::from_shape_fn(request.s, |j| 5.0 * (j as f64 + 0.5) / request.s as f64);
///         let density = u.mapv(|u| 2.0 * (-u * u / 2.0).exp() / std::f64::consts::TAU.sqrt());
///         let frequencies = u.insert_axis(Axis(1)) / request.sigmas[0];
///         Ok(Draw::weighted_frequencies(frequencies, 5.0 * density))
///     }
/// }
///
/// let x = Array2::from_shape_fn((200, 1), |(i, _)| i as f64 / 20.0);
/// let y = x.column(0).mapv(f64::sin);
/// let params = Params::new().sigma(0.5).lambda(0.01).s(30);
/// let even = params.clone().sampler(Even).fit(x.view(), y.view())?;
/// let classical = params.method(Method::Classical).fit(x.view(), y.view())?;
///
/// let exact = ExactKernel::new(&even, x.view())?;
/// assert!(exact.measure(&even)?.condition_number < 1.1);
/// assert!(exact.measure(&classical)?.condition_number > 10.0);
/// # Ok::<(), rff::Error>(())
/// ```
pub trait Sampler: Send + Sync {
    /// One draw. It should depend on the `request` alone, so that a fit repeats.
    ///
    /// # Errors
    /// Any error ends the fit, with its message and [`ErrorKind::Failed`](crate::ErrorKind::Failed).
    fn draw(&self, request: &DrawRequest) -> DrawResult;
}

/// What a [`Sampler`] gives.
pub type DrawResult = Result<Draw, Box<dyn std::error::Error + Send + Sync>>;

/// What a [`Sampler`] is given.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DrawRequest<'a> {
    /// The number of frequencies or landmarks that is wanted.
    pub s: usize,
    /// The rows to be fitted, or a random 100,000 of them. A category is a 0/1 column for each level.
    pub x: ArrayView2<'a, f64>,
    /// The kernel to approximate.
    pub kernel: Kernel,
    /// Its bandwidth for each column of `x`.
    pub sigmas: &'a [f64],
    /// The ridge λ in K + λI.
    pub lambda: f64,
    /// The seed of the draw's random choices.
    pub seed: u64,
}

/// Frequencies or landmarks, as rows with an entry for each column of [`DrawRequest::x`].
#[derive(Clone, Debug)]
pub struct Draw(pub(crate) Drawn);

#[derive(Clone, Debug)]
pub enum Drawn {
    Frequencies {
        angular: Array2<f64>,
        weights: Vec<f64>,
    },
    Landmarks(Array2<f64>),
}

impl Draw {
    /// Frequencies ω, which estimate k(x, y) by the mean of cos ωᵀ(x − y).
    pub fn frequencies(frequencies: Array2<f64>) -> Self {
        let ones = vec![1.0; frequencies.nrows()];
        Self::weighted_frequencies(frequencies, ones)
    }

    /// The same with a weight on each term of that mean. For draws from a density q it is p/q, where
    /// p is the kernel's spectral density.
    pub fn weighted_frequencies(
        frequencies: Array2<f64>,
        weights: impl IntoIterator<Item = f64>,
    ) -> Self {
        Self(Drawn::Frequencies {
            angular: frequencies,
            weights: weights.into_iter().collect(),
        })
    }

    /// Landmarks for Nyström's method. They need not be rows of the data.
    pub fn landmarks(landmarks: Array2<f64>) -> Self {
        Self(Drawn::Landmarks(landmarks))
    }
}
