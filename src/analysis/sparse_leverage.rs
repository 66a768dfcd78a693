//! Empirical leverage scores of Fourier-sparse functions (Erdélyi et al., Appendix D).
//!
//! The score at x is the most that p(x)|f(x)|² / ‖f‖² can be, for a sum f of s waves. Any s frequencies span a
//! subspace, whose score is p(x) Σ|q(x)|² over an orthonormal basis. A [`Study`] draws many subspaces and keeps the
//! greatest score at each point of a grid.
//!
//! The density is even, and a subspace has a basis with q(-x) = conj q(x), whose inner products are real. Half the
//! grid and real arithmetic therefore give the scores exactly. A basis is a matrix with a row for each function:
//! its real part at each point and then its imaginary part, both times √(p · width).

use std::f64::consts::{PI, SQRT_2, TAU};

use rand::RngExt;

use crate::data::density::Density;
use crate::numeric::elementary::cos_and_sin;
use crate::numeric::orthonormal::orthonormalize;
use crate::numeric::progress::Task;
use crate::numeric::random::{self, Rng};
use crate::numeric::{Matrix, dense, parallel};

/// The frequencies of a trial are normal, with a spread that is this one doubled up to [`MOST_DOUBLINGS`] times.
/// That covers the paper's range of 0.01 to 10. Frequencies further apart are nearly orthogonal, and all score alike.
const LEAST_SPREAD: f64 = 0.01;
const MOST_DOUBLINGS: u32 = 10;

/// The trials are cut into batches, each with its own stream, so that the threads do not change the result. A batch
/// is long enough to repay its allocations, and there are few enough that all their scores can be held.
const LEAST_BATCH: usize = 500;
const MOST_BATCHES: usize = 256;

/// Keeps the last point of a grid whose reach is a multiple of its step, however the division rounds.
const ROUNDING_SLACK: f64 = 1e-9;

/// Theorem 17's bound (γ/6) exp(4π²/γ²) s exp(-x²/2) / √2, for the standard Gaussian density and frequencies at
/// least γ apart.
pub fn gap_bound(sparsity: usize, gap: f64, x: f64) -> f64 {
    let exponent = 4.0 * PI * PI / (gap * gap) - 0.5 * x * x;
    gap / 6.0 * exponent.exp() * sparsity as f64 / SQRT_2
}

/// A class of sparse functions under one density, and the grid on which to estimate its scores.
pub struct Study {
    /// From zero outwards.
    pub x: Vec<f64>,
    /// The width that each point stands for, on both sides together.
    widths: Vec<f64>,
    /// √(p · width).
    amplitudes: Vec<f64>,
    /// The indices of three points, from the middle outwards, at which the best subspace is kept to be drawn.
    pub peaks: [usize; 3],
    sparsity: usize,
    /// The least distance between two frequencies, if there is one.
    gap: Option<f64>,
}

/// The subspace with the greatest score at one point.
#[derive(Clone, Default)]
struct Best {
    /// The score times the point's width.
    mass: f64,
    frequencies: Vec<f64>,
}

/// The greatest masses among some subspaces. A mass is a score times the width of its point.
struct Maxima {
    masses: Vec<f64>,
    at_peaks: [Best; 3],
}

pub struct Estimate {
    /// At each point of [`Study::x`].
    pub scores: Vec<f64>,
    at_peaks: [Best; 3],
}

impl Maxima {
    fn new(points: usize) -> Self {
        Self {
            masses: vec![0.0; points],
            at_peaks: Default::default(),
        }
    }

    fn raise_masses(&mut self, masses: &[f64]) {
        for (greatest, &mass) in self.masses.iter_mut().zip(masses) {
            *greatest = if mass > *greatest { mass } else { *greatest };
        }
    }

    fn merge(&mut self, other: Self) {
        self.raise_masses(&other.masses);
        for (best, rival) in self.at_peaks.iter_mut().zip(other.at_peaks) {
            if rival.mass >= best.mass {
                *best = rival;
            }
        }
    }
}

/// Sets `masses` to Σ|q|² at each point, over the functions of a basis.
fn sum_squares(basis: &Matrix, masses: &mut [f64]) {
    masses.fill(0.0);
    for function in dense::rows(basis) {
        let (real, imaginary) = function.split_at(function.len() / 2);
        for ((mass, real), imaginary) in masses.iter_mut().zip(real).zip(imaginary) {
            *mass += real * real + imaginary * imaginary;
        }
    }
}

impl Study {
    pub fn new(density: Density, sparsity: usize, step: f64, gap: Option<f64>) -> Self {
        let last = (density.reach() / step + ROUNDING_SLACK) as usize;
        let x: Vec<f64> = (0..=last).map(|index| index as f64 * step).collect();
        let mut widths = vec![2.0 * step; x.len()];
        widths[0] = step;

        let amplitudes = x
            .iter()
            .zip(&widths)
            .map(|(&x, width)| (density.at(x) * width).sqrt())
            .collect();
        let peaks = match density {
            Density::Gaussian | Density::Laplace => {
                [0.0, 2.0, 4.0].map(|x| (x / step).round() as usize)
            }
            Density::Uniform => [0, last / 2, last],
        };
        Self {
            x,
            widths,
            amplitudes,
            peaks,
            sparsity,
            gap,
        }
    }

    /// Fills `frequencies` with those of one trial. With a gap, the normal draws widen the gaps instead.
    fn draw(&self, frequencies: &mut [f64], rng: &mut Rng) {
        let spread = LEAST_SPREAD * f64::from(1 << rng.random_range(0..=MOST_DOUBLINGS));
        let mut previous = 0.0;
        for frequency in frequencies {
            let normal = spread * random::normal(rng);
            *frequency = match self.gap {
                Some(gap) => previous + gap + normal.abs(),
                None => normal,
            };
            previous = *frequency;
        }
    }

    /// Fills `basis` with an orthonormal basis of the waves of these frequencies.
    fn span(&self, frequencies: &[f64], basis: &mut Matrix) {
        for (function, frequency) in dense::rows_mut(basis).zip(frequencies) {
            // The real part holds the angles, in turns, until their cosines replace them.
            let (real, imaginary) = function.split_at_mut(self.x.len());
            for (turns, x) in real.iter_mut().zip(&self.x) {
                *turns = frequency * (1.0 / TAU) * x;
            }
            cos_and_sin(real, imaginary, &self.amplitudes);
        }
        orthonormalize(basis);
    }

    fn batch(&self, trials: usize, rng: &mut Rng) -> Maxima {
        let points = self.x.len();
        let mut maxima = Maxima::new(points);
        let mut frequencies = vec![0.0; self.sparsity];
        let mut basis = Matrix::zeros((self.sparsity, 2 * points));
        let mut masses = vec![0.0; points];

        for _ in 0..trials {
            self.draw(&mut frequencies, rng);
            self.span(&frequencies, &mut basis);
            sum_squares(&basis, &mut masses);

            maxima.raise_masses(&masses);
            for (best, peak) in maxima.at_peaks.iter_mut().zip(self.peaks) {
                if masses[peak] > best.mass {
                    best.mass = masses[peak];
                    best.frequencies.clone_from(&frequencies);
                }
            }
        }
        maxima
    }

    /// The pointwise maximum of the scores of random subspaces: a lower bound that only rises with the trials.
    pub fn estimate(&self, trials: usize, seed: u64) -> Estimate {
        let task = Task::new("sampling subspaces", trials);
        let batch_size = trials.div_ceil(MOST_BATCHES).max(LEAST_BATCH);
        let pieces = parallel::pieces(trials, batch_size).enumerate();
        let batches = parallel::map(pieces, |(index, piece)| {
            let rng = &mut random::stream(seed, "sparse leverage", index);
            let maxima = self.batch(piece.len(), rng);
            task.advance(piece.len());
            maxima
        });

        let mut overall = Maxima::new(self.x.len());
        for maxima in batches {
            overall.merge(maxima);
        }

        let masses = overall.masses.iter().zip(&self.widths);
        Estimate {
            scores: masses.map(|(mass, width)| mass / width).collect(),
            at_peaks: overall.at_peaks,
        }
    }

    /// The integral, over both sides, of an even function with these values on the grid.
    pub fn integral(&self, values: &[f64]) -> f64 {
        values
            .iter()
            .zip(&self.widths)
            .map(|(value, width)| value * width)
            .sum()
    }

    /// Each signed point of the grid in rising order, with the index of its distance from zero.
    pub fn both_sides(&self) -> impl Iterator<Item = (f64, usize)> {
        let left = (1..self.x.len()).rev().map(|index| (-self.x[index], index));
        left.chain(self.x.iter().copied().zip(0..))
    }

    /// p(x)|f(x)|² / ‖f‖² over [`Self::both_sides`], for the function that spikes highest at one of the peaks.
    ///
    /// That function is the reproducing kernel of the best subspace there: f(x) = Σ q(x) conj q(peak).
    pub fn spike(&self, estimate: &Estimate, which_peak: usize) -> Vec<f64> {
        let points = self.x.len();
        let peak = self.peaks[which_peak];
        let best = &estimate.at_peaks[which_peak];
        let mut basis = Matrix::zeros((self.sparsity, 2 * points));
        self.span(&best.frequencies, &mut basis);

        let value_at = |(x, index): (f64, usize)| {
            let mut real = 0.0;
            let mut imaginary = 0.0;
            for function in dense::rows(&basis) {
                let (re, im) = function.split_at(points);
                let signed_im = x.signum() * im[index];
                real = real + re[index] * re[peak] + signed_im * im[peak];
                imaginary = imaginary + signed_im * re[peak] - re[index] * im[peak];
            }
            (real * real + imaginary * imaginary) / (best.mass * self.widths[index])
        };
        self.both_sides().map(value_at).collect()
    }
}
