//! The options of single subcommands. In a config each has a section of its own.

mod active;
mod bounds;
mod kernel_error;
mod learning_curve;
mod mmd;
mod precondition;
mod sparse_leverage;

pub use active::*;
pub use bounds::*;
pub use kernel_error::*;
pub use learning_curve::*;
pub use mmd::*;
pub use precondition::*;
pub use sparse_leverage::*;
