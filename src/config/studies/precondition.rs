//! The options of `rff precondition`.

use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::config::options::finite;

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Solve")]
pub struct PreconditionOptions {
    /// The relative residual to reach [default: 1e-6]
    #[arg(long, value_parser = finite)]
    #[schemars(range(min = 1e-15, max = 0.5))]
    pub residual: Option<f64>,
    /// Give up after this many iterations [default: 2000]
    #[arg(long, value_name = "N")]
    #[schemars(range(min = 1, max = 100_000))]
    pub max_iterations: Option<usize>,
    /// The draws behind each point of the curves of spectral error [default: 5]
    #[arg(long, value_name = "N")]
    #[schemars(range(min = 1, max = 100_000))]
    pub spectral_trials: Option<usize>,
}
