//! The options of `rff learning-curve`.

use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Study")]
pub struct LearningCurveOptions {
    /// The numbers of rows. λ and s are the values at the first, and grow from there as the theorems say
    #[arg(long, value_name = "N,…", value_delimiter = ',')]
    #[schemars(length(max = 50), inner(range(min = 2, max = 1_000_000)))]
    pub sizes: Vec<usize>,
}
