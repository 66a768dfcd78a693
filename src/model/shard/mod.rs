//! One fit in pieces, which may run on many machines.
//!
//! The normal equations of a regression are sums over rows. A [`ShardPlan`] fixes all that must be
//! the same in every term: the features, the encodings and the scaling of the targets. Each data
//! file, a [`Shard`], then gives a [`Partial`] of those sums. Partials add up in any order, and
//! their total is solved once.

mod partial;
mod plan;

pub use partial::Partial;
pub use plan::{Shard, ShardPlan};
