//! Finds the coefficients of a model. Nothing here knows which sampler made the features.
//!
//! A regression is a [`Ridge`] problem, and every way of solving it gives a [`Solution`]. With
//! features Z, weights W and a kernel matrix K, the ways are:
//!
//! | module | system | suits |
//! |---|---|---|
//! | `normal` | ZᵀWZ + λI, by Cholesky | more rows than columns, and shards |
//! | `sketched` | the same, by conjugate gradients | many rows and many columns |
//! | `toeplitz` | the same, by conjugate gradients with FFTs | a large lattice |
//! | `dual` | √W ZZᵀ √W + λI, by Cholesky | more columns than rows |
//! | `exact` | √W K √W + λI, by either | no features at all |
//! | `neighbors` | the same, by conjugate gradients until the predictions settle | tens of thousands of rows |
//! | `multipole` | the same, by conjugate gradients with fast sums | many rows of up to three inputs |
//!
//! [`ridge`] chooses among the first four. The hinge and logistic losses are minimised by
//! [`classify`].

pub mod classify;
mod dispatch;
mod dual;
pub mod exact;
mod iteration;
mod kernel_product;
mod losses;
mod low_rank;
pub mod multipole;
pub mod neighbors;
mod normal;
mod options;
mod problem;
mod sketched;
mod solution;
#[cfg(test)]
mod tests;
mod toeplitz;
mod totals;

pub use dispatch::{repeatable_solver, ridge};
pub use dual::DualSystem;
pub use kernel_product::KernelProduct;
pub use losses::{Loss, best_class, probabilities};
pub use low_rank::{LowRank, LowRankInverse};
pub use normal::{NormalEquations, RunningSums};
pub use options::{Solver, SolverOptions};
pub use problem::{Ridge, Scaling};
pub use solution::Solution;
pub use totals::Totals;
