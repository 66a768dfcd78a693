//! The primal form of ridge regression, (ZᵀWZ + λI) w = ZᵀWy, which has an unknown for each
//! feature.
//!
//! | module | solves it by | suits |
//! |---|---|---|
//! | `normal` | summing both sides in one pass, and Cholesky | most fits, and shards |
//! | `sketched` | conjugate gradients, with a pass over the rows a step | many rows and columns |
//! | `toeplitz` | conjugate gradients on the sums, with FFTs | a large lattice |

mod normal;
pub mod sketched;
pub mod toeplitz;

pub use normal::{NormalEquations, RunningSums};
