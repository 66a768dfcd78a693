//! Refuses work that cannot fit in memory, before any of it is allocated.
//!
//! Amounts are counts of `f64` values. They are floats themselves, so that the product of two huge
//! sizes cannot overflow.

use std::sync::OnceLock;

use super::{limits, parallel};
use crate::error::{Result, refuse};
use crate::text::significant;

/// The share of the memory that the large arrays may take. The rest is left for the system, and
/// for the small allocations that nobody counts.
const USABLE_SHARE: f64 = 0.85;

const BYTES_PER_VALUE: f64 = size_of::<f64>() as f64;
const GIGABYTES_PER_VALUE: f64 = BYTES_PER_VALUE / 1e9;

/// The significant digits of an amount in a message.
const DIGITS_SHOWN: usize = 3;

/// A size that is suggested to the user is a multiple of this, so that it reads as a round number.
const SIDE_ROUNDING: usize = 100;

static CAPACITY_BYTES: OnceLock<f64> = OnceLock::new();

/// Lets the whole process plan for at most so many `bytes`. It must come before any work.
pub fn limit(bytes: f64) {
    CAPACITY_BYTES.get_or_init(|| bytes.min(limits::memory_bytes()));
}

/// How many values the caller may hold. Parallel jobs divide the memory between them.
pub fn room() -> f64 {
    let jobs = if parallel::in_worker() {
        rayon::current_num_threads()
    } else {
        1
    };
    USABLE_SHARE * CAPACITY_BYTES.get_or_init(limits::memory_bytes) / BYTES_PER_VALUE / jobs as f64
}

/// Checks that `values` numbers fit. For the message, `what` names the thing that needs them, and
/// `way_out` is a sentence that says which option would need less.
pub fn require(values: f64, what: &str, way_out: &str) -> Result<()> {
    if values > room() {
        let needed = gigabytes(values);
        let available = gigabytes(room());
        refuse!("{what} needs {needed} GB of memory, and {available} GB can be had. {way_out}");
    }
    Ok(())
}

fn gigabytes(values: f64) -> String {
    significant(values * GIGABYTES_PER_VALUE, DIGITS_SHOWN)
}

/// The side of the largest square matrix of which `copies` fit, rounded down.
pub fn largest_side(copies: f64) -> usize {
    let side = (room() / copies).sqrt() as usize;
    if side < SIDE_ROUNDING {
        side
    } else {
        side / SIDE_ROUNDING * SIDE_ROUNDING
    }
}
