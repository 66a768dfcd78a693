//! Rahimi and Recht: q = p.

use super::{Draw, KernelContext, Sampler};
use crate::error::Result;
use crate::kernel::Spectrum;
use crate::numeric::random::Rng;

pub struct Classical(Spectrum);

impl Classical {
    pub fn new(context: &KernelContext) -> Self {
        Self(context.spectrum())
    }
}

impl Sampler for Classical {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw> {
        Ok(Draw::of(s, self.0.dimension(), |u| {
            self.0.draw(u, rng);
            1.0
        }))
    }
}
