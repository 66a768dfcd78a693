//! The grid of frequencies for a sum of kernels.
//!
//! All the terms share one grid, whose period must allow for the one that reaches furthest. A term
//! puts its mass on the nodes in a ball round zero, and a cycle in a ball round each harmonic. The
//! heaviest nodes of the total are kept.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use super::AXES;
use super::period::{COARSEST_TOLERANCE, ENDLESS, input_ranges, kernel_reach};
use crate::features::context::{Context, midpoint};
use crate::features::waves::{Embedding, Waves};
use crate::kernel::{Shape, Spectrum, WeightedTerm};
use crate::numeric::dense;
use crate::numeric::order::sort_by_number;
use crate::numeric::special::ln_ball_volume;

/// The number of cycles over the period along each input. Those past the last input are zero.
type Node = [i64; AXES];

/// A copy of one kernel's spectrum, cut to a ball.
struct Ball {
    /// The spectrum over the used columns alone. Along the others, all its mass is at zero.
    spectrum: Spectrum,
    columns: Vec<usize>,
    sigma: Vec<f64>,
    /// For each used column, where the ball lies, in cycles for each unit.
    middle: Vec<f64>,
    /// In u = σω.
    radius: f64,
    mass: f64,
}

pub struct SumGrid {
    /// In the data's units.
    periods: Vec<f64>,
    origin: Vec<f64>,
    balls: Vec<Ball>,
}

/// The error allowed to a part of the sum with this `share` of its variance.
fn own_tolerance(tolerance: f64, share: f64) -> f64 {
    (tolerance / share).min(COARSEST_TOLERANCE)
}

/// The frequencies along a cycle's column at which a term has its balls, with their masses.
fn teeth(term: &WeightedTerm, least_mass: f64) -> Vec<(f64, f64)> {
    let Shape::Cycle(cycle) = &term.first().shape else {
        return vec![(0.0, term.weight)];
    };

    let mut teeth = Vec::new();
    for (share, harmonic) in cycle.harmonics().into_iter().zip(1..) {
        let mass = term.weight * share;
        if harmonic > 1 && mass < least_mass {
            break;
        }
        let frequency = f64::from(harmonic) / cycle.period;
        teeth.extend([(frequency, 0.5 * mass), (-frequency, 0.5 * mass)]);
    }
    teeth
}

impl SumGrid {
    /// The terms must have passed [`super::check`].
    pub fn new(context: Context, tolerance: f64) -> Self {
        let variance = context.covariance.variance();
        let ranges = input_ranges(&context);
        let mut reaches = vec![0.0_f64; ranges.len()];
        let mut balls = Vec::new();

        for term in &context.covariance.terms {
            let kernel = term.first().shape.envelope().expect("no trend");
            let columns = &term.first().columns.used;
            let sigma = &kernel.sigma;
            let spectrum = Spectrum::of(kernel);

            let own = own_tolerance(tolerance, term.weight / variance);
            let reach = kernel_reach(kernel.kernel, own);
            for (&column, sigma) in columns.iter().zip(sigma) {
                reaches[column] = reaches[column].max(reach * sigma);
            }

            let radius = spectrum.radius_leaving(own);
            for (frequency, mass) in teeth(term, tolerance * variance) {
                let is_along_cycle = |column| matches!(&term.first().shape, Shape::Cycle(cycle) if cycle.column == column);
                let middle = columns.iter().map(|&column| {
                    if is_along_cycle(column) {
                        frequency
                    } else {
                        0.0
                    }
                });
                balls.push(Ball {
                    spectrum: spectrum.clone(),
                    columns: columns.clone(),
                    sigma: sigma.clone(),
                    middle: middle.collect(),
                    radius,
                    mass,
                });
            }
        }

        // A column that no term uses must never put a row outside the period.
        let period = |(&(low, high), reach): (&(f64, f64), f64)| {
            if reach > 0.0 {
                high - low + 2.0 * reach
            } else {
                ENDLESS
            }
        };
        Self {
            periods: ranges.iter().zip(reaches).map(period).collect(),
            origin: ranges
                .iter()
                .map(|&(low, high)| midpoint(low, high))
                .collect(),
            balls,
        }
    }

    /// The distance between nodes along each of a ball's columns, in u.
    fn steps(&self, ball: &Ball) -> Vec<f64> {
        let columns = ball.columns.iter().zip(&ball.sigma);
        columns
            .map(|(&column, sigma)| TAU * sigma / self.periods[column])
            .collect()
    }

    /// About how many nodes there are, counting ±u once and overlaps twice.
    pub fn estimated_count(&self) -> f64 {
        let in_ball = |ball: &Ball| {
            let d = ball.columns.len();
            let steps = self.steps(ball);
            let in_box: f64 = steps
                .iter()
                .map(|step| 1.0 + 2.0 * ball.radius / step)
                .product();
            in_box * ln_ball_volume(d).exp() / 2.0_f64.powi(d as i32)
        };
        0.5 * self.balls.iter().map(in_ball).sum::<f64>()
    }

    pub fn shrink(&mut self, factor: f64) {
        for ball in &mut self.balls {
            ball.radius *= factor;
        }
    }

    /// Adds the mass of each cell in a ball to its node, where of ±u only the greater is listed.
    fn add_ball(&self, ball: &Ball, masses: &mut BTreeMap<Node, f64>) {
        let steps = self.steps(ball);
        let mut nodes = vec![([0; AXES], Vec::new())];

        for (axis, &column) in ball.columns.iter().enumerate() {
            let middle = ball.middle[axis] * self.periods[column];
            let mut longer = Vec::new();
            for (mut node, u) in nodes {
                let used: f64 = u.iter().map(|u| u * u).sum();
                let room = (ball.radius.powi(2) - used).max(0.0).sqrt() / steps[axis];
                for mode in (middle - room).ceil() as i64..=(middle + room).floor() as i64 {
                    node[column] = mode;
                    let offset = (mode as f64 - middle) * steps[axis];
                    longer.push((node, [&u[..], &[offset]].concat()));
                }
            }
            nodes = longer;
        }

        let cell_volume: f64 = steps.iter().product();
        for (node, u) in nodes {
            let mass = ball.mass * ball.spectrum.ln_density(&u).exp() * cell_volume;
            let mirrored = node.map(|mode| -mode);
            *masses.entry(node.max(mirrored)).or_default() += mass;
        }
    }

    /// The waves of the heaviest nodes, heaviest first.
    pub fn waves(&self, most_nodes: usize) -> Waves {
        // The constant is always there, so that even the coarsest grid has a node.
        let mut masses = BTreeMap::from([([0; AXES], f64::MIN_POSITIVE)]);
        for ball in &self.balls {
            self.add_ball(ball, &mut masses);
        }
        let mut nodes = Vec::from_iter(masses);
        sort_by_number(&mut nodes, |&(_, mass)| -mass);
        nodes.truncate(most_nodes);

        let mut frequencies = Vec::new();
        for (node, _) in &nodes {
            let modes = node.iter().zip(&self.periods);
            frequencies.extend(modes.map(|(&mode, period)| mode as f64 / period));
        }
        let frequencies = dense::matrix(frequencies, self.periods.len());
        let amplitudes = nodes.iter().map(|(_, mass)| mass.sqrt()).collect();

        let origin = self.origin.clone();
        let mut waves = Waves::new(Embedding::Pair, origin, frequencies, amplitudes, Vec::new());
        waves.period = Some(self.periods.clone());
        waves
    }
}
