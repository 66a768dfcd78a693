//! Inner products and distances between rows and a fixed set of points, in register tiles.
//!
//! Distances are sums over differences. Expanding ‖x - z‖² into a matrix product would lose the digits
//! that tell near rows apart.

use pulp::{Arch, Simd, WithSimd};

use super::{Matrix, View, dense};

/// The points in one tile. A range of points must start at a multiple of it.
pub const TILE: usize = 16;
/// The rows that share each load of a tile.
pub const ROWS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Metric {
    Product,
    SquaredDistance,
    Manhattan,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Lanes([f64; TILE]);

/// Points, packed so that one coordinate of a whole tile is contiguous.
#[derive(Clone)]
pub struct Tiles {
    lanes: Vec<Lanes>,
    count: usize,
    dimension: usize,
}

impl Tiles {
    pub fn new(points: View) -> Self {
        let (count, dimension) = points.dim();
        let mut lanes = vec![Lanes([0.0; TILE]); count.div_ceil(TILE) * dimension];
        for ((point, axis), value) in points.indexed_iter() {
            lanes[point / TILE * dimension + axis].0[point % TILE] = *value;
        }
        Self {
            lanes,
            count,
            dimension,
        }
    }

    /// For each row of `x`, fills the start of a row of `out` with the metric to the points from `first` on.
    /// `out` has as many rows as `x`, all of one length.
    pub fn measure(&self, metric: Metric, x: &[f64], first: usize, out: &mut [f64]) {
        let arch = Arch::new();
        match metric {
            Metric::Product => arch.dispatch(Measure::<0> {
                tiles: self,
                x,
                first,
                out,
            }),
            Metric::SquaredDistance => arch.dispatch(Measure::<1> {
                tiles: self,
                x,
                first,
                out,
            }),
            Metric::Manhattan => arch.dispatch(Measure::<2> {
                tiles: self,
                x,
                first,
                out,
            }),
        }
    }
}

struct Measure<'a, const METRIC: u8> {
    tiles: &'a Tiles,
    x: &'a [f64],
    first: usize,
    out: &'a mut [f64],
}

#[inline(always)]
fn accumulate<S: Simd, const METRIC: u8>(simd: S, sum: S::f64s, x: S::f64s, z: S::f64s) -> S::f64s {
    match METRIC {
        0 => simd.mul_add_e_f64s(x, z, sum),
        1 => simd.mul_add_e_f64s(simd.sub_f64s(x, z), simd.sub_f64s(x, z), sum),
        _ => simd.add_f64s(simd.abs_f64s(simd.sub_f64s(x, z)), sum),
    }
}

impl<const METRIC: u8> WithSimd for Measure<'_, METRIC> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            tiles,
            x,
            first,
            out,
        } = self;
        let d = tiles.dimension;
        let stride = out.len() / (x.len() / d);
        let (width, span) = (stride.min(tiles.count - first), 2 * S::F64_LANES);
        for (x, out) in x.chunks(ROWS * d).zip(out.chunks_mut(ROWS * stride)) {
            // A short last group repeats its last row and discards the copies.
            let last = x.len() / d - 1;
            let rows: [&[f64]; ROWS] = std::array::from_fn(|r| &x[r.min(last) * d..][..d]);
            for start in (0..width).step_by(span) {
                let tile = &tiles.lanes[(first + start) / TILE * d..][..d];
                let vector = start % TILE / span * 2;
                let mut sums = [[simd.splat_f64s(0.0); 2]; ROWS];
                for (axis, lanes) in tile.iter().enumerate() {
                    let z = &S::as_simd_f64s(&lanes.0).0[vector..][..2];
                    for (sums, row) in sums.iter_mut().zip(rows) {
                        let x = simd.splat_f64s(row[axis]);
                        sums[0] = accumulate::<S, METRIC>(simd, sums[0], x, z[0]);
                        sums[1] = accumulate::<S, METRIC>(simd, sums[1], x, z[1]);
                    }
                }
                if last + 1 == ROWS && start + span <= width {
                    for (r, sums) in sums.into_iter().enumerate() {
                        let to = S::as_mut_simd_f64s(&mut out[r * stride + start..][..span]).0;
                        (to[0], to[1]) = (sums[0], sums[1]);
                    }
                } else {
                    let (spilled, kept) = (sums, span.min(width - start));
                    for (sums, out) in spilled.iter().zip(out.chunks_mut(stride)) {
                        out[start..][..kept].copy_from_slice(&bytemuck::cast_slice(sums)[..kept]);
                    }
                }
            }
        }
    }
}

/// For each axis, Σ over i < j of `weights[i, j]` times that axis's term of the distance between points i and j.
pub fn weighted_gaps(metric: Metric, points: View, weights: &Matrix) -> Vec<f64> {
    let axes = &dense::owned(points.t());
    match metric {
        Metric::Manhattan => Arch::new().dispatch(Gaps::<2> { axes, weights }),
        _ => Arch::new().dispatch(Gaps::<1> { axes, weights }),
    }
}

struct Gaps<'a, const METRIC: u8> {
    axes: &'a Matrix,
    weights: &'a Matrix,
}

impl<const METRIC: u8> WithSimd for Gaps<'_, METRIC> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let zero = simd.splat_f64s(0.0);
        let mut totals = vec![zero; self.axes.nrows()];
        for (i, weights) in dense::rows(self.weights).enumerate() {
            let (weights, last_weights) = S::as_simd_f64s(&weights[i + 1..]);
            let last_weights = simd.partial_load_f64s(last_weights);
            for (total, axis) in totals.iter_mut().zip(dense::rows(self.axes)) {
                let (x, (others, last)) =
                    (simd.splat_f64s(axis[i]), S::as_simd_f64s(&axis[i + 1..]));
                let mut sum = simd.mul_f64s(
                    last_weights,
                    accumulate::<S, METRIC>(simd, zero, x, simd.partial_load_f64s(last)),
                );
                for (weight, z) in weights.iter().zip(others) {
                    sum = simd.mul_add_e_f64s(
                        *weight,
                        accumulate::<S, METRIC>(simd, zero, x, *z),
                        sum,
                    );
                }
                *total = simd.add_f64s(*total, sum);
            }
        }
        totals
            .into_iter()
            .map(|total| simd.reduce_sum_f64s(total))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::elementary::tests::instruction_sets;
    use crate::numeric::random::{normal_matrix, stream};
    use crate::testing::assert_close;

    fn check<const METRIC: u8>(term: fn(f64, f64) -> f64) {
        let rng = &mut stream(0, "test", 0);
        for (n, m, d, first) in [(1, 1, 1, 0), (9, 37, 3, 0), (8, 64, 17, 16)] {
            let (x, z) = (normal_matrix(n, d, rng), normal_matrix(m, d, rng));
            let entry =
                |(i, j): (usize, usize)| (0..d).map(|k| term(x[[i, k]], z[[first + j, k]])).sum();
            for arch in instruction_sets() {
                let mut found = Matrix::zeros((n, m - first));
                let (tiles, out) = (&Tiles::new(z.view()), found.as_slice_mut().unwrap());
                arch.dispatch(Measure::<METRIC> {
                    tiles,
                    x: x.as_slice().unwrap(),
                    first,
                    out,
                });
                assert_close(&found, &Matrix::from_shape_fn(found.dim(), entry), 1e-13);
            }
        }
    }

    #[test]
    fn every_metric_matches_its_definition_on_every_instruction_set() {
        check::<0>(|x, z| x * z);
        check::<1>(|x, z| (x - z) * (x - z));
        check::<2>(|x, z| (x - z).abs());
    }
}
