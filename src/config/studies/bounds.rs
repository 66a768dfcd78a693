//! The options of `rff bounds`.

use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::config::options::{finite, positive_items};

#[derive(Args, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[command(next_help_heading = "Guarantee")]
pub struct BoundsOptions {
    /// The Δ of the spectral approximation [default: 0.5]
    #[arg(long, value_name = "Δ", value_parser = finite)]
    #[schemars(range(min = 1e-6), extend("exclusiveMaximum" = 1))]
    pub delta: Option<f64>,
    /// The probability of failure [default: 0.1]
    #[arg(long, value_name = "P", value_parser = finite)]
    #[schemars(range(min = 1e-100), extend("exclusiveMaximum" = 1))]
    pub failure: Option<f64>,
    /// Instead of the table, follow the s that each method needs over these values of λ
    #[arg(long, value_name = "λ,…", value_delimiter = ',', value_parser = finite)]
    #[schemars(length(max = 100), transform = positive_items)]
    pub lambdas: Vec<f64>,
}
