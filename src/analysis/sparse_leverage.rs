//! Empirical leverage scores of Fourier-sparse functions (Erdélyi et al., Appendix D).
//!
//! The density is even, so a function with real coefficients has f(-x) = conj f(x), and those span the
//! subspace. Half the grid and real arithmetic therefore give the scores exactly.

use std::f64::consts::{PI, SQRT_2, TAU};

use rand::RngExt;

use crate::data::density::Density;
use crate::numeric::elementary::cos_and_sin;
use crate::numeric::orthonormal::orthonormalize;
use crate::numeric::progress::Task;
use crate::numeric::random::{self, Rng};
use crate::numeric::{Matrix, dense, parallel};

/// Theorem 17's bound for the standard Gaussian density and frequencies at least `gap` apart.
pub fn gap_bound(sparsity: usize, gap: f64, x: f64) -> f64 {
    gap / 6.0 * (4.0 * PI * PI / (gap * gap) - 0.5 * x * x).exp() * sparsity as f64 / SQRT_2
}

pub struct Study {
    /// From zero outwards.
    pub x: Vec<f64>,
    /// The width that each point stands for, on both sides together.
    widths: Vec<f64>,
    /// √(p · width).
    amplitudes: Vec<f64>,
    sparsity: usize,
    gap: Option<f64>,
}

pub struct Estimate {
    pub scores: Vec<f64>,
    /// For each probe, its best score and the frequencies that gave it.
    best: Vec<(f64, Vec<f64>)>,
}

impl Study {
    pub fn new(density: Density, sparsity: usize, step: f64, gap: Option<f64>) -> Self {
        let x: Vec<f64> = (0..=(density.reach() / step + 1e-9) as usize)
            .map(|index| index as f64 * step)
            .collect();
        let widths: Vec<f64> = x
            .iter()
            .map(|&x| if x == 0.0 { step } else { 2.0 * step })
            .collect();
        let amplitudes = x
            .iter()
            .zip(&widths)
            .map(|(&x, width)| (density.at(x) * width).sqrt())
            .collect();
        Self {
            x,
            widths,
            amplitudes,
            sparsity,
            gap,
        }
    }

    /// Distant frequencies are nearly orthogonal and all score alike, so most draws are of close ones.
    fn draw(&self, frequencies: &mut [f64], rng: &mut Rng) {
        let (spread, mut last) = (0.01 * f64::from(1 << rng.random_range(0..=10u32)), 0.0);
        for frequency in frequencies {
            let normal = spread * random::normal(rng);
            *frequency = self.gap.map_or(normal, |gap| last + gap + normal.abs());
            last = *frequency;
        }
    }

    /// Fills `basis` with an orthonormal basis of the subspace, each row its real part and then its imaginary part.
    fn span(&self, frequencies: &[f64], basis: &mut Matrix) {
        for (row, frequency) in dense::rows_mut(basis).zip(frequencies) {
            let (real, imaginary) = row.split_at_mut(self.x.len());
            real.iter_mut()
                .zip(&self.x)
                .for_each(|(turns, x)| *turns = frequency * (1.0 / TAU) * x);
            cos_and_sin(real, imaginary, &self.amplitudes);
        }
        orthonormalize(basis);
    }

    /// The grid points at which spiking functions are kept.
    pub fn probes(&self) -> Vec<usize> {
        let last = self.x.len() - 1;
        if self.amplitudes[last] > 0.5 * self.amplitudes[0] {
            vec![0, last / 2, last]
        } else {
            [0.0, 2.0, 4.0]
                .map(|x| (x / self.x[1]).round() as usize)
                .into()
        }
    }

    fn batch(&self, trials: usize, rng: &mut Rng) -> Estimate {
        let (points, probes) = (self.x.len(), self.probes());
        let mut estimate = Estimate {
            scores: vec![0.0; points],
            best: vec![(0.0, Vec::new()); probes.len()],
        };
        let (mut frequencies, mut basis, mut masses) = (
            vec![0.0; self.sparsity],
            Matrix::zeros((self.sparsity, 2 * points)),
            vec![0.0; points],
        );
        for _ in 0..trials {
            self.draw(&mut frequencies, rng);
            self.span(&frequencies, &mut basis);
            masses.fill(0.0);
            for (real, imaginary) in dense::rows(&basis).map(|row| row.split_at(points)) {
                masses
                    .iter_mut()
                    .zip(real)
                    .zip(imaginary)
                    .for_each(|((mass, real), imaginary)| {
                        *mass += real * real + imaginary * imaginary
                    });
            }
            estimate
                .scores
                .iter_mut()
                .zip(&masses)
                .for_each(|(score, &mass)| *score = if mass > *score { mass } else { *score });
            for (best, &probe) in estimate
                .best
                .iter_mut()
                .zip(&probes)
                .filter(|(best, probe)| masses[**probe] > best.0)
            {
                *best = (masses[probe], frequencies.clone());
            }
        }
        estimate
    }

    /// The pointwise maximum of the scores of random subspaces: a lower bound that only rises with the trials.
    pub fn estimate(&self, trials: usize, seed: u64) -> Estimate {
        let task = Task::new("sampling subspaces", trials);
        let batches = parallel::map(
            parallel::pieces(trials, trials.div_ceil(256).max(500)).enumerate(),
            |(index, batch)| {
                let estimate = self.batch(
                    batch.len(),
                    &mut random::stream(seed, "sparse leverage", index),
                );
                task.advance(batch.len());
                estimate
            },
        );
        let at = |point: usize| {
            batches
                .iter()
                .map(|batch| batch.scores[point])
                .fold(0.0, f64::max)
                / self.widths[point]
        };
        let best = |probe: usize| {
            batches
                .iter()
                .map(|batch| &batch.best[probe])
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .cloned()
        };
        Estimate {
            scores: (0..self.x.len()).map(at).collect(),
            best: (0..self.probes().len()).filter_map(best).collect(),
        }
    }

    pub fn integral(&self, scores: &[f64]) -> f64 {
        scores
            .iter()
            .zip(&self.widths)
            .map(|(score, width)| score * width)
            .sum()
    }

    /// Each signed point of the grid, with the index of its distance from zero.
    pub fn both_sides(&self) -> impl Iterator<Item = (f64, usize)> {
        let left = (1..self.x.len()).rev().map(|index| (-self.x[index], index));
        left.chain(self.x.iter().copied().zip(0..))
    }

    /// p(x)|f(x)|² / ‖f‖² over [`Self::both_sides`], for the function that spikes highest at a probe.
    pub fn spike(&self, estimate: &Estimate, probe: usize) -> Vec<f64> {
        let (points, peak) = (self.x.len(), self.probes()[probe]);
        let mut basis = Matrix::zeros((self.sparsity, 2 * points));
        self.span(&estimate.best[probe].1, &mut basis);
        // The reproducing kernel at the probe, Σ q(x) conj q(peak), where q(-x) = conj q(x).
        let at = |(x, index): (f64, usize)| {
            let sum = dense::rows(&basis).fold((0.0, 0.0), |(real, imaginary), q| {
                let (a, b, c, d) = (
                    q[index],
                    x.signum() * q[points + index],
                    q[peak],
                    q[points + peak],
                );
                (real + a * c + b * d, imaginary + b * c - a * d)
            });
            (sum.0 * sum.0 + sum.1 * sum.1) / (estimate.best[probe].0 * self.widths[index])
        };
        self.both_sides().map(at).collect()
    }
}
