//! The papers' studies, each a subcommand in a file or a folder: a config goes in, and tables and
//! descriptions of charts come out. The product never imports them.
//!
//! | module | its job |
//! |---|---|
//! | `runner` | runs a study over its grid, and keeps what is done in `cells` |
//! | `trials` | compares methods over many draws, for several subcommands |
//! | `problem`, `variant` | settle the kernel that a study's methods share, and each method's options |
//! | `analysis` | has the papers' measures and theorems, of which `library` exports a few |
//! | `plot` | draws a finished run again |
//! | `catalogue` | lists the papers' figures, which `reproduce` runs |

pub mod active;
mod analysis;
pub mod bounds;
mod catalogue;
pub mod cells;
pub mod fit;
pub mod kernel_error;
pub mod learning_curve;
pub mod leverage;
pub mod library;
pub mod mmd;
pub mod plot;
pub mod precondition;
mod problem;
pub mod reproduce;
pub mod runner;
mod sparse_leverage;
mod trials;
mod variant;

use crate::config::Config;
use crate::error::Result;
use crate::observer::Observer;
use crate::report::Outcome;

/// The `run` function of a subcommand that a config can drive.
pub type Experiment = fn(&Config, &dyn Observer) -> Result<Outcome>;
