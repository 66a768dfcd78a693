//! Equispaced Fourier features: a grid of frequencies, whose products with the data are non-uniform FFTs.

mod design;
mod spread;
mod toeplitz;

pub use design::{check, design, nodes_needed};
use ndarray::Axis;
use rustfft::num_complex::Complex64;
pub use spread::Spreader;
pub use toeplitz::Toeplitz;

use super::Waves;
use crate::numeric::fft::Mode;
use crate::numeric::nufft::Nufft;
use crate::numeric::{Matrix, View, ViewMut, dense, parallel};

/// Waves seen as integer modes of their period. They are sorted from the heaviest to the lightest.
#[derive(Clone)]
pub struct Lattice<'a> {
    waves: &'a Waves,
    period: &'a [f64],
    modes: Vec<Mode>,
    /// The largest |mode| along each axis.
    reach: [usize; 3],
}

impl<'a> Lattice<'a> {
    pub fn of(waves: &'a Waves) -> Option<Self> {
        let period = waves.period.as_deref()?;
        let mode = |frequency: &[f64]| {
            let mut mode = [0; 3];
            for ((mode, frequency), period) in mode[3 - period.len()..]
                .iter_mut()
                .zip(frequency)
                .zip(period)
            {
                *mode = (frequency * period).round() as i32;
            }
            mode
        };
        let modes: Vec<Mode> = dense::rows(&waves.frequencies).map(mode).collect();
        let reach = [0, 1, 2].map(|axis| {
            modes
                .iter()
                .map(|mode| mode[axis].unsigned_abs() as usize)
                .max()
                .unwrap_or(0)
        });
        Some(Self {
            waves,
            period,
            modes,
            reach,
        })
    }

    fn plan(&self, reach: [usize; 3]) -> Nufft {
        // The work for each row grows as the window's width to the power of the dimension.
        Nufft::new(
            self.period.len(),
            reach,
            if self.period.len() < 3 { 1e-11 } else { 1e-10 },
        )
    }

    /// The rows in fractions of the period.
    fn fractions(&self, x: View) -> Matrix {
        let mut fractions = Matrix::zeros(x.dim());
        for (axis, mut column) in fractions.columns_mut().into_iter().enumerate() {
            let (origin, period) = (self.waves.origin[axis], self.period[axis]);
            column.zip_mut_with(&x.column(axis), |fraction, x| {
                *fraction = (x - origin) / period
            });
        }
        fractions
    }

    /// The function with the given coefficients of cosines and sines, as complex waves.
    fn complex_waves(
        &self,
        coefficients: ndarray::ArrayView1<'a, f64>,
    ) -> impl Iterator<Item = (Mode, Complex64)> {
        let (s, amplitudes) = (self.modes.len(), &self.waves.amplitudes);
        (0..s).map(move |j| {
            (
                self.modes[j],
                amplitudes[j] * Complex64::new(coefficients[j], -coefficients[s + j]),
            )
        })
    }

    /// Σᵢ rᵢ z(xᵢ), from the sums Σᵢ rᵢ exp(-2πi m·tᵢ).
    fn correlations(&self, sums: impl Fn(Mode) -> Complex64) -> Vec<f64> {
        let scaled = self
            .modes
            .iter()
            .zip(&self.waves.amplitudes)
            .map(|(mode, amplitude)| amplitude * sums(*mode));
        let (cosines, sines): (Vec<f64>, Vec<f64>) = scaled.map(|sum| (sum.re, -sum.im)).unzip();
        [cosines, sines].concat()
    }

    /// A function that evaluates each row of `coefficients` by a type-2 transform.
    pub fn evaluator(self, coefficients: View<'a>) -> impl Fn(View) -> Matrix + use<'a> {
        let plan = self.plan(self.reach);
        let grids: Vec<Vec<f64>> = coefficients
            .into_outer_iter()
            .map(|row| plan.grid_of(self.complex_waves(row)))
            .collect();
        move |x| {
            let (mut values, share) = (
                Matrix::zeros((x.nrows(), grids.len())),
                parallel::share(x.nrows()),
            );
            let parts = x
                .axis_chunks_iter(Axis(0), share)
                .zip(values.axis_chunks_iter_mut(Axis(0), share));
            parallel::map(parts, |(x, mut out): (View, ViewMut)| {
                let fractions = self.fractions(x);
                plan.interpolate(
                    fractions.mapv(|t| t.clamp(-0.5, 0.5)).view(),
                    &grids,
                    out.view_mut(),
                );
                // Past one period the waves would repeat the far side, where the kernel gives nothing.
                for (mut out, _) in out
                    .rows_mut()
                    .into_iter()
                    .zip(dense::rows(&fractions))
                    .filter(|(_, t)| !is_inside(t))
                {
                    out.fill(0.0);
                }
            });
            values
        }
    }
}

fn is_inside(fractions: &[f64]) -> bool {
    fractions.iter().all(|t| t.abs() <= 0.5)
}
