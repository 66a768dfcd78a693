//! The list of methods, and the one place that knows what each takes to build.

use std::f64::consts::TAU;

use ndarray::s;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::context::{Context, KernelContext};
use super::nystrom::Rule;
use super::own::{self, Drawn, Own, Wanted};
use super::samplers::{self, ByTerm, Sampler};
use super::waves::{Embedding, Waves};
use super::{Basis, Features, Mixing, lattice, nystrom};
use crate::error::{Result, refuse};

use crate::numeric::random::{self, Rng};
use crate::numeric::{Matrix, dense, memory};
use crate::text::name_of;

/// The copies of the frequencies to leave room for. Three exist at once, as drawn, in the data's
/// units and in tiles for fast products, and one more is a margin.
const FREQUENCY_COPIES: f64 = 4.0;

/// The copies of a projection to leave room for: the random signs, and the matrix built of them.
const PROJECTION_COPIES: f64 = 2.0;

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
    /// structured orthogonal frequencies, by fast Hadamard transforms (Gaussian kernel)
    Sorf,
    /// Nyström's method on the pivots of randomly pivoted Cholesky (RPCholesky)
    RandomlyPivotedCholesky,
    /// Nyström's method on the pivots of greedy pivoted Cholesky
    GreedyCholesky,
    /// Nyström's method on the centres of k-means clusters
    KMeans,
    /// Nyström's method on rows drawn by recursive ridge leverage scores (Musco and Musco)
    RecursiveLeverage,
    /// the draws of a [`Sampler`](crate::Sampler), or of a config's files
    #[schemars(skip)]
    Own,
}

impl Method {
    /// Whether two draws can differ.
    pub(crate) fn is_random(self) -> bool {
        !matches!(self, Self::Exact | Self::Lattice)
    }

    /// Whether it is a form of Nyström's method, in which s counts columns.
    pub(crate) fn has_landmarks(self) -> bool {
        matches!(
            self,
            Self::Nystrom
                | Self::RandomlyPivotedCholesky
                | Self::GreedyCholesky
                | Self::KMeans
                | Self::RecursiveLeverage
        )
    }

    /// Whether a reader of format version 2 knows its name.
    pub(crate) fn is_of_version_2(self) -> bool {
        self as usize <= Self::Nystrom as usize
    }
}

/// A method that has been checked against one problem, and is ready to make features for it.
///
/// Studies draw features many times, for many trials and sizes. Whatever does not depend on the
/// draw is done once, in [`Self::new`]: refusing a kernel that the method cannot take, or
/// tabulating a leverage function. [`Self::features`] then makes one draw.
pub struct PreparedMethod<'a> {
    pub method: Method,
    context: Context<'a>,
    source: Source<'a>,
}

/// Where a method's basis functions come from.
enum Source<'a> {
    EveryRow,
    Landmarks,
    Rule(Rule),
    Lattice,
    Sampler(ByTerm<'a>),
    Structured(samplers::Structured),
    Own(&'a Own),
}

/// A sampler that `make` builds for each term.
fn sampler<'a, S: Sampler + 'a>(
    context: Context<'a>,
    make: fn(&KernelContext<'a>) -> Result<S>,
) -> Result<Source<'a>> {
    ByTerm::new(context, make).map(Source::Sampler)
}

impl<'a> PreparedMethod<'a> {
    /// The number of frequencies or landmarks where none is given. More are more accurate, but a
    /// fit's time grows with their square. A lattice follows its tolerance instead.
    pub const DEFAULT_S: usize = 1024;

    /// Fails if the method does not apply to the kernel or to the number of inputs.
    pub fn new(method: Method, context: Context<'a>) -> Result<Self> {
        let source = match method {
            Method::Auto => refuse!(
                "`method: auto` chooses a method only for a plain fit. Name one, such as classical."
            ),
            Method::Own => match &context.options.own {
                Some(own) => Source::Own(own),
                None => {
                    refuse!("a method of your own needs its sampler. Give it to `Params::sampler`.")
                }
            },
            Method::Exact => Source::EveryRow,
            Method::Nystrom => Source::Landmarks,
            Method::RandomlyPivotedCholesky => Source::Rule(Rule::RandomPivots),
            Method::GreedyCholesky => Source::Rule(Rule::GreedyPivots),
            Method::RecursiveLeverage => Source::Rule(Rule::RecursiveLeverage),
            Method::KMeans => {
                context
                    .covariance
                    .require_plain("the centres of k-means take")?;
                Source::Rule(Rule::KMeans)
            }
            Method::Sorf => Source::Structured(samplers::Structured::new(&context)?),
            Method::Lattice => {
                lattice::check(context.covariance)?;
                Source::Lattice
            }
            Method::Classical => sampler(context, |alone| Ok(samplers::Classical::new(alone)))?,
            Method::Modified => sampler(context, samplers::Modified::new)?,
            Method::Capped => sampler(context, samplers::Capped::new)?,
            Method::SparseBound => sampler(context, samplers::SparseBound::new)?,
            Method::Leverage => sampler(context, |alone| Ok(samplers::Pooled::new(alone)))?,
            Method::ExactLeverage => sampler(context, samplers::Tabulated::new)?,
            Method::Orthogonal => sampler(context, samplers::Orthogonal::new)?,
            Method::Quasi => sampler(context, samplers::Quasi::new)?,
        };
        Ok(Self {
            method,
            context,
            source,
        })
    }

    /// One draw of features, with `s` frequencies or landmarks. The exact method ignores `s`.
    pub fn features(&self, s: Option<usize>, rng: &mut Rng) -> Result<Features> {
        self.features_in_trial(s, 0, rng)
    }

    /// A study's draw in one trial. Variants of a method share their random numbers, which makes
    /// their differences less noisy.
    pub fn draw(&self, s: Option<usize>, seed: u64, trial: usize) -> Result<Features> {
        // A lattice's frequency always has two real columns. Beside features whose rank is s, it gets
        // half as many.
        let is_halved =
            self.method == Method::Lattice && self.context.options.embedding != Embedding::Pair;
        let s = s.map(|s| if is_halved { (s / 2).max(1) } else { s });
        self.features_in_trial(
            s,
            trial,
            &mut random::stream(seed, &name_of(self.method), trial),
        )
    }

    fn features_in_trial(&self, s: Option<usize>, trial: usize, rng: &mut Rng) -> Result<Features> {
        let context = self.context;
        let count = s.unwrap_or(Self::DEFAULT_S);
        let features = match &self.source {
            Source::EveryRow => return nystrom::at(&context, context.rows.all()?.x.view()),
            Source::Landmarks => return nystrom::features(&context, count, rng),
            Source::Rule(rule) => return nystrom::features_by(*rule, &context, count, rng),
            Source::Lattice => lattice::design(context, s)?,
            Source::Own(own) => return self.own_features(own, s, trial, rng),
            Source::Sampler(sampler) => {
                self.require_room_for(count)?;
                let draw = sampler.draw(count, rng)?;
                let waves = self.embed(draw.frequencies, &draw.weights, rng);
                Features {
                    cut_mass: draw.cut_mass,
                    warning: draw.warning,
                    ..Features::unmixed(Basis::Waves(waves))
                }
            }
            Source::Structured(sampler) => {
                self.require_room_for(count)?;
                let (frequencies, blocks) = sampler.draw(count, rng);
                let weights = vec![1.0 / count as f64; count];
                let mut waves = self.embed(frequencies, &weights, rng);
                waves.blocks = blocks;
                Features::unmixed(Basis::Waves(waves))
            }
        };
        self.project_if_asked(features, rng)
    }

    fn own_features(
        &self,
        own: &Own,
        s: Option<usize>,
        trial: usize,
        rng: &mut Rng,
    ) -> Result<Features> {
        let context = &self.context;
        let wanted = Wanted {
            s,
            trial,
            inputs: context.covariance.dimension(),
        };
        let (drawn, warning) = match own {
            Own::Sampler(sampler) => {
                let drawn = own::draw_from(sampler.as_ref(), context, s, rng)?;
                let warning = drawn.doubt(context);
                (drawn, warning)
            }
            Own::Frequencies(saved) => saved.draw(context, wanted, rng)?,
            Own::Landmarks(file) => (own::saved_landmarks(file, wanted, rng)?, None),
            Own::Features(saved) => {
                return Ok(Features::unmixed(Basis::Listed(saved.draw(wanted, rng)?)));
            }
        };

        match drawn {
            Drawn::Landmarks(landmarks) => nystrom::at(&self.context, landmarks.view()),
            Drawn::Frequencies { angular, weights } => {
                let count = weights.len() as f64;
                let shares = Vec::from_iter(weights.iter().map(|weight| weight / count));
                let waves = self.embed(dense::owned(angular.view()) / TAU, &shares, rng);
                let features = Features {
                    warning,
                    ..Features::unmixed(Basis::Waves(waves))
                };
                self.project_if_asked(features, rng)
            }
        }
    }

    fn require_room_for(&self, frequencies: usize) -> Result<()> {
        let values = frequencies as f64 * self.context.covariance.dimension() as f64;
        memory::require(
            FREQUENCY_COPIES * values,
            "the matrix of frequencies",
            "Lower `s`.",
        )
    }

    fn embed(&self, frequencies: Matrix, weights: &[f64], rng: &mut Rng) -> Waves {
        let embedding = self.context.options.embedding;
        Waves::embed(embedding, self.context.origin(), frequencies, weights, rng)
    }

    fn project_if_asked(&self, features: Features, rng: &mut Rng) -> Result<Features> {
        let Some(columns) = self.context.options.projection else {
            return Ok(features);
        };
        let matrix =
            projection(&features, columns, rng).map_err(|error| error.at(name_of(self.method)))?;
        Ok(Features {
            mixing: Mixing::Project(matrix),
            ..features
        })
    }
}

/// The matrix that compresses the basis to `columns` real columns (Erdélyi et al., Theorem 24).
fn projection(features: &Features, columns: usize, rng: &mut Rng) -> Result<Matrix> {
    let width = features.basis_width();
    memory::require(
        PROJECTION_COPIES * width as f64 * columns as f64,
        "the projection",
        "Lower `s` or `projection`.",
    )?;
    if !features.is_complex() {
        return Ok(random_signs(width, columns, rng));
    }
    if !columns.is_multiple_of(2) {
        refuse!("`projection` counts real columns, two for each complex one. Give an even number.");
    }

    // Real and imaginary parts are projected alike, so that the result is still a complex feature.
    let from = width / 2;
    let to = columns / 2;
    let signs = random_signs(from, to, rng);
    let mut matrix = Matrix::zeros((width, columns));
    matrix.slice_mut(s![..from, ..to]).assign(&signs);
    matrix.slice_mut(s![from.., to..]).assign(&signs);
    Ok(matrix)
}

/// A matrix P of independent entries ±1/√`columns`, so that the expectation of PPᵀ is I.
fn random_signs(rows: usize, columns: usize, rng: &mut Rng) -> Matrix {
    let root = (columns as f64).sqrt();
    Matrix::from_shape_simple_fn((rows, columns), || random::sign(rng) / root)
}
