//! What a lattice's period has to cover: the rows, and as far beyond them as the kernel reaches.

use crate::features::Context;
use crate::kernel::Kernel;
use crate::numeric::minimize::crossing;

/// However few the nodes, the tolerance stays below k(x, x) = 1, so that the kernel has a reach.
pub(super) const COARSEST_TOLERANCE: f64 = 0.9;

/// The kernel's reach is sought between these distances, in bandwidths. They bracket the reach of
/// every kernel that a lattice takes, from the coarsest tolerance to far below the finest.
const SHORTEST_REACH: f64 = 0.1;
const LONGEST_REACH: f64 = 100.0;

/// The period along a column that no term uses. It is as good as endless, and a file can hold it.
pub(super) const ENDLESS: f64 = 1e30;

/// The distance in bandwidths at which a kernel falls to `tolerance`.
pub(super) fn kernel_reach(kernel: Kernel, tolerance: f64) -> f64 {
    crossing(SHORTEST_REACH, LONGEST_REACH, |r| kernel.at(r) < tolerance)
}

/// The least and the greatest value of each input: as the user gave them, or else as seen.
pub(super) fn input_ranges<C>(context: &Context<C>) -> Vec<(f64, f64)> {
    if let Some(given) = &context.options.extent {
        return given.clone();
    }
    let inputs = &context.rows.summary().inputs;
    inputs.iter().map(|input| (input.min, input.max)).collect()
}
