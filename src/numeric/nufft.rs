//! Non-uniform Fourier transforms of real data in up to three dimensions.
//!
//! Points are spread onto a twice-oversampled grid with the "exponential of a semicircle" window of
//! Barnett, Magland and af Klinteberg (2019). Spreading is a sum over points, so they can stream.

use std::f64::consts::{PI, TAU};

use pulp::{Arch, Simd, WithSimd};
use rustfft::num_complex::Complex64;

use super::elementary::fma;
use super::fft::{GridTransform, Mode, Spectrum, smooth_size};
use super::{View, ViewMut};

/// The widest window, and the length to which all are padded.
const LANES: usize = 16;

type Weights = [f64; LANES];

/// The window at each grid point that it covers, as polynomials in the position within a cell.
struct Window {
    width: usize,
    falling: Vec<Weights>,
}

impl Window {
    fn shape(width: usize, cells: f64) -> f64 {
        let z = 2.0 * cells / width as f64;
        (2.3 * width as f64 * ((1.0 - z * z).max(0.0).sqrt() - 1.0)).exp()
    }

    fn new(width: usize) -> Self {
        let terms = width + 3;
        let angles: Vec<f64> = (0..terms)
            .map(|j| PI * (j as f64 + 0.5) / terms as f64)
            .collect();
        let mut falling = vec![[0.0; LANES]; terms];
        // Interpolate at Chebyshev points, keeping T_k and T_(k-1) as rising monomial coefficients.
        let (mut current, mut previous) = (vec![0.0; terms + 1], vec![0.0; terms + 1]);
        (current[0], previous[1]) = (1.0, 1.0);
        for k in 0..terms {
            for lane in 0..width {
                let value = |angle: f64| {
                    Self::shape(
                        width,
                        lane as f64 + (angle.cos() + 1.0 - width as f64) / 2.0,
                    )
                };
                let sum: f64 = angles
                    .iter()
                    .map(|&angle| value(angle) * (k as f64 * angle).cos())
                    .sum();
                let coefficient = sum * if k == 0 { 1.0 } else { 2.0 } / terms as f64;
                for (power, row) in falling.iter_mut().rev().enumerate() {
                    row[lane] += coefficient * current[power];
                }
            }
            let next = (0..=terms)
                .map(|p| if p > 0 { 2.0 * current[p - 1] } else { 0.0 } - previous[p])
                .collect();
            previous = std::mem::replace(&mut current, next);
        }
        Self { width, falling }
    }

    /// The window's Fourier transform at a frequency in cycles a cell.
    fn transform(&self, frequency: f64) -> f64 {
        const STEP: f64 = 0.125;
        let cells = (0..4 * self.width).map(|i| (i as f64 + 0.5) * STEP);
        2.0 * STEP
            * cells
                .map(|c| Self::shape(self.width, c) * (TAU * frequency * c).cos())
                .sum::<f64>()
    }
}

/// A plan for the modes with |mᵢ| ≤ reachᵢ. Points are in fractions of the period, a row each.
pub struct Nufft {
    window: Window,
    transform: GridTransform,
    /// How many cells the window covers along each axis: one on an unused axis.
    spans: [usize; 3],
    /// The grid is extended by the window's span, so that spreading never wraps.
    padded: [usize; 3],
    corrections: [Vec<f64>; 3],
}

impl Nufft {
    /// The cells of one grid, for memory estimates.
    pub fn cells(reach: [usize; 3]) -> f64 {
        reach
            .iter()
            .map(|&m| {
                if m == 0 {
                    1.0
                } else {
                    (5 * m + 2 * LANES) as f64
                }
            })
            .product()
    }

    /// A plan whose error is about `tolerance` times the sum of the absolute strengths.
    pub fn new(dimension: usize, reach: [usize; 3], tolerance: f64) -> Self {
        let window =
            Window::new((1.0 - tolerance.log10()).ceil().clamp(4.0, LANES as f64) as usize);
        let used = |axis: usize| axis + dimension >= 3;
        let sizes = [0, 1, 2].map(|axis| {
            if used(axis) {
                smooth_size((4 * reach[axis] + 2).max(2 * LANES))
            } else {
                1
            }
        });
        let spans = [0, 1, 2].map(|axis| if used(axis) { window.width } else { 1 });
        let corrections = [0, 1, 2].map(|axis| {
            let undo = |m: usize| {
                if used(axis) {
                    1.0 / window.transform(m as f64 / sizes[axis] as f64)
                } else {
                    1.0
                }
            };
            (0..=reach[axis]).map(undo).collect()
        });
        let padded = [
            sizes[0] + spans[0] - 1,
            sizes[1] + spans[1] - 1,
            sizes[2] + LANES,
        ];
        Self {
            window,
            transform: GridTransform::new(sizes, reach[2]),
            spans,
            padded,
            corrections,
        }
    }

    pub fn empty_grid(&self) -> Vec<f64> {
        vec![0.0; self.padded.iter().product()]
    }

    fn correction(&self, mode: Mode) -> f64 {
        (0..3)
            .map(|axis| self.corrections[axis][mode[axis].unsigned_abs() as usize])
            .product()
    }

    /// For each padded cell in turn, the cell of the periodic grid that it stands for.
    fn periodic_cells(&self) -> impl Iterator<Item = usize> {
        let ([n0, n1, n2], [p0, p1, p2]) = (self.transform.sizes, self.padded);
        let lines = (0..p0).flat_map(move |i| (0..p1).map(move |j| (i % n0 * n1 + j % n1) * n2));
        lines.flat_map(move |line| (0..p2).map(move |k| line + if k < n2 { k } else { k - n2 }))
    }

    /// The first cell that the window at `point` covers, and its weights along each axis.
    #[inline(always)]
    fn locate<S: Simd>(&self, point: ndarray::ArrayView1<f64>) -> (usize, [Weights; 3]) {
        let mut weights = [[1.0; LANES]; 3];
        let mut corner = [0; 3];
        for (t, axis) in point.iter().zip(3 - point.len()..) {
            let size = self.transform.sizes[axis];
            let left = (t - t.floor()) * size as f64 - 0.5 * self.window.width as f64;
            let first = left.ceil();
            let z = 2.0 * (first - left) - 1.0;
            let mut sum = [0.0; LANES];
            for row in &self.window.falling {
                for lane in 0..LANES {
                    sum[lane] = fma::<S>(sum[lane], z, row[lane]);
                }
            }
            weights[axis] = sum;
            corner[axis] = (first + if first < 0.0 { size as f64 } else { 0.0 }) as usize;
        }
        (
            (corner[0] * self.padded[1] + corner[1]) * self.padded[2] + corner[2],
            weights,
        )
    }

    /// Type 1, first half: adds column c of `strengths`, at `points`, to `grids[c]`.
    pub fn spread(&self, points: View, strengths: View, grids: &mut [Vec<f64>]) {
        Arch::new().dispatch(Spread {
            plan: self,
            points: points.view(),
            strengths: strengths.view(),
            grids,
        });
    }

    /// Type 1, second half: the function m ↦ Σⱼ strengthⱼ exp(-2πi m·tⱼ) for the sum of `grids`.
    pub fn modes<'a>(&'a self, grids: &[&[f64]]) -> impl Fn(Mode) -> Complex64 + use<'a> {
        let mut periodic = vec![0.0; self.transform.cells()];
        for grid in grids {
            self.periodic_cells()
                .zip(*grid)
                .for_each(|(cell, value)| periodic[cell] += value);
        }
        let spectrum = self.transform.analyze(periodic);
        move |mode| spectrum.at(mode) * self.correction(mode)
    }

    /// Type 2, first half: the grid from which [`Self::interpolate`] gives Σ Re(c exp(2πi m·t)).
    pub fn grid_of(&self, waves: impl Iterator<Item = (Mode, Complex64)>) -> Vec<f64> {
        let mut spectrum: Spectrum = self.transform.empty_spectrum();
        waves.for_each(|(mode, c)| spectrum.add_wave(mode, c * self.correction(mode)));
        let periodic = self.transform.synthesize(spectrum);
        self.periodic_cells().map(|cell| periodic[cell]).collect()
    }

    /// Type 2, second half: column c of `out` from `grids[c]`.
    pub fn interpolate(&self, points: View, grids: &[Vec<f64>], mut out: ViewMut) {
        Arch::new().dispatch(Interpolate {
            plan: self,
            points: points.view(),
            grids,
            out: out.view_mut(),
        });
    }
}

/// The rows sorted into coarse boxes, so that consecutive points touch cells that are still in cache.
fn neighbourly_order(points: View) -> Vec<usize> {
    let side: usize = [256, 16, 8][points.ncols() - 1];
    let mut boxes = vec![0; points.nrows()];
    for axis in points.columns() {
        boxes.iter_mut().zip(axis).for_each(|(index, t)| {
            *index = *index * side + ((t * side as f64) as isize as usize & (side - 1))
        });
    }
    let mut starts = vec![0; side.pow(points.ncols() as u32) + 1];
    boxes.iter().for_each(|index| starts[index + 1] += 1);
    (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
    let mut order = vec![0; boxes.len()];
    for (row, &index) in boxes.iter().enumerate() {
        order[starts[index]] = row;
        starts[index] += 1;
    }
    order
}

struct Spread<'a> {
    plan: &'a Nufft,
    points: View<'a>,
    strengths: View<'a>,
    grids: &'a mut [Vec<f64>],
}

impl WithSimd for Spread<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Nufft { spans, padded, .. } = self.plan;
        for row in neighbourly_order(self.points) {
            let (point, strengths) = (self.points.row(row), self.strengths.row(row));
            let (corner, [outer, middle, inner]) = self.plan.locate::<S>(point);
            let inner = S::as_simd_f64s(&inner).0;
            for (grid, strength) in self.grids.iter_mut().zip(strengths) {
                for (i, a) in outer[..spans[0]].iter().enumerate() {
                    for (j, b) in middle[..spans[1]].iter().enumerate() {
                        let line = &mut grid[corner + (i * padded[1] + j) * padded[2]..][..LANES];
                        let scale = simd.splat_f64s(strength * a * b);
                        for (cells, weights) in S::as_mut_simd_f64s(line).0.iter_mut().zip(inner) {
                            *cells = simd.mul_add_e_f64s(scale, *weights, *cells);
                        }
                    }
                }
            }
        }
    }
}

struct Interpolate<'a> {
    plan: &'a Nufft,
    points: View<'a>,
    grids: &'a [Vec<f64>],
    out: ViewMut<'a>,
}

impl WithSimd for Interpolate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, _: S) {
        let Nufft { spans, padded, .. } = self.plan;
        for (point, out) in self.points.rows().into_iter().zip(self.out.rows_mut()) {
            let (corner, [outer, middle, inner]) = self.plan.locate::<S>(point);
            for (grid, out) in self.grids.iter().zip(out) {
                let mut sum = [0.0; LANES];
                for (i, a) in outer[..spans[0]].iter().enumerate() {
                    for (j, b) in middle[..spans[1]].iter().enumerate() {
                        let line = &grid[corner + (i * padded[1] + j) * padded[2]..][..LANES];
                        for lane in 0..LANES {
                            sum[lane] = fma::<S>(a * b, line[lane], sum[lane]);
                        }
                    }
                }
                *out = sum
                    .iter()
                    .zip(inner)
                    .map(|(sum, weight)| sum * weight)
                    .sum();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Matrix;
    use crate::numeric::random::{normal, normal_matrix, stream, uniform};

    #[test]
    fn both_types_match_direct_sums_to_the_tolerance_asked() {
        let rng = &mut stream(0, "test", 0);
        for (d, reach) in [(1, [0, 0, 70]), (2, [0, 9, 14]), (3, [4, 0, 9])] {
            for tolerance in [1e-5, 1e-9, 1e-13] {
                let plan = Nufft::new(d, reach, tolerance);
                let mut points = normal_matrix(60, d, rng);
                points.row_mut(0).fill(-1e-20);
                let strengths = normal_matrix(60, 1, rng);
                let mut modes: Vec<Mode> = vec![[0; 3], reach.map(|m| m as i32)];
                modes.extend((0..40).map(|_| {
                    reach.map(|m| ((2.0 * uniform(rng) - 1.0) * m as f64).round() as i32)
                }));
                let wave = |mode: &Mode, row: usize| {
                    let turns: f64 = points
                        .row(row)
                        .iter()
                        .zip(&mode[3 - d..])
                        .map(|(t, &m)| t * f64::from(m))
                        .sum();
                    Complex64::from_polar(1.0, TAU * turns)
                };

                let mut grids = [plan.empty_grid()];
                plan.spread(points.view(), strengths.view(), &mut grids);
                let found = plan.modes(&[&grids[0]]);
                for mode in &modes {
                    let expected: Complex64 = (0..60)
                        .map(|row| wave(mode, row).conj() * strengths[[row, 0]])
                        .sum();
                    assert!(
                        (found(*mode) - expected).norm() < 60.0 * tolerance,
                        "type 1, d = {d}, {tolerance}"
                    );
                }

                let waves: Vec<_> = modes
                    .iter()
                    .map(|&mode| (mode, Complex64::new(normal(rng), normal(rng))))
                    .collect();
                let mut values = Matrix::zeros((60, 1));
                plan.interpolate(
                    points.view(),
                    &[plan.grid_of(waves.iter().copied())],
                    values.view_mut(),
                );
                for row in 0..60 {
                    let expected: f64 =
                        waves.iter().map(|(mode, c)| (c * wave(mode, row)).re).sum();
                    assert!(
                        (values[[row, 0]] - expected).abs() < 60.0 * tolerance,
                        "type 2, d = {d}, {tolerance}"
                    );
                }
            }
        }
    }
}
