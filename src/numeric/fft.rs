//! Fourier transforms of real grids in up to three dimensions, restricted to low modes.
//!
//! A grid is a flat, row-major array with three axes. A problem of fewer dimensions uses the last
//! axes, and gives the others a size of one.
//!
//! A transform has two stages. A real FFT runs along each *line* of the last axis, and only its
//! low modes are kept. Complex FFTs then run over the *plane* of the first two axes, once for each
//! mode that was kept. The modes that are dropped thus cost nothing in the second stage.

use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftDirection, FftPlanner};

use super::parallel;

/// An integer frequency along each axis. Problems of fewer than three dimensions use the last axes.
pub type Mode = [i32; 3];

/// FFTs are fastest on lengths that have no other prime factors.
const FAST_PRIMES: [usize; 3] = [2, 3, 5];

/// The smallest even size of at least `least` that has no prime factor above five.
pub fn smooth_size(least: usize) -> usize {
    let mut size = least.max(2).next_multiple_of(2);
    while !is_smooth(size) {
        size += 2;
    }
    size
}

fn is_smooth(mut size: usize) -> bool {
    for prime in FAST_PRIMES {
        while size.is_multiple_of(prime) {
            size /= prime;
        }
    }
    size == 1
}

/// The Fourier coefficients of a real function. That of −m is the conjugate of that of m, so only
/// the modes whose last entry is not negative are stored.
pub struct Spectrum {
    sizes: [usize; 3],
    /// One plane of the first two axes for each mode of the last.
    values: Vec<Complex64>,
}

impl Spectrum {
    /// The coefficient of `mode`.
    pub fn at(&self, mode: Mode) -> Complex64 {
        if is_stored(mode) {
            self.values[self.index(mode)]
        } else {
            self.values[self.index(opposite(mode))].conj()
        }
    }

    /// Adds the real wave Re(c exp(2πi m·t)), which is c/2 at m and its conjugate at −m.
    pub fn add_wave(&mut self, mode: Mode, c: Complex64) {
        self.add_if_stored(mode, 0.5 * c);
        self.add_if_stored(opposite(mode), 0.5 * c.conj());
    }

    fn add_if_stored(&mut self, mode: Mode, value: Complex64) {
        if is_stored(mode) {
            let index = self.index(mode);
            self.values[index] += value;
        }
    }

    fn index(&self, mode: Mode) -> usize {
        let [rows, columns, _] = self.sizes;
        let plane = mode[2] as usize;
        let row = wrapped(mode[0], rows);
        let column = wrapped(mode[1], columns);
        (plane * rows + row) * columns + column
    }
}

fn is_stored(mode: Mode) -> bool {
    mode[2] >= 0
}

fn opposite(mode: Mode) -> Mode {
    mode.map(|m| -m)
}

/// Where an FFT of the given size keeps a frequency. The negative ones count back from the end.
fn wrapped(frequency: i32, size: usize) -> usize {
    if frequency < 0 {
        (frequency + size as i32) as usize
    } else {
        frequency as usize
    }
}

/// The two complex FFTs that transform a plane, in one direction.
struct PlaneTransform {
    along_columns: Arc<dyn Fft<f64>>,
    along_rows: Arc<dyn Fft<f64>>,
}

impl PlaneTransform {
    fn new(planner: &mut FftPlanner<f64>, sizes: [usize; 3], direction: FftDirection) -> Self {
        Self {
            along_columns: planner.plan_fft(sizes[0], direction),
            along_rows: planner.plan_fft(sizes[1], direction),
        }
    }

    /// Transforms each of the planes that lie end to end in `planes`.
    fn apply(&self, planes: &mut [Complex64]) {
        let rows = self.along_columns.len();
        let columns = self.along_rows.len();

        self.along_rows.process(planes);
        if rows == 1 {
            return;
        }

        // An FFT needs its input contiguous, so the columns are turned into rows and back.
        for plane in planes.chunks_mut(rows * columns) {
            let mut turned = transposed(plane, columns);
            self.along_columns.process(&mut turned);
            plane.copy_from_slice(&transposed(&turned, rows));
        }
    }
}

/// A plan for transforms between a real grid and its [`Spectrum`]. Neither way is normalised.
pub struct GridTransform {
    pub sizes: [usize; 3],
    /// How many modes of the last axis are kept. The spectrum has a plane for each.
    planes: usize,
    line_forward: Arc<dyn RealToComplex<f64>>,
    line_inverse: Arc<dyn ComplexToReal<f64>>,
    plane_forward: PlaneTransform,
    plane_inverse: PlaneTransform,
}

impl GridTransform {
    /// Plans for a grid of `sizes`, with modes up to `last_reach` along the last axis.
    pub fn new(sizes: [usize; 3], last_reach: usize) -> Self {
        let mut real = RealFftPlanner::new();
        let mut complex = FftPlanner::new();
        Self {
            sizes,
            planes: last_reach + 1,
            line_forward: real.plan_fft_forward(sizes[2]),
            line_inverse: real.plan_fft_inverse(sizes[2]),
            plane_forward: PlaneTransform::new(&mut complex, sizes, FftDirection::Forward),
            plane_inverse: PlaneTransform::new(&mut complex, sizes, FftDirection::Inverse),
        }
    }

    /// The number of values in a grid.
    pub fn cells(&self) -> usize {
        self.sizes.iter().product()
    }

    /// The number of lines in a grid, which is also the number of values in a plane.
    fn lines(&self) -> usize {
        self.sizes[0] * self.sizes[1]
    }

    /// The spectrum of the zero function.
    pub fn empty_spectrum(&self) -> Spectrum {
        Spectrum {
            sizes: self.sizes,
            values: vec![Complex64::ZERO; self.planes * self.lines()],
        }
    }

    /// Σₜ grid(t) exp(−2πi m·t) for each mode m, with t in fractions of the grid.
    pub fn analyze(&self, mut grid: Vec<f64>) -> Spectrum {
        let mut line_modes = vec![Complex64::ZERO; self.lines() * self.planes];
        let share = parallel::share(self.lines());
        let inputs = grid.chunks_mut(share * self.sizes[2]);
        let outputs = line_modes.chunks_mut(share * self.planes);
        parallel::map(inputs.zip(outputs), |(lines, modes)| {
            self.analyze_lines(lines, modes)
        });

        let mut values = transposed(&line_modes, self.planes);
        self.transform_planes(&mut values, &self.plane_forward);
        Spectrum {
            sizes: self.sizes,
            values,
        }
    }

    /// Σₘ spectrum(m) exp(2πi m·t) for each point t of the grid.
    pub fn synthesize(&self, mut spectrum: Spectrum) -> Vec<f64> {
        self.transform_planes(&mut spectrum.values, &self.plane_inverse);
        let line_modes = transposed(&spectrum.values, self.lines());

        let mut grid = vec![0.0; self.cells()];
        let share = parallel::share(self.lines());
        let inputs = line_modes.chunks(share * self.planes);
        let outputs = grid.chunks_mut(share * self.sizes[2]);
        parallel::map(inputs.zip(outputs), |(modes, lines)| {
            self.synthesize_lines(modes, lines)
        });
        grid
    }

    /// Writes the low modes of each line to `low_modes`. The lines are overwritten.
    fn analyze_lines(&self, lines: &mut [f64], low_modes: &mut [Complex64]) {
        let mut modes = self.line_forward.make_output_vec();
        let mut scratch = self.line_forward.make_scratch_vec();

        let lines = lines.chunks_mut(self.sizes[2]);
        for (line, low) in lines.zip(low_modes.chunks_mut(self.planes)) {
            self.line_forward
                .process_with_scratch(line, &mut modes, &mut scratch)
                .expect("planned lengths");
            low.copy_from_slice(&modes[..self.planes]);
        }
    }

    /// Fills each line from its low modes.
    fn synthesize_lines(&self, low_modes: &[Complex64], lines: &mut [f64]) {
        let mut modes = self.line_inverse.make_input_vec();
        let mut scratch = self.line_inverse.make_scratch_vec();

        let lines = lines.chunks_mut(self.sizes[2]);
        for (line, low) in lines.zip(low_modes.chunks(self.planes)) {
            modes[..self.planes].copy_from_slice(low);
            modes[self.planes..].fill(Complex64::ZERO);
            // Rounding leaves the mean a tiny imaginary part, which realfft would call an error.
            modes[0].im = 0.0;

            self.line_inverse
                .process_with_scratch(&mut modes, line, &mut scratch)
                .expect("planned lengths");
        }
    }

    fn transform_planes(&self, values: &mut [Complex64], transform: &PlaneTransform) {
        // In one dimension a plane is a single number, and is its own transform.
        if self.lines() == 1 {
            return;
        }

        let shares = values.chunks_mut(parallel::share(self.planes) * self.lines());
        parallel::map(shares, |planes| transform.apply(planes));
    }
}

/// The transpose of a row-major matrix that has the given number of columns.
fn transposed(values: &[Complex64], columns: usize) -> Vec<Complex64> {
    let mut out = vec![Complex64::ZERO; values.len()];
    transpose::transpose(values, &mut out, columns, values.len() / columns);
    out
}
