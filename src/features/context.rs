//! What a method is given to work from: the rows, the kernel, the ridge and its own options.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::own::Own;
use super::waves::Embedding;
use crate::data::Rows;
use crate::kernel::{Covariance, Spectrum, Stationary};

/// The cap on n / λ. The trace of K is n, and a ridge below 10⁻¹³ of the trace is so close to the
/// rounding error that [`crate::numeric::cholesky::Cholesky::stable`] does not rely on it.
const MOST_ROWS_PER_LAMBDA: f64 = 1e13;

/// How Nyström's landmarks are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Landmarks {
    /// distinct rows, uniformly at random
    #[default]
    Uniform,
    /// by randomly pivoted Cholesky, which favours rows that those so far explain badly
    Pivoted,
}

/// The parameters of the methods. Each method reads those that concern it, and has a default for
/// any that is `None`.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub embedding: Embedding,
    /// The cut-off of `modified` and `capped`, in σω.
    pub radius: Option<f64>,
    /// The number of waves in the functions whose leverage `sparse-bound` bounds.
    pub sparsity: Option<usize>,
    /// The number of frequencies that `leverage` scores and then chooses from.
    pub pool: Option<usize>,
    /// The factor by which `leverage` stretches the frequencies of its pool.
    pub pool_width: Option<f64>,
    pub landmarks: Landmarks,
    /// The number of real columns to compress Fourier features to. `None` leaves them whole.
    pub projection: Option<usize>,
    /// The kernel error that a lattice aims for.
    pub tolerance: Option<f64>,
    /// The least and the greatest value of each input, for a lattice.
    pub extent: Option<Vec<(f64, f64)>>,
    /// Where [`super::Method::Own`] draws from.
    pub own: Option<Own>,
}

/// All that a method may depend on.
#[derive(Clone, Copy)]
pub struct Context<'a, C = &'a Covariance> {
    pub rows: &'a dyn Rows,
    pub covariance: C,
    /// The ridge in (K + λI)α = y.
    pub lambda: f64,
    pub options: &'a Options,
}

/// The same for one kernel, whose spectrum a sampler draws from. It has a bandwidth for every
/// column, and an infinite one gives frequencies of zero.
pub type KernelContext<'a> = Context<'a, Stationary>;

impl<'a> Context<'a> {
    /// The problem of one `kernel` that has this `weight` in the covariance. Dividing the kernel
    /// and λ by the weight leaves the problem as it was.
    pub fn of_kernel(self, kernel: Stationary, weight: f64) -> KernelContext<'a> {
        Context {
            rows: self.rows,
            covariance: kernel,
            lambda: self.lambda / weight,
            options: self.options,
        }
    }

    /// The same, for a covariance that is one kernel.
    pub fn of_only_kernel(self) -> KernelContext<'a> {
        self.of_kernel(self.covariance.leading(), 1.0)
    }
}

impl<C> Context<'_, C> {
    /// The middle of the smallest box that holds the rows.
    pub fn origin(&self) -> Vec<f64> {
        let inputs = &self.rows.summary().inputs;
        inputs
            .iter()
            .map(|input| midpoint(input.min, input.max))
            .collect()
    }

    /// n / λ, which Avron et al. call n_λ, with the rows' total weight for n. It is capped, so that
    /// it is finite for λ = 0 too.
    pub fn rows_per_lambda(&self) -> f64 {
        (self.rows.summary().weight / self.lambda).min(MOST_ROWS_PER_LAMBDA)
    }
}

impl KernelContext<'_> {
    pub fn spectrum(&self) -> Spectrum {
        Spectrum::of(&self.covariance)
    }

    /// The extent of the data along each input, in bandwidths.
    pub fn extents(&self) -> Vec<f64> {
        let inputs = &self.rows.summary().inputs;
        inputs
            .iter()
            .zip(&self.covariance.sigma)
            .map(|(input, sigma)| input.extent() / sigma)
            .collect()
    }
}

/// Halves before it adds, so that huge values do not overflow.
pub fn midpoint(low: f64, high: f64) -> f64 {
    0.5 * low + 0.5 * high
}
