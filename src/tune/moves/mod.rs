//! The changes to a model that tuning proposes. Each is kept only if the rows support it.
//!
//! | module | settles |
//! |---|---|
//! | `bandwidths` | one kernel, its σ and λ; or the open parameters of the user's own terms |
//! | `structure` | for up to three inputs: a link, cycles, a trend and further scales |
//! | `shaping` | for a table: a link, the geometry of the inputs and a second term |
//! | `design` | for a simulation without noise: a λ below the usual limit |
//!
//! `candidates` takes them in that order. `structure` starts its changes from `proposals`, and
//! finds the `periods` of its cycles in a periodogram.

pub mod bandwidths;
pub mod candidates;
pub mod design;
mod periods;
mod proposals;
mod shaping;
mod structure;
