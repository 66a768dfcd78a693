//! Quasi-Monte Carlo features: an Owen-scrambled Sobol sequence, mapped through the quantiles of p.
//!
//! Scrambling makes each point uniform, so each frequency follows p and the estimate is unbiased.
//! Together the points are spread more evenly than independent ones.

use rand::RngExt;

use super::{Draw, KernelContext, Sampler};
use crate::error::{Result, refuse};
use crate::kernel::Spectrum;
use crate::numeric::random::{self, Rng};
use crate::text::grouped;

/// The length of the sequence that `sobol_burley` provides.
const MOST_POINTS: usize = 1 << 16;

/// One coordinate of the sequence goes to the scale or the band that all inputs share.
const MOST_INPUTS: usize = sobol_burley::NUM_DIMENSIONS as usize - 1;

/// The sequence has 23 bits, so its coordinates are whole numbers of steps of one over this.
const STEPS: f64 = (1 << 23) as f64;

/// Just short of a whole step, so that a point in the last step is not rounded up to one.
const MOST_OF_A_STEP: f64 = 1.0 - 1e-8;

pub struct Quasi {
    spectrum: Spectrum,
}

impl Quasi {
    pub fn new(context: &KernelContext) -> Result<Self> {
        let d = context.covariance.dimension();
        if d > MOST_INPUTS {
            refuse!(
                "`method: quasi` takes up to {MOST_INPUTS} inputs, and there are {d}. Use `method: \
                 classical`."
            );
        }
        Ok(Self {
            spectrum: context.spectrum(),
        })
    }
}

impl Sampler for Quasi {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw> {
        if s > MOST_POINTS {
            refuse!(
                "`method: quasi` draws up to {} frequencies. Lower `s`, or use `method: classical`.",
                grouped(MOST_POINTS)
            );
        }

        let d = self.spectrum.dimension();
        let seed = rng.random();
        let mut index = 0;
        Ok(Draw::of(s, d, |u| {
            for (axis, level) in u.iter_mut().enumerate() {
                *level = coordinate(index, axis, seed, rng);
            }
            let shared_level = coordinate(index, d, seed, rng);
            self.spectrum.quantile(shared_level, u);
            index += 1;
            1.0
        }))
    }
}

/// One coordinate of a point of the sequence that `seed` scrambles. A random part of a step is
/// added, which makes it uniform and keeps it off zero and one, where quantiles are infinite.
fn coordinate(index: u32, axis: usize, seed: u32, rng: &mut Rng) -> f64 {
    let start_of_step = f64::from(sobol_burley::sample(index, axis as u32, seed));
    start_of_step + random::uniform(rng) * MOST_OF_A_STEP / STEPS
}
