//! The samplers of Erdélyi et al., Corollaries 22 and 23, for one input.
//!
//! The Gaussian kernel's p is a Gaussian density and the Cauchy kernel's is a Laplace density. For
//! each, q is proportional to the paper's bound on Fourier-sparse leverage scores under that
//! density.

use std::f64::consts::SQRT_2;

use super::envelope::Envelope;
use super::{Draw, KernelContext, Sampler};
use crate::data::density::Density;
use crate::error::{Result, refuse};
use crate::kernel::{Kernel, Spectrum};
use crate::numeric::random::Rng;
use crate::text::name_of;

/// The paper's proof needs a sparsity of 6⌈s_λ⌉ + 1, with s_λ the statistical dimension. But the
/// bound widens with the sparsity, and at one it is already flat out to 8.5 for the Gaussian
/// kernel.
const DEFAULT_SPARSITY: usize = 1;

pub struct SparseBound {
    spectrum: Spectrum,
    pub envelope: Envelope,
    /// The standard deviation of u under p. The envelope is for a standard deviation of one.
    deviation: f64,
}

impl SparseBound {
    pub fn new(context: &KernelContext) -> Result<Self> {
        let kernel = context.covariance.kernel;
        let (density, deviation) = match kernel {
            Kernel::Gaussian => (Density::Gaussian, 1.0),
            Kernel::Cauchy => (Density::Laplace, SQRT_2),
            Kernel::Laplacian
            | Kernel::Matern12
            | Kernel::Matern32
            | Kernel::Matern52
            | Kernel::Sinc
            | Kernel::SpectralMixture => refuse!(
                "`method: sparse-bound` needs the Gaussian or the Cauchy kernel, not {}. Use \
                 `method: leverage`.",
                name_of(kernel)
            ),
        };
        let d = context.covariance.dimension();
        if d > 1 {
            refuse!(
                "`method: sparse-bound` takes one input, and there are {d}. Use `method: modified`."
            );
        }

        let sparsity = context.options.sparsity.unwrap_or(DEFAULT_SPARSITY);
        Ok(Self {
            spectrum: context.spectrum(),
            envelope: Envelope::new(density, sparsity),
            deviation,
        })
    }
}

impl Sampler for SparseBound {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw> {
        Ok(Draw::of(s, 1, |u| {
            let x = self.envelope.draw(rng);
            u[0] = self.deviation * x;

            // Both densities are taken in x, where q is the envelope over its mass.
            let p = self.spectrum.ln_density(u).exp() * self.deviation;
            p * self.envelope.mass() / self.envelope.at(x)
        }))
    }
}
