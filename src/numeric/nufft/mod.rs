//! Non-uniform fast Fourier transforms of real data in up to three dimensions, by the method of
//! Barnett, Magland and af Klinteberg (2019).
//!
//! Type 1 goes from points to modes. It spreads each point onto a regular grid with a smooth
//! window, takes the grid's FFT, and divides each mode by the window's own transform. Type 2, from
//! modes to points, takes those steps backwards.
//!
//! Each type comes in two halves, one for the points and one for the grid. The half for the points
//! can be called block by block, so that they can stream.

mod grid;
mod window;

use rustfft::num_complex::Complex64;

use super::fft::{GridTransform, Mode, smooth_size};
use super::{View, ViewMut};
use grid::PaddedGrid;
use window::{MAX_WIDTH, Window};

/// The grid has at least this many cells for each mode. The window's shape is chosen for it.
const OVERSAMPLING: usize = 2;

/// The fewest cells along an axis that is in use, so that a window wraps around at most once.
const LEAST_SIZE: usize = 2 * MAX_WIDTH;

/// An axis needs four cells for each unit of reach. Memory estimates count a fifth, to allow for
/// rounding up to a size that the FFT is fast on.
const ESTIMATED_CELLS_PER_REACH: usize = 5;

/// A plan for the modes m with |mᵢ| ≤ reachᵢ. Points are rows, in fractions of the period.
pub struct Nufft {
    grid: PaddedGrid,
    transform: GridTransform,
    /// For each axis, the factor that undoes the window at each |mᵢ|.
    corrections: [Vec<f64>; 3],
}

impl Nufft {
    /// About how many cells one grid has, for estimates of memory.
    pub fn cells(reach: [usize; 3]) -> f64 {
        let along_axis = |reach: usize| match reach {
            0 => 1.0,
            _ => (ESTIMATED_CELLS_PER_REACH * reach + LEAST_SIZE) as f64,
        };
        reach.into_iter().map(along_axis).product()
    }

    /// A plan whose error is about `tolerance` times the sum of the absolute strengths. Only the
    /// last `dimension` axes are used.
    pub fn new(dimension: usize, reach: [usize; 3], tolerance: f64) -> Self {
        let window = Window::new(tolerance);
        let mut sizes = [1; 3];
        let mut corrections = reach.map(|reach| vec![1.0; reach + 1]);

        for axis in 3 - dimension..3 {
            let modes = 2 * reach[axis] + 1;
            sizes[axis] = smooth_size((OVERSAMPLING * modes).max(LEAST_SIZE));
            for (m, correction) in corrections[axis].iter_mut().enumerate() {
                *correction = 1.0 / window.transform(m as f64 / sizes[axis] as f64);
            }
        }

        Self {
            grid: PaddedGrid::new(window, sizes),
            transform: GridTransform::new(sizes, reach[2]),
            corrections,
        }
    }

    /// A grid onto which nothing has been spread.
    pub fn empty_grid(&self) -> Vec<f64> {
        vec![0.0; self.grid.cells()]
    }

    /// The first half of type 1: adds column c of `strengths`, placed at `points`, to `grids[c]`.
    pub fn spread(&self, points: View, strengths: View, grids: &mut [Vec<f64>]) {
        self.grid.spread(points, strengths, grids);
    }

    /// The second half of type 1: the function m ↦ Σⱼ strengthⱼ exp(−2πi m·tⱼ), summed over all the
    /// points that were spread onto any of `grids`.
    pub fn modes<'a>(&'a self, grids: &[&[f64]]) -> impl Fn(Mode) -> Complex64 + use<'a> {
        let mut periodic = vec![0.0; self.transform.cells()];
        for &grid in grids {
            for (cell, value) in self.grid.periodic_cells().zip(grid) {
                periodic[cell] += value;
            }
        }

        let spectrum = self.transform.analyze(periodic);
        move |mode| spectrum.at(mode) * self.correction(mode)
    }

    /// The first half of type 2: the grid from which [`Self::interpolate`] gives
    /// Σ Re(c exp(2πi m·t)), summed over the pairs (m, c) of `waves`.
    pub fn grid_of(&self, waves: impl Iterator<Item = (Mode, Complex64)>) -> Vec<f64> {
        let mut spectrum = self.transform.empty_spectrum();
        waves.for_each(|(mode, c)| spectrum.add_wave(mode, c * self.correction(mode)));

        let periodic = self.transform.synthesize(spectrum);
        self.grid
            .periodic_cells()
            .map(|cell| periodic[cell])
            .collect()
    }

    /// The second half of type 2: fills column c of `out` from `grids[c]`, a row for each point.
    pub fn interpolate(&self, points: View, grids: &[Vec<f64>], out: ViewMut) {
        self.grid.interpolate(points, grids, out);
    }

    fn correction(&self, mode: Mode) -> f64 {
        (0..3)
            .map(|axis| self.corrections[axis][mode[axis].unsigned_abs() as usize])
            .product()
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use ndarray::ArrayView1;

    use super::*;
    use crate::numeric::Matrix;
    use crate::numeric::random::{Rng, normal, normal_matrix, stream, uniform};

    const POINTS: usize = 60;

    /// A plan, with points and modes at which to check it.
    struct Case {
        plan: Nufft,
        points: Matrix,
        strengths: Matrix,
        modes: Vec<Mode>,
    }

    impl Case {
        fn new(d: usize, reach: [usize; 3], tolerance: f64, rng: &mut Rng) -> Self {
            let mut points = normal_matrix(POINTS, d, rng);
            // Wrapped into the first period, this point rounds to exactly one.
            points.row_mut(0).fill(-1e-20);
            let strengths = normal_matrix(POINTS, 1, rng);

            let mut modes = vec![[0; 3], reach.map(|m| m as i32)];
            for _ in 0..40 {
                modes.push(reach.map(|m| ((2.0 * uniform(rng) - 1.0) * m as f64).round() as i32));
            }

            Self {
                plan: Nufft::new(d, reach, tolerance),
                points,
                strengths,
                modes,
            }
        }

        fn type_1_errors(&self) -> Vec<f64> {
            let mut grids = [self.plan.empty_grid()];
            self.plan
                .spread(self.points.view(), self.strengths.view(), &mut grids);
            let found = self.plan.modes(&[&grids[0]]);

            let direct_sum = |mode: Mode| -> Complex64 {
                let terms = self.points.rows().into_iter().zip(&self.strengths);
                terms
                    .map(|(point, strength)| wave(mode, point).conj() * strength)
                    .sum()
            };
            let error = |&mode: &Mode| (found(mode) - direct_sum(mode)).norm();
            self.modes.iter().map(error).collect()
        }

        fn type_2_errors(&self, rng: &mut Rng) -> Vec<f64> {
            let waves: Vec<(Mode, Complex64)> = self
                .modes
                .iter()
                .map(|&mode| (mode, Complex64::new(normal(rng), normal(rng))))
                .collect();

            let grids = [self.plan.grid_of(waves.iter().copied())];
            let mut found = Matrix::zeros((POINTS, 1));
            self.plan
                .interpolate(self.points.view(), &grids, found.view_mut());

            let direct_sum = |row: usize| -> f64 {
                let point = self.points.row(row);
                waves
                    .iter()
                    .map(|&(mode, c)| (c * wave(mode, point)).re)
                    .sum()
            };
            let error = |row: usize| (found[[row, 0]] - direct_sum(row)).abs();
            (0..POINTS).map(error).collect()
        }
    }

    /// exp(2πi m·t).
    fn wave(mode: Mode, point: ArrayView1<f64>) -> Complex64 {
        let used = &mode[3 - point.len()..];
        let turns: f64 = point.iter().zip(used).map(|(t, &m)| t * f64::from(m)).sum();
        Complex64::from_polar(1.0, TAU * turns)
    }

    #[test]
    fn both_types_match_direct_sums_to_the_tolerance_asked() {
        let rng = &mut stream(0, "test", 0);
        for (d, reach) in [(1, [0, 0, 70]), (2, [0, 9, 14]), (3, [4, 0, 9])] {
            for tolerance in [1e-5, 1e-9, 1e-13] {
                let case = Case::new(d, reach, tolerance, rng);
                let allowed = POINTS as f64 * tolerance;

                for error in case.type_1_errors() {
                    assert!(error < allowed, "type 1, d = {d}, {tolerance}: {error}");
                }
                for error in case.type_2_errors(rng) {
                    assert!(error < allowed, "type 2, d = {d}, {tolerance}: {error}");
                }
            }
        }
    }
}
