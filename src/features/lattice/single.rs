//! The grid of frequencies for one kernel.

use std::f64::consts::TAU;

use super::period::{ENDLESS, input_ranges, kernel_reach};
use crate::features::context::{KernelContext, midpoint};
use crate::features::waves::{Embedding, Waves, in_cycles};
use crate::numeric::dense;
use crate::numeric::order::sort_by_number;
use crate::numeric::special::ln_ball_volume;

/// A grid in u = σω, cut to a ball.
pub struct Grid {
    /// The period along each input, in bandwidths. The nodes are 2π / period apart.
    periods: Vec<f64>,
    pub radius: f64,
}

impl Grid {
    /// The period leaves the kernel's reach, the distance at which it falls to `tolerance`, free on
    /// both sides of the data. So the fit is the kernel's own beside the data as well as among
    /// them, and outside the period it is rightly zero.
    pub fn new(context: &KernelContext, tolerance: f64) -> Self {
        let covariance = &context.covariance;
        let reach = kernel_reach(covariance.kernel, tolerance);
        let periods = input_ranges(context)
            .into_iter()
            .zip(&covariance.sigma)
            .map(|((low, high), sigma)| (high - low) / sigma + 2.0 * reach)
            .collect();
        Self {
            periods,
            radius: context.spectrum().radius_leaving(tolerance),
        }
    }

    /// The volume that each node stands for.
    fn cell_volume(&self) -> f64 {
        self.periods.iter().map(|period| TAU / period).product()
    }

    /// About how many nodes lie within the radius, counting ±u once.
    pub fn estimated_count(&self) -> f64 {
        let d = self.periods.len();
        let half_ball = 0.5 * ln_ball_volume(d).exp() * self.radius.powi(d as i32);
        let by_volume = half_ball / self.cell_volume();

        // The volume says too little where the ball is thinner than a cell along some axis.
        let longest_period = self.periods.iter().copied().fold(0.0, f64::max);
        let along_one_axis = self.radius * longest_period / TAU;
        by_volume.max(along_one_axis)
    }

    /// The nodes within the radius, nearest first, with one of each ±u.
    pub fn nodes(&self) -> Vec<Vec<f64>> {
        let mut nodes = vec![Vec::new()];
        for &period in &self.periods {
            nodes = nodes
                .iter()
                .flat_map(|start| self.continuations(start, period))
                .collect();
        }
        sort_by_number(&mut nodes, |node| squared_length(node));
        nodes
    }

    /// Each way to add a coordinate to `start`, along an axis of that period, and stay in the ball.
    fn continuations(&self, start: &[f64], period: f64) -> Vec<Vec<f64>> {
        let room = (self.radius.powi(2) - squared_length(start))
            .max(0.0)
            .sqrt();
        let highest = (room * period / TAU) as i32;

        // Of u and −u, the one kept is that whose first non-zero coordinate is positive.
        let is_zero_so_far = start.iter().all(|&u| u == 0.0);
        let lowest = if is_zero_so_far { 0 } else { -highest };

        (lowest..=highest)
            .map(|mode| [start, &[f64::from(mode) * TAU / period]].concat())
            .collect()
    }

    /// The waves of the given nodes, each weighted by the spectral mass of its cell.
    pub fn waves(&self, context: &KernelContext, nodes: &[Vec<f64>]) -> Waves {
        let spectrum = context.spectrum();
        let finite = context
            .covariance
            .sigma
            .iter()
            .map(|sigma| if sigma.is_finite() { *sigma } else { ENDLESS });
        let sigma = &Vec::from_iter(finite);
        let cell_volume = self.cell_volume();

        let amplitude = |u: &Vec<f64>| {
            let mass = spectrum.ln_density(u).exp() * cell_volume;
            // Every node but zero stands for its mirror image too.
            let copies = if squared_length(u) > 0.0 { 2.0 } else { 1.0 };
            (mass * copies).sqrt()
        };
        let amplitudes = nodes.iter().map(amplitude).collect();
        let scaled = dense::matrix(nodes.concat(), sigma.len());
        let frequencies = in_cycles(scaled.view(), sigma);
        let origin = input_ranges(context)
            .into_iter()
            .map(|(low, high)| midpoint(low, high))
            .collect();

        let mut waves = Waves::new(Embedding::Pair, origin, frequencies, amplitudes, Vec::new());
        let periods = self.periods.iter().zip(sigma);
        waves.period = Some(periods.map(|(period, sigma)| period * sigma).collect());
        waves
    }
}

fn squared_length(u: &[f64]) -> f64 {
    u.iter().map(|u| u * u).sum()
}
