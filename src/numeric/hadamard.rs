//! Products with blocks HD₁HD₂HD₃, where H is a Walsh-Hadamard matrix of ±1 and each D is a diagonal
//! of signs. A block of side m takes 3m log₂m additions, where a dense one takes m².

use pulp::{Arch, Simd, WithSimd};

use super::pairwise::ROWS;
use super::{Matrix, dense};

/// The factors HD in a block.
pub const FACTORS: usize = 3;

/// One coordinate of several vectors, which go through the transform side by side.
type Lanes = [f64; ROWS];

/// A matrix of such blocks, one below the other, times a diagonal of scales.
#[derive(Clone)]
pub struct HadamardBlocks {
    /// [`FACTORS`] rows for each block. Their length is a power of two.
    pub signs: Matrix,
    /// One for each entry of a vector, which is then padded with zeros to the side of a block.
    pub scales: Vec<f64>,
}

impl HadamardBlocks {
    /// Multiplies up to [`ROWS`] vectors, which lie end to end in `x`. The first `count` entries of
    /// each product go to the start of a row of `out`. `scratch` is working memory.
    pub fn apply(&self, x: &[f64], count: usize, out: &mut [f64], scratch: &mut Vec<f64>) {
        let values = dense::aligned(scratch, ROWS * self.signs.ncols());
        Arch::new().dispatch(Product {
            blocks: self,
            x,
            count,
            out,
            lanes: values.as_chunks_mut().0,
        });
    }

    /// The first `count` rows of the matrix itself.
    pub fn dense(&self, count: usize) -> Matrix {
        let d = self.scales.len();
        let identity = Matrix::eye(d);
        let mut columns = Matrix::zeros((d, count));
        let mut scratch = Vec::new();

        let outputs = dense::entries_mut(&mut columns).chunks_mut(ROWS * count);
        for (x, out) in dense::entries(&identity).chunks(ROWS * d).zip(outputs) {
            self.apply(x, count, out, &mut scratch);
        }
        dense::owned(columns.t())
    }
}

struct Product<'a> {
    blocks: &'a HadamardBlocks,
    x: &'a [f64],
    count: usize,
    out: &'a mut [f64],
    lanes: &'a mut [Lanes],
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self {
            blocks,
            x,
            count,
            out,
            lanes,
        } = self;
        let side = lanes.len();
        let d = blocks.scales.len();
        let width = out.len() / (x.len() / d);

        let all_signs = dense::entries(&blocks.signs).chunks(FACTORS * side);
        for (first, signs) in (0..count).step_by(side).zip(all_signs) {
            lanes.fill([0.0; ROWS]);
            for (lane, vector) in x.chunks(d).enumerate() {
                for ((entry, value), scale) in lanes.iter_mut().zip(vector).zip(&blocks.scales) {
                    entry[lane] = value * scale;
                }
            }

            for diagonal in signs.chunks(side) {
                transform(lanes, diagonal);
            }

            for (lane, row) in out.chunks_mut(width).enumerate() {
                for (value, entry) in row[first..count].iter_mut().zip(lanes.iter()) {
                    *value = entry[lane];
                }
            }
        }
    }
}

#[inline(always)]
fn butterfly(a: Lanes, b: Lanes) -> (Lanes, Lanes) {
    let (mut sum, mut difference) = (a, a);
    for lane in 0..ROWS {
        sum[lane] += b[lane];
        difference[lane] -= b[lane];
    }
    (sum, difference)
}

/// Two levels of the transform, on four entries.
#[inline(always)]
fn two_levels([a, b, c, d]: [Lanes; 4]) -> [Lanes; 4] {
    let (a, b) = butterfly(a, b);
    let (c, d) = butterfly(c, d);
    let (a, c) = butterfly(a, c);
    let (b, d) = butterfly(b, d);
    [a, b, c, d]
}

/// Multiplies by HD in place. Each pass over the entries does two levels, which halves the loads.
#[inline(always)]
fn transform(entries: &mut [Lanes], signs: &[f64]) {
    for (four, signs) in entries
        .as_chunks_mut::<4>()
        .0
        .iter_mut()
        .zip(signs.as_chunks::<4>().0)
    {
        let mut signed = *four;
        for (entry, sign) in signed.iter_mut().zip(signs) {
            for value in entry {
                *value *= sign;
            }
        }
        *four = two_levels(signed);
    }

    let mut stride = 4;
    while 4 * stride <= entries.len() {
        for group in entries.chunks_exact_mut(4 * stride) {
            let (first_half, second_half) = group.split_at_mut(2 * stride);
            let (a, b) = first_half.split_at_mut(stride);
            let (c, d) = second_half.split_at_mut(stride);
            for ((a, b), (c, d)) in a.iter_mut().zip(b).zip(c.iter_mut().zip(d)) {
                [*a, *b, *c, *d] = two_levels([*a, *b, *c, *d]);
            }
        }
        stride *= 4;
    }

    if stride < entries.len() {
        let (a, b) = entries.split_at_mut(stride);
        for (a, b) in a.iter_mut().zip(b) {
            (*a, *b) = butterfly(*a, *b);
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{aview1, s};

    use super::*;
    use crate::numeric::random::{sign, stream};
    use crate::testing::assert_close;

    /// Entry (i, j) of H is −1 to the number of bits that i and j share.
    #[test]
    fn the_fast_transform_is_the_product_of_its_definition() {
        for (side, d, count) in [(4, 3, 7), (32, 32, 40), (64, 37, 128)] {
            let rng = &mut stream(0, "test", side);
            let blocks = HadamardBlocks {
                signs: Matrix::from_shape_simple_fn((2 * FACTORS, side), || sign(rng)),
                scales: (1..=d).map(|axis| axis as f64).collect(),
            };
            let h = Matrix::from_shape_fn((side, side), |(i, j)| {
                (-1f64).powi((i & j).count_ones() as i32)
            });

            let expected = [0, FACTORS].map(|first| {
                let mut product =
                    Matrix::eye(side).slice_move(s![.., ..d]) * aview1(&blocks.scales);
                for diagonal in first..first + FACTORS {
                    product = (&h * &blocks.signs.row(diagonal)).dot(&product);
                }
                product
            });
            let expected = dense::stack(&expected).slice_move(s![..count, ..]);
            assert_close(&blocks.dense(count), &expected, 1e-9);
        }
    }
}
