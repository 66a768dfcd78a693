//! Quasi-Monte Carlo features: an Owen-scrambled Sobol sequence through the quantiles of p.

use rand::RngExt;

use super::{Context, Draw, Sampler};
use crate::error::{Result, refuse};
use crate::kernel::Spectrum;
use crate::numeric::random::{self, Rng};
use crate::text::grouped;

const MOST_POINTS: usize = 1 << 16;
/// One coordinate of the sequence goes to the scale or the band that all inputs share.
const MOST_INPUTS: usize = sobol_burley::NUM_DIMENSIONS as usize - 1;

pub struct Quasi(Spectrum);

impl Quasi {
    pub fn new(context: Context) -> Result<Self> {
        let d = context.covariance.dimension();
        if d > MOST_INPUTS {
            refuse!(
                "--method quasi takes up to {MOST_INPUTS} inputs, and there are {d}. Use --method classical."
            );
        }
        Ok(Self(context.spectrum()))
    }
}

impl Sampler for Quasi {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw> {
        if s > MOST_POINTS {
            refuse!(
                "--method quasi draws up to {} frequencies. Lower -s, or use --method classical.",
                grouped(MOST_POINTS)
            );
        }
        let (seed, d, mut index) = (rng.random(), self.0.dimension(), 0);
        // The sequence has 23 bits. Random lower ones keep each point uniform, and off the ends.
        let mut level = |index: u32, axis: usize| {
            f64::from(sobol_burley::sample(index, axis as u32, seed))
                + random::uniform(rng) * (1.0 - 1e-8) / f64::from(1 << 23)
        };
        Ok(Draw::of(s, d, |u| {
            u.iter_mut()
                .enumerate()
                .for_each(|(axis, u)| *u = level(index, axis));
            self.0.quantile(level(index, d), u);
            index += 1;
            1.0
        }))
    }
}
