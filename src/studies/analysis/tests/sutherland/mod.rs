//! Sutherland and Schneider's results.
//!
//! - `pinned`: the value of every bound and constant.
//! - `line`: the error of the kernel on a line.
//! - `predictions`: Propositions 9 and 10 on random problems.
//! - `mmd`: the MMD against its definition, and the permutation test.

mod line;
mod mmd;
mod pinned;
mod predictions;

use crate::kernel::{Covariance, Kernel};

/// The kernel of the paper's experiments: Gaussian, on one input, with σ = 1.
fn unit_gaussian() -> Covariance {
    Covariance::new(Kernel::Gaussian, vec![1.0])
}
