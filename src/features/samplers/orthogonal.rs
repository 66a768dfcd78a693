//! Orthogonal random features (Yu et al., 2016): each frequency follows p, and those of a block are at right angles.

use super::{Context, Draw, Sampler};
use crate::error::{Result, refuse};
use crate::kernel::Spectrum;
use crate::numeric::dense;
use crate::numeric::orthonormal::orthonormalize;
use crate::numeric::random::{Rng, normal_matrix};
use crate::text::name_of;

pub struct Orthogonal(Spectrum);

impl Orthogonal {
    pub fn new(context: Context) -> Result<Self> {
        let kernel = context.covariance.kernel;
        if !kernel.is_isotropic() {
            refuse!(
                "--method orthogonal needs a kernel that is the same in all directions, and {} is not. Use --method quasi.",
                name_of(kernel)
            );
        }
        Ok(Self(context.spectrum()))
    }
}

impl Sampler for Orthogonal {
    fn draw(&self, s: usize, rng: &mut Rng) -> Result<Draw> {
        let d = self.0.dimension();
        let mut draw = Draw::of(s, d, |u| {
            self.0.draw(u, rng);
            1.0
        });
        for mut block in draw.frequencies.axis_chunks_iter_mut(ndarray::Axis(0), d) {
            let mut directions = normal_matrix(block.nrows(), d, rng);
            orthonormalize(&mut directions);
            dense::scale_rows(
                directions.view_mut(),
                Some(&dense::row_dots(block.view(), block.view()).sqrt()),
            );
            block.assign(&directions);
        }
        Ok(draw)
    }
}
