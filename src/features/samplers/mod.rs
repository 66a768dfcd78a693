//! Ways to draw frequencies. Each works in u = σω and weighs a draw from q by p / (s q).

mod capped;
mod classical;
mod modified;
mod orthogonal;
mod pooled;
mod quasi;
mod sparse_bound;
mod tabulated;
#[cfg(test)]
mod tests;

pub use capped::Capped;
pub use classical::Classical;
pub use modified::Modified;
pub use orthogonal::Orthogonal;
pub use pooled::Pooled;
pub use quasi::Quasi;
pub use sparse_bound::{Envelope, SparseBound};
pub use tabulated::Tabulated;

use super::{Embedding, Landmarks};
use crate::data::Rows;
use crate::error::Result;
use crate::kernel::{Covariance, Spectrum};
use crate::numeric::random::Rng;
use crate::numeric::{Matrix, dense};

/// The parameters of the methods. Each method reads those that concern it.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub embedding: Embedding,
    /// The cut-off of `modified` and `capped`, in σω.
    pub radius: Option<f64>,
    pub sparsity: Option<usize>,
    pub pool: Option<usize>,
    pub pool_width: Option<f64>,
    pub landmarks: Landmarks,
    pub projection: Option<usize>,
    /// The kernel error that a lattice aims for.
    pub tolerance: Option<f64>,
    /// The least and the greatest value of each input, for a lattice.
    pub extent: Option<Vec<(f64, f64)>>,
}

/// All that a method may depend on.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub rows: &'a dyn Rows,
    pub covariance: &'a Covariance,
    pub lambda: f64,
    pub options: &'a Options,
}

impl Context<'_> {
    pub fn spectrum(&self) -> Spectrum {
        Spectrum::of(self.covariance)
    }

    /// The middle of the data.
    pub fn origin(&self) -> Vec<f64> {
        self.rows
            .summary()
            .inputs
            .iter()
            .map(|input| 0.5 * input.min + 0.5 * input.max)
            .collect()
    }

    /// n / λ, with λ = 0 read as the smallest ridge that double precision can tell from it.
    pub fn rows_per_lambda(&self) -> f64 {
        (self.rows.summary().weight / self.lambda).min(1e13)
    }

    /// The extent of the data along each input, in bandwidths.
    pub fn extents(&self) -> Vec<f64> {
        self.rows
            .summary()
            .inputs
            .iter()
            .zip(&self.covariance.sigma)
            .map(|(input, sigma)| input.extent() / sigma)
            .collect()
    }
}

pub struct Draw {
    /// A row of σω for each frequency.
    pub frequencies: Matrix,
    pub weights: Vec<f64>,
    pub cut_mass: f64,
    pub warning: Option<String>,
}

impl Draw {
    /// `s` frequencies, each filled in by `one`, which returns p / q there.
    pub fn of(s: usize, dimension: usize, mut one: impl FnMut(&mut [f64]) -> f64) -> Self {
        let mut frequencies = Matrix::zeros((s, dimension));
        let weights = dense::rows_mut(&mut frequencies)
            .map(|u| one(u) / s as f64)
            .collect();
        Self {
            frequencies,
            weights,
            cut_mass: 0.0,
            warning: None,
        }
    }
}

pub trait Sampler: Sync {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw>;
}
