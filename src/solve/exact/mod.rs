//! Exact kernel ridge regression, (K + λW⁻¹)α = y: `direct` by Cholesky, or `iterative` by
//! conjugate gradients, whose one loop is in `system`.
//!
//! The plan chooses three things for the iterations:
//!
//! | part | choices |
//! |---|---|
//! | the `product` with K, term by term | fast sums, or `tiles` of the matrix |
//! | the preconditioner | a `neighbor_inverse`, with a `low_rank` part and `repeats` for what neighbours miss |
//! | when to `stop` | at a small residual, or once the predictions have settled |

mod direct;
mod history;
mod iterative;
mod low_rank;
mod neighbor_inverse;
mod operator;
mod product;
mod repeats;
mod stop;
mod system;
mod tiles;

pub use direct::{factor_again, solve_directly};
pub use iterative::{Iterations, iterate, values_with_fast_sums, values_with_tiles};
pub use low_rank::LowRankPart;
pub use operator::KernelOperator;
pub use product::{MOST_TILED_ROWS, Product};
pub use stop::Stop;
pub use tiles::KernelProduct;

use crate::data::Rows;
use crate::kernel::Covariance;

/// The least λ that does not drown in the rounding of K: a share of the trace of √W K √W.
pub fn least_lambda(covariance: &Covariance, rows: &dyn Rows) -> f64 {
    const SHARE_OF_TRACE: f64 = 1e-13;
    SHARE_OF_TRACE * covariance.variance() * rows.summary().weight
}
