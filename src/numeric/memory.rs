//! Refuses work that cannot fit in memory before any of it is allocated.

use std::sync::LazyLock;

use super::parallel;
use crate::error::{Result, refuse};
use crate::text::significant;

/// The machine's memory or its container's, in bytes. Unlimited where the system will not say.
static CAPACITY: LazyLock<f64> = LazyLock::new(|| {
    let Ok(mut system) = sysinfo::System::new() else {
        return f64::INFINITY;
    };
    system.refresh_memory();
    let container = system
        .cgroup_limits()
        .map_or(u64::MAX, |limits| limits.total_memory);
    match system.total_memory().min(container) {
        0 => f64::INFINITY,
        bytes => bytes as f64,
    }
});

/// How many `f64` values the caller may hold. Parallel jobs divide the memory between them.
pub fn room() -> f64 {
    let jobs = if parallel::in_worker() {
        rayon::current_num_threads()
    } else {
        1
    };
    0.85 * *CAPACITY / 8.0 / jobs as f64
}

/// Checks that `values` numbers fit. `way_out` is a sentence naming the option that would.
pub fn require(values: f64, what: &str, way_out: &str) -> Result<()> {
    if values > room() {
        let gigabytes = |values: f64| significant(values * 8e-9, 3);
        refuse!(
            "{what} needs {} GB of memory, and {} GB can be had. {way_out}",
            gigabytes(values),
            gigabytes(room())
        );
    }
    Ok(())
}

/// The side of the largest square matrix of which `copies` fit, rounded down to a hundred.
pub fn largest_side(copies: f64) -> usize {
    (room() / copies).sqrt() as usize / 100 * 100
}
