//! Measures and theorems: risk, spectra, leverage, bounds, kernel error, MMD and active sampling.

pub mod active;
mod aliasing;
pub mod bounds;
pub mod convergence;
pub mod dimension;
pub mod error_bounds;
pub mod excess_risk;
pub mod finite_rank;
pub mod kernel_error;
pub mod kernel_matrix;
pub mod kernel_operator;
pub mod leverage_integral;
pub mod low_rank;
pub mod measures;
pub mod mmd;
pub mod prediction_change;
pub mod random_signal;
pub mod reached;
pub mod risk_optimum;
mod smoother;
pub mod sparse_leverage;
mod subspace;
#[cfg(test)]
mod tests;
