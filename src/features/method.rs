//! The list of methods, and the one place that knows what each takes to build.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::samplers::{self, Context, Sampler};
use super::{Basis, Embedding, Features, Mixing, Waves, lattice, nystrom};
use crate::error::{Result, refuse};
use crate::kernel::KernelCenters;
use crate::numeric::random::{self, Rng};
use crate::numeric::{Matrix, memory};
use crate::text::name_of;

/// How the kernel is represented.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// exact, lattice, Nyström or Fourier, whichever suits the data
    #[default]
    Auto,
    /// the kernel itself, with no approximation
    Exact,
    /// frequencies from the kernel's spectral density
    Classical,
    /// frequencies from a flatter density with a cut-off (Gaussian and Cauchy kernels)
    Modified,
    /// Avron et al.'s Definition 11, with its tail (Gaussian kernel)
    Capped,
    /// Erdélyi et al.'s Corollaries 22 and 23 (Gaussian and Cauchy kernels, one input)
    SparseBound,
    /// a pool of frequencies, resampled by their leverage on the data
    Leverage,
    /// frequencies from the tabulated ridge leverage function (up to two inputs)
    ExactLeverage,
    /// frequencies in orthogonal blocks
    Orthogonal,
    /// frequencies from a scrambled Sobol sequence
    Quasi,
    /// a regular grid of frequencies, fitted by fast transforms (up to three inputs)
    Lattice,
    /// the kernel at landmarks chosen among the rows
    Nystrom,
}

impl Method {
    /// Whether two draws differ.
    pub(crate) fn is_random(self) -> bool {
        !matches!(self, Self::Exact | Self::Lattice)
    }
}

/// A method with whatever it computes once for a data set, ready to be drawn from many times.
pub struct PreparedMethod<'a> {
    pub method: Method,
    context: Context<'a>,
    sampler: Option<Box<dyn Sampler + 'a>>,
}

impl<'a> PreparedMethod<'a> {
    /// The number of frequencies or landmarks, where none is given. A lattice follows its tolerance.
    pub const DEFAULT_S: usize = 1024;

    pub fn new(method: Method, context: Context<'a>) -> Result<Self> {
        let sampler: Option<Box<dyn Sampler>> = match method {
            Method::Auto => refuse!(
                "--method auto chooses a method for `rff fit` only. Name one, such as classical."
            ),
            Method::Exact | Method::Nystrom => None,
            Method::Lattice => lattice::check(context.covariance).map(|()| None)?,
            Method::Classical => Some(Box::new(samplers::Classical::new(context))),
            Method::Modified => Some(Box::new(samplers::Modified::new(context)?)),
            Method::Capped => Some(Box::new(samplers::Capped::new(context)?)),
            Method::SparseBound => Some(Box::new(samplers::SparseBound::new(context)?)),
            Method::Leverage => Some(Box::new(samplers::Pooled::new(context))),
            Method::ExactLeverage => Some(Box::new(samplers::Tabulated::new(context)?)),
            Method::Orthogonal => Some(Box::new(samplers::Orthogonal::new(context)?)),
            Method::Quasi => Some(Box::new(samplers::Quasi::new(context)?)),
        };
        Ok(Self {
            method,
            context,
            sampler,
        })
    }

    pub fn features(&self, s: Option<usize>, rng: &mut Rng) -> Result<Features> {
        let Context {
            covariance,
            rows,
            options,
            ..
        } = self.context;
        let count = s.unwrap_or(Self::DEFAULT_S);
        let features = match (&self.sampler, self.method) {
            (Some(sampler), _) => {
                memory::require(
                    4.0 * count as f64 * covariance.dimension() as f64,
                    "the frequencies",
                    "Lower -s.",
                )?;
                let draw = sampler.draw(count, rng)?;
                let origin = self.context.origin();
                let waves = Waves::embed(
                    options.embedding,
                    origin,
                    &covariance.sigma,
                    draw.frequencies.view(),
                    &draw.weights,
                    rng,
                );
                Features {
                    cut_mass: draw.cut_mass,
                    warning: draw.warning,
                    ..Features::unmixed(Basis::Waves(waves))
                }
            }
            (None, Method::Lattice) => lattice::design(self.context, s)?,
            (None, Method::Exact) => {
                return Features::whitened(KernelCenters::new(covariance, rows.all()?.x.view()));
            }
            (None, _) => return nystrom::features(&self.context, count, rng),
        };
        match options.projection {
            Some(columns) => {
                project(features, columns, rng).map_err(|error| error.at(name_of(self.method)))
            }
            None => Ok(features),
        }
    }
}

/// Compresses with a ±1/√m matrix (Erdélyi et al., Theorem 24).
fn project(features: Features, columns: usize, rng: &mut Rng) -> Result<Features> {
    let width = features.basis_width();
    memory::require(
        2.0 * width as f64 * columns as f64,
        "the projection",
        "Lower -s or --projection.",
    )?;
    let is_complex = features
        .waves()
        .is_some_and(|waves| waves.embedding == Embedding::Complex);
    if is_complex && !columns.is_multiple_of(2) {
        refuse!("--projection counts real columns, two for each complex one. Give an even number.");
    }
    // Real and imaginary parts are projected alike, so that the result is still a complex feature.
    let blocks = if is_complex { 2 } else { 1 };
    let (from, to) = (width / blocks, columns / blocks);
    let signs = Matrix::from_shape_simple_fn((from, to), || random::sign(rng) / (to as f64).sqrt());
    let entry = |(i, j): (usize, usize)| {
        if i / from == j / to {
            signs[[i % from, j % to]]
        } else {
            0.0
        }
    };
    Ok(Features {
        mixing: Mixing::Project(Matrix::from_shape_fn((width, columns), entry)),
        ..features
    })
}
