//! The papers' studies, each a subcommand in a file or a folder: a config goes in, and tables and
//! descriptions of charts come out. The product never imports them.
//!
//! `analysis` has the papers' measures and theorems. `problem` settles the kernel that a study's
//! methods share, and `metrics` fits and measures them. `catalogue` lists the papers' figures,
//! which `reproduce` runs.

pub mod active;
mod analysis;
pub mod bounds;
mod catalogue;
pub mod compare;
pub mod fit;
pub mod kernel_error;
pub mod learning_curve;
pub mod leverage;
pub mod library;
mod metrics;
pub mod mmd;
pub mod precondition;
mod problem;
pub mod reproduce;
mod sparse_leverage;
pub mod sweep;

use crate::config::Config;
use crate::error::Result;
use crate::observer::Observer;
use crate::report::Outcome;

/// The `run` function of a subcommand that a config can drive.
pub type Experiment = fn(&Config, &dyn Observer) -> Result<Outcome>;
