//! Chooses a lattice's grid of frequencies, whose points are called nodes.
//!
//! A grid misrepresents the kernel in two ways, and one tolerance sets both. Its spacing makes the
//! kernel periodic, so the period must exceed the data's extent by as far as the kernel reaches.
//! Its radius cuts off the spectrum's tail, so that tail must be light.

use std::f64::consts::TAU;

use super::AXES;
use super::sum::SumGrid;
use crate::data::Moments;
use crate::error::{Result, refuse};
use crate::features::context::{Context, midpoint};
use crate::features::waves::{Embedding, Waves, in_cycles};
use crate::features::{Basis, Features};
use crate::kernel::{Covariance, Kernel, Shape, UNUSED, term_label};
use crate::numeric::dense;
use crate::numeric::minimize::crossing;
use crate::numeric::special::ln_ball_volume;
use crate::text::{grouped, name_of, significant};

/// The kernel error aimed for when neither a tolerance nor s is given. A smaller one takes more
/// nodes.
const DEFAULT_TOLERANCE: f64 = 1e-6;

/// The default tolerance is pursued up to this many nodes. A rough kernel's spectrum falls so
/// slowly that it could otherwise take millions.
const DEFAULT_BUDGET: usize = 20_000;

/// The most nodes that a given tolerance may take. It is also the limit of `s`.
const MOST_NODES: usize = 1_000_000;

/// Given s alone, no smaller error is aimed for, since this one is near rounding error already.
const FINEST_TOLERANCE: f64 = 1e-14;

/// However few the nodes, the tolerance stays below k(x, x) = 1, so that the kernel has a reach.
pub(super) const COARSEST_TOLERANCE: f64 = 0.9;

/// The kernel's reach is sought between these distances, in bandwidths. They bracket the reach of
/// every kernel that a lattice takes, from the coarsest tolerance to far below the finest.
const SHORTEST_REACH: f64 = 0.1;
const LONGEST_REACH: f64 = 100.0;

/// Nodes are listed before the farthest are dropped, so their estimated number is first brought
/// within this factor of the budget. That bounds the memory, and allows for the estimate's error.
const MOST_OVERSHOOT: f64 = 2.0;

/// The factor by which each step shrinks the radius of a grid that overshoots. In three dimensions
/// a step keeps just over half the nodes, so it does not fall below the budget.
const RADIUS_STEP: f64 = 0.8;

/// The user is warned when more of the spectrum than this is left out. k(x, x) is too small by as
/// much.
const CUT_MASS_TO_WARN_OF: f64 = 0.05;

/// Refuses a kernel or a number of inputs that a lattice cannot take.
pub fn check(covariance: &Covariance) -> Result<()> {
    if !covariance.is_sum() {
        check_kernel(covariance.kernel)?;
    }
    for (index, term) in covariance.terms.iter().enumerate() {
        check_shape(&term.shape).map_err(|error| error.at(term_label(index, term)))?;
    }
    if covariance.dimension() > AXES {
        refuse!(
            "`method: lattice` takes up to three inputs, and there are {}. Use `method: nystrom`.",
            covariance.dimension()
        );
    }
    Ok(())
}

fn check_kernel(kernel: Kernel) -> Result<()> {
    match kernel {
        Kernel::Gaussian | Kernel::Matern12 | Kernel::Matern32 | Kernel::Matern52 => Ok(()),
        Kernel::Cauchy | Kernel::Laplacian | Kernel::Sinc | Kernel::SpectralMixture => refuse!(
            "`method: lattice` needs the Gaussian or a Matérn kernel, not {}. Use `method: nystrom`.",
            name_of(kernel)
        ),
    }
}

/// A lattice repeats, so it can only stand for a term that dies away with distance.
fn check_shape(shape: &Shape) -> Result<()> {
    let dies_away = match shape {
        Shape::Kernel(kernel) => {
            check_kernel(kernel.kernel)?;
            !shape.used_columns().is_empty()
        }
        Shape::Cycle(cycle) => cycle.envelope.sigma[cycle.column] < UNUSED,
        Shape::Trend(_) => false,
    };
    if !dies_away {
        refuse!("`method: lattice` needs a term that fades with distance. Use `method: nystrom`.");
    }
    Ok(())
}

/// The distance in bandwidths at which a kernel falls to `tolerance`.
pub(super) fn kernel_reach(kernel: Kernel, tolerance: f64) -> f64 {
    crossing(SHORTEST_REACH, LONGEST_REACH, |r| kernel.at(r) < tolerance)
}

/// About how many nodes a kernel error of `tolerance` takes.
pub fn nodes_needed(context: Context, tolerance: f64) -> f64 {
    if context.covariance.is_sum() {
        SumGrid::new(context, tolerance).estimated_count()
    } else {
        Grid::new(context, tolerance).estimated_count()
    }
}

/// The lattice for the tolerance, or the best one of at most `s` nodes. Given both, it stops at
/// whichever it meets first.
pub fn design(context: Context, s: Option<usize>) -> Result<Features> {
    let goal = Goal::new(context, s)?;
    let (waves, cut_mass) = if context.covariance.is_sum() {
        goal.waves_of_sum(context)
    } else {
        goal.waves_of_kernel(context)
    };
    if !covers_every_row(&waves, &context.rows.summary().inputs) {
        refuse!("some rows lie outside the lattice. Give an `extent` that takes in every row.");
    }

    let cut_share = cut_mass / context.covariance.variance();
    let warning = (cut_share > CUT_MASS_TO_WARN_OF).then(|| {
        format!(
            "the lattice leaves out {:.0}% of the kernel's spectrum; raise `s` or `sigma`",
            100.0 * cut_share
        )
    });
    Ok(Features {
        cut_mass,
        warning,
        ..Features::unmixed(Basis::Waves(waves))
    })
}

/// The kernel error to aim for, and the nodes that may be spent on it.
struct Goal {
    tolerance: f64,
    most_nodes: usize,
}

impl Goal {
    /// A tolerance that is given alone is a promise, so it is refused if it cannot be kept.
    fn new(context: Context, s: Option<usize>) -> Result<Self> {
        match (context.options.tolerance, s) {
            (None, None) => Ok(Self {
                tolerance: DEFAULT_TOLERANCE,
                most_nodes: DEFAULT_BUDGET,
            }),
            (tolerance, Some(s)) => Ok(Self {
                tolerance: tolerance.unwrap_or(FINEST_TOLERANCE),
                most_nodes: s,
            }),
            (Some(tolerance), None) => {
                let needed = nodes_needed(context, tolerance);
                if needed > MOST_NODES as f64 {
                    refuse!(
                        "`tolerance: {tolerance}` takes {} nodes, and the limit is {}. Raise it, or \
                         give `s`.",
                        significant(needed, 2),
                        grouped(MOST_NODES)
                    );
                }
                Ok(Self {
                    tolerance,
                    most_nodes: MOST_NODES,
                })
            }
        }
    }

    /// The tolerance nearest to the goal's that takes about the nodes allowed.
    fn affordable_tolerance(&self, context: Context) -> f64 {
        let coarsest = self.tolerance.max(COARSEST_TOLERANCE);
        crossing(self.tolerance, coarsest, |tolerance| {
            nodes_needed(context, tolerance) <= self.most_nodes as f64
        })
    }

    /// Data that span very many bandwidths exceed the budget at any tolerance.
    fn is_overshot_by(&self, estimated_count: f64) -> bool {
        estimated_count > MOST_OVERSHOOT * self.most_nodes as f64
    }

    /// The best waves for a single kernel, and the spectral mass that they leave out.
    fn waves_of_kernel(&self, context: Context) -> (Waves, f64) {
        let mut grid = Grid::new(context, self.affordable_tolerance(context));
        while self.is_overshot_by(grid.estimated_count()) {
            grid.radius *= RADIUS_STEP;
        }

        let mut nodes = grid.nodes();
        nodes.truncate(self.most_nodes);
        let cut_mass = context.spectrum().tail(grid.radius);
        (grid.waves(context, &nodes), cut_mass)
    }

    /// The same for a sum.
    fn waves_of_sum(&self, context: Context) -> (Waves, f64) {
        let mut grid = SumGrid::new(context, self.affordable_tolerance(context));
        // However far they shrink, the balls of a cycle count as a node each.
        let mut count = f64::INFINITY;
        while self.is_overshot_by(grid.estimated_count()) && grid.estimated_count() < count - 1.0 {
            count = grid.estimated_count();
            grid.shrink(RADIUS_STEP);
        }

        let waves = grid.waves(self.most_nodes);
        let kept: f64 = waves.amplitudes.iter().map(|root| root * root).sum();
        (waves, (context.covariance.variance() - kept).max(0.0))
    }
}

/// A grid in u = σω, cut to a ball.
struct Grid {
    /// The period along each input, in bandwidths. The nodes are 2π / period apart.
    periods: Vec<f64>,
    radius: f64,
}

impl Grid {
    /// The period leaves the kernel's reach, the distance at which it falls to `tolerance`, free on
    /// both sides of the data. So the fit is the kernel's own beside the data as well as among
    /// them, and outside the period it is rightly zero.
    fn new(context: Context, tolerance: f64) -> Self {
        let covariance = context.covariance;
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
    fn estimated_count(&self) -> f64 {
        let d = self.periods.len();
        let half_ball = 0.5 * ln_ball_volume(d).exp() * self.radius.powi(d as i32);
        let by_volume = half_ball / self.cell_volume();

        // The volume says too little where the ball is thinner than a cell along some axis.
        let longest_period = self.periods.iter().copied().fold(0.0, f64::max);
        let along_one_axis = self.radius * longest_period / TAU;
        by_volume.max(along_one_axis)
    }

    /// The nodes within the radius, nearest first, with one of each ±u.
    fn nodes(&self) -> Vec<Vec<f64>> {
        let mut nodes = vec![Vec::new()];
        for &period in &self.periods {
            nodes = nodes
                .iter()
                .flat_map(|start| self.continuations(start, period))
                .collect();
        }
        nodes.sort_by(|a, b| squared_length(a).total_cmp(&squared_length(b)));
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
    fn waves(&self, context: Context, nodes: &[Vec<f64>]) -> Waves {
        let spectrum = context.spectrum();
        let sigma = &context.covariance.sigma;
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

/// The least and the greatest value of each input: as the user gave them, or else as seen.
pub(super) fn input_ranges(context: Context) -> Vec<(f64, f64)> {
    if let Some(given) = &context.options.extent {
        return given.clone();
    }
    let inputs = &context.rows.summary().inputs;
    inputs.iter().map(|input| (input.min, input.max)).collect()
}

/// Whether both far corners of the rows' box lie within the period.
fn covers_every_row(waves: &Waves, inputs: &[Moments]) -> bool {
    let mut low_corner = Vec::new();
    let mut high_corner = Vec::new();
    for (input, origin) in inputs.iter().zip(&waves.origin) {
        low_corner.push(input.min - origin);
        high_corner.push(input.max - origin);
    }
    waves.covers(&low_corner) && waves.covers(&high_corner)
}
