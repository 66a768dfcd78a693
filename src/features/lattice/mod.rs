//! Equispaced Fourier features: a regular grid of frequencies in place of a random draw.
//!
//! The grid is the trapezoidal rule for the kernel's Fourier integral. Each frequency makes a whole
//! number of cycles over one period along each input, and those numbers are its *mode* m. So with t
//! for a row's position in fractions of the period, each wave is a part of exp(2πi m·t), and
//! products with the feature matrix are non-uniform FFTs.
//!
//! `design` chooses the grid, which `single` lays out for one kernel and `sum` for several, each
//! over a `period`. `spread` sums the normal equations over the rows, and `toeplitz` multiplies by
//! their Gram matrix or writes it out. This file evaluates a fitted function.

mod design;
mod period;
mod single;
mod spread;
mod sum;
mod toeplitz;

pub use design::{check, design, nodes_needed};
use ndarray::{ArrayView1, Axis};
use rustfft::num_complex::Complex64;
pub use spread::Spreader;
pub use toeplitz::Toeplitz;

use super::waves::Waves;
use crate::numeric::fft::Mode;
use crate::numeric::nufft::Nufft;
use crate::numeric::{Matrix, View, ViewMut, dense, parallel};

/// The transforms have three axes, and so a lattice has at most three inputs. Fewer inputs take the
/// last axes, and their modes are zero along the others.
const AXES: usize = 3;

/// The relative error of the transforms for one or two inputs. It enters the Gram matrix, where it
/// should be small beside λ / n.
const TRANSFORM_ERROR: f64 = 1e-11;

/// The relative error for three inputs. Each digit widens the window that a row is spread over, and
/// the work grows with the cube of that width.
const TRANSFORM_ERROR_IN_THREE_DIMENSIONS: f64 = 1e-10;

/// Waves seen as whole modes of their period. They are sorted from the heaviest to the lightest.
#[derive(Clone)]
pub struct Lattice<'a> {
    waves: &'a Waves,
    period: &'a [f64],
    modes: Vec<Mode>,
    /// The largest |mode| along each axis.
    reach: [usize; AXES],
}

impl<'a> Lattice<'a> {
    /// `None` for waves that have no period.
    pub fn of(waves: &'a Waves) -> Option<Self> {
        let period = waves.period.as_deref()?;
        let modes: Vec<Mode> = dense::rows(&waves.frequencies)
            .map(|frequency| mode_of(frequency, period))
            .collect();

        let mut reach = [0; AXES];
        for mode in &modes {
            for axis in 0..AXES {
                reach[axis] = reach[axis].max(mode[axis].unsigned_abs() as usize);
            }
        }
        Some(Self {
            waves,
            period,
            modes,
            reach,
        })
    }

    /// A transform for the modes up to `reach`.
    fn plan(&self, reach: [usize; AXES]) -> Nufft {
        let dimension = self.period.len();
        let error = if dimension < 3 {
            TRANSFORM_ERROR
        } else {
            TRANSFORM_ERROR_IN_THREE_DIMENSIONS
        };
        Nufft::new(dimension, reach, error)
    }

    /// Each row's offset t from the origin, in fractions of the period.
    fn fractions(&self, x: View) -> Matrix {
        let mut fractions = Matrix::zeros(x.dim());
        for (axis, mut column) in fractions.columns_mut().into_iter().enumerate() {
            let origin = self.waves.origin[axis];
            let period = self.period[axis];
            column.zip_mut_with(&x.column(axis), |fraction, x| {
                *fraction = (x - origin) / period;
            });
        }
        fractions
    }

    /// The function with the given coefficients of cosines and then sines, as the pairs (m, c) of
    /// the sum Σ Re(c exp(2πi m·t)).
    fn complex_waves(
        &self,
        coefficients: ArrayView1<'a, f64>,
    ) -> impl Iterator<Item = (Mode, Complex64)> {
        let count = self.modes.len();
        (0..count).map(move |j| {
            let coefficient = Complex64::new(coefficients[j], -coefficients[count + j]);
            (self.modes[j], self.waves.amplitudes[j] * coefficient)
        })
    }

    /// Zᵀr for some values r at the rows, given the sum Σᵢ rᵢ exp(−2πi m·tᵢ) at any mode m.
    fn correlations(&self, sum_at: impl Fn(Mode) -> Complex64) -> Vec<f64> {
        let count = self.modes.len();
        let mut correlations = vec![0.0; 2 * count];
        for (j, &mode) in self.modes.iter().enumerate() {
            let sum = self.waves.amplitudes[j] * sum_at(mode);
            correlations[j] = sum.re;
            correlations[count + j] = -sum.im;
        }
        correlations
    }

    /// A function that evaluates each row of `coefficients` at given rows, by a type-2 transform.
    /// The FFTs are done here, once, so that each call only interpolates.
    pub fn evaluator(self, coefficients: View<'a>) -> impl Fn(View) -> Matrix + use<'a> {
        let plan = self.plan(self.reach);
        let grids: Vec<Vec<f64>> = coefficients
            .into_outer_iter()
            .map(|row| plan.grid_of(self.complex_waves(row)))
            .collect();

        move |x| {
            let mut values = Matrix::zeros((x.nrows(), grids.len()));
            let share = parallel::share(x.nrows());
            let inputs = x.axis_chunks_iter(Axis(0), share);
            let outputs = values.axis_chunks_iter_mut(Axis(0), share);
            parallel::map(inputs.zip(outputs), |(x, out)| {
                self.interpolate(&plan, &grids, x, out);
            });
            values
        }
    }

    /// Fills a column of `out` with the values at `x` of the function on each grid.
    fn interpolate(&self, plan: &Nufft, grids: &[Vec<f64>], x: View, mut out: ViewMut) {
        let fractions = self.fractions(x);
        let clamped = fractions.mapv(|t| t.clamp(-0.5, 0.5));
        plan.interpolate(clamped.view(), grids, out.view_mut());

        // Outside the period the waves would repeat the far side, where the kernel gives nothing.
        for (mut values, t) in out.rows_mut().into_iter().zip(dense::rows(&fractions)) {
            if !is_inside(t) {
                values.fill(0.0);
            }
        }
    }
}

/// The number of cycles that a frequency makes over the period, along each axis.
fn mode_of(frequency: &[f64], period: &[f64]) -> Mode {
    let first_axis = AXES - period.len();
    let mut mode = [0; AXES];
    for (input, (frequency, period)) in frequency.iter().zip(period).enumerate() {
        mode[first_axis + input] = (frequency * period).round() as i32;
    }
    mode
}

/// Whether a row lies in the one period that is centred on the origin.
fn is_inside(fractions: &[f64]) -> bool {
    fractions.iter().all(|t| t.abs() <= 0.5)
}
