//! The options of `rff mmd`.

use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Test")]
pub struct MmdOptions {
    /// The permutations behind the p-value [default: 999]
    #[arg(long, value_name = "N")]
    #[schemars(range(min = 1, max = 1_000_000))]
    pub permutations: Option<usize>,
    /// Also give the exact statistics, in time quadratic in the rows
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL", hide_possible_values = true)]
    pub exact: Option<bool>,
    /// Without files: the numbers D of real columns at which to measure the error, each even
    #[arg(long, value_name = "D,…", value_delimiter = ',')]
    #[schemars(length(max = 100), inner(range(min = 2, max = 1_000_000)))]
    pub columns: Vec<usize>,
}
