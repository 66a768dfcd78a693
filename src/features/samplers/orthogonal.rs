//! Orthogonal random features (Yu et al., 2016).
//!
//! The frequencies come in blocks of d, the number of inputs, and those of a block are at right
//! angles. Each alone still follows p, so the weights are equal and the estimate is unbiased.

use nalgebra::DMatrix;
use ndarray::Axis;

use super::{Draw, KernelContext, Sampler};
use crate::error::{Result, refuse};
use crate::kernel::Spectrum;
use crate::numeric::random::{self, Rng};
use crate::numeric::{Matrix, dense};
use crate::text::name_of;

pub struct Orthogonal {
    spectrum: Spectrum,
}

impl Orthogonal {
    pub fn new(context: &KernelContext) -> Result<Self> {
        let kernel = context.covariance.kernel;
        if !kernel.is_isotropic() {
            refuse!(
                "`method: orthogonal` needs a kernel that is the same in all directions, and {} is \
                 not. Use `method: quasi`.",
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
///
/// They are the columns of Q in the thin QR factorisation of a normal matrix. Q is uniform only if
/// its signs are fixed by making R's diagonal positive, as nalgebra does. It is then what
/// Gram-Schmidt would give.
fn orthonormal_rows(count: usize, dimension: usize, rng: &mut Rng) -> Matrix {
    // nalgebra stores columns one after another, so its columns are our rows, with no copy.
    let normals = (0..count * dimension).map(|_| random::normal(rng));
    let columns = DMatrix::from_iterator(dimension, count, normals);
    let q = columns.qr().q();
    dense::matrix(q.data.into(), dimension)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::assert_close;

    fn gram_schmidt(mut rows: Matrix) -> Matrix {
        for i in 0..rows.nrows() {
            let mut row = rows.row(i).to_owned();
            for earlier in rows.rows().into_iter().take(i) {
                let overlap = earlier.dot(&row);
                row.scaled_add(-overlap, &earlier);
            }
            let length = row.dot(&row).sqrt();
            row /= length;
            rows.row_mut(i).assign(&row);
        }
        rows
    }

    /// A QR factorisation with other signs would pass a test of right angles, but not this one.
    #[test]
    fn the_directions_are_those_of_gram_schmidt_on_the_same_normals() {
        for (count, dimension) in [(1, 1), (2, 2), (7, 7), (1, 5), (20, 300)] {
            for trial in 0..8 {
                let normals = normal_matrix(count, dimension, &mut stream(0, "test", trial));
                let found = orthonormal_rows(count, dimension, &mut stream(0, "test", trial));
                assert_close(&found, &gram_schmidt(normals), 1e-11);
            }
        }
    }
}
