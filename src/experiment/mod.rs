//! A file for each subcommand: a config goes in, and tables and descriptions of charts come out.

pub mod active;
pub mod bounds;
mod catalogue;
pub mod compare;
pub mod fit;
mod fit_chart;
pub mod kernel_error;
pub mod learning_curve;
pub mod leverage;
mod metrics;
pub mod mmd;
pub mod precondition;
pub mod predict;
mod problem;
pub mod reproduce;
pub mod shard;
mod sparse_leverage;
pub mod sweep;

use crate::config::Config;
use crate::error::Result;
use crate::report::Outcome;

/// Where remarks go while work is under way. Each is shown once, however often it is made.
pub trait Listener: Sync {
    /// Something was chosen or changed on the user's behalf.
    fn note(&self, message: &str);
    /// The result may not be what the user wants.
    fn warn(&self, message: &str);
}

pub type Experiment = fn(&Config, &dyn Listener) -> Result<Outcome>;
