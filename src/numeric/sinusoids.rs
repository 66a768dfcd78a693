//! Sines and cosines of many frequencies in single precision, and their sum, in one sweep.
//!
//! Each angle goes from its inner product to its sine and cosine, and on into the sum, without
//! leaving the registers. In separate loops the same work would wait on the cache.

use pulp::{Arch, Simd, WithSimd};

use super::View;
use super::elementary::single::sin_cos_of_vector;
use super::pairwise::{ROWS, Tiles, VECTORS};
use super::real::lanes;

/// The frequencies are padded to whole tiles.
const TILE: usize = 32;
/// The unused values that end each row. Rows that lay a power of two apart would compete for the
/// same few places in the cache, which costs a fifth of the speed.
const GAP: usize = 32;

pub struct Sinusoids {
    tiles: Tiles<f32>,
    /// In turns, one for each frequency and for the padding.
    phases: Vec<f32>,
}

impl Sinusoids {
    /// `frequencies` has a row for each, in cycles. `phases` has one for each, or none.
    pub fn new(frequencies: View, phases: &[f64]) -> Self {
        let mut padded = Vec::from_iter(phases.iter().map(|&phase| phase as f32));
        padded.resize(frequencies.nrows().next_multiple_of(TILE), 0.0);
        Self {
            tiles: Tiles::new(frequencies),
            phases: padded,
        }
    }

    /// The number of cosines in a row of values. As many sines follow them.
    pub fn count(&self) -> usize {
        self.phases.len()
    }

    /// The length of a row of values.
    pub fn width(&self) -> usize {
        2 * self.count() + GAP
    }

    /// Fills a row of `out` for each of `rows`, and gives its inner product with `coefficients`.
    pub fn fill(&self, rows: [&[f32]; ROWS], coefficients: &[f32], out: &mut [f32]) -> [f32; ROWS] {
        Arch::new().dispatch(Fill {
            sinusoids: self,
            rows,
            coefficients,
            out,
        })
    }
}

struct Fill<'a> {
    sinusoids: &'a Sinusoids,
    rows: [&'a [f32]; ROWS],
    coefficients: &'a [f32],
    out: &'a mut [f32],
}

impl WithSimd for Fill<'_> {
    type Output = [f32; ROWS];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f32; ROWS] {
        let (phases, _) = S::as_simd_f32s(&self.sinusoids.phases);
        let (coefficients, _) = S::as_simd_f32s(self.coefficients);
        let (out, _) = S::as_mut_simd_f32s(self.out);
        let count = phases.len();
        let width = self.sinusoids.width() / lanes::<f32, S>();
        let mut sums = [simd.splat_f32s(0.0); ROWS];

        for first in (0..count).step_by(VECTORS) {
            let point = first * lanes::<f32, S>();
            let angles = self.sinusoids.tiles.products(simd, self.rows, point);

            for (row, angles) in angles.into_iter().enumerate() {
                for (place, angle) in (first..).zip(angles) {
                    let angle = simd.add_f32s(angle, phases[place]);
                    let (sine, cosine) = sin_cos_of_vector(simd, angle);
                    out[row * width + place] = cosine;
                    out[row * width + count + place] = sine;

                    let sum = simd.mul_add_e_f32s(cosine, coefficients[place], sums[row]);
                    sums[row] = simd.mul_add_e_f32s(sine, coefficients[count + place], sum);
                }
            }
        }

        let mut totals = [0.0; ROWS];
        for (total, sum) in totals.iter_mut().zip(sums) {
            *total = simd.reduce_sum_f32s(sum);
        }
        totals
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::instruction_sets;

    #[test]
    fn values_and_sums_match_the_standard_library_on_every_instruction_set() {
        let rng = &mut stream(0, "test", 0);
        let frequencies = normal_matrix(45, 3, rng) * 0.3;
        let phases = normal_matrix(1, 45, rng).row(0).to_vec();
        let x = normal_matrix(ROWS, 3, rng);
        let angles = (x.dot(&frequencies.t()) + ndarray::aview1(&phases)) * TAU;

        let sinusoids = Sinusoids::new(frequencies.view(), &phases);
        let single = Vec::from_iter(x.iter().map(|&value| value as f32));
        let mut coefficients = [0.0; 128];
        coefficients[..45].fill(1.0);
        coefficients[64..109].fill(2.0);

        for arch in instruction_sets() {
            let width = sinusoids.width();
            let mut out = vec![0.0; ROWS * width];
            let sums = arch.dispatch(Fill {
                sinusoids: &sinusoids,
                rows: std::array::from_fn(|row| &single[3 * row..][..3]),
                coefficients: &coefficients,
                out: &mut out,
            });

            for ((row, column), angle) in angles.indexed_iter() {
                assert!((f64::from(out[width * row + column]) - angle.cos()).abs() < 3e-6);
                assert!((f64::from(out[width * row + 64 + column]) - angle.sin()).abs() < 3e-6);
            }
            for (sum, angles) in sums.into_iter().zip(angles.rows()) {
                let expected = (angles.cos() + 2.0 * angles.sin()).sum();
                assert!((f64::from(sum) - expected).abs() < 3e-5);
            }
        }
    }
}
