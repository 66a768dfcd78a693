//! Fourier transforms of real grids in up to three dimensions, restricted to a box of low modes.

use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftDirection, FftPlanner};

use super::parallel;

/// Integer frequencies. Problems of fewer than three dimensions use the last axes.
pub type Mode = [i32; 3];

/// The smallest even size of at least `least` with no prime factor above five.
pub fn smooth_size(least: usize) -> usize {
    let is_smooth = |mut n: usize| {
        for prime in [2, 3, 5] {
            while n.is_multiple_of(prime) {
                n /= prime;
            }
        }
        n == 1
    };
    (least.max(2)..)
        .find(|&n| n.is_multiple_of(2) && is_smooth(n))
        .unwrap_or(least)
}

/// The Fourier coefficients of a real function, of which only those with a last mode ≥ 0 are stored.
pub struct Spectrum {
    sizes: [usize; 3],
    /// One plane of the first two axes for each last mode.
    values: Vec<Complex64>,
}

impl Spectrum {
    fn index(&self, mode: Mode) -> usize {
        let wrapped = |axis: usize| {
            (mode[axis]
                + if mode[axis] < 0 {
                    self.sizes[axis] as i32
                } else {
                    0
                }) as usize
        };
        (mode[2] as usize * self.sizes[0] + wrapped(0)) * self.sizes[1] + wrapped(1)
    }

    pub fn at(&self, mode: Mode) -> Complex64 {
        if mode[2] >= 0 {
            self.values[self.index(mode)]
        } else {
            self.values[self.index(mode.map(|m| -m))].conj()
        }
    }

    /// Adds the real wave Re(c exp(2πi m·t)).
    pub fn add_wave(&mut self, mode: Mode, c: Complex64) {
        for (mode, half) in [(mode, 0.5 * c), (mode.map(|m| -m), 0.5 * c.conj())] {
            if mode[2] >= 0 {
                let index = self.index(mode);
                self.values[index] += half;
            }
        }
    }
}

pub struct GridTransform {
    pub sizes: [usize; 3],
    planes: usize,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    plane_forward: [Arc<dyn Fft<f64>>; 2],
    plane_inverse: [Arc<dyn Fft<f64>>; 2],
}

impl GridTransform {
    /// For a grid of `sizes`, with modes up to `last_reach` along the last axis.
    pub fn new(sizes: [usize; 3], last_reach: usize) -> Self {
        let (mut real, mut complex) = (RealFftPlanner::new(), FftPlanner::new());
        let mut plan = |direction| [0, 1].map(|axis| complex.plan_fft(sizes[axis], direction));
        Self {
            sizes,
            planes: last_reach + 1,
            forward: real.plan_fft_forward(sizes[2]),
            inverse: real.plan_fft_inverse(sizes[2]),
            plane_forward: plan(FftDirection::Forward),
            plane_inverse: plan(FftDirection::Inverse),
        }
    }

    pub fn cells(&self) -> usize {
        self.sizes.iter().product()
    }

    fn lines(&self) -> usize {
        self.sizes[0] * self.sizes[1]
    }

    pub fn empty_spectrum(&self) -> Spectrum {
        Spectrum {
            sizes: self.sizes,
            values: vec![Complex64::ZERO; self.planes * self.lines()],
        }
    }

    fn transform_planes(&self, values: &mut [Complex64], ffts: &[Arc<dyn Fft<f64>>; 2]) {
        let [rows, columns, _] = self.sizes;
        if self.lines() == 1 {
            return;
        }
        parallel::map(
            values.chunks_mut(parallel::share(self.planes) * self.lines()),
            |planes| {
                ffts[1].process(planes);
                for plane in planes.chunks_mut(self.lines()).filter(|_| rows > 1) {
                    let mut turned = transposed(plane, columns);
                    ffts[0].process(&mut turned);
                    plane.copy_from_slice(&transposed(&turned, rows));
                }
            },
        );
    }

    /// Σₜ grid(t) exp(-2πi m·t), with t in fractions of the grid.
    pub fn analyze(&self, mut grid: Vec<f64>) -> Spectrum {
        let (length, share) = (self.sizes[2], parallel::share(self.lines()));
        let mut lines = vec![Complex64::ZERO; self.lines() * self.planes];
        parallel::map(
            grid.chunks_mut(share * length)
                .zip(lines.chunks_mut(share * self.planes)),
            |(from, to)| {
                let (mut modes, mut scratch) = (
                    self.forward.make_output_vec(),
                    self.forward.make_scratch_vec(),
                );
                for (line, kept) in from.chunks_mut(length).zip(to.chunks_mut(self.planes)) {
                    self.forward
                        .process_with_scratch(line, &mut modes, &mut scratch)
                        .expect("planned lengths");
                    kept.copy_from_slice(&modes[..self.planes]);
                }
            },
        );
        let mut values = transposed(&lines, self.planes);
        self.transform_planes(&mut values, &self.plane_forward);
        Spectrum {
            sizes: self.sizes,
            values,
        }
    }

    /// Σₘ spectrum(m) exp(2πi m·t) on the grid.
    pub fn synthesize(&self, mut spectrum: Spectrum) -> Vec<f64> {
        self.transform_planes(&mut spectrum.values, &self.plane_inverse);
        let lines = transposed(&spectrum.values, self.lines());
        let (length, share) = (self.sizes[2], parallel::share(self.lines()));
        let mut grid = vec![0.0; self.cells()];
        parallel::map(
            grid.chunks_mut(share * length)
                .zip(lines.chunks(share * self.planes)),
            |(to, from)| {
                let (mut modes, mut scratch) = (
                    self.inverse.make_input_vec(),
                    self.inverse.make_scratch_vec(),
                );
                for (line, kept) in to.chunks_mut(length).zip(from.chunks(self.planes)) {
                    modes[..self.planes].copy_from_slice(kept);
                    modes[self.planes..].fill(Complex64::ZERO);
                    modes[0].im = 0.0;
                    self.inverse
                        .process_with_scratch(&mut modes, line, &mut scratch)
                        .expect("planned lengths");
                }
            },
        );
        grid
    }
}

fn transposed(values: &[Complex64], columns: usize) -> Vec<Complex64> {
    let mut out = vec![Complex64::ZERO; values.len()];
    transpose::transpose(values, &mut out, columns, values.len() / columns);
    out
}
