//! Orthogonal random features (Yu et al., 2016).
//!
//! The frequencies come in blocks of d, the number of inputs, and those of a block are at right
//! angles. Each alone still follows p, so the weights are equal and the estimate is unbiased.

use ndarray::Axis;

use super::{Context, Draw, Sampler};
use crate::error::{Result, refuse};
use crate::kernel::Spectrum;
use crate::numeric::orthonormal::orthonormalize;
use crate::numeric::random::{Rng, normal_matrix};
use crate::numeric::{Matrix, dense};
use crate::text::name_of;

pub struct Orthogonal {
    spectrum: Spectrum,
}

impl Orthogonal {
    pub fn new(context: Context) -> Result<Self> {
        let kernel = context.covariance.kernel;
        if !kernel.is_isotropic() {
            refuse!(
                "--method orthogonal needs a kernel that is the same in all directions, and {} is not. Use --method quasi.",
                name_of(kernel)
            );
        }
        Ok(Self {
            spectrum: context.spectrum(),
        })
    }
}

impl Sampler for Orthogonal {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw> {
        let d = self.spectrum.dimension();
        let mut draw = Draw::of(s, d, |u| {
            self.spectrum.draw(u, rng);
            1.0
        });

        // p is the same in all directions, so a draw may keep its length and take a new direction.
        for mut block in draw.frequencies.axis_chunks_iter_mut(Axis(0), d) {
            let lengths = dense::row_dots(block.view(), block.view()).sqrt();
            let directions = orthonormal_rows(block.nrows(), d, rng);
            block.assign(&directions);
            dense::scale_rows(block, Some(&lengths));
        }
        Ok(draw)
    }
}

/// `count` orthonormal rows of `dimension` entries, uniformly at random.
fn orthonormal_rows(count: usize, dimension: usize, rng: &mut Rng) -> Matrix {
    let mut rows = normal_matrix(count, dimension, rng);
    orthonormalize(&mut rows);
    rows
}
