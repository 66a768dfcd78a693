//! Empirical leverage scores of Fourier-sparse functions (Erdélyi et al., Appendix D).
//!
//! The score at x is the most that p(x)|f(x)|² / ‖f‖² can be, for a sum f of s waves. Any s
//! frequencies span a subspace, whose score is p(x) Σ|q(x)|² over an orthonormal basis. A [`Study`]
//! draws many subspaces and keeps the greatest score at each point of a grid.
//!
//! As s frequencies come together, their span tends to the polynomials of degree below s (the
//! paper's second footnote). Those reach furthest into the tails, and rounding hides them from
//! waves, so a study adds them itself. It adds the opposite limit too: waves that are all far apart
//! are orthogonal, and score s p(x). Random draws are seldom that far apart once s passes ten.

use std::f64::consts::{PI, SQRT_2, TAU};

use rand::RngExt;

use super::subspace::{Grid, Subspace, squared_kernel, sum_squares};
use crate::data::density::Density;
use crate::numeric::parallel;
use crate::numeric::progress::Task;
use crate::numeric::random::{self, Rng};

/// The frequencies of a trial are normal, with a spread that is this one doubled up to
/// [`MOST_DOUBLINGS`] times. That covers the paper's range of 0.01 to 10. Frequencies further apart
/// are nearly orthogonal, and all score alike.
const LEAST_SPREAD: f64 = 0.01;
const MOST_DOUBLINGS: u32 = 10;
const MOST_SPREAD: f64 = LEAST_SPREAD * (1 << MOST_DOUBLINGS) as f64;

/// The trials are cut into batches, each with its own stream, so that the threads do not change the
/// result. A batch is long enough to repay its allocations, and there are few enough that all their
/// scores can be held.
const LEAST_BATCH: usize = 500;
const MOST_BATCHES: usize = 256;

/// How far the grid goes past the last swing of the polynomials: in standard deviations for the
/// Gaussian density, and in multiples of ∛s for Laplace's. Up to s = 100, less than 1e-6 of the
/// scores' integral lies further out.
const GAUSSIAN_MARGIN: f64 = 3.0;
const LAPLACE_MARGIN: f64 = 7.6;

/// The greatest step times √s. At the kink of Laplace's density the grid's relative error is √2 h²
/// τ(0) / 6, and τ(0) is about s p(0) at most, so this keeps it under 1%. It is generous for the
/// other densities.
const STEP_IN_THE_MIDDLE: f64 = 0.2;

/// The greatest step times s², for the uniform density. Its scores climb to their peak within about
/// 1/s² of the edge, and this step gives those of Legendre's polynomials to 1%.
const STEP_AT_AN_EDGE: f64 = 0.5;

/// Sums of `sparsity` waves, measured under a density of unit variance.
#[derive(Clone, Copy)]
pub struct Class {
    pub density: Density,
    pub sparsity: usize,
    /// The least distance between two frequencies, if there is one.
    pub gap: Option<f64>,
}

impl Class {
    /// The half-width outside which the scores are negligible.
    ///
    /// A function that still has weight at the grid's end would be credited with none beyond it,
    /// and its score there would be too high. Orthonormal polynomials of degree s swing out to
    /// their Mhaskar-Rakhmanov-Saff number, which is 2√s for the Gaussian density and πs/√2 for
    /// Laplace's, and then fall away.
    pub fn reach(self) -> f64 {
        let s = self.sparsity as f64;
        let needed = match self.density {
            Density::Gaussian => 2.0 * s.sqrt() + GAUSSIAN_MARGIN,
            Density::Laplace => PI * s / SQRT_2 + LAPLACE_MARGIN * s.cbrt(),
            Density::Uniform => return self.density.reach(),
        };
        needed.ceil().max(self.density.reach())
    }

    /// The widest spacing of the grid at which the scores can be trusted.
    pub fn coarsest_step(self) -> f64 {
        let s = self.sparsity as f64;
        let in_the_middle = STEP_IN_THE_MIDDLE / s.sqrt();
        let for_the_density = match self.density {
            Density::Gaussian | Density::Laplace => in_the_middle,
            Density::Uniform => in_the_middle.min(STEP_AT_AN_EDGE / (s * s)),
        };

        // A grid takes frequencies 2π/h apart for the same, which would close the gap. Each of the
        // s gaps is widened by 0.8 spreads on average, so allowing two leaves room for chance.
        match self.gap {
            Some(gap) => for_the_density.min(TAU / (s * (gap + 2.0 * MOST_SPREAD))),
            None => for_the_density,
        }
    }

    /// The subspace of one trial. With a gap, the normal draws widen the gaps between the
    /// frequencies.
    fn draw(self, rng: &mut Rng) -> Subspace {
        let spread = LEAST_SPREAD * f64::from(1 << rng.random_range(0..=MOST_DOUBLINGS));
        let mut frequencies = Vec::with_capacity(self.sparsity);
        let mut previous = 0.0;
        for _ in 0..self.sparsity {
            let normal = spread * random::normal(rng);
            let frequency = match self.gap {
                Some(gap) => previous + gap + normal.abs(),
                None => normal,
            };
            frequencies.push(frequency);
            previous = frequency;
        }
        Subspace::Waves(frequencies)
    }
}

/// Theorem 17's bound (γ/6) exp(4π²/γ²) s exp(-x²/2) / √2, for the standard Gaussian density and
/// frequencies at least γ apart.
pub fn gap_bound(sparsity: usize, gap: f64, x: f64) -> f64 {
    let exponent = 4.0 * PI * PI / (gap * gap) - 0.5 * x * x;
    gap / 6.0 * exponent.exp() * sparsity as f64 / SQRT_2
}

/// The subspace with the greatest score at one point.
#[derive(Clone)]
struct Best {
    mass: f64,
    subspace: Subspace,
}

/// The greatest masses among some subspaces. A mass is a score times the width of its point.
struct Maxima {
    masses: Vec<f64>,
    at_peaks: [Best; 3],
}

impl Maxima {
    fn new(points: usize) -> Self {
        let nothing = |_| Best {
            mass: 0.0,
            subspace: Subspace::Waves(Vec::new()),
        };
        Self {
            masses: vec![0.0; points],
            at_peaks: std::array::from_fn(nothing),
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

pub struct Estimate {
    /// At each point of the study's grid.
    pub scores: Vec<f64>,
    at_peaks: [Best; 3],
}

/// A class of sparse functions, and the grid on which to estimate its scores.
pub struct Study {
    pub class: Class,
    pub grid: Grid,
    /// The indices of three points, from the middle outwards, at which the best subspace is kept to
    /// be drawn.
    pub peaks: [usize; 3],
}

impl Study {
    pub fn new(class: Class, step: f64) -> Self {
        let grid = Grid::new(class.density, class.reach(), step);
        let last = grid.x.len() - 1;
        let peaks = match class.density {
            Density::Gaussian | Density::Laplace => {
                [0.0, 2.0, 4.0].map(|x| (x / step).round() as usize)
            }
            Density::Uniform => [0, last / 2, last],
        };
        Self { class, grid, peaks }
    }

    fn maxima(&self, subspaces: impl IntoIterator<Item = Subspace>) -> Maxima {
        let mut maxima = Maxima::new(self.grid.x.len());
        let mut masses = vec![0.0; self.grid.x.len()];

        for subspace in subspaces {
            sum_squares(&self.grid.basis(&subspace), &mut masses);
            maxima.raise_masses(&masses);
            for (best, peak) in maxima.at_peaks.iter_mut().zip(self.peaks) {
                if masses[peak] > best.mass {
                    best.mass = masses[peak];
                    best.subspace = subspace.clone();
                }
            }
        }
        maxima
    }

    /// The pointwise maximum of the scores of random subspaces: a lower bound that only rises with
    /// the trials.
    pub fn estimate(&self, trials: usize, seed: u64) -> Estimate {
        let task = Task::new("sampling subspaces", trials);
        let batch_size = trials.div_ceil(MOST_BATCHES).max(LEAST_BATCH);
        let pieces = parallel::pieces(trials, batch_size).enumerate();
        let batches = parallel::map(pieces, |(index, piece)| {
            let rng = &mut random::stream(seed, "sparse leverage", index);
            let maxima = self.maxima(piece.clone().map(|_| self.class.draw(rng)));
            task.advance(piece.len());
            maxima
        });

        // Frequencies that keep a gap cannot tend to the polynomials.
        let mut overall = match self.class.gap {
            Some(_) => Maxima::new(self.grid.x.len()),
            None => self.maxima([Subspace::Polynomials(self.class.sparsity)]),
        };
        for maxima in batches {
            overall.merge(maxima);
        }

        let mut scores = Vec::with_capacity(self.grid.x.len());
        for (index, mass) in overall.masses.iter().enumerate() {
            let best_found = mass / self.grid.widths[index];
            let far_apart = self.class.sparsity as f64 * self.class.density.at(self.grid.x[index]);
            scores.push(best_found.max(far_apart));
        }
        Estimate {
            scores,
            at_peaks: overall.at_peaks,
        }
    }

    /// The integral, over both sides, of an even function with these values on the grid.
    pub fn integral(&self, values: &[f64]) -> f64 {
        values
            .iter()
            .zip(&self.grid.widths)
            .map(|(value, width)| value * width)
            .sum()
    }

    /// Each signed point of the grid in rising order, with the index of its distance from zero.
    pub fn both_sides(&self) -> impl Iterator<Item = (f64, usize)> {
        let x = &self.grid.x;
        let left = (1..x.len()).rev().map(|index| (-x[index], index));
        left.chain(x.iter().copied().zip(0..))
    }

    /// p(x)|f(x)|² / ‖f‖² over [`Self::both_sides`], for the function that spikes highest at one of
    /// the peaks.
    ///
    /// That function is the reproducing kernel of the best subspace there:
    /// f(x) = Σ q(x) conj q(peak).
    pub fn spike(&self, estimate: &Estimate, which_peak: usize) -> Vec<f64> {
        let best = &estimate.at_peaks[which_peak];
        let basis = self.grid.basis(&best.subspace);

        let value_at = |(x, index): (f64, usize)| {
            let squared = squared_kernel(&basis, self.peaks[which_peak], index, x.signum());
            squared / (best.mass * self.grid.widths[index])
        };
        self.both_sides().map(value_at).collect()
    }
}
