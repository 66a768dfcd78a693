//! Ways to draw random frequencies, a file for each.
//!
//! Every sampler works in u = σω, where the kernel's spectral density p no longer depends on the
//! bandwidth. It draws s frequencies from a density q of its own, and gives each the weight
//! p / (s q). That makes the kernel estimate unbiased, apart from any mass of p where q is zero.

mod by_term;
mod capped;
mod classical;
mod envelope;
mod modified;
mod orthogonal;
mod pooled;
mod quasi;
mod sparse_bound;
mod structured;
mod tabulated;
#[cfg(test)]
mod tests;

pub use by_term::ByTerm;
pub use capped::{Capped, Cube};
pub use classical::Classical;
pub use envelope::Envelope;
pub use modified::Modified;
pub use orthogonal::Orthogonal;
pub use pooled::Pooled;
pub use quasi::Quasi;
pub use sparse_bound::SparseBound;
pub use structured::Structured;
pub use tabulated::Tabulated;

use super::context::KernelContext;
use crate::error::Result;
use crate::numeric::random::Rng;
use crate::numeric::{Matrix, dense};

/// A density q of frequencies, set up for one problem.
pub trait Sampler: Sync {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw>;
}

/// Weighted frequencies, before they are embedded as columns.
pub struct Draw {
    /// A row for each frequency: u = σω from a sampler, and in cycles from [`ByTerm`].
    pub frequencies: Matrix,
    /// p / (s q) at each frequency.
    pub weights: Vec<f64>,
    /// The mass of p that lies where q is zero.
    pub cut_mass: f64,
    /// Advice for the user, where the sampler suits the problem badly.
    pub warning: Option<String>,
}

impl Draw {
    /// `s` frequencies. `draw_one` fills in each in turn, and returns p / q there.
    pub fn of(s: usize, dimension: usize, mut draw_one: impl FnMut(&mut [f64]) -> f64) -> Self {
        let mut frequencies = Matrix::zeros((s, dimension));
        let weights = dense::rows_mut(&mut frequencies)
            .map(|u| draw_one(u) / s as f64)
            .collect();
        Self {
            frequencies,
            weights,
            cut_mass: 0.0,
            warning: None,
        }
    }
}
