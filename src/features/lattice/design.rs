//! Chooses a lattice's grid of frequencies, whose points are called nodes.
//!
//! A grid misrepresents the kernel in two ways, and one tolerance sets both. Its spacing makes the
//! kernel periodic, so the period must exceed the data's extent by as far as the kernel reaches.
//! Its radius cuts off the spectrum's tail, so that tail must be light.

use super::AXES;
use super::period::COARSEST_TOLERANCE;
use super::single::Grid;
use super::sum::SumGrid;
use crate::error::{Result, refuse};
use crate::features::context::Context;
use crate::features::waves::Waves;
use crate::features::{Basis, Features};
use crate::kernel::{Covariance, Factor, Kernel, Shape};
use crate::numeric::Moments;
use crate::numeric::minimize::crossing;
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
    covariance.require_plain("a lattice takes")?;
    for (index, term) in covariance.terms.iter().enumerate() {
        check_term(term.first(), covariance).map_err(|error| covariance.in_term(index, error))?;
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
fn check_term(term: &Factor, covariance: &Covariance) -> Result<()> {
    let dies_away = match &term.shape {
        Shape::Kernel(kernel) => {
            check_kernel(kernel.kernel)?;
            // A constant that stands alone is what tuning makes of inputs that never vary.
            !term.columns.used.is_empty() || covariance.is_one_kernel()
        }
        Shape::Cycle(cycle) => term.columns.axis_of(cycle.column).is_some(),
        Shape::Trend(_) | Shape::Same => false,
    };
    if !dies_away {
        refuse!("`method: lattice` needs a term that fades with distance. Use `method: nystrom`.");
    }
    Ok(())
}

/// About how many nodes a kernel error of `tolerance` takes.
pub fn nodes_needed(context: Context, tolerance: f64) -> f64 {
    if context.covariance.is_one_kernel() {
        Grid::new(&context.of_only_kernel(), tolerance).estimated_count()
    } else {
        SumGrid::new(context, tolerance).estimated_count()
    }
}

/// The lattice for the tolerance, or the best one of at most `s` nodes. Given both, it stops at
/// whichever it meets first.
pub fn design(context: Context, s: Option<usize>) -> Result<Features> {
    let goal = Goal::new(context, s)?;
    let (waves, cut_mass) = if context.covariance.is_one_kernel() {
        goal.waves_of_kernel(context)
    } else {
        goal.waves_of_sum(context)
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
        let alone = context.of_only_kernel();
        let mut grid = Grid::new(&alone, self.affordable_tolerance(context));
        while self.is_overshot_by(grid.estimated_count()) {
            grid.radius *= RADIUS_STEP;
        }

        let mut nodes = grid.nodes();
        nodes.truncate(self.most_nodes);
        let cut_mass = alone.spectrum().tail(grid.radius);
        (grid.waves(&alone, &nodes), cut_mass)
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
