//! Finds the coefficients of a model. Nothing here knows which sampler made the features.
//!
//! A regression is a [`Ridge`] problem. A [`Plan`] decides how it is solved, and every route gives
//! a [`Solution`]. With features Z, weights W and a kernel matrix K, the systems are:
//!
//! | module | system | suits |
//! |---|---|---|
//! | `primal` | ZᵀWZ + λI | more rows than columns, and shards |
//! | `dual` | √W ZZᵀ √W + λI | more columns than rows |
//! | `exact` | K + λW⁻¹ | no features at all |
//!
//! `neighbors` conditions the process on a few rows, for a preconditioner, for error bars and for
//! the `likelihood`. The hinge and logistic losses are minimised by [`classify`].

pub mod classify;
pub mod dual;
pub mod exact;
mod execute;
pub mod likelihood;
mod losses;
pub mod neighbors;
mod options;
pub mod plan;
mod primal;
mod problem;
mod solution;
#[cfg(test)]
mod tests;
mod totals;

pub use dual::DualSystem;
pub use exact::KernelProduct;
pub use losses::{Loss, best_class, probabilities};
pub use options::{Solver, SolverOptions};
pub use plan::Plan;
pub use primal::{NormalEquations, RunningSums};
pub use problem::{Ridge, Scaling};
pub use solution::Solution;
pub use totals::Totals;
