//! The subcommands, each in a file or a folder: a config goes in, and tables and descriptions of
//! charts come out.
//!
//! Experiments compose the layers below, and leave it to their caller to write the [`Outcome`].
//! Three private modules serve several of them: `problem` loads the rows and settles the kernel,
//! `metrics` measures a fit, and `fit_chart` draws one. `catalogue` lists the papers' figures,
//! which `reproduce` runs.

pub mod active;
pub mod bounds;
mod catalogue;
pub mod compare;
mod doubts;
mod expectation;
pub mod fit;
mod fit_chart;
mod inputs;
pub mod inspect;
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
mod words;

use crate::config::Config;
use crate::error::Result;
use crate::observer::Observer;
use crate::report::Outcome;

/// The `run` function of a subcommand that a config can drive.
pub type Experiment = fn(&Config, &dyn Observer) -> Result<Outcome>;
